//! A marking together with the bindings of its transitions.

use super::ColouredNet;
use super::MOST_DISTINCT;
use super::group::{Group, Upkeep};
use super::marking::Marking;
use super::ranking::{Cut, Measure, Product, Ranking};
use super::rule::{Rule, Timing, busy};
use super::table::{Table, copy_fields};
use crate::error::{Result, bail};
use crate::process::plain::{blame, non_negative};

reusable! {
    /// What is known of one group's rows, beside their ranking.
    pub(super) struct Rows {
        /// The values of each row. A direct group uses its bag's table instead.
        keys: Table,
        /// Whether they must be found anew before they are read.
        pub stale: bool,
        /// For the timers of `servers inf`, which reset both: whether the rows were found anew, and else the values
        /// of those that changed.
        pub renewed: bool,
        pub changed: Vec<f64>,
    }
}

reusable! {
    pub(super) struct Bindings {
        pub marking: Marking,
        /// By group.
        pub rows: Vec<Rows>,
        pub rankings: Vec<Ranking>,
        /// By transition, as `enable` last found it: the bound on its degrees, or 0 without a binding.
        pub caps: Vec<u32>,
    }
}

impl Rows {
    /// Enters, changes or removes the row that is in the frame.
    fn revise(&mut self, group: &Group, ranking: &mut Ranking, marking: &Marking, frame: &mut [f64]) -> Result<()> {
        let (degree, factor) = group.assess(marking, frame)?;
        let values = &frame[group.fields.clone()];
        let row = match self.keys.find(values) {
            Some(row) => row,
            None if degree == 0 => return Ok(()),
            None if self.keys.len() >= MOST_DISTINCT => bail!(Limit, "it has more than {MOST_DISTINCT} bindings"),
            None => self.keys.insert(values),
        };
        ranking.set(row, degree, factor);
        if degree == 0 {
            self.keys.remove(row);
        }
        Ok(())
    }

    /// Brings up to date the rows that one token is part of. With `notes`, it lists them in `changed`.
    #[inline]
    fn follow(
        &mut self,
        (group, notes): (&Group, bool),
        (bag, slot): (usize, u32),
        ranking: &mut Ranking,
        marking: &Marking,
        frame: &mut [f64],
    ) -> Result<()> {
        let values = marking.bags[bag].table.get(slot);
        match &group.upkeep {
            Upkeep::Direct { seat, weight } => {
                copy_fields(values, &mut frame[seat.at..]);
                let copies = marking.bags[bag].copies[slot as usize];
                let quotient = if *weight == 1 { copies } else { copies / weight };
                let (degree, factor) = group.assess_direct(quotient as u32, marking, frame)?;
                ranking.set(slot, degree, factor);
                if notes {
                    self.changed.extend_from_slice(values);
                }
            }
            Upkeep::Joined(searches) => {
                for (seat, search) in searches.iter().filter(|(seat, _)| seat.bag == bag) {
                    copy_fields(values, &mut frame[seat.at..]);
                    search.each(marking, frame, |frame| {
                        if notes {
                            self.changed.extend_from_slice(&frame[group.fields.clone()]);
                        }
                        self.revise(group, ranking, marking, frame)
                    })?;
                }
            }
            Upkeep::Afresh => self.stale = true,
        }
        Ok(())
    }

    fn renew(&mut self, group: &Group, ranking: &mut Ranking, marking: &Marking, frame: &mut [f64]) -> Result<()> {
        self.keys.clear();
        ranking.clear();
        if let Upkeep::Direct { seat, .. } = group.upkeep {
            let mut slots = marking.bags[seat.bag].table.slots();
            slots.try_for_each(|slot| self.follow((group, false), (seat.bag, slot), ranking, marking, frame))?;
        } else {
            group.search.each(marking, frame, |frame| self.revise(group, ranking, marking, frame))?;
        }
        (self.stale, self.renewed) = (false, true);
        Ok(())
    }
}

impl Bindings {
    pub fn new(net: &ColouredNet, marking: Marking) -> Self {
        let rows = |group: &Group| Rows {
            keys: Table::new(group.fields.len()),
            stale: true,
            renewed: false,
            changed: Vec::new(),
        };
        Self {
            marking,
            rows: net.groups.iter().map(rows).collect(),
            rankings: net.groups.iter().map(|group| Ranking::new(group.factor.is_some())).collect(),
            caps: vec![0; net.rules.len()],
        }
    }

    /// Passes the tokens that came and went on to the groups that follow them, and sweeps the marking.
    #[inline]
    pub fn follow_tokens(&mut self, net: &ColouredNet, frame: &mut [f64]) {
        for &(bag, slot) in &self.marking.moved {
            for &(index, notes) in &net.followers[bag as usize] {
                let (group, rows) = ((&net.groups[index], notes), &mut self.rows[index]);
                // A faulty row is an error only once the rest of the guard holds, and `enable` then meets it again.
                rows.stale = rows.stale
                    || rows
                        .follow(group, (bag as usize, slot), &mut self.rankings[index], &self.marking, frame)
                        .is_err();
            }
        }
        self.marking.sweep();
    }

    /// Forgets all rows, as after any change to the marking that they did not follow, and works out the flags.
    pub fn start_afresh(&mut self, net: &ColouredNet, frame: &mut [f64]) -> Result<()> {
        self.rows.iter_mut().for_each(|rows| rows.stale = true);
        net.flags.iter().try_for_each(|&flag| self.raise_flag(net, flag, frame))
    }

    /// Sets the counter that tells whether a transition is enabled.
    pub fn raise_flag(
        &mut self,
        net: &ColouredNet,
        (transition, counter): (u32, u32),
        frame: &mut [f64],
    ) -> Result<()> {
        let rule = &net.rules[transition as usize];
        let enabled = self.enable(net, transition, frame)?
            && (rule.timing != Timing::Exponential || rule.common.eval(&self.marking, frame)? > 0.0);
        self.marking.set_counter(counter, i32::from(enabled));
        Ok(())
    }

    /// Whether a transition has a binding. If so, its `product` is up to date.
    #[inline]
    pub fn enable(&mut self, net: &ColouredNet, transition: u32, frame: &mut [f64]) -> Result<bool> {
        let rule = &net.rules[transition as usize];
        let blamed = |error| blame(net.model(), transition, error);
        let mut cap = rule.cap(&self.marking, frame).map_err(blamed)?;
        let mut fault = None;
        for index in rule.groups.clone() {
            let (rows, ranking) = (&mut self.rows[index], &mut self.rankings[index]);
            if cap > 0 && rows.stale {
                fault = rows.renew(&net.groups[index], ranking, &self.marking, frame).err().or(fault);
            }
            if !rows.stale && ranking.entries.is_empty() {
                cap = 0;
            }
        }
        self.caps[transition as usize] = cap;
        // A faulty row is part of no binding while another group has no row.
        fault.filter(|_| cap > 0).map_or(Ok(cap > 0), |fault| Err(blamed(fault)))
    }

    #[inline]
    pub fn product(&self, rule: &Rule, transition: u32) -> Product<'_> {
        Product { rankings: &self.rankings[rule.groups.clone()], cap: self.caps[transition as usize] }
    }

    #[inline]
    fn keys(&self, net: &ColouredNet, group: usize) -> &Table {
        match net.groups[group].upkeep {
            Upkeep::Direct { seat, .. } => &self.marking.bags[seat.bag].table,
            _ => &self.rows[group].keys,
        }
    }

    /// The fields of the row at a position of a group's ranking.
    #[inline]
    pub fn row_at(&self, net: &ColouredNet, group: usize, position: usize) -> &[f64] {
        self.keys(net, group).get(self.rankings[group].entries[position].row)
    }

    /// Writes the variables of a binding to the frame.
    #[inline]
    pub fn seat(&self, net: &ColouredNet, rule: &Rule, binding: &Cut, frame: &mut [f64]) {
        for (group, &position) in rule.groups.clone().zip(binding) {
            copy_fields(self.row_at(net, group, position), &mut frame[net.groups[group].fields.start..]);
        }
    }

    /// The degree of the binding whose variables have these fields; 0 if it is none.
    pub fn degree(&self, net: &ColouredNet, transition: u32, fields: &[f64]) -> u32 {
        let of_group = |group: usize| {
            let row = self.keys(net, group).find(&fields[net.groups[group].fields.clone()]);
            row.map_or(0, |row| self.rankings[group].degree(row))
        };
        net.rules[transition as usize].groups.clone().map(of_group).fold(self.caps[transition as usize], u32::min)
    }

    /// The rate of all servers of an enabled transition together, or its weight if it is not exponential. The
    /// bindings share the servers, and the weight, in proportion to their degrees.
    #[inline]
    pub fn strength(&self, net: &ColouredNet, transition: u32, frame: &mut [f64]) -> Result<f64> {
        let rule = &net.rules[transition as usize];
        let (what, servers) = if rule.timing == Timing::Exponential { ("rate", rule.servers) } else { ("weight", 1) };
        let common = rule.common.eval(&self.marking, frame).and_then(|value| non_negative(what, value));
        let common = common.map_err(|error| blame(net.model(), transition, error))?;
        if servers == 1 && !rule.has_factors || common == 0.0 {
            return Ok(common);
        }
        let product = self.product(rule, transition);
        let degrees = product.total(Measure::Degrees);
        let mean_factor = if rule.has_factors { product.total(Measure::Factors) / degrees } else { 1.0 };
        Ok(common * mean_factor * busy(servers, degrees))
    }
}
