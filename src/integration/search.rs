//! Z3's search for an assignment. Tile families are too large to assert, so each model that an interface refuses
//! becomes a lemma, which rules out a whole tile of points around it.

use std::collections::HashSet;

use super::State;
use super::encoding::Encoding;
use super::solver::{self, Answer};
use crate::geometry::{Formula, Linear, Rational, Tile, Var};
use crate::interface::{Interface, Kind, Provided, Region};
use crate::model::{Budget, Flow, Undecided};

/// How many models one search may look at.
pub(super) const MAX_ROUNDS: usize = 1000;

pub(super) struct Search<'a> {
    pub encoding: Encoding<'a>,
    pub formula: Formula,
    lemmas: HashSet<Tile>,
}

pub(super) enum Found<T> {
    /// A model that no interface refuses.
    Model(Vec<Rational>),
    /// What the caller made of a model on the way.
    Shortcut(T),
    /// There is no model, even with only these requirements.
    Core(Vec<usize>),
}

/// The tiles around `point` that a family rules out. If even the longest delays do not help, only those are returned,
/// as they rule out every delay at once.
pub(super) fn refusals(
    interface: &Interface,
    point: &[Rational],
    args: &[Linear],
    only: Option<Var>,
) -> Result<Vec<Tile>, Undecided> {
    let mut patient = point.to_vec();
    interface.vars_of(Kind::Delay).for_each(|var| patient[var] = interface.parameters[var].easiest());
    let tiles = interface.tiles_outside(&patient, args, only)?;
    if tiles.is_empty() { interface.tiles_outside(point, args, only) } else { Ok(tiles) }
}

fn refusals_and_fluid(
    interface: &Interface,
    point: &[Rational],
    args: &[Linear],
    only: Option<Var>,
) -> Result<Vec<Tile>, Undecided> {
    let tiles = refusals(interface, point, args, only)?;
    let fluid = if tiles.is_empty() { Vec::new() } else { interface.fluid_tiles(point, args, only) };
    Ok([tiles, fluid].concat())
}

impl<'a> Search<'a> {
    pub fn new(encoding: Encoding<'a>, formula: Formula) -> Self {
        Self { encoding, formula, lemmas: HashSet::new() }
    }

    fn forbid(&mut self, tiles: Vec<Tile>) {
        for tile in tiles {
            if self.lemmas.insert(tile.clone()) {
                self.formula.forbid(&tile);
            }
        }
    }

    /// Adds what a propagation learnt about the least delays at each point that it tried.
    pub fn learn(&mut self, trace: &[(usize, Vec<Rational>)]) -> Result<(), Undecided> {
        let (graph, mut tiles) = (self.encoding.graph, Vec::new());
        for (node, point) in trace {
            let (interface, mut point) = (&graph.nodes[*node].interface, point.clone());
            if matches!(interface.region, Region::Tiles(_)) {
                continue;
            }
            interface.vars_of(Kind::Delay).for_each(|var| point[var] = interface.range(var).lo.clone());
            tiles.extend(refusals(interface, &point, &self.encoding.parameters[node], None)?);
            for (stage, view) in
                self.encoding.steady_views.iter().filter(|(stage, _)| graph.node_of(*stage) == Some(*node))
            {
                let Some((_, method)) = graph.method(*stage) else { continue };
                let mut steady_point = point.clone();
                for var in [method.burst, method.period, method.jitter] {
                    steady_point[var] = view[var].as_constant().unwrap_or(&point[var]).clone();
                }
                tiles.extend(refusals(interface, &steady_point, view, Some(method.delay))?);
            }
        }
        self.forbid(tiles);
        Ok(())
    }

    /// The lemmas against a model; none if it is a solution.
    fn objections(&self, values: &[Rational]) -> Result<Vec<Tile>, Undecided> {
        let (graph, mut tiles) = (self.encoding.graph, Vec::new());
        let at = |args: &[Linear]| args.iter().map(|arg| arg.at(values)).collect::<Vec<_>>();
        for (index, node) in graph.nodes.iter().enumerate() {
            let (interface, args) = (&node.interface, &self.encoding.parameters[&index]);
            let point = at(args);
            // The solver's covers may be needlessly heavy, and a lemma about a heavy cover rules out little.
            let mut gentlest = point.clone();
            for (stage, method) in graph.methods(index) {
                let real = Flow {
                    burst: graph.stages[stage].flow.burst.clone(),
                    period: self.encoding.period(stage).at(values),
                    jitter: self.encoding.jitter(stage).at(values),
                };
                let Some(cover) = method.flow_at(&point) else { continue };
                tiles.extend(self.uncovered(stage, method, args, &cover, &real));
                let ranges = interface.cover_ranges(method);
                let burst = cover.burst.min(ranges.burst.clamp(&(real.events_in_closed(&Rational::ZERO) + 1)));
                if let Some(cover) = ranges.with_burst(&real, burst) {
                    method.set_flow(&mut gentlest, cover);
                }
            }
            if !matches!(interface.region, Region::Tiles(_)) {
                let found = refusals_and_fluid(interface, &gentlest, args, None)?;
                if gentlest != point && !found.iter().any(|tile| tile.contains(values)) {
                    tiles.extend(refusals(interface, &point, args, None)?);
                }
                tiles.extend(found);
            }
        }
        for (stage, view) in &self.encoding.steady_views {
            let Some((node, delay)) = graph.stages[*stage].delay else { continue };
            if !matches!(graph.nodes[node].interface.region, Region::Tiles(_)) {
                tiles.extend(refusals_and_fluid(&graph.nodes[node].interface, &at(view), view, Some(delay))?);
            }
        }
        Ok(tiles)
    }

    /// Where a method's values let some number of events come less close than the real flow does.
    fn uncovered(&self, stage: usize, method: &Provided, args: &[Linear], cover: &Flow, real: &Flow) -> Vec<Tile> {
        let together = real.events_in_closed(&Rational::ZERO);
        let short =
            [&together + 1, together].into_iter().filter(|events| cover.least_span(events) > real.least_span(events));
        let tile = |events: Rational| {
            let span = args[method.period].clone() * &(&events - &cover.burst) - &args[method.jitter];
            let real_span = self.encoding.period(stage) * &(events - &real.burst) - self.encoding.jitter(stage);
            Tile::from_iter([
                args[method.burst].clone().at_most(&cover.burst),
                span.clone().above(0),
                span.above(real_span),
            ])
        };
        short.map(tile).collect()
    }

    /// `shortcut` sees each model, and may turn it into a result or into a trace to learn from.
    pub fn run<T: Send + Sync>(
        &mut self,
        rounds: usize,
        budget: &Budget,
        shortcut: impl Fn(&State) -> Result<Result<T, Vec<(usize, Vec<Rational>)>>, Undecided> + Send + Sync,
    ) -> Result<Found<T>, Undecided> {
        solver::with_solver(|solver| {
            for round in 0..rounds {
                budget.step(|| format!("searching for covers and deadlines (round {round})"))?;
                let values = match solver.solve(&self.formula, budget)? {
                    Answer::Core(core) => return Ok(Found::Core(core)),
                    Answer::Model(values) => values,
                };
                let trace = match shortcut(&self.encoding.state(&values))? {
                    Ok(result) => return Ok(Found::Shortcut(result)),
                    Err(trace) => trace,
                };
                let objections = self.objections(&values)?;
                if objections.is_empty() {
                    return Ok(Found::Model(values));
                }
                self.forbid(objections);
                self.learn(&trace)?;
            }
            Err(Undecided(format!("the search for covers and deadlines did not end within {rounds} rounds")))
        })
    }
}
