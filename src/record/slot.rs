//! Where a number lies in a record, and how it is encoded there.

use std::ops::RangeInclusive;

use super::comp;

/// The flag bit that marks the layout: FreeBSD's `ANVER`, and illumos's `AEXPND`.
pub(super) const FLAG_MARK: u64 = 0x20;

/// The bits of 2^64 as a float, which is more than any kernel counts.
pub(super) const FLOAT_LIMIT: u64 = 0x5f80_0000;

/// Whether the float with these bits, which is not negative, is a whole number.
#[inline(always)]
pub(super) fn is_whole(bits: u64) -> bool {
    // From 2^23 on every float is whole. Below it, adding 2^23 drops a fraction.
    const LARGE: f32 = 8_388_608.0;
    let float = f32::from_bits(bits as u32);
    (float >= LARGE) | (float + LARGE - LARGE == float)
}

/// How a number is stored. Signed times travel as the bits of an `i64`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Codec {
    U8,
    U16,
    U32,
    I32,
    I64,
    Comp,
    /// A `comp2_t` as a high byte and a 16-bit word.
    Comp2,
    Float,
    /// A `comp_t` that counts 64 for each block.
    Blocks,
    MarkedFlag,
    /// A flag byte of which five bits are used.
    ShortFlag,
    /// Here "no terminal" is all ones, and decodes as 0.
    BsdTty32,
    BsdTty64,
}

impl Codec {
    pub const fn width(self) -> usize {
        match self {
            Codec::U8 | Codec::MarkedFlag | Codec::ShortFlag => 1,
            Codec::U16 | Codec::Comp | Codec::Blocks => 2,
            Codec::Comp2 => 3,
            Codec::U32 | Codec::I32 | Codec::Float | Codec::BsdTty32 => 4,
            Codec::I64 | Codec::BsdTty64 => 8,
        }
    }

    /// The start times that this encoding holds.
    pub fn times(self) -> RangeInclusive<i64> {
        match self {
            Codec::I32 => i32::MIN.into()..=i32::MAX.into(),
            // Nearly 2,000 years either way, so that every time has a calendar date.
            Codec::I64 => -60_000_000_000..=60_000_000_000,
            _ => 0..=u32::MAX.into(),
        }
    }

    fn all_ones(self) -> u64 {
        u64::MAX >> (64 - 8 * self.width())
    }

    #[inline(always)]
    fn decode(self, bits: u64) -> u64 {
        match self {
            Codec::U8 | Codec::U16 | Codec::U32 | Codec::I64 | Codec::ShortFlag => bits,
            Codec::Blocks => comp::decode(bits as u16).div_ceil(64),
            Codec::I32 => i64::from(bits as i32) as u64,
            Codec::Comp => comp::decode(bits as u16),
            Codec::Comp2 => comp::decode2(bits as u32),
            Codec::Float => {
                // Kernels write whole numbers. Rounding up keeps any other from becoming 0.
                let float = f32::from_bits(bits as u32);
                let whole = float as u64;
                whole.saturating_add(u64::from((whole as f32) < float))
            }
            Codec::MarkedFlag => bits & !FLAG_MARK,
            Codec::BsdTty32 | Codec::BsdTty64 if bits == self.all_ones() => 0,
            Codec::BsdTty32 | Codec::BsdTty64 => bits,
        }
    }

    /// The bits for `value`, or for the nearest value that can be stored.
    #[inline(always)]
    fn encode(self, value: u64) -> u64 {
        match self {
            Codec::U8 | Codec::U16 | Codec::U32 => value.min(self.all_ones()),
            Codec::I32 | Codec::I64 => {
                let times = self.times();
                (value as i64).clamp(*times.start(), *times.end()) as u64 & self.all_ones()
            }
            Codec::Comp => comp::encode(value).into(),
            Codec::Comp2 => comp::encode2(value).into(),
            Codec::Float => (value as f32).to_bits().into(),
            Codec::Blocks => comp::encode(value.saturating_mul(64)).into(),
            Codec::ShortFlag => value & 0x1f,
            Codec::MarkedFlag => value | FLAG_MARK,
            Codec::BsdTty32 | Codec::BsdTty64 if value == 0 => self.all_ones(),
            Codec::BsdTty32 | Codec::BsdTty64 => value.min(self.all_ones()),
        }
    }

    /// Whether `value` can be stored exactly.
    pub fn holds(self, value: u64) -> bool {
        self.decode(self.encode(value)) == value
    }
}

/// One number's place in one layout.
///
/// A *raw* value is the slot's bytes read as a little-endian integer, whatever they mean.
/// Caches work on raw values, so they need not know of encodings or byte orders.
#[derive(Clone, Copy, Debug)]
pub struct Slot {
    pub offset: usize,
    pub codec: Codec,
    pub big_endian: bool,
}

impl Slot {
    pub fn end(self) -> usize {
        self.offset + self.codec.width()
    }

    #[inline(always)]
    pub fn load(self, record: &[u8]) -> u64 {
        match record[self.offset..self.end()] {
            [a] => a.into(),
            [a, b] => u16::from_le_bytes([a, b]).into(),
            [a, b, c, d] => u32::from_le_bytes([a, b, c, d]).into(),
            ref bytes => bytes.iter().rev().fold(0, |raw, &byte| raw << 8 | u64::from(byte)),
        }
    }

    #[inline(always)]
    pub fn store(self, record: &mut [u8], raw: u64) {
        let bytes = raw.to_le_bytes();
        match &mut record[self.offset..self.end()] {
            // Fixed widths compile to single stores.
            place @ [_, _] => place.copy_from_slice(&bytes[..2]),
            place @ [_, _, _, _] => place.copy_from_slice(&bytes[..4]),
            place => {
                for (to, from) in place.iter_mut().zip(bytes) {
                    *to = from;
                }
            }
        }
    }

    /// Turns a raw value into the number's bits, and back.
    #[inline(always)]
    pub(super) fn reorder(self, raw: u64) -> u64 {
        match (self.codec, self.big_endian) {
            (codec, true) => raw.swap_bytes() >> (64 - 8 * codec.width()),
            (_, false) => raw,
        }
    }

    #[inline(always)]
    pub fn decode(self, raw: u64) -> u64 {
        self.codec.decode(match (self.codec, self.big_endian) {
            (Codec::Comp2, false) => (raw & 0xff) << 16 | raw >> 8,
            _ => self.reorder(raw),
        })
    }

    #[inline(always)]
    pub fn encode(self, value: u64) -> u64 {
        let bits = self.codec.encode(value);
        match (self.codec, self.big_endian) {
            (Codec::Comp2, false) => (bits & 0xffff) << 8 | bits >> 16,
            _ => self.reorder(bits),
        }
    }

    #[inline(always)]
    pub fn get(self, record: &[u8]) -> u64 {
        self.decode(self.load(record))
    }

    #[inline(always)]
    pub fn set(self, record: &mut [u8], value: u64) {
        self.store(record, self.encode(value));
    }
}
