//! `exact` beside Storm on the kanban net, from model text to six digits.

use std::process::Command;

use crate::support::{assert_sound, example, run as estimate};
use crate::table::{fastest, heading, row, verdict};

const TOKENS: u32 = 5;
const REPEATS: usize = 2;
/// From the Quantitative Verification Benchmark Set.
const OUTPUT: f64 = 0.307_124_759_3;

/// Does some work, and returns the most megabytes that the process grew by. Only Linux tells.
pub fn with_peak_memory<T>(work: impl FnOnce() -> T) -> (T, f64) {
    let megabytes = |key: &str| {
        let status = std::fs::read_to_string("/proc/self/status").ok()?;
        let line = status.lines().find_map(|line| line.strip_prefix(key))?;
        Some(line.split_whitespace().next()?.parse::<f64>().ok()? * 1024.0 / 1e6)
    };
    // This resets the peak.
    let before = std::fs::write("/proc/self/clear_refs", "5").ok().and_then(|()| megabytes("VmRSS:"));
    let value = work();
    (value, megabytes("VmHWM:").zip(before).map_or(f64::NAN, |(peak, before)| peak - before))
}

/// Storm's value, seconds and bytes, or why there are none.
fn storm() -> Result<[f64; 3], String> {
    const MISSING: i32 = 3;
    let python = std::env::var("RARENET_PYTHON").unwrap_or_else(|_| "python3".into());
    let script = concat!(env!("CARGO_MANIFEST_DIR"), "/benches/peers/storm_kanban.py");
    let output = Command::new(&python).arg(script).arg(TOKENS.to_string()).output();
    let output = output.map_err(|error| format!("`{python}` did not start: {error}"))?;
    if output.status.code() == Some(MISSING) {
        return Err(format!("`{python}` has no stormpy; install it, or name another interpreter in RARENET_PYTHON"));
    }
    let text = String::from_utf8_lossy(&output.stdout);
    let figures = text.lines().last().unwrap_or("").split(' ').filter_map(|word| word.parse().ok());
    figures.collect::<Vec<f64>>().try_into().map_err(|_| String::from_utf8_lossy(&output.stderr).into_owned())
}

pub fn run() {
    let solve = |threads: u32| {
        estimate(&example("kanban", &format!("t={TOKENS}")), "output", &format!("method=exact threads={threads}"))
    };
    let [((alone, one), least), ((seconds, two), megabytes)] =
        [1, 2].map(|threads| with_peak_memory(|| fastest(REPEATS, || solve(threads))));
    assert_sound(&two, OUTPUT, 1e-6);
    assert_eq!(one.estimate(), two.estimate());
    heading(&[&format!("kanban, t={TOKENS}"), "seconds", "MB", "relative error"]);
    let report = |name: &str, seconds: f64, megabytes: f64, value: f64| {
        let error = format!("{:.0e}", (value / OUTPUT - 1.0).abs());
        row(&[&name, &format!("{seconds:.1}"), &format!("{megabytes:.0}"), &error]);
    };
    report("`exact` on one thread", alone, least, one.estimate());
    report("`exact` on two threads", seconds, megabytes, two.estimate());
    match storm() {
        Err(reason) => println!("\nStorm was not run: {reason}."),
        Ok([value, their_seconds, bytes]) => {
            assert!((value / OUTPUT - 1.0).abs() < 1e-3, "Storm gave {value}");
            report("Storm", their_seconds, bytes / 1e6, value);
            let (speed, share) = (their_seconds / seconds, megabytes * 1e6 / bytes);
            println!("\n{speed:.1} times faster on two threads. {}", verdict("20 times", speed >= 20.0));
            println!("{share:.2} of the memory. {}", verdict("a quarter", share <= 0.25));
        }
    }
}
