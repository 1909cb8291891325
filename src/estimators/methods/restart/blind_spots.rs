//! Firings too rare for the runs to meet. Splitting cannot hasten a firing, and no sample shows what it has missed.

use std::collections::BTreeMap;

use super::splittable::IMPORTANCE;
use super::trials::Visits;
use super::tuning::UNLIKELY;
use crate::error::{ErrorKind, Result};
use crate::process::probes::GOAL;
use crate::process::{Choices, Dynamics, Watch};

/// An unlikely firing in some level.
pub(super) struct SlowFiring {
    pub transition: u32,
    /// The importance after it, which is infinite in the goal.
    pub importance: f64,
    /// Its mean number per entry into the level.
    pub rate: f64,
}

/// Works out from the rates what could have happened in the visited markings, of which an entry has `firings`.
pub(super) fn slow_firings(
    dynamics: &Dynamics,
    visits: &Visits,
    firings: f64,
    watch: &Watch,
) -> Result<Vec<SlowFiring>> {
    if visits.samples.is_empty() {
        return Ok(Vec::new());
    }
    let (mut chain, transitions) = (dynamics.chain(), &dynamics.model().transitions);
    let (mut choices, mut next, mut found) = (Choices::default(), Vec::new(), BTreeMap::new());
    let mut look_at = |marking: &[i32], elapsed: f64| {
        chain.choices(marking, &mut choices)?;
        watch.spend(transitions.len() as u64 / 4)?;
        let exposure = if choices.vanishing { 1.0 / choices.total_rate() } else { elapsed };
        for choice in &choices.list {
            let chance = choice.rate * exposure;
            if chance > 0.0 && chance < UNLIKELY && transitions[choice.transition as usize].is_markovian() {
                watch.spend(2 + marking.len() as u64 / 4)?;
                chain.fire(marking, choice, &mut next)?;
                let importance = match chain.observe(GOAL, &next)? != 0.0 {
                    true => f64::INFINITY,
                    false => chain.observe(IMPORTANCE, &next)?.clamp(f64::MIN, f64::MAX),
                };
                *found.entry((choice.transition, importance.to_bits())).or_insert(0.0) += chance;
            }
        }
        Ok(())
    };
    for (marking, elapsed) in &visits.samples {
        // A firing that is at fault is reported if it ever happens.
        let looked: Result<()> = look_at(marking, *elapsed);
        looked.or_else(|error| {
            if matches!(error.kind(), ErrorKind::Model | ErrorKind::Limit) { Ok(()) } else { Err(error) }
        })?;
    }
    let per_sample = firings / visits.samples.len() as f64;
    let firing = |((transition, bits), chance)| SlowFiring {
        transition,
        importance: f64::from_bits(bits),
        rate: per_sample * chance,
    };
    Ok(found.into_iter().map(firing).collect())
}

/// Events that may carry a share of the result.
#[derive(Clone, Copy)]
pub(super) struct BlindSpot {
    pub transition: u32,
    pub share: f64,
    /// Their mean number per firing of the estimate.
    pub frequency: f64,
}
