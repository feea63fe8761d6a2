//! Runs many seeds of the fault campaign: `campaign FIRST COUNT [ROUTERS]`.
//!
//! Without `ROUTERS`, the seed decides, from 4 to 12.

use std::error::Error;
use std::panic::catch_unwind;
use std::process::ExitCode;

use rayon::prelude::*;
use sidestep_sim::campaign;

fn main() -> Result<ExitCode, Box<dyn Error>> {
    let numbers: Result<Vec<u64>, _> = std::env::args().skip(1).map(|word| word.parse()).collect();
    let (first, count, routers) = match numbers?[..] {
        [first, count] => (first, count, None),
        [first, count, routers] => (first, count, Some(routers)),
        _ => return Err("usage: campaign FIRST COUNT [ROUTERS]".into()),
    };
    let fails = |&seed: &u64| {
        let outcome = catch_unwind(|| campaign(seed, routers.unwrap_or(4 + seed % 9) as usize));
        let outcome = outcome.unwrap_or_else(|_| Err(format!("seed {seed} panicked")));
        outcome.inspect_err(|fault| eprintln!("{fault}")).is_err()
    };
    let failed = (first..first + count).into_par_iter().filter(fails).count();
    println!("{} passed, {failed} failed", count - failed as u64);
    Ok(ExitCode::from(u8::from(failed > 0)))
}
