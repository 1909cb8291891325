//! Fits a correction to a pilot, so that what particles hold matches what their descendants were paid.
//!
//! That is a Poisson regression: on average over each knot, the two are equal. A prior keeps neighbouring knots close.

use super::correction::{Correction, SLOTS, STAGES, Span, each_slot, slot};
use super::lineage::Lineage;
use super::marks::{BODY, KNOTS, SERIES, TAIL, TIME_LEFT};
use crate::error::Result;
use crate::numeric::linear::solve;
use crate::process::Watch;

/// The prior standard deviation of the logarithm of a factor, and of its change from one knot to the next.
const PRIOR_SIZE: f64 = 30.0;
const PRIOR_STEP: f64 = 1.0;
/// A pilot counts as at least and at most so many observations.
const OBSERVATIONS: (f64, f64) = (8.0, 2000.0);
const MOST_STEPS: usize = 24;
/// A slot with less than this many observations behind it is left to its neighbours.
const LEAST_EVIDENCE: f64 = 0.05;

/// `counts ≈ means · exp(rows · x)`, with `Σ stiffness · (x[a] - x[b])²` and the size of `x` kept small.
#[derive(Default)]
struct Regression {
    counts: Vec<f64>,
    means: Vec<f64>,
    entries: Vec<(u32, f32)>,
    ends: Vec<usize>,
    ties: Vec<(usize, usize, f64)>,
}

/// `mean` is what a root was paid, and so many `roots` are `worth` so many equal observations of it.
pub(in crate::estimators) fn fit(
    lineage: &Lineage,
    mean: f64,
    roots: f64,
    worth: f64,
    watch: &Watch,
) -> Result<Correction> {
    let (records, scale) = (&lineage.records, worth.clamp(OBSERVATIONS.0, OBSERVATIONS.1) / roots);
    let paid = || records.iter().filter(|record| record.paid / mean * scale > 1e-4).map(|record| record.level);
    let mut level_knots = LevelKnots::among(lineage, mean * roots);
    let stages = level_knots.span();
    level_knots.reach_up(lineage);
    let span =
        Span { lowest: paid().min().unwrap_or(0), highest: paid().max().unwrap_or(0).max(level_knots.span().highest) };
    let knots = level_knots.0.len();
    let at =
        |values: &[f64], level: usize| level_knots.around(level).iter().map(|&(k, near)| near * values[k]).sum::<f64>();

    let mut regression = Regression::default();
    for record in records {
        regression.entries.extend(level_knots.around(record.level).map(|(knot, near)| (knot as u32, near as f32)));
        regression.add_row(record.paid / mean * scale, record.held * scale);
    }
    regression.ties.extend((1..knots).map(|knot| (knot - 1, knot, 0.25 / PRIOR_STEP.powi(2))));
    let (counts, means) = (regression.totals(&regression.counts, knots), regression.totals(&regression.means, knots));
    let mut rough: Vec<_> =
        counts.iter().zip(means).map(|(y, m)| (*y > LEAST_EVIDENCE).then(|| (y / m).ln())).collect();
    fill(&mut rough);
    let rough: Vec<f64> = rough.into_iter().map(|value| value.filter(|x| x.is_finite()).unwrap_or(0.0)).collect();
    regression.means = regression.predict(&rough);
    let levels: Vec<f64> = regression.solve(knots, watch)?.iter().zip(&rough).map(|(a, b)| a + b).collect();

    let (counts, ties) = (regression.counts, regression.ties);
    let means: Vec<f64> = records.iter().map(|record| record.held * scale * at(&levels, record.level).exp()).collect();
    let mut evidence = vec![0.0; SLOTS];
    for (index, record) in records.iter().enumerate() {
        let size = counts[index].max(means[index]);
        each_slot(stages, record.level, lineage.marks(index), |slot, weight| evidence[slot] += weight * size);
    }
    let mut size = knots;
    let number = |evidence: f64| (evidence > LEAST_EVIDENCE).then(|| (size, size += 1).0);
    let numbers: Vec<Option<usize>> = evidence.into_iter().map(number).collect();
    let (mut regression, mut row) = (Regression { ties, ..Regression::default() }, vec![0.0; size]);
    for (index, record) in records.iter().enumerate() {
        let start = regression.entries.len();
        regression.entries.extend(level_knots.around(record.level).map(|(knot, near)| (knot as u32, near as f32)));
        each_slot(stages, record.level, lineage.marks(index), |slot, weight| {
            if let Some(number) = numbers[slot].filter(|_| weight > 0.0) {
                regression.entries.extend((row[number] == 0.0).then_some((number as u32, 0.0)));
                row[number] += weight;
            }
        });
        for (number, weight) in &mut regression.entries[start + 2..] {
            *weight = std::mem::take(&mut row[*number as usize]) as f32;
        }
        regression.add_row(counts[index], means[index]);
    }
    regression.tie_neighbours(&numbers);
    let solution = regression.solve(size, watch)?;
    let slots = spread(numbers.iter().map(|number| number.map(|number| solution[number])).collect());
    Ok(Correction::new([span, stages], |level| at(&levels, level).exp(), |level| at(&solution, level), slots))
}

/// The levels that have a factor of their own. They are spaced by what is paid, so a level from which the pilot saw
/// little come gets its neighbours' factor, and is not starved.
struct LevelKnots(Vec<usize>);

impl LevelKnots {
    /// `paid` is what all roots were.
    fn among(lineage: &Lineage, paid: f64) -> Self {
        const MOST: f64 = 48.0;
        let mut shares = std::collections::BTreeMap::new();
        lineage.records.iter().for_each(|record| *shares.entry(record.level).or_insert(0.0) += record.paid / paid);
        let spacing = (shares.values().sum::<f64>() / MOST).max(0.7);
        let (mut knots, mut so_far) = (Vec::new(), spacing / 2.0);
        for (level, share) in shares {
            so_far += share;
            if so_far >= spacing {
                so_far %= spacing;
                knots.push(level);
            }
        }
        while knots.len() < 2 {
            knots.push(knots.last().map_or(0, |last| last + 1));
        }
        Self(knots)
    }

    fn span(&self) -> Span {
        Span { lowest: self.0[0], highest: self.0[self.0.len() - 1] }
    }

    /// Adds knots up to the highest level that was paid at all. Beyond the levels that matter, an importance's floors
    /// go on rising, and would draw particles ever further.
    fn reach_up(&mut self, lineage: &Lineage) {
        const LEAST_GAP: usize = 4;
        let paid = lineage.records.iter().filter(|record| record.paid > 0.0).map(|record| record.level);
        let (last, highest) = (self.span().highest, paid.max().unwrap_or(0));
        if highest >= last + LEAST_GAP {
            self.0.extend([last + (highest - last) / 3, highest]);
        }
    }

    /// The two knots around a level, with their weights.
    fn around(&self, level: usize) -> [(usize, f64); 2] {
        let above = self.0.partition_point(|&knot| knot <= level).clamp(1, self.0.len() - 1);
        let (low, high) = (self.0[above - 1], self.0[above]);
        let share = (level.clamp(low, high) - low) as f64 / (high - low) as f64;
        [(above - 1, 1.0 - share), (above, share)]
    }
}

/// Gives what is missing the value before it, or else the one after.
fn fill<T: Clone>(values: &mut [Option<T>]) {
    let mut known = values.iter().flatten().next().cloned();
    for value in values {
        known = value.clone().or(known);
        value.clone_from(&known);
    }
}

/// The slots, with those that are not known taken from their neighbours.
fn spread(mut slots: Vec<Option<f64>>) -> Vec<f64> {
    slots.chunks_mut(KNOTS).for_each(fill);
    let series = slots.chunks(STAGES * KNOTS).flat_map(|series| {
        let mut stages: Vec<Option<Vec<f64>>> =
            series.chunks(KNOTS).map(|knots| knots.iter().copied().collect()).collect();
        fill(&mut stages);
        stages.into_iter().flat_map(|knots| knots.unwrap_or(vec![0.0; KNOTS]))
    });
    series.collect()
}

impl Regression {
    /// Ends the row whose entries were added last.
    fn add_row(&mut self, count: f64, mean: f64) {
        self.counts.push(count);
        self.means.push(mean);
        self.ends.push(self.entries.len());
    }

    fn rows(&self) -> impl Iterator<Item = &[(u32, f32)]> {
        self.ends.iter().scan(0, |start, &end| Some(&self.entries[std::mem::replace(start, end)..end]))
    }

    fn tie_neighbours(&mut self, numbers: &[Option<usize>]) {
        for (series, stage) in (0..SERIES).flat_map(|series| (0..STAGES).map(move |stage| (series, stage))) {
            // Far out in a tail a factor may grow as fast as the survival falls.
            let height = |knot: usize| match knot.checked_sub(BODY).filter(|_| series != TIME_LEFT) {
                Some(tail) => BODY as f64 + (TAIL[tail] - TAIL[0]) / 2.0,
                None => knot as f64,
            };
            let mut before = None;
            for knot in 0..KNOTS {
                let Some(number) = numbers[slot(series, stage, knot)] else { continue };
                if let Some((other, its_knot)) = before.replace((number, knot)) {
                    self.ties.push((other, number, (PRIOR_STEP * (height(knot) - height(its_knot))).powi(-2)));
                }
                let lower = stage.checked_sub(1).and_then(|lower| numbers[slot(series, lower, knot)]);
                self.ties
                    .extend(lower.map(|other| (other, number, (PRIOR_STEP * (2.0 + height(knot) / 4.0)).powi(-2))));
            }
        }
    }

    fn totals(&self, by_row: &[f64], size: usize) -> Vec<f64> {
        let mut totals = vec![0.0; size];
        for (row, value) in self.rows().zip(by_row) {
            row.iter().for_each(|&(column, weight)| totals[column as usize] += f64::from(weight) * value);
        }
        totals
    }

    fn predict(&self, x: &[f64]) -> Vec<f64> {
        let product =
            |row: &[(u32, f32)]| row.iter().map(|&(at, weight)| f64::from(weight) * x[at as usize]).sum::<f64>();
        self.rows().zip(&self.means).map(|(row, mean)| (mean * product(row).min(700.0).exp()).min(1e100)).collect()
    }

    /// Newton's method.
    fn solve(&self, size: usize, watch: &Watch) -> Result<Vec<f64>> {
        let (counts, ridge) = (self.totals(&self.counts, size), PRIOR_SIZE.powi(-2));
        let loss = |x: &[f64], means: &[f64]| {
            let own: f64 = x.iter().zip(&counts).map(|(x, count)| x * (ridge * x / 2.0 - count)).sum();
            let tied: f64 = self.ties.iter().map(|&(a, b, stiffness)| stiffness * (x[a] - x[b]).powi(2) / 2.0).sum();
            means.iter().sum::<f64>() + own + tied
        };
        let (mut x, mut means) = (vec![0.0; size], self.means.clone());
        for _ in 0..MOST_STEPS {
            let (mut system, totals, mut products) = (vec![0.0; size * size], self.totals(&means, size), 0);
            for (row, mean) in self.rows().zip(&means) {
                for &(a, first) in row {
                    let (line, factor) = (&mut system[a as usize * size..][..size], f64::from(first) * mean);
                    row.iter().for_each(|&(b, second)| line[b as usize] += factor * f64::from(second));
                }
                products += row.len() * (row.len() + 8);
            }
            watch.spend((products / 64 + size.pow(3) / 1024) as u64)?;
            let mut step: Vec<f64> = (0..size).map(|at| counts[at] - totals[at] - ridge * x[at]).collect();
            for (at, (&count, &total)) in counts.iter().zip(&totals).enumerate() {
                // With this, a knot that holds far too little moves by about the logarithm of that.
                let short =
                    if count > 2.0 * total { (count - total) / (count / total).ln().min(700.0) - total } else { 0.0 };
                system[at * (size + 1)] += ridge + short;
            }
            for &(a, b, stiffness) in &self.ties {
                for (own, other) in [(a, b), (b, a)] {
                    system[own * (size + 1)] += stiffness;
                    system[own * size + other] -= stiffness;
                    step[own] -= stiffness * (x[own] - x[other]);
                }
            }
            solve(&mut system, &mut step);
            let before = loss(&x, &means);
            let better = (0..12).find_map(|halvings| {
                let next: Vec<f64> = x.iter().zip(&step).map(|(x, step)| x + step / f64::from(1 << halvings)).collect();
                let means = self.predict(&next);
                Some((before - loss(&next, &means), next, means)).filter(|(gain, ..)| *gain > 0.0)
            });
            let Some((gain, next, predicted)) = better else { break };
            (x, means) = (next, predicted);
            if gain < 1.0 {
                break;
            }
        }
        Ok(x)
    }
}
