//! The time by which a goal has been reached with a given probability, by any method that serves `reach`.
//!
//! A solver is asked at one time after another, until its bounds enclose the probability between two close times. A
//! sampler is tried with one time bound after another, until the quantile lies well inside; its curve is then inverted.

use super::{Notes, Pilot, Plan, Source, Task, Value};
use crate::error::{ErrorKind, Result, bail};
use crate::process::Watch;
use crate::stats::{Estimate, IntervalKind, Tally, Wide};

/// The most times that are tried to enclose the quantile, and to narrow it down.
const MOST_TRIALS: usize = 60;
/// The most by which a time that is tried differs from the last, while the quantile is not enclosed. A sampler's cost
/// grows with its time bound, so it must not overshoot by much.
const SOLVED_STRIDE: f64 = 1e3;
const SAMPLED_STRIDE: f64 = 30.0;
/// A solver's two times are this close at least, as a share.
const SOLVED_WIDTH: f64 = 1e-6;
/// A sampler's time bound is set to the first multiple of what a pilot finds, and kept up to the second.
const MARGIN: [f64; 2] = [1.3, 2.0];
/// The steps of a sampler's curve within the precision. More cost time in each run, and fewer widen the interval.
const STEPS_IN_PRECISION: f64 = 5.0;
const PILOT: Pilot = Pilot { runs: 10_000_000, work: 30_000_000 };
/// A glance is enough where the probability is surely this many times that asked for.
const GLANCE: Pilot = Pilot { runs: 100_000, work: 3_000_000 };
const FAR_PAST: f64 = 4.0;
/// The precision at which a pilot ends.
const PILOT_ERROR: f64 = 0.15;

type Planner<'a> = &'a dyn Fn(&Task) -> Result<Plan>;

/// `plan` prepares the method for a `reach`.
pub(super) fn search(task: &Task, probability: f64, plan: Planner, watch: &Watch) -> Result<Plan> {
    let mut search = Search { task, probability, plan, watch, looks: Vec::new(), is_sampled: false, latest: None };
    search.run()
}

/// What is known of the probability by one time.
struct Look {
    time: f64,
    reached: Estimate,
}

/// `ln(-ln(1 - p))`, which is near a straight line in the logarithm of the time.
fn linearised(probability: Wide) -> f64 {
    if probability < 1e-9.into() { probability.ln() } else { (-(-probability.to_f64().min(1.0)).ln_1p()).ln() }
}

struct Search<'a> {
    task: &'a Task<'a>,
    probability: f64,
    plan: Planner<'a>,
    watch: &'a Watch<'a>,
    looks: Vec<Look>,
    /// Whether the method has sampled, so that further plans need curves.
    is_sampled: bool,
    /// The method and the notes of the latest plan.
    latest: Option<(&'static str, Notes)>,
}

impl Search<'_> {
    fn level(&self) -> Wide {
        self.probability.into()
    }

    fn prepare(&self, time: f64, has_curve: bool) -> Result<Plan> {
        let (mut settings, asked) = (self.task.settings.clone(), self.task.rel_error);
        let points = (STEPS_IN_PRECISION / asked.unwrap_or(0.01)).clamp(100.0, 10_000.0);
        settings.0.remove("points");
        settings.0.extend(has_curve.then_some(("points", Value::Whole(points as u64))));
        let (queries, rel_error) = (&[self.task.query().as_searched(time)], asked.map(|asked| asked / 2.0));
        (self.plan)(&Task { queries, settings: &settings, rel_error, ..*self.task })
    }

    /// Notes the probability by this time. Of a sampler, also returns its plan for the quantile and a first estimate.
    fn look(&mut self, time: f64) -> Result<Option<(Plan, Estimate)>> {
        let mut plan = self.prepare(time, self.is_sampled)?;
        if plan.sampler.is_some() && !self.is_sampled {
            // Far past the quantile the goal is common, and `auto` samples although a solver will serve near it.
            let is_far = |reached: &Estimate| reached.warnings.is_empty() && reached.lower >= self.level() * FAR_PAST;
            let reached = (!self.looks.is_empty()).then(|| GLANCE.first_look(&plan, self.task, is_far, self.watch));
            if let Some(reached) = reached.transpose()?.filter(is_far) {
                self.looks.push(Look { time, reached });
                return Ok(None);
            }
            self.is_sampled = true;
            plan = self.prepare(time, true)?;
        }
        self.latest = Some((plan.method, plan.notes.clone()));
        let (reading, confidence) = (&mut plan.readings[0], self.task.confidence);
        let (end, mut curve) = (reading.value.clone(), std::mem::take(&mut reading.curve));
        curve.pop();
        curve.push((time, end.clone()));
        let crossing = Source::Crossing { probability: self.probability, curve };
        let is_enough = |tally: &Tally| {
            let (reached, found) = (end.estimate(tally, confidence), crossing.estimate(tally, confidence));
            let is_short = reached.upper < self.level() && (reached.settled || reached.value.is_zero());
            is_short
                || found.upper < (time / 8.0).into()
                || reached.meets(PILOT_ERROR / 5.0) && tally.runs > 100_000
                || found.rel_error() < PILOT_ERROR
        };
        let tally = PILOT.tally(&plan, self.task, is_enough, self.watch)?;
        self.looks.push(Look { time, reached: end.estimate(&tally, confidence) });
        let found = crossing.estimate(&tally, confidence);
        plan.readings[0].value = crossing;
        Ok(plan.sampler.is_some().then_some((plan, found)))
    }

    /// The latest time that is short of the probability, and the earliest that is not, by the values alone.
    fn bracket(&self) -> (Option<&Look>, Option<&Look>) {
        let (late, early): (Vec<_>, Vec<_>) = self.looks.iter().partition(|look| look.reached.value >= self.level());
        let by_time = |a: &&Look, b: &&Look| a.time.total_cmp(&b.time);
        (early.into_iter().max_by(by_time), late.into_iter().min_by(by_time))
    }

    /// The times between which the quantile lies by the intervals.
    fn bounds(&self) -> (f64, f64) {
        let times = |test: fn(&Estimate, Wide) -> bool| {
            self.looks.iter().filter(move |look| test(&look.reached, self.level())).map(|look| look.time)
        };
        let lower = times(|reached, level| reached.upper < level).fold(0.0, f64::max);
        (lower, times(|reached, level| reached.lower >= level).fold(f64::INFINITY, f64::min))
    }

    /// Where the line through the last two looks meets the probability; with one, a line of slope 1.
    fn secant(&self) -> f64 {
        let mut points = self.looks.iter().rev().map(|look| (look.time.ln(), linearised(look.reached.value)));
        let (time, height) = points.next().expect("there was a look");
        let slope = points.next().map(|(earlier, other)| (height - other) / (time - earlier));
        (time + (linearised(self.level()) - height) / slope.filter(|slope| slope.is_finite()).unwrap_or(1.0).abs())
            .exp()
    }

    /// How far the last look is from the probability.
    fn miss(&self) -> f64 {
        self.looks.last().map_or(f64::NAN, |look| (linearised(look.reached.value) - linearised(self.level())).abs())
    }

    /// Whether the last two looks, far apart, found nearly the same.
    fn has_stalled(&self) -> bool {
        let [.., a, b] = &self.looks[..] else { return false };
        let (a, b) = (&a.reached, &b.reached);
        a.lower <= b.upper * 1.01 && b.lower <= a.upper * 1.01
    }

    fn solved(&mut self, estimate: Estimate) -> Plan {
        let (method, notes) = self.latest.take().expect("there was a look");
        Plan::solved(method, Source::Solved(estimate), notes)
    }

    /// The probability at time 0 or in the end, if the method can tell.
    fn at_limit(&self, time: f64) -> Result<Option<Estimate>> {
        let plan = match self.prepare(time, false) {
            Err(error) if matches!(error.kind(), ErrorKind::Unsupported | ErrorKind::Limit) => return Ok(None),
            plan => plan?,
        };
        let reached = PILOT.first_look(&plan, self.task, |reached| reached.meets(0.01), self.watch)?;
        Ok((reached.warnings.is_empty() || reached.value >= Wide::ONE).then_some(reached))
    }

    fn run(&mut self) -> Result<Plan> {
        // The shortest plan of a sampler that has been seen to hold the quantile.
        let (mut time, mut holding, mut has_tried_limit) = (1.0, None, false);
        for _ in 0..MOST_TRIALS {
            match self.look(time)? {
                Some((plan, found)) if found.upper.is_finite() => {
                    let latest = found.upper.to_f64();
                    if latest * MARGIN[1] >= time {
                        return Ok(plan);
                    }
                    (holding, time) = (Some(plan), latest * MARGIN[0]);
                }
                Some(_) | None if holding.is_some() && self.bracket().1.is_none_or(|late| late.time > time) => break,
                None if matches!(self.bracket(), (Some(_), Some(_))) && !self.is_sampled => return self.narrow(),
                sampled => {
                    let is_late = self.looks.last().is_some_and(|look| look.reached.lower >= self.level());
                    time = match (self.bracket(), sampled.is_some()) {
                        ((Some(early), Some(late)), false) if late.time < early.time * MARGIN[1] => {
                            return self.narrow();
                        }
                        ((Some(early), Some(late)), false) => (early.time * late.time).sqrt(),
                        (_, false) if is_late => (self.secant() / MARGIN[0]).max(time / SOLVED_STRIDE).min(time / 2.0),
                        (_, is_sampled) => {
                            let stride = if is_sampled { SAMPLED_STRIDE } else { SOLVED_STRIDE };
                            (self.secant() * MARGIN[0]).min(time * stride).max(time * MARGIN[0])
                        }
                    };
                }
            }
            if let (early, late) = self.bracket()
                && early.is_some() != late.is_some()
                && self.has_stalled()
                && !has_tried_limit
            {
                has_tried_limit = true;
                if let Some(estimate) = self.at_an_end(late.is_some())? {
                    return Ok(self.solved(estimate));
                }
            }
        }
        match holding {
            Some(plan) => Ok(plan),
            None => {
                bail!(Limit, "no time was found by which the goal is reached with the probability {}", self.probability)
            }
        }
    }

    /// The quantile, if it is 0 or infinite.
    fn at_an_end(&self, is_start: bool) -> Result<Option<Estimate>> {
        let Some(reached) = self.at_limit(if is_start { 0.0 } else { f64::INFINITY })? else { return Ok(None) };
        let never = "The goal is never reached with that probability, so the quantile is infinite.";
        let estimate = match is_start {
            true => (reached.lower >= self.level()).then(|| Estimate::certain(0.0)),
            false => (reached.upper < self.level())
                .then(|| Estimate { warnings: vec![never.into()], ..Estimate::certain(f64::INFINITY) }),
        };
        Ok(estimate.map(|estimate| Estimate { kind: reached.kind, ..estimate }))
    }

    /// Closes in on a quantile that a solver has enclosed. A time at which it fails ends that, and leaves wider bounds.
    fn narrow(&mut self) -> Result<Plan> {
        let width = self.task.rel_error.map_or(SOLVED_WIDTH, |asked| (asked / 2.0).min(SOLVED_WIDTH));
        let mut best = f64::NAN;
        match self.close_in(width, &mut best) {
            Err(error) if !matches!(error.kind(), ErrorKind::Unsupported | ErrorKind::Limit) => return Err(error),
            Ok(Some(sampled)) => return Ok(sampled),
            _ => {}
        }
        let (lower, upper) = self.bounds();
        let deciding = || self.looks.iter().filter(|look| look.time == lower || look.time == upper);
        let kind = deciding().map(|look| look.reached.kind).max().unwrap_or(IntervalKind::Asymptotic);
        let mut estimate = Estimate::solved(best.max(lower).min(upper), lower, upper, kind);
        estimate.warnings = deciding().flat_map(|look| look.reached.warnings.clone()).collect();
        estimate.warnings.dedup();
        Ok(self.solved(estimate))
    }

    /// Returns a sampler's plan where `auto` turns to one on the way.
    fn close_in(&mut self, width: f64, best: &mut f64) -> Result<Option<Plan>> {
        let mut was_slow = false;
        for _ in 0..MOST_TRIALS {
            let (Some(early), Some(late)) = self.bracket() else { break };
            let (early, late, secant) = (early.time, late.time, self.secant());
            let last = self.looks.last().expect("there was a look");
            let is_undecided = last.reached.lower < self.level() && self.level() <= last.reached.upper;
            let is_inside = early <= secant && secant <= late;
            *best = if is_inside { secant } else { (early * late).sqrt() };
            if is_undecided
                || late <= early * (1.0 + width)
                || is_inside && (secant / last.time).ln().abs() < width / 8.0
            {
                break;
            }
            let (time, before) = (if was_slow { (early * late).sqrt() } else { *best }, self.miss());
            if self.look(time)?.is_some() {
                return Ok(self.look(late * MARGIN[0])?.map(|(plan, _)| plan));
            }
            was_slow = !was_slow && (self.miss() > before / 2.0 || !self.miss().is_finite());
        }
        for side in [-1.0, 1.0] {
            let mut step = width / 2.0;
            loop {
                let (time, (lower, upper)) = (*best * (side * step).exp(), self.bounds());
                if time <= lower || time >= upper || step > 1.0 || self.look(time)?.is_some() {
                    break;
                }
                // The width of the probability's own interval tells how far off a time must be.
                let own = self.looks.last().map_or(0.0, |look| look.reached.rel_error());
                step = (step * 3.0).max(if own.is_finite() { own } else { 0.0 });
            }
        }
        Ok(None)
    }
}
