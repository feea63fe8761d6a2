//! The small values that packets and LSAs are made of.

use std::fmt;
use std::net::Ipv4Addr;
use std::ops::BitOr;

macro_rules! dotted_id {
    ($(#[$doc:meta])* $name:ident) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub struct $name(pub u32);

        impl From<Ipv4Addr> for $name {
            fn from(address: Ipv4Addr) -> Self {
                Self(address.to_bits())
            }
        }

        impl From<$name> for Ipv4Addr {
            fn from(id: $name) -> Self {
                Self::from_bits(id.0)
            }
        }

        impl fmt::Display for $name {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                fmt::Display::fmt(&Ipv4Addr::from(*self), f)
            }
        }

        impl fmt::Debug for $name {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                fmt::Display::fmt(self, f)
            }
        }
    };
}

dotted_id! {
    /// A router's name. It is written like an address but need not be one.
    RouterId
}

dotted_id! {
    /// An area's name.
    AreaId
}

impl AreaId {
    /// Area 0.0.0.0, which joins the others.
    pub const BACKBONE: Self = Self(0);
}

/// Seconds since an LSA was originated, never above [`Age::MAX`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Age(u16);

impl Age {
    /// Just originated.
    pub const ZERO: Self = Self(0);
    /// LSRefreshTime: the originator replaces the LSA at this age.
    pub const REFRESH: Self = Self(1800);
    /// MaxAge: the LSA is withdrawn.
    pub const MAX: Self = Self(3600);

    /// An age from the wire.
    pub fn new(seconds: u16) -> Self {
        // The top bit is RFC 1793's DoNotAge. We do not offer demand circuits, so such LSAs age.
        Self(seconds & 0x7fff).min(Self::MAX)
    }

    /// The age in seconds.
    pub fn seconds(self) -> u16 {
        self.0
    }

    /// This age, some seconds later.
    pub fn after(self, seconds: u64) -> Self {
        let total = seconds.saturating_add(self.0.into());
        Self(total.min(Self::MAX.0.into()) as u16)
    }
}

/// An LSA's sequence number (RFC 2328 12.1.6).
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Sequence(pub i32);

impl Sequence {
    /// The number of an LSA's first instance.
    pub const INITIAL: Self = Self(i32::MIN + 1);
    /// The last number: the LSA must be flushed before it starts again.
    pub const MAX: Self = Self(i32::MAX);

    /// The next number, unless this is the last.
    pub fn next(self) -> Option<Self> {
        self.0.checked_add(1).map(Self)
    }
}

impl fmt::Display for Sequence {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:#010x}", self.0)
    }
}

/// The options field (RFC 2328 A.2). Unknown bits are kept.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Options(pub u8);

impl Options {
    /// No option.
    pub const NONE: Self = Self(0);
    /// E: the area carries AS-external-LSAs.
    pub const EXTERNAL: Self = Self(0x02);
    /// N, in a hello: the area is an NSSA (RFC 3101).
    pub const NSSA: Self = Self(0x08);
    /// P, the same bit in a type-7 LSA: a border router should translate it.
    pub const PROPAGATE: Self = Self(0x08);
    /// O: the router floods opaque LSAs (RFC 5250).
    pub const OPAQUE: Self = Self(0x40);

    /// Whether all of these bits are set.
    pub fn contains(self, bits: Self) -> bool {
        self.0 & bits.0 == bits.0
    }
}

impl BitOr for Options {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}
