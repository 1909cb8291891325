//! The minimal semiflows, by Farkas's elimination on sparse rows.

use std::collections::BTreeMap;

use sprs::CsMatView;

use super::{Finding, Incidence};
use crate::error::Result;
use crate::model::Model;
use crate::process::Watch;

/// Positive weights of places or of transitions, in order of index.
pub(super) type Semiflow = Vec<(usize, i64)>;

/// There can be exponentially many, so the search gives up after this many elementary steps.
const MOST_WORK: usize = 30_000_000;

/// The weightings of places whose sum no firing changes. A place with a variable arc is in none.
pub(super) fn of_places(incidence: &Incidence, watch: &Watch) -> Result<Finding<Vec<Semiflow>>> {
    let mut usable = vec![true; incidence.places];
    incidence.entries().for_each(|(_, change)| usable[change.place as usize] &= change.is_fixed());
    annihilators(incidence.matrix().view(), &usable, watch)
}

/// The weighted sum of tokens that a P-semiflow keeps.
pub(super) fn tokens(semiflow: &Semiflow, model: &Model) -> f64 {
    semiflow.iter().map(|&(place, weight)| weight as f64 * f64::from(model.places[place].initial)).sum()
}

/// The firing counts that lead back to the same marking. A transition with a variable arc is in none.
pub(super) fn of_transitions(incidence: &Incidence, watch: &Watch) -> Result<Finding<Vec<Semiflow>>> {
    let usable: Vec<bool> = incidence.changes.iter().map(|all| all.iter().all(|change| change.is_fixed())).collect();
    annihilators(incidence.matrix().to_csc().transpose_view(), &usable, watch)
}

/// A sum of the matrix's rows, and their weights in it.
struct Combination {
    rest: Vec<(usize, i64)>,
    weights: Semiflow,
    /// Bit `i % 64` is set for each row `i` that takes part, to rule out most subsets at a glance.
    signature: u64,
}

impl Combination {
    fn entry(&self, column: usize) -> i64 {
        self.rest.binary_search_by_key(&column, |entry| entry.0).map_or(0, |index| self.rest[index].1)
    }

    fn uses(&self, row: usize) -> bool {
        self.weights.binary_search_by_key(&row, |entry| entry.0).is_ok()
    }

    fn lies_within(&self, a: &Self, b: &Self) -> bool {
        self.signature & !(a.signature | b.signature) == 0
            && self.weights.iter().all(|&(row, _)| a.uses(row) || b.uses(row))
    }

    /// The least combination of the two that is 0 in the column; `None` on overflow.
    fn cancelling(&self, other: &Self, column: usize) -> Option<Self> {
        let (mine, theirs) = (other.entry(column).checked_abs()?, self.entry(column).checked_abs()?);
        let sum = |a: &[(usize, i64)], b: &[(usize, i64)]| {
            let mut sum = BTreeMap::new();
            for (entries, factor) in [(a, mine), (b, theirs)] {
                for &(index, value) in entries {
                    *sum.entry(index).or_insert(0) += i128::from(value) * i128::from(factor);
                }
            }
            sum
        };
        let (rest, weights) = (sum(&self.rest, &other.rest), sum(&self.weights, &other.weights));
        let divisor = weights.values().fold(0, |divisor, &weight| num_integer::gcd(divisor, weight));
        let reduced = |sum: BTreeMap<usize, i128>| {
            let kept = sum.into_iter().filter(|&(_, value)| value != 0);
            kept.map(|(index, value)| Some((index, i64::try_from(value / divisor).ok()?))).collect::<Option<_>>()
        };
        Some(Self { rest: reduced(rest)?, weights: reduced(weights)?, signature: self.signature | other.signature })
    }
}

/// The non-negative combinations of usable rows that sum to 0 and hold no smaller one.
fn annihilators(matrix: CsMatView<i64>, usable: &[bool], watch: &Watch) -> Result<Finding<Vec<Semiflow>>> {
    let mut rows: Vec<Combination> = (matrix.outer_iterator().enumerate())
        .filter(|&(index, _)| usable[index])
        .map(|(index, row)| Combination {
            rest: row.iter().map(|(column, &value)| (column, value)).collect(),
            weights: vec![(index, 1)],
            signature: 1 << (index % 64),
        })
        .collect();
    let mut work = 0;
    let mut affords = |steps: usize| {
        work += steps;
        watch.spend(steps as u64 / 8).map(|()| work <= MOST_WORK)
    };
    let too_many = || Ok(Err("the net is too large or has too many of them".to_owned()));
    while let Some(column) = cheapest_column(&rows, matrix.cols()) {
        if !affords(matrix.cols() + rows.iter().map(|row| 4 + row.rest.len()).sum::<usize>())? {
            return too_many();
        }
        let with_sign = |sign| (0..rows.len()).filter(|&row| rows[row].entry(column).signum() == sign).collect();
        let (positive, negative): (Vec<usize>, Vec<usize>) = (with_sign(1), with_sign(-1));
        let mut joined = Vec::new();
        for (a, b) in positive.iter().flat_map(|&a| negative.iter().map(move |&b| (a, b))) {
            let (first, second) = (&rows[a], &rows[b]);
            if !affords(rows.len() + 16 * (first.weights.len() + second.weights.len() + first.rest.len()))? {
                return too_many();
            }
            if (0..rows.len()).all(|other| other == a || other == b || !rows[other].lies_within(first, second)) {
                let Some(row) = first.cancelling(second, column) else {
                    return Ok(Err("their weights are too large for 64 bits".to_owned()));
                };
                joined.push(row);
            }
        }
        rows.retain(|row| row.entry(column) == 0);
        rows.append(&mut joined);
    }
    let mut semiflows: Vec<Semiflow> = rows.into_iter().map(|row| row.weights).collect();
    semiflows.sort();
    Ok(Ok(semiflows))
}

/// The column, among those that are not yet 0, whose elimination adds the fewest rows.
fn cheapest_column(rows: &[Combination], columns: usize) -> Option<usize> {
    let mut signs = vec![[0i64; 2]; columns];
    rows.iter().flat_map(|row| &row.rest).for_each(|&(column, value)| signs[column][usize::from(value > 0)] += 1);
    let growth = |&column: &usize| (signs[column][0] - 1) * (signs[column][1] - 1);
    (0..columns).filter(|&column| signs[column] != [0, 0]).min_by_key(growth)
}
