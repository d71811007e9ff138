//! Caches from a field's raw bytes to its scrubbed raw bytes, and the loops that apply them.
//!
//! Each loop rewrites one field in a run of records, and calls `miss` for what it has not seen. A log
//! has few distinct values, so a slow method such as `keyed` then costs one lookup for each record.

use super::column::rewrite;
use crate::error::{Error, Result};
use crate::processor::rarely;
use crate::record::{Layout, Name, Slot};

/// How many records pass through every field's loop before the next ones do. They stay in
/// the processor's first-level cache meanwhile.
pub const BATCH: usize = 128;

const WIDE_BITS: u32 = 14;
const NAME_BITS: u32 = 13;

/// A zeroed table. The operating system supplies its pages as they are touched.
fn zeroed<T: bytemuck::Zeroable, const N: usize>() -> Result<Box<[T; N]>> {
    bytemuck::try_zeroed_box().map_err(|()| Error::out_of_memory())
}

pub struct NumberCache {
    slot: Slot,
    entries: Results,
}

enum Results {
    /// For one or two bytes: a result for every input, with bit 16 set once it is known.
    Narrow(Box<[u32; 1 << 16]>),
    /// For three or four: the last input with each hash, and its result.
    Wide(Box<[[u32; 2]; 1 << WIDE_BITS]>),
    None,
}

impl NumberCache {
    pub fn new(slot: Slot) -> Result<NumberCache> {
        let entries = match slot.codec.width() {
            1 | 2 => Results::Narrow(zeroed()?),
            3 | 4 => {
                let mut entries: Box<[[u32; 2]; 1 << WIDE_BITS]> = zeroed()?;
                // An entry is empty if its input does not hash to it. 0 hashes to the first.
                entries[0][0] = 1;
                Results::Wide(entries)
            }
            _ => Results::None,
        };
        Ok(NumberCache { slot, entries })
    }

    /// `miss` maps a decoded value to a decoded value.
    pub fn apply(&mut self, records: &mut [u8], len: usize, miss: &mut dyn FnMut(u64) -> u64) {
        let slot = self.slot;
        let mut miss = |raw: u64| slot.encode(miss(slot.decode(raw)));
        match (&mut self.entries, slot.codec.width()) {
            (Results::Narrow(entries), 1) => rewrite(records, len, slot.offset, |[raw]| {
                [narrow(&mut entries[..], raw.into(), |raw| miss(raw.into()) as u16) as u8]
            }),
            (Results::Narrow(entries), _) => rewrite(records, len, slot.offset, |raw| {
                let raw = u16::from_le_bytes(raw);
                narrow(&mut entries[..], raw, |raw| miss(raw.into()) as u16).to_le_bytes()
            }),
            (Results::Wide(entries), 3) => rewrite(records, len, slot.offset, |[a, b, c]| {
                let [a, b, c, _] =
                    wide(entries, u32::from_le_bytes([a, b, c, 0]), &mut miss).to_le_bytes();
                [a, b, c]
            }),
            (Results::Wide(entries), _) => rewrite(records, len, slot.offset, |raw| {
                wide(entries, u32::from_le_bytes(raw), &mut miss).to_le_bytes()
            }),
            (Results::None, _) => {
                rewrite(records, len, slot.offset, |raw| {
                    miss(u64::from_le_bytes(raw)).to_le_bytes()
                });
            }
        }
    }
}

/// `entries` has one for each raw value.
#[inline(always)]
fn narrow(entries: &mut [u32], raw: u16, mut miss: impl FnMut(u16) -> u16) -> u16 {
    let entry = &mut entries[usize::from(raw)];
    if *entry == 0 {
        *entry = u32::from(rarely(move || miss(raw))) | 1 << 16;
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

/// The bytes of a record's name field.
type NameField = [u8; Name::FIELD];

/// The last name field with each hash, and its result. Layouts cut names to different lengths, so
/// each needs its own.
pub struct NameCache<T = NameField>(Box<[(NameField, T); 1 << NAME_BITS]>);

impl<T: Copy> NameCache<T> {
    /// An empty cache. `filler` is never given out.
    pub fn filled_with(filler: T) -> Result<NameCache<T>> {
        let mut entries = Vec::new();
        entries.try_reserve_exact(1 << NAME_BITS).map_err(|_| Error::out_of_memory())?;
        entries.resize(1 << NAME_BITS, ([0; Name::FIELD], filler));
        // An entry is empty if its name does not hash to it. The empty name hashes to the first.
        entries[0].0[0] = 1;
        entries.into_boxed_slice().try_into().map(NameCache).map_err(|_| Error::out_of_memory())
    }

    #[inline(always)]
    pub fn get(&mut self, field: NameField, miss: impl FnOnce(Name) -> T) -> T {
        let bits = u128::from_le_bytes(field);
        let hash = (bits as u64 ^ ((bits >> 64) as u64).rotate_left(29))
            .wrapping_mul(0x9e37_79b9_7f4a_7c15);
        let (known, result) = &mut self.0[(hash >> (64 - NAME_BITS)) as usize];
        if u128::from_le_bytes(*known) != bits {
            *known = field;
            *result = rarely(move || miss(Name::from_field(bits.to_le_bytes())));
        }
        *result
    }
}

impl NameCache {
    pub fn new() -> Result<NameCache> {
        NameCache::filled_with([0; Name::FIELD])
    }

    /// Names in fields of an unusual width are not cached.
    pub fn apply(
        &mut self,
        records: &mut [u8],
        layout: Layout,
        miss: &mut dyn FnMut(Name) -> Name,
    ) {
        if layout.comm().len() == Name::FIELD {
            return rewrite(records, layout.len(), layout.comm().start, |field| {
                self.get(field, |name| miss(name).field())
            });
        }
        for record in records.chunks_exact_mut(layout.len()) {
            layout.set_name(record, miss(layout.name(record)));
        }
    }
}
