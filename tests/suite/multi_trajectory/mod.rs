//! Tests of multi-trajectory.
