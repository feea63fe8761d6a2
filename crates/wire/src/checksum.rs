//! The two checksums of OSPF.

/// The Internet checksum (RFC 1071) of several parts, all but the last of even length.
/// It is zero over data that holds its own checksum.
pub(crate) fn internet(parts: &[&[u8]]) -> u16 {
    let word = |pair: &[u8]| u64::from(pair[0]) << 8 | u64::from(*pair.get(1).unwrap_or(&0));
    let mut sum: u64 = parts.iter().flat_map(|part| part.chunks(2)).map(word).sum();
    while sum > 0xffff {
        sum = (sum & 0xffff) + (sum >> 16);
    }
    !(sum as u16)
}

/// Fletcher's two running sums. An LSA is short enough to reduce them only once.
fn fletcher_sums(data: &[u8]) -> (i64, i64) {
    let (mut plain, mut weighted) = (0, 0);
    for &byte in data {
        plain += i64::from(byte);
        weighted += plain;
    }
    (plain % 255, weighted % 255)
}

pub(crate) fn fletcher_holds(data: &[u8]) -> bool {
    fletcher_sums(data) == (0, 0)
}

/// The two bytes that belong at `offset`, where `data` now has zeros (RFC 905 annex B).
pub(crate) fn fletcher(data: &[u8], offset: usize) -> [u8; 2] {
    let (plain, weighted) = fletcher_sums(data);
    let following = (data.len() - offset - 1) as i64;
    let first = following * plain - weighted;
    let second = weighted - (following + 1) * plain;
    // Zero would mean "not computed", so its other spelling is used.
    [first, second].map(|byte| match byte.rem_euclid(255) {
        0 => 255,
        byte => byte as u8,
    })
}
