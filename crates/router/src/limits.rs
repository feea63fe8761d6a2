//! Bounds on what neighbours can make us hold, far above real use. `docs/operations.md` lists them.

/// Past this many LSAs, or this many bytes of them, new ones are refused and the rest stay.
pub(crate) const LSAS: usize = 1_000_000;
pub(crate) const LSA_BYTES: usize = 128 << 20;

/// Router-LSAs and network-LSAs may go this much further, so that too many prefixes never stop
/// the topology from converging.
pub(crate) const TOPOLOGY_HEADROOM_PERCENT: usize = 5;

pub(crate) const NEIGHBORS_PER_INTERFACE: usize = 1000;

/// The most prefixes or LSAs worked through in one call, so that hellos never wait for long.
pub(crate) const WORK_PER_CALL: usize = 1000;

/// The most not-via addresses that we own at others' request.
pub(crate) const NOT_VIA_ADDRESSES: usize = 10_000;
