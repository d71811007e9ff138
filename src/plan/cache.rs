//! Caches from a field's raw bytes to its scrubbed raw bytes, and the loops that apply them.
//!
//! Each loop rewrites one field in a run of records, and calls `miss` for what it has not seen.

use crate::record::{Layout, MIN_LEN, Name, Slot};

/// How many records pass through every field's loop before the next ones do. They stay in
/// the processor's first-level cache meanwhile.
pub const BATCH: usize = 128;

const WIDE_BITS: u32 = 14;
const NAME_BITS: u32 = 13;

/// Replaces the `N` bytes at `offset` in each record.
#[inline(always)]
pub fn rewrite<const N: usize>(
    records: &mut [u8],
    len: usize,
    offset: usize,
    mut new: impl FnMut([u8; N]) -> [u8; N],
) {
    let mut apply = |record: &mut [u8]| {
        if let Some(field) = record.get_mut(offset..).and_then(<[u8]>::first_chunk_mut) {
            *field = new(*field);
        }
    };
    // With the length known, the compiler drops the bounds checks and can unroll the loop.
    if len == MIN_LEN && offset <= MIN_LEN - N {
        let (fours, rest) = records.as_chunks_mut::<MIN_LEN>().0.as_chunks_mut::<4>();
        fours.iter_mut().for_each(|four| four.iter_mut().for_each(|record| apply(record)));
        rest.iter_mut().for_each(|record| apply(record));
    } else {
        records.chunks_exact_mut(len).for_each(apply);
    }
}

/// A zeroed table. The operating system supplies its pages as they are touched.
fn zeroed<T: bytemuck::Zeroable, const N: usize>() -> Box<[T; N]> {
    bytemuck::zeroed_box()
}

pub struct NumberCache {
    slot: Slot,
    entries: Entries,
}

enum Entries {
    /// For one or two bytes: a result for every input, with bit 16 set once it is known.
    Narrow(Box<[u32; 1 << 16]>),
    /// For three or four: the last input with each hash, and its result.
    Wide(Box<[[u32; 2]; 1 << WIDE_BITS]>),
    None,
}

impl NumberCache {
    pub fn new(slot: Slot) -> NumberCache {
        let entries = match slot.codec.width() {
            1 | 2 => Entries::Narrow(zeroed()),
            3 | 4 => {
                let mut entries: Box<[[u32; 2]; 1 << WIDE_BITS]> = zeroed();
                // An entry is empty if its input does not hash to it. 0 hashes to the first.
                entries[0][0] = 1;
                Entries::Wide(entries)
            }
            _ => Entries::None,
        };
        NumberCache { slot, entries }
    }

    /// `miss` maps a decoded value to a decoded value.
    pub fn apply(&mut self, records: &mut [u8], len: usize, miss: &mut dyn FnMut(u64) -> u64) {
        let slot = self.slot;
        let mut miss = |raw: u64| slot.encode(miss(slot.decode(raw)));
        match (&mut self.entries, slot.codec.width()) {
            (Entries::Narrow(entries), 1) => rewrite(records, len, slot.offset, |[raw]| {
                [narrow(entries, raw.into(), &mut miss) as u8]
            }),
            (Entries::Narrow(entries), _) => rewrite(records, len, slot.offset, |raw| {
                narrow(entries, u16::from_le_bytes(raw), &mut miss).to_le_bytes()
            }),
            (Entries::Wide(entries), 3) => rewrite(records, len, slot.offset, |[a, b, c]| {
                let [a, b, c, _] =
                    wide(entries, u32::from_le_bytes([a, b, c, 0]), &mut miss).to_le_bytes();
                [a, b, c]
            }),
            (Entries::Wide(entries), _) => rewrite(records, len, slot.offset, |raw| {
                wide(entries, u32::from_le_bytes(raw), &mut miss).to_le_bytes()
            }),
            (Entries::None, _) => {
                rewrite(records, len, slot.offset, |raw| {
                    miss(u64::from_le_bytes(raw)).to_le_bytes()
                });
            }
        }
    }
}

/// Keeps the rare path out of the loops.
#[cold]
#[inline(never)]
fn rarely<T>(work: impl FnOnce() -> T) -> T {
    work()
}

#[inline(always)]
fn narrow(entries: &mut [u32; 1 << 16], raw: u16, miss: &mut impl FnMut(u64) -> u64) -> u16 {
    let entry = &mut entries[usize::from(raw)];
    if *entry == 0 {
        *entry = rarely(move || miss(raw.into())) as u32 | 1 << 16;
    }
    *entry as u16
}

#[inline(always)]
fn wide(
    entries: &mut [[u32; 2]; 1 << WIDE_BITS],
    raw: u32,
    miss: &mut impl FnMut(u64) -> u64,
) -> u32 {
    let entry = &mut entries[(raw.wrapping_mul(0x9e37_79b1) >> (32 - WIDE_BITS)) as usize];
    if entry[0] != raw {
        *entry = [raw, rarely(move || miss(raw.into())) as u32];
    }
    entry[1]
}

/// The last name field with each hash, and its result.
pub struct NameCache(Box<[[[u8; Name::WIDTH]; 2]; 1 << NAME_BITS]>);

impl NameCache {
    pub fn new() -> NameCache {
        let mut cache = NameCache(zeroed());
        // As above: the empty name hashes to the first entry, and this one does not.
        cache.0[0][0][0] = 1;
        cache
    }

    pub fn apply(
        &mut self,
        records: &mut [u8],
        layout: Layout,
        miss: &mut dyn FnMut(Name) -> Name,
    ) {
        let entries = &mut *self.0;
        rewrite(records, layout.len(), layout.comm().start, |field| {
            let bits = u128::from_le_bytes(field);
            let hash = (bits as u64 ^ ((bits >> 64) as u64).rotate_left(29))
                .wrapping_mul(0x9e37_79b9_7f4a_7c15);
            let entry = &mut entries[(hash >> (64 - NAME_BITS)) as usize];
            if u128::from_le_bytes(entry[0]) != bits {
                let miss = &mut *miss;
                *entry =
                    [field, rarely(move || miss(Name::from_field(bits.to_le_bytes())).field())];
            }
            entry[1]
        });
    }
}
