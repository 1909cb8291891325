//! Invariants, visit ratios and bounds, as `inspect` shows them.

use rand::{Rng, SeedableRng};
use rand_pcg::Pcg64Mcg;
use rarenet::Net;
use serde_json::{Value, json};

use crate::support::{net, run};

fn structure(net: &Net) -> Value {
    serde_json::from_str::<Value>(&net.inspect(&[]).unwrap()).unwrap()["structure"].take()
}

#[track_caller]
fn assert_close(value: &Value, truth: f64) {
    assert!((value.as_f64().unwrap() / truth - 1.0).abs() < 1e-9, "{value} is not {truth:e}");
}

#[test]
fn a_fork_and_join_has_its_textbook_findings() {
    let found = structure(&net("
        place idle = 3  place left  place right  place left_done  place right_done
        transition fork : idle -> left, 2 * right             @ exp(1) servers inf
        transition l    : left -> left_done                   @ det(2) servers inf
        transition r    : right -> right_done                 @ uniform(0, 1) servers inf
        transition join : left_done, 2 * right_done -> idle   @ imm"));
    assert_eq!(found["incidence"]["fork"], json!({"idle": -1, "left": 1, "right": 2}));
    let semiflows = json!([
        {"weights": {"idle": 1, "left": 1, "left_done": 1}, "tokens": 3},
        {"weights": {"idle": 2, "right": 1, "right_done": 1}, "tokens": 6},
    ]);
    assert_eq!(found["p_semiflows"], semiflows);
    assert_eq!(found["t_semiflows"], json!([{"fork": 1, "l": 1, "r": 2, "join": 1}]));
    assert_eq!(found["place_bounds"]["right"], 6);
    assert_eq!(found["visit_ratios"], json!({"fork": 0.5, "l": 0.5, "r": 1.0, "join": 0.5}));
    assert_eq!(found["service_demands"], json!({"fork": 0.5, "l": 1.0, "r": 0.5, "join": 0.0}));
    assert_close(&found["throughput_upper"]["fork"], 1.0);
    assert_close(&found["throughput_lower"]["fork"], 0.25);
    assert_close(&found["throughput_estimate"]["fork"], 0.625);
    assert_eq!(found["reasons"], json!({}));
}

#[test]
fn a_tiny_visit_ratio_keeps_its_digits() {
    let found = structure(&net("
        place a = 1  place b  place c
        transition up1   : a -> b @ exp(1e-100)
        transition down1 : b -> a @ exp(1)
        transition up2   : b -> c @ exp(1e-100)
        transition down2 : c -> b @ exp(1)"));
    assert_close(&found["visit_ratios"]["up2"], 1e-100);
}

#[test]
fn what_the_structure_does_not_fix_comes_with_a_reason() {
    let cases = [
        (
            "place a = 2  transition one : a -> a @ exp(1)  transition two : 2 * a -> 2 * a @ exp(1)",
            "visit_ratios",
            "depends on timing",
        ),
        ("place a  transition fill : -> a @ exp(1)", "visit_ratios", "no steady flow"),
        ("place a = 1  transition flush : a -> @ exp(1) set a = 0", "visit_ratios", "`flush`"),
        ("place a = 1  transition t : a -> a @ exp(a)", "service_demands", "no fixed mean"),
        (
            "place a = 1  place b  transition t : a -> 2 * b @ exp(1)  transition u : 4 * b -> 2 * a @ exp(1)",
            "throughput_lower",
            "deadlock",
        ),
    ];
    for (text, key, reason) in cases {
        let found = structure(&net(text));
        assert!(found[key].is_null() && found["reasons"][key].as_str().unwrap().contains(reason), "{text}: {found}");
    }
}

#[test]
fn exponentially_many_semiflows_are_given_up() {
    let stage = |i: usize| {
        let next = (i + 1) % 40;
        format!("place a{i} = 1  place b{i} = 1  transition t{i} : a{i}, b{i} -> a{next}, b{next} @ exp(1)\n")
    };
    let found = structure(&net(&(0..40).map(stage).collect::<String>()));
    assert!(found["reasons"]["p_semiflows"].as_str().unwrap().contains("too many"));
    assert_eq!(found["place_bounds"]["a0"], 40);
}

/// A live and bounded free-choice net: a loop whose steps are refined into sequences, choices and parallel branches.
fn random_free_choice(rng: &mut Pcg64Mcg) -> String {
    let mut text = format!("place p0 = {}  place p1\n", rng.random_range(1..=3));
    let (mut places, mut transitions, mut refinements) = (2, 0, rng.random_range(1..=3));
    let mut open = vec![(0, 1), (1, 0)];
    while !open.is_empty() {
        let (from, to) = open.swap_remove(rng.random_range(0..open.len() as u32) as usize);
        let [a, b, c, d] = [places, places + 1, places + 2, places + 3];
        let servers = ["1", "2", "inf"][rng.random_range(0..3u32) as usize];
        let shape = if refinements > 0 { rng.random_range(1..4) } else { 0 };
        let mut timed = || format!("exp({}) servers {servers}", 10f64.powf(rng.random_range(-1.0..1.0)));
        let (arcs, steps, added) = match shape {
            0 => (vec![format!("p{from} -> p{to} @ {}", timed())], vec![], 0),
            1 => {
                let arcs = [a, b].map(|branch| format!("p{from} -> p{branch} @ {}", timed()));
                (arcs.to_vec(), vec![(a, to), (b, from)], 2)
            }
            2 => {
                let arcs =
                    [(a, 1), (b, 3)].map(|(branch, weight)| format!("p{from} -> p{branch} @ imm weight {weight}"));
                (arcs.to_vec(), vec![(a, to), (b, to)], 2)
            }
            _ => {
                let arcs = vec![format!("p{from} -> p{a}, p{b} @ imm"), format!("p{c}, p{d} -> p{to} @ {}", timed())];
                (arcs, vec![(a, c), (b, d)], 4)
            }
        };
        text.extend((places..places + added).map(|place| format!("place p{place}\n")));
        text.extend((transitions..).zip(&arcs).map(|(index, arcs)| format!("transition t{index} : {arcs}\n")));
        (places, transitions, refinements) = (places + added, transitions + arcs.len(), refinements - 1);
        open.extend(steps);
    }
    text
}

#[test]
fn throughput_bounds_enclose_the_exact_value() {
    let rng = &mut Pcg64Mcg::seed_from_u64(4);
    for _ in 0..60 {
        let text = random_free_choice(rng);
        let (net, mut exact_first) = (net(&text), None);
        let found = structure(&net);
        assert_eq!(found["reasons"], json!({}), "{text}");
        for name in ["t0", "t1", "t2"] {
            let exact = run(&net, &format!("throughput({name})"), "method=exact rel_error=1e-8").estimate();
            let of = |key: &str| found[key][name].as_f64().unwrap();
            let (lower, upper) = (of("throughput_lower"), of("throughput_upper"));
            assert!(lower * (1.0 - 1e-6) <= exact && exact <= upper * (1.0 + 1e-6), "{name}: {exact} {found}\n{text}");
            let busiest = *exact_first.get_or_insert(exact / of("visit_ratios"));
            assert!((exact / of("visit_ratios") / busiest - 1.0).abs() < 1e-6, "{name}: {exact} {found}\n{text}");
        }
    }
}
