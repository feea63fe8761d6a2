//! The few IPv4 settings that netlink does not reach.

use std::fs::File;
use std::os::unix::fs::FileExt;

const ROOT: &str = "/proc/sys/net/ipv4";
pub(crate) const COMPAT_MODE: &str = "nexthop_compat_mode";

pub(crate) fn read(name: &str) -> Option<u32> {
    Held::open(name).read()
}

pub(crate) fn is_writable(name: &str) -> bool {
    File::options()
        .write(true)
        .open(format!("{ROOT}/{name}"))
        .is_ok()
}

/// A setting that stays with the namespace in which it was opened, whichever thread reads it.
#[derive(Debug)]
pub(crate) struct Held(Option<File>);

impl Held {
    pub(crate) fn open(name: &str) -> Self {
        Self(File::open(format!("{ROOT}/{name}")).ok())
    }

    pub(crate) fn read(&self) -> Option<u32> {
        number_in(self.0.as_ref()?)
    }
}

/// The present value of a file in `/proc` or `/sys` that holds one number.
pub(crate) fn number_in(file: &File) -> Option<u32> {
    let mut digits = [0; 16];
    let length = file.read_at(&mut digits, 0).ok()?;
    str::from_utf8(&digits[..length]).ok()?.trim().parse().ok()
}

/// Two settings that only buy speed, so we do without them where `/proc/sys` is read-only. They
/// are held open because an open file stays with its namespace, whichever thread uses it.
#[derive(Debug)]
pub(crate) struct Sysctls {
    compat_mode: Option<File>,
    flush: Option<File>,
}

impl Sysctls {
    pub(crate) fn open() -> Self {
        let open = |name, read| {
            let path = format!("{ROOT}/{name}");
            File::options().read(read).write(true).open(path).ok()
        };
        Self {
            compat_mode: open(COMPAT_MODE, true),
            flush: open("route/flush", false),
        }
    }

    /// In compatibility mode, replacing a group announces each of its routes again. Other programs
    /// need that mode to see gateways in route dumps, so it is off only during `work`.
    pub(crate) fn without_route_announcements<T>(&self, work: impl FnOnce() -> T) -> T {
        let switched_off = self.compat_mode.as_ref().filter(|file| {
            let mut value = [0];
            file.read_at(&mut value, 0).is_ok() && value == *b"1" && file.write_at(b"0", 0).is_ok()
        });
        let result = work();
        if let Some(file) = switched_off {
            let _ = file.write_at(b"1", 0);
        }
        result
    }

    /// Makes connected sockets and tunnels look their routes up again.
    pub(crate) fn flush_route_cache(&self) {
        if let Some(file) = &self.flush {
            let _ = file.write_at(b"1", 0);
        }
    }
}
