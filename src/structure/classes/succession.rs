//! The succession of classes with densities.

use std::borrow::Cow;

use foldhash::HashMap;

use super::algebra::Algebra;
use super::density::{Density, Stretch};
use super::graph::{Hopeless, zone_of_ending};
use super::grid::{LATEST, NEVER};
use super::polynomial::{Factor, Polynomial};
use super::real::Real;
use super::rules::{Ending, Race, Rules, State};
use super::zone::Clock;
use crate::error::{Result, bail};

/// What a class leads to.
#[derive(Default)]
pub(super) struct Offspring {
    pub takes_time: bool,
    /// The mass of each density is the probability of the class and the firing together, by the horizon.
    pub successors: Vec<(State, Density)>,
    /// Where asked for: the probability of being in the class at each of the measure's times.
    pub presence: Vec<Real>,
}

/// The calculations of one precision.
pub(super) struct Succession<'a> {
    pub algebra: Algebra<'a>,
    /// By the number of the law.
    laws: HashMap<usize, Vec<Stretch>>,
}

impl<'a> Succession<'a> {
    pub fn new(algebra: Algebra<'a>) -> Self {
        Self { algebra, laws: HashMap::default() }
    }

    pub fn expand(
        &mut self,
        rules: &mut Rules,
        hopeless: &Hopeless,
        (state, density): (&State, &Density),
        wants_presence: bool,
    ) -> Result<Offspring> {
        let zones = || density.pieces().iter().map(|piece| &piece.zone);
        if zones().any(|zone| zone.earliest(state.now) > LATEST) {
            bail!(Limit, "the classes lie too late for their times to be exact");
        }
        let race = rules.race(state, |rules, race, ending| {
            zones().any(|zone| zone_of_ending(rules, state, zone, race, ending).is_some())
        })?;
        self.algebra.spend(rules.cost(&race))?;
        let mut offspring = Offspring { takes_time: race.takes_time, ..Offspring::default() };
        if race.endings.is_empty() && !wants_presence {
            return Ok(offspring);
        }
        let mut joint = Cow::Borrowed(density);
        for &law in &race.started {
            if !self.laws.contains_key(&law) {
                self.laws.insert(law, rules.laws[law].stretches(&mut self.algebra)?);
            }
            joint = Cow::Owned(joint.extended(state.now, &self.laws[&law], &mut self.algebra)?);
        }
        if wants_presence && race.takes_time {
            let presence = rules.times.iter().map(|&time| self.presence(state, &joint, &race, Clock::at(time)));
            offspring.presence = presence.collect::<Result<_>>()?;
        }
        for ending in &race.endings {
            let conditioned = self.conditioned(state, &joint, &race, ending)?;
            self.fire(conditioned, ending, hopeless, &mut offspring.successors)?;
        }
        Ok(offspring)
    }

    /// The probability that the class is entered by this time and left after it.
    fn presence(&mut self, state: &State, joint: &Density, race: &Race, time: Clock) -> Result<Real> {
        if race.rivals.contains(&time) {
            return Ok(Real::ZERO);
        }
        let order: Vec<_> = race.rivals.iter().map(|&rival| (time, rival)).chain([(state.now, time)]).collect();
        let mut present = joint.ordered(&order, &mut self.algebra)?;
        present.tilt(self.algebra.rate(-&race.rate), state.now, time, &mut self.algebra)?;
        present.mass(&mut self.algebra)
    }

    /// The part of the density in which the race ends so, with the chance that no exponential timer is sooner.
    fn conditioned(&mut self, state: &State, joint: &Density, race: &Race, ending: &Ending) -> Result<Density> {
        let algebra = &mut self.algebra;
        let mut conditioned = if ending.is_exponential {
            let mut function = Polynomial::zero(1);
            function.add_term(&[Factor::default()], algebra.one());
            let at_any_time = joint.extended(state.now, &[Stretch { from: 0, to: NEVER, function }], algebra)?;
            at_any_time.ordered(&ending.order, algebra)?
        } else {
            joint.ordered(&ending.order, algebra)?
        };
        conditioned.tilt(algebra.rate(-&race.rate), state.now, ending.at, algebra)?;
        Ok(conditioned)
    }

    fn fire(
        &mut self,
        mut density: Density,
        ending: &Ending,
        hopeless: &Hopeless,
        successors: &mut Vec<(State, Density)>,
    ) -> Result<()> {
        let algebra = &mut self.algebra;
        let mut firings: Vec<_> = ending.firings.iter().collect();
        firings.retain(|firing| {
            let is_hopeful = hopeless.test(&firing.next);
            density.pieces().iter().any(|piece| is_hopeful(&piece.zone.projected(&firing.kept)))
        });
        if firings.is_empty() {
            return Ok(());
        }
        // What no firing needs is integrated out once for all of them.
        let mut needed: Vec<usize> = firings.iter().flat_map(|firing| &firing.kept).map(|kept| kept.variable).collect();
        needed.sort_unstable();
        needed.dedup();
        density = density.marginal(&needed.iter().copied().map(Clock::of).collect::<Vec<_>>(), algebra)?;
        for (index, firing) in firings.iter().enumerate() {
            let renumbered =
                |kept: &Clock| Clock { variable: needed.partition_point(|&v| v <= kept.variable), ..*kept };
            let whole = if index + 1 == firings.len() { std::mem::take(&mut density) } else { density.clone() };
            let mut next = whole.marginal(&firing.kept.iter().map(renumbered).collect::<Vec<_>>(), algebra)?;
            if !firing.weight.is_one() {
                next.scale(&algebra.number(&firing.weight));
            }
            algebra.room = algebra.room.saturating_sub(next.bytes());
            successors.push((firing.next.clone(), next));
        }
        Ok(())
    }
}
