//! Piecewise expolynomial densities: sums of `c · x^k · exp(-λx)`.

use statrs::function::gamma::ln_gamma;

use super::{BinaryOp, LinearForm, Term, UnaryOp, limits};
use crate::error::{Result, bail, fault};
use crate::numeric::quadrature::integrate;
use crate::numeric::special::{ln_complement, ln_gamma_tail};

/// `coefficient · x^power · exp(-decay · x)`
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Monomial {
    pub coefficient: f64,
    pub power: u32,
    pub decay: f64,
}

/// A density, as written and so not normalised, between two bounds.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct ExpolyPiece {
    pub from: f64,
    pub to: f64,
    pub terms: Vec<Monomial>,
}

/// A stretch of a piece on which quadrature is exact to rounding, and the masses up to its end and after it.
#[derive(Clone, Debug, PartialEq)]
struct Cell {
    piece: usize,
    from: f64,
    to: f64,
    mass_through: f64,
    mass_after: f64,
}

/// A checked density. The pieces are in order and do not overlap; dividing by their mass normalises them.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Expoly {
    pub pieces: Vec<ExpolyPiece>,
    cells: Vec<Cell>,
}

impl ExpolyPiece {
    /// Reads a term in which place 0 stands for `x`.
    pub fn new(from: f64, to: f64, density: &Term) -> Result<Self> {
        if !(from >= 0.0 && from < to) {
            bail!(Model, "a piece of expoly needs 0 <= from < to, but got {from} and {to}");
        }
        let terms = monomials(density).ok_or_else(|| {
            let most = limits::EXPOLY_TERMS;
            fault!(Model, "a density must be a sum of at most {most} terms c * x^k * exp(r * x), with k up to {most}")
        })?;
        if to.is_infinite() && terms.iter().any(|term| term.decay <= 0.0) {
            bail!(Model, "on a piece that reaches inf, every term of the density must decay");
        }
        Ok(Self { from, to, terms })
    }

    fn parts(&self, x: f64) -> impl Iterator<Item = f64> {
        self.terms.iter().map(move |term| term.coefficient * x.powi(term.power as i32) * (-term.decay * x).exp())
    }

    fn at(&self, x: f64) -> f64 {
        self.parts(x).sum()
    }

    /// `ln Σ coefficient · e^logarithm(term)`, where the parts may underflow.
    fn ln_sum(&self, logarithm: impl Fn(&Monomial) -> f64) -> f64 {
        let largest = self.terms.iter().map(&logarithm).fold(f64::MIN, f64::max);
        let scaled = self.terms.iter().map(|term| term.coefficient * (logarithm(term) - largest).exp());
        largest + scaled.sum::<f64>().max(0.0).ln()
    }

    /// The logarithm of the mass after `x`, which lies past the last border, so that every term decays.
    fn ln_far_mass(&self, x: f64) -> f64 {
        if x >= self.to {
            return f64::NEG_INFINITY;
        }
        self.ln_sum(|term| {
            let shape = f64::from(term.power) + 1.0;
            let [near, far] = [x, self.to].map(|x| ln_gamma_tail(shape, term.decay * x));
            ln_gamma(shape) - shape * term.decay.ln() + near + ln_complement(far - near)
        })
    }

    /// Cell borders: fine where a term changes fast, up to where all terms have died away.
    fn borders(&self) -> Vec<f64> {
        const CELLS_PER_TERM: u32 = 128;
        let mut borders = vec![self.from];
        for term in &self.terms {
            let reach = (60.0 + 3.0 * f64::from(term.power)) / term.decay.abs();
            let (from, to) = match term.decay > 0.0 {
                true => (self.from, self.to.min(self.from + reach)),
                false => (self.from.max(self.to - reach), self.to),
            };
            borders.extend((0..=CELLS_PER_TERM).map(|i| from + (to - from) * f64::from(i) / f64::from(CELLS_PER_TERM)));
        }
        borders.sort_by(f64::total_cmp);
        borders.dedup();
        borders
    }
}

impl Expoly {
    pub fn new(pieces: Vec<ExpolyPiece>) -> Result<Self> {
        if pieces.len() > limits::EXPOLY_TERMS {
            bail!(Limit, "expoly has {} pieces; the limit is {}", pieces.len(), limits::EXPOLY_TERMS);
        }
        if pieces.windows(2).any(|pair| pair[0].to > pair[1].from) {
            bail!(Model, "the pieces of expoly must be in order and must not overlap");
        }
        let (mut cells, mut mass) = (Vec::new(), 0.0);
        for (index, piece) in pieces.iter().enumerate() {
            for pair in piece.borders().windows(2) {
                let negative = |x: &&f64| piece.at(**x) < -1e-9 * piece.parts(**x).map(f64::abs).sum::<f64>();
                if let Some(x) = pair.iter().find(negative) {
                    bail!(Model, "the density of expoly is negative at x = {x}");
                }
                mass += integrate(pair[0], pair[1], |x| piece.at(x)).max(0.0);
                cells.push(Cell { piece: index, from: pair[0], to: pair[1], mass_through: mass, mass_after: 0.0 });
            }
        }
        if !(mass > 0.0 && mass.is_finite()) {
            bail!(Model, "the density of expoly must have a positive and finite integral, but it is {mass}");
        }
        let (mut after, mut later_piece) = (0.0, usize::MAX);
        for cell in cells.iter_mut().rev() {
            let piece = &pieces[cell.piece];
            if std::mem::replace(&mut later_piece, cell.piece) != cell.piece {
                after += piece.ln_far_mass(cell.to).exp();
            }
            cell.mass_after = after;
            after += integrate(cell.from, cell.to, |x| piece.at(x)).max(0.0);
        }
        Ok(Self { pieces, cells })
    }

    fn mass(&self) -> f64 {
        self.cells.last().map_or(0.0, |cell| cell.mass_through)
    }

    pub(super) fn ln_density(&self, x: f64) -> f64 {
        let piece = self.pieces.iter().find(|piece| piece.from <= x && x <= piece.to && x.is_finite());
        let ln_part = |term: &Monomial| f64::from(term.power) * x.ln() - term.decay * x;
        piece.map_or(f64::NEG_INFINITY, |piece| piece.ln_sum(ln_part) - self.mass().ln())
    }

    pub(super) fn cumulative_hazard(&self, x: f64) -> f64 {
        let Some(index) = self.cells.partition_point(|cell| cell.from <= x).checked_sub(1) else { return 0.0 };
        let (cell, before) = (&self.cells[index], index.checked_sub(1).map_or(0.0, |i| self.cells[i].mass_through));
        let piece = &self.pieces[cell.piece];
        let mass = |from: f64, to: f64| integrate(from, to, |x| piece.at(x)).max(0.0);
        if cell.mass_through < cell.mass_after {
            return -(-(before + mass(cell.from, x.min(cell.to))) / self.mass()).ln_1p();
        }
        let ln_above = match self.cells.get(index + 1) {
            _ if x < cell.to => (mass(x, cell.to) + cell.mass_after).ln(),
            Some(next) => (piece.ln_far_mass(x).exp() + next.mass_after + self.mass_of(next)).ln(),
            None => piece.ln_far_mass(x),
        };
        self.mass().ln() - ln_above
    }

    fn mass_of(&self, cell: &Cell) -> f64 {
        integrate(cell.from, cell.to, |x| self.pieces[cell.piece].at(x)).max(0.0)
    }

    pub fn mean(&self) -> f64 {
        let moment = |cell: &Cell| integrate(cell.from, cell.to, |x| x * self.pieces[cell.piece].at(x));
        self.cells.iter().map(moment).sum::<f64>() / self.mass()
    }

    /// The delay below which this share of the mass lies, by Newton's method kept inside one cell.
    pub fn quantile(&self, share: f64) -> f64 {
        let mass = share * self.mass();
        let index = self.cells.partition_point(|cell| cell.mass_through <= mass).min(self.cells.len() - 1);
        let (cell, before) = (&self.cells[index], index.checked_sub(1).map_or(0.0, |i| self.cells[i].mass_through));
        let piece = &self.pieces[cell.piece];
        let (mut low, mut high) = (cell.from, cell.to);
        let mut x = (low + high) / 2.0;
        for _ in 0..64 {
            let excess = integrate(cell.from, x, |x| piece.at(x)) - (mass - before);
            *(if excess > 0.0 { &mut high } else { &mut low }) = x;
            let newton = x - excess / piece.at(x);
            if (newton - x).abs() <= 1e-13 * (cell.to - cell.from) {
                break;
            }
            x = if low < newton && newton < high { newton } else { (low + high) / 2.0 };
        }
        x
    }
}

fn monomials(term: &Term) -> Option<Vec<Monomial>> {
    let single = |coefficient: f64, power: u32, decay: f64| tidy(vec![Monomial { coefficient, power, decay }]);
    match term {
        Term::Constant(value) => single(*value, 0, 0.0),
        Term::Place(_) => single(1.0, 1, 0.0),
        Term::Unary(UnaryOp::Negate, operand) => product(&monomials(operand)?, &single(-1.0, 0, 0.0)?),
        Term::Unary(UnaryOp::Exp, exponent) => {
            let form = LinearForm::of(exponent)?;
            single(form.constant.exp(), 0, -form.coefficients.values().sum::<f64>())
        }
        Term::Chain(first, rest) => rest.iter().try_fold(monomials(first)?, |left, (op, right)| match op {
            BinaryOp::Add => tidy([left, monomials(right)?].concat()),
            BinaryOp::Subtract => tidy([left, product(&monomials(right)?, &single(-1.0, 0, 0.0)?)?].concat()),
            BinaryOp::Multiply => product(&left, &monomials(right)?),
            BinaryOp::Divide => product(&left, &single(1.0 / right.constant()?, 0, 0.0)?),
            BinaryOp::Power => {
                let power =
                    right.constant().filter(|k| k.fract() == 0.0 && (0.0..=limits::EXPOLY_TERMS as f64).contains(k))?;
                (0..power as u32).try_fold(single(1.0, 0, 0.0)?, |so_far, _| product(&so_far, &left))
            }
            _ => None,
        }),
        _ => None,
    }
}

fn product(left: &[Monomial], right: &[Monomial]) -> Option<Vec<Monomial>> {
    let times = |a: &Monomial, b: &Monomial| Monomial {
        coefficient: a.coefficient * b.coefficient,
        power: a.power + b.power,
        decay: a.decay + b.decay,
    };
    tidy(left.iter().flat_map(|a| right.iter().map(move |b| times(a, b))).collect())
}

/// Joins like terms, and refuses what is too large or not finite.
fn tidy(terms: Vec<Monomial>) -> Option<Vec<Monomial>> {
    let mut joined: Vec<Monomial> = Vec::new();
    for term in terms {
        match joined.iter_mut().find(|like| like.power == term.power && like.decay == term.decay) {
            Some(like) => like.coefficient += term.coefficient,
            None => joined.push(term),
        }
        if joined.len() > limits::EXPOLY_TERMS || term.power as usize > limits::EXPOLY_TERMS {
            return None;
        }
    }
    joined.retain(|term| term.coefficient != 0.0);
    joined.iter().all(|term| term.coefficient.is_finite() && term.decay.is_finite()).then_some(joined)
}
