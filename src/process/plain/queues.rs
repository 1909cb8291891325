//! The tokens of ordered places as individuals, each with the timers that belong to it.

use std::collections::VecDeque;

use super::rule::token_count;
use crate::error::{Result, bail};
use crate::model::{Model, Order, Rng, Transition, UNLIMITED_SERVERS, WeightedArc, limits};
use crate::process::queues::{Queues, Serial, Token};
use crate::process::{Program, uniform};

/// What a transition does to one ordered place.
struct Touch {
    queue: usize,
    taken: Option<Program>,
    given: Option<Program>,
}

/// What each timer of a transition holds in one ordered place.
struct Claim {
    queue: usize,
    /// One where the arc's weight varies.
    tokens: usize,
    /// Whether every token gets a timer, so that those without one are the newest, and take turns in any order.
    is_total: bool,
}

pub(super) struct QueueRules {
    /// By queue.
    places: Vec<(usize, Order)>,
    /// By transition.
    touches: Vec<Vec<Touch>>,
    /// By slot.
    claims: Vec<Vec<Claim>>,
}

/// The position of the token whose turn it is, among so many.
fn turn(order: Order, count: usize, rng: &mut Rng) -> usize {
    match order {
        Order::Fifo => 0,
        Order::Lifo => count - 1,
        Order::Random => ((uniform(rng) * count as f64) as usize).min(count - 1),
    }
}

impl QueueRules {
    /// `general` lists the transitions with timers by their slots. `None` for a net without order.
    pub fn new(model: &Model, general: &[u32]) -> Option<Self> {
        let places: Vec<_> = (0..).zip(&model.places).filter_map(|(index, own)| Some((index, own.order?))).collect();
        places.first()?;
        let queue_of = |place: u32| places.binary_search_by_key(&(place as usize), |own| own.0).ok();
        let touches = |own: &Transition| {
            let touched = own.inputs.iter().chain(&own.outputs).map(|arc| arc.place);
            let mut queues: Vec<_> = touched.chain(own.updates.iter().map(|set| set.0)).filter_map(queue_of).collect();
            queues.sort_unstable();
            queues.dedup();
            let weight = |arcs: &[WeightedArc], queue: usize| {
                arcs.iter().find(|arc| arc.place as usize == places[queue].0).map(|arc| Program::new(&arc.weight))
            };
            let touch = |queue| Touch { queue, taken: weight(&own.inputs, queue), given: weight(&own.outputs, queue) };
            queues.into_iter().map(touch).collect()
        };
        let claims = |&index: &u32| {
            let own = &model.transitions[index as usize];
            let claim = |arc: &WeightedArc| {
                let (queue, weight) = (queue_of(arc.place)?, arc.weight.constant());
                let is_total = own.servers == UNLIMITED_SERVERS && own.inputs.len() == 1 && weight == Some(1.0);
                Some(Claim { queue, tokens: weight.unwrap_or(1.0) as usize, is_total })
            };
            own.inputs.iter().filter_map(claim).collect()
        };
        let (touches, claims) = (model.transitions.iter().map(touches).collect(), general.iter().map(claims).collect());
        Some(Self { places, touches, claims })
    }

    /// Gives a timer that has just started the tokens whose turn it is, among those that its transition has not claimed.
    /// `running` counts the transition's other timers.
    pub fn claim(&self, queues: &mut Queues, timer: Serial, running: usize, rng: &mut Rng) {
        for claim in &self.claims[timer.0] {
            let is_free = |token: &&mut Token| token.iter().all(|own| own.0 != timer.0);
            for _ in 0..claim.tokens {
                let tokens = &mut queues[claim.queue];
                let token = match self.places[claim.queue].1 {
                    _ if claim.is_total => tokens.iter_mut().skip(running).find(is_free),
                    Order::Fifo => tokens.iter_mut().find(is_free),
                    Order::Lifo => tokens.iter_mut().rfind(is_free),
                    Order::Random => match tokens.iter_mut().filter(is_free).count() {
                        0 => None,
                        count => tokens.iter_mut().filter(is_free).nth(turn(Order::Random, count, rng)),
                    },
                };
                token.into_iter().for_each(|token| token.push(timer));
            }
        }
    }

    /// Changes the serial numbers of a slot's timers on their tokens, and takes off those that get none.
    pub fn renumber(&self, queues: &mut Queues, slot: usize, serial: impl Fn(u64) -> Option<u64>) {
        for claim in &self.claims[slot] {
            for token in &mut queues[claim.queue] {
                token.retain(|own| own.0 != slot || serial(own.1).map(|new| own.1 = new).is_some());
            }
        }
    }

    /// Frees the tokens of a timer that has ended, of which one has just left.
    fn release(&self, queues: &mut Queues, (slot, serial): Serial) {
        if !matches!(self.claims[slot][..], [Claim { tokens: 1, .. }]) {
            self.renumber(queues, slot, |own| (own != serial).then_some(own));
        }
    }

    /// Takes a token away, and ends its timers by `end`.
    fn remove(
        &self,
        queues: &mut Queues,
        end: &mut impl FnMut(Serial),
        (queue, position): (usize, usize),
        spared: Option<Serial>,
    ) {
        for timer in queues[queue].remove(position).into_iter().flatten().filter(|&timer| Some(timer) != spared) {
            end(timer);
            self.release(queues, timer);
        }
    }

    /// Does what a firing's arcs do, in the marking before it. A timer that has `expired` takes its own tokens first.
    pub fn move_tokens(
        &self,
        (queues, end): (&mut Queues, &mut impl FnMut(Serial)),
        (transition, expired): (u32, Option<Serial>),
        marking: &[i32],
        rng: &mut Rng,
    ) -> Result<()> {
        let count = |weight: &Option<Program>| -> Result<usize> {
            weight.as_ref().map_or(Ok(0), |weight| Ok(token_count(weight.eval(marking)?)? as usize))
        };
        let mut has_own = false;
        for Touch { queue, taken, given } in &self.touches[transition as usize] {
            for _ in 0..count(taken)? {
                let tokens = &queues[*queue];
                let own = expired.and_then(|timer| tokens.iter().position(|token| token.contains(&timer)));
                has_own |= own.is_some();
                let position = own.unwrap_or_else(|| turn(self.places[*queue].1, tokens.len(), rng));
                self.remove(queues, end, (*queue, position), expired);
            }
            let length = queues[*queue].len() + count(given)?;
            fill(&mut queues[*queue], length)?;
        }
        match expired {
            Some(timer) if has_own => self.release(queues, timer),
            Some((slot, serial)) => self.renumber(queues, slot, |own| (own != serial).then_some(own)),
            None => {}
        }
        Ok(())
    }

    /// Makes the queues as long as the marking says: those that a transition has set, or else all.
    pub fn follow(
        &self,
        (queues, end): (&mut Queues, &mut impl FnMut(Serial)),
        transition: Option<u32>,
        marking: &[i32],
        rng: &mut Rng,
    ) -> Result<()> {
        queues.resize_with(self.places.len(), VecDeque::new);
        let mut follow = |queue: usize| {
            let (place, order) = self.places[queue];
            while queues[queue].len() > marking[place] as usize {
                self.remove(queues, end, (queue, turn(order, queues[queue].len(), rng)), None);
            }
            fill(&mut queues[queue], marking[place] as usize)
        };
        match transition {
            Some(transition) => self.touches[transition as usize].iter().try_for_each(|touch| follow(touch.queue)),
            None => (0..self.places.len()).try_for_each(follow),
        }
    }
}

fn fill(tokens: &mut VecDeque<Token>, length: usize) -> Result<()> {
    if length > limits::TIMERS {
        bail!(Limit, "a place with an order would hold {length} tokens, past the limit of {}", limits::TIMERS);
    }
    tokens.resize(length, Token::new());
    Ok(())
}
