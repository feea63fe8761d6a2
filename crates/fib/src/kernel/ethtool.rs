//! Link speed (`linux/ethtool_netlink.h`). Unlike `/sys`, netlink answers for our own namespace.

use netlink_sys::protocols::NETLINK_GENERIC;

use crate::netlink::{Request, Socket};

const ETHTOOL_MSG_LINKMODES_GET: u8 = 4;
const ETHTOOL_A_LINKMODES_HEADER: u16 = 1;
const ETHTOOL_A_LINKMODES_SPEED: u16 = 5;
const ETHTOOL_A_HEADER_DEV_INDEX: u16 = 1;
const ETHTOOL_A_HEADER_FLAGS: u16 = 3;
const ETHTOOL_FLAG_COMPACT_BITSETS: u32 = 1;
const SPEED_UNKNOWN: u32 = u32::MAX;

/// The speed of a link in Mbit/s. `None` where the driver gives none, as for the loopback device,
/// most tunnels and a port with no carrier.
pub fn link_speed(ifindex: u32) -> Option<u32> {
    let mut socket = Socket::open(NETLINK_GENERIC).ok()?;
    let find_family = request(libc::GENL_ID_CTRL as u16, libc::CTRL_CMD_GETFAMILY as u8)
        .string(libc::CTRL_ATTR_FAMILY_NAME as u16, "ethtool");
    let families = socket.query(&find_family, |reply| {
        reply.split::<4>()?.1.u16(libc::CTRL_ATTR_FAMILY_ID as u16)
    });
    let get_modes = request(families.ok()?.pop()?, ETHTOOL_MSG_LINKMODES_GET).nested(
        ETHTOOL_A_LINKMODES_HEADER,
        |header| {
            header
                .u32(ETHTOOL_A_HEADER_DEV_INDEX, ifindex)
                .u32(ETHTOOL_A_HEADER_FLAGS, ETHTOOL_FLAG_COMPACT_BITSETS)
        },
    );
    let speeds = socket.query(&get_modes, |reply| {
        reply.split::<4>()?.1.u32(ETHTOOL_A_LINKMODES_SPEED)
    });
    speeds
        .ok()?
        .pop()
        .filter(|speed| !matches!(*speed, 0 | SPEED_UNKNOWN))
}

fn request(family: u16, command: u8) -> Request {
    const VERSION: u8 = 1;
    Request::new(family, 0, &[&[command, VERSION, 0, 0]])
}
