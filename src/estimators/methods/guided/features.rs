//! The numbers by which a marking is known to the importance function.
//!
//! They are its token counts, and how far it is from the nearest alternative of the goal. That alternative is its
//! *gate*: each gate has an importance function of its own, so that a wide "or" is many simple problems.

use crate::error::Result;
use crate::model::{BinaryOp, Term};
use crate::process::{Chain, Probes};
use crate::structure::distance::gap;

/// More alternatives than this share gates.
const MOST_GATES: usize = 64;
/// A gap is told apart in at least this many steps, whatever its unit.
const LEAST_STEPS: f64 = 16.0;

pub(super) struct Features {
    /// A probe that measures progress: the user's importance, or a distance.
    progress: Option<usize>,
    /// The probe of each gate's gap, and that gap in the initial marking.
    gaps: Vec<(usize, f64)>,
    places: usize,
}

impl Features {
    /// Adds its terms to `probes`. `calibrate` must follow once those are compiled.
    pub fn new(goals: &[Term], progress: Option<Term>, places: usize, probes: &mut Probes) -> Self {
        let mut gaps: Vec<Term> = Vec::new();
        for (index, gap) in goals.iter().flat_map(alternatives).map(|goal| gap(goal, true)).enumerate() {
            match gaps.get_mut(index % MOST_GATES) {
                Some(shared) => *shared = std::mem::replace(shared, Term::FALSE).binary(BinaryOp::Min, gap),
                None => gaps.push(gap),
            }
        }
        let mut add = |term| {
            probes.values.push(term);
            probes.values.len() - 1
        };
        let progress = progress.map(&mut add);
        Self { progress, gaps: gaps.into_iter().map(|gap| (add(gap), 1.0)).collect(), places }
    }

    pub fn calibrate(&mut self, chain: &mut dyn Chain) -> Result<()> {
        let initial = chain.initial();
        for (probe, start) in &mut self.gaps {
            *start = Some(chain.observe(*probe, &initial)?).filter(|gap| gap.is_normal()).unwrap_or(1.0);
        }
        Ok(())
    }

    pub fn gates(&self) -> usize {
        self.gaps.len().max(1)
    }

    /// How many features come before the token counts. They mean something only within a gate.
    pub fn leading(&self) -> usize {
        usize::from(self.progress.is_some()) + usize::from(!self.gaps.is_empty())
    }

    pub fn len(&self) -> usize {
        self.leading() + self.places
    }

    /// Overwrites `out` with the marking's features, and returns its gate.
    pub fn read(&self, chain: &mut dyn Chain, marking: &[i32], out: &mut Vec<i32>) -> Result<usize> {
        out.clear();
        if let Some(probe) = self.progress {
            // An infinite value would stretch the cells of all the others.
            let progress = Some(chain.observe(probe, marking)?).filter(|value| value.is_finite());
            out.push(progress.map_or(-1, |value| (2.0 * value).clamp(-1e6, 1e6) as i32));
        }
        let (mut gate, mut least_share) = (0, f64::INFINITY);
        for (index, &(probe, start)) in self.gaps.iter().enumerate() {
            let share = chain.observe(probe, marking)? / start;
            if share < least_share {
                (gate, least_share) = (index, share);
            }
        }
        if let Some((_, start)) = self.gaps.get(gate) {
            out.push((least_share * start.max(LEAST_STEPS) + 0.5).min(1e6) as i32);
        }
        out.extend_from_slice(&marking[..self.places]);
        Ok(gate)
    }
}

/// The parts of which any one makes a condition true.
pub(super) fn alternatives(term: &Term) -> Vec<&Term> {
    match term {
        Term::Chain(first, rest) if rest[0].0 == BinaryOp::Or => {
            std::iter::once(&**first).chain(rest.iter().map(|(_, term)| term)).flat_map(alternatives).collect()
        }
        Term::Constant(_) => Vec::new(),
        _ => vec![term],
    }
}
