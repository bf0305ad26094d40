//! How often a frame of a DBC file may be sent.

use super::statements::{Attribute, Database, Message, Value};
use crate::formats::import::names::{printable, squashed};
use crate::formats::import::plan::Pace;
use crate::formats::import::{Notes, Options};
use crate::geometry::Rational;
use crate::model::{Deadline, Problem, Unit};

/// What a send type says. Makers name their own, so it goes by the words in the name.
#[derive(Clone, Copy, Default)]
struct SendType {
    cyclic: bool,
    on_events: bool,
    /// It can switch to the fast cycle time.
    fast: bool,
}

impl SendType {
    fn of(value: &Value) -> Self {
        let name = squashed(&value.text);
        let has = |words: &[&str]| words.iter().any(|word| name.contains(word));
        let unspecified = name.is_empty() || has(&["nomsgsend", "nosigsend", "notused", "leerstring", "none"]);
        let cyclic = has(&["cycl", "periodic", "ifactive"]) && !has(&["noncycl", "acycl", "aperiodic", "nonperiodic"]);
        let events = has(&["event", "spontan", "change", "write", "trigger", "request"]);
        Self { cyclic, on_events: events || !cyclic && !unspecified, fast: has(&["active", "repetition", "fast"]) }
    }
}

/// `None` for 0 and below, which is how the format says that there is no such time.
fn time(value: Option<&Value>) -> Result<Option<Rational>, Problem> {
    let Some(value) = value.filter(|value| !value.text.is_empty()) else { return Ok(None) };
    let time = Unit::Milliseconds.parse_time(&value.text).map_err(|why| Problem::at(&value.span, printable(&why)))?;
    Ok(Some(time).filter(Rational::is_positive))
}

/// `None` after noting that nothing bounds it.
pub(super) fn timing(
    message: &Message,
    database: &Database,
    options: &Options,
    notes: &mut Notes,
) -> Result<Option<(Pace, Deadline)>, Problem> {
    let (id, name) = (Some(message.raw_id), &message.name);
    let stated = database.get(Attribute::SendType, id).map(SendType::of);
    let signals =
        database.all(Attribute::SignalSendType, id).iter().chain(database.default_of(Attribute::SignalSendType));
    let kinds: Vec<SendType> = stated.into_iter().chain(signals.map(SendType::of)).collect();
    let (on_events, may_hurry) = (kinds.iter().any(|kind| kind.on_events), kinds.iter().any(|kind| kind.fast));

    let mut cycle = time(database.own(Attribute::Cycle, id))?;
    if database.own(Attribute::Cycle, id).is_none() && stated.is_none_or(|kind| kind.cyclic) {
        cycle = time(database.default_of(Attribute::Cycle))?;
        let which = if stated.is_some() { "cyclic frames" } else { "frames with no send type" };
        cycle.iter().for_each(|cycle| {
            notes.assume(format!("the default cycle time of {} ms holds for {which}", cycle.literal()), name)
        });
    }
    let fast = time(
        database.own(Attribute::FastCycle, id).or(database.default_of(Attribute::FastCycle).filter(|_| may_hurry)),
    )?;
    let fast = fast.filter(|fast| cycle.as_ref().map_or(may_hurry, |cycle| fast < cycle));
    fast.iter().for_each(|_| notes.assume("the fast cycle time may last for ever for", name));
    let regular = fast.clone().or(cycle.clone());

    // The default delay is no statement about this frame, and taken for all at once it overloads working buses.
    let delay = time(database.own(Attribute::Delay, id))?.filter(|_| on_events);
    let gap = match (delay, &options.min_interarrival) {
        (Some(delay), _) => {
            notes.assume("frames sent on events may come as often as their GenMsgDelayTime allows", name);
            Some(delay)
        }
        (None, Some(gap)) if on_events || regular.is_none() => {
            notes.assume(
                format!(
                    "frames with no bound in the file come at least {} ms apart, as --min-interarrival says",
                    gap.literal()
                ),
                name,
            );
            Some(gap.clone())
        }
        (None, _) => None,
    };
    let Some(period) = regular.iter().chain(&gap).min() else {
        notes.doubt("frames with no cycle time were left out (see --min-interarrival)", name);
        return Ok(None);
    };
    if on_events && gap.is_none() {
        notes.doubt(
            "frames that are also sent on events count with their cycle time only (see --min-interarrival)",
            name,
        );
    }
    let factor = Unit::Milliseconds.factor_to(options.unit.unwrap_or_default());
    let deadline = match &cycle {
        Some(cycle) if cycle == period => Deadline::Period,
        Some(cycle) => Deadline::Fixed(cycle * &factor),
        None => Deadline::None,
    };
    Ok(Some((Pace { sporadic: gap.is_some() || fast.is_some(), ..Pace::periodic(period * &factor) }, deadline)))
}
