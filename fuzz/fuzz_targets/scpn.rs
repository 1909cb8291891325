//! Fuzzes the reader of TimeNET's coloured nets.

#![no_main]

libfuzzer_sys::fuzz_target!(|text: &str| -> libfuzzer_sys::Corpus { rarenet_fuzz::check(text, "SCPN") });
