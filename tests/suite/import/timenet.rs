//! TimeNET's plain and coloured nets.

use rarenet::ErrorKind::{Model, Unsupported};
use rarenet::Net;

use super::{assert_exact, assert_refused, assert_warns, assert_writes, escaped, fixture, open};
use crate::support::{assert_agrees, net, run};

fn cycle() -> String {
    fixture("edspn/cycle.xml")
}

fn parts() -> String {
    fixture("scpn/parts.xml")
}

/// A coloured net in which `T` takes from `A` and `B`, as far as the inscriptions are not empty.
fn coloured(place: &str, transition: &str, inputs: [&str; 2]) -> String {
    let arcs = ["a", "b"].iter().zip(inputs).filter(|(_, text)| !text.is_empty());
    let arcs =
        arcs.map(|(id, text)| format!("<arc fromNode='{id}' toNode='t'><inscription text='{}'/></arc>", escaped(text)));
    format!(
        "<net netclass='SCPN'><place id='a' {place}><label text='A'/></place>
         <place id='b' initialMarking='0,0'><label text='B'/></place>
         <timedTransition id='t' {transition}><label text='T'/></timedTransition>{}</net>",
        arcs.collect::<String>()
    )
}

#[test]
fn delays_are_means_and_measures_combine_finished_averages() {
    let cycle = net(&cycle());
    assert_warns(&cycle, "");
    for (measure, truth) in [("mean", 0.8), ("product", 0.16), ("both", 0.0), ("stay", 4.0), ("old", 4.0)] {
        assert_exact(&cycle, measure, truth);
    }
}

#[test]
fn infinite_servers_count_only_with_a_plain_delay() {
    // Three tokens with means 4 and 1: the states weigh 1, 3/4, 3/8, 3/32, or else powers of 1/4.
    assert_exact(&open(cycle(), None, &[("n", 3.0)]).unwrap(), "mean", 156.0 / 71.0);
    let product = open(cycle().replace("delay=\"slow\"", "delay='2*2'"), None, &[("n", 3.0)]).unwrap();
    assert_exact(&product, "mean", 228.0 / 85.0);
    assert_warns(&product, "one server");
}

#[test]
fn an_inhibitor_blocks_from_its_weight_on() {
    let blocked = open(cycle().replace("n - n", "2"), None, &[("n", 3.0)]).unwrap();
    assert_exact(&blocked, "steady(Büro == 2)", 3.0 / 17.0);
    assert_exact(&blocked, "steady(Büro == 3)", 0.0);
}

#[test]
fn general_delays_and_the_importance_function_are_read() {
    let general = fixture("edspn/general.xml");
    assert_writes(&net(&general), "expoly(0, 1: 3 * x ^ 2; 1, 2: 0.5 * exp(-2 * x))");
    assert_writes(&net(&general), "det(1.5) resume");
    assert_writes(&net(&general), "importance Q");
    let density = "delay=\"0.5*e^(-2*x)R[1,2] + 3*x^2*R[0,1];\"";
    for (attribute, delay) in [
        ("delay='UNIFORM(1.0,3.0);'", "uniform(1, 3)"),
        ("delay='DETERMINISTIC(2);'", "det(2)"),
        ("delay='1.0*I[4.5];'", "det(4.5)"),
        ("", "uniform(0, 1)"),
    ] {
        assert_writes(&net(&general.replace(density, attribute)), delay);
    }
}

#[test]
fn a_faulty_measure_is_left_out_with_its_cause() {
    for (text, words) in [("#A ^ 2", "powers"), ("#go &gt; 1", "firings"), ("#A / (", "\"#A / (\"")] {
        let net = net(&cycle().replace("#A / #go", text));
        assert_warns(&net, words);
        assert_warns(&net, "measure `stay`");
        assert!(net.measure("stay").is_err());
        assert_exact(&net, "mean", 0.8);
    }
}

#[test]
fn faults_of_plain_nets_are_named() {
    for (from, to, kind, words) in [
        ("\"2.0\"", "'slow'", Model, ["`slow`", "itself"]),
        ("toNode=\"0.3\"", "toNode='0.30'", Model, ["line 11", "`0.30`"]),
        ("toNode=\"0.3\"", "toNode='0.1'", Model, ["`Büro` to `A`", "a place and a transition"]),
        ("InfiniteServer", "ThreeServers", Unsupported, ["transition `go`", "ThreeServers"]),
        ("<comment", "<fluidPlace", Unsupported, ["line 22", "<fluidPlace>"]),
    ] {
        assert_refused(Net::parse(&cycle().replace(from, to)), kind, &words);
    }
}

#[test]
fn a_coloured_net_moves_its_tokens_and_averages_per_marking() {
    // Two slots, made at rate 1 and worked at rate 2: the states weigh 4, 2 and 1.
    let parts = net(&parts());
    assert_agrees(&run(&parts, "Square", "method=mc"), 6.0 / 7.0);
    assert_agrees(&run(&parts, "Output", "method=mc"), 6.0 / 7.0);
    assert_writes(&parts, "place `#slots` = 1 + slots");
    assert_writes(&parts, "importance Stück / 2");
    assert_eq!(parts.measure_names(), ["Square", "Output"]);
    assert_agrees(&run(&open(self::parts(), None, &[("room", 1.0)]).unwrap(), "Square", "method=mc"), 1.0 / 3.0);
}

#[test]
fn an_initial_marking_lists_values() {
    for (marking, tokens, warning) in
        [("0", 1.0, ""), ("2", 1.0, "one token"), ("0,0,5", 3.0, ""), ("4&apos;new(1)", 4.0, "")]
    {
        let net = net(&coloured(&format!("initialMarking='{marking}'"), "", ["x", ""]));
        assert_exact(&net, "mean_time(A == 0)", tokens);
        assert_warns(&net, warning);
    }
}

#[test]
fn a_queue_keeps_the_order_of_tokens_whose_values_decide() {
    let queue =
        |order: &str, transition| coloured(&format!("initialMarking='1,2,6' queue='{order}'"), transition, ["x", ""]);
    for (order, first_two) in [("FIFO", 3.0), ("LIFO", 8.0)] {
        let served = net(&queue(order, "timeFunction='Exp(x)'"));
        assert_warns(&served, "");
        assert_exact(&served, "mean_time(A == 1)", first_two);
    }
    assert_agrees(&run(&net(&queue("FIFO", "timeFunction='Uni(0, 2 * x)'")), "mean_time(A == 1)", "method=mc"), 3.0);
    let guarded = net(&queue("FIFO", "timeFunction='Exp(x)' localGuard='x > 1'"));
    assert_warns(&guarded, "first token that passes");
    assert_exact(&guarded, "mean_time(A == 2)", 2.0);
    assert_refused(Net::parse(&queue("LIFO", "timeFunction='Det(x)'")), Unsupported, &["place `A`", "`imm`"]);
}

#[test]
fn values_that_nobody_reads_do_not_keep_tokens_apart() {
    assert_exact(&net(&coloured("initialMarking='1,2,3' queue='LIFO'", "", ["3'x", ""])), "mean_time(A == 0)", 1.0);
    let read = coloured("initialMarking='1,2,3' queue='LIFO'", "localGuard='x > 1'", ["x", ""]);
    assert_writes(&net(&read.replace("LIFO", "Random")), "A(x) -> @ exp(1 / 1) when x.value > 1");
}

#[test]
fn an_infinite_server_has_a_timer_for_each_combination() {
    let pairs = net(&coloured("initialMarking='0,0,0'", "serverType='InfiniteServer'", ["x", "y"]));
    assert_exact(&pairs, "mean_time(B == 0)", 1.0 / 6.0 + 1.0 / 2.0);
    assert_warns(&pairs, "each combination");
}

#[test]
fn time_functions_are_read_or_refused() {
    for (function, delay, warning) in [
        ("Exp(4)", "exp(1 / 4)", ""),
        ("DET(2)", "det(2)", ""),
        ("Det(7/2)", "det((7 - 7 % 2) / 2)", "as in C"),
        ("Uni(1, 2)", "uniform(1, 2)", ""),
        ("Triang(0, 2)", "triangular(0, (0 + 2) / 2, 2)", ""),
        ("Wei(2, 3)", "weibull(2, 3)", "unconfirmed"),
        ("LogNorm(0, 1)", "lognormal(0, 1)", "unconfirmed"),
        ("Norm(1, 2)", "normal(1, 2)", "unconfirmed"),
        ("1.5", "det(1.5)", "fixed delay"),
    ] {
        let net = net(&coloured("", &format!("timeFunction='{function}'"), ["x", ""]));
        assert_writes(&net, delay);
        assert_warns(&net, warning);
    }
    for (attribute, words) in [
        ("timeFunction='DUni(1, 2)'", "`DUni`"),
        ("timeFunction='Det(1) + Exp(2)'", "arithmetic"),
        ("timeGuard='NOW > 3'", "time guard"),
        ("specType='Manual'", "Manual"),
    ] {
        assert_refused(
            Net::parse(&coloured("", attribute, ["x", ""])),
            Unsupported,
            &["line 3", "transition `T`", words],
        );
    }
}

#[test]
fn timed_measures_wait_for_a_horizon() {
    let measures = "<measure name='now' eval='Instantaneous' expression='#A'/>
                    <measure name='fired' eval='Cumulative' expression='#T'/></net>";
    let text = coloured("initialMarking='0'", "", ["x", ""]).replace("</net>", measures);
    assert_warns(&net(&text), "measure `now`, measure `fired`");
    let timed = open(&text, None, &[("horizon", 2.0)]).unwrap();
    assert_warns(&timed, "");
    assert_exact(&timed, "now", (-2f64).exp());
    assert_exact(&timed, "fired", 1.0 - (-2f64).exp());
}

#[test]
fn hierarchy_and_nested_records_are_refused() {
    for tag in ["substitutionTransition", "module", "moduleInstance", "modulePin", "libImport"] {
        let text = parts().replace("</net>", &format!("<{tag} id='7'/></net>"));
        assert_refused(Net::parse(&text), Unsupported, &[tag, "line 26"]);
    }
    assert_refused(Net::parse(&parts().replace("\"bool\"", "'Part'")), Unsupported, &["nested records", "Part.done"]);
    assert_refused(Net::parse(&parts().replace("p(done=true)", "q")), Model, &["transition `work`", "`q`"]);
}

#[test]
fn a_variable_may_share_its_name_with_a_place() {
    let net = net(&coloured("initialMarking='1,5'", "localGuard='B > #B'", ["B", ""]));
    assert_writes(&net, "when `B'`.value > B");
}
