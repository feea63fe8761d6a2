//! Network devices (`linux/if_link.h`).

use libc::{IFLA_AF_SPEC, IFLA_IFNAME, IFLA_INFO_DATA, IFLA_INFO_KIND, IFLA_LINKINFO, IFLA_MTU};

use super::AF_INET;
use crate::netlink::{Attributes, CREATE, DUMP, EXCLUSIVE, Reply, Request};

const IFLA_INET_CONF: u16 = 1;
const IPV4_DEVCONF_FORWARDING: u16 = 1;
const IPV4_DEVCONF_RP_FILTER: u16 = 8;
const IPV4_DEVCONF_IGNORE_ROUTES_WITH_LINKDOWN: u16 = 29;
/// The table of a VRF, and that of one of its ports, have the same number.
const IFLA_VRF_TABLE: u16 = 1;
const RTEXT_FILTER_SKIP_STATS: u32 = 1 << 3;
const IFLA_VXLAN_LEARNING: u16 = 7;
const IFLA_VXLAN_PORT: u16 = 15;
const IFLA_VXLAN_COLLECT_METADATA: u16 = 25;
const IFLA_VXLAN_GPE: u16 = 27;
const IFF_UP: u32 = libc::IFF_UP as u32;

#[derive(Debug, Clone)]
pub(crate) struct LinkInfo {
    pub(crate) index: u32,
    pub(crate) setup: Setup,
    pub(crate) enabled: bool,
    /// Enabled, with carrier, and ready to send.
    pub(crate) running: bool,
    /// The kernel counts routes through it as live, which it does for a dormant link too.
    pub(crate) carries_routes: bool,
    pub(crate) loopback: bool,
    pub(crate) point_to_point: bool,
    pub(crate) carrier_losses: u32,
    pub(crate) ignores_routes_without_carrier: bool,
    pub(crate) hardware_address: Vec<u8>,
    pub(crate) stacking: Stacking,
    /// The UDP port, if this is a VXLAN-GPE device that takes its destinations from routes.
    pub(crate) gpe_port: Option<u16>,
}

/// What a device is, and how it stands to others.
#[derive(Debug, Clone)]
pub(crate) struct Stacking {
    /// Such as `vlan`. A port with a driver for hardware has none.
    pub(crate) kind: Option<String>,
    /// The index of the device below it, or of its peer.
    pub(crate) parent: Option<u32>,
    pub(crate) is_parent_elsewhere: bool,
    /// The index and kind of the bridge, bond or VRF that it is a port of.
    pub(crate) master: Option<(u32, String)>,
    pub(crate) vrf_table: Option<u32>,
}

/// What can be changed on an existing device.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Setup {
    pub(crate) name: String,
    pub(crate) mtu: u32,
    pub(crate) forwarding: bool,
    pub(crate) rp_filter: u32,
}

pub(crate) fn parse(reply: Reply) -> Option<LinkInfo> {
    // Bridges report their ports under another family, and "delete" them when they leave.
    let ([0, ..], attributes) = reply.split::<16>()? else {
        return None;
    };
    let flags = reply.u32_at(8)?;
    let has = |wanted: i32| flags & wanted as u32 == wanted as u32;
    let is_on = |setting| ipv4_setting(attributes, setting).is_some_and(|value| value != 0);
    Some(LinkInfo {
        index: reply.u32_at(4)?,
        setup: Setup {
            name: attributes.string(IFLA_IFNAME)?,
            mtu: attributes.u32(IFLA_MTU)?,
            forwarding: is_on(IPV4_DEVCONF_FORWARDING),
            rp_filter: ipv4_setting(attributes, IPV4_DEVCONF_RP_FILTER).unwrap_or(0),
        },
        enabled: has(libc::IFF_UP),
        running: has(libc::IFF_UP | libc::IFF_LOWER_UP | libc::IFF_RUNNING),
        carries_routes: has(libc::IFF_LOWER_UP) || has(libc::IFF_RUNNING),
        loopback: has(libc::IFF_LOOPBACK),
        point_to_point: has(libc::IFF_POINTOPOINT),
        carrier_losses: attributes.u32(libc::IFLA_CARRIER_DOWN_COUNT).unwrap_or(0),
        ignores_routes_without_carrier: is_on(IPV4_DEVCONF_IGNORE_ROUTES_WITH_LINKDOWN),
        hardware_address: (attributes.bytes(libc::IFLA_ADDRESS).unwrap_or_default()).to_vec(),
        stacking: stacking(attributes),
        gpe_port: gpe_port(attributes),
    })
}

fn stacking(link: Attributes) -> Stacking {
    let info = link.nested(IFLA_LINKINFO).unwrap_or(Attributes(&[]));
    let vrf_table = |kind, data| {
        let data = info.nested(data).filter(|_| is_kind(info, kind, "vrf"))?;
        data.u32(IFLA_VRF_TABLE)
    };
    Stacking {
        kind: info.string(IFLA_INFO_KIND),
        parent: link.u32(libc::IFLA_LINK),
        is_parent_elsewhere: link.bytes(libc::IFLA_LINK_NETNSID).is_some(),
        master: (link.u32(libc::IFLA_MASTER)).zip(info.string(libc::IFLA_INFO_SLAVE_KIND)),
        vrf_table: vrf_table(IFLA_INFO_KIND, IFLA_INFO_DATA)
            .or_else(|| vrf_table(libc::IFLA_INFO_SLAVE_KIND, libc::IFLA_INFO_SLAVE_DATA)),
    }
}

fn is_kind(info: Attributes, attribute: u16, wanted: &str) -> bool {
    info.string(attribute).is_some_and(|kind| kind == wanted)
}

/// These are written as attributes but read as an array that starts at setting 1.
fn ipv4_setting(link: Attributes, setting: u16) -> Option<u32> {
    let values = link
        .nested(IFLA_AF_SPEC)?
        .nested(AF_INET.into())?
        .bytes(IFLA_INET_CONF)?;
    let value = values.as_chunks().0.get(usize::from(setting) - 1)?;
    Some(u32::from_ne_bytes(*value))
}

fn gpe_port(link: Attributes) -> Option<u16> {
    let info = link.nested(IFLA_LINKINFO)?;
    let data = info.nested(IFLA_INFO_DATA)?;
    let is_gpe = is_kind(info, IFLA_INFO_KIND, "vxlan")
        && data.bytes(IFLA_VXLAN_GPE).is_some()
        && data.bytes(IFLA_VXLAN_COLLECT_METADATA)? == [1];
    data.u16(IFLA_VXLAN_PORT)
        .filter(|_| is_gpe)
        .map(u16::from_be)
}

/// `raise` is the flags to switch on; the others stay as they are.
fn request(kind: u16, flags: u16, index: u32, raise: u32) -> Request {
    let raise = raise.to_ne_bytes();
    Request::new(
        kind,
        flags,
        &[&[0; 4], &index.to_ne_bytes(), &raise, &raise],
    )
}

/// Some drivers ask their hardware for its counters, and sleep meanwhile.
fn question(flags: u16, index: u32) -> Request {
    request(libc::RTM_GETLINK, flags, index, 0).u32(libc::IFLA_EXT_MASK, RTEXT_FILTER_SKIP_STATS)
}

pub(crate) fn dump() -> Request {
    question(DUMP, 0)
}

pub(crate) fn get(index: u32) -> Request {
    question(0, index)
}

pub(crate) fn get_named(name: &str) -> Request {
    get(0).string(IFLA_IFNAME, name)
}

pub(crate) fn create_gpe(name: &str, port: u16) -> Request {
    let options = |data: Request| {
        data.bytes(IFLA_VXLAN_COLLECT_METADATA, &[1])
            .bytes(IFLA_VXLAN_GPE, &[])
            .bytes(IFLA_VXLAN_LEARNING, &[0])
            .bytes(IFLA_VXLAN_PORT, &port.to_be_bytes())
    };
    request(libc::RTM_NEWLINK, CREATE | EXCLUSIVE, 0, 0)
        .string(IFLA_IFNAME, name)
        .nested(IFLA_LINKINFO, |info| {
            info.string(IFLA_INFO_KIND, "vxlan")
                .nested(IFLA_INFO_DATA, options)
        })
}

/// Asks for a VXLAN device without the options that it needs. The answer is `EOPNOTSUPP` from a
/// kernel that has no VXLAN, and `EINVAL` from one that has.
pub(crate) fn probe_vxlan() -> Request {
    request(libc::RTM_NEWLINK, CREATE | EXCLUSIVE, 0, 0)
        .nested(IFLA_LINKINFO, |info| info.string(IFLA_INFO_KIND, "vxlan"))
}

/// Before Linux 6.2 this fails on a device that is up, even if the name stays the same.
pub(crate) fn rename(index: u32, name: &str) -> Request {
    request(libc::RTM_SETLINK, 0, index, 0).string(IFLA_IFNAME, name)
}

/// Leaves the name as it is.
pub(crate) fn set_up(index: u32, setup: &Setup) -> Request {
    let settings = |conf: Request| {
        conf.u32(IPV4_DEVCONF_FORWARDING, setup.forwarding.into())
            .u32(IPV4_DEVCONF_RP_FILTER, setup.rp_filter)
    };
    request(libc::RTM_SETLINK, 0, index, IFF_UP)
        .u32(IFLA_MTU, setup.mtu)
        .nested(IFLA_AF_SPEC, |families| {
            families.nested(AF_INET.into(), |ipv4| ipv4.nested(IFLA_INET_CONF, settings))
        })
}

pub(crate) fn delete(index: u32) -> Request {
    request(libc::RTM_DELLINK, 0, index, 0)
}
