//! What is noted about identities as they get their pseudonyms: collisions, and the map.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::{Mutex, MutexGuard, PoisonError};

use foldhash::HashMap;

use crate::record::{Field, Name};

/// An original value and its pseudonym.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Original {
    Id(Field, u64, u64),
    Name(Name, Name),
}

/// The most pseudonyms among which collisions are looked for. It bounds the memory.
const MOST_OWNERS: usize = 400_000;

/// The most IDs without a sure name that are warned of, for each field.
pub const MOST_DOUBTS: usize = 8;

/// An ID that has no name, or whose name `is_found` on what may be the wrong host.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct DoubtfulName {
    pub field: Field,
    pub is_found: bool,
    pub id: u64,
}

#[derive(Default)]
pub struct Ledger {
    /// Each with whether it has been taken.
    doubts: Mutex<BTreeMap<DoubtfulName, bool>>,
    /// For each keyed pseudonym, its one owner, or `None` once it has two.
    owners: Mutex<HashMap<(Field, u64), Option<u64>>>,
    /// Kept only on request, since it grows with the log.
    map: Option<Mutex<MapRows>>,
}

#[derive(Default)]
struct MapRows {
    all: BTreeSet<Original>,
    /// Those that have not been taken yet.
    new: Vec<Original>,
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Ledger {
    pub fn with_map() -> Ledger {
        Ledger { map: Some(Mutex::default()), ..Ledger::default() }
    }

    /// `owner` is given if another one could get the same pseudonym.
    pub(super) fn note_id(&self, field: Field, value: u64, pseudonym: u64, owner: Option<u64>) {
        if let Some(owner) = owner {
            let mut owners = lock(&self.owners);
            let key = (field, pseudonym);
            if owners.len() < MOST_OWNERS || owners.contains_key(&key) {
                owners.entry(key).or_insert(Some(owner)).take_if(|first| *first != owner);
            }
        }
        self.note(Original::Id(field, value, pseudonym));
    }

    pub(super) fn note_doubtful_name(&self, field: Field, id: u64, is_found: bool) {
        let mut doubts = lock(&self.doubts);
        let alike = doubts
            .keys()
            .filter(|doubt| doubt.field == field && doubt.is_found == is_found)
            .count();
        if alike < if is_found { 1 } else { MOST_DOUBTS } {
            doubts.entry(DoubtfulName { field, is_found, id }).or_insert(false);
        }
    }

    pub(super) fn take_doubtful_names(&self) -> Vec<DoubtfulName> {
        let mut doubts = lock(&self.doubts);
        let new = |(doubt, is_taken): (&DoubtfulName, &mut bool)| {
            (!std::mem::replace(is_taken, true)).then_some(*doubt)
        };
        doubts.iter_mut().filter_map(new).collect()
    }

    pub(super) fn note_name(&self, name: Name, pseudonym: Name) {
        self.note(Original::Name(name, pseudonym));
    }

    fn note(&self, original: Original) {
        if let Some(map) = &self.map {
            let MapRows { all, new } = &mut *lock(map);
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
            self.map.as_ref().map(|map| std::mem::take(&mut lock(map).new)).unwrap_or_default();
        new.sort_unstable();
        new
    }

    pub fn whole_map(&self) -> Vec<Original> {
        self.map.as_ref().map(|map| lock(map).all.iter().copied().collect()).unwrap_or_default()
    }
}
