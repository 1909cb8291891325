//! The ancestry of a pass's particles, from which paying paths are drawn backwards.
//!
//! A particle that several have merged into comes from each with the probability of its share of the weight. So a
//! payment drawn by its size, and then traced back link by link, gives a path under the net's own law, given that it
//! pays (backward simulation: Godsill, Doucet and West 2004). Thinning needs no record, since it only scales weights.

use foldhash::HashMap;
use rand::Rng as _;

use crate::error::{Result, bail};
use crate::model::Rng;
use crate::process::uniform;
use crate::stats::Wide;

/// The two sides of a measure that is a ratio. Any other measure has only the first.
pub(in crate::estimators) const ABOVE: usize = 0;
pub(in crate::estimators) const BELOW: usize = 1;

/// Links that are kept before they are first thinned out, and the payments on each side that this leaves.
const FIRST_ROOM: usize = 1 << 20;
const KEPT_PAYMENTS: usize = 1 << 12;

/// A stream that follows from another, which it leaves as it is.
pub(in crate::estimators) fn stream_apart(rng: &Rng) -> Rng {
    Rng::new(!rng.clone().random::<u128>())
}

/// A sojourn, and the firing that ends it.
#[derive(Clone, Copy, Debug)]
pub(in crate::estimators) struct Move {
    /// Where only its mean is known, that will do.
    pub sojourn: f64,
    /// A transition, or one of the constants.
    pub fired: u32,
    /// How long the timer that fired had run. Only a transition with several timers needs it.
    pub age: f32,
    /// Whether this sojourn's length is still open, and `sojourn` is that of the last one that was.
    pub defers: bool,
}

impl Move {
    pub const NOTHING: u32 = u32::MAX - 1;
    /// From the goal of a mean time back to the initial marking.
    pub const RESTART: u32 = u32::MAX;

    pub fn new(sojourn: f64, fired: u32) -> Self {
        Self { sojourn, fired, age: f32::INFINITY, defers: false }
    }

    /// With the age of the timer that fired, if one did.
    pub fn aged(sojourn: f64, fired: u32, age: Option<f64>) -> Self {
        Self { age: age.unwrap_or(f64::INFINITY) as f32, ..Self::new(sojourn, fired) }
    }
}

/// A particle's past: the index of its newest link.
pub(in crate::estimators) type Trail = u32;
const NONE: Trail = Trail::MAX;

#[derive(Clone, Copy)]
struct Link {
    /// At a root there is none, and `step.fired` is a position in the history.
    parent: Trail,
    step: Move,
    /// The link is taken with this probability, and else the other.
    share: f32,
    other: Trail,
}

/// What pays at the end of a trail.
#[derive(Clone, Copy, PartialEq)]
pub(in crate::estimators) enum Payer {
    Marking,
    /// The impulse of a firing that is yet to be drawn, by its rate.
    NextFiring,
    /// The impulse of the trail's last move.
    LastFiring,
}

#[derive(Clone, Copy)]
struct Paid {
    trail: Trail,
    amount: Wide,
    payer: Payer,
    lot: usize,
}

/// A path that has been drawn.
pub(super) struct Drawn {
    /// How many moves of the history came before it.
    pub start: usize,
    pub moves: Vec<Move>,
    pub side: usize,
    /// Its share of that side's payments, with their sign.
    pub stake: f64,
    pub payer: Payer,
}

pub(in crate::estimators) struct Trails {
    /// A plain trajectory from this marking, on which the particles start. It may have no moves.
    pub origin: Vec<i32>,
    pub history: Vec<Move>,
    /// After so many moves the history has forgotten where it was.
    pub memory: usize,
    /// The number of the lot that payments now go to, for [`weigh`](Self::weigh).
    pub lot: usize,
    /// A stream of their own, so that the pass is the same with and without them.
    pub rng: Rng,
    links: Vec<Link>,
    payments: [Vec<Paid>; 2],
    room: usize,
    most_links: usize,
}

impl Trails {
    pub fn new(memory_limit: usize) -> Self {
        let (origin, history, links, payments) = Default::default();
        let most_links = (memory_limit / (4 * size_of::<Link>())).min(1 << 30);
        Self { origin, history, memory: 0, lot: 0, rng: Rng::new(0), links, payments, room: 0, most_links }
    }

    pub fn draw_apart_from(&mut self, rng: &Rng) {
        self.rng = stream_apart(rng);
    }

    /// Forgets the last pass.
    pub fn reset(&mut self, origin: &[i32]) {
        origin.clone_into(&mut self.origin);
        self.history.clear();
        self.links.clear();
        self.payments.iter_mut().for_each(Vec::clear);
        (self.lot, self.room) = (0, FIRST_ROOM.min(self.most_links));
    }

    /// Of a particle that starts after so many moves of the history.
    pub fn root(&mut self, position: usize) -> Trail {
        self.step(NONE, Move::new(0.0, position as u32))
    }

    #[inline]
    pub fn step(&mut self, parent: Trail, step: Move) -> Trail {
        self.links.push(Link { parent, step, share: 1.0, other: NONE });
        self.links.len() as Trail - 1
    }

    /// Merges an older trail into a new one that has this share of their weight.
    #[inline]
    pub fn join(&mut self, new: Trail, share: f64, older: Trail) {
        let link = &mut self.links[new as usize];
        (link.share, link.other) = (share as f32, older);
    }

    #[inline]
    pub fn pay(&mut self, side: usize, trail: Trail, amount: Wide, payer: Payer) {
        if !amount.is_zero() {
            self.payments[side].push(Paid { trail, amount, payer, lot: self.lot });
        }
    }

    /// Multiplies the payments of each lot by its factor.
    pub fn weigh(&mut self, factors: &[Wide]) {
        for payments in &mut self.payments {
            payments.iter_mut().for_each(|paid| paid.amount *= factors[paid.lot]);
            payments.retain(|paid| !paid.amount.is_zero());
        }
    }

    #[inline]
    fn choose(&mut self, trail: Trail) -> Link {
        let mut link = self.links[trail as usize];
        while link.other != NONE && uniform(&mut self.rng) >= f64::from(link.share) {
            link = self.links[link.other as usize];
        }
        link
    }

    /// The sum of the sizes of one side's payments.
    pub(super) fn total(&self, side: usize) -> Wide {
        self.payments[side].iter().map(|paid| paid.amount.abs()).sum()
    }

    /// A systematic sample of so many payments, of one size and with the same sum on average.
    fn sample(&mut self, side: usize, count: usize) -> Vec<Paid> {
        let (size, mut until_next, mut drawn) = (self.total(side) / count as f64, uniform(&mut self.rng), Vec::new());
        for paid in &self.payments[side] {
            until_next -= (paid.amount.abs() / size).to_f64();
            while until_next < 0.0 && drawn.len() < count {
                drawn.push(Paid { amount: if paid.amount < Wide::ZERO { -size } else { size }, ..*paid });
                until_next += 1.0;
            }
        }
        drawn
    }

    /// Where the links have grown too many, keeps one past for each of the living and for a sample of the payments.
    pub fn tidy(&mut self, living: &mut [Trail]) -> Result<()> {
        if self.links.len() + self.payments[ABOVE].len() + self.payments[BELOW].len() <= self.room {
            return Ok(());
        }
        let mut payments = [ABOVE, BELOW].map(|side| self.sample(side, KEPT_PAYMENTS));
        let (mut kept, mut numbers, mut pending) = (Vec::new(), HashMap::default(), Vec::new());
        numbers.insert(NONE, NONE);
        for trail in living.iter_mut().chain(payments.iter_mut().flatten().map(|paid| &mut paid.trail)) {
            while !numbers.contains_key(trail) {
                let link = self.choose(*trail);
                pending.push((std::mem::replace(trail, link.parent), link.step));
            }
            *trail = numbers[trail];
            for (old, step) in pending.drain(..).rev() {
                kept.push(Link { parent: *trail, step, share: 1.0, other: NONE });
                *trail = kept.len() as Trail - 1;
                numbers.insert(old, *trail);
            }
        }
        self.room = self.room.max(2 * (kept.len() + 2 * KEPT_PAYMENTS));
        (self.links, self.payments) = (kept, payments);
        if self.room > self.most_links {
            bail!(Limit, "the paths are too long to be retraced within `memory_limit`; raise it");
        }
        Ok(())
    }

    /// So many paths that were paid, each from the initial marking on.
    pub fn whole_paths(&mut self, count: usize) -> Vec<Vec<Move>> {
        let drawn = if count == 0 { Vec::new() } else { self.draw(&[ABOVE], count, 1) };
        let whole = |path: Drawn| {
            let before = self.history[..path.start].rsplit(|step| step.fired == Move::RESTART).next();
            [before.unwrap_or_default(), &path.moves].concat()
        };
        drawn.into_iter().map(whole).collect()
    }

    /// Up to so many paths for each of the sides, in the order of their starts. Long paths come in smaller numbers.
    pub(super) fn draw(&mut self, sides: &[usize], most: usize, mean_length: usize) -> Vec<Drawn> {
        let (count, mut drawn) = (most.min(self.most_links / mean_length.max(1)).max(1), Vec::new());
        for &side in sides {
            let total = self.total(side);
            for Paid { trail, amount, payer, .. } in self.sample(side, count) {
                let (mut moves, mut link, mut deferred) = (Vec::new(), self.choose(trail), 0.0);
                while link.parent != NONE {
                    if link.step.defers {
                        std::mem::swap(&mut link.step.sojourn, &mut deferred);
                    }
                    moves.push(link.step);
                    link = self.choose(link.parent);
                }
                moves.reverse();
                let (start, stake) = (link.step.fired as usize, (amount / total).to_f64());
                drawn.push(Drawn { start, moves, side, stake, payer });
            }
        }
        drawn.sort_by_key(|path| path.start);
        drawn
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Two particles merge at every step, and the first transition has a quarter of the weight.
    #[test]
    fn paths_are_drawn_by_weight_whether_or_not_the_links_were_thinned_out() {
        const STEPS: usize = 9000;
        // The smaller limit has room for four links a step, where nine are made.
        for memory_limit in [1 << 30, 4 * STEPS * (4 * size_of::<Link>())] {
            let mut trails = Trails::new(memory_limit);
            trails.reset(&[]);
            let mut living = [trails.root(0)];
            for _ in 0..STEPS {
                let older = trails.step(living[0], Move::new(1.0, 0));
                (0..7).for_each(|_| _ = trails.step(living[0], Move::new(1.0, 2)));
                living[0] = trails.step(living[0], Move::new(1.0, 1));
                trails.join(living[0], 0.75, older);
                trails.tidy(&mut living).unwrap();
            }
            assert_eq!(trails.links.len() > 9 * STEPS, memory_limit == 1 << 30);
            trails.pay(ABOVE, living[0], Wide::ONE, Payer::Marking);
            let moves = trails.draw(&[ABOVE], 1, STEPS).remove(0).moves;
            let share = moves.iter().filter(|step| step.fired == 0).count() as f64 / STEPS as f64;
            assert!(moves.len() == STEPS && (share - 0.25).abs() < 0.02, "{} moves, share {share}", moves.len());
        }
    }
}
