//! The step of a particle with ages.
//!
//! It draws the time of its next firing, as often as it is worth, and splits over all that can fire then. "Nothing
//! fires for long" is a child too. A generation shares one roulette and one sequence of quantiles, so that its
//! particles make up for each other's luck.

use super::super::super::earnings::UNIT;
use super::super::outlook::Outlook;
use super::super::tuning::{LEAST_SCORE, LEAST_SEEN_SCORE, MOST_DRAWS, OVERSAMPLING, PLAIN_SHARE};
use super::brood::Brood;
use super::{Growth, Particle, Steering, Wait};
use crate::error::Result;
use crate::model::Rng;
use crate::process::Aged;

/// A child's marks are not seen before it is built, so it gets its parent's factor and the benefit of the doubt.
fn inherited(factor: f64) -> f64 {
    factor.max(factor.sqrt())
}

impl Growth<'_> {
    pub fn visit(
        &mut self,
        particle: &mut Particle,
        outlook: &Outlook,
        steering: Steering,
        rng: &mut Rng,
    ) -> Result<()> {
        let (course, correction, importance) = (self.course, steering.correction, outlook.importance);
        self.work += 2 + particle.state.timers.len() as u64;
        let scale = self.damping * steering.particles * course.discount(particle.state.time());
        // The long run's time is collected too, so plain weight must not be thinned there.
        let plain = if course.payoff.is_long_run() { LEAST_SCORE } else { PLAIN_SHARE * steering.particles };
        let plain = plain * self.damping * UNIT;
        let is_instant = outlook.stay.exit_rate.is_infinite() || particle.state.has_timer_due();
        // In a marking that vanishes, the surrogate does not say what the timers are worth. A root still needs a record.
        let factor = if outlook.stay.exit_rate.is_infinite() {
            if particle.record.is_none() {
                self.sight.marks.clear();
                self.note(particle, importance);
            }
            particle.factor
        } else {
            self.sight.look(&self.ageing.laws, &particle.state, outlook);
            self.sight.mark(course, &particle.state, 0.0);
            self.note(particle, importance);
            correction.factor(importance, &self.sight.marks)
        };
        let worth = correction.on_average(importance) * factor * scale + plain;
        let mut score = (particle.weight * worth).max(self.damping * particle.novelty);
        if score < LEAST_SEEN_SCORE && !is_instant {
            (particle.weight, score) = (self.second_roulette.play(particle.weight, score), LEAST_SCORE);
            if particle.weight == 0.0 {
                return Ok(());
            }
        }
        let brood = Brood {
            parent: particle,
            outlook,
            correction,
            wait: Wait::None,
            scale: scale * inherited(factor),
            plain,
            factor,
        };
        if is_instant { self.break_tie(&brood, particle.weight, rng) } else { self.wait(&brood, score, scale, rng) }
    }

    /// Lets time pass for a particle of this score. `scale` is its own, without the factor of its marks.
    fn wait(&mut self, brood: &Brood, mut score: f64, scale: f64, rng: &mut Rng) -> Result<()> {
        /// Its multiples fill the unit interval most evenly.
        const GOLDEN: f64 = 0.618_033_988_749_894_9;
        let (course, Brood { parent, outlook, correction, .. }) = (self.course, *brood);
        let (state, now, weight, reward) = (&parent.state, parent.state.time(), parent.weight, outlook.stay.rate);
        let (left, due) = ((course.horizon() - now).max(0.0), state.next_due(course.horizon()));
        let end = due.map_or(left, |timer| state.left(&state.timers[timer], false));
        let limit = end.min(self.sight.longest_step(course, state, outlook.rate, parent.waits));
        self.race.set(&self.ageing.laws, state, outlook.rate, limit);
        let (fires, survivor) = (self.race.chance_of_draw(), weight * self.race.survival());
        if limit.is_infinite() && fires == 0.0 {
            self.takings.stay_on(course, weight, reward, now);
            self.trace_stay(parent, left, false);
            return Ok(());
        }
        if survivor > 0.0 {
            self.run(state, survivor, limit);
            if limit == end && due.is_none() {
                self.takings.stay_on(course, survivor, reward, now);
                self.trace_stay(parent, left, false);
            } else if limit == end {
                self.takings.stay(course, survivor, reward, now, limit);
                self.trace_stay(parent, limit, false);
                self.break_tie(&brood.after(Wait::UntilDue(limit), course), survivor, rng)?;
            } else {
                self.takings.stay(course, survivor, reward, now, limit);
                self.trace_stay(parent, limit, false);
                self.sight.mark(course, state, limit);
                let factor = correction.factor(outlook.importance, &self.sight.marks);
                let worth = correction.on_average(outlook.importance) * factor * scale * course.discount(limit);
                let own = survivor * (worth + brood.plain);
                self.go_on(brood, survivor, own, limit);
                score = (score - own).max(score / 4.0);
            }
        }
        // Without timers or a horizon, no more than the mean of a sojourn matters.
        let is_memoryless = state.timers.is_empty() && left.is_infinite();
        // Where a visit is dear, more times are drawn than will be followed, and the marks at each choose among them.
        let is_choosy = course.surrogate.problem.composed.is_some() && !is_memoryless;
        score *= if is_choosy { OVERSAMPLING } else { 1.0 };
        let draws =
            if fires > 0.0 { score.round().clamp(1.0, if is_memoryless { 1.0 } else { MOST_DRAWS }) } else { 0.0 };
        self.quantile = (self.quantile + GOLDEN).fract();
        let (share, offset) = (weight * fires / draws, self.quantile);
        for draw in 0..draws as u32 {
            let quantile = if is_memoryless { -(-1f64).exp_m1() } else { (f64::from(draw) + offset) / draws };
            let time = self.race.draw(&self.ageing.laws, state, quantile, rng);
            self.takings.stay(course, share * self.race.all_shares, reward, now, time);
            self.trace_stay(parent, time, is_memoryless);
            self.run(state, share * self.race.all_shares, time);
            let mut brood = *brood;
            if is_choosy {
                self.sight.mark(course, state, time);
                brood.factor = correction.factor(outlook.importance, &self.sight.marks);
                brood.scale = scale * inherited(brood.factor);
                self.work += state.timers.len() as u64;
            }
            self.fire_all(&brood.after(Wait::Drawn(time), course), share, rng)?;
        }
        Ok(())
    }

    /// A pilot counts the time that timers run.
    #[inline]
    fn run(&mut self, state: &Aged, weight: f64, time: f64) {
        if let Some(log) = &mut self.log {
            state.timers.iter().for_each(|timer| log.running[timer.transition as usize] += weight * time);
        }
    }
}
