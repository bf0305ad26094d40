//! Conflicts and bad input as SARIF 2.1.0, which code hosts show next to the lines.

use serde_json::{Value, json};

use super::Summary;
use super::diagnostic::{Location, faults};
use crate::model::Error;

const RULES: [(&str, &str); 3] = [
    ("conflict", "These parts of the system cannot all be honoured."),
    ("undecided", "The system could not be shown feasible."),
    ("bad-input", "A file cannot be used as it is."),
];

pub(crate) fn of_check(summary: &Summary) -> Value {
    let conflicts = summary.conflicts.iter().map(|conflict| {
        let repairs = conflict.repairs.iter().map(|repair| format!("\nRepair: {}", repair.line()));
        let notes = conflict.notes.iter().map(|note| format!("\nNote: {note}"));
        result(
            0,
            &[conflict.message.clone()].into_iter().chain(notes).chain(repairs).collect::<String>(),
            &conflict.locations,
        )
    });
    log(conflicts.chain(summary.undecided.iter().map(|open| result(1, &open.message, &open.locations))).collect())
}

pub(crate) fn of_error(error: &Error) -> Value {
    let help = |help: &Option<String>| help.as_ref().map(|help| format!("\nHelp: {help}")).unwrap_or_default();
    log(faults(error)
        .iter()
        .map(|fault| result(2, &(fault.message.clone() + &help(&fault.help)), &fault.locations))
        .collect())
}

fn log(results: Value) -> Value {
    let rules: Value = RULES.iter().map(|(id, text)| json!({"id": id, "shortDescription": {"text": text}})).collect();
    json!({
        "$schema": "https://json.schemastore.org/sarif-2.1.0.json",
        "version": "2.1.0",
        "runs": [{
            "tool": {"driver": {"name": "tilefit", "version": env!("CARGO_PKG_VERSION"), "rules": rules}},
            "columnKind": "unicodeCodePoints",
            "results": results,
        }],
    })
}

fn result(rule: usize, message: &str, locations: &[Location]) -> Value {
    let place = |(id, at): (usize, &Location)| {
        let region = json!({"startLine": at.line, "startColumn": at.column});
        json!({"id": id, "message": {"text": at.label}, "physicalLocation": {"artifactLocation": {"uri": uri(&at.file)}, "region": region}})
    };
    let mut places = locations.iter().enumerate().map(place);
    json!({
        "ruleId": RULES[rule].0,
        "level": "error",
        "message": {"text": message},
        "locations": places.by_ref().take(1).collect::<Value>(),
        "relatedLocations": places.collect::<Value>(),
    })
}

fn uri(path: &str) -> String {
    let byte = |byte: u8| match byte {
        b'\\' => "/".into(),
        _ if byte.is_ascii_alphanumeric() || b"-._~/".contains(&byte) => char::from(byte).to_string(),
        _ => format!("%{byte:02X}"),
    };
    format!(
        "{}{}",
        if path.starts_with('/') { "file://" } else { "" },
        path.trim_start_matches("./").bytes().map(byte).collect::<String>()
    )
}
