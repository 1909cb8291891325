//! Tests of weighted.
