//! Cuts a net into modules that are small enough for a stand-in each.
//!
//! Places that a transition changes together belong together. A part that is too large is cut, at a hub that most of
//! its transitions change, or else at its widest transitions. Then modules that read each other are joined, as long as
//! they stay small.

use super::stand_in::{MOST_STATES, Source, StandIn, distinct};
use crate::error::Result;
use crate::structure::reduce::Partition;

/// A hub is changed by at least this many transitions, and by twice as many as most places of its part.
const LEAST_HUB_WRITERS: usize = 6;
/// A transition that changes fewer places only moves a token, and cutting it would cut a flow.
const LEAST_CUT_WIDTH: usize = 3;
/// A module that more modules read is a common environment, and is joined to none of them.
const MOST_READERS: usize = 4;
/// Cuts within cuts. Each takes an exploration of all that is left.
const MOST_DEPTH: usize = 8;

/// The stand-ins of the modules that hold or feed the `wanted` places. `None` where one cannot be had.
pub(super) fn cut(source: &mut Source, wanted: &[u32]) -> Result<Option<Vec<StandIn>>> {
    let all: Vec<u32> = (0..source.model.places.len() as u32).collect();
    let mut is_wanted = vec![false; all.len()];
    wanted.iter().for_each(|&place| is_wanted[place as usize] = true);
    let mut pending: Vec<_> =
        components(source, &all, usize::MAX).into_iter().map(|part| (part, usize::MAX, 0)).collect();
    let (mut modules, writers) = (Vec::new(), &source.dependencies.writers);
    while let Some((mut places, mut widest, depth)) = pending.pop() {
        if !places.iter().any(|&place| is_wanted[place as usize]) {
            continue;
        }
        if let Some(stand_in) = StandIn::of(source, &places)?.filter(StandIn::is_usable) {
            modules.push(stand_in);
            continue;
        }
        let degree = |place: &u32| writers[*place as usize].len();
        let mut degrees: Vec<usize> = places.iter().map(degree).collect();
        degrees.sort_unstable();
        let least = LEAST_HUB_WRITERS.max(2 * degrees[degrees.len() / 2]);
        if degrees[degrees.len() - 1] >= least {
            let least = least.max(degrees[degrees.len() - 1] / 2);
            let (hubs, rest): (Vec<u32>, Vec<u32>) = places.iter().partition(|place| degree(place) >= least);
            for hub in hubs {
                source.is_hub[hub as usize] = true;
                if is_wanted[hub as usize] {
                    let feeding = writers[hub as usize].iter().flat_map(|&t| &source.dependencies.writes[t as usize]);
                    feeding.for_each(|&place| is_wanted[place as usize] = true);
                }
            }
            places = rest;
        } else {
            let widths = places.iter().flat_map(|&place| &writers[place as usize]).map(|&t| changed(source, t).count());
            match widths.filter(|&width| width <= widest).max() {
                Some(width) if width >= LEAST_CUT_WIDTH => widest = (width / 2).max(LEAST_CUT_WIDTH - 1),
                _ => return Ok(None),
            }
        }
        if depth == MOST_DEPTH {
            return Ok(None);
        }
        pending.extend(components(source, &places, widest).into_iter().map(|part| (part, widest, depth + 1)));
    }
    modules.sort_by_key(|module| module.places[0]);
    join_readers(source, modules).map(Some)
}

/// The places other than hubs that a transition changes.
fn changed<'a>(source: &'a Source, transition: u32) -> impl Iterator<Item = u32> + 'a {
    source.dependencies.writes[transition as usize].iter().copied().filter(|&place| !source.is_hub[place as usize])
}

/// The parts into which sorted places fall, when only transitions up to a width hold them together.
fn components(source: &Source, places: &[u32], widest: usize) -> Vec<Vec<u32>> {
    let mut partition = Partition::new(places.len());
    for transition in distinct(places.iter().flat_map(|&place| &source.dependencies.writers[place as usize])) {
        if changed(source, transition).count() <= widest {
            partition.join_all(changed(source, transition).filter_map(|p| Some(places.binary_search(&p).ok()? as u32)));
        }
    }
    let (numbers, count) = partition.numbered();
    let mut parts = vec![Vec::new(); count];
    places.iter().zip(numbers).for_each(|(&place, part)| parts[part as usize].push(place));
    parts
}

fn join_readers(source: &Source, modules: Vec<StandIn>) -> Result<Vec<StandIn>> {
    let mut module_of = vec![None; source.model.places.len()];
    for (index, module) in (0u32..).zip(&modules) {
        module.places.iter().for_each(|&place| module_of[place as usize] = Some(index));
    }
    let mut readers = vec![Vec::new(); modules.len()];
    for (index, module) in (0u32..).zip(&modules) {
        let is_own = |&&t: &&u32| changed(source, t).all(|place| module_of[place as usize] == Some(index));
        let read = module.transitions.iter().filter(is_own).flat_map(|&t| &source.dependencies.reads[t as usize]);
        for other in distinct(read.filter_map(|&place| module_of[place as usize].as_ref())) {
            if other != index {
                readers[other as usize].push(index);
            }
        }
    }
    let mut joined = Partition::new(modules.len());
    let mut modules: Vec<Option<StandIn>> = modules.into_iter().map(Some).collect();
    for (read, readers) in (0..).zip(&readers).filter(|(_, readers)| readers.len() <= MOST_READERS) {
        for &reader in readers {
            let (a, b) = (joined.find(read) as usize, joined.find(reader) as usize);
            let (Some(first), Some(second)) = (&modules[a], &modules[b]) else { continue };
            if a == b || first.counts.len() * second.counts.len() > 2 * MOST_STATES {
                continue;
            }
            let places = distinct(first.places.iter().chain(&second.places));
            if let Some(both) = StandIn::of(source, &places)?.filter(|both| !both.is_truncated) {
                joined.join(read, reader);
                (modules[a.min(b)], modules[a.max(b)]) = (Some(both), None);
            }
        }
    }
    Ok(modules.into_iter().flatten().collect())
}
