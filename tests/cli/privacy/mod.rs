//! The audit, and asking who is who: scrub-pa-privacy(7).

mod audit;
mod reveal;
mod verdict;
