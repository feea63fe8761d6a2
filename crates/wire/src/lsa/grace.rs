//! The grace-LSA (RFC 3623 appendix A).

use std::net::Ipv4Addr;

use crate::reader::Reader;
use crate::{LsType, LsaKey, Malformed, RouterId, tlv};

const PERIOD: u16 = 1;
const REASON: u16 = 2;
const ADDRESS: u16 = 3;

/// A restarting router's request to be treated as adjacent for a while.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct GraceLsa {
    /// Seconds from the LSA's origination.
    pub period: u32,
    /// The restart was announced beforehand.
    pub planned: bool,
    /// The router's address on this link.
    pub address: Option<Ipv4Addr>,
}

impl GraceLsa {
    /// The name of this router's grace-LSA.
    pub fn key(router: RouterId) -> LsaKey {
        LsaKey {
            ls_type: LsType::OPAQUE_LINK,
            id: Ipv4Addr::new(3, 0, 0, 0),
            router,
        }
    }

    /// Decodes an LSA's body.
    pub fn decode(bytes: &[u8]) -> Result<Self, Malformed> {
        let (mut period, mut planned, mut address) = (None, false, None);
        for (kind, mut value) in Reader::new(bytes, "truncated grace-LSA").list(tlv::decode)? {
            match kind {
                PERIOD => period = Some(value.u32()?),
                REASON => planned = matches!(value.u8()?, 1 | 2),
                ADDRESS => address = Some(value.address()?),
                _ => {}
            }
        }
        Ok(Self {
            period: period.ok_or(Malformed("grace-LSA without a period"))?,
            planned,
            address,
        })
    }

    /// The bytes that follow the LSA's header.
    pub fn encode(&self) -> Vec<u8> {
        let mut out = Vec::new();
        tlv::encode(&mut out, PERIOD, &self.period.to_be_bytes());
        tlv::encode(&mut out, REASON, &[self.planned.into()]);
        if let Some(address) = self.address {
            tlv::encode(&mut out, ADDRESS, &address.octets());
        }
        out
    }
}
