//! The keys of every table. Knowing them all lets a message say where a stray one belongs.

/// One kind of table.
pub(super) struct Shape {
    /// How a message names it.
    pub(super) title: &'static str,
    pub(super) keys: &'static [&'static str],
}

macro_rules! shapes {
    ($($name:ident $title:literal: $($key:literal)+;)+) => {
        $(pub(super) const $name: Shape = Shape { title: $title, keys: &[$($key),+] };)+
        pub(super) const ALL: &[Shape] = &[$($name),+];
    };
}

shapes! {
    TOP "the top of the file, above the first [table]":
        "router-id" "reference-bandwidth" "rfc1583-compatible" "control-group" "metrics-address"
        "protection" "convergence" "restart" "kernel" "area" "interface" "redistribute"
        "default-route" "virtual-link";
    PROTECTION "[protection]":
        "alternates" "repairs" "repair-pool" "protect" "availability-target" "carrier-interval";
    CONVERGENCE "[convergence]":
        "ordered-updates" "rank-time" "local-delay" "flap-damping" "spf-initial-delay"
        "spf-short-delay" "spf-long-delay" "spf-time-to-learn" "spf-holddown" "lsa-interval"
        "lsa-arrival";
    RESTART "[restart]": "graceful" "helper" "grace-period";
    KERNEL "[kernel]": "table" "protocol" "metric";
    INTERFACE "[[interface]]":
        "name" "subnet" "area" "network" "passive" "cost" "priority" "hello-interval"
        "dead-interval" "retransmit-interval" "mtu-ignore" "neighbors" "bfd"
        "failure-probability" "srlg" "authentication";
    VIRTUAL_LINK "[[virtual-link]]":
        "area" "neighbor" "hello-interval" "dead-interval" "retransmit-interval" "authentication";
    BFD "an interface's bfd = { }": "interval" "multiplier";
    KEY "a link's authentication = { }":
        "algorithm" "key-id" "secret" "secret-file" "send" "hmac";
    AREA "[[area]]": "id" "kind" "summaries" "default-cost" "translate" "ranges";
    RANGE "one of an area's ranges": "prefix" "advertise" "cost";
    REDISTRIBUTE "[[redistribute]]": "source" "metric" "metric-type" "tag" "filter";
    RULE "a filter's rule": "permit" "deny" "min-length" "max-length";
    DEFAULT_ROUTE "[default-route]": "always" "metric" "metric-type" "tag";
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_manual_has_every_key() {
        let manual = include_str!("../../../../docs/configuration.md");
        for key in super::ALL.iter().flat_map(|shape| shape.keys) {
            let spellings = [format!("`{key}`"), format!("[{key}]")];
            assert!(spellings.iter().any(|s| manual.contains(s)), "{key}");
        }
    }
}
