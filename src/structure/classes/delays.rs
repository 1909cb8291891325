//! The delays that have expolynomial densities.

use super::algebra::{Algebra, Rate};
use super::density::{Density, Stretch};
use super::grid::{Grid, NEVER, Ticks, fraction};
use super::polynomial::{Factor, Polynomial};
use super::zone::Clock;
use crate::error::{Result, bail};
use crate::model::{Delay, Law, LawKind, Model};

/// The most stages of an Erlang delay, each of which is one more power in the densities.
const MOST_STAGES: u32 = 1000;

/// Refuses a net that has a delay without such a density.
pub(crate) fn require_expolynomial(model: &Model) -> Result<()> {
    use LawKind::{Gamma, LogNormal, Normal, Pareto, Weibull};
    if model.is_ordered() {
        return refuse("timers that keep to the tokens of a place with an `order`");
    }
    for transition in &model.transitions {
        let verdict = match &transition.delay {
            Delay::Immediate | Delay::Exponential(_) => Ok(()),
            _ if transition.resume => refuse("`resume`"),
            Delay::General(law) => constants(law).map(drop),
            Delay::Dependent(kind @ (Gamma | Weibull | LogNormal | Normal | Pareto), _) => {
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

/// The times of a law that the grid must hold.
pub(super) fn constants(law: &Law) -> Result<Vec<f64>> {
    Ok(match law {
        Law::Shifted(shift, law) => [constants(law)?, vec![*shift]].concat(),
        Law::Mixture(mixture) => {
            mixture.parts().map(|(_, part)| constants(&part)).collect::<Result<Vec<_>>>()?.concat()
        }
        _ => spans(law)?.concat(),
    })
}

/// The bounds of each stretch on which the law has one formula, from its shift on. A mixture has none of its own.
fn spans(law: &Law) -> Result<Vec<[f64; 2]>> {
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
        Law::Normal { .. } => return refuse("a normal delay"),
        Law::Pareto { .. } => return refuse("a pareto delay"),
        Law::Shifted(_, ref law) => spans(law)?,
        Law::Mixture(_) => Vec::new(),
    })
}

/// A law with its bounds on the grid.
pub(super) struct GridLaw {
    pub law: Law,
    shift: Ticks,
    spans: Vec<[Ticks; 2]>,
    /// Of a mixture: the shares and the numbers of its laws.
    pub parts: Vec<(f64, usize)>,
}

impl GridLaw {
    pub fn new(law: Law, grid: &Grid) -> Result<Self> {
        let shift = if let Law::Shifted(shift, _) = law { grid.ticks(shift, false)? } else { 0 };
        let late = |ticks| if ticks == NEVER { NEVER } else { ticks + shift };
        let ticks = |time| grid.ticks(time, matches!(law, Law::Fixed(_))).map(late);
        let spans = spans(&law)?.into_iter().map(|[from, to]| Ok([ticks(from)?, ticks(to)?])).collect::<Result<_>>()?;
        Ok(Self { law, shift, spans, parts: Vec::new() })
    }

    /// The least and the greatest delay of a law that is no mixture.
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
        let law = if let Law::Shifted(_, law) = &self.law { law } else { &self.law };
        match *law {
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
                function.shift(1, from - self.shift, algebra)?;
            }
            _ => add(one, 0, Rate::ZERO),
        }
        Ok(function)
    }
}
