//! Places with an order: against closed forms, and against the same nets with numbered colours.

use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};
use rand_pcg::Pcg64Mcg;
use rarenet::{ErrorKind, Net, Outcome};

use crate::support::{assert_agrees, assert_sound, net, run, try_run};

/// Jobs arrive at the times 0, 1 and 2, and each would expire 10 later. One is taken away at 5.
fn three_jobs(order: &str, taker: &str) -> Net {
    net(&format!(
        "place jobs = 1 order {order} place later = 2 place once = 1 place now
         transition arrive : later -> jobs @ det(1)
         transition expire : jobs -> @ det(10) servers inf
         transition signal : once -> now @ det(5)
         transition take : {taker}"
    ))
}

#[test]
fn the_order_says_whose_timer_stops() {
    // The time that the two other jobs spend is 20, and the one that is taken has spent 5, 3, or 4 on average.
    for (order, spent) in [("fifo", 25.0), ("lifo", 23.0), ("random", 24.0)] {
        for taker in ["jobs, now -> @ imm", "now -> @ imm set jobs = jobs - 1"] {
            assert_agrees(
                &run(&three_jobs(order, taker), "accumulated(jobs, within: 20)", "method=mc runs=2000"),
                spent,
            );
        }
        let again = three_jobs(order, "jobs, now -> jobs @ imm");
        assert_agrees(&run(&again, "accumulated(jobs, within: 20)", "method=mc runs=2000"), spent + 10.0);
    }
}

#[test]
fn a_paused_timer_stays_with_its_token() {
    // Service of the first job pauses from 1 to 3. The job expires at 2, so the second needs all of its service.
    let paused = net("place jobs = 1 order fifo place later = 1 place off place clock = 1
        transition arrive : later -> jobs @ det(0.5)
        transition serve : jobs -> @ det(1.5) when !off resume
        transition expire : jobs -> @ det(if(later, 2, 100)) servers inf
        transition stop : clock -> off @ det(1)
        transition start : off -> @ det(2)");
    for method in ["mc", "guided"] {
        assert_eq!(run(&paused, "mean_time(jobs == 0)", &format!("method={method} runs=10")).estimate(), 4.5);
    }
}

#[test]
fn each_method_is_right_or_says_why_not() {
    // Both parts fail by 1.5 before their replacement at the age of 1: one from the start, and one added at 0.5.
    let parts = net("place up = 1 order random place later = 1 place failed
        transition add : later -> up @ det(0.5)
        transition wear : up -> failed @ uniform(0, 10) servers inf
        transition planned : up -> @ det(1) servers inf");
    let mut served = Vec::new();
    for method in ["auto", "exact", "mc", "restart", "guided", "multi-trajectory", "bfb", "zone-is", "ssc", "ssc-sim"] {
        match try_run(&parts, "reach(failed == 2, within: 5)", &format!("method={method} rel_error=0.05")) {
            Ok(outcome) => {
                assert_sound(&outcome, 0.01, 0.05);
                served.push(method);
            }
            Err(error) => assert_eq!(error.kind(), ErrorKind::Unsupported, "{method}: {error}"),
        }
    }
    assert!(served.starts_with(&["auto", "mc", "restart", "guided"]), "{served:?}");
    let proposed =
        run(&parts, "reach(failed == 2, within: 5)", "method=proposal proposal=wear:uniform(0,10) rel_error=0.05");
    assert_sound(&proposed, 0.01, 0.05);
}

#[test]
fn an_order_that_stops_no_timer_leaves_the_net_to_the_solvers() {
    let queue = net("place q order lifo transition a : -> q @ exp(1) transition s : q -> @ exp(2)");
    assert_sound(&run(&queue, "steady(q >= 20)", "method=exact"), 0.5f64.powi(20), 1e-6);
}

#[test]
fn a_bounded_coloured_queue_is_solved() {
    // The small job is served first after an even number of turns of a queue, and never from the bottom of a stack.
    for (order, truth) in [("fifo", 0.75), ("lifo", 0.0)] {
        let text = format!(
            "type Job {{ big: bool }} place line : Job = {{big: false}}, {{big: true}} capacity 3 order {order}
             transition turn : line(x) -> line(x) @ exp(1)
             transition serve : line(x) -> @ exp(2)"
        );
        let (jobs, goal) = (net(&text), "line == 1 && count(line(x), x.big) == 1");
        assert_agrees(&run(&jobs, &format!("reach({goal})"), "method=exact"), truth);
    }
    // Pollaczek and Khinchine: first come, first served, with a mean service of 0.2 and a second moment of 0.1.
    let mixed = |service: &str, capacity: &str| {
        net(&format!(
            "type Job {{ size: real }} place line : Job {capacity} order fifo
             transition small : -> line({{size: 0.1}}) @ exp(0.25) transition big : -> line({{size: 0.3}}) @ exp(0.25)
             transition serve : line(x) -> @ {service}"
        ))
    };
    let solved = run(&mixed("exp(1 / x.size)", "capacity 8"), "steady(line)", "method=exact");
    assert!((solved.estimate() / (0.1 + 0.25 * 0.1 / 1.8) - 1.0).abs() < 1e-5, "{}", solved.to_json());
    assert_sound(&run(&mixed("det(x.size)", ""), "steady(line)", "method=mc"), 0.1 + 0.25 * 0.05 / 1.8, 0.01);
}

#[test]
fn what_coloured_queues_cannot_do_is_refused() {
    for (order, statements, words) in [
        ("fifo", "transition t : 2 * q(x) -> @ imm", "one coloured token at a time"),
        ("fifo", "place n transition t : -> n * q({}) @ exp(1)", "constant number"),
        ("lifo", "transition t : q(x) -> @ det(1)", "`imm`"),
        ("fifo", "transition t : q(x) -> @ det(1) resume transition u : q(x) -> @ exp(1)", "`imm`"),
        ("fifo", "place p order fifo transition t : p -> @ det(1) transition u : p -> @ exp(1)", "type of its own"),
    ] {
        let error = Net::parse(&format!("type T {{}} place q : T order {order} {statements}")).unwrap_err();
        assert!(error.kind() == ErrorKind::Unsupported && error.to_string().contains(words), "{error}");
    }
}

/// One queue in plain tokens with an order, in a type with an order, and in colours that the net itself numbers.
fn three_forms(seed: u64) -> [String; 3] {
    let rng = &mut Pcg64Mcg::seed_from_u64(seed);
    let order = ["fifo", "lifo", "random"][seed as usize % 3];
    let mut pick = |items: &[&'static str]| *items.choose(rng).unwrap();
    let (patience, rival) = (pick(&["det(1.5)", "uniform(1, 2)", "weibull(4, 2)"]), pick(&["det(2)", "erlang(3, 1)"]));
    let service = pick(&["q(x) -> @ exp(RATE)", "q(x), free -> busy @ imm"]);
    let (servers, pace) = *[("1", "1"), ("2", "min(q, 2)"), ("inf", "q")].choose(rng).unwrap();
    let again = if rng.random_bool(0.5) { "transition again : q(x) -> q(NEW) @ exp(0.3) FIRST COUNT" } else { "" };
    let single = if order == "fifo" && seed.is_multiple_of(2) {
        "transition slow : q(x) -> @ uniform(0.5, 2) OWN FIRST"
    } else {
        ""
    };
    let text = format!(
        "place free = 1 place busy
         transition arrive : -> q(NEW) @ exp(3) COUNT
         transition expire : q(x) -> @ {patience} servers inf
         transition rival : q(x) -> @ {rival} servers inf
         transition serve : {service} SERVERS FIRST
         transition finish : busy -> free @ uniform(0.5, 1.5)
         {again} {single}
         reward lost = impulse expire: 1"
    );
    let fill = |pairs: &[(&str, &str)]| pairs.iter().fold(text.clone(), |text, (from, to)| text.replace(from, to));
    let servers = format!("servers {servers}");
    let ordered = [("RATE", "0.8"), ("SERVERS", &*servers), ("FIRST", ""), ("COUNT", ""), ("OWN", "")];
    let first = match order {
        "fifo" => "when count(q(y), y.n < x.n) == 0",
        "lifo" => "when count(q(y), y.n > x.n) == 0",
        _ => "",
    };
    let rate = format!("0.8 * {pace}");
    let numbered =
        [("RATE", &*rate), ("SERVERS", ""), ("FIRST", first), ("COUNT", "set next = next + 1"), ("OWN", "servers inf")];
    [
        format!("place q capacity 5 order {order} {}", fill(&ordered).replace("q(x)", "q").replace("q(NEW)", "q")),
        format!("type T {{}} place q : T capacity 5 order {order} {}", fill(&ordered).replace("NEW", "{}")),
        format!(
            "type T {{ n: int }} place q : T capacity 5 place next {}",
            fill(&numbered).replace("NEW", "{n: next}")
        ),
    ]
}

/// The difference of two estimates, in standard errors.
fn distance(a: &Outcome, b: &Outcome) -> f64 {
    let [first, second] = [a, b].map(|outcome| outcome.number("std_error").unwrap());
    (a.estimate() - b.estimate()).abs() / first.hypot(second)
}

#[test]
fn random_queues_agree_with_the_same_nets_in_colours() {
    let lost_by = |text: &str, settings: &str| run(&net(text), "accumulated(lost, within: 10)", settings);
    let lost = |text: &str, seed| lost_by(text, &format!("method=mc runs=800 seed={seed}"));
    let mut told_apart = 0;
    for seed in 0..9 {
        let [plain, typed, numbered] = three_forms(seed);
        let truth = lost_by(&numbered, "method=mc runs=800 reduce=false");
        if seed < 3 {
            let aged = lost_by(&plain, "method=guided runs=32");
            assert!(distance(&aged, &truth) < 4.5, "{plain}\n{}\n{}", aged.to_json(), truth.to_json());
        }
        for (text, seed) in [(&plain, 2), (&typed, 3), (&numbered, 5)] {
            let outcome = lost(text, seed);
            assert!(distance(&outcome, &truth) < 4.5, "{text}\n{}\n{}", outcome.to_json(), truth.to_json());
            assert_eq!(outcome.warnings(), [""; 0], "{text}");
        }
        let wrong = if plain.contains("fifo") {
            plain.replace("fifo", "lifo")
        } else {
            plain.replace("lifo", "fifo").replace("random", "fifo")
        };
        told_apart += usize::from(distance(&lost(&wrong, 4), &truth) > 4.5);
    }
    assert!(told_apart >= 5, "a wrong order showed in only {told_apart} nets");
}
