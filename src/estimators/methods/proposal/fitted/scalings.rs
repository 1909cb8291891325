//! A mixture of nets, in each of which some transitions' hazards are multiplied by constant factors.
//!
//! A factor `f` makes a path `f^firings · exp(-(f - 1) · hazard)` times as likely, whatever the transition's law.

use serde_json::{Map, Value, json};

use crate::model::{Delay, Model, Rng, Transition};
use crate::process::{Footprint, uniform};

/// Whether its delay has a hazard rate.
pub(super) fn is_scalable(transition: &Transition) -> bool {
    match &transition.delay {
        Delay::Immediate => false,
        Delay::Exponential(_) => true,
        Delay::General(law) => !law.has_atoms(),
        Delay::Dependent(kind, _) => !kind.may_have_atoms(),
    }
}

#[derive(Clone)]
pub(super) struct Scaling {
    pub share: f64,
    /// The transitions whose factor is not 1, each with that and its logarithm.
    factors: Vec<(usize, f64, f64)>,
}

impl Scaling {
    pub fn new(share: f64, factors: impl IntoIterator<Item = (usize, f64)>) -> Self {
        let factors = factors.into_iter().filter(|&(_, factor)| factor != 1.0 && factor.is_normal());
        Self { share, factors: factors.map(|(transition, factor)| (transition, factor, factor.ln())).collect() }
    }

    /// The logarithm of its share times how much likelier it makes the path.
    pub fn ln_lift(&self, Footprint { firings, hazards }: &Footprint) -> f64 {
        let lift =
            |&(own, factor, ln_factor): &(usize, f64, f64)| firings[own] * ln_factor - (factor - 1.0) * hazards[own];
        self.share.ln() + self.factors.iter().map(lift).sum::<f64>()
    }
}

/// Their shares add up to 1.
#[derive(Clone)]
pub(super) struct Scalings(pub Vec<Scaling>);

impl Scalings {
    /// The logarithm of a path's likelihood ratio.
    pub fn ln_weight(&self, path: &Footprint) -> f64 {
        let add = |sum: f64, own: f64| sum.max(own) + (-(sum - own).abs()).exp().ln_1p();
        -self.0.iter().map(|scaling| scaling.ln_lift(path)).reduce(add).unwrap_or(0.0)
    }

    /// What that costs, in the units of a watch.
    pub fn work(&self) -> u64 {
        self.0.iter().map(|scaling| 1 + scaling.factors.len() as u64 / 48).sum()
    }

    /// Overwrites `factors` with those of one net, by transition.
    pub fn draw(&self, model: &Model, factors: &mut Vec<f64>, rng: &mut Rng) {
        let mut left = uniform(rng);
        let is_drawn = |scaling: &&Scaling| {
            left -= scaling.share;
            left < 0.0
        };
        let scaling = self.0.iter().find(is_drawn).unwrap_or(&self.0[self.0.len() - 1]);
        factors.clear();
        factors.resize(model.transitions.len(), 1.0);
        scaling.factors.iter().for_each(|&(transition, factor, _)| factors[transition] = factor);
    }

    pub fn described(&self, model: &Model) -> Value {
        let named = |&(own, factor, _): &(usize, f64, f64)| (model.transitions[own].name.clone(), json!(factor));
        let net = |own: &Scaling| json!({"share": own.share, "factors": Map::from_iter(own.factors.iter().map(named))});
        self.0.iter().map(net).collect()
    }
}
