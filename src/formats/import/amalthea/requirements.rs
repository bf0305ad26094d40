//! Deadlines, and the constraints that are not checked.

use std::collections::HashMap;

use super::model::{Element, Model};
use crate::formats::import::Notes;
use crate::geometry::Rational;
use crate::model::Problem;

/// The tightest limit on each process's response time.
pub(super) fn deadlines<'a>(model: &Model<'a>, notes: &mut Notes) -> Result<HashMap<Element<'a>, Rational>, Problem> {
    let mut deadlines: HashMap<Element, Rational> = HashMap::new();
    for requirement in model.all("constraintsModel", "requirements") {
        let limit = requirement.child("limit").filter(|limit| {
            limit.attribute("metric") == Some("ResponseTime") && limit.attribute("limitType") != Some("LowerLimit")
        });
        let time = limit.map(|limit| model.time_of(limit, "limitValue")).transpose()?.flatten();
        match (model.target(requirement, "process")?, time) {
            (Some(_), Some(time)) if time.is_negative() => {
                return Err(requirement.problem("a deadline must not be negative"));
            }
            (Some(process), Some(time)) => {
                let known = deadlines.entry(process).or_insert(time.clone());
                *known = time.min(known.clone());
            }
            _ => notes.skip("requirements other than a process's response time are not checked", label(requirement)),
        }
    }
    let unchecked = [
        ("timingConstraints", "timing constraints, such as the latencies of event chains, are not checked"),
        ("dataAgeConstraints", "data age constraints are not checked"),
        ("affinityConstraints", "affinity constraints are not checked"),
        ("runnableSequencingConstraints", "sequencing constraints are not checked"),
    ];
    for (tag, statement) in unchecked {
        model.all("constraintsModel", tag).for_each(|constraint| notes.skip(statement, label(constraint)));
    }
    Ok(deadlines)
}

fn label(element: Element) -> String {
    Some(element.name()).filter(|name| !name.is_empty()).unwrap_or_else(|| format!("line {}", element.span().line()))
}
