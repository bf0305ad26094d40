//! Whole processes, timed from outside.

use std::process::{Command, Output};
use std::time::Instant;

use crate::Outcome;

/// Runs are repeated until they have taken this many seconds together, or this often.
const ENOUGH: (f64, usize) = (4.0, 9);

pub struct Measured {
    /// The median wall-clock time.
    pub seconds: f64,
    pub output: Output,
}

/// `command` makes the command of each run, and may prepare files for it. It must exit with `code`.
pub fn time(code: i32, mut command: impl FnMut() -> Outcome<Command>) -> Outcome<Measured> {
    let mut times = Vec::new();
    loop {
        let (mut command, start) = (command()?, Instant::now());
        let output = command.output()?;
        times.push(start.elapsed().as_secs_f64());
        if output.status.code() != Some(code) {
            let said: String =
                String::from_utf8_lossy(&[output.stderr, output.stdout].concat()).chars().take(2000).collect();
            return Err(format!("{command:?} ended with {}:\n{said}", output.status).into());
        }
        if times.iter().sum::<f64>() > ENOUGH.0 || times.len() == ENOUGH.1 {
            times.sort_by(f64::total_cmp);
            return Ok(Measured { seconds: times[times.len() / 2], output });
        }
    }
}

/// In megabytes, where GNU time is installed.
pub fn peak_memory(command: &Command) -> Option<u64> {
    let output = Command::new("/usr/bin/time")
        .args(["-f", "%M"])
        .arg(command.get_program())
        .args(command.get_args())
        .output()
        .ok()?;
    Some(String::from_utf8_lossy(&output.stderr).lines().last()?.parse::<u64>().ok()? * 1024 / 1_000_000)
}

pub fn duration(seconds: f64) -> String {
    if seconds < 1.0 { format!("{:.0} ms", seconds * 1000.0) } else { format!("{seconds:.1} s") }
}

pub fn ratio(peer: &str, theirs: f64, ours: f64) -> String {
    let (factor, way) = if theirs >= ours { (theirs / ours, "faster") } else { (ours / theirs, "slower") };
    format!("{peer} {}: {factor:.*}x {way}", duration(theirs), usize::from(factor < 10.0))
}
