//! A BFD packet that decodes means the same when it is encoded again.
#![no_main]

use sidestep_wire::bfd::Control;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    // Sidestep sends no authentication section, and so cannot encode one.
    if let Ok(packet) = Control::decode(bytes)
        && !packet.authenticated
    {
        assert_eq!(Control::decode(&packet.encode()), Ok(packet));
    }
});
