//! A net that its host advances.

use std::sync::Arc;

use crate::error::{Result, bail};
use crate::estimators::stream;
use crate::model::{Expr, Model, Place, Rng, Term};
use crate::process::{Dynamics, EventList, EventState, Probes, Process, Program, Sojourn};

/// One path of a net. Reading it draws no random number, and a call that fails changes nothing.
///
/// A clone has the same timers and generator, and so the same future until one of the two is reseeded.
#[derive(Clone)]
pub(crate) struct Stepper {
    dynamics: Arc<Dynamics>,
    state: EventState,
    /// Where a change is made before it is known to succeed.
    draft: EventState,
    rng: Rng,
}

fn event_list(dynamics: &Dynamics) -> EventList<'_> {
    dynamics.event_list().expect("the model is a plain net")
}

impl Stepper {
    /// The net in its initial marking at time 0. Immediate transitions have not fired yet.
    pub fn new(model: &Arc<Model>, seed: u64) -> Result<Self> {
        if model.foreign.is_some() || model.is_coloured() {
            bail!(Unsupported, "only a plain net can be stepped");
        }
        let (dynamics, mut rng) = (Arc::new(Dynamics::new(model, Probes::default())?), stream(seed, 0));
        let state = event_list(&dynamics).start(&mut rng)?;
        Ok(Self { dynamics, draft: state.clone(), state, rng })
    }

    pub fn model(&self) -> &Arc<Model> {
        self.dynamics.model()
    }

    fn change<T>(&mut self, work: impl FnOnce(&mut EventList, &mut EventState, &mut Rng) -> Result<T>) -> Result<T> {
        let mut rng = self.rng.clone();
        self.draft.clone_from(&self.state);
        let outcome = work(&mut event_list(&self.dynamics), &mut self.draft, &mut rng)?;
        std::mem::swap(&mut self.state, &mut self.draft);
        self.rng = rng;
        Ok(outcome)
    }

    fn check_not_past(&self, time: f64) -> Result<()> {
        if !crate::process::is_by(self.time(), time) {
            bail!(Argument, "the stepper is at time {}, so it cannot advance to {time}", self.time());
        }
        Ok(())
    }

    /// Fires the next transition and returns it, if it comes by the time `until`, inclusive. Otherwise the clock
    /// moves to `until`; where that is infinite the marking is dead, and the clock stays.
    pub fn step(&mut self, until: f64) -> Result<Option<u32>> {
        self.check_not_past(until)?;
        self.change(|process, state, rng| Ok(process.step(state, until, Sojourn::Sampled, rng)?.fired))
    }

    /// Fires all that is due by a finite time, inclusive, moves the clock there, and returns the number of firings.
    pub fn advance(&mut self, time: f64) -> Result<u64> {
        if !time.is_finite() {
            bail!(Argument, "the time to advance to must be finite, but it is {time}");
        }
        self.check_not_past(time)?;
        self.change(|process, state, rng| {
            let mut firings = 0;
            while process.step(state, time, Sojourn::Sampled, rng)?.fired.is_some() {
                firings += 1;
            }
            Ok(firings)
        })
    }

    pub fn time(&self) -> f64 {
        event_list(&self.dynamics).time(&self.state)
    }

    /// The token count of each place.
    pub fn marking(&self) -> &[i32] {
        self.state.tokens()
    }

    pub fn value(&self, expr: &Expr) -> Result<f64> {
        self.evaluate(&self.model().term(expr)?)
    }

    /// Like `value`, for a term that was resolved against this model.
    pub fn evaluate(&self, term: &Term) -> Result<f64> {
        Program::new(term).eval(self.marking())
    }

    /// Whether `enabled(T)` holds. Priorities play no part in that.
    pub fn is_enabled(&self, transition: u32) -> Result<bool> {
        let transitions = &self.model().transitions;
        let Some(found) = transitions.get(transition as usize) else {
            bail!(Argument, "there is no transition {transition}; the net has {}", transitions.len());
        };
        Ok(self.evaluate(&found.enabling())? != 0.0)
    }

    /// The distinct tokens of a coloured place in rising order, each as its number of copies and its fields in the
    /// order of the type. A string is its index in `Model::strings`.
    pub fn tokens(&self, place: u32) -> Result<Vec<(i32, Vec<f64>)>> {
        Ok(self.coloured_place(place)?.tokens.clone())
    }

    fn coloured_place(&self, place: u32) -> Result<&Place> {
        let places = &self.model().places;
        match places.get(place as usize) {
            None => bail!(Argument, "there is no place {place}; the net has {}", places.len()),
            Some(Place { name, colour: None, .. }) => {
                bail!(Argument, "the tokens of the place `{name}` have no fields")
            }
            Some(place) => Ok(place),
        }
    }

    /// Sets all token counts; those of coloured places must stay as they are. Timers that stay enabled keep running.
    pub fn set_marking(&mut self, marking: &[i32]) -> Result<()> {
        let places = &self.model().places;
        if marking.len() != places.len() {
            bail!(Argument, "the marking has {} numbers, but the net has {} places", marking.len(), places.len());
        }
        places.iter().zip(marking).try_for_each(|(place, &count)| check_count(place, i64::from(count)))?;
        self.change(|process, state, rng| process.set_marking(state, marking, rng))
    }

    /// Starts another stream of random numbers. Running timers of general delays are kept.
    pub fn reseed(&mut self, seed: u64) -> Result<()> {
        let marking = self.marking().to_vec();
        self.change(|process, state, rng| {
            *rng = stream(seed, 0);
            // This forgets an exponential delay that was drawn ahead, which clones would otherwise share.
            process.set_marking(state, &marking, rng)
        })
    }
}

fn check_count(place: &Place, count: i64) -> Result<()> {
    let most = place.capacity.unwrap_or(crate::model::limits::TOKENS);
    if !(0..=i64::from(most)).contains(&count) {
        bail!(Argument, "the place `{}` holds from 0 to {most} tokens, not {count}", place.name);
    }
    Ok(())
}
