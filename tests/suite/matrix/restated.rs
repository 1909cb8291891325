//! On random nets, each measure that is restated agrees with another way to the same value.

use super::{NETS, nets};
use crate::support::{net, run};

#[test]
fn by_the_solver() {
    let mut quantiles = 0;
    for text in (0..NETS).map(nets::random_net) {
        let goal = text.split_once("reach(").unwrap().1.split_once(')').unwrap().0;
        let net = net(&format!("{text} formula goal = {goal}"));
        let value = |measure: &str| run(&net, measure, "method=exact rel_error=1e-7").estimate();
        let assert_same = |measure: &str, other: f64| {
            let own = value(measure);
            assert!((own - other).abs() <= 1e-5 * other.abs() + 1e-12, "{text}\n{measure} is {own}, and not {other}");
        };
        assert_same("reach(goal, from: 1.5, within: 1.5)", value("transient(goal, at: 1.5)"));
        assert_same("frequency(goal)", value("frequency(!goal)"));
        assert_same("accumulated(goal, until: goal, within: 3)", 0.0);
        let (wait, reached) = (value("wait"), value("reach(goal, within: 2)"));
        if 0.0 < wait && wait < 100.0 {
            assert_same(
                "accumulated(gain, until: goal)",
                value(&format!("accumulated(gain, until: goal, within: {})", 200.0 + 40.0 * wait)),
            );
            assert_same("accumulated(2, until: goal)", 2.0 * wait);
        }
        if value("reach(goal, within: 1.9)") < 0.999 * reached {
            assert_same(&format!("quantile(goal, {reached})"), 2.0);
            quantiles += 1;
        }
    }
    assert!(quantiles >= NETS / 2, "only {quantiles} quantiles");
}
