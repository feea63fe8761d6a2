//! A topology file that loads keeps its size on the way through GraphML.
#![no_main]

use sidestep_topology::{Topology, parse};

libfuzzer_sys::fuzz_target!(|file: &[u8]| {
    let load = |bytes: &[u8]| parse(bytes, "fuzz", &Default::default());
    let size = |topology: &Topology| (topology.routers.len(), topology.links.len());
    if let Ok(topology) = load(file) {
        let again = load(topology.to_graphml().as_bytes()).expect("our own GraphML");
        assert_eq!(size(&again), size(&topology));
    }
});
