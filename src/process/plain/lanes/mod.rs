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
use crate::process::vector::{Draws, LaneSet, Vector};
use crate::process::{Choices, Dynamics, Sojourn};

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
    /// When each lane is next to be looked at, without being stopped: after this time, or at so many firings if it
    /// seeks a goal.
    pub mark: Vector,
    pub reward: Vector,
    /// What the latest step did, in the lanes that hold a trajectory. Those in a dead marking arrive.
    pub arrived: LaneSet,
    pub marked: LaneSet,
    pub in_goal: LaneSet,
    pub in_taboo: LaneSet,
    /// Of the marking before the latest step, if a lane of a set time has arrived or passed its mark: since when it
    /// lasted, the reward until then, and the reward's rate.
    pub since: Vector,
    pub earned: Vector,
    pub rate: Vector,
    unstarted: u64,
    /// The lanes that hold a trajectory, and 1 in each.
    held: LaneSet,
    busy: Vector,
    /// The lanes that start anew with the next step, and their first mark.
    fresh: (LaneSet, f64),
    /// Of the trajectories under way, and of those before them.
    firings: Vector,
    past_firings: Vector,
    /// The values of the tables' ends.
    ends: [Vector; 2],
    /// Not 0 where a rate was negative or not finite, or a place overflowed.
    faulty: Vector,
    counts: Vec<i32>,
}

impl<'a> Lanes<'a> {
    /// For so many trajectories in all.
    pub fn new(tables: &'a LaneTables, dynamics: &'a Dynamics, sojourn: Sojourn, runs: u64, rng: &mut Rng) -> Self {
        Self {
            tables,
            dynamics,
            instructions: Instructions::available().pop().unwrap_or(Instructions::Plain),
            draws: Draws::new(sojourn, rng),
            marking: vec![Vector::ZERO; tables.initial.len() + tables.extras.len()],
            sums: vec![Vector::ZERO; tables.rows.len()],
            stack: VectorStack::default(),
            time: Vector::ZERO,
            due: Vector::ZERO,
            mark: Vector::ZERO,
            reward: Vector::ZERO,
            arrived: LaneSet::NONE,
            marked: LaneSet::NONE,
            in_goal: LaneSet::NONE,
            in_taboo: LaneSet::NONE,
            since: Vector::ZERO,
            earned: Vector::ZERO,
            rate: Vector::ZERO,
            unstarted: runs,
            held: LaneSet::NONE,
            busy: Vector::ZERO,
            fresh: (LaneSet::NONE, 0.0),
            firings: Vector::ZERO,
            past_firings: Vector::ZERO,
            ends: [Vector::ZERO; 2],
            faulty: Vector::ZERO,
            counts: Vec::new(),
        }
    }

    /// Ends the trajectories of some lanes, and has the next `advance` start others there while any are left.
    /// Returns whether some lane holds one.
    #[inline]
    pub fn restart(&mut self, lanes: LaneSet, mark: f64) -> bool {
        let started = match lanes.len() <= self.unstarted {
            true => lanes,
            false => lanes.take(self.unstarted as usize).fold(LaneSet::NONE, LaneSet::with),
        };
        self.unstarted -= started.len();
        (self.held, self.fresh) = ((self.held - lanes) | started, (lanes, mark));
        self.held != LaneSet::NONE
    }

    #[inline]
    pub fn time(&self, lane: usize) -> f64 {
        self.time.0[lane]
    }

    pub fn firings(&self, lane: usize) -> u64 {
        self.firings.0[lane] as u64
    }

    pub fn all_firings(&self) -> u64 {
        self.firings.0.iter().chain(&self.past_firings.0).sum::<f64>() as u64
    }

    pub fn marking(&mut self, lane: usize) -> Result<&[i32]> {
        self.counts.clear();
        for (place, tokens) in (0..).zip(&self.marking[..self.tables.initial.len()]) {
            if tokens.0[lane] > f64::from(limits::TOKENS) {
                return Err(super::overflow(self.dynamics.model(), place));
            }
            self.counts.push(tokens.0[lane] as i32);
        }
        Ok(&self.counts)
    }

    /// Steps until a lane arrives, passes its mark or meets an end, or at most `most` times. Returns the steps taken.
    #[allow(unsafe_code, reason = "code for newer instructions can only be called once they are known to be there")]
    pub fn advance(&mut self, most: u32) -> Result<u32> {
        let (steps, is_faulty) = match self.instructions {
            Instructions::Plain => self.steps(most),
            // SAFETY: `Instructions::available` has found AVX2 on this processor.
            #[cfg(target_arch = "x86_64")]
            Instructions::Avx2 => unsafe { self.steps_with_avx2(most) },
            // SAFETY: `Instructions::available` has found AVX-512F on this processor.
            #[cfg(target_arch = "x86_64")]
            Instructions::Avx512 => unsafe { self.steps_with_avx512(most) },
        };
        if is_faulty && let Some(lane) = self.faulty.0.iter().position(|&faulty| faulty != 0.0) {
            // The scalar rule names the transition.
            self.dynamics.chain().choices(self.marking(lane)?, &mut Choices::default())?;
            bail!(Model, "a rate is negative or not finite");
        }
        Ok(steps)
    }

    #[cfg(target_arch = "x86_64")]
    #[target_feature(enable = "avx2")]
    fn steps_with_avx2(&mut self, most: u32) -> (u32, bool) {
        self.steps(most)
    }

    #[cfg(target_arch = "x86_64")]
    #[target_feature(enable = "avx512f")]
    fn steps_with_avx512(&mut self, most: u32) -> (u32, bool) {
        self.steps(most)
    }

    /// Also returns whether a lane is faulty.
    #[inline(always)]
    fn steps(&mut self, most: u32) -> (u32, bool) {
        if self.fresh.0 != LaneSet::NONE {
            self.start_fresh();
        }
        let seeks = !self.tables.ends.is_empty();
        let (steps, fires) = if seeks { self.steps_together::<true>(most) } else { self.steps_together::<false>(most) };
        let together = f64::from(steps - 1);
        self.firings = self.firings.zip(&self.busy.zip(&fires, |busy, fires| busy * together + fires), |a, b| a + b);
        self.arrived = self.busy.lanes_where(&fires, |busy, fires| busy > fires);
        if seeks {
            let met = |end: &Vector| end.lanes_where(&fires, |end, fires| (end != 0.0) & (fires != 0.0));
            (self.in_goal, self.in_taboo) = (met(&self.ends[0]), met(&self.ends[1]));
            self.marked = self.held - self.firings.lanes_where(&self.mark, |firings, mark| firings < mark);
        } else {
            self.marked = self.held - self.time.lanes_where(&self.mark, |time, mark| time <= mark);
        }
        let mut faulty = self.faulty;
        for place in &self.marking[..self.tables.initial.len()] {
            faulty = faulty.zip(place, |faulty, tokens| if tokens > f64::from(limits::TOKENS) { 1.0 } else { faulty });
        }
        self.faulty = faulty.zip(&self.busy, |faulty, busy| faulty * busy);
        (steps, self.faulty.any())
    }

    /// Puts the fresh lanes in the initial marking at time 0.
    #[inline(always)]
    fn start_fresh(&mut self) {
        let fresh = Vector::flags(std::mem::replace(&mut self.fresh.0, LaneSet::NONE));
        for (place, &tokens) in self.marking.iter_mut().zip(&self.tables.initial) {
            *place = fresh.select(&Vector::splat(f64::from(tokens)), place);
        }
        self.past_firings = self.past_firings.zip(&fresh.select(&self.firings, &Vector::ZERO), |a, b| a + b);
        self.firings = fresh.select(&Vector::ZERO, &self.firings);
        self.time = fresh.select(&Vector::ZERO, &self.time);
        self.reward = fresh.select(&Vector::ZERO, &self.reward);
        self.mark = fresh.select(&Vector::splat(self.fresh.1), &self.mark);
        self.busy = Vector::flags(self.held);
    }

    /// Until a lane stops, all fire and none need be told apart; those without a trajectory run on unheeded. Returns
    /// the steps, and 1 in the lanes that fired in the last.
    #[inline(always)]
    fn steps_together<const SEEKS: bool>(&mut self, mut most: u32) -> (u32, Vector) {
        let never = Vector::splat(f64::INFINITY);
        let limit = if SEEKS { self.due } else { self.due.zip(&self.mark, |a, b| if a < b { a } else { b }) };
        // A dead marking lasts for ever, and so passes any finite limit.
        let limit = self.busy.select(&limit.map(|limit| if limit < f64::MAX { limit } else { f64::MAX }), &never);
        if SEEKS {
            let left = self.mark.zip(&self.firings, |mark, firings| if mark > firings { mark - firings } else { 1.0 });
            most = most.min(self.busy.select(&left, &never).least() as u32);
        }
        for steps in 1..=most {
            let total = self.sum_rates();
            let (draw, share) = self.draws.next();
            let target = share.zip(&total, |share, total| share * total);
            let next = draw.zip(&total, |draw, total| draw / total).zip(&self.time, |wait, time| time + wait);
            let is_faulty = self.tables.may_be_faulty && self.find_faults(&total);
            if is_faulty || next.any_where(&limit, |next, limit| next > limit) {
                return (steps, self.step_apart::<SEEKS>(&total, &next, &target));
            }
            if !SEEKS && self.tables.integrates {
                self.earn_until(&next);
            }
            self.time = next;
            self.fire(&target);
            if SEEKS && self.meets_an_end() {
                return (steps, self.busy);
            }
        }
        (most, self.busy)
    }

    #[inline(always)]
    fn find_faults(&mut self, total: &Vector) -> bool {
        let faulty = self.faulty.zip(total, |faulty, total| if total < f64::INFINITY { faulty } else { 1.0 });
        self.faulty = faulty.zip(&self.busy, |faulty, busy| faulty * busy);
        self.faulty.any()
    }

    /// The step in which some lanes stop at their due time, pass their mark, are dead or are faulty. Returns 1 in those
    /// that fire.
    #[inline(always)]
    fn step_apart<const SEEKS: bool>(&mut self, total: &Vector, next: &Vector, target: &Vector) -> Vector {
        let can_fire =
            self.busy.zip(&self.faulty, |a, b| a - b).zip(total, |can, total| if total > 0.0 { can } else { 0.0 });
        let fires =
            next.zip(&self.due, |next, due| if next <= due { 1.0 } else { 0.0 }).select(&can_fire, &Vector::ZERO);
        let now = fires.select(next, if SEEKS { &self.time } else { &self.due });
        if !SEEKS {
            (self.since, self.earned) = (self.time, self.reward);
            self.earn_until(&now);
        }
        self.time = now;
        self.fire(&fires.select(target, &Vector::splat(f64::INFINITY)));
        if SEEKS {
            self.meets_an_end();
        }
        fires
    }

    #[inline(always)]
    fn meets_an_end(&mut self) -> bool {
        let mut is_met = false;
        for (program, value) in self.tables.ends.iter().zip(&mut self.ends) {
            *value = program.eval(&self.marking, &mut self.stack);
            is_met |= value.zip(&self.busy, |value, busy| if value != 0.0 { busy } else { 0.0 }).any();
        }
        is_met
    }

    #[inline(always)]
    fn earn_until(&mut self, now: &Vector) {
        if let Some(rate) = &self.tables.rate {
            self.rate = rate.eval(&self.marking, &mut self.stack);
            let earned = self.rate.zip(&now.zip(&self.time, |a, b| a - b), |a, b| a * b);
            self.reward = self.reward.zip(&earned, |sum, earned| sum + earned);
        }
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
    use crate::model::{Payoff, Query};
    use crate::process::LANES;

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
        let tables = dynamics.lane_tables(Payoff::LongRunRate).unwrap();
        let run = |instructions| {
            let lanes = Lanes::new(&tables, &dynamics, Sojourn::Sampled, LANES as u64, &mut Rng::seed_from_u64(1));
            let mut lanes = Lanes { instructions, due: Vector::splat(1e9), ..lanes };
            assert!(lanes.restart(LaneSet::ALL, f64::INFINITY));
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
