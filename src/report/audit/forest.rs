//! Extremely randomized trees (Geurts, Ernst and Wehenkel, 2006).
//!
//! The rows to be classified are known from the start. So they go down each tree while it grows,
//! no tree is stored, and a branch that none of them takes is never grown.

use rand_xoshiro::Xoshiro256PlusPlus;
use rand_xoshiro::rand_core::{Rng, SeedableRng};

use super::columns::counted;
use super::threads::both;

/// A split is chosen on so many of a node's rows, and nodes this deep are not split.
const ROWS_FOR_A_SPLIT: usize = 96;
const DEEPEST: usize = 60;

/// Large leaves do better on coarse fields, and small ones on exact fields. Each tree votes with
/// the first size, and then grows on to the second.
const LEAF_SIZES: [usize; 2] = [5, 1];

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
pub struct Task<'a> {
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
    task: Task<'a>,
    features: Vec<Feature>,
    dice: Xoshiro256PlusPlus,
    /// For each class, its number among those of the node that is being split.
    numbers: Vec<u32>,
    /// Each leaf's classes and their shares.
    leaves: Vec<Vec<(u32, f32)>>,
    /// For each row to be classified, its leaf of each size.
    reached: Vec<[usize; 2]>,
}

impl<'a> Task<'a> {
    fn value(self, row: u32, column: usize) -> u16 {
        self.table.values[row as usize * self.table.width + column]
    }

    fn passes(self, split: Split, row: u32) -> bool {
        self.value(row, split.column).wrapping_sub(split.low) <= split.high - split.low
    }

    fn divide(self, split: Split, rows: &mut [u32]) -> (&mut [u32], &mut [u32]) {
        let mut passed = 0;
        for index in 0..rows.len() {
            let passes = self.passes(split, rows[index]);
            rows.swap(index, passed);
            passed += usize::from(passes);
        }
        rows.split_at_mut(passed)
    }

    fn tree(self, seed: u64, learned: &[u32], tried: usize) -> Tree<'a> {
        let mut tree = Tree {
            task: self,
            features: self.features.to_vec(),
            dice: Xoshiro256PlusPlus::seed_from_u64(seed),
            numbers: vec![0; self.weights.len()],
            leaves: Vec::new(),
            reached: vec![[0; 2]; tried],
        };
        let mut tried = Vec::from_iter((self.classes.len() as u32..).take(tried));
        tree.grow(&mut learned.to_vec(), &mut tried, 0, 0);
        tree
    }

    /// For each size of leaf, the class that so many `trees` give each of the last `tried` rows.
    pub fn guesses(self, trees: usize, learned: &[u32], tried: usize) -> [Vec<u32>; 2] {
        let half = |first: u64| {
            let seeds = (first..trees as u64).step_by(2);
            Vec::from_iter(seeds.map(|seed| self.tree(seed, learned, tried)))
        };
        let trees: [_; 2] = both(|| half(0), || half(1)).into();
        let mut scores = vec![0.0; self.weights.len()];
        [0, 1].map(|size| {
            let guess = |row: usize| {
                let votes =
                    || trees.iter().flatten().flat_map(|it| &it.leaves[it.reached[row][size]]);
                votes().for_each(|&(class, share)| scores[class as usize] += share);
                let totals =
                    votes().map(|&(class, _)| (std::mem::take(&mut scores[class as usize]), class));
                totals.max_by(|a, b| a.0.total_cmp(&b.0).then(b.1.cmp(&a.1))).map_or(0, |it| it.1)
            };
            (0..tried).map(guess).collect()
        })
    }
}

/// How much one side of a split adds to its score, given the weight of each class there (by Gini).
fn purity(weights: impl Iterator<Item = f32>) -> f32 {
    let (squares, sum) =
        weights.fold((0.0, 0.0), |(squares, sum), it| (squares + it * it, sum + it));
    squares / sum.max(f32::MIN_POSITIVE)
}

impl Tree<'_> {
    fn below(&mut self, limit: usize) -> usize {
        ((u64::from(self.dice.next_u32()) * limit as u64) >> 32) as usize
    }

    /// `size` is the index of the size of leaf that this branch is growing towards.
    fn grow(&mut self, learned: &mut [u32], tried: &mut [u32], size: usize, depth: usize) {
        let (task, Some(&least)) = (self.task, LEAF_SIZES.get(size).filter(|_| !tried.is_empty()))
        else {
            return;
        };
        let class = |row: &u32| task.classes[*row as usize];
        let is_mixed = learned.iter().any(|row| class(row) != class(&learned[0]));
        let can_split = is_mixed && learned.len() >= 2 * least && depth < DEEPEST;
        if let Some(split) = can_split.then(|| self.choose_split(learned, least)).flatten() {
            let (learned, tried) = (task.divide(split, learned), task.divide(split, tried));
            self.grow(learned.0, tried.0, size, depth + 1);
            return self.grow(learned.1, tried.1, size, depth + 1);
        }
        let weight =
            |(class, count): (u32, usize)| (class, count as f32 * task.weights[class as usize]);
        let mut leaf = Vec::from_iter(counted(learned.iter().map(class)).into_iter().map(weight));
        let total: f32 = leaf.iter().map(|it| it.1).sum();
        leaf.iter_mut().for_each(|it| it.1 /= total);
        for &row in &*tried {
            self.reached[row as usize - task.classes.len()][size] = self.leaves.len();
        }
        self.leaves.push(leaf);
        self.grow(learned, tried, size + 1, depth);
    }

    fn choose_split(&mut self, rows: &[u32], least: usize) -> Option<Split> {
        let task = self.task;
        let weight = |row: u32| task.weights[task.classes[row as usize] as usize];
        if rows.len() > ROWS_FOR_A_SPLIT {
            // Rows are picked at even steps of weight, so a rare class is there if it counts.
            let step = rows.iter().map(|&row| f64::from(weight(row))).sum::<f64>()
                / ROWS_FOR_A_SPLIT as f64;
            let (mut some, mut ahead) = (Vec::new(), step * self.below(1000) as f64 / 1000.0);
            for &row in rows {
                ahead -= f64::from(weight(row));
                while ahead < 0.0 {
                    some.push(row);
                    ahead += step;
                }
            }
            if let Some(split) = self.best_split(&some, &vec![1.0; some.len()], least.min(3)) {
                return Some(split);
            }
        }
        self.best_split(rows, &Vec::from_iter(rows.iter().map(|&row| weight(row))), least)
    }

    /// Numbers the classes of `rows` from 0. Returns each row's number, and each number's weight.
    fn number_classes(&mut self, rows: &[u32], weights: &[f32]) -> (Vec<u32>, Vec<f32>) {
        let class = |row: &u32| self.task.classes[*row as usize] as usize;
        rows.iter().for_each(|row| self.numbers[class(row)] = u32::MAX);
        let mut totals = Vec::with_capacity(rows.len().min(self.numbers.len()));
        let numbers = rows.iter().zip(weights).map(|(row, weight)| {
            let number = &mut self.numbers[class(row)];
            if *number == u32::MAX {
                *number = totals.len() as u32;
                totals.push(0.0);
            }
            totals[*number as usize] += weight;
            *number
        });
        (numbers.collect(), totals)
    }

    /// Of random splits on 30% of the features, the one that leaves the purest sides.
    fn best_split(&mut self, rows: &[u32], weights: &[f32], least: usize) -> Option<Split> {
        let task = self.task;
        let (numbers, totals) = self.number_classes(rows, weights);
        let mut passing = vec![0.0f32; totals.len()];
        let (mut best, mut wanted) = (None::<(f32, Split)>, (3 * self.features.len()).div_ceil(10));
        for index in 0..self.features.len() {
            let other = index + self.below(self.features.len() - index);
            self.features.swap(index, other);
            let Some(split) = self.random_split(self.features[index], rows) else { continue };
            passing.fill(0.0);
            let mut passed = 0;
            for ((&row, &number), weight) in rows.iter().zip(&numbers).zip(weights) {
                let passes = u8::from(task.passes(split, row));
                passing[number as usize] += weight * f32::from(passes);
                passed += usize::from(passes);
            }
            if passed.min(rows.len() - passed) >= least {
                let others = totals.iter().zip(&passing).map(|(total, passing)| total - passing);
                let score = purity(passing.iter().copied()) + purity(others);
                best = best.filter(|best| best.0 >= score).or(Some((score, split)));
            }
            wanted = wanted.saturating_sub(1);
            if wanted == 0 && best.is_some() {
                break;
            }
        }
        best.map(|(_, split)| split)
    }

    /// A split between two of the rows that differ, if any do.
    fn random_split(
        &mut self,
        Feature { column, is_label }: Feature,
        rows: &[u32],
    ) -> Option<Split> {
        let task = self.task;
        let one = task.value(rows[self.below(rows.len())], column);
        let (before, after) = rows.split_at(self.below(rows.len()));
        let other =
            after.iter().chain(before).map(|&row| task.value(row, column)).find(|&it| it != one)?;
        let cut = one.min(other) + self.below(one.abs_diff(other).into()) as u16;
        let (low, high) = if is_label { (one, one) } else { (0, cut) };
        Some(Split { column, low, high })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// No single column says anything about the class, and the third is noise.
    #[test]
    fn the_trees_learn_what_takes_two_columns() {
        let row = |n: u16| [n % 2, n / 2 % 2 * 7, n * 37 % 101];
        let class = |n: u16| u32::from(n % 2 != n / 2 % 2);
        let features = &[0, 1, 2].map(|column| Feature { column, is_label: column == 1 });
        let table = &Table { values: (0..440).flat_map(row).collect(), width: 3 };
        let classes = &Vec::from_iter((0..400).map(class));
        let task = Task { table, features, classes, weights: &[1.0; 2] };
        let guesses = task.guesses(40, &Vec::from_iter(0..400), 40);
        assert!(guesses.iter().all(|it| it.iter().copied().eq((400..440).map(class))));
    }
}
