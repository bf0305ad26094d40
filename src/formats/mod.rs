//! YAML in and out, importers and exporters. Knows nothing of the algorithms.

pub(crate) mod cache;
mod component;
pub(crate) mod files;
pub(crate) mod imitator;
pub(crate) mod import;
mod interface_reader;
pub(crate) mod interface_writer;
mod network;
mod reader;
pub(crate) mod smtlib;
mod system;
#[cfg(test)]
mod tests;
mod yaml;

use std::sync::Arc;

pub(crate) use interface_reader::Saved;
pub(crate) use network::parse_bitrate;

use crate::model::{Component, Error, Problem, Source, Span, System};

/// A file of any of the three kinds.
pub(crate) enum Document {
    Component(Component),
    Interface(Saved),
    System(System),
}

impl Document {
    /// Tells the kind by the top-level keys.
    pub fn parse(source: &Arc<Source>) -> Result<Self, Error> {
        let root = yaml::parse(source)?;
        let has = |keys: &[&str]| {
            root.entries().iter().any(|(key, _)| keys.contains(&reader::normal_key(key.text()).as_ref()))
        };
        if has(&["tilefit"]) {
            interface_reader::read(source, &root).map(Self::Interface)
        } else if has(&["system"]) || (!has(&["component", "tasks"]) && has(&["components", "networks", "inputs"])) {
            system::read(source, &root).map(Self::System)
        } else if has(&["component", "tasks"]) {
            component::read(source, &root).map(Self::Component)
        } else {
            let problem =
                Problem::at(&Span::new(source, 0..0), format!("{} is no tilefit file", source.path.display()));
            Err(problem.help("it should start with `component:`, `system:` or `tilefit:`; for other formats see `tilefit import`").into())
        }
    }

    pub fn kind(&self) -> &'static str {
        match self {
            Self::Component(_) => "a component",
            Self::Interface(_) => "an interface",
            Self::System(_) => "a system",
        }
    }
}
