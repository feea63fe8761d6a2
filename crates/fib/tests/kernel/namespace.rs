//! Throwaway network namespaces.

use std::fs::{self, File};
use std::io::Write;
use std::os::fd::AsRawFd;
use std::process::{self, Command, Output, Stdio};
use std::sync::atomic::{AtomicU32, Ordering};
use std::time::{Duration, Instant};
use std::{any, env, thread};

use nix::sched::{CloneFlags, setns, unshare};
use serde_json::Value;
use sidestep_fib::{Fib, NextHop, Settings};

/// Runs a test where it may make namespaces: here for root, and otherwise in a copy of this
/// process inside a user namespace.
pub(crate) fn isolated<F: FnOnce()>(test: F) {
    const MARK: &str = "SIDESTEP_FIB_TEST_IN_USER_NAMESPACE";
    if unshare(CloneFlags::CLONE_NEWNET).is_ok() {
        return test();
    }
    assert!(
        env::var_os(MARK).is_none(),
        "cannot make a network namespace"
    );
    let (_, path) = any::type_name::<F>().split_once("::").unwrap();
    let output = Command::new("unshare")
        .arg("--map-root-user")
        .arg(env::current_exe().unwrap())
        .args(["--exact", path.trim_end_matches("::{{closure}}")])
        .env(MARK, "1")
        .output()
        .unwrap();
    let report = String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned();
    assert!(
        output.status.success() && report.contains(" 1 passed"),
        "{report}"
    );
}

pub(crate) fn wait_until(what: &str, mut condition: impl FnMut() -> bool) {
    let deadline = Instant::now() + Duration::from_secs(20);
    while !condition() {
        assert!(Instant::now() < deadline, "timed out waiting until {what}");
        thread::sleep(Duration::from_millis(2));
    }
}

pub(crate) fn settle(fib: &mut Fib) {
    while fib.step().unwrap() {}
}

pub(crate) fn via(ifindex: u32, gateway: &str) -> NextHop {
    NextHop::Via {
        ifindex,
        gateway: gateway.parse().unwrap(),
    }
}

pub(crate) fn tunnel(to: &str) -> NextHop {
    NextHop::Tunnel {
        to: to.parse().unwrap(),
    }
}

pub(crate) struct Namespace(pub(crate) File);

impl Namespace {
    /// A router with nothing but `lo`.
    pub(crate) fn new() -> Self {
        unshare(CloneFlags::CLONE_NEWNET).unwrap();
        let namespace = Self(File::open("/proc/thread-self/ns/net").unwrap());
        namespace.ip("link set lo up");
        namespace.sysctl("ip_forward", "1");
        namespace.sysctl("conf/all/rp_filter", "0");
        namespace.sysctl("conf/default/rp_filter", "0");
        namespace
    }

    /// Moves the calling thread in.
    pub(crate) fn enter(&self) {
        setns(&self.0, CloneFlags::CLONE_NEWNET).unwrap();
    }

    pub(crate) fn sysctl(&self, name: &str, value: &str) {
        self.enter();
        fs::write(format!("/proc/sys/net/ipv4/{name}"), value).unwrap();
    }

    pub(crate) fn fib(&self) -> Fib {
        self.enter();
        Fib::open(Settings::default()).unwrap()
    }

    /// Runs `ip` commands, one to a line. Whatever they show comes as JSON.
    pub(crate) fn ip(&self, commands: &str) -> String {
        let output = self.try_ip(commands);
        let complaint = String::from_utf8_lossy(&output.stderr);
        assert!(output.status.success(), "ip {commands}: {complaint}");
        String::from_utf8(output.stdout).unwrap()
    }

    pub(crate) fn try_ip(&self, commands: &str) -> Output {
        self.enter();
        let mut ip = Command::new("ip")
            .args(["-json", "-batch", "-"])
            .env(
                "PATH",
                format!("{}:/usr/sbin:/sbin", env::var("PATH").unwrap()),
            )
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped())
            .spawn()
            .unwrap();
        writeln!(ip.stdin.take().unwrap(), "{commands}").unwrap();
        ip.wait_with_output().unwrap()
    }

    pub(crate) fn show(&self, command: &str) -> Vec<Value> {
        // `ip` calls both a nexthop's id and its tunnel's VNI "id".
        let json = self
            .ip(command)
            .replace(r#""encap":"ip","id""#, r#""encap":"ip","vni""#);
        serde_json::from_str(&json).unwrap()
    }

    /// One text field of everything that a command shows.
    pub(crate) fn list(&self, command: &str, field: &str) -> Vec<String> {
        self.show(command)
            .iter()
            .filter_map(|item| Some(item[field].as_str()?.to_owned()))
            .collect()
    }

    /// Joins two namespaces with a link that has the same name at both ends, and gives its index
    /// at each. These differ, or the kernel would report carrier loss late.
    pub(crate) fn connect(&self, other: &Self, name: &str) -> (u32, u32) {
        static NEXT_INDEX: AtomicU32 = AtomicU32::new(100);
        let near = NEXT_INDEX.fetch_add(100, Ordering::Relaxed);
        let far = near + 50;
        let place = format!("/proc/{}/fd/{}", process::id(), other.0.as_raw_fd());
        self.ip(&format!(
            "link add {name} index {near} up type veth peer name {name} index {far} netns {place}"
        ));
        other.ip(&format!("link set {name} up"));
        other.await_link(name, true);
        self.await_link(name, true);
        (near, far)
    }

    pub(crate) fn await_link(&self, name: &str, up: bool) {
        wait_until("the link changes state", || {
            (self.list(&format!("link show {name}"), "operstate") == ["UP"]) == up
        });
    }

    /// The kernel id of the group that a prefix uses.
    pub(crate) fn group_of(&self, prefix: &str) -> Option<u64> {
        self.show(&format!("route show {prefix} proto 201"))
            .first()?["nhid"]
            .as_u64()
    }

    /// Each member of a prefix's group with its number of buckets, as in `10.0.0.2=12 240.0.0.1=0`.
    pub(crate) fn buckets(&self, prefix: &str) -> String {
        let Some(group) = self.group_of(prefix) else {
            return String::new();
        };
        let nexthops = self.show("nexthop show");
        let buckets = self.show(&format!("nexthop bucket show id {group}"));
        let find = |id: &Value| {
            nexthops
                .iter()
                .find(|nexthop| nexthop["id"] == *id)
                .unwrap()
        };
        let describe = |member: &Value| {
            let hop = find(&member["id"]);
            let address = hop["gateway"]
                .as_str()
                .or(hop["dst"].as_str())
                .unwrap_or("discard");
            let count = buckets
                .iter()
                .filter(|bucket| bucket["bucket"]["nhid"] == member["id"])
                .count();
            format!("{address}={count}")
        };
        let members = find(&group.into())["group"].as_array().unwrap();
        members.iter().map(describe).collect::<Vec<_>>().join(" ")
    }
}
