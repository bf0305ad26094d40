//! Whether a new version of a component can stand in for the old one in every system.

use super::inclusion::{Outer, unserved_point};
use crate::geometry::{Linear, Rational, Tile, Var, find_threshold};
use crate::interface::{Interface, Kind, Parameter, Region, Required, Trigger, impatiently};
use crate::model::{Budget, Flow, Signature, Undecided};

/// What shows that it cannot.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Objection {
    Method(String, MethodChange),
    Port(String, PortChange),
    /// A point of the old interface that the new one cannot match.
    Point(Vec<Rational>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum MethodChange {
    Gone,
    Signature,
    /// It no longer pays for a burst once, so chains through it can grow.
    NoSteadyDelay,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum PortChange {
    Gone,
    NewlyRequired,
    Signature,
    Synchrony,
    Trigger,
    MoreCalls,
    /// Its calls can leave sooner, which is more jitter downstream.
    Earlier,
}

/// Empty if `new` replaces `old`. Both are in the same unit.
pub(crate) fn objections(old: &Interface, new: &Interface, budget: &Budget) -> Result<Vec<Objection>, Undecided> {
    let objections = member_objections(old, new);
    if !objections.is_empty() {
        return Ok(objections);
    }
    let args = translation(old, new);
    let fits = |(parameter, arg): (&Parameter, &Linear)| match arg.terms() {
        [(var, _)] => {
            old.range(*var).lo >= parameter.range.lo
                && parameter.range.hi.as_ref().is_none_or(|hi| old.range(*var).hi.as_ref().is_some_and(|old| old <= hi))
        }
        _ => true,
    };
    if new.not_implied_by(old, &args).is_none() && new.parameters.iter().zip(&args).all(fits) {
        return Ok(Vec::new());
    }

    let successor = Successor { old, new, args };
    let plain = plain_points(old)?;
    let on_edges = plain.iter().flat_map(|point| (0..point.len()).filter_map(|var| pushed(old, point, var)));
    if let Some(point) =
        impatiently(|| plain.iter().cloned().chain(on_edges).find(|point| successor.serves(point) == Ok(None)))
    {
        return Ok(vec![Objection::Point(point)]);
    }
    Ok(unserved_point(old, &successor, budget)?.map(Objection::Point).into_iter().collect())
}

/// A system that was accepted with the old signature, where there was one, is accepted with the new.
fn still_fits(old: &Option<Signature>, new: &Option<Signature>) -> bool {
    new.as_ref().is_none_or(|new| old.as_ref().is_some_and(|old| old.agrees_with(new)))
}

fn member_objections(old: &Interface, new: &Interface) -> Vec<Objection> {
    let mut objections = Vec::new();
    for method in &old.methods {
        let change = match new.methods.iter().find(|other| other.name == method.name) {
            None => MethodChange::Gone,
            Some(other) if !still_fits(&method.signature, &other.signature) => MethodChange::Signature,
            Some(other) if method.pays_burst_once && !other.pays_burst_once => MethodChange::NoSteadyDelay,
            Some(_) => continue,
        };
        objections.push(Objection::Method(method.name.clone(), change));
    }
    for port in &old.ports {
        let change = new
            .ports
            .iter()
            .find(|other| other.name == port.name)
            .map_or(Some(PortChange::Gone), |other| port_change((old, port), (new, other)));
        objections.extend(change.map(|change| Objection::Port(port.name.clone(), change)));
    }
    let added = new.ports.iter().filter(|port| !port.optional && old.ports.iter().all(|other| other.name != port.name));
    objections.extend(added.map(|port| Objection::Port(port.name.clone(), PortChange::NewlyRequired)));
    objections
}

fn port_change((old, was): (&Interface, &Required), (new, is): (&Interface, &Required)) -> Option<PortChange> {
    let no_more_calls = match (&was.trigger, &is.trigger) {
        (Trigger::Method(a), Trigger::Method(b)) if old.methods[*a].name == new.methods[*b].name => true,
        (
            Trigger::Timer { burst, period, jitter },
            Trigger::Timer { burst: new_burst, period: new_period, jitter: new_jitter },
        ) => {
            new_burst <= burst
                && new_jitter <= jitter
                && new_period.at(&new.easiest_point()) >= period.at(&old.easiest_point())
        }
        _ => return Some(PortChange::Trigger),
    };
    let changes = [
        (was.optional && !is.optional, PortChange::NewlyRequired),
        (!still_fits(&was.signature, &is.signature), PortChange::Signature),
        (was.reply.is_some() != is.reply.is_some(), PortChange::Synchrony),
        (!no_more_calls || is.count > was.count, PortChange::MoreCalls),
        (is.earliest < was.earliest, PortChange::Earlier),
    ];
    changes.into_iter().find(|(changed, _)| *changed).map(|(_, change)| change)
}

/// For each new parameter, the old ones that it has to match.
fn counterparts(old: &Interface, new: &Interface) -> Vec<Vec<Var>> {
    let mut counterparts: Vec<Vec<Var>> =
        new.parameters.iter().map(|parameter| old.find(&parameter.name).into_iter().collect()).collect();
    for (was, is) in old.ports.iter().filter_map(|was| Some((was, new.ports.iter().find(|is| is.name == was.name)?))) {
        counterparts[is.delay].push(was.delay);
        counterparts[is.steady.unwrap_or(is.delay)].push(was.steady.unwrap_or(was.delay));
    }
    for list in &mut counterparts {
        list.sort_unstable();
        list.dedup();
    }
    counterparts
}

/// Each new parameter as its first old counterpart, or at its easiest if it has none.
fn translation(old: &Interface, new: &Interface) -> Vec<Linear> {
    let arg = |(list, parameter): (Vec<Var>, &Parameter)| match list.as_slice() {
        [only] => Linear::var(*only),
        [] => parameter.easiest().into(),
        // It has to match several, so no shape may prove it: 0 is below them all.
        _ => Linear::default(),
    };
    counterparts(old, new).into_iter().zip(&new.parameters).map(arg).collect()
}

/// Points that people would try first, which make better counterexamples than a solver's: each method alone, and all
/// together, called singly at the longest period, with the least delays.
fn plain_points(old: &Interface) -> Result<Vec<Vec<Rational>>, Undecided> {
    let mut points = Vec::new();
    for called in old.methods.chunks(1).chain([old.methods.as_slice()]) {
        let mut point = old.easiest_point();
        for method in called {
            point[method.burst] = old.range(method.burst).lo.clone();
            point[method.period] = old
                .range(method.period)
                .hi
                .clone()
                .unwrap_or_else(|| old.parameters[method.delay].easiest().max(point[method.period].clone()));
        }
        if old.admits(&point)? {
            old.minimise(&mut point, old.vars_of(Kind::Delay))?;
            points.push(point);
        }
    }
    Ok(points)
}

/// The point with one parameter as hard as the interface allows, and the least delays there. Only at such an edge does a
/// task show that has no parameter of its own.
fn pushed(old: &Interface, point: &[Rational], var: Var) -> Option<Vec<Rational>> {
    let (parameter, mut point) = (&old.parameters[var], point.to_vec());
    let idle = old.methods.iter().any(|method| method.vars().contains(&var) && point[method.burst].is_zero());
    let hardest =
        if parameter.kind.larger_is_easier() { parameter.range.lo.clone() } else { parameter.range.hi.clone()? };
    if idle || parameter.kind == Kind::Delay || hardest == point[var] {
        return None;
    }
    old.vars_of(Kind::Delay).for_each(|delay| point[delay] = old.parameters[delay].easiest());
    let found = find_threshold(hardest, point[var].clone(), parameter.kind == Kind::Burst, |value| {
        point[var] = value.clone();
        old.admits(&point)
    });
    let found = found.unwrap_or_else(|(_, so_far)| *so_far);
    point[var] = [found.value, found.passing].into_iter().find(|value| {
        let mut moved = point.clone();
        moved[var] = value.clone();
        old.admits(&moved) == Ok(true)
    })?;
    old.minimise(&mut point, old.vars_of(Kind::Delay)).ok().map(|()| point)
}

struct Successor<'a> {
    old: &'a Interface,
    new: &'a Interface,
    args: Vec<Linear>,
}

impl Successor<'_> {
    /// The new parameters that match an old point, as expressions, and where in the old space they stay so. A value
    /// outside its new range is moved to the end if that is harder, so still a match; else there is none.
    fn matching(&self, point: &[Rational]) -> Option<(Vec<Linear>, Tile)> {
        let (mut args, mut tile) = (self.args.clone(), Tile::default());
        let mut idle = vec![false; args.len()];
        for method in &self.new.methods {
            if args[method.burst].at(point).is_zero() {
                tile.add(args[method.burst].clone().at_most(0));
                method
                    .vars()
                    .into_iter()
                    .for_each(|var| (args[var], idle[var]) = (self.new.parameters[var].easiest().into(), true));
            }
        }
        for (var, list) in counterparts(self.old, self.new).into_iter().enumerate().filter(|(var, _)| !idle[*var]) {
            let (parameter, Some(least)) =
                (&self.new.parameters[var], list.iter().copied().min_by_key(|old| &point[*old]))
            else {
                continue;
            };
            let (value, arg) = (&point[least], Linear::var(least));
            tile.extend(list.iter().map(|other| arg.clone().at_most(Linear::var(*other))));
            let end = parameter.range.clamp(value);
            if end == *value {
                tile.extend(parameter.bounds(&arg));
                args[var] = arg;
            } else if parameter.kind.larger_is_easier() == (end < *value) {
                tile.add(if end < *value { arg.at_least(&end) } else { arg.at_most(&end) });
                args[var] = end.into();
            } else {
                return None;
            }
        }
        Some((args, tile))
    }

    /// Whether some choice of covers serves the point, for where a flow cannot be matched value by value.
    fn serves_by_covers(&self, point: &[Rational]) -> Result<bool, Undecided> {
        let mut candidates = vec![self.new.easiest_point()];
        for (var, list) in counterparts(self.old, self.new).into_iter().enumerate() {
            let (parameter, Some(value)) = (&self.new.parameters[var], list.iter().map(|old| &point[*old]).min())
            else {
                continue;
            };
            let method = self.new.methods.iter().find(|method| method.vars().contains(&var));
            if method.is_none_or(|method| method.delay == var && self.args[method.burst].at(point).is_positive()) {
                candidates[0][var] = if parameter.kind.larger_is_easier() {
                    parameter.range.cap(value)
                } else {
                    value.max(&parameter.range.lo).clone()
                };
            }
        }
        for method in &self.new.methods {
            let [burst, period, jitter] =
                [method.burst, method.period, method.jitter].map(|var| self.args[var].at(point));
            if burst.is_positive() {
                let covers = self.new.cover_ranges(method).best(&Flow { burst, period, jitter });
                let with = |(mut candidate, cover): (Vec<Rational>, Flow)| {
                    method.set_flow(&mut candidate, cover);
                    candidate
                };
                candidates = candidates
                    .iter()
                    .flat_map(|candidate| covers.iter().map(|cover| (candidate.clone(), cover.clone())))
                    .map(with)
                    .take(4096)
                    .collect();
            }
        }
        candidates.iter().try_fold(false, |found, candidate| Ok(found || self.new.admits(candidate)?))
    }
}

impl Outer for Successor<'_> {
    fn serves(&self, point: &[Rational]) -> Result<Option<Tile>, Undecided> {
        if let Some((args, tile)) = self.matching(point) {
            let image: Vec<Rational> = args.iter().map(|arg| arg.at(point)).collect();
            // The families that follow from the old ones by their shape hold at every old point, and no other matters.
            let region = self.new.not_implied_by(self.old, &args).unwrap_or(Region::Tiles(vec![Tile::default()]));
            let interface = Interface { region, ..self.new.clone() };
            if interface.miss(&image)?.is_none() {
                return Ok(Some(tile.intersection(&interface.tile_around(&image, &args, None)?)));
            }
        }
        Ok(self.serves_by_covers(point)?.then(|| self.old.no_harder(point, &self.old.variables())))
    }
}
