//! The way of a packet from the wire to the code for its type.

use std::time::Instant;

use sidestep_wire::{AreaId, Body, Packet, Seal};

use crate::interface::{Refusal, Sender};
use crate::report::NeighborState;
use crate::{Datagram, Router};

impl Router {
    /// Takes in a packet. One that is refused is counted on its interface, with the reason.
    pub fn handle_packet(&mut self, now: Instant, datagram: Datagram<'_>) {
        let Some(interface) = self.interfaces.get(&datagram.interface) else {
            return;
        };
        let is_listening = interface.listens_to(&datagram);
        // The far end of a virtual link chooses among all our addresses.
        let may_be_virtual = !(self.config.virtual_links.is_empty() || datagram.to.is_multicast());
        if !is_listening && !may_be_virtual {
            return;
        }
        let mut sender = Sender {
            interface: datagram.interface,
            address: datagram.from,
        };
        let outcome = Packet::decode(datagram.bytes).map_err(Refusal::from);
        let outcome = outcome.and_then(|(packet, seal)| {
            match may_be_virtual
                .then(|| self.virtual_sender(&datagram, &packet))
                .flatten()
            {
                Some(far_end) => sender = far_end,
                None if !is_listening => return Ok(()),
                None => {}
            }
            self.receive(now, sender, packet, &seal)
        });
        if let Err(refusal) = outcome
            && let Some(interface) = self.interfaces.get_mut(&sender.interface)
        {
            interface.refuse(datagram.from, refusal);
        }
    }

    /// RFC 2328 8.2 (2). The far end's address changes with the path, so its ID stands for it.
    fn virtual_sender(&self, datagram: &Datagram<'_>, packet: &Packet) -> Option<Sender> {
        let arrived_in = self.interfaces.get(&datagram.interface)?.attachment.area();
        // A kernel takes a direct link to our address even if that is in another area.
        let holders = (self.real_interfaces()).filter_map(|i| i.attachment.area_of(datagram.to));
        let mut areas = std::iter::once(arrived_in).chain(holders);
        let interface = areas.find_map(|area| self.virtual_link_to(area, packet.router_id))?;
        (packet.area == AreaId::BACKBONE).then_some(Sender {
            interface,
            address: packet.router_id.into(),
        })
    }

    fn receive(
        &mut self,
        now: Instant,
        sender: Sender,
        packet: Packet,
        seal: &Seal<'_>,
    ) -> Result<(), Refusal> {
        let (from, seconds) = (sender.address, self.seconds(now));
        let interface = self.interfaces.get_mut(&sender.interface);
        let Some(interface) = interface.filter(|interface| interface.speaks()) else {
            return Ok(());
        };
        interface.admit(from, &packet, seal)?;
        if let Body::Hello(hello) = &packet.body {
            interface.receive_hello(now, (packet.router_id, from), hello, seconds)?;
        }
        let neighbor = interface.neighbors.get(&from);
        let neighbor = neighbor.filter(|neighbor| neighbor.id == packet.router_id);
        let state = neighbor.ok_or("not from a neighbour")?.state;
        interface.remember_sequence(from, seal);

        let database = &self.database;
        match packet.body {
            Body::Hello(_) => {}
            Body::Description(description) => {
                interface.receive_description(now, from, &description, database)?;
            }
            // On a LAN we overhear routers that we are not adjacent to.
            _ if state < NeighborState::Exchange => {}
            Body::Request(keys) => interface.receive_request(now, from, &keys, database),
            Body::Ack(headers) => interface.receive_ack(now, from, &headers, database),
            Body::Update(lsas) => self.receive_update(now, sender, lsas),
        }
        Ok(())
    }
}
