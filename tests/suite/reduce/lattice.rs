//! Modules whose general timers overlap, or keep step with clocks.

use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};
use rand_pcg::Pcg64;
use rarenet::Outcome;

use crate::support::{assert_agrees, assert_sound, is_within, net, run, try_run};

fn is_on_lattice(outcome: &Outcome) -> bool {
    outcome.to_json().contains("\"lattice\"")
}

/// Simpson's rule.
fn integral(from: f64, to: f64, function: impl Fn(f64) -> f64) -> f64 {
    const PANELS: u32 = 400;
    let step = (to - from) / f64::from(PANELS);
    let panel = |start: f64| function(start) + 4.0 * function(start + step / 2.0) + function(start + step);
    (0..PANELS).map(|index| panel(from + f64::from(index) * step)).sum::<f64>() * step / 6.0
}

#[track_caller]
fn assert_solved(text: &str, measure: &str, truth: f64) {
    let outcome = run(&net(text), measure, "method=exact rel_error=1e-5");
    assert_sound(&outcome, truth, 1e-5);
    assert!(is_on_lattice(&outcome), "{}", outcome.to_json());
}

#[test]
fn staggered_overhauls_of_parts_that_wear_are_averaged_over_their_cycle() {
    // Three are solved on the lattice only once the whole net has been refused.
    for count in [3, 10] {
        let text = format!(
            "for i in 1..{count} {{ place ok[i] = 1  place first[i] = 1
               transition wear[i] : ok[i] -> @ weibull(2, 900 + 100 * i)
               transition begin[i] : first[i] -> @ det(i) set ok[i] = 1 reset wear[i]
               transition overhaul[i] : -> @ det({count}) when !first[i] set ok[i] = 1 reset wear[i] }}"
        );
        let period = f64::from(count);
        let in_slot = |slot: u32| {
            let age = |unit: u32, past: f64| f64::from((slot + count - unit) % count) + past;
            let down = |unit: u32, past: f64| -(-(age(unit, past) / f64::from(900 + 100 * unit)).powi(2)).exp_m1();
            integral(0.0, 1.0, |past| (1..=count).map(|unit| down(unit, past)).product())
        };
        let truth = (0..count).map(in_slot).sum::<f64>() / period;
        assert_solved(&text, &format!("steady(all(i in 1..{count}: !ok[i]))"), truth);
    }
}

#[test]
fn a_crack_that_starts_at_random_races_the_next_inspection() {
    let text = "place broken
        for i in 1..4 { place sound[i] = 1  place cracked[i]
          transition crack[i] : sound[i] -> cracked[i] @ exp(1e-6 * i)
          transition snap[i] : cracked[i] -> broken @ weibull(3, 2000)
          transition test[i] : -> @ det(15 * i) set sound[i] = 1, cracked[i] = 0 }";
    let ln_survival = |unit: u32| {
        let (rate, period) = (1e-6 * f64::from(unit), 15.0 * f64::from(unit));
        let snaps = |start: f64| -rate * (-rate * start).exp() * (-((period - start) / 2000.0).powi(3)).exp_m1();
        180.0 / period * (-integral(0.0, period, snaps)).ln_1p()
    };
    assert_solved(text, "reach(broken, within: 180)", -(1..=4).map(ln_survival).sum::<f64>().exp_m1());
}

#[test]
fn a_shortfall_is_summed_over_the_shifts_of_a_day() {
    let text = "place night = 1  place day
        transition dawn : night -> day @ det(7)  transition dusk : day -> night @ det(17)
        for i in 1..20 { place up[i] = 1  transition trip[i] : up[i] -> @ exp(1e-5 * i) }";
    let all_down =
        |count: u32, time: f64| (1..=count).map(|i| -(-1e-5 * f64::from(i) * time).exp_m1()).product::<f64>();
    let truth = integral(0.0, 7.0, |time| all_down(20, time)) + integral(7.0, 24.0, |time| all_down(4, time));
    let short = "day && all(i in 1..4: !up[i]) || all(i in 1..20: !up[i])";
    assert_solved(text, &format!("accumulated({short}, within: 24)"), truth);
}

/// The fault is never found, so the long run is all failure, though the first million cycles hardly show it.
#[test]
fn a_slow_mode_is_not_taken_for_a_settled_cycle() {
    let text = "for i in 1..3 { place ok[i] = 1  place hidden[i]  place first[i] = 1
          transition wear[i] : ok[i] -> @ weibull(2, 5)
          transition hide[i] : -> hidden[i] @ exp(1e-14) when !hidden[i]
          transition begin[i] : first[i] -> @ det(i) set ok[i] = 1 reset wear[i]
          transition test[i] : -> @ det(3) when !first[i] set ok[i] = 1 reset wear[i] }";
    match try_run(&net(text), "steady(all(i in 1..3: !ok[i] || hidden[i]))", "method=exact") {
        Ok(outcome) => assert_agrees(&outcome, 1.0),
        Err(error) => assert_eq!(error.kind(), rarenet::ErrorKind::Unsupported),
    }
}

/// Two tokens that move among three places, beside a second module. `law` makes a delay of a mean.
fn random_module(rng: &mut Pcg64, law: impl Fn(&mut Pcg64, f64) -> String) -> String {
    let mut text = "place p0 = 1 place p1 = 1 place p2 place other = 1 transition go : other -> @ exp(1)\n".to_owned();
    for (index, (from, to)) in [(0, 1), (1, 2), (2, 0), (rng.random_range(1..3), 0)].into_iter().enumerate() {
        let mean = *[0.5, 1.0, 2.0, if index == 1 { 40.0 } else { 4.0 }].choose(rng).unwrap();
        let delay = if rng.random_bool(0.3) { format!("exp({})", 1.0 / mean) } else { law(rng, mean) };
        let extra = *["", "", " resume", " when p2 == 0 || p0 == 1", " reset t0"].choose(rng).unwrap();
        let extra = if delay.starts_with("exp(") || from == 2 && extra.contains("when") { "" } else { extra };
        text += &format!("transition t{index} : p{from} -> p{to} @ {delay}{extra}\n");
    }
    text + "reward paid = rate p1, impulse t1: 3"
}

const MEASURES: [&str; 3] =
    ["transient(p2 == 2 && !other, at: 3)", "reach(p2 == 2 || other > 1, within: 2)", "accumulated(paid, within: 2)"];

/// `importance` keeps the second module in the slice.
fn solved_on_lattice(text: &str, measure: &str) -> Option<Outcome> {
    let outcome = try_run(&net(&format!("{text}\nimportance other")), measure, "method=exact");
    outcome.ok().filter(is_on_lattice)
}

#[test]
fn intervals_hold_what_stages_give_for_the_same_laws() {
    let (mut solved, mut covering) = (0, 0);
    for seed in 0..18 {
        // A shape that is not quite whole has no stages.
        let [nearly, staged] = [1e-10, 0.0].map(|off| {
            random_module(&mut Pcg64::seed_from_u64(seed), |rng, mean| {
                let shape = f64::from(rng.random_range(2..4));
                format!("gamma({}, {})", shape + off, shape / mean)
            })
        });
        let measure = MEASURES[seed as usize % MEASURES.len()];
        let Some(outcome) = solved_on_lattice(&nearly, measure) else { continue };
        let truth = run(&net(&staged), measure, "method=exact rel_error=1e-9").estimate();
        assert_agrees(&outcome, truth);
        (solved, covering) = (solved + 1, covering + u32::from(is_within(&outcome, truth, 1.0)));
    }
    assert!(solved >= 12 && covering + 1 >= solved, "{covering} of {solved}");
}

#[test]
fn fixed_and_bounded_delays_agree_with_simulation() {
    let mut solved = 0;
    for seed in 0..12 {
        let text = random_module(&mut Pcg64::seed_from_u64(seed), |rng, mean| match rng.random_range(0..4) {
            0 => format!("uniform({}, {})", mean / 2.0, 1.5 * mean),
            1 => format!("weibull(1.5, {mean})"),
            _ => format!("det({mean})"),
        });
        let measure = MEASURES[seed as usize % MEASURES.len()];
        let Some(outcome) = solved_on_lattice(&text, measure) else { continue };
        assert_agrees(&run(&net(&text), measure, "method=mc runs=400000"), outcome.estimate());
        solved += 1;
    }
    assert!(solved >= 4, "{solved}");
}

#[test]
fn batches_that_wear_out_together_are_counted() {
    let text = "place dead
        for b in 1..6 { place sound[b] = 8  transition die[b] : sound[b] -> dead @ weibull(1.5, 100) servers inf }";
    let share = -(-0.04f64.powf(1.5)).exp_m1();
    let ways = |count: i32| (0..count).map(|taken| f64::from(48 - taken) / f64::from(taken + 1)).product::<f64>();
    let truth: f64 = (14..=48).map(|count| ways(count) * share.powi(count) * (1.0 - share).powi(48 - count)).sum();
    assert_solved(text, "reach(dead >= 14, within: 4)", truth);
}
