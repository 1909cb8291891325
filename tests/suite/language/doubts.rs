//! What the net's structure or the call makes doubtful is said, under every method, and nothing else is.

use rarenet::{Net, Outcome};

use crate::support::{assert_sound, net, run, try_run};

const METHODS: [&str; 11] =
    ["auto", "exact", "mc", "bfb", "zone-is", "multi-trajectory", "restart", "ssc", "ssc-sim", "proposal", "guided"];

fn says(outcome: &Outcome, words: &str) -> bool {
    outcome.warnings().iter().any(|warning| warning.contains(words))
}

/// A few firings, which are enough for any warning that comes from the structure.
fn glance(net: &Net, measure: &str) -> Outcome {
    run(net, measure, "method=mc runs=1 threads=1")
}

const YOUNGEST: &str = "the youngest stop";

const AGE_REPLACEMENT: &str = "param n = 4  place up = n  place down  place sun = 1
    transition wear    : up -> down @ weibull(3, 1000) servers inf
    transition planned : up -> down @ det(300) servers inf
    transition renew   : down -> up @ exp(0.1) servers inf
    transition set     : sun -> @ exp(1)";

const PATIENCE: &str = "place waiting  place free = 2  place busy
    transition call    : -> waiting @ exp(1.6)
    transition answer  : waiting, free -> busy @ imm
    transition finish  : busy -> free @ exp(1) servers inf
    transition hang_up : waiting -> @ det(2) servers inf";

#[test]
fn a_choice_among_timers_warns_and_names_both_transitions() {
    let outcome = glance(&net(AGE_REPLACEMENT), "transient(down, at: 1000)");
    assert!(says(&outcome, "When `planned` fires, `wear` can lose"), "{}", outcome.to_json());
    for method in ["auto", "mc", "restart", "ssc", "ssc-sim"] {
        let settings = format!("method={method} runs=20 depth=3");
        let outcome = run(&net(PATIENCE), "reach(waiting >= 3, within: 3)", &settings);
        assert!(says(&outcome, "When `answer` fires, `hang_up` can lose"), "{}", outcome.to_json());
    }
}

#[test]
fn it_warns_however_timers_are_lost() {
    let queue = "place q  place spare = 1  transition come : -> q @ exp(1)
        transition leave : q -> @ uniform(1, 2) servers 3";
    for thief in [
        "transition t : q -> @ exp(1)",
        "transition t : -> @ exp(1) set q = floor(q / 2)",
        "transition t : q -> q @ exp(1)  clocks intermediate",
        // No search of the markings gets as far as this firing.
        "place n  transition count : -> n @ exp(1)  transition t : q -> @ exp(1) when n > 1e6",
    ] {
        assert!(says(&glance(&net(&format!("{queue} {thief}")), "transient(q, at: 1)"), YOUNGEST), "{thief}");
    }
    let coloured = "type Job {kind: int}  place q : Job
        transition come : -> q({kind: 1}) @ exp(1) when q < 4
        transition time_out : q(x) -> @ det(1) servers inf
        transition serve : q(x) -> @ exp(1)";
    assert!(says(&glance(&net(coloured), "transient(q, at: 1)"), YOUNGEST));
}

#[test]
fn it_is_silent_where_the_choice_cannot_matter() {
    let silent = |net: &Net, measure: &str| {
        let outcome = glance(net, measure);
        assert!(!says(&outcome, YOUNGEST), "{}\n{}", net.to_spn().unwrap(), outcome.to_json());
    };
    let mut parts = net(AGE_REPLACEMENT);
    silent(&parts, "transient(sun, at: 1)");
    silent(&parts, "reach(down > 0, within: 200)");
    parts.set_param("n", 1.0).unwrap();
    silent(&parts, "transient(down, at: 1000)");
    let (refill, steal) = ("transition come : -> q @ exp(1) when q < 4", "transition t : q -> @ exp(1)");
    for (delay, others) in [
        ("det(1) servers inf", refill.to_owned()),
        ("det(1) servers inf", steal.to_owned()),
        ("det(1)", format!("{refill} {steal}")),
        ("erlang(1, 2) servers inf", format!("{refill} {steal}")),
        ("det(1) servers inf", format!("{refill} {steal} reset leave")),
        ("det(1) servers inf", format!("{refill} {steal} when q == 1")),
        ("det(1) servers 2", format!("{refill} {steal} when q > 2")),
        ("det(1) servers inf", "transition come : -> q @ exp(1)  transition flush : q * q -> @ exp(1)".to_owned()),
    ] {
        silent(&net(&format!("place q = 3  transition leave : q -> @ {delay}  {others}")), "transient(q, at: 1)");
    }
    // The markings are too many to list, but an invariant shows that there is one timer at most.
    let single = "place up = 1  place down  place n  transition count : -> n @ exp(1)
        transition wear : up -> down @ weibull(2, 1) servers inf
        transition shock : up -> down @ exp(1)  transition renew : down -> up @ exp(1)";
    silent(&net(single), "transient(down, at: 1)");
}

#[test]
fn a_place_that_only_grows_has_no_mean_under_any_method() {
    let source = net("place done  transition finish : -> done @ exp(1)");
    let outcomes: Vec<_> = METHODS
        .iter()
        .filter_map(|method| try_run(&source, "steady(done)", &format!("method={method}")).ok())
        .collect();
    assert!(outcomes.len() >= 7);
    for outcome in outcomes {
        assert!(says(&outcome, "`done` only grows") && says(&outcome, "`finish`"), "{}", outcome.to_json());
        assert_eq!((outcome.estimate(), outcome.number("firings")), (f64::INFINITY, Some(0.0)));
    }
}

#[test]
fn growth_is_found_behind_queues_cycles_and_rare_branches() {
    for text in [
        "place q  transition come : -> q @ exp(1)  transition serve : q -> done @ det(0.5)",
        "place q capacity 5  transition come : -> q @ exp(1)  transition serve : q -> done @ exp(2)",
        "place a = 1  place b  transition ab : a -> b @ det(1)  transition ba : b -> a, done @ uniform(1, 2)",
        "place a = 1  place b  transition ab : a -> b @ exp(1e-9)  transition stop : a -> @ exp(1)
         transition tick : b -> b @ exp(1) set done = done + 1",
    ] {
        for measure in ["steady(done)", "steady(done / 2 + 1)"] {
            assert!(says(&run(&net(&format!("place done {text}")), measure, ""), "`done` only grows"), "{text}");
        }
    }
}

#[test]
fn a_counter_with_a_finite_mean_raises_no_alarm() {
    for (text, measure, truth) in [
        ("place a = 3  transition t : a -> done @ exp(1)", "steady(done)", 3.0),
        ("transition t : -> done @ exp(1) when done < 4", "steady(done)", 4.0),
        ("transition t : -> done @ exp(0)", "steady(done + 1)", 1.0),
        ("transition t : -> done @ exp(1) when done < 1  transition u : -> @ exp(1) set done = 0", "steady(done)", 0.5),
    ] {
        assert_sound(&run(&net(&format!("place done {text}")), measure, "method=exact"), truth, 1e-6);
    }
    for (text, measure) in [
        ("transition t : -> done @ exp(1)", "steady(min(done, 3))"),
        ("transition t : -> done @ exp(1)", "steady(1 / (1 + done))"),
        ("place twin  transition t : -> done, twin @ exp(1)", "steady(done - twin)"),
        ("place on = 1  transition t : on -> on, done @ exp(1)  transition stop : on -> @ exp(1)", "steady(done)"),
        ("place a = 1  transition t : a -> a, done @ det(2)  transition u : a -> a @ det(1) reset t", "steady(done)"),
        (
            "place q  transition c : -> q @ exp(1)  transition t : q -> done @ exp(1)  transition u : q -> @ imm",
            "steady(done)",
        ),
    ] {
        let outcome = run(&net(&format!("place done {text}")), measure, "method=mc runs=1 time_limit=0.3 threads=1");
        assert!(!says(&outcome, "only grows"), "{text}");
    }
}

#[test]
fn a_net_without_nodes_is_reported() {
    for text in ["# nothing yet\nparam n = 1", "<pnml><net id='n'><page id='p'/></net></pnml>"] {
        let empty = net(text);
        assert_eq!(empty.warnings(), ["The model has no places and no transitions."]);
        assert_eq!(run(&empty, "steady(1)", "method=exact").warnings(), empty.warnings());
    }
    assert!(net("place p").warnings().is_empty());
}

#[test]
fn a_parameter_that_is_set_and_never_read_warns() {
    let text = "param life = 10  param rate = 1 / life  param t = 1  param spare = 2  param twice = 2 * spare
        formula enough = up >= twice  place up = 1  transition fail : up -> @ exp(rate)
        measure down = transient(up == 0, at: t)";
    let unread = |set: &[&str], measure: &str| {
        let mut net = net(text);
        set.iter().for_each(|name| net.set_param(name, 3.0).unwrap());
        let outcome = run(&net, measure, "method=exact");
        outcome.warnings().iter().map(|warning| warning.split('`').nth(1).unwrap()).collect::<Vec<_>>().join(" ")
    };
    assert_eq!(unread(&[], "down"), "");
    assert_eq!(unread(&["life", "t"], "mean_time(up == 0)"), "");
    assert_eq!(unread(&["spare"], "down"), "spare");
    assert_eq!(unread(&["life", "rate", "twice"], "down"), "life twice");
    assert_eq!(unread(&["spare"], "transient(enough, at: 1)"), "");
    assert_eq!(unread(&["spare"], "down * spare"), "");
}

#[test]
fn wide_bounds_give_what_was_found_and_warn() {
    // The depth cuts off a detour, which is far likelier than the goal and adds next to nothing to it.
    let detour = net("place a = 1  place b  place goal  place c
        transition near : a -> goal @ exp(1e-12)  transition away : a -> b @ exp(1e-3)  transition end : a -> @ det(1)
        transition on : b -> c @ uniform(0, 1)  transition late : c -> goal @ exp(1e-12)");
    let (measure, truth) = ("reach(goal > 0, within: 1)", 1e-12);
    let outcome = run(&detour, measure, "method=ssc depth=0");
    assert!(outcome.upper() > 1e-4 && !outcome.warnings().is_empty(), "{}", outcome.to_json());
    assert!((outcome.estimate() / truth - 1.0).abs() < 1e-3, "{}", outcome.to_json());
}

#[test]
fn a_solved_difference_that_misses_the_precision_warns() {
    let unit = net("place up = 1  transition fail : up -> @ exp(1)");
    for method in ["exact", "auto"] {
        let difference = |from: u32| {
            let measure = format!("reach(up == 0, within: 60) - reach(up == 0, within: {from})");
            run(&unit, &measure, &format!("method={method}"))
        };
        assert_sound(&difference(2), (-2f64).exp(), 0.01);
        assert!(says(&difference(30), "cancel"), "{}", difference(30).to_json());
    }
}
