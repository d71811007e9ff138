//! One thread's share of the methods that need no order: everything but tables and enumerate.

use std::hash::Hash;

use foldhash::HashMap;

use super::cache::{BATCH, NameCache, NumberCache};
use super::column::{retime, rewrite_floats, truncate_times};
use super::lanes::Lanes;
use super::pids::PidTable;
use super::stencil::Stencil;
use super::{Plan, ScrubStep};
use crate::error::Result;
use crate::method::Action;
use crate::method::calendar::Period;
use crate::method::permute::Permutation;
use crate::record::{COMMON_LEN, Codec, Field, Layout, Name, Slot};

/// The most results that are remembered after they have lost their place in a cache.
const REMEMBERED: usize = 100_000;

pub struct Worker<'a> {
    plan: &'a Plan,
    /// Made when a layout is first seen.
    programs: Vec<Option<Program<'a>>>,
    names: HashMap<(Layout, Name), Name>,
    numbers: HashMap<(Field, Codec, u64), u64>,
}

/// The plan for one layout.
struct Program<'a> {
    stencil: Option<Box<Stencil>>,
    rewrites: Vec<Rewrite<'a>>,
}

enum Rewrite<'a> {
    /// Zeroes what follows the name's end.
    TrimName(NameCache),
    Name(NameCache),
    Number(Field, Slot, NumberCache),
    /// Eight usage fields that lie side by side at this offset.
    Lanes(usize, Box<Lanes>),
    /// Too many of these differ for a cache to pay.
    Floats(Field, Slot),
    Prefetch(Slot, &'a PidTable),
    Pids(Field, Slot, &'a Permutation, &'a PidTable),
    Shift(i64),
    TruncateTime(Period),
}

impl<'a> Program<'a> {
    fn new(plan: &'a Plan, layout: Layout) -> Result<Program<'a>> {
        let mut stencil = Stencil::new(layout);
        let mut rewrites = Vec::new();
        let usage = usage_fields(layout);
        let lanes =
            usage.and_then(|fields| Lanes::new(fields.map(|(field, _)| plan.policy.rule(field))));
        let in_lanes =
            |field| lanes.is_some() && usage.iter().flatten().any(|&(own, _)| own == field);
        for (field, rule) in plan.policy.rules() {
            let Some(slot) = layout.slot(field).filter(|_| is_stateless(plan, field)) else {
                if field == Field::Comm && is_stateless(plan, field) {
                    rewrites.push(Rewrite::Name(NameCache::new()?));
                } else if field == Field::Comm && rule.is_keep() && layout.has_leftovers() {
                    rewrites.push(Rewrite::TrimName(NameCache::new()?));
                }
                continue;
            };
            rewrites.push(match (rule.action(), plan.pid_table(field)) {
                (Action::Constant(value), _) if rule.kept.is_empty() => {
                    stencil.set(slot, *value, *value);
                    continue;
                }
                (Action::Steps(groups), _)
                    if rule.kept.is_empty()
                        && groups.is_zero_or_not()
                        && Stencil::can_tell_zero(slot) =>
                {
                    stencil.set(slot, groups.label(0), groups.label(1));
                    continue;
                }
                _ if in_lanes(field) => continue,
                (Action::Shift(_), _) => Rewrite::Shift(plan.secrets.shift.unwrap_or(0)),
                (Action::TruncateTime(period), _) => Rewrite::TruncateTime(*period),
                (Action::Round(_) | Action::Steps(_), _)
                    if slot.codec == Codec::Float && rule.kept.is_empty() =>
                {
                    Rewrite::Floats(field, slot)
                }
                (_, Some((permutation, table))) => Rewrite::Pids(field, slot, permutation, table),
                _ => Rewrite::Number(field, slot, NumberCache::new(slot)?),
            });
        }
        if let Some(([(_, first), ..], lanes)) = usage.zip(lanes) {
            rewrites.push(Rewrite::Lanes(first.offset, lanes.into()));
        }
        // Pids are asked for first, and looked up last.
        rewrites.sort_by_key(|rewrite| matches!(rewrite, Rewrite::Pids(..)));
        let prefetches: Vec<_> = (rewrites.iter())
            .filter_map(|rewrite| match *rewrite {
                Rewrite::Pids(_, slot, _, table) => Some(Rewrite::Prefetch(slot, table)),
                _ => None,
            })
            .collect();
        rewrites.splice(..0, prefetches);
        let stencil = stencil.changes_anything().then(|| Box::new(stencil));
        Ok(Program { stencil, rewrites })
    }
}

/// The first eight `comp_t` fields of a Linux layout, in order.
fn usage_fields(layout: Layout) -> Option<[(Field, Slot); 8]> {
    let slots = Field::ALL.into_iter().filter_map(|field| Some((field, layout.slot(field)?)));
    let mut slots: Vec<_> = slots.filter(|(_, slot)| slot.codec == Codec::Comp).collect();
    slots.sort_by_key(|(_, slot)| slot.offset);
    let fields: [_; 8] = *slots.first_chunk().filter(|_| layout.len() == COMMON_LEN)?;
    (fields[7].1.end() - fields[0].1.offset == 16).then_some(fields)
}

/// Whether the field is changed by a method that needs no order.
fn is_stateless(plan: &Plan, field: Field) -> bool {
    use Action::*;
    match plan.policy.rule(field).action() {
        Keep | Enumerate(_) => false,
        Random(_) => !plan.has_table(field),
        Number(_) | Name(_) | Constant(_) | Steps(_) | Round(_) => true,
        Keyed(_) | KeyedByName | Permute | PermuteToEightDigits => true,
        Shift(_) | TruncateTime(_) => true,
    }
}

impl<'a> Worker<'a> {
    pub fn new(plan: &'a Plan) -> Worker<'a> {
        Worker {
            plan,
            programs: (0..Layout::COUNT).map(|_| None).collect(),
            names: HashMap::default(),
            numbers: HashMap::default(),
        }
    }

    /// Scrubs records of one layout in place. Returns how many times stopped at their range's end.
    pub fn scrub(&mut self, layout: Layout, records: &mut [u8]) -> Result<u64> {
        let plan = self.plan;
        let len = layout.len();
        let program = match &mut self.programs[layout.index()] {
            Some(program) => program,
            unseen => unseen.insert(Program::new(plan, layout)?),
        };
        let mut clamped = 0;
        for batch in records.chunks_mut(BATCH * len) {
            if let Some(stencil) = &program.stencil {
                stencil.apply(batch);
            }
            for rewrite in &mut program.rewrites {
                match rewrite {
                    Rewrite::TrimName(cache) => cache.apply(batch, layout, &mut |name| name),
                    Rewrite::Name(cache) => cache.apply(batch, layout, &mut |name| {
                        remember(&mut self.names, (layout, name), || plan.name(name, layout))
                    }),
                    Rewrite::Number(field, slot, cache) => cache.apply(batch, len, &mut |value| {
                        let work_out = || plan.number(*field, slot.codec, value);
                        remember(&mut self.numbers, (*field, slot.codec, value), work_out)
                    }),
                    Rewrite::Prefetch(slot, table) => table.prefetch(batch, len, *slot),
                    Rewrite::Pids(field, slot, permutation, table) => {
                        let kept = &plan.policy.rule(*field).kept.numbers;
                        table.apply(batch, len, *slot, permutation, kept)
                    }
                    Rewrite::Lanes(offset, lanes) => {
                        lanes.apply(batch, *offset, layout.is_big_endian())
                    }
                    Rewrite::Floats(field, slot) => {
                        let exact = |value| plan.number(*field, slot.codec, value);
                        rewrite_floats(
                            batch,
                            layout,
                            *slot,
                            plan.policy.rule(*field).action(),
                            &exact,
                        )
                    }
                    Rewrite::TruncateTime(period) => truncate_times(layout, batch, *period),
                    &mut Rewrite::Shift(shift) => {
                        clamped += retime(layout, batch, move |time| time.wrapping_add(shift))
                    }
                }
            }
        }
        plan.seal_after(ScrubStep::Worker, layout, records);
        plan.check_lookups().map(|()| clamped)
    }
}

fn remember<K: Hash + Eq, V: Copy>(
    results: &mut HashMap<K, V>,
    key: K,
    work_out: impl FnOnce() -> V,
) -> V {
    if results.len() >= REMEMBERED {
        results.clear();
    }
    *results.entry(key).or_insert_with(work_out)
}
