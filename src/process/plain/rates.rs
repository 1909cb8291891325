//! The rates of a net of exponential transitions, kept up to date along a path, for a caller that draws by its own.

use super::{PlainNet, Timing, blame};
use crate::error::Result;

pub(crate) struct Rates<'a> {
    net: &'a PlainNet,
    /// By transition, in the marking that was last given.
    pub list: Vec<f64>,
    scratch: Vec<(u32, i32)>,
}

impl<'a> Rates<'a> {
    pub(in crate::process) fn new(net: &'a PlainNet) -> Self {
        Self { net, list: vec![0.0; net.rules.len()], scratch: Vec::new() }
    }

    pub fn start_in(&mut self, marking: &[i32]) -> Result<()> {
        (0..self.list.len() as u32).try_for_each(|transition| self.renew(transition, marking))
    }

    /// Fires in the marking that was last given.
    #[inline]
    pub fn fire(&mut self, transition: usize, marking: &mut [i32]) -> Result<()> {
        let (net, wake) = (self.net, &self.net.wakes[transition]);
        let fired = net.rules[transition].fire(marking, &mut self.scratch, &net.model);
        fired.map_err(|e| blame(&net.model, transition as u32, e))?;
        for (slot, service) in &wake.services {
            self.list[net.exponential[*slot as usize] as usize] = service.rate_in(marking);
        }
        for &item in &wake.items {
            self.renew(item, marking)?;
        }
        for &place in &wake.busy_places {
            net.readers[place as usize].iter().try_for_each(|&item| self.renew(item, marking))?;
        }
        Ok(())
    }

    /// Items past the transitions are probes.
    #[inline(always)]
    fn renew(&mut self, item: u32, marking: &[i32]) -> Result<()> {
        if let Some(rule) = self.net.rules.get(item as usize)
            && let Timing::Exponential(rate) = &rule.timing
        {
            self.list[item as usize] = rule.rate(rate, marking).map_err(|e| blame(&self.net.model, item, e))?;
        }
        Ok(())
    }
}
