//! Importance sampling along single paths, under any change of measure. `bfb` and `zone-is` each supply one.

mod cycles;
mod known;
mod reach;
mod walker;

use std::sync::Arc;

pub(super) use cycles::target;

use super::{Batch, Notes, Plan, Reading, Sampler, Source, Task, Worker};
use crate::error::Result;
use crate::model::{BinaryOp, Model, Query, Term};
use crate::process::{Dynamics, Probes, Tilt, Watch};
use crate::stats::{Estimate, KnownPaths, Tally, Wide};
use walker::Walker;

/// The probes. A biased path ends in the goal or the taboo, and where the measure works in cycles also at home, which
/// is the initial marking.
const GOAL: usize = 0;
const TABOO: usize = 1;
const HOME: usize = 2;
const REWARD: usize = 3;

/// A change of measure.
pub(super) trait Bias: Tilt + Send {
    /// A guess at the logarithm of the probability of the goal from a marking.
    fn ln_prospect(&self, _marking: &[i32]) -> f64 {
        0.0
    }
}

/// Holds where every place has its initial number of tokens. The empty places count as one sum, so that "not at home"
/// falls into few convex parts.
pub(super) fn at_home(model: &Model) -> Term {
    let places = || (0..).map(Term::Place).zip(model.initial_marking());
    let strays = places().filter(|(_, tokens)| *tokens == 0).map(|(place, _)| place);
    let strays = strays.fold(Term::FALSE, |sum, place| sum.binary(BinaryOp::Add, place));
    let kept = places().filter(|(_, tokens)| *tokens > 0);
    let kept = kept.map(|(place, tokens)| place.binary(BinaryOp::Equal, Term::Constant(tokens.into())));
    Term::all(std::iter::once(strays.binary(BinaryOp::AtMost, Term::FALSE)).chain(kept))
}

/// Whether biased paths end when they come home. Else a bias would be paid for anew in each cycle that a path makes,
/// and the weights would drift apart.
pub(super) fn works_in_cycles(query: &Query) -> bool {
    !matches!(query, Query::Reach { within: f64::INFINITY, .. })
}

/// What the paths of one estimate share.
struct Course {
    dynamics: Dynamics,
    bias: Box<dyn Bias>,
    in_cycles: bool,
    /// Whether the measure is a long-run mean. Its biased paths end at the first reward.
    long_run: bool,
    most_firings: u64,
    /// Bytes for each walker.
    memory: usize,
    /// As in `KnownPaths`. They are 0 until they have been worked out.
    known_moments: [Wide; 3],
}

impl Course {
    /// `column` is where the runs put the weights of their biased paths.
    fn known_paths(&self, column: usize) -> Option<KnownPaths> {
        Some(KnownPaths { column, moments: self.known_moments })
    }

    /// Whether a firing that pays an impulse counts as entering the goal.
    fn pays_impulses(&self) -> bool {
        !self.dynamics.probes().impulses.is_empty()
    }
}

/// How the runs of a batch are made of biased and plain paths.
trait Scheme: Send + Sync {
    fn run(&self, biased: &mut Walker, plain: &mut Walker, batch: Batch, watch: &Watch) -> Result<Tally>;
}

struct Simulation {
    course: Course,
    scheme: Box<dyn Scheme>,
}

impl Sampler for Simulation {
    fn worker(&self) -> Result<Box<dyn Worker + '_>> {
        let (biased, plain) = (Walker::biased(&self.course), Walker::plain(&self.course));
        Ok(Box::new(Walkers { biased, plain, scheme: &*self.scheme }))
    }
}

struct Walkers<'a> {
    biased: Walker<'a>,
    plain: Walker<'a>,
    scheme: &'a dyn Scheme,
}

impl Worker for Walkers<'_> {
    fn run(&mut self, batch: Batch, watch: &Watch) -> Result<Tally> {
        self.biased.reset();
        self.plain.reset();
        let mut tally = self.scheme.run(&mut self.biased, &mut self.plain, batch, watch)?;
        tally.firings = self.biased.firings + self.plain.firings;
        Ok(tally)
    }
}

/// The plan of a measure whose value is proved, at all its times.
pub(super) fn proved(method: &'static str, task: &Task, value: f64, notes: Notes) -> Plan {
    Plan::solved(method, Reading::over_time(task, |_| Source::Solved(Estimate::certain(value))), notes)
}

fn holds_at_start(model: &Arc<Model>, term: &Term) -> Result<bool> {
    let dynamics = Dynamics::new(model, Probes::of_values([term.clone()]))?;
    let mut chain = dynamics.chain();
    Ok(chain.observe(0, &chain.initial())? != 0.0)
}

/// The plan of a `reach` or `mean_time` whose goal holds from the start.
pub(super) fn trivial(method: &'static str, task: &Task) -> Result<Option<Plan>> {
    let (goal, value) = match task.query() {
        Query::Reach { goal, .. } => (goal, 1.0),
        Query::MeanTime { goal } => (goal, 0.0),
        _ => return Ok(None),
    };
    Ok(holds_at_start(task.model, goal)?.then(|| proved(method, task, value, Notes::default())))
}

/// Serves `reach`, `mean_time` and long-run measures.
pub(super) fn plan(
    method: &'static str,
    task: &Task,
    bias: impl Bias + 'static,
    notes: Notes,
    watch: &Watch,
) -> Result<Plan> {
    /// A cycle is short, even where a whole path to the goal is not.
    const LONGEST_CYCLE: u64 = 10_000_000;
    let (query, in_cycles) = (task.query(), works_in_cycles(task.query()));
    let (goal, baseline) = target(task.model, query)?;
    let taboo = if let Query::Reach { taboo, .. } = query { taboo.clone() } else { Term::FALSE };
    let mut probes = Probes::of_values([goal, taboo]);
    probes.values.extend(in_cycles.then(|| at_home(task.model)));
    if let Query::Steady { reward } = query {
        probes.values.push(reward.rate.clone().binary(BinaryOp::Subtract, Term::Constant(baseline)));
        probes.impulses.extend((!reward.impulses.is_empty()).then(|| reward.impulses.clone()));
    }
    let mut course = Course {
        dynamics: Dynamics::new(task.model, probes)?,
        bias: Box::new(bias),
        in_cycles,
        long_run: matches!(query, Query::Steady { .. }),
        most_firings: match query {
            Query::Reach { .. } => task.max_firings(),
            _ => task.settings.whole("max_firings").unwrap_or(LONGEST_CYCLE),
        },
        memory: task.worker_memory() / (1 + usize::from(in_cycles)),
        known_moments: [Wide::ZERO; 3],
    };
    let is_ratio = !matches!(query, Query::Reach { .. });
    if is_ratio && cycles::goal_can_be_lost(&course, &mut task.pilot_stream(0), watch)? {
        return Ok(Plan::solved(method, Source::Solved(Estimate::endless()), notes));
    }
    course.known_moments = known::moments(&course, task.memory_limit, watch)?;
    let (scheme, reading) =
        if is_ratio { cycles::scheme(task, &course, baseline) } else { reach::scheme(task, &course) };
    Ok(Plan::sampled(method, reading, Simulation { course, scheme }, notes))
}
