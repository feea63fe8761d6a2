//! XML as a tree of elements that know their lines. Nothing outside the file is ever loaded.

use quick_xml::events::{BytesStart, Event};

use super::cut_off;
use crate::error::{Error, Result, quote};
use crate::limits;
use crate::text::Lines;

#[derive(Default)]
pub(super) struct Element {
    pub(super) line: usize,
    /// Without its namespace prefix.
    pub(super) name: String,
    pub(super) text: String,
    pub(super) children: Vec<Element>,
    attributes: Vec<(String, String)>,
}

impl Element {
    pub(super) fn attribute(&self, name: &str) -> Option<&str> {
        self.attributes
            .iter()
            .find(|(known, _)| known == name)
            .map(|(_, value)| value.trim())
    }

    pub(super) fn required(&self, name: &str) -> Result<&str> {
        let missing = || Error::at(self.line, format!("this <{}> has no {name}", self.name));
        self.attribute(name)
            .filter(|value| !value.is_empty())
            .ok_or_else(missing)
    }

    pub(super) fn all(&self, name: &str) -> impl Iterator<Item = &Self> {
        self.children.iter().filter(move |child| child.name == name)
    }

    /// The first element with this name at any depth.
    pub(super) fn find(&self, name: &str) -> Option<&Self> {
        self.children.iter().find_map(|child| {
            if child.name == name {
                Some(child)
            } else {
                child.find(name)
            }
        })
    }
}

/// The root element, which must have the given name.
pub(super) fn parse(text: &str, root_name: &str) -> Result<Element> {
    let mut roots = document(text)?.children.into_iter();
    match (roots.next(), roots.next()) {
        (Some(root), None) if root.name == root_name => Ok(root),
        (_, Some(second)) => Err(Error::at(
            second.line,
            "a second document starts here; keep one to a file",
        )),
        (Some(root), None) => Err(Error::at(
            root.line,
            format!(
                "expected <{root_name}>, not {}; the XML formats are GraphML and SNDlib",
                quote(&root.name)
            ),
        )),
        (None, None) => Err(Error::new(format!("there is no <{root_name}> element"))),
    }
}

fn document(text: &str) -> Result<Element> {
    let mut reader = quick_xml::Reader::from_str(text);
    reader.config_mut().expand_empty_elements = true;
    let mut lines = Lines::new(text);
    let (mut current, mut parents) = (Element::default(), Vec::new());
    let mut elements = 0;
    loop {
        let line = lines.at(reader.buffer_position() as usize);
        let malformed = |cause: &dyn ToString| {
            Error::at(
                line,
                format!(
                    "the XML is broken or cut off: {}",
                    cause.to_string().replace(char::is_control, " ")
                ),
            )
        };
        match reader.read_event().map_err(|cause| malformed(&cause))? {
            Event::Start(tag) => {
                elements += 1;
                limits::VALUES.check(elements, line)?;
                let child = element(&tag, line).map_err(|cause| malformed(&cause))?;
                parents.push(std::mem::replace(&mut current, child));
                limits::NESTING.check(parents.len(), line)?;
            }
            Event::End(_) => {
                let parent = parents
                    .pop()
                    .ok_or_else(|| malformed(&"an end tag has no start"))?;
                let child = std::mem::replace(&mut current, parent);
                current.children.push(child);
            }
            Event::Text(part) => current.text += &String::from_utf8_lossy(&part),
            Event::CData(part) => current.text += &String::from_utf8_lossy(&part),
            Event::GeneralRef(name) => {
                let reference = format!("&{};", String::from_utf8_lossy(&name));
                current.text +=
                    &quick_xml::escape::unescape(&reference).map_err(|cause| malformed(&cause))?;
            }
            Event::Eof => break,
            _ => {}
        }
    }
    if !parents.is_empty() {
        return Err(cut_off(
            text,
            &format!(
                "inside the element {} of line {}",
                quote(&current.name),
                current.line
            ),
        ));
    }
    Ok(current)
}

fn element(tag: &BytesStart, line: usize) -> std::result::Result<Element, String> {
    let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
    let mut attributes = Vec::new();
    for attribute in tag.attributes() {
        let attribute = attribute.map_err(|cause| cause.to_string())?;
        let value = quick_xml::escape::unescape(&text(&attribute.value))
            .map_err(|cause| cause.to_string())?
            .into_owned();
        attributes.push((text(attribute.key.as_ref()), value));
        limits::ATTRIBUTES
            .check(attributes.len(), line)
            .map_err(|error| error.to_string())?;
    }
    Ok(Element {
        line,
        name: text(tag.local_name().as_ref()),
        attributes,
        ..Element::default()
    })
}
