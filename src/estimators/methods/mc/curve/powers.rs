//! Sums of powers of values, in a form that can be moved from one point of a curve to the next.

/// How many values are not 0, and the sums of their first four powers.
pub(super) type Moments = [f64; 5];

pub(super) trait Powers: Copy {
    const ZERO: Self;

    fn of(value: f64, slope: f64) -> Self;
    /// What `of` has made of this value and slope, some points later.
    fn moved(self, value: f64, slope: f64, points: u32) -> Self;
    fn terms(&self) -> &[f64];
    fn terms_mut(&mut self) -> &mut [f64];
    /// Moves on to the next point.
    fn step(&mut self);
    /// The moments some points later.
    fn at(&self, points: f64) -> Moments;

    #[inline(always)]
    fn add(&mut self, other: &Self) {
        self.terms_mut().iter_mut().zip(other.terms()).for_each(|(sum, term)| *sum += term);
    }

    #[inline(always)]
    fn is_empty(&self) -> bool {
        self.terms()[0] == 0.0
    }
}

/// Of values that stay as they are.
#[derive(Clone, Copy)]
pub(super) struct Flat(Moments);

impl Powers for Flat {
    const ZERO: Self = Self([0.0; 5]);

    #[inline(always)]
    fn of(value: f64, _: f64) -> Self {
        let square = value * value;
        Self([f64::from(value != 0.0), value, square, square * value, square * square])
    }

    #[inline(always)]
    fn moved(self, _: f64, _: f64, _: u32) -> Self {
        self
    }

    #[inline(always)]
    fn terms(&self) -> &[f64] {
        &self.0
    }

    #[inline(always)]
    fn terms_mut(&mut self) -> &mut [f64] {
        &mut self.0
    }

    #[inline(always)]
    fn step(&mut self) {}

    #[inline(always)]
    fn at(&self, _: f64) -> Moments {
        self.0
    }
}

/// Of values that grow: the products of up to four factors, each a value or its slope, by their number.
#[derive(Clone, Copy)]
#[repr(align(64))]
pub(super) struct Sloped([f64; 15]);

impl Powers for Sloped {
    const ZERO: Self = Self([0.0; 15]);

    #[inline(always)]
    fn of(v: f64, s: f64) -> Self {
        let (hit, vv, vs, ss) = (f64::from((v != 0.0) | (s != 0.0)), v * v, v * s, s * s);
        Self([hit, v, s, vv, vs, ss, vv * v, vv * s, ss * v, ss * s, vv * vv, vv * vs, vv * ss, vs * ss, ss * ss])
    }

    #[inline(always)]
    fn moved(self, value: f64, slope: f64, points: u32) -> Self {
        Self::of(value + slope * f64::from(points), slope)
    }

    #[inline(always)]
    fn terms(&self) -> &[f64] {
        &self.0
    }

    #[inline(always)]
    fn terms_mut(&mut self) -> &mut [f64] {
        &mut self.0
    }

    /// Pascal's triangle, in place.
    #[inline(always)]
    fn step(&mut self) {
        for index in [1, 3, 4, 3, 6, 7, 8, 6, 7, 6, 10, 11, 12, 13, 10, 11, 12, 10, 11, 10] {
            self.0[index] += self.0[index + 1];
        }
    }

    #[inline(always)]
    fn at(&self, d: f64) -> Moments {
        let p = &self.0;
        if d == 0.0 {
            return [p[0], p[1], p[3], p[6], p[10]];
        }
        [
            p[0],
            p[1] + d * p[2],
            p[3] + d * (2.0 * p[4] + d * p[5]),
            p[6] + d * (3.0 * p[7] + d * (3.0 * p[8] + d * p[9])),
            p[10] + d * (4.0 * p[11] + d * (6.0 * p[12] + d * (4.0 * p[13] + d * p[14]))),
        ]
    }
}
