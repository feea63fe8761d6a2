use sidestep_sim::{Damage, Layout, Sim, Weather, campaign, campaign_over_areas};

use crate::{millis, seconds};

#[test]
fn small_networks_recover_from_anything() {
    // Beyond the first few come the seeds that once found a fault.
    for seed in (0..40).chain([
        106, 114, 188, 509, 689, 863, 930, 1795, 2147, 2301, 2915, 5417, 7307, 9430,
    ]) {
        campaign(seed, 4 + seed as usize % 9).unwrap();
    }
}

#[test]
fn networks_of_several_areas_recover_from_anything() {
    // Beyond the first few come the seeds that once found a fault.
    for seed in (2..38).chain([
        93, 247, 613, 726, 737, 1389, 1613, 2014, 3005, 3603, 3606, 5001, 5113, 5533, 5602, 6512,
        8082,
    ]) {
        campaign_over_areas(seed).unwrap_or_else(|fault| panic!("{fault}"));
    }
}

#[test]
fn a_hundred_routers_recover_from_loss_reordering_flaps_and_restarts() {
    let layout = Layout::random(100, 100, true).with(|config| {
        config.convergence.spf_long_delay = seconds(1);
        config.convergence.spf_holddown = seconds(10);
    });
    let mut sim = Sim::new(layout, 100);
    sim.weather = Weather {
        loss: 0.05,
        duplication: 0.02,
        corruption: 0.001,
        jitter: millis(20),
    };
    sim.run_for(seconds(6));
    for (router, end) in [
        (7, Sim::kill as fn(&mut Sim, usize)),
        (50, Sim::power_off),
        (93, Sim::stop),
    ] {
        sim.cut(router);
        end(&mut sim, router);
        sim.run_for(millis(500));
        sim.mend();
        sim.start(router);
    }
    sim.run_until(seconds(10), Sim::check).unwrap();
}

#[test]
#[ignore = "takes a quarter of an hour, and 5 GB"]
fn a_thousand_routers_converge_and_follow_a_cut() {
    let layout = Layout::random(1000, 1000, true).with(|config| {
        config.convergence.spf_short_delay = seconds(5);
        config.convergence.spf_long_delay = seconds(5);
        config.convergence.spf_holddown = seconds(10);
    });
    let mut sim = Sim::new(layout, 1000);
    sim.run_until(seconds(10), |sim| sim.check_routes())
        .unwrap();
    sim.check_survival(&[Damage::Cut(500)]).unwrap();
    sim.cut(500);
    sim.run_until(seconds(10), |sim| sim.check_routes())
        .unwrap();
}
