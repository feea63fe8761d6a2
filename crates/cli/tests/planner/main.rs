//! The planner's commands, run as a user runs them.

// Helpers outside `#[test]` functions may panic too.
#![allow(clippy::unwrap_used)]

mod browser;
mod page;
mod paths;
mod plan;
mod restore;

use std::process::Command;

use serde_json::Value;

const SQUARE: &str = "a b\nb c\nc d\nd a\n";

struct Outcome {
    status: i32,
    stdout: String,
    stderr: String,
}

impl Outcome {
    fn json(&self) -> Value {
        serde_json::from_str(&self.stdout).unwrap_or_else(|_| panic!("no JSON: {}", self.stderr))
    }
}

/// Runs a command on a file that holds `topology`.
fn sidestep(command: &str, topology: &str, options: &[&str]) -> Outcome {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("net.txt"), topology).unwrap();
    let output = Command::new(env!("CARGO_BIN_EXE_sidestep"))
        .current_dir(&folder)
        .args([command, "net.txt"])
        .args(options)
        .output()
        .unwrap();
    Outcome {
        status: output.status.code().unwrap(),
        stdout: String::from_utf8(output.stdout).unwrap(),
        stderr: String::from_utf8(output.stderr).unwrap(),
    }
}
