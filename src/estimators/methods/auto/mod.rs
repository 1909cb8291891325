//! Chooses a method by a race.
//!
//! The methods that apply get rounds of growing budgets, the cheapest first. A solver wins by reaching the precision.
//! A sampler is prepared and piloted, which tells what it would cost. The race ends when it has cost about as much as
//! the leader would. Budgets are counted in work and not in seconds, so a seed fixes the winner.

mod entrant;

use entrant::{Entrant, Entry};

use crate::error::{ErrorKind, Result};
use crate::estimators::methods::{bfb, exact, guided, mc, multi_trajectory, proposal, restart, ssc, ssc_sim, zone_is};
use crate::estimators::{Method, Plan, Task};
use crate::model::{Payoff, Query};
use crate::process::Watch;
use crate::stats::Wide;

pub(super) const METHOD: Method =
    Method { name: "auto", options: &[], check: |_, _| Ok(()), joins: |_| false, prepare };

/// In the order in which they are tried. Methods that can miss paths without a sign must win by a margin.
const ENTRIES: [Entry; 10] = [
    Entry { method: &exact::METHOD, share: 0.7, handicap: 1.0, first_round: 0 },
    Entry { method: &mc::METHOD, share: 0.3, handicap: 1.0, first_round: 0 },
    Entry { method: &guided::METHOD, share: 1.5, handicap: 1.0, first_round: 1 },
    Entry { method: &ssc::METHOD, share: 0.5, handicap: 1.0, first_round: 0 },
    Entry { method: &ssc_sim::METHOD, share: 1.0, handicap: 1.5, first_round: 1 },
    Entry { method: &restart::METHOD, share: 0.7, handicap: 1.5, first_round: 1 },
    Entry { method: &proposal::METHOD, share: 0.2, handicap: 2.0, first_round: 1 },
    Entry { method: &multi_trajectory::METHOD, share: 0.15, handicap: 4.0, first_round: 2 },
    Entry { method: &zone_is::METHOD, share: 0.1, handicap: 4.0, first_round: 1 },
    Entry { method: &bfb::METHOD, share: 0.05, handicap: 8.0, first_round: 2 },
];

/// About the work of one second on one core.
const WORK_PER_SECOND: f64 = 3e7;
const FIRST_BUDGET: f64 = 0.025 * WORK_PER_SECOND;
const GROWTH: f64 = 4.0;
/// A leader this cheap is not worth trying to beat.
const CHEAP: f64 = 0.03 * WORK_PER_SECOND;
/// The share of the time limit that the race may take, reckoned in work.
const RACE_SHARE: f64 = 0.3;

fn prepare(task: &Task, watch: &Watch) -> Result<Plan> {
    let mut entrants: Vec<Entrant> = ENTRIES.iter().map(|entry| Entrant::new(entry, task)).collect();
    let ended = race(&mut entrants, task, watch);
    if let Err(error) = &ended
        && error.kind() != ErrorKind::Interrupted
    {
        return Err(error.clone());
    }
    let (winner, reason) = match leader(&entrants, task.query()) {
        Some((winner, 0.0)) => (winner, "it solved the measure to the precision asked for"),
        Some((winner, _)) => (winner, "its pilot promised the precision for the least work"),
        None => {
            let winner = last_resort(&mut entrants, task, watch)?;
            (winner, "no pilot was convincing, and it came closest")
        }
    };
    let doubted = (0..entrants.len()).filter(|&index| is_outvoted(&entrants, index, task.query())).collect::<Vec<_>>();
    let contradicted = doubted.contains(&winner);
    let tried: Vec<_> =
        entrants.iter().enumerate().map(|(index, entrant)| entrant.report(doubted.contains(&index))).collect();
    let mut plan = entrants.swap_remove(winner).into_plan(watch.poll().is_err(), task);
    if contradicted {
        plan.notes.warn("Another method's pilot contradicts this result; see `tried` in the details.");
    }
    plan.notes.detail("chosen_because", reason);
    plan.notes.detail("tried", tried);
    Ok(plan)
}

fn race(entrants: &mut [Entrant], task: &Task, watch: &Watch) -> Result<()> {
    let allowance = RACE_SHARE * WORK_PER_SECOND * task.settings.time_limit().clamp(0.5, 3600.0);
    let mut budget = FIRST_BUDGET;
    for round in 0.. {
        for index in 0..entrants.len() {
            let cost = leader(entrants, task.query()).map_or(f64::INFINITY, |(_, cost)| cost);
            let left = allowance - entrants.iter().map(|entrant| entrant.spent as f64).sum::<f64>();
            if cost <= CHEAP || left <= 0.0 {
                return Ok(());
            }
            let entry = entrants[index].entry;
            if round >= entry.first_round {
                entrants[index].advance((entry.share * budget.min(cost / 4.0)).min(left) as u64, task, watch)?;
            }
        }
        let cost = leader(entrants, task.query()).map_or(f64::INFINITY, |(_, cost)| cost);
        if round > 0 && GROWTH * budget >= cost || budget > allowance {
            break;
        }
        budget *= GROWTH;
    }
    Ok(())
}

/// The credible entrant with the least work to do, and that work.
fn leader(entrants: &[Entrant], query: &Query) -> Option<(usize, f64)> {
    let costs = entrants.iter().enumerate().filter_map(|(index, entrant)| Some((index, entrant.cost()?)));
    costs.filter(|&(index, _)| !is_outvoted(entrants, index, query)).min_by(|a, b| a.1.total_cmp(&b.1))
}

/// Whether a guaranteed bound rules the entrant's estimate out, or another pilot finds the event clearly likelier.
/// A sampler that misses paths finds it too rare, so of two that disagree, the one that finds more is believed.
fn is_outvoted(entrants: &[Entrant], index: usize, query: &Query) -> bool {
    let Some((low, high, false)) = entrants[index].claim() else { return false };
    entrants.iter().filter_map(Entrant::claim).any(|(other_low, other_high, guaranteed)| {
        match query.objective().payoff {
            _ if guaranteed => high < other_low || low > other_high,
            Payoff::RewardToGoal => low > other_high,
            _ => high < other_low && other_low > Wide::ZERO || low > other_high && other_high < Wide::ZERO,
        }
    })
}

/// The entrant with the narrowest interval so far. If none has any, the rare-event methods prepare without a budget.
fn last_resort(entrants: &mut [Entrant], task: &Task, watch: &Watch) -> Result<usize> {
    let narrowest = |entrants: &[Entrant], widest: f64| {
        let open = (0..entrants.len()).filter(|&index| !is_outvoted(entrants, index, task.query()));
        let widths =
            open.filter_map(|index| Some((index, entrants[index].doubt()?))).filter(|&(_, width)| width <= widest);
        widths.min_by(|a, b| a.1.total_cmp(&b.1)).map(|(index, _)| index)
    };
    if let Some(index) = narrowest(entrants, 1.0) {
        return Ok(index);
    }
    for name in [guided::METHOD.name, ssc_sim::METHOD.name, restart::METHOD.name, mc::METHOD.name] {
        let Some(index) = entrants.iter().position(|entrant| entrant.entry.method.name == name) else { continue };
        match entrants[index].prepare(u64::MAX, task, watch) {
            Err(error) if error.kind() != ErrorKind::Interrupted => return Err(error),
            _ if entrants[index].is_sampler() && (watch.poll().is_ok() || name == mc::METHOD.name) => return Ok(index),
            _ => {}
        }
    }
    narrowest(entrants, f64::INFINITY).ok_or_else(Watch::interruption)
}
