//! What every method offers.

use std::sync::Arc;

use super::audit::audit;
use super::{Case, OptionSpec, Plan, Settings, Task, Why, explain, quantile};
use crate::error::{Result, bail};
use crate::model::{Model, Payoff, Query, Transition};
use crate::process::Watch;
use crate::structure::reduce::{Reduction, stages_of};
use crate::structure::restate::restated;

pub(crate) struct Method {
    pub name: &'static str,
    /// The options that only this method reads.
    pub options: &'static [OptionSpec],
    /// Fails at once, with the reason, where the method cannot serve. The reason does not name the method.
    pub check: fn(&Model, &Query) -> Result<()>,
    /// Whether it does so much better on a Markov chain that general delays should give way to one where they can: by
    /// a few stages, by their means, or for the opening of a window by a countdown.
    pub prefers_chains: bool,
    /// Whether such queries are prepared together and share their runs. Any other query is alone in its task.
    pub joins: fn(&Query) -> bool,
    /// The result must depend only on the task, not on the clock or the threads, unless the watch stops it.
    pub prepare: fn(&Task, &Watch) -> Result<Plan>,
}

impl Method {
    /// Like `check`, but also admits what the reductions make fit.
    pub fn admits(&self, model: &Arc<Model>, query: &Query, settings: &Settings) -> Result<()> {
        explain::admit(self.name, query, settings)?;
        let (model, direct) = restated(model, &query.as_searched(1.0))?;
        let admitted = (self.check)(&model, &direct)
            .or_else(|_| self.fitted(Reduction::none(&model, &[direct]), settings, &Watch::new(&|| true)).map(drop));
        admitted.map_err(|refusal| match query {
            Query::Window { .. } => refusal.within("with a timer `(from)` that opens the window"),
            Query::Frequency { .. } => refusal.within("as a throughput"),
            _ => refusal,
        })
    }

    /// Prepares the method for the task as restated and reduced, audits it, and notes the reductions.
    pub fn plan(&self, task: &Task, watch: &Watch) -> Result<Plan> {
        if let Query::Quantile { .. } = task.query() {
            let search = |task: &Task, watch: &Watch| match *task.query() {
                Query::Quantile { probability, .. } => {
                    quantile::search(task, probability, &|task| self.plan(task, watch), watch)
                }
                _ => unreachable!("a nudged quantile is one too"),
            };
            return explain::of_quantile(&search, task, watch);
        }
        let (settings, asked) = (task.settings, task.why);
        let reduce = |whole: Reduction, watch: &Watch| {
            let whole = whole.restated()?;
            let whole = if self.prefers_chains { whole.counted_down() } else { whole };
            let whole = if asked.is_some() { explain::unfolded(self.name, settings, whole, watch)? } else { whole };
            self.fitted(whole, settings, watch)
        };
        let nudged = |param, step, watch: &Watch| -> Result<Case> {
            let (model, query) = (asked.expect("only a `Why` has this").nudged)(param, step, watch)?;
            reduce(Reduction::none(&model, &[query]), watch).map(|mut own| (own.model, own.queries.remove(0)))
        };
        let reduction = reduce(Reduction::none(task.model, task.queries), watch)?;
        let why = asked.map(|why| Why { nudged: &nudged, ..*why });
        let task = &Task { why: why.as_ref(), ..task.reduced(&reduction) };
        let mut plan = (self.prepare)(task, watch)?;
        audit(&mut plan, task, watch)?;
        plan.notes.reduced_by(&reduction.steps);
        explain::explained((self.name, &self.prepare), task, plan, watch)
    }

    /// The problem sliced, and in stages if the method prefers them or cannot serve it otherwise.
    /// An option that names places or transitions keeps the net as it was written.
    pub fn fitted(&self, whole: Reduction, settings: &Settings, watch: &Watch) -> Result<Reduction> {
        let check =
            |problem: &Reduction| problem.queries.iter().try_for_each(|query| (self.check)(&problem.model, query));
        if !settings.reduces() || settings.name_parts() {
            return check(&whole).map(|()| whole);
        }
        let sliced = whole.ordered().sliced();
        let Err(refusal) = check(&sliced) else { return self.markovian_if_better(sliced, settings, watch) };
        let staged = sliced.staged(watch)?.ok_or(refusal)?;
        check(&staged).map(|()| staged)
    }

    fn markovian_if_better(&self, problem: Reduction, settings: &Settings, watch: &Watch) -> Result<Reduction> {
        const FEW_STAGES: u32 = 32;
        let is_brief =
            |own: &Transition| own.is_markovian() || stages_of(own).is_some_and(|(stages, _)| stages <= FEW_STAGES);
        // The twin has other paths, and a change to a parameter may undo what made it one.
        let wants_value_alone = !settings.explains() && settings.sensitivities().is_none();
        if self.prefers_chains
            && wants_value_alone
            && let Some(twin) = problem.by_means(watch)?
        {
            return Ok(twin);
        }
        if !self.prefers_chains || !problem.model.transitions.iter().all(is_brief) {
            return Ok(problem);
        }
        Ok(problem.clone().staged(watch)?.filter(|staged| staged.model.is_markovian()).unwrap_or(problem))
    }
}

/// Refuses a foreign simulator.
pub(super) fn require_net(model: &Model) -> Result<()> {
    if model.foreign.is_some() {
        bail!(Unsupported, "it needs a net; a foreign simulator runs under mc or restart");
    }
    Ok(())
}

/// Refuses anything but a net with exponential and immediate transitions.
pub(super) fn require_markovian(model: &Model) -> Result<()> {
    require_net(model)?;
    if let Some(general) = model.transitions.iter().find(|transition| !transition.is_markovian()) {
        bail!(
            Unsupported,
            "it needs exponential or immediate delays, and `{}` has another; try mc or restart",
            general.name
        );
    }
    Ok(())
}

/// Refuses the measures that add up a reward.
pub(super) fn require_hit_or_instant(query: &Query) -> Result<()> {
    match query.objective().payoff {
        Payoff::Hit | Payoff::RateAtHorizon => Ok(()),
        Payoff::RewardToGoal | Payoff::RewardToHorizon | Payoff::LongRunRate => {
            bail!(Unsupported, "it evaluates reach and transient, but not {}; try mc", query.name())
        }
    }
}
