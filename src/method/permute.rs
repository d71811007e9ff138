//! A keyed permutation: a balanced Feistel network over HMAC (Luby and Rackoff), narrowed to
//! a range by cycle walking (Black and Rogaway). scrub-pa-policy(5) specifies it, and its
//! results must never change.

use std::sync::OnceLock;

use super::params::{Mistake, Params, Parsed};
use super::range::{Bounds, explained};
use super::{Action, Method};
use crate::key::Subkey;
use crate::record::{Codec, Field, PID_LIMIT};

const ROUNDS: u8 = 12;

/// Up to this half width, working out every round's whole function takes under a millisecond.
const TABLE_BITS: u32 = 11;

/// Up to this half width, each hash is remembered, so that no number of IDs takes over 25,000.
const REMEMBERED_BITS: u32 = 14;

pub fn read(params: &mut Params) -> Parsed<Method> {
    const EXPLANATION: &str = "one-to-one pseudonyms from the key";
    if !params.field.is_account() {
        return Ok(Method::new(Action::Permute, EXPLANATION));
    }
    let has_range = params.has("range");
    match Bounds::read(params)? {
        None => Ok(Method::new(Action::Permute, EXPLANATION)),
        Some(_) if has_range => Err(Mistake::on(
            params.method,
            "permute takes no range but the paper's, [0, 65535]; leave it out for eight digits",
        )),
        bounds => Ok(Method::new(
            Action::PermuteToEightDigits,
            format!("{EXPLANATION}{}", explained(bounds)),
        )),
    }
}

/// Gives each ID below 90 million a pseudonym of eight digits, and every other ID one of the
/// numbers that are left.
pub struct EightDigitPermutation {
    wide: Permutation,
    /// For a field of 16 bits, which has no room for eight digits.
    narrow: Permutation,
}

impl EightDigitPermutation {
    const OFFSET: u32 = Bounds::EIGHT_DIGITS.low as u32;

    pub fn new(subkey: Subkey, field: Field) -> EightDigitPermutation {
        let count = Bounds::EIGHT_DIGITS.high - Bounds::EIGHT_DIGITS.low + 1;
        EightDigitPermutation {
            wide: Permutation::within(subkey.clone(), &[0, count, 1 << 32]),
            narrow: Permutation::new(subkey, field),
        }
    }

    /// As [`Permutation::apply`], for a field in this encoding.
    pub fn apply(&self, id: u64, codec: Codec, is_kept: impl Fn(u64) -> bool) -> u64 {
        if codec == Codec::U16 {
            return self.narrow.apply(id, is_kept);
        }
        // Each step is a permutation, so the walk ends, at the latest where it began.
        let mut value = id;
        loop {
            value = (self.wide.apply(value, |_| false) as u32).wrapping_add(Self::OFFSET).into();
            if value == id || !is_kept(value) {
                return value;
            }
        }
    }

    /// As [`Permutation::undo`], for a field in this encoding.
    pub fn undo(&self, pseudonym: u64, codec: Codec, is_kept: impl Fn(u64) -> bool) -> Option<u64> {
        if codec == Codec::U16 {
            return self.narrow.undo(pseudonym, is_kept).filter(|&id| codec.holds(id));
        }
        let mut value = pseudonym;
        loop {
            let permuted = u32::try_from(value).ok()?.wrapping_sub(Self::OFFSET);
            value = self.wide.undo(permuted.into(), |_| false)?;
            if value == pseudonym || !is_kept(value) {
                return Some(value);
            }
        }
    }
}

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
    table: OnceLock<Vec<u16>>,
    /// The [`Permutation::words`] of each round and block, as far as they have been needed.
    remembered: OnceLock<Vec<OnceLock<[u16; 8]>>>,
}

impl Permutation {
    pub fn new(subkey: Subkey, field: Field) -> Permutation {
        let bounds: &[u64] = match field {
            Field::Pid | Field::Ppid => &[0, PID_LIMIT],
            // All ones is FreeBSD's "no terminal", which must not be anyone's pseudonym.
            Field::Tty => &[0, 1 << 16, u32::MAX as u64, u64::MAX],
            _ => &[0, 1 << 16, 100_000_000, 1 << 32],
        };
        Permutation::within(subkey, bounds)
    }

    /// Each tier runs from one of `bounds` up to the next.
    fn within(subkey: Subkey, bounds: &[u64]) -> Permutation {
        let tier = |pair: &[u64]| {
            let size = pair[1] - pair[0];
            let half_bits = ((size - 1).ilog2() + 1).div_ceil(2);
            Tier {
                start: pair[0],
                size,
                half_bits,
                table: OnceLock::new(),
                remembered: OnceLock::new(),
            }
        };
        Permutation { subkey, tiers: bounds.windows(2).map(tier).collect() }
    }

    /// The pseudonym of `value`, which is never a kept value. `value` must not be one either.
    pub fn apply(&self, value: u64, is_kept: impl Fn(u64) -> bool) -> u64 {
        self.walk(value, is_kept, |left, right, function| {
            (0..ROUNDS)
                .fold((left, right), |(left, right), round| (right, left ^ function(round, right)))
        })
    }

    /// The value whose pseudonym is `value`, if it lies in a tier.
    pub fn undo(&self, value: u64, is_kept: impl Fn(u64) -> bool) -> Option<u64> {
        self.tiers.last().filter(|tier| value.saturating_sub(tier.start) < tier.size)?;
        Some(self.walk(value, is_kept, |left, right, function| {
            (0..ROUNDS)
                .rfold((left, right), |(left, right), round| (right ^ function(round, left), left))
        }))
    }

    /// Repeats `network` on the halves of the value until they make one that is allowed.
    fn walk(
        &self,
        value: u64,
        is_kept: impl Fn(u64) -> bool,
        network: impl Fn(u64, u64, &dyn Fn(u8, u64) -> u64) -> (u64, u64),
    ) -> u64 {
        let number = self.tiers.iter().rposition(|tier| tier.start <= value).unwrap_or(0);
        let tier = &self.tiers[number];
        let bits = tier.half_bits;
        let table = self.table(number);
        let mask = (1 << bits) - 1;
        let function = |round: u8, half: u64| match table {
            Some(table) => table[usize::from(round) << bits | half as usize].into(),
            None => self.word(number, round, half) & mask,
        };
        // The walk ends, at the latest where it began. No record holds a value past the last
        // tier, but the remainder keeps that true for any argument.
        let first = (value - tier.start) % tier.size;
        let mut index = first;
        loop {
            let (left, right) = network(index >> bits, index & mask, &function);
            index = left << bits | right;
            if index == first || (index < tier.size && !is_kept(tier.start + index)) {
                return tier.start + index;
            }
        }
    }

    /// One pass of the network over each of many pids. Taking a round at a time lets the
    /// processor work on many of the lookups at once.
    pub fn pass_pids(&self, pids: &mut [u32]) {
        const HALF: usize = 1 << TABLE_BITS;
        let functions = self.table(0).unwrap_or_default().as_chunks::<HALF>().0;
        for [first, second, third, fourth] in functions.as_chunks().0 {
            for pid in pids.iter_mut() {
                let mut left = *pid as usize / HALF % HALF;
                let mut right = *pid as usize % HALF;
                left ^= usize::from(first[right % HALF]);
                right ^= usize::from(second[left % HALF]);
                left ^= usize::from(third[right % HALF]);
                right ^= usize::from(fourth[left % HALF]);
                *pid = (left * HALF + right) as u32;
            }
        }
    }

    /// A tier's round functions, one after another, if they are small.
    fn table(&self, number: usize) -> Option<&[u16]> {
        let tier = &self.tiers[number];
        let mask = (1 << tier.half_bits) - 1;
        let work_out = || {
            let blocks = (0..ROUNDS).flat_map(|round| (0..=mask / 8).map(move |i| (round, i)));
            let words = blocks.flat_map(|(round, block)| self.words(number as u8, round, block));
            words.map(|word| (word & mask) as u16).collect()
        };
        (tier.half_bits <= TABLE_BITS).then(|| &tier.table.get_or_init(work_out)[..])
    }

    /// One value of one round's function, for a tier that has no table.
    fn word(&self, number: usize, round: u8, half: u64) -> u64 {
        let Tier { half_bits, remembered, .. } = &self.tiers[number];
        let words = || self.words(number as u8, round, half / 8);
        if *half_bits > REMEMBERED_BITS {
            return words()[half as usize % 8];
        }
        let blocks = remembered
            .get_or_init(|| vec![OnceLock::new(); (usize::from(ROUNDS) << half_bits) / 8]);
        let block = &blocks[(usize::from(round) << half_bits | half as usize) / 8];
        block.get_or_init(|| words().map(|word| word as u16))[half as usize % 8].into()
    }

    /// Eight neighbouring values of one round's function.
    fn words(&self, tier: u8, round: u8, block: u64) -> [u64; 8] {
        let mut message = [tier, round, 0, 0, 0, 0, 0, 0, 0, 0];
        message[2..].copy_from_slice(&block.to_be_bytes());
        let hash = self.subkey.hash(&message);
        std::array::from_fn(|i| u32::from_be_bytes(hash.as_chunks().0[i]).into())
    }
}
