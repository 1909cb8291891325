//! Tests of guided.
