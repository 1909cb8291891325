//! PNML and its dialects.

use rarenet::ErrorKind::{Model, Parse, Unsupported};
use rarenet::Net;

use super::{assert_exact, assert_refused, assert_warns, assert_writes, fixture, open};
use crate::support::net;

/// Three tokens that `T` takes from `A`.
fn drain(transition: &str, arc: &str) -> String {
    format!(
        "<pnml><net><place id='A'><initialMarking><value>Default,3</value></initialMarking></place>
         <transition id='T'>{transition}</transition><arc source='A' target='T'>{arc}</arc></net></pnml>"
    )
}

const TIMED: &str = "<timed><value>true</value></timed><rate><value>2</value></rate>";

fn stochastic(kind: &str, parameters: &str) -> String {
    let properties = format!(
        "<property key='distributionType'>{kind}</property><property key='distributionParameters'>{parameters}</property>"
    );
    drain(&format!("<toolspecific tool='StochasticPetriNet'>{properties}</toolspecific>"), "")
}

#[test]
fn a_rate_has_one_server_unless_stated() {
    assert_exact(&net(&drain(TIMED, "")), "mean_time(A == 0)", 1.5);
    let infinite = format!("{TIMED}<infiniteServer><value>true</value></infiniteServer>");
    assert_exact(&net(&drain(&infinite, "")), "mean_time(A == 0)", 11.0 / 12.0);
}

#[test]
fn classes_of_tokens_are_unfolded_and_share_a_capacity() {
    // One token at a time is tested. They enter at 0.5 and 1, and leave at 2.
    let pipe = net(&fixture("pnml/pipe.xml"));
    assert_warns(&pipe, "");
    assert_exact(&pipe, "steady(Prüfung)", 3.0 / 7.0);
    assert_exact(&pipe, "steady(Prüfung_Red)", 1.0 / 7.0);
}

#[test]
fn each_dialect_has_its_own_inhibitor() {
    for (inscription, kind, guard, warning) in [
        ("<value>Default,1</value>", "inhibitor", "A < 1", ""),
        ("<value>Default,4</value>", "inhibitor", "A < 1", "PIPE 5"),
        ("<value>Default,4</value>", "inhibition", "A < 4", ""),
        ("<text>4</text>", "inhibitor", "A < 4", ""),
    ] {
        let net = net(&drain(TIMED, &format!("<inscription>{inscription}</inscription><type value='{kind}'/>")));
        assert_writes(&net, &format!("T : -> @ exp(2) when {guard}"));
        assert_warns(&net, warning);
    }
}

#[test]
fn storms_transitions_are_immediate_with_priority_zero_unless_stated() {
    let rival =
        "<transition id='U'><rate><value>1</value></rate><priority><value>1</value></priority></transition></net>";
    let net = net(&drain("<rate><value>0.5</value></rate>", "").replace("</net>", rival));
    assert_writes(&net, "T : A -> @ imm priority 0 weight 0.5");
    assert_writes(&net, "U : -> @ imm");
}

#[test]
fn a_net_without_timing_needs_rates_from_the_caller() {
    let plain =
        drain("", "").replace("</net>", "<transition id='U'/><arc source='A' target='U'/><place id='rate'/></net>");
    assert_refused(Net::parse(&plain), Model, &["`rate`", "`rate_T`, `rate_U`"]);
    assert_refused(open(&plain, None, &[("rate_T", 1.0)]), Model, &["or `rate_U`"]);
    assert_exact(&open(&plain, None, &[("rate_T", 1.0), ("rate_U", 2.0)]).unwrap(), "mean_time(A == 0)", 1.0);
    let mut net = open(&plain, None, &[("rate", 1.0), ("rate_U", 5.0)]).unwrap();
    assert_exact(&net, "mean_time(A == 0)", 0.5);
    net.set_param("rate", 7.0).unwrap();
    assert_exact(&net, "mean_time(A == 0)", 0.25);
}

#[test]
fn pages_references_and_the_execution_policy_are_followed() {
    let pages = fixture("pnml/pages.pnml");
    assert_writes(&net(&pages), "t : 2 * start -> q @ det(1.5) resume");
    assert_writes(&net(&pages), "u : q -> @ imm priority 3 weight 0.25 when start < 2");
    assert_writes(&net(&pages.replace("age memory", "enabling memory")), "det(1.5)");
    for policy in ["race (resampling)", "global preselection"] {
        assert_refused(Net::parse(&pages.replace("race (age memory)", policy)), Unsupported, &[policy]);
    }
    assert_refused(Net::parse(&pages.replace("ref=\"q\"", "ref='r2'")), Model, &["reference `r2`"]);
}

#[test]
fn repeated_names_are_told_apart() {
    let net = net(&drain(TIMED, "").replace("</net>", "<place id='B'><name><text>A</text></name></place></net>"));
    assert_writes(&net, "place A_2");
    assert_warns(&net, "more than once");
}

#[test]
fn prom_and_pm4py_read_the_same_numbers_differently() {
    for (kind, prom, as_prom, pm4py, as_pm4py) in [
        ("EXPONENTIAL", "4", "exp(1 / 4)", "4", "exp(4)"),
        ("UNIFORM", "1;3", "uniform(1, 3)", "1;3", "uniform(1, 1 + 3)"),
        ("LOGNORMAL", "1;2", "lognormal(1, 2)", "1;0.0;2", "lognormal(log(2), 1)"),
        ("GAMMA", "3;2", "gamma(3, 1 / 2)", "3;0;2", "gamma(3, 1 / 2)"),
        ("GAMMA", "3;2", "gamma(3, 1 / 2)", "3;5;2", "shifted(5, gamma(3, 1 / 2))"),
    ] {
        assert_refused(Net::parse(&stochastic(kind, prom)), Model, &[kind, "`pm4py`"]);
        assert_writes(&open(stochastic(kind, prom), None, &[("pm4py", 0.0)]).unwrap(), as_prom);
        assert_writes(&open(stochastic(kind, pm4py), None, &[("pm4py", 1.0)]).unwrap(), as_pm4py);
    }
}

#[test]
fn an_input_arc_of_pipe_needs_a_token_even_at_weight_zero() {
    let with_weight =
        |weight| net(&drain(TIMED, &format!("<inscription><value>Default,{weight}</value></inscription>")));
    let flush = with_weight("#(A)");
    assert_warns(&flush, "");
    assert_writes(&flush, "exp(2) when A > 0");
    assert_warns(&with_weight("floor(#(A) / 4)"), "versions of PIPE");
    let tagged = drain(TIMED, "").replace("</place>", "<tagged><value>false</value></tagged></place>");
    assert_exact(&net(&tagged), "mean_time(A == 0)", 1.5);
}

#[test]
fn pm4py_draws_one_transition_at_a_time_by_weight_and_prom_lets_them_race() {
    let choice = fixture("pnml/choice.pnml");
    let with = |text: &str, pm4py| open(text, None, &[("pm4py", pm4py)]).unwrap();
    // The weights are 1, 2 and 1, and `skip` is immediate.
    assert_exact(&with(&choice, 1.0), "reach(slowly > 0)", 0.5);
    assert_exact(&with(&choice, 1.0), "mean_time(start == 0)", 0.25 * 0.25 + 0.5 * 2.0);
    assert_warns(&with(&choice, 1.0), "");
    assert_exact(&with(&choice.replace("<text>1<", "<text>3<"), 1.0), "mean_time(start == 0)", 3.0 * 1.0625);
    let unweighted = choice.replace("\"weight\">1.0", "\"weight\">0.0");
    assert_exact(&with(&unweighted, 1.0), "reach(slowly > 0)", 1.0);
    assert_exact(&with(&unweighted.replace("\"weight\">2.0", "\"weight\">0.0"), 1.0), "reach(slowly > 0)", 1.0 / 3.0);
    assert_exact(&with(&choice, 0.0), "reach(skipped > 0)", 1.0);
}

#[test]
fn prom_marks_the_sources_of_a_net_without_tokens() {
    let empty = fixture("pnml/choice.pnml").replace("<text>1<", "<text>0<");
    let [prom, pm4py] = [0.0, 1.0].map(|pm4py| open(&empty, None, &[("pm4py", pm4py)]).unwrap());
    assert_writes(&prom, "place start = 1");
    assert_writes(&prom, "place slowly");
    assert_writes(&pm4py, "place start");
}

#[test]
fn a_normal_delay_is_never_negative() {
    for (parameters, pm4py, delay, warning) in [
        ("1;2", 1.0, "normal(1, 2)", ""),
        ("1;2", 0.0, "normal(1, 2)", "drawn again"),
        ("10;1", 0.0, "normal(10, 1)", ""),
        ("10;0.0", 0.0, "det(10)", ""),
    ] {
        let net = open(stochastic("NORMAL", parameters), None, &[("pm4py", pm4py)]).unwrap();
        assert_writes(&net, delay);
        assert_warns(&net, warning);
    }
    assert_warns(&net(&stochastic("NORMAL", "10;1")), "`pm4py`");
}

#[test]
fn what_is_not_supported_is_refused_by_name_and_place() {
    for (text, kind, words) in [
        (stochastic("GAUSSIAN_KERNEL", "1;2"), Unsupported, "GAUSSIAN_KERNEL"),
        (drain("<rate><value>0</value></rate>", ""), Unsupported, "nondeterministic"),
        (drain("<condition/>", ""), Unsupported, "high-level"),
        (drain("<delay/>", ""), Unsupported, "<delay>"),
        (drain(TIMED, "<hlinscription/>"), Unsupported, "high-level"),
        (drain(TIMED, "<arctype><text>reset</text></arctype>"), Unsupported, "`reset`"),
        (drain(TIMED, "<tagged><value>true</value></tagged>"), Unsupported, "tagged"),
        (drain(TIMED, "<inscription><value>0,5</value></inscription>"), Parse, "decimal comma"),
        (drain(&TIMED.replace('2', "0,5"), ""), Parse, "decimal comma"),
        (drain(&TIMED.replace("true", "ja"), ""), Parse, "\"ja\""),
        (drain("<timed><value>true</value></timed>", ""), Model, "no <rate>"),
    ] {
        assert_refused(Net::parse(&text), kind, &["line 2", "`T`", words]);
    }
}
