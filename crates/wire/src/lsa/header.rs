//! What names an LSA and tells its instances apart (RFC 2328 A.4.1).

use std::fmt;
use std::net::Ipv4Addr;

use bytes::BufMut;

use crate::reader::{Decoded, Reader};
use crate::{Age, Options, RouterId, Sequence};

/// An LSA's type. Unknown values are kept.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct LsType(pub u8);

impl LsType {
    /// A router's links.
    pub const ROUTER: Self = Self(1);
    /// The routers on a LAN.
    pub const NETWORK: Self = Self(2);
    /// A prefix in another area.
    pub const SUMMARY: Self = Self(3);
    /// An AS boundary router in another area.
    pub const ASBR_SUMMARY: Self = Self(4);
    /// A prefix outside OSPF.
    pub const EXTERNAL: Self = Self(5);
    /// A prefix outside OSPF, within an NSSA (RFC 3101).
    pub const NSSA: Self = Self(7);
    /// Opaque, flooded on one link (RFC 5250).
    pub const OPAQUE_LINK: Self = Self(9);
    /// Opaque, flooded in one area.
    pub const OPAQUE_AREA: Self = Self(10);
    /// Opaque, flooded wherever externals are.
    pub const OPAQUE_DOMAIN: Self = Self(11);

    /// Whether OSPF carries this type without looking inside.
    pub fn is_opaque(self) -> bool {
        (Self::OPAQUE_LINK..=Self::OPAQUE_DOMAIN).contains(&self)
    }
}

impl fmt::Display for LsType {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match *self {
            Self::ROUTER => "router",
            Self::NETWORK => "network",
            Self::SUMMARY => "summary",
            Self::ASBR_SUMMARY => "asbr-summary",
            Self::EXTERNAL => "external",
            Self::NSSA => "nssa",
            Self::OPAQUE_LINK => "opaque-link",
            Self::OPAQUE_AREA => "opaque-area",
            Self::OPAQUE_DOMAIN => "opaque-as",
            _ => "unknown",
        })
    }
}

/// The name that all instances of one LSA share.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct LsaKey {
    /// The type.
    pub ls_type: LsType,
    /// The link state ID, whose meaning depends on the type.
    pub id: Ipv4Addr,
    /// The advertising router.
    pub router: RouterId,
}

/// An LSA without its body.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct LsaHeader {
    /// Seconds since origination.
    pub age: Age,
    /// The originator's options.
    pub options: Options,
    /// Which LSA this is.
    pub key: LsaKey,
    /// Which instance this is.
    pub sequence: Sequence,
    /// Fletcher's checksum of all but the age.
    pub checksum: u16,
    /// The length with the header.
    pub length: u16,
}

impl LsaHeader {
    /// The length on the wire.
    pub const LENGTH: usize = 20;

    pub(super) fn from_bytes(age: Age, after_age: [u8; 18]) -> Self {
        let word = |at: usize| u32::from_be_bytes(std::array::from_fn(|i| after_age[at + i]));
        Self {
            age,
            options: Options(after_age[0]),
            key: LsaKey {
                ls_type: LsType(after_age[1]),
                id: Ipv4Addr::from_bits(word(2)),
                router: RouterId(word(6)),
            },
            sequence: Sequence(word(10).cast_signed()),
            checksum: (word(14) >> 16) as u16,
            length: word(14) as u16,
        }
    }

    pub(crate) fn decode(reader: &mut Reader<'_>) -> Decoded<Self> {
        Ok(Self::from_bytes(Age::new(reader.u16()?), reader.array()?))
    }

    pub(crate) fn encode(&self, out: &mut Vec<u8>) {
        out.put_u16(self.age.seconds());
        out.put_u8(self.options.0);
        out.put_u8(self.key.ls_type.0);
        out.put_u32(self.key.id.to_bits());
        out.put_u32(self.key.router.0);
        out.put_i32(self.sequence.0);
        out.put_u16(self.checksum);
        out.put_u16(self.length);
    }
}
