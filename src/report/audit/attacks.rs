//! The measurements. Each works on columns of values, numbered in order of first appearance,
//! so that no result depends on which pseudonyms were drawn.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use foldhash::HashMap;

/// Linkage compares every user with every other, so it takes at most this many.
const MOST_USERS: usize = 2000;

pub fn numbered(values: &[Option<u128>]) -> Vec<u32> {
    let mut numbers: HashMap<Option<u128>, u32> = HashMap::default();
    let number = |value: &Option<u128>| {
        let next = numbers.len() as u32;
        *numbers.entry(*value).or_insert(next)
    };
    values.iter().map(number).collect()
}

/// Each distinct item and how often it occurs, in ascending order.
fn counted<T: Ord + Copy>(items: impl Iterator<Item = T>) -> Vec<(T, usize)> {
    let mut items: Vec<T> = items.collect();
    items.sort_unstable();
    items.chunk_by(|a, b| a == b).map(|same| (same[0], same.len())).collect()
}

/// How much a column varies.
pub struct Spread {
    pub distinct: usize,
    /// Shannon entropy, in bits for each record.
    pub entropy: f64,
}

impl Spread {
    pub fn of(column: &[u32]) -> Spread {
        let counts = counted(column.iter());
        let total = column.len() as f64;
        let entropy = counts
            .iter()
            .map(|&(_, count)| count as f64 / total * (total / count as f64).log2())
            .sum();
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
        .chunk_by(|a, b| a.0.0 == b.0.0)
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

pub struct Linkage {
    /// How many users were compared, and how many appear in both halves.
    pub users: usize,
    pub eligible: usize,
    pub share: f64,
}

impl Linkage {
    pub fn chance(&self) -> f64 {
        1.0 / self.users as f64
    }
}

/// Each user's commands, with weights that make a vector of length 1.
fn profiles(users: &[u32], commands: &[u32]) -> BTreeMap<u32, Vec<(u32, f64)>> {
    let counts = counted(users.iter().copied().zip(commands.iter().copied()));
    let profile = |own: &[((u32, u32), usize)]| {
        // Square roots of shares keep one busy command from drowning out the rest.
        let total = own.iter().map(|&(_, count)| count).sum::<usize>() as f64;
        (
            own[0].0.0,
            own.iter()
                .map(|&((_, command), count)| (command, (count as f64 / total).sqrt()))
                .collect(),
        )
    };
    counts.chunk_by(|a, b| a.0.0 == b.0.0).map(profile).collect()
}

/// Matches each user's mix of commands in the first half with the most similar mix in the
/// second. A tie among n users counts as 1/n. `None` with fewer than two users in both halves.
pub fn linkage(users: &[u32], commands: &[u32]) -> Option<Linkage> {
    let half = users.len() / 2;
    let (first, second) =
        (profiles(&users[..half], &commands[..half]), profiles(&users[half..], &commands[half..]));
    let both: Vec<_> =
        first.iter().filter_map(|(user, before)| Some((before, second.get(user)?))).collect();
    let chosen: Vec<_> = both.iter().step_by(both.len().div_ceil(MOST_USERS).max(1)).collect();
    let mut who_runs: HashMap<u32, Vec<(usize, f64)>> = HashMap::default();
    for (user, (_, after)) in chosen.iter().enumerate() {
        after.iter().for_each(|&(command, weight)| {
            who_runs.entry(command).or_default().push((user, weight))
        });
    }
    let found = chosen.iter().enumerate().map(|(user, (before, _))| {
        let mut similarity = vec![0.0; chosen.len()];
        for (command, weight) in before.iter() {
            who_runs
                .get(command)
                .into_iter()
                .flatten()
                .for_each(|&(other, theirs)| similarity[other] += weight * theirs);
        }
        let best = similarity.iter().copied().fold(0.0, f64::max) - 1e-9;
        let tied = similarity.iter().filter(|&&similarity| similarity >= best).count();
        if similarity[user] >= best { 1.0 / tied as f64 } else { 0.0 }
    });
    let share = found.sum::<f64>() / chosen.len() as f64;
    (chosen.len() >= 2).then_some(Linkage { users: chosen.len(), eligible: both.len(), share })
}
