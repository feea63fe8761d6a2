//! No netlink reply causes a panic.
#![no_main]

libfuzzer_sys::fuzz_target!(|datagram: &[u8]| sidestep_fib::parse_replies(datagram));
