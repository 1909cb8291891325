//! Every method on every example: the time to 1%, or why it cannot.

use rarenet::{ErrorKind, Net, Outcome};

use crate::support::{example, is_within, try_run};
use crate::table::{heading, row, verdict};

const METHODS: [&str; 9] = ["exact", "mc", "bfb", "zone-is", "multi-trajectory", "restart", "ssc", "ssc-sim", "guided"];
/// A method gets this many times as long as `auto` took, within these seconds.
const PATIENCE: (f64, f64, f64) = (2.0, 1.0, 20.0);

const EXAMPLES: [(&str, &str, &str); 21] = [
    ("close_rates", "", "done"),
    ("closed_network", "k=30", "backlog"),
    ("datacentre", "", "unavailability"),
    ("datacentre", "", "unreliability"),
    ("deadline", "", "in_time"),
    ("fault_tree", "", "failure"),
    ("four_activities", "", "late"),
    ("jackson", "n=100", "total"),
    ("jackson", "", "second"),
    ("kanban", "t=5", "output"),
    ("ladder", "tokens=1000 delay=1000", "top"),
    ("md1", "", "full"),
    ("mm1", "", "long"),
    ("multicomponent", "n=20 eps=0.0001", "failure"),
    ("slow_race", "", "upset"),
    ("supply_chain", "containers=6", "no_material"),
    ("supply_chain_unfolded", "", "no_material"),
    ("tandem_repair", "n=50 eps=0.01", "overflow"),
    ("tie", "", "tie"),
    ("two_fates", "", "left"),
    ("workshop", "", "scrapping"),
];

fn seconds_if_done(outcome: &Outcome) -> Option<f64> {
    let is_precise = outcome.upper() - outcome.lower() <= 0.0201 * outcome.estimate();
    outcome.number("seconds").filter(|_| is_precise && outcome.warnings().is_empty())
}

/// The seconds if the method got there, and its cell of the table.
fn attempt(net: &Net, measure: &str, method: &str, limit: f64, auto: &Outcome) -> (Option<f64>, String) {
    let outcome = match try_run(net, measure, &format!("method={method} time_limit={limit}")) {
        Ok(outcome) => outcome,
        Err(error) if error.kind() == ErrorKind::Unsupported => return (None, "n/a".into()),
        Err(error) if error.kind() == ErrorKind::Limit => return (None, "limit".into()),
        Err(error) => panic!("{method} on {measure}: {error}"),
    };
    let near_auto =
        is_within(&outcome, auto.estimate(), 2.3) || (outcome.estimate() / auto.estimate() - 1.0).abs() < 0.035;
    match seconds_if_done(&outcome) {
        Some(_) if !near_auto => (None, "**disagrees**".into()),
        Some(seconds) => (Some(seconds), format!("{seconds:.3}")),
        None if outcome.text("stopped") == Some("time") => (None, format!(">{limit:.0}")),
        None => (None, "warns".into()),
    }
}

pub fn run() {
    heading(&[&["net and measure"], &METHODS[..], &["auto", "3 × best + 0.2 s"]].concat());
    for (model, params, measure) in EXAMPLES {
        let net = example(model, params);
        let auto = try_run(&net, measure, "time_limit=60").unwrap();
        let (seconds, done) = (auto.number("seconds").unwrap(), seconds_if_done(&auto).is_some());
        let limit = (PATIENCE.0 * seconds).ceil().clamp(PATIENCE.1, PATIENCE.2);
        let (times, cells): (Vec<_>, Vec<_>) =
            METHODS.map(|method| attempt(&net, measure, method, limit, &auto)).into_iter().unzip();
        let allowed = 3.0 * times.into_iter().flatten().fold(limit, f64::min) + 0.2;
        let winner = format!("{seconds:.3} ({})", auto.text("method").unwrap());
        let label = format!("`{model}` {measure} {params}");
        row(&[
            &label.trim_end(),
            &cells.join(" | "),
            &winner,
            &verdict(&format!("{allowed:.2}"), done && seconds <= allowed),
        ]);
    }
}
