//! What is noted about identities as they get their pseudonyms: collisions, and the map.

use std::collections::BTreeSet;
use std::sync::{Mutex, MutexGuard, PoisonError};

use foldhash::HashMap;

use crate::record::{Field, Name};

/// An original value and its pseudonym.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Original {
    Id(Field, u64, u64),
    Name(Name, Name),
}

#[derive(Default)]
pub struct Ledger {
    /// For each keyed pseudonym, its one owner, or `None` once it has two. There are only
    /// 65,536 for each field, so this stays small however many IDs there are.
    owners: Mutex<HashMap<(Field, u64), Option<u64>>>,
    /// All that were noted, and those that have not been taken. Kept only on request, since
    /// it grows with the log.
    map: Option<Mutex<(BTreeSet<Original>, Vec<Original>)>>,
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Ledger {
    pub fn keep_map(&mut self) {
        self.map = Some(Mutex::default());
    }

    pub(super) fn note_id(&self, field: Field, value: u64, pseudonym: u64, may_collide: bool) {
        if may_collide {
            lock(&self.owners)
                .entry((field, pseudonym))
                .or_insert(Some(value))
                .take_if(|owner| *owner != value);
        }
        self.note(Original::Id(field, value, pseudonym));
    }

    pub(super) fn note_name(&self, name: Name, pseudonym: Name) {
        self.note(Original::Name(name, pseudonym));
    }

    fn note(&self, original: Original) {
        if let Some(map) = &self.map {
            let (all, new) = &mut *lock(map);
            new.extend(all.insert(original).then_some(original));
        }
    }

    /// How many of `field`'s pseudonyms stand for more than one value.
    pub fn collisions(&self, field: Field) -> u64 {
        lock(&self.owners).iter().filter(|((of, _), owner)| *of == field && owner.is_none()).count()
            as u64
    }

    /// The entries of the map that were noted since the last call, in order.
    pub fn take_new(&self) -> Vec<Original> {
        let mut new =
            self.map.as_ref().map(|map| std::mem::take(&mut lock(map).1)).unwrap_or_default();
        new.sort_unstable();
        new
    }

    pub fn whole_map(&self) -> Vec<Original> {
        self.map.as_ref().map(|map| lock(map).0.iter().copied().collect()).unwrap_or_default()
    }
}
