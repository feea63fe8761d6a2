//! What the operator asked a router to protect, and with what.

/// Which backups a router installs. The default is loop-free alternates, then link repairs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Policy {
    /// The rule that makes a neighbour an alternate.
    pub alternates: Alternates,
    /// Whether a not-via tunnel stands in where no alternate will do.
    pub repairs: bool,
    /// The failure that a backup should survive.
    pub protect: Protect,
}

impl Default for Policy {
    fn default() -> Self {
        Self {
            alternates: Alternates::LoopFree,
            repairs: true,
            protect: Protect::Link,
        }
    }
}

/// The rule that makes neighbour `x` an alternate of router `c` for destination `v`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Alternates {
    /// No neighbour is one.
    Off,
    /// The loop-free neighbours that the MNP algorithm notices: `x` is a first hop towards some
    /// neighbour `u` of `v`, and the path from `x` through `u` is short enough to prove the rule.
    Mnp,
    /// `d(x,v) < d(c,v)`: the neighbour is nearer to the destination.
    Downstream,
    /// `d(x,v) < d(x,c) + d(c,v)`: the neighbour does not send the packet back (RFC 5286).
    LoopFree,
}

/// The failure that a backup should survive, besides LANs and risk groups, which always count.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Protect {
    /// The link to the next router.
    Link,
    /// The next router itself.
    Node,
}
