//! The law of a small Markov chain at many times.
//!
//! The matrices of the times `step · 2^j` are found once, by squaring. A time is then a sum of such times and a short
//! rest, which takes a few terms of the uniformisation series. Nothing small is found by subtraction.

use smallvec::SmallVec;

use super::markings::Markings;
use crate::error::Result;
use crate::process::Watch;

/// Larger chains cost more to square than to solve at each time.
const MOST_MARKINGS: usize = 200;

/// By state. Most modules have so few that this allocates nothing.
type Law = SmallVec<[f64; 4]>;

pub(super) struct SmallChain {
    /// By state. The states are the markings that last.
    classes: Vec<u32>,
    initial: Law,
    /// The rate of uniformisation, and the probabilities of its steps as from, to and share.
    rate: f64,
    moves: Vec<(usize, usize, f64)>,
    /// Each time with its matrix, row by row.
    powers: Vec<(f64, Vec<f64>)>,
}

fn normalise(law: &mut [f64]) {
    let sum: f64 = law.iter().sum();
    law.iter_mut().for_each(|share| *share /= sum);
}

fn multiply(law: &[f64], matrix: &[f64], out: &mut [f64]) {
    out.fill(0.0);
    for (share, row) in law.iter().zip(matrix.chunks_exact(law.len())).filter(|(share, _)| **share > 0.0) {
        out.iter_mut().zip(row).for_each(|(sum, entry)| *sum += share * entry);
    }
}

impl SmallChain {
    /// The markings must be those of a Markovian net, and `classes` has the class of each. `None` where they are too
    /// many, or where time can stop.
    pub fn new(markings: &Markings, classes: &[u32], horizon: f64, watch: &Watch) -> Result<Option<Self>> {
        let count = markings.store.len();
        if count > MOST_MARKINGS || !markings.is_complete() {
            return Ok(None);
        }
        // The last row is the initial law.
        let mut rates = vec![vec![0.0; count]; count + 1];
        rates[count][0] = 1.0;
        markings.edges.iter().for_each(|edge| rates[edge.from as usize][edge.to as usize] += edge.rate);
        for passed in (0..count).filter(|&state| markings.is_vanishing[state]) {
            let mut onward = std::mem::replace(&mut rates[passed], vec![0.0; count]);
            onward[passed] = 0.0;
            if onward.iter().all(|&rate| rate == 0.0) {
                return Ok(None);
            }
            normalise(&mut onward);
            for row in rates.iter_mut().filter(|row| row[passed] > 0.0) {
                let entering = std::mem::take(&mut row[passed]);
                row.iter_mut().zip(&onward).for_each(|(rate, share)| *rate += entering * share);
            }
        }
        let states: Vec<usize> = (0..count).filter(|&state| !markings.is_vanishing[state]).collect();
        let leaving = |from: usize| states.iter().filter(|&&to| to != from).map(|&to| rates[from][to]).sum::<f64>();
        let rate = 2.0 * states.iter().map(|&state| leaving(state)).fold(1.0 / horizon, f64::max);
        let mut moves = Vec::new();
        for (row, &from) in states.iter().enumerate() {
            let share = |to: usize| if to == from { 1.0 - leaving(from) / rate } else { rates[from][to] / rate };
            moves.extend(
                (0..states.len()).map(|column| (row, column, share(states[column]))).filter(|entry| entry.2 > 0.0),
            );
        }
        let mut chain = Self {
            classes: states.iter().map(|&state| classes[state]).collect(),
            initial: states.iter().map(|&state| rates[count][state]).collect(),
            rate,
            moves,
            powers: Vec::new(),
        };
        chain.square(horizon, watch)?;
        Ok(Some(chain))
    }

    fn square(&mut self, horizon: f64, watch: &Watch) -> Result<()> {
        /// So that the rest holds a quarter of a step at most.
        const SHORT: f64 = 0.25;
        let size = self.initial.len();
        let mut time = (SHORT / self.rate).log2().floor().exp2();
        let mut matrix = Vec::with_capacity(size * size);
        for state in 0..size {
            watch.spend(self.moves.len() as u64)?;
            matrix.extend(self.advanced((0..size).map(|other| f64::from(other == state)).collect(), time));
        }
        while time <= horizon {
            watch.spend(1 + (size * size * size / 64) as u64)?;
            let mut squared = vec![0.0; size * size];
            for (row, out) in matrix.chunks_exact(size).zip(squared.chunks_exact_mut(size)) {
                multiply(row, &matrix, out);
                normalise(out);
            }
            self.powers.push((time, std::mem::replace(&mut matrix, squared)));
            time *= 2.0;
        }
        Ok(())
    }

    /// A law after a short time more. The series goes on until it changes no probability, however small.
    fn advanced(&self, mut law: Law, time: f64) -> Law {
        let (mut term, mut next) = (Law::from_slice(&law), Law::from_elem(0.0, law.len()));
        let (sums, mut term, mut next) = (&mut law[..], &mut term[..], &mut next[..]);
        for steps in 1.. {
            let factor = self.rate * time / f64::from(steps);
            next.fill(0.0);
            self.moves.iter().for_each(|&(from, to, share)| next[to] += term[from] * share * factor);
            sums.iter_mut().zip(&*next).for_each(|(sum, added)| *sum += added);
            if next.iter().zip(&*sums).all(|(added, sum)| *added <= sum * f64::EPSILON) {
                break;
            }
            std::mem::swap(&mut term, &mut next);
        }
        normalise(&mut law);
        law
    }

    /// Writes the probability of each class at a time up to the horizon.
    pub fn law_at(&self, mut time: f64, out: &mut [f64], watch: &Watch) -> Result<()> {
        let (mut law, mut next) = (Law::from_slice(&self.initial), Law::from_elem(0.0, self.initial.len()));
        watch.spend(8 + (self.moves.len() + self.powers.len() * law.len() * law.len() / 32) as u64 / 2)?;
        for (span, matrix) in self.powers.iter().rev() {
            if time >= *span {
                multiply(&law, matrix, &mut next);
                std::mem::swap(&mut law, &mut next);
                time -= span;
            }
        }
        out.fill(0.0);
        self.advanced(law, time).iter().zip(&self.classes).for_each(|(share, &class)| out[class as usize] += share);
        Ok(())
    }
}
