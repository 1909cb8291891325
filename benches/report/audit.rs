//! How often a sampler is wrong without a warning, on random nets with all that misleads one.

#[path = "../../tests/suite/audit/grammar.rs"]
mod grammar;
#[path = "../../tests/suite/audit/study.rs"]
mod study;

/// `AUDIT_NETS=FIRST..END` chooses other nets.
pub fn run() {
    let seeds = std::env::var("AUDIT_NETS").unwrap_or("1000..1900".into());
    let (first, end) = seeds.split_once("..").expect("AUDIT_NETS is FIRST..END");
    println!("| nets | method | no answer | warned | unwarned | of those, cover | off by 3 half-widths |");
    println!("|---|---|---|---|---|---|---|");
    let mut far_off = Vec::new();
    for (nets, in_traffic) in [("alone", false), ("in traffic", true)] {
        for sampler in study::SAMPLERS {
            let seeds = first.parse().unwrap()..end.parse().unwrap();
            let score = study::study(sampler, seeds, in_traffic, "rel_error=0.05 time_limit=0.2");
            let cover = 100.0 * f64::from(score.covered) / f64::from(score.unwarned.max(1));
            let (none, warned, unwarned, off) = (score.unanswered, score.warned, score.unwarned, score.far_off.len());
            println!("| {nets} | `{sampler}` | {none} | {warned} | {unwarned} | {cover:.1}% | {off} |");
            far_off.extend(score.far_off);
        }
    }
    far_off.iter().for_each(|case| println!("\n{case}"));
}
