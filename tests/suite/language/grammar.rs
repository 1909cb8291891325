//! What the language's sentences mean.

use crate::support::{assert_agrees, net, run};

#[track_caller]
fn assert_value(model: &str, measure: &str, truth: f64) {
    let value = run(&net(model), measure, "method=exact rel_error=1e-10").estimate();
    assert!((value - truth).abs() <= 1e-8 * truth.abs(), "{measure} is {value}, not {truth}");
}

#[test]
fn expressions_have_the_same_value_on_constants_and_on_places() {
    for (text, truth) in [
        ("1 + a * 3", 7.0),
        ("10 - a - 3", 5.0),
        ("12 / a / 3", 2.0),
        ("1 / a", 0.5),
        ("7 % a * 5", 5.0),
        ("-7 % a", -1.0),
        ("-a ^ 2", -4.0),
        ("a ^ 3 ^ 2", 512.0),
        ("a ^ -1", 0.5),
        ("1 - -a + +a", 5.0),
        ("(a > 1) + (a >= 2) + (a < 2) + (a <= 2) + (a == 2) + (a != 2)", 4.0),
        ("a || 0 && 0", 1.0),
        ("a && 3", 1.0),
        ("!a + 5", 5.0),
        ("if(a - 2, 1 / 0, true + true + false)", 2.0),
        ("min(5, a, 3) + max(a, 7, inf > a)", 9.0),
        ("abs(-a) + floor(a / 4) + ceil(a / 4) + sqrt(8 * a)", 7.0),
        ("log(exp(a))", 2.0),
        (".5e1 + 1E-1 * a + 2.", 7.2),
        ("a * (\"x\" == \"x\") + (\"x\" == \"y\")", 2.0),
    ] {
        for declaration in ["param a = 2 place p", "place a = 2"] {
            assert_value(declaration, &format!("transient({text}, at: 0)"), truth);
        }
    }
}

#[test]
fn keywords_are_recognised_by_position() {
    let model = "place rate = 3 place weight place set place place place when place inf place capacity capacity 9
                 transition transition : rate -> weight, set, place @ exp(2) servers inf when when == 0 set set = set + inf
                 reward reward = rate rate, impulse transition: weight";
    assert_value(model, "mean_time(place == 3)", 11.0 / 12.0);
    assert_value(model, "accumulated(reward, within: 100)", 1.5 + 3.0);
}

#[test]
fn names_may_be_foreign_or_quoted_and_parts_come_in_any_order() {
    let model = "measure `2nd try` = mean_time(`a``b #1` == 0) # a comment
                 transition 故障:`a``b #1`->@exp(λ)place`a``b #1`=n param λ = n + 1 param n = 1";
    assert_value(model, "2nd try", 0.5);
}

#[test]
fn arcs_add_up_and_their_weights_are_read_before_the_firing() {
    let model = "param n = 2 place p = 5 place q place empty
                 transition t : p, n * p, 0 * empty, (p > 4) * p -> p * q, n * n / 2 * q, min(n, 1) * q @ exp(1)";
    assert_value(model, "transient(100 * p + q, at: 100)", 108.0);
}

#[test]
fn set_is_simultaneous_and_follows_the_arcs() {
    let model = "place a = 3 place b = 7 place go = 1 transition t : go, a -> @ exp(1) set a = b, b = a";
    assert_value(model, "transient(10 * a + b, at: 100)", 72.0);
}

#[test]
fn a_capacity_counts_what_the_firing_leaves() {
    let model = "place p = 1 capacity 4 transition t : p -> 3 * p @ exp(1) transition u : -> @ exp(1) set p = p + 2";
    assert_value(model, "transient(p, at: 100)", 3.0);
}

#[test]
fn enabled_and_deadlock_follow_arcs_guards_capacities_and_rates() {
    let model = "place p = 1 place full = 1 capacity 1
                 transition fine : p -> @ exp(1)      transition starved : 2 * p -> @ exp(1)
                 transition barred : -> @ exp(1) when p > 1 when true
                 transition blocked : -> full @ exp(1) transition idle : -> @ exp(p * (p - 1))";
    let others = "enabled(starved) + enabled(barred) + enabled(blocked) + enabled(idle) + deadlock";
    assert_value(model, &format!("transient(enabled(fine) + 2 * ({others}), at: 0)"), 1.0);
    assert_value(model, "mean_time(deadlock)", 1.0);
}

#[test]
fn a_formula_means_the_same_inside_a_transition_with_variables() {
    let model = "type T { n: int } place c : T = {n: 1}, {n: 2}, {n: 2} formula twos = count(c(y), y.n == 2)
                 transition t : c(x) -> @ exp(twos) when x.n == 1";
    assert_agrees(&run(&net(model), "mean_time(c == twos)", "method=mc runs=20000"), 0.5);
}

#[test]
fn measures_combine_with_constants_and_each_other() {
    let model = "param two = 2 place up = 1 place down
                 transition fail : up -> down @ exp(1) transition mend : down -> up @ exp(3)
                 measure available = steady(up) measure stay = available / throughput(fail)";
    assert_value(model, "-stay + two * (1 - available) / -0.5 + 3", 1.0);
    assert_value(model, "reach(down, within: 1, before: false)", 1.0 - (-1f64).exp());
}

#[test]
fn an_override_moves_the_parameters_that_depend_on_it_and_a_bad_one_changes_nothing() {
    let mut net = net("param n = 1 param rate = 2 * n place p = n transition t : p -> @ exp(rate * n)");
    net.set_param("n", 3.0).unwrap();
    assert!(net.set_param("n", 0.5).is_err());
    assert_agrees(&run(&net, "mean_time(p == 0)", "method=exact"), 1.0 / 6.0);
}

#[test]
fn x_is_the_time_only_in_the_density_itself() {
    // The density is x^2, of mean 3/4.
    let net = net("param x = 2 formula power = x place p = 1 transition t : p -> @ expoly(0, x / 2: x ^ power)");
    assert_agrees(&run(&net, "mean_time(p == 0)", "method=mc runs=20000"), 0.75);
}
