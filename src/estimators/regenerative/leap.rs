//! Takes a distribution across one period, by uniformisation on the nodes that hold some of it at each step.
//!
//! Nodes are found as the mass reaches them and left behind when it has gone, so millions of tokens cost no more than
//! the spread of those that move (Didier, Henzinger, Mateescu and Wolf, 2009).

use foldhash::HashMap;

use super::clocks::Phase;
use super::nodes::Nodes;
use super::period::{Passage, UNDERFLOW, Weights};
use super::stiff::Stiff;
use crate::error::{Result, bail};
use crate::estimators::markov::space::times;

/// The least mass that is followed: while that is cheap, and then after each refinement.
const FINEST: f64 = 1e-290;
const THRESHOLDS: [f64; 5] = [1e-18, 1e-32, 1e-64, 1e-140, FINEST];
/// The visits of an edge that count as cheap, and the most that one leap may be expected to take.
const CHEAP: f64 = 2e6;
pub(super) const MOST_WORK: f64 = 3e10;
/// The relative error of weights that come from quadrature.
const QUADRATURE: f64 = 5e-13;

#[derive(Default)]
struct Slot {
    node: u32,
    /// In `Sweep::moves`, once the node has been expanded.
    moves: Option<(u32, u32)>,
    next: f64,
    time: f64,
}

/// The nodes of one leap, numbered in order of arrival.
#[derive(Default)]
struct Sweep {
    slots: Vec<Slot>,
    numbers: HashMap<u32, u32>,
    /// The probabilities of a step, that of staying among them.
    moves: Vec<(u32, f64)>,
}

impl Sweep {
    fn number(&mut self, node: u32) -> u32 {
        *self.numbers.entry(node).or_insert_with(|| {
            self.slots.push(Slot { node, ..Slot::default() });
            self.slots.len() as u32 - 1
        })
    }
}

enum Crossing {
    Done(Passage),
    /// A node has this total rate, which is above the pace.
    Outpaced(f64),
    Abandoned,
}

#[derive(Default)]
pub(super) struct Leaper {
    /// Whether idle nodes are followed to the end of the period, and not left as its exits.
    follows_idle: bool,
    weights: HashMap<u32, Weights>,
    stiff: Stiff,
    refinements: usize,
    /// Visits of an edge, so far.
    pub work: f64,
    /// The greatest relative error of a passage so far, and whether any came from quadrature or squaring.
    pub rounding: f64,
    pub is_inexact: bool,
}

impl Leaper {
    pub fn new(follows_idle: bool) -> Self {
        Self { follows_idle, ..Self::default() }
    }

    pub fn refine(&mut self) -> bool {
        let can = self.work > CHEAP && self.refinements + 1 < THRESHOLDS.len();
        self.refinements += usize::from(can);
        can
    }

    pub fn threshold(&self) -> f64 {
        if self.work < CHEAP { FINEST } else { THRESHOLDS[self.refinements] }
    }

    pub fn memory(&self) -> usize {
        self.weights.values().map(Weights::memory).sum::<usize>() + self.stiff.memory()
    }

    /// `None` where a timer is suspended on the way, unless that counts as an exit, or the watch passes `deadline`.
    pub fn leap(
        &mut self,
        nodes: &mut Nodes,
        period: u32,
        from: &[(u32, f64)],
        deadline: u64,
    ) -> Result<Option<Passage>> {
        /// Keeps the pace positive where nothing can fire.
        const LEAST_STEPS: f64 = 1e-20;
        let mut pace =
            from.iter().try_fold(0.0, |pace: f64, edge| nodes.head(edge.0).map(|head| pace.max(head.total)))?;
        if !self.weights.contains_key(&period) {
            pace = pace.max(nodes.fastest(period)).max(LEAST_STEPS / nodes.period(period).scale());
        }
        loop {
            let weights = self.weights.entry(period).or_insert_with(|| Weights::new(pace));
            if weights.pace < pace {
                *weights = Weights::new(pace);
            }
            let (mean_steps, follows_idle) = (weights.pace * nodes.period(period).limit, self.follows_idle);
            if nodes.period(period).random.is_empty()
                && let Some((passage, rounding)) = self.stiff.leap(nodes, period, mean_steps, from, follows_idle)?
            {
                (self.rounding, self.is_inexact) = (self.rounding.max(rounding), true);
                return Ok(Some(passage));
            }
            let before = self.work;
            match self.cross(nodes, period, from, deadline)? {
                Crossing::Done(passage) => {
                    self.stiff.note_work(period, self.work - before);
                    return Ok(Some(passage));
                }
                Crossing::Abandoned => return Ok(None),
                // A rate that has risen once may go on rising, but slack spreads the mass over more steps.
                Crossing::Outpaced(rate) => pace = rate * if rate < 1.001 * pace { 1.002 } else { 1.25 },
            }
        }
    }

    fn cross(&mut self, nodes: &mut Nodes, number: u32, from: &[(u32, f64)], deadline: u64) -> Result<Crossing> {
        let (period, effort, mut sweep) = (nodes.period(number).clone(), nodes.effort, Sweep::default());
        let mut passage = Passage { ends: vec![Vec::new(); period.endings()], lost: UNDERFLOW, ..Passage::default() };
        let mut active: Vec<(u32, f64)> = from.iter().map(|&(node, mass)| (sweep.number(node), mass)).collect();
        let (pace, mut reached, mut steps) = (self.weights[&number].pace, Vec::new(), 0);
        let usual_steps = pace * period.scale();
        while !active.is_empty() {
            let threshold = self.threshold();
            let weights = self.weights.get_mut(&number).expect("the leap has set a pace");
            weights.cover(&period, steps, effort)?;
            let (weights, mut work) = (&self.weights[&number], 16);
            let (lasts, dwell) = (weights.at_least(steps), weights.at_least(steps + 1) / pace);
            active.retain(|&(_, mass)| {
                passage.lost += if mass * lasts < threshold { times(lasts, mass) } else { 0.0 };
                mass * lasts >= threshold
            });
            for &(slot, mass) in &active {
                let (first, last) = match sweep.slots[slot as usize].moves {
                    Some(moves) => moves,
                    None => {
                        let (head, first) = (nodes.head(sweep.slots[slot as usize].node)?, sweep.moves.len() as u32);
                        if head.total > pace {
                            return Ok(Crossing::Outpaced(head.total));
                        }
                        sweep.moves.extend((head.total < pace).then_some((slot, (pace - head.total) / pace)));
                        for &(target, rate) in nodes.rows.edges(&head) {
                            if nodes.phase(target).is_inside(self.follows_idle) {
                                let target = sweep.number(target);
                                sweep.moves.push((target, rate / pace));
                            } else if !self.follows_idle && matches!(nodes.phase(target), Phase::Suspended(_)) {
                                return Ok(Crossing::Abandoned);
                            }
                        }
                        work += 16 * (sweep.moves.len() - first as usize);
                        *sweep.slots[slot as usize].moves.insert((first, sweep.moves.len() as u32))
                    }
                };
                sweep.slots[slot as usize].time += dwell * mass;
                for &(target, share) in &sweep.moves[first as usize..last as usize] {
                    let next = &mut sweep.slots[target as usize].next;
                    if *next == 0.0 {
                        reached.push(target);
                    }
                    *next += mass * share;
                }
                work += 4 + 2 * (last - first) as usize;
            }
            for (ending, ends) in passage.ends.iter_mut().enumerate() {
                ends.resize(sweep.slots.len(), 0.0);
                let share = weights.ends_after(ending, steps);
                if share > 0.0 {
                    active.iter().for_each(|&(slot, mass)| ends[slot as usize] += share * mass);
                }
            }
            active.clear();
            active.extend(reached.drain(..).map(|slot| (slot, std::mem::take(&mut sweep.slots[slot as usize].next))));
            (steps, self.work) = (steps + 1, self.work + work as f64);
            effort.visit(work)?;
            if effort.watch.spent() > deadline {
                return Ok(Crossing::Abandoned);
            }
            if threshold > FINEST && steps > 64 && work as f64 * (usual_steps - steps as f64) > MOST_WORK {
                bail!(Limit, "a general delay spans {usual_steps:.0e} firings among too many markings; use mc");
            }
        }
        self.is_inexact |= !period.random.is_empty();
        let rounding = (64.0 + 4.0 * steps as f64) * f64::EPSILON;
        self.rounding = self.rounding.max(rounding + if period.random.is_empty() { 0.0 } else { QUADRATURE });
        passage.is_cut = sweep.slots.iter().any(|slot| slot.time == 0.0);
        passage.stays = sweep.slots.iter().map(|slot| (slot.node, slot.time)).collect();
        Ok(Crossing::Done(passage))
    }
}
