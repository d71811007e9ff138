//! Who ran what, over the whole log. A sample would miss the rare names, which tell the most.

use std::collections::{BTreeMap, BTreeSet};

use foldhash::{HashMap, HashSet};

use super::columns::counted;
use crate::error::Result;
use crate::method::Kind;
use crate::method::commands::{is_listed, is_well_known};
use crate::method::people::{Headcount, is_nobody};
use crate::plan::Plan;
use crate::policy::Policy;
use crate::record::{Codec, Field, Layout, Name};

/// The most names that are looked at, and the most uids. It bounds the memory.
pub const MOST_NAMES: usize = 500_000;

pub struct Census {
    names: HashMap<(Name, Layout), Users>,
    /// For `--write-policy`: who counts as a person, and how many of them a name needs.
    quorum: Option<(Headcount, usize)>,
    /// Each pair of a uid and a gid, with whether it has used a terminal.
    ids: HashMap<(u32, u32), bool>,
}

/// The first few who ran a command.
#[derive(Clone, Default)]
struct Users {
    accounts: Vec<u32>,
    people: Vec<u32>,
}

fn add_up_to(most: usize, users: &mut Vec<u32>, uid: u32) {
    if users.len() < most && !users.contains(&uid) {
        users.push(uid);
    }
}

/// A person, and a uid or a gid that they have.
struct Holder {
    person: u32,
    id: u32,
}

/// The IDs that come out as they are. One that a coarse method leaves as it is hides among the
/// others that become the same, if enough people have those.
fn shown_ids(plan: &Plan, field: Field, holders: &[Holder]) -> HashSet<u32> {
    const ENOUGH_PEOPLE: usize = 5;
    let rule = plan.policy.rule(field);
    let is_coarse = matches!(rule.kind, Kind::Truncate | Kind::Group);
    let mut sharers: HashMap<u64, Vec<u32>> = HashMap::default();
    let coarse = |id: u32| plan.number(field, Codec::U32, id.into());
    for holder in holders.iter().filter(|_| is_coarse) {
        add_up_to(ENOUGH_PEOPLE, sharers.entry(coarse(holder.id)).or_default(), holder.person);
    }
    let stands_out = |id: u32| {
        let is_rare = sharers.get(&id.into()).is_some_and(|people| people.len() < ENOUGH_PEOPLE);
        is_rare && coarse(id) == u64::from(id)
    };
    let ids = holders.iter().map(|holder| holder.id);
    ids.filter(|&id| rule.is_keep() || rule.kept.has_number(id.into()) || stands_out(id)).collect()
}

/// What comes out as it is, in counts of distinct values.
#[derive(Default)]
pub struct Readable {
    /// The uids of people.
    pub people: usize,
    /// The gids that only one person has.
    pub own_groups: usize,
    /// Command names that are on no built-in list.
    pub unlisted: usize,
    /// How many names are not well known, and how many of those can be read.
    pub private: usize,
    pub private_readable: usize,
    /// Names of any kind that only one user ran, whose uid is hidden.
    pub one_person: usize,
}

impl Readable {
    pub fn is_exposed(&self) -> bool {
        self.people + self.own_groups + self.unlisted > 0
    }
}

impl Census {
    pub fn new(quorum: Option<(Headcount, usize)>) -> Census {
        Census { names: HashMap::default(), quorum, ids: HashMap::default() }
    }

    pub fn add(&mut self, layout: Layout, record: &[u8]) -> Result<()> {
        let id = |field| layout.get(field, record).unwrap_or(0);
        let key = (layout.name(record), layout);
        let uid = id(Field::Uid) as u32;
        if self.ids.len() < MOST_NAMES {
            *self.ids.entry((uid, id(Field::Gid) as u32)).or_default() |= id(Field::Tty) != 0;
        }
        let users = if self.is_full() {
            self.names.get_mut(&key)
        } else {
            Some(self.names.entry(key).or_default())
        };
        let Some(Users { accounts, people }) = users else { return Ok(()) };
        add_up_to(2, accounts, uid);
        if let Some((headcount, enough)) = &mut self.quorum {
            headcount.check_layout(layout)?;
            if headcount.counts(uid)? {
                add_up_to(*enough, people, uid);
            }
        }
        Ok(())
    }

    /// Whether at least `enough` users count as people.
    pub fn has_people(&self, policy: &Policy, enough: u64) -> bool {
        let mut headcount = Headcount::new(&policy.people, &policy.accounts);
        let uids = BTreeSet::from_iter(self.ids.keys().map(|&(uid, _)| uid)).into_iter();
        uids.filter(|&uid| headcount.counts(uid).unwrap_or(false))
            .nth(enough as usize - 1)
            .is_some()
    }

    /// Whether names may have been left out.
    pub fn is_full(&self) -> bool {
        self.names.len() >= MOST_NAMES
    }

    /// Whether names or uids may have been left out.
    pub fn may_have_missed(&self) -> bool {
        self.is_full() || self.ids.len() >= MOST_NAMES
    }

    /// Each name, with whether it comes out as it is, and its first users.
    fn under(&self, plan: &Plan) -> BTreeMap<Name, (bool, Users)> {
        let rule = plan.policy.rule(Field::Comm);
        let mut all: BTreeMap<Name, (bool, Users)> = BTreeMap::new();
        for (&(name, layout), users) in &self.names {
            let (is_readable, known) = all.entry(name).or_default();
            *is_readable |= rule.is_keep()
                || rule.kept.has_name(name, layout.longest_name())
                || (rule.kind == Kind::Truncate && plan.name(name, layout) == name);
            for &uid in &users.accounts {
                add_up_to(2, &mut known.accounts, uid);
            }
            for &uid in &users.people {
                add_up_to(usize::MAX, &mut known.people, uid);
            }
        }
        all
    }

    pub fn readable(&self, plan: &Plan) -> Readable {
        let people = &plan.policy.people;
        let protected = self
            .ids
            .iter()
            .filter(|&(&(uid, _), &on_terminal)| people.is_protected(uid, on_terminal));
        let protected = HashSet::from_iter(protected.map(|(&(uid, _), _)| uid));
        let memberships = self.ids.keys().filter(|(uid, _)| protected.contains(uid));
        let memberships =
            Vec::from_iter(memberships.map(|&(uid, gid)| Holder { person: uid, id: gid }));
        let shown_gids = shown_ids(plan, Field::Gid, &memberships);
        let is_own =
            |&&(gid, members): &&(u32, usize)| members == 1 && gid > 499 && !is_nobody(gid);
        let groups = counted(memberships.iter().map(|holder| holder.id));
        let uids = Vec::from_iter(protected.iter().map(|&uid| Holder { person: uid, id: uid }));
        Readable {
            people: shown_ids(plan, Field::Uid, &uids).len(),
            own_groups: groups
                .iter()
                .filter(is_own)
                .filter(|(gid, _)| shown_gids.contains(gid))
                .count(),
            ..self.readable_names(plan, |_| true)
        }
    }

    /// The counts of names alone. One that is not `is_written` at all cannot be read.
    pub fn readable_names(&self, plan: &Plan, is_written: impl Fn(Name) -> bool) -> Readable {
        let rule = plan.policy.rule(Field::Uid);
        let mut counts = Readable::default();
        let is_hidden = |uid: u32| !rule.is_keep() && !rule.kept.has_number(uid.into());
        for (name, (is_kept, users)) in self.under(plan) {
            if name == Name::default() {
                continue;
            }
            let is_readable = is_kept && is_written(name);
            counts.unlisted += usize::from(is_readable && !is_listed(name));
            counts.private += usize::from(!is_well_known(name));
            counts.private_readable += usize::from(is_readable && !is_well_known(name));
            counts.one_person +=
                usize::from(is_readable && matches!(users.accounts[..], [only] if is_hidden(only)));
        }
        counts
    }

    /// The names that come out as they are: those that `enough` people ran, and how many others.
    pub fn shared_names(&self, plan: &Plan, enough: usize) -> (Vec<Name>, usize) {
        let readable = self.under(plan).into_iter().filter(|(_, (is_readable, _))| *is_readable);
        let (shared, others): (Vec<_>, Vec<_>) =
            readable.partition(|(_, (_, users))| users.people.len() >= enough);
        (shared.into_iter().map(|(name, _)| name).collect(), others.len())
    }
}
