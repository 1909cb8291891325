//! The pilots: find the goal, then fit the importance to a few passes, again and again until it is good.

use super::clocks::Timing;
use super::explore::explore;
use super::graph::Graph;
use super::guide::Guide;
use super::importance::Importance;
use super::memory::Memory;
use super::pass::Pass;
use super::problem::{Fate, Problem};
use super::round::{PASSES_PER_ROUND, Round, run_round};
use super::scout::Scouts;
use super::trace;
use crate::error::{Result, bail};
use crate::estimators::{Notes, Task};
use crate::model::{Payoff, Rng};
use crate::process::Watch;
use crate::stats::Wide;

const MOST_ROUNDS: usize = 24;
const FIRST_PARTICLES: usize = 64;
const FIRST_CLOCKS: usize = 4;
const MOST_CLOCKS: usize = 512;
/// Work in a pass beyond which more passes are as good as more particles, and easier to judge.
const AMPLE_PASS: u64 = 400_000;
/// Work in one round of pilots, beyond which patience grows no further.
const LARGEST_ROUND: u64 = 100_000_000;

pub(super) enum Learnt {
    Guide(Box<Guide>),
    /// No marking that can be reached pays.
    NothingPays,
    /// The search gave up.
    NothingFound,
    /// Some paths never reach the goal of a mean time.
    Endless,
}

pub(super) fn learn(problem: &mut Problem, task: &Task, notes: &mut Notes, watch: &Watch) -> Result<Learnt> {
    let rng = &mut task.pilot_stream(0);
    let mut guide = match first_guide(problem, task, rng, watch)? {
        Learnt::Guide(guide) => *guide,
        other => return Ok(other),
    };
    let given = task.settings.whole("particles").map(|particles| particles as usize);
    // The spread of a pass at which about a hundred passes give the precision.
    let good_spread = (5.0 * task.rel_error.unwrap_or(0.01)).min(0.15);
    let (mut before, mut best): (Option<Round>, Wide) = (None, Wide::ZERO);
    let mut scouts = Scouts::default();
    for index in 1.. {
        let (round, evidence, traps) = run_round(problem, &guide, task, rng, watch)?;
        let found_traps = !traps.is_empty();
        match problem.payoff {
            _ if !found_traps => {}
            Payoff::Hit => problem.traps.extend(traps),
            _ => return trapped(problem),
        }
        best = best.max(round.mean);
        let affordable = round.work < LARGEST_ROUND / 4;
        let impatient =
            (round.lingers && !found_traps || round.paying_steps > guide.patience) && problem.times.is_empty();
        let is_large = round.work > AMPLE_PASS * PASSES_PER_ROUND as u64;
        let clocks_are_full = guide.timing.is_some_and(|timing| timing.clocks == MOST_CLOCKS);
        let ample = given.is_some() || is_large || clocks_are_full && round.clock_spread > round.spread / 2.0;
        let agrees = before.as_ref().is_some_and(|before| round.agrees_with(before, good_spread));
        let improves = before.as_ref().is_some_and(|before| round.cost() < 0.5 * before.cost());
        let good = round.spread <= good_spread || ample && !improves && round.spread < 0.7;
        let settled = agrees && good && !impatient && !found_traps;
        let must_end = index == MOST_ROUNDS || !affordable && index > 3;
        let doubted = settled && scouts.doubt(&round, good_spread);
        if doubted && !must_end && !scouts.are_spent() && scouts.send(problem, &mut guide, &round, task, rng, watch)? {
            before = Some(round);
            continue;
        }
        if settled || must_end {
            if impatient {
                notes.warn(
                    "Some paths wander for longer than the passes follow them, so the estimate may be too small.",
                );
            } else if !agrees || doubted && scouts.are_spent() || best > round.mean * 20.0 {
                notes.warn("The pilots disagree, so the importance may miss the paths that matter most.");
            }
            notes.detail("pilot_rounds", index);
            return Ok(Learnt::Guide(Box::new(guide)));
        }
        let wants_more = round.spread > good_spread && (index > 1 || evidence.is_none());
        let growth = |spread: f64| if spread > 4.0 * good_spread { 4 } else { 2 };
        let clocks_matter = round.clock_spread > 0.7 * round.spread;
        match &mut guide.timing {
            None => guide.patience = (guide.patience * if impatient { 4 } else { 1 }).max(2 * round.paying_steps),
            Some(timing) => {
                timing.tilt = round.better_tilt(timing);
                if wants_more && round.clock_spread > good_spread / 2.0 && !is_large {
                    timing.clocks = (timing.clocks * growth(round.clock_spread)).min(MOST_CLOCKS);
                }
            }
        }
        if wants_more && !ample && !clocks_matter {
            guide.particles = (guide.particles * growth(round.spread)).min(most_particles(task));
        }
        if let Some(evidence) = evidence {
            let memory = std::mem::take(&mut guide.importance.memory);
            guide.importance = Importance::fit(&evidence, &problem.features, &mut guide.occupancy, memory, watch)?;
        }
        before = Some(round);
    }
    unreachable!("the rounds end at MOST_ROUNDS")
}

fn most_particles(task: &Task) -> usize {
    (task.memory_limit / (4096 * (task.model.places.len() + 16))).clamp(FIRST_PARTICLES, 1 << 20)
}

fn trapped(problem: &Problem) -> Result<Learnt> {
    if problem.payoff == Payoff::RewardToGoal {
        return Ok(Learnt::Endless);
    }
    bail!(
        Unsupported,
        "the net can get stuck away from its usual markings, which decides its long run; try exact or mc"
    )
}

fn first_guide(problem: &Problem, task: &Task, rng: &mut Rng, watch: &Watch) -> Result<Learnt> {
    /// Candidates a step, and features looked at in all.
    const ATTEMPTS: [(usize, usize); 3] = [(2_000, 20_000_000), (8_000, 80_000_000), (32_000, 320_000_000)];
    const MOST_HURRIES: u32 = 6;
    const NEAR_START: u32 = 16;
    const SMALL_TRAP: usize = 32;
    // The first search ignores a time bound. Its way to the goal tells how much to hurry in the next.
    let (mut attempts, mut timing, mut hurries) = (ATTEMPTS.into_iter().peekable(), None::<Timing>, 0);
    while let Some(&(breadth, budget)) = attempts.peek() {
        let mut pass = Pass::new(Graph::new(problem, None), timing, task.memory_limit / 2);
        // The trajectories may all have ended in one closed class, so the ways from the start are looked at too.
        let start = pass.graph.node_of(&problem.initial)?;
        for node in (start..NEAR_START).filter(|_| problem.payoff != Payoff::Hit) {
            if pass.graph.nodes.get(node as usize).is_some_and(|node| node.fate == Fate::GoesOn) {
                pass.graph.expanded(node, watch)?;
            }
        }
        let mut found = explore(&mut pass, breadth, budget.min(task.memory_limit / 12), rng, watch)?;
        let (graph, tapes) = (&mut pass.graph, [pass.tape.take().unwrap_or_default()]);
        if problem.payoff != Payoff::Hit {
            let mut stuck = pass.earnings.stranded;
            for node in found.pioneers.iter().copied().take(500).chain(0..graph.nodes.len().min(200) as u32) {
                stuck |= graph.nodes[node as usize].fate == Fate::GoesOn
                    && graph.trap_around(node, SMALL_TRAP, watch)?.is_some();
            }
            if stuck {
                return trapped(problem);
            }
        }
        let Some(first_payment) = found.first_payment else {
            let is_done = |node: usize| graph.nodes[node].fate != Fate::GoesOn || graph.is_expanded(node as u32);
            if problem.payoff == Payoff::Hit && timing.is_none() && (0..graph.nodes.len()).all(is_done) {
                return Ok(Learnt::NothingPays);
            }
            if let Some(timing) = timing.as_mut().filter(|_| hurries < MOST_HURRIES) {
                (timing.tilt, hurries) = (3.0 * timing.tilt, hurries + 1);
            } else {
                attempts.next();
            }
            continue;
        };
        if let Some(&horizon) = problem.times.last().filter(|_| timing.is_none()) {
            timing = Some(Timing { horizon, tilt: first_payment as f64 / horizon, clocks: FIRST_CLOCKS });
            continue;
        }
        let evidence = trace::evidence(graph, &tapes, timing, 8.0 / breadth as f64, watch)?;
        let guide = Guide {
            importance: Importance::fit(&evidence, &problem.features, &mut found.occupancy, Memory::default(), watch)?,
            occupancy: found.occupancy,
            particles: task.settings.whole("particles").map_or(FIRST_PARTICLES, |particles| particles as usize),
            patience: if problem.times.is_empty() { 2 * found.steps + 16 } else { u64::MAX },
            timing,
        };
        return Ok(Learnt::Guide(Box::new(guide)));
    }
    Ok(Learnt::NothingFound)
}
