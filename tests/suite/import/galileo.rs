//! Dynamic fault trees, against closed forms and the values of Storm and DFTCalc.

use rarenet::ErrorKind::{Limit, Model, Parse, Unsupported};
use rarenet::Net;

use super::railway_and_processor::{cabinets, processor};
use super::{assert_exact, assert_refused, assert_warns, assert_writes, fixture, open};
use crate::language::parse_on_small_stack;
use crate::support::{assert_agrees, assert_sound, net, run};

/// A tree with the top event `T`. The events `A` to `D` have the rates 1 to 4, unless the text defines them.
fn text(statements: &str) -> String {
    let is_defined = |name| statements.split(';').any(|statement| statement.trim().split(' ').next() == Some(name));
    let events = ["A", "B", "C", "D"].into_iter().zip(1..).filter(|(name, _)| !is_defined(*name));
    let events: String = events.map(|(name, rate)| format!("{name} lambda={rate} dorm=1;\n")).collect();
    format!("toplevel T;\n{statements};\n{events}")
}

#[track_caller]
fn assert_all(measure: &str, cases: &[(&str, f64, &str)]) {
    for &(statements, truth, warning) in cases {
        println!("{statements}");
        let tree = net(&text(statements));
        assert_exact(&tree, measure, truth);
        assert_warns(&tree, warning);
    }
}

#[test]
fn static_gates_and_phases_have_their_mean_times() {
    let two_of_three = 1.0 / 3.0 + 1.0 / 4.0 + 1.0 / 5.0 - 2.0 / 6.0;
    assert_all(
        "mttf",
        &[
            ("T or A B", 1.0 / 3.0, ""),
            ("T and A B", 1.0 + 0.5 - 1.0 / 3.0, ""),
            ("T 2of3 A B C", two_of_three, ""),
            ("T vot2 A B C", two_of_three, ""),
            ("T 2of4 A B C", two_of_three, "number of its inputs"),
            ("T lambda=2 phases=3 interval=1", 1.5, ""),
            ("T lambda = 10 res=0.9", 1.0, "`res`"),
            ("T lambda=1/4 cov=0 res=0 repl=1", 4.0, "`cov`"),
        ],
    );
}

#[test]
fn spares_wear_by_their_dormancy_and_serve_one_gate() {
    assert_all(
        "mttf",
        &[
            ("T csp A B; B lambda=2 dorm=0", 1.5, ""),
            ("T wsp A B; B lambda=2 dorm=0.5", 1.0 + 0.5 * 0.5, ""),
            ("T hsp A B", 1.0 + 0.5 / 3.0, ""),
            ("T csp A B", 1.0 + 0.5 / 3.0, "`dorm` holds"),
            ("T csp A B; B lambda=2 phases=2 dorm=0", 2.0, "all the phases"),
            ("T wsp A B; B lambda=2", 1.0 + 0.5 / 3.0, "without `dorm`"),
            ("T csp A G; G or B C; B lambda=2 dorm=0; C lambda=3 dorm=0", 1.2, ""),
            ("T csp A G; G csp B C; B lambda=2 dorm=0; C lambda=3 dorm=0", 1.5 + 1.0 / 3.0, ""),
            // The first failure takes the spare, and the second is fatal.
            ("T or G H; G csp A C; H csp B C; C lambda=3 dorm=0", 1.0 / 3.0 + 1.0 / 15.0 + 2.0 / 12.0, ""),
            // `G` gets the spare only if `A` fails before `B`.
            ("T or G; G csp A C; H csp B C; C lambda=3 dorm=0", 1.0 + 1.0 / 9.0, ""),
            ("T wsp A C; H wsp C B; C lambda=3 dorm=1", 1.0, ""),
        ],
    );
}

#[test]
fn priority_gates_and_chances_decide_whether_the_tree_ever_fails() {
    assert_all(
        "reach(failed)",
        &[
            ("T pand A B", 1.0 / 3.0, ""),
            ("T pand< A B C", 1.0 / 6.0 * 2.0 / 5.0, ""),
            ("T por A B C", 1.0 / 6.0, ""),
            ("T and A B; A prob=0.2; B prob=0.5", 0.1, ""),
            ("T lambda=0.1 prob=0.4 interval=1; I 2insp2 T", 0.4, ""),
            ("T or A; M mutex A B", 1.0 / 3.0, ""),
            // The spare that has failed out of order serves for ever.
            ("T wsp C G D; G pand A B", 1.0 / 3.0, "pass it over"),
            // One draw serves both dependents.
            ("T and B C; F pdep=0.3 A B C; B lambda=0; C lambda=0", 0.3, ""),
        ],
    );
}

#[test]
fn failures_that_come_together_have_a_stated_order() {
    assert_all(
        "reach(failed)",
        &[
            ("T pand G H; G or A C; H or B C", 4.0 / 6.0, "together are in order"),
            ("T pand A B; F fdep A B", 1.0 / 3.0, "trigger fails first"),
            ("T pand B A; F fdep A B", 2.0 / 3.0, "trigger fails first"),
            ("T pand A B; F fdep C A B", 4.0 / 6.0, "as listed"),
            ("T pand A B; F fdep C B A", 1.0 / 6.0, "as listed"),
            ("T pand A B; A prob=0.5; B prob=0.5", 0.25, "together are in order"),
            // Once its turn has come, `B` fails at once.
            ("T pand B A; S seq A B; B prob=0.5", 0.0, "together are in order"),
            ("T or A; M mutex A B; F fdep C A B", 4.0 / 6.0, "due at one instant"),
            ("T or H; G wsp A D; H wsp B D; F fdep C A B; D lambda=0 dorm=1", 4.0 / 6.0, "several gates claim"),
        ],
    );
}

#[test]
fn dependencies_and_sequences_bind_their_events() {
    assert_all(
        "mttf",
        &[
            ("T and A F; F fdep B A", 1.0 / 3.0, ""),
            ("T or G; G and A B; F fdep C G", 1.0 / 4.0 + 1.0 / 5.0 - 1.0 / 6.0, ""),
            ("T and A B; F fdep A B; G fdep B C; H fdep C A", 1.0 / 6.0, ""),
            ("T and A B C; S seq A B C", 1.5 + 1.0 / 3.0, ""),
            ("T lambda=1 phases=2; F fdep A T", 0.75, "from any phase"),
            // `B` wears meanwhile, but `C` waits for `A`.
            ("T csp B C; S seq A T; C lambda=3 dorm=0", 1.0 + 0.5 - 1.0 / 3.0 + 1.0 / 3.0, ""),
            ("T seq A B", 1.5, "as in DFTCalc"),
            // The trigger's failure waits for the turn of its dependent.
            ("T or B; S seq A B; F fdep C B", 1.0 + 0.25 / 5.0, ""),
            // The second of `B` and `C` waits for `A`.
            ("T and B C; S seq A T", 1.0 + (0.5 + 1.0 / 3.0 - 0.2) / 6.0 + 2.0 / 6.0 / 3.0 + 3.0 / 6.0 / 2.0, ""),
        ],
    );
}

#[test]
fn a_long_cycle_of_dependencies_is_forwarded() {
    let ring: String = (0..9).map(|i| format!("E{i} lambda=1; F{i} fdep E{i} E{};", (i + 1) % 9)).collect();
    let tree = net(&text(&format!("{ring} T and E0 E5")));
    assert_exact(&tree, "mttf", 1.0 / 9.0);
    assert_writes(&tree, "formula E0 = E0_wear == 1");
}

#[test]
fn repairs_and_inspections_give_the_long_run() {
    assert_all(
        "unavailability",
        &[
            ("T and A B; A lambda=1 repair=3; B lambda=1 repair=1", 0.125, ""),
            ("T lambda=1 interval=1; I 1insp3 T", 0.25, ""),
            ("T lambda=1 interval=1; I insp2 T", 1.0 - (1.0 - (-2f64).exp()) / 2.0, ""),
            ("T lambda=1 repair=2; I 1insp4 T", 0.75 / 1.75, ""),
            // Wear below the threshold is not seen.
            ("T lambda=1 phases=2 interval=1; I 1insp1 T", 0.25, ""),
            ("T lambda=1 phases=2 interval=2; I 1insp1 T", 1.0 / 3.0, ""),
            // DFTCalc's own values.
            ("T pand A B; I 2insp2 A B; A lambda=0.1 interval=1; B lambda=0.1 interval=1", 223.0 / 53361.0, ""),
            ("T wsp A B; I 2insp2 T A B; A lambda=0.1 dorm=1; B lambda=0.1 dorm=1", 446.0 / 53361.0, ""),
            // Of two that are down, `A` has been so for longer with the probability 2 / (1 + 2).
            ("T pand A B; A lambda=1 repair=1; B lambda=2 repair=2", 0.25 * 2.0 / 3.0, ""),
            // The states weigh 4 (none down), 3 (`A`), 1 (`B`) and 2 (both).
            ("T csp A B; A lambda=1 repair=1; B lambda=1 dorm=0 repair=1", 0.2, ""),
            ("T or A; F fdep B A; A lambda=1 repair=1; B lambda=1 repair=1", 0.75, "while its trigger is"),
        ],
    );
}

#[test]
fn visits_at_fixed_times_give_the_values_of_dftcalc() {
    let one = net(&text("T and A B; I insp3 T A B; B lambda=1"));
    assert_exact(&one, "reach(failed, within: 5)", 0.975_497_501_260_809_7);
    let two = net(&text("T and A B; I insp3 A; J insp2 B; A lambda=0.1; B lambda=0.1"));
    assert_exact(&two, "reach(failed, within: 5)", 0.083_948_854_305_493_5);
}

#[test]
fn random_trees_agree_with_storm() {
    let rows: Vec<_> = include_str!("random_trees.txt").lines().filter_map(|row| row.split_once('\t')).collect();
    assert_eq!(rows.len(), 40);
    for (truth, tree) in rows {
        println!("{tree}");
        assert_exact(&net(tree), "unreliability", truth.parse().unwrap());
    }
}

#[test]
fn a_repair_sets_a_shared_spare_free() {
    // The spare never fails, so a gate is down only while the other holds it.
    let events = "A lambda=1 repair=3; B lambda=1 repair=3; C lambda=0 dorm=0";
    let tree = net(&text(&format!("T or G H; G csp A C; H csp B C; {events}")));
    assert_exact(&tree, "unavailability", 1.0 / 16.0);
    assert_exact(&tree, "steady(G)", 1.0 / 32.0);
    assert_warns(&tree, "waiting gate");
}

#[test]
fn weibull_and_lognormal_lives_are_read_as_in_storm() {
    let tree = net(&text("T or A B; A rate=4 shape=2; B mean=0 stddev=3"));
    assert_agrees(&run(&tree, "unreliability", "method=mc runs=20000"), 1.0 - 0.5 * (-1f64 / 16.0).exp());
    assert_eq!(tree.warnings().len(), 2);
    let cold = net(&text("T csp A B; B shape=2 rate=4 dorm=0"));
    assert_agrees(&run(&cold, "mttf", "method=mc runs=20000"), 1.0 + 2.0 * std::f64::consts::PI.sqrt());
}

#[test]
fn a_tree_of_every_gate_agrees_with_storm() {
    let mut plant = net(&fixture("galileo/plant.dft"));
    assert_warns(&plant, "");
    assert_exact(&plant, "mttf", 1.6133169328254577);
    plant.set_param("mission", 2.0).unwrap();
    assert_agrees(&run(&plant, "unreliability", "method=mc runs=20000"), 0.7116197184295385);
}

#[test]
fn the_repairable_benchmarks_have_their_published_values() {
    for tree in [cabinets(), processor()] {
        println!("{}", tree.name);
        assert_exact(&net(&tree.text), "unavailability", tree.unavailability);
        assert_sound(
            &run(&net(&tree.text), "unavailability", "method=guided rel_error=0.05"),
            tree.unavailability,
            0.05,
        );
    }
}

#[test]
fn independent_parts_stay_independent() {
    let pairs: String = (0..40)
        .map(|i| {
            format!("G{i} csp P{i} S{i}; P{i} lambda=1e-3; S{i} lambda=1e-3 dorm=0; F{i} fdep A P{i}_; P{i}_ lambda=0;")
        })
        .collect();
    let gates: String = (0..40).map(|i| format!(" G{i} P{i}_")).collect();
    let tree = net(&text(&format!("{pairs} T or{gates}; A lambda=1e-6")));
    assert_exact(&tree, "unreliability", -f64::exp_m1(40.0 * (f64::ln_1p(1e-3) - 1e-3) - 1e-6));
}

#[test]
fn rates_and_storms_parameters_can_be_set() {
    let parametric = format!("param x;\n{}", text("T or A B; A lambda=2*x"));
    assert_refused(Net::parse(&parametric), Model, &["line 1", "`x`", "supply"]);
    let mut tree = open(&parametric, None, &[("x", 4.0), ("mission", 0.1)]).unwrap();
    assert_exact(&tree, "unreliability", 1.0 - (-1f64).exp());
    tree.set_param("B_lambda", 12.0).unwrap();
    assert_exact(&tree, "mttf", 0.05);
}

#[test]
fn any_name_may_be_used() {
    let tree = net("\"a; // b\" lambda=1; \"failed\" or \"mission\" \"a; // b\" \"true\"; toplevel \"failed\";
                    \"mission\" lambda=2; \"true\" lambda=0; \"true_wear\" lambda=1;");
    assert_exact(&tree, "mttf", 1.0 / 3.0);
    assert_warns(&tree, "event `mission`");
    assert_writes(&net("place toplevel # toplevel x;\n"), "place toplevel");
}

#[test]
fn what_is_not_supported_is_refused_by_name_and_line() {
    for (statements, kind, words) in [
        ("T ru A B", Unsupported, "`ru`"),
        ("T 2rep4 A", Unsupported, "`2rep4`"),
        ("T aph=\"life.bcg\"", Unsupported, "`aph`"),
        ("T lamda=1", Unsupported, "did you mean `lambda`"),
        ("T lambda=1 repl=2", Unsupported, "`repl`"),
        ("T lambda=1 phases=2 res=0.5", Unsupported, "`res`"),
        ("T lambda=0,5", Parse, "decimal comma"),
        ("T lambda=nan", Parse, "must be a number"),
        ("T lambda=-1", Model, "at least 0"),
        ("T prob=1.5", Model, "at most 1"),
        ("T lambda=1 phases=1.5", Model, "whole number"),
        ("T lambda=1 lambda=2", Model, "twice"),
        ("T lambda=1 shape=2 rate=1", Model, "one life"),
        ("T dorm=1", Model, "one life"),
        ("T and", Model, "too few"),
        ("T and A X", Model, "`X`"),
        ("T and A T", Model, "its own input"),
        ("T or A; T or B", Model, "twice"),
        ("T 0of2 A B", Model, "threshold"),
        ("T fdep A B", Unsupported, "`toplevel`"),
        ("\"T\" and A\n\"E\" lambda=1", Model, "`E`"),
        ("\"T\" and A\n\"B\" or C", Parse, "`;` may be missing"),
        ("T pand< G A; G or A B", Unsupported, "strict"),
        ("T por A B; A lambda=1 repair=1", Unsupported, "priority-or"),
    ] {
        assert_refused(Net::parse(&text(statements)), kind, &["line 2", "`T`", words]);
    }
    for (statements, words) in [
        ("T and G H; G wsp A B; H wsp A C", "event `A`: it is the first input"),
        ("T wsp A B; B shape=2 rate=1 dorm=0.5", "event `B`"),
        ("T or A; F pdep=0.5 B A; A lambda=1 repair=1", "gate `F`"),
        ("T and B C; S seq A T; B lambda=1 phases=2", "gate `S`: a gate that waits"),
        ("T and B C; S seq A T; A lambda=1 repair=1", "gate `S`: neither"),
        ("T or G; G and B C; S seq A T; F fdep D G", "gate `S`: its dependent input `G`"),
    ] {
        assert_refused(Net::parse(&text(statements)), Unsupported, &["line ", words]);
    }
    for (text, kind, words) in [
        ("\"A\" lambda=1;", Model, "no `toplevel`"),
        ("toplevel \"A\";\n\"A\" lambda=0.0", Parse, "cut short"),
        ("toplevel \"A;\n", Parse, "closing quote"),
        ("toplevel “A”;", Parse, "straight quotes"),
        ("\u{1b}[32mtoplevel A;\ntoplevel B;", Parse, "U+001B"),
        ("toplevel A; /* A lambda=1;", Parse, "never ends"),
    ] {
        assert_refused(Net::parse(text), kind, &[words]);
    }
}

#[test]
fn a_tree_past_the_limits_is_refused_on_a_small_stack() {
    let chain = |depth: usize, inputs: usize| {
        let gates: String = (0..depth).map(|i| format!("G{i} and{};", format!(" G{}", i + 1).repeat(inputs))).collect();
        format!("toplevel G0; {gates} G{depth} lambda=1;")
    };
    assert!(parse_on_small_stack(&chain(50, 1)).is_ok());
    assert_refused(parse_on_small_stack(&chain(20_000, 1)), Limit, &["200"]);
    assert_refused(parse_on_small_stack(&chain(60, 2)), Limit, &["terms"]);
    let waiting = |depth| format!("{} A lambda=1; S seq A G0;", chain(depth, 1));
    assert!(parse_on_small_stack(&waiting(62)).is_ok());
    assert_refused(parse_on_small_stack(&waiting(63)), Limit, &["`S`", "64"]);
    let ring = |size: usize| {
        let events: String =
            (0..size).map(|i| format!("E{i} lambda=1 repair=1; F{i} fdep E{i} E{};", (i + 1) % size)).collect();
        format!("toplevel E0; {events}")
    };
    assert!(parse_on_small_stack(&ring(64)).is_ok());
    assert_refused(parse_on_small_stack(&ring(65)), Limit, &["cycle", "64"]);
}
