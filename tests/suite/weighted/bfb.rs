use rarenet::ErrorKind;

use super::{assert_refused, json, solved};
use crate::support::{assert_agrees, assert_sound, example, net, run, try_run};

const REPAIRS: &str = "
    place up = 3  place down
    transition fail : up -> down @ exp(1e-4) servers inf
    transition mend : down -> up @ exp(0.1)
    reward loss = rate 50 * (up == 0), impulse mend: 7 * (up == 0)";

fn failures(net: &rarenet::Net, measure: &str, settings: &str) -> String {
    json(&run(net, measure, &format!("method=bfb runs=10 {settings}")))["details"]["failures"].to_string()
}

#[test]
fn failures_are_inferred_or_named() {
    let tandem = example("tandem_repair", "");
    assert_eq!(failures(&tandem, "overflow", ""), r#"["fail","phase1"]"#);
    assert_eq!(failures(&tandem, "overflow", "failures=phase1"), r#"["phase1"]"#);
    let with_fast_part = net(&format!("{REPAIRS}  transition poll : down -> down @ exp(100)"));
    assert_eq!(failures(&with_fast_part, "reach(up == 0, before: down == 0)", ""), r#"["fail"]"#);
    let error = try_run(&tandem, "overflow", "method=bfb failures=fial").unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Argument);
    assert!(error.to_string().contains("did you mean `fail`"), "{error}");
}

#[test]
fn the_papers_examples_are_met() {
    let settings = "method=bfb rel_error=0.1";
    assert_sound(&run(&example("tandem_repair", "eps=0.001"), "overflow", settings), 1.001e-12, 0.1);
    assert_sound(&run(&example("multicomponent", ""), "failure", settings), 7.4880613811e-7, 0.1);
}

#[test]
fn mean_times_and_long_run_means_agree_with_the_solved_chain() {
    let repairs = net(REPAIRS);
    for measure in ["mean_time(up == 0)", "steady(up == 0)", "steady(loss)", "steady(down)", "throughput(mend)"] {
        assert_sound(&run(&repairs, measure, "method=bfb rel_error=0.02"), solved(&repairs, measure), 0.02);
    }
    assert_sound(&run(&example("mm1", "n=8"), "long", "method=bfb rel_error=0.03"), 1.0 / 256.0, 0.03);
}

#[test]
fn an_availability_near_1_has_the_precision_of_its_complement() {
    let repairs = net(REPAIRS);
    let (outcome, down) =
        (run(&repairs, "steady(up > 0)", "method=bfb runs=50000"), solved(&repairs, "steady(up == 0)"));
    assert_agrees(&outcome, 1.0 - down);
    assert!(((1.0 - outcome.estimate()) / down - 1.0).abs() < 0.08, "{}", outcome.to_json());
}

#[test]
fn a_rare_way_out_makes_a_mean_time_infinite_and_a_long_run_mean_refused() {
    let leaky = net(&format!(
        "{REPAIRS}  place scrapped  place spin
         transition scrap : 2 * down, up -> scrapped, spin @ exp(1e-30)
         transition turn  : spin -> spin @ exp(0.1)"
    ));
    assert_eq!(run(&leaky, "mean_time(down == 3)", "method=bfb").estimate(), f64::INFINITY);
    assert_refused(&leaky, "steady(down >= 1)", "method=bfb", "keeps returning");
    assert_refused(&example("two_fates", ""), "left", "method=bfb", "keeps returning");
}

#[test]
fn an_unreachable_goal_gives_a_warning_and_no_false_certainty() {
    let outcome = run(&net(REPAIRS), "reach(down > 3, before: down == 0)", "method=bfb runs=2000");
    assert!(outcome.estimate() == 0.0 && outcome.upper() > 0.0 && !outcome.warnings().is_empty());
}
