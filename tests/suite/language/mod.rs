//! The `.spn` language: what it means, what it refuses, and that it survives conversion.

mod complements;
mod cookbook;
mod delays;
mod doubts;
mod errors;
mod grammar;
mod limits;
mod long_terms;
mod loops;
mod measures;
mod order;
mod round_trip;
mod written_out;

use proptest::test_runner::{Config, RngSeed};
use rarenet::{Net, Result};

pub fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}

/// Reads, writes and copies a net on the smallest stack that a caller may have.
pub fn parse_on_small_stack(text: &str) -> Result<Net> {
    let work = || {
        let net = Net::parse(text)?;
        net.clone().set_param("", 0.0).unwrap_err();
        net.to_spn().map(|_| net)
    };
    std::thread::scope(|scope| {
        std::thread::Builder::new().stack_size(512 << 10).spawn_scoped(scope, work).unwrap().join().unwrap()
    })
}
