use sidestep_wire::Algorithm::{self, HmacSha1, HmacSha256, HmacSha384, HmacSha512, Md5, Simple};
use sidestep_wire::{Body, Hmac, Key, Packet, Signer};

use crate::{hex, packet};

fn signed(key: &Key) -> Vec<u8> {
    let sequence = 0x0102_0304;
    packet(Body::Ack(Vec::new())).encode(Some(Signer { key, sequence }))
}

fn opens(key: &Key, bytes: &[u8]) -> bool {
    Packet::decode(bytes).is_ok_and(|(_, seal)| key.opens(&seal))
}

#[track_caller]
fn has_digest(algorithm: Algorithm, secret: &[u8], digest: &str) {
    signs_with(&Key::new(7, algorithm, secret), digest);
}

#[track_caller]
fn signs_with(key: &Key, digest: &str) {
    let length = hex(digest).len();
    let header = format!("02 05 0018 0a000001 00000001 0000 0002 0000 07 {length:02x} 01020304");
    let bytes = hex(&(header + digest));
    assert_eq!(signed(key), bytes);
    assert!(opens(key, &bytes));
}

fn plain(algorithm: Algorithm, length: usize) -> Key {
    let mut key = Key::new(7, algorithm, &vec![b'k'; length]);
    key.hmac = Hmac::Rfc2104;
    key
}

#[test]
fn a_password_is_padded_and_left_out_of_the_checksum() {
    let bytes = hex("02 05 0018 0a000001 00000001 f3df 0001 736573616d650000");
    assert_eq!(signed(&Key::new(0, Simple, b"sesame")), bytes);
}

#[test]
fn digests_equal_those_of_another_library() {
    has_digest(Md5, b"sesame", "9765aa4188d4c3f736f5bdcbda7405a9");
    has_digest(
        HmacSha1,
        b"sesame",
        "940f43d2e6bdcb454b0630478eb9c157cd26f6c0",
    );
    has_digest(
        HmacSha256,
        b"sesame",
        "710835e37ac0b06af2d950e27fe1263da0d080f2bde29aab611e70473f2783d3",
    );
    has_digest(
        HmacSha384,
        b"sesame",
        "a0263dffcb6037da96efdbc657d654bebb46d5bf69e99e6d
         654969be61ea18fd543f9adf671a2b520cfc55996b7b5c8d",
    );
    has_digest(
        HmacSha512,
        b"sesame",
        "8b8d382ad70d1dab603c4364b645fb636a265f8b3eadc73a504ce7f70fb8da42
         1e13ddf781c34c281d7f2f8dfcdeb1b32b9ae119d0b03a00d1e612ad2ac5a738",
    );
}

/// RFC 5709 3.3 (1).
#[test]
fn a_key_longer_than_the_digest_is_hashed_first() {
    has_digest(
        HmacSha1,
        &[b'k'; 21],
        "81ae852a2718a503df89033928c2fdfa81ceaff8",
    );
    has_digest(
        HmacSha256,
        &[b'k'; 33],
        "f44fcb4d52cc6ad3a51f70a3b2e4efa5f25c99a2b123fd9ab7d4e2a8be840b72",
    );
    has_digest(
        HmacSha384,
        &[b'k'; 49],
        "ca8de0cf3c909ce635123354ce761259936df9c7a2341e41
         bf7d832339d57a0639669872ca4d00546dcbf5921c86395a",
    );
    has_digest(
        HmacSha512,
        &[b'k'; 65],
        "c5c2cb2582a588edce7d1c026ab8bce4cf73d573e67d8f878dd4b17380f844df
         9edeef2f42c9b6c9eea89fb408c0471971cffaf2815f924aa901fb51601b20dd",
    );
}

#[test]
fn plain_hmac_takes_a_key_of_up_to_a_block_as_it_is() {
    signs_with(
        &plain(HmacSha1, 21),
        "69f68a2dac608bf8432743c9b3fa1ab1f2e84137",
    );
    signs_with(
        &plain(HmacSha256, 64),
        "89efdb78e5e2e7402c7e1a9b237bf3d50616decfbc04c6a5360bb1c758fba3f5",
    );
    signs_with(
        &plain(HmacSha384, 49),
        "5a367cca820511673ec027585cec2b81d010bc9600c91b15
         97985d696543ce8bd037de39fb5485dec806237605972ed3",
    );
    signs_with(
        &plain(HmacSha512, 128),
        "32cce6b3dc3126d0cbf331fb6b4231b52f8c2d1060644f8be3d42174b1e7a045
         8a27fca52ec54fbdf8915b4ddd7238770343ebf67ac0a2d058ded5b974cde58b",
    );
}

#[test]
fn a_key_has_another_reading_exactly_where_the_digests_differ() {
    for algorithm in [Simple, Md5, HmacSha1, HmacSha256, HmacSha384, HmacSha512] {
        for length in 1..=130 {
            let standard = Key::new(7, algorithm, &vec![b'k'; length]);
            let plain = plain(algorithm, length);
            let differ = signed(&standard) != signed(&plain);
            assert_eq!(standard.with_other_hmac(), differ.then(|| plain.clone()));
            assert_eq!(plain.with_other_hmac(), differ.then_some(standard));
        }
    }
}

#[test]
fn only_the_right_key_opens_only_the_untouched_packet() {
    let algorithms = [Simple, Md5, HmacSha1, HmacSha256, HmacSha384, HmacSha512];
    for algorithm in algorithms {
        let key = Key::new(7, algorithm, b"sesame");
        let bytes = signed(&key);
        for other in algorithms {
            assert_eq!(
                opens(&Key::new(7, other, b"sesame"), &bytes),
                other == algorithm
            );
        }
        assert!(!opens(&Key::new(7, algorithm, b"sesamE"), &bytes));
        assert_eq!(
            opens(&Key::new(8, algorithm, b"sesame"), &bytes),
            algorithm == Simple
        );
        assert!(!opens(&key, &packet(Body::Ack(Vec::new())).encode(None)));
        for bit in 0..8 * bytes.len() {
            let mut touched = bytes.clone();
            touched[bit / 8] ^= 1 << (bit % 8);
            assert!(!opens(&key, &touched), "{algorithm:?}, bit {bit}");
        }
    }
}

#[test]
fn a_key_does_not_print_its_secret() {
    assert_eq!(format!("{:?}", Key::new(7, Md5, b"sesame")), "Key(7, Md5)");
}
