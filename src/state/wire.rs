//! The few kinds of item that a state file is made of. Numbers are little-endian.

use bytes::{Buf, BufMut, Bytes};

use crate::record::{Field, Layout};

/// The bytes end too soon, or hold what scrub-pa never writes.
pub struct Damaged;

pub trait Put: BufMut {
    /// A 64-bit length, then the bytes.
    fn put_counted(&mut self, bytes: &[u8]) {
        self.put_u64_le(bytes.len() as u64);
        self.put_slice(bytes);
    }

    /// A count, then each of `items`.
    fn put_list<T>(&mut self, items: impl ExactSizeIterator<Item = T>, put: impl Fn(&mut Self, T)) {
        self.put_u64_le(items.len() as u64);
        for item in items {
            put(self, item);
        }
    }

    fn put_optional<T>(&mut self, item: Option<T>, put: impl FnOnce(&mut Self, T)) {
        self.put_u8(item.is_some().into());
        if let Some(item) = item {
            put(self, item);
        }
    }

    /// Seven bits in each byte, lowest first, with the top bit set on all but the last.
    fn put_varint(&mut self, mut number: u64) {
        while number >= 0x80 {
            self.put_u8(number as u8 | 0x80);
            number >>= 7;
        }
        self.put_u8(number as u8);
    }
}

impl Put for Vec<u8> {}

pub trait Get: Buf + Sized {
    fn array<const N: usize>(&mut self) -> Result<[u8; N], Damaged> {
        let mut array = [0; N];
        self.try_copy_to_slice(&mut array).map_err(|_| Damaged)?;
        Ok(array)
    }

    fn number(&mut self) -> Result<u64, Damaged> {
        self.array().map(u64::from_le_bytes)
    }

    fn varint(&mut self) -> Result<u64, Damaged> {
        let mut number = 0;
        for shift in (0..64).step_by(7) {
            let byte = self.try_get_u8().map_err(|_| Damaged)?;
            number |= u64::from(byte & 0x7f) << shift;
            if byte < 0x80 {
                return Ok(number);
            }
        }
        Err(Damaged)
    }

    fn exactly(&mut self, len: u64) -> Result<Bytes, Damaged> {
        if len > self.remaining() as u64 {
            Err(Damaged)
        } else {
            Ok(self.copy_to_bytes(len as usize))
        }
    }

    fn counted(&mut self) -> Result<Bytes, Damaged> {
        let len = self.number()?;
        self.exactly(len)
    }

    fn string(&mut self) -> Result<Vec<u8>, Damaged> {
        self.counted().map(Vec::from)
    }

    fn list<T>(
        &mut self,
        item: impl Fn(&mut Self) -> Result<T, Damaged>,
    ) -> Result<Vec<T>, Damaged> {
        (0..self.number()?).map(|_| item(self)).collect()
    }

    fn field(&mut self) -> Result<Field, Damaged> {
        self.array().and_then(|[index]| Field::ALL.get(usize::from(index)).copied().ok_or(Damaged))
    }

    fn layout(&mut self) -> Result<Layout, Damaged> {
        self.array().and_then(|[index]| Layout::from_index(index.into()).ok_or(Damaged))
    }

    /// A byte that is 0, or 1 and followed by what `item` reads.
    fn optional<T>(
        &mut self,
        item: impl FnOnce(&mut Self) -> Result<T, Damaged>,
    ) -> Result<Option<T>, Damaged> {
        (self.array()? != [0]).then(|| item(self)).transpose()
    }
}

impl Get for Bytes {}
