//! How weights make a standby. A resilient group deals its buckets out by weight, rounding to the
//! nearest: a last member whose share is under half a bucket gets none until it is alone.

/// The most that kernels before 6.12 accept.
pub(super) const PRIMARY: u16 = 255;
pub(super) const STANDBY: u16 = 1;

/// The kernel moves buckets one at a time on a failure, so most groups get few.
const FEW_BUCKETS: u16 = 12;
/// The number with the most divisors that still leaves the standby none beside a single primary.
const MANY_BUCKETS: u16 = 120;

/// The least number of buckets for a group with this many equal-cost next hops.
pub(super) fn buckets_for(primaries: usize) -> u16 {
    if usize::from(FEW_BUCKETS) % primaries.max(1) == 0 {
        FEW_BUCKETS
    } else {
        MANY_BUCKETS
    }
}
