//! What is refused or left out, and what saving and merging keep.

use rarenet::{ErrorKind, Options, Outcome};

use super::{PLANT, elasticities, list};
use crate::support::{net, run, try_run};

const KEYS: [&str; 4] = ["sensitivities", "sensitivities_left_out", "causes", "paths"];

const SIZED: &str =
    "param n = 3\nparam k = 2\nparam crews = 1\nparam a = 0.1\nparam off = 0\nparam most = 3\nplace down
    place spare = n\ntransition fail : -> down @ exp((most - down) * a + off)
    transition mend : down -> @ exp(1) servers crews";

#[test]
fn a_count_is_refused_by_name_and_left_out_of_all() {
    let (net, counts) = (net(SIZED), ["n", "k", "crews", "off", "most"]);
    for method in ["auto", "exact", "mc", "guided"] {
        for param in counts {
            let error =
                try_run(&net, "steady(down >= k)", &format!("method={method} sensitivities=a,{param}")).unwrap_err();
            let message = error.to_string();
            assert!(error.kind() == ErrorKind::Unsupported && message.contains(&format!("`{param}`")), "{message}");
            assert!(message.contains("sweep"), "{message}");
        }
    }
    let outcome = run(&net, "steady(down >= k)", "method=exact sensitivities=all");
    assert_eq!(Vec::from_iter(list(&outcome, KEYS[1]).iter().map(|item| item["param"].clone())), counts);
    assert_eq!(elasticities(&outcome).len(), 1);
}

#[test]
fn what_cannot_be_said_is_refused_with_the_reason() {
    let cases = [
        ("out", "sensitivities=fial", ErrorKind::Argument, "did you mean `fail`"),
        ("out", "sensitivities=fail method=restart", ErrorKind::Unsupported, "gives no sensitivities"),
        ("out", "explain=true method=exact", ErrorKind::Unsupported, "finds no causes"),
        ("running", "explain=true", ErrorKind::Unsupported, "a goal or a condition"),
        ("quantile(down == 3, 0.1)", "explain=true", ErrorKind::Unsupported, "no causes"),
        ("quantile(down == 3, 0.1)", "sensitivities=fail method=mc", ErrorKind::Unsupported, "only where `exact`"),
        ("out / instant", "explain=true", ErrorKind::Unsupported, "one basic measure"),
    ];
    for (measure, settings, kind, words) in cases {
        let error = try_run(&net(PLANT), measure, settings).unwrap_err();
        assert!(error.kind() == kind && error.to_string().contains(words), "{settings}: {error}");
    }
    for names in ["a,,b", "a, a", ","] {
        assert_eq!(Options::new().set("sensitivities", names).unwrap_err().kind(), ErrorKind::Argument);
    }
}

#[test]
fn names_come_in_their_order_and_stay_text() {
    let net = net("param `a,b` = 1\nparam z = 2\nplace p\ntransition t : -> p @ exp(`a,b` * z^3)");
    let found = elasticities(&run(&net, "accumulated(p, within: 1)", "sensitivities=`a,b`,z"));
    assert!(
        found[0].0 == "a,b" && (found[0].1[0] - 1.0).abs() < 1e-3 && (found[1].1[0] - 3.0).abs() < 1e-3,
        "{found:?}"
    );
}

#[test]
fn an_event_that_no_run_met_has_unknown_sensitivities() {
    let rare = net(&PLANT.replace("fail = 0.05", "fail = 1e-9"));
    let outcome = run(&rare, "mission", "method=mc runs=100 sensitivities=fail explain=true");
    assert!(outcome.number("sensitivities.0.elasticity").unwrap().is_nan() && !outcome.warnings().is_empty());
    assert_eq!(outcome.number("sensitivities.0.upper"), Some(f64::INFINITY));
    assert!(list(&outcome, "causes").is_empty() && outcome.number("other_causes_share") == Some(1.0));
}

#[test]
fn they_survive_saving_and_merging_and_do_not_depend_on_the_threads() {
    let paired = PLANT.replace("exp(mend)", "uniform(0.5, 1 + mend)");
    for (text, method) in [(PLANT, "guided runs=48"), (&paired, "mc runs=3000")] {
        let (net, settings) = (net(text), format!("method={method} sensitivities=all explain=true"));
        let whole = run(&net, "mean_out", &format!("{settings} threads=1"));
        let others =
            [run(&net, "mean_out", &format!("{settings} threads=3")), Outcome::from_json(&whole.save()).unwrap()];
        for other in others {
            KEYS.iter().for_each(|key| assert_eq!(list(&other, key), list(&whole, key)));
        }
        let shard =
            |index| Outcome::from_json(&run(&net, "mean_out", &format!("{settings} shard={index}/2")).to_json());
        let merged = Outcome::merge(&[shard(2).unwrap(), shard(1).unwrap()]).unwrap();
        let sensitivities =
            (0..4).flat_map(|index| ["elasticity", "upper"].map(|key| format!("sensitivities.{index}.{key}")));
        for key in sensitivities.chain(["causes.0.lower", "paths.1.share"].map(String::from)) {
            let [own, truth] = [&merged, &whole].map(|outcome| outcome.number(&key).unwrap());
            assert!((own / truth - 1.0).abs() < 1e-9, "{method}, {key}: {own} and {truth}");
        }
    }
    let solved = run(&net(PLANT), "outage", "method=exact sensitivities=all");
    assert_eq!(list(&Outcome::from_json(&solved.save()).unwrap(), KEYS[0]), list(&solved, KEYS[0]));
}

#[test]
fn asking_why_leaves_the_passes_of_guided_as_they_are() {
    let estimate = |more| run(&net(PLANT), "mission", &format!("method=guided runs=16 {more}")).estimate();
    assert_eq!(estimate("sensitivities=all explain=true"), estimate(""));
}
