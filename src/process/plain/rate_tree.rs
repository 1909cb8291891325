//! The kernel for plain nets whose transitions are all exponential, however many they are.
//!
//! The rates are the leaves of a binary tree of sums: node `i` has the children `2i` and `2i + 1`, and the root is 1.
//! A sum is always computed afresh, so no rounding error builds up and a rate of 1e-30 survives beside rates of 1.

use std::ops::Range;

use super::{PlainNet, Service, Timing, blame};
use crate::error::{Result, bail};
use crate::model::Rng;
use crate::process::{Process, Sojourn, Step, exponential, uniform};

const SIDE_BY_SIDE: usize = 8;

#[derive(Clone)]
pub(crate) struct RateState {
    marking: Vec<i32>,
    sums: Vec<f64>,
    values: Vec<f64>,
    time: f64,
    /// The leaf that fires next, if `look_ahead` has drawn it. Otherwise 0, a node whose sum is always 0.
    winner: usize,
}

/// What one transition's firing touches, as parts of the kernel's lists.
struct Touch {
    services: Range<u32>,
    nodes: Range<u32>,
    /// The lowest node that has all the services under it.
    apex: u32,
    /// Whether it wakes anything but simple rates.
    wakes_more: bool,
}

pub(in crate::process) struct RateTree<'a> {
    net: &'a PlainNet,
    /// The leaf of transition 0, and the number of leaves.
    first_leaf: usize,
    touches: Vec<Touch>,
    /// Simple rates, with their leaves.
    services: Vec<(u32, Service)>,
    /// The nodes from a touch's services up to its apex, each once and after its children.
    nodes: Vec<u32>,
    initial: Option<RateState>,
    paid: Vec<f64>,
    scratch: Vec<(u32, i32)>,
}

/// A way down the tree.
#[derive(Clone, Copy)]
struct Search {
    node: usize,
    target: f64,
}

impl Search {
    #[inline(always)]
    fn begin(sums: &[f64], rng: &mut Rng) -> Self {
        Self { node: 1, target: uniform(rng) * sums[1] }
    }

    #[inline(always)]
    fn descend(&mut self, sums: &[f64]) {
        // As whole numbers, negative doubles are the largest. A comparison of doubles would become a branch.
        let rest = (self.target - sums[2 * self.node]).to_bits();
        self.target = f64::from_bits(rest.min(self.target.to_bits()));
        self.node = 2 * self.node + 1 - (rest >> 63) as usize;
    }

    #[inline(always)]
    fn finish(mut self, sums: &[f64]) -> usize {
        while 2 * self.node < sums.len() {
            self.descend(sums);
        }
        self.node
    }
}

fn common_ancestor(mut a: u32, mut b: u32) -> u32 {
    while a != b {
        (a, b) = (a.max(b) / 2, a.min(b));
    }
    a
}

/// Sets a node, and all above it.
#[inline(always)]
fn set_sum(sums: &mut [f64], mut node: usize, mut sum: f64) {
    while node > 1 {
        sums[node] = sum;
        (sum, node) = (sum + sums[node ^ 1], node / 2);
    }
    sums[1] = sum;
}

impl<'a> RateTree<'a> {
    pub fn new(net: &'a PlainNet) -> Self {
        let first_leaf = net.rules.len().max(1);
        let (mut touches, mut services, mut nodes, mut above) = (Vec::new(), Vec::new(), Vec::new(), Vec::new());
        for wake in &net.wakes {
            let (first_service, first_node) = (services.len() as u32, nodes.len() as u32);
            let mut apex = None;
            for &(slot, service) in &wake.services {
                let leaf = first_leaf as u32 + net.exponential[slot as usize];
                services.push((leaf, service));
                above.extend((1..=leaf.ilog2()).map(|levels| leaf >> levels));
                apex = Some(common_ancestor(leaf, apex.unwrap_or(leaf)));
            }
            let apex = apex.unwrap_or(1);
            above.retain(|&node| node >= apex);
            above.sort_unstable();
            above.dedup();
            nodes.extend(above.drain(..).rev());
            touches.push(Touch {
                services: first_service..services.len() as u32,
                nodes: first_node..nodes.len() as u32,
                apex,
                wakes_more: !wake.items.is_empty() || !wake.busy_places.is_empty(),
            });
        }
        Self { net, first_leaf, touches, services, nodes, initial: None, paid: vec![0.0; net.rewards], scratch: vec![] }
    }

    /// Brings one transition or probe up to date with the marking.
    fn wake(&self, state: &mut RateState, item: u32) -> Result<()> {
        let net = self.net;
        let Some(rule) = net.rules.get(item as usize) else {
            let probe = item as usize - net.rules.len();
            state.values[probe] = net.probes[probe].eval(&state.marking)?;
            return Ok(());
        };
        let Timing::Exponential(rate) = &rule.timing else { unreachable!("the net has only exponential delays") };
        let rate = rule.rate(rate, &state.marking).map_err(|error| blame(&net.model, item, error))?;
        set_sum(&mut state.sums, self.first_leaf + item as usize, rate);
        Ok(())
    }

    #[inline(always)]
    fn fire(&mut self, state: &mut RateState, index: usize) -> Result<()> {
        let (net, touch) = (self.net, &self.touches[index]);
        if net.rewards > 0 {
            self.paid.fill(0.0);
            for (reward, amount) in &net.impulses[index] {
                self.paid[*reward] = amount.eval(&state.marking)?;
            }
        }
        let fired = net.rules[index].fire(&mut state.marking, &mut self.scratch, &net.model);
        fired.map_err(|error| blame(&net.model, index as u32, error))?;
        let (sums, marking) = (&mut state.sums[..], &state.marking[..]);
        for (leaf, service) in &self.services[touch.services.start as usize..touch.services.end as usize] {
            sums[*leaf as usize] = service.rate_in(marking);
        }
        for &node in &self.nodes[touch.nodes.start as usize..touch.nodes.end as usize] {
            let right = sums[2 * node as usize + 1];
            sums[node as usize] = sums[2 * node as usize] + right;
        }
        set_sum(sums, touch.apex as usize, sums[touch.apex as usize]);
        if touch.wakes_more {
            let wake = &net.wakes[index];
            let readers = wake.busy_places.iter().flat_map(|&place| &net.readers[place as usize]);
            wake.items.iter().chain(readers).try_for_each(|&item| self.wake(state, item))?;
        }
        Ok(())
    }

    fn initial(&mut self) -> Result<&RateState> {
        let state = match self.initial.take() {
            Some(state) => state,
            None => {
                let (sums, values) = (vec![0.0; 2 * self.first_leaf], vec![0.0; self.net.probes.len()]);
                let mut state =
                    RateState { marking: self.net.model.initial_marking(), sums, values, time: 0.0, winner: 0 };
                let items = self.net.rules.len() + self.net.probes.len();
                (0..items as u32).try_for_each(|item| self.wake(&mut state, item))?;
                state
            }
        };
        Ok(self.initial.insert(state))
    }
}

impl RateState {
    #[inline]
    fn overwrite(&mut self, other: &Self) {
        self.marking.copy_from_slice(&other.marking);
        self.sums.copy_from_slice(&other.sums);
        self.values.copy_from_slice(&other.values);
        (self.time, self.winner) = (other.time, 0);
    }
}

impl Process for RateTree<'_> {
    type State = RateState;

    const INTERLEAVE: usize = SIDE_BY_SIDE;

    fn work(&self) -> u64 {
        2 + self.net.extra_work
    }

    /// Each level of a search waits for the one above, so the searches take turns.
    #[inline]
    fn look_ahead<L: AsMut<RateState>>(&mut self, lanes: &mut [L], rng: &mut Rng) {
        let Ok(lanes) = <&mut [L; SIDE_BY_SIDE]>::try_from(lanes) else { return };
        let (mut trees, mut searches) = ([&[][..]; SIDE_BY_SIDE], [Search { node: 1, target: 0.0 }; SIDE_BY_SIDE]);
        for ((lane, tree), search) in lanes.iter_mut().zip(&mut trees).zip(&mut searches) {
            *tree = &lane.as_mut().sums[..2 * self.first_leaf];
            *search = Search::begin(tree, rng);
        }
        for _ in 0..self.first_leaf.ilog2() {
            searches.iter_mut().zip(trees).for_each(|(search, tree)| search.descend(tree));
        }
        for (state, search) in lanes.iter_mut().map(L::as_mut).zip(searches) {
            state.winner = search.finish(&state.sums);
        }
    }

    fn start(&mut self, _: &mut Rng) -> Result<RateState> {
        self.initial().cloned()
    }

    fn restart(&mut self, state: &mut RateState, _: &mut Rng) -> Result<()> {
        self.initial().map(|initial| state.overwrite(initial))
    }

    fn duplicate(&mut self, state: &RateState) -> Result<RateState> {
        Ok(RateState { winner: 0, ..state.clone() })
    }

    #[inline]
    fn copy(&mut self, from: &RateState, to: &mut RateState) -> Result<()> {
        to.overwrite(from);
        Ok(())
    }

    #[inline(always)]
    fn step(&mut self, state: &mut RateState, until: f64, sojourn: Sojourn, rng: &mut Rng) -> Result<Step> {
        let (total, mut leaf) = (state.sums[1], std::mem::take(&mut state.winner));
        if total == f64::INFINITY {
            bail!(Model, "the rates of the enabled transitions add up to infinity");
        }
        let elapsed = if sojourn == Sojourn::Mean { 1.0 } else { exponential(rng) } / total;
        if state.time + elapsed > until || total == 0.0 {
            let elapsed = until - state.time;
            if until.is_finite() {
                state.time = until;
            }
            return Ok(Step { elapsed, fired: None });
        }
        state.time += elapsed;
        // Rounding, too, can lead a search to a rate of 0.
        while state.sums[leaf] == 0.0 {
            leaf = Search::begin(&state.sums, rng).finish(&state.sums);
        }
        let transition = leaf - self.first_leaf;
        self.fire(state, transition)?;
        Ok(Step { elapsed, fired: Some(transition as u32) })
    }

    #[inline]
    fn time(&self, state: &RateState) -> f64 {
        state.time
    }

    #[inline]
    fn observe(&self, state: &RateState, probe: usize) -> f64 {
        state.values[probe]
    }

    #[inline]
    fn impulse(&self, reward: usize) -> f64 {
        self.paid[reward]
    }

    fn marking(&self, state: &RateState, out: &mut Vec<i32>) {
        out.clone_from(&state.marking);
    }
}
