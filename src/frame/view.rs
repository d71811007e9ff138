//! The bytes from some place on, and what is known of the input around them.

use super::Rules;
use super::sniff::Compression;
use crate::record::{Flaws, Layout};

/// How far the framer looks ahead before it decides on anything but an ordinary record.
pub const WINDOW: usize = 4 << 10;

/// What comes after the bytes at hand.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Edge {
    MoreToCome,
    /// A live input has just given a little, and may give nothing more for long.
    SmallWrite,
    /// Nothing has come for a while.
    Silence,
    /// Nothing more for this run. A later one goes on from what is left undecided.
    EndOfRun,
    EndOfInput,
}

#[derive(Clone, Copy)]
pub struct View<'a> {
    pub bytes: &'a [u8],
    /// Where they lie in the input.
    pub offset: u64,
    pub edge: Edge,
    /// After damage, a live input that falls silent may have done so in mid-record.
    pub is_damaged: bool,
    pub may_hold_archives: bool,
    pub rules: &'a Rules,
}

impl<'a> View<'a> {
    pub fn skip(self, len: usize) -> View<'a> {
        let bytes = self.bytes.get(len..).unwrap_or_default();
        View { bytes, offset: self.offset + len as u64, ..self }
    }

    /// Whether less than a window is here, and more is on its way.
    pub fn must_wait(self) -> bool {
        self.bytes.len() < WINDOW && self.edge < Edge::Silence
    }

    pub fn is_archive(self) -> bool {
        self.may_hold_archives && Compression::inside(self.bytes).is_some()
    }

    /// Whether the input, or its uncompressed part, ends here as far as anyone can tell.
    pub fn is_end(self) -> bool {
        let is_silent = self.edge == Edge::Silence && !self.is_damaged;
        (self.bytes.is_empty() && (is_silent || self.edge >= Edge::EndOfRun)) || self.is_archive()
    }

    /// The flaws of the record that starts here, or `None` if it is impossible or not whole.
    pub fn flaws(self, layout: Layout) -> Option<Flaws> {
        layout.judge(self.bytes)
    }

    /// Where the next `count` records would start, or as many as come before the input's end.
    pub fn places(self, layout: Layout, count: usize) -> impl Iterator<Item = View<'a>> + Clone {
        (0..count)
            .map(move |index| self.skip(index * layout.len()))
            .take_while(|record| !record.is_end())
    }

    /// How many possible records lie in a row, within the window.
    pub fn count(self, layout: Layout) -> usize {
        self.places(layout, WINDOW / layout.len()).map_while(|record| record.flaws(layout)).count()
    }

    /// Whether they fill the window, or end where the input does.
    pub fn is_unbroken(self, layout: Layout) -> bool {
        self.places(layout, WINDOW / layout.len()).all(|record| record.flaws(layout).is_some())
    }
}

#[cfg(test)]
mod tests {
    use super::super::examples::*;
    use super::*;

    #[test]
    fn silence_ends_only_an_input_that_has_shown_no_damage() {
        let end = |edge, is_damaged| View { edge, is_damaged, ..view(b"") }.is_end();
        assert!(
            end(Edge::Silence, false) && end(Edge::EndOfRun, true) && end(Edge::EndOfInput, true)
        );
        assert!(
            !end(Edge::Silence, true)
                && !end(Edge::SmallWrite, false)
                && !end(Edge::MoreToCome, false)
        );
    }

    #[test]
    fn records_are_unbroken_up_to_the_end_or_an_archive_but_not_up_to_a_torn_one() {
        let v3 = layout("linux-v3-le");
        let with = |tail: &[u8]| view(&[&recent(v3, 2), tail].concat()).is_unbroken(v3);
        assert!(with(b"") && with(b"\x1f\x8b\x08\0\0\0\0\0\0\x03") && !with(b"\0\x03"));
        assert_eq!(view(&recent(v3, 100)).count(v3), WINDOW / 64);
    }
}
