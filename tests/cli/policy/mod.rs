//! What a policy does to each field: scrub-pa-policy(5).

mod beyond;
mod crowd;
mod fleet;
mod ids;
mod keys;
mod long_names;
mod lookups;
mod names;
mod pairs;
mod paper;
mod policies;
mod presets;
mod properties;
mod shuffle;
mod vectors;
mod warnings;
