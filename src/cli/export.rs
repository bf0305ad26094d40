use std::path::PathBuf;

use serde_json::json;

use super::{Context, Exit, Failure, Output};
use crate::formats::{Document, files, smtlib};
use crate::integration::{self, CheckOptions, inclusion};
use crate::interface::Region;
use crate::model::Problem;
use crate::{analysis, load};

/// Write a component, interface or system in another tool's format
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  tilefit export system.yaml --format smtlib | z3 -in")]
pub(super) struct Args {
    /// A component, interface or system file
    file: PathBuf,
    /// What to write
    #[arg(long, short, value_enum, ignore_case = true)]
    format: Format,
    /// Write to this file in place of the standard output
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Format {
    /// A formula that is satisfiable exactly if the system is feasible, or an interface's tiles
    Smtlib,
}

impl Args {
    pub fn run(&self, context: &Context) -> Result<Output, Failure> {
        let content = match self.format {
            Format::Smtlib => self.smtlib(context)?,
        };
        let Some(path) = &self.output else {
            return Ok(context.output(Exit::Yes, || json!({"content": content}), || content.clone()));
        };
        files::refuse_overwriting(&self.file, path)?;
        files::write(path, &content)?;
        Ok(context.output(
            Exit::Yes,
            || json!({"written": path.display().to_string()}),
            || format!("wrote {}\n", path.display()),
        ))
    }

    fn smtlib(&self, context: &Context) -> Result<String, Failure> {
        if let Document::System(_) = load::document(&self.file)? {
            let wiring = context.load_system(&self.file)?.0.wiring;
            let check = integration::check(
                wiring,
                &CheckOptions { repair_effort: 0, ..CheckOptions::default() },
                &context.budget,
            );
            let what = if check.conflicts.is_empty() {
                "the tiles around its assignment"
            } else {
                "its first conflict, with the lemmas that refute it"
            };
            let title = format!("The system {}, in {}: {what}.", check.wiring.system.name, check.wiring.system.unit);
            return Ok(smtlib::script(&title, &check.evidence()?, |tag| {
                format!("the deadline of {}", check.wiring.requirements[tag].name)
            }));
        }
        let interface = analysis::listed(load::interface(&self.file)?.interface, false);
        if !matches!(interface.region, Region::Tiles(_)) {
            let problem = Problem::new(format!("`{}` has too many tiles to list", interface.name));
            return Err(problem.help("narrow its ranges, or export a system that uses it").into());
        }
        let title = format!("The interface {}, in {}: its ranges and tiles.", interface.name, interface.unit);
        Ok(smtlib::script(&title, &inclusion::ranges_and_tiles(&interface), |_| String::new()))
    }
}
