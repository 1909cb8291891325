//! Plain simulation, for every measure and every model.

mod hitting;
mod in_lanes;
mod rewards;
mod walk;
pub(super) mod warm_up;

use hitting::Hitting;
use in_lanes::InLanes;
use rewards::{Curve, Instants, Integral, Timetable};
use walk::{Score, Walker};

use crate::error::Result;
use crate::estimators::{Method, Notes, Plan, Reading, Sampler, Source, Task, Worker};
use crate::model::{Query, Reward, Term};
use crate::process::{Dynamics, LaneTables, Probes, Process, Watch, WithProcess};
use crate::stats::{Recipe, Runs, Statistic};

pub(super) const METHOD: Method = Method { name: "mc", options: &[], check: |_, _| Ok(()), joins: |_| false, prepare };

/// Vector operations a step, up to which the vector kernel beats the cache and the rate tree.
const BEATS_CACHE: usize = 100;
const BEATS_RATE_TREE: usize = 350;

/// The probes of a reward: its rate is value 0, and its impulses, if any, are set 0.
pub(super) fn reward_probes(reward: &Reward) -> Probes {
    let impulses = (!reward.impulses.is_empty()).then(|| reward.impulses.clone());
    Probes { values: vec![reward.rate.clone()], impulses: impulses.into_iter().collect() }
}

fn prepare(task: &Task, watch: &Watch) -> Result<Plan> {
    let (query, times) = (task.query(), task.times());
    let horizon = times[times.len() - 1];
    let (probes, ends): (_, &[usize]) = match query {
        Query::Reach { goal, taboo, .. } => (Probes::of_values([goal.clone(), taboo.clone()]), &[0, 1]),
        Query::MeanTime { goal } => (Probes::of_values([goal.clone(), Term::FALSE]), &[0]),
        Query::Transient { value, .. } => (Probes::of_values([value.clone()]), &[]),
        Query::Accumulated { reward, .. } | Query::Steady { reward } => (reward_probes(reward), &[]),
    };
    let mut dynamics = Dynamics::new(task.model, probes)?;
    let needs_trial = match query {
        Query::Steady { .. } => true,
        _ if task.is_brief() => false,
        Query::Transient { .. } => small_tables(&dynamics, false, BEATS_CACHE).is_none(),
        Query::Accumulated { .. } => small_tables(&dynamics, true, BEATS_CACHE).is_none(),
        Query::Reach { .. } | Query::MeanTime { .. } => true,
    };
    if needs_trial {
        dynamics.choose_kernel(ends, horizon, watch)?;
    }
    let mut notes = Notes::default();
    notes.detail("kernel", dynamics.kernel_name());
    let curve = |recipe: &dyn Fn(usize) -> Recipe| Reading::over_time(task, |point| Source::Sampled(recipe(point)));
    let mean = |column| query.recipe(Statistic::Mean(column), Runs::Paths);
    let share = |column| query.recipe(Statistic::Proportion(column), Runs::Paths);
    Ok(match query {
        Query::Reach { .. } => {
            let score = Hitting::probability(times, task);
            let reading = curve(&|point| Recipe { cut_off: Some(score.cut_column()), ..share(point) });
            plan(task, dynamics, score, reading, notes)
        }
        Query::MeanTime { .. } => {
            let score = Hitting::mean_time(task);
            let recipe = Recipe { cut_off: Some(score.cut_column()), endless: Some(hitting::NEVER), ..mean(0) };
            plan(task, dynamics, score, Source::Sampled(recipe).into(), notes)
        }
        Query::Transient { value, .. } => {
            let reading = curve(if value.is_boolean() { &share } else { &mean });
            timed_plan(task, dynamics, Curve { times, integrates: false }, reading, notes)
        }
        Query::Accumulated { .. } => timed_plan(task, dynamics, Curve { times, integrates: true }, curve(&mean), notes),
        Query::Steady { .. } => {
            let window = warm_up::find(task, &dynamics, &mut notes, watch)?;
            // A reward that seems constant may have rare exceptions, which an interval for single paths allows for.
            let runs = if window.varies { Runs::Averages } else { Runs::Paths };
            let recipe = Recipe { drift: Some(1), least_runs: 32, ..query.recipe(Statistic::Mean(0), runs) };
            timed_plan(task, dynamics, window, Source::Sampled(recipe).into(), notes)
        }
    })
}

/// The tables of the vector kernel, where it is the fastest for paths of a set time.
pub(super) fn vector_tables(task: &Task, dynamics: &Dynamics, integrates: bool) -> Option<LaneTables> {
    // Mean sojourns, which only the other kernels use, make up for their slower steps.
    let is_long_run = matches!(task.query(), Query::Steady { .. });
    let most = match dynamics.is_cached() {
        true if is_long_run => 0,
        true => BEATS_CACHE,
        false => BEATS_RATE_TREE,
    };
    small_tables(dynamics, integrates, most)
}

fn small_tables(dynamics: &Dynamics, integrates: bool, most: usize) -> Option<LaneTables> {
    let is_small = dynamics.model().transitions.len() <= most / 2;
    is_small.then(|| dynamics.lane_tables(integrates)).flatten().filter(|tables| tables.operations() < most)
}

fn timed_plan(
    task: &Task,
    dynamics: Dynamics,
    timetable: impl Timetable + 'static,
    reading: Reading,
    mut notes: Notes,
) -> Plan {
    match vector_tables(task, &dynamics, timetable.integrates()) {
        Some(tables) => {
            notes.detail("kernel", "vector");
            Plan::sampled(METHOD.name, reading, InLanes { dynamics, tables, timetable }, notes)
        }
        None if timetable.integrates() => {
            let pays_impulses = !dynamics.probes().impulses.is_empty();
            plan(task, dynamics, Integral { timetable, pays_impulses }, reading, notes)
        }
        None => plan(task, dynamics, Instants(timetable), reading, notes),
    }
}

fn plan(task: &Task, dynamics: Dynamics, score: impl Score + 'static, reading: Reading, notes: Notes) -> Plan {
    Plan::sampled(METHOD.name, reading, Simulation { dynamics, score, memory: task.worker_memory() }, notes)
}

struct Simulation<S> {
    dynamics: Dynamics,
    score: S,
    memory: usize,
}

impl<S: Score> Sampler for Simulation<S> {
    fn batch_runs(&self, index: u64) -> u64 {
        self.score.batch_runs(index)
    }

    fn worker(&self) -> Result<Box<dyn Worker + '_>> {
        Ok(self.dynamics.simulate(self.memory, self))
    }
}

impl<'a, S: Score> WithProcess<'a> for &'a Simulation<S> {
    type Output = Box<dyn Worker + 'a>;

    fn with<P: Process + 'a>(self, process: P) -> Self::Output {
        Box::new(Walker::new(process, &self.score, &self.dynamics))
    }
}
