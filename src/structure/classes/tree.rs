//! The transient tree, expanded likeliest first, and the bounds that it gives on a measure.
//!
//! Densities add, so the classes that wait with the same marking and timers are expanded as one. To let them meet,
//! the tree grows in waves: each expands all the classes that are about as likely as the likeliest.

use foldhash::HashMap;

use super::algebra::Algebra;
use super::density::Density;
use super::graph::Hopeless;
use super::grid::Ticks;
use super::markings::{Fate, INITIAL, Markings};
use super::real::Real;
use super::rules::{Rules, State};
use super::succession::{Offspring, Succession};
use super::zone::Clock;
use crate::error::{ErrorKind, Result, bail};
use crate::model::{Payoff, Query};
use crate::process::{Dynamics, Watch};
use crate::stats::Wide;

/// A wave takes the classes within this factor of the likeliest.
const WAVE_SPREAD: f64 = 1024.0;
/// Up to this much work, a few milliseconds, the tree aims at `FINE` even if less is asked.
const FREE_WORK: u64 = 300_000;
const FINE: f64 = 1e-10;
/// The work first given to each of the graphs that prune. They get more as the tree takes more.
const FIRST_PRUNING: u64 = 30_000;
const MOST_BITS: u32 = 1 << 14;

/// What the tree may take.
#[derive(Clone, Copy)]
pub(crate) struct Limits {
    /// Only classes reached by at most so many firings that take time are expanded.
    pub depth: Option<u64>,
    pub classes: u64,
    pub memory: usize,
    /// In the units of `Watch::spend`.
    pub work: u64,
}

/// Shares of the value that half the distance between the bounds, and the part of it due to rounding, may be.
#[derive(Clone, Copy)]
pub(crate) struct Tolerance {
    pub total: f64,
    pub rounding: f64,
}

/// Why the tree stopped growing.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Halt {
    /// The bounds are close enough, or no class is left.
    Solved,
    Depth,
    Work,
    Interrupted,
    /// Another limit was met, for this reason.
    Limit(String),
}

/// A class that waits to be expanded.
pub(super) struct Class {
    pub state: State,
    pub density: Density,
    depth: u64,
    /// `None` while the density has changed since it was weighed.
    mass: Option<Weight>,
}

#[derive(Clone, Copy)]
struct Weight {
    most: Wide,
    rounding: Wide,
    earliest: Ticks,
}

impl Class {
    fn most(&self) -> Wide {
        self.mass.map_or(Wide::ONE, |mass| mass.most)
    }

    fn bytes(&self) -> usize {
        2 * (size_of::<Self>() + self.state.bytes()) + self.density.bytes()
    }
}

pub(crate) struct Tree<'a> {
    pub(super) rules: Rules<'a>,
    pub(super) succession: Succession<'a>,
    pub(super) waiting: Vec<Class>,
    /// Whether the waiting classes and what is earned account for every path.
    pub(super) is_weighed: bool,
    /// What the expanded classes earn by each of the measure's times, and the sum of the sizes of its parts.
    earned: Vec<(Real, Wide)>,
    /// The densities of entering the goal that the current wave has found, by the time that they describe.
    arrivals: Vec<(Clock, Density)>,
    places: HashMap<(State, u64), usize>,
    waiting_bytes: usize,
    hopeless: Hopeless,
    pruning_budget: u64,
    query: &'a Query,
    watch: &'a Watch<'a>,
    bounds: Vec<(Wide, Wide)>,
    classes: u64,
    deepest: u64,
}

impl<'a> Tree<'a> {
    /// The probes of `dynamics` are those of the query's objective, and its model is a plain net.
    pub fn new(
        dynamics: &'a Dynamics,
        query: &'a Query,
        times: &[f64],
        memory: usize,
        watch: &'a Watch<'a>,
    ) -> Result<Self> {
        let mut markings = Markings::new(dynamics.chain(), query.objective().payoff)?;
        markings.prune(dynamics.model(), FIRST_PRUNING, memory / 4, watch)?;
        let mut rules = Rules::new(dynamics, markings, times)?;
        let (least, most) = query.range();
        let mut tree = Self {
            hopeless: Hopeless::find(&mut rules, FIRST_PRUNING, memory / 4, watch)?,
            succession: Succession::new(Algebra::new(Real::DOUBLE, &rules.grid.tick, watch)),
            bounds: vec![(least.into(), most.into()); times.len()],
            rules,
            waiting: Vec::new(),
            is_weighed: false,
            earned: Vec::new(),
            arrivals: Vec::new(),
            places: HashMap::default(),
            waiting_bytes: 0,
            pruning_budget: FIRST_PRUNING,
            query,
            watch,
            classes: 0,
            deepest: 0,
        };
        tree.plant()?;
        Ok(tree)
    }

    /// The best bounds so far at each of the measure's times.
    pub fn bounds(&self) -> &[(Wide, Wide)] {
        &self.bounds
    }

    /// The bounds of what the expanded classes earn by the time of this index.
    pub fn earned(&self, point: usize) -> (Wide, Wide) {
        self.earned[point].0.bounds()
    }

    /// Where the value of a path lies, 0 included. Where that is not certain, it is what the markings met suggest.
    pub fn range(&self) -> (f64, f64) {
        let (known, met) = (self.query.range(), self.rules.markings.range);
        match self.rules.markings.is_complete {
            _ if known.1.is_finite() => known,
            true => met,
            false if met == (0.0, 0.0) => (known.0.max(-1.0), 1.0),
            false => (2.0 * met.0, 2.0 * met.1),
        }
    }

    /// Whether the bounds hold for certain, and do not rest on a guess at the range.
    pub fn is_certain(&self) -> bool {
        self.query.range().1.is_finite() || self.rules.markings.is_complete || self.waiting.is_empty()
    }

    pub fn classes(&self) -> u64 {
        self.classes
    }

    /// The greatest depth of an expanded class.
    pub fn depth(&self) -> u64 {
        self.deepest
    }

    pub fn bits(&self) -> u32 {
        self.succession.algebra.bits
    }

    pub fn work(&self) -> u64 {
        self.succession.algebra.work
    }

    pub fn is_pruned_by_classes(&self) -> bool {
        self.hopeless.is_complete
    }

    /// Begins again from the initial class.
    fn plant(&mut self) -> Result<()> {
        self.earned = vec![(Real::ZERO, Wide::ZERO); self.bounds.len()];
        (self.waiting, self.places, self.waiting_bytes, self.classes, self.deepest) = Default::default();
        let (state, density) = (self.rules.initial()?, Density::certain(&mut self.succession.algebra)?);
        self.admit(state, density, 0, false)
    }

    /// Expands classes until the bounds are close or a limit is met. It can go on after `Depth` and `Work`.
    pub fn grow(&mut self, tolerance: Tolerance, limits: Limits) -> Result<Halt> {
        match self.waves(tolerance, limits) {
            Err(error) if error.kind() == ErrorKind::Interrupted => Ok(Halt::Interrupted),
            Err(error) if error.kind() == ErrorKind::Limit => Ok(Halt::Limit(error.message().into())),
            halt => halt,
        }
    }

    fn waves(&mut self, tolerance: Tolerance, limits: Limits) -> Result<Halt> {
        let mut obstacle = None;
        loop {
            self.weigh(limits.memory)?;
            let asked = if self.work() < FREE_WORK { tolerance.total.min(FINE) } else { tolerance.total }.max(4e-15);
            if self.note_bounds() > tolerance.rounding.min(asked / 4.0) && self.bits() < MOST_BITS {
                self.raise_precision()?;
                obstacle = None;
                continue;
            }
            let (lower, upper) = self.bounds[self.bounds.len() - 1];
            let is_within = |share: f64| upper.is_finite() && upper - lower <= (lower + upper).abs() * share;
            if self.waiting.is_empty() || is_within(asked) {
                return Ok(Halt::Solved);
            }
            let wave = self.next_wave(limits.depth);
            let halt = match obstacle {
                Some(reason) => Halt::Limit(reason),
                None if wave.is_empty() => Halt::Depth,
                None if self.work() >= limits.work => Halt::Work,
                None => {
                    self.prune_further(limits.memory)?;
                    obstacle = self.expand_wave(wave, limits)?;
                    continue;
                }
            };
            return Ok(if is_within(tolerance.total) { Halt::Solved } else { halt });
        }
    }

    fn raise_precision(&mut self) -> Result<()> {
        let mut algebra = Algebra::new((2 * self.bits()).next_power_of_two(), &self.rules.grid.tick, self.watch);
        algebra.work = self.work();
        self.succession = Succession::new(algebra);
        self.plant()
    }

    /// Gives the graphs that prune a steady share of the work, until they are complete.
    fn prune_further(&mut self, memory: usize) -> Result<()> {
        if self.work() > 32 * self.pruning_budget {
            self.pruning_budget *= 4;
            let room = (memory / 4).min(memory.saturating_sub(self.waiting_bytes) / 2);
            if !self.rules.markings.is_complete {
                self.rules.markings.prune(self.rules.model, self.pruning_budget, room, self.watch)?;
            }
            if !self.hopeless.is_complete {
                self.hopeless = Hopeless::find(&mut self.rules, self.pruning_budget, room, self.watch)?;
            }
        }
        Ok(())
    }

    /// Lets one calculation, which holds a few densities at once, use what the tree leaves of the memory.
    fn share_memory(&mut self, memory: usize) {
        let held = self.waiting_bytes + self.hopeless.bytes + self.rules.markings.bytes();
        self.succession.algebra.room = memory.saturating_sub(held + self.succession.algebra.bytes()) / 6;
    }

    /// The places of the classes to expand, the likeliest first.
    fn next_wave(&self, depth: Option<u64>) -> Vec<usize> {
        /// Loops of immediate firings end at any depth once they are this unlikely beside the classes held back.
        const NEGLIGIBLE: f64 = 1e-30;
        let most = |place: usize| self.waiting[place].most();
        let (mut wave, held): (Vec<usize>, Vec<usize>) =
            (0..self.waiting.len()).partition(|&place| depth.is_none_or(|depth| self.waiting[place].depth <= depth));
        let top = |places: &[usize]| places.iter().map(|&place| most(place)).fold(Wide::ZERO, Wide::max);
        let floor = (top(&wave) / WAVE_SPREAD).max(top(&held) * NEGLIGIBLE);
        wave.retain(|&place| most(place) >= floor);
        wave.sort_by(|&a, &b| most(b).partial_cmp(&most(a)).unwrap_or(std::cmp::Ordering::Equal));
        wave
    }

    /// Returns the limit that stopped it, if one did. Every class is then either expanded or still waiting.
    fn expand_wave(&mut self, wave: Vec<usize>, limits: Limits) -> Result<Option<String>> {
        // The bounds are noted only between waves, so one wave may not take much more than all before it.
        let quota = (2 * self.work() + FREE_WORK).min(limits.work);
        let mut all: Vec<Option<Class>> = std::mem::take(&mut self.waiting).into_iter().map(Some).collect();
        let chosen: Vec<Class> = wave.into_iter().filter_map(|place| all[place].take()).collect();
        self.waiting = all.into_iter().flatten().collect();
        let by_depth = limits.depth.is_some();
        let key = |class: &Class| (class.state.clone(), if by_depth { class.depth } else { 0 });
        self.places = self.waiting.iter().map(key).zip(0..).collect();
        self.is_weighed = false;
        let mut obstacle = None;
        for class in chosen {
            if obstacle.is_some() || self.work() > quota {
                self.waiting.push(class);
                continue;
            }
            match self.offspring(&class, limits) {
                Ok(offspring) => self.record(&class, offspring, by_depth)?,
                Err(error) => {
                    self.waiting.push(class);
                    if error.kind() != ErrorKind::Limit {
                        return Err(error);
                    }
                    obstacle = Some(error.message().to_owned());
                }
            }
        }
        Ok(obstacle)
    }

    fn offspring(&mut self, class: &Class, limits: Limits) -> Result<Offspring> {
        if self.classes >= limits.classes {
            bail!(Limit, "the tree has reached `max_classes`, which is {}", limits.classes);
        }
        // Half the memory stays free, so that the classes can still be weighed.
        self.share_memory(limits.memory / 2);
        self.succession.algebra.require_room(1)?;
        let is_measured = self.query.objective().payoff == Payoff::RateAtHorizon
            && self.rules.markings.value(class.state.marking) != 0.0;
        self.succession.expand(&mut self.rules, &self.hopeless, (&class.state, &class.density), is_measured)
    }

    fn record(&mut self, class: &Class, offspring: Offspring, by_depth: bool) -> Result<()> {
        self.waiting_bytes -= class.bytes();
        self.deepest = self.deepest.max(class.depth);
        let value = self.rules.markings.value(class.state.marking);
        for (point, presence) in offspring.presence.iter().enumerate().filter(|(_, p)| !p.bounds().1.is_zero()) {
            if !value.is_finite() {
                bail!(Model, "the measured expression became infinite or not a number");
            }
            self.earn(point, &(presence * &Real::exactly(value)));
        }
        let depth = class.depth + u64::from(offspring.takes_time);
        offspring.successors.into_iter().try_for_each(|(state, density)| self.admit(state, density, depth, by_depth))
    }

    fn earn(&mut self, point: usize, amount: &Real) {
        let (sum, gross) = &mut self.earned[point];
        (*sum, *gross) = (&*sum + amount, *gross + amount.middle().abs());
    }

    fn admit(&mut self, state: State, density: Density, depth: u64, by_depth: bool) -> Result<()> {
        match self.rules.markings.fate(state.marking) {
            Fate::Timelock => return Err(self.rules.markings.timelock(state.marking, self.rules.model)),
            // The initial marking is not tested for the taboo, until a firing leads back to it.
            Fate::Lost if state.marking != INITIAL => {}
            Fate::Open | Fate::Lost => self.wait(state, density, depth, by_depth),
            Fate::Goal => {
                self.classes += 1;
                match self.arrivals.last_mut().filter(|(now, _)| *now == state.now) {
                    Some((_, known)) => known.absorb(density, |_| true, &self.succession.algebra),
                    None => self.arrivals.push((state.now, density)),
                }
            }
        }
        Ok(())
    }

    fn wait(&mut self, state: State, density: Density, depth: u64, by_depth: bool) {
        let is_hopeful = self.hopeless.test(&state);
        if !density.pieces().iter().any(|piece| is_hopeful(&piece.zone)) {
            return;
        }
        let place = *self.places.entry((state, if by_depth { depth } else { 0 })).or_insert_with_key(|(state, _)| {
            let class = Class { state: state.clone(), density: Density::default(), depth, mass: None };
            self.classes += 1;
            self.waiting_bytes += class.bytes();
            self.waiting.push(class);
            self.waiting.len() - 1
        });
        let class = &mut self.waiting[place];
        self.waiting_bytes -= class.density.bytes();
        class.density.absorb(density, is_hopeful, &self.succession.algebra);
        self.waiting_bytes += class.density.bytes();
        (class.depth, class.mass) = (class.depth.max(depth), None);
    }

    /// Integrates what the last wave has left.
    fn weigh(&mut self, memory: usize) -> Result<()> {
        self.is_weighed = false;
        self.share_memory(memory);
        for (now, density) in std::mem::take(&mut self.arrivals) {
            for point in 0..self.earned.len() {
                let (algebra, time) = (&mut self.succession.algebra, Clock::at(self.rules.times[point]));
                let mass = density.ordered(&[(now, time)], algebra)?.mass(algebra)?;
                self.earn(point, &mass);
            }
        }
        let algebra = &mut self.succession.algebra;
        algebra.spend(4 * self.waiting.len() + self.earned.len())?;
        for class in self.waiting.iter_mut().filter(|class| class.mass.is_none()) {
            let mass = class.density.mass(algebra)?;
            let earliest = class.density.pieces().iter().map(|piece| piece.zone.earliest(class.state.now)).min();
            class.mass =
                Some(Weight { most: mass.bounds().1, rounding: mass.radius(), earliest: earliest.unwrap_or(0) });
        }
        self.is_weighed = true;
        Ok(())
    }

    /// Returns the greatest share of any bound that is due to rounding.
    fn note_bounds(&mut self) -> f64 {
        /// Covers the rounding in the sum of the waiting classes.
        const OUTWARDS: f64 = 1.0 + 1e-8;
        let mut entering = vec![(Wide::ZERO, Wide::ZERO); self.bounds.len()];
        for mass in self.waiting.iter().filter_map(|class| class.mass) {
            let point = self.rules.times.partition_point(|&time| time < mass.earliest).min(entering.len() - 1);
            entering[point] = (entering[point].0 + mass.most, entering[point].1 + mass.rounding);
        }
        let ((least, most), is_certain) = (self.range(), self.is_certain());
        let (floor, ceiling) = self.query.range();
        let (mut left, mut left_rounding, mut worst) = (Wide::ZERO, Wide::ZERO, 0.0f64);
        for (((earned, gross), bounds), entering) in self.earned.iter().zip(&mut self.bounds).zip(entering) {
            (left, left_rounding) = (left + entering.0 * OUTWARDS, left_rounding + entering.1);
            let (lower, upper) = earned.bounds();
            let (lower, upper) = (lower + left * least, upper + left * most);
            let known = if is_certain && ceiling.is_finite() { *bounds } else { (floor.into(), ceiling.into()) };
            *bounds = (lower.max(known.0), upper.min(known.1));
            let rounding = earned.radius() + left_rounding * (most - least);
            worst = worst.max((rounding / (*gross + left * (most - least))).to_f64());
        }
        worst
    }
}
