//! Networks of parametric stopwatch automata, and the parameter values under which they behave well. Knows nothing
//! of tasks.
//!
//! The methods are those of Sun, Lipari, André and Fribourg (SynCoP 2014), section 3. None of them need end, so each
//! runs within [`Limits`].

mod cartography;
mod inverse;
mod network;
mod state;
mod synthesis;
#[cfg(test)]
mod tests;
mod zone;

pub(crate) use cartography::{Chart, cartography};
pub(crate) use inverse::{Behaviour, Ending, inverse};
pub(crate) use network::{Action, Change, Counter, Edge, Location, Network, Place, Test};
pub(crate) use state::State;
pub(crate) use synthesis::synthesise;

use crate::geometry::Cells;

/// What is known of all runs through a state, for all its parameter values.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Fate {
    Open,
    /// It is bad, or some run from it gets to a bad state.
    Bad,
    /// No run from it need be followed.
    Safe,
}

/// Tells the fate of a state. It is how a caller names the bad states and cuts runs that would not end.
pub(crate) type Judge<'a> = &'a (dyn Fn(&State) -> Fate + Sync);

/// Counts, not a clock, so that every run ends the same way.
#[derive(Clone, Copy)]
pub(crate) struct Limits {
    /// Steps of one run.
    pub depth: usize,
    pub states: usize,
    pub tiles: usize,
}

/// The network's parameter values, split by whether a bad state is reachable.
#[derive(Default)]
pub(crate) struct Split {
    pub good: Cells,
    pub bad: Cells,
}
