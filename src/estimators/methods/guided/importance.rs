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
pub(super) type Exceptions = HashMap<u64, f64>;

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
        let mut floor = 0.0;
        for (axis, &value) in self.axes.iter().zip(values) {
            let cell = axis.cell(value);
            floor += self.floors[cell];
            cells.push(cell);
        }
        products.clear();
        for (_, factors) in &self.factors {
            let mut product = 1.0;
            for &cell in &*cells {
                product *= factors[cell];
            }
            products.push(product);
        }
        floor
    }

    #[inline(always)]
    fn blend(&self, fitted: f64, floor: f64, key: u64, has_gate: bool) -> f64 {
        if let (true, Some(goal)) = (has_gate, self.goal) {
            return goal;
        }
        match self.exceptions.get(&key).copied().unwrap_or(fitted) {
            absorbs if absorbs < 0.0 => 0.0,
            // `min` also catches a product that overflowed.
            worth => (worth + floor.max(0.0) + self.weight_floor).min(self.ceiling),
        }
    }
}
