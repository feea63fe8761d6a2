//! The supervisor's answers. Each request gets a thread, which first enters the place in question.

use std::collections::HashMap;
use std::fs::{File, OpenOptions};
use std::io;
use std::os::fd::{AsRawFd, OwnedFd};
use std::os::unix::fs::OpenOptionsExt;
use std::os::unix::net::{UnixListener, UnixStream};
use std::os::unix::process::ExitStatusExt;
use std::process::{Child, Command, Stdio};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use nix::mount::{MsFlags, mount};
use nix::sched::{CloneFlags, setns, unshare};
use nix::sys::signal::{Signal, kill};
use nix::sys::wait::{Id, WaitPidFlag, waitid};
use nix::unistd::{Pid, sethostname};
use socket2::Socket;

use super::protocol::{self, Access, Place, Program, Reply, Request};

#[derive(Default)]
struct Server {
    namespaces: Mutex<HashMap<Place, Arc<[File; 3]>>>,
    /// A child is reaped only as it leaves this table, so no process ID in it is ever reused.
    jobs: Mutex<HashMap<(Place, String), Child>>,
}

enum Answer {
    Done,
    File(OwnedFd),
    Status(Option<i32>),
}

pub(super) fn serve(listener: &UnixListener) {
    let server = Arc::new(Server::default());
    for stream in listener.incoming().flatten() {
        let server = Arc::clone(&server);
        std::thread::spawn(move || server.converse(&stream));
    }
}

impl Server {
    fn converse(&self, stream: &UnixStream) -> io::Result<()> {
        protocol::check_peer(stream)?;
        let ((place, request), files) = protocol::receive(stream)?;
        let reply = |reply: Reply, files: &[_]| protocol::send(stream, &reply, files);
        match self.answer(place, request, files) {
            Ok(Answer::Done) => reply(Ok(None), &[]),
            Ok(Answer::File(file)) => reply(Ok(None), &[file.as_raw_fd()]),
            Ok(Answer::Status(status)) => reply(Ok(status), &[]),
            Err(error) => reply(Err(error.to_string()), &[]),
        }
    }

    fn answer(&self, place: Place, request: Request, files: Vec<OwnedFd>) -> io::Result<Answer> {
        if !matches!(request, Request::Create { .. } | Request::Shutdown) {
            self.enter(place)?;
        }
        match request {
            Request::Create { hostname } => self.create(place, &hostname)?,
            Request::Cover { path, with } => cover(&path, with.as_deref())?,
            Request::Open { path, access } => return Ok(Answer::File(open(&path, access)?.into())),
            Request::Socket {
                domain,
                kind,
                protocol,
            } => {
                let socket = Socket::new(domain.into(), kind.into(), Some(protocol.into()))?;
                return Ok(Answer::File(socket.into()));
            }
            Request::Spawn { job, program } => self.spawn((place, job), program, files)?,
            Request::Signal { job, signal } => {
                let jobs = lock(&self.jobs);
                kill(pid_of(&jobs, &(place, job))?, Signal::try_from(signal)?)?;
            }
            Request::Reap { job, wait } => {
                return self.reap(&(place, job), wait).map(Answer::Status);
            }
            Request::Shutdown => std::process::exit(0),
        }
        Ok(Answer::Done)
    }

    fn create(&self, place: Place, hostname: &str) -> io::Result<()> {
        unshare(CloneFlags::CLONE_NEWNET | CloneFlags::CLONE_NEWUTS | CloneFlags::CLONE_NEWNS)?;
        sethostname(hostname)?;
        cover("/run", None)?;
        // This shows the place's own devices in /sys/class/net. Containers refuse it.
        let _ = mount(
            Some("sysfs"),
            "/sys",
            Some("sysfs"),
            MsFlags::MS_RDONLY,
            None::<&str>,
        );
        let [net, uts, mnt] =
            ["net", "uts", "mnt"].map(|kind| File::open(format!("/proc/thread-self/ns/{kind}")));
        lock(&self.namespaces).insert(place, Arc::new([net?, uts?, mnt?]));
        Ok(())
    }

    fn enter(&self, place: Place) -> io::Result<()> {
        let namespaces = lock(&self.namespaces).get(&place).cloned();
        // A thread may change its mounts only when it has a root folder of its own.
        unshare(CloneFlags::CLONE_FS)?;
        for namespace in namespaces.ok_or(io::Error::other("no such node"))?.iter() {
            setns(namespace, CloneFlags::empty())?;
        }
        Ok(())
    }

    fn spawn(&self, job: (Place, String), program: Program, files: Vec<OwnedFd>) -> io::Result<()> {
        let (Some((name, arguments)), Ok([output, errors])) =
            (program.words.split_first(), <[OwnedFd; 2]>::try_from(files))
        else {
            return Err(io::ErrorKind::InvalidInput.into());
        };
        let mut jobs = lock(&self.jobs);
        if jobs.contains_key(&job) {
            return Err(io::Error::other("it is already running"));
        }
        let mut command = Command::new(name);
        command.args(arguments).envs(program.environment);
        command.stdin(Stdio::null()).stdout(output).stderr(errors);
        jobs.insert(job, command.spawn()?);
        Ok(())
    }

    fn reap(&self, job: &(Place, String), wait: bool) -> io::Result<Option<i32>> {
        if wait {
            let pid = pid_of(&lock(&self.jobs), job)?;
            waitid(Id::Pid(pid), WaitPidFlag::WEXITED | WaitPidFlag::WNOWAIT)?;
        }
        let mut jobs = lock(&self.jobs);
        let status = jobs.get_mut(job).ok_or_else(not_running)?.try_wait()?;
        if status.is_some() {
            jobs.remove(job);
        }
        Ok(status.map(ExitStatusExt::into_raw))
    }
}

fn pid_of(jobs: &HashMap<(Place, String), Child>, job: &(Place, String)) -> io::Result<Pid> {
    let child = jobs.get(job).ok_or_else(not_running)?;
    Ok(Pid::from_raw(child.id().cast_signed()))
}

fn not_running() -> io::Error {
    io::Error::other("it is not running")
}

fn cover(path: &str, with: Option<&str>) -> nix::Result<()> {
    match with {
        Some(file) => mount(
            Some(file),
            path,
            None::<&str>,
            MsFlags::MS_BIND,
            None::<&str>,
        ),
        None => mount(
            Some("lab"),
            path,
            Some("tmpfs"),
            MsFlags::empty(),
            Some("mode=755"),
        ),
    }
}

fn open(path: &str, access: Access) -> io::Result<File> {
    if let (Access::Replace, Some((folder, _))) = (access, path.rsplit_once('/')) {
        std::fs::create_dir_all(folder)?;
    }
    match access {
        Access::Read => File::open(path),
        Access::Replace => File::create(path),
        Access::Append => OpenOptions::new().create(true).append(true).open(path),
        Access::Locate => OpenOptions::new()
            .read(true)
            .custom_flags(libc::O_PATH)
            .open(path),
    }
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
