//! The model's numbers as the fractions they stand for, and its times as whole numbers of one tiny tick.

use dashu_base::{Abs, Gcd, UnsignedAbs};
use dashu_int::{IBig, UBig};
use dashu_ratio::RBig;

use crate::error::{Result, bail};

pub(super) type Ticks = i128;

/// No bound. The sum of two bounds still fits.
pub(super) const NEVER: Ticks = 1 << 125;
/// No time in a class may pass this.
pub(super) const LATEST: Ticks = 1 << 122;

fn binary_value(value: f64) -> RBig {
    RBig::try_from(value).expect("the model's numbers are finite")
}

fn decimal(value: f64, digits: usize) -> RBig {
    let text = format!("{value:.*e}", digits - 1).replace('.', "");
    let (whole, exponent) = text.split_once('e').expect("the format has an exponent");
    let whole = RBig::from(whole.parse::<i64>().expect("the digits fit"));
    let exponent = exponent.parse::<isize>().expect("the exponent is whole") + 1 - digits as isize;
    let scale = RBig::from(UBig::from(10u8).pow(exponent.unsigned_abs()));
    if exponent < 0 { whole / scale } else { whole * scale }
}

/// The short decimal or simple fraction that is within a few roundings of the value, if there is one.
fn written_form(value: f64) -> Option<RBig> {
    if value.fract() == 0.0 && value.abs() < 1e15 {
        return Some(RBig::from(value as i64));
    }
    let exact = binary_value(value);
    let slack = exact.clone().abs() * binary_value(4.0 * f64::EPSILON);
    let short = decimal(value, 12);
    if (&short - &exact).abs() <= slack {
        return Some(short);
    }
    let simple = RBig::simplest_in(&exact - &slack, &exact + &slack);
    if simple.numerator().unsigned_abs() * simple.denominator() <= UBig::from(10u64.pow(12)) {
        return Some(simple);
    }
    Some(decimal(value, 15)).filter(|long| long.to_f64().value() == value)
}

/// The number that a finite double stands for: 0.1 is a tenth, and 1/3 a third.
pub(super) fn fraction(value: f64) -> RBig {
    written_form(value).unwrap_or_else(|| binary_value(value))
}

/// A unit that divides all the times of a model, so that they add and compare exactly.
pub(super) struct Grid {
    pub tick: RBig,
    rounded_tick: f64,
}

impl Grid {
    /// The tick divides as many of the times as it can, the first before the later ones, and then as many common
    /// fractions as it can, for times that are met later.
    pub fn new(times: &[f64]) -> Self {
        let times = || times.iter().copied().filter(|time| time.is_finite() && *time > 0.0);
        let longest = fraction(times().reduce(f64::max).unwrap_or(1.0));
        let fits = |tick: &RBig, bits: usize| &longest / tick < RBig::from(UBig::ONE << bits);
        let mut tick = longest.clone();
        for time in times().filter_map(written_form).chain(times().map(fraction)) {
            let above = (tick.numerator() * time.denominator()).gcd(time.numerator() * tick.denominator());
            let finer = RBig::from_parts(above.into(), tick.denominator() * time.denominator());
            if fits(&finer, 112) {
                tick = finer;
            }
        }
        for divisor in [720_720u32].into_iter().chain([10; 30]) {
            let finer = &tick / RBig::from(divisor);
            if fits(&finer, 100) {
                tick = finer;
            }
        }
        Self { rounded_tick: tick.to_f64().value(), tick }
    }

    /// A time off the grid is rounded, by far less than a double's own rounding, unless it `may_tie` with others.
    pub fn ticks(&self, time: f64, may_tie: bool) -> Result<Ticks> {
        if time == f64::INFINITY {
            return Ok(NEVER);
        }
        let exact = fraction(time) / &self.tick;
        let rounded: IBig = exact.round();
        match Ticks::try_from(rounded) {
            Ok(ticks) if ticks < LATEST >> 4 && exact.denominator().is_one() => Ok(ticks),
            Ok(ticks) if (1 << 64..LATEST >> 4).contains(&ticks) && !(may_tie && written_form(time).is_some()) => {
                Ok(ticks)
            }
            _ => bail!(Unsupported, "the time {time:?} and the net's other times have no common unit; try mc"),
        }
    }

    pub fn time(&self, ticks: Ticks) -> f64 {
        if ticks >= NEVER { f64::INFINITY } else { ticks as f64 * self.rounded_tick }
    }
}
