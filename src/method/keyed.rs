//! Keyed randomization. scrub-pa-policy(5) specifies it, and its results must never change.

use super::range::Range;
use crate::key::Subkey;
use crate::record::Name;

pub fn number(subkey: &Subkey, value: u64, range: Range) -> u64 {
    range.nth(subkey.number(&value.to_be_bytes()) % range.size())
}

/// 15 characters that carry 75 bits of the hash.
pub fn name(subkey: &Subkey, name: Name) -> Name {
    const ALPHABET: &[u8; 32] = b"abcdefghijklmnopqrstuvwxyz234567";
    let hash = subkey.hash(name.as_bytes());
    let text: [u8; Name::LINUX_MAX] = std::array::from_fn(|i| ALPHABET[usize::from(hash[i] % 32)]);
    Name::new(&text)
}
