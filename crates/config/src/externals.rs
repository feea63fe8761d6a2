//! The settings for announcing routes from outside OSPF.

use std::ops::RangeInclusive;

use ipnet::Ipv4Net;
use sidestep_wire::MetricType;

/// Where a route outside OSPF comes from. Of several for one prefix, the least wins.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Source {
    /// The subnet of an interface that OSPF does not run on.
    Connected,
    /// A kernel route that an operator added.
    Static,
    /// A kernel route that another program added.
    Kernel,
}

/// What an external LSA says about its prefix.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct ExternalMetric {
    /// Below LSInfinity.
    pub metric: u32,
    /// How it compares with costs inside OSPF.
    pub metric_type: MetricType,
    /// For the operator.
    pub tag: u32,
}

impl Default for ExternalMetric {
    fn default() -> Self {
        Self {
            metric: 20,
            metric_type: MetricType::Type2,
            tag: 0,
        }
    }
}

/// The announcing of one source's routes, the default route aside.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Redistribute {
    /// Whose routes.
    pub source: Source,
    /// What to say about them.
    pub metric: ExternalMetric,
    /// The first rule that matches decides, and none denies. Without a filter, all are announced.
    pub filter: Option<Vec<PrefixRule>>,
}

impl Redistribute {
    /// All routes of a source.
    pub fn new(source: Source) -> Self {
        Self {
            source,
            metric: ExternalMetric::default(),
            filter: None,
        }
    }

    /// Whether the filter lets a prefix through.
    pub fn permits(&self, prefix: Ipv4Net) -> bool {
        let matches = |rule: &&PrefixRule| {
            rule.within.contains(&prefix) && rule.lengths.contains(&prefix.prefix_len())
        };
        let decide = |rules: &Vec<_>| rules.iter().find(matches).is_some_and(|rule| rule.permit);
        self.filter.as_ref().is_none_or(decide)
    }
}

/// One line of a prefix filter.
#[derive(Clone, Debug, PartialEq)]
pub struct PrefixRule {
    /// What becomes of a prefix that matches.
    pub permit: bool,
    /// It matches prefixes inside this one...
    pub within: Ipv4Net,
    /// ...that have one of these lengths.
    pub lengths: RangeInclusive<u8>,
}

/// The announcing of a default route.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct DefaultRoute {
    /// Announce it even while the kernel has no default route from elsewhere.
    pub always: bool,
    /// What to say about it.
    pub metric: ExternalMetric,
}
