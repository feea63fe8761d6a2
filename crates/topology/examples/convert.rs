//! Prints any topology file as GraphML: `cargo run --example convert -- FILE [COST]`.

use std::{env, process::ExitCode};

use sidestep_topology::{Options, read};

fn main() -> ExitCode {
    let mut arguments = env::args().skip(1);
    let Some(path) = arguments.next() else {
        eprintln!("usage: convert FILE [COST]");
        return ExitCode::from(2);
    };
    let mut options = Options::default();
    if let Some(Ok(cost)) = arguments.next().map(|name| name.parse()) {
        options.cost = cost;
    }
    match read(path, &options) {
        Ok(topology) => {
            for note in &topology.notes {
                eprintln!("note: {note}");
            }
            print!("{}", topology.to_graphml());
            ExitCode::SUCCESS
        }
        Err(error) => {
            eprintln!("error: {error}");
            ExitCode::from(2)
        }
    }
}
