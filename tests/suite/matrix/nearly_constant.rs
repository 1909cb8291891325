//! Where runs hardly differ, their spread says nothing of what none of them met.

use crate::support::{coverage, example, net};

const METHODS: [&str; 5] = ["mc", "restart", "multi-trajectory particles=4", "guided", "auto max_markings=1"];

#[test]
fn a_share_of_nearly_one_allows_for_the_rare_exception() {
    let queue = example("mm1", "");
    for method in METHODS {
        let share = coverage(&queue, "steady(queue < 20)", &format!("method={method}"), 1.0 - 0.5f64.powi(20), 20);
        assert!(share >= 0.8, "{method}: {share}");
    }
}

#[test]
fn a_cycle_that_is_nearly_always_the_same_allows_for_the_others() {
    let units = net("place up = 4 place down
                     transition fail : up -> down @ exp(1e-5) servers inf
                     transition mend : down -> up @ exp(1) servers inf");
    let down = 1e-5 / 1.00001f64;
    // From one level to the next, the mean time is (1 + the rate down times the time for the level before) / the rate up.
    let climbs = [(4e-5, 0.0), (3e-5, 1.0), (2e-5, 2.0)].into_iter().scan(0.0, |time, (up, back)| {
        *time = (1.0 + back * *time) / up;
        Some(*time)
    });
    for (measure, truth) in
        [("steady(up == 0)", down.powi(4)), ("steady(down)", 4.0 * down), ("mean_time(down >= 3)", climbs.sum())]
    {
        let share = coverage(&units, measure, "method=guided", truth, 100);
        assert!(share >= 0.88, "{measure}: {share}");
    }
}
