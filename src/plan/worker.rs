//! One thread's share of the methods that need no order: everything but random and enumerate.

use std::hash::Hash;

use foldhash::HashMap;

use super::cache::{BATCH, NameCache, NumberCache, rewrite};
use super::{Plan, clamp_time};
use crate::policy::Method;
use crate::record::{Codec, Field, Layout, MAX_LEN, Name, Slot};

/// Results that lost their place in a cache are remembered, up to this many at a time.
const REMEMBERED: usize = 100_000;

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
    Pid(Field, Slot),
    Shift(Slot),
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
                (Method::Shift { .. }, Some(slot)) => steps.push(Step::Shift(slot)),
                (Method::Keyed | Method::Permute, Some(slot)) if field.mapping() == Field::Pid => {
                    steps.push(Step::Pid(field, slot));
                }
                (_, Some(slot)) => steps.push(Step::Number(field, slot, NumberCache::new(slot))),
            }
        }
        let stencil = mask[..layout.len()].contains(&0).then(|| Box::new((mask, fill)));
        Program { stencil, steps }
    }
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
        let (plan, len) = (self.plan, layout.len());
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
                    Step::Shift(slot) => clamped += shift(batch, len, *slot, plan.shift),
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

#[inline(always)]
fn rewrite_u32(records: &mut [u8], len: usize, slot: Slot, mut new: impl FnMut(u32) -> u32) {
    if slot.big_endian {
        rewrite(records, len, slot.offset, |raw| new(u32::from_be_bytes(raw)).to_be_bytes());
    } else {
        rewrite(records, len, slot.offset, |raw| new(u32::from_le_bytes(raw)).to_le_bytes());
    }
}

/// Returns how many times stopped at their range's end.
#[inline(never)]
fn shift(records: &mut [u8], len: usize, slot: Slot, offset: i64) -> u64 {
    let mut clamped = 0;
    let mut moved = |time: i64, codec| {
        let wanted = time.saturating_add(offset);
        let time = clamp_time(wanted, codec);
        clamped += u64::from(time != wanted);
        time
    };
    if slot.codec == Codec::U32 {
        rewrite_u32(records, len, slot, |time| moved(time.into(), Codec::U32) as u32);
    } else {
        for record in records.chunks_exact_mut(len) {
            slot.set(record, moved(slot.get(record) as i64, slot.codec) as u64);
        }
    }
    clamped
}
