//! The rule that decides how many copies of a record a crowd may show.
//!
//! The guarantee: the written copies of any record can be shared out among at least k people who
//! have one just like it, with none taking more than 1/k of them.
//!
//! Let each person take at most c of their own copies. If that makes k × c or more in all, each has
//! at most 1/k of them, and so there are at least k takers. The largest such c writes the most.

/// `counts` says how many copies of one record each person has.
pub fn copies_to_write(counts: &[u32], k: u64) -> u64 {
    let taken = |cap: u64| counts.iter().map(|&count| u64::from(count).min(cap)).sum::<u64>();
    // Each step up in the cap adds no more than the last did, so the caps that pass come first.
    let mut passes = 0;
    let mut fails = taken(u64::MAX) / k + 1;
    while fails - passes > 1 {
        let cap = passes + (fails - passes) / 2;
        if k * cap <= taken(cap) { passes = cap } else { fails = cap }
    }
    taken(passes)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_busy_person_is_cut_down_to_a_fair_share() {
        assert_eq!(copies_to_write(&[100, 2, 1, 1], 3), 6);
        assert_eq!(copies_to_write(&[100, 50], 3), 0);
        assert_eq!(copies_to_write(&[100, 50], 2), 100);
        assert_eq!(copies_to_write(&[7; 5], 5), 35);
        assert_eq!(copies_to_write(&[u32::MAX; 3], 2), 3 * u64::from(u32::MAX));
    }
}
