//! Which accounts are people. Unless the user says, doubt goes against us: an account that may be
//! a person is protected, and only one that surely is counts as one of a crowd.

use std::ops::RangeInclusive;

use foldhash::HashMap;

use super::accounts::Accounts;
use crate::error::{Error, Kind, Result};
use crate::record::{Codec, Field, Layout};

/// The most answers about large uids that are remembered at a time.
const REMEMBERED: usize = 100_000;

/// The uids that `--people` lists, if it was given.
#[derive(Clone, Debug, Default)]
pub struct People(pub Option<Vec<RangeInclusive<u64>>>);

/// Whether some system gives this ID to `nobody` or `nogroup`.
pub fn is_nobody(id: u32) -> bool {
    [32_767, 60_001, 65_534, 65_535, u32::MAX - 1, u32::MAX].contains(&id)
}

impl People {
    /// `None` without a list.
    pub fn is_listed(&self, uid: u32) -> Option<bool> {
        Some(self.0.as_ref()?.iter().any(|range| range.contains(&uid.into())))
    }

    /// Older systems number people from 500, where newer ones have daemons.
    pub fn is_protected(&self, uid: u32, has_used_terminal: bool) -> bool {
        let lowest = if has_used_terminal { 500 } else { 1000 };
        self.is_listed(uid).unwrap_or(uid >= lowest && !is_nobody(uid))
    }
}

/// Says who counts as a person.
pub struct Headcount {
    people: People,
    accounts: Accounts,
    /// The answers so far. Those for small uids are asked for millions of times, and need no hashing.
    small_uids: Vec<Option<bool>>,
    large_uids: HashMap<u32, bool>,
}

impl Headcount {
    pub fn new(people: &People, accounts: &Accounts) -> Headcount {
        Headcount {
            people: people.clone(),
            accounts: accounts.clone(),
            small_uids: vec![None; 1 << 16],
            large_uids: HashMap::default(),
        }
    }

    /// Fails if the uids in this layout do not show who is a person.
    pub fn check_layout(&self, layout: Layout) -> Result<()> {
        let is_cut = layout.slot(Field::Uid).is_some_and(|slot| slot.codec == Codec::U16);
        if is_cut && self.people.0.is_none() {
            let advice = format!(
                "{layout} cuts uids to 16 bits, so a container's would pass for people; say which users are people with --people"
            );
            return Err(Error::of(Kind::Policy, advice));
        }
        Ok(())
    }

    #[inline]
    pub fn counts(&mut self, uid: u32) -> Result<bool> {
        match self.small_uids.get(uid as usize) {
            Some(&Some(known)) => Ok(known),
            Some(None) => {
                let counts = self.decide(uid)?;
                Ok(*self.small_uids[uid as usize].insert(counts))
            }
            None => self.counts_large(uid),
        }
    }

    fn counts_large(&mut self, uid: u32) -> Result<bool> {
        if let Some(&known) = self.large_uids.get(&uid) {
            return Ok(known);
        } else if self.large_uids.len() >= REMEMBERED {
            self.large_uids.clear();
        }
        let counts = self.decide(uid)?;
        Ok(*self.large_uids.entry(uid).or_insert(counts))
    }

    fn decide(&self, uid: u32) -> Result<bool> {
        if let Some(is_listed) = self.people.is_listed(uid) {
            return Ok(is_listed);
        }
        let is_usual = (1000..60_000).contains(&uid);
        if is_nobody(uid) || (uid <= 65_535 && !is_usual) {
            return Ok(false);
        }
        let account = self
            .accounts
            .account(Field::Uid, uid.into())
            .map_err(|why| Error::of(Kind::Io, why))?;
        // A container's many uids have no accounts, and are not many people.
        Ok(account
            .map_or(is_usual, |account| account.can_log_in && !account.name.ends_with(b"nobody")))
    }
}
