//! The score of a path: the derivative of the logarithm of its likelihood (Glynn 1990; Reiman and Weiss 1989).
//!
//! Each firing adds the slope of the logarithm of its rate, hazard or share of a tie. Each sojourn takes away the slope
//! of all the hazard that ran through it. Weighted by what the path goes on to pay, its *stake*, the mean of this is
//! the derivative of the measure. A firing costs what it wakes, however many parameters there are.

use std::collections::BTreeSet;

use super::slopes::{NetSlopes, Slopes};
use super::trails::{ABOVE, Move};
use crate::error::Result;
use crate::model::{Delay, Model, Transition};
use crate::process::{Program, TimerRules};
use crate::structure::reduce::places_read;

/// One number for each side of the measure.
pub(super) type Stake = [f64; 2];

pub(super) struct ScoreTables {
    pub slopes: NetSlopes,
    /// By transition: the rate of one server, or the weight of an immediate one.
    own: Vec<Program>,
    /// The transitions whose rate or law moves, and by transition those of them that its firing may change.
    timed: Vec<u32>,
    wakes: Vec<Wakes>,
    /// By transition: a place without whose tokens it is disabled.
    supplies: Vec<Option<u32>>,
    weighs_ties: bool,
}

#[derive(Default)]
struct Wakes {
    always: Vec<u32>,
    /// Those that can sleep on while their supply is empty, as the index and the bits of each word of a set. Where
    /// many rates read one place, these are most.
    if_supplied: Vec<(usize, u64)>,
}

impl ScoreTables {
    pub fn new(model: &Model, slopes: NetSlopes) -> Self {
        let moves = |&index: &u32| {
            let own = &slopes.transitions[index as usize];
            !own.rate.is_empty() || !own.law.is_empty()
        };
        let timed: Vec<u32> = (0..model.transitions.len() as u32).filter(moves).collect();
        let mut readers = vec![Vec::new(); model.places.len()];
        for &index in &timed {
            let read = places_read(&model.transitions[index as usize].enabling());
            read.into_iter().for_each(|place| readers[place as usize].push(index));
        }
        let supply = |own: &Transition| {
            own.inputs.iter().find(|arc| arc.weight.constant().is_some_and(|weight| weight > 0.0)).map(|arc| arc.place)
        };
        let supplies: Vec<Option<u32>> = model.transitions.iter().map(supply).collect();
        let wakes = (0..).zip(&model.transitions).map(|(index, own)| {
            let arcs = own.inputs.iter().chain(&own.outputs).map(|arc| arc.place);
            let places: BTreeSet<u32> = arcs.chain(own.updates.iter().map(|update| update.0)).collect();
            let restarted = own.resets.iter().copied().chain([index]).filter(moves);
            let woken = places.iter().flat_map(|&place| readers[place as usize].iter().copied()).chain(restarted);
            let mut wakes = Wakes::default();
            for other in woken.collect::<BTreeSet<u32>>() {
                let (word, bit) = (other as usize / 64, 1 << (other % 64));
                match wakes.if_supplied.last_mut() {
                    _ if supplies[other as usize].is_none_or(|place| places.contains(&place)) => {
                        wakes.always.push(other)
                    }
                    Some((last, bits)) if *last == word => *bits |= bit,
                    _ => wakes.if_supplied.push((word, bit)),
                }
            }
            wakes
        });
        let own = model.transitions.iter().map(|own| match &own.delay {
            Delay::Exponential(rate) => Program::new(rate),
            _ => Program::new(&own.weight),
        });
        let weighs_ties = slopes.transitions.iter().any(|own| !own.weight.is_empty());
        Self { own: own.collect(), wakes: wakes.collect(), supplies, timed, weighs_ties, slopes }
    }

    /// Whether some law moves whose timers cannot be told apart without their ages.
    pub fn needs_ages(&self, model: &Model) -> bool {
        self.slopes
            .transitions
            .iter()
            .zip(&model.transitions)
            .any(|(slopes, own)| !slopes.law.is_empty() && own.servers > 1)
    }
}

/// What a transition that moves has run up and not yet been charged.
#[derive(Clone, Default)]
struct Running {
    /// Exponential: by parameter the slope of its rate, and the stake × time up to which that has been charged.
    slopes: Vec<f64>,
    charged: Stake,
    /// General: when each timer started and up to when it has been charged, the oldest first.
    timers: Vec<[f64; 2]>,
}

/// Where a replay stands, apart from its marking.
#[derive(Clone, Default)]
pub(super) struct Position {
    now: f64,
    /// By transition in `timed`, where any law moves.
    timers: Vec<Vec<[f64; 2]>>,
}

pub(super) struct Scorer<'a> {
    tables: &'a ScoreTables,
    rules: TimerRules<'a>,
    /// By parameter: the sum of stake × score so far.
    pub sums: Vec<Stake>,
    running: Vec<Running>,
    /// The transitions whose laws move.
    general: Vec<u32>,
    /// The set of the transitions whose supply has tokens, and those that the latest firing wakes.
    supplied: Vec<u64>,
    woken: Vec<u32>,
    now: f64,
    /// The stake of the latest sojourn, and the sum of stake × time.
    stake: Stake,
    exposure: Stake,
}

#[inline]
fn add(sum: &mut Stake, stake: Stake, score: f64) {
    *sum = [sum[0] + stake[0] * score, sum[1] + stake[1] * score];
}

fn add_slopes(sums: &mut [Stake], slopes: &Slopes, marking: &[i32], stake: Stake, factor: f64) -> Result<()> {
    for (param, slope) in slopes {
        add(&mut sums[*param], stake, factor * slope.eval(marking)?);
    }
    Ok(())
}

impl<'a> Scorer<'a> {
    pub fn new(tables: &'a ScoreTables, rules: TimerRules<'a>) -> Self {
        let slopes = &tables.slopes;
        let running =
            |own: &super::slopes::TransitionSlopes| Running { slopes: vec![0.0; own.rate.len()], ..Running::default() };
        Self {
            tables,
            rules,
            sums: vec![[0.0; 2]; slopes.effects.len()],
            running: slopes.transitions.iter().map(running).collect(),
            general: tables
                .timed
                .iter()
                .copied()
                .filter(|&own| !slopes.transitions[own as usize].law.is_empty())
                .collect(),
            supplied: vec![0; slopes.transitions.len().div_ceil(64)],
            woken: Vec::new(),
            now: 0.0,
            stake: [0.0; 2],
            exposure: [0.0; 2],
        }
    }

    /// Starts a stretch of a path. At the default position all timers are new.
    pub fn begin(&mut self, marking: &[i32], position: &Position) -> Result<()> {
        (self.now, self.stake, self.exposure) = (position.now, [0.0; 2], [0.0; 2]);
        for (number, &index) in self.general.iter().enumerate() {
            let timers = &mut self.running[index as usize].timers;
            timers.clear();
            timers.extend(position.timers.get(number).into_iter().flatten());
        }
        self.tables.timed.iter().try_for_each(|&index| self.wake(index, marking))
    }

    /// Ends it, and returns from where it can be taken up again.
    pub fn end(&mut self) -> Position {
        self.tables.timed.iter().for_each(|&index| self.charge(index));
        let timers = self.general.iter().map(|&index| self.running[index as usize].timers.clone());
        Position { now: self.now, timers: timers.collect() }
    }

    #[inline]
    fn charge(&mut self, index: u32) {
        let (running, slopes) = (&mut self.running[index as usize], &self.tables.slopes.transitions[index as usize]);
        let exposure = [0, 1].map(|side| self.exposure[side] - running.charged[side]);
        for ((param, _), slope) in slopes.rate.iter().zip(&running.slopes) {
            add(&mut self.sums[*param], exposure, -slope);
        }
        running.charged = self.exposure;
        for [started, charged] in &mut running.timers {
            let (from, to) = (std::mem::replace(charged, self.now) - *started, self.now - *started);
            for law in slopes.law.iter().filter(|_| to > from && self.stake != [0.0; 2]) {
                let hazard = law.of_cumulative_hazard(to) - law.of_cumulative_hazard(from);
                add(&mut self.sums[law.param], self.stake, -hazard);
            }
        }
    }

    #[inline]
    fn wake(&mut self, index: u32, marking: &[i32]) -> Result<()> {
        let (running, slopes) = (&mut self.running[index as usize], &self.tables.slopes.transitions[index as usize]);
        let is_supplied = self.tables.supplies[index as usize].is_none_or(|place| marking[place as usize] > 0);
        let (word, bit) = (&mut self.supplied[index as usize / 64], index % 64);
        *word = *word & !(1 << bit) | u64::from(is_supplied) << bit;
        let servers = if is_supplied { self.rules.count(index, marking)? } else { 0 };
        for ((_, slope), own) in slopes.rate.iter().zip(&mut running.slopes) {
            *own = if servers == 0 { 0.0 } else { servers as f64 * slope.eval(marking)? };
        }
        running.charged = self.exposure;
        if !slopes.law.is_empty() {
            running.timers.resize(servers, [self.now; 2]);
        }
        Ok(())
    }

    #[inline]
    pub fn wait(&mut self, sojourn: f64, stake: Stake) {
        if stake != self.stake {
            (0..self.general.len()).for_each(|number| self.charge(self.general[number]));
            self.stake = stake;
        }
        self.now += sojourn;
        add(&mut self.exposure, stake, sojourn);
    }

    /// Scores the firing in the marking before it. `arrive` must follow.
    #[inline]
    pub fn fire(&mut self, step: &Move, marking: &[i32], stake: Stake) -> Result<()> {
        let (tables, fired) = (self.tables, step.fired as usize);
        let slopes = &tables.slopes.transitions[fired];
        if !slopes.rate.is_empty() {
            add_slopes(&mut self.sums, &slopes.rate, marking, stake, tables.own[fired].eval(marking)?.recip())?;
        } else if tables.weighs_ties && step.sojourn == 0.0 {
            let rivals = self.rules.winners(marking, [])?;
            let total: f64 = rivals.iter().map(|rival| rival.rate).sum();
            for rival in if rivals.iter().any(|rival| rival.transition == step.fired) { rivals } else { &[] } {
                let factor = if rival.transition == step.fired { rival.rate.recip() } else { 0.0 } - total.recip();
                let slopes = &tables.slopes.transitions[rival.transition as usize].weight;
                add_slopes(&mut self.sums, slopes, marking, stake, factor)?;
            }
        }
        self.woken.clone_from(&tables.wakes[fired].always);
        for &(word, bits) in &tables.wakes[fired].if_supplied {
            let mut bits = bits & self.supplied[word];
            while bits != 0 {
                self.woken.push(64 * word as u32 + bits.trailing_zeros());
                bits &= bits - 1;
            }
        }
        for number in 0..self.woken.len() {
            let index = self.woken[number];
            self.charge(index);
            let timers = &mut self.running[index as usize].timers;
            if timers.is_empty() {
                continue;
            }
            if index == step.fired {
                let miss = |timer: usize| (self.now - timers[timer][0] - f64::from(step.age)).abs();
                let nearest = (0..timers.len()).min_by(|&a, &b| miss(a).total_cmp(&miss(b))).unwrap_or(0);
                let age = self.now - timers.remove(nearest)[0];
                slopes.law.iter().for_each(|law| add(&mut self.sums[law.param], stake, law.of_ln_hazard(age)));
            }
            timers.truncate(self.rules.most_survivors(step.fired, index, marking)?);
        }
        Ok(())
    }

    #[inline]
    pub fn arrive(&mut self, marking: &[i32]) -> Result<()> {
        (0..self.woken.len()).try_for_each(|number| self.wake(self.woken[number], marking))
    }

    /// Adds how the reward's own rate moves in the marking, or with a transition its impulse, times `weight`.
    #[inline]
    pub fn earn(&mut self, impulse_of: Option<u32>, marking: &[i32], weight: f64) -> Result<()> {
        let slopes = &self.tables.slopes;
        let slopes = impulse_of.map_or(&slopes.reward, |fired| &slopes.transitions[fired as usize].impulse);
        let mut stake = [0.0; 2];
        stake[ABOVE] = weight;
        if weight == 0.0 { Ok(()) } else { add_slopes(&mut self.sums, slopes, marking, stake, 1.0) }
    }
}
