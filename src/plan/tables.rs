//! The random method's tables, applied to records in the order of the output.

use super::cache::{BATCH, NameCache, NumberCache};
use super::{Plan, ScrubStep, comparable, ranges};
use crate::error::{Error, Kind, Result};
use crate::key::seed;
use crate::method::Action;
use crate::method::random::{Full, NameTable, NumberTable, numbered};
use crate::method::range::{Bounds, Range};
use crate::record::{Field, Layout, Name, PID_LIMIT, Slot};

/// Marks the second entry of an ID whose first pseudonym is too wide for some layout.
const NARROW: u64 = 1 << 63;

/// Pseudonyms that were drawn, as plain data: all of them, or those since some moment.
#[derive(Default)]
pub struct Drawn {
    pub names: Vec<(Name, u32)>,
    /// The highest number that a name had under an earlier rule. New names are numbered after it.
    pub last_forgotten_name: u32,
    pub numbers: Vec<(Field, u64, u64)>,
    /// For each table, the seed from which it goes on. The last one counts.
    pub seeds: Vec<(Field, [u8; 32])>,
}

impl Drawn {
    pub fn is_empty(&self) -> bool {
        self.names.is_empty() && self.numbers.is_empty() && self.seeds.is_empty()
    }

    /// Whether a user, group, terminal or name is among them.
    pub fn has_identities(&self) -> bool {
        !self.names.is_empty() || self.numbers.iter().any(|(field, ..)| field.is_id())
    }

    pub fn absorb(&mut self, later: Drawn) {
        self.names.extend(later.names);
        self.last_forgotten_name = self.last_forgotten_name.max(later.last_forgotten_name);
        self.numbers.extend(later.numbers);
        self.seeds.retain(|(field, _)| later.seeds.iter().all(|(other, _)| other != field));
        self.seeds.extend(later.seeds);
    }

    pub fn forget(&mut self, field: Field) {
        if field == Field::Comm {
            let numbers = self.names.drain(..).map(|(_, number)| number);
            self.last_forgotten_name = numbers.fold(self.last_forgotten_name, u32::max);
        }
        self.numbers.retain(|(of, ..)| *of != field.mapping());
        self.seeds.retain(|(of, _)| *of != field.mapping());
    }

    /// Each original value of `field` with its pseudonym.
    pub fn pairs(&self, field: Field) -> impl Iterator<Item = (u64, u64)> {
        let own = self.numbers.iter().filter(move |(of, ..)| *of == field.mapping());
        own.map(move |&(_, value, pseudonym)| {
            (if field.is_id() { value & !NARROW } else { value }, pseudonym)
        })
    }
}

pub struct Tables<'a> {
    pools: Pools<'a>,
    /// Made when a layout is first seen.
    caches: Vec<Option<Caches>>,
}

/// For one layout's random fields, other than the pids.
struct Caches {
    numbers: Vec<(Field, Slot, NumberCache)>,
    names: Option<NameCache>,
}

struct Pools<'a> {
    plan: &'a Plan,
    /// One for each mapping that is random, by field.
    numbers: Vec<Option<NumberTable>>,
    names: NameTable,
    /// What is new, if anyone is going to ask.
    fresh: Option<Drawn>,
    /// The first field that found no pseudonym.
    full: Option<Field>,
}

impl<'a> Tables<'a> {
    /// With `earlier` it goes on from those, and keeps new ones for [`Tables::take_drawn`].
    pub fn new(plan: &'a Plan, earlier: Option<Drawn>) -> Result<Tables<'a>> {
        let mut pools = Pools {
            plan,
            numbers: Vec::new(),
            names: NameTable::after(earlier.as_ref().map_or(0, |drawn| drawn.last_forgotten_name)),
            fresh: earlier.as_ref().map(|_| Drawn::default()),
            full: None,
        };
        let earlier = earlier.unwrap_or_default();
        for field in Field::ALL {
            let uses_it = |other: &Field| other.mapping() == field && plan.has_table(*other);
            let Some(user) =
                Field::ALL.into_iter().find(uses_it).filter(|&user| user != Field::Comm)
            else {
                pools.numbers.push(None);
                continue;
            };
            let saved = earlier.seeds.iter().rfind(|(of, _)| *of == field).map(|&(_, seed)| seed);
            let start = saved.map_or_else(|| seed(field.name()), Ok)?;
            let kept = &plan.policy.rule(user).kept.numbers;
            pools.numbers.push(Some(NumberTable::new(start, field == Field::Pid, kept)));
            if let (Some(fresh), None) = (&mut pools.fresh, saved) {
                fresh.seeds.push((field, start));
            }
        }
        for &(field, value, pseudonym) in &earlier.numbers {
            if let Some(table) = &mut pools.numbers[field as usize] {
                table.insert(value, pseudonym);
            }
            pools.note(field, value, pseudonym);
        }
        for (name, number) in earlier.names {
            pools.names.insert(name, number);
            plan.ledger.note_name(name, numbered(number));
        }
        Ok(Tables { pools, caches: (0..Layout::COUNT).map(|_| None).collect() })
    }

    /// What has been drawn since the last call.
    pub fn take_drawn(&mut self) -> Drawn {
        let mut drawn = self.pools.fresh.as_mut().map(std::mem::take).unwrap_or_default();
        for (field, table) in Field::ALL.into_iter().zip(&self.pools.numbers) {
            let has_drawn = |_: &&NumberTable| drawn.numbers.iter().any(|(of, ..)| *of == field);
            let seed = table.as_ref().filter(has_drawn).map(|table| (field, table.seed()));
            drawn.seeds.extend(seed);
        }
        drawn
    }

    /// The last step in scrubbing records of one layout, even if the policy has no table. After an error they must not be written.
    pub fn apply(&mut self, layout: Layout, records: &mut [u8]) -> Result<()> {
        let pools = &mut self.pools;
        let len = layout.len();
        let plan = pools.plan;
        let slot = |field| layout.slot(field).filter(|_| plan.has_table(field));
        let caches = match &mut self.caches[layout.index()] {
            Some(caches) => caches,
            unseen => {
                let fields = Field::ALL.into_iter().filter(|field| field.mapping() != Field::Pid);
                let slots = fields.filter_map(|field| Some((field, slot(field)?)));
                let columns = slots.map(|(field, slot)| Ok((field, slot, NumberCache::new(slot)?)));
                unseen.insert(Caches {
                    numbers: columns.collect::<Result<_>>()?,
                    names: plan.has_table(Field::Comm).then(NameCache::new).transpose()?,
                })
            }
        };
        let pids = [Field::Pid, Field::Ppid].into_iter();
        let pids: Vec<_> = pids.filter_map(|field| Some((field, slot(field)?))).collect();
        for batch in records.chunks_mut(BATCH * len) {
            for (field, slot, cache) in &mut caches.numbers {
                cache.apply(batch, len, &mut |value| pools.number(*field, *slot, value));
            }
            if let Some(cache) = &mut caches.names {
                cache.apply(batch, layout, &mut |name| pools.name(name, layout));
            }
            if pids.is_empty() {
                continue;
            }
            // pid and ppid draw from one table. Taking them record by record keeps the order of
            // the draws independent of where blocks end, so that a saved run replays.
            for record in batch.chunks_exact_mut(len) {
                for &(field, slot) in &pids {
                    let pid = slot.get(record);
                    let known = pools.numbers[Field::Pid as usize]
                        .as_ref()
                        .and_then(|table| table.known(pid));
                    slot.set(record, known.unwrap_or_else(|| pools.number(field, slot, pid)));
                }
            }
        }
        plan.seal_after(ScrubStep::Tables, layout, records);
        let Some(field) = pools.full else { return Ok(()) };
        Err(Error::of(
            Kind::TableFull,
            format!(
                "{field} has more distinct values than random can tell apart in {layout} records; use keyed for it"
            ),
        ))
    }
}

impl Pools<'_> {
    fn note(&self, field: Field, value: u64, pseudonym: u64) {
        if field.is_id() {
            self.plan.ledger.note_id(field, value & !NARROW, pseudonym, None);
        }
    }

    fn number(&mut self, field: Field, slot: Slot, value: u64) -> u64 {
        let rule = self.plan.policy.rule(field);
        let value = comparable(field, rule, value);
        if rule.kept.has_number(value) {
            self.note(field, value, value);
            return value;
        }
        let usual = ranges(field, slot.codec).random;
        let fits = |value| slot.codec.holds(value) && (field.is_id() || value < PID_LIMIT);
        let found = match *rule.action() {
            Action::Random(Some(Bounds { low, high })) if fits(high) => {
                self.draw(field, value, &[Range::Between(low, high)])
            }
            Action::Random(Some(_)) => match self.draw(field, value, usual) {
                Ok(wide) if !fits(wide) => self.draw(field, value | NARROW, usual),
                found => found,
            },
            _ => self.draw(field, value, usual),
        };
        // One that was drawn for a wider layout may not fit this one.
        let found = found.ok().filter(|&found| slot.codec.holds(found));
        self.full = self.full.or(found.is_none().then_some(field));
        found.unwrap_or(0)
    }

    fn draw(
        &mut self,
        field: Field,
        value: u64,
        ranges: &[Range],
    ) -> std::result::Result<u64, Full> {
        let table = self.numbers[field.mapping() as usize].as_mut().ok_or(Full)?;
        if let Some(known) = table.known(value) {
            return Ok(known);
        }
        let pseudonym = table.get(value, ranges)?;
        if let Some(fresh) = &mut self.fresh {
            fresh.numbers.push((field.mapping(), value, pseudonym));
        }
        self.note(field, value, pseudonym);
        Ok(pseudonym)
    }

    /// A pseudonym that had to be cut to fit the layout would merge two names.
    fn name(&mut self, name: Name, layout: Layout) -> Name {
        let kept = &self.plan.policy.rule(Field::Comm).kept;
        let room = layout.longest_name();
        let is_kept = |name| kept.has_name(name, room);
        let found = match (!is_kept(name)).then(|| self.names.get(name, is_kept)) {
            None => Some(name),
            Some(Ok((number, is_new))) => {
                if let Some(fresh) = self.fresh.as_mut().filter(|_| is_new) {
                    fresh.names.push((name, number));
                }
                Some(numbered(number)).filter(|found| found.as_bytes().len() <= room)
            }
            Some(Err(Full)) => None,
        };
        if let Some(found) = found {
            self.plan.ledger.note_name(name, found);
        }
        self.full = self.full.or(found.is_none().then_some(Field::Comm));
        found.unwrap_or_default()
    }
}
