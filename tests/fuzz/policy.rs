//! Any bytes as a policy.

#![no_main]

#[path = "../cli/support"]
pub mod support {
    #[macro_use]
    pub mod same;

    pub mod invariants;
}

const LOGS: [&[u8]; 3] = [
    include_bytes!("../data/v3.pacct"),
    include_bytes!("../data/v2.pacct"),
    include_bytes!("../data/v0.pacct"),
];

libfuzzer_sys::fuzz_target!(|text: &[u8]| {
    support::invariants::check_policy(text, &LOGS.map(|log| &log[..256]).concat());
});
