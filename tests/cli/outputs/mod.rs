//! Where the output goes, and what the user is told: the output options of scrub-pa(1).

mod files;
mod mistakes;
mod modes;
mod reports;
mod terminal;
