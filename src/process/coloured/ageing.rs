//! The timers of a coloured net, in states with ages. Each firing looks at all bindings that have timers.

use std::hash::{BuildHasher, Hasher};

use foldhash::quality::FixedState;

use super::bindings::Bindings;
use super::ranking::Measure;
use super::rule::{Rule, Timing, busy};
use super::timers::check_timers;
use super::{ColouredChain, ColouredNet};
use crate::error::Result;
use crate::model::Rng;
use crate::process::ageing::{Aged, Laws, Timekeeper, Timer};
use crate::process::plain::{blame, non_negative};
use crate::process::ties::Tie;
use crate::process::{Chain, Choice, Choices, uniform};

pub(in crate::process) struct ColouredTimekeeper<'a> {
    net: &'a ColouredNet,
    chain: ColouredChain<'a>,
    review: Review<'a>,
    tie: Tie,
    choices: Choices,
    next: Vec<i32>,
}

/// A binding with the timers that it may run and does run. Timers without bindings all have one post.
struct Post {
    owner: u64,
    binding: u32,
    degree: usize,
    running: usize,
}

/// Brings timers in line with the bindings of a marking.
struct Review<'a> {
    net: &'a ColouredNet,
    /// Of one transition, by owner.
    posts: Vec<Post>,
    frame: Vec<f64>,
}

impl Review<'_> {
    fn rule(&self, transition: u32) -> &Rule {
        &self.net.rules[transition as usize]
    }

    /// Writes the variables of a binding to the frame.
    fn seat(&mut self, bindings: &Bindings, transition: u32, binding: u32) {
        let rule = &self.net.rules[transition as usize];
        if binding != Timer::UNBOUND {
            bindings.seat(self.net, rule, &bindings.product(rule, transition).nth(binding as usize), &mut self.frame);
        }
    }

    /// Without a `starter`, timers only stop.
    fn all(
        &mut self,
        state: &mut Aged,
        bindings: &mut Bindings,
        mut starter: Option<(&mut Laws, &mut Rng)>,
    ) -> Result<()> {
        let net = self.net;
        for &transition in net.pooled.iter().chain(&net.bound) {
            let blamed = |error| blame(net.model(), transition, error);
            self.posts.clear();
            let is_enabled = bindings.enable(net, transition, &mut self.frame)?;
            let servers = if is_enabled { self.list_posts(bindings, transition).map_err(blamed)? } else { 0 };
            self.stop_timers(state, transition);
            if let Some((laws, rng)) = starter.as_mut().filter(|_| is_enabled) {
                self.start_timers(state, bindings, (transition, servers), laws, rng).map_err(blamed)?;
            }
        }
        Ok(())
    }

    /// Returns the busy servers.
    fn list_posts(&mut self, bindings: &Bindings, transition: u32) -> Result<usize> {
        let rule = &self.net.rules[transition as usize];
        let product = bindings.product(rule, transition);
        let servers = busy(rule.servers, product.total(Measure::Degrees)) as usize;
        check_timers(servers)?;
        if rule.timing == Timing::Pooled {
            self.posts.push(Post { owner: 0, binding: Timer::UNBOUND, degree: servers, running: 0 });
            return Ok(servers);
        }
        check_timers(product.count())?;
        for binding in 0..product.count() as u32 {
            self.seat(bindings, transition, binding);
            let (fields, mut hasher) = (&self.frame[..rule.width], FixedState::default().build_hasher());
            fields.iter().for_each(|field| hasher.write_u64(field.to_bits()));
            let degree = bindings.degree(self.net, transition, fields) as usize;
            self.posts.push(Post { owner: hasher.finish(), binding, degree, running: 0 });
        }
        self.posts.sort_unstable_by_key(|post| post.owner);
        Ok(servers)
    }

    /// Each post keeps its oldest timers.
    fn stop_timers(&mut self, state: &mut Aged, transition: u32) {
        let (span, first_paused) = (state.span_of(transition), state.paused.len());
        let mut index = span.start;
        for _ in span {
            let found = self.posts.binary_search_by_key(&state.timers[index].owner, |post| post.owner);
            match found.ok().map(|post| &mut self.posts[post]).filter(|post| post.running < post.degree) {
                Some(post) => {
                    state.timers[index].binding = post.binding;
                    (post.running, index) = (post.running + 1, index + 1);
                }
                None => state.stop(index..index + 1, self.net.model().transitions[transition as usize].resume),
            }
        }
        state.paused[first_paused..].reverse();
    }

    /// An idle server takes up a paused timer, or else a binding in proportion to the part of its degree not served.
    fn start_timers(
        &mut self,
        state: &mut Aged,
        bindings: &Bindings,
        (transition, servers): (u32, usize),
        laws: &mut Laws,
        rng: &mut Rng,
    ) -> Result<()> {
        let span = state.span_of(transition);
        for index in span.end..span.start + servers {
            let is_paused = |post: &Post, timer: &Timer| {
                timer.transition == transition && timer.owner == post.owner && post.running < post.degree
            };
            let resumed = self
                .posts
                .iter()
                .enumerate()
                .find_map(|(own, post)| Some((own, state.resume(|timer| is_paused(post, timer))?)));
            let (post, mut timer) = match resumed {
                Some(resumed) => resumed,
                None => {
                    let post = self.unserved_post(self.rule(transition).timing == Timing::Held, rng);
                    self.seat(bindings, transition, self.posts[post].binding);
                    let rule = &self.net.rules[transition as usize];
                    let parameters = rule.parameters(&bindings.marking, &mut self.frame)?;
                    (
                        post,
                        laws.start(
                            state,
                            transition,
                            (rule.law(&bindings.marking, &mut self.frame)?, &parameters),
                            rng,
                        ),
                    )
                }
            };
            let post = &mut self.posts[post];
            (timer.owner, timer.binding, post.running) = (post.owner, post.binding, post.running + 1);
            state.timers.insert(index, timer);
        }
        Ok(())
    }

    fn unserved_post(&self, at_random: bool, rng: &mut Rng) -> usize {
        let unserved = || self.posts.iter().map(|post| post.degree - post.running);
        let passed = if at_random { (uniform(rng) * unserved().sum::<usize>() as f64) as usize } else { 0 };
        let mut sum = 0;
        unserved().position(|own| (sum += own, sum > passed).1).expect("an idle server has a binding")
    }
}

impl<'a> ColouredTimekeeper<'a> {
    pub fn new(net: &'a ColouredNet) -> Self {
        let review = Review { net, posts: Vec::new(), frame: vec![0.0; net.frame] };
        Self {
            net,
            chain: ColouredChain::new(net),
            review,
            tie: Tie::default(),
            choices: Choices::default(),
            next: Vec::new(),
        }
    }
}

impl Timekeeper for ColouredTimekeeper<'_> {
    fn chain(&mut self) -> &mut dyn Chain {
        &mut self.chain
    }

    fn work(&self, state: &Aged) -> u64 {
        (12 + 2 * (self.net.rules.len() + state.marking.len())) as u64
    }

    fn start(&mut self, state: &mut Aged, laws: &mut Laws, rng: &mut Rng) -> Result<()> {
        let bindings = self.chain.bindings_in(&state.marking)?;
        self.review.all(state, bindings, Some((laws, rng)))
    }

    fn winners(&mut self, state: &Aged) -> Result<&[Choice]> {
        let (net, tie, review) = (self.net, &mut self.tie, &mut self.review);
        let bindings = self.chain.bindings_in(&state.marking)?;
        tie.clear();
        let immediate = net.immediate.iter().map(|&transition| (transition, Timer::UNBOUND));
        for (transition, binding) in immediate.chain(state.due_now().map(|(_, own)| (own.transition, own.binding))) {
            let rule = &net.rules[transition as usize];
            let is_new = tie.rivals.iter().all(|rival| (rival.transition, rival.binding) != (transition, binding));
            if is_new && tie.admits(rule.priority) && bindings.enable(net, transition, &mut review.frame)? {
                tie.enter(rule.priority, Choice { transition, binding, rate: 1.0 });
            }
        }
        for Choice { transition, binding, rate } in &mut tie.rivals {
            *rate = if *binding == Timer::UNBOUND {
                bindings.strength(net, *transition, &mut review.frame)?
            } else {
                review.seat(bindings, *transition, *binding);
                let weight = net.rules[*transition as usize].common.eval(&bindings.marking, &mut review.frame);
                weight.and_then(|own| non_negative("weight", own)).map_err(|e| blame(net.model(), *transition, e))?
            };
        }
        tie.settle(net.model())?;
        self.choices.list.clear();
        for &rival in &tie.rivals {
            match rival.binding {
                Timer::UNBOUND => self.chain.list(rival.transition, Some(rival.rate), &mut self.choices)?,
                _ => self.choices.list.push(rival),
            }
        }
        Ok(&self.choices.list)
    }

    fn draw_binding(&mut self, marking: &[i32], transition: u32, rng: &mut Rng) -> Result<u32> {
        self.chain.bindings_in(marking)?.enable(self.net, transition, &mut self.review.frame)?;
        self.choices.list.clear();
        self.chain.list(transition, Some(1.0), &mut self.choices)?;
        Ok(self.choices.draw(rng).binding)
    }

    fn fire(
        &mut self,
        state: &mut Aged,
        (choice, _): (&Choice, Option<Timer>),
        laws: &mut Laws,
        rng: &mut Rng,
    ) -> Result<()> {
        let model = self.net.model();
        if model.clocks_intermediate {
            let between = self.chain.bindings_between(&state.marking, choice)?;
            self.review.all(state, between, None)?;
        }
        state.reset(&model.transitions[choice.transition as usize].resets);
        self.chain.fire(&state.marking, choice, &mut self.next)?;
        std::mem::swap(&mut state.marking, &mut self.next);
        let after = self.chain.bindings_after(&state.marking)?;
        self.review.all(state, after, Some((laws, rng)))
    }
}
