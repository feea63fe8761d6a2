//! Which of two instances of an LSA is the more recent (RFC 2328 13.1).

use std::cmp::Ordering;

use sidestep_wire::{Age, LsaHeader};

/// MaxAgeDiff: the most that flooding alone can spread the ages of one instance.
const MAX_AGE_DIFFERENCE: u16 = 900;

/// Orders two instances of one LSA; the more recent is the greater.
pub fn compare(a: &LsaHeader, b: &LsaHeader) -> Ordering {
    let rank = |header: &LsaHeader| (header.sequence, header.checksum, header.age == Age::MAX);
    rank(a).cmp(&rank(b)).then_with(|| {
        if a.age.seconds().abs_diff(b.age.seconds()) > MAX_AGE_DIFFERENCE {
            b.age.cmp(&a.age)
        } else {
            Ordering::Equal
        }
    })
}

#[cfg(test)]
mod tests {
    use sidestep_wire::{GraceLsa, Options, RouterId, Sequence};

    use super::*;

    fn instance(sequence: u32, checksum: u16, age: u16) -> LsaHeader {
        LsaHeader {
            age: Age::new(age),
            options: Options::NONE,
            key: GraceLsa::key(RouterId(1)),
            sequence: Sequence(sequence.cast_signed()),
            checksum,
            length: 20,
        }
    }

    #[test]
    fn each_rule_outranks_the_later_ones() {
        for (newer, older) in [
            (instance(1, 1, 9), instance(0x8000_0001, 9, 3600)),
            (instance(1, 0x8000, 9), instance(1, 1, 3600)),
            (instance(1, 1, 3600), instance(1, 1, 0)),
            (instance(1, 1, 0), instance(1, 1, 901)),
        ] {
            assert_eq!(compare(&newer, &older), Ordering::Greater);
            assert_eq!(compare(&older, &newer), Ordering::Less);
        }
    }

    #[test]
    fn ages_within_fifteen_minutes_are_the_same_instance() {
        assert!(compare(&instance(1, 1, 0), &instance(1, 1, 900)).is_eq());
    }
}
