//! An OSPF packet that decodes, and each LSA in it, means the same when it is encoded again.
#![no_main]

use sidestep_wire::{Body, GraceLsa, Lsa, Packet};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Ok((packet, _)) = Packet::decode(bytes) else {
        return;
    };
    let encoded = packet.encode(None);
    assert_eq!(Packet::decode(&encoded).expect("our own packet").0, packet);
    if let Body::Update(lsas) = &packet.body {
        lsas.iter().for_each(check_lsa);
    }
});

fn check_lsa(lsa: &Lsa) {
    let header = lsa.header();
    let _ = lsa.check();
    if let Ok(body) = lsa.body() {
        body.prefix(header.key.id);
        let again = Lsa::new(header.key, header.options, header.sequence, &body.encode());
        assert_eq!(again.body(), Ok(body));
    }
    if let Ok(grace) = GraceLsa::decode(lsa.body_bytes()) {
        assert_eq!(GraceLsa::decode(&grace.encode()), Ok(grace));
    }
}
