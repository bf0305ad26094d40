//! Activation automata: when a task's jobs are released.
//!
//! Each emits `burst` for every job at time 0 and `release` for every later one, and keeps a clock that shows the
//! age of the task's oldest unfinished job. The other automata know no more of it than that.

use std::cmp::Ordering::{Equal, Greater, Less};

use super::model::{Demand, Signals};
use crate::automata::{Action, Change, Counter, Edge, Location, Network, Place};
use crate::geometry::{Constraint, Linear, Rational, Var};

pub(super) struct Activation {
    pub automaton: usize,
    pub age: Var,
    /// Holds while no release is due.
    pub quiet: Constraint,
    /// The steps that it takes at time 0, and those that it takes later.
    pub opening: Vec<Action>,
    pub later: Vec<Action>,
    /// Counts the unfinished jobs of time 0. If asked to, it goes on below 0 as later jobs end.
    pub early_jobs: Option<Counter>,
}

pub(super) struct Builder<'a> {
    pub network: &'a mut Network,
    pub demand: &'a Demand,
    pub signals: &'a Signals,
    /// What has to hold for a release to be next.
    pub turn: &'a [Constraint],
}

impl Builder<'_> {
    fn name(&self, what: &str) -> String {
        format!("{}_{what}", self.demand.name)
    }

    /// Waits for a period, then takes `action`.
    fn steady(&self, since: Var, action: Action, target: Place) -> Location {
        let edge =
            Edge::new(action, target).at(since, &self.demand.period).when(self.turn.to_vec()).resetting(since, 0);
        Location::new("Steady", [edge]).staying([Linear::var(since).at_most(&self.demand.period)])
    }

    fn finish(self, since: Var, locations: Vec<Location>) -> Activation {
        Activation {
            automaton: self.network.automaton(self.name("activation"), locations),
            age: since,
            quiet: Linear::var(since).below(&self.demand.period),
            opening: vec![self.signals.burst],
            later: vec![self.signals.release],
            early_jobs: None,
        }
    }

    /// One job in each period, for a task that is late before its next release. One clock then does for both.
    pub fn periodic(self) -> Activation {
        let since = self.network.clock(self.name("p"), 0);
        let first = Location::new("First", [Edge::new(self.signals.burst, 1)]).committed();
        let steady = self.steady(since, self.signals.release, 1);
        self.finish(since, vec![first, steady])
    }

    /// Like [`Self::periodic`], but a release may come any time after the period.
    pub fn sporadic(self) -> Activation {
        let (since, ready) = (self.network.clock(self.name("p"), 0), self.network.action(self.name("ready")));
        let locations = vec![
            Location::new("First", [Edge::new(self.signals.burst, 1)]).committed(),
            self.steady(since, ready, 2),
            Location::new("Ready", [Edge::new(self.signals.release, 1).when(self.turn.to_vec())]).stopping([since]),
        ];
        let mut activation = self.finish(since, locations);
        activation.later.push(ready);
        activation
    }

    /// Every job as early as the curve `N + floor((t + J) / P)` allows. `bursts` are the values that `N` can take.
    pub fn arrival_curve(self, bursts: &[i64], counts_on: bool) -> Activation {
        const BURSTING: Place = 1;
        const CATCHING_UP: Place = 2;
        const STEADY: Place = 3;
        let (demand, Signals { burst, release, end, .. }) = (self.demand, *self.signals);
        let (period, network) = (&demand.period, &mut *self.network);
        let name = |what: &str| format!("{}_{what}", demand.name);
        let (since, age) = (network.clock(name("p"), &demand.jitter), network.clock(name("d"), 0));
        let (left, early) = (network.counter(name("left"), 0), network.counter(name("early"), 0));
        let [choose, settle] = ["choose", "settle"].map(|what| network.action(name(what)));
        // The part of a period that has passed at time 0. Where parameters decide it, a stopped clock keeps it.
        let (lead, keeper) = match (demand.jitter.as_constant(), period.as_constant()) {
            (Some(jitter), _) if jitter.is_zero() => (Linear::default(), None),
            (Some(jitter), Some(period)) => ((jitter - jitter.div_floor(period) * period).into(), None),
            _ => {
                let keeper = network.clock(name("lead"), 0);
                (Linear::var(keeper), Some(keeper))
            }
        };

        let choice = |count: &i64| {
            let rounds_up =
                [demand.burst.clone().above(count - 1), demand.burst.clone().at_most(Rational::from(*count))];
            let edge = Edge::new(choose, BURSTING).changing(left, Change::Set(*count));
            edge.when(rounds_up.into_iter().filter(|_| demand.burst.as_constant().is_none()))
        };
        let emit = |target| Edge::new(burst, target).changing(early, Change::Add(1));
        let bursting = [(Greater, BURSTING), (Equal, CATCHING_UP)]
            .map(|(relation, target)| emit(target).testing(left, relation, 1).changing(left, Change::Add(-1)));
        let settled = Edge::new(settle, STEADY).when([Linear::var(since).below(period)]);
        let catching_up = [
            emit(CATCHING_UP).when([Linear::var(since).at_least(period)]).resetting(since, Linear::var(since) - period),
            keeper.into_iter().fold(settled, |edge, keeper| edge.resetting(keeper, Linear::var(since))),
        ];
        // The next job is as much younger as it was released later.
        let ended = |relation| Edge::new(end, STEADY).testing(early, relation, 1);
        let younger = Linear::var(age) - period;
        let mut steady = self.steady(since, release, STEADY).stopping(keeper);
        steady.edges.extend([
            ended(Greater).changing(early, Change::Add(-1)),
            ended(Equal).changing(early, Change::Add(-1)).resetting(age, younger.clone() + lead),
            ended(Less).changing(early, Change::Add(-i64::from(counts_on))).resetting(age, younger),
        ]);
        let locations = vec![
            Location::new("First", bursts.iter().map(choice)).committed(),
            Location::new("Bursting", bursting).committed(),
            Location::new("CatchingUp", catching_up).committed(),
            steady,
        ];
        let opening = vec![choose, burst, settle];
        Activation { age, opening, early_jobs: Some(early), ..self.finish(since, locations) }
    }
}
