//! The few netlink requests that build a network and look at it.

use std::fs::File;
use std::io::{self, Read};
use std::net::Ipv4Addr;
use std::os::fd::AsRawFd;

use netlink_packet_core::{NLM_F_ACK, NLM_F_CREATE, NLM_F_REQUEST, NetlinkMessage, NetlinkPayload};
use netlink_packet_route::address::{AddressAttribute, AddressMessage};
use netlink_packet_route::link::{
    InfoBridge, InfoData, InfoKind, InfoVeth, LinkAttribute, LinkFlags, LinkInfo, LinkMessage,
};
use netlink_packet_route::route::{
    RouteAddress, RouteAttribute, RouteFlags, RouteHeader, RouteMessage, RouteNextHopFlags,
    RouteProtocol, RouteScope, RouteType,
};
use netlink_packet_route::{AddressFamily, RouteNetlinkMessage as Message};
use socket2::{Socket, Type};

use crate::convergence::NextHops;
use crate::error::Result;
use crate::sandbox::{Place, Sandbox};

pub(crate) const LOOPBACK: u32 = 1;

pub(crate) struct Netlink(Socket);

impl Netlink {
    pub(crate) fn open(sandbox: &Sandbox, place: Place) -> Result<Self> {
        let (domain, protocol) = (libc::AF_NETLINK.into(), libc::NETLINK_ROUTE.into());
        sandbox
            .socket(place, domain, Type::DGRAM, protocol)
            .map(Self)
    }

    pub(crate) fn add_bridge(&self, index: u32, name: String) -> io::Result<()> {
        let settings = InfoData::Bridge(vec![InfoBridge::MulticastSnooping(false)]);
        let info = vec![LinkInfo::Kind(InfoKind::Bridge), LinkInfo::Data(settings)];
        let attributes = [LinkAttribute::IfName(name), LinkAttribute::LinkInfo(info)];
        self.create(Message::NewLink(link(index, attributes)))
    }

    /// Makes a pair of devices, each given by index and name: one here and one in `namespace`.
    pub(crate) fn add_veth(
        &self,
        here: (u32, String),
        there: (u32, String),
        namespace: &File,
    ) -> io::Result<()> {
        let namespace = LinkAttribute::NetNsFd(namespace.as_raw_fd());
        let peer = link(there.0, [LinkAttribute::IfName(there.1), namespace]);
        let peer = InfoData::Veth(InfoVeth::Peer(peer));
        let info = vec![LinkInfo::Kind(InfoKind::Veth), LinkInfo::Data(peer)];
        let attributes = [LinkAttribute::IfName(here.1), LinkAttribute::LinkInfo(info)];
        self.create(Message::NewLink(link(here.0, attributes)))
    }

    pub(crate) fn set_bridge(&self, index: u32, bridge: Option<u32>) -> io::Result<()> {
        let controller = LinkAttribute::Controller(bridge.unwrap_or(0));
        self.change(link(index, [controller]))
    }

    /// `burst` is the most packets that the device takes as one.
    pub(crate) fn set_sizes(&self, index: u32, mtu: u32, burst: u32) -> io::Result<()> {
        self.change(link(
            index,
            [LinkAttribute::Mtu(mtu), LinkAttribute::GsoMaxSegs(burst)],
        ))
    }

    pub(crate) fn set_up(&self, index: u32) -> io::Result<()> {
        self.change(with_state(link(index, []), LinkFlags::Up))
    }

    pub(crate) fn set_down(&self, index: u32) -> io::Result<()> {
        self.change(with_state(link(index, []), LinkFlags::empty()))
    }

    /// Takes the devices down, or up, in one request, so that nobody sees only some of them change.
    pub(crate) fn switch_together(&self, indexes: &[u32], up: bool) -> io::Result<()> {
        let join = |group| {
            let mut indexes = indexes.iter();
            indexes.try_for_each(|&index| self.change(link(index, [LinkAttribute::Group(group)])))
        };
        let Some(&group) = indexes.first() else {
            return Ok(());
        };
        join(group)?;
        let state = if up {
            LinkFlags::Up
        } else {
            LinkFlags::empty()
        };
        self.change(with_state(link(0, [LinkAttribute::Group(group)]), state))?;
        join(0)
    }

    pub(crate) fn is_running(&self, index: u32) -> io::Result<bool> {
        match self.request(Message::GetLink(link(index, [])), 0)? {
            Some(Message::NewLink(link)) => Ok(link.header.flags.contains(LinkFlags::Running)),
            _ => Err(io::ErrorKind::InvalidData.into()),
        }
    }

    pub(crate) fn add_address(
        &self,
        index: u32,
        address: Ipv4Addr,
        prefix_len: u8,
    ) -> io::Result<()> {
        let mut message = AddressMessage::default();
        message.header.family = AddressFamily::Inet;
        message.header.index = index;
        message.header.prefix_len = prefix_len;
        message.attributes = vec![AddressAttribute::Local(address.into())];
        self.create(Message::NewAddress(message))
    }

    pub(crate) fn add_default_route(&self, gateway: Ipv4Addr) -> io::Result<()> {
        let mut message = route(
            Ipv4Addr::UNSPECIFIED,
            0,
            [RouteAttribute::Gateway(RouteAddress::Inet(gateway))],
        );
        message.header.kind = RouteType::Unicast;
        self.create(Message::NewRoute(message))
    }

    /// Makes every address in the prefix this node's own, with no interface to announce it.
    pub(crate) fn add_local_route(&self, prefix: Ipv4Addr, prefix_len: u8) -> io::Result<()> {
        let mut message = route(prefix, prefix_len, [RouteAttribute::Oif(LOOPBACK)]);
        message.header.kind = RouteType::Local;
        message.header.scope = RouteScope::Host;
        message.header.table = libc::RT_TABLE_LOCAL;
        self.create(Message::NewRoute(message))
    }

    /// The device and gateway by which the kernel would send this UDP flow.
    pub(crate) fn next_hop(
        &self,
        from: Ipv4Addr,
        to: Ipv4Addr,
        ports: [u16; 2],
    ) -> io::Result<(u32, Option<Ipv4Addr>)> {
        let flow = [
            RouteAttribute::Source(RouteAddress::Inet(from)),
            RouteAttribute::IpProto(libc::IPPROTO_UDP as u8),
            RouteAttribute::Sport(ports[0]),
            RouteAttribute::Dport(ports[1]),
        ];
        Ok(only_hop(
            &self.look_up(route(to, 32, flow), RouteFlags::empty())?,
        ))
    }

    /// The live next hops of the route to an address, without a standby, in one question. While
    /// Sidestep rewrites a group the kernel lists none, and then there is no answer.
    pub(crate) fn listed_hops(&self, to: Ipv4Addr) -> io::Result<Option<NextHops>> {
        let answer = self.look_up(route(to, 32, []), RouteFlags::FibMatch)?;
        let several = answer.iter().find_map(|attribute| match attribute {
            RouteAttribute::MultiPath(hops) => Some(hops),
            _ => None,
        });
        let Some(hops) = several else {
            let hop = only_hop(&answer);
            return Ok((hop.0 != 0).then(|| [hop].into()));
        };
        let dead = RouteNextHopFlags::Dead | RouteNextHopFlags::Linkdown;
        let live = || hops.iter().filter(|hop| !hop.flags.intersects(dead));
        // The field named `hops` holds the weight.
        let heaviest = live().map(|hop| hop.hops).max();
        let primary = live().filter(|hop| Some(hop.hops) == heaviest);
        let primary = primary.map(|hop| (hop.interface_index, only_hop(&hop.attributes).1));
        Ok(Some(primary.collect()))
    }

    fn look_up(
        &self,
        mut question: RouteMessage,
        flags: RouteFlags,
    ) -> io::Result<Vec<RouteAttribute>> {
        question.header = RouteHeader {
            address_family: AddressFamily::Inet,
            destination_prefix_length: 32,
            source_prefix_length: 32,
            flags,
            ..RouteHeader::default()
        };
        match self.request(Message::GetRoute(question), 0)? {
            Some(Message::NewRoute(answer)) => Ok(answer.attributes),
            _ => Err(io::ErrorKind::InvalidData.into()),
        }
    }

    fn create(&self, message: Message) -> io::Result<()> {
        self.request(message, NLM_F_ACK | NLM_F_CREATE).map(drop)
    }

    fn change(&self, link: LinkMessage) -> io::Result<()> {
        self.request(Message::NewLink(link), NLM_F_ACK).map(drop)
    }

    fn request(&self, message: Message, flags: u16) -> io::Result<Option<Message>> {
        let mut request = NetlinkMessage::from(message);
        request.header.flags = NLM_F_REQUEST | flags;
        request.finalize();
        let mut buffer = [0; 4096];
        request.serialize(&mut buffer);
        self.0.send(&buffer[..request.buffer_len()])?;
        let length = (&self.0).read(&mut buffer)?;
        let reply = NetlinkMessage::deserialize(&buffer[..length]).map_err(io::Error::other)?;
        match reply.payload {
            NetlinkPayload::Error(error) if error.code.is_some() => Err(error.to_io()),
            NetlinkPayload::InnerMessage(answer) => Ok(Some(answer)),
            _ => Ok(None),
        }
    }
}

/// The device, or 0 for none, and the gateway.
fn only_hop(attributes: &[RouteAttribute]) -> (u32, Option<Ipv4Addr>) {
    let (mut device, mut gateway) = (0, None);
    for attribute in attributes {
        match *attribute {
            RouteAttribute::Oif(index) => device = index,
            RouteAttribute::Gateway(RouteAddress::Inet(address)) => gateway = Some(address),
            _ => {}
        }
    }
    (device, gateway)
}

fn link(index: u32, attributes: impl Into<Vec<LinkAttribute>>) -> LinkMessage {
    let mut message = LinkMessage::default();
    message.header.index = index;
    message.attributes = attributes.into();
    message
}

fn with_state(mut link: LinkMessage, state: LinkFlags) -> LinkMessage {
    link.header.flags = state;
    link.header.change_mask = LinkFlags::Up;
    link
}

fn route(
    prefix: Ipv4Addr,
    prefix_len: u8,
    attributes: impl Into<Vec<RouteAttribute>>,
) -> RouteMessage {
    let mut message = RouteMessage::default();
    message.header.address_family = AddressFamily::Inet;
    message.header.destination_prefix_length = prefix_len;
    message.header.protocol = RouteProtocol::Static;
    message.attributes = attributes.into();
    message
        .attributes
        .push(RouteAttribute::Destination(RouteAddress::Inet(prefix)));
    message
}
