//! The C interface: checks, converts and delegates. cbindgen makes `include/rarenet.h` of it, comments included.
//!
//! An export runs its body through `boundary::call`, finds its objects in `registry`, and touches the caller's memory
//! only through the macros of `pointers`.

#![allow(unsafe_code, non_camel_case_types)]
#![allow(clippy::missing_safety_doc, reason = "all exports have one contract, stated at the top of the header")]

mod boundary;
mod callbacks;
mod foreign;
mod pointers;
mod registry;
mod report;
mod shared_net;
mod turn;
mod types;

// The exports. The header follows this order, which the blank lines keep from being sorted.
mod library;

mod nets;

mod declarations;
mod places;
mod transitions;

mod expressions;
mod measures;
mod options;

mod estimates;
mod results;
mod simulators;
mod steppers;
