//! Drives the real binary, with a folder for each part of the manual.

#[macro_use]
mod support;

mod answers;

mod docs;
mod formats;
mod handover;
mod inputs;
mod live;
mod outputs;
mod policy;
mod privacy;
