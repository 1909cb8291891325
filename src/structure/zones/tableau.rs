//! Whether a region holds a whole point: the lexicographic dual simplex method with Gomory's cuts, in exact arithmetic.
//!
//! The search asks this many thousands of times about tiny systems that differ by one constraint, and a wrong "empty"
//! would bias an estimate. A general solver in floating point is neither quick nor certain enough.

use super::Budget;
use super::form::{Form, Region, Residue};
use crate::error::Result;

pub(super) enum Verdict {
    Empty,
    Holds(Vec<i64>),
    /// The numbers or the cuts grew past their limits.
    Unknown,
}

const DENOMINATOR: usize = 0;
const CONSTANT: usize = 1;
const FIRST_COLUMN: usize = 2;
const MOST_CUTS: usize = 48;

/// Each row is a quantity that must be whole and not negative, written in terms of as many others as there are axes,
/// which are 0 at the current point. The first rows are the axes themselves.
#[derive(Clone)]
pub(super) struct Tableau {
    axes: usize,
    cells: Vec<i64>,
    overflowed: bool,
}

impl Tableau {
    /// All points without a negative coordinate.
    pub fn new(axes: usize) -> Self {
        let mut cells = vec![0; axes * (axes + FIRST_COLUMN)];
        for (axis, row) in cells.chunks_exact_mut(axes + FIRST_COLUMN).enumerate() {
            (row[DENOMINATOR], row[FIRST_COLUMN + axis]) = (1, 1);
        }
        Self { axes, cells, overflowed: false }
    }

    fn width(&self) -> usize {
        self.axes + FIRST_COLUMN
    }

    fn rows(&self) -> std::slice::ChunksExact<'_, i64> {
        self.cells.chunks_exact(self.width())
    }

    pub fn within(&self, region: &Region) -> Self {
        let mut tableau = self.clone();
        for form in &region.constraints {
            tableau.require(form);
        }
        region.residues.iter().for_each(|residue| tableau.require_residue(residue));
        tableau
    }

    pub fn with(&self, form: &Form) -> Self {
        let mut tableau = self.clone();
        tableau.require(form);
        tableau
    }

    pub fn require(&mut self, form: &Form) {
        let start = self.cells.len();
        self.overflowed |= self.push(form, 1).is_none();
        if self.cells[start..].iter().all(|&cell| cell >= 0) {
            self.cells.truncate(start);
        }
    }

    pub fn require_residue(&mut self, residue: &Residue) {
        self.overflowed |= self.push(&residue.form, residue.modulus).is_none();
    }

    /// Appends the row of `form / divisor`.
    fn push(&mut self, form: &Form, divisor: i64) -> Option<()> {
        let (width, start) = (self.width(), self.cells.len());
        self.cells.resize(start + width, 0);
        let (known, row) = self.cells.split_at_mut(start);
        (row[DENOMINATOR], row[CONSTANT]) = (1, form.constant);
        for &(axis, coefficient) in &form.terms {
            let source = &known[axis * width..][..width];
            let factor = coefficient.checked_mul(row[DENOMINATOR])?;
            mix(row, source[DENOMINATOR], source, factor)?;
            reduce(row);
        }
        row[DENOMINATOR] = row[DENOMINATOR].checked_mul(divisor)?;
        Some(())
    }

    pub fn proves_empty(mut self, budget: &Budget) -> Result<bool> {
        Ok(matches!(self.solve(budget)?, Verdict::Empty))
    }

    /// Moves to the lexicographically least whole point.
    pub fn solve(&mut self, budget: &Budget) -> Result<Verdict> {
        let mut cuts = 0;
        while !self.overflowed && cuts <= MOST_CUTS {
            budget.spend(2 + self.cells.len() / 24)?;
            if let Some(row) = self.rows().position(|row| row[CONSTANT] < 0) {
                let Some(column) = self.entering_column(row) else { return Ok(Verdict::Empty) };
                self.overflowed = self.pivot(row, column).is_none();
            } else if let Some(row) = self.rows().position(is_fractional) {
                cuts += 1;
                self.cut(row);
            } else {
                let point = self.rows().take(self.axes).map(|row| row[CONSTANT] / row[DENOMINATOR]);
                return Ok(Verdict::Holds(point.collect()));
            }
        }
        Ok(Verdict::Unknown)
    }

    /// The column that raises the row at the least lexicographic price.
    fn entering_column(&self, row: usize) -> Option<usize> {
        let row = &self.cells[row * self.width()..][..self.width()];
        let price = |a: usize, b: usize| self.rows().map(move |axis| i128::from(axis[a]) * i128::from(row[b]));
        (FIRST_COLUMN..self.width()).filter(|&column| row[column] > 0).min_by(|&a, &b| price(a, b).cmp(price(b, a)))
    }

    fn pivot(&mut self, row: usize, column: usize) -> Option<()> {
        let width = self.width();
        let mut leaving: smallvec::SmallVec<[i64; 32]> = self.cells[row * width..][..width].into();
        let lead = leaving[column];
        // With this entry, the one elimination below also rewrites the pivot's own column.
        leaving[column] = lead.checked_sub(leaving[DENOMINATOR])?;
        for row in self.cells.chunks_exact_mut(width).filter(|row| row[column] != 0) {
            mix(row, lead, &leaving, row[column].checked_neg()?)?;
            reduce(row);
        }
        Some(())
    }

    /// Adds the constraint that the fractional parts of a row's terms make up what its constant lacks.
    fn cut(&mut self, row: usize) {
        let (width, start) = (self.width(), self.cells.len());
        self.cells.extend_from_within(row * width..(row + 1) * width);
        let cut = &mut self.cells[start..];
        let denominator = cut[DENOMINATOR];
        cut[CONSTANT..].iter_mut().for_each(|cell| *cell = cell.rem_euclid(denominator));
        cut[CONSTANT] -= denominator;
    }
}

fn is_fractional(row: &[i64]) -> bool {
    row[DENOMINATOR] != 1 && row[CONSTANT] % row[DENOMINATOR] != 0
}

/// Scales a row and its denominator by `scale`, and adds `factor` times the numerators of another.
fn mix(row: &mut [i64], scale: i64, other: &[i64], factor: i64) -> Option<()> {
    row[DENOMINATOR] = row[DENOMINATOR].checked_mul(scale)?;
    for (cell, &addend) in row[CONSTANT..].iter_mut().zip(&other[CONSTANT..]) {
        *cell = cell.checked_mul(scale)?.checked_add(addend.checked_mul(factor)?)?;
    }
    Some(())
}

fn reduce(row: &mut [i64]) {
    let common = |divisor: i64, cell: &i64| Some(num_integer::gcd(divisor, cell % divisor)).filter(|&found| found > 1);
    if row[DENOMINATOR] > 1
        && let Some(divisor) = row.iter().try_fold(row[DENOMINATOR], common)
    {
        row.iter_mut().for_each(|cell| *cell /= divisor);
    }
}
