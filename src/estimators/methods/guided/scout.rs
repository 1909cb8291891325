//! A pilot that checks a learnt importance by following far more than it thinks worth following.
//!
//! Pilots that obey an importance can agree with each other and all miss the same way to the goal.

use super::clocks::Timing;
use super::graph::Graph;
use super::guide::Guide;
use super::pass::Pass;
use super::problem::Problem;
use super::round::Round;
use super::trace;
use crate::error::Result;
use crate::estimators::Task;
use crate::model::Rng;
use crate::process::Watch;
use crate::stats::Wide;

const MOST_SCOUTS: u32 = 6;
const LEAST_WORK: u64 = 2_000_000;
const MOST_DOUBLINGS: u32 = 6;
const CLOCKS: usize = 4;

#[derive(Default)]
pub(super) struct Scouts {
    sent: u32,
    /// The mean of the round before the last scout, and what that scout was paid.
    last: Option<(Wide, Wide)>,
}

impl Scouts {
    /// Whether no scout has been sent, or the last one led to more than was known, or found more than this round.
    pub fn doubt(&self, round: &Round, good_spread: f64) -> bool {
        let margin = 1.0 + (3.0 * round.noise()).max(0.1 * good_spread);
        self.last.is_none_or(|(before, found)| round.mean > before * margin || found > round.mean * margin)
    }

    pub fn are_spent(&self) -> bool {
        self.sent == MOST_SCOUTS
    }

    /// Sends a scout, and corrects the guide by what it finds. Returns false if it was too narrow to tell anything.
    pub fn send(
        &mut self,
        problem: &Problem,
        guide: &mut Guide,
        round: &Round,
        task: &Task,
        rng: &mut Rng,
        watch: &Watch,
    ) -> Result<bool> {
        let budget = (2 * round.work).max(LEAST_WORK).min(task.memory_limit as u64 / 256);
        let timing = guide.timing.map(|timing| Timing { clocks: CLOCKS, ..timing });
        let mut pass = Pass::new(Graph::new(problem, Some(&guide.importance)), timing, task.memory_limit / 2);
        pass.tape = Some(Vec::new());
        pass.start(2 * guide.particles, rng, watch)?;
        travel(&mut pass, round.paying_steps * 3 / 2 + 16, budget, rng, watch)?;
        let tapes = [pass.tape.take().unwrap_or_default()];
        let found = trace::paid_in(&tapes[0]);
        if found <= round.mean * 0.25 {
            return Ok(false);
        }
        // One pass that is not paid in a marking says little against it, so the grain is the whole estimate.
        let evidence = trace::evidence(&mut pass.graph, &tapes, timing, 1.0, watch)?;
        drop(pass);
        guide.importance.remember(&evidence);
        guide.patience = guide.patience.max(2 * trace::paying_steps(&tapes));
        (self.sent, self.last) = (self.sent + 1, Some((round.mean, found)));
        Ok(true)
    }
}

/// Takes so many steps. While the last of them still pay, it doubles their number, for half the budget each time.
fn travel(pass: &mut Pass, steps: u64, budget: u64, rng: &mut Rng, watch: &Watch) -> Result<()> {
    advance(pass, steps, budget, rng, watch)?;
    for doublings in 0..MOST_DOUBLINGS {
        let tape = pass.tape.as_deref().unwrap_or_default();
        if trace::paid_in(&tape[tape.len() * 3 / 4..]) <= trace::paid_in(tape) * 2e-4 {
            break;
        }
        advance(pass, steps << doublings, budget / 2, rng, watch)?;
    }
    Ok(())
}

/// Takes so many steps, as broadly as the work in `budget` allows.
fn advance(pass: &mut Pass, steps: u64, budget: u64, rng: &mut Rng, watch: &Watch) -> Result<()> {
    /// A product of factors can be wrong by many orders of magnitude.
    const LEAST_SCORE: f64 = 1e-30;
    // The root gives a particle that is thought 10,000 times less promising a tenth of the chance.
    let flatten = |score: f64| score.sqrt().sqrt();
    let (spent_before, mut followed) = (watch.spent(), 0);
    for steps_left in (1..=steps).rev() {
        let spent = watch.spent() - spent_before;
        if pass.particles.is_empty() || spent > 2 * budget {
            pass.particles.clear();
            break;
        }
        let per_particle = (spent + 16) as f64 / (followed + 1) as f64;
        let breadth = budget.saturating_sub(spent) as f64 / steps_left as f64 / per_particle;
        pass.score(flatten);
        watch.spend(pass.particles.len() as u64)?;
        pass.thin(flatten(LEAST_SCORE), (breadth as usize).max(16), rng);
        followed += pass.particles.len();
        pass.split(rng, watch)?;
    }
    Ok(())
}
