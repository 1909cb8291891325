//! Other tools' files: each tool's own meaning, refusals by name, encodings and hostile XML.

mod encodings;
mod galileo;
mod greatspn;
mod hostile;
mod oris;
mod pnml;
mod railway_and_processor;
mod symmetric;
mod timenet;

use std::path::PathBuf;

use rarenet::{ErrorKind, ModelFile, Net, Result};

use crate::support::run;

fn fixtures() -> Vec<PathBuf> {
    let entries = |folder: PathBuf| std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    let mut paths: Vec<_> = entries(fixture_path("")).flat_map(entries).collect();
    paths.sort();
    paths
}

fn fixture_path(name: &str) -> PathBuf {
    PathBuf::from(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures").join(name)
}

fn fixture(name: &str) -> String {
    std::fs::read_to_string(fixture_path(name)).unwrap()
}

/// Loads bytes through a file whose name says nothing about them.
fn open(content: impl AsRef<[u8]>, net: Option<&str>, params: &[(&str, f64)]) -> Result<Net> {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("Modèle 模型.txt");
    std::fs::write(&path, content).unwrap();
    ModelFile::open(&path)?.net(net, params)
}

/// Text as it stands in an attribute.
fn escaped(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('"', "&quot;").replace('\'', "&apos;")
}

#[track_caller]
fn assert_exact(net: &Net, measure: &str, truth: f64) {
    let value = run(net, measure, "method=exact rel_error=1e-10").estimate();
    assert!((value - truth).abs() <= 1e-8 * truth.abs(), "{measure} is {value}, not {truth}");
}

/// The net's `.spn` has a line that ends so.
#[track_caller]
fn assert_writes(net: &Net, ending: &str) {
    let text = net.to_spn().unwrap();
    assert!(text.lines().any(|line| line.ends_with(ending)), "no line ends in `{ending}`:\n{text}");
}

/// There is one warning and it holds `words`, or there is none where they are empty.
#[track_caller]
fn assert_warns(net: &Net, words: &str) {
    let warnings = net.warnings();
    assert_eq!(warnings.len(), usize::from(!words.is_empty()), "expected `{words}`, got {warnings:?}");
    assert!(warnings.iter().all(|warning| warning.contains(words)), "expected `{words}`, got {warnings:?}");
}

#[track_caller]
fn assert_refused(result: Result<Net>, kind: ErrorKind, words: &[&str]) {
    let error = result.map(|net| net.to_spn()).expect_err("it should be refused");
    assert!(
        error.kind() == kind && words.iter().all(|word| error.to_string().contains(word)),
        "{:?}: {error}",
        error.kind()
    );
}

#[test]
fn every_fixture_converts_to_a_net_that_behaves_the_same() {
    for path in fixtures() {
        let net = Net::load(&path).unwrap();
        let text = net.to_spn().unwrap();
        let again = Net::parse(&text).unwrap();
        assert_eq!(again.to_spn().unwrap(), text);
        let place = text.lines().find_map(|line| line.strip_prefix("place ")).unwrap();
        let measure = format!("accumulated({}, within: 3)", place.split(['=', ':']).next().unwrap());
        let value = |net: &Net| run(net, &measure, "method=mc runs=200 threads=1").estimate();
        assert!(value(&net) > 0.0 && value(&net) == value(&again), "{path:?}");
    }
}

#[test]
fn other_formats_are_refused_by_name() {
    for (text, kind, words) in [
        ("<svg/>", ErrorKind::Unsupported, "<svg>"),
        ("<net netclass='HCPN'/>", ErrorKind::Unsupported, "`HCPN`"),
        ("|0|\n|\nf 0 1 0", ErrorKind::Unsupported, ".net"),
        ("|256\n%\n|\n", ErrorKind::Unsupported, ".def"),
        ("-- FILE a.TN\nNET_TYPE: EDSPN", ErrorKind::Unsupported, ".TN"),
        ("<pnml>\n<net\u{a0}id='n'/></pnml>", ErrorKind::Parse, "U+00A0"),
        ("<pnml/>", ErrorKind::Model, "no net"),
        ("\n\n<pnml>\n<net></pnml>", ErrorKind::Parse, "line 4, column 6"),
        ("<pnml><net>", ErrorKind::Parse, "cut short"),
    ] {
        assert_refused(Net::parse(text), kind, &[words]);
    }
    assert_refused(open("place p", Some("first"), &[]), ErrorKind::Argument, &["`first`", "one net"]);
    assert_refused(Net::load(fixture_path("missing.spn")), ErrorKind::Io, &["missing.spn"]);
}

#[test]
fn what_a_tool_is_not_known_to_write_gives_a_warning() {
    for (file, after, addition, words) in [
        ("pnpro/repair.PNPRO", "name=\"repair\"", " policy='age' policy-x='1'", "<transition>'s attribute `policy`:"),
        ("pnpro/repair.PNPRO", "<greatspn", " until='3'", "<greatspn>'s attribute `until`"),
        ("pnpro/repair.PNPRO", "</edges>", "<rewards/>", "<gspn>'s element `rewards`"),
        ("edspn/cycle.xml", "<place", " capacity='3'", "<place>'s attribute `capacity`"),
        ("scpn/parts.xml", "<arc", " kind='read'", "<arc>'s attribute `kind`"),
        ("oris/watchdog.xpn", "<arc", " weight='2'", "<arc>'s attribute `weight`"),
        ("pnml/pipe.xml", "<transition", " servers='2'", "<transition>'s attribute `servers`"),
        ("pnml/pipe.xml", "<rate>", "<unit/>", "<rate>'s element `unit`"),
        ("pnml/pipe.xml", "</timed>", "<toolspecific tool='Timer'/>", "`Timer`"),
    ] {
        let text = fixture(file);
        let before = Net::parse(&text).unwrap();
        let changed = Net::parse(&text.replace(after, &format!("{after}{addition}"))).unwrap();
        let new: Vec<_> =
            changed.warnings().into_iter().filter(|warning| !before.warnings().contains(warning)).collect();
        assert!(matches!(&new[..], [warning] if warning.contains(words)), "expected `{words}`, got {new:?}");
    }
}

#[test]
fn a_warning_of_the_import_reaches_the_result() {
    let net = Net::parse(&fixture("edspn/general.xml")).unwrap();
    let outcome = run(&net, "transient(P, at: 1)", "method=mc runs=1000");
    assert!(outcome.warnings().iter().any(|warning| warning.contains("transition `D`") && warning.contains("PRS")));
}
