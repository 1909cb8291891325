//! What the tests share.

use rarenet::{Net, Options, Outcome};

/// An example model by its name, with parameters given as `n=3 eps=0.1`.
pub fn example(name: &str, params: &str) -> Net {
    let mut net = Net::load(format!("{}/examples/models/{name}.spn", env!("CARGO_MANIFEST_DIR"))).unwrap();
    for (name, value) in params.split_whitespace().map(|param| param.split_once('=').unwrap()) {
        net.set_param(name, value.parse().unwrap()).unwrap();
    }
    net
}

pub fn net(text: &str) -> Net {
    Net::parse(text).unwrap_or_else(|error| panic!("{error}\n{text}"))
}

/// Options given as `method=mc runs=100`. The time limit is long, so that a slow machine changes no result.
pub fn options(text: &str) -> Options {
    let mut options = Options::new();
    for (name, value) in "time_limit=1800".split(' ').chain(text.split_whitespace()).map(|o| o.split_once('=').unwrap())
    {
        options.set(name, value).unwrap();
    }
    options
}

pub fn try_run(net: &Net, measure: &str, settings: &str) -> rarenet::Result<Outcome> {
    net.measure(measure)?.estimate(&options(settings))
}

#[track_caller]
pub fn run(net: &Net, measure: &str, settings: &str) -> Outcome {
    try_run(net, measure, settings).unwrap_or_else(|error| panic!("{measure} with {settings}: {error}"))
}

/// Whether the truth lies within this many half-widths of the estimate, up to rounding.
pub fn is_within(outcome: &Outcome, truth: f64, half_widths: f64) -> bool {
    let (value, rounding) = (outcome.estimate(), 1e-9 * truth.abs());
    let least = value - half_widths * (value - outcome.lower()) - rounding;
    least <= truth && truth <= value + half_widths * (outcome.upper() - value) + rounding
}

/// A sound 95% interval fails this, at about 4.5 standard errors, once in 100,000 times.
#[track_caller]
pub fn assert_agrees(outcome: &Outcome, truth: f64) {
    assert!(is_within(outcome, truth, 2.3), "the truth is {truth:e}, but got {}", outcome.to_json());
}

/// Agrees, is at least as precise as `rel_error`, and carries no warning.
#[track_caller]
pub fn assert_sound(outcome: &Outcome, truth: f64, rel_error: f64) {
    assert_agrees(outcome, truth);
    let half_width = (outcome.upper() - outcome.lower()) / 2.0;
    assert!(half_width <= rel_error * outcome.estimate().abs(), "too wide: {}", outcome.to_json());
    assert!(outcome.warnings().is_empty(), "warned: {}", outcome.to_json());
}

/// The share of the seeds `1..=seeds` for which the interval holds the truth.
pub fn coverage(net: &Net, measure: &str, settings: &str, truth: f64, seeds: u32) -> f64 {
    let covers = |seed: &u32| is_within(&run(net, measure, &format!("{settings} threads=1 seed={seed}")), truth, 1.0);
    (1..=seeds).filter(covers).count() as f64 / f64::from(seeds)
}
