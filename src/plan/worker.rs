//! One thread's share of the methods that need no order: everything but random and enumerate.

use std::hash::Hash;

use foldhash::HashMap;

use super::Plan;
use super::cache::{BATCH, NameCache, NumberCache, UsageCache};
use super::column::{group_floats, retime, rewrite, rewrite_u32};
use crate::method::group::Bins;
use crate::policy::Method;
use crate::record::{Codec, Field, Layout, MAX_LEN, Name, Slot};

/// Results that lost their place in a cache are remembered, up to this many at a time.
const REMEMBERED: usize = 100_000;

/// One loop for all the usage fields beats a loop for each from this many on.
const LANES_THAT_PAY: usize = 4;

pub struct Worker<'a> {
    plan: &'a Plan,
    /// Made when a layout is first seen.
    programs: [Option<Program>; Layout::COUNT],
    name_cache: NameCache,
    names: HashMap<Name, Name>,
    numbers: HashMap<(Field, Codec, u64), u64>,
}

/// The plan for one layout.
struct Program {
    /// Each record becomes `record & mask | fill`, which blanks padding and black fields.
    stencil: Option<Box<([u8; MAX_LEN], [u8; MAX_LEN])>>,
    steps: Vec<Step>,
}

enum Step {
    /// Zeroes what follows the name's end.
    TrimName,
    Name,
    Number(Field, Slot, NumberCache),
    /// Eight usage fields that lie side by side.
    Usage([(Field, Slot); 8], UsageCache),
    /// Too many of these differ for a cache to pay.
    FloatGroups(Slot, Bins),
    Pid(Field, Slot),
    Shift,
}

impl Program {
    fn new(plan: &Plan, layout: Layout) -> Program {
        let (mut mask, mut fill) = (layout.mask(), [0; MAX_LEN]);
        let mut steps = Vec::new();
        for (field, rule) in plan.policy.rules() {
            match (&rule.method, layout.slot(field)) {
                (Method::Keep | Method::Random, None) if field == Field::Comm => {
                    steps.push(Step::TrimName)
                }
                (_, None) if field == Field::Comm => steps.push(Step::Name),
                (Method::Keep | Method::Random | Method::Enumerate(_), _) | (_, None) => {}
                (Method::Black(value), Some(slot)) if rule.kept.is_empty() => {
                    mask[slot.offset..slot.end()].fill(0);
                    slot.set(&mut fill, *value);
                }
                (Method::Shift { .. }, _) => steps.push(Step::Shift),
                (Method::Bins(bins), Some(slot))
                    if slot.codec == Codec::Float && rule.kept.is_empty() =>
                {
                    steps.push(Step::FloatGroups(slot, bins.clone()));
                }
                (Method::Keyed | Method::Permute, Some(slot)) if field.mapping() == Field::Pid => {
                    steps.push(Step::Pid(field, slot));
                }
                (_, Some(slot)) => steps.push(Step::Number(field, slot, NumberCache::new(slot))),
            }
        }
        if let Some(fields) = usage_fields(layout) {
            let is_usage = |step: &Step| matches!(step, Step::Number(field, ..) if fields.iter().any(|lane| lane.0 == *field));
            if steps.iter().filter(|step| is_usage(step)).count() >= LANES_THAT_PAY {
                steps.retain(|step| !is_usage(step));
                steps.push(Step::Usage(fields, UsageCache::new()));
            }
        }
        let stencil = mask[..layout.len()].contains(&0).then(|| Box::new((mask, fill)));
        Program { stencil, steps }
    }
}

/// The first eight `comp_t` fields of a Linux layout, in order.
fn usage_fields(layout: Layout) -> Option<[(Field, Slot); 8]> {
    let slots = Field::ALL.into_iter().filter_map(|field| Some((field, layout.slot(field)?)));
    let mut slots: Vec<_> = slots.filter(|(_, slot)| slot.codec == Codec::Comp).collect();
    slots.sort_by_key(|(_, slot)| slot.offset);
    let fields: [_; 8] = *slots.first_chunk()?;
    (fields[7].1.end() - fields[0].1.offset == 16).then_some(fields)
}

/// Whether a usage field is the workers' to change.
fn is_looked_up(plan: &Plan, field: Field) -> bool {
    !matches!(plan.policy.rule(field).method, Method::Keep | Method::Random)
}

impl<'a> Worker<'a> {
    pub fn new(plan: &'a Plan) -> Worker<'a> {
        Worker {
            plan,
            programs: Default::default(),
            name_cache: NameCache::new(),
            names: HashMap::default(),
            numbers: HashMap::default(),
        }
    }

    /// Scrubs records of one layout in place. Returns how many times stopped at their range's end.
    pub fn scrub(&mut self, layout: Layout, records: &mut [u8]) -> u64 {
        let (plan, len, shift) = (self.plan, layout.len(), self.plan.shift);
        let program =
            self.programs[layout.index()].get_or_insert_with(|| Program::new(plan, layout));
        let mut clamped = 0;
        for batch in records.chunks_mut(BATCH * len) {
            if let Some((mask, fill)) = program.stencil.as_deref() {
                for record in batch.chunks_exact_mut(len) {
                    record
                        .iter_mut()
                        .zip(mask)
                        .zip(fill)
                        .for_each(|((byte, mask), fill)| *byte = *byte & mask | fill);
                }
            }
            for step in &mut program.steps {
                match step {
                    Step::TrimName => rewrite(batch, len, layout.comm().start, |field| {
                        Name::from_field(field).field()
                    }),
                    Step::Name => self.name_cache.apply(batch, layout, &mut |name| {
                        remember(&mut self.names, name, || plan.name(name))
                    }),
                    Step::Number(field, slot, cache) => cache.apply(batch, len, &mut |value| {
                        let work_out = || plan.number(*field, slot.codec, value);
                        remember(&mut self.numbers, (*field, slot.codec, value), work_out)
                    }),
                    Step::Pid(field, slot) => {
                        let cache = plan.pid_cache(*field);
                        rewrite_u32(batch, len, *slot, |pid| {
                            plan.cached_pid(*field, cache, pid.into()) as u32
                        });
                    }
                    Step::Usage(fields, cache) => {
                        cache.apply(batch, fields[0].1.offset, &mut |lane, raw| {
                            let (field, slot) = fields[lane];
                            if !is_looked_up(plan, field) {
                                return raw;
                            }
                            slot.encode(plan.number(field, slot.codec, slot.decode(raw.into())))
                                as u16
                        })
                    }
                    Step::FloatGroups(slot, bins) => group_floats(batch, len, *slot, bins),
                    Step::Shift => {
                        clamped += retime(layout, batch, move |time| time.wrapping_add(shift))
                    }
                }
            }
        }
        clamped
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
