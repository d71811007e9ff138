//! Keyed randomization. scrub-pa-policy(5) specifies it, and its results must never change.

use super::params::{Params, Parsed};
use super::range::Range;
use super::{Action, Method};
use crate::key::Subkey;
use crate::record::{Field, Name};

pub fn read(params: &mut Params) -> Parsed<Method> {
    let caveat = if params.field == Field::Comm { "" } else { "; two values may share one" };
    Ok(Method::new(Action::Keyed, format!("pseudonyms from the key{caveat}")))
}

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
