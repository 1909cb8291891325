//! What merging gives, and what it refuses.

use rarenet::{ErrorKind, Outcome};

use super::{assert_same_numbers, shards};
use crate::support::{assert_agrees, example, is_within, net, options, run};

const OVERFLOW: f64 = 1.0 / 15.0;

#[test]
fn all_shards_together_are_the_run_of_one_process() {
    let queue = example("mm1", "n=4");
    for (measure, settings) in [
        ("overflow", "method=mc runs=20000"),
        ("overflow", "method=mc runs=20"),
        ("first", "method=mc runs=3000"),
        ("steady(queue) / throughput(serve)", "method=mc runs=40"),
        ("bill * 1e-290", "method=mc runs=3000"),
    ] {
        let (whole, merged) = (run(&queue, measure, settings), Outcome::merge(&shards(&queue, measure, settings, 4)));
        let merged = merged.unwrap();
        assert_same_numbers(&merged, &whole, "");
        assert_eq!(["runs", "firings"].map(|key| merged.number(key)), ["runs", "firings"].map(|key| whole.number(key)));
        assert_eq!((merged.text("stopped"), merged.warnings()), (whole.text("stopped"), whole.warnings()));
    }
}

#[test]
fn the_shards_of_every_method_merge() {
    let (tandem, activities) = (example("tandem_repair", "n=3 eps=0.1"), example("four_activities", ""));
    for (net, measure, method) in [
        (&tandem, "overflow", "auto"),
        (&tandem, "overflow", "exact"),
        (&tandem, "overflow", "bfb"),
        (&tandem, "overflow", "zone-is"),
        (&tandem, "overflow", "restart"),
        (&tandem, "overflow", "guided"),
        (&example("ladder", ""), "top", "multi-trajectory"),
        (&activities, "late", "ssc points=3"),
        (&activities, "late", "ssc-sim depth=1"),
    ] {
        let settings = format!("runs=64 method={method}");
        let (whole, merged) =
            (run(net, measure, &settings), Outcome::merge(&shards(net, measure, &settings, 2)).unwrap());
        assert_same_numbers(&merged, &whole, "");
        for key in ["method", "stopped", "interval"] {
            assert_eq!(merged.text(key), whole.text(key), "{key} of {method}");
        }
    }
}

#[test]
fn shards_with_different_plans_are_refused() {
    // The tree of classes is infinite, so how much of it is expanded depends on the precision.
    let shard = |settings: &str| run(&example("mm1", "n=6"), "by_time", &format!("method=ssc {settings}"));
    let error = Outcome::merge(&[shard("shard=1/2 rel_error=0.5"), shard("shard=2/2 rel_error=1e-4")]).unwrap_err();
    assert!(error.to_string().contains("different plans"), "{error}");
}

#[test]
fn curves_merge() {
    let (queue, settings) = (example("mm1", "n=4"), "method=mc runs=5000 points=5");
    let merged = Outcome::merge(&shards(&queue, "length", settings, 3)).unwrap();
    let whole = run(&queue, "length", settings);
    (0..5).for_each(|point| assert_same_numbers(&merged, &whole, &format!("curve.{point}.")));
}

#[test]
fn neither_order_nor_grouping_matters() {
    let [a, b, c, d] = shards(&example("mm1", "n=4"), "first", "method=mc runs=3000", 4).try_into().unwrap();
    let merge = |parts: &[&Outcome]| {
        let merged = Outcome::merge(&parts.iter().copied().cloned().collect::<Vec<_>>()).unwrap();
        Outcome::from_json(&merged.to_json()).unwrap()
    };
    assert_eq!(merge(&[&a, &b, &c, &d]).to_json(), merge(&[&d, &b, &a, &c]).to_json());
    assert_same_numbers(&merge(&[&merge(&[&d, &a]), &merge(&[&b, &c])]), &merge(&[&a, &b, &c, &d]), "");
}

#[test]
fn a_missing_shard_only_widens_the_interval() {
    let parts = shards(&example("mm1", "n=4"), "overflow", "method=mc runs=100000", 4);
    let (all, three) = (Outcome::merge(&parts).unwrap(), Outcome::merge(&parts[1..]).unwrap());
    assert_agrees(&three, OVERFLOW);
    assert!(three.upper() - three.lower() > all.upper() - all.lower() && three.warnings().is_empty());
    assert_eq!((three.number("shards.held.0"), three.number("shards.count")), (Some(2.0), Some(4.0)));
}

#[test]
fn shards_that_stop_on_precision_cover_the_truth_together() {
    let queue = example("mm1", "n=4");
    let covers = |seed: &u32| {
        let settings = format!("method=mc rel_error=0.05 seed={seed}");
        let merged = Outcome::merge(&shards(&queue, "overflow", &settings, 4)).unwrap();
        assert!((merged.upper() - merged.lower()) / 2.0 <= 0.05 * merged.estimate());
        is_within(&merged, OVERFLOW, 1.0)
    };
    // Of 200 sound intervals, fewer than 178 cover once in 5,000 times.
    assert!((1..=200).filter(covers).count() >= 178);
}

#[test]
fn a_caller_can_stop_running_shards_on_their_merged_precision() {
    let measure = example("mm1", "n=4").measure("overflow").unwrap();
    let options = options("method=mc rel_error=0.2 shard=1/2 shard_stop=caller threads=1");
    let is_precise =
        |so_far: &Outcome| Outcome::merge(std::slice::from_ref(so_far)).unwrap().text("stopped") == Some("precision");
    let outcome = measure.estimate_with(&options, |so_far| !is_precise(so_far)).unwrap();
    assert_eq!(outcome.text("stopped"), Some("cancelled"));
    assert!(is_precise(&outcome) && outcome.progress(&options) < 1.0);
}

#[test]
fn a_shard_that_ran_out_of_time_before_it_began_adds_nothing() {
    let queue = example("mm1", "n=4");
    let idle = run(&queue, "overflow", "method=mc runs=5000 shard=1/2 time_limit=0");
    let busy = run(&queue, "overflow", "method=mc runs=5000 shard=2/2");
    let merged = Outcome::merge(&[idle.clone(), busy.clone()]).unwrap();
    assert_same_numbers(&merged, &busy, "");
    assert_eq!(merged.text("stopped"), Some("time"));
    assert!(Outcome::merge(&[idle]).unwrap().estimate().is_nan());
}

#[test]
fn shards_of_other_estimates_are_refused() {
    let text = |rate: u32, goal: u32| {
        format!("param n = 1 place p transition t : -> p @ exp({rate}) measure m = reach(p >= {goal}, within: n)")
    };
    let (usual, mut longer) = (net(&text(1, 2)), net(&text(1, 2)));
    longer.set_param("n", 2.0).unwrap();
    let shard = |net, measure, settings: &str| run(net, measure, &format!("method=mc runs=100 shard=2/3 {settings}"));
    let (faster, further) = (net(&text(2, 2)), net(&text(1, 3)));
    let (first, second) = (shard(&usual, "m", "shard=1/3"), shard(&usual, "m", ""));
    for (other, words) in [
        (shard(&faster, "m", ""), "different nets"),
        (shard(&longer, "m", ""), "the parameter `n` (1 and 2)"),
        (shard(&further, "m", ""), "define the measure `m` differently"),
        (shard(&usual, "transient(p, at: 1)", ""), "different measures"),
        (shard(&usual, "m", "method=auto"), "the method (mc and auto)"),
        (shard(&usual, "m", "seed=1"), "the seed"),
        (shard(&usual, "m", "confidence=0.9"), "the confidence"),
        (shard(&usual, "m", "max_firings=5"), "the option `max_firings`"),
        (shard(&usual, "m", "points=2"), "the option `points`"),
        (shard(&usual, "m", "shard=2/4"), "the number of shards"),
        (shard(&usual, "m", "shard="), "is no shard"),
        (first.clone(), "shard 1/3 is given twice"),
        (Outcome::merge(&[first.clone(), second]).unwrap(), "shard 1/3 is given twice"),
    ] {
        let error = Outcome::merge(&[first.clone(), other]).unwrap_err();
        assert!(error.kind() == ErrorKind::Argument && error.to_string().contains(words), "{words}: {error}");
    }
    assert!(Outcome::merge(&[]).is_err());
    let relaid = net(&format!("# The same net.\n\n{}\nmeasure other = steady(p)", text(1, 2)));
    assert!(Outcome::merge(&[first, shard(&relaid, "m", "threads=3 time_limit=99")]).is_ok());
}
