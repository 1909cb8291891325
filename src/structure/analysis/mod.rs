//! Invariants, visit ratios and throughput bounds.
