//! Seeded networks of several areas, each built of FRR and of Sidestep, must route alike.
//!
//! `SIDESTEP_DIFFERENTIAL_SEEDS` names other seeds, as in `0..100` or `7,12`.

mod design;
mod explanations;
mod generate;
mod kernels;
mod labs;
mod limits;
mod twins;

use std::sync::Mutex;

use sidestep_lab::{Error, Result};

use crate::design::{Area, DEFAULT, Design};
use crate::generate::generate;
use crate::twins::Twins;

const SETTING: &str = "SIDESTEP_DIFFERENTIAL_SEEDS";
const USUAL_SEEDS: &str = "2..8";
/// The labs mostly wait, but each has some forty daemons to start.
const AT_ONCE: usize = 8;

#[test]
fn kernels_agree_with_those_of_frr_before_and_after_a_cut() {
    let seeds = seeds(&std::env::var(SETTING).unwrap_or(USUAL_SEEDS.into()));
    let (queue, failures) = (Mutex::new(seeds.iter()), Mutex::new(Vec::new()));
    let next = || queue.lock().expect("a queue").next();
    std::thread::scope(|scope| {
        for _ in 0..AT_ONCE {
            scope.spawn(|| {
                while let Some(&seed) = next() {
                    let design = generate(seed);
                    if let Err(why) = check(&design) {
                        eprintln!("seed {seed}, {why}\n{design}");
                        failures.lock().expect("a list").push(seed);
                    }
                }
            });
        }
    });
    let failures = failures.into_inner().expect("a list");
    assert!(
        failures.is_empty(),
        "of {} seeds, these failed: {failures:?}",
        seeds.len()
    );
}

#[test]
fn the_usual_seeds_have_every_feature() {
    let designs = Vec::from_iter(seeds(USUAL_SEEDS).into_iter().map(generate));
    let kinds = [true, false].map(|summaries| [Area::Stub { summaries }, Area::Nssa { summaries }]);
    for kind in kinds.concat() {
        assert!(
            designs.iter().any(|design| design.areas.contains(&kind)),
            "{kind:?}"
        );
    }
    let routers = || designs.iter().flat_map(|design| &design.routers);
    let externals =
        || routers().flat_map(|router| router.externals.iter().map(move |route| (router, route)));
    assert!(
        designs
            .iter()
            .any(|design| !design.virtual_links.is_empty())
    );
    assert!(routers().any(|router| !router.ranges.is_empty()));
    assert!(routers().any(|router| router.announces(DEFAULT)));
    assert!(externals().any(|(_, route)| route.gateway.is_some()));
    assert!(externals().any(|(router, _)| router.metric.is_type_1));
    assert!(externals().any(|(router, _)| !router.metric.is_type_1));
}

fn check(design: &Design) -> Result<()> {
    let stage = |name: &'static str| move |why| Error::new(format!("{name}: {why}"));
    let mut twins = Twins::start(design.clone()).map_err(stage("at the start"))?;
    twins.await_agreement().map_err(stage("before the cut"))?;
    twins.cut()?;
    twins.await_agreement().map_err(stage("after the cut"))
}

fn seeds(list: &str) -> Vec<u64> {
    let number = |text: &str| -> u64 {
        let number = text.trim().parse();
        number.unwrap_or_else(|_| panic!("{SETTING} is {list:?}; write it like 0..100 or 7,12"))
    };
    let seeds = Vec::from_iter(
        list.split(',')
            .flat_map(|item| match item.split_once("..") {
                Some((first, end)) => number(first)..number(end),
                None => number(item)..number(item) + 1,
            }),
    );
    assert!(!seeds.is_empty(), "{SETTING} names no seed");
    seeds
}
