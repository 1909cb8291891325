//! Long-run values of closed queueing networks, without their markings.
//!
//! Where every transition moves one token from one place to another at a rate that depends only on the first, a
//! marking's probability is a product of one factor per place (Gordon and Newell). The places that a reward does not
//! read are summed out by convolution (Buzen). Nothing is subtracted.

use std::collections::BTreeSet;

use crate::error::Result;
use crate::model::{BinaryOp, Delay, Model, Reward, Term};
use crate::process::{Program, Watch};
use crate::stats::Wide;

const MOST_PLACES: usize = 400;
/// Steps of the convolutions, and markings of the places that are read.
const MOST_STEPS: f64 = 1e8;
const MOST_READINGS: f64 = 4e6;

pub(crate) struct QueueingNetwork {
    /// Places among which a fixed number of tokens circulates.
    rings: Vec<Ring>,
    /// By place.
    servers: Vec<u32>,
    /// The mean number of busy servers, up to a factor per ring.
    demands: Vec<Wide>,
    /// By transition: its source and its rate.
    moves: Vec<(u32, f64)>,
}

struct Ring {
    places: Vec<usize>,
    tokens: usize,
}

impl QueueingNetwork {
    /// `None` where the net is not one, or where some token cannot come back to where it was.
    pub fn of(model: &Model) -> Option<Self> {
        let count = model.places.len();
        if count > MOST_PLACES || model.is_coloured() {
            return None;
        }
        let (mut rates, mut servers, mut moves) = (vec![vec![0.0; count]; count], vec![None; count], Vec::new());
        for transition in &model.transitions {
            let ([from], [to], Delay::Exponential(rate)) =
                (&transition.inputs[..], &transition.outputs[..], &transition.delay)
            else {
                return None;
            };
            let is_free =
                [&from.weight, &to.weight, &transition.guard, &transition.room].iter().all(|term| **term == Term::TRUE);
            let shared_servers = *servers[from.place as usize].get_or_insert(transition.servers);
            if !is_free || !transition.updates.is_empty() || shared_servers != transition.servers {
                return None;
            }
            rates[from.place as usize][to.place as usize] += rate.constant()?;
            moves.push((from.place, rate.constant()?));
        }
        let (mut rings, mut demands, mut placed) = (Vec::new(), vec![Wide::ZERO; count], vec![false; count]);
        while let Some(first) = placed.iter().position(|placed| !placed) {
            let places = reached(first, count, |from, to| rates[from][to] > 0.0);
            if places != reached(first, count, |from, to| rates[to][from] > 0.0) {
                return None;
            }
            for (&place, demand) in places.iter().zip(balance(&places, &rates)) {
                (demands[place], placed[place]) = (demand, true);
            }
            rings.push(Ring { tokens: places.iter().map(|&place| model.places[place].initial as usize).sum(), places });
        }
        Some(Self { rings, servers: servers.into_iter().map(|servers| servers.unwrap_or(1)).collect(), demands, moves })
    }

    pub fn markings(&self) -> f64 {
        self.rings.iter().map(|ring| arrangements(ring.tokens, ring.places.len() - 1)).product()
    }

    /// The long-run mean of the reward and of its size, or `None` where that is too much work.
    pub fn steady(&self, reward: &Reward, watch: &Watch) -> Result<Option<(Wide, Wide)>> {
        let paid = reward.impulses.iter().fold(reward.rate.clone(), |sum, (transition, amount)| {
            let (source, rate) = self.moves[*transition as usize];
            let busy = Term::Place(source).binary(BinaryOp::Min, Term::Constant(self.servers[source as usize].into()));
            let flow = busy.binary(BinaryOp::Multiply, Term::Constant(rate));
            let paid = Term::choose(flow.clone(), flow.binary(BinaryOp::Multiply, amount.clone()), Term::FALSE);
            sum.binary(BinaryOp::Add, paid)
        });
        let mut read = BTreeSet::new();
        paid.visit(&mut |term| {
            if let Term::Place(place) = term {
                read.insert(*place as usize);
            }
        });
        let parts = |ring: &Ring| ring.places.iter().partition::<Vec<usize>, _>(|place| read.contains(place));
        let rings: Vec<_> = self
            .rings
            .iter()
            .map(|ring| (ring.tokens, parts(ring)))
            .filter(|(_, (read, _))| !read.is_empty())
            .collect();
        let steps: f64 =
            rings.iter().map(|(tokens, (_, rest))| rest.len() as f64 * (*tokens as f64).powi(2) / 2.0).sum();
        let readings: f64 = rings.iter().map(|(tokens, (read, _))| arrangements(*tokens, read.len())).product();
        if steps > MOST_STEPS || readings > MOST_READINGS || paid.contains(|term| matches!(term, Term::Callback(_))) {
            return Ok(None);
        }
        let mut tables = Vec::new();
        for (tokens, (read, rest)) in rings {
            let factors = read.iter().map(|&place| self.factors(place, tokens)).collect();
            tables.push(RingTable { rest: self.convolve(&rest, tokens, watch)?, factors, read, tokens });
        }
        average(&Program::new(&paid), &tables, self.demands.len(), watch).map(Some)
    }

    /// The place's factor for each number of tokens.
    fn factors(&self, place: usize, tokens: usize) -> Vec<Wide> {
        let next = |factor: &mut Wide, count: usize| {
            Some(std::mem::replace(
                factor,
                *factor * self.demands[place] / (count as f64).min(self.servers[place].into()),
            ))
        };
        (1..=tokens + 1).scan(Wide::ONE, next).collect()
    }

    /// For each number of tokens, the sum of the products over all ways to put them in these places.
    fn convolve(&self, places: &[usize], tokens: usize, watch: &Watch) -> Result<Vec<Wide>> {
        let mut sums: Vec<Wide> = (0..=tokens).map(|count| f64::from(count == 0).into()).collect();
        for &place in places {
            let factors = self.factors(place, tokens);
            for count in (0..=tokens).rev() {
                watch.spend(1 + count as u64 / 4)?;
                sums[count] = (0..=count).map(|own| factors[own] * sums[count - own]).sum();
            }
        }
        Ok(sums)
    }
}

/// The ways to put at most `tokens` in so many places.
fn arrangements(tokens: usize, places: usize) -> f64 {
    (1..=places).map(|index| (tokens + index) as f64 / index as f64).product()
}

fn reached(first: usize, count: usize, leads: impl Fn(usize, usize) -> bool) -> Vec<usize> {
    let (mut found, mut pending) = (BTreeSet::from([first]), vec![first]);
    while let Some(from) = pending.pop() {
        pending.extend((0..count).filter(|&to| leads(from, to) && found.insert(to)));
    }
    found.into_iter().collect()
}

/// Where a single token spends its time, up to a factor, by the elimination of Grassmann, Taksar and Heyman.
fn balance(places: &[usize], rates: &[Vec<f64>]) -> Vec<Wide> {
    let mut rates: Vec<Vec<Wide>> =
        places.iter().map(|&from| places.iter().map(|&to| rates[from][to].into()).collect()).collect();
    for last in (1..places.len()).rev() {
        let (before, onward) = rates.split_at_mut(last);
        let leaving: Wide = onward[0][..last].iter().copied().sum();
        for row in before.iter_mut().filter(|row| !row[last].is_zero()) {
            let share = row[last] / leaving;
            row[last] = share;
            row[..last].iter_mut().zip(&onward[0]).for_each(|(rate, &next)| *rate += share * next);
        }
    }
    let mut times = vec![Wide::ONE];
    for place in 1..places.len() {
        times.push(times.iter().zip(&rates).map(|(&time, row)| time * row[place]).sum());
    }
    times
}

/// A ring as far as a reward sees it.
struct RingTable {
    read: Vec<usize>,
    factors: Vec<Vec<Wide>>,
    /// The convolution of the other places.
    rest: Vec<Wide>,
    tokens: usize,
}

impl RingTable {
    fn used(&self, marking: &[i32]) -> usize {
        self.read.iter().map(|&place| marking[place] as usize).sum()
    }

    fn weight(&self, marking: &[i32]) -> Wide {
        let own = self.read.iter().zip(&self.factors).map(|(&place, factors)| factors[marking[place] as usize]);
        own.fold(self.rest[self.tokens - self.used(marking)], |product, factor| product * factor)
    }

    /// Moves on to the next arrangement, like an odometer. Returns false when it is back at the first.
    fn advance(&self, marking: &mut [i32]) -> bool {
        self.read.iter().any(|&place| {
            marking[place] = if self.used(marking) < self.tokens { marking[place] + 1 } else { 0 };
            marking[place] > 0
        })
    }
}

fn average(reward: &Program, rings: &[RingTable], places: usize, watch: &Watch) -> Result<(Wide, Wide)> {
    let (mut marking, mut total, mut sum, mut size) = (vec![0; places], Wide::ZERO, Wide::ZERO, Wide::ZERO);
    loop {
        watch.spend(2)?;
        let weight = rings.iter().fold(Wide::ONE, |product, ring| product * ring.weight(&marking));
        if !weight.is_zero() {
            let earned = weight * reward.eval(&marking)?;
            (total, sum, size) = (total + weight, sum + earned, size + earned.abs());
        }
        if !rings.iter().any(|ring| ring.advance(&mut marking)) {
            return Ok((sum / total, size / total));
        }
    }
}
