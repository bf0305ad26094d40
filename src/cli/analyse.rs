use std::path::{Path, PathBuf};

use rayon::prelude::*;
use serde_json::{Value, json};

use super::{Context, Exit, Failure, Output};
use crate::formats::{files, interface_writer};
use crate::interface::Interface;
use crate::model::{Component, Problem, Problems};
use crate::{analysis, load, report};

/// Derive a component's timed interface and print it as a table
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  tilefit analyse server.yaml
  tilefit analyse server.yaml -o server.interface.yaml
  tilefit analyse wheel.yaml ecu.yaml -o interfaces/")]
pub(super) struct Args {
    /// Component files
    #[arg(required = true, value_name = "COMPONENT")]
    components: Vec<PathBuf>,
    /// Write the interface to this file; with several components, or a trailing `/`, into this folder
    #[arg(short, long, value_name = "PATH")]
    output: Option<PathBuf>,
    /// Round the tiles' bounds inward to whole numbers of the file's unit
    #[arg(long)]
    integer: bool,
}

struct Analysed {
    interface: Interface,
    /// Why it is empty, if it is.
    empty: Option<String>,
}

impl Args {
    pub fn run(&self, context: &Context) -> Result<Output, Failure> {
        let mut problems = Problems::default();
        let components: Vec<Component> =
            self.components.iter().filter_map(|path| problems.keep(load::component(path))).collect();
        let components = problems.or(components)?;
        let destinations = self.destinations()?;
        let results: Vec<_> = components.par_iter().map(|component| self.analyse(component, context)).collect();
        let results: Vec<Analysed> = results.into_iter().collect::<Result<_, _>>()?;
        for ((path, component), result) in destinations.iter().zip(&components).zip(&results) {
            files::write(path, interface_writer::text(&result.interface, &component.span.source, path)?)?;
        }
        let json = || {
            let mut each: Vec<Value> = results
                .iter()
                .map(|result| report::interface::json(&result.interface, result.empty.as_deref()))
                .collect();
            each.iter_mut()
                .zip(&destinations)
                .for_each(|(entry, path)| entry["written"] = path.display().to_string().into());
            let (exact, tiles) = (
                results.iter().all(|result| result.interface.is_exact()),
                results.iter().map(|result| result.interface.region.size()),
            );
            if each.len() == 1 {
                each.swap_remove(0)
            } else {
                json!({"exact": exact, "tiles": tiles.sum::<usize>(), "components": each})
            }
        };
        let text = || {
            let tables =
                results.iter().map(|result| report::interface::text(&result.interface, result.empty.as_deref()));
            let written: String = destinations.iter().map(|path| format!("wrote {}\n", path.display())).collect();
            tables.chain((!written.is_empty()).then_some(written)).collect::<Vec<_>>().join("\n")
        };
        Ok(context.output(Exit::of(results.iter().all(|result| result.empty.is_none())), json, text))
    }

    fn analyse(&self, component: &Component, context: &Context) -> Result<Analysed, Failure> {
        context.budget.step(|| format!("analysing `{}`", component.name))?;
        let families = analysis::direct(component);
        families.miss(&families.easiest_point())?;
        // Only the families know which task misses.
        let empty = report::interface::emptiness(&families);
        Ok(Analysed { interface: analysis::listed(families, self.integer), empty })
    }

    /// One for each component, or none.
    fn destinations(&self) -> Result<Vec<PathBuf>, Problem> {
        let Some(output) = &self.output else { return Ok(Vec::new()) };
        let is_folder =
            self.components.len() > 1 || output.is_dir() || output.to_string_lossy().ends_with(std::path::is_separator);
        let inside =
            |source: &Path| output.join(source.with_extension("interface.yaml").file_name().unwrap_or_default());
        let paths: Vec<PathBuf> =
            self.components.iter().map(|source| if is_folder { inside(source) } else { output.clone() }).collect();
        for (index, path) in paths.iter().enumerate() {
            if paths[..index].contains(path) {
                return Err(Problem::new(format!("two of the components would be written to {}", path.display())));
            }
            self.components.iter().try_for_each(|source| files::refuse_overwriting(source, path))?;
        }
        Ok(paths)
    }
}
