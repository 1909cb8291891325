//! The fewest firings that the state equation allows before some linear constraints hold.
//!
//! Every feasible solution of the dual program is an affine function of the marking that is at most this distance.
//! The optimal ones at a sample of markings are kept, so that no program is solved once a simulation runs.

use std::collections::{BTreeMap, BTreeSet};

use microlp::{ComparisonOp, OptimizationDirection, Problem};
use rand::{Rng as _, SeedableRng};

use crate::error::Result;
use crate::model::{Condition, Constraint, Delay, Model, Rng, Term, Transition};
use crate::process::Watch;
use crate::structure::analysis::{Change, Incidence, LARGEST_PROGRAM, optimum, program_cost};

/// The most firings that one token can be worth. It keeps the distance finite where the constraints cannot be met.
const DEAREST_TOKEN: f64 = 1e5;

/// `constant - Σ worth · tokens(place)`
#[derive(Clone, Debug)]
struct Cut {
    constant: f64,
    worths: Vec<(u32, f64)>,
}

impl Cut {
    #[inline]
    fn at(&self, marking: &[i32]) -> f64 {
        let mut rest = self.constant;
        for &(place, worth) in &self.worths {
            rest -= worth * f64::from(marking[place as usize]);
        }
        rest
    }
}

/// A lower bound on the firings from any marking, which is 0 exactly where the constraints hold.
#[derive(Clone, Debug)]
pub(crate) struct Distance {
    cuts: Vec<Cut>,
}

impl Distance {
    #[inline]
    pub fn at(&self, marking: &[i32]) -> f64 {
        /// Adding and taking away this much rounds off the solver's noise, so that equal distances compare equal.
        const COARSE: f64 = (1u64 << 34) as f64;
        let distance = self.cuts.iter().map(|cut| cut.at(marking)).fold(0.0, |a, b| if b > a { b } else { a });
        (distance + COARSE) - COARSE
    }
}

/// A net's arcs, indexed for finding distances.
pub(crate) struct StateEquation<'a> {
    model: &'a Model,
    incidence: Incidence,
    /// By place: the transitions that change it.
    changers: Vec<Vec<(usize, Change)>>,
}

/// The places that can help to meet the constraints, and what the transitions that matter do to them.
struct Subnet {
    places: Vec<u32>,
    columns: Vec<Vec<Change>>,
}

impl<'a> StateEquation<'a> {
    pub fn new(model: &'a Model) -> Self {
        let incidence = Incidence::of(model);
        let mut changers = vec![Vec::new(); incidence.places];
        incidence.entries().for_each(|(index, change)| changers[change.place as usize].push((index, *change)));
        Self { model, incidence, changers }
    }

    /// The most that each transition adds to the constraint's left side, for those that can add to it.
    fn gains(&self, constraint: &Constraint) -> BTreeMap<usize, f64> {
        let mut gains = BTreeMap::new();
        for &(place, a) in &constraint.coefficients {
            for &(transition, change) in &self.changers[place as usize] {
                *gains.entry(transition).or_insert(0.0) += a as f64 * if a > 0 { change.most } else { change.least };
            }
        }
        gains.retain(|_, gain| *gain > 0.0);
        gains
    }

    /// Where one firing meets the constraint but a guard or a test holds it back, the conditions under which such
    /// firings are enabled. The state equation sees neither, so it takes the constraint to be always one step away.
    pub fn gates(&self, constraint: &Constraint, initial: &[i32]) -> Option<Vec<Condition>> {
        let (gains, shortfall) = (self.gains(constraint), constraint.shortfall(initial) as f64);
        let transitions = || gains.keys().map(|&index| &self.model.transitions[index]);
        let is_gated = |transition: &Transition| {
            let is_tested = |place| transition.outputs.iter().any(|arc| arc.place == place);
            transition.guard != Term::TRUE
                || transition.inputs.iter().any(|arc| is_tested(arc.place))
                || matches!(&transition.delay, Delay::Exponential(rate) if rate.constant().is_none())
        };
        if shortfall <= 0.0 || gains.values().any(|&gain| gain < shortfall) || !transitions().any(is_gated) {
            return None;
        }
        let enablings = transitions().map(|transition| Condition::of(&transition.enabling()));
        enablings.map(|enabling| enabling.filter(|enabling| !enabling.holds(initial))).collect()
    }

    pub fn distance(&self, constraints: &[Constraint], watch: &Watch) -> Result<Distance> {
        const MOST_CUTS: usize = 48;
        const MOST_WORK: u64 = 2_000_000;
        let mut distance = Distance { cuts: constraints.iter().map(|need| self.direct_cut(need)).collect() };
        let subnet = self.subnet(constraints);
        let size = subnet.places.len() + subnet.columns.iter().map(|column| 1 + column.len()).sum::<usize>();
        let (initial, rng) = (self.model.initial_marking(), &mut Rng::seed_from_u64(0));
        watch.spend((size + initial.len() / 16) as u64)?;
        let (mut marking, mut fruitless) = (initial.clone(), 0);
        for _ in 0..(MOST_WORK / program_cost(size)).clamp(1, 400) {
            if size > LARGEST_PROGRAM || fruitless >= (12 * (subnet.places.len().max(1) - 1)).min(64) {
                break;
            }
            watch.spend(program_cost(size))?;
            match subnet.best_cut(constraints, &marking) {
                Some(cut) if cut.at(&marking) > distance.at(&marking) + 1e-4 && distance.cuts.len() < MOST_CUTS => {
                    distance.cuts.push(cut);
                    fruitless = 0;
                }
                _ => fruitless += 1,
            }
            if !subnet.wander(&mut marking, &distance, rng) {
                subnet.places.iter().for_each(|&place| marking[place as usize] = initial[place as usize]);
            }
        }
        Ok(distance)
    }

    /// The shortfall over the most that one firing makes up, which needs no program.
    fn direct_cut(&self, constraint: &Constraint) -> Cut {
        let gain = self.gains(constraint).into_values().fold(1.0 / DEAREST_TOKEN, f64::max).min(DEAREST_TOKEN);
        let worths = constraint.coefficients.iter().map(|&(place, a)| (place, a as f64 / gain)).collect();
        Cut { constant: constraint.bound as f64 / gain, worths }
    }

    /// Places left out count as having tokens to spare, which can only shorten the distance.
    fn subnet(&self, constraints: &[Constraint]) -> Subnet {
        const MOST_PLACES: usize = 400;
        let entries = || constraints.iter().flat_map(|constraint| &constraint.coefficients);
        let to_empty: BTreeSet<u32> = entries().filter(|&&(_, a)| a < 0).map(|&(place, _)| place).collect();
        let mut known: BTreeSet<u32> = entries().map(|&(place, _)| place).collect();
        let (mut places, mut transitions, mut next) = (Vec::from_iter(known.iter().copied()), BTreeSet::new(), 0);
        while let Some(&place) = places.get(next) {
            next += 1;
            for &(transition, change) in &self.changers[place as usize] {
                transitions.insert(transition);
                if change.most > 0.0 || to_empty.contains(&place) {
                    let taken = self.incidence.changes[transition].iter().filter(|change| change.most < 0.0);
                    let room = MOST_PLACES.saturating_sub(places.len());
                    places.extend(taken.map(|change| change.place).filter(|&place| known.insert(place)).take(room));
                }
            }
        }
        places.sort_unstable();
        let column = |transition: usize| {
            let changes = self.incidence.changes[transition].iter();
            changes.filter(|change| places.binary_search(&change.place).is_ok()).copied().collect()
        };
        Subnet { columns: transitions.into_iter().map(column).collect(), places }
    }
}

/// The simple fraction that a solver's value stands for, if any. Many tokens would multiply its small error.
fn polished(value: f64) -> f64 {
    const DENOMINATOR: f64 = 5040.0;
    let fraction = (value * DENOMINATOR).round() / DENOMINATOR;
    if (fraction - value).abs() <= 1e-6 * value.abs().max(1.0) { fraction } else { value }
}

impl Subnet {
    /// Solves the dual program: the worths of tokens, and of each constraint, that no firing raises by more than 1.
    fn best_cut(&self, constraints: &[Constraint], marking: &[i32]) -> Option<Cut> {
        let mut problem = Problem::new(OptimizationDirection::Maximize);
        let tokens =
            |&place: &u32| problem.add_var(-f64::from(marking[place as usize]), (f64::NEG_INFINITY, DEAREST_TOKEN));
        let worths: Vec<_> = self.places.iter().map(tokens).collect();
        let position = |place: u32| self.places.partition_point(|&other| other < place);
        let mut rows: Vec<Vec<_>> = worths.iter().map(|&worth| vec![(worth, 1.0)]).collect();
        let mut prices = Vec::new();
        for constraint in constraints {
            let price = problem.add_var(constraint.bound as f64, (0.0, DEAREST_TOKEN));
            constraint.coefficients.iter().for_each(|&(place, a)| rows[position(place)].push((price, -a as f64)));
            prices.push((price, constraint.bound as f64));
        }
        rows.into_iter().for_each(|row| problem.add_constraint(row, ComparisonOp::Ge, 0.0));
        for column in &self.columns {
            let mut gains = Vec::new();
            for change in column {
                let worth = worths[position(change.place)];
                if change.is_fixed() {
                    gains.push((worth, change.most));
                    continue;
                }
                let gain = problem.add_var(0.0, (0.0, f64::INFINITY));
                for extreme in [change.least, change.most] {
                    match extreme.is_finite() {
                        true => problem.add_constraint([(worth, extreme), (gain, -1.0)], ComparisonOp::Le, 0.0),
                        false => problem.add_constraint([(worth, extreme.signum())], ComparisonOp::Le, 0.0),
                    }
                }
                gains.push((gain, 1.0));
            }
            problem.add_constraint(gains, ComparisonOp::Le, 1.0);
        }
        let solution = optimum(&problem)?;
        let worths = self.places.iter().zip(worths).map(|(&place, worth)| (place, polished(solution.var_value(worth))));
        Some(Cut {
            constant: prices.iter().map(|&(price, bound)| polished(solution.var_value(price)) * bound).sum(),
            worths: worths.filter(|(_, worth)| worth.abs() > 1e-12).collect(),
        })
    }

    /// Fires a random transition several times, mostly one that leads closer. Returns false where the walk is over.
    fn wander(&self, marking: &mut [i32], distance: &Distance, rng: &mut Rng) -> bool {
        let here = distance.at(marking);
        let degree = |column: &[Change], marking: &[i32]| {
            let taken = column.iter().filter(|change| change.most < 0.0);
            let supply = taken.map(|change| f64::from(marking[change.place as usize]) / -change.most);
            supply.fold(here.ceil().min(1e6), f64::min) as i32
        };
        let fire = |column: &[Change], times: i32, marking: &mut [i32]| {
            for change in column {
                let tokens = &mut marking[change.place as usize];
                *tokens = tokens.saturating_add((change.most * f64::from(times)) as i32);
            }
        };
        let is_enabled = |column: &&Vec<Change>| column.iter().all(Change::is_fixed) && degree(column, marking) > 0;
        let enabled: Vec<&Vec<Change>> = self.columns.iter().filter(is_enabled).collect();
        for tries_left in (0..if enabled.is_empty() { 0 } else { 4 }).rev() {
            let column = enabled[rng.random_range(0..enabled.len() as u32) as usize];
            let times = rng.random_range(1..=degree(column, marking));
            fire(column, times, marking);
            if tries_left == 0 || distance.at(marking) < here {
                return rng.random_range(0..4 * self.places.len() as u32) > 0;
            }
            fire(column, -times, marking);
        }
        false
    }
}
