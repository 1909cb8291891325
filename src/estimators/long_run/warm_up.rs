//! Finds how long a trajectory takes to forget its start.
//!
//! A few trajectories run for a time that doubles until it is long on three counts: neighbouring stretches of it are
//! nearly uncorrelated, its later part is like its earlier part, and no transition is still waiting for its turn.

use super::Window;
use super::mixing::{has_mixed, mean};
use crate::error::Result;
use crate::estimators::{Notes, Task};
use crate::model::{Delay, Model, Rng};
use crate::process::probes::RATE;
use crate::process::{Choices, Dynamics, Process, Sojourn, Watch, WithProcess};
use crate::stats::Column;

const TRAJECTORIES: usize = 16;
const BINS: usize = 32;
/// A transition with fewer firings than this has not had its turn.
const OFTEN: u64 = 2 * TRAJECTORIES as u64;
const LEAST_FIRINGS: u64 = 1 << 16;
const MOST_FIRINGS: u64 = 1 << 25;

/// The dynamics have the probes of the reward's objective.
pub(in crate::estimators) fn find(
    task: &Task,
    dynamics: &Dynamics,
    notes: &mut Notes,
    watch: &Watch,
) -> Result<Window> {
    let pilot = Pilot { dynamics, rng: task.pilot_stream(0), watch };
    let (span, firings, doubt, varies) = dynamics.simulate(task.memory_limit, pilot)?;
    let given = task.settings.number("warm_up");
    if let Some(doubt) = doubt.filter(|_| given.is_none_or(|given| given < span)) {
        notes.warn(format!("The runs may not have mixed: {doubt}. Set a longer `warm_up`, or use another method."));
    }
    let warm_up = given.unwrap_or(span / 8.0);
    let length = span.max(4.0 * warm_up);
    let batch_runs = if firings as f64 * length / span < (1 << 22) as f64 { 8 } else { 2 };
    notes.detail("warm_up", warm_up);
    notes.detail("run_length", length);
    Ok(Window { warm_up, length, batch_runs, varies })
}

struct Pilot<'a> {
    dynamics: &'a Dynamics,
    rng: Rng,
    watch: &'a Watch<'a>,
}

struct Trajectory<State> {
    state: State,
    /// The reward in equal stretches of the time so far.
    bins: Vec<f64>,
}

/// By transition, in the latest half of the time.
struct Activity {
    firings: Vec<u64>,
    seen_enabled: Vec<usize>,
    /// Whether it is the unlikely side of an immediate choice that comes up often.
    passed_over: Vec<bool>,
    /// How many more markings may be searched for such choices.
    looks_left: usize,
}

impl Activity {
    fn new(model: &Model) -> Self {
        const LOOKS: usize = 512;
        let count = model.transitions.len().max(1);
        let has_choices =
            model.transitions.iter().filter(|transition| matches!(transition.delay, Delay::Immediate)).count() > 1;
        Self {
            firings: vec![0; count],
            seen_enabled: vec![0; count],
            passed_over: vec![false; count],
            looks_left: if has_choices { LOOKS } else { 0 },
        }
    }

    /// Counts a firing, and tells whether to look at the marking that it led to.
    fn count(&mut self, transition: u32) -> bool {
        let firings = &mut self.firings[transition as usize];
        *firings += 1;
        let looks = firings.is_power_of_two() && (OFTEN..=16 * OFTEN).contains(firings) && self.looks_left > 0;
        self.looks_left -= usize::from(looks);
        looks
    }

    fn note_unlikely(&mut self, choices: &Choices) {
        let least = if choices.vanishing { 0.1 * choices.total_rate() / choices.list.len() as f64 } else { 0.0 };
        for choice in choices.list.iter().filter(|choice| choice.rate < least) {
            self.passed_over[choice.transition as usize] = true;
        }
    }
}

impl<'a> WithProcess<'a> for Pilot<'a> {
    /// The time reached, the firings, why that may not be long enough, and whether the reward varied.
    type Output = Result<(f64, u64, Option<String>, bool)>;

    fn with<P: Process + 'a>(mut self, mut process: P) -> Self::Output {
        /// Doublings without a firing, after which the net counts as dead.
        const MOST_IDLE: u32 = 24;
        /// How many of those count towards the window. A run that does not die must still get through it.
        const KEPT_IDLE: i32 = 6;
        let mut span = self.first_span(&mut process)?;
        let mut trajectories = Vec::new();
        for _ in 0..TRAJECTORIES {
            trajectories.push(Trajectory { state: process.start(&mut self.rng)?, bins: Vec::new() });
        }
        let (mut firings, mut idle) = (0, 0);
        loop {
            let mut activity = Activity::new(self.dynamics.model());
            for trajectory in &mut trajectories {
                self.extend(&mut process, trajectory, span, &mut activity)?;
            }
            let latest: u64 = activity.firings.iter().sum();
            firings += latest;
            idle += u32::from(latest == 0 && activity.seen_enabled.iter().all(|&seen| seen == 0));
            let doubt = self.starved(&activity).or_else(|| unsettled(&trajectories));
            let long_enough = (firings >= LEAST_FIRINGS || idle >= MOST_IDLE) && doubt.is_none();
            if long_enough || firings >= MOST_FIRINGS / 2 || span > 1e300 {
                let bins = || trajectories.iter().flat_map(|path| &path.bins[BINS / 8..]);
                let (least, most) =
                    bins().fold((f64::INFINITY, f64::NEG_INFINITY), |(a, b), &bin| (a.min(bin), b.max(bin)));
                let span = if idle >= MOST_IDLE { span / 2f64.powi(idle as i32 - KEPT_IDLE) } else { span };
                return Ok((span, firings, doubt, most - least > 1e-9 * most.abs()));
            }
            span *= 2.0;
            for trajectory in &mut trajectories {
                trajectory.bins = trajectory.bins.chunks(2).map(|pair| pair[0] + pair[1]).collect();
            }
        }
    }
}

impl Pilot<'_> {
    /// A time that surely holds few firings: the shortest that some trajectories take for a hundred.
    fn first_span<P: Process>(&mut self, process: &mut P) -> Result<f64> {
        let mut shortest = f64::INFINITY;
        for _ in 0..TRAJECTORIES {
            let (mut state, mut timed) = (process.start(&mut self.rng)?, 0);
            while timed < 100 {
                let step = process.step(&mut state, f64::INFINITY, Sojourn::Sampled, &mut self.rng)?;
                self.watch.spend(process.work())?;
                timed += if step.fired.is_none() { 100 } else { u32::from(step.elapsed > 0.0) };
            }
            shortest =
                Some(process.time(&state)).filter(|&time| time > 0.0).map_or(shortest, |time| time.min(shortest));
        }
        Ok(if shortest.is_finite() { shortest } else { 1.0 })
    }

    fn extend<P: Process>(
        &mut self,
        process: &mut P,
        path: &mut Trajectory<P::State>,
        span: f64,
        activity: &mut Activity,
    ) -> Result<()> {
        let pays_impulses = self.dynamics.probes().pays_impulses();
        let mut chain = self.dynamics.model().foreign.is_none().then(|| self.dynamics.chain());
        let (mut marking, mut choices) = (Vec::new(), Choices::default());
        for bin in path.bins.len()..BINS {
            let (until, mut reward) = (span * (bin + 1) as f64 / BINS as f64, 0.0);
            loop {
                let rate = process.observe(&path.state, RATE);
                let step = process.step(&mut path.state, until, Sojourn::Sampled, &mut self.rng)?;
                reward += if step.elapsed > 0.0 { rate * step.elapsed } else { 0.0 };
                let Some(transition) = step.fired else { break };
                reward += if pays_impulses { process.impulse(0) } else { 0.0 };
                // A marking that lasts no time is never met by looking at set times.
                if activity.count(transition)
                    && let Some(chain) = &mut chain
                {
                    process.marking(&path.state, &mut marking);
                    chain.choices(&marking, &mut choices)?;
                    activity.note_unlikely(&choices);
                    self.watch.spend(activity.firings.len() as u64)?;
                }
                self.watch.spend(process.work())?;
            }
            path.bins.push(reward);
            if let Some(chain) = chain.as_mut().filter(|_| bin >= BINS / 2 && bin % 4 == 3) {
                process.marking(&path.state, &mut marking);
                chain.choices(&marking, &mut choices)?;
                choices.list.dedup_by_key(|choice| choice.transition);
                choices.list.iter().for_each(|choice| activity.seen_enabled[choice.transition as usize] += 1);
                self.watch.spend(activity.firings.len() as u64)?;
            }
        }
        Ok(())
    }

    /// A transition that is often enabled but seldom fires may lead to markings that the runs have yet to see.
    fn starved(&self, activity: &Activity) -> Option<String> {
        const LOOKS: usize = TRAJECTORIES * BINS / 8;
        let waits = |&index: &usize| {
            (activity.seen_enabled[index] >= LOOKS / 16 || activity.passed_over[index])
                && activity.firings[index] < OFTEN
        };
        let transitions = &self.dynamics.model().transitions;
        // A timer that is always cancelled in time, such as a watchdog's, is not waiting for anything.
        let index = (0..transitions.len()).filter(waits).find(|&index| {
            transitions[index].is_markovian() || activity.firings[index] > 0 || activity.seen_enabled[index] == LOOKS
        })?;
        Some(format!("the transition `{}` is often enabled but seldom fires", transitions[index].name))
    }
}

fn unsettled<State>(trajectories: &[Trajectory<State>]) -> Option<String> {
    let scale =
        trajectories.iter().flat_map(|path| &path.bins).fold(f64::MIN_POSITIVE, |most, bin| most.max(bin.abs()));
    let (mut series, mut trend) = (Vec::new(), Column::default());
    // Each is held against its own mean, since trajectories may end in different closed classes.
    for path in trajectories {
        let level = mean(&path.bins[BINS / 8..]);
        let offsets: Vec<f64> = path.bins[BINS / 8..].iter().map(|bin| (bin - level) / scale).collect();
        trend.push(mean(&offsets[..BINS / 8]));
        series.push(offsets);
    }
    let varies = series.iter().flatten().any(|offset| offset.abs() > 1e-9);
    (varies && (!has_mixed(&series, 1, 0.0) || trend.stands_out(3.0)))
        .then(|| "the measure still changes slowly".into())
}
