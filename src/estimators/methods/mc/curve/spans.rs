//! Sums at many points, to which a whole span of points is added in two steps.
//!
//! A span is cut where its ends' highest differing bit changes. That is the middle of a block of a power of two, and
//! all spans with this middle are summed outside in. Nothing is subtracted, so a small value survives beside a large
//! one at another point.

use super::powers::{Moments, Powers};

pub(super) struct Spans<P> {
    /// One more than the points, since a span may end beyond the last.
    width: usize,
    /// A row for each size of block. Before a middle stand the spans that begin there, and after it those that end.
    rows: Vec<P>,
}

impl<P: Powers> Spans<P> {
    pub fn new(points: usize) -> Self {
        let levels = points.checked_ilog2().map_or(0, |top| top as usize + 1);
        Self { width: points + 1, rows: vec![P::ZERO; levels * (points + 1)] }
    }

    /// Adds a value that grows by `slope` from one point to the next. `end` is after `first`, and not included.
    #[inline(always)]
    pub fn add(&mut self, first: usize, end: usize, value: f64, slope: f64) {
        let level = (first ^ end | 1).ilog2() as usize;
        let (row, middle, at_first) = (level * self.width, end >> level << level, P::of(value, slope));
        self.rows[row + first].add(&at_first);
        self.rows[row + end].add(&at_first.moved(value, slope, middle - first));
    }

    /// Adds all to the moments at each point, and is then empty.
    pub fn drain(&mut self, moments: &mut [Moments]) {
        let mut add = |point: usize, own: Moments| moments[point].iter_mut().zip(own).for_each(|(a, b)| *a += b);
        for (level, row) in self.rows.chunks_mut(self.width).enumerate() {
            let half = 1 << level;
            for middle in (half..row.len()).step_by(2 * half) {
                let Some(first) = (middle - half..middle).find(|&point| !row[point].is_empty()) else { continue };
                let mut begun = P::ZERO;
                for (point, own) in (first..).zip(&mut row[first..middle]) {
                    begun.step();
                    begun.add(&std::mem::replace(own, P::ZERO));
                    add(point, begun.at(0.0));
                }
                let mut unended = P::ZERO;
                for end in (middle + 1..row.len().min(middle + half)).rev() {
                    unended.add(&std::mem::replace(&mut row[end], P::ZERO));
                    add(end - 1, unended.at(f64::from((end - 1 - middle) as u32)));
                }
                row[middle] = P::ZERO;
            }
        }
    }
}
