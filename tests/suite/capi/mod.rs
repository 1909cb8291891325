//! Tests of capi.
