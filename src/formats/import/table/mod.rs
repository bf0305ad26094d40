//! Task tables: one task a row, one component a core.

mod columns;
mod grid;
mod numbers;
mod rows;
mod times;
mod workbook;

use std::path::Path;
use std::sync::Arc;

pub(crate) use columns::Role;
use columns::{HEADER_ROWS, Header};
use grid::{Grid, Row};
use indexmap::IndexMap;
pub(crate) use numbers::DecimalMark;
use rows::{Entry, Rows};
use times::Times;

use super::names::{Names, identifier, printable, squashed, stem};
use super::plan::{Core, Plan, Task};
use super::{Notes, Options};
use crate::model::{Error, Problem, Problems, Scheduler, Source, suggestion};

const MAX_ROWS: usize = 100_000;
const MAX_PROBLEMS: usize = 50;

pub(super) fn read_csv(source: &Arc<Source>, options: &Options, notes: &mut Notes) -> Result<Plan, Error> {
    let mut best = (0, b',');
    for delimiter in *b",;\t| " {
        let top = Grid::from_csv(source, delimiter, HEADER_ROWS)?;
        let header =
            Header::likeliest(&top, &options.columns).filter(|header| delimiter != b' ' || header.is_complete());
        let merit = header.map_or(0, |header| header.merit());
        if merit > best.0 {
            best = (merit, delimiter);
        }
        if merit == usize::MAX {
            break;
        }
    }
    read(&Grid::from_csv(source, best.1, MAX_ROWS + 1)?, stem(&source.path), options, notes)
}

pub(super) fn read_xlsx(path: &Path, bytes: &[u8], options: &Options, notes: &mut Notes) -> Result<Plan, Error> {
    let sheets = workbook::sheets(path, bytes)?;
    let names = || sheets.iter().map(|(name, _)| name.as_str());
    let merit = |grid: &Grid| Header::likeliest(grid, &options.columns).map(|header| header.merit());
    let tables: Vec<_> = sheets.iter().filter(|(_, grid)| merit(grid) == Some(usize::MAX)).collect();
    let (chosen, grid) = match (&options.sheet, tables.as_slice()) {
        (Some(wanted), _) => {
            sheets.iter().find(|(name, _)| name.to_lowercase() == wanted.to_lowercase()).ok_or_else(|| {
                Problem::new(format!("{} has no sheet `{wanted}`", path.display())).help(suggestion(wanted, names()))
            })?
        }
        (None, [only]) => *only,
        (None, []) => sheets
            .iter()
            .rev()
            .max_by_key(|(_, grid)| merit(grid))
            .ok_or_else(|| Problem::new(format!("{} has no worksheet", path.display())))?,
        (None, several) => {
            let names: Vec<&str> = several.iter().map(|(name, _)| name.as_str()).collect();
            let problem =
                Problem::new(format!("several sheets of {} hold a task table: {}", path.display(), names.join(", ")));
            return Err(problem.help("choose one with --sheet").into());
        }
    };
    let others = sheets.iter().filter(|(name, grid)| name != chosen && !grid.rows.is_empty());
    others.for_each(|(name, _)| notes.skip("other sheets", name));
    read(grid, stem(path), options, notes)
}

fn read(grid: &Grid, name: String, options: &Options, notes: &mut Notes) -> Result<Plan, Error> {
    if grid.rows.len() > MAX_ROWS {
        return Err(Problem::new(format!("{} has more than the limit of {MAX_ROWS} rows", grid.title)).into());
    }
    let header = Header::find(grid, &options.columns)?;
    let body = body(grid, &header, notes)?;
    note_unread_columns(&header, &body, notes);
    let times = Times::new(grid, &header, &body, options, notes)?;
    let rows = Rows { grid, header: &header, times: &times, options };
    let (mut entries, mut problems, mut faulty) = (Vec::new(), Problems::default(), 0);
    for row in &body {
        match problems.keep(rows.entry(row, notes)) {
            Some(entry) => entries.extend(entry),
            None if faulty == MAX_PROBLEMS => break,
            None => faulty += 1,
        }
    }
    let groups = by_core(problems.or(entries)?, notes);
    if groups.is_empty() {
        let why = notes.unmodelled().iter().map(|note| format!("; {}", note.in_brief())).collect::<String>();
        return Err(grid
            .problem(&grid.rows[header.row], format!("no row under this header is a complete task{why}"))
            .into());
    }
    let mut names = Names::of_files();
    let cores = groups.into_iter().map(|(place, entries)| {
        let name = core_name(place, &name, &mut names, notes);
        core(name, entries, grid, options, notes)
    });
    let cores = cores.collect::<Result<_, _>>()?;
    notes.state("tasks do not wait for each other, and overheads are part of the WCETs");
    Ok(Plan { name, unit: times.unit, cores, ..Plan::default() })
}

/// The rows that are meant as tasks.
fn body<'a>(grid: &'a Grid, header: &Header, notes: &mut Notes) -> Result<Vec<&'a Row>, Problem> {
    let (top, mut body) = (&grid.rows[header.row], Vec::new());
    let described = |row: &Row| {
        format!("`{}` ({})", row.filled().next().unwrap_or_default().chars().take(40).collect::<String>(), row.place())
    };
    let text = |row: &'a Row, role| header.get(role).map_or("", |column| row.text(column.index));
    let has_digits = |row: &'a Row, role| text(row, role).starts_with(|c: char| c.is_ascii_digit());
    for row in &grid.rows[..header.row] {
        match has_digits(row, Role::Wcet) && has_digits(row, Role::Period) {
            true => notes.doubt("rows above the header that look like tasks were left out", described(row)),
            false => notes.skip("text above the header", described(row)),
        }
    }
    for row in &grid.rows[header.body..] {
        let first = row.filled().next().unwrap_or_default();
        let comment = first
            .strip_prefix('#')
            .or(first.strip_prefix("//"))
            .is_some_and(|rest| !rest.starts_with(char::is_alphanumeric) || !has_digits(row, Role::Wcet));
        let total =
            matches!(squashed(first).as_str(), "total" | "totals" | "sum" | "summe" | "utilization" | "utilisation");
        let beyond = row.cells.iter().skip(top.cells.len()).any(|cell| !cell.text.is_empty());
        if grid.swallows_rows(row, top.cells.len()) {
            return Err(grid
                .problem(row, "a quote that opens here takes in the rows after it")
                .help("close the quote"));
        } else if comment && !first.ends_with(['!', '?']) && first != "#N/A" || row.filled().eq(top.filled()) {
            notes.skip("comments and repeated headers", described(row));
        } else if total
            && (!has_digits(row, Role::Wcet)
                || !has_digits(row, Role::Period) && !has_digits(row, Role::MinInterarrival))
        {
            notes.skip("totals", described(row));
        } else if beyond && grid.delimiter.is_some() {
            let problem = grid.problem(row, format!("this row has more cells than the header's {}", top.cells.len()));
            return Err(problem.help("put quotes around a cell that holds the delimiter, such as a decimal comma"));
        } else {
            let last_read =
                header.columns.iter().rfind(|column| column.role.is_some()).map_or(0, |column| column.index);
            if beyond {
                notes.skip("cells to the right of the header, in", row.place());
            } else if grid.delimiter.is_some() && row.cells.len() <= last_read && has_digits(row, Role::Wcet) {
                notes.doubt("rows with fewer cells than the header may be cut off or shifted", described(row));
            }
            body.push(row);
        }
    }
    Ok(body)
}

fn note_unread_columns(header: &Header, body: &[&Row], notes: &mut Notes) {
    for column in header.columns.iter().filter(|column| column.role.is_none_or(|role| role == Role::Ignore)) {
        let mut values =
            body.iter().map(|row| row.text(column.index)).filter(|text| !numbers::is_absent(text)).peekable();
        let name = if column.header.is_empty() {
            format!("number {}", column.index + 1)
        } else {
            format!("`{}`", column.header)
        };
        if column.header.is_empty() && values.peek().is_none() {
            continue;
        }
        match column.role.is_none() && column.may_add_load() && values.any(|text| text != "0") {
            true => notes.doubt("columns that could mean load or delay were not read (see --column)", name),
            false => notes.skip("columns that were not read", name),
        }
    }
}

/// Places that differ only in case are one.
fn by_core<'a>(entries: Vec<Entry<'a>>, notes: &mut Notes) -> Vec<([&'a str; 2], Vec<Entry<'a>>)> {
    let depth = |entry: &Entry| entry.place.map(|part| !part.is_empty());
    let any_placed = entries.iter().any(|entry| depth(entry) != [false; 2]);
    let any_ecu = entries.iter().any(|entry| depth(entry)[0]);
    let with_cores: std::collections::HashSet<_> =
        entries.iter().filter(|entry| depth(entry)[1]).map(|entry| entry.place[0].to_lowercase()).collect();
    if !any_placed {
        notes.state("the table names no cores, so all tasks share one");
    }
    let mut groups: IndexMap<[String; 2], (_, Vec<Entry>)> = IndexMap::new();
    for entry in entries {
        let key = entry.place.map(str::to_lowercase);
        if key[0].is_empty() && any_ecu || key[1].is_empty() && with_cores.contains(&key[0]) {
            notes.doubt("tasks with no core were left out", format!("{} ({})", entry.task.name, entry.row.place()));
        } else if key[1].contains([',', ';', '|', '+', '*']) || matches!(key[1].as_str(), "any" | "all" | "-1") {
            notes.doubt(
                "tasks that may run on several cores were left out",
                format!("{} ({})", entry.task.name, entry.row.place()),
            );
        } else {
            groups.entry(key).or_insert((entry.place, Vec::new())).1.push(entry);
        }
    }
    groups.into_values().collect()
}

fn core_name(place: [&str; 2], file: &str, names: &mut Names, notes: &mut Notes) -> String {
    let prefixed = |(part, prefix): (&str, &str)| match part.starts_with(|c: char| c.is_ascii_digit()) {
        true => format!("{prefix}_{part}"),
        false => part.to_owned(),
    };
    let parts: Vec<String> =
        place.into_iter().zip(["ecu", "core"]).filter(|(part, _)| !part.is_empty()).map(prefixed).collect();
    match parts.join("_") {
        name if name.is_empty() => names.claim(file),
        name => names.rename(&name, &identifier(&name), notes),
    }
}

fn core(name: String, entries: Vec<Entry>, grid: &Grid, options: &Options, notes: &mut Notes) -> Result<Core, Problem> {
    let named = entries.iter().find_map(|entry| entry.scheduler);
    if let Some(entry) = entries.iter().find(|entry| entry.scheduler.is_some() && entry.scheduler != named) {
        return Err(
            grid.problem(entry.row, format!("this row names another scheduler for `{name}` than an earlier one"))
        );
    }
    let scheduler = named.or(options.scheduler).unwrap_or(Scheduler::FixedPriority);
    if named.or(options.scheduler).is_none() {
        notes.state(
            "tasks are scheduled by fixed priority, with preemption unless the table says otherwise (see --scheduler)",
        );
    }
    let prioritised = entries.iter().any(|entry| entry.task.priority.is_some());
    if let Some(entry) =
        entries.iter().find(|entry| prioritised && entry.task.priority.is_none() && scheduler != Scheduler::Edf)
    {
        let message = format!("`{}` has no priority, though other tasks on `{name}` have one", entry.task.name);
        return Err(grid
            .problem(entry.row, message)
            .help("give it one, or use deadline order with `--column ignore=HEADER`"));
    }
    let mut names = Names::default();
    let unique =
        |entry: Entry| Task { name: names.rename(&entry.task.name, &printable(&entry.task.name), notes), ..entry.task };
    let tasks = entries.into_iter().map(unique).collect();
    let mut core =
        Core { name, remark: String::new(), scheduler, larger_first: options.larger_first == Some(true), tasks };
    let (first, other) = if core.larger_first { ("larger", "smaller") } else { ("smaller", "larger") };
    match (scheduler, prioritised) {
        (Scheduler::Edf, true) => notes.skip("priorities, which EDF does not use, on", &core.name),
        (Scheduler::Edf, false) => {}
        (_, true) => notes.state(format!(
            "a {first} priority number runs first; for the opposite, add `--priority-order {other}-first`"
        )),
        (_, false) => {
            core.prioritise_by(Task::due);
            notes.assume(format!("no priorities are given, so they follow deadline order (ties: row order; a {first} number runs first) on"), &core.name);
        }
    }
    if prioritised && scheduler != Scheduler::Edf && options.larger_first.is_none() && favours_long_deadlines(&core) {
        notes.assume("read this way, the longer a deadline the more urgent its task, which suggests `--priority-order larger-first`, on", &core.name);
    }
    core.settle_preemption(notes);
    Ok(core)
}

fn favours_long_deadlines(core: &Core) -> bool {
    let mut tasks: Vec<_> =
        core.tasks.iter().filter_map(|task| Some((task.priority?, std::cmp::Reverse(task.due()?)))).collect();
    tasks.sort();
    tasks.is_sorted_by_key(|(_, due)| due)
        && tasks.first().zip(tasks.last()).is_some_and(|(a, b)| a.0 != b.0 && a.1 != b.1)
}
