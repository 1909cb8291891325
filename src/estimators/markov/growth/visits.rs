//! How long paths stay in each state of a graph, and what they earn from each, where every path ends.
//!
//! Factors give these exactly. Gauss-Seidel sweeps from zero give them from below, once few paths are unfinished,
//! which is enough to steer by.

use crate::error::Result;
use crate::estimators::markov::dissection::Dissection;
use crate::estimators::markov::effort::Effort;
use crate::estimators::markov::factors::{Factors, PRODUCTS_PER_VISIT};
use crate::estimators::markov::graph::Graph;
use crate::stats::Wide;

/// The sweeps are done when no state has a larger share of its paths unfinished.
const UNFINISHED: f64 = 0.02;
/// Past the work of so many sweeps, neither solver is waited for.
const MOST_SWEEPS: usize = 1 << 13;
/// Arithmetic on smaller amounts is slow.
const TINY: f64 = 1e-300;

pub(super) struct Visits<'a> {
    graph: Graph,
    sojourns: Vec<f64>,
    effort: &'a Effort<'a>,
    /// Without them, so many sweeps are made.
    factors: Option<Factors>,
    sweeps: usize,
}

impl<'a> Visits<'a> {
    /// Sweeps are tried for a share of what factors would cost, which is less if they lost last time. `None` where
    /// both are too slow.
    pub fn new(graph: Graph, expect_exact: bool, effort: &'a Effort<'a>) -> Result<Option<Self>> {
        /// The sweeps that an order of elimination costs, about.
        const ORDERING: usize = 16;
        let sojourns = (0..graph.states()).map(|state| 1.0 / graph.total_rate(state)).collect();
        let mut visits = Self { graph, sojourns, effort, factors: None, sweeps: 0 };
        let mut unfinished: Vec<[f64; 1]> = (0..visits.graph.states()).map(|state| [f64::from(state > 0)]).collect();
        if visits.sweep_until_finished(&mut unfinished, if expect_exact { 2 } else { ORDERING })? {
            return Ok(Some(visits));
        }
        let products_per_sweep = (PRODUCTS_PER_VISIT * visits.size()) as f64;
        effort.visit(ORDERING * visits.size())?;
        let dissection = Dissection::of(&visits.graph, MOST_SWEEPS as f64 * products_per_sweep);
        let dissection = dissection.filter(|dissection| dissection.bytes <= effort.memory.get());
        // A solution by sweeps takes several times as many as are counted here.
        let share = if expect_exact { 32.0 } else { 8.0 };
        let sweeps = dissection.as_ref().map_or(MOST_SWEEPS, |it| (it.products / products_per_sweep / share) as usize);
        if visits.sweep_until_finished(&mut unfinished, sweeps)? {
            return Ok(Some(visits));
        }
        let Some(dissection) = dissection else { return Ok(None) };
        let factors = Factors::new(&visits.graph, dissection, effort)?;
        Ok(factors.is_some().then_some(Self { factors, ..visits }))
    }

    fn sweep_until_finished(&mut self, unfinished: &mut [[f64; 1]], most_sweeps: usize) -> Result<bool> {
        while self.sweeps < most_sweeps {
            self.sweep_backwards(unfinished, |_| 0.0)?;
            self.sweeps += 1;
            if unfinished.iter().all(|share| share[0] <= UNFINISHED) {
                return Ok(true);
            }
        }
        Ok(false)
    }

    pub fn is_exact(&self) -> bool {
        self.factors.is_some()
    }

    /// The visits of an edge in a sweep up and down.
    fn size(&self) -> usize {
        2 * (self.graph.edges() + 2 * self.graph.states())
    }

    fn up_and_down(&self) -> impl Iterator<Item = usize> + use<> {
        (1..self.graph.states()).chain((1..self.graph.states()).rev())
    }

    fn sweep_backwards(&self, worth: &mut [[f64; 1]], earned: impl Fn(usize) -> f64) -> Result<()> {
        let flat = self.graph.flat();
        for state in self.up_and_down() {
            let [later] =
                flat.gather(flat.starts[state]..flat.starts[state + 1], self.sojourns[state], |target| worth[target]);
            let sum = later + earned(state) * self.sojourns[state];
            worth[state] = [if sum < TINY { 0.0 } else { sum }];
        }
        self.effort.visit(self.size())
    }

    /// What a path from each state earns, where the states earn so much per unit of time.
    pub fn worth(&self, earnings: &[f64]) -> Result<Vec<Wide>> {
        if let Some(factors) = &self.factors {
            return self.effort.visit(factors.entries()).map(|()| widened(factors.worth(earnings)));
        }
        let mut worth = vec![[0.0]; earnings.len()];
        (0..self.sweeps).try_for_each(|_| self.sweep_backwards(&mut worth, |state| earnings[state]))?;
        Ok(worth.into_iter().map(|[worth]| worth.into()).collect())
    }

    /// The mean time in each state, for paths that start by this distribution.
    pub fn occupancy(&self, start: &[f64]) -> Result<Vec<Wide>> {
        if let Some(factors) = &self.factors {
            return self.effort.visit(factors.entries()).map(|()| widened(factors.occupancy(start)));
        }
        let (mut waiting, mut times) = (start.to_vec(), vec![0.0; start.len()]);
        // Rare states lie at the end of long paths, and so need more sweeps than the bulk.
        for _ in 0..2 * self.sweeps {
            for state in self.up_and_down() {
                let arrived = std::mem::take(&mut waiting[state]);
                if arrived > TINY {
                    let time = arrived * self.sojourns[state];
                    times[state] += time;
                    self.graph.edges_of(state).for_each(|(target, rate)| waiting[target as usize] += time * rate);
                }
            }
            self.effort.visit(self.size())?;
        }
        Ok(widened(times))
    }
}

fn widened(amounts: Vec<f64>) -> Vec<Wide> {
    amounts.into_iter().map(Wide::from).collect()
}
