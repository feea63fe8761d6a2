//! OSPFv2 as state machines, with no I/O and no clock.
