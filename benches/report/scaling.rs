//! The benchmarks of `scaling`.

pub fn run() {}
