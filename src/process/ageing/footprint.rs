//! All that the likelihood of a path depends on, where each transition's hazard is multiplied by a factor of its own.

use super::laws::Laws;
use super::state::Timer;
use crate::process::Choice;

/// By transition: its firings, and the cumulative hazard that its rate or its timers have gathered.
#[derive(Clone)]
pub(crate) struct Footprint {
    pub firings: Vec<f64>,
    pub hazards: Vec<f64>,
}

/// A timer is charged when it stops running, and what it had is taken back if it resumes.
pub(super) struct Ledger {
    footprint: Footprint,
    before: Vec<Timer>,
}

impl Ledger {
    pub fn new(transitions: usize) -> Self {
        Self {
            footprint: Footprint { firings: vec![0.0; transitions], hazards: vec![0.0; transitions] },
            before: vec![],
        }
    }

    /// The rates are those after the laws' factors.
    pub fn stay(&mut self, rates: &[Choice], time: f64, laws: &Laws) {
        for &Choice { transition, rate, .. } in rates {
            self.footprint.hazards[transition as usize] += rate / laws.factor(transition) * time;
        }
    }

    pub fn before_firing(&mut self, transition: u32, timers: &[Timer]) {
        self.footprint.firings[transition as usize] += 1.0;
        timers.clone_into(&mut self.before);
    }

    pub fn after_firing(&mut self, timers: &[Timer], laws: &Laws) {
        let mut rest = &self.before[..];
        for timer in timers.iter().filter(|timer| timer.age > 0.0) {
            let is_same = |own: &Timer| (own.transition, own.law, own.age) == (timer.transition, timer.law, timer.age);
            match rest.iter().position(is_same) {
                Some(stopped) => {
                    charge(&mut self.footprint, &rest[..stopped], 1.0, laws);
                    rest = &rest[stopped + 1..];
                }
                None => charge(&mut self.footprint, std::slice::from_ref(timer), -1.0, laws),
            }
        }
        charge(&mut self.footprint, rest, 1.0, laws);
    }

    /// Given the timers that still run.
    pub fn close(mut self, timers: &[Timer], laws: &Laws) -> Footprint {
        charge(&mut self.footprint, timers, 1.0, laws);
        self.footprint
    }
}

fn charge(footprint: &mut Footprint, timers: &[Timer], sign: f64, laws: &Laws) {
    /// Rounding can take a timer to the very end of its range, where the hazard is infinite.
    const MOST: f64 = 1e4;
    for timer in timers {
        let hazard = laws.of(timer).map_or(0.0, |law| law.cumulative_hazard(timer.age));
        footprint.hazards[timer.transition as usize] += sign * hazard.min(MOST);
    }
}
