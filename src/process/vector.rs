//! Arithmetic on one number from each of several trajectories.
//!
//! It is plain code on arrays, which the compiler turns into the vector instructions of the function that inlines
//! it. Every operation is exactly rounded, so all processors get the same bits.

use rand::RngCore;

use crate::model::Rng;

pub(crate) const LANES: usize = 16;

#[derive(Clone, Copy, Debug, PartialEq)]
#[repr(align(64))]
pub(crate) struct Vector(pub [f64; LANES]);

impl Vector {
    pub const ZERO: Self = Self([0.0; LANES]);

    #[inline(always)]
    pub fn splat(value: f64) -> Self {
        Self([value; LANES])
    }

    #[inline(always)]
    pub fn map(mut self, function: impl Fn(f64) -> f64) -> Self {
        for value in &mut self.0 {
            *value = function(*value);
        }
        self
    }

    #[inline(always)]
    pub fn zip(mut self, other: &Self, function: impl Fn(f64, f64) -> f64) -> Self {
        for lane in 0..LANES {
            self.0[lane] = function(self.0[lane], other.0[lane]);
        }
        self
    }

    /// `then` where this is not 0, and `otherwise` where it is.
    #[inline(always)]
    pub fn select(mut self, then: &Self, otherwise: &Self) -> Self {
        for lane in 0..LANES {
            let (then, otherwise) = (then.0[lane], otherwise.0[lane]);
            self.0[lane] = if self.0[lane] != 0.0 { then } else { otherwise };
        }
        self
    }

    /// Whether a lane has any bit set.
    #[inline(always)]
    pub fn any(&self) -> bool {
        self.0.iter().fold(0, |bits, value| bits | value.to_bits()) != 0
    }
}

const ONE_BITS: u64 = 0x3ff << 52;

/// `-ln(x)` for a positive, normal `x`, to about 1e-15.
#[inline(always)]
fn negative_ln(x: f64) -> f64 {
    const ROOT_HALF_BITS: u64 = std::f64::consts::FRAC_1_SQRT_2.to_bits();
    const TWO_52: f64 = (1u64 << 52) as f64;
    // Splits x into 2^exponent · m, with m between √½ and √2, and sums the series of 2·artanh((m-1)/(m+1)).
    let shifted = x.to_bits() + (ONE_BITS - ROOT_HALF_BITS);
    let exponent = f64::from_bits(TWO_52.to_bits() | shifted >> 52) - (TWO_52 + 1023.0);
    let m = f64::from_bits((shifted & ((1 << 52) - 1)) + ROOT_HALF_BITS);
    let s = (m - 1.0) / (m + 1.0);
    let (z, term) = (s * s, |k: u32| 2.0 / f64::from(2 * k + 1));
    let (z2, pair) = (z * z, |k: u32| term(k) + term(k + 1) * z);
    let z4 = z2 * z2;
    let series = (pair(0) + pair(2) * z2) + ((pair(4) + pair(6) * z2) + term(8) * z4) * z4;
    -std::f64::consts::LN_2 * exponent - s * series
}

/// One xoshiro256+ generator per lane. PCG needs a 128-bit product, which vector units lack.
#[repr(align(64))]
pub(super) struct VectorRng([[u64; LANES]; 4]);

impl VectorRng {
    pub fn new(rng: &mut Rng) -> Self {
        Self(std::array::from_fn(|_| std::array::from_fn(|_| rng.next_u64())))
    }

    /// Uniform on [0, 1), from the upper 52 bits.
    #[inline(always)]
    pub fn uniform(&mut self) -> Vector {
        let ([a, b, c, d], mut out) = (&mut self.0, Vector::ZERO);
        for lane in 0..LANES {
            out.0[lane] = f64::from_bits(ONE_BITS | a[lane].wrapping_add(d[lane]) >> 12) - 1.0;
            let (ca, db) = (c[lane] ^ a[lane], d[lane] ^ b[lane]);
            (a[lane], b[lane], c[lane], d[lane]) = (a[lane] ^ db, b[lane] ^ ca, ca ^ b[lane] << 17, db.rotate_left(45));
        }
        out
    }

    /// Exponential with mean 1, and never 0.
    #[inline(always)]
    pub fn exponential(&mut self) -> Vector {
        let mut out = self.uniform();
        for value in &mut out.0 {
            *value = negative_ln(*value + f64::EPSILON / 2.0);
        }
        out
    }
}

#[cfg(test)]
mod tests {
    use super::negative_ln;

    #[test]
    fn the_logarithm_is_accurate_over_the_whole_unit_interval() {
        let points = (1..20_000)
            .map(|i| f64::from(i) / 20_000.0)
            .chain((1..54).flat_map(|k| [0.5f64.powi(k), 1.0 - 0.5f64.powi(k)]));
        for x in points {
            assert!((negative_ln(x) / -x.ln() - 1.0).abs() < 4e-15, "{x}");
        }
    }
}
