//! Rows in falling order of degree, and sums and draws over the bindings that they make up.
//!
//! A binding's degree is the least of its rows' degrees and a cap. It thus counts once on each level from 1 up to the
//! cap that all its rows reach, and the rows that reach a level are the first so many of each ranking.

use smallvec::SmallVec;

use crate::model::Rng;
use crate::process::tree::SumTree;
use crate::process::uniform;

const ABSENT: u32 = u32::MAX;

#[derive(Clone, Copy)]
pub(super) struct Entry {
    pub row: u32,
    pub degree: u32,
}

reusable! {
    pub(super) struct Ranking {
        /// No degree is 0.
        pub entries: Vec<Entry>,
        /// By row.
        positions: Vec<u32>,
        /// By position, where the rows have factors.
        factors: Option<SumTree>,
    }
}

impl Ranking {
    pub fn new(has_factors: bool) -> Self {
        Self { entries: Vec::new(), positions: Vec::new(), factors: has_factors.then(|| SumTree::new(1)) }
    }

    pub fn clear(&mut self) {
        while let Some(last) = self.entries.last() {
            self.set(last.row, 0, 0.0);
        }
    }

    #[inline]
    fn position(&self, row: u32) -> Option<usize> {
        self.positions.get(row as usize).filter(|&&position| position != ABSENT).map(|&position| position as usize)
    }

    pub fn degree(&self, row: u32) -> u32 {
        self.position(row).map_or(0, |position| self.entries[position].degree)
    }

    #[inline]
    pub fn factor(&self, position: usize) -> f64 {
        self.factors.as_ref().map_or(1.0, |factors| factors.get(position))
    }

    /// How many rows have a degree above this one.
    #[inline]
    pub fn above(&self, degree: u32) -> usize {
        self.entries.partition_point(|entry| entry.degree > degree)
    }

    #[inline]
    fn put(&mut self, position: usize, entry: Entry, factor: f64) {
        self.entries[position] = entry;
        self.positions[entry.row as usize] = position as u32;
        if let Some(factors) = &mut self.factors {
            factors.grow(position + 1);
            factors.set(position, factor);
        }
    }

    /// Enters, moves or, with degree 0, removes a row. It passes each run of equal degrees in one exchange.
    #[inline]
    pub fn set(&mut self, row: u32, degree: u32, factor: f64) {
        let mut hole = match self.position(row) {
            Some(position) => position,
            None if degree == 0 => return,
            None => {
                if self.positions.len() <= row as usize {
                    self.positions.resize(row as usize + 1, ABSENT);
                }
                self.entries.push(Entry { row, degree });
                self.entries.len() - 1
            }
        };
        loop {
            let (before, after) = (&self.entries[..hole], &self.entries[hole + 1..]);
            let other = match (before.last(), after.first()) {
                (Some(run), _) if run.degree < degree => before.partition_point(|entry| entry.degree > run.degree),
                (_, Some(run)) if run.degree > degree && run.degree == after[after.len() - 1].degree => {
                    hole + after.len()
                }
                (_, Some(run)) if run.degree > degree => hole + after.partition_point(|e| e.degree == run.degree),
                _ => break,
            };
            self.put(hole, self.entries[other], self.factor(other));
            hole = other;
        }
        self.put(hole, Entry { row, degree }, if degree == 0 { 0.0 } else { factor });
        if degree == 0 {
            self.entries.pop();
            self.positions[row as usize] = ABSENT;
        }
    }

    /// The number of the first `rows` rows, or the sum of their factors.
    #[inline]
    fn mass(&self, rows: usize, by: Measure) -> f64 {
        match &self.factors {
            Some(factors) if by == Measure::Factors && rows == self.entries.len() => factors.top(),
            Some(factors) if by == Measure::Factors => factors.sum_through(rows - 1),
            _ => rows as f64,
        }
    }

    /// Draws one of the first `rows` positions.
    #[inline]
    fn draw(&self, rows: usize, by: Measure, rng: &mut Rng) -> usize {
        match &self.factors {
            _ if rows == 1 => 0,
            Some(factors) if by == Measure::Factors => {
                factors.choose(uniform(rng) * (self.mass(rows, by) / factors.top()))
            }
            _ => (uniform(rng) * rows as f64) as usize,
        }
    }
}

/// What a binding counts for.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Measure {
    /// Its degree.
    Degrees,
    /// Its degree times its rows' factors.
    Factors,
}

/// For each ranking, a number of rows or a position.
pub(super) type Cut = SmallVec<[usize; 4]>;

/// The bindings of an enabled transition.
#[derive(Clone, Copy)]
pub(super) struct Product<'a> {
    /// None is empty.
    pub rankings: &'a [Ranking],
    pub cap: u32,
}

impl Product<'_> {
    /// Visits each run of levels that the same rows reach, with its mass, until `visit` returns false.
    #[inline]
    fn each_layer(self, by: Measure, mut visit: impl FnMut(f64, &Cut) -> bool) {
        let mut rows: Cut = self.rankings.iter().map(|ranking| ranking.entries.len()).collect();
        let mut level = 0;
        loop {
            let (mut top, mut mass) = (self.cap, 1.0);
            for (ranking, &rows) in self.rankings.iter().zip(&rows) {
                top = top.min(ranking.entries[rows - 1].degree);
                mass *= ranking.mass(rows, by);
            }
            if !visit(mass * f64::from(top - level), &rows) || top == self.cap {
                return;
            }
            level = top;
            for (ranking, rows) in self.rankings.iter().zip(&mut rows) {
                if ranking.entries[0].degree <= level {
                    return;
                }
                *rows = ranking.above(level);
            }
        }
    }

    #[inline]
    pub fn total(self, by: Measure) -> f64 {
        match self.rankings {
            [] => f64::from(self.cap),
            [only] if only.entries.len() <= 4 => {
                let factor = |position| if by == Measure::Factors { only.factor(position) } else { 1.0 };
                let entries = only.entries.iter().enumerate();
                entries.map(|(position, entry)| f64::from(entry.degree.min(self.cap)) * factor(position)).sum()
            }
            _ => {
                let mut total = 0.0;
                self.each_layer(by, |mass, _| {
                    total += mass;
                    true
                });
                total
            }
        }
    }

    /// Draws a binding, as a position in each ranking. Where all factors are 0, the degrees decide.
    #[inline]
    pub fn draw(self, by: Measure, rng: &mut Rng) -> Cut {
        let mut cut: Cut = self.rankings.iter().map(|ranking| ranking.entries.len()).collect();
        if cut.iter().all(|&rows| rows == 1) {
            cut.fill(0);
            return cut;
        }
        let (by, total) = match self.total(by) {
            0.0 => (Measure::Degrees, self.total(Measure::Degrees)),
            total => (by, total),
        };
        let mut left = uniform(rng) * total;
        self.each_layer(by, |mass, rows| {
            if mass > 0.0 {
                cut.iter_mut().zip(rows).for_each(|(kept, rows)| *kept = *rows);
            }
            left -= mass;
            left >= 0.0
        });
        self.rankings.iter().zip(&mut cut).for_each(|(ranking, rows)| *rows = ranking.draw(*rows, by, rng));
        cut
    }

    /// How many bindings there are.
    pub fn count(self) -> usize {
        self.rankings.iter().fold(1, |count, ranking| count.saturating_mul(ranking.entries.len()))
    }

    /// The binding with this number below `count`.
    pub fn nth(self, mut number: usize) -> Cut {
        let position = |ranking: &Ranking| {
            let position = number % ranking.entries.len();
            number /= ranking.entries.len();
            position
        };
        self.rankings.iter().map(position).collect()
    }

    /// What one binding adds to `total`.
    pub fn share(self, binding: &Cut, by: Measure) -> f64 {
        let rows = || self.rankings.iter().zip(binding);
        let degree = rows().fold(self.cap, |least, (ranking, &position)| least.min(ranking.entries[position].degree));
        let factors = rows().filter(|_| by == Measure::Factors).map(|(ranking, &position)| ranking.factor(position));
        f64::from(degree) * factors.product::<f64>()
    }
}
