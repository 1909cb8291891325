//! Difference-bound zones over points in time.

use smallvec::SmallVec;

use super::grid::{NEVER, Ticks};

/// A point in time: a variable plus a constant. Variable 0 is the time 0, and points that share a variable are
/// synchronised.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(super) struct Clock {
    pub variable: usize,
    pub offset: Ticks,
}

impl Clock {
    pub fn at(offset: Ticks) -> Self {
        Self { variable: 0, offset }
    }

    pub fn of(variable: usize) -> Self {
        Self { variable, offset: 0 }
    }

    pub fn after(self, delay: Ticks) -> Self {
        Self { offset: self.offset + delay, ..self }
    }
}

fn sum(a: Ticks, b: Ticks) -> Ticks {
    if a == NEVER || b == NEVER { NEVER } else { a + b }
}

/// The tightest upper bound on each difference of two variables. A zone always has volume: whether something can
/// happen is decided here, exactly, and never on its probability.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Zone {
    size: usize,
    bounds: Vec<Ticks>,
}

impl Zone {
    /// The zone without variables.
    pub fn point() -> Self {
        Self { size: 1, bounds: vec![0] }
    }

    fn from_bounds(size: usize, bound: impl Fn(usize, usize) -> Ticks) -> Self {
        let mut bounds = Vec::with_capacity(size * size);
        (0..size).for_each(|a| bounds.extend((0..size).map(|b| bound(a, b))));
        Self { size, bounds }
    }

    /// They are numbered from 1.
    pub fn variables(&self) -> usize {
        self.size - 1
    }

    pub fn bytes(&self) -> usize {
        size_of::<Self>() + size_of_val(&self.bounds[..])
    }

    /// The work of one pass over the bounds.
    pub fn cost(&self) -> usize {
        2 + self.bounds.len() / 8
    }

    /// The most that `a - b` can be.
    #[inline]
    pub fn most(&self, a: usize, b: usize) -> Ticks {
        self.bounds[a * self.size + b]
    }

    /// The least value of a variable. Together these are a corner of the zone.
    pub fn corner(&self, variable: usize) -> Ticks {
        -self.most(0, variable)
    }

    /// The most that `a - b` can be, where each counts from the corner.
    pub fn most_from_corner(&self, a: usize, b: usize) -> Ticks {
        sum(self.most(a, b), self.corner(b) - self.corner(a))
    }

    pub fn earliest(&self, clock: Clock) -> Ticks {
        self.corner(clock.variable) + clock.offset
    }

    pub fn contains(&self, other: &Self) -> bool {
        self.bounds.iter().zip(&other.bounds).all(|(mine, theirs)| mine >= theirs)
    }

    /// Keeps the part where `early <= late`. Returns false, leaving the zone of no use, if that has no volume.
    #[must_use]
    pub fn order(&mut self, early: Clock, late: Clock) -> bool {
        let (a, b, bound) = (early.variable, late.variable, late.offset - early.offset);
        if late.offset == NEVER || self.most(a, b) <= bound {
            return true;
        }
        if sum(bound, self.most(b, a)) <= 0 {
            return false;
        }
        for from in 0..self.size {
            let through = sum(self.most(from, a), bound);
            if through < self.most(from, b) {
                for to in 0..self.size {
                    self.bounds[from * self.size + to] = self.most(from, to).min(sum(through, self.most(b, to)));
                }
            }
        }
        true
    }

    /// The part in which each pair is in order, if it has volume.
    pub fn ordered(&self, pairs: impl IntoIterator<Item = (Clock, Clock)>) -> Option<Self> {
        let mut zone = self.clone();
        pairs.into_iter().all(|(early, late)| zone.order(early, late)).then_some(zone)
    }

    /// With one more variable, which lies between `from` and `to` after `start`.
    pub fn extended(&self, start: Clock, from: Ticks, to: Ticks) -> Self {
        Self::from_bounds(self.size + 1, |a, b| match (a == self.size, b == self.size) {
            (false, false) => self.most(a, b),
            (true, false) => sum(sum(to, start.offset), self.most(start.variable, b)),
            (false, true) => sum(self.most(a, start.variable), -from - start.offset),
            (true, true) => 0,
        })
    }

    /// The zone of these points, which have distinct variables, as the variables 1, 2 and so on.
    pub fn projected(&self, kept: &[Clock]) -> Self {
        let clock = |index: usize| index.checked_sub(1).map_or(Clock::at(0), |index| kept[index]);
        Self::from_bounds(kept.len() + 1, |a, b| {
            sum(self.most(clock(a).variable, clock(b).variable), clock(a).offset - clock(b).offset)
        })
    }

    /// The lower and the upper limits of a variable, without those that others imply.
    pub fn limits(&self, variable: usize) -> [SmallVec<[Clock; 4]>; 2] {
        let others = || (0..self.size).filter(move |&other| other != variable);
        let is_needed = |a: usize, b: usize| {
            let implies =
                |via: usize| via != a && via != b && sum(self.most(a, via), self.most(via, b)) == self.most(a, b);
            self.most(a, b) != NEVER && !others().any(implies)
        };
        let lower = others().filter(|&other| is_needed(other, variable));
        let upper = others().filter(|&other| is_needed(variable, other));
        [
            lower.map(|other| Clock::of(other).after(-self.most(other, variable))).collect(),
            upper.map(|other| Clock::of(other).after(self.most(variable, other))).collect(),
        ]
    }
}
