//! A stand-in: the Markov chain of a few places, with the rest of the net frozen.
//!
//! Its rates are averages over the frozen markings. A *hub*, such as a crew or a count of all failures, is not frozen
//! but moves with the stand-in's own firings, as if nothing else used it.

use std::collections::BTreeMap;
use std::sync::Arc;

use foldhash::HashMap;

use super::surroundings::Surroundings;
use crate::error::{ErrorKind, Result};
use crate::model::{BinaryOp, Delay, Model, Place, Term, Transition};
use crate::process::{Choices, Dynamics, Probes, Watch};
use crate::structure::reduce::{Dependencies, places_read};

/// The cost of a stand-in's laws grows with the cube of this, at worst.
pub(super) const MOST_STATES: usize = 256;
/// How often a condition on other places is taken to hold where it was never seen to. Too much only wastes effort.
const UNSEEN_SHARE: f64 = 0.01;

/// What all stand-ins of a net are made from.
pub(super) struct Source<'a> {
    pub model: &'a Model,
    pub dependencies: &'a Dependencies,
    pub surroundings: &'a Surroundings,
    pub is_hub: Vec<bool>,
    pub watch: &'a Watch<'a>,
}

#[derive(Clone, Copy)]
pub(super) struct Move {
    pub to: u32,
    /// For an immediate firing, its probability.
    pub rate: f64,
    pub is_immediate: bool,
}

/// State 0 is the usual one.
pub(super) struct StandIn {
    pub places: Vec<u32>,
    pub transitions: Vec<u32>,
    pub hubs: Vec<u32>,
    /// By state: the counts of `places`, and then of `hubs`.
    pub counts: Vec<Vec<i32>>,
    pub moves: Vec<Vec<Move>>,
    /// By state: the timed firings that lead to it.
    pub depths: Vec<u32>,
    /// Whether each state has the same counts in the hubs on every way to it.
    pub fixes_hubs: bool,
    /// Whether states past `MOST_STATES` were left out.
    pub is_truncated: bool,
    numbers: HashMap<Vec<i32>, u32>,
}

impl StandIn {
    /// `places` are sorted. `None` where the frozen net is faulty, as the real one need not be.
    pub fn of(source: &Source, places: &[u32]) -> Result<Option<Self>> {
        let Dependencies { writers, writes, .. } = source.dependencies;
        let transitions = distinct(places.iter().flat_map(|&place| &writers[place as usize]));
        let written = transitions.iter().flat_map(|&transition| &writes[transition as usize]);
        let hubs = distinct(written.filter(|&&place| source.is_hub[place as usize]));
        let mut rules: Vec<Transition> =
            transitions.iter().map(|&t| source.model.transitions[t as usize].clone()).collect();
        rules.iter_mut().for_each(|rule| rule.resets.clear());
        let mut stand_in = Self {
            places: places.to_vec(),
            transitions,
            hubs,
            counts: Vec::new(),
            moves: Vec::new(),
            depths: Vec::new(),
            fixes_hubs: true,
            is_truncated: false,
            numbers: HashMap::default(),
        };
        let explored = stand_in.explore(source, &rules).and_then(|fired| {
            if stand_in.is_truncated || fired.iter().all(|&fired| fired) {
                return Ok(());
            }
            let unseen = rules.iter_mut().zip(fired).filter(|(_, fired)| !fired);
            unseen.for_each(|(rule, _)| loosen(rule, places, source.surroundings));
            stand_in.explore(source, &rules).map(drop)
        });
        match explored {
            Err(error) if error.kind() != ErrorKind::Interrupted => Ok(None),
            other => other.map(|()| Some(stand_in)),
        }
    }

    /// Whether it is whole, or a line of states whose far end was cut off.
    pub fn is_usable(&self) -> bool {
        !self.is_truncated || self.depths.iter().any(|&depth| depth as usize >= MOST_STATES / 3)
    }

    pub fn find(&self, counts: &[i32]) -> Option<u32> {
        self.numbers.get(counts).copied()
    }

    /// The state with these counts, or else the nearest: the net can go where its stand-in does not.
    pub fn nearest(&self, counts: &[i32]) -> u32 {
        let distance = |state: &usize| -> u64 {
            self.counts[*state].iter().zip(counts).map(|(own, &other)| u64::from(own.abs_diff(other))).sum()
        };
        self.find(counts).unwrap_or_else(|| (0..self.counts.len()).min_by_key(distance).unwrap_or(0) as u32)
    }

    /// Lists the states, and returns which of the rules ever fired.
    fn explore(&mut self, source: &Source, rules: &[Transition]) -> Result<Vec<bool>> {
        let nameless = Place::empty("", None);
        let places = vec![nameless; source.model.places.len()];
        source.watch.spend((places.len() + 16 * rules.len()) as u64)?;
        let model = Arc::new(Model { places, transitions: rules.to_vec(), ..Model::default() });
        let dynamics = Dynamics::new(&model, Probes::default())?;
        let (mut chain, mut choices, mut next) = (dynamics.chain(), Choices::default(), Vec::new());
        let moving: Vec<usize> = self.places.iter().chain(&self.hubs).map(|&place| place as usize).collect();
        let counts_in = |marking: &[i32]| moving.iter().map(|&place| marking[place]).collect::<Vec<_>>();
        let (mut frozen, mut fired, own) = (self.frozen(source), vec![false; rules.len()], self.places.len());
        (self.counts, self.depths, self.moves) = (vec![counts_in(&source.surroundings.usual)], vec![0], Vec::new());
        (self.numbers, self.fixes_hubs) = (std::iter::once((self.counts[0][..own].to_vec(), 0)).collect(), true);
        while self.moves.len() < self.counts.len() {
            let (state, mut moves) = (self.moves.len(), BTreeMap::<(u32, bool), f64>::new());
            for (marking, share) in &mut frozen {
                moving.iter().zip(&self.counts[state]).for_each(|(&place, &count)| marking[place] = count);
                chain.choices(marking, &mut choices)?;
                source.watch.spend((rules.len() + choices.list.len() * (4 + marking.len() / 32 + own / 2)) as u64)?;
                let unit = if choices.vanishing { *share / choices.total_rate() } else { *share };
                for choice in &choices.list {
                    fired[choice.transition as usize] = true;
                    chain.fire(marking, choice, &mut next)?;
                    if let Some(to) = self.number(counts_in(&next), self.depths[state] + u32::from(!choices.vanishing))
                    {
                        *moves.entry((to, choices.vanishing)).or_default() += unit * choice.rate;
                    }
                }
                if self.is_truncated && !self.is_usable() {
                    return Ok(fired);
                }
            }
            let away = moves.into_iter().filter(|&((to, _), _)| to as usize != state);
            self.moves.push(away.map(|((to, is_immediate), rate)| Move { to, rate, is_immediate }).collect());
        }
        Ok(fired)
    }

    fn number(&mut self, counts: Vec<i32>, depth: u32) -> Option<u32> {
        let own = &counts[..self.places.len()];
        if let Some(known) = self.find(own) {
            self.fixes_hubs &= self.counts[known as usize] == counts;
            return Some(known);
        }
        if self.counts.len() == MOST_STATES {
            self.is_truncated = true;
            return None;
        }
        self.numbers.insert(own.to_vec(), self.counts.len() as u32);
        self.counts.push(counts);
        self.depths.push(depth);
        Some(self.counts.len() as u32 - 1)
    }

    /// The frozen markings that the transitions can tell apart, each with its share of the time.
    fn frozen(&self, source: &Source) -> Vec<(Vec<i32>, f64)> {
        let read = self.transitions.iter().flat_map(|&transition| &source.dependencies.reads[transition as usize]);
        let read =
            distinct(read.filter(|place| self.places.binary_search(place).is_err() && !self.hubs.contains(place)));
        let (markings, mut kinds) = (&source.surroundings.markings, BTreeMap::new());
        for marking in markings {
            let seen: Vec<i32> = read.iter().map(|&place| marking[place as usize]).collect();
            kinds.entry(seen).or_insert_with(|| (marking.clone(), 0.0)).1 += 1.0 / markings.len() as f64;
        }
        kinds.into_values().collect()
    }
}

pub(super) fn distinct<'a>(numbers: impl IntoIterator<Item = &'a u32>) -> Vec<u32> {
    let mut list: Vec<u32> = numbers.into_iter().copied().collect();
    list.sort_unstable();
    list.dedup();
    list
}

/// Lets a transition that the frozen places never allow fire now and then. Else the ways through it would seem worthless.
fn loosen(rule: &mut Transition, own: &[u32], surroundings: &Surroundings) {
    let is_own = |place: &u32| own.binary_search(place).is_ok();
    let own_part = |term: &Term| {
        Term::all(term.conjuncts().into_iter().filter(|part| places_read(part).iter().all(is_own)).cloned())
    };
    (rule.guard, rule.room, rule.weight) = (own_part(&rule.guard), own_part(&rule.room), Term::TRUE);
    rule.inputs.retain(|arc| is_own(&arc.place));
    rule.delay = Delay::Exponential(match &rule.delay {
        Delay::Exponential(rate) => rate
            .substitute(&mut |part| match part {
                Term::Place(place) if !is_own(place) => {
                    Some(Term::Constant(surroundings.usual[*place as usize].max(1).into()))
                }
                _ => None,
            })
            .binary(BinaryOp::Multiply, Term::Constant(UNSEEN_SHARE)),
        _ => Term::Constant(surroundings.usual_rate * UNSEEN_SHARE),
    });
}
