//! `trace`

use super::Desk;

const CLOCKWORK: &str = "param d = 1.5\nplace a = 2\nplace b\nplace c\nformula busy = a + b > 0
    transition move : a -> b @ det(d)\ntransition pass : b -> c @ imm";

#[test]
fn a_trace_has_a_row_for_the_start_and_for_each_firing() {
    let desk = Desk::new();
    desk.write("net.spn", CLOCKWORK);
    let whole = desk.call("trace net.spn");
    let rows = "time,transition,a,b,c\n0,,2,0,0\n1.5,move,1,1,0\n1.5,pass,1,0,1\n3,move,0,1,1\n3,pass,0,0,2\n";
    assert_eq!((whole.status, whole.output.as_str()), (Some(0), rows));
    assert!(whole.errors.contains("nothing can fire"), "{}", whole.errors);
    assert_eq!(desk.output("trace net.spn --firings 1").lines().count(), 3);
    assert_eq!(
        desk.output("trace net.spn -p d=2 --until 3 -s busy -s c/4"),
        "time,transition,busy,c/4\n0,,1,0\n2,move,1,0\n2,pass,1,0.25\n3,,1,0.25\n"
    );
}

#[test]
fn a_trace_follows_the_rates_and_the_seed() {
    let desk = Desk::new();
    desk.write("net.spn", "place n\ntransition fast : -> n @ exp(3)\ntransition slow : -> n @ exp(1)");
    let long = desk.output("trace net.spn --until 1000");
    for (name, mean) in [("fast", 3000.0_f64), ("slow", 1000.0)] {
        assert!((long.matches(name).count() as f64 - mean).abs() < 4.5 * mean.sqrt());
    }
    let short = desk.output("trace net.spn");
    assert!(short.lines().count() == 102 && long.starts_with(&short));
    assert_ne!(desk.output("trace net.spn --seed 1"), short);
}

#[test]
fn a_trace_shows_coloured_tokens_and_keeps_names_as_text() {
    let desk = Desk::new();
    let model = r#"type Job { size: int, kind: string }
        place jobs : Job = 3 * {size: 2, kind: "a"}
        place time
        place `=1+1`
        transition `@work, "hard"` : jobs(x) -> jobs({size: x.size - 1, kind: "b"}), time @ det(1)"#;
    desk.write("net.spn", model);
    let output = desk.output("trace net.spn --firings 1");
    let mut table = csv::ReaderBuilder::new().has_headers(false).from_reader(output.as_bytes());
    let rows: Vec<Vec<String>> = table.deserialize().map(Result::unwrap).collect();
    assert_eq!(rows[0], ["time", "transition", "jobs", "jobs.tokens", "places.time", "'=1+1"]);
    let tokens = r#"{size: 1, kind: "b"}, 2 * {size: 2, kind: "a"}"#;
    assert_eq!(rows[2], ["1", "'@work, \"hard\"", "3", tokens, "1", "0"]);
}

#[test]
fn a_bad_trace_says_why_and_keeps_the_rows_before_the_fault() {
    let desk = Desk::new();
    desk.assert_fails("trace unit.spn --until -1", 2, "0 or more");
    desk.assert_fails("trace unit.spn -s upp", 2, "did you mean `up`");
    desk.assert_fails("trace unit.spn -p rate=1,2", 2, "one value");
    desk.write("net.spn", "place p\ntransition t : -> p @ exp(1.5 - p)");
    let done = desk.call("trace net.spn");
    assert!(done.status == Some(1) && done.errors.contains("`t`"), "{}", done.errors);
    assert!(done.output.contains(",t,1\n"), "{}", done.output);
}
