//! How each rate, weight, law and reward of a plain net moves with the logarithm of each parameter.
//!
//! A horizon or a fixed delay has no density, and so no score. But where the nudged net has all of them longer by one
//! factor, time is measured in a unit that is longer by that factor. They then stay, and all else moves.

use super::change::{Change, changes_structure};
use super::request::{Case, Effect, Why};
use crate::error::Result;
use crate::estimators::Task;
use crate::model::{BinaryOp, Delay, Law, Model, Objective, Payoff, Term, Transition};
use crate::process::{Program, Watch};

/// The derivatives of one number of the net, by the parameters that move it.
pub(super) type Slopes = Vec<(usize, Program)>;

/// A law under one parameter: nudged up and down, each with its unit of time.
pub(super) struct LawSlope {
    pub param: usize,
    sides: [(Law, f64); 2],
    step: f64,
}

impl LawSlope {
    fn of(&self, value: impl Fn(&Law, f64) -> f64) -> f64 {
        let [up, down] = self.sides.each_ref().map(|(law, unit)| value(law, *unit));
        // At the very end of a law's range, where rounding decides, there is no mass.
        Some((up - down) / (2.0 * self.step)).filter(|slope| slope.is_finite()).unwrap_or(0.0)
    }

    pub fn of_cumulative_hazard(&self, age: f64) -> f64 {
        self.of(|law, unit| law.cumulative_hazard(age * unit))
    }

    pub fn of_ln_hazard(&self, age: f64) -> f64 {
        self.of(|law, unit| law.ln_density(age * unit) + unit.ln() + law.cumulative_hazard(age * unit))
    }
}

#[derive(Default)]
pub(super) struct TransitionSlopes {
    /// Of one server.
    pub rate: Slopes,
    pub weight: Slopes,
    pub law: Vec<LawSlope>,
    pub impulse: Slopes,
}

pub(super) struct NetSlopes {
    pub transitions: Vec<TransitionSlopes>,
    pub reward: Slopes,
    /// By parameter. Only those that are scored have slopes.
    pub effects: Vec<Effect>,
}

/// What one parameter moves.
enum Moved {
    Rate(usize, Program),
    Weight(usize, Program),
    Law(usize, [(Law, f64); 2]),
    Impulse(usize, Program),
    Reward(Program),
}

impl NetSlopes {
    /// Without `meets_all_rewards`, the sampler shows no path that earns nothing, though it might if nudged.
    pub fn of(task: &Task, why: &Why, meets_all_rewards: bool, watch: &Watch) -> Result<Self> {
        let transitions = task.model.transitions.iter().map(|_| TransitionSlopes::default()).collect();
        let mut slopes = Self { transitions, reward: Vec::new(), effects: Vec::new() };
        for (param, asked) in why.params.iter().enumerate() {
            let (step, cases) = why.around(param, asked.step, &[1.0, -1.0], watch)?;
            let is_aligned = |(model, query): &Case| {
                changes_structure((task.model, task.queries), (model, std::slice::from_ref(query)), asked.value)
                    .is_none()
            };
            let moved = cases.iter().all(is_aligned).then(|| {
                let sides = [&cases[0], &cases[1]].map(|(model, query)| (&**model, query.objective()));
                let units = sides.map(|(model, objective)| unit_of_time(task, model, objective));
                Comparison { model: task.model, objective: task.objective(), sides, units, step }
                    .moved(meets_all_rewards)
            });
            let moved = moved.flatten();
            slopes.effects.push(match &moved {
                Some(moved) if moved.is_empty() => Effect::Nothing,
                Some(_) => Effect::Scored,
                None => Effect::Unscored,
            });
            for item in moved.into_iter().flatten() {
                match item {
                    Moved::Rate(index, slope) => slopes.transitions[index].rate.push((param, slope)),
                    Moved::Weight(index, slope) => slopes.transitions[index].weight.push((param, slope)),
                    Moved::Law(index, sides) => slopes.transitions[index].law.push(LawSlope { param, sides, step }),
                    Moved::Impulse(index, slope) => slopes.transitions[index].impulse.push((param, slope)),
                    Moved::Reward(slope) => slopes.reward.push((param, slope)),
                }
            }
        }
        Ok(slopes)
    }

    pub fn drop_scores(&mut self) {
        self.effects.iter_mut().filter(|own| **own == Effect::Scored).for_each(|own| *own = Effect::Unscored);
    }
}

/// How many times longer the nudged net's horizon is, or else its first fixed delay.
fn unit_of_time(task: &Task, nudged: &Model, objective: Objective) -> f64 {
    let fixed = |(own, other): (&Transition, &Transition)| match (&own.delay, &other.delay) {
        (Delay::General(Law::Fixed(own)), Delay::General(Law::Fixed(other))) => Some(other / own),
        _ => None,
    };
    let of_horizon = Some(objective.horizon / task.objective().horizon).filter(|ratio| ratio.is_finite());
    of_horizon.or_else(|| task.model.transitions.iter().zip(&nudged.transitions).find_map(fixed)).unwrap_or(1.0)
}

struct Comparison<'a> {
    model: &'a Model,
    objective: Objective<'a>,
    sides: [(&'a Model, Objective<'a>); 2],
    units: [f64; 2],
    step: f64,
}

impl Comparison<'_> {
    /// The derivative of a term that has this power of time, unless it is 0.
    fn slope(&self, terms: [&Term; 2], power: i32) -> Option<Program> {
        let factors = self.units.map(|unit| unit.powi(-power));
        let part = |side: usize| terms[side].clone().binary(BinaryOp::Multiply, Term::Constant(factors[side]));
        let moves = terms[0] != terms[1] || factors[0] != factors[1] && *terms[0] != Term::FALSE;
        moves.then(|| {
            let difference = part(0).binary(BinaryOp::Subtract, part(1));
            Program::new(&difference.binary(BinaryOp::Divide, Term::Constant(2.0 * self.step)))
        })
    }

    /// `None` where something moves that has no score.
    fn moved(&self, meets_all_rewards: bool) -> Option<Vec<Moved>> {
        let (change, mut moved) = (Change { model: self.model, is_whole: false }, Vec::new());
        let keeps_sign = |own: &Term, others: [&Term; 2]| others.iter().all(|other| change.keeps_sign(own, other));
        let general = self.model.transitions.iter().filter(|own| !own.is_markovian());
        let most_urgent_timer = general.map(|own| own.priority).max();
        for (index, own) in self.model.transitions.iter().enumerate() {
            let others = self.sides.map(|(model, _)| &model.transitions[index]);
            let weights = others.map(|other| &other.weight);
            if let Some(slope) = self.slope(weights, 0).filter(|_| !matches!(own.delay, Delay::Exponential(_))) {
                // The replay does not know which timers were due in a tie.
                let ties_with_timers = Some(own.priority) <= most_urgent_timer;
                (!ties_with_timers && keeps_sign(&own.weight, weights)).then_some(())?;
                moved.push(Moved::Weight(index, slope));
            }
            match (&own.delay, others.map(|other| &other.delay)) {
                (Delay::Exponential(rate), [Delay::Exponential(up), Delay::Exponential(down)]) => {
                    keeps_sign(rate, [up, down]).then_some(())?;
                    moved.extend(self.slope([up, down], -1).map(|slope| Moved::Rate(index, slope)));
                }
                (Delay::Immediate, _) => {}
                (delay, others) if others == [delay; 2] && self.units == [1.0; 2] => {}
                (Delay::General(law), [Delay::General(up), Delay::General(down)]) => {
                    let sides = [(up.clone(), self.units[0]), (down.clone(), self.units[1])];
                    sides.iter().all(|(other, unit)| keeps_support(law, other, *unit)).then_some(())?;
                    if !matches!(law, Law::Fixed(_)) {
                        (!law.has_atoms() && !own.resume).then_some(())?;
                        moved.push(Moved::Law(index, sides));
                    }
                }
                _ => return None,
            }
        }
        // A unit that is longer by some factor earns that much more, and holds that many more firings.
        let (of_rate, of_impulses) = match self.objective.payoff {
            Payoff::Hit | Payoff::RateAtHorizon => (0, 0),
            Payoff::RewardToGoal | Payoff::RewardToHorizon => (-1, 0),
            Payoff::LongRunRate => (0, 1),
        };
        let rates = self.sides.map(|(_, objective)| objective.rate);
        (meets_all_rewards || keeps_sign(self.objective.rate, rates)).then_some(())?;
        moved.extend(self.slope(rates, of_rate).map(Moved::Reward));
        for (position, (index, own)) in self.objective.impulses.iter().enumerate() {
            let others = self.sides.map(|(_, objective)| &objective.impulses[position].1);
            (meets_all_rewards || keeps_sign(own, others) && own.is_non_negative()).then_some(())?;
            moved.extend(self.slope(others, of_impulses).map(|slope| Moved::Impulse(*index as usize, slope)));
        }
        let is_blind = !meets_all_rewards && !self.objective.impulses.iter().all(|(_, own)| own.is_non_negative());
        (!is_blind).then_some(moved)
    }
}

/// Whether the other law, in its unit of time, begins and ends where this one does.
fn keeps_support(law: &Law, other: &Law, unit: f64) -> bool {
    match (law, other) {
        (Law::Mixture(own), Law::Mixture(other)) => {
            let mut pairs = own.parts().zip(other.parts());
            return own.parts().count() == other.parts().count() && pairs.all(|(a, b)| keeps_support(&a.1, &b.1, unit));
        }
        (Law::Mixture(_), _) | (_, Law::Mixture(_)) => return false,
        _ => {}
    }
    let ends = |law: &Law| law.support().into_iter().chain([law.range()]).flat_map(|(a, b)| [a, b]).collect::<Vec<_>>();
    let (own, others) = (ends(law), ends(other));
    let is_same =
        |(own, other): (&f64, &f64)| own == other && !own.is_normal() || (other / (own * unit) - 1.0).abs() < 1e-14;
    own.len() == others.len() && own.iter().zip(&others).all(is_same)
}
