//! What the solvers of `exact` have in common.

use crate::error::{ErrorKind, Result};
use crate::estimators::{Notes, Plan, Reading, Source, Task};
use crate::process::Watch;
use crate::stats::{Estimate, IntervalKind, Wide};

pub(super) const NAME: &str = "exact";

/// Six digits, which a solution has however little was asked for.
pub(super) const USUAL: f64 = 5e-7;

pub(super) struct Answer {
    /// One for each of the task's times.
    pub estimates: Vec<Estimate>,
    pub notes: Notes,
}

impl Answer {
    pub fn is_precise(&self, task: &Task) -> bool {
        self.estimates.last().is_some_and(|last| last.rel_error() <= task.rel_error.unwrap_or(USUAL))
    }

    pub fn into_plan(self, task: &Task) -> Plan {
        Plan::solved(NAME, Reading::over_time(task, |point| Source::Solved(self.estimates[point].clone())), self.notes)
    }
}

/// Declines with `None` where the net is not of its kind, and with `Unsupported` or `Limit` where it has a reason.
pub(super) type Solver = fn(&Task, &Watch) -> Result<Option<Answer>>;

/// The answer of the first solver that does not decline, or else the reason of the last that gave one. A limit that
/// was reached says more than any refusal.
pub(super) fn first_answer(solvers: &[Solver], task: &Task, watch: &Watch) -> Result<Option<Answer>> {
    let mut declined = Ok(None);
    for solver in solvers {
        match (solver(task, watch), &declined) {
            (Ok(None), _) => {}
            (Err(error), Err::<_, crate::Error>(earlier))
                if error.kind() == ErrorKind::Unsupported && earlier.kind() == ErrorKind::Limit => {}
            (Err(error), _) if matches!(error.kind(), ErrorKind::Unsupported | ErrorKind::Limit) => {
                declined = Err(error)
            }
            (answer, _) => return answer,
        }
    }
    declined
}

/// From a value, a lower bound and an upper bound.
pub(super) fn within_range(numbers: [Wide; 3], (least, most): (f64, f64), kind: IntervalKind) -> Estimate {
    let [value, lower, upper] = numbers.map(|number| number.max(least.into()).min(most.into()));
    Estimate::solved(value, lower, upper, kind)
}

/// Whoever limits the markings wants those of the whole net.
pub(super) fn may_skip_markings(task: &Task) -> bool {
    task.settings.reduces() && task.settings.whole("max_markings").is_none()
}

/// The edges of a decision diagram that may be looked at while it is built.
pub(super) fn most_edges(task: &Task) -> usize {
    /// A few seconds' work.
    const MOST: usize = 100_000_000;
    const BYTES_PER_EDGE: usize = 8;
    MOST.min(task.memory_limit / BYTES_PER_EDGE)
}
