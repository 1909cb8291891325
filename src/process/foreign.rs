//! A user's simulator as a process.

use smallvec::SmallVec;

use super::{Probes, Process, Sojourn, Step};
use crate::error::{Error, Result, bail};
use crate::model::{ForeignModel, ForeignState, Rng, Term};

pub(crate) struct Foreign<'a> {
    model: &'a dyn ForeignModel,
    probes: &'a Probes,
    paid: f64,
    /// That of a redraw, which the next step reports.
    failure: Option<Error>,
}

pub(crate) struct Trajectory {
    state: Box<dyn ForeignState>,
    time: f64,
    values: SmallVec<[f64; 4]>,
    /// The time and impulse of a step that the simulator has taken, but that lies beyond `time`.
    ahead: Option<(f64, f64)>,
}

impl<'a> Foreign<'a> {
    /// The probes read only signals. A set of impulses that is not empty gets the simulator's, negated if its term is.
    pub(super) fn new(model: &'a dyn ForeignModel, probes: &'a Probes) -> Self {
        Self { model, probes, paid: 0.0, failure: None }
    }

    fn score(&self, trajectory: &mut Trajectory) -> Result<()> {
        trajectory.values.clear();
        for probe in &self.probes.values {
            trajectory.values.push(probe.of_foreign(&*trajectory.state)?);
        }
        Ok(())
    }
}

impl Process for Foreign<'_> {
    type State = Trajectory;

    fn start(&mut self, rng: &mut Rng) -> Result<Trajectory> {
        let mut trajectory =
            Trajectory { state: self.model.create(rng)?, time: 0.0, values: SmallVec::new(), ahead: None };
        self.score(&mut trajectory)?;
        Ok(trajectory)
    }

    fn duplicate(&mut self, from: &Trajectory) -> Result<Trajectory> {
        Ok(Trajectory { state: from.state.duplicate()?, values: from.values.clone(), ..*from })
    }

    fn redraw_timers(&mut self, trajectory: &mut Trajectory, rng: &mut Rng) -> u64 {
        if let Err(error) = trajectory.state.redraw(rng) {
            self.failure = Some(error);
        }
        self.model.redraws().into()
    }

    fn step(&mut self, trajectory: &mut Trajectory, until: f64, _: Sojourn, rng: &mut Rng) -> Result<Step> {
        self.failure.take().map_or(Ok(()), Err)?;
        let (due, impulse) = match trajectory.ahead.take() {
            Some(ahead) => ahead,
            None => {
                let event = trajectory.state.step(rng)?;
                if event.elapsed.is_nan() || event.elapsed < 0.0 {
                    bail!(Callback, "the simulator's step took the time {}", event.elapsed);
                }
                (trajectory.time + event.elapsed, event.impulse)
            }
        };
        let elapsed = due.min(until) - trajectory.time;
        if due > until || due.is_infinite() {
            trajectory.ahead = Some((due, impulse));
            if until.is_finite() {
                trajectory.time = until;
            }
            return Ok(Step { elapsed, fired: None });
        }
        (trajectory.time, self.paid) = (due, impulse);
        self.score(trajectory)?;
        Ok(Step { elapsed, fired: Some(0) })
    }

    fn time(&self, trajectory: &Trajectory) -> f64 {
        trajectory.time
    }

    fn observe(&self, trajectory: &Trajectory, probe: usize) -> f64 {
        trajectory.values[probe]
    }

    fn impulse(&self, reward: usize) -> f64 {
        match self.probes.impulses[reward].first() {
            None => 0.0,
            Some((_, Term::Unary(op, _))) => op.apply(self.paid),
            Some(_) => self.paid,
        }
    }

    fn marking(&self, _: &Trajectory, out: &mut Vec<i32>) {
        out.clear();
    }
}
