//! Asking after a port's carrier, for when the kernel is slow to tell.

use std::fs::{self, File};
use std::os::fd::{AsFd, BorrowedFd};

use crate::error::Error;
use crate::kernel::link::{self, LinkInfo};
use crate::netlink::Socket;
use crate::sysctl;

/// A port whose loss of carrier the kernel may sit on for up to a second.
#[derive(Debug, Clone)]
pub struct Lifeline {
    index: u32,
    name: String,
    hardware_address: Vec<u8>,
    losses: u32,
}

impl Lifeline {
    pub(super) fn new(device: &LinkInfo) -> Self {
        Self {
            index: device.index,
            name: device.setup.name.clone(),
            hardware_address: device.hardware_address.clone(),
            losses: device.carrier_losses,
        }
    }

    /// The port's index.
    pub fn index(&self) -> u32 {
        self.index
    }

    /// Opens a gauge, which counts from when the port was last read.
    pub fn gauge(&self) -> Result<CarrierGauge, Error> {
        let source = match self.counter_file() {
            Some(file) => Source::Counter(file),
            None => Source::Netlink(Socket::routing()?),
        };
        Ok(CarrierGauge {
            index: self.index,
            losses: self.losses,
            source,
        })
    }

    /// `/sys` shows the network namespace of whoever mounted it, which need not be ours.
    fn counter_file(&self) -> Option<File> {
        let path = |file: &str| format!("/sys/class/net/{}/{file}", self.name);
        let counter = File::open(path("carrier_down_count")).ok()?;
        let says = |file, wanted: String| {
            fs::read_to_string(path(file)).is_ok_and(|text| text.trim() == wanted)
        };
        let octets = self
            .hardware_address
            .iter()
            .map(|byte| format!("{byte:02x}"));
        let is_ours = says("ifindex", self.index.to_string())
            && says("address", Vec::from_iter(octets).join(":"));
        is_ours.then_some(counter)
    }
}

/// Tells whether a port has lost carrier, as soon as its driver has said so. The file descriptor
/// is never readable: ask every few milliseconds.
#[derive(Debug)]
pub struct CarrierGauge {
    index: u32,
    losses: u32,
    source: Source,
}

#[derive(Debug)]
enum Source {
    /// Reading it neither calls the driver nor takes the kernel's routing lock, so it never waits.
    Counter(File),
    /// This takes the lock.
    Netlink(Socket),
}

impl CarrierGauge {
    /// Whether carrier was lost since the last call, however briefly. A port that has gone counts
    /// as unchanged, since the kernel is prompt about that.
    pub fn has_dropped(&mut self) -> bool {
        let (before, now) = (self.losses, self.count());
        self.losses = now.unwrap_or(before);
        self.losses != before
    }

    fn count(&mut self) -> Option<u32> {
        match &mut self.source {
            Source::Counter(file) => sysctl::number_in(file),
            Source::Netlink(socket) => {
                let found = socket.query(&link::get(self.index), link::parse);
                Some(found.ok()?.pop()?.carrier_losses)
            }
        }
    }
}

impl AsFd for CarrierGauge {
    fn as_fd(&self) -> BorrowedFd<'_> {
        match &self.source {
            Source::Counter(file) => file.as_fd(),
            Source::Netlink(socket) => socket.as_fd(),
        }
    }
}
