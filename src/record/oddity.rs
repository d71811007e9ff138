//! How much some bytes, by themselves, look like a record.
//!
//! Records carry no checksum and hardly a signature, and few values are impossible. So the
//! answer is graded: impossible, or possible with a set of oddities for the framer to weigh.

use std::ops::{BitAnd, BitOr, Range, Sub};

use super::plain::is_plain_name;
use super::slot::BSD_MARK;
use super::{Family, Field, Layout, Name, PID_LIMIT};

/// The start times that need no explanation: 1990 to 2072.
const ORDINARY_TIMES: Range<u64> = 0x2600_0000..0xc000_0000;

/// The bits of 2^64 as a float, which is more than any kernel counts.
pub(super) const FLOAT_LIMIT: u64 = 0x5f80_0000;

/// A set of things that are rare in true records and common in misread ones.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Oddities(u16);

impl Oddities {
    pub const NONE: Self = Self(0);
    pub const ALL: Self = Self(!0);

    pub const NO_FAULTS: Self = Self(1 << 0);
    /// io, rw or swaps, which Linux leaves at 0.
    pub const COUNTERS: Self = Self(1 << 1);
    /// Bytes at the end of a v2 or v0 record that could as well be the next record's start.
    pub const OPEN_END: Self = Self(1 << 2);
    pub const TIME: Self = Self(1 << 3);
    const EXIT_CODE: Self = Self(1 << 4);
    pub const UNREADABLE_NAME: Self = Self(1 << 5);
    pub const EMPTY_NAME: Self = Self(1 << 6);
    const NO_PID: Self = Self(1 << 7);
    const PADDING: Self = Self(1 << 8);
    const NAME_TAIL: Self = Self(1 << 9);
    const FRACTION: Self = Self(1 << 10);
    const COPIES: Self = Self(1 << 11);
    const CLOCK_RATE: Self = Self(1 << 12);
    pub const ENDLESS_NAME: Self = Self(1 << 13);
    /// The weight of each bit above, in order.
    const WEIGHTS: [i32; 14] = [1, 2, 3, 7, 6, 4, 8, 6, 8, 9, 9, 10, 9, 12];

    /// Those that kernel threads and some ports show every day.
    pub const SLIGHT: Self = Self(Self::NO_FAULTS.0 | Self::COUNTERS.0);
    pub const ODD_NAME: Self = Self(Self::UNREADABLE_NAME.0 | Self::EMPTY_NAME.0);
    pub const OF_NAME: Self = Self(Self::ODD_NAME.0 | Self::NAME_TAIL.0 | Self::ENDLESS_NAME.0);
    /// Those that neither a mainline kernel nor scrub-pa writes.
    pub const GRAVE: Self = Self(!(Self::PADDING.0 - 1));

    pub fn is_empty(self) -> bool {
        self.0 == 0
    }

    pub fn any(self, of: Self) -> bool {
        self.0 & of.0 != 0
    }

    pub fn all(self, of: Self) -> bool {
        self.0 & of.0 == of.0
    }

    pub fn weight(self) -> i32 {
        Self::WEIGHTS.iter().enumerate().map(|(bit, w)| w * i32::from(self.0 >> bit & 1)).sum()
    }

    fn when(self, condition: bool) -> Self {
        if condition { self } else { Self::NONE }
    }
}

impl BitOr for Oddities {
    type Output = Self;
    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}

impl BitAnd for Oddities {
    type Output = Self;
    fn bitand(self, other: Self) -> Self {
        Self(self.0 & other.0)
    }
}

impl Sub for Oddities {
    type Output = Self;
    fn sub(self, other: Self) -> Self {
        Self(self.0 & !other.0)
    }
}

/// The oddities of `bytes` as a record of `layout`, or `None` if they cannot be one.
///
/// The header is taken as read. If `bytes` is only the start of a record, only the fields
/// in it are checked.
pub fn inspect(layout: Layout, bytes: &[u8]) -> Option<Oddities> {
    let record = &bytes[..bytes.len().min(layout.len())];
    // Naming the family lets the compiler work out each Linux layout's offsets.
    match layout.family {
        Family::LinuxV0 => inspect_as(Layout { family: Family::LinuxV0, ..layout }, record),
        Family::LinuxV2 => inspect_as(Layout { family: Family::LinuxV2, ..layout }, record),
        Family::LinuxV3 => inspect_as(Layout { family: Family::LinuxV3, ..layout }, record),
        _ => inspect_as(layout, record),
    }
}

#[inline(always)]
fn inspect_as(layout: Layout, record: &[u8]) -> Option<Oddities> {
    let mut found = Oddities::NONE;
    let floats: &[Field] = match layout.family {
        Family::LinuxV0 | Family::LinuxV2 => &[],
        Family::LinuxV3 => &[Field::Etime],
        _ => &[Field::Utime, Field::Stime, Field::Etime, Field::Mem, Field::Io],
    };
    for &field in floats {
        if let Some(slot) = layout.slot(field)
            && slot.end() <= record.len()
        {
            let bits = slot.reorder(slot.load(record));
            if bits > FLOAT_LIMIT {
                return None;
            }
            let float = f32::from_bits(bits as u32);
            found = found | Oddities::FRACTION.when(float as u64 as f32 != float);
        }
    }
    if let Some(time) = layout.get(Field::Btime, record) {
        if !layout.slot(Field::Btime)?.codec.times().contains(&(time as i64)) {
            return None;
        }
        found = found | Oddities::TIME.when(!ORDINARY_TIMES.contains(&time));
    }
    if record.len() >= layout.comm().end {
        found = found | inspect_name(layout, record);
    }
    Some(
        found
            | if layout.is_bsd() {
                inspect_bsd(layout, record)
            } else {
                inspect_linux(layout, record)
            }?,
    )
}

#[inline(always)]
fn inspect_name(layout: Layout, record: &[u8]) -> Oddities {
    let name = layout.name(record);
    let field = &record[layout.comm()];
    if field.first_chunk().is_some_and(is_plain_name) {
        return Oddities::NONE;
    }
    let text = name.as_bytes();
    let readable = str::from_utf8(text).is_ok_and(|text| !text.contains(char::is_control));
    let found =
        Oddities::EMPTY_NAME.when(text.is_empty()) | Oddities::UNREADABLE_NAME.when(!readable);
    if layout.is_bsd() {
        // FreeBSD fills the field, and leaves the ends of earlier names in it.
        return found;
    }
    found
        | Oddities::NAME_TAIL.when(name.0 != field)
        | Oddities::ENDLESS_NAME.when(text.len() == Name::WIDTH)
}

fn inspect_bsd(layout: Layout, record: &[u8]) -> Option<Oddities> {
    let (len, flag) = (layout.second_len()?, layout.slot(Field::Flag)?);
    let bad_len = len.end() <= record.len() && len.get(record) != layout.len() as u64;
    let bad_flag = flag.end() <= record.len() && flag.load(record) & !0x1f != BSD_MARK;
    (!bad_len && !bad_flag).then_some(Oddities::NONE)
}

#[inline(always)]
fn inspect_linux(layout: Layout, record: &[u8]) -> Option<Oddities> {
    if layout.get(Field::Pid, record).max(layout.get(Field::Ppid, record)) >= Some(PID_LIMIT) {
        return None;
    }
    let counters = layout
        .get(Field::Io, record)
        .max(layout.get(Field::Rw, record))
        .max(layout.get(Field::Swaps, record));
    let found = Oddities::NO_PID.when(layout.get(Field::Pid, record) == Some(0))
        | Oddities::EXIT_CODE.when(layout.get(Field::Exitcode, record) > Some(0xffff))
        | Oddities::NO_FAULTS.when(layout.get(Field::Minflt, record) == Some(0))
        | Oddities::COUNTERS.when(counters > Some(0));
    if layout.family == Family::LinuxV3 || record.len() < layout.rate_slot().end() {
        return Some(found);
    }
    let rate_known = layout.stated_rate(record).is_some();
    let found = found | Oddities::CLOCK_RATE.when(layout.family == Family::LinuxV2 && !rate_known);
    let Some(record) = record.first_chunk::<64>() else { return Some(found) };
    let found = found | Oddities::NAME_TAIL.when(record[52] != 0);
    let ids_agree =
        layout.copies_agree(Field::Uid, record) && layout.copies_agree(Field::Gid, record);
    let etimes_agree = layout.copies_agree(Field::Etime, record);
    let wide = Layout { family: Family::LinuxV2, ..layout };
    let highest_id = wide.get(Field::Uid, record).max(wide.get(Field::Gid, record));
    let found = found | Oddities::OPEN_END.when(highest_id > Some(0xffff));
    if layout.family == Family::LinuxV2 {
        return Some(found | Oddities::COPIES.when(!ids_agree || !etimes_agree));
    }
    if *record == [0; 64] {
        return None;
    }
    // Converters leave all of v2's additions in v0's padding, and vendor kernels put IDs there.
    let padding_explained = match rate_known {
        true => ids_agree && etimes_agree,
        false => {
            (ids_agree || record[56..] == [0; 8])
                && record[53..56] == [0; 3]
                && record[30..32] == [0; 2]
        }
    };
    let open_end = Oddities::OPEN_END.when(!rate_known && record[56..] != [0; 8]);
    Some(found | open_end | Oddities::PADDING.when(!padding_explained))
}
