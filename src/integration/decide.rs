//! Whether a scope is feasible. Propagation settles most; Z3 takes over where values trade against each other.

use std::convert::Infallible;
use std::sync::Arc;

use super::encoding::Encoding;
use super::placement;
use super::propagation::{Policy, Run, propagate};
use super::scope::{Choices, Scope};
use super::search::{Found, MAX_ROUNDS, Search};
use super::{Graph, State, Violation, Wiring};
use crate::geometry::Formula;
use crate::interface::Kind;
use crate::model::{Budget, Undecided};

/// A confirmation starts from all that propagation learnt, so it needs few rounds, and no verdict waits on it.
const CONFIRMING_ROUNDS: usize = 100;
/// A search learns from this many passes of a propagation. Later ones mostly follow a runaway cycle.
const LEARNING_PASSES: usize = 6;

/// Where even the lower bounds keep growing, Z3 refutes at once or creeps along with them.
const RUNAWAY_ROUNDS: usize = 24;

/// A graph with values that passed the exact test.
pub(crate) struct Solution {
    pub graph: Arc<Graph>,
    pub state: State,
}

pub(crate) struct Refutation {
    /// With choices, that of the last placement tried.
    pub graph: Arc<Graph>,
    /// The values at which the violations arise.
    pub state: State,
    pub violations: Vec<Violation>,
    /// Whether values or targets had to be chosen. The violations then show how one choice fails, as all do.
    pub by_search: bool,
    /// Whether the values were still growing around a cycle.
    pub runaway: bool,
    /// The requirements that take part, if Z3 has named them.
    pub core: Option<Vec<usize>>,
    /// The unsatisfiable formula, if Z3 has been asked.
    pub formula: Option<Formula>,
}

pub(crate) type Decision = Result<Solution, Box<Refutation>>;

#[derive(Clone, Copy)]
pub(super) struct Decider<'a> {
    pub wiring: &'a Wiring,
    /// Without pruning, Z3 gets no bounds or lemmas from propagation.
    pub pruned: bool,
    pub budget: &'a Budget,
}

impl Decider<'_> {
    /// The first refutation of any independent part, if there is one.
    pub fn refute(self, scope: &Scope) -> Result<Option<Box<Refutation>>, Undecided> {
        let mut open = None;
        for part in scope.parts(self.wiring) {
            match self.decide(&part) {
                Ok(Ok(_)) => {}
                Ok(Err(refutation)) => return Ok(Some(refutation)),
                Err(why) => open = open.or(Some(why)),
            }
        }
        open.map_or(Ok(None), Err)
    }

    pub fn decide(self, scope: &Scope) -> Result<Decision, Undecided> {
        if scope.choices(self.wiring).is_empty() {
            self.decide_placed(scope, &Choices::default())
        } else {
            placement::search(self, scope)
        }
    }

    pub fn decide_placed(self, scope: &Scope, choices: &Choices) -> Result<Decision, Undecided> {
        let graph = Arc::new(Graph::new(self.wiring, scope, choices));
        let refutation = |run: Run, by_search, core, formula| {
            Box::new(Refutation {
                graph: graph.clone(),
                state: run.state,
                violations: run.violations,
                by_search,
                runaway: run.runaway,
                core,
                formula,
            })
        };
        let (mut found, mut settled) = (None, true);
        if self.pruned {
            let bound = propagate(&graph, Policy::Bound, 0, self.budget)?;
            if !bound.violations.is_empty() {
                return Ok(Err(refutation(bound, false, None, None)));
            }
            settled = bound.settled;
            if let Some(state) = solved(&graph, bound)? {
                return Ok(Ok(Solution { graph, state }));
            }
            found =
                propagate(&graph, Policy::Greedy, 0, self.budget).and_then(|run| solved(&graph, run)).ok().flatten();
        }
        let state = match found {
            Some(state) => state,
            None => match self
                .search(&graph, if settled { MAX_ROUNDS } else { RUNAWAY_ROUNDS })
                .map_err(|why| if settled { why } else { runaway(&graph) })?
            {
                Ok(state) => state,
                Err((core, formula)) => {
                    return Ok(Err(refutation(
                        propagate(&graph, Policy::Greedy, 0, self.budget)?,
                        true,
                        Some(core),
                        Some(formula),
                    )));
                }
            },
        };
        Ok(Ok(Solution { state: self.lowered(&graph, state)?, graph }))
    }

    fn start_search<'g>(self, graph: &'g Graph, passes: usize) -> Result<Search<'g>, Undecided> {
        let mut formula = Formula::default();
        let encoding =
            Encoding::open(graph, &mut formula, None).ok_or_else(|| Undecided("the system is not linear".into()))?;
        let mut search = Search::new(encoding, formula);
        if self.pruned {
            search.learn(&propagate(graph, Policy::Bound, passes, self.budget)?.trace)?;
        }
        Ok(search)
    }

    fn search(self, graph: &Graph, rounds: usize) -> Result<Result<State, (Vec<usize>, Formula)>, Undecided> {
        let mut search = self.start_search(graph, LEARNING_PASSES)?;
        let follow = |model: &State| {
            if !self.pruned {
                return Ok(Err(Vec::new()));
            }
            let mut run = propagate(graph, Policy::Follow(model), LEARNING_PASSES, self.budget)?;
            let trace = std::mem::take(&mut run.trace);
            Ok(solved(graph, run)?.ok_or(trace))
        };
        match search.run(rounds, self.budget, follow)? {
            Found::Core(core) => Ok(Err((core, search.formula))),
            Found::Shortcut(state) => Ok(Ok(state)),
            Found::Model(values) => verified(graph, search.encoding.state(&values))?.map(Ok).ok_or_else(disagreement),
        }
    }

    /// Has Z3 confirm a refutation that propagation found. `Ok(None)` if Z3 gave up, which leaves the exact one standing.
    pub fn confirm(self, graph: &Graph) -> Result<Option<Formula>, Undecided> {
        let Ok(mut search) = self.start_search(graph, usize::MAX) else { return Ok(None) };
        match search.run::<Infallible>(CONFIRMING_ROUNDS, self.budget, |_| Ok(Err(Vec::new()))) {
            Ok(Found::Core(_)) => Ok(Some(search.formula)),
            Ok(_) => Err(disagreement()),
            Err(_) => Ok(None),
        }
    }

    /// The same choices with every delay as low as they allow.
    fn lowered(self, graph: &Graph, mut state: State) -> Result<State, Undecided> {
        for _ in 0..2 {
            let mut model = state.clone();
            for (node, point) in
                graph.nodes.iter().zip(&mut model.points).filter(|(node, _)| node.interface.deadline_driven)
            {
                node.interface.minimise(point, node.interface.vars_of(Kind::Delay))?;
            }
            state = solved(graph, propagate(graph, Policy::Follow(&model), 0, self.budget)?)?.unwrap_or(state);
        }
        Ok(state)
    }
}

fn runaway(graph: &Graph) -> Undecided {
    let name = graph.nodes.first().map_or("", |node| &node.interface.name);
    Undecided(format!(
        "in the part with `{name}`, jitter feeds itself around a cycle and keeps growing, but too slowly to rule out an end; a deadline on a chain through the cycle would decide it"
    ))
}

pub(super) fn disagreement() -> Undecided {
    Undecided("Z3 and the exact evaluation disagree; this is a defect in tilefit, please report it".into())
}

fn verified(graph: &Graph, state: State) -> Result<Option<State>, Undecided> {
    Ok(state.rechecked(graph)?.filter(|state| state.late(graph).is_empty()))
}

fn solved(graph: &Graph, run: Run) -> Result<Option<State>, Undecided> {
    if run.settled && run.violations.is_empty() { verified(graph, run.state) } else { Ok(None) }
}
