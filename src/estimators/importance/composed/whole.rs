//! Puts the stand-ins, the diagrams and the times together, and keeps what they give for the usual marking.

use super::lanes::Lanes;
use super::modules::cut;
use super::parts::Parts;
use super::stand_in::{Source, StandIn, distinct};
use super::surroundings::Surroundings;
use super::tables::{Nodes, Tables};
use super::times::Times;
use crate::error::Result;
use crate::estimators::Task;
use crate::model::{BinaryOp, Delay, Model, Objective, Term};
use crate::process::{Dynamics, Probes, Watch};
use crate::structure::distance::alternatives;
use crate::structure::reduce::{Dependencies, places_read};
use crate::structure::restate::entered;

/// Fewer modules that are coupled make a small net, whose importance is better learnt than guessed.
const LEAST_COUPLED_MODULES: usize = 6;
/// With so many modules nothing else serves, so a diagram may have up to `MOST_EDGES`.
const MANY_MODULES: usize = 12;
const MOST_EDGES: usize = 200_000;
/// With fewer, it may have this many for each transition.
const EDGES_PER_TRANSITION: usize = 64;

/// What a transition does to the modules.
pub(super) enum Effect {
    None,
    /// By state of that module: the next, if the stand-in has it.
    One(u32, Vec<Option<u32>>),
    /// It changes several, or depends on the marking.
    Other,
}

pub(in crate::estimators) struct Composed {
    pub(super) modules: Vec<StandIn>,
    pub(super) module_of: Vec<Option<u32>>,
    pub(super) usual: Vec<i32>,
    pub(super) effects: Vec<Effect>,
    pub(super) parts: Parts,
    pub(super) tables: Tables,
    /// By block of times.
    pub(super) weights: Vec<Lanes>,
    /// What is taken off the integral, and the least that is left of it.
    pub(super) offset: f64,
    pub(super) least: f64,
    /// Whether the first lane says that the goal holds.
    pub(super) sees_goal: bool,
    /// Whether the modules really are independent.
    pub is_exact: bool,
    /// The rate of the discount, or 0 without a time bound.
    pub tilt: f64,
}

impl Composed {
    /// `None` where the goal does not span several small modules of a plain Markovian net, or the stand-ins cannot
    /// reach it.
    pub fn of(task: &Task, watch: &Watch) -> Result<Option<Self>> {
        let (model, objective) = (&**task.model, task.objective());
        let dependencies = Dependencies::of(model);
        let is_plain = model.is_markovian() && !model.is_coloured() && !dependencies.reads_all.contains(&true);
        let Some(summands) = summands(model, objective).filter(|_| is_plain) else { return Ok(None) };
        let wanted = distinct(&summands.iter().flatten().flat_map(places_read).collect::<Vec<_>>());
        let dynamics = Dynamics::new(task.model, Probes::of(objective))?;
        let rng = &mut task.pilot_stream(u64::from(u32::MAX));
        let Some(surroundings) = Surroundings::of(&mut *dynamics.chain(), objective, rng, watch)? else {
            return Ok(None);
        };
        let is_hub = vec![false; model.places.len()];
        let mut source = Source { model, dependencies: &dependencies, surroundings: &surroundings, is_hub, watch };
        let Some(modules) = cut(&mut source, &wanted)? else { return Ok(None) };
        let is_exact = modules.iter().all(|module| is_independent(module, &dependencies));
        if modules.len() < if is_exact { 2 } else { LEAST_COUPLED_MODULES } {
            return Ok(None);
        }
        let most_edges =
            if modules.len() >= MANY_MODULES { MOST_EDGES } else { EDGES_PER_TRANSITION * model.transitions.len() };
        let Some(parts) = Parts::of(&summands, &modules, &surroundings.usual, most_edges, watch)? else {
            return Ok(None);
        };
        // The way to the goal then lies within one module, and runs through others that hold up its return. Stand-ins
        // see none of that, and learnt factors do.
        if !is_exact && modules.len() < MANY_MODULES && parts.list.iter().all(|part| part.views.len() <= 1) {
            return Ok(None);
        }
        let (sees_goal, horizon) = (objective.payoff.ends_at_goal(), objective.horizon);
        let Some(times) = Times::new(&modules, horizon, sees_goal) else { return Ok(None) };
        let tables = Tables::new(&modules, &parts, &times.list, &times.whens, watch)?;
        let usual_means = means(&parts, &tables, &vec![0; modules.len()]);
        let at = |time: usize| weigh(&usual_means, &times.weights(|index| f64::from(index == time), 0.0));
        let last = times.list.len() - 1;
        let tilt = times.tilt([at(last - 1), at(last)], horizon);
        let weights = times.weights(|index| times.span(index, tilt, horizon), 1.0);
        let integral = weigh(&usual_means, &weights);
        // On its way back to the usual markings a path earns as usual, for about the middle of the times.
        let (offset, least) = if tilt > 0.0 {
            (0.0, 1e-6 * integral)
        } else {
            (integral, integral * (times.list[0] / times.list[last]).sqrt())
        };
        let mut module_of = vec![None; model.places.len()];
        for (index, module) in (0..).zip(&modules) {
            module.places.iter().for_each(|&place| module_of[place as usize] = Some(index));
        }
        let effect =
            |index: usize| effect(model.transitions[index].effect(), &dependencies.writes[index], &modules, &module_of);
        let effects = (0..model.transitions.len()).map(effect).collect();
        let usual = surroundings.usual;
        let composed = Self {
            modules,
            module_of,
            usual,
            effects,
            parts,
            tables,
            weights,
            offset,
            least,
            sees_goal,
            is_exact,
            tilt,
        };
        Ok((least > 0.0 && least.is_normal()).then_some(composed))
    }

    /// Of one marking, from all the diagrams. A `Scorer` is much quicker for many.
    pub fn importance(&self, marking: &[i32]) -> f64 {
        let state = |module: &StandIn| {
            module.nearest(&module.places.iter().map(|&place| marking[place as usize]).collect::<Vec<_>>())
        };
        let means = means(&self.parts, &self.tables, &self.modules.iter().map(state).collect::<Vec<_>>());
        (weigh(&means, &self.weights) - self.offset).max(0.0) + self.least
    }

    pub fn module_count(&self) -> usize {
        self.modules.len()
    }
}

/// What the objective earns, as a sum. A condition is split into its alternatives. `None` where an immediate firing pays.
fn summands(model: &Model, objective: Objective) -> Option<Vec<Vec<Term>>> {
    let mut terms = match objective.rate {
        _ if objective.payoff.ends_at_goal() => vec![objective.goal.clone().truth()],
        rate => addends(rate),
    };
    // One diagram of where a frequency's firings lead does as well as one for each of them.
    let entered = entered(model, objective.impulses);
    terms.extend(entered.map(|condition| condition.clone().truth()));
    for (index, amount) in objective.impulses.iter().filter(|_| entered.is_none()) {
        let transition = &model.transitions[*index as usize];
        let Delay::Exponential(rate) = &transition.delay else { return None };
        let paid = |part: Term| part.binary(BinaryOp::Multiply, amount.clone());
        terms
            .extend(addends(rate).into_iter().map(|part| Term::choose(transition.enabling(), paid(part), Term::FALSE)));
    }
    terms.retain(|term| *term != Term::FALSE);
    Some(terms.into_iter().map(|term| if term.is_boolean() { alternatives(&term) } else { vec![term] }).collect())
}

/// One diagram of a whole sum would need a leaf for every value that it can take.
fn addends(term: &Term) -> Vec<Term> {
    let scales =
        |(op, by): &(BinaryOp, Term)| matches!(op, BinaryOp::Multiply | BinaryOp::Divide) && by.constant().is_some();
    let Term::Chain(first, rest) = term else { return vec![term.clone()] };
    let scaled = |part: Term| rest.iter().fold(part, |part, (op, by)| part.binary(*op, by.clone()));
    match &rest[..] {
        [(BinaryOp::Add | BinaryOp::Subtract, _), ..] => {
            std::iter::once(&**first).chain(rest.iter().map(|(_, term)| term)).flat_map(addends).collect()
        }
        _ if rest.iter().all(scales) => addends(first).into_iter().map(scaled).collect(),
        [(BinaryOp::Multiply, sum)] if first.constant().is_some() => {
            addends(sum).into_iter().map(|part| part.binary(BinaryOp::Multiply, (**first).clone())).collect()
        }
        _ => vec![term.clone()],
    }
}

fn is_independent(module: &StandIn, dependencies: &Dependencies) -> bool {
    let touched = |&t: &u32| dependencies.reads[t as usize].iter().chain(&dependencies.writes[t as usize]);
    module.transitions.iter().flat_map(touched).all(|place| module.places.binary_search(place).is_ok())
}

fn weigh(means: &[Lanes], weights: &[Lanes]) -> f64 {
    means.iter().zip(weights).map(|(&mean, &weight)| (mean * weight).sum()).sum()
}

/// Of the goal by block of times, from a state of each module.
fn means(parts: &Parts, tables: &Tables, states: &[u32]) -> Vec<Lanes> {
    let rows =
        parts.views.iter().zip(&tables.layouts).map(|(view, layout)| layout.law + states[view.module] * layout.classes);
    let (rows, mut nodes) = (rows.collect::<Vec<_>>(), Nodes::default());
    let mean =
        |block| parts.list.iter().fold(Lanes::ZERO, |sum, part| sum + tables.forward(part, block, &rows, &mut nodes));
    (0..tables.laws.len()).map(mean).collect()
}

fn effect(changes: Option<Vec<(u32, i64)>>, writes: &[u32], modules: &[StandIn], module_of: &[Option<u32>]) -> Effect {
    match (&distinct(writes.iter().filter_map(|&place| module_of[place as usize].as_ref()))[..], changes) {
        ([], _) => Effect::None,
        (&[index], Some(changes)) => {
            let module = &modules[index as usize];
            let change =
                |place: &u32| changes.iter().find(|(changed, _)| changed == place).map_or(0, |change| change.1);
            let changes: Vec<i64> = module.places.iter().map(change).collect();
            let next = |counts: &Vec<i32>| {
                let after =
                    changes.iter().zip(counts).map(|(change, &count)| i32::try_from(change + i64::from(count)).ok());
                module.find(&after.collect::<Option<Vec<_>>>()?)
            };
            Effect::One(index, module.counts.iter().map(next).collect())
        }
        _ => Effect::Other,
    }
}
