//! A model compiled once, together with what a measure wants to know about it, and the choice of kernel.

use std::sync::Arc;

use rand::SeedableRng;

use super::coloured::{ColouredChain, ColouredEventList, ColouredNet, ColouredTimekeeper};
use super::foreign::Foreign;
use super::plain::{PlainChain, PlainNet, PlainTimekeeper, RateTree, Tabled, TimerTable};
use super::{Ageing, Cache, Chain, EventList, LaneTables, Probes, Process, Rates, Sojourn, Tilt, TimerRules, Watch};
use crate::error::{ErrorKind, Result};
use crate::model::{ForeignModel, Model, Payoff, Rng};

/// Code that is generic over the process, so that each kernel is inlined into it.
pub(crate) trait WithProcess<'a> {
    type Output;
    fn with<P: Process + 'a>(self, process: P) -> Self::Output;
}

enum Compiled {
    Plain(Box<PlainNet>),
    Coloured(Box<ColouredNet>),
    Foreign(Arc<dyn ForeignModel>),
}

pub(crate) struct Dynamics {
    model: Arc<Model>,
    probes: Probes,
    compiled: Compiled,
    cached: bool,
    timer_table: Option<TimerTable>,
}

impl Dynamics {
    pub fn new(model: &Arc<Model>, probes: Probes) -> Result<Self> {
        let compiled = match &model.foreign {
            Some(foreign) => Compiled::Foreign(foreign.clone()),
            None if model.is_coloured() => Compiled::Coloured(Box::new(ColouredNet::new(model.clone(), &probes)?)),
            None => Compiled::Plain(Box::new(PlainNet::new(model.clone(), &probes))),
        };
        Ok(Self { model: model.clone(), probes, compiled, cached: false, timer_table: None })
    }

    pub fn model(&self) -> &Arc<Model> {
        &self.model
    }

    pub fn probes(&self) -> &Probes {
        &self.probes
    }

    /// The marking graph. The model must be a net.
    pub fn chain(&self) -> Box<dyn Chain + '_> {
        match &self.compiled {
            Compiled::Plain(net) => Box::new(PlainChain::new(net)),
            Compiled::Coloured(net) => Box::new(ColouredChain::new(net)),
            Compiled::Foreign(_) => unreachable!("a foreign simulator has no marking graph"),
        }
    }

    /// The marking cache, which may draw from a tilted measure. The model must be Markovian.
    pub fn cache<'a>(&'a self, tilt: Option<&'a dyn Tilt>, memory_limit: usize) -> Cache<'a> {
        Cache::new(&self.model, self.chain(), &self.probes, tilt, memory_limit)
    }

    /// The event list, if the model is a plain net.
    pub fn event_list(&self) -> Option<EventList<'_>> {
        match &self.compiled {
            Compiled::Plain(net) => Some(EventList::new(net)),
            _ => None,
        }
    }

    /// The rates along a path, if the model is a plain net of exponential transitions.
    pub fn rates(&self) -> Option<Rates<'_>> {
        match &self.compiled {
            Compiled::Plain(net) if net.is_all_exponential() => Some(Rates::new(net)),
            _ => None,
        }
    }

    /// The rules of timers and ties, if the model is a plain net without order.
    pub fn timer_rules(&self) -> Option<TimerRules<'_>> {
        match &self.compiled {
            Compiled::Plain(net) if !self.model.is_ordered() => Some(TimerRules::new(net)),
            _ => None,
        }
    }

    /// The stepper of states with ages. The model must be a net.
    pub fn ageing(&self) -> Ageing<'_> {
        match &self.compiled {
            Compiled::Plain(net) => Ageing::new(&self.model, PlainTimekeeper::new(net)),
            Compiled::Coloured(net) => Ageing::new(&self.model, ColouredTimekeeper::new(net)),
            Compiled::Foreign(_) => unreachable!("a foreign simulator does not show its timers"),
        }
    }

    /// The tables of the vector kernel, if it can run the net. The probes must be those of an objective.
    pub fn lane_tables(&self, payoff: Payoff) -> Option<LaneTables> {
        match &self.compiled {
            Compiled::Plain(net) => LaneTables::new(net, &self.probes, payoff),
            _ => None,
        }
    }

    /// Hands `user` a process of the chosen kernel, which takes at most `memory_limit` bytes.
    pub fn simulate<'a, W: WithProcess<'a>>(&'a self, memory_limit: usize, user: W) -> W::Output {
        match &self.compiled {
            _ if self.cached => user.with(self.cache(None, memory_limit)),
            Compiled::Plain(net) => match &self.timer_table {
                Some(table) => user.with(Tabled::new(net, table)),
                None if net.is_all_exponential() => user.with(RateTree::new(net)),
                None => user.with(EventList::new(net)),
            },
            Compiled::Coloured(net) => user.with(ColouredEventList::new(net)),
            Compiled::Foreign(model) => user.with(Foreign::new(&**model, &self.probes)),
        }
    }

    pub fn kernel_name(&self) -> &'static str {
        match &self.compiled {
            _ if self.cached => "cache",
            _ if self.timer_table.is_some() => "timer-table",
            Compiled::Foreign(_) => "foreign",
            Compiled::Plain(net) if net.is_all_exponential() => "rate-tree",
            _ => "event-list",
        }
    }

    /// What a firing of a plain net costs beyond that of a small one, in the units of a [`Watch`].
    pub fn extra_work(&self) -> u64 {
        if let Compiled::Plain(net) = &self.compiled { net.extra_work } else { 0 }
    }

    pub fn is_cached(&self) -> bool {
        self.cached
    }

    /// Makes `simulate` use the marking cache, where the model allows.
    pub fn use_cache(&mut self) {
        self.cached = self.model.is_markovian();
    }

    /// Uses the timer table where it fits, and the marking cache if a short trial shows that markings recur. Paths
    /// must end at `horizon`, or where one of the probes `ends` is not 0.
    pub fn choose_kernel(&mut self, ends: &[usize], horizon: f64, watch: &Watch) -> Result<()> {
        if let (Compiled::Plain(net), false) = (&self.compiled, self.model.is_markovian() || self.model.is_ordered()) {
            self.timer_table = TimerTable::new(net, ends, watch)?;
        }
        self.cached = self.model.is_markovian()
            && match self.markings_recur(ends, horizon, watch) {
                // The event list can hold what is too large to list, and meets any real limit again.
                Err(error) if error.kind() == ErrorKind::Limit => false,
                verdict => verdict?,
            };
        Ok(())
    }

    fn markings_recur(&self, ends: &[usize], horizon: f64, watch: &Watch) -> Result<bool> {
        /// Working out a marking takes a look at every place and transition; the trial may take this many looks.
        const BUDGET: usize = 400_000;
        const TRIAL_MEMORY: usize = 32 << 20;
        let size = self.model.places.len() + self.model.transitions.len() + 1;
        let (mut cache, rng) = (self.cache(None, TRIAL_MEMORY), &mut Rng::seed_from_u64(0));
        let (mut state, mut marking, mut widest) =
            (cache.start(rng)?, Vec::new(), self.chain().initial().len() - self.model.places.len());
        let mut firings = 256;
        loop {
            let known = cache.markings();
            for _ in 0..firings {
                let step = cache.step(&mut state, horizon, Sojourn::Sampled, rng)?;
                if step.fired.is_none() || ends.iter().any(|&probe| cache.observe(&state, probe) != 0.0) {
                    cache.restart(&mut state, rng)?;
                }
                watch.spend(1)?;
                if cache.markings() * (size + widest) > 2 * BUDGET {
                    return Ok(false);
                }
                if !self.model.types.is_empty() && cache.markings() % 64 == 1 {
                    cache.marking(&state, &mut marking);
                    widest = widest.max(marking.len());
                }
            }
            let new_share = (cache.markings() - known) as f64 / f64::from(firings);
            let spent = cache.markings() * (size + widest) > BUDGET;
            if new_share < 0.002 || spent || firings > 1 << 20 || firings >= 4096 && new_share > 0.7 {
                return Ok(new_share < 0.1);
            }
            firings += firings / 2;
        }
    }
}
