//! What the routers cost, and the packets that loop in them, from the kernel's own accounts.

use std::collections::BTreeMap;
use std::fs;
use std::os::unix::fs::MetadataExt;
use std::time::Duration;

use nix::time::clock_getcpuclockid;
use nix::unistd::Pid;

use crate::Lab;
use crate::error::{Context, Error, Result, fail};
use crate::sandbox::Place;

/// The processes of each router that is measured.
pub(super) struct Processes(Vec<Vec<Pid>>);

impl Processes {
    /// Finds them by their network namespaces, in which nothing else may be running.
    pub(super) fn of(lab: &Lab) -> Result<Self> {
        let mut by_namespace = BTreeMap::<u64, Vec<Pid>>::new();
        for entry in fs::read_dir("/proc").trying_to("list processes")?.flatten() {
            if let Ok(pid) = entry.file_name().to_string_lossy().parse()
                && let Ok(namespace) = fs::metadata(entry.path().join("ns/net"))
            {
                let processes = by_namespace.entry(namespace.ino()).or_default();
                processes.push(Pid::from_raw(pid));
            }
        }
        let of_router = |node| {
            let namespace = lab.sandbox.namespace(Place::Node(node), "net")?.metadata();
            match by_namespace.remove(&namespace.trying_to("identify a router")?.ino()) {
                Some(processes) => Ok(processes),
                None => fail!("/proc shows no process of {:?}", lab.name(node)),
            }
        };
        let routers = lab.blueprint.contestants().map(of_router);
        routers.collect::<Result<_>>().map(Self)
    }

    /// The processor time that each router has used, its own and the kernel's on its behalf.
    pub(super) fn cpu(&self) -> Result<Vec<Duration>> {
        self.sum(|pid| {
            let time = clock_getcpuclockid(pid).and_then(|clock| clock.now());
            time.map(Duration::from).trying_to("read a router's clock")
        })
    }

    /// Each router's proportional set size in bytes, which splits shared pages among their users.
    pub(super) fn memory(&self) -> Result<Vec<u64>> {
        self.sum(|pid| {
            let path = format!("/proc/{pid}/smaps_rollup");
            let text = fs::read_to_string(&path).trying_to(format_args!("read {path}"))?;
            let mut words = text.split_whitespace().skip_while(|&word| word != "Pss:");
            let kibibytes = words.nth(1).unwrap_or_default().parse::<u64>();
            Ok(1024 * kibibytes.trying_to(format_args!("understand {path}"))?)
        })
    }

    fn sum<T: std::iter::Sum>(&self, figure: impl Fn(Pid) -> Result<T>) -> Result<Vec<T>> {
        let total = |router: &Vec<Pid>| router.iter().map(|&pid| figure(pid)).sum();
        self.0.iter().map(total).collect()
    }
}

impl Lab {
    /// The processor time that each router has used so far, in the order of the nodes.
    pub fn processor_times(&self) -> Result<Vec<Duration>> {
        Processes::of(self)?.cpu()
    }

    /// How many packets have run out of hops. The lab's links have no delay, so one that loops does.
    pub(super) fn expired_packets(&self) -> Result<u64> {
        let in_router = |node| {
            let counters = self.read(node, "/proc/thread-self/net/snmp")?;
            let mut lines = counters.lines().map(str::split_whitespace);
            let count = (lines.next().zip(lines.next())).and_then(|(names, values)| {
                let (_, value) = names.zip(values).find(|&(name, _)| name == "InHdrErrors")?;
                value.parse::<u64>().ok()
            });
            count.ok_or(Error::new("cannot understand /proc/net/snmp"))
        };
        self.blueprint.routers().map(in_router).sum()
    }
}
