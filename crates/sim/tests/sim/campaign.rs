use sidestep_sim::campaign;

#[test]
fn small_networks_recover_from_anything() {
    for seed in 0..40 {
        campaign(seed, 4 + seed as usize % 9).unwrap();
    }
}

#[test]
fn a_hundred_routers_recover_from_anything() {
    campaign(100, 100).unwrap();
}
