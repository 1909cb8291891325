//! A net that its host advances.

#[cfg(test)]
mod tests;

use std::sync::Arc;

use crate::error::{Error, Result, bail, fault};
use crate::estimators::stream;
use crate::model::{Expr, FieldType, Model, Place, Rng, Term, limits};
use crate::process::coloured::{ColouredEventList, ColouredNet, ColouredState};
use crate::process::{Dynamics, EventList, EventState, Probes, Process, Program, Sojourn, is_by};

/// A compiled net and a state of it.
#[derive(Clone)]
enum Path {
    Plain(Arc<Dynamics>, EventState),
    Coloured(Arc<ColouredNet>, ColouredState),
}

fn event_list(dynamics: &Dynamics) -> EventList<'_> {
    dynamics.event_list().expect("the model is a plain net")
}

/// How many transitions fired, and the last of them.
type Fired = (u64, Option<u32>);

fn run<P: Process>(mut process: P, state: &mut P::State, until: f64, most: u64, rng: &mut Rng) -> Result<Fired> {
    let (mut firings, mut last) = (0, None);
    while firings < most
        && let Some(transition) = process.step(state, until, Sojourn::Sampled, rng)?.fired
    {
        (firings, last) = (firings + 1, Some(transition));
    }
    Ok((firings, last))
}

impl Path {
    /// Fires up to `most` transitions by the time `until`.
    fn run(&mut self, until: f64, most: u64, rng: &mut Rng) -> Result<Fired> {
        match self {
            Self::Plain(dynamics, state) => run(event_list(dynamics), state, until, most, rng),
            Self::Coloured(net, state) => run(ColouredEventList::new(net), state, until, most, rng),
        }
    }

    fn set_counts(&mut self, counts: &[i32], rng: &mut Rng) -> Result<()> {
        match self {
            Self::Plain(dynamics, state) => event_list(dynamics).set_marking(state, counts, rng),
            Self::Coloured(net, state) => ColouredEventList::new(net).set_counts(state, counts, rng),
        }
    }

    /// Like `clone_from`, but it reuses the state's memory.
    fn copy(&mut self, other: &Self) {
        match (self, other) {
            (Self::Plain(_, state), Self::Plain(_, from)) => state.clone_from(from),
            (Self::Coloured(_, state), Self::Coloured(_, from)) => state.clone_from(from),
            (this, _) => *this = other.clone(),
        }
    }
}

/// One path of a net. Reading it draws no random number, and a call that fails changes nothing.
///
/// A clone has the same timers and generator, and so the same future until one of the two is reseeded.
#[derive(Clone)]
pub(crate) struct Stepper {
    path: Path,
    /// Where a change is made before it is known to succeed.
    draft: Path,
    rng: Rng,
}

impl Stepper {
    /// The net in its initial marking at time 0. Immediate transitions have not fired yet.
    pub fn new(model: &Arc<Model>, seed: u64) -> Result<Self> {
        let mut rng = stream(seed, 0);
        let path = if model.foreign.is_some() {
            bail!(Unsupported, "a stepper needs a net, but this is a foreign simulator");
        } else if model.is_coloured() {
            let net = Arc::new(ColouredNet::new(model.clone(), &Probes::default())?);
            let state = ColouredEventList::new(&net).start(&mut rng)?;
            Path::Coloured(net, state)
        } else {
            let dynamics = Arc::new(Dynamics::new(model, Probes::default())?);
            let state = event_list(&dynamics).start(&mut rng)?;
            Path::Plain(dynamics, state)
        };
        Ok(Self { draft: path.clone(), path, rng })
    }

    pub fn model(&self) -> &Arc<Model> {
        match &self.path {
            Path::Plain(dynamics, _) => dynamics.model(),
            Path::Coloured(net, _) => net.model(),
        }
    }

    fn change<T>(&mut self, work: impl FnOnce(&mut Path, &mut Rng) -> Result<T>) -> Result<T> {
        let mut rng = self.rng.clone();
        self.draft.copy(&self.path);
        let outcome = work(&mut self.draft, &mut rng)?;
        std::mem::swap(&mut self.path, &mut self.draft);
        self.rng = rng;
        Ok(outcome)
    }

    fn check_not_past(&self, time: f64) -> Result<()> {
        if !is_by(self.time(), time) {
            bail!(Argument, "the stepper is at time {}, so it cannot advance to {time}", self.time());
        }
        Ok(())
    }

    /// Fires the next transition and returns it, if it comes by the time `until`, inclusive. Otherwise the clock
    /// moves to `until`; where that is infinite the marking is dead, and the clock stays.
    pub fn step(&mut self, until: f64) -> Result<Option<u32>> {
        self.check_not_past(until)?;
        Ok(self.change(|path, rng| path.run(until, 1, rng))?.1)
    }

    /// Fires all that is due by a finite time, inclusive, moves the clock there, and returns the number of firings.
    pub fn advance(&mut self, time: f64) -> Result<u64> {
        if !time.is_finite() {
            bail!(Argument, "the time to advance to must be finite, but it is {time}");
        }
        self.check_not_past(time)?;
        Ok(self.change(|path, rng| path.run(time, u64::MAX, rng))?.0)
    }

    pub fn time(&self) -> f64 {
        match &self.path {
            Path::Plain(dynamics, state) => event_list(dynamics).time(state),
            Path::Coloured(_, state) => state.time(),
        }
    }

    /// The token count of each place.
    pub fn marking(&self) -> &[i32] {
        match &self.path {
            Path::Plain(_, state) => state.tokens(),
            Path::Coloured(net, state) => state.counts(net),
        }
    }

    pub fn value(&self, expr: &Expr) -> Result<f64> {
        self.evaluate(&self.model().term(expr)?)
    }

    /// Like `value`, for a term that was resolved against this model.
    pub fn evaluate(&self, term: &Term) -> Result<f64> {
        match &self.path {
            Path::Plain(_, state) => Program::new(term).eval(state.tokens()),
            Path::Coloured(net, state) => state.evaluate(net, term),
        }
    }

    /// Whether `enabled(T)` holds. Priorities play no part in that.
    pub fn is_enabled(&self, transition: u32) -> Result<bool> {
        let transitions = &self.model().transitions;
        let Some(found) = transitions.get(transition as usize) else {
            bail!(Argument, "there is no transition {transition}; the net has {}", transitions.len());
        };
        match &self.path {
            Path::Plain(..) => Ok(self.evaluate(&found.enabling())? != 0.0),
            Path::Coloured(net, state) => Ok(state.is_enabled(net, transition)),
        }
    }

    /// The distinct tokens of a coloured place in rising order, each as its number of copies and its fields in the
    /// order of the type. A string is its index in `Model::strings`.
    pub fn tokens(&self, place: u32) -> Result<Vec<(i32, Vec<f64>)>> {
        match (&self.path, self.place(place)?) {
            (Path::Coloured(net, state), Place { colour: Some(_), .. }) => Ok(state.tokens(net, place)),
            (_, plain) => Err(no_fields(plain)),
        }
    }

    fn place(&self, place: u32) -> Result<&Place> {
        let places = &self.model().places;
        let missing = || fault!(Argument, "there is no place {place}; the net has {}", places.len());
        places.get(place as usize).ok_or_else(missing)
    }

    /// The numbers that keep a coloured queue in order are the library's.
    fn require_no_queue(&self) -> Result<()> {
        if self.model().types.len() > self.model().source.types.len() {
            bail!(Unsupported, "the marking of a net cannot be set where a place with coloured tokens has an `order`");
        }
        Ok(())
    }

    /// Sets all token counts; those of coloured places must stay as they are. Timers that stay enabled keep running.
    pub fn set_marking(&mut self, marking: &[i32]) -> Result<()> {
        self.require_no_queue()?;
        let places = &self.model().places;
        if marking.len() != places.len() {
            bail!(Argument, "the marking has {} numbers, but the net has {} places", marking.len(), places.len());
        }
        for ((place, &count), &now) in places.iter().zip(marking).zip(self.marking()) {
            check_count(place, i64::from(count))?;
            if place.colour.is_some() && count != now {
                bail!(Argument, "the place `{}` is coloured, so a count cannot change its {now} tokens", place.name);
            }
        }
        self.change(|path, rng| path.set_counts(marking, rng))
    }

    /// Replaces the tokens of a coloured place, given as `tokens` returns them but in any order.
    pub fn set_tokens(&mut self, place: u32, tokens: &[(i32, Vec<f64>)]) -> Result<()> {
        self.require_no_queue()?;
        let (model, declared) = (self.model(), self.place(place)?);
        let colour = &model.types[declared.colour.ok_or_else(|| no_fields(declared))?];
        for (copies, values) in tokens {
            check_count(declared, i64::from(*copies))?;
            if values.len() != colour.fields.len() {
                bail!(Argument, "the type `{}` has {} fields, not {}", colour.name, colour.fields.len(), values.len());
            }
            for ((name, kind), &value) in colour.fields.iter().zip(values) {
                if !kind.admits(value)
                    || *kind == FieldType::Text && !(0.0..model.strings.len() as f64).contains(&value)
                {
                    bail!(Argument, "the field `{name}` is of the type {}, and cannot be {value}", kind.name());
                }
            }
        }
        check_count(declared, tokens.iter().map(|(copies, _)| i64::from(*copies)).sum())?;
        self.change(|path, rng| match path {
            Path::Coloured(net, state) => ColouredEventList::new(net).set_tokens(state, place, tokens, rng),
            Path::Plain(..) => unreachable!("a net with a coloured place is coloured"),
        })
    }

    /// Starts another stream of random numbers. Running timers of general delays are kept.
    pub fn reseed(&mut self, seed: u64) -> Result<()> {
        let marking = self.marking().to_vec();
        self.change(|path, rng| {
            *rng = stream(seed, 0);
            // This forgets an exponential delay that was drawn ahead, which clones would otherwise share.
            path.set_counts(&marking, rng)
        })
    }
}

fn no_fields(place: &Place) -> Error {
    fault!(Argument, "the place `{}` is plain, so its tokens have no fields", place.name)
}

fn check_count(place: &Place, count: i64) -> Result<()> {
    let most = place.capacity.unwrap_or(limits::TOKENS);
    if !(0..=i64::from(most)).contains(&count) {
        bail!(Argument, "the place `{}` holds from 0 to {most} tokens, not {count}", place.name);
    }
    Ok(())
}
