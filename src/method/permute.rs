//! A keyed permutation: a balanced Feistel network over HMAC (Luby and Rackoff), narrowed to
//! a range by cycle walking (Black and Rogaway). scrub-pa-policy(5) specifies it, and its
//! results must never change.

use std::sync::OnceLock;

use crate::key::Subkey;
use crate::record::{Field, PID_LIMIT};

const ROUNDS: u8 = 12;

/// Up to this half width, working out every round's whole function takes under a millisecond.
const TABLE_BITS: u32 = 11;

pub struct Permutation {
    subkey: Subkey,
    tiers: Vec<Tier>,
}

/// A span of numbers that is permuted within itself. That is what gives an ID the same
/// pseudonym in a 16-bit field as in a 32-bit one.
struct Tier {
    start: u64,
    size: u64,
    half_bits: u32,
    /// The round functions, one after another.
    table: OnceLock<Vec<u16>>,
}

impl Permutation {
    pub fn new(subkey: Subkey, field: Field) -> Permutation {
        let bounds: &[u64] = match field {
            Field::Pid | Field::Ppid => &[0, PID_LIMIT],
            // All ones is FreeBSD's "no terminal", which must not be anyone's pseudonym.
            Field::Tty => &[0, 1 << 16, u32::MAX as u64, u64::MAX],
            _ => &[0, 1 << 16, 100_000_000, 1 << 32],
        };
        let tier = |pair: &[u64]| {
            let size = pair[1] - pair[0];
            let half_bits = ((size - 1).ilog2() + 1).div_ceil(2);
            Tier { start: pair[0], size, half_bits, table: OnceLock::new() }
        };
        Permutation { subkey, tiers: bounds.windows(2).map(tier).collect() }
    }

    /// The pseudonym of `value`, which is never a kept value. `value` must not be one either.
    pub fn apply(&self, value: u64, is_kept: impl Fn(u64) -> bool) -> u64 {
        let number = self.tiers.iter().rposition(|tier| tier.start <= value).unwrap_or(0);
        let tier = &self.tiers[number];
        // The walk ends, at the latest where it began. No record holds a value past the last
        // tier, but the remainder keeps that true for any argument.
        let first = (value - tier.start) % tier.size;
        let mut index = first;
        loop {
            index = self.feistel(number as u8, tier, index);
            if index == first || (index < tier.size && !is_kept(tier.start + index)) {
                return tier.start + index;
            }
        }
    }

    fn feistel(&self, number: u8, tier: &Tier, index: u64) -> u64 {
        let bits = tier.half_bits;
        let mask = (1 << bits) - 1;
        let (mut left, mut right) = (index >> bits, index & mask);
        if bits <= TABLE_BITS {
            let table = tier.table.get_or_init(|| {
                let blocks = (0..ROUNDS).flat_map(|round| (0..=mask / 8).map(move |i| (round, i)));
                let words = blocks.flat_map(|(round, block)| self.words(number, round, block));
                words.map(|word| (word & mask) as u16).collect()
            });
            for function in table.chunks_exact(1 << bits) {
                (left, right) = (right, left ^ u64::from(function[right as usize]));
            }
        } else {
            for round in 0..ROUNDS {
                let word = self.words(number, round, right / 8)[right as usize % 8];
                (left, right) = (right, left ^ (word & mask));
            }
        }
        left << bits | right
    }

    /// Eight neighbouring values of one round's function.
    fn words(&self, tier: u8, round: u8, block: u64) -> [u64; 8] {
        let mut message = [tier, round, 0, 0, 0, 0, 0, 0, 0, 0];
        message[2..].copy_from_slice(&block.to_be_bytes());
        let hash = self.subkey.hash(&message);
        std::array::from_fn(|i| u32::from_be_bytes(hash.as_chunks().0[i]).into())
    }
}
