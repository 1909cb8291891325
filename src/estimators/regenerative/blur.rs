//! What counting steps in place of time can hide.
//!
//! At the pace Λ, a time t under timers is blurred with the variance 2t / Λ. Extrapolation removes that where the value
//! is smooth on this scale. It cannot see a ripple that is much finer, as of a net that is nearly periodic. A few
//! simulated paths tell how much of such a ripple the net's own randomness leaves.

use std::f64::consts::TAU;

use foldhash::HashMap;
use rand::SeedableRng;

use super::clocks::Phase;
use super::nodes::Nodes;
use crate::error::Result;
use crate::model::Rng;
use crate::process::{exponential, uniform};

const PATHS: usize = 64;
/// A path is followed for so many events, and taken to go on in the same way.
const MOST_EVENTS: usize = 2048;

#[derive(Default)]
struct Path {
    /// The variances of its random sojourns.
    variances: Vec<f64>,
    /// Its periods, and how long each ran.
    periods: Vec<(u32, f64)>,
    /// The time under its periods, each weighted by its usual length.
    weighted_time: f64,
    /// Whether it met a period whose length is fixed, or nearly so.
    is_sharp: bool,
    /// The horizon over the time for which it was followed; 0 if it ended long before.
    stretch: f64,
}

pub(super) struct Blur(Vec<Path>);

fn draw(edges: &[(u32, f64)], total: f64, rng: &mut Rng) -> Option<u32> {
    let mut left = uniform(rng) * total;
    let is_drawn = |edge: &&(u32, f64)| {
        left -= edge.1;
        left < 0.0
    };
    edges.iter().find(is_drawn).map(|edge| edge.0)
}

fn simulate(nodes: &mut Nodes, horizon: f64, rng: &mut Rng) -> Result<Path> {
    let (mut path, mut now, mut at) = (Path::default(), 0.0, draw(&nodes.start.edges, 1.0, rng));
    // Of the current period: the time that it has left, how it would end, and the variance of its length.
    let (mut left, mut ending, mut variance, mut scale) = (0.0, 0, 0.0, 0.0);
    for _ in 0..MOST_EVENTS {
        let Some(mut node) = at.filter(|_| now < horizon) else { break };
        nodes.effort.watch.spend(4)?;
        if let Phase::Begins { period, .. } = nodes.phase(node) {
            let law = nodes.period(period);
            let expiries = (0..law.random.len()).map(|timer| (law.expiry(timer, exponential(rng)), timer));
            (left, ending) = expiries.fold((law.limit, law.random.len()), |a, b| if b.0 < a.0 { b } else { a });
            // One deviation of a normal law lies between these hazards and its median.
            let spread = || (law.time_at_hazard(1.84) - law.time_at_hazard(0.173)) / 2.0;
            variance = if ending < law.random.len() { spread().max((law.scale() - left).abs()).powi(2) } else { 0.0 };
            scale = law.scale();
            path.is_sharp |= ending == law.random.len() || spread() < scale / 4.0;
            path.periods.push((period, 0.0));
            node = nodes.begun(node)?;
        }
        let (head, is_running) = (nodes.head(node)?, matches!(nodes.phase(node), Phase::Running(_)));
        let wait = exponential(rng) / head.total;
        let passes = if is_running { wait.min(left) } else { wait }.min(horizon - now);
        now = if passes == horizon - now { horizon } else { now + passes };
        let Some((_, ran)) = path.periods.last_mut().filter(|_| is_running) else {
            path.variances.push((1.0 / head.total).min(horizon).powi(2));
            at = draw(nodes.rows.edges(&head), head.total, rng);
            continue;
        };
        *ran += passes;
        path.weighted_time += passes * scale;
        if left <= wait {
            path.variances.push(variance);
            let head = nodes.expiry(node, ending)?;
            at = draw(nodes.expiries[ending].edges(&head), 1.0, rng);
        } else {
            (left, at) = (left - wait, draw(nodes.rows.edges(&head), head.total, rng));
            if at.is_none_or(|next| matches!(nodes.phase(next), Phase::Idle | Phase::Begins { .. })) {
                path.variances.push(ran.powi(2) / 4.0);
            }
        }
    }
    path.stretch = if at.is_none() && now < horizon / 2.0 { 0.0 } else { horizon / now.max(f64::MIN_POSITIVE) };
    Ok(path)
}

impl Blur {
    pub fn new(nodes: &mut Nodes, horizon: f64) -> Result<Self> {
        let rng = &mut Rng::seed_from_u64(0);
        (0..PATHS).map(|_| simulate(nodes, horizon, rng)).collect::<Result<_>>().map(Self)
    }

    /// The share of the value that a hidden ripple may make up, where the periods have these paces times `speed`.
    pub fn ripple(&self, paces: &HashMap<u32, f64>, speed: f64, horizon: f64, accumulates: bool) -> f64 {
        let share = |path: &Path| {
            let blur = |&(period, ran): &(u32, f64)| paces.get(&period).map_or(0.0, |pace| 2.0 * ran / (pace * speed));
            let blur = path.stretch * path.periods.iter().map(blur).sum::<f64>();
            // The usual length of the period that an instant falls into.
            let length = path.weighted_time / path.periods.iter().map(|ran| ran.1).sum::<f64>();
            if blur == 0.0 || blur < (length / 4.0).powi(2) {
                return 0.0;
            }
            let own = path.stretch * path.variances.iter().sum::<f64>();
            if !path.is_sharp && own >= 2.0 * blur {
                return 0.0;
            }
            let damping = |frequency: f64| {
                let exponent: f64 =
                    path.variances.iter().map(|variance| (frequency * frequency * variance).ln_1p()).sum();
                (-path.stretch * exponent / 2.0).exp()
            };
            // A cycle may be made of many periods, so the slowest ripple that the blur hides counts where it is large.
            let frequency = if own < 2.0 * blur { (10.0 / blur).sqrt().min(TAU / length) } else { TAU / length };
            damping(frequency) * if accumulates { (TAU / frequency / horizon).min(1.0) } else { 1.0 }
        };
        self.0.iter().map(share).sum::<f64>() / PATHS as f64
    }
}
