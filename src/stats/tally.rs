//! What a batch of runs leaves behind. Tallies of one estimate merge.

use once_cell::sync::Lazy;
use serde::{Deserialize, Serialize};

use super::{Column, Evidence, Wide};

/// The means of the columns that are filled a row at a time, and the sums of products about those means.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
struct Joint {
    rows: u64,
    means: Vec<Wide>,
    /// For each column, its products with the columns before it.
    products: Vec<Wide>,
}

impl Joint {
    fn absorb(&mut self, rows: u64, means: &[Wide], products: &[Wide]) {
        if self.rows == 0 {
            self.means = means.to_vec();
            self.products = vec![Wide::ZERO; means.len() * means.len().saturating_sub(1) / 2];
        }
        let share = rows as f64 / (self.rows as f64 + rows as f64);
        let mut own = self.products.iter_mut();
        for (index, (&mean, &mine)) in means.iter().zip(&self.means).enumerate() {
            let shift = (mean - mine) * (share * self.rows as f64);
            for ((&other, &other_mine), product) in means[..index].iter().zip(&self.means).zip(&mut own) {
                *product += shift * (other - other_mine);
            }
        }
        self.products.iter_mut().zip(products).for_each(|(own, &product)| *own += product);
        self.means.iter_mut().zip(means).for_each(|(mine, &mean)| *mine += (mean - *mine) * share);
        self.rows = self.rows.saturating_add(rows);
    }
}

/// Columns of samples, and counters. Both come into being when first used.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Tally {
    /// Set by the driver.
    pub runs: u64,
    pub firings: u64,
    columns: Vec<Column>,
    joint: Joint,
    counters: Vec<u64>,
    /// What the paying paths show, where sensitivities or causes are asked for.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub evidence: Option<Box<Evidence>>,
    /// The runs on nudged nets, as `Elasticity::Paired` reads them.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub paired: Vec<Tally>,
}

fn grown<T: Default>(items: &mut Vec<T>, index: usize) -> &mut T {
    if index >= items.len() {
        items.resize_with(index + 1, T::default);
    }
    &mut items[index]
}

impl Tally {
    #[inline]
    pub fn column_mut(&mut self, index: usize) -> &mut Column {
        grown(&mut self.columns, index)
    }

    pub fn column(&self, index: usize) -> &Column {
        static EMPTY: Lazy<Column> = Lazy::new(Column::default);
        self.columns.get(index).unwrap_or(&EMPTY)
    }

    /// Adds one sample to each of the first columns, and keeps their covariances. All rows have one length.
    pub fn push_row(&mut self, row: &[Wide]) {
        for (index, &sample) in row.iter().enumerate() {
            self.column_mut(index).push(sample);
        }
        self.joint.absorb(1, row, &[]);
    }

    #[inline]
    pub fn add_count(&mut self, counter: usize, amount: u64) {
        let count = grown(&mut self.counters, counter);
        *count = count.saturating_add(amount);
    }

    pub fn count(&self, counter: usize) -> u64 {
        self.counters.get(counter).copied().unwrap_or(0)
    }

    /// The covariance of the means of two columns. It is 0 for different columns that were not filled by rows.
    pub fn covariance_of_means(&self, a: usize, b: usize) -> Wide {
        let (low, high, rows) = (a.min(b), a.max(b), self.joint.rows as f64);
        if a == b {
            return self.column(a).variance() / self.column(a).count() as f64;
        }
        let product = (high < self.joint.means.len()).then(|| self.joint.products.get(high * (high - 1) / 2 + low));
        product.flatten().map_or(Wide::ZERO, |&product| product / (rows * (rows - 1.0)))
    }

    pub fn is_finite(&self) -> bool {
        self.columns.iter().all(Column::is_finite)
    }

    pub fn merge(&mut self, other: &Self) {
        self.runs = self.runs.saturating_add(other.runs);
        self.firings = self.firings.saturating_add(other.firings);
        for (index, column) in other.columns.iter().enumerate() {
            self.column_mut(index).merge(column);
        }
        for (counter, &amount) in other.counters.iter().enumerate() {
            self.add_count(counter, amount);
        }
        if let Some(evidence) = &other.evidence {
            self.evidence.get_or_insert_default().merge(evidence);
        }
        for (index, rows) in other.paired.iter().enumerate() {
            grown(&mut self.paired, index).merge(rows);
        }
        if other.joint.rows > 0 {
            self.joint.absorb(other.joint.rows, &other.joint.means, &other.joint.products);
        }
    }
}
