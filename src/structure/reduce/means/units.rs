//! Units that go out and come back, each at its own pace, however their going out is coupled, as long as it is reversible
//! (Kelly, Reversibility and Stochastic Networks, 1.6 and 9.4).
//!
//! A *kind* of unit has a birth, which adds a token to its station, and a death, which undoes the birth. Each token in
//! the station has a timer of its own. So the marking follows from the counts x in the stations. The twin is reversible,
//! which gives the balance that is needed, if the rate of each birth i is Φ(x + eᵢ) / Φ(x) for one function Φ. Products
//! of such rates are of that form too, and these factors are:
//!
//! - any function of xᵢ;
//! - a limit on a weighted sum of the counts, which all who raise that sum heed;
//! - any function of the sum of some counts, which all who raise that sum share.
//!
//! A birth may be a life that wears out, if the limits only pause it. The net forgets its start with empty stations.

use std::collections::{BTreeMap, BTreeSet};

use super::super::dependencies::{never_fires, places_read};
use super::timers::is_free;
use crate::model::{BinaryOp, Condition, Constraint, Delay, LinearForm, Model, Term, Transition, WeightedArc};

/// Functions that kinds share, each of which is compared with all others.
const MOST_FUNCTIONS: usize = 256;
/// A limit that admits one of up to so many kinds is taken pair by pair, so that neighbourhoods may overlap.
const MOST_PAIRED: usize = 64;

struct Kind<'a> {
    birth: &'a Transition,
    death: &'a Transition,
}

/// `Σ weight · x[kind] <= total`, by kind.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
struct Limit {
    weights: Vec<(usize, i64)>,
    total: i64,
}

/// By place: the kinds whose births change it, and by how much.
type Changes = Vec<Vec<(usize, i64)>>;

struct Units<'a> {
    model: &'a Model,
    changes: Changes,
    /// Each with the kinds that heed it.
    limits: BTreeMap<Limit, BTreeSet<usize>>,
    /// Each with whether it divides, and the kinds that have it.
    functions: Vec<(&'a Term, bool, Vec<usize>)>,
}

pub(super) fn are_insensitive(model: &Model) -> bool {
    let Some((kinds, changes)) = kinds(model).filter(|_| !model.clocks_intermediate) else { return false };
    let mut units = Units { model, changes, limits: BTreeMap::new(), functions: Vec::new() };
    kinds.iter().enumerate().all(|(index, kind)| {
        units.note_birth(index, kind.birth).is_some_and(|most| units.serves_each(index, kind.death, most))
    }) && units.limits.iter().all(|(limit, heeding)| heeding.len() == limit.weights.len())
        && units
            .functions
            .iter()
            .all(|(term, _, having)| *having == units.changing(term) && units.reads_a_sum(term, having))
}

/// Pairs each transition with the one that undoes it. An exponential one that changes nothing may stand aside.
fn kinds(model: &Model) -> Option<(Vec<Kind<'_>>, Changes)> {
    let (mut by_effect, mut writers) = (BTreeMap::new(), vec![0; model.places.len()]);
    for own in model.transitions.iter().filter(|own| !never_fires(own)) {
        let effect = own.effect().filter(|_| own.resets.is_empty() && own.delay != Delay::Immediate)?;
        effect.iter().for_each(|&(place, _)| writers[place as usize] += 1);
        if !(effect.is_empty() && own.is_markovian()) && by_effect.insert(effect, own).is_some() {
            return None;
        }
    }
    let (mut kinds, mut changes) = (Vec::new(), vec![Vec::new(); model.places.len()]);
    for (effect, &own) in &by_effect {
        let undoing: Vec<(u32, i64)> = effect.iter().map(|&(place, by)| (place, -by)).collect();
        let other = *by_effect.get(&undoing).filter(|_| !effect.is_empty())?;
        let is_station = |&(place, by): &(u32, i64)| {
            by == 1 && writers[place as usize] == 2 && model.places[place as usize].initial == 0
        };
        if effect.iter().any(is_station) {
            effect.iter().for_each(|&(place, by)| changes[place as usize].push((kinds.len(), by)));
            kinds.push(Kind { birth: own, death: other });
        }
        if effect.iter().any(is_station) == undoing.iter().any(is_station) {
            return None;
        }
    }
    Some((kinds, changes))
}

impl<'a> Units<'a> {
    /// The kinds that change what the term reads.
    fn changing(&self, term: &Term) -> Vec<usize> {
        let kinds = places_read(term).into_iter().flat_map(|place| &self.changes[place as usize]).map(|own| own.0);
        kinds.collect::<BTreeSet<_>>().into_iter().collect()
    }

    /// A constraint on the places as one on the counts.
    fn limit(&self, constraint: &Constraint) -> Limit {
        let (mut weights, mut total) = (BTreeMap::new(), -constraint.bound);
        for &(place, coefficient) in &constraint.coefficients {
            total += coefficient * i64::from(self.model.places[place as usize].initial);
            for &(kind, by) in &self.changes[place as usize] {
                *weights.entry(kind).or_insert(0) -= coefficient * by;
            }
        }
        Limit { weights: weights.into_iter().filter(|own| own.1 != 0).collect(), total }
    }

    /// All that enables the transition, if that is linear.
    fn conditions(&self, transition: &Transition) -> Option<Vec<Limit>> {
        let supplied = |arc: &WeightedArc| Term::Place(arc.place).binary(BinaryOp::AtLeast, arc.weight.clone());
        let all = transition.inputs.iter().map(supplied).chain([transition.guard.clone(), transition.room.clone()]);
        let [constraints] = <[_; 1]>::try_from(Condition::of(&Term::all(all))?.alternatives(1)?).ok()?;
        Some(constraints.iter().map(|constraint| self.limit(constraint)).collect())
    }

    /// Notes what a birth shares with others, and returns the most tokens that its station can hold. `None` where its
    /// rate is not of the form.
    fn note_birth(&mut self, kind: usize, birth: &'a Transition) -> Option<i64> {
        let is_own = |place: u32| self.changes[place as usize].iter().all(|own| own.0 == kind);
        if birth.servers > 1 && !birth.inputs.iter().all(|arc| is_own(arc.place)) {
            return None;
        }
        let (own, shared): (Vec<_>, Vec<_>) =
            self.conditions(birth)?.into_iter().partition(|limit| limit.weights.iter().all(|own| own.0 == kind));
        let bound = |limit: &Limit| Some(limit.total.div_euclid(limit.weight_of(kind).filter(|&own| own > 0)?) + 1);
        let most = own.iter().chain(&shared).filter_map(bound).min().unwrap_or(i64::MAX);
        if let Delay::Exponential(rate) = &birth.delay {
            rate.multiplicands().into_iter().try_for_each(|factor| self.note_factor(kind, factor))?;
        } else if !self.is_life(kind, birth, &own) || !shared.is_empty() && !birth.resume {
            return None;
        }
        shared.into_iter().try_for_each(|limit| self.note_limit(kind, limit, most))?;
        Some(most)
    }

    /// Whether each unit that is not out has a timer of this birth, under the conditions on its `own` count.
    fn is_life(&self, kind: usize, birth: &Transition, own: &[Limit]) -> bool {
        let [arc] = &birth.inputs[..] else { return false };
        let units = i64::from(self.model.places[arc.place as usize].initial);
        let holds = |limit: &Limit| limit.total >= 0.max(limit.weight_of(kind).unwrap_or(0).saturating_mul(units - 1));
        let has_place = arc.weight == Term::TRUE && self.changes[arc.place as usize] == [(kind, -1)];
        has_place && is_free(birth) && i64::from(birth.servers) >= units && own.iter().all(holds)
    }

    fn note_factor(&mut self, kind: usize, (term, divides): (&'a Term, bool)) -> Option<()> {
        match self.functions.iter().position(|own| own.1 == divides && own.0 == term) {
            Some(index) => self.functions[index].2.push(kind),
            None if self.changing(term).iter().all(|&other| other == kind) => {}
            None => self.functions.push((term, divides, vec![kind])),
        }
        (self.functions.len() <= MOST_FUNCTIONS).then_some(())
    }

    /// `before` holds before the birth, whose station holds at `most` so many.
    fn note_limit(&mut self, kind: usize, before: Limit, most: i64) -> Option<()> {
        if before.weights.iter().any(|own| own.1 < 0) {
            return None;
        }
        let after = if before.total == 0 && most == 1 && before.weights.len() <= MOST_PAIRED {
            let pair = |other: usize| Limit { weights: vec![(kind.min(other), 1), (kind.max(other), 1)], total: 1 };
            before.weights.iter().filter(|own| own.0 != kind).map(|own| pair(own.0)).collect()
        } else {
            vec![Limit { total: before.total + before.weight_of(kind)?, ..before }]
        };
        for limit in after {
            self.limits.entry(limit).or_default().insert(kind);
        }
        Some(())
    }

    /// Whether a death is under way for each token in the station, which holds at `most` so many. Exponential ones
    /// may queue.
    fn serves_each(&self, kind: usize, death: &Transition, most: i64) -> bool {
        let has_servers = match &death.delay {
            Delay::Exponential(rate) => rate.constant().is_some_and(|rate| rate > 0.0),
            _ => i64::from(death.servers) >= most.min(i32::MAX.into()),
        };
        let grows = |arc: &WeightedArc| {
            let changes = &self.changes[arc.place as usize];
            let supplies = |own: &(usize, i64)| own.0 == kind && Some(own.1 as f64) == arc.weight.constant();
            changes.iter().all(|own| own.1 > 0) && changes.iter().any(supplies)
        };
        let is_station = |arc: &WeightedArc| {
            self.changes[arc.place as usize] == [(kind, 1)] && self.model.places[arc.place as usize].initial == 0
        };
        let holds = |limit: &Limit| {
            limit.weights.iter().all(|own| own.1 < 0) && limit.weight_of(kind).unwrap_or(0) <= limit.total
        };
        has_servers
            && death.inputs.iter().all(grows)
            && death.inputs.iter().any(is_station)
            && self.conditions(death).is_some_and(|all| all.iter().all(holds))
    }

    /// Whether the births of these kinds, which are all that change what the term reads, change it alike.
    fn reads_a_sum(&self, term: &Term, kinds: &[usize]) -> bool {
        let Some(form) = LinearForm::of(term) else {
            let alike = |part: &Term| self.reads_a_sum(part, kinds);
            return match term {
                Term::Unary(_, operand) => alike(operand),
                Term::Chain(first, rest) => alike(first) && rest.iter().all(|own| alike(&own.1)),
                Term::If(parts) => parts.iter().all(alike),
                _ => false,
            };
        };
        let mut slopes: BTreeMap<usize, f64> = kinds.iter().map(|&kind| (kind, 0.0)).collect();
        for (&place, coefficient) in &form.coefficients {
            for &(kind, by) in &self.changes[place as usize] {
                *slopes.entry(kind).or_default() += coefficient * by as f64;
            }
        }
        slopes.values().all(|&slope| slope == slopes[&kinds[0]])
    }
}

impl Limit {
    fn weight_of(&self, kind: usize) -> Option<i64> {
        self.weights.binary_search_by_key(&kind, |own| own.0).ok().map(|index| self.weights[index].1)
    }
}
