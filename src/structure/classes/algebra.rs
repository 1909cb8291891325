//! What all the calculations of one precision share: exact rates, their powers of `e`, and the account of work.

use dashu_ratio::RBig;
use foldhash::{HashMap, HashMapExt};

use super::grid::Ticks;
use super::real::Real;
use crate::error::{Result, bail};
use crate::process::Watch;

/// The number of an exact factor in an exponent. Equal factors have equal numbers, so they cancel exactly.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct Rate(u32);

impl Rate {
    pub const ZERO: Self = Self(0);
}

/// The entries that a table of earlier results keeps.
const MOST_REMEMBERED: usize = 1 << 14;

pub(super) struct Algebra<'a> {
    pub bits: u32,
    /// In the units of `Watch::spend`.
    pub work: u64,
    /// The bytes that one function may take.
    pub room: usize,
    watch: &'a Watch<'a>,
    one: Real,
    tick: Real,
    /// Each exactly, rounded, and inverted.
    rates: Vec<(RBig, Real, Real)>,
    numbers: HashMap<RBig, Rate>,
    sums: HashMap<(Rate, Rate), Rate>,
    growths: HashMap<(Rate, Ticks), Real>,
}

impl<'a> Algebra<'a> {
    pub fn new(bits: u32, tick: &RBig, watch: &'a Watch<'a>) -> Self {
        Self {
            bits,
            work: 0,
            room: usize::MAX,
            watch,
            one: Real::whole(1, bits),
            tick: Real::fraction(tick, bits),
            rates: vec![(RBig::ZERO, Real::ZERO, Real::ZERO)],
            numbers: [(RBig::ZERO, Rate::ZERO)].into_iter().collect(),
            sums: HashMap::new(),
            growths: HashMap::new(),
        }
    }

    pub fn spend(&mut self, work: usize) -> Result<()> {
        self.work += work as u64;
        self.watch.spend(work as u64)
    }

    /// Counts the work of multiplying and adding so many coefficients.
    pub fn spend_on_terms(&mut self, terms: usize) -> Result<()> {
        let words = self.bits as usize / 64;
        self.spend(terms * if words == 0 { 1 } else { 6 + words * words / 16 })
    }

    pub fn real_bytes(&self) -> usize {
        size_of::<Real>() + if self.bits == Real::DOUBLE { 0 } else { 32 + self.bits as usize / 6 }
    }

    pub fn bytes(&self) -> usize {
        (2 * self.rates.len() + self.growths.len()) * (self.real_bytes() + 2 * size_of::<RBig>())
    }

    pub fn require_room(&self, bytes: usize) -> Result<()> {
        if bytes > self.room {
            bail!(Limit, "the densities need more memory than `memory_limit` allows");
        }
        Ok(())
    }

    pub fn one(&self) -> Real {
        self.one.clone()
    }

    pub fn number(&self, value: &RBig) -> Real {
        Real::fraction(value, self.bits)
    }

    pub fn time(&self, ticks: Ticks) -> Real {
        &Real::whole(ticks, self.bits) * &self.tick
    }

    pub fn rate(&mut self, exact: RBig) -> Rate {
        if let Some(&known) = self.numbers.get(&exact) {
            return known;
        }
        let rate = Rate(self.rates.len() as u32);
        self.rates.push((exact.clone(), self.number(&exact), self.number(&(RBig::ONE / &exact))));
        self.numbers.insert(exact, rate);
        rate
    }

    pub fn value(&self, rate: Rate) -> &Real {
        &self.rates[rate.0 as usize].1
    }

    pub fn inverse(&self, rate: Rate) -> &Real {
        &self.rates[rate.0 as usize].2
    }

    pub fn opposite(&mut self, rate: Rate) -> Rate {
        if rate == Rate::ZERO { rate } else { self.rate(-&self.rates[rate.0 as usize].0) }
    }

    #[inline]
    pub fn sum(&mut self, a: Rate, b: Rate) -> Rate {
        if a == Rate::ZERO || b == Rate::ZERO {
            return Rate(a.0 + b.0);
        }
        if let Some(&known) = self.sums.get(&(a, b)) {
            return known;
        }
        let sum = self.rate(&self.rates[a.0 as usize].0 + &self.rates[b.0 as usize].0);
        if self.sums.len() >= MOST_REMEMBERED {
            self.sums.clear();
        }
        self.sums.insert((a, b), sum);
        sum
    }

    /// `coefficient · exp(rate · time)`
    pub fn grown(&mut self, coefficient: &Real, rate: Rate, time: Ticks) -> Result<Real> {
        if rate == Rate::ZERO || time == 0 {
            return Ok(coefficient.clone());
        }
        if let Some(known) = self.growths.get(&(rate, time)) {
            return Ok(coefficient * known);
        }
        let power = self.value(rate) * &self.time(time);
        if power.middle().abs().to_f64() > 1e13 {
            bail!(Limit, "a rate times a time passes 1e13");
        }
        self.spend_on_terms(if power.is_long() { 4 * self.bits.isqrt() as usize } else { 2 })?;
        if self.growths.len() >= MOST_REMEMBERED {
            self.growths.clear();
        }
        Ok(coefficient * self.growths.entry((rate, time)).or_insert(power.exp()))
    }
}
