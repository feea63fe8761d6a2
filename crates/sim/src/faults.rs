//! What can be done to a running network.

use std::time::Duration;

use ipnet::Ipv4Net;
use sidestep_config::Config;
use sidestep_router::{DrainTarget, Endpoint, ForeignRoute, Transmit};
use sidestep_wire::{ALL_SPF_ROUTERS, AreaId, Body, Lsa, Packet};

use crate::{Layout, Sim};

/// How long the daemon waits for its last words to be acknowledged.
const FAREWELL: Duration = Duration::from_millis(1500);

/// Something that is wrong with the wires.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Damage {
    /// A wire has no carrier anywhere.
    Cut(usize),
    /// One router's port has no carrier; the others on the wire notice nothing.
    Unplugged {
        /// The wire.
        wire: usize,
        /// The router.
        router: usize,
    },
    /// A wire drops everything, and keeps its carrier.
    Silent(usize),
    /// A wire drops what one router sends.
    OneWay {
        /// The wire.
        wire: usize,
        /// The router that is not heard.
        router: usize,
    },
}

impl Sim {
    pub(crate) fn has_carrier(&self, wire: usize, router: usize) -> bool {
        let harmful = [Damage::Cut(wire), Damage::Unplugged { wire, router }];
        !self.damage.iter().any(|damage| harmful.contains(damage))
    }

    pub(crate) fn carries(&self, wire: usize, router: usize, to: usize) -> bool {
        let harmful = [Damage::Silent(wire), Damage::OneWay { wire, router }];
        self.has_carrier(wire, router)
            && self.has_carrier(wire, to)
            && !self.damage.iter().any(|damage| harmful.contains(damage))
    }

    /// A kernel takes no next hop on a port without carrier.
    pub(crate) fn drop_dead_hops(&mut self, router: usize) {
        for damage in &self.damage {
            if let Damage::Cut(wire) | Damage::Unplugged { wire, .. } = *damage
                && !self.has_carrier(wire, router)
            {
                self.machines[router]
                    .kernel
                    .drop_hops(Layout::port_index(wire), None);
            }
        }
    }

    /// Takes a wire's carrier away.
    pub fn cut(&mut self, wire: usize) {
        self.harm(Damage::Cut(wire));
    }

    /// Adds damage.
    pub fn harm(&mut self, damage: Damage) {
        self.set_damage([&self.damage[..], &[damage]].concat());
    }

    /// Undoes all damage.
    pub fn mend(&mut self) {
        self.set_damage(Vec::new());
    }

    pub(crate) fn set_damage(&mut self, damage: Vec<Damage>) {
        let wires = self.layout.wires.iter().enumerate();
        let ports =
            wires.flat_map(|(wire, on)| on.routers.iter().map(move |&router| (wire, router)));
        let mut ports: Vec<_> = ports.map(|(w, r)| (w, r, self.has_carrier(w, r))).collect();
        self.damage = damage;
        ports.retain(|&(wire, router, had)| had != self.has_carrier(wire, router));
        // Every kernel has switched before any daemon hears of it.
        for &(wire, router, _) in &ports {
            self.machines[router]
                .kernel
                .drop_hops(Layout::port_index(wire), None);
        }
        for (wire, router, had) in ports {
            self.check_forwarding_from(router);
            let port = self.layout.port(wire, router, !had);
            self.tell(router, |router, now| router.handle_link(now, port));
        }
    }

    /// Ends a daemon without warning. Its kernel goes on forwarding.
    pub fn kill(&mut self, router: usize) {
        self.machines[router].process = None;
    }

    /// Ends a daemon and empties its kernel, as a reboot does.
    pub fn power_off(&mut self, router: usize) {
        self.kill(router);
        self.machines[router].kernel = Default::default();
        self.machines[router].highest_sequence = 0;
    }

    /// Ends a daemon as SIGTERM does.
    pub fn stop(&mut self, router: usize) {
        self.tell(router, |router, _| router.begin_shutdown());
        self.run_for(FAREWELL);
        self.tell(router, |router, _| router.say_goodbye());
        self.power_off(router);
    }

    /// Ends a daemon as a planned restart does.
    pub fn hand_over(&mut self, router: usize) {
        self.tell(router, |router, now| router.begin_restart(now));
        self.run_for(FAREWELL);
        self.kill(router);
    }

    /// Reloads a changed configuration.
    pub fn reconfigure(&mut self, router: usize, change: impl FnOnce(&mut Config)) {
        change(&mut self.layout.configs[router]);
        let config = self.layout.configs[router].clone();
        self.tell(router, |router, now| router.handle_config(now, config));
    }

    /// Reloads with a new cost for one port.
    pub fn set_cost(&mut self, wire: usize, router: usize, cost: u16) {
        self.reconfigure(router, |config| {
            let ports = config.interfaces.iter_mut();
            ports
                .filter(|port| port.name == Layout::port_name(wire))
                .for_each(|port| port.cost = Some(cost));
        });
    }

    /// Adds other programs' routes to a router's kernel, or removes them.
    pub fn set_foreign(
        &mut self,
        router: usize,
        prefixes: &[Ipv4Net],
        route: Option<ForeignRoute>,
    ) {
        let foreign = &mut self.machines[router].foreign;
        for &prefix in prefixes {
            match route {
                Some(route) => foreign.insert(prefix, route),
                None => foreign.remove(&prefix),
            };
        }
        self.tell(router, |router, _| {
            prefixes
                .iter()
                .for_each(|&prefix| router.handle_foreign_route(prefix, route));
        });
    }

    /// Gives a foreign route a higher metric than the daemon's routes have, or a lower.
    pub fn set_floating(&mut self, router: usize, prefix: Ipv4Net, floats: bool) {
        let floating = &mut self.machines[router].floating;
        match floats {
            true => floating.insert(prefix),
            false => floating.remove(&prefix),
        };
    }

    /// Drains a router's port, or with no wire the whole router, or brings the traffic back.
    pub fn set_drain(&mut self, router: usize, wire: Option<usize>, drained: bool) {
        let target = wire.map(Layout::port_name).map(DrainTarget::Interface);
        let mut is_in_force = false;
        self.tell(router, |router, _| {
            let outcome = router.handle_drain(target.unwrap_or(DrainTarget::Router), drained);
            is_in_force = drained && outcome.is_ok();
        });
        match is_in_force {
            true => self.machines[router].drains.insert(wire),
            false => self.machines[router].drains.remove(&wire),
        };
    }

    /// Floods LSAs on a wire, as if this router had.
    pub fn forge(&mut self, wire: usize, router: usize, lsas: Vec<Lsa>) {
        let packet = Packet {
            router_id: self.layout.configs[router].router_id,
            area: (self.layout.settings(wire, router)).map_or(AreaId::BACKBONE, |port| port.area),
            body: Body::Update(lsas),
        };
        let from = Endpoint {
            interface: Layout::port_index(wire),
            address: self.layout.address(wire, router).addr(),
        };
        let (to, bytes) = (ALL_SPF_ROUTERS, packet.encode(None));
        self.send(router, false, Transmit { from, to, bytes });
    }
}
