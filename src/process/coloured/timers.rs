//! The timers of general delays, which belong to a transition or to its bindings.

use super::ColouredNet;
use super::bindings::Bindings;
use super::ranking::Measure;
use super::rule::{Rule, Timing, busy};
use super::table::{Table, copy_fields};
use crate::error::{Result, bail};
use crate::model::{Rng, limits};
use crate::process::agenda::Agenda;
use crate::process::instant::Instant;
use crate::process::uniform;

/// One transition's timers being brought in line with its bindings.
pub(super) struct Review<'a> {
    pub net: &'a ColouredNet,
    pub transition: u32,
    pub now: Instant,
    pub frame: &'a mut [f64],
    /// Without a generator, timers only stop.
    pub rng: Option<&'a mut Rng>,
}

impl<'a> Review<'a> {
    fn rule(&self) -> &'a Rule {
        &self.net.rules[self.transition as usize]
    }

    /// How many timers the transition runs in all.
    fn busy_servers(&self, bindings: &Bindings) -> usize {
        match (bindings.product(self.rule(), self.transition), self.rule().servers) {
            (product, _) if product.cap == 0 => 0,
            (_, 1) => 1,
            (product, servers) => busy(servers, product.total(Measure::Degrees)) as usize,
        }
    }

    /// Stops or starts timers in a slot until `wanted` run. A delay reads its binding from the frame.
    fn adjust(&mut self, agenda: &mut Agenda, slot: usize, wanted: usize, bindings: &Bindings) -> Result<()> {
        let (running, rule) = (agenda.running(slot), self.rule());
        if wanted < running {
            let resumes = self.net.model().transitions[self.transition as usize].resume;
            agenda.stop(slot, wanted, resumes.then_some(self.now));
        } else if let Some(rng) = &mut self.rng {
            check_timers(wanted)?;
            for _ in running..wanted {
                if agenda.resume(slot, self.now).is_none() {
                    agenda.draw(slot, &*rule.law(&bindings.marking, self.frame)?, self.now, rng);
                }
            }
        }
        Ok(())
    }

    pub fn pooled(&mut self, agenda: &mut Agenda, bindings: &Bindings) -> Result<()> {
        self.adjust(agenda, self.rule().slot, self.busy_servers(bindings), bindings)
    }
}

pub(super) fn check_timers(wanted: usize) -> Result<()> {
    if wanted > limits::TIMERS {
        bail!(Limit, "it would keep {wanted} timers at once, past the limit of {}", limits::TIMERS);
    }
    Ok(())
}

reusable! {
    /// The timers of one transition's bindings. They are known by their values, so a paused timer outlasts its tokens.
    pub(super) struct BoundTimers {
        /// The fields of the bindings that have timers. Its slots are those of the agenda.
        pub keys: Table,
        pub agenda: Agenda,
        /// The slots to look at in the next review.
        pending: Vec<u32>,
        /// The transition's cap at the last review.
        cap: u32,
    }
}

impl BoundTimers {
    pub fn new(width: usize) -> Self {
        Self { keys: Table::new(width), agenda: Agenda::new(0), pending: Vec::new(), cap: 0 }
    }

    fn slot_for(&mut self, fields: &[f64]) -> u32 {
        let slot = self.keys.intern(fields);
        self.agenda.grow(slot as usize + 1);
        slot
    }

    /// Removes the timer that is firing.
    pub fn expire(&mut self, slot: u32) {
        self.agenda.expire(slot as usize);
        self.pending.push(slot);
    }

    pub fn reset(&mut self) {
        self.pending.extend(self.keys.slots());
        self.pending.iter().for_each(|&slot| self.agenda.reset(slot as usize));
    }

    pub fn review(&mut self, review: &mut Review, bindings: &mut Bindings) -> Result<()> {
        let is_held = review.rule().timing == Timing::Held;
        if is_held {
            self.pending.clear();
            self.pending.extend(self.keys.slots());
        } else {
            self.note_changes(review, bindings)?;
        }
        for &slot in &self.pending {
            let (fields, slot) = (self.keys.get(slot), slot as usize);
            copy_fields(fields, review.frame);
            let degree = bindings.degree(review.net, review.transition, fields) as usize;
            let wanted = if is_held { degree.min(self.agenda.running(slot)) } else { degree };
            review.adjust(&mut self.agenda, slot, wanted, bindings)?;
        }
        if review.rng.is_none() {
            return Ok(());
        }
        if is_held {
            self.employ_idle_servers(review, bindings)?;
        }
        for slot in self.pending.drain(..) {
            if self.keys.is_live(slot) && self.agenda.running(slot as usize) + self.agenda.paused(slot as usize) == 0 {
                self.keys.remove(slot);
            }
        }
        check_timers(self.keys.len())
    }

    /// Makes pending each binding whose degree may have changed.
    fn note_changes(&mut self, review: &Review, bindings: &mut Bindings) -> Result<()> {
        let (group, cap) = (review.rule().groups.start, bindings.caps[review.transition as usize]);
        let rows = &mut bindings.rows[group];
        let (renewed, old_cap) = (std::mem::take(&mut rows.renewed), std::mem::replace(&mut self.cap, cap));
        if renewed || cap == 0 && old_cap > 0 {
            self.pending.extend(self.keys.slots());
        }
        if cap > 0 {
            for fields in rows.changed.chunks_exact(review.rule().width) {
                let slot = self.slot_for(fields);
                self.pending.push(slot);
            }
        }
        rows.changed.clear();
        if cap > 0 && (renewed || cap != old_cap) {
            for position in 0..bindings.rankings[group].above(if renewed { 0 } else { cap.min(old_cap) }) {
                let slot = self.slot_for(bindings.row_at(review.net, group, position));
                self.pending.push(slot);
            }
        }
        if cap > 0 && review.rng.is_some() { check_timers(review.busy_servers(bindings)) } else { Ok(()) }
    }

    /// Gives each idle server a paused timer, or else a binding in proportion to the part of its degree not served.
    fn employ_idle_servers(&mut self, review: &mut Review, bindings: &Bindings) -> Result<()> {
        let (net, transition, rule) = (review.net, review.transition, review.rule());
        let wanted = review.busy_servers(bindings);
        check_timers(wanted)?;
        let mut idle = wanted - self.keys.slots().map(|slot| self.agenda.running(slot as usize)).sum::<usize>();
        for slot in self.keys.slots() {
            let degree = bindings.degree(net, transition, self.keys.get(slot)) as usize;
            let slot = slot as usize;
            while idle > 0 && self.agenda.running(slot) < degree && self.agenda.resume(slot, review.now).is_some() {
                idle -= 1;
            }
        }
        while idle > 0
            && let Some(rng) = &mut review.rng
        {
            bindings.seat(net, rule, &bindings.product(rule, transition).draw(Measure::Degrees, rng), review.frame);
            let fields = &review.frame[..rule.width];
            let slot = self.slot_for(fields) as usize;
            let served = self.agenda.running(slot);
            if served == 0 || uniform(rng) * f64::from(bindings.degree(net, transition, fields)) >= served as f64 {
                review.adjust(&mut self.agenda, slot, served + 1, bindings)?;
                idle -= 1;
            }
        }
        Ok(())
    }
}
