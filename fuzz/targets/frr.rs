//! An FRR configuration is refused, or converted to a valid one of ours.
#![no_main]

use sidestep_config::Config;
use sidestep_config::frr::Conversion;

libfuzzer_sys::fuzz_target!(|text: &str| {
    if let Ok(conversion) = Conversion::parse(text, "frr.conf", None) {
        Config::parse(&conversion.toml, "sidestep.toml").expect("our own configuration");
    }
});
