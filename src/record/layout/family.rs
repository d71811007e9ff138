//! What a layout's file says about it.

use super::Layout;
use crate::record::{Codec, Field, Flaws};

/// Whether these bytes begin as a record of the layout does. They may be fewer than a record.
pub type Header = fn(Layout, &[u8]) -> bool;

/// The flaws of one record's bytes, or `None` if neither a kernel nor scrub-pa writes them.
pub type Judge = fn(Layout, &[u8]) -> Option<Flaws>;

/// A faster way to count little-endian records in a row that have no flaws but these. It may stop early.
pub type QuickCount = fn(&[u8], Flaws) -> usize;

/// Completes records whose fields are all scrubbed. The flag says whether etime was changed.
pub type Seal = fn(Layout, &mut [u8], bool);

/// What the user should know about some records, if anything.
pub type Caveat = fn(Layout, &[u8]) -> Option<&'static str>;

/// Works a number out from one record.
pub type RecordMeasure = fn(Layout, &[u8]) -> u64;

/// A layout without its byte order.
#[derive(Clone, Copy)]
pub struct Family {
    pub name: &'static str,
    pub len: usize,
    /// The name's offset and width.
    pub comm: (usize, usize),
    /// The most bytes of a name that the kernel stores. Some leave room for a NUL.
    pub longest_name: usize,
    pub slots: [Option<(usize, Codec)>; Field::COUNT],
    /// Offsets and widths of what is neither a field nor padding: headers and second copies.
    pub fixed: [(usize, usize); 3],
    /// Whether there is a little-endian form, and a big-endian one.
    pub orders: [bool; 2],
    /// Whether its first bytes are fixed enough to rule out most others, even without a version.
    pub has_header: bool,
    pub has_version: bool,
    pub has_leftovers: bool,
    pub may_have_fractions: bool,
    /// Too little tells it from others, so it is read only when asked for.
    pub on_request: bool,
    /// The name of a family that differs from this one only in where tty ends and the flag lies.
    pub twin: Option<&'static str>,
    /// The unit of utime, stime and etime in a record. `None` if it depends on the machine.
    pub ticks_per_second: Option<RecordMeasure>,
    /// Unless mem is stored in kibibytes.
    pub kibibytes: Option<RecordMeasure>,
    pub flag_letters: &'static [u8],
    pub header: Header,
    pub judge: Judge,
    pub quick_count: Option<QuickCount>,
    pub seal: Option<Seal>,
    pub caveat: Option<Caveat>,
}

impl Family {
    pub const fn new(name: &'static str, len: usize, comm: (usize, usize), judge: Judge) -> Family {
        Family {
            name,
            len,
            comm,
            longest_name: comm.1,
            slots: [None; Field::COUNT],
            fixed: [(0, 0); 3],
            orders: [true, true],
            has_header: false,
            has_version: false,
            has_leftovers: true,
            may_have_fractions: true,
            on_request: false,
            twin: None,
            ticks_per_second: Some(|_, _| 100),
            kibibytes: None,
            flag_letters: b"FSCDX",
            header: |_, _| true,
            judge,
            quick_count: None,
            seal: None,
            caveat: None,
        }
    }

    /// Places fields of one encoding side by side, from `offset` on.
    pub const fn with(mut self, offset: usize, codec: Codec, fields: &[Field]) -> Family {
        let mut i = 0;
        while i < fields.len() {
            self.slots[fields[i] as usize] = Some((offset + i * codec.width(), codec));
            i += 1;
        }
        self
    }
}
