//! Random nets with general delays × measures × samplers, against the regenerative solver and the state classes.

use std::sync::LazyLock;

use rarenet::{ErrorKind, Net, Outcome};

use crate::classes::random as brief;
use crate::exact::random_timers::{MEASURES, any_law, fixed, random_net, solutions};
use crate::support::{is_within, net, run, try_run};

/// With the text of the net, where it is at hand.
static CASES: LazyLock<Vec<(String, Net, String, Outcome)>> = LazyLock::new(|| {
    let in_turn = (300..306).map(|seed| random_net(seed, false, any_law));
    let cyclic = solutions(in_turn.chain((400..404).map(|seed| random_net(seed, true, fixed))), &MEASURES);
    let cyclic = cyclic.into_iter().map(|(text, measure, solved)| (text.clone(), net(&text), measure.into(), solved));
    let finite = (0..16).flat_map(|seed| {
        brief::measures(1.3).map(|measure| {
            let net = brief::random_net(seed, brief::PLAIN);
            let solved = run(&net, &measure, "method=ssc rel_error=1e-6");
            (format!("the state classes' net {seed}"), net, measure, solved)
        })
    });
    cyclic.chain(finite).collect()
});

/// Four in five must be served without a warning.
fn compare(settings: &str, serves: impl Fn(&str) -> bool) {
    let (mut cases, mut sound, mut faults) = (0, 0, Vec::new());
    for (seed, (text, net, measure, solved)) in CASES.iter().enumerate().filter(|(_, case)| serves(&case.2)) {
        cases += 1;
        match try_run(net, measure, &format!("{settings} seed={seed} threads=1")) {
            Err(error) if error.kind() == ErrorKind::Unsupported => {}
            Err(error) => faults.push(format!("{text}\n`{measure}` fails: {error}")),
            Ok(own) if !own.warnings().is_empty() => {}
            Ok(own) if is_within(&own, own.estimate().clamp(solved.lower(), solved.upper()), 2.3) => sound += 1,
            Ok(own) => faults.push(format!("{text}\n{}\n{}", solved.to_json(), own.to_json())),
        }
    }
    assert!(faults.is_empty(), "{} faults with {settings}:\n\n{}", faults.len(), faults.join("\n\n"));
    assert!(5 * sound >= 4 * cases && cases >= 5, "only {sound} of {cases} were served without a warning");
}

#[test]
fn guided() {
    compare("method=guided runs=64", |_| true);
}

#[test]
fn restart_for_mean_times() {
    compare("method=restart rel_error=0.03", |measure| measure.starts_with("mean_time"));
}
