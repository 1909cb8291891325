//! Nets that never look at their colours, and nets that do so unawares.

use super::{assert_unchanged, has_reduction, solve};
use crate::support::{assert_sound, net};

#[test]
fn a_class_of_jobs_has_a_geometric_queue_of_its_own() {
    let tandem = net("type Job { class: int } for i in 1..6 { place q[i] : Job }
        for c in 1..3 { transition arrive[c] : -> q[1]({class: c}) @ exp(c / 6) }
        for i in 1..5 { transition serve[i] : q[i](x) -> q[i + 1](x) @ exp(2) }
        transition leave : q[6](x) -> @ exp(4)
        formula own = count(q[4](x), x.class == 2)");
    // A third of a load of 1/2, at a server that the others use for 1/3 of the time.
    let load: f64 = 0.25;
    for (measure, truth) in [
        ("steady(own >= 30)", load.powi(30)),
        ("steady(own == 2 && q[6] > 9)", (1.0 - load) * load.powi(2) * 0.25f64.powi(10)),
        ("steady(own)", 1.0 / 3.0),
        ("steady(q[4] >= 100)", 0.5f64.powi(100)),
    ] {
        let outcome = solve(&tandem, measure);
        assert_sound(&outcome, truth, 1e-7);
        assert!(has_reduction(&outcome, "dropped-colours"), "{}", outcome.to_json());
    }
}

#[test]
fn colours_go_only_where_they_decide_nothing() {
    let serve = "transition serve : a(x) -> b(x) @ exp(2)";
    for (rest, is_blind) in [
        (serve.to_owned(), true),
        (format!("{serve} servers inf"), true),
        (format!("{serve} when b < 2 transition drop : a(x) -> @ exp(1 + b)"), true),
        (format!("{serve} for c in 0..1 {{ transition more[c] : -> b({{c: c}}) @ exp(2 + 4 * c) }}"), true),
        (format!("{serve} transition more : -> b({{c: 0}}) @ exp(1)"), false),
        (format!("{serve} when x.c == 1 || b == 0"), false),
        ("transition serve : a(x) -> b(x) @ exp(1 + x.c)".into(), false),
        ("transition serve : a(x) -> b({c: 1 - x.c}) @ exp(1)".into(), false),
        ("transition serve : a(x) -> 2 * b(x) @ exp(1)".into(), false),
        ("transition serve : 2 * a(x) -> b(x) @ exp(1)".into(), false),
        ("place crew = 1 transition serve : a(x), crew -> b(x), crew @ exp(1)".into(), false),
    ] {
        let queues = net(&format!(
            "type Job {{ c: int }} place a : Job capacity 4 place b : Job capacity 4 {rest}
             for c in 0..1 {{ transition arrive[c] : -> a({{c: c}}) @ exp(0.5 + c) }}
             transition leave : b(x) -> @ exp(1.5)
             formula own = count(b(x), x.c == 1)"
        ));
        for measure in ["steady(own >= 2)", "steady(own)", "steady(if(1 == own, a, 3 * b) - (own < 2.5))"] {
            let outcome = assert_unchanged(&queues, measure, "").unwrap();
            assert_eq!(has_reduction(&outcome, "dropped-colours"), is_blind, "{rest}: {measure}");
        }
        for measure in ["steady(own * own)", "mean_time(own == 2)", "steady(own > 0 && count(b(x), x.c == 0) > 0)"] {
            assert!(!has_reduction(&assert_unchanged(&queues, measure, "").unwrap(), "dropped-colours"));
        }
        for measure in ["mean_time(b == 3)", "throughput(serve)", "reach(a == 4, within: 2)"] {
            assert_unchanged(&queues, measure, "").unwrap();
        }
    }
}
