//! Any bytes as a log.

#![no_main]

#[path = "../cli/support/invariants.rs"]
pub mod invariants;

libfuzzer_sys::fuzz_target!(|input: &[u8]| invariants::check_framing(input));
