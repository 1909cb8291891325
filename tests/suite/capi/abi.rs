//! What a released header has declared stays declared, word for word.

use std::collections::BTreeSet;

use super::{path, read};

/// The `#define`s of numbers, and the typedefs and prototypes, each on one line.
fn declarations(header: &str) -> BTreeSet<String> {
    let code: String = header.split("/*").map(|part| part.split_once("*/").map_or(part, |(_, code)| code)).collect();
    let (directives, statements): (Vec<&str>, Vec<&str>) = code.lines().partition(|line| line.starts_with('#'));
    let constants = directives.into_iter().filter_map(|line| line.strip_prefix("#define "));
    let statements = statements.join(" ").replace("extern \"C\" {", "");
    constants
        .filter(|line| line.starts_with("RN_") && !line.starts_with("RN_VERSION_"))
        .chain(statements.split(';').filter(|statement| statement.contains("rn_")))
        .map(|declaration| declaration.split_whitespace().collect::<Vec<_>>().join(" "))
        .collect()
}

fn current() -> BTreeSet<String> {
    declarations(&read("include/rarenet.h"))
}

#[track_caller]
fn assert_listed(list: &str, actual: BTreeSet<&str>) {
    let text = read(list);
    let promised: BTreeSet<&str> = text.lines().collect();
    let (lost, new): (Vec<_>, Vec<_>) =
        (promised.difference(&actual).collect(), actual.difference(&promised).collect());
    assert!(lost.is_empty(), "the ABI is broken: {lost:?} of {list} changed or disappeared");
    assert!(new.is_empty(), "add {new:?} to {list}, which promises them for good");
}

#[test]
fn the_functions_are_those_listed() {
    let declared = current();
    let prototypes = declared.iter().filter(|declaration| !declaration.starts_with("typedef"));
    let names = prototypes.filter_map(|prototype| prototype.split_once('(')?.0.rsplit([' ', '*']).next());
    assert_listed("ctests/abi/symbols.txt", names.collect());
}

#[test]
fn the_statuses_and_other_constants_are_those_listed() {
    let declared = current();
    assert_listed("ctests/abi/constants.txt", declared.iter().map(|d| &**d).filter(|d| d.starts_with("RN_")).collect());
}

#[test]
fn every_released_declaration_still_stands() {
    let releases: Vec<_> = std::fs::read_dir(path("ctests/abi/released")).unwrap().map(Result::unwrap).collect();
    assert!(!releases.is_empty());
    for release in releases {
        let released = declarations(&std::fs::read_to_string(release.path().join("rarenet.h")).unwrap());
        assert!(released.contains("rn_status rn_free(rn_handle handle)"), "the header was misread");
        let lost: Vec<String> = released.difference(&current()).cloned().collect();
        assert!(lost.is_empty(), "the ABI of {:?} is broken: {lost:#?}", release.file_name());
    }
}
