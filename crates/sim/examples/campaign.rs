//! Runs many seeds of a fault campaign: `campaign areas|flat FIRST COUNT [ROUTERS]`.
//!
//! `areas` has networks of several areas. `flat` has one, of `ROUTERS` or else 4 to 12 routers.

use std::error::Error;
use std::panic::catch_unwind;
use std::process::ExitCode;

use rayon::prelude::*;
use sidestep_sim::{campaign, campaign_over_areas};

fn main() -> Result<ExitCode, Box<dyn Error>> {
    let (kind, words) = (std::env::args().nth(1), std::env::args().skip(2));
    let numbers: Vec<u64> = words.map(|word| word.parse()).collect::<Result<_, _>>()?;
    let (is_flat, first, count) = match (kind.as_deref(), &numbers[..]) {
        (Some("areas"), &[first, count]) => (false, first, count),
        (Some("flat"), &[first, count] | &[first, count, _]) => (true, first, count),
        _ => return Err("usage: campaign areas|flat FIRST COUNT [ROUTERS]".into()),
    };
    let fails = |&seed: &u64| {
        let routers = numbers.get(2).copied().unwrap_or(4 + seed % 9);
        let outcome = catch_unwind(|| match is_flat {
            true => campaign(seed, routers as usize),
            false => campaign_over_areas(seed),
        });
        let outcome = outcome.unwrap_or_else(|_| Err(format!("seed {seed} panicked")));
        outcome.inspect_err(|fault| eprintln!("{fault}")).is_err()
    };
    let failed = (first..first + count).into_par_iter().filter(fails).count();
    println!("{} passed, {failed} failed", count - failed as u64);
    Ok(ExitCode::from(u8::from(failed > 0)))
}
