//! A C simulator as a [`ForeignModel`].

use std::cell::Cell;
use std::sync::Arc;

use libc::c_void;

use super::callbacks::{User, failed};
use super::types::{rn_redraw_fn, rn_signal_fn};
use crate::error::{Result, bail};
use crate::formats::spn;
use crate::model::{
    BinaryOp, DelayExpr, ForeignEvent, ForeignModel, ForeignState, Model, Net, PlaceDecl, Query, Reward, Rng, Signal,
    Term, TransitionDecl, UnaryOp,
};
use crate::run::Measure;

/// The signals by name, in the order of `Functions::signals`.
pub(super) const SIGNALS: [(&str, Signal); 4] =
    [("goal", Signal::Goal), ("taboo", Signal::Taboo), ("reward", Signal::Reward), ("importance", Signal::Importance)];

/// What the caller has registered. The caller vouches for each function, on the states that the functions make.
#[derive(Clone, Debug)]
pub(super) struct Functions {
    pub create: unsafe extern "C" fn(*mut c_void) -> *mut c_void,
    pub copy: unsafe extern "C" fn(*const c_void, *mut c_void) -> *mut c_void,
    pub destroy: unsafe extern "C" fn(*mut c_void, *mut c_void),
    pub step: unsafe extern "C" fn(*mut c_void, *mut f64, *mut c_void) -> f64,
    pub redraw: rn_redraw_fn,
    pub signals: [rn_signal_fn; SIGNALS.len()],
    pub user: Arc<User>,
}

impl Functions {
    fn signal(&self, signal: Signal) -> (&'static str, rn_signal_fn) {
        let index = SIGNALS.iter().position(|(_, known)| *known == signal).expect("all signals are listed");
        (SIGNALS[index].0, self.signals[index])
    }
}

thread_local! {
    /// The stream of the path whose `create`, `step` or `redraw` runs on this thread.
    static STREAM: Cell<Option<Rng>> = const { Cell::new(None) };
}

fn lending<T>(rng: &mut Rng, work: impl FnOnce() -> T) -> T {
    let outer = STREAM.replace(Some(rng.clone()));
    let value = work();
    *rng = STREAM.replace(outer).expect("each draw puts the stream back");
    value
}

pub(super) fn draw<T>(sample: impl FnOnce(&mut Rng) -> T) -> Result<T> {
    let Some(mut rng) = STREAM.take() else {
        bail!(Argument, "random numbers can only be drawn inside a simulator's `create`, `step` or `redraw`");
    };
    let value = sample(&mut rng);
    STREAM.set(Some(rng));
    Ok(value)
}

#[derive(Debug)]
pub(super) struct Simulator(Arc<Functions>);

impl Simulator {
    pub fn new(functions: Functions) -> Self {
        Self(Arc::new(functions))
    }

    /// Reads the text against a net with a place for each signal, and then puts the signals in for the places.
    pub fn measure(self, text: &str) -> Result<Measure> {
        let mut names = Net::default();
        for (name, _) in SIGNALS {
            names.add_place(PlaceDecl::new(name))?;
        }
        names.add_transition(TransitionDecl::new("impulse", DelayExpr::Immediate))?;
        let mut measure = Measure::new(Arc::new(Model::bind(Arc::new(names))?), &spn::parse_measure(text)?)?;
        for query in &mut measure.question.queries {
            match query {
                Query::Reach { goal, taboo, .. } => (*goal, *taboo) = (self.condition(goal)?, self.condition(taboo)?),
                Query::MeanTime { goal } | Query::Quantile { goal, .. } => *goal = self.condition(goal)?,
                Query::Transient { value, .. } => *value = self.value(value)?,
                Query::Accumulated { reward, .. } | Query::Steady { reward } => self.adopt(reward)?,
                _ => bail!(Unsupported, "`frequency`, `from:` and `until:` need a net, and not a simulator"),
            }
        }
        let importance = self.provides(Signal::Importance).then_some(Term::Signal(Signal::Importance));
        measure.model = Arc::new(Model { importance, foreign: Some(Arc::new(self)), ..Model::default() });
        Ok(measure)
    }

    fn value(&self, term: &Term) -> Result<Term> {
        match term {
            Term::Constant(_) => Ok(term.clone()),
            Term::Unary(UnaryOp::Not, operand) => Ok(Term::unary(UnaryOp::Not, self.condition(operand)?)),
            // This is what becomes of `1 - steady(goal)`.
            Term::Chain(first, rest)
                if **first == Term::TRUE && matches!(rest[..], [(BinaryOp::Subtract, Term::Place(_))]) =>
            {
                let signal = self.value(&rest[0].1)?;
                Ok(if signal.is_boolean() {
                    Term::unary(UnaryOp::Not, signal)
                } else {
                    Term::TRUE.binary(BinaryOp::Subtract, signal)
                })
            }
            &Term::Place(index) => match SIGNALS[index as usize] {
                (_, signal) if self.provides(signal) => Ok(Term::Signal(signal)),
                (name, _) => bail!(Model, "the measure needs the signal `{name}`, which the simulator was not given"),
            },
            _ => bail!(Model, "a simulator's signal must stand alone, as in `steady(goal)`; compute in its function"),
        }
    }

    fn condition(&self, term: &Term) -> Result<Term> {
        let is_truth_of = |place: &Term| place.clone().truth() == *term;
        let value =
            self.value(&(0..SIGNALS.len() as u32).map(Term::Place).find(is_truth_of).unwrap_or(term.clone()))?;
        if !value.is_boolean() {
            bail!(Model, "only a simulator's `goal` and `taboo` are conditions");
        }
        Ok(value)
    }

    fn adopt(&self, reward: &mut Reward) -> Result<()> {
        reward.rate = self.value(&reward.rate)?;
        // The simulator's impulses stand in for this term. It must not promise a sign that they may lack.
        let earned = Term::Signal(Signal::Reward);
        if reward.rate == earned || !reward.impulses.is_empty() {
            reward.impulses = vec![(0, earned)];
        } else if reward.rate.contains(|part| *part == earned) {
            reward.impulses = vec![(0, Term::unary(UnaryOp::Negate, earned))];
        }
        Ok(())
    }
}

impl ForeignModel for Simulator {
    fn create(&self, rng: &mut Rng) -> Result<Box<dyn ForeignState>> {
        // SAFETY: the caller vouches for the function.
        State::adopt(&self.0, "create", lending(rng, || self.0.user.call(|user| unsafe { (self.0.create)(user) })))
    }

    fn provides(&self, signal: Signal) -> bool {
        self.0.signal(signal).1.is_some()
    }

    fn redraws(&self) -> bool {
        self.0.redraw.is_some()
    }

    fn thread_safe(&self) -> bool {
        self.0.user.is_thread_safe()
    }
}

/// Owns one of the caller's states, which is alive until this is dropped.
struct State {
    functions: Arc<Functions>,
    pointer: *mut c_void,
}

impl State {
    fn adopt(functions: &Arc<Functions>, maker: &str, pointer: *mut c_void) -> Result<Box<dyn ForeignState>> {
        if pointer.is_null() {
            return Err(failed(&format!("the simulator's `{maker}` returned a null pointer")));
        }
        Ok(Box::new(Self { functions: functions.clone(), pointer }))
    }
}

impl ForeignState for State {
    fn duplicate(&self) -> Result<Box<dyn ForeignState>> {
        let Functions { copy, user, .. } = &*self.functions;
        // SAFETY: the caller vouches for the function, and the state is alive.
        Self::adopt(&self.functions, "copy", user.call(|user| unsafe { copy(self.pointer, user) }))
    }

    fn step(&mut self, rng: &mut Rng) -> Result<ForeignEvent> {
        let (Functions { step, user, .. }, mut impulse) = (&*self.functions, 0.0);
        // SAFETY: the caller vouches for the function, and the state and the impulse outlive the call.
        let elapsed = lending(rng, || user.call(|user| unsafe { step(self.pointer, &raw mut impulse, user) }));
        if !impulse.is_finite() {
            return Err(failed(&format!("the simulator's `step` gave the impulse {impulse}")));
        }
        Ok(ForeignEvent { elapsed, impulse })
    }

    fn redraw(&mut self, rng: &mut Rng) -> Result<()> {
        let Functions { redraw: Some(redraw), user, .. } = &*self.functions else { return Ok(()) };
        // SAFETY: the caller vouches for the function, and the state is alive.
        match lending(rng, || user.call(|user| unsafe { redraw(self.pointer, user) })) {
            0 => Ok(()),
            status => Err(failed(&format!("the simulator's `redraw` returned {status}"))),
        }
    }

    fn signal(&self, signal: Signal) -> Result<f64> {
        let (name, function) = self.functions.signal(signal);
        let Some(function) = function else { bail!(Model, "the simulator was not given the signal `{name}`") };
        // SAFETY: the caller vouches for the function, and the state is alive.
        match self.functions.user.call(|user| unsafe { function(self.pointer, user) }) {
            value if value.is_nan() => Err(failed(&format!("the simulator's signal `{name}` returned NaN"))),
            value => Ok(value),
        }
    }
}

impl Drop for State {
    fn drop(&mut self) {
        let Functions { destroy, user, .. } = &*self.functions;
        // SAFETY: the caller vouches for the function, and nothing uses the state after this.
        user.call(|user| unsafe { destroy(self.pointer, user) });
    }
}
