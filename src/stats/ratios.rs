//! Many sums over the same runs, each as a share of what those runs paid: elasticities, causes and paths.
//!
//! A sample pays `Y`, and `Z` where the measure is a ratio `Y / Z`. An item has parts `D` and `D'` of these, and its
//! value is `ΣD / ΣY - ΣD' / ΣZ`. The variance is that of the linearised ratio, which needs no covariance between
//! items, and no samples of one size.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::{Estimate, IntervalKind, Wide, student_quantile};

/// With more items than this, the smaller half is dropped.
const MOST_SHARES: usize = 2048;
/// So many samples must have paid before an interval is given, and so many paths before sampling may stop on it.
const LEAST_SAMPLES: u64 = 8;
const LEAST_PATHS: u64 = 100;

/// The sums of a pair of numbers, and of their products: first × first, first × second, second × second.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
struct Pair {
    sums: [Wide; 2],
    squares: [Wide; 3],
}

fn add_to<const N: usize>(sums: &mut [Wide; N], terms: [Wide; N]) {
    sums.iter_mut().zip(terms).for_each(|(sum, term)| *sum += term);
}

impl Pair {
    fn of([a, b]: [Wide; 2]) -> Self {
        Self { sums: [a, b], squares: [a * a, a * b, b * b] }
    }

    fn merge(&mut self, other: &Self) {
        add_to(&mut self.sums, other.sums);
        add_to(&mut self.squares, other.squares);
    }

    /// The sum of the squares of `x · first + y · second`.
    fn square(&self, [x, y]: [Wide; 2]) -> Wide {
        x * x * self.squares[0] + x * y * self.squares[1] * 2.0 + y * y * self.squares[2]
    }
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
struct Item {
    samples: u64,
    own: Pair,
    /// The sums of `D·Y`, `D·Z`, `D'·Y` and `D'·Z`.
    products: [Wide; 4],
}

impl Item {
    fn merge(&mut self, other: &Self) {
        self.samples = self.samples.saturating_add(other.samples);
        self.own.merge(&other.own);
        add_to(&mut self.products, other.products);
    }
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Ratios<K: Ord> {
    /// The samples that paid, and the paying paths in them.
    samples: u64,
    paths: u64,
    paid: Pair,
    items: BTreeMap<K, Item>,
    /// The most that any item can have lost by being dropped.
    dropped: Wide,
}

impl<K: Ord + Clone> Ratios<K> {
    /// Adds one sample. Items that it does not list are 0 in it.
    pub fn push(&mut self, paid @ [y, z]: [Wide; 2], paths: u64, items: impl IntoIterator<Item = (K, [Wide; 2])>) {
        (self.samples, self.paths) = (self.samples + u64::from(paths > 0), self.paths + paths);
        self.paid.merge(&Pair::of(paid));
        for (key, own @ [a, b]) in items {
            let item = Item { samples: 1, own: Pair::of(own), products: [a * y, a * z, b * y, b * z] };
            self.items.entry(key).or_default().merge(&item);
        }
    }

    fn merge(&mut self, other: &Self) {
        self.samples = self.samples.saturating_add(other.samples);
        self.paths = self.paths.saturating_add(other.paths);
        self.paid.merge(&other.paid);
        self.dropped += other.dropped;
        for (key, item) in &other.items {
            match self.items.get_mut(key) {
                Some(own) => own.merge(item),
                None => drop(self.items.insert(key.clone(), item.clone())),
            }
        }
    }

    fn drop_smallest(&mut self) {
        if self.items.len() > MOST_SHARES {
            let mut sizes: Vec<Wide> = self.items.values().map(|item| item.own.sums[0]).collect();
            let cut = *sizes.select_nth_unstable_by(MOST_SHARES / 2, |a, b| b.ln().total_cmp(&a.ln())).1;
            self.items.retain(|_, item| item.own.sums[0] > cut);
            self.dropped += cut;
        }
    }

    /// An item's value and its standard error.
    fn moments(&self, item: &Item) -> (f64, f64) {
        let [y, z] = self.paid.sums;
        let own = [Wide::ONE / y, if z.is_zero() { Wide::ZERO } else { -Wide::ONE / z }];
        let parts = [0, 1].map(|side| own[side] * item.own.sums[side]);
        let base = [0, 1].map(|side| parts[side] * if side == 0 { -own[0] } else { own[1] });
        let mixed: Wide = (0..4).map(|index| own[index / 2] * base[index % 2] * item.products[index]).sum();
        let variance = (item.own.square(own) + self.paid.square(base) + mixed * 2.0).to_f64().max(0.0);
        let samples = self.samples as f64;
        ((parts[0] + parts[1]).to_f64(), (variance * samples / (samples - 1.0)).sqrt())
    }

    /// Of a mean score.
    pub fn elasticity(&self, key: &K, confidence: f64) -> Estimate {
        let (value, error) = self.moments(self.items.get(key).unwrap_or(&Item::default()));
        if self.samples < LEAST_SAMPLES {
            return Estimate { value: value.into(), ..Estimate::unknown(TOO_FEW) };
        }
        // A part that only seldom paths need adds about its share of them, and the runs may have met none.
        let unseen = -((1.0 - confidence) / 2.0).ln() / self.paths as f64;
        let half = error * student_quantile(confidence, self.samples as f64 - 1.0) + unseen;
        Estimate {
            std_error: error.into(),
            settled: self.paths >= LEAST_PATHS,
            ..Estimate::solved(value, value - half, value + half, IntervalKind::Asymptotic)
        }
    }

    /// At most so many items by falling share, each with Wilson's interval for as many paths as its variance is worth.
    /// Those that only a sample or two have met are left out, since they stand out by luck.
    pub fn largest_shares(&self, most: usize, confidence: f64) -> Vec<(&K, [f64; 3])> {
        let (t, total) = (student_quantile(confidence, self.samples as f64 - 1.0), self.paid.sums[0]);
        let mut items: Vec<_> = self.items.iter().filter(|(_, item)| item.samples >= LEAST_SAMPLES / 2).collect();
        items.sort_by(|a, b| b.1.own.sums[0].ln().total_cmp(&a.1.own.sums[0].ln()));
        let interval = |item: &Item| {
            let (share, error) = self.moments(item);
            let share = if share > 1.0 - 1e-12 { 1.0 } else { share.max(0.0) };
            let worth = Some(share * (1.0 - share) / (error * error)).filter(|_| error > 1e-7 * share && share < 1.0);
            let spread = t * t / worth.unwrap_or(self.paths as f64);
            let half = (spread * share * (1.0 - share) + spread * spread / 4.0).sqrt();
            let [lower, upper] = [-half, half].map(|side| (share + spread / 2.0 + side) / (1.0 + spread));
            [share, lower.clamp(0.0, share), (upper + (self.dropped / total).to_f64()).max(share).min(1.0)]
        };
        items.into_iter().take(most).map(|(key, item)| (key, interval(item))).collect()
    }
}

pub(super) const TOO_FEW: &str = "Too few runs met the event to tell what it is sensitive to.";

/// What the paying paths of some runs show.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Evidence {
    /// By the parameter's index among those asked for.
    pub scores: Ratios<u32>,
    /// By condition.
    pub causes: Ratios<String>,
    /// By the names of the firings, with line breaks between them.
    pub paths: Ratios<String>,
}

impl Evidence {
    pub(super) fn merge(&mut self, other: &Self) {
        self.scores.merge(&other.scores);
        for (own, other) in [(&mut self.causes, &other.causes), (&mut self.paths, &other.paths)] {
            own.merge(other);
            own.drop_smallest();
        }
    }
}
