//! Tests of mc.
