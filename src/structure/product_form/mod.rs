//! Long-run values of queueing and loss networks, without their markings.

mod closed;
mod limits;
mod network;
mod recognise;
mod truncated;

use crate::error::Result;
use crate::model::{BinaryOp, Model, Objective, Term};
use crate::process::Watch;
use crate::stats::Wide;

pub(crate) use network::Network;

impl Network {
    /// The long-run mean of a reward and the most by which it errs, or `None` where that is too much work.
    pub fn steady(
        &self,
        model: &Model,
        reward: Objective,
        most_edges: usize,
        watch: &Watch,
    ) -> Result<Option<(Wide, Wide)>> {
        /// Of the sums and products, as a share of the mean of the reward's size.
        const ROUNDING: f64 = 1e-9;
        let mut paid = reward.rate.clone();
        for (transition, amount) in reward.impulses {
            let Some(rate) = model.transitions[*transition as usize].earning_rate(amount) else { return Ok(None) };
            paid = paid.binary(BinaryOp::Add, rate);
        }
        if paid.contains(|term| matches!(term, Term::Callback(_))) {
            return Ok(None);
        }
        let found = match closed::steady(self, &paid, watch)? {
            Some((mean, size)) => Some((mean, size, Wide::ZERO)),
            None => truncated::steady(self, &paid, most_edges, watch)?,
        };
        Ok(found.map(|(mean, size, tail)| (mean, size * ROUNDING + tail)).filter(|(mean, _)| mean.is_finite()))
    }
}
