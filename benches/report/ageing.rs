//! Rare events under general delays: the seconds to 1% of `guided`, against those of `restart`.

use rarenet::{Net, Outcome};

use crate::support::{net, try_run};
use crate::table::{heading, row, verdict};

const SECONDS: f64 = 4.0;

pub fn units(count: u32, life: &str, repair: &str) -> String {
    format!(
        "place up = {count} place down transition fail : up -> down @ {life} servers inf
         transition mend : down -> up @ {repair} servers inf"
    )
}

pub const PIPELINE: &str = "place crew = 1
    for i in 1..20 {
      place up[i] = 1  place waiting[i]  place shop[i]
      transition fail[i]  : up[i] -> waiting[i] @ exp(0.001)
      transition start[i] : waiting[i], crew -> shop[i] @ imm priority 21 - i
      transition mend[i]  : shop[i] -> up[i], crew @ lognormal(1.21, 0.8)
    }";

/// The share of the time for which so many neighbours in the pipeline are down.
pub fn in_a_row(count: u32) -> String {
    format!("steady(any(i in 1..{}: all(j in i..i + {}: !up[j])))", 21 - count, count - 1)
}

fn queue(arrival: &str, service: &str) -> String {
    format!("place queue transition arrive : -> queue @ {arrival} transition serve : queue -> @ {service}")
}

pub fn run() {
    let disks = |count| units(count, "weibull(1.12, 461386)", "weibull(2, 12)");
    let dependability = [
        ("a mirrored pair", units(2, "exp(1e-6)", "det(8)"), "steady(up == 0)".to_owned()),
        ("RAID 6, long run", disks(8), "steady(down >= 3)".into()),
        ("RAID 6 of 16, ten years", disks(16), "reach(down >= 3, within: 87600)".into()),
        ("three pumps that wear", units(3, "weibull(1.5, 12000)", "lognormal(2, 1)"), "steady(up == 0)".into()),
        ("oil pipeline, 3 of 20", PIPELINE.into(), in_a_row(3)),
        ("oil pipeline, 5 of 20", PIPELINE.into(), in_a_row(5)),
    ];
    let queues = [
        ("D/M/1", queue("det(1)", "exp(2)"), "steady(queue >= 15)".to_owned()),
        ("M/D/1", queue("exp(1)", "det(0.5)"), "steady(queue >= 15)".into()),
        ("24 lines", queue("exp(2)", "uniform(1, 3) servers inf"), "steady(queue >= 24)".into()),
    ];
    for (cases, target) in [(&dependability[..], 100.0), (&queues[..], 5.0)] {
        heading(&["seconds to 1%", "`guided`", "`restart`", "speed-up"]);
        let mut ln_gain = 0.0;
        for (name, text, measure) in cases {
            let [ours, theirs] = ["guided", "restart"].map(|method| seconds(&net(text), measure, method));
            ln_gain += (theirs / ours).ln() / cases.len() as f64;
            row(&[name, &format!("{ours:.2}"), &format!("{theirs:.0}"), &format!("{:.0}", theirs / ours)]);
        }
        let gain = ln_gain.exp();
        row(&[&"geometric mean", &"", &"", &format!("{gain:.0}; {}", verdict(&target.to_string(), gain >= target))]);
    }
}

/// Projected from the width where time runs out. No estimate counts as one of ±100%.
fn seconds(net: &Net, measure: &str, method: &str) -> f64 {
    let project = |outcome: Outcome| {
        let [all, prepared] = ["seconds", "details.prepare_seconds"].map(|key| outcome.number(key).unwrap_or(0.0));
        let error = ((outcome.upper() - outcome.lower()) / 2.0 / outcome.estimate()).min(1.0);
        if error < 1.0 { prepared + (all - prepared) * (error / 0.01).powi(2).max(1.0) } else { SECONDS * 1e4 }
    };
    try_run(net, measure, &format!("method={method} threads=1 time_limit={SECONDS}")).map_or(f64::NAN, project)
}
