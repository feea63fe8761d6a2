//! Whether busy routers keep up their hellos and BFD sessions, as seen on the wire.

use std::collections::BTreeMap;
use std::io::Read;
use std::net::Ipv4Addr;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread;
use std::time::{Duration, Instant};

use socket2::{Domain, Protocol, SockFilter, Socket, Type};

use super::readable;
use crate::error::{Context, Result};
use crate::probe::ask_to_be_punctual;
use crate::{Lab, bfd};

const OSPF: u8 = 89;
const HELLO: u32 = 1;
const PAUSE: Duration = Duration::from_millis(5);

/// The hellos and BFD packets of the routers that are measured.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Pulse {
    /// When the first hello was heard.
    pub first_hello: Option<Instant>,
    /// Hellos that had not come half an interval after they were due.
    pub hellos_missed: usize,
    /// The longest time between two hellos of one interface.
    pub longest_hello_gap: Duration,
    /// How often an end of a BFD session left the state Up.
    pub bfd_falls: usize,
    last_hellos: BTreeMap<Ipv4Addr, Instant>,
    sessions_up: BTreeMap<[Ipv4Addr; 2], bool>,
}

impl Lab {
    /// Listens for as long as the action takes.
    pub(super) fn take_pulse<T>(&self, action: impl FnOnce() -> Result<T>) -> Result<(T, Pulse)> {
        let blueprint = &self.blueprint;
        let mut taps = Vec::new();
        for node in blueprint.routers() {
            taps.push(self.tap(node, OSPF.into(), (libc::BPF_B, 1), HELLO)?);
            taps.push(self.tap(node, libc::IPPROTO_UDP, (libc::BPF_H, 2), bfd::PORT.into())?);
        }
        let ignored = Vec::from_iter(blueprint.announcer().into_iter().flat_map(|node| {
            let ports = blueprint.ports_of(node);
            ports.map(move |(segment, _)| blueprint.port_address(node, segment))
        }));
        let interval = Duration::from_secs(blueprint.hello_interval.into());
        let (mut pulse, stop) = (Pulse::default(), AtomicBool::new(false));
        let outcome = thread::scope(|scope| {
            scope.spawn(|| {
                ask_to_be_punctual();
                while !stop.load(Ordering::Relaxed) {
                    for index in readable(taps.iter(), 10 * PAUSE) {
                        pulse.listen(&taps[index], &ignored, interval);
                    }
                    thread::sleep(PAUSE);
                }
            });
            let outcome = action();
            stop.store(true, Ordering::Relaxed);
            outcome
        });
        Ok((outcome?, pulse))
    }

    /// Copies the packets of a protocol that have a value in a field, given by size and offset.
    fn tap(&self, node: usize, protocol: i32, field: (u32, u32), value: u32) -> Result<Socket> {
        use libc::{BPF_B, BPF_IND, BPF_JEQ, BPF_JMP, BPF_LD, BPF_LDX, BPF_MSH, BPF_RET};
        let step = |code: u32, skip_if_false, k| SockFilter::new(code as u16, 0, skip_if_false, k);
        let filter = [
            step(BPF_LDX | BPF_B | BPF_MSH, 0, 0),
            step(BPF_LD | field.0 | BPF_IND, 0, field.1),
            step(BPF_JMP | BPF_JEQ, 1, value),
            step(BPF_RET, 0, u32::MAX),
            step(BPF_RET, 0, 0),
        ];
        let tap = self.socket(node, Domain::IPV4, Type::RAW, Protocol::from(protocol))?;
        (tap.attach_filter(&filter))
            .and_then(|()| tap.set_nonblocking(true))
            .trying_to("listen to hellos and BFD")?;
        Ok(tap)
    }
}

impl Pulse {
    fn listen(&mut self, mut tap: &Socket, ignored: &[Ipv4Addr], interval: Duration) {
        let mut packet = [0; 128];
        while tap.read(&mut packet).is_ok() {
            let sender = Ipv4Addr::new(packet[12], packet[13], packet[14], packet[15]);
            if packet[9] == OSPF && !ignored.contains(&sender) {
                self.hear_hello(sender, Instant::now(), interval);
            } else if packet[9] != OSPF
                && let Some((ends, up)) = bfd::parse(&packet)
            {
                let was_up = self.sessions_up.insert(ends, up) == Some(true);
                self.bfd_falls += usize::from(was_up && !up);
            }
        }
    }

    fn hear_hello(&mut self, sender: Ipv4Addr, now: Instant, interval: Duration) {
        self.first_hello.get_or_insert(now);
        let gap = now - self.last_hellos.insert(sender, now).unwrap_or(now);
        self.longest_hello_gap = self.longest_hello_gap.max(gap);
        self.hellos_missed += (gap.div_duration_f64(interval).round() as usize).saturating_sub(1);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_hello_is_missed_when_it_is_half_an_interval_late() {
        let (mut pulse, start) = (Pulse::default(), Instant::now());
        let mut hear = |ms| {
            let now = start + Duration::from_millis(ms);
            pulse.hear_hello(Ipv4Addr::LOCALHOST, now, Duration::from_secs(1));
            pulse.hellos_missed
        };
        assert_eq!([0, 10, 1400, 3000, 6000].map(&mut hear), [0, 0, 0, 1, 3]);
    }
}
