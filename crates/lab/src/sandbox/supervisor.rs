//! The processes that own a lab.
//!
//! The first stays outside and waits for the second, which is the init of a new PID namespace and
//! waits for the third, the server. When an init ends, the kernel kills all the rest, and the
//! namespaces, devices and mounts go with their last user. So no clean-up code has to run.

use std::fs;
use std::io::{self, Read, Write};
use std::os::unix::net::UnixListener;
use std::process::exit;

use nix::errno::Errno;
use nix::mount::{MsFlags, mount};
use nix::sched::{CloneFlags, unshare};
use nix::sys::resource::{Resource, getrlimit, setrlimit};
use nix::sys::{prctl, signal::Signal, wait::wait};
use nix::unistd::{ForkResult, fork, getegid, geteuid, setsid};

use super::{protocol, server};
use crate::error::{Context, Error, Result, fail};

const USER_NAMESPACE_REMEDY: &str = "run this with sudo, or allow user namespaces \
    (sysctl user.max_user_namespaces=10000; on Debian kernel.unprivileged_userns_clone=1; \
    on Ubuntu kernel.apparmor_restrict_unprivileged_userns=0); a container needs --privileged";

/// The body of `sidestep lab supervise NAME`, which [`Lab`](crate::Lab) runs for every lab.
///
/// It must be called before the process has started any thread. It writes one line: empty when
/// it is ready, or else an error. It ends with its standard input, unless that brought a byte.
pub fn supervise(name: &str) -> ! {
    let listener = isolate(name);
    let line = listener.as_ref().err().map(Error::to_string);
    let reported = writeln!(io::stdout(), "{}", line.unwrap_or_default());
    if let (Ok(listener), Ok(())) = (listener, reported) {
        std::thread::spawn(|| {
            if io::stdin().read_exact(&mut [0]).is_err() {
                exit(0);
            }
        });
        server::serve(&listener);
    }
    exit(2)
}

fn isolate(name: &str) -> Result<UnixListener> {
    let listener = match protocol::address(name).and_then(|at| UnixListener::bind_addr(&at)) {
        Err(error) if error.kind() == io::ErrorKind::AddrInUse => fail!(
            "the lab {name:?} is already up; end it with `sidestep lab down`, \
             or give this one another --name"
        ),
        other => other.trying_to(format_args!("name a lab {name:?}"))?,
    };
    detach().trying_to("detach the lab from its terminal")?;
    if let Err(cause) = leave_the_host() {
        fail!("cannot make the lab's namespaces: {cause}; {USER_NAMESPACE_REMEDY}");
    }
    continue_in_child()?;
    prctl::set_pdeathsig(Signal::SIGKILL).trying_to("tie the lab to its supervisor")?;
    // Containers refuse this, and then only tools like `ps` are the worse for it.
    let _ = mount(
        Some("proc"),
        "/proc",
        Some("proc"),
        MsFlags::empty(),
        None::<&str>,
    );
    continue_in_child()?;
    Ok(listener)
}

fn detach() -> io::Result<()> {
    setsid()?;
    // Each node takes three descriptors here.
    let (_, most) = getrlimit(Resource::RLIMIT_NOFILE)?;
    setrlimit(Resource::RLIMIT_NOFILE, most.min(8192), most)?;
    std::env::set_current_dir("/")
}

fn leave_the_host() -> io::Result<()> {
    let namespaces = CloneFlags::CLONE_NEWNET
        | CloneFlags::CLONE_NEWNS
        | CloneFlags::CLONE_NEWPID
        | CloneFlags::CLONE_NEWUTS;
    let (user, group) = (geteuid(), getegid());
    match unshare(namespaces) {
        Err(Errno::EPERM) => {
            unshare(namespaces | CloneFlags::CLONE_NEWUSER)?;
            fs::write("/proc/self/setgroups", "deny")?;
            fs::write("/proc/self/uid_map", format!("0 {user} 1"))?;
            fs::write("/proc/self/gid_map", format!("0 {group} 1"))?;
        }
        other => other?,
    }
    let private = MsFlags::MS_REC | MsFlags::MS_PRIVATE;
    Ok(mount(
        None::<&str>,
        "/",
        None::<&str>,
        private,
        None::<&str>,
    )?)
}

/// Returns in a new process. The old one reaps orphans, and ends when the new one does.
fn continue_in_child() -> Result<()> {
    // SAFETY: the process has a single thread, so the child inherits no held lock.
    if let ForkResult::Parent { child } = unsafe { fork() }.trying_to("start the lab")? {
        while wait().is_ok_and(|ended| ended.pid() != Some(child)) {}
        exit(0);
    }
    Ok(())
}
