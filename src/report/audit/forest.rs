//! Extremely randomized trees (Geurts, Ernst and Wehenkel, 2006).
//!
//! The rows to be classified are known from the start. So they go down each tree while it grows,
//! no tree is stored, and a branch that none of them takes is never grown.

use rand_xoshiro::Xoshiro256PlusPlus;
use rand_xoshiro::rand_core::{Rng, SeedableRng};

use super::columns::{counted, numbered};

/// There are fewer trees the more rows there are to learn from, so that all of them together learn
/// from about so many. More rows help more than more trees do.
const WORK: usize = 600_000;
const FEWEST_TREES: usize = 12;
const MOST_TREES: usize = 40;

/// The most rows that a caller should offer to learn from.
pub const MOST_LEARNED: usize = WORK / FEWEST_TREES;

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
    pub features: Vec<Feature>,
}

#[derive(Clone, Copy)]
pub struct Feature {
    pub column: usize,
    /// Whether its values have no order.
    pub is_label: bool,
}

/// The first rows of the table are learned from, and the rest are classified.
#[derive(Clone, Copy)]
pub struct Task<'a> {
    pub table: &'a Table,
    /// The class of each row that is learned from, and how much a row of each class counts.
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

    fn tree(self, seed: u64, tried: usize) -> Tree<'a> {
        let (features, dice) =
            (self.table.features.clone(), Xoshiro256PlusPlus::seed_from_u64(seed));
        let mut tree =
            Tree { task: self, features, dice, leaves: Vec::new(), reached: vec![[0; 2]; tried] };
        let mut rows = Vec::from_iter(0..(self.classes.len() + tried) as u32);
        let (learned, tried) = rows.split_at_mut(self.classes.len());
        tree.grow(learned, tried, 0, 0);
        tree
    }

    /// For each size of leaf, the class that the trees give each of the last `tried` rows.
    pub fn guesses(self, tried: usize) -> [Vec<u32>; 2] {
        let count = (WORK / self.classes.len().max(1)).clamp(FEWEST_TREES, MOST_TREES) as u64;
        let half = move |first: u64| {
            Vec::from_iter((first..count).step_by(2).map(|it| self.tree(it, tried)))
        };
        let trees = std::thread::scope(|scope| {
            let other = std::thread::Builder::new().spawn_scoped(scope, move || half(1));
            let own = half(0);
            [own, other.ok().and_then(|it| it.join().ok()).unwrap_or_else(|| half(1))]
        });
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

    /// Of random splits on 30% of the features, the one that leaves the purest sides (by Gini).
    fn best_split(&mut self, rows: &[u32], weights: &[f32], least: usize) -> Option<Split> {
        let task = self.task;
        let numbers = numbered(rows.iter().map(|&row| task.classes[row as usize]));
        let mut sides = vec![[0.0f32; 2]; *numbers.iter().max()? as usize + 1];
        let (mut best, mut wanted) = (None::<(f32, Split)>, (3 * self.features.len()).div_ceil(10));
        for index in 0..self.features.len() {
            let other = index + self.below(self.features.len() - index);
            self.features.swap(index, other);
            let Some(split) = self.random_split(self.features[index], rows) else { continue };
            sides.fill([0.0; 2]);
            let mut passed = 0;
            for ((&row, &number), weight) in rows.iter().zip(&numbers).zip(weights) {
                let side = usize::from(task.passes(split, row));
                sides[number as usize][side] += weight;
                passed += side;
            }
            if passed.min(rows.len() - passed) >= least {
                let (mut squares, mut sums) = ([0.0; 2], [0.0; 2]);
                for (class, side) in sides.iter().flat_map(|class| [(class, 0), (class, 1)]) {
                    squares[side] += class[side] * class[side];
                    sums[side] += class[side];
                }
                let score = squares[0] / sums[0] + squares[1] / sums[1];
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
        let features = (0..3).map(|column| Feature { column, is_label: column == 1 }).collect();
        let table = Table { values: (0..440).flat_map(row).collect(), width: 3, features };
        let classes = Vec::from_iter((0..400).map(class));
        let guesses = Task { table: &table, classes: &classes, weights: &[1.0; 2] }.guesses(40);
        assert!(guesses.iter().all(|it| it.iter().copied().eq((400..440).map(class))));
    }
}
