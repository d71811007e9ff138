//! Pure randomization: tables that give each new value the next unused pseudonym.

use foldhash::{HashMap, HashSet};
use rand_xoshiro::Xoshiro256PlusPlus;
use rand_xoshiro::rand_core::{Rng, SeedableRng};

use super::keep::Numbers;
use super::params::{Params, Parsed};
use super::range::{Bounds, Range, explained};
use super::{Action, Method};
use crate::record::{Field, Name, PID_LIMIT};

pub fn read(params: &mut Params) -> Parsed<Method> {
    if params.field == Field::Comm {
        return Ok(Method::new(Action::Random(None), "becomes COMM1, COMM2, ..."));
    }
    let takes_range = params.field.is_id() || params.field.mapping() == Field::Pid;
    let bounds = if takes_range { Bounds::read(params)? } else { None };
    let explanation = format!("one-to-one pseudonyms, new in each run{}", explained(bounds));
    Ok(Method::new(Action::Random(bounds), explanation))
}

/// The most values that a table holds.
pub const CAPACITY: usize = 1 << 22;

/// Pseudonyms below this are tracked in a bitmap. Its untouched pages cost no memory.
const BITMAP_BITS: u64 = 1 << 23;

/// Blind draws before a nearly full range is searched instead.
const TRIES: usize = 8;

/// The table or its range has no room for another value.
#[derive(Debug, PartialEq, Eq)]
pub struct Full;

/// Draws unused pseudonyms. It never sees the values that they will stand for, and its next
/// draw depends only on the generator's state and on what is used, so a saved run replays.
struct Pool {
    generator: Xoshiro256PlusPlus,
    used: Vec<u64>,
    used_above: HashSet<u64>,
    kept: Numbers,
    exhausted: Vec<Range>,
}

impl Pool {
    /// Marks `pseudonym` as used, and says whether it was free.
    #[inline]
    fn take(&mut self, pseudonym: u64) -> bool {
        let Some(word) = self.used.get_mut((pseudonym / 64) as usize) else {
            return !self.kept.has(pseudonym) && self.used_above.insert(pseudonym);
        };
        let before = *word;
        *word |= 1 << (pseudonym % 64);
        *word != before
    }

    /// Draws from the first of `ranges` that has room.
    #[inline]
    fn draw(&mut self, ranges: &[Range]) -> Result<u64, Full> {
        for &range in ranges {
            if self.exhausted.contains(&range) {
                continue;
            }
            let before = self.generator.clone();
            if let Some(pseudonym) = self.draw_from(range) {
                return Ok(pseudonym);
            }
            // A table from a state does not know which ranges are full. Finding that out must not
            // use up random numbers, or a repeated run would draw other pseudonyms.
            self.generator = before;
            self.exhausted.push(range);
        }
        Err(Full)
    }

    #[inline]
    fn draw_from(&mut self, range: Range) -> Option<u64> {
        let size = range.size();
        let mut index = 0;
        for _ in 0..TRIES {
            index = ((u128::from(self.generator.next_u64()) * u128::from(size)) >> 64) as u64;
            if let Some(pseudonym) = self.take_near(range, index) {
                return Some(pseudonym);
            }
        }
        let step = if let Range::Below(_) = range { 64 } else { 1 };
        let mut indices = (index..size).step_by(step).chain((0..index).step_by(step));
        indices.find_map(|index| self.take_near(range, index))
    }

    /// Takes member `index` of `range`. Among plain numbers, any free one in the same word of the
    /// bitmap will do, so that a nearly full range still costs one try.
    #[inline]
    fn take_near(&mut self, range: Range, index: u64) -> Option<u64> {
        let mut pseudonym = range.nth(index);
        if let Range::Below(_) = range {
            let word = self.used.get(index as usize / 64)?;
            let skipped = word.rotate_right(index as u32).trailing_ones();
            pseudonym = index / 64 * 64 + (index + u64::from(skipped)) % 64;
        }
        self.take(pseudonym).then_some(pseudonym)
    }
}

/// A one-to-one mapping of numbers.
pub struct NumberTable {
    pool: Pool,
    /// For pids, which come by the million: each one's pseudonym plus 1, or 0.
    dense: Vec<u32>,
    sparse: HashMap<u64, u64>,
    len: usize,
}

impl NumberTable {
    /// A table that never hands out a value in `kept`.
    pub fn new(seed: [u8; 32], for_pids: bool, kept: &Numbers) -> NumberTable {
        let mut pool = Pool {
            generator: Xoshiro256PlusPlus::from_seed(seed),
            used: vec![0; BITMAP_BITS as usize / 64],
            used_above: HashSet::default(),
            kept: kept.clone(),
            exhausted: Vec::new(),
        };
        let ranges =
            kept.ranges.iter().flat_map(|range| *range.start()..BITMAP_BITS.min(range.end() + 1));
        for value in ranges.chain(kept.single.iter().copied()) {
            pool.take(value);
        }
        let dense = vec![0; if for_pids { PID_LIMIT as usize } else { 0 }];
        NumberTable { pool, dense, sparse: HashMap::default(), len: 0 }
    }

    /// The pseudonym of `value`, if it has one.
    #[inline]
    pub fn known(&self, value: u64) -> Option<u64> {
        match self.dense.get(value as usize) {
            Some(entry) => entry.checked_sub(1).map(u64::from),
            None => self.sparse.get(&value).copied(),
        }
    }

    /// The pseudonym of `value`, drawn from the first of `ranges` with room if it is new.
    /// The sizes of [`Range::Below`] must be multiples of 64, up to 2^23.
    #[inline]
    pub fn get(&mut self, value: u64, ranges: &[Range]) -> Result<u64, Full> {
        if let Some(pseudonym) = self.known(value) {
            return Ok(pseudonym);
        }
        if self.len >= CAPACITY {
            return Err(Full);
        }
        let pseudonym = self.pool.draw(ranges)?;
        self.insert(value, pseudonym);
        Ok(pseudonym)
    }

    /// Puts back a pair that was drawn earlier.
    #[inline]
    pub fn insert(&mut self, value: u64, pseudonym: u64) {
        self.pool.take(pseudonym);
        match self.dense.get_mut(value as usize) {
            Some(entry) => *entry = (pseudonym as u32).wrapping_add(1),
            None => drop(self.sparse.insert(value, pseudonym)),
        }
        self.len += 1;
    }

    /// The seed from which a new table would go on with the same draws.
    pub fn seed(&self) -> [u8; 32] {
        self.pool.generator.state()
    }
}

/// Numbers names in order of first appearance: `COMM1`, `COMM2`, ...
pub struct NameTable {
    numbers: HashMap<Name, u32>,
    last: u32,
}

impl NameTable {
    /// A table whose first new name gets the number after `last`.
    pub fn after(last: u32) -> NameTable {
        NameTable { numbers: HashMap::default(), last }
    }

    /// The number of `name`, which never makes a kept name, and whether it is new.
    pub fn get(&mut self, name: Name, is_kept: impl Fn(Name) -> bool) -> Result<(u32, bool), Full> {
        if let Some(&number) = self.numbers.get(&name) {
            return Ok((number, false));
        }
        // A pattern can keep every one of them.
        let mut numbers = (self.last..u32::MAX).map(|n| n + 1).take(1 << 20);
        let number = numbers.find(|&n| !is_kept(numbered(n)));
        let number = number.filter(|_| self.numbers.len() < CAPACITY).ok_or(Full)?;
        self.insert(name, number);
        Ok((number, true))
    }

    /// Puts back a pair that was drawn earlier.
    pub fn insert(&mut self, name: Name, number: u32) {
        self.numbers.insert(name, number);
        self.last = self.last.max(number);
    }
}

pub fn numbered(number: u32) -> Name {
    let mut text = *b"COMM\0\0\0\0\0\0\0\0\0\0";
    let mut digits = itoa::Buffer::new();
    let digits = digits.format(number).as_bytes();
    text[4..4 + digits.len()].copy_from_slice(digits);
    Name::new(&text)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_range_is_used_up_before_the_next_and_kept_values_are_never_drawn() {
        let ranges = [Range::Below(64), Range::Comp(100)];
        let mut table =
            NumberTable::new([7; 32], false, &Numbers { single: [5].into(), ranges: Vec::new() });
        let mut drawn: Vec<u64> = (0..99).map(|v| table.get(v, &ranges).unwrap()).collect();
        assert!(drawn[..63].iter().all(|&pseudonym| pseudonym < 64));
        drawn.sort();
        assert_eq!(drawn, (0..100).filter(|&v| v != 5).collect::<Vec<_>>());
        assert_eq!(table.get(99, &ranges), Err(Full));
    }

    #[test]
    fn a_restored_table_draws_what_the_original_would() {
        let ranges = [Range::Below(64), Range::Below(1024)];
        let mut original = NumberTable::new([7; 32], false, &Numbers::default());
        for value in 0..200 {
            let mut restored = NumberTable::new(original.seed(), false, &Numbers::default());
            for earlier in 0..value {
                restored.insert(earlier, original.known(earlier).unwrap());
            }
            assert_eq!(restored.get(value, &ranges), original.get(value, &ranges));
        }
    }
}
