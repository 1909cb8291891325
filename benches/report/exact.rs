//! The benchmarks of `exact`.

pub fn run() {}
