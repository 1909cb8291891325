//! What each transition does to the laws where its module is in the usual state, as nearly all are at any time.

use super::lanes::Lanes;
use super::whole::{Composed, Effect};

/// More changes than this are not worth keeping for each transition.
const MOST_CHANGES: usize = 64;

#[derive(Clone, Copy)]
pub(super) struct Departure {
    pub module: u32,
    pub depth: u32,
    /// Its part of the changes: those of the first block of times, and from the middle on the others.
    ends: [u32; 3],
}

pub(super) struct Departures {
    /// By transition.
    pub list: Vec<Option<Departure>>,
    /// Where each change stands in a gradient of all blocks.
    slots: Vec<u32>,
    changes: Vec<Lanes>,
}

impl Departures {
    pub fn new(composed: &Composed, views_of: &[Vec<u32>]) -> Self {
        let (tables, mut slots, mut changes) = (&composed.tables, Vec::new(), Vec::new());
        let departure = |effect: &Effect| {
            let Effect::One(module, next) = effect else { return None };
            let (next, views) = (next[0]?, &views_of[*module as usize]);
            let layouts = || views.iter().map(|&view| tables.layouts[view as usize]);
            if layouts().map(|layout| layout.classes as usize).sum::<usize>() * tables.laws.len() > MOST_CHANGES {
                return None;
            }
            let mut ends = [slots.len() as u32; 3];
            for (block, laws) in tables.laws.iter().enumerate() {
                for (layout, class) in
                    layouts().flat_map(|layout| (0..layout.classes).map(move |class| (layout, class)))
                {
                    let law = |state: u32| laws[(layout.law + state * layout.classes + class) as usize];
                    slots.push((block * tables.slots) as u32 + layout.slot + class);
                    changes.push(law(next) - law(0));
                }
                ends[if block == 0 { 1 } else { 2 }..].fill(slots.len() as u32);
            }
            Some(Departure { module: *module, depth: composed.modules[*module as usize].depths[next as usize], ends })
        };
        let list = composed.effects.iter().map(departure).collect();
        Self { list, slots, changes }
    }

    /// In the first block, and in the others together.
    #[inline(always)]
    pub fn gains(&self, &Departure { ends: [start, middle, end], .. }: &Departure, gradient: &[Lanes]) -> [Lanes; 2] {
        let gain = |from: u32, to: u32| {
            let terms = self.slots[from as usize..to as usize].iter().zip(&self.changes[from as usize..to as usize]);
            terms.fold(Lanes::ZERO, |sum, (&slot, &change)| sum + gradient[slot as usize] * change)
        };
        [gain(start, middle), gain(middle, end)]
    }
}
