//! The delays that have expolynomial densities.

use super::algebra::{Algebra, Rate};
use super::density::{Density, Stretch};
use super::grid::{Grid, Ticks, fraction};
use super::polynomial::{Factor, Polynomial};
use super::zone::Clock;
use crate::error::{Result, bail};
use crate::model::{Delay, Law, LawKind, Model};

/// The most stages of an Erlang delay, each of which is one more power in the densities.
const MOST_STAGES: u32 = 1000;

/// Refuses a net that has a delay without such a density.
pub(crate) fn require_expolynomial(model: &Model) -> Result<()> {
    for transition in &model.transitions {
        let verdict = match &transition.delay {
            Delay::Immediate | Delay::Exponential(_) => Ok(()),
            _ if transition.resume => refuse("`resume`"),
            Delay::General(law) => spans(law).map(drop),
            Delay::Dependent(kind @ (LawKind::Gamma | LawKind::Weibull | LawKind::LogNormal), _) => {
                refuse(&format!("a {} delay", kind.name()))
            }
            Delay::Dependent(..) => Ok(()),
        };
        verdict.map_err(|error| error.within(format_args!("transition `{}`", transition.name)))?;
    }
    Ok(())
}

fn refuse<T>(what: &str) -> Result<T> {
    bail!(Unsupported, "state classes cannot hold {what}; try mc, restart or proposal")
}

/// The bounds of each stretch on which the law has one formula.
pub(super) fn spans(law: &Law) -> Result<Vec<[f64; 2]>> {
    Ok(match *law {
        Law::Fixed(delay) => vec![[delay, delay]],
        Law::Erlang { stages, .. } if stages > MOST_STAGES => {
            return refuse(&format!("an erlang delay of more than {MOST_STAGES} stages"));
        }
        Law::Exponential { .. } | Law::Erlang { .. } => vec![[0.0, f64::INFINITY]],
        Law::Uniform { low, high } | Law::TruncatedExponential { low, high, .. } => vec![[low, high]],
        Law::Triangular { low, mode, high } => vec![[low, mode], [mode, high]],
        Law::Expoly(ref density) => density.pieces.iter().map(|piece| [piece.from, piece.to]).collect(),
        Law::Gamma { .. } => return refuse("a gamma delay"),
        Law::Weibull { .. } => return refuse("a weibull delay"),
        Law::LogNormal { .. } => return refuse("a lognormal delay"),
    })
}

/// A law with its bounds on the grid.
pub(super) struct GridLaw {
    pub law: Law,
    spans: Vec<[Ticks; 2]>,
}

impl GridLaw {
    pub fn new(law: Law, grid: &Grid) -> Result<Self> {
        let ticks = |time| grid.ticks(time, matches!(law, Law::Fixed(_)));
        let spans = spans(&law)?.into_iter().map(|[from, to]| Ok([ticks(from)?, ticks(to)?])).collect::<Result<_>>()?;
        Ok(Self { law, spans })
    }

    /// The least and the greatest delay.
    pub fn range(&self) -> (Ticks, Ticks) {
        (self.spans[0][0], self.spans[self.spans.len() - 1][1])
    }

    /// The density of a law that is not fixed.
    pub fn stretches(&self, algebra: &mut Algebra) -> Result<Vec<Stretch>> {
        let mut stretches = Vec::new();
        for (index, &[from, to]) in self.spans.iter().enumerate().filter(|(_, [from, to])| from < to) {
            stretches.push(Stretch { from, to, function: self.shape(index, algebra)? });
        }
        let mass = Density::certain(algebra)?.extended(Clock::at(0), &stretches, algebra)?.mass(algebra)?;
        let scale = &algebra.one() / &mass;
        stretches.iter_mut().for_each(|stretch| stretch.function.scale(&scale));
        Ok(stretches)
    }

    /// In proportion to the density on one stretch.
    fn shape(&self, index: usize, algebra: &mut Algebra) -> Result<Polynomial> {
        let ([from, to], one) = (self.spans[index], algebra.one());
        let mut function = Polynomial::zero(1);
        let mut add = |coefficient, power, rate| function.add_term(&[Factor { power, rate }], coefficient);
        match self.law {
            Law::Exponential { rate } | Law::TruncatedExponential { rate, .. } => {
                add(one, 0, algebra.rate(-fraction(rate)));
            }
            Law::Erlang { stages, rate } => add(one, stages - 1, algebra.rate(-fraction(rate))),
            Law::Triangular { .. } if index == 0 => add(&one / &algebra.time(to - from), 1, Rate::ZERO),
            Law::Triangular { .. } => {
                add(&one / &algebra.time(from - to), 1, Rate::ZERO);
                add(one, 0, Rate::ZERO);
            }
            Law::Expoly(ref density) => {
                for term in &density.pieces[index].terms {
                    add(algebra.number(&fraction(term.coefficient)), term.power, algebra.rate(-fraction(term.decay)));
                }
                function.shift(1, from, algebra)?;
            }
            _ => add(one, 0, Rate::ZERO),
        }
        Ok(function)
    }
}
