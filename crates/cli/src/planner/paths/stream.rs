//! All pairs, a few destinations at a time.

use std::io::{self, Write};

use rayon::prelude::*;
use sidestep_plan::Workers;
use sidestep_plan::paths::{Destination, Finder};
use sidestep_spf::NodeId;

use super::csv::Csv;
use super::listing::{Form, JSON_START, Listing};
use crate::planner::names::Names;

/// How many pairs are worked on at once, unless that would leave cores idle.
const PAIRS_IN_HAND: usize = 250_000;

/// Does `work` for every destination on all cores, and hands the results over in order.
pub fn each_destination<T: Send>(
    names: Names,
    finder: &Finder,
    workers: Workers,
    work: impl Fn(&Destination) -> T + Sync,
    mut take: impl FnMut(T) -> anyhow::Result<()>,
) -> anyhow::Result<()> {
    let routers: Vec<NodeId> = names.graph.routers().collect();
    let at_once = (PAIRS_IN_HAND / routers.len().max(1)).max(rayon::current_num_threads());
    let mut done = 0;
    for batch in routers.chunks(at_once) {
        let results: Vec<T> = (batch.par_iter().map(|&to| work(&finder.towards(to)))).collect();
        results.into_iter().try_for_each(&mut take)?;
        done += batch.len();
        workers.report("destinations", done, routers.len());
    }
    Ok(())
}

/// Prints every pair, or those that break the bound, and counts them.
pub fn print_all(listing: &Listing, finder: &Finder, workers: Workers) -> anyhow::Result<usize> {
    let csv = match listing.form {
        Form::Csv { with_paths } => Some(Csv::new(listing.names, listing.scope, with_paths)),
        Form::Table | Form::Json => None,
    };
    let mut out = io::stdout().lock();
    write!(
        out,
        "{}",
        csv.as_ref().map_or(JSON_START.into(), Csv::header)
    )?;
    let mut listed = 0;
    let work = |to: &Destination| lines(listing, csv.as_ref(), to);
    each_destination(listing.names, finder, workers, work, |lines| {
        let (count, text) = lines?;
        let is_first_json = csv.is_none() && listed == 0 && count > 0;
        listed += count;
        Ok(out.write_all(&text.as_bytes()[usize::from(is_first_json)..])?)
    })?;
    if csv.is_none() {
        write!(out, "{}", listing.json_end(finder)?)?;
    }
    out.flush()?;
    Ok(listed)
}

/// The pairs of one destination, with their number. In JSON, a comma comes before each.
fn lines(
    listing: &Listing,
    csv: Option<&Csv>,
    to: &Destination,
) -> anyhow::Result<(usize, String)> {
    let (mut count, mut text) = (0, String::new());
    for from in listing.names.sources(to.node()) {
        if !listing.wants(|| Some(to.guarantee(from)?.worst_case)) {
            continue;
        }
        count += 1;
        if let Some(csv) = csv {
            csv.push_from(&mut text, from, to);
        } else {
            text.push(',');
            text += &listing.json((from, to.node()), to.answer(from, listing.scope).as_ref())?;
        }
    }
    Ok((count, text))
}
