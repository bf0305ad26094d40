//! The task automaton: a backlog of jobs that run in order, and the deadline of the oldest.

use std::cmp::Ordering::{Equal, Greater};

use super::model::{Demand, Signals};
use crate::automata::{Change, Edge, Location, Network, Place};
use crate::geometry::{Linear, Var};

const IDLE: Place = 0;
const PENDING: Place = 1;
pub(super) const MISSED: Place = 2;

/// `age` shows the time since the oldest unfinished job was released. Without `queues` it is reset by each release,
/// which then has to wait for the miss.
pub(super) fn task(network: &mut Network, demand: &Demand, signals: &Signals, age: Var, queues: bool) -> usize {
    let Signals { burst, release, end, miss, backlog, executed } = *signals;
    let arrivals = || [burst, release].map(|action| Edge::new(action, PENDING).changing(backlog, Change::Add(1)));
    let ended = |relation, target| {
        let edge = Edge::new(end, target).testing(backlog, relation, 1).at(executed, &demand.work);
        edge.resetting(executed, 0).changing(backlog, Change::Add(-1))
    };
    let mut pending = vec![ended(Equal, IDLE)];
    if queues {
        pending.extend(arrivals().into_iter().chain([ended(Greater, PENDING)]));
    }
    for (at, limit) in demand.limits.iter().enumerate() {
        let earlier_are_met = demand.limits[..at].iter().map(|earlier| Linear::var(age).below(earlier));
        pending.push(Edge::new(miss, MISSED).at(age, limit).when(earlier_are_met));
    }
    let locations = vec![
        Location::new("Idle", arrivals()),
        Location::new("Pending", pending).staying(demand.limits.iter().map(|limit| Linear::var(age).at_most(limit))),
        Location::new("Missed", []).committed(),
    ];
    network.automaton(format!("{}_task", demand.name), locations)
}
