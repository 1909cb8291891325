//! Chooses a method: by the net's structure where that gives a solution, and otherwise by a race.
//!
//! The solvers start alone, and most nets that reduce well end there. They then go on beside the samplers, which are
//! prepared and piloted to tell what they would cost. Nobody starts twice. A solver wins by reaching the precision, and
//! a sampler once the race has lasted nearly as long as it would. All is counted in work, so a seed fixes the winner.

mod entrant;
mod field;
mod fitted;
mod ranking;
mod turns;

use entrant::{Entrant, Standing};
use field::{
    CORES, EMPTY_HANDED, ENTRIES, Entry, FIRST_ROUND, GUIDED, LAST_RESORTS, LATEST, PATIENCE, PROPOSAL, ROUND_SHARE,
    SOLVERS_AT_LEAST, WORK_PER_SECOND,
};
use ranking::Ranking;
use turns::{Turns, with_turns};

use crate::error::{ErrorKind, Result, bail};
use crate::estimators::methods::{mc, ssc, ssc_sim};
use crate::estimators::{Method, Plan, Task, is_thread_safe};
use crate::process::Watch;

pub(super) const METHOD: Method =
    Method { name: "auto", options: &[], check: |_, _| Ok(()), prefers_chains: false, joins: |_| false, prepare };

fn prepare(task: &Task, watch: &Watch) -> Result<Plan> {
    let mut entrants = enter(task);
    let ranking =
        || Ranking { standings: entrants.iter().map(Entrant::standing).collect(), payoff: task.objective().payoff };
    let (mut work, fits_proposal) = (Vec::new(), fitted::is_wanted(task));
    let attempt = |index: usize, watch: &Watch| {
        let prepare = |task: &Task| match entrants[GUIDED].plan() {
            Some(of_guided) if index == PROPOSAL && fits_proposal => fitted::proposal(task, &of_guided, watch),
            _ => ENTRIES[index].method.plan(task, watch),
        };
        entrants[index].attempt(prepare, watch)
    };
    let (at_once, mut closest) =
        (is_thread_safe(task.model, task.queries, task.settings).then_some(task.threads), None);
    let ended = with_turns(entrants.len(), &attempt, at_once, |turns| {
        let ended = race(turns, &ranking, task, watch);
        work = (0..entrants.len()).map(|index| turns.spent(index)).collect();
        // A solver that is stopped with wide bounds must not then take the place of a sampler that has time left.
        closest = ranking().closest(false);
        ended
    });
    let is_out_of_time = match ended {
        Err(error) if error.kind() != ErrorKind::Interrupted => return Err(error),
        ended => ended.is_err() || watch.poll().is_err(),
    };
    let ranking = ranking();
    let (winner, reason) = match ranking.leader() {
        Some((winner, 0.0)) => (winner, "it solved the measure to the precision asked for"),
        Some((winner, _)) => (winner, "its pilot promised the precision for the least work"),
        None => {
            let winner = closest.filter(|&index| !is_out_of_time && !ranking.is_outvoted(index));
            let winner = winner.or_else(|| ranking.closest(is_out_of_time)).ok_or_else(Watch::interruption)?;
            (winner, "no pilot was convincing, and it came closest")
        }
    };
    let mut plan = entrants.swap_remove(winner).into_plan(is_out_of_time).ok_or_else(Watch::interruption)?;
    if ranking.is_outvoted(winner) {
        plan.notes.warn("Another method's pilot contradicts this result; see `tried` in the details.");
    }
    let report = |(index, standing): (usize, &Standing)| standing.report(work[index], ranking.is_outvoted(index));
    plan.notes.detail("chosen_because", reason);
    plan.notes.detail("tried", Vec::from_iter(ranking.standings.iter().enumerate().map(report)));
    Ok(plan)
}

fn enter<'a>(task: &Task<'a>) -> Vec<Entrant<'a>> {
    /// The least that the option allows.
    const LEAST_MEMORY: usize = 1 << 20;
    let admit = |entry: &Entry| {
        entry.method.admits(task.model, task.query(), task.settings)?;
        if [ssc::METHOD.name, ssc_sim::METHOD.name].contains(&entry.method.name) && task.model.is_markovian() {
            bail!(Unsupported, "state classes gain nothing on a net without general delays");
        }
        Ok(())
    };
    let refusals = ENTRIES.each_ref().map(|entry| admit(entry).err());
    let solvers = ENTRIES.iter().zip(&refusals).filter(|(entry, refusal)| entry.is_solver && refusal.is_none()).count();
    // All hold their memory at the same time, and only solvers tend to fill what they are given.
    let entrant = |(entry, refusal): (&'static Entry, _)| {
        let memory = if entry.is_solver { task.memory_limit / 4 * 3 / solvers.max(1) } else { task.memory_limit / 4 };
        Entrant::new(entry, Task { memory_limit: memory.max(LEAST_MEMORY.min(task.memory_limit)), ..*task }, refusal)
    };
    ENTRIES.iter().zip(refusals).map(entrant).collect()
}

fn race(turns: &mut Turns, ranking: &dyn Fn() -> Ranking, task: &Task, watch: &Watch) -> Result<()> {
    let (limit, mut seconds) = (task.settings.time_limit().clamp(0.5, 3600.0), 0.0);
    let fits_proposal = fitted::is_wanted(task);
    loop {
        let ranking = ranking();
        // A fault in the model or a callback is the caller's to hear of. A refusal only ends that method's try.
        for Standing { entry, error, .. } in &ranking.standings {
            // `mc` serves every value, but another method may explain one that it cannot.
            let may_refuse = entry.method.name != mc::METHOD.name
                || task.why.is_some() && ranking.standings.iter().any(|other| other.error.is_none());
            let is_refusal = |kind| matches!(kind, ErrorKind::Unsupported | ErrorKind::Limit) && may_refuse;
            error.clone().filter(|error| !is_refusal(error.kind())).map_or(Ok(()), Err)?;
        }
        let is_open = |&(index, standing): &(usize, &Standing)| standing.error.is_none() && !turns.has_ended(index);
        let mut open: Vec<(usize, &Standing)> = ranking.standings.iter().enumerate().filter(is_open).collect();
        // A proposal is fitted to the paths of `guided`, and so waits for its pilot.
        let may_fit = fits_proposal && fitted::has_a_chance(&ranking.standings[GUIDED], limit);
        open.retain(|&(index, standing)| index != PROPOSAL || !fits_proposal || may_fit || standing.is_sampler);
        if open.is_empty() || seconds >= duration(&ranking, &open, limit) {
            return Ok(());
        }
        let first_start = open.iter().map(|(_, standing)| standing.entry.start).fold(f64::INFINITY, f64::min);
        open.retain(|(_, standing)| standing.entry.start <= first_start.max(seconds));
        let round = FIRST_ROUND.max(ROUND_SHARE * seconds);
        turns.give(grants(&open, round * WORK_PER_SECOND), watch)?;
        seconds += round;
    }
}

/// The seconds that the race should last, by what is known now. `open` are the entrants that are still at work.
fn duration(ranking: &Ranking, open: &[(usize, &Standing)], limit: f64) -> f64 {
    let is_solving = open.iter().any(|(_, standing)| standing.entry.is_solver);
    let is_fitting = open.iter().any(|&(index, standing)| index == PROPOSAL && !standing.is_sampler);
    let latest = LATEST[usize::from(is_solving || is_fitting)] * limit;
    let is_preparing = |(_, standing): &(usize, &Standing)| {
        !standing.is_sampler && LAST_RESORTS.iter().any(|method| method.name == standing.entry.method.name)
    };
    match ranking.leader().map(|(_, work)| work / (CORES * WORK_PER_SECOND)) {
        Some(0.0) => 0.0,
        // The race takes at most half of the time that the leader can spare.
        Some(needed) if needed <= 1.5 * limit => {
            let spare = (limit - needed).max(limit / 5.0);
            (PATIENCE * needed).min(spare / 2.0).max(if is_solving { SOLVERS_AT_LEAST } else { 0.0 })
        }
        Some(_) => latest,
        None if ranking.has_hopeful() || !is_solving && !open.iter().any(is_preparing) => latest,
        None => f64::INFINITY,
    }
}

/// Shares out a round, given its work on one core. Where only solvers or only samplers are left, they get all cores.
fn grants(open: &[(usize, &Standing)], work: f64) -> Vec<(usize, u64)> {
    let share =
        |standing: &Standing| standing.entry.share / if standing.has_met_nothing() { EMPTY_HANDED } else { 1.0 };
    let total = |is_solver: bool| -> f64 {
        open.iter()
            .filter(|(_, standing)| standing.entry.is_solver == is_solver)
            .map(|(_, standing)| share(standing))
            .sum()
    };
    let grant = |&(index, standing): &(usize, &Standing)| {
        let cores = if total(!standing.entry.is_solver) == 0.0 { CORES } else { 1.0 };
        (index, (work * (cores * share(standing) / total(standing.entry.is_solver)).min(1.0)).ceil() as u64)
    };
    open.iter().map(grant).collect()
}
