//! Colours that only number the tokens, and colours that come close to that.

use super::has_reduction;
use crate::support::{net, run};

const CENTRE: &str = "type Caller { n: int } place waiting : Caller place issued place free = 1 place busy
    transition call : -> waiting({n: issued}), issued @ exp(2)
    transition answer : waiting(x), free -> busy @ imm when count(waiting(y), y.n < x.n) == 0
    transition finish : busy -> free @ exp(1) servers inf
    transition hang_up : waiting(x) -> @ det(2) servers inf
    transition rewind : issued * issued -> @ imm when waiting == 0 && issued > 0";
const MEASURE: &str = "accumulated(waiting, within: 20)";

fn changed(changes: &[(&str, &str)]) -> rarenet::Net {
    assert!(changes.iter().all(|(from, _)| CENTRE.contains(from)), "{changes:?}");
    net(&changes.iter().fold(CENTRE.to_owned(), |text, (from, to)| text.replace(from, to)))
}

#[test]
fn numbers_that_tell_the_oldest_or_the_newest_are_an_order() {
    for changes in [
        &[][..],
        &[("y.n < x.n", "y.n > x.n")],
        &[("y.n < x.n) == 0", "x.n >= y.n) == 1")],
        &[("count(waiting(y), y.n < x.n) == 0", "!count(waiting(y), x.n < y.n)"), ("det(2)", "weibull(3, 2)")],
        &[
            ("), issued @ exp(2)", ") @ exp(2) set issued = issued + 2"),
            ("issued * issued ->", "->"),
            ("issued > 0", "false"),
        ],
        &[("issued * issued", "issued"), ("n: issued", "n: issued + 1")],
        &[("issued * issued -> @ imm", "-> @ imm set issued = 0")],
        &[("place busy", "place busy : Caller"), ("-> busy", "-> busy(x)"), (": busy ->", ": busy(x) ->")],
    ] {
        let [plain, coloured] = [true, false]
            .map(|reduce| run(&changed(changes), MEASURE, &format!("method=mc runs=1000 reduce={reduce}")));
        assert!(has_reduction(&plain, "order"), "{changes:?}");
        let error = plain.number("std_error").unwrap().hypot(coloured.number("std_error").unwrap());
        assert!((plain.estimate() - coloured.estimate()).abs() < 4.5 * error, "{changes:?}");
    }
}

#[test]
fn numbers_that_may_say_more_or_less_stay() {
    for change in [
        ("waiting == 0 &&", "waiting <= 1 &&"),
        ("n: issued", "n: -issued"),
        ("n: issued", "n: issued % 3"),
        ("), issued @", ") @"),
        ("-> waiting({", "-> 2 * waiting({"),
        ("place waiting : Caller", "place waiting : Caller = {n: 5}"),
        ("x.n) == 0", "x.n) <= 1"),
        ("det(2)", "det(1 + x.n)"),
        ("det(2) servers inf", "det(2)"),
        ("det(2) servers inf", "det(2) servers inf when busy"),
        ("det(2) servers inf", "uniform(1, 2) servers inf resume"),
        ("@ exp(1)", "@ exp(1 + issued)"),
        ("place busy", "place busy transition leave : waiting(x) -> @ exp(1)"),
        ("place busy", "place busy transition again : waiting(x) -> waiting(x) @ exp(1)"),
    ] {
        assert!(!has_reduction(&run(&changed(&[change]), MEASURE, "method=mc runs=4"), "order"), "{change:?}");
    }
}
