//! A particle's children, which play roulette before they are built.

use crate::estimators::importance::ages::Correction;
use smallvec::SmallVec;

use super::super::course::Course;
use super::super::outlook::{Outlook, Way};
use super::super::tuning::LEAST_SCORE;
use super::{Growth, Particle, Wait};
use crate::error::Result;
use crate::estimators::explain::Move;
use crate::model::Rng;
use crate::process::Choice;

/// What the children of one moment share.
#[derive(Clone, Copy)]
pub(super) struct Brood<'a> {
    pub parent: &'a Particle,
    pub outlook: &'a Outlook,
    pub correction: &'a Correction,
    pub wait: Wait,
    /// What turns weight × corrected importance into a score, and plain weight.
    pub scale: f64,
    pub plain: f64,
    /// Of the parent's marks.
    pub factor: f64,
}

impl Brood<'_> {
    pub fn after(&self, wait: Wait, course: &Course) -> Self {
        Self { wait, scale: self.scale * course.discount(wait.time()), ..*self }
    }

    #[inline(always)]
    fn score(&self, weight: f64, importance: f64) -> f64 {
        weight * (self.correction.on_average(importance) * self.scale + self.plain)
    }
}

impl Growth<'_> {
    /// The child in which nothing has fired.
    pub(super) fn go_on(&mut self, brood: &Brood, weight: f64, score: f64, time: f64) {
        let (parent, waits) = (brood.parent, brood.parent.waits + 1);
        if let Some((weight, novelty)) = self.play(weight, score, brood.outlook.importance, waits) {
            let state = self.after(&parent.state, Wait::Whole(time));
            let trail = self.trace(parent, Move::new(time, Move::NOTHING));
            self.children.push(Particle { state, weight, novelty, waits, trail, ..*parent });
        }
    }

    /// The children of a time that the race has drawn.
    pub(super) fn fire_all(&mut self, brood: &Brood, weight: f64, rng: &mut Rng) -> Result<()> {
        let (outlook, timers, per_rate) =
            (brood.outlook, &brood.parent.state.timers, weight * self.race.share_per_rate);
        let explores = self.log.as_ref().is_some_and(|log| log.explores());
        for way in outlook.singled_out.iter().chain(if explores { &outlook.crowd[..] } else { &[] }) {
            self.offer(brood, way, None, per_rate * way.rate, rng)?;
        }
        if explores {
            self.work += outlook.crowd.len() as u64 / 4;
        } else {
            self.draw_from_crowd(brood, per_rate, rng)?;
        }
        for (index, timer) in timers.iter().enumerate() {
            let weight = weight * self.race.shares[index];
            if weight > 0.0 {
                let way = match self.ageing.binding_of(&brood.parent.state, timer, rng)? {
                    binding if binding == timer.binding => self.sight.ways[index].0,
                    drawn => outlook.way_of(timer.transition, drawn, &mut 0).0,
                };
                self.offer(brood, &way, Some(index), weight, rng)?;
            }
        }
        self.work += 2 + (outlook.singled_out.len() / 8 + 2 * timers.len()) as u64;
        self.takings.firings += (outlook.crowd.len() + outlook.singled_out.len() + timers.len()) as u64;
        Ok(())
    }

    /// Finds the winners of the roulette by bisection, without a look at the losers.
    fn draw_from_crowd(&mut self, brood: &Brood, per_rate: f64, rng: &mut Rng) -> Result<()> {
        let (Outlook { crowd, sums, .. }, mut from) = (brood.outlook, 0);
        let sum = |&[worth, rate]: &[f64; 2]| per_rate * (worth * brood.scale + rate * brood.plain);
        while from < crowd.len() {
            let before = from.checked_sub(1).map_or(0.0, |last| sum(&sums[last]));
            // Past a huge score, the sums have lost the digits of the small ones.
            let reach = if before < 1e6 { before + self.roulette.until_next() } else { 0.0 };
            let next = from + sums[from..].partition_point(|sums| sum(sums) < reach);
            if next > from {
                self.roulette.pass_over(sum(&sums[next - 1]) - before);
            }
            let Some(way) = crowd.get(next) else { break };
            let weight = per_rate * way.rate;
            let weight = self.roulette.play(weight, brood.score(weight, way.importance));
            if weight > 0.0 {
                self.build(brood, way, None, (weight, 0.0), rng)?;
            }
            from = next + 1;
        }
        Ok(())
    }

    /// The children of a moment at which immediate transitions are enabled or timers are due.
    pub(super) fn break_tie(&mut self, brood: &Brood, weight: f64, rng: &mut Rng) -> Result<()> {
        let state = self.after(&brood.parent.state, brood.wait);
        let rivals: SmallVec<[Choice; 8]> = self.ageing.winners(&state)?.into();
        let total: f64 = rivals.iter().map(|rival| rival.rate).sum();
        for rival in &rivals {
            let (way, timer) =
                (brood.outlook.way_of(rival.transition, rival.binding, &mut 0).0, state.due_timer(rival));
            self.offer(brood, &way, timer, weight * (rival.rate / total), rng)?;
        }
        self.work += self.ageing.firing_work(&state);
        self.takings.firings += rivals.len() as u64;
        self.spare.push(state);
        Ok(())
    }

    /// Pays a firing's impulse, and builds its child if that survives the roulette.
    #[inline]
    fn offer(&mut self, brood: &Brood, way: &Way, timer: Option<usize>, weight: f64, rng: &mut Rng) -> Result<()> {
        let (course, state, transition) = (self.course, &brood.parent.state, way.transition);
        if weight == 0.0 {
            return Ok(());
        }
        if let Some(log) = &mut self.log {
            log.fired[transition as usize] += weight;
        }
        if course.has_impulse[transition as usize] {
            let amount = self.ageing.chain().impulse(0, &state.marking, &way.choice())?;
            self.takings.pay(course, weight * amount, state.time() + brood.wait.time());
            if let Some(tracer) = &mut self.tracer {
                let age = timer.map(|timer| state.timers[timer].age + brood.wait.time());
                tracer.pay(&self.takings, brood.parent.trail, Move::aged(brood.wait.time(), transition, age));
            }
        }
        // The surrogate takes a typical marking to end a path, which it does not while another timer is old.
        let goes_on = way.importance == 0.0
            && course.usual.as_ref().is_some_and(|usual| !usual.admit_all_but(timer, state, brood.wait.time()));
        let importance = if goes_on { brood.outlook.importance } else { way.importance };
        match course.spares(way.is_goal) {
            true => self.build(brood, way, timer, (weight, 0.0), rng),
            false => match self.play(weight, brood.score(weight, importance), importance, 0) {
                Some(winner) => self.build(brood, way, timer, winner, rng),
                None => Ok(()),
            },
        }
    }

    /// The weight and the novelty of a child that survives.
    #[inline(always)]
    fn play(&mut self, weight: f64, score: f64, importance: f64, waits: u32) -> Option<(f64, f64)> {
        let novelty = self.log.as_mut().map_or(0.0, |log| log.novelty(weight, importance, waits));
        let weight = self.roulette.play(weight, score.max(self.damping * novelty));
        (weight > 0.0).then(|| (weight, if novelty > score { novelty.max(LEAST_SCORE) } else { novelty }))
    }

    fn build(
        &mut self,
        brood: &Brood,
        way: &Way,
        timer: Option<usize>,
        (weight, novelty): (f64, f64),
        rng: &mut Rng,
    ) -> Result<()> {
        let (parent, keys, transition) = (brood.parent, &self.course.surrogate.problem.keys, way.transition);
        let mut state = self.after(&parent.state, brood.wait);
        self.ageing.fire(&mut state, &way.choice(), timer, rng)?;
        self.work += self.ageing.firing_work(&state);
        let step = keys.steps.get(transition as usize).copied().flatten();
        let key = step.map_or_else(|| keys.of(&state.marking), |step| parent.key.wrapping_add(step));
        let trail = self.trace(parent, Move::aged(brood.wait.time(), transition, self.ageing.expired_age));
        self.children.push(Particle {
            state,
            key,
            weight,
            factor: brood.factor,
            novelty,
            waits: 0,
            record: parent.record,
            trail,
        });
        Ok(())
    }
}
