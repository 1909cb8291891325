//! The value function `v(x) = r(x) + Σ p(x, y) v(y)`: what each likely marking can expect to earn soon,
//! read from the marking graph.
//!
//! It sees guards, rates and every route to the target, which the state equation does not, but only on nets whose
//! likely markings are few. A general delay counts as exponential with the same mean, which is near enough to guide.

use std::collections::BTreeMap;
use std::hash::BuildHasher;
use std::sync::Arc;

use foldhash::fast::FixedState;
use hashbrown::HashMap;

use crate::error::{ErrorKind, Result};
use crate::model::{Callback, Delay, Law, Model, Objective, Term, Transition};
use crate::process::probes::{GOAL, RATE, TABOO};
use crate::process::{Chain, Choices, Dynamics, Frontier, MarkingStore, Probes, Watch};

/// Values are held in this unit, so that they reach far below the least `f64`.
const UNIT: f64 = 1e200;

#[derive(Clone, Default)]
struct Node {
    /// About `-ln` of the probability of the likeliest way here.
    cost: f64,
    /// What one visit earns, in `UNIT`s.
    earning: f64,
    /// Empty where paths end or the marking was not expanded.
    edges: std::ops::Range<usize>,
}

pub(crate) struct ValueFunction {
    places: usize,
    markings: MarkingStore,
    nodes: Vec<Node>,
    /// Target and probability.
    edges: Vec<(u32, f64)>,
    /// The expanded markings, likeliest first.
    order: Vec<u32>,
    values: Vec<f64>,
}

impl ValueFunction {
    /// `None` where the search ends before it has seen all the markings that matter.
    pub fn of(model: &Arc<Model>, objective: Objective, watch: &Watch) -> Result<Option<Self>> {
        let dynamics = Dynamics::new(model, Probes::of(objective))?;
        let (markings, places) = (MarkingStore::default(), model.places.len());
        let mut function = Self { places, markings, nodes: vec![], edges: vec![], order: vec![], values: vec![] };
        let ends_at_goal = objective.payoff.ends_at_goal();
        match function.explore(&mut *dynamics.chain(), model, ends_at_goal, watch) {
            Ok(true) => function.sweep(watch).map(|()| Some(function)),
            // The search may pass through markings that timing rules out, so a fault there is none of the net's.
            Err(error) if matches!(error.kind(), ErrorKind::Interrupted | ErrorKind::Internal) => Err(error),
            _ => Ok(None),
        }
    }

    /// Expands markings, likeliest first, well beyond those that earn most. Returns whether it got that far.
    fn explore(&mut self, chain: &mut dyn Chain, model: &Model, ends_at_goal: bool, watch: &Watch) -> Result<bool> {
        const MOST_WORK: u64 = 1_500_000;
        /// What the likeliest firing in a marking costs, so that no endless drift is followed for ever.
        const LEAST_COST: f64 = 0.02;
        let (mut marking, mut next, mut choices) = (chain.initial(), Vec::new(), Choices::default());
        self.markings.insert(&marking);
        self.nodes.push(Node::default());
        let (mut frontier, mut work) = (Frontier::at_start(), 0);
        // The least cost of an earning marking, before and after allowing for how much it earns.
        let mut best = (f64::INFINITY, f64::INFINITY);
        while let Some((id, cost, _)) = frontier.take() {
            if work > MOST_WORK || cost > 1.5 * best.0 + if ends_at_goal { 12.0 } else { 50.0 } {
                return Ok(cost > best.0 + 6.0);
            }
            self.markings.get(id, &mut marking);
            let (mut earning, first) =
                (chain.observe(if ends_at_goal { GOAL } else { RATE }, &marking)?.abs(), self.edges.len());
            choices.list.clear();
            if !(ends_at_goal && earning != 0.0 || id != 0 && chain.observe(TABOO, &marking)? != 0.0) {
                chain.choices(&marking, &mut choices)?;
                approximate_rates(model, &marking, &mut choices);
            }
            let total = choices.total_rate();
            let fastest = choices.list.iter().map(|choice| choice.rate).fold(0.0, f64::max);
            if total > 0.0 {
                earning = if choices.vanishing { 0.0 } else { earning / total };
            }
            for choice in &choices.list {
                chain.fire(&marking, choice, &mut next)?;
                earning += choice.rate / total * chain.impulse(0, &marking, choice)?.abs();
                let (target, is_new) = self.markings.insert(&next);
                if is_new {
                    self.nodes.push(Node { cost: f64::INFINITY, ..Node::default() });
                }
                frontier.offer(target, cost + LEAST_COST + (fastest.ln() - choice.rate.ln()), || 0.0);
                self.edges.push((target, choice.rate / total));
            }
            if cost - earning.ln() < best.1 {
                best = (cost, cost - earning.ln());
            }
            let earning = earning.min(1e90) * UNIT;
            self.nodes[id as usize] = Node { cost, earning, edges: first..self.edges.len() };
            self.order.push(id);
            let effort = (4 + model.transitions.len() / 4 + choices.list.len() * (3 + marking.len() / 8)) as u64;
            work += effort;
            watch.spend(effort)?;
        }
        Ok(best.0.is_finite())
    }

    /// Sums the earnings of the next few dozen firings, and of any longer run of them straight towards the target.
    fn sweep(&mut self, watch: &Watch) -> Result<()> {
        const SWEEPS: usize = 48;
        self.values = vec![0.0; self.nodes.len()];
        for sweep in 0..SWEEPS {
            watch.spend((self.edges.len() + self.order.len()) as u64 / 16)?;
            for position in 0..self.order.len() {
                let id = self.order[if sweep % 3 == 1 { position } else { self.order.len() - 1 - position }] as usize;
                let later =
                    self.edges[self.nodes[id].edges.clone()].iter().map(|&(to, p)| p * self.values[to as usize]);
                self.values[id] = self.nodes[id].earning + later.sum::<f64>();
            }
        }
        Ok(())
    }

    fn ln_value(&self, id: u32) -> f64 {
        self.values[id as usize].max(f64::MIN_POSITIVE).ln() - UNIT.ln()
    }

    /// In steps of a half, since smaller differences are not worth a level.
    fn importance_of(&self, id: u32) -> f64 {
        (2.0 * self.ln_value(id)).round() / 2.0
    }

    fn each_marking(&self, mut visit: impl FnMut(u32, &[i32]) -> Result<()>) -> Result<()> {
        let mut marking = Vec::new();
        self.order.iter().try_for_each(|&id| {
            self.markings.get(id, &mut marking);
            visit(id, &marking[..self.places])
        })
    }

    /// The logarithm of what a marking can expect; not a number where that is unknown. Of markings that differ only in
    /// their colours, the likeliest speaks for all.
    pub fn importance(&self) -> Result<Term> {
        // Two markings with one hash would share their importance, which can cost some speed but no accuracy.
        let key = |marking: &[i32]| FixedState::default().hash_one(marking);
        let mut table = HashMap::with_capacity_and_hasher(self.order.len(), FixedState::default());
        self.each_marking(|id, marking| {
            table.entry(key(marking)).or_insert_with(|| self.importance_of(id));
            Ok(())
        })?;
        Ok(Term::Callback(Callback::new(true, move |marking| {
            Ok(table.get(&key(marking)).copied().unwrap_or(f64::NAN))
        })))
    }

    /// The importance from which on the greatest of the earnings that matter are made.
    pub fn summit(&self) -> f64 {
        let nodes =
            || self.order.iter().map(|&id| (id, &self.nodes[id as usize])).filter(|(_, node)| node.earning > 0.0);
        let share = |node: &Node| node.earning.ln() - node.cost;
        let greatest_share = nodes().map(|(_, node)| share(node)).fold(f64::NEG_INFINITY, f64::max);
        let mattering = || nodes().filter(|(_, node)| share(node) > greatest_share - 7.0);
        let greatest = mattering().map(|(_, node)| node.earning).fold(0.0, f64::max);
        let great = mattering().filter(|(_, node)| node.earning > greatest / 100.0);
        great.map(|(id, _)| self.importance_of(id)).fold(f64::INFINITY, f64::min)
    }

    /// By what factor the variance grows because markings that an importance rates alike differ in their value.
    pub fn unevenness(&self, importance: &Callback) -> Result<f64> {
        // By importance, the logarithms of the sums of probability times value to the powers 0, 1 and 2.
        let mut moments: BTreeMap<i64, [f64; 3]> = BTreeMap::new();
        let summit = self.summit();
        self.each_marking(|id, marking| {
            let node = &self.nodes[id as usize];
            if !node.edges.is_empty() {
                let sums = moments.entry((importance.call(marking)? * 8.0) as i64).or_insert([f64::NEG_INFINITY; 3]);
                for (power, sum) in (0..).zip(sums) {
                    let term = f64::from(power) * self.ln_value(id).min(summit) - node.cost;
                    *sum = sum.max(term) + (-(*sum - term).abs()).exp().ln_1p();
                }
            }
            Ok(())
        })?;
        // Levels that add next to nothing to the result do no harm.
        let greatest = moments.values().map(|sums| sums[1]).fold(f64::NEG_INFINITY, f64::max);
        let mattering = moments.values().filter(|sums| sums[1] > greatest - 12.0);
        Ok(mattering.map(|[mass, first, second]| (mass + second - 2.0 * first).exp()).fold(1.0, f64::max))
    }
}

/// Gives each general transition the rate of its timers, as if they were exponential.
fn approximate_rates(model: &Model, marking: &[i32], choices: &mut Choices) {
    let read = |term: &Term| {
        let tokens = &mut |part: &Term| match part {
            Term::Place(place) => Some(Term::Constant(marking[*place as usize].into())),
            _ => None,
        };
        term.constant().or_else(|| term.substitute(tokens).constant()).unwrap_or(1.0)
    };
    let timers = |transition: &Transition| {
        let degrees = transition.inputs.iter().map(|arc| f64::from(marking[arc.place as usize]) / read(&arc.weight));
        let degree = degrees.filter(|degree| degree.is_finite()).reduce(f64::min).unwrap_or(1.0);
        degree.floor().clamp(1.0, transition.servers.into())
    };
    let vanishing = choices.vanishing;
    choices.list.retain_mut(|choice| {
        let transition = &model.transitions[choice.transition as usize];
        let mean = match &transition.delay {
            Delay::Immediate | Delay::Exponential(_) => return true,
            Delay::General(law) => law.mean(),
            Delay::Dependent(kind, parameters) => {
                Law::new(*kind, &parameters.iter().map(read).collect::<Vec<_>>()).map_or(1.0, |law| law.mean())
            }
        };
        choice.rate = timers(transition) / mean.clamp(1e-100, 1e100);
        !vanishing
    });
}
