//! Other tools' files on the command line.

use serde_json::Value;

use super::{Desk, assert_near};

/// Two nets. The second leaves `N` open, and its rate is a quotient of integers, which may be meant as 0.
const PROJECT: &str = r#"<project name="two" version="121">
  <gspn name="Idle"><nodes><place name="p"/></nodes><edges/></gspn>
  <gspn name="Drain">
    <nodes>
      <template name="N" type="INTEGER"/>
      <place name="p" marking="N"/>
      <transition name="t" type="EXP" nservers="1" delay="1/2"/>
    </nodes>
    <edges><arc kind="INPUT" head="t" tail="p"/></edges>
  </gspn>
</project>"#;

#[test]
fn a_chosen_net_is_swept_over_its_template_and_warns_once() {
    let desk = Desk::new();
    desk.write("two.PNPRO", PROJECT);
    let done = desk.call("run two.PNPRO --net Drain -p N=1,3 -m mean_time(p==0) --method mc --runs 1000 --json");
    assert_eq!((done.status, done.errors.matches("warning: ").count()), (Some(0), 1), "{}", done.errors);
    let results: Value = serde_json::from_str(&done.output).unwrap();
    assert_near(&results[0], 2.0);
    assert_near(&results[1], 6.0);
    assert!(done.errors.contains(results[1]["warnings"][0].as_str().unwrap()));
    for command in ["convert", "inspect"] {
        assert_eq!(desk.call(&format!("{command} two.PNPRO --net Drain -p N=1")).errors, done.errors);
    }
}

#[test]
fn a_value_that_only_steers_the_import_is_shown_in_the_results() {
    let desk = Desk::new();
    desk.write("ring.PNPRO", include_str!("../../fixtures/pnpro/ring.PNPRO"));
    let results = desk.json("run ring.PNPRO -p K=2,3 -m transient(deadlock,at:1) --method mc --runs 10");
    assert_eq!([&results[0]["params"]["K"], &results[1]["params"]["K"]], [2.0, 3.0]);
}
