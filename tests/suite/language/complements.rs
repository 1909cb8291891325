//! One less a mean that is nearly 1 keeps its digits.

use crate::support::{assert_sound, net, run};

const UNITS: &str = "place up = 4 place down place working = 1
    transition fail : up -> down @ exp(1e-5) servers inf set working = up > 0
    transition mend : down -> up @ exp(1) servers inf set working = 1
    measure availability = steady(up > 0)";

fn all_down(time: f64) -> f64 {
    (1e-5 / 1.00001 * -(-1.00001 * time).exp_m1()).powi(4)
}

#[test]
fn an_unavailability_can_be_asked_as_one_less_the_availability() {
    let (net, truth) = (net(UNITS), all_down(f64::INFINITY));
    for (method, rel_error) in [("exact", 1e-6), ("guided", 0.05), ("bfb", 0.05), ("auto", 0.05)] {
        let settings = format!("method={method} rel_error={rel_error}");
        for measure in ["1 - availability", "1 - steady(working)"] {
            assert_sound(&run(&net, measure, &settings), truth, rel_error);
        }
    }
    assert_sound(&run(&net, "1 - transient(up > 0, at: 2)", "method=exact"), all_down(2.0), 1e-6);
}

#[test]
fn the_rest_of_the_arithmetic_keeps_its_meaning() {
    let (net, down) = (net(UNITS), all_down(f64::INFINITY));
    for (measure, truth) in [
        ("8760 * (1 - availability)", 8760.0 * down),
        ("availability / (1 - availability)", 1.0 / down),
        ("(1 - availability) / availability", down),
        ("(1 - availability) + (1 - availability)", 2.0 * down),
        ("3 - 1 - availability", 1.0),
        ("2 * 1 - availability", 1.0),
        ("1 - availability * 3", -2.0),
        ("1 - steady(up)", 1.0 - 4.0 / 1.00001),
        ("1 - throughput(fail)", 1.0 - 4e-5 / 1.00001),
    ] {
        assert_sound(&run(&net, measure, "method=exact"), truth, 1e-6);
    }
}
