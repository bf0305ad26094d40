use std::path::PathBuf;

use super::{Context, Exit, Failure, Output};
use crate::integration::replacement;
use crate::load;
use crate::report::comparison;

/// Prove that a new version of a component replaces the old in every system, or show why not
#[derive(clap::Args)]
#[command(after_help = "Example:\n  tilefit compare released/server.interface.yaml server.yaml")]
pub(super) struct Args {
    /// The old component or interface file
    old: PathBuf,
    /// The new component or interface file
    new: PathBuf,
}

impl Args {
    pub fn run(&self, context: &Context) -> Result<Output, Failure> {
        // The old version's source is expected to have changed, so only the new one can be stale.
        let (old, loaded) = (load::interface(&self.old)?.interface, load::interface(&self.new)?);
        let new = loaded.interface.in_unit(old.unit);
        let objections = replacement::objections(&old, &new, &context.budget)?;
        let (json, text) = (|| comparison::json(&old, &new, &objections), || comparison::text(&old, &new, &objections));
        Ok(context.output(Exit::of(objections.is_empty()), json, text).warning(loaded.warning))
    }
}
