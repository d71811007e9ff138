//! Names the owner of each record in a log's second half, having learned from its first.

use std::cell::RefCell;

use foldhash::HashMap;

use super::linkage::users_of_both_halves;
use super::luck::beats_shuffles;
use super::sample::{Pairs, spread};
use super::views::{Contest, Effort, MOST_LEARNED};
use super::{features, is_clearly_above_chance};
use crate::policy::Policy;
use crate::record::Field;

/// To bound the time: the most users that are told apart, and the most records that are tried.
const MOST_USERS: usize = 1000;
const MOST_TRIED: usize = 10_000;

pub struct Owners {
    pub users: usize,
    /// The share of a user's records that is named rightly, averaged over the users.
    pub share: f64,
    /// Whether that is clearly above chance, and beyond luck. A quick trial does not ask.
    pub beats_chance: bool,
    /// False if there are so few records that even naming every owner could be luck.
    pub has_enough_records: bool,
}

impl Owners {
    pub fn chance(&self) -> f64 {
        1.0 / self.users as f64
    }
}

/// How many records each may give, so that those with fewer give all and the sum is `most`.
fn quota(mut counts: Vec<usize>, mut most: usize) -> usize {
    counts.sort_unstable();
    for (done, &count) in counts.iter().enumerate() {
        let even_share = most / (counts.len() - done);
        if count > even_share {
            return even_share;
        }
        most -= count;
    }
    usize::MAX
}

/// `None` with fewer than two users in both halves.
pub fn attack(pairs: &Pairs, policy: &Policy, effort: Effort) -> Option<Owners> {
    let (users, _) = users_of_both_halves(pairs, policy, MOST_USERS)?;
    let [learned, tried] = [(0, MOST_LEARNED), (1, MOST_TRIED)].map(|(half, most)| {
        let quota = quota(users.iter().map(|user| user[half].len()).collect(), most);
        Vec::from_iter(users.iter().map(|user| spread(&user[half], quota)))
    });
    let owners = |of: &[Vec<usize>]| {
        Vec::from_iter(
            (0..).zip(of).flat_map(|(user, records): (u32, _)| vec![user; records.len()]),
        )
    };
    let classes = owners(&learned);
    let answers = owners(&tried);
    let weights = Vec::from_iter(tried.iter().map(|own| 1.0 / (own.len() * users.len()) as f64));
    let share_of = |answers: &[u32], guesses: &[u32]| {
        let right = answers.iter().zip(guesses).filter(|(answer, guess)| answer == guess);
        right.map(|(&user, _)| weights[user as usize]).sum::<f64>()
    };
    let attempts = RefCell::new(Vec::new());
    let score = |guesses: &[u32]| {
        attempts.borrow_mut().push(guesses.to_vec());
        share_of(&answers, guesses)
    };
    let chosen = [learned.concat(), tried.concat()].concat();

    // An owner who keeps one uid or pseudonym needs no trees.
    let uid = |index: &usize| pairs.after[*index].get(Field::Uid);
    let known: HashMap<_, u32> = chosen.iter().map(uid).zip(classes.iter().copied()).collect();
    let by_uid =
        chosen[classes.len()..].iter().map(|index| known.get(&uid(index)).copied().unwrap_or(0));
    let mut share = score(&Vec::from_iter(by_uid));
    if share < 0.99 {
        // A user with few records counts as much as one with many.
        let weights = Vec::from_iter(learned.iter().map(|records| 1.0 / records.len() as f32));
        let seen = &features::seen(pairs, policy, &chosen);
        let tried = answers.len();
        let contest = Contest { seen, classes: &classes, weights: &weights, tried, score: &score };
        share = share.max(contest.best(effort).0);
    }
    // Adding up fractions must not move a figure that is just chance, or just 1.
    let chance = 1.0 / users.len() as f64;
    let share = ((share * 1e12).round().min(1e12) / 1e12).max(chance);
    // Luck gets as many attempts as the attack had.
    let attempts = attempts.into_inner();
    let best = |answers: &[u32]| {
        attempts.iter().map(|guesses| share_of(answers, guesses)).fold(0.0, f64::max)
    };
    let beats_chance = effort == Effort::Full
        && is_clearly_above_chance(share, chance)
        && beats_shuffles(&answers, best);
    let has_enough_records = effort == Effort::Quick
        || beats_chance
        || beats_shuffles(&answers, |shuffled| share_of(shuffled, &answers));
    Some(Owners { users: users.len(), share, beats_chance, has_enough_records })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn what_small_users_leave_goes_to_the_large() {
        assert_eq!(quota(vec![900, 10, 20, 500], 230), 100);
        assert_eq!(quota(vec![5, 6], 11), usize::MAX);
    }
}
