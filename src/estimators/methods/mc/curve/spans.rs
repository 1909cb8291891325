//! Sums at many points, to which a whole span of points is added in two steps.
//!
//! A span is cut where its ends' highest differing bit changes. That is the middle of a block of a power of two, and
//! all spans with this middle are summed outside in. Nothing is subtracted, so a small value survives beside a large
//! one at another point.

use super::powers::{Moments, Powers};

/// So many spans for each point are gathered before they are summed, which takes a sweep for each size of block.
const GATHERED: usize = 32;

#[derive(Clone, Copy)]
struct Span {
    first: u32,
    end: u32,
    value: f64,
    slope: f64,
}

pub(super) struct Spans<P> {
    /// By the bit at which they are cut.
    gathered: Vec<Vec<Span>>,
    count: usize,
    /// For one size of block. Before a middle stand the spans that begin there, and after it those that end.
    row: Vec<P>,
    moments: Vec<Moments>,
}

impl<P: Powers> Spans<P> {
    pub fn new(points: usize) -> Self {
        let (gathered, row) = (vec![Vec::new(); (points | 1).ilog2() as usize + 1], vec![P::ZERO; points + 1]);
        Self { gathered, count: 0, row, moments: vec![[0.0; 5]; points] }
    }

    /// Adds a value that grows by `slope` from one point to the next. `end` is not included.
    #[inline(always)]
    pub fn add(&mut self, first: usize, end: usize, value: f64, slope: f64) {
        // Whether a span is idle cannot be foreseen, so it is taken back without a branch.
        let is_idle = (first >= end) | (value.abs() + slope.abs() == 0.0);
        let spans = &mut self.gathered[(first ^ end | 1).ilog2() as usize];
        spans.push(Span { first: first as u32, end: end as u32, value, slope });
        spans.truncate(spans.len() - usize::from(is_idle));
        self.count += usize::from(!is_idle);
        if self.count > GATHERED * self.row.len() {
            self.sum();
        }
    }

    /// The moments at each point. It is then empty.
    pub fn drain(&mut self) -> Vec<Moments> {
        self.sum();
        let empty = vec![[0.0; 5]; self.moments.len()];
        std::mem::replace(&mut self.moments, empty)
    }

    #[inline(never)]
    fn sum(&mut self) {
        self.count = 0;
        for (level, spans) in self.gathered.iter_mut().enumerate().filter(|(_, spans)| !spans.is_empty()) {
            for &Span { first, end, value, slope } in &*spans {
                let (at_first, middle) = (P::of(value, slope), end >> level << level);
                self.row[first as usize].add(&at_first);
                self.row[end as usize].add(&at_first.moved(value, slope, middle - first));
            }
            spans.clear();
            sweep(&mut self.row, 1 << level, &mut self.moments);
        }
    }
}

/// Moves a row, whose blocks have halves of this size, into the moments.
fn sweep<P: Powers>(row: &mut [P], half: usize, moments: &mut [Moments]) {
    let mut add = |point: usize, own: Moments| moments[point].iter_mut().zip(own).for_each(|(a, b)| *a += b);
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
