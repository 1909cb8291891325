//! The header and the promises of the ABI. The calls themselves are tested from C, in `ctests/`.

mod abi;
mod header;
#[cfg(debug_assertions)]
mod panics;

fn path(relative: &str) -> String {
    format!("{}/{relative}", env!("CARGO_MANIFEST_DIR"))
}

fn read(relative: &str) -> String {
    std::fs::read_to_string(path(relative)).unwrap_or_else(|error| panic!("{relative}: {error}")).replace("\r\n", "\n")
}
