//! The README shows only what the tests run.

use crate::support::{assert_sound, example, is_within, net, run};

const README: &str = include_str!("../../README.md");

fn snippet(language: &str) -> &'static str {
    let (_, rest) = README.split_once(&format!("```{language}\n")).unwrap();
    rest.split_once("```").unwrap().0
}

#[test]
fn its_programs_are_the_examples_that_the_tests_run() {
    assert_eq!(snippet("c"), include_str!("../../examples/c/queue.c"));
    assert_eq!(snippet("cpp"), include_str!("../../examples/cpp/queue.cpp"));
    assert_eq!(snippet("python"), include_str!("../../examples/python/first.py"));
    assert_eq!(snippet("matlab"), include_str!("../../examples/matlab/first.m"));
}

#[test]
fn its_model_gives_the_stated_answer() {
    assert_sound(&run(&net(snippet("text")), "long", ""), 0.5f64.powi(20), 0.01);
}

#[test]
fn its_first_model_is_the_example_and_gives_the_stated_answer() {
    assert_eq!(snippet("spn"), include_str!("../../examples/models/pump_station.spn"));
    let stated = snippet("console").split_whitespace().nth(2).unwrap().parse().unwrap();
    assert_sound(&run(&example("pump_station", ""), "outage", "rel_error=0.05"), stated, 0.05);
    // With slow repairs, plain simulation can tell whether that method is right.
    let slow = example("pump_station", "repair=1000");
    let plain = run(&slow, "outage", "method=mc rel_error=0.02").estimate();
    assert!(is_within(&run(&slow, "outage", "method=guided rel_error=0.05"), plain, 2.5));
}
