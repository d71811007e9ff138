//! The record layouts. Each family has a file, which also says what its kernel can write.

mod bsd;
mod family;
mod freebsd;
mod freebsd_v1;
mod illumos;
mod linux;
mod linux_v0;
mod linux_v2;
mod linux_v3;
mod macos;
mod netbsd;
mod openbsd;

use std::fmt;
use std::ops::Range;
use std::sync::LazyLock;

use super::{Codec, Field, Flaws, Name, Slot, Ticks, is_close};
use family::Family;

/// The length of most records, for which the hot loops are tuned.
pub const COMMON_LEN: usize = 64;
pub const MAX_LEN: usize = 80;
pub const SHORTEST_LEN: usize = 40;

/// `record` with zeros after it, so that one array holds a record of any layout.
#[inline(always)]
pub fn padded(record: &[u8]) -> [u8; MAX_LEN] {
    let mut bytes = [0; MAX_LEN];
    bytes[..record.len()].copy_from_slice(record);
    bytes
}

/// State files depend on the order, so a new family goes at the end.
const FAMILIES: &[Family] = &[
    linux_v0::MARKED,
    linux_v2::V2,
    linux_v3::V3,
    freebsd::V2_32,
    freebsd::V2_64,
    freebsd::V3_32,
    freebsd::V3_64,
    linux_v0::UNMARKED,
    linux_v2::V1,
    netbsd::WIDE,
    netbsd::NARROW,
    freebsd_v1::WIDE,
    freebsd_v1::NARROW,
    openbsd::CURRENT,
    openbsd::OLD,
    macos::MACOS,
    illumos::ILLUMOS,
];

// The loops that scrub rely on every field lying within its record.
const _: () = {
    let mut index = 0;
    while index < FAMILIES.len() * Field::COUNT {
        let Family { slots, comm, len, .. } = &FAMILIES[index / Field::COUNT];
        if let Some((offset, codec)) = slots[index % Field::COUNT] {
            assert!(offset + codec.width() <= *len);
        }
        assert!(comm.0 + comm.1 <= *len && *len <= MAX_LEN);
        index += 1;
    }
};

/// A family in one byte order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Layout(u8);

const V0_LE: Layout = Layout::constant("linux-v0", false);
const V2_LE: Layout = Layout::constant("linux-v2", false);
const V3_BE: Layout = Layout::constant("linux-v3", true);

impl Layout {
    /// One more than the largest index.
    pub const COUNT: usize = 2 * FAMILIES.len();

    /// The first family of this name. In a constant, a name that is not there does not compile.
    const fn constant(name: &str, is_big_endian: bool) -> Layout {
        let mut family = 0;
        while !FAMILIES[family].name.as_bytes().eq_ignore_ascii_case(name.as_bytes()) {
            family += 1;
        }
        Layout(2 * family as u8 + is_big_endian as u8)
    }

    pub fn index(self) -> usize {
        self.0.into()
    }

    pub fn from_index(index: usize) -> Option<Layout> {
        FAMILIES.get(index / 2)?.orders[index % 2].then_some(Layout(index as u8))
    }

    pub fn all() -> impl Iterator<Item = Layout> {
        (0..Layout::COUNT).filter_map(Layout::from_index)
    }

    /// The layouts that `name` stands for, with or without `-le` or `-be`.
    pub fn named(name: &str) -> Vec<Layout> {
        let name = name.trim().to_lowercase();
        Layout::all()
            .filter(|layout| layout.family_name() == name || layout.to_string() == name)
            .collect()
    }

    #[inline(always)]
    fn family(self) -> &'static Family {
        &FAMILIES[self.index() / 2]
    }

    pub fn family_name(self) -> &'static str {
        self.family().name
    }

    #[inline(always)]
    pub fn is_big_endian(self) -> bool {
        self.0 % 2 == 1
    }

    #[inline(always)]
    pub fn len(self) -> usize {
        self.family().len
    }

    #[inline(always)]
    pub fn has_version(self) -> bool {
        self.family().has_version
    }

    pub fn has_header(self) -> bool {
        self.has_version() || self.family().has_header
    }

    pub fn is_on_request(self) -> bool {
        self.family().on_request
    }

    /// The same layout in the other byte order, where nothing in a record marks the order.
    pub fn mirror(self) -> Option<Layout> {
        Layout::from_index(self.index() ^ 1).filter(|_| !self.has_header())
    }

    /// Whether the two have their fields in the same places, so that taking one for the other gives
    /// wrong values at worst, and never leaves one unscrubbed.
    pub fn is_like(self, other: Layout) -> bool {
        let is_twin = |a: Layout, b: Layout| a.family().twin == Some(b.family_name());
        self.family_name() == other.family_name() || is_twin(self, other) || is_twin(other, self)
    }

    /// Whether a record with a version byte can start with these two bytes.
    pub fn may_have_version(pair: [u8; 2]) -> bool {
        matches!(pair, [0..0x40, 2 | 3 | 0x81..=0x83])
    }

    /// Where the command name lies.
    #[inline(always)]
    pub fn comm(self) -> Range<usize> {
        let (offset, width) = self.family().comm;
        offset..offset + width
    }

    /// The most bytes of a command's name that a record holds. The kernel cuts off the rest.
    pub fn longest_name(self) -> usize {
        self.family().longest_name
    }

    #[inline(always)]
    pub fn name(self, record: &[u8]) -> Name {
        let field = &record[self.comm()];
        field.try_into().map_or_else(|_| Name::new(field), Name::from_field)
    }

    /// Whether a possible record can have anything but NULs after its name.
    pub fn has_leftovers(self) -> bool {
        self.family().has_leftovers
    }

    /// Whether a possible record can have a float that is not a whole number.
    pub fn may_have_fractions(self) -> bool {
        self.family().may_have_fractions
    }

    /// Stores as much of `name` as fits.
    pub fn set_name(self, record: &mut [u8], name: Name) {
        record[self.comm()].copy_from_slice(&name.padded()[..self.comm().len()]);
    }

    /// Where a number field lies, if this layout has it.
    #[inline(always)]
    pub fn slot(self, field: Field) -> Option<Slot> {
        let (offset, codec) = self.family().slots[field as usize]?;
        Some(self.at(offset, codec))
    }

    #[inline(always)]
    fn at(self, offset: usize, codec: Codec) -> Slot {
        Slot { offset, codec, big_endian: self.is_big_endian() }
    }

    /// A number field's value, if the layout has it and `record` reaches that far.
    #[inline(always)]
    pub fn get(self, field: Field, record: &[u8]) -> Option<u64> {
        let slot = self.slot(field).filter(|slot| slot.end() <= record.len())?;
        Some(slot.get(record))
    }

    /// A number field's bits, or 0 if the layout lacks it.
    #[inline(always)]
    fn bits(self, field: Field, record: &[u8]) -> u64 {
        self.slot(field).map_or(0, |slot| slot.reorder(slot.load(record)))
    }

    /// The start time, as the bits of an `i64`.
    #[inline(always)]
    pub fn time(self, record: &[u8]) -> u64 {
        self.get(Field::Btime, record).unwrap_or(0)
    }

    /// The second in which the process ended.
    pub fn end_time(self, record: &[u8], ticks: Ticks) -> i64 {
        let elapsed = self.get(Field::Etime, record).unwrap_or(0);
        (self.time(record) as i64)
            .saturating_add_unsigned(elapsed / self.ticks_per_second(record, ticks))
    }

    /// The unit of utime, stime and etime.
    #[inline(always)]
    pub fn ticks_per_second(self, record: &[u8], ticks: Ticks) -> u64 {
        self.family().ticks_per_second.map_or(ticks.per_second(), |of| of(self, record))
    }

    /// Whether that unit depends on the machine, and the records do not state it.
    pub fn takes_ticks(self) -> bool {
        self.family().ticks_per_second.is_none()
    }

    /// The average memory in kibibytes, if the layout has the field.
    #[inline(always)]
    pub fn kibibytes(self, record: &[u8]) -> Option<u64> {
        let mem = self.get(Field::Mem, record)?;
        Some(self.family().kibibytes.map_or(mem, |of| of(self, record)))
    }

    /// Whether that is worked out from other fields too.
    pub fn computes_memory(self) -> bool {
        self.family().kibibytes.is_some()
    }

    /// The letters that the system's `lastcomm` prints for the flag's bits, lowest first.
    pub fn flag_letters(self) -> &'static [u8] {
        self.family().flag_letters
    }

    /// Whether `bytes`, which may be fewer than a record, have the header, if there is one.
    #[inline(always)]
    pub fn begins(self, bytes: &[u8]) -> bool {
        (self.family().header)(self, bytes)
    }

    /// The flaws of the record that `bytes` begin with, or `None` if it is impossible or not whole.
    #[inline(always)]
    pub fn judge(self, bytes: &[u8]) -> Option<Flaws> {
        let record = bytes.get(..self.len()).filter(|record| self.begins(record))?;
        Some((self.family().judge)(self, record)? | Flaws::of_time(self.time(record)))
    }

    /// How many records in a row need no closer look. Nearly all of a log passes through here.
    /// With a version byte, an odd name before a flawless record needs none either.
    pub fn count_plain(self, bytes: &[u8], usual: Flaws, time: u64) -> usize {
        let from = |count: usize| &bytes[count * self.len()..];
        let has_odd_name =
            |count| self.judge(from(count)).is_some_and(|flaws| flaws - usual == Flaws::NAME);
        let mut count = self.count_flawless(bytes, usual, time);
        while self.has_version() && has_odd_name(count) {
            let more @ 1.. = self.count_flawless(from(count + 1), usual, time) else { break };
            count += 1 + more;
        }
        count
    }

    /// How many records in a row have no flaws but `usual` ones and, unless the layout has a
    /// version byte, follow `time` closely.
    fn count_flawless(self, bytes: &[u8], usual: Flaws, time: u64) -> usize {
        let Some(quick_count) = self.family().quick_count.filter(|_| !self.is_big_endian()) else {
            // For the commonest layouts, a loop in which the compiler knows every offset.
            return match self {
                V0_LE => V0_LE.count(bytes, usual, time),
                V2_LE => V2_LE.count(bytes, usual, time),
                V3_BE => V3_BE.count(bytes, usual, time),
                _ => self.count(bytes, usual, time),
            };
        };
        let mut count = 0;
        let len = self.len();
        loop {
            count += quick_count(&bytes[count * len..], usual);
            match self.judge(&bytes[count * len..]) {
                Some(flaws) if (flaws - usual).is_empty() => count += 1,
                _ => return count,
            }
        }
    }

    #[inline(always)]
    fn count(self, bytes: &[u8], usual: Flaws, mut time: u64) -> usize {
        let mut count = 0;
        for record in bytes.chunks_exact(self.len()) {
            let before = std::mem::replace(&mut time, self.time(record));
            match self.judge(record) {
                Some(flaws) if (flaws - usual).is_empty() => {}
                _ => break,
            }
            if !self.has_version() && !is_close(before, time) {
                break;
            }
            count += 1;
        }
        count
    }

    /// Completes records whose fields are all scrubbed, by rewriting second copies and the like.
    pub fn seal(self, records: &mut [u8], etime_changed: bool) {
        if let Some(seal) = self.family().seal {
            seal(self, records, etime_changed);
        }
    }

    /// What the user should know about these unscrubbed records, if anything.
    pub fn caveat(self, records: &[u8]) -> Option<&'static str> {
        self.family().caveat?(self, records)
    }

    /// 0xff for each byte that holds a field or describes the layout, 0 for padding.
    pub fn mask(self) -> &'static [u8; MAX_LEN] {
        static MASKS: LazyLock<[[u8; MAX_LEN]; Layout::COUNT]> =
            LazyLock::new(|| std::array::from_fn(|index| Layout(index as u8).make_mask()));
        &MASKS[self.index()]
    }

    fn make_mask(self) -> [u8; MAX_LEN] {
        let slots = Field::ALL.into_iter().filter_map(|field| self.slot(field));
        let places = slots.map(|slot| (slot.offset, slot.codec.width()));
        let mut mask = [0; MAX_LEN];
        for (offset, width) in places.chain(self.family().fixed).chain([self.family().comm]) {
            mask[offset..offset + width].fill(0xff);
        }
        mask
    }
}

impl fmt::Display for Layout {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}-{}", self.family_name(), if self.is_big_endian() { "be" } else { "le" })
    }
}
