//! A law that is drawn from several by their weights. An empirical law is a mixture of fixed delays.

use std::sync::Arc;

use super::delay::Atom;
use super::{Law, LawKind, Mixture};
use crate::error::{Result, bail};

impl Mixture {
    /// The law of these weights and parts, in its simplest form.
    pub fn of(parts: Vec<(f64, Law)>) -> Result<Law> {
        let total: f64 = parts.iter().map(|(weight, _)| weight).sum();
        if !(total > 0.0 && total.is_finite()) || parts.iter().any(|(weight, _)| *weight < 0.0) {
            bail!(Model, "the weights of a mixture must be finite, not negative, and not all 0");
        }
        let (mut atoms, mut spread) = (Vec::new(), Vec::new());
        let mut add = |share: f64, law: Law| match law {
            _ if share == 0.0 => {}
            Law::Fixed(delay) => atoms.push(Atom { delay: delay.abs(), share, through: 0.0, onwards: 0.0 }),
            law => spread.push((share, law)),
        };
        for (weight, law) in parts {
            match law {
                Law::Mixture(inner) => inner.parts().for_each(|(share, law)| add(share * weight / total, law)),
                law => add(weight / total, law),
            }
        }
        atoms.sort_by(|a, b| a.delay.total_cmp(&b.delay));
        atoms.dedup_by(|later, kept| {
            let is_same = later.delay == kept.delay;
            kept.share += if is_same { later.share } else { 0.0 };
            is_same
        });
        let (mut through, mut onwards) = (0.0, 0.0);
        for (first, last) in (0..atoms.len()).zip((0..atoms.len()).rev()) {
            (through, onwards) = (through + atoms[first].share, onwards + atoms[last].share);
            (atoms[first].through, atoms[last].onwards) = (through, onwards);
        }
        Ok(match (&atoms[..], &spread[..]) {
            ([only], []) => Law::Fixed(only.delay),
            ([], [(_, only)]) => only.clone(),
            _ => Law::Mixture(Arc::new(Self { atoms, spread })),
        })
    }

    /// Reads the parameters of a mixture that follows the marking. They give for each part its weight, its shift, the
    /// position of its kind in [`LawKind::ALL`], and its own parameters.
    pub(super) fn from_numbers(mut numbers: &[f64]) -> Result<Law> {
        let mut parts = Vec::new();
        while let [weight, shift, kind, ref rest @ ..] = *numbers {
            let kind = LawKind::ALL[kind as usize];
            let own;
            (own, numbers) = rest.split_at(kind.signature().1.len());
            if weight != 0.0 {
                parts.push((weight, Law::new(kind, own)?.shifted(shift)?));
            }
        }
        Self::of(parts)
    }

    /// With their shares. Each is a fixed delay or has a density.
    pub fn parts(&self) -> impl Iterator<Item = (f64, Law)> {
        self.atoms.iter().map(|atom| (atom.share, Law::Fixed(atom.delay))).chain(self.spread.iter().cloned())
    }

    pub(super) fn has_atoms(&self) -> bool {
        !self.atoms.is_empty()
    }

    pub(super) fn is_atom(&self, delay: f64) -> bool {
        self.atoms.binary_search_by(|atom| atom.delay.total_cmp(&delay)).is_ok()
    }

    /// A draw, given a number that is uniform on [0, 1) and a way to draw from a part.
    pub fn draw(&self, uniform: f64, draw: impl FnOnce(&Law) -> f64) -> f64 {
        let chosen = self.atoms.partition_point(|atom| atom.through <= uniform);
        let (None, Some(last)) = (self.atoms.get(chosen), self.spread.last()) else {
            return self.atoms[chosen.min(self.atoms.len() - 1)].delay;
        };
        let mut left = uniform - self.atoms.last().map_or(0.0, |atom| atom.through);
        let is_chosen = |(share, _): &&(f64, Law)| {
            left -= share;
            left < 0.0
        };
        draw(&self.spread.iter().find(is_chosen).unwrap_or(last).1)
    }

    pub(super) fn range(&self) -> (f64, f64) {
        let atoms = self.atoms.first().zip(self.atoms.last()).map(|(first, last)| (first.delay, last.delay));
        let ranges = self.spread.iter().map(|(_, law)| law.range()).chain(atoms);
        ranges.fold((f64::INFINITY, 0.0), |all, own| (all.0.min(own.0), all.1.max(own.1)))
    }

    pub(super) fn support(&self) -> Vec<(f64, f64)> {
        let mut stretches: Vec<_> = self.spread.iter().flat_map(|(_, law)| law.support()).collect();
        stretches.sort_by(|a, b| a.0.total_cmp(&b.0));
        stretches.dedup_by(|later, kept| {
            let overlaps = later.0 <= kept.1;
            kept.1 = if overlaps { kept.1.max(later.1) } else { kept.1 };
            overlaps
        });
        stretches
    }

    pub(super) fn ln_density(&self, x: f64) -> f64 {
        self.spread.iter().fold(f64::NEG_INFINITY, |sum, (share, law)| ln_add(sum, share.ln() + law.ln_density(x)))
    }

    pub(super) fn cumulative_hazard(&self, x: f64) -> f64 {
        let (before, after) = self.atoms.split_at(self.atoms.partition_point(|atom| atom.delay <= x));
        let mut below = before.last().map_or(0.0, |atom| atom.through);
        let mut ln_above = after.first().map_or(0.0, |atom| atom.onwards).ln();
        for (share, law) in &self.spread {
            let hazard = law.cumulative_hazard(x);
            below -= share * (-hazard).exp_m1();
            ln_above = ln_add(ln_above, share.ln() - hazard);
        }
        if below < 0.5 { -(-below).ln_1p() } else { -ln_above }
    }

    /// The atom at which the cumulative hazard jumps past this one, if there is one.
    pub(super) fn atom_at_hazard(&self, hazard: f64) -> Option<f64> {
        let atom = self.atoms.get(self.atoms.partition_point(|atom| self.cumulative_hazard(atom.delay) < hazard))?;
        (self.cumulative_hazard(atom.delay.next_down()) < hazard).then_some(atom.delay)
    }
}

/// `ln(e^a + e^b)`
fn ln_add(a: f64, b: f64) -> f64 {
    let (small, large) = (a.min(b), a.max(b));
    if small == f64::NEG_INFINITY { large } else { large + (small - large).exp().ln_1p() }
}
