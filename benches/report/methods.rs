//! The benchmarks of `methods`.

pub fn run() {}
