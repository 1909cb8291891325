//! One simulated path of `reach` or `transient`, from any state and time.

use std::ops::Range;

use crate::error::Result;
use crate::estimators::Task;
use crate::model::{Query, Rng};
use crate::process::{Dynamics, EventList, EventState, Process, Sojourn, Traps, Watch, is_by};

/// The probes: the goal or the measured value, and the taboo.
const VALUE: usize = 0;
const TABOO: usize = 1;

/// What a path is followed for.
#[derive(Clone)]
pub(in crate::estimators) struct Errand {
    pub times: Vec<f64>,
    seeks_goal: bool,
    most_firings: u64,
}

impl Errand {
    pub fn of(task: &Task) -> Self {
        let seeks_goal = matches!(task.query(), Query::Reach { .. });
        Self { times: task.times(), seeks_goal, most_firings: task.max_firings() }
    }
}

/// What a path reports, each with the time at which it happens.
pub(in crate::estimators) enum Event {
    /// It has started, or a transition has fired.
    Moved,
    /// Its value at these of the errand's times. Each time is reported once.
    Scored(Range<usize>, f64),
    /// It is given up after too many firings, and will be scored 0.
    Cut,
}

pub(in crate::estimators) struct Follower<'a> {
    pub process: EventList<'a>,
    errand: &'a Errand,
    traps: Traps<'a>,
}

impl<'a> Follower<'a> {
    /// `dynamics` is a plain net with the query's terms as its probes.
    pub fn new(dynamics: &'a Dynamics, errand: &'a Errand) -> Self {
        let process = dynamics.event_list().expect("an unfolded net is plain");
        Self { process, errand, traps: Traps::new(dynamics.chain(), VALUE, TABOO) }
    }

    /// Makes the next paths independent of those before.
    pub fn begin_batch(&mut self) {
        self.traps.forget();
    }

    /// Returns the number of firings. Times before the state's own get the value 0.
    pub fn follow(
        &mut self,
        state: &mut EventState,
        rng: &mut Rng,
        watch: &Watch,
        mut report: impl FnMut(f64, Event) -> Result<()>,
    ) -> Result<u64> {
        let (times, mut time) = (&self.errand.times, self.process.time(state));
        let passed = |time: f64| times.partition_point(|&bound| !is_by(time, bound));
        let (mut point, mut firings) = (if self.errand.seeks_goal { times.len() - 1 } else { passed(time) }, 0);
        let mut checkpoint = self.errand.most_firings.min(if self.traps.any_known() { 16 } else { 4096 });
        report(time, Event::Moved)?;
        if !self.errand.seeks_goal {
            report(time, Event::Scored(0..point, 0.0))?;
        }
        while point < times.len() && !(self.errand.seeks_goal && self.process.observe(state, VALUE) != 0.0) {
            watch.spend(2)?;
            let fired = self.process.step(state, times[point], Sojourn::Sampled, rng)?.fired.is_some();
            (time, firings) = (self.process.time(state), firings + u64::from(fired));
            match (fired, self.errand.seeks_goal) {
                (true, _) => report(time, Event::Moved)?,
                (false, true) => break,
                (false, false) => {
                    report(time, Event::Scored(point..point + 1, self.process.observe(state, VALUE)))?;
                    point += 1;
                }
            }
            if !self.errand.seeks_goal || self.process.observe(state, VALUE) != 0.0 {
                continue;
            }
            if self.process.observe(state, TABOO) != 0.0 {
                break;
            }
            if firings >= checkpoint {
                if self.traps.is_hopeless(state.tokens(), (firings / 512).min(1 << 18) as usize, watch)? {
                    break;
                }
                if firings >= self.errand.most_firings {
                    report(time, Event::Cut)?;
                    break;
                }
                checkpoint = checkpoint.saturating_mul(4).min(self.errand.most_firings);
            }
        }
        if self.errand.seeks_goal {
            let first_hit = if self.process.observe(state, VALUE) != 0.0 { passed(time) } else { times.len() };
            report(time, Event::Scored(0..first_hit, 0.0))?;
            report(time, Event::Scored(first_hit..times.len(), 1.0))?;
        }
        Ok(firings)
    }
}
