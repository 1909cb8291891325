//! The benchmarks of `kernels`.

pub fn run() {}
