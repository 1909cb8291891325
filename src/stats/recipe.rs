//! How a tally becomes an estimate.

use serde::{Deserialize, Serialize};

use super::{
    Diagnostics, Estimate, Findings, IntervalKind, KnownPaths, Renewal, Tally, Wide, clopper_pearson, student_quantile,
};

/// One column of a stratified estimate.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Stratum {
    pub column: usize,
    pub weight: Wide,
    /// About the most that one sample can be. It bounds what a column without hits may hide.
    pub ceiling: Wide,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Statistic {
    /// The share of hits in a column.
    Proportion(usize),
    Mean(usize),
    /// The mean of one column over that of another, both filled by `Tally::push_row`.
    Ratio(usize, usize),
    /// One over the mean of a column.
    Reciprocal(usize),
    /// A weighted sum of the means of independent columns.
    Strata(Vec<Stratum>),
}

/// What one run is, which decides how many it takes to trust them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Runs {
    /// A path under the net's own law.
    Paths,
    /// A path, or a tree of them, with a weight.
    WeightedPaths,
    /// An average over many paths or a long time, so that a few dozen runs suffice.
    Averages,
    WeightedAverages,
}

impl Runs {
    pub fn is_weighted(self) -> bool {
        matches!(self, Self::WeightedPaths | Self::WeightedAverages)
    }

    fn are_paths(self) -> bool {
        matches!(self, Self::Paths | Self::WeightedPaths)
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Recipe {
    pub statistic: Statistic,
    pub runs: Runs,
    /// No precision counts before this many runs.
    pub least_runs: u64,
    /// How many draws an average is worth at most, where that can be fewer than its firings.
    #[serde(default)]
    pub most_draws: Option<u64>,
    /// Added to the statistic: the part that is known exactly.
    pub offset: Wide,
    /// Bounds on a bias, which widen the interval downwards and upwards.
    pub slack: (Wide, Wide),
    /// Where the value lies for certain.
    pub range: (Wide, Wide),
    /// A column with each run's weight that was cut off before its outcome was known.
    pub cut_off: Option<usize>,
    /// A counter of the runs that proved the value to be infinite.
    pub endless: Option<usize>,
    /// A column whose mean is 0 once the runs have forgotten how they began.
    pub drift: Option<usize>,
    /// Paths whose weights the runs must have met before they are believed.
    #[serde(default)]
    pub known: Option<KnownPaths>,
    #[serde(default)]
    pub findings: Option<Box<Findings>>,
    /// For a `Reciprocal` of a long-run rate.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub renewal: Option<Box<Renewal>>,
}

impl Recipe {
    pub fn new(statistic: Statistic, runs: Runs) -> Self {
        Self {
            statistic,
            runs,
            least_runs: if runs.are_paths() { 1000 } else { 32 },
            most_draws: None,
            offset: Wide::ZERO,
            slack: (Wide::ZERO, Wide::ZERO),
            range: (-Wide::INFINITY, Wide::INFINITY),
            cut_off: None,
            endless: None,
            drift: None,
            known: None,
            findings: None,
            renewal: None,
        }
    }

    /// The column that the diagnostics judge.
    pub fn main_column(&self) -> Option<usize> {
        match self.statistic {
            Statistic::Proportion(column)
            | Statistic::Mean(column)
            | Statistic::Ratio(column, _)
            | Statistic::Reciprocal(column) => Some(column),
            Statistic::Strata(_) => None,
        }
    }

    /// The statistic, and its derivative by the mean of each column that it reads.
    fn linearised(&self, tally: &Tally) -> (Wide, Vec<(usize, Wide)>) {
        let mean = |column| tally.column(column).mean();
        match self.statistic {
            Statistic::Proportion(column) | Statistic::Mean(column) => (mean(column), vec![(column, Wide::ONE)]),
            Statistic::Reciprocal(column) => {
                let value = Wide::ONE / mean(column);
                (value, vec![(column, -value * value)])
            }
            Statistic::Ratio(above, below) => {
                let ratio = mean(above) / mean(below);
                (ratio, vec![(above, Wide::ONE / mean(below)), (below, -ratio / mean(below))])
            }
            Statistic::Strata(ref strata) => (
                strata.iter().map(|stratum| stratum.weight * mean(stratum.column)).sum(),
                strata.iter().map(|stratum| (stratum.column, stratum.weight)).collect(),
            ),
        }
    }

    /// The covariance of this statistic with another of the same tally.
    pub fn covariance(&self, other: &Self, tally: &Tally) -> Wide {
        let ((_, mine), (_, theirs)) = (self.linearised(tally), other.linearised(tally));
        let term = |&(a, x): &(usize, Wide), &(b, y): &(usize, Wide)| x * y * tally.covariance_of_means(a, b);
        if matches!(self.statistic, Statistic::Strata(_)) && self == other {
            return mine.iter().map(|a| term(a, a)).sum();
        }
        mine.iter().flat_map(|a| theirs.iter().map(move |b| term(a, b))).sum()
    }

    pub fn estimate(&self, tally: &Tally, confidence: f64) -> Estimate {
        if self.endless.is_some_and(|counter| tally.count(counter) > 0) {
            return Estimate::endless();
        }
        let mut estimate = match self.statistic {
            _ if tally.runs == 0 => Estimate::unknown("No run was completed, so there is no estimate."),
            Statistic::Proportion(column) => self.proportion(tally, column, confidence),
            _ => self.asymptotic(tally, confidence),
        };
        estimate.settled &= tally.runs >= self.least_runs;
        if let Some(known) = self.known.as_ref().filter(|known| tally.column(known.column).hits() > 1) {
            let excess = known.excess_spread(tally.column(known.column)).to_f64();
            if excess > 1.5 {
                estimate.settled = false;
                estimate.warnings.push(format!(
                    "The weights are heavy-tailed: paths too rare to have been drawn make their spread at least \
                     {excess:.1e} times what the runs show, so the estimate may be too small and the interval too \
                     narrow; try the method guided."
                ));
            }
        }
        if let Some(cut) = self.cut_off.map(|column| tally.column(column)).filter(|cut| cut.hits() > 0) {
            if !matches!(self.statistic, Statistic::Proportion(_)) {
                let spread = (cut.variance() / cut.count() as f64).sqrt().max(Wide::ZERO);
                estimate.upper += (cut.mean() + spread * student_quantile(confidence, 1e9)) * self.range.1;
            }
            estimate.warnings.push(format!(
                "{} of {} runs were cut off before their outcome was known, and the upper bound allows for them; \
                 give the measure a time bound or a taboo, or raise `max_firings`.",
                cut.hits(),
                tally.runs
            ));
        }
        if self.drift.is_some_and(|column| drifts(tally, column)) {
            let warning = "The runs may not have mixed: their later halves differ from their earlier ones. \
                           The net may have no steady state, or may need a longer `warm_up`.";
            estimate.warnings.push(warning.into());
        }
        if let (Some(renewal), Some(mean), Some(drift)) = (&self.renewal, self.main_column(), self.drift) {
            estimate.warnings.extend(renewal.doubt(&estimate, tally.column(mean), tally.column(drift)));
        }
        let (least, most) = self.range;
        // A weighted mean can overshoot the range. Its interval moves back with it, and so keeps its width.
        let value = estimate.value + self.offset;
        let inside = if value.is_finite() { value.max(least).min(most) } else { value };
        let overshoot = if value.is_finite() { value - inside } else { Wide::ZERO };
        estimate.value = inside;
        estimate.lower += self.offset - overshoot - self.slack.0;
        estimate.upper += self.offset - overshoot + self.slack.1;
        if let Some(findings) = &self.findings {
            findings.apply(&mut estimate, tally);
        }
        (estimate.lower, estimate.upper) = (estimate.lower.max(least).min(most), estimate.upper.min(most).max(least));
        estimate
    }

    fn proportion(&self, tally: &Tally, column: usize, confidence: f64) -> Estimate {
        let runs = tally.column(column).count().max(1);
        let hits = tally.column(column).hits().min(runs);
        let cut = self.cut_off.map_or(0, |column| tally.column(column).hits());
        let (lower, mut upper) = clopper_pearson(hits, runs, confidence);
        if cut > 0 {
            upper = clopper_pearson(hits.saturating_add(cut).min(runs), runs, confidence).1;
        }
        let share = hits as f64 / runs as f64;
        Estimate {
            std_error: (share * (1.0 - share) / runs as f64).sqrt().into(),
            settled: hits >= 10,
            warnings: (hits < 10).then(|| few_hits(hits, runs)).into_iter().collect(),
            ..Estimate::solved(share, lower, upper, IntervalKind::FiniteSample)
        }
    }

    fn asymptotic(&self, tally: &Tally, confidence: f64) -> Estimate {
        let (value, gradient) = self.linearised(tally);
        let columns = || gradient.iter().map(|&(column, _)| tally.column(column));
        let stratified = matches!(self.statistic, Statistic::Strata(_));
        let (count, hits) = match stratified {
            true => columns().fold((0u64, 0u64), |(n, k), c| (n.saturating_add(c.count()), k.saturating_add(c.hits()))),
            false => (columns().map(|c| c.count()).min().unwrap_or(0), columns().map(|c| c.hits()).min().unwrap_or(0)),
        };
        let std_error = self.covariance(self, tally).abs().sqrt();
        // The share of all runs that can be unlike every run seen so far.
        let unseen = |count: u64| Wide::from(clopper_pearson_zero(count, confidence));
        let mut estimate = Estimate { value, std_error, ..Estimate::unknown(few_hits(hits, count)) };
        if !(value.is_finite() && std_error.is_finite()) {
            estimate.value = if value.is_finite() { value } else { Wide::NAN };
            return estimate;
        }
        let t = student_quantile(confidence, count as f64 - 1.0);
        // A skewed mean is mostly too small and too sure of itself, so its long side gets Johnson's correction.
        let cube = |x: Wide| x * x * x;
        let skew = |&(column, slope): &(usize, Wide)| {
            let spread = slope * tally.covariance_of_means(column, column).sqrt();
            cube(spread / std_error).to_f64() * tally.column(column).skew_of_mean()
        };
        let skew = if std_error.is_zero() { 0.0 } else { gradient.iter().map(skew).sum::<f64>().clamp(-1.0, 1.0) };
        let stretch = skew * (2.0 * t * t + 1.0) / 6.0;
        // However well the runs agree, they say nothing of what is too rare to have been drawn.
        let least_half = value.abs() * unseen(self.draws(count, tally.firings));
        estimate.lower = value - (std_error * (t - stretch.min(0.0))).max(least_half);
        estimate.upper = value + (std_error * (t + stretch.max(0.0))).max(least_half);
        if let Statistic::Strata(strata) = &self.statistic {
            let hidden = strata.iter().filter(|stratum| tally.column(stratum.column).hits() == 0);
            let hidden: Vec<Wide> =
                hidden.map(|s| s.weight * s.ceiling * unseen(tally.column(s.column).count())).collect();
            estimate.upper += hidden.into_iter().fold(Wide::ZERO, Wide::max);
        } else if hits == 0 {
            let reach = |bound: Wide| if self.runs.is_weighted() { bound } else { bound * unseen(count) };
            (estimate.lower, estimate.upper) = (reach(self.range.0), reach(self.range.1));
        }
        // Weighted averages are skewed, and a handful of them are nearly always all too low.
        let enough = hits >= if self.runs == Runs::Averages && hits >= count / 2 { 8 } else { 30 };
        if enough {
            estimate.warnings.clear();
        }
        estimate.settled = enough && (hits >= 100 || hits == count);
        let harmless = if self.runs.are_paths() { 4.0 } else { 1.0 };
        let matters = |&&(column, slope): &&(usize, Wide)| {
            slope * slope * tally.covariance_of_means(column, column) > std_error * std_error * 0.25
        };
        let diagnostics = gradient.iter().filter(matters).map(|&(column, _)| Diagnostics::of(tally.column(column)));
        if let Some(heavy) = diagnostics.into_iter().find(|found| enough && found.is_heavy_tailed(harmless)) {
            if let Some(excess) = heavy.mild_excess().filter(|_| !self.runs.are_paths()) {
                // One outlier among averages is no ruin, but a few more like it may be due.
                let allowance = value.abs() * excess * t;
                return Estimate { lower: estimate.lower - allowance, upper: estimate.upper + allowance, ..estimate };
            }
            estimate.settled = false;
            estimate.warnings.push(format!(
                "The {} are heavy-tailed: a few runs carry the variance (the largest is {:.2e} of the sum), \
                 so the estimate may be too small and the interval too narrow.",
                if self.runs.is_weighted() { "weights" } else { "samples" },
                heavy.largest_share
            ));
        }
        self.beside_exact_part(tally, confidence, estimate)
    }

    /// How many chances so many runs have had to do something unusual.
    fn draws(&self, runs: u64, firings: u64) -> u64 {
        let most = if self.runs.are_paths() { 1 } else { self.most_draws.unwrap_or(u64::MAX) };
        firings.min(runs.saturating_mul(most)).max(runs)
    }

    /// Beside a much larger exact part, strata with few hits are settled by bounds that need none.
    fn beside_exact_part(&self, tally: &Tally, confidence: f64, estimate: Estimate) -> Estimate {
        let (Statistic::Strata(strata), false) = (&self.statistic, estimate.settled) else { return estimate };
        let most = |stratum: &Stratum| {
            let column = tally.column(stratum.column);
            let ceiling = column.largest().first().map_or(stratum.ceiling, |&seen| seen.max(stratum.ceiling));
            let runs = column.count().max(1);
            stratum.weight * ceiling * clopper_pearson(column.hits().min(runs), runs, confidence).1
        };
        let most: Wide = strata.iter().map(most).sum();
        if most > self.offset.abs() * 0.01 {
            return estimate;
        }
        let lower = if self.range.0 < Wide::ZERO { -most } else { Wide::ZERO };
        Estimate { lower, upper: most, settled: true, warnings: Vec::new(), ..estimate }
    }
}

/// The upper end of the Clopper-Pearson interval after no hit.
fn clopper_pearson_zero(runs: u64, confidence: f64) -> f64 {
    -(((1.0 - confidence) / 2.0).ln() / runs as f64).exp_m1()
}

fn drifts(tally: &Tally, column: usize) -> bool {
    const FALSE_ALARMS: f64 = 1e-4;
    let drift = tally.column(column);
    drift.count() >= 8 && drift.stands_out(student_quantile(1.0 - FALSE_ALARMS, drift.count() as f64 - 1.0))
}

pub(crate) fn few_hits(hits: u64, runs: u64) -> String {
    match hits {
        0 => format!("None of the {runs} runs met the event, so the result is at best an upper bound."),
        _ if hits == runs => format!("There were only {runs} runs, too few for a reliable interval."),
        _ => format!("Only {hits} of {runs} runs met the event, too few for a reliable estimate."),
    }
}
