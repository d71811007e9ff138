//! Following a log, and the state: LIVE LOGS in scrub-pa(1).

mod change;
mod delivery;
mod follow;
mod kernel;
mod rotation;
mod site;
mod state;
