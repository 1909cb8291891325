//! One independent pass of the particles, for each kind of measure.

use super::swarm::{Move, Swarm};
use super::trajectory::{Seeds, Through, Trajectory};
use super::tuning::{FIRST_SEARCH, LEAST_TICKS, MOST_INSTANT_SPLITS, MOST_SPLITTING_STEPS, PARTICLE_COST, REMNANT};
use crate::error::Result;
use crate::estimators::long_run::Window;
use crate::estimators::paths::StoppingRule;
use crate::model::{Payoff, Rng};
use crate::process::probes::{GOAL, TABOO};
use crate::process::{Dynamics, Traps, Watch, exponential};

/// How long a pass is. In the long run a single trajectory scatters the particles through the window, and they then
/// take `steps` steps and are measured in the later half of them. Other passes last until all weight has ended.
#[derive(Clone)]
pub(super) struct Extent {
    pub rule: StoppingRule,
    pub window: Option<Window>,
    pub steps: u64,
}

impl Extent {
    pub fn measures_time(&self) -> bool {
        self.rule.payoff == Payoff::RewardToGoal
    }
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

pub(super) struct Runner<'a> {
    dynamics: &'a Dynamics,
    particles: usize,
    swarm: Swarm<'a>,
    extent: &'a Extent,
    trajectory: Option<Trajectory<'a>>,
}

impl<'a> Runner<'a> {
    pub fn new(dynamics: &'a Dynamics, extent: &'a Extent, particles: usize, memory: usize) -> Self {
        let trajectory =
            extent.window.map(|window| dynamics.simulate(memory, Through(dynamics, window, extent.rule.clone())));
        Self { dynamics, particles, swarm: Swarm::new(dynamics, particles), extent, trajectory }
    }

    pub fn pass(&mut self, rng: &mut Rng, watch: &Watch) -> Result<Pass> {
        self.swarm.clear();
        let Extent { rule, window, steps } = self.extent;
        let pass = match window {
            Some(window) => self.long_run(window, *steps, rng, watch),
            None if rule.horizon().is_finite() => self.timed(&rule.times, rule.payoff, rng, watch),
            None => self.untimed(self.extent.measures_time(), rule.most_firings, rng, watch),
        }?;
        let moved = self.swarm.earnings.firings;
        Ok(Pass { firings: pass.firings + moved, work: pass.firings + PARTICLE_COST * (moved + 1), ..pass })
    }

    /// The seeds are weighted as entries per unit of time. In the mean that is a measure which a step leaves as it
    /// is, in a periodic chain and in each closed class too, and under which one step takes a time of 1.
    fn long_run(&mut self, window: &Window, steps: u64, rng: &mut Rng, watch: &Watch) -> Result<Pass> {
        let mut seeds = (self.particles > 1).then(|| Seeds::new(self.particles.div_ceil(2)));
        let walked = self.trajectory.as_mut().expect("a long run has a window")(seeds.as_mut(), rng, watch)?;
        let combined = |[early, late]: &[Vec<f64>; 2], sign: f64| -> Vec<f64> {
            early.iter().zip(late).map(|(early, late)| (late + sign * early) / 2.0).collect()
        };
        let Some(seeds) = seeds.filter(|_| !walked.stood_still) else {
            let (values, drifts): (Vec<_>, _) = walked.averages.iter().map(|&[mean, drift]| (mean, drift)).unzip();
            let stakes = vec![0.0; values.len()];
            return Ok(Pass { values, time: 1.0, drifts, stakes, firings: walked.firings, ..Pass::default() });
        };
        seeds.markings.iter().for_each(|marking| self.swarm.add(marking, seeds.stride as f64 / window.length));
        let (weight, quarter) = (self.swarm.weight(), steps / 4);
        let (mut quarters, mut times, mut gambles) = ([(); 4].map(|()| Vec::new()), [0.0; 4], [0.0; 4]);
        for part in 0..4 {
            for _ in 0..quarter {
                self.swarm.step(Move::Firing { dead_sojourn: 1.0 / weight }, rng, watch)?;
                gambles[part] += self.swarm.earnings.heaviest_gamble / quarter as f64;
            }
            let earnings = &mut self.swarm.earnings;
            quarters[part] = earnings.rewards.iter_mut().map(|sum| std::mem::take(sum) / quarter as f64).collect();
            times[part] = std::mem::take(&mut earnings.time) / quarter as f64;
        }
        let [_, second, third, fourth] = quarters;
        let (earnings, gamble) = (&self.swarm.earnings, (gambles[2] + gambles[3]) / 2.0);
        Ok(Pass {
            drifts: combined(&[second, fourth.clone()], -1.0),
            values: combined(&[third, fourth], 1.0),
            time: (times[2] + times[3]) / 2.0,
            stakes: earnings.peaks.iter().map(|peak| peak * gamble / (2 * quarter) as f64).collect(),
            gambled: earnings.gambled / (weight * steps as f64),
            firings: walked.firings,
            ..Pass::default()
        })
    }

    fn untimed(&mut self, measures_time: bool, most_steps: u64, rng: &mut Rng, watch: &Watch) -> Result<Pass> {
        let (mut traps, mut steps, mut gamble, mut was_lost) = (None, 0u64, 0.0f64, false);
        self.swarm.start()?;
        while self.swarm.weight() > 0.0 && steps < most_steps && !(was_lost && measures_time) {
            self.swarm.step(Move::Firing { dead_sojourn: 1.0 }, rng, watch)?;
            steps += 1;
            gamble = gamble.max(self.swarm.earnings.heaviest_gamble);
            let remains = self.swarm.weight() > REMNANT * self.swarm.earnings.reached;
            self.swarm.may_split &= remains && steps < MOST_SPLITTING_STEPS;
            if steps >= FIRST_SEARCH && steps.is_power_of_two() {
                let traps = traps.get_or_insert_with(|| Traps::new(self.dynamics.chain(), GOAL, TABOO));
                was_lost |=
                    self.swarm.remove(watch, |marking| traps.is_hopeless(marking, steps as usize / 8, watch))?;
            }
        }
        let earnings = &self.swarm.earnings;
        let (value, most) = if measures_time { (earnings.time, earnings.time) } else { (earnings.reached, 1.0) };
        Ok(Pass { cut_off: self.swarm.weight(), was_lost, ..self.plain(vec![value], vec![gamble * most]) })
    }

    /// The particles share one clock, which runs as fast as the fastest of them.
    fn timed(&mut self, times: &[f64], payoff: Payoff, rng: &mut Rng, watch: &Watch) -> Result<Pass> {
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
                let earnings = &self.swarm.earnings;
                let passed = times[values.len()..].iter().take_while(|&&time| time < tick);
                values.extend(passed.map(|time| match payoff {
                    Payoff::Hit => earnings.reached,
                    Payoff::RateAtHorizon => survey.value,
                    Payoff::RewardToHorizon | Payoff::RewardToGoal | Payoff::LongRunRate => {
                        earnings.rewards[0] + integral + survey.value * (time - now)
                    }
                }));
                if values.len() < times.len() {
                    (integral, now) = (integral + survey.value * (tick - now), tick);
                    self.swarm.step(Move::Tick(rate), rng, watch)?;
                }
            }
            gamble = gamble.max(self.swarm.earnings.heaviest_gamble);
        }
        let most = |(time, value): (&f64, &f64)| match payoff {
            Payoff::Hit => 1.0,
            Payoff::RateAtHorizon => self.swarm.earnings.peaks[0],
            Payoff::RewardToHorizon | Payoff::RewardToGoal | Payoff::LongRunRate => {
                (self.swarm.earnings.peaks[0] * time).max(value.abs())
            }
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
