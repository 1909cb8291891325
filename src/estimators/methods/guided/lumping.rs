//! The value function of a chain that is lumped by one feature.
//!
//! With `A[i][j]` the flow of importance from cell `i` to cell `j`, `D[i]` the importance that cell `i` holds and `b[i]`
//! what it is paid, the multipliers `c` that balance every cell solve `D c = A c + b`. This is a step of iterative
//! aggregation (Takahashi 1975), or least-squares temporal differences on one table.

use super::tuning::{LEAST_HELD_SHARE, LEAST_INFLOW_SHARE, UNPAID};

#[derive(Default)]
pub(super) struct Lumped {
    band: usize,
    /// `A - D`, row after row, each with `band` entries on either side of the diagonal.
    flows: Vec<f64>,
    pub held: Vec<f64>,
    pub paid: Vec<f64>,
    /// What the starts send to each cell.
    pub sources: Vec<f64>,
}

impl Lumped {
    /// No flow may join cells that are more than `band` apart.
    pub fn reset(&mut self, cells: usize, band: usize) {
        self.band = band;
        let lists = [&mut self.flows, &mut self.held, &mut self.paid, &mut self.sources];
        for (list, length) in lists.into_iter().zip([cells * (2 * band + 1), cells, cells, cells]) {
            list.clear();
            list.resize(length, 0.0);
        }
    }

    #[inline]
    pub fn flow(&mut self, from: usize, to: usize) -> &mut f64 {
        &mut self.flows[from * 2 * self.band + self.band + to]
    }

    /// `None` where nothing is paid.
    pub fn solve(&mut self) -> Option<Vec<f64>> {
        let (cells, band) = (self.held.len(), self.band);
        let later = |cell: usize| cell + 1..cells.min(cell + band + 1);
        let mut pivots = Vec::with_capacity(cells);
        for cell in 0..cells {
            let inflow = self.sources[cell].max(0.0) + later(cell).map(|other| *self.flow(other, cell)).sum::<f64>();
            let least = (LEAST_INFLOW_SHARE * inflow).min(LEAST_HELD_SHARE * self.held[cell]);
            let pivot = Some((-*self.flow(cell, cell)).max(least)).filter(|&pivot| pivot > 1e-13 * self.held[cell]);
            let pivot = pivot.unwrap_or(self.held[cell]).max(f64::MIN_POSITIVE);
            for other in later(cell) {
                self.sources[other] += self.sources[cell] / pivot * *self.flow(cell, other);
                let share = *self.flow(other, cell) / pivot;
                if share > 0.0 {
                    self.paid[other] += share * self.paid[cell];
                    later(cell).for_each(|onward| *self.flow(other, onward) += share * *self.flow(cell, onward));
                }
            }
            pivots.push(pivot);
        }
        let mut values = vec![0.0; cells];
        for cell in (0..cells).rev() {
            let onward: f64 = later(cell).map(|other| *self.flow(cell, other) / pivots[cell] * values[other]).sum();
            values[cell] = (self.paid[cell] / pivots[cell] + onward).min(1e300);
        }
        let least = values.iter().copied().filter(|value| value.is_normal() && *value > 0.0).reduce(f64::min)?;
        values
            .iter_mut()
            .filter(|value| !(value.is_normal() && **value > 0.0))
            .for_each(|value| *value = UNPAID * least);
        Some(values)
    }
}
