//! Framing: finds the true records in a stream of bytes, and accounts for the rest.
//!
//! A record that is read from the wrong place would put a raw uid where the policy does not look.
//! Records have no checksum, so two questions decide: which layout starts here ([`identify`]), and
//! which bytes are its records ([`log`]). [`framer`] asks them as the input arrives.

mod damage;
#[cfg(test)]
mod examples;
mod framer;
mod identify;
mod log;
mod patience;
pub mod sniff;
mod surprise;
mod view;

pub use damage::{DamagedSpan, Doubt};
pub use framer::{Framer, Settled};
pub use view::Edge;

use crate::record::Layout;

/// The most bytes that can be left undecided.
pub const MAX_CARRY: usize = log::LONGEST_WAIT + 2 * view::WINDOW;

/// Records of one layout that lie side by side.
#[derive(Clone, Debug)]
pub struct Span {
    pub layout: Layout,
    pub bytes: std::ops::Range<usize>,
}

/// What the framer found in some bytes.
#[derive(Default)]
pub struct Findings {
    pub spans: Vec<Span>,
    pub damage: Vec<DamagedSpan>,
    /// An archive starts where it stopped.
    pub found_archive: bool,
    pub doubt: Option<Doubt>,
}

/// How the user wants inputs read.
#[derive(Clone, Default)]
pub struct Rules {
    /// Empty unless a layout was asked for.
    pub layouts: Vec<Layout>,
    /// Stop at the first damage.
    pub strict: bool,
    pub salvage: bool,
    /// Refuse every tie between two layouts, even one that would only get a warning.
    pub must_be_sure: bool,
    /// Refuse a tar that holds batches, which cannot be checked there.
    pub refuses_batches: bool,
}

impl Rules {
    /// Whether the user has left this layout open.
    fn allow(&self, layout: Layout) -> bool {
        self.layouts.is_empty() || self.layouts.contains(&layout)
    }
}

/// What the source knows of the bytes that it is about to give.
#[derive(Clone, Copy, Default)]
pub struct Beginning {
    pub offset: u64,
    /// The layout of the records before `offset`, and when the last of them started.
    pub layout: Option<Layout>,
    pub time: u64,
    /// They are from a log that has been read before, in this file or an earlier one.
    pub is_known: bool,
    /// They go on from another part, so junk is only damage. NULs after an archive are padding.
    pub continues_input: bool,
    pub may_hold_archives: bool,
}
