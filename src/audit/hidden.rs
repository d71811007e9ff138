//! Attacks that name the hidden commands in a log's second half, having learned from its first.

use std::cmp::Reverse;

use foldhash::HashMap;

use super::bayes::{Evidence, add, wins};
use super::columns::{counted, numbered};
use super::luck::is_beyond_luck;
use super::sample::{Pairs, spread};
use super::views::{self, Contest, Effort, FeatureSet};
use super::{beats, features, is_clearly_above_chance};
use crate::policy::Policy;
use crate::record::Field::{self, *};

/// To bound the time: the most records that are learned from and tried, evenly spread, and the most
/// commands among which naive Bayes chooses.
const MOST_LEARNED: usize = 100_000;
const MOST_TRIED: usize = 10_000;
const MOST_CLASSES: usize = 1000;

/// Beyond this share, the trees are not worth their time.
const NEARLY_ALL: f64 = 0.99;

/// Dozens of attacks are tried, but many are so alike that luck gets only about this many chances.
const UNLIKE_ATTACKS: usize = 10;

/// The kinds of clue. An attack uses a set of them, given as bits.
const NAME: u8 = 1;
const COSTS: u8 = 2;
const OWNER: u8 = 4;
const PLACE: u8 = 8;
const NEAR_NAMES: u8 = 16;
const NEAR_COSTS: u8 = 32;
/// A record's name and costs taken as one value, and likewise those of its neighbours.
const SHAPE: u8 = 64;
const NEAR_SHAPES: u8 = 128;

const SETS: [u8; 13] = [
    NAME,
    NAME | COSTS,
    NAME | COSTS | OWNER,
    NAME | COSTS | OWNER | PLACE,
    NAME | NEAR_NAMES,
    NAME | COSTS | NEAR_NAMES,
    NAME | COSTS | OWNER | NEAR_NAMES,
    NAME | COSTS | OWNER | PLACE | NEAR_NAMES,
    NAME | COSTS | NEAR_NAMES | NEAR_COSTS,
    NAME | COSTS | OWNER | NEAR_NAMES | NEAR_COSTS,
    NAME | COSTS | NEAR_SHAPES,
    NAME | SHAPE | NEAR_SHAPES,
    NAME | SHAPE | OWNER | NEAR_NAMES,
];

#[derive(Default)]
pub struct Hidden {
    pub records: usize,
    pub share: f64,
    pub guess: f64,
    /// Whether the share is clearly above the guess, and beyond luck.
    pub beats_guess: bool,
    /// The attack that did best, the fields that it used, and whether it used the neighbours too.
    pub attack: &'static str,
    pub fields: Vec<Field>,
    pub uses_neighbours: bool,
}

struct Clue {
    kind: u8,
    /// Its value for each record that is learned from, and then each that is tried.
    values: Vec<u32>,
}

/// The records that are learned from, and then those that are tried.
struct Examples {
    /// Their commands. The commonest among the learned ones is 0, and so on.
    answers: Vec<u32>,
    learned: usize,
}

fn kind_of(field: Field) -> u8 {
    match field {
        Comm => NAME,
        Uid | Gid | Tty => OWNER,
        _ if features::PLACE_FIELDS.contains(&field) => PLACE,
        _ => COSTS,
    }
}

pub fn attack(pairs: &Pairs, policy: &Policy, effort: Effort) -> Hidden {
    let is_hidden = |index: &usize| pairs.before[*index].name() != pairs.after[*index].name();
    let half = pairs.before.len() / 2;
    let len = pairs.before.len();
    let second: Vec<usize> = (half..len).filter(is_hidden).collect();
    let mut best = Hidden { records: second.len(), attack: "guessing", ..Hidden::default() };
    let mut chosen = spread(&Vec::from_iter((0..half).filter(is_hidden)), MOST_LEARNED);
    let learned = chosen.len();
    if learned == 0 || second.is_empty() {
        return best;
    }
    chosen.extend(spread(&second, MOST_TRIED));
    let examples =
        Examples::new(&numbered(chosen.iter().map(|&index| pairs.before[index].name())), learned);
    let (clues, varying) = clues(pairs, &chosen);
    let of_kind = |kinds: u8| clues.iter().filter(move |clue| clue.kind & kinds != 0);

    // A pseudonym is not meant to show the command, but a group is.
    let name = of_kind(NAME).filter(|_| !policy.rule(Comm).gives_pseudonyms());
    best.guess = examples.look_up(&name.map(|clue| &clue.values[..]).collect::<Vec<_>>());
    best.share = best.guess;
    let mut consider =
        |share, attack, kinds, only| best.consider(share, attack, kinds, only, &varying);
    for kinds in [NAME, NAME | SHAPE, NAME | SHAPE | NEAR_NAMES, NAME | SHAPE | NEAR_SHAPES] {
        let chain: Vec<&[u32]> = of_kind(kinds).map(|clue| &clue.values[..]).collect();
        consider(examples.look_up(&chain), "lookup", kinds, None);
    }
    for (clue, &field) in clues.iter().zip(&varying).filter(|(clue, _)| clue.kind != NAME) {
        let chain: Vec<&[u32]> = of_kind(NAME).chain([clue]).map(|clue| &clue.values[..]).collect();
        consider(examples.look_up(&chain), "lookup", NAME, Some(field));
    }
    for (share, kinds) in examples.bayes(&clues).into_iter().zip(SETS.into_iter().cycle()) {
        consider(share, "naive Bayes", kinds, None);
    }
    if best.share < NEARLY_ALL {
        let (share, view) = examples.trees(pairs, policy, &chosen, effort);
        let kinds = match view {
            FeatureSet::Everything => u8::MAX,
            FeatureSet::Timeless => !PLACE,
            FeatureSet::Own => NAME | COSTS | OWNER | PLACE,
        };
        best.consider(share, "decision trees", kinds, None, &varying);
    }
    let commands = examples.answers[..learned].iter().max().map_or(1, |last| last + 1);
    let tried = chosen.len() - learned;
    let right = (best.share * tried as f64).round() as usize;
    let chance = best.guess.max(1.0 / f64::from(commands));
    let is_better = beats(best.share, best.guess) || is_clearly_above_chance(best.share, chance);
    best.beats_guess = is_better && is_beyond_luck(right, tried, chance, UNLIKE_ATTACKS);
    best
}

impl Hidden {
    /// Takes an attack that did better than those before. It used these `kinds` of clue, and perhaps
    /// one more field, as far as those are `varying`.
    fn consider(
        &mut self,
        share: f64,
        attack: &'static str,
        kinds: u8,
        one_more: Option<Field>,
        varying: &[Field],
    ) {
        if share > self.share {
            let own = kinds | if kinds & SHAPE != 0 { COSTS } else { 0 };
            let is_used = |field: &Field| kind_of(*field) & own != 0 || Some(*field) == one_more;
            self.fields = varying.iter().copied().filter(is_used).collect();
            self.uses_neighbours = kinds & (NEAR_NAMES | NEAR_COSTS | NEAR_SHAPES) != 0;
            self.share = share;
            self.attack = attack;
        }
    }
}

/// The clues to the `chosen` records, and the fields that vary. The first clues are those fields.
fn clues(pairs: &Pairs, chosen: &[usize]) -> (Vec<Clue>, Vec<Field>) {
    let at = |values: &[u32], distance: isize| -> Vec<u32> {
        let of = |&index: &usize| {
            pairs.neighbour(index, distance).map_or(u32::MAX, |other| values[other])
        };
        chosen.iter().map(of).collect()
    };
    let mut own = Vec::new();
    let mut others = Vec::new();
    let mut varying = Vec::new();
    let mut shape = vec![0; pairs.after.len()];
    for field in Field::ALL.into_iter().filter(|&field| pairs.varies(field)) {
        let values = &pairs.scrubbed(field).numbers;
        let kind = kind_of(field);
        varying.push(field);
        own.push(Clue { kind, values: at(values, 0) });
        let near = if kind == NAME { NEAR_NAMES } else { NEAR_COSTS };
        let distances = if kind == NAME { &[-1, 1, -2, 2][..] } else { &[-1, 1] };
        if kind == NAME || kind == COSTS {
            others.extend(
                distances.iter().map(|&distance| Clue { kind: near, values: at(values, distance) }),
            );
            // A hash of all these values. Two shapes are not likely to share one.
            let mix = |hash: u64, value: u32| {
                (hash ^ u64::from(value)).wrapping_mul(0x9e37_79b9_7f4a_7c15).rotate_left(29)
            };
            for (hash, &value) in shape.iter_mut().zip(values) {
                *hash = mix(*hash, value);
            }
        }
    }
    let shape = numbered(shape.into_iter());
    own.push(Clue { kind: SHAPE, values: at(&shape, 0) });
    own.extend([-1, 1].map(|distance| Clue { kind: NEAR_SHAPES, values: at(&shape, distance) }));
    own.extend(others);
    (own, varying)
}

impl Examples {
    fn new(commands: &[u32], learned: usize) -> Examples {
        let mut counts = counted(commands[..learned].iter().copied());
        counts.sort_by_key(|&(command, count)| (Reverse(count), command));
        let ranks: HashMap<u32, u32> =
            counts.iter().map(|&(command, _)| command).zip(0..).collect();
        Examples {
            answers: commands
                .iter()
                .map(|command| *ranks.get(command).unwrap_or(&u32::MAX))
                .collect(),
            learned,
        }
    }

    fn share(&self, right: usize) -> f64 {
        right as f64 / (self.answers.len() - self.learned) as f64
    }

    fn share_of(&self, guesses: &[u32]) -> f64 {
        self.share(
            guesses.iter().zip(&self.answers[self.learned..]).filter(|(a, b)| a == b).count(),
        )
    }

    /// Names the commonest command among the learned records that agree with a record in as many
    /// clues as any does, counted from the first.
    fn look_up(&self, clues: &[&[u32]]) -> f64 {
        let mut keys = vec![0; self.answers.len()];
        let mut guesses = vec![0; self.answers.len() - self.learned];
        for clue in clues {
            keys = numbered(keys.iter().zip(*clue));
            let together = Evidence::examples(keys.iter().copied(), &self.answers[..self.learned]);
            // The learned records come first, so their keys are the lowest, with none left out.
            let commonest: Vec<u32> = (together.chunk_by(|a, b| a.0.0 == b.0.0))
                .filter_map(|same| {
                    same.iter()
                        .min_by_key(|(_, count)| Reverse(count))
                        .map(|((_, answer), _)| *answer)
                })
                .collect();
            for (guess, &key) in guesses.iter_mut().zip(&keys[self.learned..]) {
                *guess = commonest.get(key as usize).copied().unwrap_or(*guess);
            }
        }
        self.share_of(&guesses)
    }

    /// The best share of the decision trees, for the `chosen` records.
    fn trees(
        &self,
        pairs: &Pairs,
        policy: &Policy,
        chosen: &[usize],
        effort: Effort,
    ) -> (f64, FeatureSet) {
        let (learned, tried) = chosen.split_at(self.learned);
        let rows = [&spread(learned, views::MOST_LEARNED), tried].concat();
        let classes = &spread(&self.answers[..self.learned], views::MOST_LEARNED);
        let contest = Contest {
            seen: &features::seen(pairs, policy, &rows),
            classes,
            weights: &vec![1.0; classes.iter().max().map_or(0, |&last| last as usize + 1)],
            tried: tried.len(),
            score: &|guesses| self.share_of(guesses),
        };
        contest.best(effort)
    }

    /// The share for each of the sets of clues, and again with less smoothing.
    fn bayes(&self, clues: &[Clue]) -> Vec<f64> {
        let is_class = |index: &usize| (self.answers[*index] as usize) < MOST_CLASSES;
        let examples: Vec<usize> = (0..self.learned).filter(is_class).collect();
        let classes: Vec<u32> = examples.iter().map(|&index| self.answers[index]).collect();
        let sizes: Vec<usize> =
            counted(classes.iter().copied()).into_iter().map(|(_, count)| count).collect();
        let base: Vec<f32> = sizes.iter().map(|&size| (size as f32).ln()).collect();
        let seen = |clue: &Clue| {
            Evidence::examples(examples.iter().map(|&index| clue.values[index]), &classes)
        };
        let seen: Vec<_> = clues.iter().map(seen).collect();
        let mut by_kind = vec![base.clone(); 8];
        let mut scores = base.clone();
        let mut shares = Vec::new();
        for prior in [1.0, 0.02] {
            let evidence: Vec<Evidence> =
                seen.iter().map(|examples| Evidence::new(examples, &sizes, prior)).collect();
            let mut right = [0; SETS.len()];
            for index in self.learned..self.answers.len() {
                for scores in &mut by_kind {
                    scores.fill(0.0);
                }
                for (clue, evidence) in clues.iter().zip(&evidence) {
                    evidence.weigh(clue.values[index], &mut by_kind[clue.kind.ilog2() as usize]);
                }
                for (set, right) in SETS.iter().zip(&mut right) {
                    scores.copy_from_slice(&base);
                    for bit in (0..8).filter(|bit| set >> bit & 1 == 1) {
                        add(&mut scores, &by_kind[bit]);
                    }
                    *right += usize::from(wins(&scores, self.answers[index] as usize));
                }
            }
            shares.extend(right.map(|right| self.share(right)));
        }
        shares
    }
}
