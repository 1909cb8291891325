//! Sensitivities, causes and paths.

mod ageing;
mod causes;
mod results;
mod sampled;
mod solved;
mod study;

use rarenet::{Net, Outcome};
use serde_json::Value;

use crate::support::{net, run};

/// Three units whose faults may go uncovered. Its parameters enter rates, weights, rewards and horizons.
const PLANT: &str = "
    param fail = 0.05
    param mend = 1
    param cover = 0.8
    param wage = 3
    param fee = 2
    param span = 6
    place up = 3
    place struck
    place down
    transition strike  : up -> struck @ exp(fail * (1 + down / 2)) servers inf
    transition covered : struck -> down @ imm weight cover
    transition spreads : struck, up -> 2 * down @ imm weight 1 - cover
    transition repair  : down -> up @ exp(mend)
    reward cost = rate wage * down, impulse repair: fee, impulse spreads: 5 * fee
    measure lost     = reach(down == 3, before: up == 3)
    measure mission  = reach(down == 3, within: span)
    measure instant  = transient(down >= 2, at: span)
    measure bill     = accumulated(cost, within: span)
    measure mean_out = accumulated(down >= 2, within: span) / span
    measure out      = steady(down == 3)
    measure running  = steady(cost)
    measure mttf     = mean_time(down == 3)
    measure outage   = steady(down >= 2) / throughput(repair)";

fn list(outcome: &Outcome, key: &str) -> Vec<Value> {
    let result: Value = serde_json::from_str(&outcome.to_json()).unwrap();
    result[key].as_array().unwrap_or_else(|| panic!("no `{key}` in {result}")).clone()
}

/// The number of this key in an item, and the ends of its interval.
fn interval(item: &Value, key: &str) -> [f64; 3] {
    [key, "lower", "upper"].map(|key| item[key].as_f64().unwrap_or_else(|| panic!("no `{key}` in {item}")))
}

fn elasticities(outcome: &Outcome) -> Vec<(String, [f64; 3])> {
    let named = |item: &Value| (item["param"].as_str().unwrap().to_owned(), interval(item, "elasticity"));
    list(outcome, "sensitivities").iter().map(named).collect()
}

fn holds([value, lower, upper]: [f64; 3], truth: f64, half_widths: f64) -> bool {
    (value - half_widths * (value - lower) - 1e-6..=value + half_widths * (upper - value) + 1e-6).contains(&truth)
}

/// A central difference of two plain solutions.
fn by_hand(net: &Net, measure: &str, param: &str) -> f64 {
    const STEP: f64 = 3e-4;
    let solve = |net: &Net| run(net, measure, "method=exact rel_error=1e-9");
    let value = solve(net).number(&format!("params.{param}")).unwrap();
    let [up, down] = [STEP, -STEP].map(|step| {
        let mut nudged = net.clone();
        nudged.set_param(param, value * step.exp()).unwrap();
        solve(&nudged).estimate()
    });
    (up / down).ln() / (2.0 * STEP)
}

/// Each of so many elasticities agrees with differences of `exact`, and the largest is as precise as `rel_error`.
#[track_caller]
fn assert_elasticities(text: &str, measure: &str, settings: &str, count: usize, rel_error: f64) {
    let net = net(text);
    let outcome = run(&net, measure, &format!("sensitivities=all rel_error={rel_error} {settings}"));
    let (found, shown) = (elasticities(&outcome), format!("{measure} with {settings}: {}", outcome.to_json()));
    assert!(found.len() == count && outcome.warnings().is_empty(), "{shown}");
    assert!((found[0].1[2] - found[0].1[1]) / 2.0 <= rel_error * found[0].1[0].abs(), "too wide: {shown}");
    for (param, own) in found {
        let truth = by_hand(&net, measure, &param);
        assert!(holds(own, truth, 2.3), "the elasticity to {param} is {truth} in {shown}");
    }
}
