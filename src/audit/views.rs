//! Tries the decision trees on three views of a log, as more fields can make them do worse.
//!
//! In the first half of a log, the time tells well who is at work and what they run. Trees that see
//! it lean on it, and are lost in the second half. And many neighbours drown what a record with few
//! like it shows itself. So the trees also run without times and pids, and without neighbours.

use super::features::Seen;
use super::forest::{Classifier, Feature};
use super::sample::spread;

/// There are fewer trees the more rows there are to learn from, so that all of them together learn
/// from about this many. More rows help more than more trees do.
const WORK: usize = 600_000;
const FEWEST_TREES: usize = 12;

/// With 40 trees, the seed moved the owners of a short log by up to 24 points, and with 100 by 3.
const MOST_TREES: usize = 100;

/// The most rows that a caller should offer to learn from.
pub const MOST_LEARNED: usize = WORK / FEWEST_TREES;

/// A quick trial has the fewest trees, which learn from at most this many rows.
const TRIAL_ROWS: usize = 4000;

/// Shares in two trials can differ this much by chance.
const TRIAL_NOISE: f64 = 0.01;

#[derive(Clone, Copy, PartialEq)]
pub enum Effort {
    /// Enough to rank remedies.
    Quick,
    Full,
}

#[derive(Clone, Copy, PartialEq)]
pub enum FeatureSet {
    Everything,
    Timeless,
    Own,
}

/// The first rows of `seen` have these `classes`, and the `tried` others are to be classified.
pub struct Contest<'a> {
    pub seen: &'a Seen,
    pub classes: &'a [u32],
    /// How much a row of each class counts.
    pub weights: &'a [f32],
    pub tried: usize,
    /// What share of these guesses for the tried rows is right.
    pub score: &'a dyn Fn(&[u32]) -> f64,
}

impl Contest<'_> {
    /// The best share, and the view that gave it.
    pub fn best(&self, effort: Effort) -> (f64, FeatureSet) {
        let (share, view) = self.try_views(effort);
        // After a shuffle of the whole log, no view has neighbours.
        (share, if self.features(view) == self.seen.own { FeatureSet::Own } else { view })
    }

    /// A short log gets the full effort for each view.
    fn try_views(&self, effort: Effort) -> (f64, FeatureSet) {
        let mut views = vec![FeatureSet::Timeless, FeatureSet::Everything, FeatureSet::Own];
        views.dedup_by_key(|view| self.features(*view));
        let all = self.classes.len();
        let trees = (WORK / all.max(1)).clamp(FEWEST_TREES, MOST_TREES);
        if effort == Effort::Full && (all <= TRIAL_ROWS || views.len() == 1) {
            return highest(views.iter().map(|&view| self.run(view, trees, all)));
        }
        let trials =
            Vec::from_iter(views.iter().map(|&view| self.run(view, FEWEST_TREES, TRIAL_ROWS)));
        // There is time for one view to learn from all rows, and neighbours gain the most from that.
        let chosen = match trials[..] {
            [(timeless, _), (share, FeatureSet::Everything), ..]
                if share > timeless + TRIAL_NOISE =>
            {
                FeatureSet::Everything
            }
            _ => FeatureSet::Timeless,
        };
        let last = (effort == Effort::Full).then(|| self.run(chosen, trees, all));
        highest(trials.into_iter().chain(last))
    }

    fn features(&self, view: FeatureSet) -> &[Feature] {
        match view {
            FeatureSet::Everything => &self.seen.everything,
            FeatureSet::Timeless => &self.seen.timeless,
            FeatureSet::Own => &self.seen.own,
        }
    }

    fn run(&self, view: FeatureSet, trees: usize, most_rows: usize) -> (f64, FeatureSet) {
        let table = &self.seen.table;
        let classes = self.classes;
        let weights = self.weights;
        let rows = spread(&Vec::from_iter(0..classes.len() as u32), most_rows);
        let classifier = Classifier { table, features: self.features(view), classes, weights };
        let guesses = classifier.guesses(trees, &rows, self.tried);
        highest(guesses.iter().map(|guesses| ((self.score)(guesses), view)))
    }
}

/// Of equal shares, the first.
fn highest(results: impl Iterator<Item = (f64, FeatureSet)>) -> (f64, FeatureSet) {
    results
        .reduce(|best, next| if next.0 > best.0 { next } else { best })
        .unwrap_or((0.0, FeatureSet::Own))
}
