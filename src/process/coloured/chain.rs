//! A coloured net as a graph of markings.

use super::bindings::Bindings;
use super::firing::Firing;
use super::marking::Marking;
use super::ranking::Measure;
use super::rule::Timing;
use super::{ColouredNet, MOST_DISTINCT};
use crate::error::{Result, bail, fault};
use crate::process::plain::blame;
use crate::process::ties::Tie;
use crate::process::{Chain, Choice, Choices};

/// The marking that was last asked about, since the calls for one marking come together.
struct Loaded {
    /// Empty while `bindings` holds no marking of the chain.
    encoded: Vec<i32>,
    bindings: Bindings,
}

impl Loaded {
    fn new(net: &ColouredNet) -> Self {
        Self { encoded: Vec::new(), bindings: Bindings::new(net, Marking::empty(&net.layout)) }
    }

    fn load(&mut self, net: &ColouredNet, marking: &[i32], frame: &mut [f64]) -> Result<&mut Bindings> {
        if self.encoded != marking {
            self.encoded.clear();
            self.bindings.marking.decode(&net.layout, marking)?;
            self.bindings.start_afresh(net, frame)?;
            self.encoded.extend_from_slice(marking);
        }
        Ok(&mut self.bindings)
    }
}

pub(crate) struct ColouredChain<'a> {
    net: &'a ColouredNet,
    source: Loaded,
    /// For firing and observing, which would otherwise displace the source between its choices.
    target: Loaded,
    tie: Tie,
    firing: Firing,
    frame: Vec<f64>,
}

impl<'a> ColouredChain<'a> {
    pub fn new(net: &'a ColouredNet) -> Self {
        let (source, target) = (Loaded::new(net), Loaded::new(net));
        Self { net, source, target, tie: Tie::default(), firing: Firing::new(net.frame), frame: vec![0.0; net.frame] }
    }

    /// Makes the marking the source.
    pub(super) fn bindings_in(&mut self, marking: &[i32]) -> Result<&mut Bindings> {
        self.source.load(self.net, marking, &mut self.frame)
    }

    /// The same for a successor, which leaves the source as it is.
    pub(super) fn bindings_after(&mut self, marking: &[i32]) -> Result<&mut Bindings> {
        self.target.load(self.net, marking, &mut self.frame)
    }

    /// Those that are left once a choice has taken its inputs.
    pub(super) fn bindings_between(&mut self, marking: &[i32], choice: &Choice) -> Result<&mut Bindings> {
        self.bind(marking, choice)?;
        self.take_bound(choice.transition).map_err(|error| blame(self.net.model(), choice.transition, error))?;
        self.target.bindings.start_afresh(self.net, &mut self.frame)?;
        Ok(&mut self.target.bindings)
    }

    /// Lists the bindings of a transition that is enabled in the source. They share `strength`; without one, each has
    /// the rate 1.
    pub(super) fn list(&self, transition: u32, strength: Option<f64>, out: &mut Choices) -> Result<()> {
        let rule = &self.net.rules[transition as usize];
        let product = self.source.bindings.product(rule, transition);
        if product.count() > MOST_DISTINCT {
            let fault = fault!(Limit, "it has more than {MOST_DISTINCT} bindings in one marking");
            return Err(blame(self.net.model(), transition, fault));
        }
        let by =
            if rule.has_factors && product.total(Measure::Factors) > 0.0 { Measure::Factors } else { Measure::Degrees };
        let total = product.total(by);
        for binding in 0..product.count() {
            let rate = strength.map_or(1.0, |strength| strength * (product.share(&product.nth(binding), by) / total));
            if rate != 0.0 {
                out.list.push(Choice { transition, binding: binding as u32, rate });
            }
        }
        Ok(())
    }

    /// Puts the choice's binding in the frame of the firing.
    fn bind(&mut self, marking: &[i32], choice: &Choice) -> Result<()> {
        let (net, rule) = (self.net, &self.net.rules[choice.transition as usize]);
        let bindings = self.source.load(net, marking, &mut self.frame)?;
        bindings.enable(net, choice.transition, &mut self.frame)?;
        let binding = bindings.product(rule, choice.transition).nth(choice.binding as usize);
        bindings.seat(net, rule, &binding, &mut self.firing.frame);
        Ok(())
    }

    fn take_bound(&mut self, transition: u32) -> Result<()> {
        self.target.encoded.clear();
        let after = &mut self.target.bindings.marking;
        after.clone_from(&self.source.bindings.marking);
        self.net.rules[transition as usize].effect.take(&self.net.layout, after, &mut self.firing)
    }

    fn fire_bound(&mut self, transition: u32) -> Result<()> {
        self.take_bound(transition)?;
        let (layout, effect) = (&self.net.layout, &self.net.rules[transition as usize].effect);
        let after = &mut self.target.bindings;
        effect.give(layout, &mut after.marking, &self.firing)?;
        if effect.reads_flags {
            after.start_afresh(self.net, &mut self.frame)?;
        }
        effect.update(&mut after.marking, &mut self.firing)
    }
}

impl Chain for ColouredChain<'_> {
    fn initial(&self) -> Vec<i32> {
        let mut encoded = Vec::new();
        self.net.initial.encode(&self.net.layout, &mut encoded);
        encoded
    }

    fn choices(&mut self, marking: &[i32], out: &mut Choices) -> Result<()> {
        let net = self.net;
        let bindings = self.source.load(net, marking, &mut self.frame)?;
        self.tie.clear();
        for &transition in &net.immediate {
            let priority = net.rules[transition as usize].priority;
            if self.tie.admits(priority) && bindings.enable(net, transition, &mut self.frame)? {
                let rate = bindings.strength(net, transition, &mut self.frame)?;
                self.tie.enter(priority, Choice { transition, binding: 0, rate });
            }
        }
        self.tie.settle(net.model())?;
        out.vanishing = !self.tie.rivals.is_empty();
        out.list.clear();
        self.tie.rivals.iter().try_for_each(|rival| self.list(rival.transition, Some(rival.rate), out))?;
        for (transition, rule) in (0..).zip(&net.rules) {
            let may_fire = match rule.timing {
                Timing::Immediate => false,
                Timing::Exponential => !out.vanishing,
                _ => !out.vanishing || rule.may_tie() && self.tie.admits(rule.priority),
            };
            let bindings = &mut self.source.bindings;
            if may_fire && bindings.enable(net, transition, &mut self.frame)? {
                let is_timed = rule.timing.has_timers();
                let strength = (!is_timed).then(|| bindings.strength(net, transition, &mut self.frame)).transpose()?;
                self.list(transition, strength, out)?;
            }
        }
        if !out.total_rate().is_finite() {
            bail!(Model, "the rates or weights of the enabled transitions and their bindings add up to infinity");
        }
        Ok(())
    }

    fn fire(&mut self, marking: &[i32], choice: &Choice, next: &mut Vec<i32>) -> Result<()> {
        self.bind(marking, choice)?;
        self.fire_bound(choice.transition).map_err(|error| blame(self.net.model(), choice.transition, error))?;
        self.target.bindings.marking.encode(&self.net.layout, next);
        Ok(())
    }

    fn observe(&mut self, probe: usize, marking: &[i32]) -> Result<f64> {
        let probe = &self.net.probes[probe];
        if probe.reads_only_counts {
            return probe.formula.program.eval(marking);
        }
        let loaded = if self.source.encoded == marking { &mut self.source } else { &mut self.target };
        let bindings = loaded.load(self.net, marking, &mut self.frame)?;
        probe.formula.eval(&bindings.marking, &mut self.frame)
    }

    fn impulse(&mut self, reward: usize, marking: &[i32], choice: &Choice) -> Result<f64> {
        let payments = &self.net.impulses[choice.transition as usize];
        let Some((_, amount)) = payments.iter().find(|(index, _)| *index == reward) else { return Ok(0.0) };
        self.bind(marking, choice)?;
        amount.eval(&self.source.bindings.marking, &mut self.firing.frame)
    }
}
