//! Drives the real binary, with a file for each topic.

mod support;

mod audit;
mod beyond;
mod compression;
mod damage;
mod files;
mod follow;
mod foreign;
mod freebsd;
mod fuzzed;
mod kernel;
mod keys;
mod manual;
mod pairs;
mod paper;
mod policies;
mod presets;
mod properties;
mod recipes;
mod reports;
mod state;
mod terminal;
mod text;
mod vectors;
