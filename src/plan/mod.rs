//! A policy, compiled with its secrets into what the stages run.
//!
//! Each method is applied once for each distinct value. After that the hot loops only look
//! raw bytes up in a cache ([`cache`]), one field at a time over a run of records.

mod cache;
mod column;
mod ledger;
mod tables;
mod worker;

use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

pub use column::retime;
pub use ledger::{Ledger, Original};
pub use tables::Tables;
pub use worker::Worker;

use crate::error::{Error, Result};
use crate::key::{Key, Subkey, entropy};
use crate::method::keyed;
use crate::method::permute::Permutation;
use crate::method::range::{FLAG_BITS, Range};
use crate::policy::{Enumeration, Kept, Method, Policy};
use crate::record::{Codec, Family, Field, Layout, MIN_LEN, Name, PID_LIMIT, comp};

/// What a field's method got from the key.
enum Secret {
    None,
    Keyed(Subkey),
    Permutation(Permutation),
}

pub struct Plan {
    pub policy: Policy,
    secrets: Vec<Secret>,
    /// The offset for btime. A saved state replaces the one that was drawn.
    pub shift: i64,
    pub key_fingerprint: Option<String>,
    /// For pid and ppid under a key: each one's pseudonym plus 1, or 0. Pids come by the
    /// million, so the workers share these. Pages that are never touched cost no memory.
    pids: [Vec<AtomicU32>; 2],
    pub ledger: Ledger,
}

impl Plan {
    pub fn new(policy: &Policy, key: Option<&Key>) -> Result<Plan> {
        let subkey = |method: &str, field: Field| {
            let missing =
                || Error::new(format!("{method} on {field} needs a key, and none was given"));
            key.map(|key| key.subkey(method, field.mapping().name())).ok_or_else(missing)
        };
        let secret = |field| {
            Ok(match policy.rule(field).method {
                Method::Keyed => Secret::Keyed(subkey("keyed", field)?),
                Method::Permute => {
                    Secret::Permutation(Permutation::new(subkey("permute", field)?, field))
                }
                _ => Secret::None,
            })
        };
        let shift = match policy.rule(Field::Btime).method {
            Method::Shift { offsets, keyed: true } => {
                offsets.pick(subkey("shift", Field::Btime)?.number(b""))
            }
            Method::Shift { offsets, .. } => {
                offsets.pick(u64::from_le_bytes(entropy()?.as_chunks().0[0]))
            }
            _ => 0,
        };
        let pids = [Field::Pid, Field::Ppid].map(|field| {
            bytemuck::zeroed_vec(if policy.rule(field).needs_key() {
                PID_LIMIT as usize
            } else {
                0
            })
        });
        Ok(Plan {
            policy: policy.clone(),
            secrets: Field::ALL.into_iter().map(secret).collect::<Result<_>>()?,
            shift,
            key_fingerprint: key.filter(|_| policy.needs_key()).map(Key::fingerprint),
            pids,
            ledger: Ledger::default(),
        })
    }

    pub fn enumeration(&self) -> Option<Enumeration> {
        match self.policy.rule(Field::Btime).method {
            Method::Enumerate(enumeration) => Some(enumeration),
            _ => None,
        }
    }

    /// Completes records whose fields are all scrubbed.
    pub fn seal(&self, layout: Layout, records: &mut [u8]) {
        let records = records.as_chunks_mut::<MIN_LEN>().0.iter_mut();
        match layout.family {
            Family::LinuxV2 => {
                let etime_changed = !self.policy.rule(Field::Etime).is_keep();
                records.for_each(|record| layout.rewrite_copies(record, etime_changed));
            }
            // A nameless record can be scrubbed to nothing but NULs, which would read as a hole.
            Family::LinuxV0 => records
                .filter(|record| **record == [0; MIN_LEN])
                .for_each(|record| record[layout.comm()].copy_from_slice(&Name::BLACK.field())),
            _ => {}
        }
    }

    /// A number after a method that depends on nothing but the value.
    fn number(&self, field: Field, codec: Codec, value: u64) -> u64 {
        let rule = self.policy.rule(field);
        let value = comparable(field, rule.gives_pseudonyms(), &rule.kept, value);
        let result = match (&rule.method, &self.secrets[field as usize]) {
            _ if rule.kept.has_number(value) => value,
            (_, Secret::Keyed(subkey)) => keyed::number(subkey, value, ranges(field, codec).keyed),
            (_, Secret::Permutation(permutation)) => {
                permutation.apply(value, |v| rule.kept.has_number(v))
            }
            (Method::Bins(bins), _) => bins.label(value),
            (Method::Reset(reset), _) => clamp_time(reset.apply(value as i64), codec) as u64,
            (Method::Black(constant), _) => *constant,
            // Other methods never come here. If one did, blanking is the safe way to be wrong.
            _ => 0,
        };
        if field.is_id() && rule.gives_pseudonyms() {
            self.ledger.note_id(field, value, result, matches!(rule.method, Method::Keyed));
        }
        result
    }

    /// A name after a method that depends on nothing but the name.
    fn name(&self, name: Name) -> Name {
        let rule = self.policy.rule(Field::Comm);
        let result = match (&rule.method, &self.secrets[Field::Comm as usize]) {
            _ if rule.kept.has_name(name) => name,
            (_, Secret::Keyed(subkey)) => keyed::name(subkey, name),
            (Method::Groups(groups), _) => groups.label(name),
            (Method::Cut(len), _) => name.cut(*len),
            (Method::BlackName(constant), _) => *constant,
            _ => Name::BLACK,
        };
        if rule.gives_pseudonyms() {
            self.ledger.note_name(name, result);
        }
        result
    }

    /// The cache of pseudonyms for `field`. It is empty unless that is pid or ppid under a key.
    fn pid_cache(&self, field: Field) -> &[AtomicU32] {
        let same_method = self.policy.rule(Field::Pid).name == self.policy.rule(field).name;
        match field {
            Field::Pid | Field::Ppid => &self.pids[usize::from(!same_method)],
            _ => &[],
        }
    }

    #[inline]
    fn cached_pid(&self, field: Field, cache: &[AtomicU32], pid: u64) -> u64 {
        let Some(entry) = cache.get(pid as usize) else { return 0 };
        entry.load(Relaxed).checked_sub(1).map_or_else(
            || {
                let pseudonym = self.number(field, Codec::U32, pid);
                entry.store(pseudonym as u32 + 1, Relaxed);
                pseudonym
            },
            u64::from,
        )
    }
}

/// `value` as a mapping sees it: flag bits without a pseudonym are cleared first.
fn comparable(field: Field, gives_pseudonyms: bool, kept: &Kept, value: u64) -> u64 {
    if field == Field::Flag && gives_pseudonyms && !kept.has_number(value) {
        value & FLAG_BITS
    } else {
        value
    }
}

/// `time`, or the nearest that `codec` holds.
#[inline]
fn clamp_time(time: i64, codec: Codec) -> i64 {
    time.clamp(*codec.times().start(), *codec.times().end())
}

/// Where the pseudonyms of a field come from.
struct Ranges {
    keyed: Range,
    /// Each is used up before the next.
    random: &'static [Range],
}

fn ranges(field: Field, codec: Codec) -> Ranges {
    const SHORT: Range = Range::Below(1 << 16);
    const LONG: Range = Range::Below(1 << 23);
    const PIDS: Range = Range::Below(PID_LIMIT);
    const COMP: Range = Range::Comp(comp::CODES);
    // Every encoding of a usage field holds these, so one table serves a log of mixed layouts.
    const COMMON: Range = Range::Comp(comp::CODES_BELOW_65536);
    let (keyed, random): (_, &[_]) = match (field, codec) {
        (Field::Flag, _) => (Range::Flags, &[Range::Flags]),
        (Field::Pid | Field::Ppid, _) => (PIDS, &[PIDS]),
        (_, Codec::Comp) => (COMP, &[COMMON, COMP]),
        (_, Codec::Comp2) => (COMP, &[COMMON, COMP, Range::Comp2]),
        (_, Codec::Float) => (SHORT, &[COMMON, SHORT, LONG]),
        (_, Codec::U16) => (SHORT, &[SHORT]),
        _ => (SHORT, &[SHORT, LONG]),
    };
    Ranges { keyed, random }
}
