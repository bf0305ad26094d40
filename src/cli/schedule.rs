use std::path::PathBuf;

use super::{Context, Exit, Failure, Output};
use crate::analysis::{self, Outline};
use crate::{load, report};

/// Give each task's worst-case response at one point
#[derive(clap::Args)]
#[command(after_help = "Example:\n  tilefit schedule server.yaml get.N=2 get.P=23")]
pub(super) struct Args {
    /// A component file
    component: PathBuf,
    /// The point, as for `query`
    #[arg(value_name = "NAME=VALUE")]
    point: Vec<String>,
}

impl Args {
    pub fn run(&self, context: &Context) -> Result<Output, Failure> {
        let component = load::component(&self.component)?;
        let outline = Outline::new(&component, false);
        let schedule = analysis::schedule(&outline, &outline.interface.setting(&self.point)?)?;
        let (json, text) =
            (|| report::schedule::json(&component, &schedule), || report::schedule::text(&component, &schedule));
        Ok(context.output(Exit::of(schedule.schedulable), json, text))
    }
}
