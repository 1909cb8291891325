//! The benchmarks of `zones`.

pub fn run() {}
