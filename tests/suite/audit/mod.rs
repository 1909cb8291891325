//! No sampler is wrong without saying so.

mod blind_spots;
pub mod grammar;
mod study;

/// The seeded part of the benchmark `audit`.
#[test]
fn on_random_nets_no_result_without_a_warning_is_far_off() {
    let mut unanswered = 0;
    let (mut warned, mut unwarned, mut covered) = (0, 0, 0);
    for (sampler, in_traffic) in study::SAMPLERS.into_iter().flat_map(|sampler| [(sampler, false), (sampler, true)]) {
        let score =
            study::study(sampler, 0..if in_traffic { 6 } else { 24 }, in_traffic, "rel_error=0.1 time_limit=0.3");
        assert!(score.far_off.is_empty(), "{sampler}: {}", score.far_off.join("\n"));
        unanswered += score.unanswered;
        (warned, unwarned, covered) = (warned + score.warned, unwarned + score.unwarned, covered + score.covered);
    }
    // Most warnings are of events too rare for the method, and their number varies with the machine's speed.
    assert!(unwarned >= 20 && warned < 2 * unwarned, "{warned} warned, {unwarned} did not, {unanswered} gave nothing");
    assert!(f64::from(covered) >= 0.8 * f64::from(unwarned), "{covered} of {unwarned} cover");
}
