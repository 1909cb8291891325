//! Where the elasticity of one basic measure to one parameter comes from.

use serde::{Deserialize, Serialize};

use super::ratios::TOO_FEW;
use super::{Estimate, IntervalKind, Recipe, Runs, Statistic, Tally, Wide, student_quantile};

/// The multiples of a step in `ln θ` at which a measure is taken for its differences.
pub(crate) const STENCIL: [f64; 5] = [0.0, 1.0, -1.0, 2.0, -2.0];
/// Weights on the values there, per step: the slope to the fourth order, what the second order would miss of it, and
/// half the jump of the slope at a kink.
pub(crate) const SLOPE: [f64; 5] = [0.0, 8.0 / 12.0, -8.0 / 12.0, -1.0 / 12.0, 1.0 / 12.0];
pub(crate) const BEND: [f64; 5] = [0.0, 2.0 / 12.0, -2.0 / 12.0, -1.0 / 12.0, 1.0 / 12.0];
pub(crate) const KINK: [f64; 5] = [-1.5, 1.0, 1.0, -0.25, -0.25];

/// A smaller elasticity needs only the absolute precision of this one, since it may well be 0.
pub(crate) const SMALLEST_JUDGED: f64 = 0.01;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Elasticity {
    Solved(Estimate),
    /// The mean score of the paying paths, in the tally's evidence.
    Scored,
    /// Differences of paired runs. Each row of this one of the tally's `paired` has, for each point of the stencil,
    /// what a sample paid and what that is divided by.
    Paired {
        tally: usize,
        step: f64,
        runs: Runs,
    },
    /// The method cannot give it, for this reason.
    LeftOut(String),
}

impl Elasticity {
    /// The relative error of the largest. Any that is unknown may be the largest.
    pub fn error_of_largest<'a>(all: impl Iterator<Item = &'a Estimate>) -> f64 {
        let size = |own: &Estimate| if own.upper.is_finite() { own.value.abs().to_f64() } else { f64::INFINITY };
        all.max_by(|a, b| size(a).total_cmp(&size(b))).map_or(0.0, |own| match size(own) {
            f64::INFINITY => f64::INFINITY,
            size => (own.upper - own.lower).to_f64() / (2.0 * size.max(SMALLEST_JUDGED)),
        })
    }

    /// `param` is the index among those asked for.
    pub fn estimate(&self, param: usize, tally: &Tally, confidence: f64) -> Estimate {
        let found = match *self {
            Self::Solved(ref estimate) => Some(estimate.clone()),
            Self::Scored => tally.evidence.as_ref().map(|found| found.scores.elasticity(&(param as u32), confidence)),
            Self::Paired { tally: index, step, runs } => {
                tally.paired.get(index).and_then(|rows| of_pairs(rows, step, runs, confidence))
            }
            Self::LeftOut(ref reason) => Some(Estimate::unknown(reason)),
        };
        found.unwrap_or_else(|| Estimate::unknown(TOO_FEW))
    }
}

fn of_pairs(rows: &Tally, step: f64, runs: Runs, confidence: f64) -> Option<Estimate> {
    /// An error of the differences counts as far as it exceeds so many of its standard errors.
    const NOISE: f64 = 2.0;
    let (columns, mean) = (0..2 * STENCIL.len(), |column| rows.column(column).mean());
    let moments = |weights: [f64; 5]| {
        let weight = |column: usize| weights[column / 2] / step * if column.is_multiple_of(2) { 1.0 } else { -1.0 };
        let value: f64 = columns.clone().map(|own| weight(own) * (mean(own) / mean(own % 2)).ln()).sum();
        let term = |a: usize, b: usize| rows.covariance_of_means(a, b) / (mean(a) * mean(b)) * (weight(a) * weight(b));
        let variance: Wide = columns.clone().flat_map(|a| columns.clone().map(move |b| term(a, b))).sum();
        (value, variance.abs().sqrt().to_f64())
    };
    let (value, error) = Some(moments(SLOPE)).filter(|(value, error)| value.is_finite() && error.is_finite())?;
    let bias: f64 = [BEND, KINK].map(moments).iter().map(|(size, error)| (size.abs() - NOISE * error).max(0.0)).sum();
    let of_column =
        |column| Recipe { least_runs: 32, ..Recipe::new(Statistic::Mean(column), runs) }.estimate(rows, confidence);
    let means: Vec<Estimate> = columns.clone().map(of_column).collect();
    // Runs that differ between the points only seldom may not have done so yet.
    let draws = if runs == Runs::Paths { rows.column(0).hits() } else { rows.firings.max(rows.runs) };
    let unseen = -((1.0 - confidence) / 2.0).ln() / (draws as f64 * step);
    let half = error * student_quantile(confidence, rows.runs as f64 - 1.0) + bias + unseen;
    let is_doubted = means.iter().any(|mean| !mean.warnings.is_empty());
    let doubt = "The runs at a nudged parameter are too few or too uneven for its elasticity to be trusted.";
    Some(Estimate {
        std_error: error.into(),
        settled: means.iter().all(|mean| mean.settled),
        warnings: is_doubted.then(|| doubt.to_owned()).into_iter().collect(),
        ..Estimate::solved(value, value - half, value + half, IntervalKind::Asymptotic)
    })
}
