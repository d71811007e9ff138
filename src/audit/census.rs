//! Who ran what, over the whole log. A sample would miss the rare names, which tell the most.

use std::collections::BTreeMap;

use foldhash::{HashMap, HashSet};

use crate::method::Kind;
use crate::method::commands::{is_listed, is_well_known};
use crate::plan::Plan;
use crate::record::{Field, Layout, Name};

/// This many names, and as many uids, bound the memory.
pub const MOST_NAMES: usize = 500_000;

/// The uids that systems give to `nobody`.
const NOBODY: [u64; 5] = [32_767, 60_001, 65_534, 65_535, 4_294_967_294];

pub struct Census {
    /// The first users of each name, up to `enough` of them.
    names: HashMap<(Name, Layout), Vec<u32>>,
    enough: usize,
    uids: HashSet<u32>,
}

/// What comes out as it is, in counts of distinct values.
#[derive(Default)]
pub struct Readable {
    /// The uids of people.
    pub people: usize,
    /// Command names that are on no built-in list.
    pub unlisted: usize,
    /// How many names are not well known, and how many of those can be read.
    pub private: usize,
    pub private_readable: usize,
    /// Names of any kind that only one user ran, whose uid is hidden.
    pub one_person: usize,
}

impl Census {
    /// It counts each name's users up to `enough`, or two.
    pub fn new(enough: usize) -> Census {
        Census { names: HashMap::default(), enough: enough.max(2), uids: HashSet::default() }
    }

    pub fn add(&mut self, layout: Layout, record: &[u8]) {
        let (key, uid) =
            ((layout.name(record), layout), layout.get(Field::Uid, record).unwrap_or(0) as u32);
        if self.uids.len() < MOST_NAMES {
            self.uids.insert(uid);
        }
        let users = if self.is_full() {
            self.names.get_mut(&key)
        } else {
            Some(self.names.entry(key).or_default())
        };
        if let Some(users) = users.filter(|it| it.len() < self.enough && !it.contains(&uid)) {
            users.push(uid);
        }
    }

    /// Whether names may have been left out.
    pub fn is_full(&self) -> bool {
        self.names.len() >= MOST_NAMES
    }

    /// Whether names or uids may have been left out.
    pub fn may_have_missed(&self) -> bool {
        self.is_full() || self.uids.len() >= MOST_NAMES
    }

    /// Each name, with whether it comes out as it is, and its first users.
    fn under(&self, plan: &Plan) -> BTreeMap<Name, (bool, Vec<u32>)> {
        let rule = plan.policy.rule(Field::Comm);
        let mut all: BTreeMap<Name, (bool, Vec<u32>)> = BTreeMap::new();
        for (&(name, layout), users) in &self.names {
            let (is_readable, known) = all.entry(name).or_default();
            *is_readable |= rule.is_keep()
                || rule.kept.has_name(name, layout.longest_name())
                || (rule.kind == Kind::Truncate && plan.name(name, layout) == name);
            known.extend(users);
            known.sort_unstable();
            known.dedup();
        }
        all
    }

    pub fn readable(&self, plan: &Plan) -> Readable {
        let rule = plan.policy.rule(Field::Uid);
        let is_shown = |uid: u32| rule.is_keep() || rule.kept.has_number(uid.into());
        let is_person = |uid: u32| uid > 999 && uid != u32::MAX && !NOBODY.contains(&uid.into());
        let people = self.uids.iter().filter(|&&uid| is_person(uid) && is_shown(uid)).count();
        let mut counts = Readable { people, ..Readable::default() };
        for (name, (is_readable, users)) in
            self.under(plan).into_iter().filter(|it| it.0 != Name::default())
        {
            counts.unlisted += usize::from(is_readable && !is_listed(name));
            counts.private += usize::from(!is_well_known(name));
            counts.private_readable += usize::from(is_readable && !is_well_known(name));
            counts.one_person +=
                usize::from(is_readable && matches!(users[..], [only] if !is_shown(only)));
        }
        counts
    }

    /// The names that come out as they are: those that at least `users` ran, and how many others.
    pub fn shared_names(&self, plan: &Plan, users: usize) -> (Vec<Name>, usize) {
        let readable = Vec::from_iter(self.under(plan).into_iter().filter(|(_, it)| it.0));
        let shared =
            Vec::from_iter(readable.iter().filter(|(_, it)| it.1.len() >= users).map(|it| it.0));
        let others = readable.len() - shared.len();
        (shared, others)
    }
}
