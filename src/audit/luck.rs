//! Tells an attack that works from one that was lucky.

use rand_xoshiro::Xoshiro256PlusPlus;
use rand_xoshiro::rand_core::{Rng, SeedableRng};

/// An attack counts only if luck would do as well less often than this.
const LUCK: f64 = 0.01;

const SHUFFLES: usize = 499;

/// Whether `right` answers out of `all` are beyond luck for the best of some `attacks`, if a guess
/// is right with this `chance`.
pub fn is_beyond_luck(right: usize, all: usize, chance: f64, attacks: usize) -> bool {
    // The binomial's upper tail, with each term as a logarithm.
    let mut term = all as f64 * chance.ln();
    let mut tail = 0.0;
    for hits in (right..=all).rev() {
        tail += term.exp();
        term += (hits as f64 / (all - hits + 1) as f64 * (1.0 - chance) / chance).ln();
    }
    tail * attacks as f64 <= LUCK
}

/// Whether `score` gives the true `answers` more than it gives nearly every shuffle of them. The
/// seed is fixed, so that an audit can be repeated.
pub fn beats_shuffles(answers: &[u32], score: impl Fn(&[u32]) -> f64) -> bool {
    let true_score = score(answers) - 1e-9;
    let mut shuffled = answers.to_vec();
    let mut generator = Xoshiro256PlusPlus::seed_from_u64(0);
    let as_good = (0..SHUFFLES).filter(|_| {
        for last in 1..shuffled.len() {
            shuffled
                .swap(last, ((u64::from(generator.next_u32()) * (last as u64 + 1)) >> 32) as usize);
        }
        score(&shuffled) >= true_score
    });
    // The true order is one of all those that were tried.
    let allowed = (LUCK * (SHUFFLES + 1) as f64) as usize - 1;
    as_good.take(allowed + 1).count() <= allowed
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ten_coins_are_beyond_luck_only_if_all_are_right() {
        // 1 in 1,024 gets all ten, and 11 in 1,024 get nine or more.
        assert!(is_beyond_luck(10, 10, 0.5, 10) && !is_beyond_luck(10, 10, 0.5, 11));
        assert!(!is_beyond_luck(9, 10, 0.5, 1) && !is_beyond_luck(3, 3, 1.0, 1));
        assert!(is_beyond_luck(5500, 10_000, 0.5, 10) && !is_beyond_luck(5100, 10_000, 0.5, 1));
    }

    #[test]
    fn perfect_guesses_beat_the_shuffles_only_if_there_are_enough() {
        let is_perfect_enough = |answers: &[u32]| {
            beats_shuffles(answers, |other| {
                other.iter().zip(answers).filter(|(a, b)| a == b).count() as f64
            })
        };
        assert!(is_perfect_enough(&[0, 1].repeat(10)) && !is_perfect_enough(&[0, 1].repeat(3)));
    }
}
