//! Writing GraphML.

use std::fmt::{self, Display, Formatter};

use crate::{Link, Router, Topology};

const HEAD: &str = r#"<?xml version="1.0" encoding="UTF-8"?>
<graphml xmlns="http://graphml.graphdrawing.org/xmlns">
  <key id="x" for="node" attr.name="x" attr.type="double"/>
  <key id="y" for="node" attr.name="y" attr.type="double"/>
  <key id="has_backups" for="node" attr.name="has_backups" attr.type="boolean"><default>true</default></key>
  <key id="is_lan" for="node" attr.name="is_lan" attr.type="boolean"><default>false</default></key>
  <key id="cost" for="edge" attr.name="cost" attr.type="double"/>
  <key id="reverse_cost" for="edge" attr.name="reverse_cost" attr.type="double"/>
  <key id="failure_probability" for="edge" attr.name="failure_probability" attr.type="double"/>
  <key id="srlg" for="edge" attr.name="srlg" attr.type="string"/>
  <graph edgedefault="undirected">
"#;

impl Topology {
    /// The network as GraphML, which reads back as the same routers and links.
    ///
    /// Each link is one undirected edge, whose `cost` runs from its source to its target.
    pub fn to_graphml(&self) -> String {
        GraphMl(self).to_string()
    }
}

struct GraphMl<'a>(&'a Topology);

impl Display for GraphMl<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        f.write_str(HEAD)?;
        self.0
            .routers
            .iter()
            .try_for_each(|router| node(f, router))?;
        self.0
            .links
            .iter()
            .try_for_each(|link| edge(f, link, self.0))?;
        f.write_str("  </graph>\n</graphml>\n")
    }
}

fn node(f: &mut Formatter<'_>, router: &Router) -> fmt::Result {
    write!(f, r#"    <node id="{}">"#, id(router))?;
    if let Some((x, y)) = router.position {
        data(f, "x", x)?;
        data(f, "y", y)?;
    }
    if !router.has_backups {
        data(f, "has_backups", false)?;
    }
    if router.is_lan {
        data(f, "is_lan", true)?;
    }
    writeln!(f, "</node>")
}

fn edge(f: &mut Formatter<'_>, link: &Link, net: &Topology) -> fmt::Result {
    let [source, target] = [link.a, link.b].map(|end| id(&net.routers[end]));
    write!(f, r#"    <edge source="{source}" target="{target}">"#)?;
    data(f, "cost", net.cost_unit.in_file_units(link.cost.into()))?;
    if link.reverse_cost != link.cost {
        data(
            f,
            "reverse_cost",
            net.cost_unit.in_file_units(link.reverse_cost.into()),
        )?;
    }
    if let Some(probability) = link.failure_probability {
        data(f, "failure_probability", probability)?;
    }
    if !link.risk_groups.is_empty() {
        let groups: Vec<_> = link.risk_groups.iter().map(u32::to_string).collect();
        data(f, "srlg", groups.join(" "))?;
    }
    writeln!(f, "</edge>")
}

fn data(f: &mut Formatter<'_>, key: &str, value: impl Display) -> fmt::Result {
    write!(f, r#"<data key="{key}">{value}</data>"#)
}

fn id(router: &Router) -> String {
    // XML has no way to write most control characters.
    quick_xml::escape::escape(router.name.replace(char::is_control, "\u{fffd}")).into_owned()
}
