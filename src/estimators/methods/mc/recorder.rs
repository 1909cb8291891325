//! A process that notes each step of another, and shows the paths that paid to an analyst.

use super::readings::Readings;
use crate::error::{Result, bail};
use crate::estimators::explain::{Analyst, Explanation, Move, Payment, stream_apart};
use crate::model::{Payoff, Rng};
use crate::process::probes::{GOAL, RATE};
use crate::process::{Dynamics, EventList, EventState, Process, Sojourn, Step, uniform};
use crate::stats::{Evidence, Wide};

/// Paths of the long run are samples by themselves, and so many others make one, unless they have many moves.
const PATHS_PER_SAMPLE: u32 = 8;
const MOVES_PER_SAMPLE: usize = 1 << 12;
/// A path that is paid all along has one cause told for so many moves.
const MOVES_PER_CAUSE: usize = 32;

/// A move, with the reward's rate before it and its impulse.
type Noted = (Move, f64, f64);

/// Tells how old the next timer to fire will then be.
pub(super) type AgeOfNext<P> = fn(&P, &<P as Process>::State) -> Result<f64>;

pub(super) fn age_of_next(process: &EventList, state: &EventState) -> Result<f64> {
    let mut next = (f64::INFINITY, f64::INFINITY);
    process.each_timer(state, |_, _, age, left| next = if left < next.0 { (left, age + left) } else { next })?;
    Ok(next.1)
}

pub(super) struct Recorder<'a, P: Process> {
    process: P,
    age_of_next: AgeOfNext<P>,
    readings: &'a Readings,
    explanation: &'a Explanation,
    analyst: Analyst<'a>,
    pays_impulses: bool,
    /// Whether sojourns are their means, so that a firing says nothing of what was earned before it.
    has_means: bool,
    most_moves: usize,
    moves: Vec<Noted>,
    /// Of the path that is under way.
    is_in_goal: Option<bool>,
    payments: Vec<Payment>,
    /// The paths and the moves in the open sample.
    open: (u32, usize),
    evidence: Evidence,
    rng: Option<Rng>,
}

impl<'a, P: Process> Recorder<'a, P> {
    pub fn new(
        (process, age_of_next): (P, AgeOfNext<P>),
        (readings, explanation): (&'a Readings, &'a Explanation),
        dynamics: &Dynamics,
        memory_limit: usize,
    ) -> Self {
        let (moves, payments, open, evidence) = Default::default();
        Self {
            process,
            age_of_next,
            readings,
            explanation,
            analyst: explanation.analyst(),
            pays_impulses: dynamics.probes().pays_impulses(),
            has_means: readings.rule.sojourn() == Sojourn::Mean && dynamics.model().is_markovian(),
            most_moves: memory_limit / (2 * (size_of::<Noted>() + size_of::<Payment>())),
            moves,
            is_in_goal: None,
            payments,
            open,
            evidence,
            rng: None,
        }
    }

    /// What the paths since the last call have shown.
    pub fn finish(&mut self) -> Result<Evidence> {
        self.end_path()?;
        self.close();
        self.rng = None;
        Ok(std::mem::take(&mut self.evidence))
    }

    fn close(&mut self) {
        if std::mem::take(&mut self.open).0 > 0 {
            self.analyst.close([Wide::ONE; 2], Wide::ONE, &mut self.evidence);
        }
    }

    fn begin_path(&mut self, state: &P::State, rng: &Rng) -> Result<()> {
        self.end_path()?;
        self.rng.get_or_insert_with(|| stream_apart(rng));
        self.moves.clear();
        self.is_in_goal = Some(self.process.observe(state, GOAL) != 0.0);
        Ok(())
    }

    fn end_path(&mut self) -> Result<()> {
        let Some(is_in_goal) = self.is_in_goal.take() else { return Ok(()) };
        let pays = match self.readings.rule.payoff {
            Payoff::Hit | Payoff::RewardToGoal => is_in_goal,
            Payoff::RateAtHorizon => self.moves.last().is_some_and(|last| last.1 != 0.0),
            Payoff::RewardToHorizon => self.moves.iter().any(|own| own.1 != 0.0 || own.2 != 0.0),
            Payoff::LongRunRate => true,
        };
        if !pays && !self.explanation.needs_all_paths() {
            return Ok(());
        }
        self.moves.push((Move::new(0.0, Move::NOTHING), self.moves.last().map_or(0.0, |last| last.1), 0.0));
        let regenerations = match self.readings.window {
            Some(_) => self.analyst.regenerations(self.moves.iter().map(|own| own.0))?,
            None => Vec::new(),
        };
        let paid = self.work_out_payments(is_in_goal, &regenerations);
        self.analyst.follow(self.moves.iter().map(|own| own.0).zip(self.payments.iter().copied()), paid)?;
        self.open = (self.open.0 + 1, self.open.1 + self.moves.len());
        if self.open.0 >= PATHS_PER_SAMPLE || self.open.1 >= MOVES_PER_SAMPLE || self.readings.window.is_some() {
            self.close();
        }
        Ok(())
    }

    /// Returns what the path paid on each side. Its last move takes no time, and stands for its end.
    fn work_out_payments(&mut self, is_in_goal: bool, regenerations: &[bool]) -> [f64; 2] {
        let (payoff, last) = (self.readings.rule.payoff, self.moves.len() - 1);
        self.payments.clear();
        if let Payoff::Hit | Payoff::RateAtHorizon = payoff {
            let paid = [if payoff == Payoff::Hit { f64::from(is_in_goal) } else { self.moves[last].1 }, 0.0];
            self.payments.resize(last + 1, Payment { stakes: [paid; 2], ..Payment::default() });
            (self.payments[last].weights[0], self.payments[last].tells) = (1.0, paid[0]);
            return paid;
        }
        // In the long run, a move has a say in what is earned within a warm-up after it, and before a regeneration.
        let (length, memory) =
            self.readings.window.map_or((f64::INFINITY, f64::INFINITY), |own| (own.length, own.warm_up));
        let (memory, per_time) = (memory.max(length / 8.0), f64::from(self.readings.window.is_some()));
        self.payments.resize(last + 1, Payment::default());
        // Backwards from the end: for each move, the time after its start and the earnings from there on.
        let (mut later, mut forgotten, mut has_regenerated) = (vec![(0.0, [0.0; 2])], 0, false);
        for (index, (&(step, rate, impulse), payment)) in self.moves.iter().zip(&mut self.payments).enumerate().rev() {
            if regenerations.get(index + 1) == Some(&true) {
                (forgotten, has_regenerated) = (later.len() - 1, true);
            }
            let (time, after) = later[later.len() - 1];
            payment.weights = [step.sojourn.min(length - time).max(0.0), f64::from(time < length)];
            let by_rate = if payment.weights[0] > 0.0 { rate * payment.weights[0] } else { 0.0 };
            let with_impulse = [after[0] + impulse * payment.weights[1], after[1]];
            let with_all = [with_impulse[0] + by_rate, after[1] + per_time * payment.weights[0]];
            while later.get(forgotten + 1).is_some_and(|next| next.0 < time - memory) {
                forgotten += 1;
            }
            let stakes = [with_all, if self.has_means { with_impulse } else { with_all }];
            // A warm-up that never comes back may have chosen among closed classes, which is never forgotten.
            let beyond = if time + step.sojourn >= length && !has_regenerated { [0.0; 2] } else { later[forgotten].1 };
            payment.stakes = stakes.map(|stake| [0, 1].map(|side| stake[side] - beyond[side]));
            payment.tells = if payoff.ends_at_goal() { 0.0 } else { by_rate + impulse * payment.weights[1] };
            later.push((time + step.sojourn, with_all));
        }
        let paid = later[later.len() - 1].1;
        if payoff.ends_at_goal() {
            self.payments[last].tells = f64::from(is_in_goal);
        } else if let Some(rng) = self.rng.as_mut().filter(|_| paid[0] > 0.0) {
            let (size, mut until_next) = (paid[0] / (1 + last / MOVES_PER_CAUSE) as f64, uniform(rng));
            for payment in &mut self.payments {
                until_next -= payment.tells / size;
                let times = -until_next.floor();
                (payment.tells, until_next) = (times * size, until_next + times);
            }
        }
        paid
    }
}

impl<P: Process> Process for Recorder<'_, P> {
    type State = P::State;

    fn work(&self) -> u64 {
        2 + self.process.work()
    }

    fn start(&mut self, rng: &mut Rng) -> Result<P::State> {
        let state = self.process.start(rng)?;
        self.begin_path(&state, rng).map(|()| state)
    }

    fn restart(&mut self, state: &mut P::State, rng: &mut Rng) -> Result<()> {
        self.process.restart(state, rng)?;
        self.begin_path(state, rng)
    }

    fn duplicate(&mut self, _: &P::State) -> Result<P::State> {
        bail!(Internal, "a recorded path cannot be split")
    }

    #[inline]
    fn step(&mut self, state: &mut P::State, until: f64, sojourn: Sojourn, rng: &mut Rng) -> Result<Step> {
        let (rate, age) = (self.process.observe(state, RATE), (self.age_of_next)(&self.process, state)? as f32);
        let step = self.process.step(state, until, sojourn, rng)?;
        let impulse = if self.pays_impulses && step.fired.is_some() { self.process.impulse(0) } else { 0.0 };
        let elapsed = if step.elapsed.is_finite() { step.elapsed } else { 0.0 };
        self.moves.push((Move { age, ..Move::new(elapsed, step.fired.unwrap_or(Move::NOTHING)) }, rate, impulse));
        if self.moves.len() > self.most_moves {
            bail!(Limit, "a path is too long to be retraced within `memory_limit`; raise it, or use guided or exact");
        }
        self.is_in_goal = Some(self.process.observe(state, GOAL) != 0.0);
        Ok(step)
    }

    fn time(&self, state: &P::State) -> f64 {
        self.process.time(state)
    }

    fn observe(&self, state: &P::State, probe: usize) -> f64 {
        self.process.observe(state, probe)
    }

    fn impulse(&self, reward: usize) -> f64 {
        self.process.impulse(reward)
    }

    fn marking(&self, state: &P::State, out: &mut Vec<i32>) {
        self.process.marking(state, out)
    }

    fn release(&mut self) {
        self.process.release()
    }
}
