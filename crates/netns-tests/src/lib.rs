//! What the end-to-end tests share: the freshly built binary, and short ways to make a network.

pub mod observe;
pub mod setup;

use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::OnceLock;

use serde_json::Value;
use sidestep_lab::{Blueprint, Error, Lab, Result};

/// The text of `examples/abilene.txt`.
pub const ABILENE: &str = include_str!("../../../examples/abilene.txt");
/// The text of `examples/ring.txt`.
pub const RING: &str = include_str!("../../../examples/ring.txt");

/// The `sidestep` binary. Cargo builds none for another package's tests, so this asks it to.
pub fn sidestep() -> &'static Path {
    static BINARY: OnceLock<PathBuf> = OnceLock::new();
    BINARY.get_or_init(|| {
        let profile = if cfg!(debug_assertions) {
            "dev"
        } else {
            "release"
        };
        // Naming a test selects the features that `cargo test --workspace` has already built with.
        let build = Command::new(env!("CARGO"))
            .args(["build", "--workspace", "--bins", "--test", "netns"])
            .args([
                "--profile",
                profile,
                "--message-format",
                "json-render-diagnostics",
            ])
            .current_dir(env!("CARGO_MANIFEST_DIR"))
            .output()
            .expect("cargo runs");
        assert!(
            build.status.success(),
            "{}",
            String::from_utf8_lossy(&build.stderr)
        );
        let messages = serde_json::Deserializer::from_slice(&build.stdout).into_iter::<Value>();
        let mut binaries = messages
            .flatten()
            .filter(|message| message["target"]["kind"][0] == "bin");
        let path = binaries.find_map(|binary| binary["executable"].as_str().map(PathBuf::from));
        path.expect("cargo names the binary")
    })
}

/// The network in an edge list, whose lines may also be separated by commas.
pub fn network(edges: &str) -> Blueprint {
    let lines = if edges.contains('\n') {
        edges.into()
    } else {
        edges.replace(", ", "\n")
    };
    let topology = sidestep_topology::parse(lines.as_bytes(), "edges", &Default::default());
    Blueprint::from_topology(&topology.expect("an edge list")).expect("costs that fit OSPF")
}

/// The network, running and converged.
pub fn converged(blueprint: Blueprint) -> Result<Lab> {
    let lab = Lab::start(blueprint, sidestep())?;
    lab.converge()?;
    Ok(lab)
}

/// What a line of shell prints in a node.
pub fn shell(lab: &Lab, node: usize, line: &str) -> Result<String> {
    lab.run(node, &["sh", "-ec", line])
}

/// An error unless the two are equal, for use in `wait_for`.
pub fn same<T: PartialEq + std::fmt::Debug>(found: T, wanted: T) -> Result<()> {
    if found == wanted {
        return Ok(());
    }
    Err(Error::new(format!("found {found:?}, wanted {wanted:?}")))
}

/// Runs the cases at once. A lab spends most of its time waiting for OSPF's timers.
pub fn for_each<T: Send>(
    cases: impl IntoIterator<Item = T>,
    check: impl Fn(T) -> Result<()> + Sync,
) {
    std::thread::scope(|scope| {
        for case in cases {
            scope.spawn(|| check(case).unwrap_or_else(|error| panic!("{error}")));
        }
    });
}
