//! Firing delays: as written, as resolved, and as laws with known numbers.

use std::sync::Arc;

use super::{Expoly, Expr, Term};
use crate::error::{Result, bail};
use crate::numeric::special::{ln_normal_density, ln_normal_tail};

/// The delays that are written as a name and a list of numbers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum LawKind {
    Exponential,
    Fixed,
    Uniform,
    Erlang,
    TruncatedExponential,
    Triangular,
    Gamma,
    Weibull,
    LogNormal,
    Normal,
    Pareto,
    /// What `shifted`, `mixture` and `empirical` come to. See [`Mixture::from_numbers`] for its list.
    Mixture,
}

impl LawKind {
    /// Those that can be written with a list of numbers.
    pub const ALL: [Self; 11] = [
        Self::Exponential,
        Self::Fixed,
        Self::Uniform,
        Self::Erlang,
        Self::TruncatedExponential,
        Self::Triangular,
        Self::Gamma,
        Self::Weibull,
        Self::LogNormal,
        Self::Normal,
        Self::Pareto,
    ];

    /// The name in the language, and the names of the parameters.
    pub fn signature(self) -> (&'static str, &'static [&'static str]) {
        match self {
            Self::Exponential => ("exp", &["rate"]),
            Self::Fixed => ("det", &["delay"]),
            Self::Uniform => ("uniform", &["a", "b"]),
            Self::Erlang => ("erlang", &["k", "rate"]),
            Self::TruncatedExponential => ("truncexp", &["rate", "a", "b"]),
            Self::Triangular => ("triangular", &["a", "mode", "b"]),
            Self::Gamma => ("gamma", &["shape", "rate"]),
            Self::Weibull => ("weibull", &["shape", "scale"]),
            Self::LogNormal => ("lognormal", &["mu", "sigma"]),
            Self::Normal => ("normal", &["mean", "deviation"]),
            Self::Pareto => ("pareto", &["shape", "scale"]),
            Self::Mixture => ("mixture", &[]),
        }
    }

    pub fn name(self) -> &'static str {
        self.signature().0
    }

    /// Whether some parameters give it a delay that has a positive probability.
    pub fn may_have_atoms(self) -> bool {
        use LawKind::*;
        match self {
            Fixed | Uniform | Triangular | TruncatedExponential | Normal | Mixture => true,
            Exponential | Erlang | Gamma | Weibull | LogNormal | Pareto => false,
        }
    }
}

/// One piece of an `expoly` density: an expression in `x` between two bounds.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct ExpolyPieceExpr {
    pub from: Expr,
    pub to: Expr,
    pub density: Expr,
}

/// A delay as written.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum DelayExpr {
    Immediate,
    Law(LawKind, Vec<Expr>),
    Expoly(Vec<ExpolyPieceExpr>),
    Shifted(Expr, Box<DelayExpr>),
    /// Weights and their delays.
    Mixture(Vec<(Expr, DelayExpr)>),
    /// A list, or the name of one.
    Empirical(Expr),
}

/// Other delays for some transitions: each transition's name, and a mixture of delays with their weights.
pub(crate) type Replacements = Vec<(String, Vec<(f64, DelayExpr)>)>;

/// A delay with its names resolved.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Delay {
    /// `imm`, or any law that is always 0.
    Immediate,
    /// The rate of one server, which follows the marking.
    Exponential(Term),
    /// A general law with constant parameters.
    General(Law),
    /// A general law whose parameters are read when its timer starts.
    Dependent(LawKind, Vec<Term>),
}

/// A distribution with checked parameters.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Law {
    Exponential {
        rate: f64,
    },
    Fixed(f64),
    Uniform {
        low: f64,
        high: f64,
    },
    Erlang {
        stages: u32,
        rate: f64,
    },
    /// Density in proportion to `exp(-rate · x)` between the bounds. The rate may be negative.
    TruncatedExponential {
        rate: f64,
        low: f64,
        high: f64,
    },
    Triangular {
        low: f64,
        mode: f64,
        high: f64,
    },
    Gamma {
        shape: f64,
        rate: f64,
    },
    Weibull {
        shape: f64,
        scale: f64,
    },
    LogNormal {
        mu: f64,
        sigma: f64,
    },
    /// Conditioned on being positive. The parameters are those before that.
    Normal {
        mean: f64,
        deviation: f64,
    },
    Pareto {
        shape: f64,
        scale: f64,
    },
    Expoly(Arc<Expoly>),
    /// So much later than a law that has a density, and is neither shifted nor a mixture.
    Shifted(f64, Arc<Law>),
    Mixture(Arc<Mixture>),
}

/// A delay with a positive probability, and the probabilities of all such delays up to it and from it on.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Atom {
    pub(super) delay: f64,
    pub(super) share: f64,
    pub(super) through: f64,
    pub(super) onwards: f64,
}

/// At least two parts, whose shares are positive and add up to 1. None is a mixture itself.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Mixture {
    /// In rising order.
    pub(super) atoms: Vec<Atom>,
    /// The parts that have densities, with their shares.
    pub(super) spread: Vec<(f64, Law)>,
}

impl Law {
    /// Checks the parameters. A law without spread becomes `Fixed`, so that it takes part in ties.
    pub fn new(kind: LawKind, parameters: &[f64]) -> Result<Self> {
        use LawKind::*;
        let positive = |x: f64| x > 0.0 && x.is_finite();
        let ordered = |low: f64, high: f64| 0.0 <= low && low <= high && high.is_finite();
        Ok(match (kind, parameters) {
            (Exponential, &[rate]) if positive(rate) => Self::Exponential { rate },
            (Fixed, &[delay]) if ordered(delay, delay) => Self::Fixed(delay),
            (Uniform, &[low, high]) | (TruncatedExponential, &[0.0, low, high]) if ordered(low, high) => {
                if low == high { Self::Fixed(low) } else { Self::Uniform { low, high } }
            }
            (Erlang, &[k, rate]) if (1.0..=1e9).contains(&k) && k.fract() == 0.0 && positive(rate) => {
                Self::Erlang { stages: k as u32, rate }
            }
            (TruncatedExponential, &[rate, low, high])
                if rate.is_finite() && (ordered(low, high) || ordered(low, low) && rate > 0.0 && high > low) =>
            {
                if low == high { Self::Fixed(low) } else { Self::TruncatedExponential { rate, low, high } }
            }
            (Triangular, &[low, mode, high]) if ordered(low, mode) && ordered(mode, high) => {
                if low == high {
                    Self::Fixed(low)
                } else {
                    Self::Triangular { low, mode, high }
                }
            }
            (Gamma, &[shape, rate]) if positive(shape) && positive(rate) => Self::Gamma { shape, rate },
            (Weibull, &[shape, scale]) if positive(shape) && positive(scale) => Self::Weibull { shape, scale },
            (LogNormal, &[mu, sigma]) if mu.is_finite() && positive(sigma) => Self::LogNormal { mu, sigma },
            (Normal, &[mean, 0.0]) if positive(mean) => Self::Fixed(mean),
            (Normal, &[mean, deviation]) if mean.is_finite() && positive(deviation) && mean >= -100.0 * deviation => {
                Self::Normal { mean, deviation }
            }
            (Pareto, &[shape, scale]) if positive(shape) && positive(scale) => Self::Pareto { shape, scale },
            (Mixture, _) => return super::Mixture::from_numbers(parameters),
            _ => return Self::refuse(kind, parameters),
        })
    }

    #[cold]
    fn refuse(kind: LawKind, parameters: &[f64]) -> Result<Self> {
        let rule = match kind {
            LawKind::Exponential => "a positive rate",
            LawKind::Fixed => "a delay that is not negative",
            LawKind::Uniform => "0 <= a <= b",
            LawKind::Erlang => "a whole k from 1 to 1e9 and a positive rate",
            LawKind::TruncatedExponential => "0 <= a <= b (b may be inf when the rate is positive)",
            LawKind::Triangular => "0 <= a <= mode <= b",
            LawKind::Gamma | LawKind::Weibull | LawKind::Pareto | LawKind::Mixture => "positive parameters",
            LawKind::Normal => "a positive deviation, and a mean that is at most 100 deviations below 0",
            LawKind::LogNormal => "a positive sigma",
        };
        let (name, names) = kind.signature();
        let given: Vec<String> = parameters.iter().map(f64::to_string).collect();
        bail!(
            Model,
            "{name}({}) needs finite numbers with {rule}, but got {name}({})",
            names.join(", "),
            given.join(", ")
        )
    }

    /// The same law, so much later.
    pub fn shifted(self, shift: f64) -> Result<Self> {
        if !(shift >= 0.0 && shift.is_finite()) {
            bail!(Model, "shifted(d, DELAY) needs a finite d that is not negative, but got {shift}");
        }
        match self {
            _ if shift == 0.0 => Ok(self),
            Self::Fixed(delay) => Self::new(LawKind::Fixed, &[delay + shift]),
            Self::Shifted(own, law) => Arc::unwrap_or_clone(law).shifted(own + shift),
            Self::Mixture(mixture) => {
                let parts = mixture.parts().map(|(share, law)| Ok((share, law.shifted(shift)?)));
                Mixture::of(parts.collect::<Result<_>>()?)
            }
            law => Ok(Self::Shifted(shift, Arc::new(law))),
        }
    }

    /// Whether some delay has a positive probability. Such a timer can tie, and `ln_density` does not tell all of it.
    #[inline]
    pub fn has_atoms(&self) -> bool {
        match self {
            Self::Fixed(_) => true,
            Self::Mixture(mixture) => mixture.has_atoms(),
            _ => false,
        }
    }

    /// Whether this very delay has a positive probability.
    #[inline]
    pub fn is_atom(&self, delay: f64) -> bool {
        match self {
            Self::Fixed(own) => *own == delay,
            Self::Mixture(mixture) => mixture.is_atom(delay),
            _ => false,
        }
    }

    /// The power of `x` by which the survival falls; infinite where it falls faster than any. Only lower moments exist.
    pub fn tail_index(&self) -> f64 {
        match self {
            Self::Pareto { shape, .. } => *shape,
            Self::Shifted(_, law) => law.tail_index(),
            Self::Mixture(mixture) => mixture.parts().fold(f64::INFINITY, |least, part| least.min(part.1.tail_index())),
            _ => f64::INFINITY,
        }
    }

    /// It may be infinite.
    pub fn mean(&self) -> f64 {
        match *self {
            Self::Exponential { rate } => 1.0 / rate,
            Self::Fixed(delay) => delay,
            Self::Uniform { low, high } => (low + high) / 2.0,
            Self::Erlang { stages, rate } => f64::from(stages) / rate,
            Self::TruncatedExponential { rate, low, high } => match high - low {
                f64::INFINITY => low + 1.0 / rate,
                width if (rate * width).abs() < 1e-4 => low + width * (0.5 - rate * width / 12.0),
                width => low + 1.0 / rate - width / (rate * width).exp_m1(),
            },
            Self::Triangular { low, mode, high } => (low + mode + high) / 3.0,
            Self::Gamma { shape, rate } => shape / rate,
            Self::Weibull { shape, scale } => scale * statrs::function::gamma::gamma(1.0 + 1.0 / shape),
            Self::LogNormal { mu, sigma } => (mu + sigma * sigma / 2.0).exp(),
            Self::Normal { mean, deviation } => {
                mean + deviation * (ln_normal_density(mean / deviation) - ln_normal_tail(-mean / deviation)).exp()
            }
            Self::Pareto { shape, scale } => scale * shape / (shape - 1.0).max(0.0),
            Self::Expoly(ref density) => density.mean(),
            Self::Shifted(shift, ref law) => shift + law.mean(),
            Self::Mixture(ref mixture) => mixture.parts().map(|(share, law)| share * law.mean()).sum(),
        }
    }
}
