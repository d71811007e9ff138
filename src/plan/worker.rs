//! One thread's share of the methods that need no order: everything but tables and enumerate.

use std::hash::Hash;

use foldhash::HashMap;

use super::Plan;
use super::cache::{BATCH, NameCache, NumberCache};
use super::column::{retime, rewrite_floats};
use super::lanes::Lanes;
use super::pids::PidTable;
use super::stencil::Stencil;
use crate::error::Result;
use crate::method::Action;
use crate::method::permute::Permutation;
use crate::record::{COMMON_LEN, Codec, Field, Layout, Name, Slot};

/// Results that lost their place in a cache are remembered, up to this many at a time.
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
    steps: Vec<Step<'a>>,
}

enum Step<'a> {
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
}

impl<'a> Program<'a> {
    fn new(plan: &'a Plan, layout: Layout) -> Result<Program<'a>> {
        let mut stencil = Stencil::new(layout);
        let mut steps = Vec::new();
        let usage = usage_fields(layout);
        let lanes = usage.and_then(|fields| Lanes::new(fields.map(|it| plan.policy.rule(it.0))));
        let in_lanes =
            |field| lanes.is_some() && usage.iter().flatten().any(|&(it, _)| it == field);
        for (field, rule) in plan.policy.rules() {
            let Some(slot) = layout.slot(field).filter(|_| is_the_workers(plan, field)) else {
                if field == Field::Comm && is_the_workers(plan, field) {
                    steps.push(Step::Name(NameCache::new()?));
                } else if field == Field::Comm && rule.is_keep() && layout.has_leftovers() {
                    steps.push(Step::TrimName(NameCache::new()?));
                }
                continue;
            };
            steps.push(match (rule.action(), plan.pid_table(field)) {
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
                (Action::Shift(_), _) => Step::Shift(plan.secrets.shift.unwrap_or(0)),
                (Action::Round(_) | Action::Steps(_), _)
                    if slot.codec == Codec::Float && rule.kept.is_empty() =>
                {
                    Step::Floats(field, slot)
                }
                (_, Some((permutation, table))) => Step::Pids(field, slot, permutation, table),
                _ => Step::Number(field, slot, NumberCache::new(slot)?),
            });
        }
        if let Some(([(_, first), ..], lanes)) = usage.zip(lanes) {
            steps.push(Step::Lanes(first.offset, lanes.into()));
        }
        // Pids are asked for first, and looked up last.
        steps.sort_by_key(|step| matches!(step, Step::Pids(..)));
        let prefetches: Vec<_> = (steps.iter())
            .filter_map(|step| match *step {
                Step::Pids(_, slot, _, table) => Some(Step::Prefetch(slot, table)),
                _ => None,
            })
            .collect();
        steps.splice(..0, prefetches);
        let stencil = stencil.changes_anything().then(|| Box::new(stencil));
        Ok(Program { stencil, steps })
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

fn is_the_workers(plan: &Plan, field: Field) -> bool {
    let action = plan.policy.rule(field).action();
    !matches!(action, Action::Keep | Action::Enumerate(_)) && !plan.has_table(field)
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
        let (plan, len) = (self.plan, layout.len());
        let program = match &mut self.programs[layout.index()] {
            Some(program) => program,
            unseen => unseen.insert(Program::new(plan, layout)?),
        };
        let mut clamped = 0;
        for batch in records.chunks_mut(BATCH * len) {
            program.stencil.iter().for_each(|stencil| stencil.apply(batch));
            for step in &mut program.steps {
                match step {
                    Step::TrimName(cache) => cache.apply(batch, layout, &mut |name| name),
                    Step::Name(cache) => cache.apply(batch, layout, &mut |name| {
                        remember(&mut self.names, (layout, name), || plan.name(name, layout))
                    }),
                    Step::Number(field, slot, cache) => cache.apply(batch, len, &mut |value| {
                        let work_out = || plan.number(*field, slot.codec, value);
                        remember(&mut self.numbers, (*field, slot.codec, value), work_out)
                    }),
                    Step::Prefetch(slot, table) => table.prefetch(batch, len, *slot),
                    Step::Pids(field, slot, permutation, table) => {
                        let kept = &plan.policy.rule(*field).kept.numbers;
                        table.apply(batch, len, *slot, permutation, kept)
                    }
                    Step::Lanes(offset, lanes) => {
                        lanes.apply(batch, *offset, layout.is_big_endian())
                    }
                    Step::Floats(field, slot) => {
                        let exact = |value| plan.number(*field, slot.codec, value);
                        rewrite_floats(
                            batch,
                            layout,
                            *slot,
                            plan.policy.rule(*field).action(),
                            &exact,
                        )
                    }
                    &mut Step::Shift(shift) => {
                        clamped += retime(layout, batch, move |time| time.wrapping_add(shift))
                    }
                }
            }
        }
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
