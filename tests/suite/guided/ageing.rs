//! Rare events under general delays, against closed forms.

use crate::support::{assert_sound, coverage, net, run};

/// Some of these nets could be reduced to their means.
const GUIDED: &str = "method=guided rel_error=0.03 reduce=false";

fn integral(to: f64, function: impl Fn(f64) -> f64) -> f64 {
    (0..100_000).map(|step| function((f64::from(step) + 0.5) * to / 1e5)).sum::<f64>() * to / 1e5
}

#[test]
fn unlikely_lives_are_forced_to_end() {
    for (shape, scale) in [(0.7, 1e9), (1.5, 1e5), (4.0, 1e3), (8.0, 1e10)] {
        let units = net(&format!("place up = 3 transition wear : up -> @ weibull({shape}, {scale}) servers inf"));
        let lost = -(-(10.0f64 / scale).powf(shape)).exp_m1();
        let truth = lost * lost * (3.0 - 2.0 * lost);
        assert_sound(&run(&units, "reach(up <= 1, within: 10)", GUIDED), truth, 0.03);
        assert_sound(&run(&units, "transient(up <= 1, at: 10)", GUIDED), truth, 0.03);
    }
}

#[test]
fn a_delay_is_forced_to_last_far_into_its_tail() {
    for (law, truth) in [("weibull(2, 1)", (-100f64).exp()), ("pareto(5, 0.001)", 1e-20)] {
        let job = net(&format!("place running = 1 transition finish : running -> @ {law}"));
        assert_sound(&run(&job, "transient(running, at: 10)", GUIDED), truth, 0.03);
    }
}

/// Such a repair leaves no chance of a draw before its least time, where half of the second failures fall.
#[test]
fn a_failure_is_seen_before_a_repair_can_end() {
    let pair = net("place up = 2 place down transition fail : up -> down @ exp(1e-7) servers inf
                    transition mend : down -> up @ uniform(4, 12) servers inf");
    let share =
        coverage(&pair, "steady(up == 0)", "method=guided runs=64 reduce=false", (8e-7f64 / (1.0 + 8e-7)).powi(2), 40);
    assert!(share >= 0.85, "{share}");
}

#[test]
fn the_long_run_of_parts_that_age_depends_only_on_the_means() {
    let pumps = net("place up = 3 place down transition fail : up -> down @ weibull(2, 20000) servers inf
                     transition mend : down -> up @ lognormal(2, 0.8) servers inf");
    let (life, repair) = (20000.0 / std::f64::consts::FRAC_2_SQRT_PI, 2.32f64.exp());
    assert_sound(&run(&pumps, "steady(up == 0)", GUIDED), (repair / (life + repair)).powi(3), 0.03);
}

#[test]
fn a_mean_time_counts_the_hits_of_the_warm_up() {
    for rate in [1e-7, 1e-5, 1e-4] {
        let pair = net(&format!(
            "place up = 2 place down transition fail : up -> down @ exp({rate}) servers inf
             transition mend : down -> up @ det(8)"
        ));
        let truth = 1.0 / rate + 0.5 / rate / -(-8.0f64 * rate).exp_m1();
        assert_sound(&run(&pair, "mean_time(up == 0)", "method=guided rel_error=0.003"), truth, 0.003);
    }
}

/// The rate of a long run would give 0 here, as nothing is mended.
#[test]
fn a_mean_time_is_from_new() {
    let units = net("place up = 2 transition wear : up -> @ weibull(3, 100) servers inf");
    let truth = integral(500.0, |time| 1.0 - (-(time / 100.0).powi(3)).exp_m1().powi(2));
    for method in ["guided", "restart"] {
        assert_sound(&run(&units, "mean_time(up == 0)", &format!("method={method}")), truth, 0.01);
    }
}

#[test]
fn a_timer_that_resumes_adds_up_the_outages() {
    let budget = net("place up = 1 place down place spent
                      transition fail : up -> down @ exp(1) transition mend : down -> up @ exp(3)
                      transition retire : up -> @ exp(1)
                      transition spend : -> spent @ det(15) resume when down && !spent");
    // A geometric number of exponential outages is exponential.
    assert_sound(&run(&budget, "reach(spent)", GUIDED), 0.5 * (-1.5f64 * 15.0).exp(), 0.03);
}

#[test]
fn a_long_mission_sees_the_time_since_the_last_test() {
    let channels = net("place ok = 2 place hidden transition fail : ok -> hidden @ exp(1e-7) servers inf
                        transition test : -> @ det(10) set ok = 2, hidden = 0");
    let both = |time: f64| (-1e-7 * time).exp_m1().powi(2);
    assert_sound(&run(&channels, "reach(ok == 0, within: 2005)", GUIDED), 200.0 * both(10.0) + both(5.0), 0.03);
    assert_sound(&run(&channels, "transient(ok == 0, at: 2005)", GUIDED), both(5.0), 0.03);
    let downtime = 200.0 * integral(10.0, both) + integral(5.0, both);
    assert_sound(&run(&channels, "accumulated(ok == 0, within: 2005)", GUIDED), downtime, 0.03);
}

#[test]
fn a_law_may_read_a_token() {
    let units = net("type Unit { scale: real } place up : Unit = {scale: 1000}, {scale: 3000}
                     transition wear : up(x) -> @ weibull(2, x.scale) servers inf");
    assert_sound(&run(&units, "reach(up == 0, within: 1)", GUIDED), 1e-6 / 9e6, 0.03);
}

#[test]
fn a_seed_fixes_the_result_on_any_number_of_threads() {
    let pair = net("place up = 2 place down transition fail : up -> down @ weibull(1.5, 1e4) servers inf
                    transition mend : down -> up @ lognormal(1, 0.5)");
    for measure in ["steady(up == 0)", "reach(up == 0, within: 100)"] {
        let with = |threads| run(&pair, measure, &format!("method=guided runs=80 threads={threads}")).upper();
        assert_eq!(with(1), with(3));
    }
}

/// The share of callers who hang up at three agents, by the law of the virtual waiting time (Barrer, 1957).
fn hanging_up(calls: f64, patience: f64) -> f64 {
    let (last, slack) = (calls * calls / 2.0, 3.0 - calls);
    let late = calls * last * (-slack * patience).exp() / 3.0;
    late / (1.0 + calls + last + calls * last * -(-slack * patience).exp_m1() / slack + late)
}

#[test]
fn timers_stay_with_the_tokens_of_an_ordered_place() {
    let centre = net("place waiting order fifo place free = 3 place busy
                      transition call : -> waiting @ exp(0.5) transition answer : waiting, free -> busy @ imm
                      transition finish : busy -> free @ exp(1) servers inf
                      transition hang_up : waiting -> @ det(3) servers inf");
    let share = coverage(&centre, "throughput(hang_up)", "method=guided runs=40", 0.5 * hanging_up(0.5, 3.0), 8);
    assert!(share >= 0.75, "{share}");
}

/// The label of a unit is read from a count without a bound, so these colours do not unfold.
#[test]
fn timers_stay_with_the_bindings_of_a_coloured_net() {
    let units = net("type Unit { label: int } place new = 3 place up : Unit place lost
                     transition install : new -> up({label: new}) @ imm
                     transition wear : up(x) -> lost @ weibull(2, 100 * x.label) servers inf");
    let truth = (1..=3).map(|label| -(-(100.0 * f64::from(label)).powi(-2)).exp_m1()).product();
    let share = coverage(&units, "reach(lost == 3, within: 1)", "method=guided runs=40", truth, 12);
    assert!(share >= 0.75, "{share}");
}
