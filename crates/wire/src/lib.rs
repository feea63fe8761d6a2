//! OSPFv2 packets, LSAs and BFD packets, from bytes to values and back.
//!
//! Nothing here keeps state. Decoding checks every length, and says why it refuses; an [`Lsa`]
//! keeps the bytes that it came with, so that it is flooded exactly as it was received.

mod auth;
pub mod bfd;
mod checksum;
mod ids;
mod lsa;
mod packet;
mod reader;
mod tlv;

pub use auth::{Algorithm, Hmac, Key, Seal, Signer};
pub use ids::{Age, AreaId, Options, RouterId, Sequence};
pub use lsa::{
    ExternalLsa, GraceLsa, LS_INFINITY, LinkKind, LsType, Lsa, LsaBody, LsaHeader, LsaKey,
    MetricType, NetworkLsa, RouterLink, RouterLsa, SummaryLsa, repair,
};
pub use packet::{ALL_D_ROUTERS, ALL_SPF_ROUTERS, Body, Description, Hello, IP_PROTOCOL, Packet};
pub use reader::Malformed;
