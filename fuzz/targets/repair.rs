//! A repair LSA that decodes means the same when it is encoded again.
#![no_main]

use sidestep_wire::repair::Announcement;

libfuzzer_sys::fuzz_target!(|body: &[u8]| {
    let (mut announcement, mut again) = (Announcement::default(), Announcement::default());
    if announcement.absorb(body).is_ok() {
        for part in announcement.encode() {
            again.absorb(&part).expect("our own LSA");
        }
        assert_eq!(again, announcement);
    }
});
