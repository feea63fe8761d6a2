//! GraphML, as the Topology Zoo, NetworkX, igraph, Gephi and yEd write it.

use std::{collections::HashMap, rc::Rc};

use super::xml::{self, Element};
use crate::draft::{Direction, Draft, Edge, Node, Record};
use crate::error::{Error, Result};
use crate::names;

pub(super) fn read(text: &str) -> Result<Draft> {
    let root = xml::parse(text, "graphml")?;
    let mut graphs = root.all("graph");
    let graph = graphs
        .next()
        .ok_or_else(|| Error::at(root.line, "there is no <graph> element"))?;
    if let Some(second) = graphs.next() {
        return Err(Error::at(
            second.line,
            "a second graph starts here; keep one to a file",
        ));
    }
    let keys = [Keys::new(&root, "node")?, Keys::new(&root, "edge")?];
    let mut draft = Draft::default();
    add_graph(graph, &keys, &mut draft)?;
    Ok(draft)
}

fn add_graph(graph: &Element, keys: &[Keys; 2], draft: &mut Draft) -> Result<()> {
    let [node_keys, edge_keys] = keys;
    let directed = graph.attribute("edgedefault") == Some("directed");
    for child in &graph.children {
        match (child.name.as_str(), child.all("graph").next()) {
            ("node", Some(group)) => {
                draft.notes.push(format!(
                    "the group on line {} is replaced by its members",
                    child.line
                ));
                add_graph(group, keys, draft)?;
            }
            ("node", None) => draft.nodes.push(node(child, node_keys)?),
            ("edge", _) => draft.edges.push(Edge {
                from: child.required("source")?.to_owned(),
                to: child.required("target")?.to_owned(),
                direction: Direction::of(
                    child
                        .attribute("directed")
                        .map_or(directed, |own| matches!(own, "true" | "1")),
                ),
                record: edge_keys.record(child)?,
            }),
            ("hyperedge", _) => {
                return Err(Error::at(
                    child.line,
                    "a hyperedge cannot be read; make it a node with is_lan set",
                ));
            }
            ("data" | "desc", _) => {}
            (other, _) => {
                return Err(Error::at(
                    child.line,
                    format!(
                        "expected <node> or <edge>, not {}",
                        crate::error::quote(other)
                    ),
                ));
            }
        }
    }
    Ok(())
}

fn node(element: &Element, keys: &Keys) -> Result<Node> {
    let mut record = keys.record(element)?;
    // yEd keeps the label and the place in its drawing.
    if let (Some(label), None) = (element.find("NodeLabel"), record.first_of(names::LABEL)?) {
        record.set("label", &label.text)?;
    }
    if let (Some(geometry), None) = (element.find("Geometry"), record.get("x")?) {
        for axis in ["x", "y"] {
            record.set(axis, geometry.attribute(axis).unwrap_or_default())?;
        }
    }
    Ok(Node {
        id: element.required("id")?.to_owned(),
        record,
    })
}

/// The attributes that are declared for nodes, or for edges.
struct Keys<'a> {
    names: HashMap<&'a str, Rc<str>>,
    defaults: Rc<Record>,
}

impl<'a> Keys<'a> {
    fn new(root: &'a Element, kind: &str) -> Result<Self> {
        let mut names = HashMap::new();
        let mut defaults = Record::at(root.line);
        for key in root.all("key").filter(|key| {
            key.attribute("for")
                .is_none_or(|scope| scope == kind || scope == "all")
        }) {
            let id = key.required("id")?;
            let name = Rc::<str>::from(key.attribute("attr.name").unwrap_or(id));
            if let Some(default) = key.find("default") {
                defaults.set(name.clone(), &default.text)?;
            }
            names.insert(id, name);
        }
        Ok(Self {
            names,
            defaults: Rc::new(defaults),
        })
    }

    fn record(&self, element: &Element) -> Result<Record> {
        let mut record = Record::at(element.line);
        record.defaults = Some(self.defaults.clone());
        for data in element.all("data") {
            let key = data.required("key")?;
            record.set(
                self.names.get(key).cloned().unwrap_or_else(|| key.into()),
                &data.text,
            )?;
        }
        // Files written by hand often have the cost right in the tag.
        for &name in names::COST {
            record.set(name, element.attribute(name).unwrap_or_default())?;
        }
        Ok(record)
    }
}
