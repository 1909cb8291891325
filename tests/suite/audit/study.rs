//! Holds each sampler against `exact` on the random nets.

use std::ops::Range;

use super::grammar::case;
use crate::support::{is_within, net, try_run};

/// `multi-trajectory` gets few particles, since with room for all markings it solves.
pub const SAMPLERS: [&str; 6] = ["mc", "restart", "guided", "multi-trajectory particles=4", "bfb", "zone-is"];

#[derive(Default)]
pub struct Score {
    /// Refused, or without a run by the time limit.
    pub unanswered: u32,
    pub warned: u32,
    pub unwarned: u32,
    /// Of those without a warning.
    pub covered: u32,
    pub far_off: Vec<String>,
}

pub fn study(sampler: &str, seeds: Range<u64>, in_traffic: bool, settings: &str) -> Score {
    let mut score = Score::default();
    for seed in seeds {
        let case = case(seed);
        let solved = try_run(&net(&case.alone()), &case.measure, "method=exact").unwrap();
        // A value of 0 or infinity is proved or not, but never sampled.
        if !solved.estimate().is_normal() || !solved.warnings().is_empty() {
            continue;
        }
        let (truth, text) = (solved.estimate(), if in_traffic { case.in_traffic() } else { case.alone() });
        match try_run(&net(&text), &case.measure, &format!("method={sampler} threads=1 seed={seed} {settings}")) {
            Ok(outcome)
                if outcome.text("stopped") == Some("solved")
                    && outcome.warnings().is_empty()
                    && is_within(&outcome, truth, 1.0) => {}
            Ok(outcome) if outcome.warnings().is_empty() => {
                score.unwarned += 1;
                score.covered += u32::from(is_within(&outcome, truth, 1.0));
                if !is_within(&outcome, truth, 3.0) {
                    score.far_off.push(format!(
                        "seed {seed}: {} is {truth:e}\n{text}{}",
                        case.measure,
                        outcome.to_json()
                    ));
                }
            }
            Ok(outcome) if outcome.number("runs") != Some(0.0) => score.warned += 1,
            _ => score.unanswered += 1,
        }
    }
    score
}
