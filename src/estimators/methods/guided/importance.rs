//! The importance: `prior × Σ over gates Π over features factor(gate, feature, value)`, and a floor.
//!
//! It is scaled so that weight × importance is a particle's expected share of the whole estimate. The floor keeps it
//! from ever ruling out a path that the pilots missed: every value of every feature gets some particles, however
//! unlikely it is, and so does plain weight.

use foldhash::HashMap;

use super::expansion::{Expansion, Successor};
use crate::stats::Wide;

/// The values of a feature, in cells. Values beyond them fall into the outermost.
#[derive(Clone, Copy)]
pub(super) struct Axis {
    low: i32,
    shift: u32,
    last: i32,
    /// Where its cells start among those of all features.
    pub offset: usize,
}

impl Axis {
    /// A fit solves a banded system of this order.
    const MOST_CELLS: i64 = 1024;

    pub fn new((low, high): (i32, i32), offset: usize) -> Self {
        let span = (i64::from(high) - i64::from(low)).max(0);
        let shift = (0..).find(|&shift| span >> shift < Self::MOST_CELLS).unwrap_or(0);
        Self { low, shift, last: (span >> shift) as i32, offset }
    }

    #[inline(always)]
    pub fn cell(&self, value: i32) -> usize {
        self.offset + (value.saturating_sub(self.low) >> self.shift).max(0).min(self.last) as usize
    }

    pub fn cells(&self) -> std::ops::Range<usize> {
        self.offset..self.offset + self.last as usize + 1
    }

    /// The least value of a cell.
    pub fn value(&self, cell: usize) -> i32 {
        (i64::from(self.low) + (((cell - self.offset) as i64) << self.shift)) as i32
    }
}

/// What single markings are worth where the product is far off. Those that absorb have a negative number.
pub(super) struct Exceptions {
    pub worths: HashMap<u64, f64>,
    /// A bit for the top of each key, which spares most markings the look-up.
    seen: Vec<u64>,
}

impl Exceptions {
    const BITS: u32 = 16;

    pub fn new(worths: HashMap<u64, f64>) -> Self {
        let mut seen = vec![0; (1 << Self::BITS) / 64];
        worths.keys().map(|key| key >> (64 - Self::BITS)).for_each(|bit| seen[bit as usize / 64] |= 1 << (bit % 64));
        Self { worths, seen }
    }

    #[inline(always)]
    fn get(&self, key: u64) -> Option<f64> {
        let bit = key >> (64 - Self::BITS);
        if self.seen[bit as usize / 64] >> (bit % 64) & 1 == 0 { None } else { self.worths.get(&key).copied() }
    }
}

pub(super) struct Importance {
    /// The discounted payments of a pass, if it is right.
    pub expected: Wide,
    /// Whether its fit was, as all later ones then are.
    pub is_cautious: bool,
    pub axes: Vec<Axis>,
    /// By gate that is ever paid, and by cell.
    pub factors: Vec<(usize, Vec<f64>)>,
    /// By cell. They add up.
    pub floors: Vec<f64>,
    pub weight_floor: f64,
    pub ceiling: f64,
    /// Of a marking in a goal that ends the path, where there is one.
    pub goal: Option<f64>,
    pub exceptions: Exceptions,
}

/// What `Importance::of_successors` works on.
#[derive(Default)]
pub(super) struct Scratch {
    cells: Vec<usize>,
    products: Vec<f64>,
}

impl Importance {
    /// Shows `visit` each successor with its importance.
    #[inline]
    pub fn of_successors(&self, expansion: &Expansion, scratch: &mut Scratch, mut visit: impl FnMut(&Successor, f64)) {
        let floor = self.locate(&expansion.values, scratch);
        let Scratch { cells, products } = scratch;
        // One gate is the rule, and needs no loop over gates.
        if let ([(_, factors)], &[product]) = (&self.factors[..], &products[..]) {
            for (successor, changes) in expansion.each() {
                let (mut floor, mut ratio) = (floor, 1.0);
                for &(feature, value) in changes {
                    let (from, to) = (cells[feature as usize], self.axes[feature as usize].cell(value));
                    floor += self.floors[to] - self.floors[from];
                    ratio *= factors[to] / factors[from];
                }
                let fitted = product * ratio * successor.prior;
                visit(successor, self.blend(fitted, floor, successor.key, successor.gate.is_some()));
            }
            return;
        }
        for (successor, changes) in expansion.each() {
            let (mut floor, mut fitted) = (floor, 0.0);
            for gate in 0..products.len().max(1) {
                let (mut product, factors) = (products.get(gate).copied().unwrap_or(0.0), self.factors.get(gate));
                for &(feature, value) in changes {
                    let (from, to) = (cells[feature as usize], self.axes[feature as usize].cell(value));
                    if gate == 0 {
                        floor += self.floors[to] - self.floors[from];
                    }
                    if let Some((_, factors)) = factors {
                        product *= factors[to] / factors[from];
                    }
                }
                fitted += product;
            }
            visit(successor, self.blend(fitted * successor.prior, floor, successor.key, successor.gate.is_some()));
        }
    }

    /// Of the marking that the expansion describes.
    pub fn of(&self, expansion: &Expansion, key: u64, is_goal: bool) -> f64 {
        let mut scratch = Scratch::default();
        let floor = self.locate(&expansion.values, &mut scratch);
        self.blend(scratch.products.iter().sum::<f64>() * expansion.prior, floor, key, is_goal)
    }

    /// Finds a marking's cells and each gate's product, and returns the sum of its floors.
    #[inline]
    fn locate(&self, values: &[i32], Scratch { cells, products }: &mut Scratch) -> f64 {
        cells.clear();
        cells.extend(self.axes.iter().zip(values).map(|(axis, &value)| axis.cell(value)));
        products.clear();
        products.extend(self.factors.iter().map(|(_, factors)| fold(cells, factors, 1.0, |a, b| a * b)));
        fold(cells, &self.floors, 0.0, |a, b| a + b)
    }

    #[inline(always)]
    fn blend(&self, fitted: f64, floor: f64, key: u64, has_gate: bool) -> f64 {
        if let (true, Some(goal)) = (has_gate, self.goal) {
            return goal;
        }
        match self.exceptions.get(key).unwrap_or(fitted) {
            absorbs if absorbs < 0.0 => 0.0,
            // `min` also catches a product that overflowed.
            worth => (worth + floor.max(0.0) + self.weight_floor).min(self.ceiling),
        }
    }
}

/// Joins the cells' numbers in two chains, which the processor works on side by side.
#[inline(always)]
fn fold(cells: &[usize], numbers: &[f64], neutral: f64, join: impl Fn(f64, f64) -> f64) -> f64 {
    let (pairs, last) = cells.as_chunks();
    let start = [neutral, last.first().map_or(neutral, |&cell| numbers[cell])];
    let [a, b] = pairs.iter().fold(start, |[a, b], &[i, j]| [join(a, numbers[i]), join(b, numbers[j])]);
    join(a, b)
}
