//! Networks of routers in namespaces, with faults and probes.
