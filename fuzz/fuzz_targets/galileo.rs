//! Fuzzes the reader of Galileo fault trees.

#![no_main]

libfuzzer_sys::fuzz_target!(|text: &str| -> libfuzzer_sys::Corpus { rarenet_fuzz::check(text, "toplevel") });
