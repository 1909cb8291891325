//! A batch of paths on a scalar kernel, several side by side to hide the latency of each.

use super::curve::{Curve, Stay};
use super::readings::Readings;
use super::recorder::{AgeOfNext, Recorder, age_of_next};
use crate::error::Result;
use crate::estimators::explain::{Effect, Explanation};
use crate::estimators::exposure::Exposure;
use crate::estimators::paths::{Fate, Path, Walker};
use crate::estimators::{Batch, Sampler, Worker};
use crate::process::probes::RATE;
use crate::process::{Dynamics, Process, Watch, WithProcess};
use crate::stats::Tally;

pub(super) struct Interleaved {
    pub dynamics: Dynamics,
    pub readings: Readings,
    pub memory: usize,
    /// With the bytes that the record of one path may take.
    pub explanation: Option<(Explanation, usize)>,
}

impl Sampler for Interleaved {
    fn batch_runs(&self, index: u64) -> u64 {
        self.readings.batch_runs(index)
    }

    fn exposure(&self) -> Exposure<'_> {
        Exposure::unweighted(self.dynamics.model(), self.readings.window.map(|window| window.length))
    }

    fn worker(&self) -> Result<Box<dyn Worker + '_>> {
        let needs_ages = self.explanation.as_ref().is_some_and(|(own, _)| own.needs_ages());
        Ok(match self.dynamics.event_list().filter(|_| needs_ages) {
            Some(process) => self.worker_on(process, age_of_next),
            None => self.dynamics.simulate(self.memory, self),
        })
    }

    fn effects(&self) -> Option<&[Effect]> {
        self.explanation.as_ref().map(|(own, _)| own.effects())
    }
}

impl Interleaved {
    fn paths<P: Process>(&self, process: P) -> Paths<'_, P> {
        let (walker, readings) = (Walker::new(process, &self.readings.rule, &self.dynamics), &self.readings);
        Paths { walker, readings, curve: readings.curve(), tally: Tally::default(), unstarted: 0 }
    }

    fn worker_on<'a, P: Process + 'a>(&'a self, process: P, age_of_next: AgeOfNext<P>) -> Box<dyn Worker + 'a> {
        let Some((explanation, memory)) = &self.explanation else { return Box::new(self.paths(process)) };
        let recorder = Recorder::new((process, age_of_next), (&self.readings, explanation), &self.dynamics, *memory);
        Box::new(Recorded(self.paths(recorder)))
    }
}

struct Recorded<'a, P: Process>(Paths<'a, Recorder<'a, P>>);

impl<P: Process> Worker for Recorded<'_, P> {
    fn run(&mut self, batch: Batch, watch: &Watch) -> Result<Tally> {
        let mut tally = self.0.run(batch, watch)?;
        tally.evidence = Some(Box::new(self.0.walker.process.finish()?));
        Ok(tally)
    }
}

impl<'a> WithProcess<'a> for &'a Interleaved {
    type Output = Box<dyn Worker + 'a>;

    fn with<P: Process + 'a>(self, process: P) -> Self::Output {
        self.worker_on(process, |_, _| Ok(f64::INFINITY))
    }
}

/// One path in progress.
struct Lane<State> {
    path: Path<State>,
    reward: f64,
    earlier: [f64; 2],
    /// The next point of the curve.
    point: usize,
}

impl<State> AsMut<State> for Lane<State> {
    fn as_mut(&mut self) -> &mut State {
        &mut self.path.state
    }
}

struct Paths<'a, P> {
    walker: Walker<'a, P>,
    readings: &'a Readings,
    curve: Curve,
    tally: Tally,
    unstarted: u64,
}

impl<P: Process> Worker for Paths<'_, P> {
    fn run(&mut self, batch: Batch, watch: &Watch) -> Result<Tally> {
        self.walker.reset(batch.rng);
        self.curve.begin();
        (self.tally, self.unstarted) = (Tally::default(), batch.runs);
        if self.readings.rule.payoff.ends_at_goal() { self.walk::<true>(watch) } else { self.walk::<false>(watch) }?;
        self.curve.finish(batch.runs, &mut self.tally);
        Ok(std::mem::take(&mut self.tally))
    }
}

impl<P: Process> Paths<'_, P> {
    fn walk<const SEEKS: bool>(&mut self, watch: &Watch) -> Result<()> {
        /// Rounds over the lanes between two looks at the watch.
        const ROUNDS: u64 = 16;
        let mut lanes = Vec::with_capacity(P::INTERLEAVE);
        while self.unstarted > 0 && lanes.len() < P::INTERLEAVE {
            let path = self.walker.start()?;
            lanes.extend(self.begin::<SEEKS>(&path).then_some(Lane { path, reward: 0.0, earlier: [0.0; 2], point: 0 }));
        }
        // A lone lane can stay in registers.
        if let (1, [lane]) = (P::INTERLEAVE, &mut lanes[..]) {
            while self.advance::<SEEKS>(lane, watch)? || self.next_path::<SEEKS>(lane)? {
                watch.spend(self.walker.process.work())?;
            }
            return Ok(());
        }
        while !lanes.is_empty() {
            watch.spend(ROUNDS * self.walker.process.work() * lanes.len() as u64)?;
            for _ in 0..ROUNDS {
                watch.heed()?;
                self.walker.process.look_ahead(&mut lanes, &mut self.walker.rng);
                let mut index = 0;
                while let Some(lane) = lanes.get_mut(index) {
                    if self.advance::<SEEKS>(lane, watch)? || self.next_path::<SEEKS>(lane)? {
                        index += 1;
                    } else {
                        lanes.swap_remove(index);
                    }
                }
            }
        }
        Ok(())
    }

    /// Counts a path as started, and returns whether it has anywhere to go.
    #[inline]
    fn begin<const SEEKS: bool>(&mut self, path: &Path<P::State>) -> bool {
        self.unstarted -= 1;
        let is_there = SEEKS && self.walker.is_in_goal(path);
        if is_there {
            self.readings.note_end(Fate::Hit, 0.0, &mut self.curve, &mut self.tally);
        }
        !is_there
    }

    /// Returns whether the path goes on.
    #[inline(always)]
    fn advance<const SEEKS: bool>(&mut self, lane: &mut Lane<P::State>, watch: &Watch) -> Result<bool> {
        if SEEKS {
            let (fate, _) = self.walker.seek(&mut lane.path, watch)?;
            if fate != Fate::Alive {
                self.readings.note_end(fate, self.walker.time(&lane.path), &mut self.curve, &mut self.tally);
            }
            return Ok(fate == Fate::Alive);
        }
        let (from, earned, rate) = (self.walker.time(&lane.path), lane.reward, self.walker.observe(&lane.path, RATE));
        let goes_on = self.walker.collect(&mut lane.path, |bin, amount, closes| {
            lane.reward += amount;
            if closes {
                let reading = if self.readings.integrates() { lane.reward } else { amount };
                self.readings.note(bin, reading, &mut lane.earlier, &mut self.tally);
            }
        })?;
        let until = if goes_on { self.walker.time(&lane.path) } else { f64::INFINITY };
        if until > self.curve.time_of(lane.point) {
            lane.point = self.curve.pass(lane.point, Stay { from, until, earned, rate });
        }
        Ok(goes_on)
    }

    /// Starts another path in a lane whose path has ended. Returns false when none is left to start.
    #[inline]
    fn next_path<const SEEKS: bool>(&mut self, lane: &mut Lane<P::State>) -> Result<bool> {
        self.tally.firings += lane.path.firings;
        (lane.reward, lane.point) = (0.0, 0);
        while self.unstarted > 0 {
            self.walker.restart(&mut lane.path)?;
            if self.begin::<SEEKS>(&lane.path) {
                return Ok(true);
            }
        }
        Ok(false)
    }
}
