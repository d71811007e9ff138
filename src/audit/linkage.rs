//! Attacks that find the users of a log's first half again in its second.

use foldhash::HashMap;

use super::columns::{NumberedColumn, counted, numbered};
use super::is_clearly_above_chance;
use super::luck::is_beyond_luck;
use super::sample::{Pairs, column};
use crate::method::offers::USAGE;
use crate::method::round::Rounding;
use crate::policy::Policy;
use crate::record::Field;

/// Every user is compared with every other, so at most this many are taken, each with at most
/// this many records from each half.
const MOST_USERS: usize = 2000;
const MOST_RECORDS: usize = 200_000;

/// How many attacks are tried. The best counts.
const ATTACKS: usize = 5;

pub struct Linkage {
    /// How many users were compared, and how many appear in both halves.
    pub users: usize,
    pub eligible: usize,
    pub share: f64,
    /// What the best attack went by. `None` if nothing tells one user's records from another's.
    pub attack: Option<&'static str>,
}

impl Linkage {
    pub fn chance(&self) -> f64 {
        1.0 / self.users as f64
    }

    pub fn beats_chance(&self) -> bool {
        let found = (self.share * self.users as f64).round() as usize;
        is_clearly_above_chance(self.share, self.chance())
            && is_beyond_luck(found, self.users, self.chance(), ATTACKS)
    }
}

/// The indices of one user's records in each half.
pub type User = [Vec<usize>; 2];

/// Up to `most` of the users who appear in both halves, and how many do. `None` for fewer than two.
pub fn users_of_both_halves(
    pairs: &Pairs,
    policy: &Policy,
    most: usize,
) -> Option<(Vec<User>, usize)> {
    let mut all: Vec<User> = Vec::new();
    for (index, user) in column(pairs.before, Field::Uid).into_iter().enumerate() {
        all.resize(all.len().max(user as usize + 1), User::default());
        all[user as usize][usize::from(index >= pairs.before.len() / 2)].push(index);
    }
    all.retain(|user| user.iter().all(|half| !half.is_empty()));
    let uid = |user: &User| pairs.before[user[0][0]].get(Field::Uid).unwrap_or(0) as u32;
    all.retain(|user| policy.people.is_listed(uid(user)) != Some(false));
    let count = all.len();
    (count >= 2).then(|| (all.into_iter().step_by(count.div_ceil(most)).collect(), count))
}

/// `None` with fewer than two users in both halves.
pub fn attack(pairs: &Pairs, policy: &Policy) -> Option<Linkage> {
    let (users, eligible) = users_of_both_halves(pairs, policy, MOST_USERS)?;
    let mut best = Linkage { users: users.len(), eligible, share: 0.0, attack: None };
    let varies = |field: &Field| pairs.varies(*field);
    if ![Field::Uid, Field::Gid, Field::Tty].iter().any(varies) {
        return Some(Linkage { share: best.chance(), ..best });
    }
    let mut consider = |share: f64, attack| {
        if share > best.share + 1e-9 || best.attack.is_none() {
            best.share = share;
            best.attack = Some(attack);
        }
    };
    consider(
        by_mix(&users, std::slice::from_ref(&pairs.scrubbed(Field::Comm).numbers)),
        "commands",
    );
    consider(by_distance(&users, |half| vec![(half.len() as f64).sqrt()]), "record counts");
    let usage: Vec<Field> = USAGE.iter().copied().filter(varies).collect();
    for bits in [2, 5].into_iter().filter(|_| !usage.is_empty()) {
        let coarse = |&field: &Field| {
            let bits = if policy.rule(field).gives_pseudonyms() { 64 } else { bits };
            let NumberedColumn { numbers, values } = pairs.scrubbed(field);
            let rounding = Rounding { bits, is_nearest: false };
            let groups =
                numbered(values.iter().map(|value| value.map(|value| rounding.apply(value))));
            numbers.iter().map(|&number| groups[number as usize]).collect()
        };
        consider(by_mix(&users, &usage.iter().map(coarse).collect::<Vec<_>>()), "usage");
    }
    let amounts: Vec<Field> =
        usage.into_iter().filter(|field| !policy.rule(*field).gives_pseudonyms()).collect();
    let sizes = |&field: &Field| {
        let NumberedColumn { numbers, values } = pairs.scrubbed(field);
        (numbers, Vec::from_iter(values.iter().map(|value| (value.unwrap_or(0) as f64).ln_1p())))
    };
    let sizes = Vec::from_iter(amounts.iter().map(sizes));
    let means = |half: &[usize]| {
        let mean = |(numbers, sizes): &(&Vec<u32>, Vec<f64>)| {
            half.iter().map(|&index| sizes[numbers[index] as usize]).sum::<f64>()
                / half.len() as f64
        };
        sizes.iter().map(mean).collect()
    };
    consider(by_distance(&users, means), "usage");
    Some(best)
}

/// The share of users who are most like themselves. A tie among n users counts as 1/n.
fn found(users: usize, likeness: impl Fn(usize) -> Vec<f64>) -> f64 {
    let found = (0..users).map(|user| {
        let likeness = likeness(user);
        let best = likeness.iter().copied().fold(f64::MIN, f64::max) - 1e-9;
        let tied = likeness.iter().filter(|&&likeness| likeness >= best).count();
        if likeness[user] >= best { 1.0 / tied as f64 } else { 0.0 }
    });
    found.sum::<f64>() / users as f64
}

/// Compares how often each value occurs, by the cosine of the square roots of their shares. The
/// roots keep one busy command from drowning out the rest.
fn by_mix(users: &[User], columns: &[Vec<u32>]) -> f64 {
    let profile = |half: &[usize]| {
        let half: Vec<_> =
            half.iter().step_by(half.len().div_ceil(MOST_RECORDS / users.len() * 4)).collect();
        let values = columns
            .iter()
            .enumerate()
            .flat_map(|(n, column)| half.iter().map(move |&&index| (n, column[index])));
        let weight = |count: usize| (count as f64 / half.len() as f64).sqrt();
        counted(values).into_iter().map(|(value, count)| (value, weight(count))).collect::<Vec<_>>()
    };
    let mut who_has: HashMap<_, Vec<(usize, f64)>> = HashMap::default();
    for (user, [_, second]) in users.iter().enumerate() {
        for (value, weight) in profile(second) {
            who_has.entry(value).or_default().push((user, weight));
        }
    }
    found(users.len(), |user| {
        let mut likeness = vec![0.0; users.len()];
        for (value, weight) in profile(&users[user][0]) {
            for &(other, theirs) in who_has.get(&value).into_iter().flatten() {
                likeness[other] += weight * theirs;
            }
        }
        likeness
    })
}

/// Compares a few numbers, each weighed by how little it changes within a user.
fn by_distance(users: &[User], measure: impl Fn(&[usize]) -> Vec<f64>) -> f64 {
    let points: Vec<[Vec<f64>; 2]> =
        users.iter().map(|halves| [measure(&halves[0]), measure(&halves[1])]).collect();
    let noise =
        |axis: usize| points.iter().map(|[a, b]| (a[axis] - b[axis]).powi(2)).sum::<f64>() + 1e-6;
    let noise: Vec<f64> = (0..points[0][0].len()).map(noise).collect();
    found(users.len(), |user| {
        let distance = |other: &[f64]| {
            let axes = points[user][0].iter().zip(other).zip(&noise);
            axes.map(|((a, b), noise)| (a - b).powi(2) / noise).sum::<f64>()
        };
        points.iter().map(|[_, second]| -distance(second)).collect()
    })
}
