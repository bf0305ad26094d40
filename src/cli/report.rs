use std::path::PathBuf;

use serde_json::json;

use super::{Context, Exit, Failure, Output};
use crate::analysis;
use crate::formats::{Document, files};
use crate::integration::{self, CheckOptions};
use crate::load::{self, Provenance};
use crate::report::words::counted;
use crate::report::{Summary, page, verdict_word};

/// Write one HTML page with the verdict, the graph, the regions, the chains and the repairs
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  tilefit report system.yaml -o system.html
  tilefit report server.yaml -o server.html

The exit code is 0 once the page is written, whatever the verdict. Use `tilefit check` as a gate.")]
pub(super) struct Args {
    /// A system, component or interface file
    file: PathBuf,
    /// The page to write
    #[arg(short, long, value_name = "PAGE")]
    output: PathBuf,
    /// Allow the search for repairs this many times its usual work; 0 skips it
    #[arg(long, value_name = "FACTOR", default_value_t = 1)]
    repair_effort: u16,
}

impl Args {
    pub fn run(&self, context: &Context) -> Result<Output, Failure> {
        files::refuse_overwriting(&self.file, &self.output)?;
        let (page, warnings) = if let Document::System(_) = load::document(&self.file)? {
            let loaded = context.load_system(&self.file)?.0;
            for instance in &loaded.wiring.system.instances {
                files::refuse_overwriting(&instance.file.value, &self.output)?;
            }
            let repair_effort = CheckOptions::REPAIR_EFFORT * usize::from(self.repair_effort);
            let options = CheckOptions { repair_effort, ..CheckOptions::default() };
            let check = integration::check(loaded.wiring, &options, &context.budget);
            let summary = Summary::new(&check, loaded.warnings);
            (page::system(&check, &summary, &context.budget)?, summary.warnings)
        } else {
            let loaded = load::interface(&self.file)?;
            let listed =
                (loaded.provenance != Provenance::Saved).then(|| analysis::listed(loaded.interface.clone(), false));
            let page =
                page::component(&loaded.interface, listed.as_ref().unwrap_or(&loaded.interface), &context.budget)?;
            (page, Vec::from_iter(loaded.warning))
        };
        context.budget.check(|| "writing the page".into())?;
        files::write(&self.output, &page.html)?;
        let (written, verdict) = (self.output.display().to_string(), verdict_word(page.verdict));
        let json = || {
            let regions = json!({"drawn": page.regions_drawn, "left_out": page.regions_left_out});
            json!({"written": written, "verdict": verdict, "regions": regions})
        };
        let limit = (page.regions_left_out > 0).then(|| {
            format!(
                "{} not drawn: the limit on the work for one page was reached",
                counted(page.regions_left_out, "region")
            )
        });
        Ok(context.output(Exit::Yes, json, || format!("wrote {written}: {verdict}\n")).warning(warnings).warning(limit))
    }
}
