//! The benchmarks of `classes`.

pub fn run() {}
