//! The BFD control packet, laid out from RFC 5880 4.1.

use std::time::Duration;

use sidestep_wire::bfd::{Control, Diagnostic, State};

use crate::hex;

const POLLING: &str = "21 e0 03 18 00000001 00000002 0000c350 000493e0 00000000";

#[test]
fn control_packet_is_byte_exact() {
    let control = Control {
        diagnostic: Diagnostic::TIME_EXPIRED,
        state: State::Up,
        poll: true,
        is_final: false,
        authenticated: false,
        demand: false,
        multiplier: 3,
        my_discriminator: 1,
        your_discriminator: 2,
        desired_tx: Duration::from_millis(50),
        required_rx: Duration::from_millis(300),
    };
    assert_eq!(control.encode(), hex(POLLING));
    assert_eq!(Control::decode(&hex(POLLING)), Ok(control));
}

#[test]
fn each_fault_has_its_reason() {
    for (place, byte, reason) in [
        (0, 0x41, "not BFD version 1"),
        (1, 0xc1, "multipoint BFD"),
        (1, 0xc4, "wrong BFD length"),
        (2, 0, "BFD multiplier of zero"),
        (3, 25, "wrong BFD length"),
        (7, 0, "BFD discriminator of zero"),
        (11, 0, "BFD session up without our discriminator"),
    ] {
        let mut bytes = hex(POLLING);
        bytes[place] = byte;
        assert_eq!(Control::decode(&bytes).unwrap_err().reason(), reason);
    }
    assert!((0..24).all(|length| Control::decode(&hex(POLLING)[..length]).is_err()));
}
