//! What each transition does to the token counts, and the state equation that follows.

use std::collections::BTreeMap;

use microlp::{ComparisonOp, Problem, Variable};
use sprs::{CsMat, TriMat};

use crate::model::{LinearForm, Model, Term, Transition};

/// By how much one firing changes a token count. The bounds differ where that depends on the marking.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Change {
    pub place: u32,
    pub least: f64,
    pub most: f64,
}

impl Change {
    pub fn is_fixed(&self) -> bool {
        self.least == self.most
    }
}

/// The incidence matrix, with colours left out of account.
pub(crate) struct Incidence {
    pub places: usize,
    /// By transition, in order of place.
    pub changes: Vec<Vec<Change>>,
}

impl Incidence {
    pub fn of(model: &Model) -> Self {
        let changes = model.transitions.iter().map(|transition| changes(model, transition)).collect();
        Self { places: model.places.len(), changes }
    }

    /// Every entry with its transition.
    pub fn entries(&self) -> impl Iterator<Item = (usize, &Change)> {
        self.changes.iter().enumerate().flat_map(|(index, changes)| changes.iter().map(move |change| (index, change)))
    }

    /// Places, transitions and entries together: a measure of what a linear program over the net costs.
    pub fn size(&self) -> usize {
        self.places + self.changes.len() + self.entries().count()
    }

    /// The entries that are fixed, with a row for each place.
    pub(super) fn matrix(&self) -> CsMat<i64> {
        let mut matrix = TriMat::new((self.places, self.changes.len()));
        for (transition, change) in self.entries().filter(|(_, change)| change.is_fixed()) {
            matrix.add_triplet(change.place as usize, transition, change.most as i64);
        }
        matrix.to_csr()
    }

    /// Ties the variables of a marking to the initial marking by some firing counts.
    pub(super) fn add_state_equation(&self, problem: &mut Problem, model: &Model, marking: &[Variable]) {
        let mut rows: Vec<Vec<(Variable, &Change)>> = vec![Vec::new(); self.places];
        for changes in &self.changes {
            let count = problem.add_var(0.0, (0.0, f64::INFINITY));
            changes.iter().for_each(|change| rows[change.place as usize].push((count, change)));
        }
        for ((row, &tokens), place) in rows.iter().zip(marking).zip(&model.places) {
            let mut require = |entry: fn(&Change) -> f64, op| {
                if row.iter().all(|(_, change)| entry(change).is_finite()) {
                    let firings = row.iter().map(|&(count, change)| (count, -entry(change)));
                    problem.add_constraint(firings.chain([(tokens, 1.0)]), op, f64::from(place.initial));
                }
            };
            if row.iter().all(|(_, change)| change.is_fixed()) {
                require(|change| change.most, ComparisonOp::Eq);
            } else {
                require(|change| change.most, ComparisonOp::Le);
                require(|change| change.least, ComparisonOp::Ge);
            }
        }
    }
}

fn changes(model: &Model, transition: &Transition) -> Vec<Change> {
    let capacity = |place: u32| model.places[place as usize].capacity.map_or(f64::INFINITY, f64::from);
    let mut ranges: BTreeMap<u32, (f64, f64)> = BTreeMap::new();
    for (arcs, is_input) in [(&transition.inputs, true), (&transition.outputs, false)] {
        for arc in arcs {
            let (low, high) = arc.weight.constant().map_or((0.0, capacity(arc.place)), |weight| (weight, weight));
            let range = ranges.entry(arc.place).or_default();
            *range = if is_input { (range.0 - high, range.1 - low) } else { (range.0 + low, range.1 + high) };
        }
    }
    for (place, value) in &transition.updates {
        let range = ranges.entry(*place).or_default();
        *range = match (value.constant(), shift(*place, value)) {
            (Some(tokens), _) => (tokens - capacity(*place), tokens),
            (_, Some(shift)) => (range.0 + shift, range.1 + shift),
            _ => (-capacity(*place), capacity(*place)),
        };
    }
    let changing = ranges.into_iter().filter(|&(_, range)| range != (0.0, 0.0));
    changing.map(|(place, (least, most))| Change { place, least, most }).collect()
}

/// The whole number `n` of an assignment `place = place + n`.
fn shift(place: u32, value: &Term) -> Option<f64> {
    let form = LinearForm::of(value).filter(|form| form.constant.fract() == 0.0 && form.constant.abs() < 1e10)?;
    (form.coefficients == BTreeMap::from([(place, 1.0)])).then_some(form.constant)
}
