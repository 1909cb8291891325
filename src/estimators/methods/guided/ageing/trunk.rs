//! The trunk: a plain trajectory, whose usual states are the roots of the excursions.

use super::tuning::{LONG_PATH, WARM_UP};
use crate::error::{Result, bail};
use crate::estimators::explain::Move;
use crate::model::{Law, Model, Rng};
use crate::process::probes::{GOAL, TABOO};
use crate::process::{Aged, Ageing, Timer, Watch};

/// Why a trunk does not go on.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum End {
    Goal,
    /// At the horizon, in the taboo or in a dead marking.
    Other,
}

pub(super) struct Trunk {
    pub state: Aged,
    horizon: f64,
    /// By transition.
    pub fired: Vec<u64>,
    /// Its moves, where they are wanted.
    pub history: Option<Vec<Move>>,
}

impl Trunk {
    pub fn new(model: &Model, horizon: f64) -> Self {
        Self { state: Aged::default(), horizon, fired: vec![0; model.transitions.len()], history: None }
    }

    pub fn restart(&mut self, ageing: &mut Ageing, rng: &mut Rng) -> Result<()> {
        self.history.iter_mut().for_each(|history| history.push(Move::new(0.0, Move::RESTART)));
        ageing.start(&mut self.state, true, rng)
    }

    pub fn step(&mut self, ageing: &mut Ageing, rng: &mut Rng, watch: &Watch) -> Result<Option<End>> {
        watch.spend(ageing.step_work(&self.state))?;
        let step = ageing.step(&mut self.state, self.horizon, rng)?;
        let Some(fired) = step.fired else { return Ok(Some(End::Other)) };
        self.history.iter_mut().for_each(|history| history.push(Move::aged(step.elapsed, fired, ageing.expired_age)));
        self.fired[fired as usize] += 1;
        if ageing.chain().observe(GOAL, &self.state.marking)? != 0.0 {
            return Ok(Some(End::Goal));
        }
        Ok((ageing.chain().observe(TABOO, &self.state.marking)? != 0.0).then_some(End::Other))
    }

    /// Whether paths to the horizon are long.
    pub fn has_long_paths(&mut self, ageing: &mut Ageing, rng: &mut Rng, watch: &Watch) -> Result<bool> {
        const PATHS: u32 = 16;
        let mut ended = 0;
        self.restart(ageing, rng)?;
        for _ in 0..PATHS * LONG_PATH as u32 {
            if self.step(ageing, rng, watch)?.is_some() {
                ended += 1;
                self.restart(ageing, rng)?;
            }
        }
        Ok(ended < PATHS)
    }

    /// The firings after which every timer has been renewed often enough for its age to forget the start, and how
    /// often the trunk ended and started again within them.
    pub fn warm_up(&mut self, ageing: &mut Ageing, model: &Model, rng: &mut Rng, watch: &Watch) -> Result<(u64, u64)> {
        const STRIDE: u64 = 8;
        let (mut steps, mut ends, mut length) = (0, 0, WARM_UP.0);
        // By transition: its timers, summed over the looks, and the last of them.
        let mut seen: Vec<(u64, Option<Timer>)> = vec![(0, None); model.transitions.len()];
        ageing.laws.starts.fill(0);
        self.restart(ageing, rng)?;
        loop {
            while steps < length {
                if self.step(ageing, rng, watch)?.is_some() {
                    ends += 1;
                    self.restart(ageing, rng)?;
                }
                steps += 1;
                for timer in self.state.timers.iter().chain(&self.state.paused).filter(|_| steps % STRIDE == 0) {
                    seen[timer.transition as usize] = (seen[timer.transition as usize].0 + 1, Some(*timer));
                }
            }
            let is_young = |&transition: &usize| {
                let (count, Some(timer)) = seen[transition] else { return false };
                let running = (count * STRIDE) as f64 / steps as f64;
                (ageing.laws.starts[transition] as f64) < running * renewals_to_forget(ageing.laws.of(&timer))
            };
            match (0..seen.len()).find(is_young) {
                None => return Ok((length, ends)),
                Some(transition) if length >= WARM_UP.1 => bail!(
                    Unsupported,
                    "the timer of `{}` is renewed too seldom, beside the other firings, for its age to settle",
                    model.transitions[transition].name
                ),
                Some(_) => length += length / 2,
            }
        }
    }
}

/// Regular renewals keep their phase for long, and a heavy tail takes long to fill.
fn renewals_to_forget(law: Option<&Law>) -> f64 {
    let Some(law) = law else { return 16.0 };
    // A standard deviation either side of the middle, were the law normal.
    let [low, middle, high] = [0.173, 0.693, 1.841].map(|hazard| law.delay_at_hazard(hazard));
    let variance = ((high - low) / (2.0 * middle)).powi(2);
    (4.0 + 0.5 / variance + 6.0 * variance).min(64.0)
}

/// By transition: the age up to which a timer is usual. The trunk must often meet all that is usual, since excursions
/// end there.
pub(super) struct UsualAges {
    limits: Vec<f64>,
}

impl UsualAges {
    /// From some states of a trunk, whose `fired` and whose ageing's `starts` cover the same firings.
    pub fn among(states: &[Aged], trunk: &Trunk, ageing: &Ageing) -> Self {
        /// The share of the states that old timers of each of the two kinds may make unusual.
        const OLD: f64 = 0.1;
        let mut timers: Vec<Vec<&Timer>> = vec![Vec::new(); trunk.fired.len()];
        let all = states.iter().flat_map(|state| state.timers.iter().chain(&state.paused));
        all.for_each(|timer| timers[timer.transition as usize].push(timer));
        let at_once = (timers.iter().map(Vec::len).sum::<usize>() as f64 / states.len() as f64).max(1.0);
        let limit = |(transition, mut own): (usize, Vec<&Timer>)| {
            own.sort_by(|a, b| b.age.total_cmp(&a.age));
            match own.get((OLD / at_once * own.len() as f64) as usize) {
                None => 0.0,
                Some(old) if 10 * trunk.fired[transition] < ageing.laws.starts[transition] => old.age,
                Some(old) => ageing.laws.of(old).map_or(f64::INFINITY, |law| law.delay_at_hazard((at_once / OLD).ln())),
            }
        };
        Self { limits: timers.into_iter().enumerate().map(limit).collect() }
    }

    /// Whether they are all usual after a wait.
    #[inline]
    pub fn admit(&self, state: &Aged, wait: f64) -> bool {
        self.admit_all_but(None, state, wait)
    }

    /// The same without the running timer of an index.
    #[inline]
    pub fn admit_all_but(&self, index: Option<usize>, state: &Aged, wait: f64) -> bool {
        let is_usual = |timer: &Timer, wait: f64| timer.age + wait <= self.limits[timer.transition as usize];
        state.timers.iter().enumerate().all(|(own, timer)| Some(own) == index || is_usual(timer, wait))
            && state.paused.iter().all(|timer| is_usual(timer, 0.0))
    }
}
