//! The benchmarks of `colours`.

pub fn run() {}
