//! Breaking and mending the network.

use std::collections::{BTreeMap, BTreeSet};
use std::thread;
use std::time::{Duration, Instant};

use crate::addressing::bridge_index;
use crate::error::{Context, Result, fail};
use crate::netlink::Netlink;
use crate::sandbox::Place;
use crate::{Blueprint, Lab, wait_for};

const CUT_PORTS: &str = "/run/cut.json";
/// The indexes of a pair of devices in the hub that lead nowhere.
const DECOYS: [u32; 2] = [50, 51];
/// How long the kernel waits between two rounds of carrier changes that are not urgent.
const REST: Duration = Duration::from_millis(1050);
const AFTER_EVENT: Duration = Duration::from_millis(50);

/// Ports as (node, segment).
pub(crate) type Ports = BTreeSet<(usize, usize)>;

/// Ports that fail at the same moment. Collect several faults to make one of them all.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Fault {
    pub(crate) ports: Ports,
    pub(crate) silent: bool,
    pub(crate) first: Option<usize>,
    follows_event: bool,
    /// Routers that count as gone, so that their own traffic is not expected to arrive.
    dead: BTreeSet<usize>,
}

impl Fault {
    /// The same fault with the carrier left up, so that only a timeout can find it.
    pub fn silent(self) -> Self {
        Self {
            silent: true,
            ..self
        }
    }

    /// The same fault, with this node the first to lose carrier.
    ///
    /// All nodes share one kernel, which serves them in turn under one lock. So only the first
    /// switches as soon as a router with a kernel of its own would.
    pub fn first_at(self, node: usize) -> Self {
        Self {
            first: Some(node),
            ..self
        }
    }

    /// The same fault just after another link of the machine has changed, as a container's may at
    /// any time. The kernel then sits on a [physical](crate::Segment::physical) port's loss.
    pub fn after_another_event(self) -> Self {
        Self {
            follows_event: true,
            ..self
        }
    }

    /// Whether both nodes outlive it.
    pub(crate) fn spares(&self, (from, to): (usize, usize)) -> bool {
        !self.dead.contains(&from) && !self.dead.contains(&to)
    }

    /// The nodes that it touches, each once.
    pub fn nodes(&self) -> BTreeSet<usize> {
        self.ports.iter().map(|&(node, _)| node).collect()
    }
}

impl FromIterator<Self> for Fault {
    fn from_iter<I: IntoIterator<Item = Self>>(faults: I) -> Self {
        faults.into_iter().fold(Self::default(), |mut all, fault| {
            all.ports.extend(fault.ports);
            all.dead.extend(fault.dead);
            all.silent |= fault.silent;
            all.follows_event |= fault.follows_event;
            all
        })
    }
}

impl Blueprint {
    /// The node's cable to a segment. A link fails at both ends, and a LAN only for this node.
    pub fn cable(&self, node: usize, segment: usize) -> Fault {
        let ports = match &self.segments[segment].ports[..] {
            [a, b] => [(a.node, segment), (b.node, segment)].into(),
            _ => [(node, segment)].into(),
        };
        Fault {
            ports,
            ..Fault::default()
        }
    }

    /// Every router's every cable, each once, in the order of the segments.
    pub fn cables(&self) -> Vec<Fault> {
        let on = |segment| {
            self.router_ports(segment)
                .map(move |port| self.cable(port.node, segment))
        };
        let mut cables: Vec<_> = (0..self.segments.len()).flat_map(on).collect();
        cables.dedup();
        cables
    }

    /// The loss of a router, which to the others is that of all its cables.
    pub fn router(&self, node: usize) -> Fault {
        let cables = self
            .ports_of(node)
            .map(|(segment, _)| self.cable(node, segment));
        Fault {
            dead: [node].into(),
            ..cables.collect()
        }
    }

    /// The failure of each shared-risk group, by its number.
    pub fn risk_groups(&self) -> BTreeMap<u32, Fault> {
        let mut groups = BTreeMap::<u32, Fault>::new();
        for (index, segment) in self.segments.iter().enumerate() {
            for port in &segment.ports {
                for &group in &port.risk_groups {
                    let cable = self.cable(port.node, index);
                    groups.entry(group).or_default().ports.extend(cable.ports);
                }
            }
        }
        groups
    }

    /// Whether some router loses a neighbour and keeps its carrier, as on a LAN.
    pub fn is_hidden(&self, fault: &Fault) -> bool {
        let has_witness = |&(_, segment): &(usize, usize)| {
            self.router_ports(segment)
                .any(|port| !fault.ports.contains(&(port.node, segment)))
        };
        fault.silent || fault.ports.iter().any(has_witness)
    }

    /// All the cables from `a` that lead straight to `b`.
    pub fn between(&self, a: usize, b: usize) -> Result<Fault> {
        let shared = self.ports_of(a).filter(|&(segment, _)| {
            a != b
                && self.segments[segment]
                    .ports
                    .iter()
                    .any(|port| port.node == b)
        });
        let fault: Fault = shared.map(|(segment, _)| self.cable(a, segment)).collect();
        if fault.ports.is_empty() {
            let ports = self
                .ports_of(a)
                .flat_map(|(segment, _)| &self.segments[segment].ports);
            let others = ports.filter(|port| port.node != a);
            let neighbours: BTreeSet<_> = others.map(|port| &self.nodes[port.node].name).collect();
            let (a, b) = (&self.nodes[a].name, &self.nodes[b].name);
            fail!(
                "no link joins {a:?} to {b:?}; the neighbours of {a:?} are {:?}",
                Vec::from_iter(neighbours)
            );
        }
        Ok(fault)
    }

    /// The names of the nodes that the fault touches.
    pub fn ends(&self, fault: &Fault) -> Vec<&str> {
        let nodes = fault.nodes().into_iter();
        nodes.map(|node| self.nodes[node].name.as_str()).collect()
    }
}

impl Lab {
    /// Makes the fault happen, and returns when the kernel has acted on each lost carrier.
    pub fn cut(&self, fault: &Fault) -> Result<()> {
        self.cut_timed(fault)?;
        if fault.follows_event {
            // Asking would cut the kernel's rest short.
            thread::sleep(REST);
        }
        self.await_carrier_loss(fault)
    }

    /// The kernel leaves a lost carrier to a thread of its own, which a busy machine holds up.
    pub(crate) fn await_carrier_loss(&self, fault: &Fault) -> Result<()> {
        for &(node, segment) in fault.ports.iter().filter(|_| !fault.silent) {
            let kernel = Netlink::open(&self.sandbox, Place::Node(node))?;
            wait_for("the loss of carrier", || {
                match kernel.is_running(self.blueprint.interface_index(node, segment)) {
                    Ok(false) => Ok(()),
                    other => fail!("{:?} has not seen it: {other:?}", self.name(node)),
                }
            })?;
        }
        Ok(())
    }

    /// Makes the fault happen, and returns the moment at which the kernel was asked to. It does not
    /// wait, because asking after a link hurries the kernel, and would flatter a measurement.
    pub(crate) fn cut_timed(&self, fault: &Fault) -> Result<Instant> {
        let hub = Netlink::open(&self.sandbox, Place::Hub)?;
        let cables = self.cable_indexes(fault);
        self.record(self.cut_ports()?.union(&fault.ports))?;
        if fault.follows_event {
            self.stir(&hub)?;
        }
        let began = Instant::now();
        let done = if fault.silent {
            cables
                .iter()
                .try_for_each(|&cable| hub.set_bridge(cable, None))
        } else {
            let mut ports = fault.ports.iter().zip(&cables);
            let first = ports.find(|((node, _), _)| Some(*node) == fault.first);
            first
                .map_or(Ok(()), |(_, &cable)| hub.set_down(cable))
                .and_then(|()| hub.switch_together(&cables, false))
        };
        done.map(|()| began).trying_to("cut a link")
    }

    /// Has the kernel act on a carrier that nobody uses, which starts its second of rest.
    fn stir(&self, hub: &Netlink) -> Result<()> {
        let own = self.sandbox.namespace(Place::Hub, "net")?;
        let [near, far] = DECOYS.map(|index| (index, format!("decoy{index}")));
        // Its second before may not have run out, and a prompt event does not start another.
        thread::sleep(REST);
        let made = (hub.is_running(DECOYS[0]).map(drop)).or_else(|_| hub.add_veth(near, far, &own));
        made.and_then(|()| DECOYS.into_iter().try_for_each(|index| hub.set_up(index)))
            .and_then(|()| hub.set_down(DECOYS[0]))
            .trying_to("cause a link event")?;
        thread::sleep(AFTER_EVENT);
        Ok(())
    }

    /// Undoes a fault, whether it was silent or not.
    pub fn mend(&self, fault: &Fault) -> Result<()> {
        let hub = Netlink::open(&self.sandbox, Place::Hub)?;
        let cables = self.cable_indexes(fault);
        let bridges = fault
            .ports
            .iter()
            .map(|&(_, segment)| bridge_index(segment));
        bridges
            .zip(&cables)
            .try_for_each(|(bridge, &cable)| hub.set_bridge(cable, Some(bridge)))
            .and_then(|()| hub.switch_together(&cables, true))
            .trying_to("mend a link")?;
        self.record(self.cut_ports()?.difference(&fault.ports))
    }

    /// Kept in the lab, because one command may cut and another wait for the result.
    pub(crate) fn cut_ports(&self) -> Result<Ports> {
        serde_json::from_str(&self.sandbox.read(Place::Hub, CUT_PORTS)?)
            .trying_to("recall what is cut")
    }

    pub(crate) fn record<'a>(
        &self,
        cut: impl IntoIterator<Item = &'a (usize, usize)>,
    ) -> Result<()> {
        let text = serde_json::json!(Vec::from_iter(cut)).to_string();
        self.sandbox.write(Place::Hub, CUT_PORTS, &text)
    }

    fn cable_indexes(&self, fault: &Fault) -> Vec<u32> {
        let ports = fault.ports.iter();
        ports
            .map(|&(node, segment)| self.blueprint.cable_index(node, segment))
            .collect()
    }
}
