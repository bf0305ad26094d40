//! What the automata do not model. Each is refused by name, since leaving it out would give a wrong yes.

use crate::analysis::Outline;
use crate::model::{Component, Error, Problem, Problems, Scheduler, Span};

/// The scheduler automaton grows with the cube of this.
const MAX_TASKS: usize = 64;
/// A model for all bursts at once has an edge for each.
const MAX_BURSTS: i64 = 64;

fn refusal(span: &Span, what: &str) -> Problem {
    Problem::at(span, format!("the automata engine cannot model {what}")).help("the direct engine analyses it")
}

fn features(component: &Component) -> Problems {
    let mut problems = Problems::default();
    if component.scheduler != Scheduler::FixedPriority {
        problems.add(refusal(&component.span, &format!("the scheduler `{}`", component.scheduler.name())));
    }
    if let Some(task) = component.tasks.get(MAX_TASKS) {
        problems.add(refusal(&task.span, &format!("more than {MAX_TASKS} tasks")));
    }
    for task in &component.tasks {
        let keys = [("blocking", task.blocking.is_positive()), ("critical_sections", !task.sections.is_empty())];
        for (key, _) in keys.iter().filter(|(_, is_used)| *is_used) {
            problems.add(refusal(&task.span, &format!("the `{key}` of task `{}`", task.name)));
        }
    }
    for port in component.ports.iter().filter(|port| port.sync) {
        problems.add(refusal(&port.span, &format!("the synchronous port `{}`", port.name)));
    }
    problems
}

pub(super) fn at_a_point(component: &Component) -> Result<(), Error> {
    features(component).or(())
}

pub(super) fn over_the_ranges(outline: &Outline, bursts_at_once: bool) -> Result<(), Error> {
    let (mut problems, interface) = (features(outline.component), &outline.interface);
    for method in &interface.methods {
        if interface.parameters[method.jitter].defaulted {
            let problem = refusal(&method.span, &format!("a `jitter` without an upper end, as `{}` has", method.name));
            problems.add(problem.help("give it a range, such as `jitter: 0` or `jitter: 0..10`"));
        }
        let bursts = interface.range(method.burst);
        if bursts_at_once && bursts.contains(&(&bursts.lo + MAX_BURSTS)) {
            let what = format!("more than {MAX_BURSTS} bursts of `{}` at once", method.name);
            problems.add(refusal(&method.span, &what).help("narrow its `burst`"));
        }
    }
    problems.or(())
}
