//! One description for each record layout.

use std::fmt;
use std::ops::{Range, RangeInclusive};

use super::{Codec, Field, Name, Slot, comp};

pub const MIN_LEN: usize = 64;
pub const MAX_LEN: usize = 80;

/// The clock rates that Linux ports have used lie in this range.
const CLOCK_RATES: RangeInclusive<u64> = 10..=2048;

/// A layout without its byte order. State files depend on the order.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Family {
    LinuxV0,
    LinuxV2,
    LinuxV3,
    Bsd2Narrow,
    Bsd2Wide,
    Bsd3Narrow,
    Bsd3Wide,
}

struct Description {
    family: Family,
    name: &'static str,
    len: usize,
    comm: usize,
    /// FreeBSD repeats the length near the record's end.
    second_len: Option<usize>,
    slots: [Option<(usize, Codec)>; Field::COUNT],
}

impl Description {
    const fn new(family: Family, name: &'static str, len: usize, comm: usize) -> Self {
        Description { family, name, len, comm, second_len: None, slots: [None; Field::COUNT] }
    }

    /// Places fields of one encoding side by side, from `offset` on.
    const fn with(mut self, offset: usize, codec: Codec, fields: &[Field]) -> Self {
        let mut i = 0;
        while i < fields.len() {
            self.slots[fields[i] as usize] = Some((offset + i * codec.width(), codec));
            i += 1;
        }
        self
    }

    /// Linux's `struct acct`, as the paper gives it.
    const fn old_linux(family: Family, name: &'static str) -> Self {
        use Field::*;
        Description::new(family, name, 64, 36)
            .with(0, Codec::U8, &[Flag])
            .with(2, Codec::U16, &[Uid, Gid, Tty])
            .with(8, Codec::U32, &[Btime])
            .with(12, Codec::Comp, &[Utime, Stime, Etime, Mem, Io, Rw, Minflt, Majflt, Swaps])
            .with(32, Codec::U32, &[Exitcode])
    }

    /// FreeBSD's layouts differ in the widths of `time_t` and `dev_t`.
    const fn bsd(family: Family, name: &'static str, len: usize, time: Codec, tty: Codec) -> Self {
        use Field::*;
        let ids = 32 + time.width();
        let second_len = ids + 16 + if tty.width() == 8 { 12 } else { 4 };
        let mut description = Description::new(family, name, len, 4);
        description.second_len = Some(second_len);
        description
            .with(20, Codec::Float, &[Utime, Stime, Etime])
            .with(32, time, &[Btime])
            .with(ids, Codec::U32, &[Uid, Gid])
            .with(ids + 8, Codec::Float, &[Mem, Io])
            .with(ids + 16, tty, &[Tty])
            .with(second_len + 4, Codec::BsdFlag, &[Flag])
    }
}

static DESCRIPTIONS: [Description; 7] = {
    use {Codec::*, Family::*, Field::*};
    [
        Description::old_linux(LinuxV0, "linux-v0"),
        Description::old_linux(LinuxV2, "linux-v2").with(53, Comp2, &[Etime]).with(
            56,
            U32,
            &[Uid, Gid],
        ),
        Description::new(LinuxV3, "linux-v3", 64, 48)
            .with(0, U8, &[Flag])
            .with(2, U16, &[Tty])
            .with(4, U32, &[Exitcode, Uid, Gid, Pid, Ppid, Btime])
            .with(28, Float, &[Etime])
            .with(32, Comp, &[Utime, Stime, Mem, Io, Rw, Minflt, Majflt, Swaps]),
        Description::bsd(Bsd2Narrow, "freebsd-v2-32", 64, I32, BsdTty32),
        Description::bsd(Bsd2Wide, "freebsd-v2-64", 72, I64, BsdTty32),
        Description::bsd(Bsd3Narrow, "freebsd-v3-32", 72, I32, BsdTty64),
        Description::bsd(Bsd3Wide, "freebsd-v3-64", 80, I64, BsdTty64),
    ]
};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Layout {
    pub family: Family,
    pub big_endian: bool,
}

impl Layout {
    pub const COUNT: usize = 14;

    pub fn index(self) -> usize {
        self.family as usize * 2 + usize::from(self.big_endian)
    }

    pub fn from_index(index: usize) -> Option<Layout> {
        let family = DESCRIPTIONS.get(index / 2)?.family;
        Some(Layout { family, big_endian: index % 2 == 1 })
    }

    /// The layouts whose header `bytes` begins with. A FreeBSD header is a Linux header too.
    #[inline(always)]
    pub fn by_header(bytes: &[u8]) -> impl Iterator<Item = Layout> + use<> {
        Layout::bsd_by_header(bytes).into_iter().chain(Layout::linux_by_header(bytes))
    }

    #[inline(always)]
    fn linux_by_header(bytes: &[u8]) -> Option<Layout> {
        let &[0..0x40, version, ..] = bytes else { return None };
        let family = match version & 0x7f {
            0 => Family::LinuxV0,
            2 => Family::LinuxV2,
            3 => Family::LinuxV3,
            _ => return None,
        };
        Some(Layout { family, big_endian: version & 0x80 != 0 })
    }

    #[inline(always)]
    pub fn bsd_by_header(bytes: &[u8]) -> Option<Layout> {
        let (version, len, big_endian) = match *bytes {
            [0, version, len, 0, ..] => (version, len, false),
            [0, version, 0, len, ..] => (version, len, true),
            _ => return None,
        };
        let family = match (version, len) {
            (2, 64) => Family::Bsd2Narrow,
            (2, 72) => Family::Bsd2Wide,
            (3, 72) => Family::Bsd3Narrow,
            (3, 80) => Family::Bsd3Wide,
            _ => return None,
        };
        Some(Layout { family, big_endian })
    }

    #[inline(always)]
    fn description(self) -> &'static Description {
        &DESCRIPTIONS[self.family as usize]
    }

    #[inline(always)]
    pub fn len(self) -> usize {
        self.description().len
    }

    pub fn is_bsd(self) -> bool {
        self.description().second_len.is_some()
    }

    /// Where the command name lies. The 17th byte of v0's and v2's counts as padding.
    #[inline(always)]
    pub fn comm(self) -> Range<usize> {
        self.description().comm..self.description().comm + Name::WIDTH
    }

    #[inline(always)]
    pub fn name(self, record: &[u8]) -> Name {
        record[self.comm()].first_chunk().map_or(Name::default(), |field| Name::from_field(*field))
    }

    /// Where a number field lies, if this layout has it.
    #[inline(always)]
    pub fn slot(self, field: Field) -> Option<Slot> {
        let (offset, codec) = self.description().slots[field as usize]?;
        Some(self.at(offset, codec))
    }

    #[inline(always)]
    fn at(self, offset: usize, codec: Codec) -> Slot {
        Slot { offset, codec, big_endian: self.big_endian }
    }

    /// A number field's value, if the layout has it and `record` reaches that far.
    #[inline(always)]
    pub fn get(self, field: Field, record: &[u8]) -> Option<u64> {
        let slot = self.slot(field).filter(|slot| slot.end() <= record.len())?;
        Some(slot.get(record))
    }

    pub(super) fn second_len(self) -> Option<Slot> {
        Some(self.at(self.description().second_len?, Codec::U16))
    }

    /// For v2: the clock rate, if it is one that a kernel could have.
    #[inline(always)]
    pub(super) fn stated_rate(self, record: &[u8]) -> Option<u64> {
        Some(self.rate_slot().get(record)).filter(|rate| CLOCK_RATES.contains(rate))
    }

    pub(super) fn rate_slot(self) -> Slot {
        self.at(30, Codec::U16)
    }

    /// The unit of utime, stime and etime.
    #[inline(always)]
    pub fn ticks_per_second(self, record: &[u8]) -> u64 {
        match self.family {
            Family::LinuxV2 => self.stated_rate(record).unwrap_or(100),
            _ if self.is_bsd() => 1_000_000,
            _ => 100,
        }
    }

    /// v2 stores uid, gid and etime twice: where v0 has them, and in v0's padding.
    /// Returns the narrow and the wide copy.
    #[inline(always)]
    pub(super) fn copies(self, field: Field) -> Option<(Slot, Slot)> {
        let slot = |family| Layout { family, ..self }.slot(field);
        slot(Family::LinuxV0).zip(slot(Family::LinuxV2))
    }

    /// Whether the two copies of `field` say the same, as far as the narrow one can.
    #[inline(always)]
    pub(super) fn copies_agree(self, field: Field, record: &[u8]) -> bool {
        let Some((narrow, wide)) = self.copies(field) else { return false };
        let (narrow, wide) = (narrow.get(record), wide.get(record));
        if field != Field::Etime {
            return narrow == wide & 0xffff;
        }
        // The kernel rounds each copy from the true time, so they can be a code apart.
        let slack = u16::from(wide > 0xf_ffff);
        narrow == wide || comp::encode(narrow).abs_diff(comp::encode(wide)) <= slack
    }

    /// Rewrites the second copies in a v2 record from its fields. Where etime was left as it
    /// is, so is a copy that agrees with it.
    pub fn rewrite_copies(self, record: &mut [u8; MIN_LEN], etime_changed: bool) {
        // Naming the family lets the compiler work out the offsets.
        let layout = Layout { family: Family::LinuxV2, ..self };
        layout.rewrite_copy(Field::Uid, 0xffff, record);
        layout.rewrite_copy(Field::Gid, 0xffff, record);
        if etime_changed || !layout.copies_agree(Field::Etime, record) {
            layout.rewrite_copy(Field::Etime, u64::MAX, record);
        }
        if self.stated_rate(record).is_none() {
            self.rate_slot().set(record, 0);
        }
    }

    #[inline(always)]
    fn rewrite_copy(self, field: Field, mask: u64, record: &mut [u8]) {
        if let Some((narrow, wide)) = self.copies(field) {
            let value = wide.get(record);
            narrow.set(record, value & mask);
        }
    }

    /// 0xff for each byte that holds a field or describes the layout, 0 for padding.
    pub fn mask(self) -> [u8; MAX_LEN] {
        let mut mask = [0; MAX_LEN];
        mask[..if self.is_bsd() { 4 } else { 2 }].fill(0xff);
        mask[self.comm()].fill(0xff);
        let mut slots: Vec<Slot> = Field::ALL.iter().filter_map(|&f| self.slot(f)).collect();
        slots.extend(self.second_len());
        if self.family == Family::LinuxV2 {
            slots.push(self.rate_slot());
            slots.extend(Field::ALL.iter().filter_map(|&f| Some(self.copies(f)?.0)));
        }
        for slot in slots {
            mask[slot.offset..slot.end()].fill(0xff);
        }
        mask
    }
}

impl fmt::Display for Layout {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let order = if self.big_endian { "be" } else { "le" };
        write!(f, "{}-{order}", self.description().name)
    }
}
