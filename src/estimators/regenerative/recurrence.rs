//! Many equal cycles at once: the matrix of one cycle, and its squares.

use foldhash::HashMap;

use super::clocks::{Time, rounded};
use crate::error::Result;
use crate::estimators::markov::effort::Effort;
use crate::estimators::markov::matrix::Matrix;

/// A node, and the time until its period ends, if it has one.
pub(super) type Position = (Option<Time>, u32);

/// What has become of some mass.
#[derive(Default)]
pub(super) struct Outcome {
    pub masses: Vec<(Position, f64)>,
    pub ended: f64,
    pub lost: f64,
    pub earned: [f64; 2],
}

pub(super) const MOST_POSITIONS: usize = 320;

pub(super) struct Recurrence {
    pub length: Time,
    positions: Vec<Position>,
    numbers: HashMap<Position, usize>,
    /// Of 1, 2, 4, ... cycles. Two states more hold what has ended and what is lost.
    powers: Vec<Matrix>,
    /// What an earning of 1 in a matrix stands for.
    unit: f64,
}

fn key((left, node): Position) -> Position {
    (left.map(rounded), node)
}

impl Recurrence {
    /// `first` lists the positions that matter most. `cycle` tells what becomes of a mass of 1, or `None` to give up.
    pub fn new(
        length: Time,
        first: impl Iterator<Item = Position>,
        mut cycle: impl FnMut(Position) -> Result<Option<Outcome>>,
    ) -> Result<Option<Self>> {
        let mut recurrence =
            Self { length, positions: Vec::new(), numbers: HashMap::default(), powers: Vec::new(), unit: 0.0 };
        first.for_each(|position| recurrence.admit(position));
        let mut outcomes = Vec::new();
        while let Some(&position) = recurrence.positions.get(outcomes.len()) {
            let Some(mut outcome) = cycle(position)? else { return Ok(None) };
            outcome.masses.sort_by(|a, b| b.1.total_cmp(&a.1));
            outcome.masses.iter().for_each(|&(position, _)| recurrence.admit(position));
            outcomes.push(outcome);
        }
        recurrence.unit = outcomes.iter().flat_map(|outcome| outcome.earned).fold(f64::MIN_POSITIVE, f64::max);
        let sinks = [Outcome { ended: 1.0, ..Outcome::default() }, Outcome { lost: 1.0, ..Outcome::default() }];
        let rows: Vec<Vec<f64>> = outcomes.iter().chain(&sinks).map(|outcome| recurrence.row(outcome)).collect();
        recurrence.powers.push(Matrix::of_rows(&rows));
        Ok(Some(recurrence))
    }

    fn admit(&mut self, position: Position) {
        if self.positions.len() < MOST_POSITIONS && !self.numbers.contains_key(&key(position)) {
            self.numbers.insert(key(position), self.positions.len());
            self.positions.push(position);
        }
    }

    fn row(&self, outcome: &Outcome) -> Vec<f64> {
        let size = self.positions.len();
        let mut row = vec![0.0; size];
        row.extend([outcome.ended, outcome.lost, outcome.earned[0] / self.unit, outcome.earned[1] / self.unit]);
        for &(position, mass) in &outcome.masses {
            row[self.numbers.get(&key(position)).copied().unwrap_or(size + 1)] += mass;
        }
        row
    }

    /// The mass at positions that the matrix does not have.
    pub fn unknown(&self, masses: &[(Position, f64)]) -> f64 {
        masses.iter().filter(|(position, _)| !self.numbers.contains_key(&key(*position))).map(|at| at.1).sum()
    }

    /// What becomes of some masses in so many cycles.
    pub fn repeat(&mut self, masses: Vec<(Position, f64)>, cycles: u128, effort: &Effort) -> Result<Outcome> {
        let (size, mut earned) = (self.positions.len(), [0.0; 2]);
        let mut row = self.row(&Outcome { masses, ..Outcome::default() });
        for bit in 0..128 - cycles.leading_zeros() as usize {
            if bit == self.powers.len() {
                self.powers.push(self.powers[bit - 1].clone());
                self.powers[bit].square(effort)?;
            }
            if cycles >> bit & 1 == 1 {
                row = self.powers[bit].apply(&row);
                effort.visit(size * size / 8)?;
                (0..2).for_each(|lane| earned[lane] += row[size + 2 + lane] * 2f64.powi(bit as i32) * self.unit);
            }
        }
        let masses = self.positions.iter().copied().zip(row.iter().copied()).filter(|at| at.1 > 0.0).collect();
        Ok(Outcome { masses, ended: row[size], lost: row[size + 1], earned })
    }
}
