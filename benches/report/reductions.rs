//! `exact` by modules as systems grow, and what the reductions cost where they find nothing.

use rarenet::Net;

use crate::exact::with_peak_memory;
use crate::support::{example, net, run as estimate};
use crate::table::{fastest, heading, row, verdict};

/// Repairable units with rates of their own, and the formula `failed`.
fn system(units: usize, failed: &str) -> Net {
    let unit = |i: usize| {
        let (fail, mend) = (1e-6 * (1 + i * 37 % 101) as f64, 0.01 * (1 + i * 11 % 53) as f64);
        format!(
            "place u{i} = 1 place d{i} transition f{i} : u{i} -> d{i} @ exp({fail:e}) transition r{i} : d{i} -> u{i} @ exp({mend})\n"
        )
    };
    net(&format!("{} formula failed = {failed}", (0..units).map(unit).collect::<String>()))
}

fn cut_sets(sets: usize) -> Net {
    let set = |i: usize| format!("d{} && d{} && d{}", 3 * i, 3 * i + 1, 3 * i + 2);
    system(3 * sets, &(0..sets).map(set).collect::<Vec<_>>().join(" || "))
}

fn vote(units: usize) -> Net {
    system(units, &format!("{} >= 8", (0..units).map(|i| format!("d{i}")).collect::<Vec<_>>().join(" + ")))
}

fn by_modules() {
    heading(&[
        "system",
        "measure",
        "ms",
        "target",
        "ms at 10 times",
        "ms at 100 times",
        "MB at 10 times",
        "MB at 100 times",
        "target",
    ]);
    for (name, build, size) in [("66 cut sets of 3", cut_sets as fn(usize) -> Net, 66), ("8 of 200", vote, 200)] {
        let systems = [1, 10, 100].map(|factor| build(factor * size));
        for measure in ["steady(failed)", "transient(failed, at: 24)", "accumulated(failed, within: 8760)"] {
            let [small, large, huge] = systems.each_ref().map(|system| {
                let ((seconds, outcome), megabytes) =
                    with_peak_memory(|| fastest(3, || estimate(system, measure, "method=exact")));
                assert!(outcome.warnings().is_empty() && outcome.text("details.solver") == Some("modules"));
                (1e3 * seconds, megabytes)
            });
            let growth = (large.0 / small.0).max(huge.0 / large.0);
            let [a, b, c, d, e] = [small.0, large.0, huge.0, large.1, huge.1].map(|figure| format!("{figure:.1}"));
            let kind = measure.split('(').next().unwrap_or(measure);
            row(&[
                &name,
                &kind,
                &a,
                &verdict("50 ms", small.0 < 50.0),
                &b,
                &c,
                &d,
                &e,
                &verdict("12 times", growth <= 12.0),
            ]);
        }
    }
}

fn in_vain() {
    heading(&["example", "measure", "ms without reductions", "ms with", "target"]);
    for (name, params, measure) in [
        ("multicomponent", "n=5", "mttf"),
        ("multicomponent", "n=5", "unavailability"),
        ("multicomponent", "n=5", "unreliability"),
        ("kanban", "t=3", "output"),
        ("supply_chain", "", "no_material"),
        ("workshop", "", "scrapping"),
    ] {
        let model = example(name, params);
        let [without, with] = ["false", "true"]
            .map(|reduce| 1e3 * fastest(7, || estimate(&model, measure, &format!("method=exact reduce={reduce}"))).0);
        row(&[
            &name,
            &measure,
            &format!("{without:.2}"),
            &format!("{with:.2}"),
            &verdict("5%", with <= 1.05 * without),
        ]);
    }
}

pub fn run() {
    by_modules();
    in_vain();
}
