//! A plain net as a graph of markings.

use super::{PlainNet, Timing, blame};
use crate::error::{Result, bail};
use crate::process::ties::Tie;
use crate::process::{Chain, Choice, Choices};

pub(in crate::process) struct PlainChain<'a> {
    net: &'a PlainNet,
    /// Of a roster's shared terms.
    values: Vec<f64>,
    tie: Tie,
    scratch: Vec<(u32, i32)>,
}

impl<'a> PlainChain<'a> {
    pub fn new(net: &'a PlainNet) -> Self {
        Self { net, values: Vec::new(), tie: Tie::default(), scratch: Vec::new() }
    }

    fn list_exponentials(&mut self, marking: &[i32], list: &mut Vec<Choice>) -> Result<()> {
        let (net, roster) = (self.net, &self.net.rosters()[1]);
        roster.shared.eval(marking, &mut self.values)?;
        for entry in roster.entries.iter().filter(|entry| entry.is_open(marking)) {
            let rate =
                entry.rate(&net.rules, marking, &self.values).map_err(|e| blame(&net.model, entry.transition, e))?;
            if rate > 0.0 {
                list.push(Choice { transition: entry.transition, binding: 0, rate });
            }
        }
        Ok(())
    }
}

impl Chain for PlainChain<'_> {
    fn initial(&self) -> Vec<i32> {
        self.net.model.initial_marking()
    }

    fn choices(&mut self, marking: &[i32], out: &mut Choices) -> Result<()> {
        let net = self.net;
        net.enter_immediates(&mut self.tie, marking, &mut self.values)?;
        net.settle(&mut self.tie, marking)?;
        out.vanishing = !self.tie.rivals.is_empty();
        out.list.clone_from(&self.tie.rivals);
        if !out.vanishing {
            self.list_exponentials(marking, &mut out.list)?;
        }
        for &transition in &net.general {
            let rule = &net.rules[transition as usize];
            let may_tie = match &rule.timing {
                Timing::General(law) => law.has_atoms(),
                Timing::Dependent(kind, _) => kind.may_have_atoms(),
                Timing::Immediate | Timing::Exponential(_) => false,
            };
            if (!out.vanishing || may_tie && self.tie.admits(rule.priority))
                && rule.timers(marking).map_err(|e| blame(&net.model, transition, e))? > 0
            {
                out.list.push(Choice { transition, binding: 0, rate: 1.0 });
            }
        }
        if out.total_rate().is_infinite() {
            bail!(Model, "the rates or weights of the enabled transitions add up to infinity");
        }
        Ok(())
    }

    fn fire(&mut self, marking: &[i32], choice: &Choice, next: &mut Vec<i32>) -> Result<()> {
        next.clear();
        next.extend_from_slice(marking);
        let fired = self.net.rules[choice.transition as usize].fire(next, &mut self.scratch, &self.net.model);
        fired.map_err(|e| blame(&self.net.model, choice.transition, e))
    }

    fn observe(&mut self, probe: usize, marking: &[i32]) -> Result<f64> {
        self.net.probes[probe].eval(marking)
    }

    fn impulse(&mut self, reward: usize, marking: &[i32], choice: &Choice) -> Result<f64> {
        let payment = self.net.impulses[choice.transition as usize].iter().find(|(index, _)| *index == reward);
        payment.map_or(Ok(0.0), |(_, amount)| amount.eval(marking))
    }
}
