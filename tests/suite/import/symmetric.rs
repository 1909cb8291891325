//! GreatSPN's symmetric nets, which are unfolded.

use rarenet::ErrorKind::{Argument, Limit, Model, Unsupported};
use rarenet::Net;

use super::{assert_exact, assert_refused, assert_warns, assert_writes, escaped, fixture, open};
use crate::support::net;

fn ring() -> String {
    fixture("pnpro/ring.PNPRO")
}

fn with_mail(marking: &str) -> String {
    ring().replace("name=\"Mail\"/>", &format!("name='Mail' marking='{}'/>", escaped(marking)))
}

#[test]
fn each_binding_that_passes_the_guard_becomes_a_transition() {
    let ring = net(&ring());
    assert_warns(&ring, "");
    assert_writes(&ring, "move_hub : At_hub -> At_s1, Mail_hub_s1, 3 * Mail_hub_s2 @ exp(if(1, 1, 2))");
    assert_writes(&ring, "move_s2 : At_s2 -> At_hub, 2 * Mail_s2_s1 @ exp(if(0, 1, 2))");
    assert_writes(&ring, "formula At = At_hub + At_s1 + At_s2");
    let text = ring.to_spn().unwrap();
    let reads: Vec<_> =
        text.lines().filter_map(|line| line.strip_prefix("transition read_")?.split(' ').next()).collect();
    assert_eq!(reads, ["hub_s1", "hub_s2", "s1_s2", "s2_s1"]);
}

#[test]
fn the_size_of_a_class_is_set_on_loading_and_then_fixed() {
    let page = "<measures gspn-name='Ring'><formulas><formula language='ALL'/></formulas></measures></project>";
    let markovian = ring().replace("type=\"GEN\"", "type='IMM'").replace("</project>", page);
    let mut ring = open(markovian, None, &[("K", 4.0)]).unwrap();
    // A round stays 1 at the hub and 1/2 at each side.
    assert_exact(&ring, "steady(At_hub)", 1.0 / 3.0);
    assert_exact(&ring, "throughput_move", 5.0 / 3.0);
    assert_eq!(ring.set_param("K", 5.0).unwrap_err().kind(), Argument);
}

#[test]
fn multisets_add_subtract_and_multiply() {
    for (marking, tokens) in [
        ("<All, All>", 9.0),
        ("2<Side, hub + s1>", 8.0),
        ("<All, All> - <hub, Side> - 5<s1, s1>", 6.0),
        ("<All, All> - (<hub, All> - <hub, hub>)", 7.0),
        ("(K + 1)<s2++, Site - Main>", 6.0),
        ("K<hub, hub> - 3<hub, hub> + [K > 1]<s1, s1>", 1.0),
    ] {
        let text = net(&with_mail(marking)).to_spn().unwrap();
        let places: String =
            text.lines().take_while(|line| !line.starts_with("transition")).flat_map(|line| [line, "\n"]).collect();
        assert_exact(&net(&places), "transient(Mail, at: 0)", tokens);
    }
}

#[test]
fn faulty_colours_are_named() {
    for (marking, kind, words) in [
        ("<hub>", Model, "domain has 2"),
        ("<hub, s3>", Model, "`s3`"),
        ("<hub, x>", Model, "`x`"),
        ("CN[hub]<hub, hub>", Unsupported, "`CN`"),
    ] {
        assert_refused(Net::parse(&with_mail(marking)), kind, &["place `Mail`", words]);
    }
    assert_refused(open(ring(), None, &[("K", 2e9)]), Limit, &["`Site`"]);
    assert_refused(open(ring(), None, &[("K", 5000.0)]), Limit, &["place `Mail`"]);
}
