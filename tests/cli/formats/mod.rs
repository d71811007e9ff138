//! Layouts, compression, damage and text: scrub-pa-formats(5).

mod campaign;
mod compression;
mod damage;
mod doubt;
mod foreign;
mod freebsd;
mod fuzzed;
mod order;
mod reread;
mod slips;
mod systems;
mod text;
mod undamaged;
mod units;
