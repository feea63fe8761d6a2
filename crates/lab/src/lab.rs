//! A running network, and commands in it.

use std::fs::File;
use std::io::{Read, Seek};
use std::net::{Ipv4Addr, SocketAddr, UdpSocket};
use std::path::{Path, PathBuf};
use std::process::{Command, ExitStatus, Output};
use std::sync::atomic::{AtomicU64, Ordering};

use nix::sys::memfd::{MFdFlags, memfd_create};
use nix::sys::signal::{SigSet, Signal};
use socket2::{Domain, Protocol, Socket, Type};

use crate::error::{Context, Result, fail};
use crate::sandbox::{Place, Sandbox};
use crate::{Blueprint, Job, Peers, software, wiring};

const DESCRIPTION: &str = "/run/lab.json";

/// A network that is running. It ends with this value or this process, unless it is [kept](Self::keep).
pub struct Lab {
    pub(crate) sandbox: Sandbox,
    pub(crate) blueprint: Blueprint,
    pub(crate) sidestep: PathBuf,
}

impl Lab {
    /// Builds a nameless lab and starts its routers. `sidestep` is the path of the binary.
    pub fn start(blueprint: Blueprint, sidestep: impl AsRef<Path>) -> Result<Self> {
        let lab = Self::build(None, blueprint, sidestep)?;
        lab.start_routers()?;
        Ok(lab)
    }

    /// Builds the namespaces and links, and starts nothing in them.
    pub fn build(
        name: Option<&str>,
        mut blueprint: Blueprint,
        sidestep: impl AsRef<Path>,
    ) -> Result<Self> {
        blueprint.check()?;
        blueprint.peers = Some(Peers::choose(blueprint.peers)?);
        let sidestep = std::path::absolute(sidestep).trying_to("find the sidestep binary")?;
        let name = name.map_or_else(unique_name, Into::into);
        let lab = Self {
            sandbox: Sandbox::start(&name, &sidestep)?,
            blueprint,
            sidestep,
        };
        wiring::build(&lab.sandbox, &lab.blueprint)?;
        lab.record([])?;
        let description = serde_json::to_string(&(&lab.blueprint, &lab.sidestep));
        lab.sandbox.write(
            Place::Hub,
            DESCRIPTION,
            &description.trying_to("describe the lab")?,
        )?;
        Ok(lab)
    }

    /// Finds a lab that this user has kept.
    pub fn attach(name: &str) -> Result<Self> {
        let sandbox = Sandbox::attach(name)?;
        let description = serde_json::from_str(&sandbox.read(Place::Hub, DESCRIPTION)?);
        let (blueprint, sidestep) = description.trying_to("understand the running lab")?;
        Ok(Self {
            sandbox,
            blueprint,
            sidestep,
        })
    }

    /// Leaves the lab running until [`Lab::shut_down`].
    pub fn keep(mut self) -> Result<()> {
        self.sandbox.keep()
    }

    /// Ends the lab with this name, and returns when all its processes have gone.
    pub fn shut_down(name: &str) -> Result<()> {
        Sandbox::attach(name)?.shut_down()
    }

    /// What was built.
    pub fn blueprint(&self) -> &Blueprint {
        &self.blueprint
    }

    /// Starts a command in a node. Its output and its errors go to `log`.
    pub fn spawn(&self, node: usize, words: &[&str], log: &File) -> Result<Job<'_>> {
        let job = self.sandbox.job(Place::Node(node), &unique_name());
        job.spawn(words, self.environment(), [log, log])?;
        Ok(job)
    }

    /// Runs a command in a node to its end.
    pub fn output(&self, node: usize, words: &[&str]) -> Result<Output> {
        let buffer = || {
            memfd_create("output", MFdFlags::MFD_CLOEXEC)
                .map(File::from)
                .trying_to("make a buffer")
        };
        let contents = |mut file: File| {
            let mut bytes = Vec::new();
            let read = file.rewind().and_then(|()| file.read_to_end(&mut bytes));
            read.map(|_| bytes).trying_to("read a command's output")
        };
        let (stdout, stderr) = (buffer()?, buffer()?);
        let job = self.sandbox.job(Place::Node(node), &unique_name());
        job.spawn(words, self.environment(), [&stdout, &stderr])?;
        Ok(Output {
            status: job.wait()?,
            stdout: contents(stdout)?,
            stderr: contents(stderr)?,
        })
    }

    /// What a command prints in a node. It is an error if the command fails.
    pub fn run(&self, node: usize, words: &[&str]) -> Result<String> {
        let Output {
            status,
            stdout,
            stderr,
        } = self.output(node, words)?;
        let [stdout, stderr] =
            [stdout, stderr].map(|text| String::from_utf8_lossy(&text).into_owned());
        if !status.success() {
            let (command, name) = (words.join(" "), self.name(node));
            fail!(
                "`{command}` failed in {name:?} ({status}): {}",
                (stderr + &stdout).trim()
            );
        }
        Ok(stdout)
    }

    /// Runs a command in a node on this process's own terminal.
    ///
    /// The process must have a single thread. It stays in the node afterwards.
    pub fn exec(self, node: usize, command: &mut Command) -> Result<ExitStatus> {
        let folder = std::env::current_dir();
        self.sandbox.enter(Place::Node(node))?;
        // A folder under /run does not exist inside, and then the root must do.
        let _ = folder.and_then(std::env::set_current_dir);
        let attempt = format!("run {:?}", command.get_program());
        let mut child = command
            .envs(self.environment())
            .spawn()
            .trying_to(&attempt)?;
        // The terminal sends these to the command too, which decides what they mean.
        let keys = SigSet::from_iter([Signal::SIGINT, Signal::SIGQUIT]);
        keys.thread_block().trying_to(&attempt)?;
        child.wait().trying_to(&attempt)
    }

    /// Reads a file as the node sees it. Its `/run` and `/proc/sys/net` are its own.
    pub fn read(&self, node: usize, path: &str) -> Result<String> {
        self.sandbox.read(Place::Node(node), path)
    }

    /// Writes a file as the node sees it.
    pub fn write(&self, node: usize, path: &str, text: &str) -> Result<()> {
        self.sandbox.write(Place::Node(node), path, text)
    }

    /// Opens a socket in the node's network.
    pub fn socket(
        &self,
        node: usize,
        domain: Domain,
        kind: Type,
        protocol: Protocol,
    ) -> Result<Socket> {
        self.sandbox
            .socket(Place::Node(node), domain, kind, protocol)
    }

    /// Opens a UDP socket that never blocks, on a free port of all the node's addresses.
    pub fn udp_socket(&self, node: usize) -> Result<UdpSocket> {
        let socket = self.socket(node, Domain::IPV4, Type::DGRAM, Protocol::UDP)?;
        let anywhere = SocketAddr::from((Ipv4Addr::UNSPECIFIED, 0));
        (socket.bind(&anywhere.into()))
            .and_then(|()| socket.set_nonblocking(true))
            .trying_to(format_args!("open a UDP port in {:?}", self.name(node)))?;
        Ok(socket.into())
    }

    pub(crate) fn name(&self, node: usize) -> &str {
        &self.blueprint.nodes[node].name
    }

    pub(crate) fn peers(&self) -> Peers {
        // A lab that release 0.1.0 left running has made no choice.
        self.blueprint.peers.unwrap_or(Peers::Machine)
    }

    pub(crate) fn environment(&self) -> Vec<(String, String)> {
        software::search_paths(&self.sidestep, self.peers())
    }
}

fn unique_name() -> String {
    static TAKEN: AtomicU64 = AtomicU64::new(0);
    format!(
        "#{}.{}",
        std::process::id(),
        TAKEN.fetch_add(1, Ordering::Relaxed)
    )
}
