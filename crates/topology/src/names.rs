//! What files call the things that we read. Earlier names win over later ones.

pub(crate) type Names = &'static [&'static str];

pub(crate) const FROM: Names = &[
    "from",
    "source",
    "src",
    "fromnodeid",
    "fromnode",
    "fromrouter",
    "sourcenode",
    "sourcerouter",
    "node1",
    "nodea",
    "router1",
    "routera",
    "aend",
    "origin",
];
pub(crate) const TO: Names = &[
    "to",
    "target",
    "dst",
    "dest",
    "destination",
    "tonodeid",
    "tonode",
    "torouter",
    "targetnode",
    "targetrouter",
    "node2",
    "nodeb",
    "router2",
    "routerb",
    "bend",
    "zend",
];
pub(crate) const COST: Names = &[
    "cost",
    "ospfcost",
    "igpcost",
    "linkcost",
    "metric",
    "ospfmetric",
    "igpmetric",
    "linkmetric",
    "weight",
    "igpweight",
    "linkweight",
    "w",
];
pub(crate) const LENGTH: Names = &["distance", "length", "dist", "km", "distancekm", "lengthkm"];
pub(crate) const BANDWIDTH: Names = &["bandwidth", "bw", "capacity", "linkspeedraw", "speed"];
pub(crate) const PROBABILITY: Names = &[
    "failureprobability",
    "failureprob",
    "failprob",
    "pfail",
    "probability",
];
pub(crate) const RISK_GROUPS: Names = &["srlg", "srlgs", "riskgroups", "riskgroup"];

pub(crate) const LABEL: Names = &["label", "name"];
pub(crate) const LONGITUDE: Names = &["longitude", "lon", "lng", "long"];
pub(crate) const LATITUDE: Names = &["latitude", "lat"];

/// Compares names without regard to case, punctuation or a unit: `Link_Cost (ms)` is `linkcost`.
pub(crate) fn same(a: &str, b: &str) -> bool {
    letters(a).eq(letters(b))
}

pub(crate) fn is_among(name: &str, names: &[&str]) -> bool {
    names.iter().any(|known| same(name, known))
}

fn letters(name: &str) -> impl Iterator<Item = char> {
    name.chars()
        .skip_while(|c| !c.is_alphanumeric())
        .take_while(|c| !matches!(c, '(' | '['))
        .filter(|c| c.is_alphanumeric())
        .map(|c| c.to_ascii_lowercase())
}
