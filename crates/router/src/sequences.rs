//! The cryptographic sequence numbers of our packets (RFC 2328 D.3).

use std::collections::BTreeMap;

/// The RFC lets a number repeat, but FRR 10.7 drops such a packet, so each gets a higher one.
///
/// Every interface counts for itself, or a router with many would use up the 32 bits within
/// months. A quiet one keeps pace with the clock, and so is ahead again after a reboot.
#[derive(Debug, Default)]
pub(crate) struct Sequences {
    last: BTreeMap<u32, u32>,
    highest: u32,
}

impl Sequences {
    /// The number for an interface's next packet. `seconds` is the count of [`crate::Start`],
    /// which an earlier run may have used as it stands.
    pub(crate) fn next(&self, interface: u32, seconds: u32) -> u32 {
        // A new interface may meet the neighbours of one that has gone.
        let last = self.last.get(&interface).unwrap_or(&self.highest);
        last.wrapping_add(1).max(seconds.wrapping_add(1))
    }

    pub(crate) fn note_sent(&mut self, interface: u32, sequence: u32) {
        self.last.insert(interface, sequence);
        self.highest = self.highest.max(sequence);
    }

    pub(crate) fn forget(&mut self, interface: u32) {
        self.last.remove(&interface);
    }

    pub(crate) fn highest(&self) -> u32 {
        self.highest
    }
}
