//! Traffic that is light enough for an emulated router.

use std::collections::BTreeSet;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::thread;
use std::time::Duration;

use sidestep_lab::{Error, Lab, Result};
use sidestep_netns_tests::observe::udp_socket;

pub(crate) const INTERVAL: Duration = Duration::from_millis(2);
/// With its headers it fits WireGuard's MTU, and must be fragmented there once it is wrapped.
const SIZE: usize = 1392;
const MOST_PACKETS: u32 = 200_000;
/// Packets that are sent this long before the end are not waited for.
const TAIL: u32 = 250;

/// How many packets from one node to another were lost during an action.
pub(crate) fn lost_during(
    lab: &Lab,
    ends: [usize; 2],
    action: impl FnOnce() -> Result<()>,
) -> Result<usize> {
    let [sender, receiver] = ends.map(|node| udp_socket(lab, node, lab.blueprint().address(node)));
    let (sender, receiver, done) = (sender?, receiver?, AtomicBool::new(false));
    let to = receiver.local_addr().map_err(Error::new)?;
    socket2::SockRef::from(&receiver)
        .set_recv_buffer_size(1 << 22)
        .map_err(Error::new)?;
    let stream = || {
        let (mut packet, mut missing, mut last) = ([0; SIZE], BTreeSet::new(), MOST_PACKETS);
        for number in 0..MOST_PACKETS {
            if done.load(Relaxed) {
                last = last.min(number);
            }
            if number >= last + TAIL {
                break;
            }
            packet[..4].copy_from_slice(&number.to_be_bytes());
            // One that the kernel refuses is lost like any other.
            let _ = sender.send_to(&packet, to);
            missing.insert(number);
            thread::sleep(INTERVAL);
            let mut head = [0; 4];
            while receiver.recv(&mut head).is_ok() {
                missing.remove(&u32::from_be_bytes(head));
            }
        }
        missing.range(..last).count()
    };
    thread::scope(|scope| {
        let stream = scope.spawn(stream);
        let outcome = action();
        done.store(true, Relaxed);
        outcome.map(|()| stream.join().expect("the probe ends"))
    })
}
