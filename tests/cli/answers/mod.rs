//! Questions about a scrubbed log: who is who, and what led to what.

mod pseudonym;
mod reports;
mod reveal;
mod tree;
