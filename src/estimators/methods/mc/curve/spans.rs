//! Sums at many points, to which a whole span of points is added in two steps.
//!
//! A span is cut where its ends' highest differing bit changes. That is the middle of a block of a power of two, and
//! all spans with this middle are summed outside in. Nothing is subtracted, so a small value survives beside a large
//! one at another point.

use super::powers::{Moments, Powers};

/// Spans are added so many at a time, so that they wait for memory together.
const AT_A_TIME: usize = 64;

#[derive(Clone, Copy, Default)]
struct Span {
    first: u32,
    end: u32,
    value: f64,
    slope: f64,
}

impl Span {
    /// Where its two ends stand in rows of this width, and how far its middle is from its first point.
    #[inline(always)]
    fn places(&self, width: usize) -> (usize, usize, usize) {
        let (first, end) = (self.first as usize, self.end as usize);
        let level = (first ^ end | 1).ilog2() as usize;
        (level * width + first, level * width + end, (end >> level << level) - first)
    }
}

pub(super) struct Spans<P> {
    /// One more than the points, since a span may end beyond the last.
    width: usize,
    /// A row for each size of block. Before a middle stand the spans that begin there, and after it those that end.
    rows: Vec<P>,
    waiting: [Span; AT_A_TIME],
    count: usize,
}

impl<P: Powers> Spans<P> {
    pub fn new(points: usize) -> Self {
        let levels = points.checked_ilog2().map_or(0, |top| top as usize + 1);
        Self {
            width: points + 1,
            rows: vec![P::ZERO; levels * (points + 1)],
            waiting: [Span::default(); AT_A_TIME],
            count: 0,
        }
    }

    /// Adds a value that grows by `slope` from one point to the next. `end` is not included.
    #[inline(always)]
    pub fn add(&mut self, first: usize, end: usize, value: f64, slope: f64) {
        self.waiting[self.count % AT_A_TIME] = Span { first: first as u32, end: end as u32, value, slope };
        self.count += usize::from((first < end) & (value.abs() + slope.abs() != 0.0));
        if self.count == AT_A_TIME {
            self.add_waiting();
        }
    }

    #[inline(never)]
    fn add_waiting(&mut self) {
        let (spans, rows) = (&self.waiting[..std::mem::take(&mut self.count)], &mut self.rows[..]);
        if size_of::<P>() > 64 {
            // Reading from each line of the cache first lets all of them be fetched at once.
            let lines = |place: usize| rows[place].terms().iter().step_by(8).fold(0, |bits, x| bits | x.to_bits());
            let places = spans.iter().map(|span| span.places(self.width));
            std::hint::black_box(places.fold(0, |bits, (first, end, _)| bits | lines(first) | lines(end)));
        }
        for span in spans {
            let ((first, end, to_middle), at_first) = (span.places(self.width), P::of(span.value, span.slope));
            rows[first].add(&at_first);
            rows[end].add(&at_first.moved(span.value, span.slope, to_middle));
        }
    }

    /// Adds all to the moments at each point, and is then empty.
    pub fn drain(&mut self, moments: &mut [Moments]) {
        self.add_waiting();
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
