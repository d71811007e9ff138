//! The random method's tables, applied to records in the order of the output.

use super::cache::{BATCH, NameCache, NumberCache};
use super::{Plan, comparable, ranges};
use crate::error::{Result, bail};
use crate::key::seed;
use crate::method::random::{Full, NameTable, NumberTable, numbered};
use crate::policy::{Kept, Method};
use crate::record::{Field, Layout, Slot};

pub struct Tables<'a> {
    plan: &'a Plan,
    /// One for each mapping that is random, by field.
    pub numbers: Vec<Option<NumberTable>>,
    pub names: NameTable,
    name_cache: Option<NameCache>,
    /// For each layout that has been seen, its random fields other than comm and the pids.
    columns: [Option<Vec<(Field, Slot, NumberCache)>>; Layout::COUNT],
}

impl<'a> Tables<'a> {
    pub fn new(plan: &'a Plan) -> Result<Tables<'a>> {
        let mut tables = Tables {
            plan,
            numbers: Field::ALL.iter().map(|_| None).collect(),
            names: NameTable::default(),
            name_cache: is_random(plan, Field::Comm).then(NameCache::new),
            columns: Default::default(),
        };
        for field in Field::ALL {
            tables.restart(field, seed(field.name())?);
        }
        Ok(tables)
    }

    /// Starts the table for `field` anew from `seed`, if the field has one.
    pub fn restart(&mut self, field: Field, seed: [u8; 32]) -> Option<&mut NumberTable> {
        let uses_it = |other: &Field| other.mapping() == field && is_random(self.plan, *other);
        let user = Field::ALL.into_iter().find(uses_it).filter(|&user| user != Field::Comm)?;
        let kept = self.plan.policy.rule(user).kept.numbers.iter().copied();
        Some(self.numbers[field as usize].insert(NumberTable::new(seed, field == Field::Pid, kept)))
    }

    /// How many users, groups, terminals and names have a pseudonym.
    pub fn identities(&self) -> usize {
        let ids = Field::ALL.into_iter().zip(&self.numbers).filter(|(field, _)| field.is_id());
        self.names.len() + ids.filter_map(|(_, table)| Some(table.as_ref()?.len())).sum::<usize>()
    }

    /// Notes the identities in the tables in the plan's ledger, those of earlier runs too.
    pub fn note_all(&self) {
        for (field, table) in
            Field::ALL.into_iter().zip(&self.numbers).filter(|(field, _)| field.is_id())
        {
            for (value, pseudonym) in table.iter().flat_map(NumberTable::pairs) {
                self.plan.ledger.note_id(field, value, pseudonym, false);
            }
        }
        self.names
            .pairs()
            .for_each(|(name, number)| self.plan.ledger.note_name(name, numbered(number)));
    }

    /// Scrubs records of one layout in place. After an error they must not be written.
    pub fn apply(&mut self, layout: Layout, records: &mut [u8]) -> Result<()> {
        let (plan, len) = (self.plan, layout.len());
        let random_slot = |field| layout.slot(field).filter(|_| is_random(plan, field));
        let columns = self.columns[layout.index()].get_or_insert_with(|| {
            let fields = Field::ALL.into_iter().filter(|field| field.mapping() != Field::Pid);
            fields
                .filter_map(|field| {
                    random_slot(field).map(|slot| (field, slot, NumberCache::new(slot)))
                })
                .collect()
        });
        let mut full = None;
        for batch in records.chunks_mut(BATCH * len) {
            for (field, slot, cache) in columns.iter_mut() {
                let Some(table) = &mut self.numbers[*field as usize] else { continue };
                cache.apply(batch, len, &mut |value| {
                    let kept = &plan.policy.rule(*field).kept;
                    let found = pseudonym(table, *field, *slot, kept, value);
                    if field.is_id() && kept.has_number(value) {
                        plan.ledger.note_id(*field, value, value, false);
                    }
                    found.inspect_err(|_| full = Some(*field)).unwrap_or(0)
                });
            }
            if let Some(cache) = &mut self.name_cache {
                let kept = &plan.policy.rule(Field::Comm).kept;
                cache.apply(batch, layout, &mut |name| {
                    if kept.has_name(name) {
                        plan.ledger.note_name(name, name);
                        return name;
                    }
                    let found = self.names.get(name, |other| kept.has_name(other));
                    found.inspect_err(|_| full = Some(Field::Comm)).unwrap_or_default()
                });
            }
            if let Some(table) = &mut self.numbers[Field::Pid as usize] {
                let slots = [Field::Pid, Field::Ppid].map(random_slot);
                let field = if slots[0].is_some() { Field::Pid } else { Field::Ppid };
                if scrub_pids(table, slots, &plan.policy.rule(field).kept, batch, len).is_err() {
                    full = Some(field);
                }
            }
        }
        match full {
            Some(field) => bail!(
                "{field} has more distinct values than random can tell apart in {layout} records; use keyed for it"
            ),
            None => Ok(()),
        }
    }
}

fn is_random(plan: &Plan, field: Field) -> bool {
    matches!(plan.policy.rule(field).method, Method::Random)
}

fn pseudonym(
    table: &mut NumberTable,
    field: Field,
    slot: Slot,
    kept: &Kept,
    value: u64,
) -> std::result::Result<u64, Full> {
    let value = comparable(field, true, kept, value);
    if kept.has_number(value) {
        return Ok(value);
    }
    // One that was drawn for a wider layout may not fit this one.
    table
        .get(value, ranges(field, slot.codec).random)
        .ok()
        .filter(|&found| slot.codec.holds(found))
        .ok_or(Full)
}

/// pid and ppid draw from one table. Taking them record by record keeps the order of the
/// draws independent of where blocks end, so that a saved run replays.
fn scrub_pids(
    table: &mut NumberTable,
    slots: [Option<Slot>; 2],
    kept: &Kept,
    records: &mut [u8],
    len: usize,
) -> std::result::Result<(), Full> {
    let mut scrub = |record: &mut [u8], slot: Option<Slot>| {
        let Some(slot) = slot else { return Ok(()) };
        let Some(raw) = record[slot.offset..].first_chunk_mut() else { return Ok(()) };
        let order = |pid: u32| if slot.big_endian { pid.swap_bytes() } else { pid };
        let pid = order(u32::from_le_bytes(*raw)).into();
        let found = match table.known(pid) {
            Some(found) => found,
            None => pseudonym(table, Field::Pid, slot, kept, pid)?,
        };
        *raw = order(found as u32).to_le_bytes();
        Ok(())
    };
    for record in records.chunks_exact_mut(len) {
        scrub(record, slots[0])?;
        scrub(record, slots[1])?;
    }
    Ok(())
}
