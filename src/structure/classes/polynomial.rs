//! Expolynomials in several variables: sums of `c · Π u^k · exp(λu)`.

use std::hash::BuildHasher;
use std::ops::Range;

use foldhash::fast::FixedState;
use hashbrown::HashTable;
use smallvec::SmallVec;

use super::algebra::{Algebra, Rate};
use super::grid::Ticks;
use super::real::Real;
use super::zone::Clock;
use crate::error::Result;

/// `u^power · exp(rate · u)`
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(super) struct Factor {
    pub power: u32,
    pub rate: Rate,
}

impl Factor {
    const ONE: Self = Self { power: 0, rate: Rate::ZERO };
}

type Factors = SmallVec<[Factor; 8]>;

/// Like terms are joined as they are added. Variables are numbered from 1, and variable 0 is the constant 0.
#[derive(Clone, Debug)]
pub(super) struct Polynomial {
    variables: usize,
    /// One for each variable, term after term.
    factors: Vec<Factor>,
    coefficients: Vec<Real>,
    /// Finds a term by its factors. It is filled only while many terms are being added.
    index: HashTable<u32>,
}

impl Polynomial {
    pub fn zero(variables: usize) -> Self {
        Self { variables, factors: Vec::new(), coefficients: Vec::new(), index: HashTable::new() }
    }

    /// Zero, with room for a few more terms than this has.
    fn blank(&self, variables: usize) -> Self {
        let terms = self.len() + 2;
        Self {
            factors: Vec::with_capacity(terms * variables),
            coefficients: Vec::with_capacity(terms),
            ..Self::zero(variables)
        }
    }

    pub fn len(&self) -> usize {
        self.coefficients.len()
    }

    pub fn bytes(&self, algebra: &Algebra) -> usize {
        size_of::<Self>() + self.coefficients.capacity() * (algebra.real_bytes() + 8 * self.variables + 8)
    }

    fn factors(&self, term: usize) -> &[Factor] {
        &self.factors[term * self.variables..][..self.variables]
    }

    pub fn terms(&self) -> impl Iterator<Item = (&[Factor], &Real)> {
        self.coefficients.iter().enumerate().map(|(term, coefficient)| (self.factors(term), coefficient))
    }

    pub fn add_term(&mut self, factors: &[Factor], coefficient: Real) {
        const SEARCHED_IN_TURN: usize = 12;
        let like = if self.len() <= SEARCHED_IN_TURN {
            (0..self.len()).find(|&term| self.factors(term) == factors)
        } else {
            let (all, width) = (&self.factors, self.variables);
            let of = |term: &u32| &all[*term as usize * width..][..width];
            let hash = |factors: &[Factor]| FixedState::default().hash_one(factors);
            for term in self.index.len() as u32..self.coefficients.len() as u32 {
                self.index.insert_unique(hash(of(&term)), term, |term| hash(of(term)));
            }
            self.index.find(hash(factors), |term| of(term) == factors).map(|&term| term as usize)
        };
        match like {
            Some(term) => self.coefficients[term] = &self.coefficients[term] + &coefficient,
            None => {
                self.factors.extend_from_slice(factors);
                self.coefficients.push(coefficient);
            }
        }
    }

    pub fn add(&mut self, other: &Self) {
        other.terms().for_each(|(factors, coefficient)| self.add_term(factors, coefficient.clone()));
    }

    pub fn scale(&mut self, factor: &Real) {
        self.coefficients.iter_mut().for_each(|coefficient| *coefficient = &*coefficient * factor);
    }

    /// Multiplies by `exp(rate · variable)`.
    pub fn tilt(&mut self, variable: usize, rate: Rate, algebra: &mut Algebra) {
        self.index.clear();
        if variable > 0 {
            for factor in self.factors.iter_mut().skip(variable - 1).step_by(self.variables) {
                factor.rate = algebra.sum(factor.rate, rate);
            }
        }
    }

    /// Renumbers the variables. It must not depend on those that are left out.
    pub fn keep(&mut self, kept: &[Clock]) {
        let chosen = |term| kept.iter().map(move |clock| (term, clock.variable - 1));
        self.factors = (0..self.len()).flat_map(chosen).map(|(term, place)| self.factors(term)[place]).collect();
        (self.variables, self.index) = (kept.len(), HashTable::new());
    }

    /// Drops a variable on which it does not depend.
    pub fn remove(&mut self, variable: usize) {
        let mut variables = (1..=self.variables).cycle();
        self.factors.retain(|_| variables.next() != Some(variable));
        (self.variables, self.index) = (self.variables - 1, HashTable::new());
    }

    /// Puts `variable + shift` for the variable.
    pub fn shift(&mut self, variable: usize, shift: Ticks, algebra: &mut Algebra) -> Result<()> {
        if shift != 0 && self.terms().any(|(factors, _)| factors[variable - 1] != Factor::ONE) {
            let mut result = self.blank(self.variables);
            self.substitute(variable, Clock::of(variable).after(shift), false, &mut result, algebra)?;
            *self = result;
        }
        Ok(())
    }

    /// The increase as the variable goes from one value to another, or to infinity, where the function is 0.
    pub fn between(&self, variable: usize, from: Clock, to: Option<Clock>, algebra: &mut Algebra) -> Result<Self> {
        let mut result = self.blank(self.variables);
        if let Some(to) = to {
            self.substitute(variable, to, false, &mut result, algebra)?;
        }
        self.substitute(variable, from, true, &mut result, algebra)?;
        Ok(result)
    }

    /// Adds to `result`, or subtracts from it, this function with a value put for a variable.
    fn substitute(
        &self,
        variable: usize,
        value: Clock,
        subtracts: bool,
        result: &mut Self,
        algebra: &mut Algebra,
    ) -> Result<()> {
        let mut powers = Binomials::new(algebra.time(value.offset), value.variable > 0, algebra);
        for (factors, coefficient) in self.terms() {
            let mut factors = Factors::from_slice(factors);
            let Factor { power, rate } = std::mem::take(&mut factors[variable - 1]);
            let coefficient = algebra.grown(coefficient, rate, value.offset)?;
            let coefficient = if subtracts { -&coefficient } else { coefficient };
            let Some(target) = value.variable.checked_sub(1) else {
                if power == 0 {
                    result.add_term(&factors, coefficient);
                } else if value.offset != 0 {
                    result.add_term(&factors, &coefficient * &powers.row(power, algebra)?[0]);
                }
                continue;
            };
            factors[target].rate = algebra.sum(factors[target].rate, rate);
            if power == 0 || value.offset == 0 {
                factors[target].power += power;
                result.add_term(&factors, coefficient);
                continue;
            }
            for binomial in powers.row(power, algebra)? {
                result.add_term(&factors, &coefficient * binomial);
                factors[target].power += 1;
            }
            result.account(power as usize, algebra)?;
        }
        algebra.spend_on_terms(self.len() + 2)
    }

    fn account(&self, terms: usize, algebra: &mut Algebra) -> Result<()> {
        algebra.require_room(self.bytes(algebra))?;
        algebra.spend_on_terms(terms)
    }

    /// The antiderivative that vanishes at infinity in the terms that decay.
    pub fn antiderivative(&self, variable: usize, algebra: &mut Algebra) -> Result<Self> {
        let mut result = self.blank(self.variables);
        // Integrating by parts leaves a term of the next lower power, which is joined with the others of that power.
        let mut by_power: Vec<Self> = Vec::new();
        for (factors, coefficient) in self.terms() {
            let Factor { power, rate } = factors[variable - 1];
            if rate == Rate::ZERO {
                let mut factors = Factors::from_slice(factors);
                factors[variable - 1].power += 1;
                result.add_term(&factors, coefficient / &Real::exactly(f64::from(power + 1)));
            } else {
                by_power.resize_with(by_power.len().max(power as usize + 1), || Self::zero(self.variables));
                by_power[power as usize].add_term(factors, coefficient.clone());
            }
        }
        while let Some(highest) = by_power.pop() {
            let power = Real::exactly(-(by_power.len() as f64));
            for (factors, coefficient) in highest.terms() {
                let part = coefficient * algebra.inverse(factors[variable - 1].rate);
                if let Some(lower) = by_power.last_mut() {
                    let mut factors = Factors::from_slice(factors);
                    factors[variable - 1].power -= 1;
                    lower.add_term(&factors, &part * &power);
                }
                result.add_term(factors, part);
            }
            result.account(2 * highest.len(), algebra)?;
        }
        algebra.spend_on_terms(self.len() + 1)?;
        Ok(result)
    }

    /// The product with `law(new - start)`, where `law` has one variable and `new` comes after the others.
    pub fn extended(&self, start: usize, law: &Self, algebra: &mut Algebra) -> Result<Self> {
        let mut result = self.blank(self.variables + 1);
        for (law_factors, law_coefficient) in law.terms() {
            let Factor { power, rate } = law_factors[0];
            let (opposite, mut weight) = (algebra.opposite(rate), law_coefficient.clone());
            for taken in 0..=if start > 0 { power } else { 0 } {
                for (factors, coefficient) in self.terms() {
                    let mut factors = Factors::from_slice(factors);
                    factors.push(Factor { power: power - taken, rate });
                    if let Some(place) = start.checked_sub(1) {
                        factors[place].power += taken;
                        factors[place].rate = algebra.sum(factors[place].rate, opposite);
                    }
                    result.add_term(&factors, coefficient * &weight);
                }
                weight = &(&weight * &Real::exactly(-f64::from(power - taken))) / &Real::exactly(f64::from(taken + 1));
                result.account(self.len() + 1, algebra)?;
            }
        }
        Ok(result)
    }
}

/// The coefficients of the powers of `u + constant`, worked out as they are needed.
struct Binomials {
    constant: Real,
    /// Without it only the coefficient of `u^0` is kept.
    has_variable: bool,
    /// Power after power, from 0 to `highest`.
    rows: SmallVec<[Real; 16]>,
    highest: u32,
}

impl Binomials {
    fn new(constant: Real, has_variable: bool, algebra: &Algebra) -> Self {
        let mut rows = SmallVec::new();
        rows.push(algebra.one());
        Self { constant, has_variable, rows, highest: 0 }
    }

    fn places(&self, power: u32) -> Range<usize> {
        let power = power as usize;
        if self.has_variable { power * (power + 1) / 2..(power + 1) * (power + 2) / 2 } else { power..power + 1 }
    }

    fn row(&mut self, power: u32, algebra: &mut Algebra) -> Result<&[Real]> {
        while self.highest < power {
            let last = self.places(self.highest);
            for place in last.clone() {
                let product = &self.rows[place] * &self.constant;
                self.rows.push(if place > last.start { &product + &self.rows[place - 1] } else { product });
            }
            if self.has_variable {
                self.rows.push(algebra.one());
            }
            self.highest += 1;
            algebra.require_room(self.rows.len() * algebra.real_bytes())?;
            algebra.spend_on_terms(last.len())?;
        }
        Ok(&self.rows[self.places(power)])
    }
}
