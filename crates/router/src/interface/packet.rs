//! What all packets go through: the checks on the way in, and the way out (RFC 2328 8).

use std::fmt::Display;
use std::net::Ipv4Addr;

use sidestep_config::Network;
use sidestep_wire::{
    ALL_D_ROUTERS, ALL_SPF_ROUTERS, Body, Hmac, Key, Malformed, Packet, Seal, Signer,
};
use tracing::warn;

use super::{Interface, State};
use crate::report::NeighborState;
use crate::{Datagram, Endpoint, Transmit};

const IP_HEADER_LENGTH: usize = 20;
/// Every IP host can reassemble this much, whatever the link's MTU.
const MIN_PACKET_LENGTH: usize = 576;

/// Why a packet or an LSA was dropped.
#[derive(Debug)]
pub(crate) struct Refusal {
    /// From a fixed set; it names a counter.
    reason: &'static str,
    detail: String,
}

impl Refusal {
    pub(super) fn differs(reason: &'static str, theirs: impl Display, ours: impl Display) -> Self {
        Self {
            reason,
            detail: format!(" (theirs is {theirs}, ours is {ours})"),
        }
    }

    pub(super) fn unless_equal<T>(reason: &'static str, theirs: T, ours: T) -> Result<(), Self>
    where
        T: Display + PartialEq,
    {
        if theirs == ours {
            return Ok(());
        }
        Err(Self::differs(reason, theirs, ours))
    }
}

impl From<&'static str> for Refusal {
    fn from(reason: &'static str) -> Self {
        Self {
            reason,
            detail: String::new(),
        }
    }
}

impl From<Malformed> for Refusal {
    fn from(malformed: Malformed) -> Self {
        malformed.reason().into()
    }
}

/// Two routers with the same long secret may still disagree on how HMAC uses it.
fn why_none_opens(keys: &[Key], seal: &Seal) -> &'static str {
    let mut readings = keys.iter().filter_map(Key::with_other_hmac);
    match readings.find(|key| key.opens(seal)).map(|key| key.hmac) {
        Some(Hmac::Rfc2104) => "our secret, but plain HMAC: set hmac = \"rfc2104\" on the key",
        Some(Hmac::Rfc5709) => "our secret, but RFC 5709's HMAC: set hmac = \"rfc5709\" on the key",
        None => "authenticated with a key that we do not have",
    }
}

impl Interface {
    /// Counts a drop. Only the 1st, 2nd, 4th, 8th... is logged, so a flood cannot fill the log.
    pub(crate) fn refuse(&mut self, from: Ipv4Addr, Refusal { reason, detail }: Refusal) {
        let count = self.dropped.entry(reason).or_default();
        *count += 1;
        if count.is_power_of_two() {
            let name = &self.attachment.name;
            warn!("{name}: dropped input from {from}: {reason}{detail}; {count} so far");
        }
    }

    /// Whether a packet is meant for us. Others' packets are normal, and not counted as drops.
    pub(crate) fn listens_to(&self, datagram: &Datagram<'_>) -> bool {
        let addressed = match datagram.to {
            ALL_SPF_ROUTERS => true,
            ALL_D_ROUTERS => matches!(self.state, State::Dr | State::Backup),
            unicast => unicast == self.address(),
        };
        self.speaks() && addressed && datagram.from != self.address()
    }

    /// RFC 2328 8.2.
    pub(crate) fn admit(
        &self,
        from: Ipv4Addr,
        packet: &Packet,
        seal: &Seal,
    ) -> Result<(), Refusal> {
        let attachment = &self.attachment;
        Refusal::unless_equal("area differs", packet.area, attachment.area())?;
        let subnet = attachment.address.prefix;
        if attachment.settings.network != Network::PointToPoint && !subnet.contains(&from) {
            return Err(Refusal::differs("not on our subnet", from, subnet));
        }
        self.authenticate(from, seal)?;
        match packet.router_id {
            id if id == self.router_id => Err("the sender has our router ID".into()),
            id if id.0 == 0 => Err("router ID 0.0.0.0".into()),
            _ => Ok(()),
        }
    }

    /// RFC 2328 D.5.
    fn authenticate(&self, from: Ipv4Addr, seal: &Seal) -> Result<(), Refusal> {
        let last_sequence = self.neighbors.get(&from).map_or(0, |n| n.crypto_sequence);
        match (&self.attachment.settings.authentication, seal) {
            (None, Seal::None) => Ok(()),
            (None, _) => Err("authenticated, but we have no key".into()),
            (Some(_), Seal::None) => Err("not authenticated".into()),
            (Some(keys), _) if !keys.accept.iter().any(|key| key.opens(seal)) => {
                Err(why_none_opens(&keys.accept, seal).into())
            }
            (_, &Seal::Digest { sequence, .. }) if sequence < last_sequence => {
                Err("replayed: its sequence number went down".into())
            }
            _ => Ok(()),
        }
    }

    pub(crate) fn remember_sequence(&mut self, from: Ipv4Addr, seal: &Seal) {
        if let (Some(neighbor), &Seal::Digest { sequence, .. }) =
            (self.neighbors.get_mut(&from), seal)
        {
            neighbor.crypto_sequence = sequence;
        }
    }

    /// How many bytes of a packet's body fit the link.
    pub(super) fn room(&self) -> usize {
        let keys = self.attachment.settings.authentication.as_ref();
        let digest = keys.map_or(0, |keys| keys.send.algorithm.digest_length());
        let mtu = usize::from(self.attachment.mtu).max(MIN_PACKET_LENGTH);
        mtu - IP_HEADER_LENGTH - Packet::HEADER_LENGTH - digest
    }

    /// Queues a packet for one neighbour (RFC 2328 8.1).
    pub(super) fn send_to(&mut self, neighbor: Ipv4Addr, body: Body) {
        let to = match self.attachment.settings.network {
            Network::PointToPoint => ALL_SPF_ROUTERS,
            _ => neighbor,
        };
        self.outbox.push_back((to, body));
    }

    /// Queues a packet for all adjacent neighbours (RFC 2328 13.3 (5), 13.5).
    pub(super) fn send_to_adjacent(&mut self, body: Body) {
        match (self.attachment.settings.network, self.state) {
            (Network::Broadcast, State::DrOther) => self.outbox.push_back((ALL_D_ROUTERS, body)),
            (Network::Broadcast | Network::PointToPoint, _) => {
                self.outbox.push_back((ALL_SPF_ROUTERS, body));
            }
            (Network::Nbma | Network::PointToMultipoint, _) => {
                let neighbors = self.neighbors.values();
                let adjacent = neighbors.filter(|n| n.state >= NeighborState::Exchange);
                self.outbox
                    .extend(adjacent.map(|n| (n.address, body.clone())));
            }
        }
    }

    /// The next queued packet, signed with this sequence number if the interface has keys.
    pub(crate) fn poll_transmit(&mut self, sequence: u32) -> Option<Transmit> {
        let (to, body) = self.outbox.pop_front()?;
        let packet = Packet {
            router_id: self.router_id,
            area: self.attachment.area(),
            body,
        };
        let keys = self.attachment.settings.authentication.as_ref();
        let signer = keys.map(|keys| Signer {
            key: &keys.send,
            sequence,
        });
        let (mut from, far_end) = (self.attachment.endpoint(), self.attachment.virtual_link);
        if far_end.is_some() {
            from.interface = Endpoint::ROUTED;
        }
        Some(Transmit {
            from,
            to: far_end.map_or(to, |far_end| far_end.address),
            bytes: packet.encode(signer),
        })
    }
}
