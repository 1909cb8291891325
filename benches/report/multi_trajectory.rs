//! The benchmarks of `multi_trajectory`.

pub fn run() {}
