//! Small systems, each aimed at one argument of the analyses.

use super::{checked, described, simulated};
use crate::geometry::Rational;
use crate::integration::Verdict;
use crate::simulation::{Measure, Simulation};
use crate::testing::Files;

/// Simulates a feasible system, and insists that nothing is violated.
fn kept(system: &str, components: &[(&str, &str)], runs: u32) -> Simulation {
    let files = Files::new(system, components);
    let check = checked(&files);
    assert_eq!(check.verdict, Verdict::Feasible, "{files}");
    let simulation = simulated(&files, &check, 0, runs);
    assert_eq!(simulation.violations().map(described).collect::<Vec<_>>(), [""; 0]);
    simulation
}

/// The observed and the promised value.
fn seen(simulation: &Simulation, name: &str, kind: impl Fn(&Measure) -> bool) -> (Rational, Option<Rational>) {
    let found =
        simulation.observations.iter().find(|it| it.quantity.name == name && kind(&it.quantity.measure)).unwrap();
    (found.peak.as_ref().unwrap().value.clone(), found.quantity.promised.clone())
}

fn number(text: &str) -> Rational {
    text.parse().unwrap()
}

/// While `caller` waits, `low` locks the resource and `urgent` preempts it. The reply then finds the ceiling raised,
/// and all of `urgent` runs first, though it is due later.
#[test]
fn under_edf_a_resumed_job_waits_for_what_started_on_top_of_a_section() {
    let client = "scheduler: edf
tasks:
  - {name: caller, wcet: 1, bcet: 1, period: 85, deadline: 10, calls: [ask], critical_sections: {r: 0.1}}
  - {name: urgent, wcet: 4, bcet: 4, period: 8.5, deadline: 9}
  - {name: low, wcet: 0.1, bcet: 0.1, period: 85, offset: 8.45, critical_sections: {r: 0.1}}
requires: {ask: {sync: true}}";
    let server = "tasks: [{name: t, wcet: 4.6, bcet: 4.6, serves: get}]\nprovides: {get: {}}";
    let system = "components: {c: c.yaml, s: s.yaml}\nconnections: [{from: c.ask, to: s.get}]";
    let files = Files::new(system, &[("c.yaml", client), ("s.yaml", server)]);
    let check = checked(&files);
    let simulation = simulated(&files, &check, 0, 200);
    assert_eq!(seen(&simulation, "c.caller", |it| *it == Measure::Task).0, number("13.55"));
    assert_eq!(check.verdict, Verdict::Infeasible);
}

/// Two frames compete when one is queued during the other's first bit, so the winner seems a bit shorter than it is.
#[test]
fn a_frame_that_joins_arbitration_late_keeps_the_promised_jitter() {
    let sender = "unit: us
tasks:
  - {name: just_before, wcet: 0, period: 2000, offset: 9.9, calls: [a]}
  - {name: a_bit_before, wcet: 0, period: 2000, offset: 1009.1, calls: [b]}
  - {name: own, wcet: 0, period: 1000, offset: 10, calls: [c]}
requires: {a: {}, b: {}, c: {}}";
    let receiver =
        "unit: us\ntasks: [{name: t, wcet: 1, serves: m}, {name: u, wcet: 1, serves: n}]\nprovides: {m: {}, n: {}}";
    let system = "unit: us
components: {s: s.yaml, r: r.yaml}
networks: {bus: {bitrate: 1000000}}
connections:
  - {from: s.c, to: r.m, via: bus, id: 1, bytes: 8}
  - {from: s.a, to: r.n, via: bus, id: 2, bytes: 8}
  - {from: s.b, to: r.n, via: bus, id: 3, bytes: 8}";
    let simulation = kept(system, &[("s.yaml", sender), ("r.yaml", receiver)], 2000);
    // From 135 + 135 bits less 0.1 down to 111 - 4 bits less 0.9.
    assert_eq!(seen(&simulation, "r.m", |it| matches!(it, Measure::Flow(_))).0, number("163.8"));
}
