//! The committed header is what cbindgen makes, and tells the crate's version.

use super::{path, read};

const HEADER: &str = "include/rarenet.h";

#[test]
fn is_up_to_date() {
    let config = cbindgen::Config::from_file(path("cbindgen.toml")).unwrap();
    let mut generated = Vec::new();
    let builder = cbindgen::Builder::new().with_config(config).with_src(path("src/capi/mod.rs"));
    builder.generate().unwrap().write(&mut generated);
    if std::env::var_os("RARENET_WRITE_HEADER").is_some() {
        std::fs::write(path(HEADER), &generated).unwrap();
    }
    assert!(read(HEADER).as_bytes() == generated, "{HEADER} is stale; run this test with RARENET_WRITE_HEADER=1");
}

#[test]
fn has_the_version_of_the_crate() {
    let header = read(HEADER);
    for (part, value) in [
        ("MAJOR", env!("CARGO_PKG_VERSION_MAJOR")),
        ("MINOR", env!("CARGO_PKG_VERSION_MINOR")),
        ("PATCH", env!("CARGO_PKG_VERSION_PATCH")),
        ("STRING", concat!('"', env!("CARGO_PKG_VERSION"), '"')),
    ] {
        let line = format!("#define RN_VERSION_{part} {value}\n");
        assert!(header.contains(&line), "cbindgen.toml must say {line}");
    }
}

#[test]
fn is_covered_by_the_manual() {
    let manual = read("docs/c-interface.md");
    let symbols = read("ctests/abi/symbols.txt");
    let missing: Vec<&str> = symbols.lines().filter(|symbol| !manual.contains(&format!("`{symbol}`"))).collect();
    assert!(missing.is_empty(), "docs/c-interface.md does not mention {missing:?}");
}
