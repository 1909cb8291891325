//! The rules of timers and ties on a plain net, for solvers that keep the timers themselves.

use std::borrow::Cow;

use smallvec::SmallVec;

use super::{PlainNet, blame};
use crate::error::Result;
use crate::model::Law;
use crate::process::Choice;
use crate::process::ties::Tie;

/// Every answer is a pure function of the arguments, and an error names the transition.
///
/// The caller lists its timers by transition, the oldest of each first. When a transition fires, the caller removes
/// the timer that expired, if any, and calls [`keep_survivors`](Self::keep_survivors). In the next marking each
/// transition keeps its oldest timers up to its [`count`](Self::count), and starts the rest with its
/// [`law`](Self::law) there. A transition with `resume` pauses what it loses, unless it is reset; that is the
/// caller's to do or to refuse.
pub(crate) struct TimerRules<'a> {
    net: &'a PlainNet,
    general: Vec<u32>,
    tie: Tie,
    shared_values: Vec<f64>,
}

impl<'a> TimerRules<'a> {
    pub(in crate::process) fn new(net: &'a PlainNet) -> Self {
        let mut general = net.general.clone();
        general.sort_unstable();
        Self { net, general, tie: Tie::default(), shared_values: Vec::new() }
    }

    /// The transitions with general delays, in rising order.
    pub fn general(&self) -> &[u32] {
        &self.general
    }

    /// How many timers the transition runs in the marking.
    pub fn count(&self, transition: u32, marking: &[i32]) -> Result<usize> {
        Ok(self.blamed(transition, self.net.rules[transition as usize].timers(marking))? as usize)
    }

    /// The law of a timer that starts in the marking.
    pub fn law(&self, transition: u32, marking: &[i32]) -> Result<Cow<'a, Law>> {
        self.blamed(transition, self.net.rules[transition as usize].law(marking))
    }

    /// What that law depends on: equal parameters give equal laws. Empty where it is the same in all markings.
    pub fn parameters(&self, transition: u32, marking: &[i32]) -> Result<SmallVec<[f64; 3]>> {
        self.blamed(transition, self.net.rules[transition as usize].parameters(marking))
    }

    /// How many timers of `transition` can outlast a firing in `marking`, whatever marking follows: none if it resets
    /// them, and with `clocks intermediate` those that do not lose their tokens to its inputs.
    pub fn most_survivors(&self, fired: u32, transition: u32, marking: &[i32]) -> Result<usize> {
        if self.net.model.transitions[fired as usize].resets.contains(&transition) {
            return Ok(0);
        }
        if !self.net.model.clocks_intermediate {
            return Ok(usize::MAX);
        }
        let mut between = marking.to_vec();
        self.blamed(fired, self.net.rules[fired as usize].take_inputs(&mut between, &mut Vec::new()))?;
        self.count(transition, &between)
    }

    /// Drops the youngest timers of each transition, beyond its [`most_survivors`](Self::most_survivors).
    pub fn keep_survivors<T>(
        &self,
        fired: u32,
        marking: &[i32],
        timers: &mut Vec<T>,
        transition_of: impl Fn(&T) -> u32,
    ) -> Result<()> {
        let mut kept = SmallVec::<[bool; 32]>::new();
        for own in timers.chunk_by(|a, b| transition_of(a) == transition_of(b)) {
            let most = self.most_survivors(fired, transition_of(&own[0]), marking)?;
            kept.extend((0..own.len()).map(|older| older < most));
        }
        let mut kept = kept.into_iter();
        timers.retain(|_| kept.next() == Some(true));
        Ok(())
    }

    /// Who can fire at once, among the enabled immediate transitions and those whose timers are `due`. Each wins in
    /// proportion to its `rate`, which is positive. Empty where there is no rival.
    pub fn winners(&mut self, marking: &[i32], due: impl IntoIterator<Item = u32>) -> Result<&[Choice]> {
        self.net.enter_immediates(&mut self.tie, marking, &mut self.shared_values)?;
        for transition in due {
            if self.tie.rivals.iter().all(|rival| rival.transition != transition) {
                self.net.enter(&mut self.tie, transition);
            }
        }
        self.net.settle(&mut self.tie, marking)?;
        Ok(&self.tie.rivals)
    }

    fn blamed<T>(&self, transition: u32, result: Result<T>) -> Result<T> {
        result.map_err(|error| blame(&self.net.model, transition, error))
    }
}
