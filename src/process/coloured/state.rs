//! A coloured marking with its bindings, clock and running timers.

use super::ColouredNet;
use super::bindings::Bindings;
use super::formula::{Compiler, Scope};
use super::rule::Timing;
use super::timers::BoundTimers;
use crate::error::Result;
use crate::model::{Rng, Term};
use crate::process::agenda::Agenda;
use crate::process::instant::Instant;
use crate::process::tree::SumTree;

reusable! {
    /// It owns its token values, so its memory follows the tokens that it holds, and not those that it ever held.
    pub(crate) struct ColouredState {
        pub(super) bindings: Bindings,
        pub(super) now: Instant,
        /// The exponential transitions race as one, by slot.
        pub(super) rates: SumTree,
        /// The end of that race, where time was stopped before it.
        pub(super) race_ends: Option<Instant>,
        /// The enabled immediate transitions.
        pub(super) ready: Vec<u32>,
        pub(super) pooled: Agenda,
        pub(super) bound: Vec<BoundTimers>,
        /// By probe.
        pub(super) values: Vec<f64>,
        /// Firings since time last passed.
        pub(super) streak: u32,
    }
}

impl ColouredState {
    /// The initial marking, of which nothing has been worked out yet.
    pub(super) fn new(net: &ColouredNet) -> Self {
        Self {
            bindings: Bindings::new(net, net.initial.clone()),
            now: Instant::default(),
            rates: SumTree::new(net.exponential.len()),
            race_ends: None,
            ready: Vec::new(),
            pooled: Agenda::new(net.pooled.len()),
            bound: net.bound.iter().map(|&index| BoundTimers::new(net.rules[index as usize].width)).collect(),
            values: vec![0.0; net.probes.len()],
            streak: 0,
        }
    }

    /// About when the first timer is due; infinite without one.
    #[inline]
    pub(super) fn first_timer(&self) -> f64 {
        self.bound.iter().fold(self.pooled.first_value(), |first, timers| first.min(timers.agenda.first_value()))
    }

    /// Visits the transition, slot and due time of each first timer that may tie with a time of this value.
    #[inline]
    pub(super) fn each_timer_near(&self, net: &ColouredNet, value: f64, mut visit: impl FnMut(u32, u32, Instant)) {
        self.pooled.each_near(value, |slot, due| visit(net.pooled[slot], 0, due));
        for (timers, &transition) in self.bound.iter().zip(&net.bound) {
            timers.agenda.each_near(value, |slot, due| visit(transition, slot as u32, due));
        }
    }

    pub(super) fn redraw_timers(&mut self, net: &ColouredNet, rng: &mut Rng) -> u64 {
        let (law_of, mut count) = (|&transition: &u32| net.rules[transition as usize].only_law(), 0);
        for (slot, law) in net.pooled.iter().map(law_of).enumerate() {
            count += law.map_or(0, |law| self.pooled.redraw(slot, law, self.now, rng));
        }
        for (timers, law) in self.bound.iter_mut().zip(net.bound.iter().map(law_of)) {
            for slot in timers.keys.slots() {
                count += law.map_or(0, |law| timers.agenda.redraw(slot as usize, law, self.now, rng));
            }
        }
        count
    }

    pub fn time(&self) -> f64 {
        self.now.value()
    }

    /// The token count of each place.
    pub fn counts(&self, net: &ColouredNet) -> &[i32] {
        &self.bindings.marking.counters[..net.model().places.len()]
    }

    /// The distinct tokens of a coloured place in rising order, each with its number of copies.
    pub fn tokens(&self, net: &ColouredNet, place: u32) -> Vec<(i32, Vec<f64>)> {
        let bag = &self.bindings.marking.bags[net.layout.bag_of(place)];
        bag.sorted().into_iter().map(|slot| (bag.copies[slot as usize], bag.table.get(slot).to_vec())).collect()
    }

    pub fn is_enabled(&self, net: &ColouredNet, transition: u32) -> bool {
        match &net.rules[transition as usize] {
            rule if rule.timing == Timing::Exponential => self.rates.get(rule.slot) > 0.0,
            _ => self.bindings.caps[transition as usize] > 0,
        }
    }

    /// The value of a term that is no probe.
    pub fn evaluate(&self, net: &ColouredNet, term: &Term) -> Result<f64> {
        let term = term.substitute(&mut |part| match *part {
            Term::Enabled(transition) => Some(Term::Constant(f64::from(self.is_enabled(net, transition)))),
            _ => None,
        });
        let mut compiler = Compiler::new(net.layout.clone(), false);
        let formula = compiler.formula(&term, &Scope::default());
        formula.eval(&self.bindings.marking, &mut vec![0.0; compiler.frame])
    }
}
