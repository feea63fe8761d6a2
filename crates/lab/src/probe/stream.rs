//! A stream of numbered packets, which times an outage.

use std::net::Ipv4Addr;
use std::sync::mpsc::{self, Receiver, Sender, TryRecvError};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use super::Endpoint;
use super::pace::{Pace, processor_time};
use crate::Lab;
use crate::error::{Error, Result, fail};
use crate::netlink::Netlink;
use crate::sandbox::Place;

/// The stream has recovered when this many packets in a row have arrived, or at a slower pace
/// those of a second.
const RECOVERY: usize = 1000;
/// Where the stream has had to slow down, the routers are slow too, and get this much more time.
const MORE_PATIENCE: u32 = 10;
const WARM_UP: usize = 100;
/// How long the last packets get to arrive.
const GRACE: Duration = Duration::from_millis(50);

/// The traffic of a [`Stream`].
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Flow {
    /// The sending node.
    pub from: usize,
    /// The receiving node.
    pub to: usize,
    /// The address that is sent to.
    pub address: Ipv4Addr,
    /// The segment by which the stream must leave, where there may be several of equal cost.
    pub by: Option<usize>,
}

/// Packets that are being sent, one every [`Stream::INTERVAL`] if the processor allows. Dropping it ends them.
pub struct Stream {
    patience: Sender<Duration>,
    sender: JoinHandle<Vec<Packet>>,
}

/// What became of a stream.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Loss {
    /// Packets sent.
    pub sent: usize,
    /// Packets that never arrived.
    pub lost: usize,
    /// The longest time from the sending of a lost packet to that of the next one to arrive.
    pub outage: Duration,
    /// The longest time between two packets. A shorter outage could have gone unseen.
    pub longest_pause: Duration,
    /// The time that the sender chose to leave between packets. It is [`Stream::INTERVAL`],
    /// unless the processor was too slow to keep that up and run the routers too.
    pub resolution: Duration,
    /// Whether the last packet arrived.
    pub recovered: bool,
}

struct Packet {
    sent: Instant,
    interval: Duration,
    arrived: bool,
}

impl Lab {
    /// The flow from one node to another's [service address](crate::Blueprint::service_address).
    pub fn flow(&self, from: usize, to: usize) -> Flow {
        let address = self.blueprint.service_address(to);
        Flow {
            from,
            to,
            address,
            by: None,
        }
    }

    /// Starts a stream, and returns once it is under way.
    pub fn stream(&self, flow: Flow) -> Result<Stream> {
        let receiver = Endpoint::open(self, flow.to, flow.address)?;
        let sender = self.sender_for(flow, &receiver)?;
        let (patience, told) = mpsc::channel();
        let (warm, warmed) = mpsc::channel();
        let sender = thread::spawn(move || transmit(&sender, &receiver, &warm, &told));
        warmed.recv().map_err(Error::new)?;
        Ok(Stream { patience, sender })
    }

    /// Tries source ports until the kernel hashes the flow on to the segment that was asked for.
    fn sender_for(&self, flow: Flow, receiver: &Endpoint) -> Result<Endpoint> {
        let kernel = Netlink::open(&self.sandbox, Place::Node(flow.from))?;
        let source = self.blueprint.address(flow.from);
        for _ in 0..512 {
            let sender = Endpoint::open(self, flow.from, source)?;
            let ports = [sender.address.port(), receiver.address.port()];
            let device = kernel
                .next_hop(source, flow.address, ports)
                .map(|(device, _)| device);
            let wanted =
                (flow.by).map(|segment| self.blueprint.interface_index(flow.from, segment));
            if wanted.is_none() || wanted == device.ok() {
                return Ok(sender);
            }
        }
        fail!(
            "{:?} sends nothing for {} over the link in question",
            self.name(flow.from),
            flow.address
        )
    }
}

impl Stream {
    /// The time between packets, which is the resolution of an outage.
    pub const INTERVAL: Duration = Duration::from_micros(100);
    /// No stream runs for longer.
    pub const LONGEST: Duration = Duration::from_secs(600);

    /// Ends the stream when a further thousand packets in a row have arrived, or after `patience`.
    pub fn finish(self, patience: Duration) -> Result<Loss> {
        // This fails only when the stream has already run for as long as any may.
        let _ = self.patience.send(patience);
        let packets = self
            .sender
            .join()
            .map_err(|_| Error::new("the probe failed"))?;
        Ok(Loss::of(&packets))
    }
}

/// One thread does both ends, so a busy machine can delay packets but never overflow the receiver.
fn transmit(
    sender: &Endpoint,
    receiver: &Endpoint,
    warm: &Sender<()>,
    told: &Receiver<Duration>,
) -> Vec<Packet> {
    ask_to_be_punctual();
    let collect = |packets: &mut [Packet]| {
        for number in receiver.arrivals() {
            packets
                .get_mut(number)
                .into_iter()
                .for_each(|packet| packet.arrived = true);
        }
    };
    let mut packets = Vec::new();
    let mut due = Instant::now();
    let mut deadline = due + Stream::LONGEST;
    let mut earliest_end = usize::MAX;
    let mut pace = Pace::new(
        Stream::INTERVAL,
        thread::available_parallelism().map_or(1, usize::from),
    );
    while due < deadline && !(packets.len() >= earliest_end && has_recovered(&packets)) {
        thread::sleep(due.saturating_duration_since(Instant::now()));
        let sent = Instant::now();
        sender.send(packets.len(), &mut [0; 32], receiver);
        let interval = pace.interval(processor_time);
        packets.push(Packet {
            sent,
            interval,
            arrived: false,
        });
        collect(&mut packets);
        // A late sender does not catch up: a burst would say nothing about the time that it missed.
        // It also always sleeps, so that it cannot keep a core from the kernel's own work.
        due = (due + interval).max(Instant::now() + interval / 4);
        if packets.len() == WARM_UP {
            let _ = warm.send(());
        }
        match told.try_recv() {
            Ok(patience) => {
                let factor = if interval > Stream::INTERVAL {
                    MORE_PATIENCE
                } else {
                    1
                };
                deadline = deadline.min(Instant::now() + factor * patience.min(Stream::LONGEST));
                earliest_end = packets.len() + recovery(interval);
            }
            Err(TryRecvError::Disconnected) => break,
            Err(TryRecvError::Empty) => {}
        }
    }
    if !has_recovered(&packets) {
        thread::sleep(GRACE);
        collect(&mut packets);
    }
    packets
}

/// Either request may be refused, and then [`Loss::longest_pause`] shows what that cost.
pub(crate) fn ask_to_be_punctual() {
    // The default slack of 50 µs is half the interval.
    let _ = nix::sys::prctl::set_timerslack(1);
    // SAFETY: all zeros is a valid `sched_param`, and it outlives the call that reads it.
    unsafe {
        let mut lowest: libc::sched_param = std::mem::zeroed();
        lowest.sched_priority = 1;
        libc::sched_setscheduler(0, libc::SCHED_FIFO, &lowest);
    }
}

fn recovery(interval: Duration) -> usize {
    RECOVERY.min(Duration::from_secs(1).div_duration_f64(interval) as usize)
}

fn has_recovered(packets: &[Packet]) -> bool {
    let count = packets.last().map_or(0, |last| recovery(last.interval));
    (packets.iter().rev().take(count)).all(|packet| packet.arrived)
}

impl Loss {
    fn of(packets: &[Packet]) -> Self {
        let mut outage = Duration::ZERO;
        let mut lost_since = None;
        for packet in packets {
            outage = outage.max(packet.sent - lost_since.unwrap_or(packet.sent));
            lost_since = (!packet.arrived).then(|| lost_since.unwrap_or(packet.sent));
        }
        let pauses = packets.windows(2).map(|pair| pair[1].sent - pair[0].sent);
        Self {
            sent: packets.len(),
            lost: packets.iter().filter(|packet| !packet.arrived).count(),
            outage,
            longest_pause: pauses.max().unwrap_or_default(),
            resolution: (packets.iter().map(|packet| packet.interval))
                .fold(Stream::INTERVAL, Duration::max),
            recovered: lost_since.is_none(),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// One letter for each millisecond: `.` arrived, `x` was lost, and a space was not sent.
    fn loss(story: &str) -> (usize, u128, u128, bool) {
        let start = Instant::now();
        let packets = (0..).zip(story.chars()).filter(|&(_, fate)| fate != ' ');
        let packets = packets.map(|(time, fate)| Packet {
            sent: start + Duration::from_millis(time),
            interval: Stream::INTERVAL,
            arrived: fate == '.',
        });
        let loss = Loss::of(&Vec::from_iter(packets));
        (
            loss.lost,
            loss.outage.as_millis(),
            loss.longest_pause.as_millis(),
            loss.recovered,
        )
    }

    #[test]
    fn the_outage_is_the_longest_run_of_loss() {
        assert_eq!(loss("...."), (0, 0, 1, true));
        assert_eq!(loss(".x..xxx.xx."), (6, 3, 1, true));
        assert_eq!(loss("..xxx"), (3, 2, 1, false));
    }

    #[test]
    fn a_stalled_sender_does_not_shorten_an_outage() {
        assert_eq!(loss(".x    ."), (1, 5, 5, true));
    }
}
