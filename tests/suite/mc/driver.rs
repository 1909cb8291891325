//! Seeds, threads and stopping.

use crate::support::{example, net, run};

#[test]
fn a_seed_fixes_the_result_on_any_number_of_threads() {
    for (model, measure) in
        [("mm1", "bill"), ("mm1", "cost_rate / length"), ("deadline", "in_time"), ("workshop", "rejects")]
    {
        for stop in ["rel_error=0.02", "runs=1234"] {
            let with = |rest: &str| run(&example(model, ""), measure, &format!("method=mc {stop} {rest}"));
            let read = |rest: &str| {
                let outcome = with(rest);
                ["estimate", "lower", "upper", "runs", "firings"].map(|key| outcome.number(key))
            };
            let alone = read("threads=1");
            assert_eq!(alone, read("threads=5"), "{measure}");
            assert_ne!(alone, read("seed=1"), "{measure}");
        }
    }
}

#[test]
fn the_result_says_why_it_stopped() {
    let queue = example("mm1", "");
    let counted = run(&queue, "length", "method=mc runs=777");
    assert_eq!((counted.text("stopped"), counted.number("runs")), (Some("runs"), Some(777.0)));
    assert_eq!(run(&queue, "length", "method=mc rel_error=0.1").text("stopped"), Some("precision"));
    assert_eq!(run(&queue, "length", "method=mc rel_error=1e-9 time_limit=0.05").text("stopped"), Some("time"));
}

#[test]
fn running_out_of_time_before_any_run_gives_no_number() {
    let endless = net("place p transition t : -> p @ exp(1) transition u : p -> @ exp(1) servers inf");
    for limit in ["0", "0.05"] {
        let outcome = run(&endless, "transient(p, at: 1e15)", &format!("method=mc time_limit={limit}"));
        assert!(outcome.estimate().is_nan() && !outcome.warnings().is_empty(), "{}", outcome.to_json());
    }
}
