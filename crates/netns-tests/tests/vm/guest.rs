//! A virtual machine that takes the place of one of a lab's nodes.

use std::cell::RefCell;
use std::io::{BufRead, BufReader, Read, Write};
use std::os::unix::net::UnixStream;
use std::path::PathBuf;
use std::time::Duration;

use serde_json::{Value, json};
use sidestep_lab::{Error, Lab, Result, wait_for};
use sidestep_netns_tests::setup::start_daemon;
use sidestep_netns_tests::shell;
use tempfile::TempDir;

/// Enough for the longest command on an emulated processor.
const PATIENCE: Duration = Duration::from_secs(1800);
const END: &str = "end of command, status ";

/// Lines to and from one of qemu's sockets.
struct Channel(RefCell<BufReader<UnixStream>>);

impl Channel {
    fn open(path: PathBuf) -> Result<Self> {
        let stream = wait_for("qemu", || UnixStream::connect(&path).map_err(Error::new))?;
        (stream.set_read_timeout(Some(PATIENCE))).map_err(Error::new)?;
        Ok(Self(BufReader::new(stream).into()))
    }

    /// Sends a request, and reads lines up to the one that `is_last`.
    fn ask(&self, request: &str, is_last: impl Fn(&str) -> bool) -> Result<Vec<String>> {
        let mut stream = self.0.borrow_mut();
        writeln!(stream.get_mut(), "{request}").map_err(Error::new)?;
        let mut lines = Vec::new();
        for line in stream.by_ref().lines() {
            lines.push(line.map_err(Error::new)?);
            if lines.last().is_some_and(|line| is_last(line)) {
                return Ok(lines);
            }
        }
        Err(Error::new(format!("the machine has ended: {lines:?}")))
    }
}

pub(crate) struct Guest {
    shell: Channel,
    monitor: Channel,
    _sockets: TempDir,
}

impl Guest {
    /// Each of the node's cables goes to a virtio port of the same name. `accelerator` is as
    /// qemu takes it.
    pub(crate) fn boot(lab: &Lab, node: usize, accelerator: &str) -> Result<Self> {
        let image = std::env::var("SIDESTEP_VM").expect("the folder of scripts/test-vm");
        let sockets = tempfile::tempdir().map_err(Error::new)?;
        let folder = sockets.path().display();
        let mut command = format!(
            "qemu-system-x86_64 -machine accel={accelerator} -m 1024 -nodefaults -display none \
             -kernel '{image}/vmlinuz' -initrd '{image}/initrd.img' -serial file:/run/console.log \
             -append 'root=/dev/vda rw console=ttyS0 net.ifnames=0 quiet' \
             -drive 'file={image}/root.img,format=raw,if=virtio,snapshot=on' \
             -virtfs 'local,path={image}/share,mount_tag=share,security_model=none,readonly=on' \
             -chardev 'socket,id=shell,path={folder}/shell,server=on,wait=on' \
             -device virtio-serial -device virtserialport,chardev=shell,name=shell \
             -qmp 'unix:{folder}/monitor,server=on,wait=off'"
        );
        shell(lab, node, "ip address flush dev lo")?;
        for port in 0..lab.blueprint().ports_of(node).count() {
            let wiring = format!(
                "ip address flush dev eth{port}; ip tuntap add tap{port} mode tap
                 ip link add join{port} up type bridge mcast_snooping 0
                 ip link set eth{port} master join{port}; ip link set tap{port} up master join{port}"
            );
            shell(lab, node, &wiring)?;
            command += &format!(
                " -netdev tap,id=eth{port},ifname=tap{port},script=no,downscript=no \
                 -device virtio-net-pci,netdev=eth{port},mac=52:54:00:00:{node:02x}:{port:02x},romfile="
            );
        }
        start_daemon(lab, node, &command)?;
        let guest = Self {
            shell: Channel::open(sockets.path().join("shell"))?,
            monitor: Channel::open(sockets.path().join("monitor"))?,
            _sockets: sockets,
        };
        guest.control(&json!({"execute": "qmp_capabilities"}))?;
        Ok(guest)
    }

    /// What a script prints. It is an error if one of its commands fails.
    pub(crate) fn run(&self, script: &str) -> Result<String> {
        let quoted = script.replace('\'', r"'\''");
        let request = format!("sh -ec '{quoted}' </dev/null 2>&1; printf '\\n{END}%d\\n' $?");
        let mut lines = self.shell.ask(&request, |line| line.starts_with(END))?;
        let (status, output) = (lines.pop(), lines.join("\n"));
        match status == Some(format!("{END}0")) {
            true => Ok(output.trim().into()),
            false => Err(Error::new(format!("{output} (from `{script}`)"))),
        }
    }

    pub(crate) fn write(&self, path: &str, text: &str) -> Result<()> {
        self.run(&format!("cat >{path} <<'FILE'\n{text}\nFILE"))
            .map(drop)
    }

    pub(crate) fn show(&self, topic: &str) -> Result<Value> {
        serde_json::from_str(&self.run(&format!("sidestep show {topic} --json"))?)
            .map_err(Error::new)
    }

    pub(crate) fn log(&self) -> Result<String> {
        self.run("journalctl --unit sidestep --output cat")
    }

    /// Plugs a cable in, or pulls it.
    pub(crate) fn plug(&self, port: &str, up: bool) -> Result<()> {
        self.control(&json!({"execute": "set_link", "arguments": {"name": port, "up": up}}))
    }

    fn control(&self, request: &Value) -> Result<()> {
        let is_answer =
            |line: &str| line.starts_with("{\"return\"") || line.starts_with("{\"error\"");
        match self.monitor.ask(&request.to_string(), is_answer)?.pop() {
            Some(answer) if answer.starts_with("{\"error") => Err(Error::new(answer)),
            _ => Ok(()),
        }
    }
}
