//! Tests of colours.
