//! Exit statuses and messages.

use serde_json::Value;

use super::{Desk, UNIT};

#[test]
fn a_bad_call_gives_status_2() {
    let desk = Desk::new();
    desk.write("bare.spn", "place p");
    for (call, words) in [
        ("", "Usage"),
        ("run", "MODEL"),
        ("walk unit.spn", "walk"),
        ("run unit.spn --json --csv", "--csv"),
        ("run unit.spn --method zone_is", "did you mean `zone-is`"),
        ("run unit.spn --runs -5", "`runs`"),
        ("run unit.spn --rel-error 0,01", "decimal point"),
        ("run unit.spn -o point=3", "did you mean `points`"),
        ("run unit.spn -o points", "NAME=VALUE"),
        ("run unit.spn -o shard=", "`shard` has no value"),
        ("run unit.spn -o shard=0/4", "from 1 to 4"),
        ("run unit.spn -p rat=2", "did you mean `rate`"),
        ("run unit.spn -p rat=1,2", "did you mean `rate`"),
        ("run unit.spn -p rate", "NAME=VALUE"),
        ("run unit.spn -p rate=1,,2", "expected a number"),
        ("run unit.spn -p rate=nan", "expected a number"),
        ("run unit.spn -p rate=1 -p rate=2", "set twice"),
        ("run bare.spn", "no measures"),
        ("convert unit.spn -p rate=1,2", "only `run` and `report` sweep"),
        ("merge", "RESULT"),
    ] {
        desk.assert_fails(call, 2, words);
    }
}

#[test]
fn a_bad_model_gives_status_1_with_its_place_and_mend() {
    let desk = Desk::new();
    desk.write("slip.spn", UNIT.replace("exp(rate)", "exp(rtae)"));
    desk.write("fixed.spn", UNIT.replace("exp(rate)", "det(rate)"));
    for command in ["run", "inspect", "convert"] {
        desk.assert_fails(&format!("{command} slip.spn"), 1, "slip.spn:4:31: ");
        desk.assert_fails(&format!("{command} slip.spn"), 1, "did you mean `rate`");
        desk.assert_fails(&format!("{command} absent.spn"), 1, "absent.spn");
    }
    desk.assert_fails("run . --json", 1, "cannot read");
    desk.assert_fails("run unit.spn -m life -m dwon --json", 1, "did you mean `down`");
    desk.assert_fails("run unit.spn -m steady(up~>)", 1, "-m 'steady(up >)': line 1, column 12");
    desk.assert_fails("run fixed.spn -m life --method bfb --json", 1, "`bfb` cannot serve");
}

#[test]
fn a_bad_point_of_a_sweep_does_not_cost_the_others() {
    let done = Desk::new().call("run unit.spn -m life -p rate=1,-1,2 --method mc --runs 100 --json");
    assert_eq!(done.status, Some(1));
    assert!(done.errors.contains("with rate=-1: unit.spn:4:"), "{}", done.errors);
    let results: Vec<Value> = serde_json::from_str(&done.output).unwrap();
    assert_eq!(results.iter().map(|result| &result["params"]["rate"]).collect::<Vec<_>>(), [1.0, 2.0]);
}
