//! A design as FRR's files, and as a running lab. Sidestep gets its files from the import.

use sidestep_lab::{Blueprint, Lab, Network, Result, Software, wait_for};
use sidestep_netns_tests::setup::{edit, import};
use sidestep_netns_tests::{same, sidestep};

use crate::design::{Area, DefaultRoute, Design, Metric};

impl Design {
    pub(crate) fn start(&self, software: Software) -> Result<Lab> {
        let lab = Lab::build(None, self.blueprint(software), sidestep())?;
        let files = self.frr_files();
        for router in 0..self.routers.len() {
            for route in self.kernel_routes(router) {
                lab.run(router, &Vec::from_iter(route.split(' ')))?;
            }
            let file = files.configuration(router);
            let is_late = |line| is_virtual_link(line) || is_announcement(line);
            let file = match software {
                Software::Frr => {
                    (file.split_inclusive('\n').filter(|line| !is_late(line))).collect()
                }
                _ => import(&lab, router, &file)?,
            };
            lab.start_router_with(router, &file)?;
        }
        if software == Software::Frr {
            self.type_late_lines(&lab)?;
        }
        Ok(lab)
    }

    fn type_late_lines(&self, lab: &Lab) -> Result<()> {
        let routers = || 0..self.routers.len();
        let lines = |router, is_due: fn(&str) -> bool| {
            let lines = self.ospf_lines(router).into_iter();
            Vec::from_iter(lines.filter(|line| is_due(line)))
        };
        for router in routers() {
            await_neighbours(lab, router, "eth", 1)?;
            for line in lines(router, is_virtual_link) {
                wait_for("FRR to take a virtual link", || {
                    // By this rule a router needs no backbone to be a border router.
                    type_line(lab, router, &line).or_else(|why| {
                        type_line(lab, router, "ospf abr-type standard").and(Err(why))
                    })
                })?;
            }
        }
        for router in routers() {
            await_neighbours(lab, router, "VLINK", lines(router, is_virtual_link).len())?;
            type_line(lab, router, "ospf abr-type cisco")?;
        }
        routers().try_for_each(|router| {
            let announcements = lines(router, is_announcement);
            (announcements.iter()).try_for_each(|line| type_line(lab, router, line))
        })
    }

    fn blueprint(&self, software: Software) -> Blueprint {
        let mut blueprint = Blueprint::default();
        for number in 1..=self.routers.len() {
            blueprint.add_node(&format!("r{number}"), Some(software));
        }
        for link in &self.links {
            let network = match link.ports.len() {
                2 => Network::PointToPoint,
                _ => Network::Broadcast,
            };
            let segment = blueprint.add_segment(network, &link.ports);
            blueprint.segments[segment].area = link.area as u32;
        }
        blueprint
    }

    fn frr_files(&self) -> Blueprint {
        let mut blueprint = self.blueprint(Software::Frr);
        for (number, router) in self.routers.iter().enumerate() {
            let loopback = |area| format!("interface lo\n ip ospf area 0.0.0.{area}\n");
            let lowest = *self.areas_of(number).first().expect("a link");
            let mut file = edit(&mut blueprint, number);
            let wanted = router.loopback_area.map(loopback).unwrap_or_default();
            file.replace(&loopback(lowest), &wanted);
            for line in self.ospf_lines(number) {
                file.append(&format!(" {line}"));
            }
        }
        blueprint
    }

    /// What goes under `router ospf`.
    pub(crate) fn ospf_lines(&self, number: usize) -> Vec<String> {
        let router = &self.routers[number];
        let areas = self.areas_of(number).into_iter();
        let mut lines = Vec::from_iter(areas.flat_map(|area| self.area_lines(number, area)));
        for range in &router.ranges {
            let option = match (range.is_advertised, range.cost) {
                (false, _) => " not-advertise".into(),
                (true, Some(cost)) => format!(" cost {cost}"),
                (true, None) => String::new(),
            };
            lines.push(format!(
                "area {} range {}{option}",
                range.area, range.prefix
            ));
        }
        for link in &self.virtual_links {
            if let Some(end) = link.ends.iter().position(|&end| end == number) {
                lines.push(format!(
                    "area {} virtual-link 10.255.0.{} \
                     hello-interval 1 retransmit-interval 1 dead-interval 4",
                    link.transit_area,
                    link.ends[1 - end] + 1
                ));
            }
        }
        let Metric { is_type_1, value } = router.metric;
        let metric = format!(
            "metric {value} metric-type {}",
            if is_type_1 { 1 } else { 2 }
        );
        if !router.externals.is_empty() {
            lines.push(format!("redistribute kernel {metric}"));
        }
        lines.extend(router.default_route.map(|when| match when {
            DefaultRoute::Always => format!("default-information originate always {metric}"),
            DefaultRoute::Conditional { .. } => format!("default-information originate {metric}"),
        }));
        lines
    }

    fn area_lines(&self, router: usize, area: usize) -> Vec<String> {
        let (kind, summaries) = match self.areas[area] {
            Area::Normal => return Vec::new(),
            Area::Stub { summaries } => ("stub", summaries),
            Area::Nssa { summaries } => ("nssa", summaries),
        };
        if !self.is_border(router) {
            return vec![format!("area {area} {kind}")];
        }
        let option = if summaries { "" } else { " no-summary" };
        let cost = self.routers[router].default_cost;
        vec![
            format!("area {area} {kind}{option}"),
            format!("area {area} default-cost {cost}"),
        ]
    }

    /// The commands that give a router something to announce.
    pub(crate) fn kernel_routes(&self, number: usize) -> Vec<String> {
        let router = &self.routers[number];
        let externals = router.externals.iter().map(|route| match route.gateway {
            Some(gateway) => format!("ip route add {} via {gateway}", route.prefix),
            None => format!("ip route add blackhole {}", route.prefix),
        });
        let has_default =
            router.default_route == Some(DefaultRoute::Conditional { is_present: true });
        let default = has_default.then(|| "ip route add blackhole default".into());
        externals.chain(default).collect()
    }
}

/// FRR 10.7 refuses one until it has become a border router, which is after it has read its file.
fn is_virtual_link(line: &str) -> bool {
    line.contains("virtual-link")
}

/// FRR leaves type-4 LSAs out of the database exchange on a virtual link, so they must come after.
fn is_announcement(line: &str) -> bool {
    line.contains("redistribute") || line.contains("default-information")
}

fn type_line(lab: &Lab, router: usize, line: &str) -> Result<()> {
    let words = ["vtysh", "-c", "configure", "-c", "router ospf", "-c", line];
    lab.run(router, &words).map(drop)
}

fn await_neighbours(lab: &Lab, router: usize, interface: &str, wanted: usize) -> Result<()> {
    wait_for("FRR's adjacencies", || {
        let table = lab.run(router, &["vtysh", "-c", "show ip ospf neighbor"])?;
        let is_full = |line: &&str| line.contains("Full") && line.contains(interface);
        same(table.lines().filter(is_full).count().min(wanted), wanted)
    })
}
