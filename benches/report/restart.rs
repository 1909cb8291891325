//! The benchmarks of `restart`.

pub fn run() {}
