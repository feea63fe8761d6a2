//! `sidestep lab`, as an ordinary user types it.

use std::fs::{self, Permissions};
use std::os::unix::fs::PermissionsExt;
use std::os::unix::process::CommandExt;
use std::process::{Command, Stdio};

use nix::sys::signal::kill;
use nix::unistd::{Pid, geteuid};
use serde_json::{Value, json};
use sidestep_lab::{Lab, Result, Signal, wait_for};
use sidestep_netns_tests::{RING, for_each, network, same, sidestep};
use tempfile::TempDir;

const NOBODY: u32 = 65534;

/// Someone without privileges, in a folder that holds just the binary and a topology.
pub(crate) struct User {
    pub(crate) folder: TempDir,
}

impl User {
    pub(crate) fn with(topology: &str) -> Self {
        let folder = TempDir::new().expect("a temporary folder");
        fs::set_permissions(&folder, Permissions::from_mode(0o777)).expect("an open folder");
        fs::write(folder.path().join("net.txt"), topology).expect("a topology file");
        // A file that this process had open for writing could not be run while another test forks.
        let copied = Command::new("install")
            .arg(sidestep())
            .arg(folder.path())
            .status();
        assert!(copied.expect("install runs").success());
        Self { folder }
    }

    pub(crate) fn command(&self, words: &[&str]) -> Command {
        let folder = self.folder.path();
        let mut command = Command::new(folder.join("sidestep"));
        command.arg("lab").args(words).current_dir(folder);
        command.envs(["SIDESTEP_LAB", "HOME", "TMPDIR"].map(|name| (name, folder)));
        if geteuid().is_root() {
            command.uid(NOBODY).gid(NOBODY);
        }
        command
    }

    /// All that the command prints, given that it ends with this status.
    #[track_caller]
    pub(crate) fn types(&self, words: &[&str], status: i32) -> String {
        let output = self.command(words).output().expect("sidestep runs");
        let [out, errors] =
            [output.stdout, output.stderr].map(|text| String::from_utf8(text).expect("UTF-8"));
        assert_eq!(
            output.status.code(),
            Some(status),
            "{words:?}: {out}{errors}"
        );
        if status == 2 { errors } else { out }
    }

    #[track_caller]
    fn json(&self, words: &[&str], status: i32) -> Value {
        serde_json::from_str(&self.types(&[words, &["--json"]].concat(), status)).expect("JSON")
    }
}

impl Drop for User {
    fn drop(&mut self) {
        let _ = self.command(&["down"]).output();
    }
}

#[test]
fn an_ordinary_user_runs_a_mixed_lab_with_odd_names() {
    let odd = "../Saint-Étienne/$(x)".repeat(5);
    let user = User::with(&format!("a b\nb c\nc {odd}\n{odd} a\n"));
    let up = user.json(&["up", "net.txt", "--frr", "b", "--bird", "c"], 0);
    assert_eq!(
        up["routers"][3],
        json!({"name": odd, "address": "10.255.0.4", "software": "sidestep"})
    );
    assert!(user.types(&["up", "net.txt"], 2).contains("already up"));

    assert!(
        user.types(&["exec", &odd, "--", "sidestep", "show", "neighbors"], 0)
            .contains("Full")
    );
    assert!(
        user.types(
            &["exec", "b", "--", "vtysh", "-c", "show ip ospf neighbor"],
            0
        )
        .contains("Full")
    );
    assert!(
        user.types(
            &["exec", "c", "--", "birdc", "show", "ospf", "neighbors"],
            0
        )
        .contains("Full")
    );
    assert_eq!(
        user.types(&["exec", "a", "--", "ip", "route", "show", "default"], 0),
        ""
    );
    user.types(&["exec", "a", "--", "sh", "-c", "exit 7"], 7);
    assert!(user.types(&["cut", "a", "B"], 2).contains("nearest"));
    assert!(user.types(&["cut", "a", "c"], 2).contains("no link joins"));

    user.types(&["cut", "a", "b", "--wait"], 0);
    for router in ["a", "b"] {
        assert!(
            user.types(&["exec", router, "--", "ip", "link", "show", "eth0"], 0)
                .contains("NO-CARRIER")
        );
    }
    assert_eq!(user.json(&["probe"], 0), json!({"pairs": 12, "lost": []}));
    user.types(&["cut", "a", &odd], 0);
    assert_eq!(
        user.json(&["probe", "a", "c", "--duration", "50ms"], 1)["stream"]["recovered"],
        false
    );
    user.types(&["mend", "a", &odd, "--wait"], 0);
    assert_eq!(
        user.json(&["probe", "a", "b", "--duration", "50ms"], 0)["stream"]["lost"],
        0
    );

    user.types(&["down"], 0);
    assert!(user.types(&["probe"], 2).contains("sidestep lab up"));
}

#[test]
fn a_drill_fails_on_a_bridge_and_only_there() {
    let user = User::with("a b\nb c\nc d\nd e\ne a\na leaf\n");
    let drill = user.json(&["drill", "net.txt"], 1);
    let cuts = drill["cuts"].as_array().expect("cuts");
    let count = |cut: &Value, pairs: &str| cut[pairs].as_array().expect("pairs").len();
    assert_eq!(
        Vec::from_iter(cuts.iter().map(|cut| count(cut, "lost"))),
        [0, 0, 0, 0, 0, 10]
    );
    assert!(cuts.iter().all(|cut| cut["lost"] == cut["predicted_lost"]));
    assert_eq!(
        (&cuts[0]["backup"], &cuts[5]["backup"]),
        (&json!("tunnel"), &json!("none"))
    );
}

#[test]
fn a_drill_fails_routers_groups_and_silent_links() {
    let triangle = "from,to,srlg\na,b,7\nb,c,7\nc,a,\n";
    let cases = [
        (
            &["--fail", "router", "--protect", "node"][..],
            0,
            json!([0, 0, 0]),
        ),
        (&["--fail", "group"], 1, json!([4])),
        (&["--fail", "silent", "--bfd", "300ms"], 0, json!([0, 0, 0])),
    ];
    for_each(cases, |(options, status, lost)| {
        let drill = User::with(triangle).json(&[&["drill", "net.txt"], options].concat(), status);
        let cuts = drill["cuts"].as_array().expect("cuts");
        assert!(
            cuts.iter().all(|cut| cut["surprises"] == json!([])),
            "{drill}"
        );
        let counts = cuts
            .iter()
            .filter_map(|cut| cut["lost"].as_array().map(Vec::len));
        same(counts.collect(), lost)
    });
}

#[test]
fn options_that_cannot_work_are_refused() {
    let user = User::with(RING);
    for (options, remedy) in [
        (["--fail", "group"], "srlg"),
        (["--target", "99.9"], "write 99.9%"),
        (["--failure-probability", "1"], "below 1"),
        (["--bfd", "10500us"], "whole milliseconds"),
    ] {
        let error = user.types(&[&["drill", "net.txt"][..], &options].concat(), 2);
        assert!(error.contains(remedy), "{error}");
    }
}

#[test]
fn an_idle_network_is_heard_beside_frr() {
    let words = ["idle", "net.txt", "--bfd", "500ms", "--duration", "2s"];
    let idle = User::with("a b\n").json(&words, 0);
    for (index, software) in ["sidestep", "frr"].into_iter().enumerate() {
        let count = &idle["networks"][index];
        assert_eq!(
            (&count["software"], &count["sessions"]),
            (&json!(software), &json!(1))
        );
        assert!(count["packets"].as_u64() > Some(0), "{idle}");
    }
}

#[test]
fn an_outage_is_timed_on_the_links_that_lead_to_the_externals() {
    let user = User::with("a b\nb c\nc a\n");
    let words = [
        "outage",
        "net.txt",
        "--externals",
        "100",
        "--cuts",
        "3",
        "--limit",
        "1min",
    ];
    let outage = user.json(&words, 0);
    let cuts = outage["cuts"].as_array().expect("cuts");
    let links: Value = cuts.iter().map(|cut| cut["link"].clone()).collect();
    assert_eq!(links, json!([["a", "b"], ["a", "c"], ["a", "b"]]));
    assert!(cuts.iter().all(|cut| cut["stream"]["recovered"] == true));
}

#[test]
fn the_demo_needs_nothing_but_the_binary() {
    let user = User::with("");
    let output = user
        .command(&["demo", "--json"])
        .env("PATH", "")
        .output()
        .expect("sidestep runs");
    assert!(
        output.status.success(),
        "{}",
        String::from_utf8_lossy(&output.stderr)
    );
    let demo: Value = serde_json::from_slice(&output.stdout).expect("JSON");
    let cuts = demo["cuts"].as_array().expect("cuts");
    assert_eq!(cuts.len(), 14);
    assert!(
        cuts.iter()
            .all(|cut| cut["backup"] != "none" && cut["protected"]["recovered"] == true)
    );
}

#[test]
fn nothing_is_left_after_a_signal() {
    for_each([Signal::SIGINT, Signal::SIGKILL], |signal| {
        let user = User::with(RING);
        let mounts = || fs::read_to_string("/proc/self/mounts").expect("the mount table");
        let mounts_before = mounts();
        let mut command = user.command(&["drill", "net.txt", "--frr", "e", "--bird", "f"]);
        let mut drill = command
            .stderr(Stdio::null())
            .spawn()
            .expect("sidestep runs");
        let processes = wait_for("the last router to start", || {
            let family = descendants(drill.id());
            same(
                family.iter().any(|&pid| status(pid).contains("(bird)")),
                true,
            )
            .map(|()| family)
        });

        kill(Pid::from_raw(drill.id().cast_signed()), signal).expect("a signal");
        drill.wait().expect("an exit status");
        let processes = processes?;
        assert!(processes.len() >= 10, "three supervisors and seven daemons");

        // Namespaces have no names here, so they go with the last process in them.
        let is_running = |pid: &&u32| !status(**pid).is_empty() && !status(**pid).contains(") Z ");
        wait_for("every process to end", || {
            same(processes.iter().find(is_running), None)
        })?;
        assert_eq!(mounts(), mounts_before);
        same(fs::read_dir(&user.folder).expect("the folder").count(), 2)
    });
}

#[test]
fn a_machine_that_forbids_namespaces_is_told_the_remedy() -> Result<()> {
    let lab = Lab::build(None, network("a b"), sidestep())?;
    // A user with no identity in its own namespace may not make another.
    let output = lab.output(0, &["unshare", "--user", "sidestep", "lab", "demo"])?;
    assert_eq!(output.status.code(), Some(2));
    assert!(
        String::from_utf8_lossy(&output.stderr).contains("sudo"),
        "{output:?}"
    );
    Ok(())
}

fn status(pid: u32) -> String {
    fs::read_to_string(format!("/proc/{pid}/stat")).unwrap_or_default()
}

fn descendants(ancestor: u32) -> Vec<u32> {
    let parent = |pid| {
        status(pid)
            .rsplit_once(") ")?
            .1
            .split(' ')
            .nth(1)?
            .parse()
            .ok()
    };
    let entries = fs::read_dir("/proc").expect("/proc").flatten();
    let pids = entries.filter_map(|entry| entry.file_name().to_str()?.parse().ok());
    pids.filter(|&pid| {
        std::iter::successors(parent(pid), |&pid| parent(pid)).any(|pid| pid == ancestor)
    })
    .collect()
}
