//! Each rule of the semantics, on a net small enough to work out by hand.

use crate::support::{assert_agrees, net, run};

const TYPE: &str = "type T { k: int }\n";
const WITH_AND_WITHOUT_COLOURS: [&str; 2] = ["method=mc threads=1 reduce=false", "method=mc threads=1"];
/// An importance keeps the colours.
const WITH_AGES: &str = "method=guided threads=1 importance=p";

/// Checks a timed measure on the coloured event list and on the unfolding, and on the chain or else with ages.
#[track_caller]
fn check(text: &str, measure: &str, truth: f64) {
    let net = net(&format!("{TYPE}{text}"));
    for settings in WITH_AND_WITHOUT_COLOURS {
        assert_agrees(&run(&net, measure, &format!("{settings} runs=1000")), truth);
    }
    if text.contains("det(") {
        assert_agrees(&run(&net, measure, &format!("{WITH_AGES} runs=64")), truth);
    } else {
        let solved = run(&net, measure, "method=exact rel_error=1e-9").estimate();
        assert!((solved - truth).abs() <= 1e-8 * truth, "{solved} for {truth}");
    }
}

/// Checks the time at which a net with fixed delays first meets a goal.
#[track_caller]
fn check_time(text: &str, goal: &str, truth: f64) {
    for settings in WITH_AND_WITHOUT_COLOURS.into_iter().chain([WITH_AGES]) {
        let time = run(&net(&format!("{TYPE}{text}")), &format!("mean_time({goal})"), &format!("{settings} runs=50"));
        assert!((time.estimate() - truth).abs() < 1e-12, "{} for {truth} with {settings}", time.estimate());
    }
}

#[test]
fn servers_are_shared_by_the_degrees_of_the_bindings() {
    let places = "place p : T = 3 * {k: 1}, {k: 2} place q : T = 2 * {k: 1}, {k: 3} place r = 2 place done";
    for (transition, rate) in [
        ("p(x) -> done @ exp(1)", 1.0),
        ("p(x) -> done @ exp(1) servers 3", 3.0),
        ("p(x) -> done @ exp(x.k)", 5.0 / 4.0),
        ("p(x) -> done @ exp(x.k - 1)", 1.0),
        ("p(x) -> done @ exp(x.k) servers inf", 5.0),
        ("p(x), r -> done @ exp(1) servers inf", 3.0),
        ("2 * p(x) -> done @ exp(1) servers inf", 1.0),
        ("p(x), p(x) -> done @ exp(1) servers inf", 1.0),
        ("p(x), p(y) -> done @ exp(1) servers inf", 3.0),
        ("p(x), q(x) -> done @ exp(1) servers inf", 2.0),
        ("p(x), q(y) -> done @ exp(1) servers inf", 5.0),
        ("p(x), q(y) -> done @ exp(y.k) servers inf", 9.0),
        ("p(x), q(y) -> done @ exp(1) servers inf when y.k == x.k + 1", 1.0),
        ("(x.k) * p(x) -> done @ exp(1) servers inf", 3.0),
        ("p(x), (x.k) * r -> done @ exp(1) servers inf", 3.0),
        ("(done) * p(x) -> done @ exp(1) servers inf", 1.0),
        ("(done) * p(x) -> done @ exp(1) servers inf when x.k > 0", 2.0),
    ] {
        check(&format!("{places} transition t : {transition}"), "mean_time(done)", 1.0 / rate);
    }
}

#[test]
fn a_binding_is_drawn_by_degree_and_weight() {
    let places = "place p : T = 3 * {k: 1}, {k: 2} place q : T place other";
    for (transitions, share) in [
        ("p(x) -> q(x) @ exp(1)", 0.25),
        ("p(x) -> q(x) @ det(1)", 0.25),
        ("p(x) -> q(x) @ imm", 0.25),
        ("p(x) -> q(x) @ imm weight x.k", 0.4),
        ("p(x) -> q(x) @ imm weight 0", 0.25),
        ("p(x) -> q(x) @ imm transition u : -> other @ imm when other < 1", 0.125),
        ("p(x) -> q(x) @ det(x.k)", 0.25),
        ("p(x) -> q(x) @ det(1) servers inf", 0.5),
    ] {
        let measure = "reach(count(q(x), x.k == 2) > 0, before: q + other > 0)";
        check(&format!("{places} transition t : {transitions}"), measure, share);
    }
}

#[test]
fn an_arc_of_weight_0_does_not_block() {
    let text = "place p : T place q : T place done transition t : (p) * p(x) -> (p) * q(x), done @ exp(2)";
    check(text, "mean_time(done)", 0.5);
}

#[test]
fn timers_belong_to_the_transition_or_to_the_binding() {
    // At time 1 the token changes its value.
    let swap = "place p : T = {k: 1} place done transition swap : p(x) -> p({k: 2}) @ det(1) when x.k == 1";
    for (serve, time) in [("det(3)", 3.0), ("det(3) servers inf", 4.0), ("det(3 * x.k)", 7.0)] {
        check_time(&format!("{swap} transition t : p(x) -> done @ {serve}"), "done", time);
    }
    check_time(&format!("{swap} transition t : p(x) -> done @ det(3) clocks intermediate"), "done", 4.0);
}

#[test]
fn a_binding_resumes_where_it_was_stopped() {
    // The token is away from time 1 to time 3.
    let away = "place p : T = {k: 4} place away : T place once = 1 place done
                transition leave : p(x), once -> away(x) @ det(1)
                transition back : away(x) -> p(x) @ det(2)";
    for serve in ["det(4) servers inf", "det(x.k)"] {
        let text = format!("{away} transition t : p(x) -> done @ {serve}");
        check_time(&text, "done", 7.0);
        check_time(&format!("{text} resume"), "done", 6.0);
        check_time(&format!("{text} resume").replace("det(2)", "det(2) reset t"), "done", 7.0);
    }
}

#[test]
fn servers_whose_delay_reads_the_token_serve_one_token_each() {
    let text = "place p : T = 2 * {k: 1}, {k: 2}, {k: 5} transition t : p(x) -> @ det(x.k)";
    check_time(text, "p == 0", 9.0);
    check_time(&format!("{text} servers 4"), "p == 0", 5.0);
    check_time("place p : T = 5 * {k: 2} transition t : p(x) -> @ det(x.k) servers 2", "p == 0", 6.0);
}

#[test]
fn values_of_every_size_survive_in_the_chain() {
    for value in ["0.1", "-3", "1e300", "-2^29", "2^29 - 1", "2^31", "5e-324"] {
        let text = format!(
            "type R {{ v: real, flag: bool, name: string }} place one = 1 place p : R
             transition t : one -> p({{v: one * ({value}), flag: one > 0, name: \"a\"}}) @ exp(2)"
        );
        check(&text, &format!("mean_time(count(p(x), x.v == {value} && x.flag && x.name == \"a\"))"), 0.5);
    }
}

#[test]
fn zero_has_no_sign_and_a_type_needs_no_fields() {
    let signed = "place p : T = {k: 0} place done transition make : -> p({k: -done}) @ imm when p < 2";
    check(&format!("{signed} transition t : 2 * p(x) -> done @ exp(4)"), "mean_time(done)", 0.25);
    check_time("type E {} place p : E = 3 * {} transition t : p(x) -> @ det(2) servers inf", "p == 0", 2.0);
}
