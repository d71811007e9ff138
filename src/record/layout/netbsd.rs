//! NetBSD 6 and later, whose `time_t` and `dev_t` have 64 bits on every machine.

use super::family::Family;
use super::{Layout, bsd};
use crate::record::{Codec, Field, Flaws};

pub const WIDE: Family =
    bsd::classic(bsd::family("netbsd-64", 64, 16, judge), 24, Codec::I64, (48, Codec::BsdTty64));

/// i386 aligns 64-bit numbers on four bytes.
pub const NARROW: Family = Family {
    orders: [true, false],
    ..bsd::classic(bsd::family("netbsd-32", 56, 16, judge), 24, Codec::I64, (44, Codec::BsdTty64))
};

/// A device number uses only the lower half of its field.
fn judge(layout: Layout, record: &[u8]) -> Option<Flaws> {
    bsd::judge(layout, record).filter(|_| layout.get(Field::Tty, record) < Some(u32::MAX.into()))
}
