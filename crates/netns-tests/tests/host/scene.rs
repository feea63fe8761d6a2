//! What several subjects need.

use sidestep_lab::{Lab, Result, wait_for};
use sidestep_netns_tests::observe::{text, with_logs};
use sidestep_netns_tests::{same, shell};

pub(crate) fn eventually(lab: &Lab, check: impl Fn() -> Result<()>) -> Result<()> {
    with_logs(lab, wait_for("the right state", check))
}

/// Sets IPv4 settings, such as `conf/eth0/forwarding=0`.
pub(crate) fn set(lab: &Lab, node: usize, assignments: &str) -> Result<()> {
    let mut pairs = assignments
        .split(' ')
        .filter_map(|word| word.split_once('='));
    pairs
        .try_for_each(|(name, value)| lab.write(node, &format!("/proc/sys/net/ipv4/{name}"), value))
}

/// Waits until `show status` lists exactly these problems, each given by its beginning.
pub(crate) fn await_problems(lab: &Lab, node: usize, wanted: &[&str]) -> Result<Vec<String>> {
    let listed = || {
        let status = lab.show(node, "status")?;
        let all = Vec::from_iter(
            status["problems"]
                .as_array()
                .expect("a list")
                .iter()
                .map(text),
        );
        let fits = |(place, problem): (usize, &String)| match wanted.get(place) {
            Some(&beginning) if problem.starts_with(beginning) => beginning.to_owned(),
            _ => problem.clone(),
        };
        let found = Vec::from_iter(all.iter().enumerate().map(fits));
        same(found.join(" | "), wanted.join(" | ")).map(|()| all)
    };
    with_logs(lab, wait_for("the problems", listed))
}

/// Does what a problem's remedy says, as `sysctl -w` would.
pub(crate) fn apply_remedy(lab: &Lab, node: usize, problem: &str) -> Result<()> {
    let command = problem.split('`').nth(1).expect("a command");
    let assignments = command.strip_prefix("sysctl -w ").expect("a setting");
    set(
        lab,
        node,
        &assignments.replace("net.ipv4.", "").replace('.', "/"),
    )
}

pub(crate) fn times_logged(lab: &Lab, node: usize, phrase: &str) -> Result<usize> {
    Ok(lab.log(node)?.matches(phrase).count())
}

/// The folder in `/proc` of the daemon in a node.
pub(crate) fn daemon_process(lab: &Lab, node: usize) -> Result<String> {
    let search = r#"for process in /proc/[0-9]*; do
                      [ "$process/ns/net" -ef /proc/self/ns/net ] && grep -qx sidestep "$process/comm" && echo "$process"
                    done; true"#;
    let found = shell(lab, node, search)?;
    same(found.lines().count(), 1).map(|()| found.trim().into())
}

/// Gives a router a port named `outside`, which leads nowhere.
pub(crate) fn add_outside_port(lab: &Lab, node: usize) -> Result<()> {
    shell(
        lab,
        node,
        "ip link add outside up type veth peer name far; ip link set far up",
    )
    .map(drop)
}
