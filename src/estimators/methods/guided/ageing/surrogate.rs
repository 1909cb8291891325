//! The Markovian net that stands in for one with general delays, and lends it an importance over its markings.

use std::sync::Arc;

use super::super::first_guide::Learnt;
use super::super::guide::Guide;
use super::super::learn::learn;
use super::super::problem::Problem;
use super::log::Log;
use super::tuning::MOST_RATE_ERROR;
use crate::error::Result;
use crate::estimators::{Notes, Task};
use crate::model::{Delay, Law, Model, Query, Reward, Term};
use crate::process::{Dynamics, Watch};

/// The rate that each general timer has in the surrogate: how often it fires per unit of the time that it runs.
#[derive(Clone)]
pub(super) struct Rates(Vec<(usize, f64)>);

/// How much more seldom than its mean says a timer is taken to fire, where it cannot.
const NEVER: f64 = 1e-9;

impl Rates {
    /// As if no timer were ever stopped before the horizon.
    pub fn guess(dynamics: &Dynamics, horizon: f64) -> Self {
        let (model, initial) = (dynamics.model(), dynamics.model().initial_marking());
        let at_start = |term: &Term| {
            let counted =
                |part: &Term| if let Term::Place(place) = *part { Some(initial[place as usize]) } else { None };
            term.substitute(&mut |part| counted(part).map(|tokens| Term::Constant(tokens.into()))).constant()
        };
        let rate = |law: &Law| match (law.cumulative_hazard(horizon) / horizon, law.mean().recip()) {
            (0.0, usual) => usual * NEVER,
            (early, usual) => usual.min(early),
        };
        let mut rates: Vec<(usize, f64)> = Vec::new();
        for (index, transition) in model.transitions.iter().enumerate() {
            let rate = match &transition.delay {
                Delay::Immediate | Delay::Exponential(_) => continue,
                Delay::General(law) => Some(rate(law)),
                // It may read a token, or have no meaning in this marking. The pilots then find its rate.
                Delay::Dependent(kind, terms) => {
                    let values: Option<Vec<f64>> = terms.iter().map(at_start).collect();
                    values.and_then(|values| Law::new(*kind, &values).ok()).map(|law| rate(&law))
                }
            };
            rates.push((index, rate.filter(|rate| rate.is_normal()).unwrap_or(1.0)));
        }
        Self(rates)
    }

    /// The rates that a pilot shows, if some differ much from these.
    pub fn revised(&self, pilot: &Log, may_rule_out: bool) -> Option<Self> {
        let revise = |&(transition, rate): &(usize, f64)| {
            let shown = pilot.fired[transition] / pilot.running[transition];
            (
                transition,
                if shown.is_normal() { shown } else { rate * if shown == 0.0 && may_rule_out { NEVER } else { 1.0 } },
            )
        };
        let revised: Vec<_> = self.0.iter().map(revise).collect();
        // A timer that hardly fires in the time that it runs is as well described by any rate that says so.
        let matters = |(&(transition, old), &(_, new)): (&(usize, f64), &(usize, f64))| {
            (new / old).ln().abs() > MOST_RATE_ERROR.ln()
                && (pilot.fired[transition] > 0.0 || old * pilot.running[transition] > 0.0)
        };
        self.0.iter().zip(&revised).any(matters).then_some(Self(revised))
    }

    fn applied_to(&self, model: &Model) -> Model {
        let mut model = model.clone();
        for &(transition, rate) in &self.0 {
            model.transitions[transition].delay = Delay::Exponential(Term::Constant(rate));
        }
        for transition in &mut model.transitions {
            transition.resets.clear();
            transition.resume = false;
        }
        model.places.iter_mut().for_each(|place| place.order = None);
        model
    }
}

pub(super) struct Surrogate {
    pub problem: Problem,
    pub guide: Guide,
}

impl Surrogate {
    /// With `for_excursions`, a measure with a time bound gets the importance of its counterpart in the long run.
    pub fn learn(
        task: &Task,
        rates: &Rates,
        for_excursions: bool,
        memory: usize,
        watch: &Watch,
    ) -> Result<Learnt<Self>> {
        /// The pilots need go on only until the importance is good enough for this precision.
        const ROUGH: f64 = 0.1;
        let query = match task.query().clone() {
            query if !for_excursions => query,
            Query::Reach { goal, .. } => Query::MeanTime { goal },
            Query::Transient { value, .. } => Query::Steady { reward: Reward { rate: value, impulses: Vec::new() } },
            Query::Accumulated { reward, .. } => Query::Steady { reward },
            query => query,
        };
        let model = Arc::new(rates.applied_to(task.model));
        let own = Task { model: &model, queries: &[query], rel_error: Some(ROUGH), ..*task };
        let mut problem = Problem::standing_in(&own, task, watch)?;
        let learnt = learn(&mut problem, &own, memory, &mut Notes::default(), watch)?;
        Ok(learnt.split().map_or_else(|other| other, |guide| Learnt::Guide(Self { problem, guide })))
    }
}
