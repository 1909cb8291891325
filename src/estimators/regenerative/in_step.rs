//! Timed measures where every period has a fixed length and begins at a fixed time: the distribution is taken from
//! one such time to the next.

use std::collections::BTreeMap;

use super::clocks::{Phase, Time, is_tie, rounded};
use super::leap::{Leaper, MOST_WORK};
use super::nodes::Nodes;
use super::recurrence::{MOST_POSITIONS, Outcome, Position, Recurrence};
use crate::error::{Result, bail};
use crate::estimators::Notes;
use crate::estimators::markov::request::{Request, Solution, UNDERFLOW, kind_of};
use crate::estimators::markov::space::times;
use crate::stats::Estimate;

/// The most times at which periods are due to end, at once.
const MOST_GROUPS: usize = 256;
/// Where the measure has no bound, a lost path is taken to earn at most this many times the peak of the others.
const SAFETY: f64 = 4.0;
/// Stands for the due time of idle nodes.
const NEVER: Time = Time::MAX;

/// The distribution at one time.
#[derive(Default)]
struct Course {
    now: Time,
    /// By the time at which their period ends: the masses of nodes.
    groups: BTreeMap<Time, BTreeMap<u32, f64>>,
    ended: f64,
    lost: f64,
    earned: [f64; 2],
    /// Whether some mass has begun a period at a random time or of a random length. It is not followed further.
    is_out_of_step: bool,
}

impl Course {
    fn masses(&self) -> Vec<(Position, f64)> {
        let group = |(&due, masses): (&Time, &BTreeMap<u32, f64>)| {
            let left = (due != NEVER).then(|| due - self.now);
            masses.iter().map(|(&node, &mass)| ((left, node), mass)).collect::<Vec<_>>()
        };
        self.groups.iter().flat_map(group).collect()
    }

    fn put(&mut self, (left, node): Position, mass: f64) {
        let due = left.map_or(NEVER, |left| self.now + left);
        let near = self.groups.keys().copied().find(|&other| due != NEVER && other != NEVER && is_tie(other, due, due));
        *self.groups.entry(near.unwrap_or(due)).or_default().entry(node).or_insert(0.0) += mass;
        self.is_out_of_step |= self.groups.len() > MOST_GROUPS;
    }

    fn next_due(&self) -> Time {
        self.groups.keys().next().copied().unwrap_or(NEVER)
    }

    fn earn(&mut self, weight: f64, earnings: [f64; 2]) {
        (0..2).for_each(|lane| self.earned[lane] += times(weight, earnings[lane]));
    }
}

struct Stepper<'n, 'a> {
    nodes: &'n mut Nodes<'a>,
    leaper: Leaper,
    /// The most that a node earns per unit of time, with its share of the timers' impulses.
    peak: f64,
    leaps: f64,
    has_squared: bool,
}

impl<'n, 'a> Stepper<'n, 'a> {
    fn new(nodes: &'n mut Nodes<'a>) -> Self {
        Self { nodes, leaper: Leaper::new(true), peak: 0.0, leaps: 0.0, has_squared: false }
    }

    fn start(&mut self) -> Result<Course> {
        let mut course = Course { earned: self.nodes.start.earnings, ..Course::default() };
        self.nodes.start.edges.clone().into_iter().try_for_each(|(node, mass)| self.place(&mut course, node, mass))?;
        Ok(course)
    }

    /// Puts mass at a node that is idle, or at which a period begins.
    fn place(&mut self, course: &mut Course, node: u32, mass: f64) -> Result<()> {
        let Phase::Begins { period, .. } = self.nodes.phase(node) else {
            course.put((None, node), mass);
            return Ok(());
        };
        let (law, limit) = &self.nodes.tangible.chain.periods[period as usize];
        course.is_out_of_step |= !law.random.is_empty();
        if let Some(limit) = limit.filter(|_| law.can_end_by(law.random.len())) {
            let mass = mass * (-law.hazard(law.limit)).exp();
            course.put((Some(limit), self.nodes.begun(node)?), mass);
        }
        Ok(())
    }

    /// Goes on to the next end of a period and fires what is due, or else to `until`. Returns whether it is there.
    fn advance(&mut self, course: &mut Course, until: Time) -> Result<bool> {
        let due = course.next_due();
        let is_due = due != NEVER && (due <= until || is_tie(due, until, until));
        if !is_due && (course.now >= until || is_tie(course.now, until, until)) {
            return Ok(true);
        }
        self.pass(course, if is_due { due } else { until })?;
        if is_due {
            self.fire(course)?;
        }
        Ok(!is_due)
    }

    fn pass(&mut self, course: &mut Course, until: Time) -> Result<()> {
        if until <= course.now {
            return Ok(());
        }
        let period = self.nodes.tangible.chain.period(Some(until - course.now), Vec::new());
        for (due, masses) in std::mem::take(&mut course.groups) {
            let from: Vec<(u32, f64)> = masses.into_iter().collect();
            let passage = self.leaper.leap(self.nodes, period, &from, u64::MAX)?.unwrap_or_default();
            (course.lost, self.leaps) = (course.lost + passage.lost, self.leaps + 1.0);
            let mut after = Vec::new();
            for (&(node, time), &mass) in passage.stays.iter().zip(&passage.ends[0]).filter(|(stay, _)| stay.1 > 0.0) {
                let head = self.nodes.head(node)?;
                course.earn(time, head.earnings);
                course.ended += time * head.ends;
                self.peak = self.peak.max(head.earnings[0]).max(head.earnings[1]);
                let edges = self.nodes.rows.edges(&head);
                course.is_out_of_step |= edges.iter().any(|edge| !self.nodes.phase(edge.0).is_inside(true));
                if mass < self.leaper.threshold() {
                    course.lost += mass;
                } else {
                    after.push((node, mass));
                }
            }
            self.nodes.effort.visit(256 + 32 * passage.stays.len())?;
            course.groups.extend((!after.is_empty()).then(|| (due, after.into_iter().collect())));
        }
        course.now = until;
        Ok(())
    }

    fn fire(&mut self, course: &mut Course) -> Result<()> {
        for (node, mass) in course.groups.remove(&course.now).unwrap_or_default() {
            let Phase::Running(period) = self.nodes.phase(node) else {
                course.put((None, node), mass);
                continue;
            };
            let (ending, length) = (self.nodes.period(period).random.len(), self.nodes.period(period).limit);
            let head = self.nodes.expiry(node, ending)?;
            course.earn(mass, head.earnings);
            course.ended += mass * head.ends;
            self.peak = self.peak.max(head.earnings[0].max(head.earnings[1]) / length);
            self.nodes.effort.watch.spend(4)?;
            for (target, share) in self.nodes.expiries[ending].edges(&head).to_vec() {
                self.place(course, target, times(mass, share))?;
            }
        }
        Ok(())
    }

    /// `None` where a cycle leads out of step.
    fn recurrence(&mut self, course: &Course, length: Time) -> Result<Option<Recurrence>> {
        let mut masses = course.masses();
        masses.sort_by(|a, b| b.1.total_cmp(&a.1));
        Recurrence::new(length, masses.into_iter().map(|at| at.0), |position| {
            let mut one = Course::default();
            one.put(position, 1.0);
            while !self.advance(&mut one, length)? {}
            let Course { ended, lost, earned, .. } = one;
            Ok((!one.is_out_of_step).then(|| Outcome { masses: one.masses(), ended, lost, earned }))
        })
    }

    /// Skips the whole cycles before `until`, unless that loses more than steps would.
    fn skip(&mut self, course: &mut Course, recurrence: &mut Recurrence, until: Time) -> Result<bool> {
        /// What a cycle may lose, in thresholds.
        const TOLERATED: f64 = 1e6;
        let (cycles, masses) = ((until - course.now) / recurrence.length, course.masses());
        let tolerated = TOLERATED * self.leaper.threshold().max(1e-30);
        if cycles < 2 || recurrence.unknown(&masses) > tolerated {
            return Ok(true);
        }
        let outcome = recurrence.repeat(masses, cycles as u128, self.nodes.effort)?;
        if outcome.lost > tolerated * cycles as f64 {
            return Ok(false);
        }
        (course.now, course.groups) = (course.now + cycles * recurrence.length, BTreeMap::new());
        outcome.masses.into_iter().for_each(|(position, mass)| course.put(position, mass));
        course.earn(1.0, outcome.earned);
        (course.lost, self.leaps, self.has_squared) = (course.lost + outcome.lost, self.leaps + 256.0, true);
        Ok(true)
    }

    /// `None` where the net falls out of step.
    fn run(&mut self, request: Request) -> Result<Option<Vec<Estimate>>> {
        let (mut course, mut estimates, watch) = (self.start()?, Vec::new(), self.nodes.effort.watch);
        let (horizon, work_before) = (self.nodes.tangible.chain.time(request.horizon())?, watch.spent());
        // Brent's search for a cycle: the heaviest position is noted at each power of two, and looked for afterwards.
        let (mut epochs, mut noted, mut recurrence, mut may_skip) = (0_u64, None::<(Time, Position)>, None, true);
        for &time in request.times {
            let until = self.nodes.tangible.chain.time(time)?;
            while !course.is_out_of_step && !self.advance(&mut course, until)? {
                epochs += 1;
                let (spent, masses) = (16.0 * (watch.spent() - work_before) as f64, course.masses());
                let timed =
                    masses.iter().filter_map(|&((left, node), mass)| Some(((Some(rounded(left?)), node), mass)));
                let Some((heaviest, _)) = timed.max_by(|a, b| a.1.total_cmp(&b.1)) else { continue };
                let ahead = spent * (horizon - course.now) as f64 / course.now as f64;
                if let Some((then, _)) = noted.filter(|noted| may_skip && recurrence.is_none() && noted.1 == heaviest) {
                    let (size, length) = (masses.len().min(MOST_POSITIONS) as f64, course.now - then);
                    let cost = size * spent * length as f64 / course.now as f64 + 4.0 * size.powi(3);
                    if ahead > (2.0 * cost).max(1e6) {
                        recurrence = self.recurrence(&course, length)?;
                        may_skip = recurrence.is_some();
                    }
                }
                if let Some(cycle) = recurrence.as_mut().filter(|_| may_skip) {
                    may_skip = self.skip(&mut course, cycle, until)?;
                } else if spent > MOST_WORK / 256.0 && ahead > MOST_WORK && epochs > 8 {
                    bail!(Limit, "the time bound spans too many periods of the fixed delays; use `steady` or mc");
                }
                noted = if epochs.is_power_of_two() { Some((course.now, heaviest)) } else { noted };
            }
            if course.is_out_of_step {
                return Ok(None);
            }
            estimates.push(self.read(&course, request, time)?);
        }
        Ok(Some(estimates))
    }

    fn read(&mut self, course: &Course, request: Request, time: f64) -> Result<Estimate> {
        let mut earned = course.earned;
        if !request.accumulates() {
            earned = [0.0; 2];
            for ((_, node), mass) in course.masses() {
                let earnings = self.nodes.head(node)?.earnings;
                (0..2).for_each(|lane| earned[lane] += times(mass, earnings[lane]));
            }
        }
        let stake =
            request.most_at(time).unwrap_or(SAFETY * self.peak * if request.accumulates() { time } else { 1.0 });
        let (value, beyond) = (earned[0] - earned[1], course.lost * stake);
        let rounding = (earned[0] + earned[1]) * (8.0 * f64::EPSILON + self.leaps * self.leaper.rounding);
        let lower = value - rounding - if request.range.0 < 0.0 { beyond } else { 0.0 };
        let is_bounded = request.most_at(time).is_some() || course.lost < UNDERFLOW;
        let kind = kind_of(is_bounded && !self.leaper.is_inexact && !self.has_squared);
        Ok(Estimate::solved(value, lower, value + rounding + beyond, kind))
    }
}

/// `None` where a period begins at a random time, or has a random length.
pub(super) fn solve(nodes: &mut Nodes, request: Request) -> Result<Option<Solution>> {
    let mut stepper = Stepper::new(nodes);
    loop {
        let Some(estimates) = stepper.run(request)? else { return Ok(None) };
        let last = &estimates[estimates.len() - 1];
        if last.rel_error() <= request.rel_error / 2.0 && !last.value.is_zero() || !stepper.leaper.refine() {
            let mut notes = Notes::default();
            notes.detail("solver", "regenerative");
            return Ok(Some(Solution { estimates, notes }));
        }
        stepper.leaps = 0.0;
    }
}

/// The fixed times at which periods end with a positive probability, and those probabilities, for a net that falls
/// out of step. What is still in step where the search ends is listed at the time `NaN`, which stands for any later.
pub(super) fn atoms(nodes: &mut Nodes, horizon: f64) -> Result<Vec<(f64, f64)>> {
    const MOST_ATOMS: usize = 1 << 12;
    let (mut stepper, mut atoms) = (Stepper::new(nodes), Vec::new());
    let mut course = stepper.start()?;
    loop {
        course.groups.remove(&NEVER);
        let time = stepper.nodes.tangible.chain.length(course.next_due());
        if course.groups.is_empty() || time > 2.0 * horizon {
            return Ok(atoms);
        }
        if atoms.len() == MOST_ATOMS || course.groups.len() > MOST_GROUPS {
            atoms.push((f64::NAN, course.masses().iter().map(|at| at.1).sum()));
            return Ok(atoms);
        }
        let due = course.next_due();
        stepper.pass(&mut course, due)?;
        let ending = course.groups.get(&due).into_iter().flatten();
        let running = ending.filter(|(node, _)| stepper.nodes.phase(**node) != Phase::Idle);
        atoms.push((time, running.map(|(_, mass)| mass).sum()));
        stepper.fire(&mut course)?;
    }
}
