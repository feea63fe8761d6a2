//! A headless Chromium or Chrome, if the machine has one.

use std::ffi::OsString;
use std::io::Write;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::OnceLock;

use tempfile::TempDir;

const SETTING: &str = "SIDESTEP_BROWSER";
/// Ubuntu's two names for its snap come last.
const NAMES: [&str; 6] = [
    "chromium-headless-shell",
    "chrome-headless-shell",
    "google-chrome",
    "google-chrome-stable",
    "chromium",
    "chromium-browser",
];
/// A full browser would otherwise open a window and call its maker's servers.
const OPTIONS: [&str; 9] = [
    "--headless",
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--enable-logging=stderr",
    "--dump-dom",
];

pub(crate) struct Browser {
    program: OsString,
    /// A folder whose files it can read.
    workspace: PathBuf,
}

impl Browser {
    /// The browser. Without one, the calling test is reported as skipped, or fails under CI.
    pub(crate) fn or_skip() -> Option<&'static Self> {
        static FOUND: OnceLock<Result<Browser, String>> = OnceLock::new();
        let why = match FOUND.get_or_init(Self::find) {
            Ok(browser) => return Some(browser),
            Err(why) => why,
        };
        let is_required = setting(SETTING).is_some() || setting("CI").is_some();
        assert!(!is_required, "{why}");
        let thread = std::thread::current();
        let notice = format!("skipped {}: {why}\n", thread.name().unwrap_or("a test"));
        // The harness hides what `eprintln!` prints in a test that passes.
        std::io::stderr().write_all(notice.as_bytes()).unwrap();
        None
    }

    /// A new folder for a page.
    pub(crate) fn folder(&self) -> TempDir {
        let mut builder = tempfile::Builder::new();
        // A snap may not read hidden folders.
        builder.prefix("page").tempdir_in(&self.workspace).unwrap()
    }

    /// The document after its scripts have run, none of which may have had anything to report.
    pub(crate) fn dom(&self, page: &Path) -> String {
        let (dom, log) = self.open(page).unwrap_or_else(|why| panic!("{why}"));
        assert!(!log.contains("CONSOLE"), "{log}");
        dom
    }

    /// Each is tried on a page, since on Ubuntu `chromium-browser` may be only a script that asks
    /// for the snap, and the snap has a `/tmp` of its own.
    fn find() -> Result<Self, String> {
        let programs = match setting(SETTING) {
            Some(program) => vec![program],
            None => Vec::from_iter(NAMES.into_iter().filter(is_on_path).map(Into::into)),
        };
        let mut problems = Vec::new();
        for program in programs {
            for workspace in [std::env::temp_dir(), env!("CARGO_TARGET_TMPDIR").into()] {
                let program = program.clone();
                let browser = Self { program, workspace };
                match browser.check() {
                    Ok(()) => return Ok(browser),
                    Err(why) => problems.push(format!("\n  {why}")),
                }
            }
        }
        problems.dedup();
        Err(format!(
            "no working browser; install Chromium or Chrome, or name one in {SETTING}{}",
            problems.concat()
        ))
    }

    fn check(&self) -> Result<(), String> {
        let folder = self.folder();
        let page = folder.path().join("check.html");
        std::fs::write(&page, "<script>document.write('wor' + 'ks')</script>").unwrap();
        match self.open(&page)?.0.contains("works") {
            true => Ok(()),
            false => Err(format!("{:?} cannot read {page:?}", self.program)),
        }
    }

    /// The document and the log.
    fn open(&self, page: &Path) -> Result<(String, String), String> {
        let profile = page.with_file_name("profile");
        let output = Command::new(&self.program)
            .args(OPTIONS)
            // Chromium's sandbox refuses to start as root, as in a container.
            .args(is_root().then_some("--no-sandbox"))
            .arg(format!("--user-data-dir={}", profile.display()))
            .arg(page)
            .output()
            .map_err(|cause| format!("cannot run {:?}: {cause}", self.program))?;
        let [dom, log] =
            [output.stdout, output.stderr].map(|text| String::from_utf8_lossy(&text).into_owned());
        match output.status.success() {
            true => Ok((dom, log)),
            false => Err(format!("{:?} failed: {}", self.program, log.trim())),
        }
    }
}

fn setting(name: &str) -> Option<OsString> {
    std::env::var_os(name).filter(|value| !value.is_empty())
}

fn is_root() -> bool {
    std::fs::metadata("/proc/self").is_ok_and(|process| process.uid() == 0)
}

fn is_on_path(name: &&str) -> bool {
    let path = std::env::var_os("PATH").unwrap_or_default();
    std::env::split_paths(&path).any(|folder| folder.join(name).exists())
}
