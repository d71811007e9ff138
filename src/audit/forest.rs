//! Extremely randomized trees (Geurts, Ernst and Wehenkel, 2006).
//!
//! The rows to be classified are known from the start. So they go down each tree while it grows,
//! no tree is stored, and a branch that none of them takes is never grown. Eight splits are scored
//! at once in vector instructions, as that is where an audit spends its time.

use rand_xoshiro::Xoshiro256PlusPlus;
use rand_xoshiro::rand_core::{Rng, SeedableRng};
use wide::{f32x8, i32x8};

use super::threads::both;

/// A split is chosen on this many of a node's rows, and nodes this deep are not split.
const ROWS_FOR_A_SPLIT: usize = 96;
const DEEPEST: usize = 60;

/// Large leaves do better on coarse fields, and small ones on exact fields. Each tree votes with
/// the first size, and then grows on to the second.
const LEAF_SIZES: [usize; 2] = [5, 1];

/// How many splits are scored at once, in the lanes of a vector.
const LANES: usize = 8;

/// Rows of `width` values.
pub struct Table {
    pub values: Vec<u16>,
    pub width: usize,
}

#[derive(Clone, Copy, PartialEq)]
pub struct Feature {
    pub column: usize,
    /// Whether its values have no order.
    pub is_label: bool,
}

/// The first rows of the table can be learned from, and the rest are classified.
#[derive(Clone, Copy)]
pub struct Classifier<'a> {
    pub table: &'a Table,
    pub features: &'a [Feature],
    /// The class of each of the first rows, and how much a row of each class counts.
    pub classes: &'a [u32],
    pub weights: &'a [f32],
}

/// Sends the rows whose value in `column` is from `low` to `high` one way.
#[derive(Clone, Copy)]
struct Split {
    column: usize,
    low: u16,
    high: u16,
}

struct Tree<'a> {
    classifier: Classifier<'a>,
    dice: Xoshiro256PlusPlus,
    /// For each class, its number among those of the node that is being split.
    numbers: Vec<usize>,
    /// Each leaf's classes and their shares.
    leaves: Vec<Vec<(u32, f32)>>,
    /// For each row to be classified, its leaf of each size.
    reached: Vec<[usize; 2]>,
}

impl<'a> Classifier<'a> {
    fn row(self, row: u32) -> &'a [u16] {
        &self.table.values[row as usize * self.table.width..][..self.table.width]
    }

    /// The features in which some of `rows` differ.
    fn varying(self, rows: &[u32]) -> Vec<Feature> {
        let first = self.row(rows[0]);
        let mut differences = vec![0; self.table.width];
        for &row in &rows[1..] {
            let pairs = self.row(row).iter().zip(first);
            for (bits, (a, b)) in differences.iter_mut().zip(pairs) {
                *bits |= a ^ b;
            }
        }
        let mut features = self.features.to_vec();
        features.retain(|feature| differences[feature.column] != 0);
        features
    }

    fn divide(self, split: Split, rows: &mut [u32]) -> (&mut [u32], &mut [u32]) {
        let mut passed = 0;
        for index in 0..rows.len() {
            let value = self.row(rows[index])[split.column];
            let passes = value.wrapping_sub(split.low) <= split.high - split.low;
            rows.swap(index, passed);
            passed += usize::from(passes);
        }
        rows.split_at_mut(passed)
    }

    fn tree(self, seed: u64, learned: &[u32], tried: usize) -> Tree<'a> {
        let mut tree = Tree {
            classifier: self,
            dice: Xoshiro256PlusPlus::seed_from_u64(seed),
            numbers: vec![0; self.weights.len()],
            leaves: Vec::new(),
            reached: vec![[0; 2]; tried],
        };
        let mut tried = Vec::from_iter((self.classes.len() as u32..).take(tried));
        tree.grow(&mut learned.to_vec(), &mut tried, 0, 0);
        tree
    }

    /// For each size of leaf, the class that this many `trees` give each of the last `tried` rows.
    pub fn guesses(self, trees: usize, learned: &[u32], tried: usize) -> [Vec<u32>; 2] {
        let half = |first: u64| {
            let seeds = (first..trees as u64).step_by(2);
            Vec::from_iter(seeds.map(|seed| self.tree(seed, learned, tried)))
        };
        let trees: [_; 2] = both(|| half(0), || half(1)).into();
        let mut scores = vec![0.0; self.weights.len()];
        [0, 1].map(|size| {
            let guess = |row: usize| {
                let votes = || {
                    trees.iter().flatten().flat_map(|tree| &tree.leaves[tree.reached[row][size]])
                };
                votes().for_each(|&(class, share)| scores[class as usize] += share);
                let totals =
                    votes().map(|&(class, _)| (std::mem::take(&mut scores[class as usize]), class));
                totals
                    .max_by(|a, b| a.0.total_cmp(&b.0).then(b.1.cmp(&a.1)))
                    .map_or(0, |(_, class)| class)
            };
            (0..tried).map(guess).collect()
        })
    }
}

/// The rows on which a split is chosen.
struct NodeRows<'a> {
    /// Each row's values, its weight, and its class's number among those that are here.
    rows: Vec<(&'a [u16], f32, usize)>,
    /// The weight of each of those classes.
    totals: Vec<f32>,
}

impl NodeRows<'_> {
    /// For each of up to [`LANES`] splits: how pure it leaves the sides, and how many rows pass.
    fn score(&self, splits: &[Split]) -> impl Iterator<Item = (f32, i32)> + use<> {
        let splits: [Split; LANES] = std::array::from_fn(|lane| splits[lane.min(splits.len() - 1)]);
        let lows = i32x8::from(splits.map(|split| i32::from(split.low) - 1));
        let highs = i32x8::from(splits.map(|split| i32::from(split.high) + 1));
        let mut passing = vec![f32x8::ZERO; self.totals.len()];
        let mut passed = i32x8::ZERO;
        for &(row, weight, number) in &self.rows {
            let values =
                i32x8::from(std::array::from_fn(|lane| i32::from(row[splits[lane].column])));
            // All bits are set, which is -1, in the lanes where the row passes.
            let passes = values.simd_gt(lows) & highs.simd_gt(values);
            passing[number] += f32x8::splat(weight) & bytemuck::cast::<_, f32x8>(passes);
            passed -= passes;
        }
        let others = self.totals.iter().zip(&passing).map(|(&total, &passing)| total - passing);
        let scores = purity(passing.iter().copied()) + purity(others);
        scores.to_array().into_iter().zip(passed.to_array())
    }
}

/// How much one side of a split adds to its score, given the weight of each class there (by Gini).
fn purity(weights: impl Iterator<Item = f32x8>) -> f32x8 {
    let add = |(squares, sum), count| (squares + count * count, sum + count);
    let (squares, sum): (f32x8, f32x8) = weights.fold(Default::default(), add);
    squares / sum.max(f32x8::splat(f32::MIN_POSITIVE))
}

impl<'a> Tree<'a> {
    fn below(&mut self, limit: usize) -> usize {
        ((u64::from(self.dice.next_u32()) * limit as u64) >> 32) as usize
    }

    /// `size` is the index of the size of leaf that this branch is growing towards.
    fn grow(&mut self, learned: &mut [u32], tried: &mut [u32], size: usize, depth: usize) {
        let classifier = self.classifier;
        let Some(&least) = LEAF_SIZES.get(size).filter(|_| !tried.is_empty()) else { return };
        let class = |row: &u32| classifier.classes[*row as usize];
        let is_mixed = learned.iter().any(|row| class(row) != class(&learned[0]));
        let can_split = is_mixed && learned.len() >= 2 * least && depth < DEEPEST;
        if let Some(split) = can_split.then(|| self.choose_split(learned, least)).flatten() {
            let (learned_passing, learned_others) = classifier.divide(split, learned);
            let (tried_passing, tried_others) = classifier.divide(split, tried);
            self.grow(learned_passing, tried_passing, size, depth + 1);
            return self.grow(learned_others, tried_others, size, depth + 1);
        }
        learned.sort_unstable_by_key(class);
        let weigh = |same: &[u32]| {
            (class(&same[0]), same.len() as f32 * classifier.weights[class(&same[0]) as usize])
        };
        let mut leaf = Vec::from_iter(learned.chunk_by(|a, b| class(a) == class(b)).map(weigh));
        let total: f32 = leaf.iter().map(|(_, weight)| weight).sum();
        for (_, weight) in &mut leaf {
            *weight /= total;
        }
        for &row in &*tried {
            self.reached[row as usize - classifier.classes.len()][size] = self.leaves.len();
        }
        self.leaves.push(leaf);
        self.grow(learned, tried, size + 1, depth);
    }

    fn choose_split(&mut self, rows: &[u32], least: usize) -> Option<Split> {
        let classifier = self.classifier;
        let weight = |row: u32| classifier.weights[classifier.classes[row as usize] as usize];
        if rows.len() > ROWS_FOR_A_SPLIT {
            // Rows are picked at even steps of weight, so a rare class is there if it counts.
            let step = rows.iter().map(|&row| f64::from(weight(row))).sum::<f64>()
                / ROWS_FOR_A_SPLIT as f64;
            let mut some = Vec::new();
            let mut ahead = step * self.below(1000) as f64 / 1000.0;
            for &row in rows {
                ahead -= f64::from(weight(row));
                while ahead < 0.0 {
                    some.push(row);
                    ahead += step;
                }
            }
            if let Some(split) = self.best_split(&some, |_| 1.0, least.min(3)) {
                return Some(split);
            }
        }
        self.best_split(rows, weight, least)
    }

    fn node(&mut self, rows: &[u32], weight: impl Fn(u32) -> f32) -> NodeRows<'a> {
        let class = |row: u32| self.classifier.classes[row as usize] as usize;
        for &row in rows {
            self.numbers[class(row)] = usize::MAX;
        }
        let mut totals = Vec::with_capacity(rows.len().min(self.numbers.len()));
        let rows = rows.iter().map(|&row| {
            let number = &mut self.numbers[class(row)];
            if *number == usize::MAX {
                *number = totals.len();
                totals.push(0.0);
            }
            totals[*number] += weight(row);
            (self.classifier.row(row), weight(row), *number)
        });
        NodeRows { rows: rows.collect(), totals }
    }

    /// Of random splits on 30% of the features, the one that leaves the purest sides. More are tried
    /// until one leaves at least `least` rows on each side.
    fn best_split(
        &mut self,
        rows: &[u32],
        weight: impl Fn(u32) -> f32,
        least: usize,
    ) -> Option<Split> {
        let node = self.node(rows, weight);
        let mut features = self.classifier.varying(rows);
        let mut wanted = (3 * self.classifier.features.len()).div_ceil(10);
        let mut best = None::<(f32, Split)>;
        let mut splits = Vec::with_capacity(LANES);
        while !features.is_empty() && (wanted > 0 || best.is_none()) {
            let count = features.len().min(if wanted > 0 { wanted.min(LANES) } else { LANES });
            wanted = wanted.saturating_sub(count);
            splits.clear();
            for _ in 0..count {
                let feature = features.swap_remove(self.below(features.len()));
                splits.push(self.random_split(feature, &node));
            }
            for ((score, passed), &split) in node.score(&splits).zip(&splits) {
                if (least..=rows.len() - least).contains(&(passed as usize)) {
                    best = best.filter(|best| best.0 >= score).or(Some((score, split)));
                }
            }
        }
        best.map(|(_, split)| split)
    }

    /// A split between two of the rows that differ in this feature.
    fn random_split(&mut self, Feature { column, is_label }: Feature, node: &NodeRows) -> Split {
        let one = node.rows[self.below(node.rows.len())].0[column];
        if is_label {
            return Split { column, low: one, high: one };
        }
        let (before, after) = node.rows.split_at(self.below(node.rows.len()));
        let mut values = after.iter().chain(before).map(|row| row.0[column]);
        let other = values.find(|&value| value != one).unwrap_or(one);
        let high = one.min(other) + self.below(one.abs_diff(other).into()) as u16;
        Split { column, low: 0, high }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_split_scores_by_how_pure_its_sides_are() {
        let rows = [(&[0][..], 1.0, 0), (&[7], 1.0, 0), (&[u16::MAX], 2.0, 1)];
        let node = NodeRows { rows: rows.to_vec(), totals: vec![2.0, 2.0] };
        let splits = [(0, 7), (7, 7), (u16::MAX, u16::MAX), (0, u16::MAX)];
        let scores = node.score(&splits.map(|(low, high)| Split { column: 0, low, high }));
        let mixed = 1.0 + (1.0 + 4.0) / 3.0;
        assert_eq!(Vec::from_iter(scores.take(4)), [(4.0, 2), (mixed, 1), (4.0, 1), (2.0, 3)]);
    }

    /// No single column says anything about the class, and the third is noise.
    #[test]
    fn the_trees_learn_what_takes_two_columns() {
        let row = |n: u16| [n % 2, n / 2 % 2 * 7, n * 37 % 101];
        let class = |n: u16| u32::from(n % 2 != n / 2 % 2);
        let features = &[0, 1, 2].map(|column| Feature { column, is_label: column == 1 });
        let table = &Table { values: (0..440).flat_map(row).collect(), width: 3 };
        let classes = &Vec::from_iter((0..400).map(class));
        let classifier = Classifier { table, features, classes, weights: &[1.0; 2] };
        let guesses = classifier.guesses(40, &Vec::from_iter(0..400), 40);
        assert!(guesses.iter().all(|guesses| guesses.iter().copied().eq((400..440).map(class))));
    }
}
