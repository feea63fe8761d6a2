//! Default routes: in NSSAs, in stub areas, and from several routers at once.

use sidestep_lab::Software::{Bird, Frr, Sidestep};
use sidestep_lab::{Lab, Result};
use sidestep_netns_tests::observe::has_routes;
use sidestep_netns_tests::setup::{edit, reload};
use sidestep_netns_tests::{for_each, shell, sidestep};

use crate::scene::{INTERNET, PROVIDER, add_outside_link, areas, frr_version, set_area_kind};
use crate::trace::{at_rest, eventually, has_path};

fn add_default(lab: &Lab, node: usize, metric: u32) -> Result<()> {
    add_outside_link(lab, node)?;
    let line = format!("ip route add default via {PROVIDER} metric {metric}");
    shell(lab, node, &line).map(drop)
}

/// RFC 3101 2.5 (3) and 2.7.
#[test]
fn a_default_from_inside_an_nssa_does_not_loop_at_its_border() {
    const CORE: usize = 0;
    const ABR: usize = 1;
    const MID: usize = 2;
    const EXIT: usize = 3;
    let mut inside = vec![
        (Sidestep, Sidestep),
        (Frr, Sidestep),
        (Bird, Sidestep),
        (Sidestep, Bird),
    ];
    // FRR 10.7 originates no default from inside an NSSA, with either of its commands for one.
    inside.extend((frr_version() <= (10, 3)).then_some((Sidestep, Frr)));
    let cases = inside
        .into_iter()
        .flat_map(|routers| [(true, routers), (false, routers)]);
    for_each(cases, |(summaries, (mid, exit))| {
        let edges = "core abr, abr mid, mid exit";
        let mut blueprint = areas(edges, &[0, 1, 1], &[(MID, mid), (EXIT, exit)]);
        set_area_kind(&mut blueprint, &[ABR, MID, EXIT], "nssa", summaries);
        edit(&mut blueprint, CORE).append("[default-route]\nmetric = 500");
        edit(&mut blueprint, EXIT).append(match exit {
            Bird => "protocol static { ipv4; route 0.0.0.0/0 blackhole { ospf_metric1 = 5; }; }",
            Frr => " default-information originate metric 5 metric-type 1",
            _ => "[default-route]\nmetric-type = 1\nmetric = 5",
        });
        let lab = Lab::build(None, blueprint, sidestep())?;
        add_default(&lab, EXIT, 0)?;
        lab.start_routers()?;
        // Without summaries the border's default is a summary, which beats any external.
        let path = match summaries {
            true => "core abr mid exit (outside)",
            false => "mid abr (no route)",
        };
        at_rest(&lab, || {
            has_path(&lab, "10.255.0.1", "mid abr core")?;
            has_path(&lab, "10.255.0.4", "core abr mid exit")?;
            has_path(&lab, INTERNET, path)
        })?;

        // The border's own default serves once the way out is in the backbone.
        add_default(&lab, CORE, 0)?;
        match exit {
            Bird => shell(&lab, EXIT, "birdc disable static2")?,
            _ => shell(&lab, EXIT, "ip route delete default")?,
        };
        eventually(&lab, || has_path(&lab, INTERNET, "mid abr core (outside)"))
    });
}

#[test]
fn a_site_leaves_the_border_router_that_has_lost_the_backbone() {
    const CORE: usize = 0;
    const NEAR: usize = 1;
    const FAR: usize = 2;
    const SITE: usize = 3;
    let cases = [
        ("stub", false, Sidestep),
        ("stub", false, Frr),
        ("stub", false, Bird),
        ("stub", true, Sidestep),
        ("nssa", false, Sidestep),
        ("nssa", true, Sidestep),
    ];
    for_each(cases, |(kind, summaries, site)| {
        let edges = "core near 1, core far 1, near site 1, far site 10";
        let mut blueprint = areas(edges, &[0, 0, 1, 1], &[(SITE, site)]);
        set_area_kind(&mut blueprint, &[NEAR, FAR, SITE], kind, summaries);
        edit(&mut blueprint, CORE).append("[default-route]");
        let lab = Lab::build(None, blueprint, sidestep())?;
        add_default(&lab, CORE, 0)?;
        lab.start_routers()?;
        let leaves_by = |border: &str| {
            has_path(&lab, INTERNET, &format!("site {border} core (outside)"))?;
            has_path(&lab, "10.255.0.1", &format!("site {border} core"))?;
            has_path(&lab, "10.255.0.4", &format!("core {border} site"))
        };
        eventually(&lab, || leaves_by("near"))?;
        let uplink = lab.blueprint().between(NEAR, CORE)?;
        lab.cut(&uplink)?;
        at_rest(&lab, || leaves_by("far"))?;
        lab.mend(&uplink)?;
        eventually(&lab, || leaves_by("near"))
    });
}

#[test]
fn a_hub_whose_backbone_is_only_its_loopback_serves_its_stubs() -> Result<()> {
    const HUB: usize = 0;
    let mut blueprint = areas("hub frr, hub bird", &[2, 1], &[(1, Frr), (2, Bird)]);
    set_area_kind(&mut blueprint, &[HUB, 2], "stub", false);
    edit(&mut blueprint, HUB)
        .replace("\"lo\"\narea = \"0.0.0.1\"", "\"lo\"\narea = 0")
        .append("[[area]]\nid = 2\nkind = \"stub\"\nsummaries = false");
    edit(&mut blueprint, 1).append(" area 2 stub");
    let lab = Lab::start(blueprint, sidestep())?;
    at_rest(&lab, || {
        has_path(&lab, "10.255.0.3", "frr hub bird")?;
        has_path(&lab, "10.255.0.2", "bird hub frr")
    })
}

/// RFC 2328 16.4 (2) skips a router's own LSAs, and not others' for the same prefix.
#[test]
fn a_router_with_a_route_of_last_resort_follows_a_better_announcement() {
    const SPARE: usize = 0;
    const MAIN: usize = 1;
    const PARTNER: &str = "172.16.0.1";
    for_each([Sidestep, Frr], |main| {
        let mut blueprint = areas("spare main", &[0], &[(MAIN, main)]);
        let announce = |metric| {
            format!(
                "[default-route]\nmetric = {metric}\n\
                 [[redistribute]]\nsource = \"static\"\nmetric = {metric}"
            )
        };
        edit(&mut blueprint, SPARE).append(&announce(100));
        edit(&mut blueprint, MAIN).append(&match main {
            Frr => {
                " default-information originate metric 10\n redistribute kernel metric 10".into()
            }
            _ => announce(10),
        });
        let lab = Lab::build(None, blueprint, sidestep())?;
        let change = |node, verb, metric| {
            let route =
                |prefix| format!("ip route {verb} {prefix} via {PROVIDER} metric {metric}\n");
            shell(
                &lab,
                node,
                &["default", "172.16.0.0/16"].map(route).concat(),
            )
        };
        let both_take = |path| {
            [INTERNET, PARTNER]
                .iter()
                .try_for_each(|to| has_path(&lab, to, path))
        };
        for (node, metric) in [(SPARE, 200), (MAIN, 0)] {
            add_outside_link(&lab, node)?;
            change(node, "add", metric)?;
        }
        lab.start_routers()?;
        at_rest(&lab, || both_take("spare main (outside)"))?;
        change(MAIN, "delete", 0)?;
        eventually(&lab, || both_take("main spare (outside)"))
    });
}

#[test]
fn two_routers_that_always_announce_a_default_do_not_point_at_each_other() -> Result<()> {
    let always = |metric| format!("[default-route]\nalways = true\nmetric = {metric}");
    let mut blueprint = areas("a b, b c", &[0, 0], &[]);
    let dearer = edit(&mut blueprint.clone(), 0).append(&always(20)).text();
    for node in [0, 1] {
        edit(&mut blueprint, node).append(&always(10));
    }
    let lab = Lab::start(blueprint, sidestep())?;
    at_rest(&lab, || {
        has_path(&lab, INTERNET, "c b (no route)")?;
        has_routes(&lab, 0, &[("default", ""), ("10.255.0.2", "10.0.0.2 eth0")])
    })?;
    assert!(reload(&lab, 0, &dearer)?.status.success());
    eventually(&lab, || has_path(&lab, INTERNET, "a b (no route)"))
}
