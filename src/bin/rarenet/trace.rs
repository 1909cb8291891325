//! `rarenet trace`

use crate::arguments::Trace;
use crate::console::{Failure, Result, print, tell};
use crate::report::csv::{as_text, row};
use crate::report::plain;
use crate::sweep;

const USUAL_FIRINGS: u64 = 100;
const OWN_COLUMNS: [&str; 2] = ["time", "transition"];

pub fn trace(arguments: &Trace) -> Result<()> {
    let until = arguments.until.unwrap_or(f64::INFINITY);
    if until.is_nan() || until < 0.0 {
        return Err(Failure::Call(format!("--until takes a time of 0 or more, but got {until}")));
    }
    let firings = arguments.firings.unwrap_or(if arguments.until.is_some() { u64::MAX } else { USUAL_FIRINGS });
    let shown: Vec<&str> = arguments.show.iter().map(String::as_str).collect();
    let mut trace = sweep::single_net(&arguments.model)?.trace(&shown, arguments.seed)?;
    let head = |name: &str| if OWN_COLUMNS.contains(&name) { format!("places.{name}") } else { as_text(name) };
    print(&row(OWN_COLUMNS.map(String::from).into_iter().chain(trace.columns().into_iter().map(head))))?;
    let print_row =
        |trace: &rarenet::Trace, fired| print(&row([plain(trace.time()), fired].into_iter().chain(trace.text_row()?)));
    print_row(&trace, String::new())?;
    for _ in 0..firings {
        match trace.step(until)?.map(as_text) {
            Some(fired) => print_row(&trace, fired)?,
            None if until.is_finite() => return print_row(&trace, String::new()),
            None => {
                tell("note", "nothing can fire in the last marking");
                break;
            }
        }
    }
    Ok(())
}
