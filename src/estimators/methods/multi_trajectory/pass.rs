//! One independent pass of the particles, for each kind of measure.

use super::swarm::{Move, Swarm};
use super::trail::{Rewards, Seeds, Stretch, Trail};
use crate::error::Result;
use crate::model::Rng;
use crate::process::{Dynamics, Traps, Watch, exponential};

/// What a pass does.
#[derive(Clone)]
pub(super) enum Route {
    /// A trail scatters the particles, which take `steps` steps and are measured in the later half of them.
    LongRun {
        stretch: Stretch,
        steps: u64,
    },
    /// Until all weight has ended, or for at most so many steps.
    Untimed {
        measures_time: bool,
        most_steps: u64,
    },
    Timed {
        times: Vec<f64>,
        reads: Reads,
    },
}

impl Route {
    pub fn measures_time(&self) -> bool {
        matches!(self, Self::Untimed { measures_time: true, .. })
    }
}

#[derive(Clone, Copy)]
pub(super) enum Reads {
    Reached,
    Value,
    Total,
}

/// The lists have an entry for each long-run query, or for each time.
#[derive(Default)]
pub(super) struct Pass {
    pub values: Vec<f64>,
    /// For a long run, the time that the values were earned in. Its mean is 1.
    pub time: f64,
    /// The values late in the pass less those before. Their mean is 0 once the start is forgotten.
    pub drifts: Vec<f64>,
    /// What one more draw, had it fallen another way, might have added to the value.
    pub stakes: Vec<f64>,
    /// The share of the weight that was propagated and not split.
    pub gambled: f64,
    pub cut_off: f64,
    /// Whether some weight can never reach the goal.
    pub was_lost: bool,
    pub firings: u64,
    /// In firings of the fast kernel.
    pub work: u64,
}

impl Pass {
    /// Has the right mean for any `control`, and the least noise where that is the value itself.
    pub fn value(&self, index: usize, control: f64) -> f64 {
        self.values[index] + control * (1.0 - self.time)
    }

    /// 0 where it is only rounding.
    pub fn drift(&self, index: usize) -> f64 {
        self.drifts.get(index).copied().filter(|drift| drift.abs() > 1e-9 * self.values[index].abs()).unwrap_or(0.0)
    }
}

/// A particle's firing takes as long as so many of a trail.
pub(super) const PARTICLE_COST: u64 = 4;

pub(super) struct Runner<'a> {
    dynamics: &'a Dynamics,
    particles: usize,
    swarm: Swarm<'a>,
    trail: Box<dyn Trail + 'a>,
}

impl<'a> Runner<'a> {
    pub fn new(dynamics: &'a Dynamics, particles: usize, memory: usize) -> Self {
        let trail = dynamics.simulate(memory, Rewards(dynamics.probes().impulses.len()));
        Self { dynamics, particles, swarm: Swarm::new(dynamics, particles), trail }
    }

    pub fn pass(&mut self, route: &Route, rng: &mut Rng, watch: &Watch) -> Result<Pass> {
        self.swarm.clear();
        let pass = match route {
            Route::LongRun { stretch, steps } => self.long_run(*stretch, *steps, rng, watch),
            Route::Untimed { measures_time, most_steps } => self.untimed(*measures_time, *most_steps, rng, watch),
            Route::Timed { times, reads } => self.timed(times, *reads, rng, watch),
        }?;
        let moved = self.swarm.ledger.firings;
        Ok(Pass { firings: pass.firings + moved, work: pass.firings + PARTICLE_COST * (moved + 1), ..pass })
    }

    /// The seeds are weighted as entries per unit of time. In the mean that is a measure which a step leaves as it
    /// is, in a periodic chain and in each closed class too, and under which one step takes a time of 1.
    fn long_run(&mut self, stretch: Stretch, steps: u64, rng: &mut Rng, watch: &Watch) -> Result<Pass> {
        let mut seeds = (self.particles > 1).then(|| Seeds::new(self.particles.div_ceil(2)));
        let walked = self.trail.walk(stretch, seeds.as_mut(), rng, watch)?;
        let combined = |[early, late]: &[Vec<f64>; 2], sign: f64| -> Vec<f64> {
            early.iter().zip(late).map(|(early, late)| (late + sign * early) / 2.0).collect()
        };
        let Some(seeds) = seeds.filter(|_| !walked.stood_still) else {
            let (values, drifts) = (combined(&walked.halves, 1.0), combined(&walked.halves, -1.0));
            let stakes = vec![0.0; values.len()];
            return Ok(Pass { values, time: 1.0, drifts, stakes, firings: walked.firings, ..Pass::default() });
        };
        seeds.markings.iter().for_each(|marking| self.swarm.add(marking, seeds.stride as f64 / stretch.length));
        let (weight, quarter) = (self.swarm.weight(), steps / 4);
        let (mut quarters, mut times, mut gambles) = ([(); 4].map(|()| Vec::new()), [0.0; 4], [0.0; 4]);
        for part in 0..4 {
            for _ in 0..quarter {
                self.swarm.step(Move::Firing { dead_sojourn: 1.0 / weight }, rng, watch)?;
                gambles[part] += self.swarm.ledger.heaviest_gamble / quarter as f64;
            }
            let ledger = &mut self.swarm.ledger;
            quarters[part] = ledger.rewards.iter_mut().map(|sum| std::mem::take(sum) / quarter as f64).collect();
            times[part] = std::mem::take(&mut ledger.time) / quarter as f64;
        }
        let [_, second, third, fourth] = quarters;
        let (ledger, gamble) = (&self.swarm.ledger, (gambles[2] + gambles[3]) / 2.0);
        Ok(Pass {
            drifts: combined(&[second, fourth.clone()], -1.0),
            values: combined(&[third, fourth], 1.0),
            time: (times[2] + times[3]) / 2.0,
            stakes: ledger.peaks.iter().map(|peak| peak * gamble / (2 * quarter) as f64).collect(),
            gambled: ledger.gambled / (weight * steps as f64),
            firings: walked.firings,
            ..Pass::default()
        })
    }

    fn untimed(&mut self, measures_time: bool, most_steps: u64, rng: &mut Rng, watch: &Watch) -> Result<Pass> {
        /// Splitting ends, so that the pass can, once what is left is this share of what has reached the goal.
        const REMNANT: f64 = 1e-3;
        const MOST_SPLITTING_STEPS: u64 = 1 << 12;
        const FIRST_SEARCH: u64 = 64;
        let (goal, taboo) = self.swarm.ends().expect("an untimed measure has a goal");
        let (mut traps, mut steps, mut gamble, mut was_lost) = (None, 0u64, 0.0f64, false);
        self.swarm.start()?;
        while self.swarm.weight() > 0.0 && steps < most_steps && !(was_lost && measures_time) {
            self.swarm.step(Move::Firing { dead_sojourn: 1.0 }, rng, watch)?;
            steps += 1;
            gamble = gamble.max(self.swarm.ledger.heaviest_gamble);
            let remains = self.swarm.weight() > REMNANT * self.swarm.ledger.reached;
            self.swarm.may_split &= remains && steps < MOST_SPLITTING_STEPS;
            if steps >= FIRST_SEARCH && steps.is_power_of_two() {
                let traps = traps.get_or_insert_with(|| Traps::new(self.dynamics.chain(), goal, taboo));
                was_lost |=
                    self.swarm.remove(watch, |marking| traps.is_hopeless(marking, steps as usize / 8, watch))?;
            }
        }
        let ledger = &self.swarm.ledger;
        let (value, most) = if measures_time { (ledger.time, ledger.time) } else { (ledger.reached, 1.0) };
        Ok(Pass { cut_off: self.swarm.weight(), was_lost, ..self.plain(vec![value], vec![gamble * most]) })
    }

    /// The particles share one clock, which runs as fast as the fastest of them.
    fn timed(&mut self, times: &[f64], reads: Reads, rng: &mut Rng, watch: &Watch) -> Result<Pass> {
        /// Splitting would keep a loop of immediate firings going for ever.
        const MOST_INSTANT_SPLITS: u32 = 64;
        /// Where the first firing is rare, most passes would otherwise never move, and no pilot would see the stakes.
        const LEAST_TICKS: f64 = 4.0;
        let horizon = times[times.len() - 1];
        let slowest = if self.particles > 1 && horizon > 0.0 { (LEAST_TICKS / horizon).min(f64::MAX) } else { 0.0 };
        let (mut values, mut now, mut integral, mut gamble, mut instants) = (Vec::new(), 0.0, 0.0, 0.0f64, 0);
        self.swarm.start()?;
        while values.len() < times.len() {
            let survey = self.swarm.survey(watch)?;
            instants = if survey.any_vanishing { instants + 1 } else { 0 };
            self.swarm.may_split = instants <= MOST_INSTANT_SPLITS;
            if survey.any_vanishing {
                self.swarm.step(Move::Instant, rng, watch)?;
            } else {
                let rate = survey.fastest.max(slowest);
                let tick = if survey.fastest > 0.0 { now + exponential(rng) / rate } else { f64::INFINITY };
                let ledger = &self.swarm.ledger;
                let passed = times[values.len()..].iter().take_while(|&&time| time < tick);
                values.extend(passed.map(|time| match reads {
                    Reads::Reached => ledger.reached,
                    Reads::Value => survey.value,
                    Reads::Total => ledger.rewards[0] + integral + survey.value * (time - now),
                }));
                if values.len() < times.len() {
                    (integral, now) = (integral + survey.value * (tick - now), tick);
                    self.swarm.step(Move::Tick(rate), rng, watch)?;
                }
            }
            gamble = gamble.max(self.swarm.ledger.heaviest_gamble);
        }
        let most = |(time, value): (&f64, &f64)| match reads {
            Reads::Reached => 1.0,
            Reads::Value => self.swarm.ledger.peaks[0],
            Reads::Total => (self.swarm.ledger.peaks[0] * time).max(value.abs()),
        };
        let stakes = times.iter().zip(&values).map(|point| gamble * most(point)).collect();
        Ok(self.plain(values, stakes))
    }

    fn plain(&self, values: Vec<f64>, mut stakes: Vec<f64>) -> Pass {
        // The interval of single paths allows for what they have not met.
        if self.particles == 1 {
            stakes.fill(0.0);
        }
        Pass { values, time: 1.0, stakes, ..Pass::default() }
    }
}
