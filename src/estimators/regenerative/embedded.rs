//! A Markov chain with the same untimed measures as the net.
//!
//! A state is a node and the steps that the uniformised chain has made in its period, which say all that matters of the
//! timers' ages. A period is crossed either in one leap, which gives a row of the embedded chain, or step by step, with
//! the hazards of the mixed Poisson law. Steps share their work among all rows, and so suit short periods over many
//! nodes. They also let a timer pause, and they follow time itself as the pace grows.

use foldhash::HashMap;

use super::clocks::Phase;
use super::leap::Leaper;
use super::nodes::Nodes;
use super::period::{Passage, UNDERFLOW, Weights};
use crate::error::{Result, bail};
use crate::estimators::markov::space::{Head, Row, Space, times};
use crate::numeric::special::ln_poisson;

/// Past some work, in units of a watch, periods of at most `SHORT` steps are crossed by steps.
const SHORT: f64 = 64.0;
const LEAP_BUDGET: u64 = 1 << 18;
const PATIENT_LEAP_BUDGET: u64 = 1 << 22;
/// A period is not followed into steps that it has less chance than this to reach.
const TINY: f64 = 1e-280;

#[derive(Clone, Copy)]
pub(super) enum Stepping {
    Untimed {
        is_patient: bool,
    },
    /// Always by steps, at this many times the least pace, at which a period or the horizon holds a few.
    Timed {
        speed: f64,
        horizon: f64,
        /// Steps that have less chance than `e^-depth` to be made by the horizon are not followed.
        depth: f64,
    },
}

pub(super) struct Embedded<'n, 'a> {
    pub nodes: &'n mut Nodes<'a>,
    pub stepping: Stepping,
    leaper: Leaper,
    leap_deadline: u64,
    /// The node and its steps.
    states: Vec<(u32, u32)>,
    numbers: HashMap<(u32, u32), u32>,
    /// By period, for steps.
    pub least_paces: HashMap<u32, f64>,
    weights: HashMap<u32, Weights>,
    /// How often a least pace has proved too low.
    pub outpaced: usize,
    has_random_steps: bool,
}

impl<'n, 'a> Embedded<'n, 'a> {
    pub fn new(nodes: &'n mut Nodes<'a>, stepping: Stepping) -> Self {
        let is_patient = matches!(stepping, Stepping::Untimed { is_patient: true });
        Self {
            leap_deadline: nodes.effort.watch.spent() + if is_patient { PATIENT_LEAP_BUDGET } else { LEAP_BUDGET },
            nodes,
            stepping,
            leaper: Leaper::new(false),
            states: Vec::new(),
            numbers: HashMap::default(),
            least_paces: HashMap::default(),
            weights: HashMap::default(),
            outpaced: 0,
            has_random_steps: false,
        }
    }

    /// Does some work on the chain, and starts it again whenever a node turns out to be faster than its period's pace.
    pub fn at_a_pace_that_holds<T>(&mut self, mut work: impl FnMut(&mut Self) -> Result<T>) -> Result<T> {
        loop {
            (self.states, self.numbers, self.weights) = Default::default();
            let outpaced = self.outpaced;
            let result = work(self);
            if self.outpaced == outpaced {
                return result;
            }
        }
    }

    fn number(&mut self, node: u32, steps: u32) -> u32 {
        *self.numbers.entry((node, steps)).or_insert_with(|| {
            self.states.push((node, steps));
            self.states.len() as u32 - 1
        })
    }

    fn add_expiry(&mut self, node: u32, ending: usize, weight: f64, row: &mut Row) -> Result<()> {
        if weight > 0.0 {
            let head = self.nodes.expiry(node, ending)?;
            row.add_all_but_edges(weight, &head);
            for index in 0..self.nodes.expiries[ending].edges(&head).len() {
                let (target, share) = self.nodes.expiries[ending].edges(&head)[index];
                row.edges.push((self.number(target, 0), times(weight, share)));
            }
        }
        Ok(())
    }

    /// The row of the embedded chain, per unit of the period's mean length.
    fn add_passage(&mut self, period: u32, passage: Passage, row: &mut Row) -> Result<()> {
        /// What is lost is mere rounding where it is below this share of all that it could have been added to.
        const ROUNDING: f64 = 1e-17;
        let time: f64 = passage.stays.iter().map(|stay| stay.1).sum();
        let mut least = f64::from(!passage.is_cut);
        for &(node, stay) in passage.stays.iter().filter(|stay| stay.1 > 0.0) {
            let (head, share) = (self.nodes.head(node)?, stay / time);
            row.add_all_but_edges(share, &head);
            least = least.min(share);
            for index in 0..self.nodes.rows.edges(&head).len() {
                let (target, rate) = self.nodes.rows.edges(&head)[index];
                if !self.nodes.phase(target).is_inside(false) {
                    row.edges.push((self.number(target, 0), times(share, rate)));
                }
            }
        }
        for (ending, ends) in passage.ends.iter().enumerate() {
            if self.nodes.period(period).can_end_by(ending) {
                for (&(node, _), &mass) in passage.stays.iter().zip(ends).filter(|end| *end.1 > 0.0 || !passage.is_cut)
                {
                    least = least.min(mass);
                    self.add_expiry(node, ending, (mass / time).max(f64::MIN_POSITIVE), row)?;
                }
            }
        }
        row.lost = if passage.lost < ROUNDING * least { 0.0 } else { times(1.0 / time, passage.lost) };
        self.nodes.effort.visit(32 * (passage.stays.len() + row.edges.len()))
    }

    /// The pace of a period's steps, with its weights ready up to so many.
    fn pace(&mut self, period: u32, steps: u32) -> Result<f64> {
        /// The steps that a period holds at the least pace, where the measure is timed and where it is not.
        const LEAST_STEPS: [f64; 2] = [4.0, 1e-9];
        let (law, stepping) = (self.nodes.period(period), self.stepping);
        let weights = self.weights.entry(period).or_insert_with(|| {
            let (speed, least) = match stepping {
                Stepping::Timed { speed, horizon, .. } => (speed, LEAST_STEPS[0] / law.scale().min(horizon)),
                Stepping::Untimed { .. } => (1.0, LEAST_STEPS[1] / law.scale()),
            };
            Weights::new(speed * *self.least_paces.entry(period).or_insert(least.max(self.nodes.fastest(period))))
        });
        self.has_random_steps |= !law.random.is_empty();
        weights.cover(law, steps as usize + 1, self.nodes.effort)?;
        Ok(weights.pace)
    }

    /// The row of a running node. Steps come at the pace, and the period ends at the rate that gives the right odds.
    /// Where time is followed, each step also decides whether it was the last, so that all states last equally long.
    fn add_step(&mut self, node: u32, head: &Head, period: u32, steps: u32, row: &mut Row) -> Result<()> {
        let pace = self.pace(period, steps)?;
        if head.total > pace {
            self.least_paces.insert(period, 1.5 * head.total);
            self.outpaced += 1;
            bail!(Limit, "the pace of a period must be chosen anew");
        }
        if steps == 0 || matches!(self.stepping, Stepping::Untimed { .. }) {
            for ending in 0..self.nodes.period(period).endings() {
                let (weights, steps) = (&self.weights[&period], steps as usize);
                let rate = pace * (weights.ends_after(ending, steps) / weights.at_least(steps + 1));
                self.add_expiry(node, ending, rate, row)?;
            }
        }
        let (law, weights) = (self.nodes.period(period), &self.weights[&period]);
        if steps == 0 && (0..law.endings()).any(|way| law.can_end_by(way) && weights.ends_after(way, 0) == 0.0) {
            row.lost += times(pace, UNDERFLOW);
        }
        if pace > head.total {
            self.arrive(node, steps + 1, pace - head.total, row)?;
        }
        self.add_firings(head, steps + 1, row)
    }

    fn add_firings(&mut self, head: &Head, steps: u32, row: &mut Row) -> Result<()> {
        row.add_all_but_edges(1.0, head);
        for index in 0..self.nodes.rows.edges(head).len() {
            let (target, rate) = self.nodes.rows.edges(head)[index];
            self.arrive(target, steps, rate, row)?;
        }
        self.nodes.effort.visit(48 * row.edges.len())
    }

    fn arrive(&mut self, node: u32, steps: u32, rate: f64, row: &mut Row) -> Result<()> {
        let period = match self.nodes.phase(node) {
            Phase::Running(period) => period,
            phase => {
                let steps = if matches!(phase, Phase::Suspended(_)) { steps } else { 0 };
                row.edges.push((self.number(node, steps), rate));
                return Ok(());
            }
        };
        let (pace, count) = (self.pace(period, steps)?, f64::from(steps));
        let is_too_late = matches!(self.stepping, Stepping::Timed { horizon, depth, .. }
            if count > pace * horizon && ln_poisson(count, pace * horizon) < -depth);
        let [lasts, goes_on] = [steps, steps + 1].map(|steps| self.weights[&period].at_least(steps as usize));
        let mut onward = rate;
        if matches!(self.stepping, Stepping::Timed { .. }) && lasts > 0.0 {
            for ending in 0..self.nodes.period(period).endings() {
                let share = self.weights[&period].ends_after(ending, steps as usize) / lasts;
                self.add_expiry(node, ending, rate * share, row)?;
            }
            onward *= goes_on / lasts;
        }
        if goes_on < TINY || is_too_late {
            row.lost += onward;
        } else {
            row.edges.push((self.number(node, steps), onward.max(f64::MIN_POSITIVE)));
        }
        Ok(())
    }

    fn leap(&mut self, node: u32, period: u32) -> Result<Option<Passage>> {
        let is_short = self.nodes.fastest(period) * self.nodes.period(period).scale() <= SHORT;
        let deadline = if is_short { self.leap_deadline } else { u64::MAX };
        if matches!(self.stepping, Stepping::Timed { .. }) || self.nodes.effort.watch.spent() > deadline {
            return Ok(None);
        }
        self.leaper.leap(self.nodes, period, &[(node, 1.0)], deadline)
    }
}

impl Space for Embedded<'_, '_> {
    fn start(&mut self) -> Result<Row> {
        let mut start = self.nodes.start.clone();
        start.edges.iter_mut().for_each(|edge| edge.0 = self.number(edge.0, 0));
        Ok(start)
    }

    fn row(&mut self, state: u32, row: &mut Row) -> Result<()> {
        let (node, steps) = self.states[state as usize];
        let begun = self.nodes.begun(node)?;
        let head = self.nodes.head(begun)?;
        let Phase::Running(period) = self.nodes.phase(begun) else { return self.add_firings(&head, steps, row) };
        match if begun != node { self.leap(begun, period)? } else { None } {
            Some(passage) => self.add_passage(period, passage, row),
            None => self.add_step(begun, &head, period, steps, row),
        }
    }

    fn tokens(&self, state: u32, out: &mut Vec<i32>) {
        self.nodes.tangible.tokens(self.states[state as usize].0, out);
    }

    fn places(&self) -> usize {
        self.nodes.tangible.places()
    }

    fn memory(&self) -> usize {
        self.nodes.memory() + self.leaper.memory() + 8 * self.states.capacity() + 16 * self.numbers.capacity()
    }

    fn refine(&mut self) -> bool {
        self.leaper.refine()
    }

    /// An error in each rate may add up along a path, and few paths that matter have more than some dozens of periods.
    fn allowance(&self, states: usize) -> f64 {
        let of_steps = if self.weights.is_empty() { 0.0 } else { 1e-12 };
        2.0 * states.min(64) as f64 * self.leaper.rounding.max(of_steps)
    }

    fn is_exact(&self) -> bool {
        !self.leaper.is_inexact && !self.has_random_steps
    }
}
