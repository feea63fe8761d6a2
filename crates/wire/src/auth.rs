//! Authentication: passwords and keyed MD5 (RFC 2328 appendix D), and HMAC-SHA (RFC 5709).

use std::fmt;

use hmac::digest::core_api::BlockSizeUser;
use hmac::digest::{Digest, KeyInit};
use hmac::{Mac, SimpleHmac};
use subtle::ConstantTimeEq;

/// How a key protects a packet.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Algorithm {
    /// A password of up to 8 bytes, sent in the clear.
    Simple,
    /// Keyed MD5, with a key of up to 16 bytes.
    Md5,
    /// HMAC-SHA-1.
    HmacSha1,
    /// HMAC-SHA-256.
    HmacSha256,
    /// HMAC-SHA-384.
    HmacSha384,
    /// HMAC-SHA-512.
    HmacSha512,
}

impl Algorithm {
    /// How many bytes the digest adds after the packet.
    pub fn digest_length(self) -> usize {
        match self {
            Self::Simple => 0,
            Self::Md5 => 16,
            Self::HmacSha1 => 20,
            Self::HmacSha256 => 32,
            Self::HmacSha384 => 48,
            Self::HmacSha512 => 64,
        }
    }

    /// The block length of an HMAC's hash.
    fn hmac_block_length(self) -> Option<usize> {
        match self {
            Self::Simple | Self::Md5 => None,
            Self::HmacSha1 | Self::HmacSha256 => Some(64),
            Self::HmacSha384 | Self::HmacSha512 => Some(128),
        }
    }
}

/// When an HMAC hashes its secret before use. The two ways differ only for a secret that is longer
/// than the digest, and no longer than the hash's block.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Hmac {
    /// If it is longer than the digest, as OSPF's standard says.
    #[default]
    Rfc5709,
    /// If it is longer than the block, as in plain HMAC. FRR and BIRD do this.
    Rfc2104,
}

/// A shared secret. It cannot be read back or printed.
#[derive(Clone, PartialEq, Eq)]
pub struct Key {
    /// Tells the receiver which key was used. Passwords have none.
    pub id: u8,
    /// How the secret is used.
    pub algorithm: Algorithm,
    /// How an HMAC treats a long secret.
    pub hmac: Hmac,
    secret: Box<[u8]>,
}

impl fmt::Debug for Key {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Key({}, {:?})", self.id, self.algorithm)
    }
}

/// What the sender of a packet authenticates it with.
#[derive(Clone, Copy, Debug)]
pub struct Signer<'a> {
    /// The key.
    pub key: &'a Key,
    /// Never lower than in an earlier packet, which lets the receiver refuse replays.
    pub sequence: u32,
}

/// The authentication that a received packet claims, for [`Key::opens`] to check.
#[derive(Clone, Copy)]
pub enum Seal<'a> {
    /// The packet is not authenticated.
    None,
    /// A password, padded with zeros.
    Password([u8; 8]),
    /// A digest after the packet.
    Digest {
        /// The key that the sender says it used.
        key_id: u8,
        /// The sender's cryptographic sequence number.
        sequence: u32,
        /// The bytes that the digest covers.
        packet: &'a [u8],
        /// The digest.
        digest: &'a [u8],
    },
}

impl Key {
    /// A secret that is too long for a password or for MD5 is cut, as other routers cut it.
    pub fn new(id: u8, algorithm: Algorithm, secret: &[u8]) -> Self {
        Self {
            id,
            algorithm,
            hmac: Hmac::default(),
            secret: secret.into(),
        }
    }

    /// This key under the other kind of [`Hmac`], if that gives other digests.
    pub fn with_other_hmac(&self) -> Option<Self> {
        let disputed = self.algorithm.digest_length() + 1..=self.algorithm.hmac_block_length()?;
        disputed.contains(&self.secret.len()).then(|| Self {
            hmac: match self.hmac {
                Hmac::Rfc5709 => Hmac::Rfc2104,
                Hmac::Rfc2104 => Hmac::Rfc5709,
            },
            ..self.clone()
        })
    }

    /// Whether the seal was made with this key.
    pub fn opens(&self, seal: &Seal<'_>) -> bool {
        match (*seal, self.algorithm) {
            (Seal::Password(password), Algorithm::Simple) => {
                password.ct_eq(&self.password()).into()
            }
            (Seal::None | Seal::Password(_), _) | (_, Algorithm::Simple) => false,
            (
                Seal::Digest {
                    key_id,
                    packet,
                    digest,
                    ..
                },
                _,
            ) => key_id == self.id && bool::from(digest.ct_eq(&self.digest(packet))),
        }
    }

    pub(crate) fn password(&self) -> [u8; 8] {
        self.padded()
    }

    fn padded<const N: usize>(&self) -> [u8; N] {
        std::array::from_fn(|index| self.secret.get(index).copied().unwrap_or(0))
    }

    pub(crate) fn digest(&self, packet: &[u8]) -> Vec<u8> {
        match self.algorithm {
            Algorithm::Simple => Vec::new(),
            Algorithm::Md5 => {
                let hash = md5::Md5::new_with_prefix(packet).chain_update(self.padded::<16>());
                hash.finalize().to_vec()
            }
            Algorithm::HmacSha1 => self.hmac::<sha1::Sha1>(packet),
            Algorithm::HmacSha256 => self.hmac::<sha2::Sha256>(packet),
            Algorithm::HmacSha384 => self.hmac::<sha2::Sha384>(packet),
            Algorithm::HmacSha512 => self.hmac::<sha2::Sha512>(packet),
        }
    }

    /// RFC 5709 3.3.
    fn hmac<Hash: Digest + BlockSizeUser>(&self, packet: &[u8]) -> Vec<u8> {
        const APAD: [u8; 4] = [0x87, 0x8f, 0xe1, 0xf3];
        let length = self.algorithm.digest_length();
        let longest_unhashed = match self.hmac {
            Hmac::Rfc5709 => length,
            Hmac::Rfc2104 => Hash::block_size(),
        };
        let short = if self.secret.len() > longest_unhashed {
            Hash::digest(&self.secret).to_vec()
        } else {
            self.secret.to_vec()
        };
        let mut block = hmac::digest::Key::<SimpleHmac<Hash>>::default();
        block[..short.len()].copy_from_slice(&short);
        let mac = <SimpleHmac<Hash> as KeyInit>::new(&block)
            .chain_update(packet)
            .chain_update(APAD.repeat(length / 4));
        mac.finalize().into_bytes().to_vec()
    }
}
