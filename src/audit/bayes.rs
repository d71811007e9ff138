//! Naive Bayes over columns of numbered values.

use foldhash::HashMap;

use super::columns::counted;

/// What one column says of each class.
pub struct Evidence {
    /// For each class, the log likelihood of a value that it never had.
    floor: Vec<f32>,
    /// For each value, what the classes that had it get on top of that.
    gains: HashMap<u32, Gains>,
}

enum Gains {
    Few(Vec<(u32, f32)>),
    /// One for each class, with the floor included.
    All(Vec<f32>),
}

impl Evidence {
    /// `examples` are values with their classes, and `sizes` counts the examples of each class.
    /// `prior` is how many times each class is imagined to have had each value.
    pub fn new(examples: &[((u32, u32), usize)], sizes: &[usize], prior: f32) -> Evidence {
        let by_value = || examples.chunk_by(|a, b| a.0.0 == b.0.0);
        let imagined = prior * (by_value().count() + 1) as f32;
        let floor: Vec<f32> =
            sizes.iter().map(|&size| (prior / (size as f32 + imagined)).ln()).collect();
        let gains = by_value().map(|same| {
            let gains =
                same.iter().map(|&((_, class), count)| (class, (count as f32 / prior).ln_1p()));
            let gains = if same.len() * 8 < sizes.len() {
                Gains::Few(gains.collect())
            } else {
                let mut all = floor.clone();
                for (class, gain) in gains {
                    all[class as usize] += gain;
                }
                Gains::All(all)
            };
            (same[0].0.0, gains)
        });
        Evidence { gains: gains.collect(), floor }
    }

    pub fn examples(
        values: impl Iterator<Item = u32>,
        classes: &[u32],
    ) -> Vec<((u32, u32), usize)> {
        counted(values.zip(classes.iter().copied()))
    }

    /// A value that no class has had says nothing.
    pub fn weigh(&self, value: u32, scores: &mut [f32]) {
        match self.gains.get(&value) {
            Some(Gains::All(all)) => add(scores, all),
            Some(Gains::Few(few)) => {
                add(scores, &self.floor);
                for &(class, gain) in few {
                    scores[class as usize] += gain;
                }
            }
            None => {}
        }
    }
}

pub fn add(scores: &mut [f32], more: &[f32]) {
    for (score, more) in scores.iter_mut().zip(more) {
        *score += more;
    }
}

/// Whether `class` has the highest score. Of equal ones, the first wins.
pub fn wins(scores: &[f32], class: usize) -> bool {
    let Some(&own) = scores.get(class) else { return false };
    let count = |scores: &[f32], beats: fn(f32, f32) -> bool| {
        scores.iter().filter(|&&other| beats(other, own)).count()
    };
    count(&scores[..class], |other, own| other >= own)
        + count(&scores[class..], |other, own| other > own)
        == 0
}
