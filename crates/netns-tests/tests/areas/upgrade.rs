//! Taking over from release 0.1.0. `scripts/test-upgrade` builds it, and runs this.

use std::path::{Path, PathBuf};
use std::process::Command;

use sidestep_lab::Software::{Bird, Frr};
use sidestep_lab::{Blueprint, Error, Lab, Network, Result, Signal};
use sidestep_netns_tests::observe::{await_log, list, outlast_the_dead_interval, with_logs};
use sidestep_netns_tests::setup::edit;
use sidestep_netns_tests::{for_each, same, shell, sidestep};

use crate::authentication::{BIRD_MD5, FRR_MD5, OUR_MD5};
use crate::scene::{areas, frr_version};

const UPGRADED: usize = 0;
const FRR: usize = 1;
const BIRD: usize = 2;
/// It stays at the earlier release.
const OLD: usize = 3;

const OUR_PASSWORD: &str = r#"authentication = { algorithm = "simple", secret = "hush" }"#;
const FRR_PASSWORD: &str = " ip ospf authentication\n ip ospf authentication-key hush";
/// The two kinds of HMAC differ for a secret of this length, so the default must not change.
const LONG_HMAC: &str = r#"authentication = { algorithm = "hmac-sha-256", key-id = 2, secret = "longer than a digest, shorter than a block" }"#;

/// All traffic crosses the router that is upgraded, so a neighbour that gave it up would lose some.
fn star(kind: Network) -> Blueprint {
    let edges = "upgraded frr, upgraded bird, upgraded old";
    let mut blueprint = areas(edges, &[0; 3], &[(FRR, Frr), (BIRD, Bird)]).with_network(kind);
    // Later versions drop the equal sequence numbers of 0.1.0, which needs a password for them.
    let (ours, theirs) = match frr_version() <= (10, 3) {
        true => (OUR_MD5, FRR_MD5),
        false => (OUR_PASSWORD, FRR_PASSWORD),
    };
    edit(&mut blueprint, UPGRADED)
        .interface(0, ours)
        .interface(1, OUR_MD5)
        .interface(2, LONG_HMAC);
    edit(&mut blueprint, FRR)
        .interface(0, theirs)
        .append(" graceful-restart helper enable");
    edit(&mut blueprint, BIRD)
        .interface(1, BIRD_MD5)
        .prepend("debug protocols { events };");
    edit(&mut blueprint, OLD).interface(2, LONG_HMAC);
    blueprint
}

/// Replaces the file as a package manager does, which leaves running programs alone.
fn install(program: &Path, place: &Path) -> Result<()> {
    let status = Command::new("install").args([program, place]).status();
    same(status.map_err(Error::new)?.code(), Some(0))
}

/// An error unless a process in the node runs this very program.
fn runs(lab: &Lab, node: usize, program: &Path) -> Result<()> {
    let search = r#"for process in /proc/[0-9]*; do
                      [ "$process/ns/net" -ef /proc/self/ns/net ] && cmp -s "$process/exe" "$0" && exit
                    done; exit 1"#;
    lab.run(node, &["sh", "-c", search, &program.to_string_lossy()])
        .map(drop)
}

#[test]
#[ignore = "needs SIDESTEP_EARLIER"]
fn todays_daemon_takes_over_without_loss() {
    let earlier = PathBuf::from(std::env::var_os("SIDESTEP_EARLIER").expect("a path"));
    let cases =
        [Network::PointToPoint, Network::Broadcast].map(|kind| [(kind, true), (kind, false)]);
    for_each(cases.concat(), |(kind, planned)| {
        let folder = tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR")).map_err(Error::new)?;
        let installed = folder.path().join("sidestep");
        // The lab itself is run by today's program.
        install(sidestep(), &installed)?;
        let lab = Lab::build(None, star(kind), &installed)?;
        install(&earlier, &installed)?;
        lab.start_routers()?;
        with_logs(&lab, lab.converge())?;
        // Nobody helps a router that has yet to acknowledge a change.
        outlast_the_dead_interval(&lab);
        lab.converge()?;
        runs(&lab, UPGRADED, &earlier)?;

        install(sidestep(), &installed)?;
        let traffic = lab.under_traffic(|| {
            if planned {
                shell(&lab, UPGRADED, "sidestep restart")?;
            } else {
                lab.end_router(UPGRADED, Signal::SIGKILL)?;
                lab.start_router(UPGRADED)?;
            }
            await_log(&lab, UPGRADED, "all adjacencies are back", 1)?;
            outlast_the_dead_interval(&lab);
            lab.converge()
        });
        let traffic = with_logs(&lab, traffic)?;
        runs(&lab, UPGRADED, sidestep())?;
        runs(&lab, OLD, &earlier)?;
        with_logs(&lab, neighbours_noticed_only_a_restart(&lab))?;
        assert_ne!(traffic.sent, 0);
        with_logs(&lab, same(("lost", traffic.lost), ("lost", 0)))?;
        let how = if planned { "restart" } else { "crash" };
        println!(
            "{kind:?} links, after a {how}: all {} packets arrived",
            traffic.sent
        );
        Ok(())
    });
}

fn neighbours_noticed_only_a_restart(lab: &Lab) -> Result<()> {
    for node in [UPGRADED, OLD] {
        for interface in list(lab, node, "interfaces")? {
            let mut reasons = interface["dropped"].as_object().expect("counts").keys();
            // An answer to the grace-LSA may come before its sender's first hello.
            same(
                reasons.find(|reason| *reason != "not from a neighbour"),
                None,
            )?;
        }
    }
    let frr = shell(lab, FRR, "vtysh -c 'show ip ospf graceful-restart helper'")?;
    for (report, success) in [
        (frr, "Successful graceful restart"),
        (lab.log(BIRD)?, "finished graceful restart"),
        (lab.log(OLD)?, "it has withdrawn its request"),
    ] {
        assert!(report.contains(success), "{report}");
    }
    Ok(())
}
