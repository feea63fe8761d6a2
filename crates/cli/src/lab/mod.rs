//! The lab's commands.

mod compare;
mod demo;
mod drill;
mod export;
mod idle;
mod network;
mod outage;
mod ports;
mod probe;
mod report;
mod session;
mod throughput;

use std::process::ExitCode;

#[derive(clap::Subcommand)]
pub enum Command {
    /// Build networks out of namespaces, cut their links, and see what is lost
    #[command(subcommand, after_help = "Example:\n  sidestep lab demo")]
    Lab(Action),
}

#[derive(clap::Subcommand)]
pub enum Action {
    /// Build Abilene, cut each link under traffic with protection on and off, and clean up
    #[command(after_help = "Example:\n  sidestep lab demo")]
    Demo(demo::Demo),
    /// Build a network and leave it running
    #[command(after_help = "Example:\n  sidestep lab up examples/ring.txt --frr c --bird e")]
    Up(session::Up),
    /// Run a command in a router
    #[command(after_help = "Example:\n  sidestep lab exec a -- sidestep show protection")]
    Exec(session::Exec),
    /// Pull out the cable between two routers
    #[command(after_help = "Example:\n  sidestep lab cut a b")]
    Cut(session::Cut),
    /// Put a cable back
    #[command(after_help = "Example:\n  sidestep lab mend a b --wait")]
    Mend(session::Cable),
    /// Stream packets from one router to another, or send one between every pair
    #[command(
        after_help = "Examples:\n  sidestep lab probe a b --duration 10s\n  sidestep lab probe"
    )]
    Probe(probe::Probe),
    /// End a network and everything in it
    #[command(after_help = "Example:\n  sidestep lab down")]
    Down(session::Target),
    /// Fail each link, router or risk group in turn; show measured beside predicted
    #[command(
        after_help = "Examples:\n  sidestep lab drill examples/abilene.txt --target 99.95%\n  \
        sidestep lab drill examples/abilene.txt --fail router --protect node"
    )]
    Drill(drill::Drill),
    /// Measure the outage on carrier loss or a silent cut, with any number of external prefixes
    #[command(
        after_help = "Example:\n  sidestep lab outage examples/abilene.txt --externals 10000"
    )]
    Outage(outage::Outage),
    /// Measure the outage on a physical port just after another link event, and what watching costs
    #[command(after_help = "Example:\n  sidestep lab ports --ports 8,48")]
    Ports(ports::Ports),
    /// Measure a TCP stream in a repair tunnel, beside the same detour routed plainly
    #[command(after_help = "Example:\n  sidestep lab throughput")]
    Throughput(throughput::Throughput),
    /// Count BFD's false alarms in a network that is left alone, beside FRR's
    #[command(
        after_help = "Example:\n  sidestep lab idle examples/ring.txt --bfd 10ms --duration 5m"
    )]
    Idle(idle::Idle),
    /// Run the same failures on Sidestep, FRR and BIRD; compare outage, reconvergence and memory
    #[command(
        after_help = "Examples:\n  sidestep lab compare examples/abilene.txt --against frr,bird --out results\n  \
        sidestep lab compare examples/ring.txt --against frr-tuned --fail carrier --cuts 3"
    )]
    Compare(compare::Compare),
    /// Write each router's configuration and addresses for a testbed, and a containerlab topology
    #[command(after_help = "Example:\n  sidestep lab export examples/abilene.txt testbed")]
    Export(export::Export),
    /// Own a lab's namespaces; the other commands start this themselves
    #[command(hide = true)]
    Supervise { name: String },
}

impl Command {
    pub fn run(self) -> anyhow::Result<ExitCode> {
        let Self::Lab(action) = self;
        match action {
            Action::Demo(demo) => demo.run(),
            Action::Up(up) => up.run(),
            Action::Exec(exec) => exec.run(),
            Action::Cut(cut) => cut.run(),
            Action::Mend(cable) => cable.mend(),
            Action::Probe(probe) => probe.run(),
            Action::Down(target) => target.shut_down(),
            Action::Drill(drill) => drill.run(),
            Action::Outage(outage) => outage.run(),
            Action::Ports(ports) => ports.run(),
            Action::Throughput(throughput) => throughput.run(),
            Action::Idle(idle) => idle.run(),
            Action::Compare(compare) => compare.run(),
            Action::Export(export) => export.run(),
            Action::Supervise { name } => sidestep_lab::supervise(&name),
        }
    }
}
