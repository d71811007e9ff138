//! Framing: finds the true records in a stream of bytes, and accounts for the rest.
//!
//! A record that is read out of step would put a raw uid where the policy does not look. The
//! rules against that are in the DAMAGE section of scrub-pa-formats(5). Each layout says what is
//! impossible or odd, and [`walk`] finds the vouchers. Wherever the layout or the step is in
//! question, a reading must win a [`duel`] with every other.

mod contest;
mod damage;
mod duel;
mod framer;
mod reading;
pub mod sniff;
mod survey;
mod view;
mod walk;

pub use damage::{Damage, Doubt};
pub use framer::Framer;
pub use view::Edge;

use crate::record::Layout;

/// The most bytes that can be left undecided.
pub const MAX_CARRY: usize = walk::HORIZON + reading::WIDE_WINDOW + reading::WINDOW;

/// Records of one layout that lie side by side.
#[derive(Clone, Copy, Debug)]
pub struct Span {
    pub start: usize,
    pub layout: Layout,
    pub count: usize,
}

impl Span {
    pub fn end(self) -> usize {
        self.start + self.count * self.layout.len()
    }
}

/// What the framer found in some bytes.
#[derive(Default)]
pub struct Findings {
    pub spans: Vec<Span>,
    pub damage: Vec<Damage>,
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
    /// Never settle a byte order by custom, as a selection would go by the wrong values.
    pub must_be_sure: bool,
}

/// What the source knows of the bytes that it is about to give.
#[derive(Clone, Copy, Default)]
pub struct Beginning {
    pub offset: u64,
    /// The layout of the records before `offset`, and when the last of them started.
    pub layout: Option<Layout>,
    pub time: Option<u64>,
    /// They are from a log that has been read before, in this file or an earlier one.
    pub is_known: bool,
    /// They go on from another part, so junk is only damage. NULs after an archive are padding.
    pub is_sequel: bool,
    pub may_hold_archives: bool,
}
