//! Link-state advertisements (RFC 2328 A.4).

mod body;
mod grace;
mod header;
pub mod repair;

use std::sync::Arc;

use bytes::BufMut;

pub use body::{
    ExternalLsa, LS_INFINITY, LinkKind, LsaBody, MetricType, NetworkLsa, RouterLink, RouterLsa,
    SummaryLsa,
};
pub use grace::GraceLsa;
pub use header::{LsType, LsaHeader, LsaKey};

use crate::reader::{Decoded, Reader};
use crate::{Age, Malformed, Options, Sequence, checksum};

/// The age is the one field that changes in flight, so it is kept apart and not checksummed.
const AGE_LENGTH: usize = 2;
const CHECKSUM_AT: usize = 16 - AGE_LENGTH;
const BODY_AT: usize = LsaHeader::LENGTH - AGE_LENGTH;

/// One instance of an LSA, as immutable bytes that clones share.
#[derive(Clone, Debug, PartialEq)]
pub struct Lsa {
    /// The age when it was received, or with which it is sent.
    pub age: Age,
    /// All that follows the age; never shorter than the rest of a header.
    bytes: Arc<[u8]>,
}

impl Lsa {
    /// The longest body that fits one IP packet together with all headers and a digest.
    pub const MAX_BODY_LENGTH: usize = 65_400;

    /// A new instance of age zero. The body comes from [`LsaBody::encode`].
    pub fn new(key: LsaKey, options: Options, sequence: Sequence, body: &[u8]) -> Self {
        let header = LsaHeader {
            age: Age::ZERO,
            options,
            key,
            sequence,
            checksum: 0,
            length: (LsaHeader::LENGTH + body.len()) as u16,
        };
        let mut whole = Vec::with_capacity(header.length.into());
        header.encode(&mut whole);
        whole.put_slice(body);
        let bytes = &mut whole[AGE_LENGTH..];
        let checksum = checksum::fletcher(bytes, CHECKSUM_AT);
        bytes[CHECKSUM_AT..][..2].copy_from_slice(&checksum);
        Self {
            age: Age::ZERO,
            bytes: Arc::from(&*bytes),
        }
    }

    /// The same instance at another age.
    pub fn aged(&self, age: Age) -> Self {
        Self {
            age,
            bytes: self.bytes.clone(),
        }
    }

    /// The header.
    pub fn header(&self) -> LsaHeader {
        LsaHeader::from_bytes(self.age, std::array::from_fn(|index| self.bytes[index]))
    }

    /// The length on the wire.
    pub fn length(&self) -> usize {
        AGE_LENGTH + self.bytes.len()
    }

    /// The bytes after the header.
    pub fn body_bytes(&self) -> &[u8] {
        &self.bytes[BODY_AT..]
    }

    /// The body, decoded by the LSA's type.
    pub fn body(&self) -> Result<LsaBody, Malformed> {
        LsaBody::decode(self.header().key.ls_type, self.body_bytes())
    }

    /// Checks the checksum and the body. One bad LSA does not spoil the others of its packet.
    pub fn check(&self) -> Result<(), Malformed> {
        if !checksum::fletcher_holds(&self.bytes) {
            return Err(Malformed("wrong LSA checksum"));
        }
        if self.header().sequence < Sequence::INITIAL {
            return Err(Malformed("reserved LSA sequence number"));
        }
        self.body().map(drop)
    }

    pub(crate) fn decode(reader: &mut Reader<'_>) -> Decoded<Self> {
        let start = reader.rest();
        let header = LsaHeader::decode(reader)?;
        let length = usize::from(header.length);
        let body_length = length.checked_sub(LsaHeader::LENGTH);
        reader.take(body_length.ok_or(Malformed("LSA shorter than its header"))?)?;
        Ok(Self {
            age: header.age,
            bytes: start[AGE_LENGTH..length].into(),
        })
    }

    pub(crate) fn encode(&self, out: &mut Vec<u8>) {
        out.put_u16(self.age.seconds());
        out.put_slice(&self.bytes);
    }
}
