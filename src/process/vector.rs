//! Arithmetic on one number from each of several trajectories.
//!
//! It is plain code on arrays, which the compiler turns into the vector instructions of the function that inlines
//! it. Every operation is exactly rounded, so all processors get the same bits.

use rand::RngCore;

use super::Sojourn;
use crate::model::Rng;

pub(crate) const LANES: usize = 32;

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
            // From an `if`, the compiler would choose between the addresses, and gather from those.
            let mask = u64::from(self.0[lane] != 0.0).wrapping_neg();
            self.0[lane] = f64::from_bits(then.0[lane].to_bits() & mask | otherwise.0[lane].to_bits() & !mask);
        }
        self
    }

    /// Whether a lane has any bit set.
    #[inline(always)]
    pub fn any(&self) -> bool {
        self.0.iter().fold(0, |bits, value| bits | value.to_bits()) != 0
    }

    /// Whether this and the other pass a test in some lane.
    #[inline(always)]
    pub fn any_where(&self, other: &Self, test: impl Fn(f64, f64) -> bool) -> bool {
        self.0.iter().zip(&other.0).fold(false, |any, (&a, &b)| any | test(a, b))
    }

    /// Of numbers that are not negative, whose bits are in the same order.
    #[inline(always)]
    pub fn least(&self) -> f64 {
        f64::from_bits(self.0.iter().fold(u64::MAX, |least, value| least.min(value.to_bits())))
    }

    /// 1 in these lanes, and 0 in the others.
    #[inline(always)]
    pub fn flags(LaneSet(set): LaneSet) -> Self {
        let mut flags = Self::ZERO;
        for (flag, bit) in flags.0.iter_mut().zip(&LANE_BITS) {
            *flag = if u64::from(set) & bit != 0 { 1.0 } else { 0.0 };
        }
        flags
    }

    /// The lanes in which this and the other pass a test.
    #[inline(always)]
    pub fn lanes_where(&self, other: &Self, test: impl Fn(f64, f64) -> bool) -> LaneSet {
        let mut set = 0;
        for (lane, bit) in LANE_BITS.iter().enumerate() {
            set |= if test(self.0[lane], other.0[lane]) { *bit } else { 0 };
        }
        LaneSet(set as u32)
    }
}

/// As wide as the numbers, so that both fill vector registers alike.
const LANE_BITS: [u64; LANES] = {
    let (mut bits, mut lane) = ([0; LANES], 0);
    while lane < LANES {
        bits[lane] = 1 << lane;
        lane += 1;
    }
    bits
};

/// Some of the lanes. It lists them in rising order.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct LaneSet(u32);

impl LaneSet {
    pub const NONE: Self = Self(0);
    pub const ALL: Self = Self(u32::MAX);

    #[inline(always)]
    pub fn len(self) -> u64 {
        self.0.count_ones().into()
    }

    #[inline(always)]
    pub fn with(self, lane: usize) -> Self {
        Self(self.0 | 1 << lane)
    }
}

impl std::ops::BitOr for LaneSet {
    type Output = Self;

    #[inline(always)]
    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}

impl std::ops::Sub for LaneSet {
    type Output = Self;

    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        Self(self.0 & !other.0)
    }
}

impl Iterator for LaneSet {
    type Item = usize;

    #[inline(always)]
    fn next(&mut self) -> Option<usize> {
        let lane = (self.0 != 0).then(|| self.0.trailing_zeros() as usize % LANES);
        self.0 &= self.0.wrapping_sub(1);
        lane
    }
}

const ONE_BITS: u64 = 0x3ff << 52;
/// The last bit of this double is worth 1, so a whole number can be written into its low bits.
pub(super) const TWO_52: f64 = (1u64 << 52) as f64;

/// Replaces each positive, normal `x` by `-ln(x)`, to about 1e-15. Two short loops run faster than one long one;
/// `ratios` is room for what passes between them.
#[inline(always)]
fn take_negative_ln<const N: usize>(values: &mut [f64; N], ratios: &mut [f64; N]) {
    const ROOT_HALF_BITS: u64 = std::f64::consts::FRAC_1_SQRT_2.to_bits();
    // Splits x into 2^exponent · m, with m between √½ and √2, and sums the series of 2·artanh((m-1)/(m+1)).
    for (value, ratio) in values.iter_mut().zip(&mut *ratios) {
        let shifted = value.to_bits() + (ONE_BITS - ROOT_HALF_BITS);
        let exponent = f64::from_bits(TWO_52.to_bits() | shifted >> 52) - (TWO_52 + 1023.0);
        let m = f64::from_bits((shifted & ((1 << 52) - 1)) + ROOT_HALF_BITS);
        (*value, *ratio) = (-std::f64::consts::LN_2 * exponent, (m - 1.0) / (m + 1.0));
    }
    for (value, s) in values.iter_mut().zip(&*ratios) {
        let (z, term) = (s * s, |k: u32| 2.0 / f64::from(2 * k + 1));
        let (z2, pair) = (z * z, |k: u32| term(k) + term(k + 1) * z);
        let z4 = z2 * z2;
        *value -= s * ((pair(0) + pair(2) * z2) + ((pair(4) + pair(6) * z2) + term(8) * z4) * z4);
    }
}

const GENERATORS: usize = 16;
/// The numbers of each kind that are drawn at a time.
const BLOCK: usize = 16 * LANES;

/// What the steps need: an exponential and a uniform number for each lane.
///
/// They are drawn for several steps at a time. A step is one long chain of results that wait for each other, and the
/// logarithm would be its longest link.
#[repr(C, align(64))]
pub(super) struct Draws {
    waits: [f64; BLOCK],
    shares: [f64; BLOCK],
    /// xoshiro256+ generators, side by side. PCG needs a 128-bit product, which vector units lack.
    generators: [[u64; GENERATORS]; 4],
    used: usize,
    sojourn: Sojourn,
}

impl Draws {
    pub fn new(sojourn: Sojourn, rng: &mut Rng) -> Self {
        let generators = std::array::from_fn(|_| std::array::from_fn(|_| rng.next_u64()));
        Self { waits: [1.0; BLOCK], shares: [0.0; BLOCK], generators, used: BLOCK, sojourn }
    }

    /// Exponential numbers or their mean of 1, and uniform ones below 1. Each comes from 52 random bits, and none is 0.
    #[inline(always)]
    pub fn next(&mut self) -> (Vector, Vector) {
        if self.used > BLOCK - LANES {
            if self.sojourn == Sojourn::Sampled {
                fill_uniform(&mut self.generators, &mut self.waits);
                take_negative_ln(&mut self.waits, &mut self.shares);
            }
            fill_uniform(&mut self.generators, &mut self.shares);
            self.used = 0;
        }
        let (mut waits, mut shares) = (Vector::ZERO, Vector::ZERO);
        waits.0.copy_from_slice(&self.waits[self.used..][..LANES]);
        shares.0.copy_from_slice(&self.shares[self.used..][..LANES]);
        self.used += LANES;
        (waits, shares)
    }
}

#[inline(always)]
fn fill_uniform(generators: &mut [[u64; GENERATORS]; 4], out: &mut [f64; BLOCK]) {
    let [mut a, mut b, mut c, mut d] = *generators;
    for out in out.as_chunks_mut::<GENERATORS>().0 {
        for i in 0..GENERATORS {
            out[i] = f64::from_bits(ONE_BITS | a[i].wrapping_add(d[i]) >> 12) - (1.0 - f64::EPSILON / 2.0);
            let (ca, db) = (c[i] ^ a[i], d[i] ^ b[i]);
            (a[i], b[i], c[i], d[i]) = (a[i] ^ db, b[i] ^ ca, ca ^ b[i] << 17, db.rotate_left(45));
        }
    }
    *generators = [a, b, c, d];
}

#[cfg(test)]
mod tests {
    use super::take_negative_ln;

    #[test]
    fn the_logarithm_is_accurate_over_the_whole_unit_interval() {
        let points = (1..20_000)
            .map(|i| f64::from(i) / 20_000.0)
            .chain((1..54).flat_map(|k| [0.5f64.powi(k), 1.0 - 0.5f64.powi(k)]));
        for x in points {
            let mut value = [x];
            take_negative_ln(&mut value, &mut [0.0]);
            assert!((value[0] / -x.ln() - 1.0).abs() < 4e-15, "{x}");
        }
    }
}
