//! Ten minutes of cuts and kills.

use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
use std::time::{Duration, Instant};

use sidestep_lab::{Lab, Result, Signal, wait_for};
use sidestep_netns_tests::{ABILENE, converged, network, same, shell};

const DURATION: Duration = Duration::from_secs(600);
/// These are never killed, so that whatever they leak adds up.
const SURVIVORS: usize = 4;

/// The private memory of the survivors, which are the first daemons started, in kB.
fn memory(lab: &Lab) -> Result<Vec<u64>> {
    let daemons = "grep -l 'router.con[f]' /proc/[0-9]*/cmdline | cut -d/ -f3 | sort -n";
    let line =
        format!("for p in $({daemons} | head -{SURVIVORS}); do grep RssAnon /proc/$p/status; done");
    Ok(shell(lab, 0, &line)?
        .split_whitespace()
        .filter_map(|word| word.parse().ok())
        .collect())
}

/// How many routes and nexthops each router has.
fn inventory(lab: &Lab) -> Result<Vec<String>> {
    let count = |node| {
        shell(
            lab,
            node,
            "ip -o route show proto 201 | wc -l; ip nexthop | wc -l",
        )
    };
    (0..lab.blueprint().nodes.len()).map(count).collect()
}

#[test]
#[ignore = "takes ten minutes"]
fn soak_ends_with_flat_memory_and_nothing_stray() -> Result<()> {
    let lab = converged(network(ABILENE))?;
    // Not-via addresses that only the start needed are gone after ten seconds.
    std::thread::sleep(Duration::from_secs(15));
    let (clean, cables, began) = (inventory(&lab)?, lab.blueprint().cables(), Instant::now());
    let pick = |round: u32, count: usize| {
        BuildHasherDefault::<DefaultHasher>::default().hash_one((round, count)) as usize % count
    };
    let (mut warm, mut rounds) = (None, 0);
    while began.elapsed() < DURATION {
        rounds += 1;
        let cable = &cables[pick(rounds, cables.len())];
        let victim = SURVIVORS + pick(rounds, clean.len() - SURVIVORS);
        lab.cut(cable)?;
        if rounds % 3 == 0 {
            lab.end_router(victim, Signal::SIGKILL)?;
            lab.start_router(victim)?;
        }
        lab.converge()?;
        lab.mend(cable)?;
        lab.converge()?;
        if warm.is_none() && began.elapsed() > DURATION / 4 {
            warm = Some(memory(&lab)?);
        }
    }
    wait_for("strays to go", || same(inventory(&lab)?, clean.clone()))?;
    let (warm, last) = (warm.expect("a quarter has passed"), memory(&lab)?);
    eprintln!("{rounds} rounds; kB after a quarter {warm:?}, and at the end {last:?}");
    assert_eq!(last.len(), SURVIVORS);
    assert!(
        warm.iter()
            .zip(&last)
            .all(|(warm, last)| *last <= warm + warm / 10)
    );
    same(lab.lost_pairs()?, [].into())
}
