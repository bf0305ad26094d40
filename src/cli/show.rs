use std::path::PathBuf;

use super::{Context, Exit, Failure, Output};
use crate::load::{self, Provenance};
use crate::{analysis, report};

/// Print a saved interface as a table
#[derive(clap::Args)]
#[command(after_help = "Example:\n  tilefit show server.interface.yaml")]
pub(super) struct Args {
    /// An interface file
    interface: PathBuf,
}

impl Args {
    pub fn run(&self, context: &Context) -> Result<Output, Failure> {
        let loaded = load::interface(&self.interface)?;
        loaded.interface.miss(&loaded.interface.easiest_point())?;
        let empty = report::interface::emptiness(&loaded.interface);
        let interface = if loaded.provenance == Provenance::Saved {
            loaded.interface
        } else {
            analysis::listed(loaded.interface, false)
        };
        let (json, text) = (
            || report::interface::json(&interface, empty.as_deref()),
            || report::interface::text(&interface, empty.as_deref()),
        );
        Ok(context.output(Exit::of(empty.is_none()), json, text).warning(loaded.warning))
    }
}
