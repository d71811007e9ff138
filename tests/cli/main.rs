//! Drives the real binary, with a folder for each part of the manual.

mod answers;
mod support;

mod docs;
mod formats;
mod handover;
mod inputs;
mod live;
mod outputs;
mod policy;
mod privacy;
