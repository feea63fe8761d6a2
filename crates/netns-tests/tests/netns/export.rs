//! `sidestep lab export`, whose files must bring up routers that the lab has only cabled.

use std::fs;

use sidestep_lab::{Lab, Result};
use sidestep_netns_tests::{network, same, shell, sidestep};

use crate::commands::User;

const SQUARE: &str = "from,to,cost\n=1+1,Zürich West,2\nZürich West,$(c),1\n$(c),d,1\nd,=1+1,1\n";
const FOLDERS: [&str; 4] = ["r1-1-1", "r2-z-rich-west", "r3-c", "r4-d"];

#[test]
fn exported_routers_converge_and_survive_a_cut() -> Result<()> {
    let user = User::with(SQUARE);
    user.types(&["export", "net.txt", "out"], 0);
    let out = user.folder.path().join("out");
    let read = |name: &str| fs::read_to_string(out.join(name)).expect(name);

    let mut blueprint = network(SQUARE);
    blueprint.first_interface = 1;
    let lab = Lab::build(None, blueprint, sidestep())?;
    let undo = "ip address flush scope global; ip link set eth1 down; ip link set eth2 down
        echo 0 >/proc/sys/net/ipv4/ip_forward";
    for (node, folder) in FOLDERS.into_iter().enumerate() {
        shell(&lab, node, undo)?;
        shell(&lab, node, &read(&format!("{folder}/setup.sh")))?;
        lab.start_router_with(node, &read(&format!("{folder}/sidestep.toml")))?;
    }
    lab.converge()?;
    lab.while_frozen(|| {
        lab.cut(&lab.blueprint().between(1, 2)?)?;
        same(lab.lost_pairs()?, [].into())
    })?;

    let (cables, sheet) = (read("sidestep.clab.yml"), read("addresses.csv"));
    assert_eq!(cables.matches("endpoints").count(), 4);
    assert!(cables.contains(r#"["r2-z-rich-west:eth2", "r3-c:eth1"]"#));
    assert!(sheet.contains("'=1+1"), "{sheet}");
    assert!(sheet.contains(",r3-c,eth2,10.0.2.1/24,r4-d\n"), "{sheet}");
    Ok(())
}

#[test]
fn earlier_files_are_never_overwritten() {
    let user = User::with(SQUARE);
    assert!((user.types(&["export", "net.txt", "."], 2)).contains("is not empty"));
}
