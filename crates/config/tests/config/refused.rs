use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;
use sidestep_config::Config;

use crate::{eth1, mutated, router};

/// Each case is `lines => the start of the error`, with `|` between lines.
#[track_caller]
pub(crate) fn refuses(read: fn(&str) -> Result<Config, String>, cases: &str) {
    for case in cases.trim().lines() {
        let (lines, expected) = case.trim().split_once(" => ").unwrap();
        let error = read(&lines.replace(" | ", "\n")).expect_err(lines);
        assert!(
            error.starts_with(&format!("r1.toml:{expected}")),
            "{lines}\n{error}"
        );
    }
}

#[test]
fn a_wrong_key_or_word_suggests_the_right_one() {
    refuses(
        eth1,
        r#"
        helo-interval = "1s" => 4: unknown key "helo-interval"; did you mean "hello-interval"?
        neighbours = [] => 4: unknown key "neighbours"; did you mean "neighbors"?
        neighbor = [] => 4: unknown key "neighbor"; did you mean "neighbors"?
        router-id = "1.1.1.1" => 4: unknown key "router-id" here; it belongs in the top of the file
        zzz = 1 => 4: unknown key "zzz"; in [[interface]], the keys are name, subnet,
        [[interfaces]] => 4: unknown key "interfaces"; did you mean "interface"?
        [protection] | protect = "nodes" => 5: protect ("nodes") must be one of "link", "node"; did you mean "node"?
    "#,
    );
}

#[test]
fn interface_values_are_checked() {
    refuses(
        eth1,
        r#"
        dead-interval = "1s" => 4: dead-interval (1s) must be longer than hello-interval (10s)
        hello-interval = 10 => 4: hello-interval (10) must be a time with its unit
        hello-interval = "1500ms" => 4: hello-interval ("1500ms") must be whole seconds, from 1s to 65535s
        dead-interval = "500000000000y" => 4: dead-interval ("500000000000y") must be whole seconds
        dead-interval = "18446744073709551615s 1000ms" => 4: dead-interval
        retransmit-interval = "0s" => 4: retransmit-interval ("0s") must be whole milliseconds, from 10ms
        cost = 0 => 4: cost (0) must be a whole number from 1 to 65535
        cost = "5" => 4: cost ("5") must be a whole number from 1 to 65535, without quotes
        cost = 99999999999999999999 => 4: cost
        area = -1 => 4: area (-1) must be a number such as 1
        subnet = "10.0.0.1/24" => 4: subnet ("10.0.0.1/24") must be a prefix without host bits; write "10.0.0.0/24"
        network = "nbma" => 4: an NBMA network has no multicast
        neighbors = ["10.0.0.2"] => 4: neighbors needs network = "nbma"
        neighbors = ["224.0.0.5"] => 4: neighbors ("224.0.0.5") must be the unicast
        bfd = { multiplier = 0 } => 4: multiplier (0) must be a whole number from 1 to 255
        failure-probability = nan => 4: failure-probability (nan) must be from 0 to 1
        failure-probability = 1 => 4: failure-probability (1) must be below 1
        [[interface]] | name = "eth1" => 4: this entry of interface is already covered by the one on line 2
        [[interface]] | name = "e*" | [[interface]] | name = "eth*" => 6: this entry of interface is already covered
        [[interface]] | name = "eth[12]" => 5: name ("eth[12]") must be a name, or a pattern
        [[interface]] | cost = 1 => 4: name is missing; add name = "eth1" to [[interface]]
    "#,
    );
    let groups: Vec<u32> = (0..65).collect();
    assert!(
        eth1(&format!("srlg = {groups:?}"))
            .unwrap_err()
            .contains("more than 64")
    );
}

#[test]
fn router_values_are_checked() {
    refuses(
        router,
        r#"
        [protection] | carrier-interval = "2s" => 3: carrier-interval
        [protection] | availability-target = 99.9 => 3: availability-target (99.9) must be from 0 to 1
        [protection] | repair-pool = "239.0.0.0/8" => 3: repair-pool ("239.0.0.0/8") must be clear of 224.0.0.0/4
        [protection] | repair-pool = "0.0.0.0/0" => 3: repair-pool ("0.0.0.0/0") must be clear of 127.0.0.0/8
        [protection] | repair-pool = "240.0.0.0/28" => 3: repair-pool ("240.0.0.0/28") must be a /20 or larger
        [convergence] | spf-time-to-learn = "1s" => 3: spf-holddown (500ms) must be longer than spf-time-to-learn (1s)
        [restart] | grace-period = "1h" => 3: grace-period ("1h") must be whole seconds, from 1s to 1800s
        [kernel] | protocol = 2 => 3: protocol (2) must be a number that the kernel
        [kernel] | table = 255 => 3: table (255) must be a table that is not the kernel's own
        [kernel] | [kernel] => 3: not valid TOML (duplicate key); write each key
        [[area]] | id = 0 | kind = "stub" => 4: the backbone cannot be a stub area
        [[area]] | id = 1 | summaries = false => 4: summaries needs kind = "stub" or "nssa"
        [[area]] | id = 1 | [[area]] | id = "0.0.0.1" => 4: this entry of area is already covered
        redistribute = [{ source = "static" }, { source = "static" }] => 2: this entry of redistribute
        [default-route] | metric = 16777215 => 3: metric (16777215) must be a whole number from 0 to 16777214
        [[redistribute]] | source = "kernel" | filter = [{ permit = "10.0.0.0/8", max-length = 7 }] => 4: max-length (7) must be a whole number from 8 to 32
    "#,
    );
    let alone = |text| Config::parse(text, "r1.toml").unwrap_err().to_string();
    assert!(alone("").starts_with("r1.toml:1: router-id is missing"));
    assert!(alone("router-id = '0.0.0.0'").contains("other than 0.0.0.0"));
    assert!(alone("router ospf\n").contains("sidestep import frr"));
}

#[test]
fn keys_are_checked() {
    refuses(
        eth1,
        r#"
        authentication = "QQ" => 4: authentication must be one table
        authentication = { QQ = 1 } => 4: unknown key; in a link's authentication
        authentication = { algorithm = "QQ" } => 4: algorithm must be one of "simple"
        authentication = { algorithm = "simple", secret = 1234 } => 4: secret must be some text in quotes
        authentication = { algorithm = "simple", secret = "123456789" } => 4: the secret is longer than the 8 bytes
        authentication = { algorithm = "md5", key-id = 1, secret = "12345678901234567" } => 4: the secret is longer than the 16 bytes
        authentication = { algorithm = "md5", secret = "a" } => 4: key-id is missing
        authentication = { algorithm = "md5", key-id = 1 } => 4: a key needs either secret
        authentication = { algorithm = "simple", secret-file = "absent" } => 4: cannot read the secret-file: No such file
        authentication = { algorithm = "simple", secret-file = "." } => 4: secret-file must be a regular file
        authentication = { algorithm = "md5", key-id = 1, secret = "a", hmac = "rfc2104" } => 4: hmac needs an algorithm such as "hmac-sha-256"
        authentication = { algorithm = "hmac-sha-1", key-id = 1, secret = "a", hmac = "QQ" } => 4: hmac must be one of "rfc5709", "rfc2104"
        authentication = [] => 4: exactly one key must sign
        authentication = [{ algorithm = "simple", secret = "a" }, { algorithm = "simple", secret = "b" }] => 4: exactly one key must sign
        authentication = [{ algorithm = "simple", secret = "a" }, { algorithm = "md5", key-id = 1, secret = "b" }] => 4: a simple password cannot share
        authentication = [{ algorithm = "md5", key-id = 1, secret = "a" }, { algorithm = "md5", key-id = 1, secret = "b" }] => 4: this entry of authentication
    "#,
    );
}

#[test]
fn a_damaged_file_causes_no_panic_and_gives_away_no_secret() {
    let whole = include_str!("everything.toml");
    let keys = "router-id = '1.1.1.1'\n[[interface]]\nname = 'a'\n\
                [interface.authentication]\nsecret = \"QQQQ\"\nalgorithm = 'simple'";
    let mut rng = ChaCha8Rng::seed_from_u64(1);
    let errors: Vec<_> = [whole, keys]
        .repeat(5000)
        .into_iter()
        .filter_map(|text| Config::parse(&mutated(text, &mut rng), "r").err())
        .collect();
    assert!(errors.len() > 5000);
    for error in errors {
        assert!(
            error.line().is_some() && !error.message().contains('Q'),
            "{error}"
        );
    }
}

#[test]
fn files_that_are_no_configuration_are_named_as_such() {
    let file = tempfile::NamedTempFile::new().unwrap();
    let error = |bytes: &[u8]| {
        std::fs::write(&file, bytes).unwrap();
        Config::load(file.path()).unwrap_err().to_string()
    };
    assert!(error(&vec![b'#'; 5 << 20]).contains("over the limit of 4 MiB"));
    assert!(error(b"# caf\xe9\na = 'caf\xe9'").contains(":2: this is not UTF-8 text"));
    assert!(error(format!("a = {}", "[".repeat(100_000)).as_bytes()).contains("not valid TOML"));
    assert!(error(format!("{}a = 1", "a.".repeat(100_000)).as_bytes()).contains("not valid TOML"));
}
