//! How much one method takes while all else stays as it is. These figures are for people; no verdict rests on them.

use std::convert::Infallible;

use super::{Interface, Provided};
use crate::geometry::{Rational, find_threshold};
use crate::model::Flow;

/// The significant digits of a period that is not found exactly. More would mean probing loads so near 100% that
/// their busy windows take seconds.
const DIGITS: i32 = 4;

/// What a flow would have to be for a method to take it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Need {
    /// `exact` is false if the least period is a little below this one.
    Period {
        least: Rational,
        exact: bool,
    },
    Burst {
        most: Rational,
    },
    /// Not even single, rare calls.
    Never,
}

impl Interface {
    /// The point with a cover of `real` for the method, if one is inside. An open question counts as none.
    pub fn serving(&self, point: &[Rational], method: &Provided, real: &Flow) -> Option<Vec<Rational>> {
        let inside = |cover: Flow| {
            let mut point = point.to_vec();
            method.set_flow(&mut point, cover);
            matches!(self.miss(&point), Ok(None)).then_some(point)
        };
        self.cover_ranges(method).best(real).into_iter().find_map(inside)
    }

    /// A period so long that a longer one makes no difference.
    pub fn longest_period(&self, method: &Provided) -> Rational {
        let range = self.range(method.period);
        range.hi.clone().unwrap_or_else(|| (self.parameters[method.delay].easiest() + &range.lo).ceil() * 10 + 1)
    }

    /// The least period at which the method takes this burst and jitter, or else the greatest burst that it takes.
    pub fn need(&self, point: &[Rational], method: &Provided, burst: &Rational, jitter: &Rational) -> Need {
        let serves = |burst: &Rational, period: &Rational| {
            let real = Flow { burst: burst.clone(), period: period.clone(), jitter: jitter.clone() };
            Ok::<_, Infallible>(period.is_positive() && self.serving(point, method, &real).is_some())
        };
        let far = self.longest_period(method) + jitter;
        if serves(burst, &far) != Ok(true) {
            let Ok(found) = find_threshold(burst.clone(), Rational::ZERO, true, |burst| serves(burst, &far));
            return if found.value.is_zero() { Need::Never } else { Need::Burst { most: found.value } };
        }
        let Ok(rough) = find_threshold(Rational::ZERO, far.ceil(), true, |period| serves(burst, period));
        let (mut least, mut step) = (rough.value, Rational::ONE);
        while &least / &step < Rational::power_of_ten(DIGITS - 1) && step > Rational::power_of_ten(-12) {
            step = step / 10;
            let steps = &least / &step;
            let Ok(finer) = find_threshold(&steps - 10, steps, true, |steps| serves(burst, &(steps * &step)));
            least = finer.value * &step;
        }
        let simplest = Rational::simplest_between(&(&least - &step * Rational::ratio(999, 1000)), &least);
        let is_least = |period: &&Rational| {
            serves(burst, period) == Ok(true) && serves(burst, &(*period - &step / 1_000_000)) == Ok(false)
        };
        let exact = [&least, &simplest].into_iter().find(is_least).cloned();
        Need::Period { exact: exact.is_some(), least: exact.unwrap_or(least) }
    }

    /// The point at which only this method is called, as gently as its ranges allow, if that is inside.
    pub fn gentlest_call(&self, method: &Provided) -> Result<Vec<Rational>, Vec<Rational>> {
        let mut point = self.easiest_point();
        (point[method.burst], point[method.period]) =
            (self.range(method.burst).lo.clone(), self.longest_period(method));
        if matches!(self.miss(&point), Ok(Some(_))) { Err(point) } else { Ok(point) }
    }

    /// If the interface is empty, or none of its methods can be called: the easiest point, which fails.
    pub fn emptiness(&self) -> Option<Vec<Rational>> {
        let idle = self.easiest_point();
        if matches!(self.miss(&idle), Ok(Some(_))) {
            return Some(idle);
        }
        let failing: Option<Vec<_>> = self.methods.iter().map(|method| self.gentlest_call(method).err()).collect();
        failing?.into_iter().next()
    }
}
