//! Netlink framing and sockets, with no knowledge of any one kind of message.

pub(crate) mod filter;
mod reply;
mod request;
mod socket;

pub(crate) use reply::{Attributes, Refusal, Reply, replies};
pub(crate) use request::{APPEND, CREATE, DUMP, EXCLUSIVE, REPLACE, Request};
pub(crate) use socket::{Socket, Subscription};

const HEADER_LEN: usize = 16;
const ATTRIBUTE_HEADER_LEN: usize = 4;
const ALIGNMENT: usize = 4;
