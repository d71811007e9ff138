//! Keyed randomization. scrub-pa-policy(5) specifies it, and its results must never change.

use super::accounts::noun;
use super::params::{Params, Parsed, choice};
use super::range::{Bounds, Range, explained};
use super::{Action, Method};
use crate::key::Subkey;
use crate::record::{Codec, Field, Name};

pub fn read(params: &mut Params) -> Parsed<Method> {
    let by = params.field.is_account().then(|| params.take("by")).flatten();
    if by.map(|item| choice(item, "by", &["number", "name"])).transpose()? == Some(1) {
        params.settle("by", "name");
        let explanation = format!("pseudonyms from the key and the {}'s name", noun(params.field));
        return Ok(Method::new(Action::KeyedByName, explanation));
    }
    let caveat = if params.field == Field::Comm { "" } else { "; two values may share one" };
    let bounds = if params.field.is_account() { Bounds::read(params)? } else { None };
    let explanation = format!("pseudonyms from the key{}{caveat}", explained(bounds));
    Ok(Method::new(Action::Keyed(bounds), explanation))
}

pub fn number(subkey: &Subkey, value: u64, range: Range) -> u64 {
    range.nth(subkey.number(&value.to_be_bytes()) % range.size())
}

/// The pseudonym of a user or group whose name has the number `hash`. It has eight digits, unless
/// the field is too narrow for them.
pub fn account(hash: u64, codec: Codec) -> u64 {
    let range = Bounds::EIGHT_DIGITS.range_in(codec).unwrap_or(Range::Below(1 << 16));
    range.nth(hash % range.size())
}

/// What an ID without a name is called.
pub fn unnamed(id: u64) -> Vec<u8> {
    format!("#{id}").into()
}

/// 15 characters that carry 75 bits of the hash.
pub fn name(subkey: &Subkey, name: &[u8]) -> Name {
    const ALPHABET: &[u8; 32] = b"abcdefghijklmnopqrstuvwxyz234567";
    let hash = subkey.hash(name);
    let text: [u8; Name::LINUX_MAX] = std::array::from_fn(|i| ALPHABET[usize::from(hash[i] % 32)]);
    Name::new(&text)
}
