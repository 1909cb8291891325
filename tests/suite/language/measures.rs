//! Windows, rewards until a goal, frequencies, quantiles and powers, in every method that serves them.

use rarenet::{ErrorKind, Net, Outcome};

use crate::support::{assert_agrees, assert_sound, coverage, net, run, try_run};

const MEND: f64 = 0.5;

/// Two units and one repairer.
fn pair(rate: f64) -> Net {
    net(&format!(
        "place up = 2 place down
         transition fail : up -> down @ exp({rate}) servers inf
         transition mend : down -> up @ exp({MEND})
         reward cost = rate 50 * down, impulse mend: 10
         measure window   = reach(up == 0, from: 10, within: 12)
         measure bill     = accumulated(cost, until: up == 0)
         measure part     = accumulated(cost, until: up == 0, within: 30)
         measure outages  = frequency(up == 0)
         measure safe_for = quantile(up == 0, reached)
         measure any      = 1 - (1 - reach(up == 0, within: 1))^100
         measure nines    = -log(steady(up == 0)) / log(10)
         formula reached  = {}",
        advance(rate, NEW, 7.0, false)[2]
    ))
}

/// The chances of 0, 1 and 2 units down, and the cost so far.
type State = [f64; 4];
const NEW: State = [1.0, 0.0, 0.0, 0.0];

/// Kolmogorov's equations for the pair, by Taylor's series in short steps.
fn advance(rate: f64, start: State, time: f64, mends_outage: bool) -> State {
    let slope = |[none, one, both, _]: State| {
        let (first, second) = (2.0 * rate * none - MEND * one, rate * one - MEND * both * f64::from(mends_outage));
        [-first, first - second, second, (50.0 + 10.0 * MEND) * one]
    };
    (0..100).fold(start, |mut sum, _| {
        let mut term = sum;
        for order in 1..15 {
            term = slope(term).map(|own| own * time / 100.0 / f64::from(order));
            sum = std::array::from_fn(|index| sum[index] + term[index]);
        }
        sum
    })
}

fn truth(rate: f64, measure: &str) -> f64 {
    let (one, both) = (2.0 * rate / MEND, 2.0 * (rate / MEND).powi(2));
    match measure {
        "window" => advance(rate, advance(rate, NEW, 10.0, true), 2.0, false)[2],
        "bill" => (50.0 + 10.0 * MEND) / rate,
        "part" => advance(rate, NEW, 30.0, false)[3],
        "outages" => both * MEND / (1.0 + one + both),
        "safe_for" => 7.0,
        "any" => -(100.0 * (-advance(rate, NEW, 1.0, false)[2]).ln_1p()).exp_m1(),
        _ => -(both / (1.0 + one + both)).log10(),
    }
}

const MEASURES: [&str; 7] = ["window", "bill", "part", "outages", "safe_for", "any", "nines"];

/// The method is right about every measure that it serves, and refuses at most those listed.
fn assert_serves(method: &str, rate: f64, may_refuse: &[&str]) {
    for measure in MEASURES {
        match try_run(&pair(rate), measure, &format!("method={method} rel_error=0.1")) {
            Ok(outcome) => assert_sound(&outcome, truth(rate, measure), 0.1),
            Err(error) => {
                assert!(error.kind() == ErrorKind::Unsupported && may_refuse.contains(&measure), "{method}: {error}")
            }
        }
    }
}

#[test]
fn the_solver_keeps_its_digits_however_rare_the_goal() {
    for (rate, measure) in [0.02, 1e-12].into_iter().flat_map(|rate| MEASURES.map(|measure| (rate, measure))) {
        assert_sound(&run(&pair(rate), measure, "method=exact"), truth(rate, measure), 1e-6);
    }
}

#[test]
fn every_method_serves_what_it_can() {
    assert_serves("mc", 0.05, &[]);
    assert_serves("restart", 0.05, &[]);
    assert_serves("multi-trajectory particles=2", 0.05, &["window"]);
    assert_serves("ssc", 0.02, &["bill", "part", "outages", "nines"]);
    assert_serves("ssc-sim", 0.02, &["bill", "part", "outages", "nines"]);
}

#[test]
fn the_methods_for_rare_events_serve_rare_values() {
    assert_serves("auto", 1e-7, &[]);
    assert_serves("guided", 1e-7, &[]);
    assert_serves("bfb", 1e-7, &["window", "part"]);
    assert_serves("zone-is", 1e-7, &["window", "bill", "part", "outages", "nines"]);
}

#[test]
fn intervals_cover() {
    let unit = net(
        "place up = 1 place down transition fail : up -> down @ weibull(2, 1) transition mend : down -> up @ exp(1)",
    );
    let life = std::f64::consts::PI.sqrt() / 2.0;
    for (measure, runs, truth) in [
        ("quantile(down, 0.2)", 1000, (-0.8f64.ln()).sqrt()),
        ("sqrt(reach(down, within: 0.5))", 300, (-(-0.25f64).exp_m1()).sqrt()),
        ("log(mean_time(down)) + exp(reach(down, within: 1))", 300, life.ln() + (1.0 - (-1f64).exp()).exp()),
        ("accumulated(3 * up, until: down, within: 100)", 300, 3.0 * life),
    ] {
        // Sound intervals fall below this once in 5,000 times.
        let share = coverage(&unit, measure, &format!("method=mc runs={runs}"), truth, 100);
        assert!(share >= 0.86, "{measure}: {share}");
    }
}

#[test]
fn colours_and_timers_begin_anew_with_the_net() {
    // Two jobs are served one after the other, and each costs its size for as long as it is there.
    let jobs = net("type Job { size: int } place open : Job = {size: 1}, {size: 3} place done : Job place clock = 1
        transition serve : open(x) -> done(x) @ exp(1)
        transition tick : clock -> clock @ det(0.5)
        reward cost = rate count(open(x), x.size == 1) + 3 * count(open(x), x.size == 3), impulse tick: 1");
    let ticks: f64 = (1..200).map(|tick| 0.5 * f64::from(tick)).map(|time| (1.0 + time) * (-time).exp()).sum();
    assert_sound(&run(&jobs, "accumulated(cost, until: done == 2)", "method=mc rel_error=0.02"), 6.0 + ticks, 0.02);
    let turns =
        net("type T { on: bool } place p : T = {on: true} transition t : p(x) -> p({on: !x.on}) @ exp(if(x.on, 1, 3))");
    assert_sound(&run(&turns, "frequency(count(p(x), x.on))", "method=exact"), 0.75, 1e-6);
}

#[test]
fn the_ends_of_each_measure() {
    let fates = net("place a = 1 place b place c place soon = 1 place lamp = 1
        transition good : a -> b @ exp(1) transition bad : a -> c @ exp(1)
        transition now : soon -> @ imm transition off : lamp -> @ det(2)
        reward r = rate a, impulse now: 5");
    for (measure, truth) in [
        ("accumulated(r, until: a)", 0.0),
        ("accumulated(r, until: !a)", 5.5),
        ("accumulated(r, until: !soon, within: 0)", 5.0),
        ("quantile(!soon, 0.9)", 0.0),
        ("quantile(!lamp, 0.3)", 2.0),
        ("quantile(b, 0.25)", 2f64.ln() / 2.0),
        ("reach(lamp, from: 2, within: 3)", 0.0),
        ("reach(a, from: 1)", (-2f64).exp()),
        ("reach(a, from: 1, within: 1)", (-2f64).exp()),
        ("reach(!a, before: c, from: 1, within: 1)", (1.0 - (-2f64).exp()) / 2.0),
        ("frequency(b)", 0.0),
    ] {
        assert_sound(&run(&fates, measure, ""), truth, 1e-6);
    }
    for (measure, words) in [("quantile(b, 0.7)", "never reached"), ("accumulated(c, until: b)", "not always reached")]
    {
        let outcome = run(&fates, measure, "");
        assert_eq!(outcome.estimate(), f64::INFINITY, "{measure}");
        assert!(matches!(outcome.warnings()[..], [only] if only.contains(words)), "{}", outcome.to_json());
    }
    for measure in ["accumulated(a, until: b)", "log(transient(b, at: 0))"] {
        assert!(!run(&fates, measure, "").warnings().is_empty(), "{measure}");
    }
}

#[test]
fn a_frequency_counts_each_turn_once() {
    // A lamp goes out by either of two causes, and a third firing leaves it out.
    let lamp =
        net("place on = 1 place off transition a : on -> off @ exp(1) transition b : -> @ exp(2) set on = 0, off = 1
        transition back : off -> on @ det(1)");
    assert_sound(&run(&lamp, "frequency(off)", "method=exact"), 0.75, 1e-6);
}

#[test]
fn shards_merge_after_a_trip_through_their_files() {
    for measure in ["safe_for", "nines", "bill"] {
        let shard =
            |index| run(&pair(0.05), measure, &format!("method=mc rel_error=0.1 threads=1 shard={index}/2")).to_json();
        let merged = Outcome::merge(&[1, 2].map(|index| Outcome::from_json(&shard(index)).unwrap())).unwrap();
        assert_agrees(&merged, truth(0.05, measure));
        assert!(merged.upper() < 1.3 * merged.lower(), "{}", merged.to_json());
    }
}

#[test]
fn independent_groups_stay_independent() {
    let groups = net(&format!(
        "for g in 1..30 {{
           place up[g] = 2 place down[g]
           transition fail[g] : up[g] -> down[g] @ exp(0.02) servers inf
           transition mend[g] : down[g] -> up[g] @ exp({MEND})
         }}
         formula outage = any(g in 1..30: up[g] == 0)
         reward cost = rate 50 * down[1], impulse mend[1]: 10"
    ));
    // Simpson's rule for the cost of the first group, while the 29 others last.
    let earning = |time| {
        let [none, one, ..] = advance(0.02, NEW, time, false);
        (50.0 + 10.0 * MEND) * one * (none + one).powi(29)
    };
    let panel = |at: f64| (earning(at) + 4.0 * earning(at + 0.05) + earning(at + 0.1)) / 60.0;
    for (measure, truth) in [
        ("reach(outage, from: 10, within: 12)", 1.0 - (1.0 - truth(0.02, "window")).powi(30)),
        ("accumulated(cost, until: outage, within: 5)", (0..50).map(|index| panel(0.1 * f64::from(index))).sum()),
    ] {
        let solved = run(&groups, measure, "method=exact");
        assert!((solved.estimate() / truth - 1.0).abs() < 1e-6 && solved.warnings().is_empty(), "{}", solved.to_json());
        assert_sound(&run(&groups, measure, "method=mc rel_error=0.1"), truth, 0.1);
    }
}

#[test]
fn splitting_doubts_a_window_whose_opening_it_cannot_have_seen() {
    let outcome = run(&pair(1e-4), "reach(up == 0, from: 8000, within: 8024)", "method=restart runs=2000");
    assert!(outcome.warnings().iter().any(|warning| warning.contains("as the window opens")), "{}", outcome.to_json());
}

#[test]
fn guided_finds_the_outages_that_begin_before_a_late_window() {
    // They make up a sixth of the value. By the time 100 the pair has long settled.
    let truth = advance(1e-4, advance(1e-4, NEW, 100.0, true), 24.0, false)[2];
    let outcome = run(&pair(1e-4), "reach(up == 0, from: 8000, within: 8024)", "method=guided rel_error=0.03");
    assert_sound(&outcome, truth, 0.03);
    // The countdown ends just when a timer of the net is due, which fires first.
    let lamp = net(
        "place on = 1 place lit transition off : on -> @ det(0.7) transition light : -> lit @ exp(0.1) transition hum : -> @ exp(50)",
    );
    assert_sound(
        &run(&lamp, "reach(on || lit, from: 0.7, within: 1)", "method=guided rel_error=0.1"),
        1.0 - (-0.1f64).exp(),
        0.1,
    );
}
