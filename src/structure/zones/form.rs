//! Affine functions with whole coefficients, and the sets of points that they mark out.

use smallvec::SmallVec;

use crate::error::{Result, fault};

/// `constant + Σ coefficient · point[axis]`, sorted by axis and without coefficients of 0.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(super) struct Form {
    pub terms: SmallVec<[(usize, i64); 4]>,
    pub constant: i64,
}

/// A number that is small enough to be negated and to have its like added.
pub(super) fn narrow(number: i128) -> Result<i64> {
    let fits = number.abs() < 1 << 61;
    fits.then_some(number as i64).ok_or_else(|| fault!(Unsupported, "the numbers in its zones grow too large"))
}

impl Form {
    pub fn constant(constant: i64) -> Self {
        Self { terms: SmallVec::new(), constant }
    }

    #[inline]
    pub fn at(&self, point: &[i64]) -> i128 {
        i128::from(self.constant) + self.change(point)
    }

    #[inline]
    fn change(&self, step: &[i64]) -> i128 {
        let mut sum = 0;
        for &(axis, coefficient) in &self.terms {
            sum += i128::from(coefficient) * i128::from(step[axis]);
        }
        sum
    }

    /// What one step adds.
    pub fn slope(&self, step: &[i64]) -> Result<i64> {
        narrow(self.change(step))
    }

    /// The value one step later, as a function of the point before.
    pub fn after(&self, step: &[i64]) -> Result<Self> {
        Ok(Self { terms: self.terms.clone(), constant: narrow(self.at(step))? })
    }

    pub fn plus(mut self, amount: i64) -> Self {
        self.constant += amount;
        self
    }

    /// `mine · self + theirs · other`
    pub fn combined(&self, mine: i64, other: &Self, theirs: i64) -> Result<Self> {
        let mix = |a: i64, b: i64| narrow(i128::from(a) * i128::from(mine) + i128::from(b) * i128::from(theirs));
        let mut sum = Self::constant(mix(self.constant, other.constant)?);
        let (mut left, mut right) = (self.terms.iter().peekable(), other.terms.iter().peekable());
        while let Some(axis) = left.peek().into_iter().chain(right.peek()).map(|term| term.0).min() {
            let a = left.next_if(|term| term.0 == axis).map_or(0, |term| term.1);
            let b = right.next_if(|term| term.0 == axis).map_or(0, |term| term.1);
            sum.terms.extend(Some((axis, mix(a, b)?)).filter(|term| term.1 != 0));
        }
        Ok(sum)
    }

    /// The form that is at least 0 exactly where this one is not.
    pub fn negated(&self) -> Self {
        Self { terms: self.terms.iter().map(|&(axis, a)| (axis, -a)).collect(), constant: -self.constant - 1 }
    }

    /// The greatest common divisor of the coefficients and one more number.
    pub fn divisor(&self, with: i64) -> i64 {
        self.terms.iter().fold(with, |divisor, term| num_integer::gcd(divisor, term.1))
    }

    /// Divides by a divisor of the coefficients. The constant rounds down, which leaves the sign at whole points.
    pub fn divided(mut self, divisor: i64) -> Self {
        if divisor > 1 {
            self.terms.iter_mut().for_each(|term| term.1 /= divisor);
            self.constant = self.constant.div_euclid(divisor);
        }
        self
    }

    /// The form with the least coefficients that is at least 0 at the same whole points.
    pub fn tightened(self) -> Self {
        let divisor = self.divisor(0);
        self.divided(divisor)
    }
}

/// The condition that the modulus divides the form, whose numbers are from 0 to below the modulus.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Residue {
    pub form: Form,
    pub modulus: i64,
}

impl Residue {
    pub fn new(mut form: Form, modulus: i64) -> Self {
        form.terms.iter_mut().for_each(|term| term.1 = term.1.rem_euclid(modulus));
        form.terms.retain(|term| term.1 != 0);
        form.constant = form.constant.rem_euclid(modulus);
        let divisor = form.divisor(num_integer::gcd(modulus, form.constant));
        Self { form: form.divided(divisor), modulus: modulus / divisor }
    }

    /// The other remainders, one of which holds where this does not.
    pub fn others(&self) -> impl Iterator<Item = Self> {
        (1..self.modulus).map(|shift| Self::new(self.form.clone().plus(shift), self.modulus))
    }
}

/// The whole points at which every constraint is at least 0 and every residue holds.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(super) struct Region {
    pub constraints: Vec<Form>,
    pub residues: Vec<Residue>,
}

impl Region {
    pub fn contains(&self, point: &[i64]) -> bool {
        self.constraints.iter().all(|form| form.at(point) >= 0)
            && self.residues.iter().all(|residue| residue.form.at(point) % i128::from(residue.modulus) == 0)
    }

    /// Adds a constraint, and keeps only the stronger of two parallel ones.
    pub fn require(&mut self, form: Form) {
        let form = form.tightened();
        match self.constraints.iter_mut().find(|known| known.terms == form.terms) {
            Some(known) => known.constant = known.constant.min(form.constant),
            None if form.terms.is_empty() && form.constant >= 0 => {}
            None => self.constraints.push(form),
        }
    }

    pub fn require_residue(&mut self, residue: Residue) {
        if residue.modulus > 1 && !self.residues.contains(&residue) {
            self.residues.push(residue);
        }
    }

    pub fn size(&self) -> usize {
        self.constraints.len() + self.residues.len()
    }
}
