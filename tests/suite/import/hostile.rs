//! XML and imported expressions past the limits, on a small stack.

use proptest::prelude::*;
use rarenet::ErrorKind::{Internal, Limit, Parse, Unsupported};
use rarenet::Net;

use super::{assert_refused, assert_writes, escaped, fixture, fixtures};
use crate::language::{parse_on_small_stack, seeded};

fn with_rate(text: &str) -> String {
    fixture("pnpro/repair.PNPRO").replace("delay=\"mu\"", &format!("delay='{}'", escaped(text)))
}

#[test]
fn entities_are_never_expanded() {
    let levels: String = (1..30).map(|i| format!("<!ENTITY e{i} '{}'>", format!("&e{};", i - 1).repeat(10))).collect();
    let bomb = format!("<!DOCTYPE pnml [<!ENTITY e0 'ha'>{levels}]><pnml><net><place id='&e29;'/></net></pnml>");
    assert_refused(parse_on_small_stack(&bomb), Limit, &["entity"]);
    assert_refused(
        Net::parse("<!DOCTYPE pnml [<!ATTLIST place id CDATA 'p'>]><pnml/>"),
        Unsupported,
        &["attribute lists"],
    );
}

#[test]
fn nothing_outside_the_file_is_read() {
    let folder = tempfile::tempdir().unwrap();
    let outside = folder.path().join("outside.dtd");
    std::fs::write(&outside, "<!ENTITY name 'leaked'>").unwrap();
    let (outside, body) = (outside.display(), "<pnml><net><place id='&name;'/></net></pnml>");
    assert_refused(
        Net::parse(&format!("<!DOCTYPE pnml [<!ENTITY name SYSTEM '{outside}'>]>{body}")),
        Limit,
        &["entity"],
    );
    let external = format!("<!DOCTYPE pnml SYSTEM '{outside}'>{body}");
    assert_refused(Net::parse(&external), Parse, &["unknown entity"]);
    assert_writes(&Net::parse(&external.replace("&name;", "p")).unwrap(), "place p");
}

#[test]
fn xml_of_a_costly_shape_is_refused() {
    let pages =
        |depth| format!("<pnml><net>{}<place id='p'/>{}</net></pnml>", "<page>".repeat(depth), "</page>".repeat(depth));
    assert_writes(&parse_on_small_stack(&pages(98)).unwrap(), "place p");
    assert_refused(parse_on_small_stack(&pages(1_000_000)), Limit, &["100 levels"]);
    let attributes: String = (0..60_000).map(|i| format!(" a{i}='>'")).collect();
    assert_refused(Net::parse(&format!("<pnml{attributes}/>")), Limit, &["100 attributes"]);
    let scopes: String = (0..60).map(|i| format!("<a xmlns:b{i}='u' xmlns:c{i}='u'>")).collect();
    assert_refused(Net::parse(&scopes), Limit, &["100 namespaces"]);
    let quoted = format!("<pnml><!-- {0} --><![CDATA[{0}]]><net><place id='a/>'/></net></pnml>", "<page>".repeat(200));
    assert_writes(&Net::parse(&quoted).unwrap(), "place `a/>`");
}

#[test]
fn imported_expressions_nest_to_the_limit_and_no_further() {
    for (open, close) in
        [("(", ")"), ("- ", ""), ("!", ""), ("Abs[", "]"), ("If[True,1,", "]"), ("when True: 1; ever ", ""), ("1^", "")]
    {
        let nested = |depth| with_rate(&format!("Abs[{}#Up{}]", open.repeat(depth), close.repeat(depth)));
        assert!(parse_on_small_stack(&nested(190)).is_ok(), "{open}");
        assert_refused(parse_on_small_stack(&nested(100_000)), Limit, &["transition `repair`", "200"]);
    }
    let ladder = format!("{}1{}", "(".repeat(190), "*2+1==1&&1||1)".repeat(190));
    assert_refused(parse_on_small_stack(&with_rate(&ladder)), Limit, &["200"]);
    assert_refused(
        parse_on_small_stack(&with_rate(&format!("{}ever 1", "when True: 1; ".repeat(100_000)))),
        Limit,
        &["200"],
    );
    let measure = format!("{}#A{}", "(1+".repeat(95), ")".repeat(95));
    assert!(parse_on_small_stack(&fixture("edspn/cycle.xml").replace("#A / #go", &measure)).is_ok());
    let multiset = escaped(&format!("{}<x,y>{}", "(".repeat(100_000), ")".repeat(100_000)));
    assert_refused(
        parse_on_small_stack(&fixture("pnpro/ring.PNPRO").replace("(&lt;x,y&gt;)", &multiset)),
        Limit,
        &["200"],
    );
}

#[test]
fn what_is_written_out_cannot_grow_without_bound() {
    let binomials = format!("{}#Up{}", "Binomial[".repeat(20), ",100]".repeat(20));
    assert_refused(parse_on_small_stack(&with_rate(&binomials)), Limit, &["terms"]);
    let quotients = fixture("scpn/parts.xml").replace("Exp(0.5)", &format!("Det(#Size{})", "/2".repeat(60)));
    assert_refused(parse_on_small_stack(&quotients), Limit, &["terms"]);
}

proptest! {
    #![proptest_config(seeded(3000))]

    /// Copies a stretch of a fixture over another, which keeps most of it readable.
    #[test]
    fn a_damaged_file_is_refused_or_converts(path in prop::sample::select(fixtures()), cuts: [prop::sample::Index; 2], lengths in [0..6usize, 0..6]) {
        let mut chars: Vec<char> = std::fs::read_to_string(path).unwrap().chars().collect();
        let [from, to] = cuts.map(|cut| cut.index(chars.len() - 6));
        let stretch = chars[from..from + lengths[0]].to_vec();
        chars.splice(to..to + lengths[1], stretch);
        match Net::parse(&chars.into_iter().collect::<String>()) {
            Ok(net) => prop_assert_eq!(Net::parse(&net.to_spn()?)?.to_spn()?, net.to_spn()?),
            Err(error) => prop_assert_ne!(error.kind(), Internal),
        }
    }
}
