//! The audit: scrub-pa-privacy(7).

mod audit;
mod verdict;
