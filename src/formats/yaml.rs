//! YAML as a tree of text with places. Scalars stay text, so no number ever passes through a float.

use std::collections::{HashMap, HashSet};
use std::ops::Range;
use std::sync::Arc;

use granit_parser::{Event, Parser, ScalarStyle};

use crate::model::{Problem, Source, Span};

const MAX_DEPTH: usize = 32;
/// In bytes: each node counts as 64 plus its text.
const MAX_ALIAS_EXPANSION: usize = 64 << 20;

#[derive(Clone, Debug)]
pub(super) struct Node {
    pub value: Value,
    pub bytes: Range<usize>,
    /// Whether it, or something in it, has an anchor.
    pub anchored: bool,
}

#[derive(Clone, Debug)]
pub(super) enum Value {
    Null,
    Scalar(String),
    List(Vec<Node>),
    /// Keys are scalars, and merge keys are already applied. A key written twice is there twice.
    Map(Vec<(Node, Node)>),
}

impl Node {
    /// Empty unless it is a scalar.
    pub fn text(&self) -> &str {
        if let Value::Scalar(text) = &self.value { text } else { "" }
    }

    /// Empty unless it is a map.
    pub fn entries(&self) -> &[(Node, Node)] {
        if let Value::Map(entries) = &self.value { entries } else { &[] }
    }

    /// Its size as [`MAX_ALIAS_EXPANSION`] counts it, and its depth.
    fn measure(&self) -> (usize, usize) {
        let join = |(size, depth): (usize, usize), child: &Node| {
            let (child_size, child_depth) = child.measure();
            (size + child_size, depth.max(child_depth + 1))
        };
        match &self.value {
            Value::List(items) => items.iter().fold((64, 0), join),
            Value::Map(entries) => entries.iter().flat_map(|(key, value)| [key, value]).fold((64, 0), join),
            _ => (64 + self.text().len(), 0),
        }
    }
}

struct Open {
    is_map: bool,
    start: usize,
    anchor: usize,
    children: Vec<Node>,
}

pub(super) fn parse(source: &Arc<Source>) -> Result<Node, Problem> {
    let fail = |bytes: Range<usize>, message: String| Problem::at(&Span::new(source, bytes), message);
    let (mut open, mut anchors, mut root, mut expansion) = (Vec::<Open>::new(), HashMap::<usize, Node>::new(), None, 0);
    for event in Parser::new_from_str(&source.text) {
        let (event, span) = event.map_err(|error| {
            let at = source.text.char_indices().nth(error.marker().index()).map_or(source.text.len(), |(at, _)| at);
            if let Some(space) = source.text.find(":\u{a0}").filter(|space| *space <= at) {
                return fail(
                    space + 1..space + 3,
                    "this is a non-breaking space, where YAML needs an ordinary one".into(),
                );
            }
            let message = error.to_string();
            fail(
                at..at + 1,
                format!("this is not valid YAML: {}", message.split(" at char ").next().unwrap_or_default()),
            )
        })?;
        let bytes = span.byte_range().unwrap_or(0..0);
        let (mut node, anchor) = match event {
            Event::Scalar { value, style, anchor_id, .. } => {
                let null = matches!(style, ScalarStyle::Plain { .. })
                    && matches!(value.as_ref(), "" | "~" | "null" | "Null" | "NULL");
                (
                    Node {
                        value: if null { Value::Null } else { Value::Scalar(value.into_owned()) },
                        bytes,
                        anchored: false,
                    },
                    anchor_id,
                )
            }
            Event::Alias { anchor_id, .. } => {
                let node = anchors
                    .get(&anchor_id)
                    .ok_or_else(|| fail(bytes.clone(), "this alias refers to a node that contains it".into()))?;
                let (size, depth) = node.measure();
                expansion += size;
                if expansion > MAX_ALIAS_EXPANSION || depth + open.len() > MAX_DEPTH {
                    let limit = format!("{} MiB or {MAX_DEPTH} levels", MAX_ALIAS_EXPANSION >> 20);
                    return Err(fail(bytes, format!("aliases expand beyond the limit of {limit}")));
                }
                (Node { bytes, ..node.clone() }, 0)
            }
            Event::SequenceStart { anchor_id, .. } | Event::MappingStart { anchor_id, .. } => {
                if open.len() == MAX_DEPTH {
                    return Err(fail(bytes, format!("this is nested deeper than the limit of {MAX_DEPTH} levels")));
                }
                let is_map = matches!(event, Event::MappingStart { .. });
                open.push(Open { is_map, start: bytes.start, anchor: anchor_id, children: Vec::new() });
                continue;
            }
            Event::SequenceEnd { .. } | Event::MappingEnd { .. } => {
                let Some(Open { is_map, start, anchor, children }) = open.pop() else { continue };
                let anchored = children.iter().any(|child| child.anchored);
                let value = if is_map {
                    Value::Map(entries(children).map_err(|(bytes, why)| fail(bytes, why.into()))?)
                } else {
                    Value::List(children)
                };
                (Node { value, bytes: start..bytes.end, anchored }, anchor)
            }
            _ => continue,
        };
        if anchor != 0 {
            node.anchored = true;
            expansion += node.measure().0;
            if expansion <= MAX_ALIAS_EXPANSION {
                anchors.insert(anchor, node.clone());
            } else {
                return Err(fail(
                    node.bytes,
                    format!("anchors hold more than the limit of {} MiB", MAX_ALIAS_EXPANSION >> 20),
                ));
            }
        }
        match open.last_mut() {
            Some(parent) => parent.children.push(node),
            None if matches!(node.value, Value::Null) => {}
            None if root.is_some() => {
                return Err(fail(
                    node.bytes.start..node.bytes.start + 1,
                    "a file holds one YAML document, and this is a second".into(),
                ));
            }
            None => root = Some(node),
        }
    }
    root.ok_or_else(|| fail(0..0, format!("{} is empty", source.path.display())))
}

type Fault = (Range<usize>, &'static str);

/// Pairs keys with values. Under `<<` come maps whose entries count where no earlier one has the key.
fn entries(children: Vec<Node>) -> Result<Vec<(Node, Node)>, Fault> {
    let (mut entries, mut merged) = (Vec::with_capacity(children.len() / 2), Vec::new());
    let mut children = children.into_iter();
    while let (Some(key), Some(value)) = (children.next(), children.next()) {
        match (&key.value, value.value) {
            (Value::Scalar(name), Value::List(maps)) if name == "<<" => merged.extend(maps),
            (Value::Scalar(name), other) if name == "<<" => merged.push(Node { value: other, ..value }),
            (Value::Scalar(_), other) => entries.push((key, Node { value: other, ..value })),
            _ => return Err((key.bytes, "a key must be a name")),
        }
    }
    let mut taken: HashSet<String> =
        entries.iter().filter(|_| !merged.is_empty()).map(|(key, _)| key.text().into()).collect();
    for map in merged {
        let Value::Map(more) = map.value else { return Err((map.bytes, "only maps can be merged with `<<`")) };
        let start = entries.len();
        entries.extend(more.into_iter().filter(|(key, _)| !taken.contains(key.text())));
        taken.extend(entries[start..].iter().map(|(key, _)| key.text().into()));
    }
    Ok(entries)
}
