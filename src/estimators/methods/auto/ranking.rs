//! Who leads the race, and whom another contradicts.

use super::entrant::Standing;
use super::field::LAST_RESORTS;
use crate::model::Payoff;
use crate::stats::Wide;

pub(super) struct Ranking {
    pub standings: Vec<Standing>,
    pub payoff: Payoff,
}

impl Ranking {
    fn least(&self, key: impl Fn(&Standing) -> Option<f64>) -> Option<(usize, f64)> {
        let keys = self.standings.iter().enumerate().filter_map(|(index, standing)| Some((index, key(standing)?)));
        keys.filter(|&(index, _)| !self.is_outvoted(index)).min_by(|a, b| a.1.total_cmp(&b.1))
    }

    /// The credible entrant with the least work to do, and that work.
    pub fn leader(&self) -> Option<(usize, f64)> {
        self.least(Standing::cost)
    }

    /// Whether a sampler without doubts about itself is on its way to an interval.
    pub fn has_hopeful(&self) -> bool {
        let hope =
            |standing: &Standing| standing.doubt(false).filter(|_| standing.is_sampler && !standing.has_warnings);
        self.least(hope).is_some_and(|(_, doubt)| doubt <= 1.0)
    }

    /// Where nobody is credible: the narrowest interval that says something, or else a method for rare events.
    pub fn closest(&self, is_out_of_time: bool) -> Option<usize> {
        let narrowest = self.least(|standing| standing.doubt(is_out_of_time));
        let sampler = |name| self.standings.iter().position(|own| own.is_sampler && own.entry.method.name == name);
        match narrowest {
            Some((index, doubt)) if doubt <= 1.0 || is_out_of_time => Some(index),
            _ => LAST_RESORTS.iter().find_map(|method| sampler(method.name)).or(narrowest.map(|(index, _)| index)),
        }
    }

    /// Whether a guaranteed bound rules the entrant's estimate out, or another pilot finds the event clearly likelier.
    /// A sampler that misses paths finds it too rare, so of two that disagree, the one that finds more is believed.
    pub fn is_outvoted(&self, index: usize) -> bool {
        let Some((low, high, false)) = self.standings[index].claim() else { return false };
        self.standings.iter().filter_map(Standing::claim).any(|(other_low, other_high, guaranteed)| match self.payoff {
            _ if guaranteed => high < other_low || low > other_high,
            Payoff::RewardToGoal => low > other_high,
            _ => high < other_low && other_low > Wide::ZERO || low > other_high && other_high < Wide::ZERO,
        })
    }
}
