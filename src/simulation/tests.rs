//! The analyses against the simulator.

mod directed;
mod exactness;
mod soundness;

use std::time::Duration;

use super::{Observation, Options, Simulation};
use crate::integration::{self, Check, CheckOptions, Wiring};
use crate::load;
use crate::model::Budget;
use crate::testing::Files;

/// A few random systems would keep the solver busy for long. They count as unknown.
const PATIENCE: Duration = Duration::from_millis(200);

fn checked_within(wiring: Wiring, budget: &Budget) -> Check {
    integration::check(wiring, &CheckOptions { explained: false, ..CheckOptions::default() }, budget)
}

fn checked(files: &Files) -> Check {
    checked_within(files.wiring(), &Budget::default())
}

fn checked_briefly(wiring: Wiring) -> Check {
    checked_within(wiring, &Budget::default().at_most(PATIENCE))
}

fn simulated(files: &Files, check: &Check, seed: u64, runs: u32) -> Simulation {
    let components = load::components(&check.wiring, |path| files.read(path)).unwrap();
    let options = Options { seed, runs, duration: None, releases: 2000 };
    super::simulate(check, &components, &options, &Budget::default()).unwrap()
}

fn described(seen: &Observation) -> String {
    let quantity = &seen.quantity;
    let (promised, deadline) = (&quantity.promised, &quantity.deadline);
    format!("{:?} {}: {:?}, promised {promised:?}, deadline {deadline:?}", quantity.measure, quantity.name, seen.peak)
}
