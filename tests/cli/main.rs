//! Drives the real binary, with a file for each topic.

mod support;

mod audit;
mod beyond;
mod campaign;
mod change;
mod compression;
mod damage;
mod directories;
mod doubt;
mod files;
mod follow;
mod foreign;
mod freebsd;
mod fuzzed;
mod kernel;
mod keys;
mod layering;
mod manual;
mod pairs;
mod paper;
mod policies;
mod presets;
mod properties;
mod recipes;
mod reports;
mod reveal;
mod rotation;
mod selection;
mod site;
mod state;
mod systems;
mod terminal;
mod text;
mod vectors;
mod warnings;
