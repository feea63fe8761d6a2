//! The thread that asks after the carrier of ports, which Linux may otherwise sit on for a second.

use std::collections::BTreeMap;
use std::io;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::{Duration, Instant};

use sidestep_fib::{CarrierGauge, Lifeline, LinkMonitor, Problem};

use crate::files;
use crate::kernel::Failover;
use crate::privileges::RealTimeThread;

/// The OSPF interfaces that fall with each port.
type Dependents = BTreeMap<u32, Vec<u32>>;

/// What the thread is to watch from now on.
struct Duty {
    interval: Duration,
    dependents: Dependents,
    /// For the ports that it has none for.
    new_gauges: Vec<(u32, CarrierGauge)>,
}

/// The main thread's handle.
pub(crate) struct CarrierWatch {
    thread: RealTimeThread,
    failover: Failover,
    duties: Option<mpsc::Sender<Duty>>,
    /// The interval and interfaces last asked for, while the links are as they were then.
    asked: Option<(Option<Duration>, Vec<u32>)>,
    assigned: (Duration, Dependents),
    problems: Vec<Problem>,
}

impl CarrierWatch {
    pub(crate) fn new(thread: RealTimeThread, failover: Failover) -> Self {
        Self {
            thread,
            failover,
            duties: None,
            asked: None,
            assigned: Default::default(),
            problems: Vec::new(),
        }
    }

    pub(crate) fn has_died(&self) -> bool {
        self.thread.has_ended()
    }

    /// Has the next call to `watch` look at the links again, and try again what has failed.
    pub(crate) fn review(&mut self) {
        self.asked = None;
    }

    pub(crate) fn problems(&self) -> Vec<Problem> {
        self.problems.clone()
    }

    /// Watches the ports under these interfaces, or without an interval none.
    pub(crate) fn watch(
        &mut self,
        interval: Option<Duration>,
        interfaces: Vec<u32>,
        links: &LinkMonitor,
    ) {
        if (self.asked.as_ref()).is_some_and(|asked| (asked.0, &asked.1) == (interval, &interfaces))
        {
            return;
        }
        self.problems.clear();
        let mut duty = Duty {
            interval: interval.unwrap_or_default(),
            dependents: Dependents::new(),
            new_gauges: Vec::new(),
        };
        for &interface in interfaces.iter().filter(|_| interval.is_some()) {
            for port in links.lifelines(interface) {
                self.add(&mut duty, &port, interface);
            }
        }
        self.asked = Some((interval, interfaces));
        let assigned = (duty.interval, duty.dependents.clone());
        let is_idle = assigned.1.is_empty() && self.assigned.1.is_empty();
        if !is_idle && assigned != self.assigned {
            self.assigned = assigned;
            self.hand_over(duty);
        }
    }

    fn add(&mut self, duty: &mut Duty, port: &Lifeline, interface: u32) {
        let index = port.index();
        if !self.assigned.1.contains_key(&index) && !duty.dependents.contains_key(&index) {
            let open = || (port.gauge()).map_err(|e| io::Error::from_raw_os_error(e.os_error()));
            match files::open_sparingly(open) {
                Ok(gauge) => duty.new_gauges.push((index, gauge)),
                Err(error) => return self.problems.push(files::problem("watch a port", &error)),
            }
        }
        duty.dependents.entry(index).or_default().push(interface);
    }

    fn hand_over(&mut self, duty: Duty) {
        let duties = self.duties.get_or_insert_with(|| {
            let ((duties, inbox), failover) = (mpsc::channel(), self.failover.clone());
            self.thread.run(move || keep_watch(&inbox, &failover));
            duties
        });
        // A thread that has died is noticed by `has_died`.
        let _ = duties.send(duty);
    }
}

fn keep_watch(inbox: &mpsc::Receiver<Duty>, failover: &Failover) {
    let mut gauges = BTreeMap::<u32, CarrierGauge>::new();
    let (mut interval, mut dependents) = (Duration::ZERO, Dependents::new());
    let mut began = Instant::now();
    loop {
        // Where asking is slow, as on an emulated processor, it must not take the whole core.
        let rest = interval.max(3 * began.elapsed().min(interval * 8));
        let news = match gauges.is_empty() {
            true => inbox.recv().map_err(RecvTimeoutError::from),
            false => inbox.recv_timeout(rest),
        };
        began = Instant::now();
        match news {
            Ok(duty) => {
                (interval, dependents) = (duty.interval, duty.dependents);
                gauges.extend(duty.new_gauges);
                gauges.retain(|port, _| dependents.contains_key(port));
            }
            Err(RecvTimeoutError::Timeout) => {}
            Err(RecvTimeoutError::Disconnected) => return,
        }
        for (&port, gauge) in &mut gauges {
            if gauge.has_dropped() {
                let interfaces = dependents.get(&port).into_iter().flatten();
                interfaces.for_each(|&interface| failover.lose_carrier(interface, port));
            }
        }
    }
}
