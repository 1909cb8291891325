//! Walks a batch of paths, several side by side.

use super::rewards::Schedule;
use crate::error::Result;
use crate::estimators::plan::growing_batch;
use crate::estimators::{Batch, Worker};
use crate::model::Rng;
use crate::process::{Dynamics, Process, Traps, Watch};
use crate::stats::Tally;

/// One path in progress.
pub(super) struct Lane<State> {
    pub state: State,
    pub firings: u64,
    pub schedule: Schedule,
    pub reward: f64,
    /// After how many firings it is next asked whether the path can still end.
    pub checkpoint: u64,
}

impl<State> AsMut<State> for Lane<State> {
    fn as_mut(&mut self) -> &mut State {
        &mut self.state
    }
}

/// What the paths of a batch share.
pub(super) struct Walk<'a, 'b, P> {
    pub process: &'b mut P,
    pub rng: Rng,
    pub tally: Tally,
    pub traps: Option<&'b mut Traps<'a>>,
    pub watch: &'b Watch<'b>,
}

/// What a measure notes along a path. Both steps return whether the path has ended and been tallied.
pub(super) trait Score: Send + Sync {
    /// Whether the score searches for traps, with the goal as probe 0 and the taboo as probe 1.
    const SEEKS_TRAPS: bool = false;

    fn batch_runs(&self, index: u64) -> u64 {
        growing_batch(index)
    }

    fn begin<P: Process>(&self, lane: &mut Lane<P::State>, walk: &mut Walk<P>) -> bool;
    fn advance<P: Process>(&self, lane: &mut Lane<P::State>, walk: &mut Walk<P>) -> Result<bool>;
}

pub(super) struct Walker<'a, P, S> {
    process: P,
    score: &'a S,
    traps: Option<Traps<'a>>,
}

impl<'a, P: Process, S: Score> Walker<'a, P, S> {
    pub fn new(process: P, score: &'a S, dynamics: &'a Dynamics) -> Self {
        let traps = (S::SEEKS_TRAPS && dynamics.model().foreign.is_none()).then(|| Traps::new(dynamics.chain(), 0, 1));
        Self { process, score, traps }
    }
}

impl<P: Process, S: Score> Worker for Walker<'_, P, S> {
    fn run(&mut self, batch: Batch, watch: &Watch) -> Result<Tally> {
        /// Rounds over the lanes between two looks at the watch.
        const ROUNDS: u64 = 16;
        self.process.release();
        self.traps.iter_mut().for_each(Traps::forget);
        let (score, traps) = (self.score, self.traps.as_mut());
        let mut walk = Walk { process: &mut self.process, rng: batch.rng, tally: Tally::default(), traps, watch };
        let mut lanes = Vec::with_capacity(P::INTERLEAVE);
        let mut unstarted = batch.runs;
        while unstarted > 0 && lanes.len() < P::INTERLEAVE {
            unstarted -= 1;
            let state = walk.process.start(&mut walk.rng)?;
            let mut lane = Lane { state, firings: 0, schedule: Schedule::default(), reward: 0.0, checkpoint: 0 };
            if !score.begin(&mut lane, &mut walk) {
                lanes.push(lane);
            }
        }
        while !lanes.is_empty() {
            // A lone lane can stay in registers.
            if P::INTERLEAVE == 1 {
                let lane = &mut lanes[0];
                while !score.advance(lane, &mut walk)? || next_path(score, lane, &mut walk, &mut unstarted)? {
                    watch.spend(P::WORK)?;
                }
                break;
            }
            watch.spend(ROUNDS * P::WORK * lanes.len() as u64)?;
            for _ in 0..ROUNDS {
                walk.process.look_ahead(&mut lanes, &mut walk.rng);
                let mut index = 0;
                while let Some(lane) = lanes.get_mut(index) {
                    if score.advance(lane, &mut walk)? && !next_path(score, lane, &mut walk, &mut unstarted)? {
                        lanes.swap_remove(index);
                    } else {
                        index += 1;
                    }
                }
            }
        }
        Ok(walk.tally)
    }
}

/// Starts another path in a lane whose path has ended. Returns false when none is left to start.
#[inline]
fn next_path<P: Process>(
    score: &impl Score,
    lane: &mut Lane<P::State>,
    walk: &mut Walk<P>,
    unstarted: &mut u64,
) -> Result<bool> {
    walk.tally.firings += lane.firings;
    while *unstarted > 0 {
        *unstarted -= 1;
        walk.process.restart(&mut lane.state, &mut walk.rng)?;
        lane.firings = 0;
        if !score.begin(lane, walk) {
            return Ok(true);
        }
    }
    Ok(false)
}
