//! The README shows only what the tests run.

use crate::support::{assert_sound, net, run};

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
