//! The class graph without probabilities, which tells the classes from which nothing can be earned in time.

use std::rc::Rc;

use foldhash::{HashMap, HashMapExt};

use super::grid::{LATEST, NEVER};
use super::markings::{Fate, mark_ancestors, may_be_unreal};
use super::rules::{Ending, Race, Rules, State};
use super::zone::Zone;
use crate::error::Result;
use crate::process::Watch;

/// The zone of a race's variables where it has this ending, if that can be.
pub(super) fn zone_of_ending(rules: &Rules, state: &State, zone: &Zone, race: &Race, ending: &Ending) -> Option<Zone> {
    let ranges = race.started.iter().map(|&law| rules.laws[law].range());
    let ranges = ranges.chain(ending.is_exponential.then_some((0, NEVER)));
    let mut zone = ranges.fold(zone.clone(), |zone, (from, to)| zone.extended(state.now, from, to));
    ending.order.iter().all(|&(early, late)| zone.order(early, late)).then_some(zone)
}

fn successors(rules: &mut Rules, state: &State, zone: &Zone) -> Result<(Vec<(State, Zone)>, usize)> {
    let race = rules.race(state, |rules, race, ending| zone_of_ending(rules, state, zone, race, ending).is_some())?;
    let (mut found, mut cost) = (Vec::new(), rules.cost(&race));
    for ending in &race.endings {
        if let Some(zone) = zone_of_ending(rules, state, zone, &race, ending) {
            cost += zone.cost() * (2 * ending.order.len() + 2 * ending.firings.len());
            found.extend(ending.firings.iter().map(|firing| (firing.next.clone(), zone.projected(&firing.kept))));
        }
    }
    Ok((found, cost))
}

/// Zones that are known to be hopeless. A graph that was cut short knows fewer, but is still right about them.
#[derive(Default)]
pub(super) struct Hopeless {
    zones: HashMap<State, Vec<Zone>>,
    pub is_complete: bool,
    pub bytes: usize,
}

impl Hopeless {
    /// A state keeps no more zones than this, since each is compared with every piece.
    const MOST_ZONES: usize = 256;

    pub fn find(rules: &mut Rules, budget: u64, room: usize, watch: &Watch) -> Result<Self> {
        let mut nodes = vec![Rc::new((rules.initial()?, Zone::point()))];
        let (mut numbers, mut edges, mut hopeful) = (HashMap::new(), Vec::new(), Vec::new());
        let (mut work, mut bytes) = (0, 0);
        while hopeful.len() < nodes.len() && work < budget && bytes < room {
            let number = hopeful.len() as u32;
            let node = nodes[number as usize].clone();
            let (state, zone) = &*node;
            let mut earns = rules.markings.value(state.marking) != 0.0
                || rules.markings.fate(state.marking) == Fate::Timelock
                || zone.earliest(state.now) > LATEST;
            if rules.markings.fate(state.marking) != Fate::Goal && zone.earliest(state.now) <= LATEST {
                match successors(rules, state, zone) {
                    Ok((found, cost)) => {
                        for next in found {
                            let known = *numbers.entry(Rc::new(next)).or_insert_with_key(|next| {
                                bytes += 64 + next.0.bytes() + next.1.bytes();
                                nodes.push(next.clone());
                                nodes.len() as u32 - 1
                            });
                            edges.push((number, known));
                        }
                        work += cost as u64;
                        watch.spend(cost as u64)?;
                    }
                    Err(error) if may_be_unreal(&error) => earns = true,
                    Err(error) => return Err(error),
                }
            }
            hopeful.push(earns);
        }
        let mut found = Self { is_complete: hopeful.len() == nodes.len(), ..Self::default() };
        hopeful.resize(nodes.len(), true);
        mark_ancestors(&mut edges, &mut hopeful);
        for (node, _) in nodes.iter().zip(hopeful).filter(|(_, hopeful)| !hopeful) {
            found.insert(&node.0, &node.1);
            watch.spend(8)?;
        }
        Ok(found)
    }

    fn insert(&mut self, state: &State, zone: &Zone) {
        let zones = self.zones.entry(state.clone()).or_default();
        if !zones.iter().any(|known| known.contains(zone)) {
            zones.retain(|known| !zone.contains(known));
            if zones.len() < Self::MOST_ZONES {
                self.bytes += state.bytes() + zone.bytes();
                zones.push(zone.clone());
            }
        }
    }

    /// Tells whether a zone of this state may still earn something.
    pub fn test(&self, state: &State) -> impl Fn(&Zone) -> bool + use<'_> {
        let hopeless = self.zones.get(state).map_or(&[][..], Vec::as_slice);
        move |zone| !hopeless.iter().any(|known| known.contains(zone))
    }
}
