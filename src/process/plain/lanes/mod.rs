//! The vector kernel: a small exponential net, many trajectories in step.
//!
//! It computes every rate at every step, without a branch, and so does not mind whether markings recur.

mod effects;
mod tables;

pub(crate) use tables::LaneTables;
use tables::{Extras, Row};

use crate::error::{Result, bail};
use crate::model::{Rng, limits};
use crate::process::program::VectorStack;
use crate::process::vector::{Draws, LANES, Vector};
use crate::process::{Chain, Choices, Dynamics};

/// The instructions that the kernel is compiled for. The results are the same for all.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Instructions {
    Plain,
    #[cfg(target_arch = "x86_64")]
    Avx2,
    #[cfg(target_arch = "x86_64")]
    Avx512,
}

impl Instructions {
    /// Those that this processor has, the best last.
    fn available() -> Vec<Self> {
        let mut available = vec![Self::Plain];
        #[cfg(target_arch = "x86_64")]
        {
            available.extend(is_x86_feature_detected!("avx2").then_some(Self::Avx2));
            available.extend(is_x86_feature_detected!("avx512f").then_some(Self::Avx512));
        }
        available
    }
}

pub(crate) struct Lanes<'a> {
    tables: &'a LaneTables,
    dynamics: &'a Dynamics,
    chain: Box<dyn Chain + 'a>,
    instructions: Instructions,
    draws: Draws,
    /// The places, and then the results of the extras.
    marking: Vec<Vector>,
    /// By transition: the sum of the rates up to and including its own.
    sums: Vec<Vector>,
    stack: VectorStack,
    time: Vector,
    /// Where each lane stops next.
    pub due: Vector,
    /// 1 in the lanes that hold a trajectory.
    pub busy: Vector,
    pub reward: Vector,
    /// 1 in the lanes that the latest step brought to their due time.
    pub arrived: Vector,
    firings: Vector,
    /// Not 0 where a rate was negative or not finite.
    faulty: Vector,
    counts: Vec<i32>,
}

impl<'a> Lanes<'a> {
    pub fn new(tables: &'a LaneTables, dynamics: &'a Dynamics, rng: &mut Rng) -> Self {
        Self {
            tables,
            dynamics,
            chain: dynamics.chain(),
            instructions: Instructions::available().pop().unwrap_or(Instructions::Plain),
            draws: Draws::new(rng),
            marking: vec![Vector::ZERO; tables.initial.len() + tables.extras.len()],
            sums: vec![Vector::ZERO; tables.rows.len()],
            stack: VectorStack::default(),
            time: Vector::ZERO,
            due: Vector::ZERO,
            busy: Vector::ZERO,
            reward: Vector::ZERO,
            arrived: Vector::ZERO,
            firings: Vector::ZERO,
            faulty: Vector::ZERO,
            counts: Vec::new(),
        }
    }

    /// Puts a lane in the initial marking at time 0.
    pub fn restart(&mut self, lane: usize) {
        self.marking
            .iter_mut()
            .zip(&self.tables.initial)
            .for_each(|(place, &tokens)| place.0[lane] = f64::from(tokens));
        (self.time.0[lane], self.reward.0[lane]) = (0.0, 0.0);
    }

    pub fn firings(&self) -> u64 {
        self.firings.0.iter().sum::<f64>() as u64
    }

    fn load_counts(&mut self, lane: usize) -> Result<()> {
        self.counts.clear();
        for (place, tokens) in (0..).zip(&self.marking[..self.tables.initial.len()]) {
            if tokens.0[lane] > f64::from(limits::TOKENS) {
                return Err(super::overflow(self.dynamics.model(), place));
            }
            self.counts.push(tokens.0[lane] as i32);
        }
        Ok(())
    }

    /// The value of a probe in one lane.
    pub fn observe(&mut self, lane: usize, probe: usize) -> Result<f64> {
        self.load_counts(lane)?;
        self.chain.observe(probe, &self.counts)
    }

    /// Steps until a lane arrives at its due time, or at most `most` times. Returns the steps taken.
    #[allow(unsafe_code, reason = "code for newer instructions can only be called once they are known to be there")]
    pub fn advance(&mut self, most: u32) -> Result<u32> {
        let steps = match self.instructions {
            Instructions::Plain => self.steps(most),
            // SAFETY: `Instructions::available` has found AVX2 on this processor.
            #[cfg(target_arch = "x86_64")]
            Instructions::Avx2 => unsafe { self.steps_with_avx2(most) },
            // SAFETY: `Instructions::available` has found AVX-512F on this processor.
            #[cfg(target_arch = "x86_64")]
            Instructions::Avx512 => unsafe { self.steps_with_avx512(most) },
        };
        if let Some(lane) = self.faulty.0.iter().position(|&faulty| faulty != 0.0) {
            // The scalar rule names the transition.
            self.load_counts(lane)?;
            self.chain.choices(&self.counts, &mut Choices::default())?;
            bail!(Model, "a rate is negative or not finite");
        }
        if steps == most {
            (0..LANES).try_for_each(|lane| self.load_counts(lane))?;
        }
        Ok(steps)
    }

    #[cfg(target_arch = "x86_64")]
    #[target_feature(enable = "avx2")]
    fn steps_with_avx2(&mut self, most: u32) -> u32 {
        self.steps(most)
    }

    #[cfg(target_arch = "x86_64")]
    #[target_feature(enable = "avx512f")]
    fn steps_with_avx512(&mut self, most: u32) -> u32 {
        self.steps(most)
    }

    #[inline(always)]
    fn steps(&mut self, most: u32) -> u32 {
        for step in 1..most {
            if self.step() {
                return step;
            }
        }
        self.step();
        most
    }

    /// Returns whether some lane needs attention.
    #[inline(always)]
    fn step(&mut self) -> bool {
        let total = self.sum_rates();
        self.faulty = self.faulty.zip(&total, |faulty, total| if total < f64::INFINITY { faulty } else { 1.0 });
        self.faulty = self.faulty.zip(&self.busy, |faulty, busy| faulty * busy);
        if self.faulty.any() {
            return true;
        }
        let (draw, share) = self.draws.next();
        let target = share.zip(&total, |share, total| share * total);
        let next = draw.zip(&total, |draw, total| draw / total).zip(&self.time, |wait, time| time + wait);
        let fires = next.zip(&self.due, |next, due| if next <= due { 1.0 } else { 0.0 }).zip(&self.busy, |a, b| a * b);
        let now = fires.select(&next, &self.due);
        if let Some(reward) = &self.tables.reward {
            let earned =
                reward.eval(&self.marking, &mut self.stack).zip(&now.zip(&self.time, |a, b| a - b), |a, b| a * b);
            self.reward = self.reward.zip(&earned, |sum, earned| sum + earned);
        }
        self.time = now;
        self.arrived = self.busy.zip(&fires, |busy, fires| busy - fires);
        self.firings = self.firings.zip(&fires, |sum, fires| sum + fires);
        self.fire(&fires.select(&target, &Vector::splat(f64::INFINITY)));
        self.arrived.any()
    }

    #[inline(always)]
    fn sum_rates(&mut self) -> Vector {
        for extras in &self.tables.extras {
            self.marking[extras.result] = extras.timers(&self.marking, &mut self.stack, &mut self.faulty);
        }
        let (mut total, marking) = (Vector::ZERO, &self.marking[..]);
        for (&Row { source, servers, rate }, sum) in self.tables.rows.iter().zip(&mut self.sums) {
            let timers = marking[source].map(|tokens| if servers < tokens { servers } else { tokens });
            total = total.zip(&timers, |total, timers| total + rate * timers);
            *sum = total;
        }
        total
    }

    /// Fires, in each lane, the first transition whose sum is above the target.
    #[inline(always)]
    fn fire(&mut self, target: &Vector) {
        for (transition, amount) in &self.tables.impulses {
            let is_above = |sum: &Vector| sum.zip(target, |sum, target| if sum > target { 1.0 } else { 0.0 });
            let before = transition.checked_sub(1).map_or(Vector::ZERO, |before| is_above(&self.sums[before]));
            let chosen = is_above(&self.sums[*transition]).zip(&before, |own, before| own - before);
            let paid = chosen.select(&amount.eval(&self.marking, &mut self.stack), &Vector::ZERO);
            self.reward = self.reward.zip(&paid, |sum, paid| sum + paid);
        }
        self.tables.effects.fire(&self.sums, target, &mut self.marking);
    }
}

impl Extras {
    /// The timers that really run, times the part of the rate that depends on the marking.
    #[inline(always)]
    fn timers(&self, marking: &[Vector], stack: &mut VectorStack, faulty: &mut Vector) -> Vector {
        let mut timers = Vector::splat(self.servers);
        for &(place, weight) in &self.inputs {
            let degree =
                if weight == 1.0 { marking[place] } else { marking[place].map(|tokens| (tokens / weight).floor()) };
            timers = timers.zip(&degree, |timers, degree| if degree < timers { degree } else { timers });
        }
        for &(place, least, most) in &self.ranges {
            timers = timers
                .zip(&marking[place], |timers, tokens| if (least <= tokens) & (tokens <= most) { timers } else { 0.0 });
        }
        if let Some(condition) = &self.condition {
            timers = condition.eval(marking, stack).select(&timers, &Vector::ZERO);
        }
        if let Some(rate) = &self.rate {
            timers =
                timers.select(&rate.eval(marking, stack).zip(&timers, |rate, timers| rate * timers), &Vector::ZERO);
            *faulty = faulty.zip(&timers, |faulty, rate| if rate < 0.0 { 1.0 } else { faulty });
        }
        timers
    }
}

#[cfg(test)]
mod tests {
    use rand::SeedableRng;

    use super::*;
    use crate::model::Query;

    #[test]
    fn all_instruction_sets_give_the_same_bits() {
        let net = crate::Net::parse(
            "place a = 40 place b place c capacity 9
             transition t : 2 * a -> b @ exp(0.3) servers inf
             transition u : b -> 2 * a, c @ exp(sqrt(b) / if(c > 4, 3, 2)) when a + c < 45
             transition v : c -> @ exp(7) servers 2
             reward r = rate a * b, impulse v: c",
        );
        let measure = net.unwrap().measure("steady(r)").unwrap();
        let Query::Steady { reward } = &measure.question.queries[0] else { unreachable!() };
        let dynamics = Dynamics::new(
            &measure.model,
            crate::process::Probes { values: vec![reward.rate.clone()], impulses: vec![reward.impulses.clone()] },
        )
        .unwrap();
        let tables = dynamics.lane_tables(true).unwrap();
        let run = |instructions| {
            let mut lanes = Lanes { instructions, ..Lanes::new(&tables, &dynamics, &mut Rng::seed_from_u64(1)) };
            (0..LANES).for_each(|lane| lanes.restart(lane));
            (lanes.busy, lanes.due) = (Vector::splat(1.0), Vector::splat(1e9));
            assert_eq!(lanes.advance(5000).unwrap(), 5000);
            (lanes.marking, lanes.time, lanes.reward)
        };
        let plain = run(Instructions::Plain);
        assert!(plain.2.0.iter().all(|&reward| reward > 0.0));
        for instructions in Instructions::available() {
            assert_eq!(run(instructions), plain, "{instructions:?}");
        }
    }
}
