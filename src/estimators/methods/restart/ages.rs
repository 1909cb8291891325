//! An importance that sees the timers' ages and the time that is left, by the correction that `guided` learns.

use smallvec::SmallVec;

use crate::error::Result;
use crate::estimators::importance::ages::{Correction, Ladder, Mark, Role};
use crate::model::{Delay, Law, Model};
use crate::process::Process;

/// What is seen of a state.
pub(super) struct Sight {
    /// By transition: the knots of its law, if that is random and the same in all markings; and its role, once known.
    ladders: Vec<Option<Ladder>>,
    pub roles: Vec<Option<Role>>,
    horizon: f64,
}

impl Sight {
    pub fn new(model: &Model, horizon: f64) -> Self {
        let ladder = |delay: &Delay| match delay {
            Delay::General(law) if !law.has_atoms() => Some(Ladder::of(law)),
            _ => None,
        };
        let ladders = model.transitions.iter().map(|own| ladder(&own.delay)).collect();
        Self { ladders, roles: vec![None; model.transitions.len()], horizon }
    }

    pub fn marks<P: Process>(&self, process: &P, state: &P::State) -> Result<SmallVec<[Mark; 32]>> {
        let mut marks = SmallVec::new();
        process.each_timer(state, |transition, law, age, left| {
            match (self.roles[transition as usize], &self.ladders[transition as usize], law) {
                (Some(role), Some(ladder), _) => marks.push(ladder.mark(role, 1.0, age)),
                (Some(role), _, Law::Fixed(_)) => marks.push(Mark::of_known(role, 1.0, age, left)),
                _ => {}
            }
        })?;
        marks.extend(self.horizon.is_finite().then(|| Mark::of_time_left(1.0 - process.time(state) / self.horizon)));
        Ok(marks)
    }
}

pub(super) struct Ages {
    pub sight: Sight,
    pub correction: Correction,
}

impl Ages {
    /// From the marking's importance. Both are logarithms to the base 2 of what a path can expect.
    #[inline(never)]
    pub fn importance<P: Process>(&self, process: &P, state: &P::State, of_marking: f64) -> f64 {
        // A faulty law has stopped the path before it gets here.
        let marks = self.sight.marks(process, state).unwrap_or_default();
        (4.0 * (of_marking + self.correction.factor(of_marking.exp2(), &marks).log2())).round() / 4.0
    }
}
