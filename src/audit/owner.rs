//! Names the owner of each record in a log's second half, having learned from its first.

use foldhash::HashMap;

use super::features;
use super::linkage::users_of_both_halves;
use super::sample::{Pairs, spread};
use super::views::{Contest, Effort, MOST_LEARNED};
use crate::policy::Policy;
use crate::record::Field;

/// To bound the time, so many users are told apart, and so many records are tried.
const MOST_USERS: usize = 1000;
const MOST_TRIED: usize = 10_000;

pub struct Owners {
    pub users: usize,
    /// The share of a user's records that is named rightly, averaged over the users.
    pub share: f64,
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
    let (users, _) = users_of_both_halves(pairs, MOST_USERS)?;
    let [learned, tried] = [(0, MOST_LEARNED), (1, MOST_TRIED)].map(|(half, most)| {
        let quota = quota(users.iter().map(|user| user[half].len()).collect(), most);
        Vec::from_iter(users.iter().map(|user| spread(&user[half], quota)))
    });
    let owners = |of: &[Vec<usize>]| {
        Vec::from_iter((0..).zip(of).flat_map(|(user, it): (u32, _)| vec![user; it.len()]))
    };
    let (classes, answers) = (owners(&learned), owners(&tried));
    let score = |guesses: &[u32]| {
        let right = answers.iter().zip(guesses).filter(|(answer, guess)| answer == guess);
        right.map(|(&user, _)| 1.0 / tried[user as usize].len() as f64).sum::<f64>()
            / users.len() as f64
    };
    let chosen = [learned.concat(), tried.concat()].concat();

    // An owner who keeps one uid or pseudonym needs no trees.
    let uid = |index: &usize| pairs.after[*index].get(Field::Uid);
    let known: HashMap<_, u32> = chosen.iter().map(uid).zip(classes.iter().copied()).collect();
    let by_uid = chosen[classes.len()..].iter().map(|it| known.get(&uid(it)).copied().unwrap_or(0));
    let mut share = score(&Vec::from_iter(by_uid));
    if share < 0.99 {
        // A user with few records counts as much as one with many.
        let weights = Vec::from_iter(learned.iter().map(|records| 1.0 / records.len() as f32));
        let (seen, tried) = (&features::seen(pairs, policy, &chosen), answers.len());
        let contest = Contest { seen, classes: &classes, weights: &weights, tried, score: &score };
        share = share.max(contest.best(effort).0);
    }
    // Adding up fractions must not move a figure that is just chance, or just 1.
    let owners = Owners { users: users.len(), share: (share * 1e12).round().min(1e12) / 1e12 };
    Some(Owners { share: owners.share.max(owners.chance()), ..owners })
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
