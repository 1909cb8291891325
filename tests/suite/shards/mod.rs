//! Shards, saving and merging.

mod merging;
mod program;
mod saving;

use rarenet::{Net, Outcome};

use crate::support::run;

/// The shards of one estimate, each after a trip through its JSON.
fn shards(net: &Net, measure: &str, settings: &str, count: u32) -> Vec<Outcome> {
    let shard = |index| run(net, measure, &format!("{settings} threads=1 shard={index}/{count}")).to_json();
    (1..=count).map(|index| Outcome::from_json(&shard(index)).unwrap()).collect()
}

#[track_caller]
fn assert_same_numbers(a: &Outcome, b: &Outcome, prefix: &str) {
    for key in ["estimate", "lower", "upper", "std_error"].map(|key| format!("{prefix}{key}")) {
        let (x, y) = (a.number(&key).unwrap(), b.number(&key).unwrap());
        assert!(x == y || (x - y).abs() <= 1e-9 * x.abs(), "{key}: {x:e} and {y:e} in {}", a.to_json());
    }
}
