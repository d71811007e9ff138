//! Measures of single columns. Their values are numbered in order of first appearance, so that no
//! result depends on which pseudonyms were drawn.

use std::cmp::Reverse;
use std::hash::Hash;

use foldhash::HashMap;

pub fn numbered<T: Hash + Eq>(values: impl Iterator<Item = T>) -> Vec<u32> {
    let mut numbers: HashMap<T, u32> = HashMap::default();
    let number = |value| {
        let next = numbers.len() as u32;
        *numbers.entry(value).or_insert(next)
    };
    values.map(number).collect()
}

/// One field of many records.
#[derive(Default)]
pub struct NumberedColumn {
    /// The number of each record's value, and the value of each number. Names have no values.
    pub numbers: Vec<u32>,
    pub values: Vec<Option<u64>>,
}

/// Makes a [`NumberedColumn`]. Most values are small, and need no hashing.
pub struct Numbering {
    pub column: NumberedColumn,
    small: Vec<u32>,
    large: HashMap<Option<u64>, u32>,
}

impl Numbering {
    pub fn new(records: usize) -> Numbering {
        let column = NumberedColumn { numbers: Vec::with_capacity(records), values: Vec::new() };
        Numbering { column, small: vec![u32::MAX; 1 << 16], large: HashMap::default() }
    }

    #[inline]
    pub fn push(&mut self, value: Option<u64>) {
        let number = match value.and_then(|value| self.small.get_mut(usize::try_from(value).ok()?))
        {
            Some(number) => number,
            None => self.large.entry(value).or_insert(u32::MAX),
        };
        if *number == u32::MAX {
            *number = self.column.values.len() as u32;
            self.column.values.push(value);
        }
        self.column.numbers.push(*number);
    }
}

/// Each distinct item and how often it occurs, in ascending order.
pub fn counted<T: Ord + Hash>(items: impl Iterator<Item = T>) -> Vec<(T, usize)> {
    let mut counts: HashMap<T, usize> = HashMap::default();
    for item in items {
        *counts.entry(item).or_default() += 1;
    }
    let mut counts = Vec::from_iter(counts);
    counts.sort_unstable();
    counts
}

/// How much a column varies.
pub struct Spread {
    pub distinct: usize,
    /// Shannon entropy, in bits for each record.
    pub entropy: f64,
}

impl Spread {
    pub fn of(column: &[u32]) -> Spread {
        let mut counts = vec![0u32; column.iter().max().map_or(0, |&last| last as usize + 1)];
        for &number in column {
            counts[number as usize] += 1;
        }
        let total = column.len() as f64;
        let bits = |count: f64| count / total * (total / count).log2();
        let entropy = counts.iter().map(|&count| bits(count.into())).sum();
        Spread { distinct: counts.len(), entropy }
    }
}

/// Learns from the first half which command goes with each clue, and returns the share of the
/// second half that this guesses right. A clue never seen gets the commonest command.
pub fn recovery(clues: &[u32], commands: &[u32]) -> Option<f64> {
    let half = commands.len() / 2;
    let overall: HashMap<u32, usize> =
        counted(commands[..half].iter().copied()).into_iter().collect();
    // Of equally good guesses, the one that is commoner overall.
    let rank = |command: u32| (overall.get(&command), Reverse(command));
    let commonest = overall.keys().copied().max_by_key(|&command| rank(command))?;
    let together = counted(clues[..half].iter().copied().zip(commands.iter().copied()));
    let guesses: HashMap<u32, u32> = together
        .chunk_by(|((a, _), _), ((b, _), _)| a == b)
        .filter_map(|same_clue| {
            same_clue.iter().max_by_key(|&&((_, command), count)| (count, rank(command)))
        })
        .map(|&(pair, _)| pair)
        .collect();
    let tested = clues[half..].iter().zip(&commands[half..]);
    let right = tested
        .filter(|&(clue, command)| guesses.get(clue).unwrap_or(&commonest) == command)
        .count();
    Some(right as f64 / (commands.len() - half) as f64)
}
