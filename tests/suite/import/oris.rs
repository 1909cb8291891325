//! ORIS nets.

use rarenet::ErrorKind::{Model, Unsupported};
use rarenet::Net;

use super::{assert_refused, assert_warns, assert_writes, fixture};
use crate::support::{assert_agrees, net, run};

fn watchdog() -> String {
    fixture("oris/watchdog.xpn")
}

/// One token in `p`, and transitions by their name, their timing and whether they put the token back.
fn race(transitions: &[(&str, &str, bool)]) -> String {
    let place = |name: &str, tokens| {
        format!(
            "<place uuid='{name}'><properties><property name='{name}'/><property marking='{tokens}'/></properties></place>"
        )
    };
    let parts = transitions.iter().map(|(name, timing, loops)| {
        let output = if *loops { "p".into() } else { format!("{name}_won") };
        format!(
            "{}<transition uuid='{name}'><properties><property name='{name}'/>
             <property id='transition.stochastic' property-data-type={timing}/></properties></transition>
             <arc from='p' to='{name}'/><arc from='{name}' to='{output}'/>",
            place(&format!("{name}_won"), 0)
        )
    });
    format!("<tpn-editor><tpn-entities>{}{}</tpn-entities></tpn-editor>", place("p", 1), parts.collect::<String>())
}

#[test]
fn bent_arcs_guards_updates_and_densities_are_read() {
    let net = net(&watchdog());
    assert_warns(&net, "");
    assert_writes(&net, "fail : läuft -> down @ exp(0.5 * läuft) when down < 1");
    assert_writes(&net, "max(down, 1) ^ 2 != 9 set läuft = läuft + down, down = 0 reset fail");
    // Up for a mean time of 1, and down for (2/3 + 2) / 2.
    assert_agrees(&run(&net, "steady(down)", "method=mc"), 4.0 / 7.0);
}

#[test]
fn a_self_loop_restarts_the_other_clocks() {
    let net =
        net(&race(&[("a", "'2.type.deterministic' value='1'", false), ("b", "'3.type.exponential' lambda='1'", true)]));
    // The wait for a gap of length 1 in a Poisson stream.
    assert_agrees(&run(&net, "mean_time(a_won > 0)", "method=mc runs=20000"), 1f64.exp() - 1.0);
}

#[test]
fn an_immediate_transition_ties_with_a_fixed_delay_that_is_due() {
    let net =
        net(&race(&[("a", "'0.type.immediate' weight='3'", false), ("b", "'2.type.deterministic' value='0'", false)]));
    assert_agrees(&run(&net, "transient(a_won, at: 1)", "method=mc runs=20000"), 0.75);
}

#[test]
fn distributions_keep_their_parameters() {
    for (timing, delay) in [
        ("'1.type.uniform' eft='1' lft='2.5'", "uniform(1, 2.5)"),
        ("'4.type.erlang' k='3' lambda='2'", "erlang(3, 2)"),
        ("'2.type.deterministic' value='2' priority='4' weight='p+1'", "det(2) priority 4 weight p + 1"),
    ] {
        assert_writes(&net(&race(&[("a", timing, false)])), delay);
    }
}

#[test]
fn faults_are_named() {
    for (from, to, kind, words) in [
        (
            "id=\"transition.stochastic\" lambda",
            "id='transition.timed' lambda",
            Unsupported,
            ["`fail`", "time Petri nets"],
        ),
        ("3.type.exponential", "6.type.other", Unsupported, ["`fail`", "6.type.other"]),
        ("<note ", "<resource ", Unsupported, ["line 5", "<resource>"]),
        ("from=\"j2\" to=\"f\"", "from='j2' to='j1'", Model, ["line 17", "bent arc"]),
        ("<arc from=\"a\" to=\"j1\"/>", "", Model, ["line 17", "bent arc"]),
        ("down=0", "dawn=0", Model, ["`restart`", "did you mean `down`"]),
        (
            "=\"fail\"/>\n    <property id=\"transition",
            "='fial'/><property id=\"transition",
            Model,
            ["`restart`", "`fial`"],
        ),
    ] {
        assert_refused(Net::parse(&watchdog().replace(from, to)), kind, &words);
    }
}
