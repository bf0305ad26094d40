//! The preemptive fixed-priority scheduler: one location for each task that may be running, in which the execution
//! clocks of all others are stopped.

use std::cmp::Ordering::{Equal, Greater};

use super::model::{Demand, Signals};
use crate::automata::{Action, Edge, Location, Network, Place};
use crate::geometry::Linear;

/// What the scheduler does when no job is left.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum WhenIdle {
    /// The first busy period holds the worst case, so nothing later matters.
    Stop,
    Wait,
}

pub(super) struct Scheduler {
    pub automaton: usize,
    /// Taken once all jobs of time 0 are there.
    pub start: Action,
    /// For each location in which a task runs, the task that comes last in its order.
    pub lowest: Vec<Option<usize>>,
}

/// Equal priorities delay each other, so each task has an order in which it is the last of its equals.
fn orders(demands: &[Demand]) -> Vec<Vec<usize>> {
    let tasks: Vec<usize> = (0..demands.len()).collect();
    let levels = || tasks.chunk_by(|a, b| demands[*a].rank == demands[*b].rank);
    let turned = |turn: usize| levels().flat_map(move |level| level.iter().cycle().skip(turn).take(level.len()));
    (0..levels().map(<[usize]>::len).max().unwrap_or(0)).map(|turn| turned(turn).copied().collect()).collect()
}

/// `demands` are sorted by rank. The scheduler picks one of the orders at the start.
pub(super) fn fixed_priority(
    network: &mut Network,
    demands: &[Demand],
    signals: &[Signals],
    idle: WhenIdle,
) -> Scheduler {
    let start = network.action("start");
    let (mut locations, mut lowest) = (vec![Location::new("Start", []).committed()], vec![None]);
    let clocks = || signals.iter().map(|task| task.executed);
    for (turn, order) in orders(demands).iter().enumerate() {
        let first: Place = locations.len();
        let name = |name: &str| if turn == 0 { name.to_owned() } else { format!("{name}_{turn}") };
        let ranked = || order.iter().map(|task| &signals[*task]).enumerate();
        // The edges to the first task from `from` on that has a job, and to the idle location.
        let dispatch = |edge: Edge, from: usize| {
            let (mut edges, mut none_yet) = (Vec::new(), edge);
            for (at, task) in ranked().skip(from) {
                edges.push(Edge { target: first + at, ..none_yet.clone() }.testing(task.backlog, Greater, 0));
                none_yet = none_yet.testing(task.backlog, Equal, 0);
            }
            edges.into_iter().chain([Edge { target: first + order.len(), ..none_yet }])
        };
        locations[0].edges.push(Edge::new(start, first));
        for (at, task) in ranked() {
            let releases = ranked().map(|(other, released)| Edge::new(released.release, first + at.min(other)));
            let ended = |relation| Edge::new(task.end, first + at).testing(task.backlog, relation, 1);
            let edges = releases.chain([ended(Greater)]).chain(dispatch(ended(Equal), at + 1));
            let demand = &demands[order[at]];
            let running = Location::new(name(&format!("Run_{}", demand.name)), edges)
                .staying([Linear::var(task.executed).at_most(&demand.work)]);
            locations.push(running.stopping(clocks().filter(|clock| *clock != task.executed)));
            lowest.push(order.last().copied());
        }
        lowest.push(None);
        locations.push(match idle {
            // Were time to go on here, the order of later releases would cut the tiles down to lines.
            WhenIdle::Stop => Location::new(name("Stop"), []).committed(),
            WhenIdle::Wait => {
                Location::new(name("Idle"), ranked().map(|(at, task)| Edge::new(task.release, first + at)))
                    .stopping(clocks())
            }
        });
    }
    Scheduler { automaton: network.automaton("scheduler", locations), start, lowest }
}
