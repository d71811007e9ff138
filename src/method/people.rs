//! Which accounts are people. Unless the user says, doubt goes against us: an account that may be
//! a person is protected, and only one that surely is counts as one of a crowd.

use std::ops::RangeInclusive;

use foldhash::HashMap;

use super::accounts::Accounts;
use crate::error::{Error, Kind, Result};
use crate::record::Field;

/// So many answers about large uids are remembered at a time.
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
    large_uids: HashMap<u32, bool>,
}

impl Headcount {
    pub fn new(people: &People, accounts: &Accounts) -> Headcount {
        Headcount {
            people: people.clone(),
            accounts: accounts.clone(),
            large_uids: HashMap::default(),
        }
    }

    #[inline]
    pub fn counts(&mut self, uid: u32) -> Result<bool> {
        match (self.people.is_listed(uid), uid) {
            (Some(is_listed), _) => Ok(is_listed),
            (None, ..=65_535) => Ok((1000..60_000).contains(&uid)),
            (None, _) => self.has_account(uid),
        }
    }

    /// A container's many uids have no names, and are not many people.
    fn has_account(&mut self, uid: u32) -> Result<bool> {
        if let Some(&known) = self.large_uids.get(&uid) {
            return Ok(known);
        } else if self.large_uids.len() >= REMEMBERED {
            self.large_uids.clear();
        }
        let name =
            self.accounts.name(Field::Uid, uid.into()).map_err(|why| Error::of(Kind::Io, why))?;
        Ok(*self
            .large_uids
            .entry(uid)
            .or_insert(name.is_some_and(|name| !name.ends_with(b"nobody"))))
    }
}
