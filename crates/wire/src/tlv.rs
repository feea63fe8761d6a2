//! Type, length and value, padded to four bytes, as opaque LSAs use them (RFC 3623 appendix A).

use bytes::BufMut;

use crate::reader::{Decoded, Reader};

pub(crate) fn decode<'a>(reader: &mut Reader<'a>) -> Decoded<(u16, Reader<'a>)> {
    let kind = reader.u16()?;
    let length = usize::from(reader.u16()?);
    let value = reader.take(length)?;
    let padding = length.next_multiple_of(4) - length;
    reader.take(padding.min(reader.rest().len()))?;
    Ok((kind, Reader::new(value, "truncated TLV")))
}

pub(crate) fn encode(out: &mut Vec<u8>, kind: u16, value: &[u8]) {
    out.put_u16(kind);
    out.put_u16(value.len() as u16);
    out.put_slice(value);
    out.put_bytes(0, value.len().next_multiple_of(4) - value.len());
}
