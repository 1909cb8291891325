//! The whole numbers by which the learnt factors know a marking.
//!
//! Each alternative of the goal is a *gate* with factors of its own, so that an "or" is a sum of simple problems. A
//! gate's first feature measures the way to it. The others are token counts and the sums that the goal or a guard compares. A
//! composed importance has one gate, whose first features are its own level and the modules' depth.

use std::collections::BTreeSet;

use smallvec::SmallVec;

use super::tuning::{LEAST_GAP_STEPS, MOST_GATES, MOST_SUMS};
use crate::error::Result;
use crate::estimators::importance::Worth;
use crate::model::{BinaryOp, Condition, Constraint, Model, Term};
use crate::process::{Chain, Probes};
use crate::structure::distance::{alternatives, gap};
use crate::structure::reduce::{Dependencies, places_read};

enum Feature {
    Count(u32),
    Linear(Vec<(u32, i64)>),
    /// Minus a probe times its steps per unit. It is 0 just where its gate holds.
    Gap(usize, f64),
    /// The importance that the caller gave.
    Progress(usize),
    Level,
    Depth,
}

/// What a transition does to the features.
#[derive(Default)]
pub(super) struct Effect {
    pub shifts: SmallVec<[(u32, i32); 2]>,
    /// Those that must be read from the successor.
    pub others: SmallVec<[u32; 4]>,
}

pub(super) struct Features {
    list: Vec<Feature>,
    /// By gate: the value of its feature from which it holds.
    pub bounds: Vec<i32>,
    /// By transition.
    pub effects: Vec<Effect>,
}

impl Features {
    /// Adds its terms to `probes`. `calibrate` must follow once those are compiled.
    pub fn of_goals(model: &Model, goals: &[Term], progress: Option<Term>, probes: &mut Probes) -> Self {
        let mut gates: Vec<Vec<Term>> = Vec::new();
        for (index, alternative) in goals.iter().flat_map(alternatives).enumerate() {
            match gates.get_mut(index % MOST_GATES) {
                Some(shared) => shared.push(alternative),
                None => gates.push(vec![alternative]),
            }
        }
        let mut add = |term| {
            probes.values.push(term);
            probes.values.len() - 1
        };
        let (mut list, mut bounds, mut sums) = (Vec::new(), Vec::new(), BTreeSet::new());
        for gate in &gates {
            match Condition::of(&Term::any(gate.iter().cloned())) {
                Some(Condition::Holds(Constraint { coefficients, bound })) if bound.abs() < i32::MAX.into() => {
                    list.push(Feature::Linear(coefficients));
                    bounds.push(bound as i32);
                }
                other => {
                    other.iter().for_each(|condition| collect_sums(condition, &mut sums));
                    let least = gate.iter().map(|term| gap(term, true)).reduce(|a, b| a.binary(BinaryOp::Min, b));
                    list.push(Feature::Gap(add(least.expect("a gate has an alternative")), 1.0));
                    bounds.push(0);
                }
            }
        }
        if gates.is_empty() {
            list.push(Feature::Linear(Vec::new()));
            bounds.push(i32::MAX);
        }
        // A marking can be rare by a sum alone, as where two parts that exclude each other are both at work.
        let mut guarded = BTreeSet::new();
        model
            .transitions
            .iter()
            .filter_map(|t| Condition::of(&t.guard))
            .for_each(|guard| collect_sums(&guard, &mut guarded));
        list.extend(progress.map(|term| Feature::Progress(add(term))));
        Self::new(model, list, bounds, sums.into_iter().chain(guarded).take(MOST_SUMS).chain(counts(model)), probes)
    }

    /// Token counts say what the stand-ins leave out, so exact ones need none.
    pub fn of_composed(model: &Model, is_exact: bool, probes: &Probes) -> Self {
        let forms = counts(model).filter(|_| !is_exact);
        Self::new(model, vec![Feature::Level, Feature::Depth], vec![i32::MAX], forms, probes)
    }

    /// Of the `forms`, those are left out that only follow another, as the units down follow those that are up.
    fn new(
        model: &Model,
        mut list: Vec<Feature>,
        bounds: Vec<i32>,
        forms: impl Iterator<Item = Vec<(u32, i64)>>,
        probes: &Probes,
    ) -> Self {
        let (dependencies, given) = (Dependencies::of(model), list.len());
        let changes: Vec<_> = model.transitions.iter().map(|transition| transition.effect()).collect();
        let writers_of = |places: &mut dyn Iterator<Item = u32>| -> BTreeSet<u32> {
            places.flat_map(|place| &dependencies.writers[place as usize]).copied().collect()
        };
        // By transition that may change it: by how much, where that is fixed.
        let column = |feature: &Feature| -> Vec<(u32, Option<i32>)> {
            let (form, writers) = match feature {
                Feature::Linear(form) => (Some(form), writers_of(&mut form.iter().map(|&(place, _)| place))),
                Feature::Gap(probe, _) | Feature::Progress(probe) => {
                    let term = &probes.values[*probe];
                    let reads_all = term.contains(|part| matches!(part, Term::Callback(_) | Term::Enabled(_)));
                    let read = if reads_all { (0..model.places.len() as u32).collect() } else { places_read(term) };
                    (None, writers_of(&mut read.into_iter()))
                }
                Feature::Count(_) | Feature::Level | Feature::Depth => (None, BTreeSet::new()),
            };
            let shift = |transition: u32| {
                let (form, changes) = (form?, changes[transition as usize].as_ref()?);
                let factor = |place: &u32| form.binary_search_by_key(place, |term| term.0).map_or(0, |at| form[at].1);
                i32::try_from(changes.iter().map(|(place, change)| factor(place) * change).sum::<i64>()).ok()
            };
            writers
                .into_iter()
                .map(|transition| (transition, shift(transition)))
                .filter(|(_, by)| *by != Some(0))
                .collect()
        };
        let (mut effects, mut seen) = (Vec::new(), BTreeSet::from([Vec::new()]));
        effects.resize_with(model.transitions.len(), Effect::default);
        let offered: Vec<Feature> = list.drain(..).chain(forms.map(Feature::Linear)).collect();
        for (index, feature) in offered.into_iter().enumerate() {
            let column = column(&feature);
            let sign = column.first().and_then(|(_, by)| *by).map_or(1, i32::signum);
            let signature: Option<Vec<_>> =
                column.iter().map(|&(transition, by)| Some((transition, by? * sign))).collect();
            if signature.is_none_or(|signature| seen.insert(signature)) || index < given {
                for (transition, by) in column {
                    let effect: &mut Effect = &mut effects[transition as usize];
                    match by {
                        Some(by) => effect.shifts.push((list.len() as u32, by)),
                        None => effect.others.push(list.len() as u32),
                    }
                }
                list.push(match feature {
                    Feature::Linear(form) if matches!(form[..], [(_, 1)]) => Feature::Count(form[0].0),
                    other => other,
                });
            }
        }
        Self { list, bounds, effects }
    }

    pub fn calibrate(&mut self, chain: &mut dyn Chain) -> Result<()> {
        let initial = chain.initial();
        for feature in &mut self.list {
            if let Feature::Gap(probe, steps) = feature {
                let start = Some(chain.observe(*probe, &initial)?).filter(|gap| gap.is_normal()).unwrap_or(1.0);
                *steps = (LEAST_GAP_STEPS / start).max(1.0);
            }
        }
        Ok(())
    }

    pub fn len(&self) -> usize {
        self.list.len()
    }

    pub fn gates(&self) -> usize {
        self.bounds.len()
    }

    /// Whether a gate has factors for a feature: the gaps to other gates say nothing that the counts do not.
    pub fn concerns(&self, gate: usize, feature: usize) -> bool {
        feature == gate || !matches!(self.list[feature], Feature::Gap(..))
    }

    /// The first gate that holds.
    #[inline]
    pub fn open_gate(&self, values: &[i32]) -> Option<u32> {
        self.bounds.iter().zip(values).position(|(bound, value)| value >= bound).map(|gate| gate as u32)
    }

    /// Overwrites `values`.
    #[inline]
    pub fn values(&self, chain: &mut dyn Chain, marking: &[i32], worth: &Worth, values: &mut Vec<i32>) -> Result<()> {
        values.resize(self.list.len(), 0);
        for (index, (feature, value)) in self.list.iter().zip(values).enumerate() {
            *value = match *feature {
                Feature::Count(place) => marking[place as usize],
                _ => self.value(index, chain, marking, worth)?,
            };
        }
        Ok(())
    }

    pub fn value(&self, feature: usize, chain: &mut dyn Chain, marking: &[i32], worth: &Worth) -> Result<i32> {
        Ok(match &self.list[feature] {
            Feature::Count(place) => marking[*place as usize],
            Feature::Linear(form) => {
                let sum: i64 = form.iter().map(|&(place, factor)| factor * i64::from(marking[place as usize])).sum();
                sum.clamp(i32::MIN.into(), i32::MAX.into()) as i32
            }
            Feature::Gap(probe, steps) => -((chain.observe(*probe, marking)? * steps).ceil().min(1e6) as i32),
            // An infinite value would stretch the cells of all the others.
            Feature::Progress(probe) => Some(chain.observe(*probe, marking)?)
                .filter(|x| x.is_finite())
                .map_or(-1, |x| (2.0 * x).clamp(-1e6, 1e6) as i32),
            Feature::Level => level(worth),
            Feature::Depth => worth.depth as i32,
        })
    }
}

/// The features of a composed importance that are no token counts.
pub(super) const LEVEL_AND_DEPTH: usize = 2;

/// A composed importance's logarithm to the base 4, rounded down.
#[inline]
pub(super) fn level(worth: &Worth) -> i32 {
    (worth.importance.to_bits() >> 53) as i32
}

fn counts(model: &Model) -> impl Iterator<Item = Vec<(u32, i64)>> {
    (0..model.places.len() as u32).map(|place| vec![(place, 1)])
}

fn collect_sums(condition: &Condition, sums: &mut BTreeSet<Vec<(u32, i64)>>) {
    match condition {
        Condition::Holds(Constraint { coefficients, .. }) if coefficients.len() > 1 => {
            sums.insert(coefficients.clone());
        }
        Condition::Holds(_) => {}
        Condition::All(parts) | Condition::Any(parts) => parts.iter().for_each(|part| collect_sums(part, sums)),
    }
}
