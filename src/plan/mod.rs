//! A policy, compiled with its secrets into what the stages run.
//!
//! Most methods are applied once for each distinct value. After that the hot loops only look
//! raw bytes up in a cache ([`cache`]), one field at a time over a run of records.

mod cache;
mod column;
mod lanes;
mod ledger;
mod pids;
mod stencil;
mod tables;
mod worker;

pub use cache::NameCache;
pub use column::{enumerate_times, read_times, retime};
pub use ledger::{Ledger, Original};
pub use tables::{Drawn, Tables};
pub use worker::Worker;

use std::sync::OnceLock;

use ledger::DoubtfulName;
use pids::PidTable;

use crate::error::{Error, Kind, Result};
use crate::key::{Key, Subkey, entropy};
use crate::method::enumerate::Enumeration;
use crate::method::permute::{EightDigitPermutation, Permutation};
use crate::method::range::{FLAG_BITS, Range};
use crate::method::{self, Action, accounts, keyed};
use crate::policy::{Policy, Rule};
use crate::record::{Codec, Field, Layout, Name, PID_LIMIT, comp};
use crate::words::list;

/// The secrets that are new in each run, unless a state carries them on.
#[derive(Clone)]
pub struct Secrets {
    /// The offset for btime, once it has been picked.
    pub shift: Option<i64>,
    /// The key of the permutation that gives random pids. Without one they have a table.
    pub pids: Option<[u8; 32]>,
    pub shuffle: [u8; 32],
}

impl Secrets {
    pub fn draw() -> Result<Secrets> {
        Ok(Secrets { shift: None, pids: Some(*entropy()?), shuffle: *entropy()? })
    }
}

/// What a field's method got from a key.
enum Secret {
    None,
    Keyed(Subkey),
    Permutation(Permutation),
    EightDigits(Box<EightDigitPermutation>),
}

/// Each record goes through a [`Worker`], and later through the [`Tables`].
#[derive(Clone, Copy)]
enum ScrubStep {
    Worker,
    Tables,
}

pub struct Plan {
    pub policy: Policy,
    by_field: Vec<Secret>,
    /// For pid and ppid, if they are permuted. Under the same method they share the first.
    pid_tables: [Option<PidTable>; 2],
    /// The host's name as it comes out.
    pub host: Option<String>,
    pub secrets: Secrets,
    pub key_fingerprint: Option<String>,
    pub ledger: Ledger,
    failed_lookup: OnceLock<String>,
}

fn named_subkey(key: Option<&Key>, method: &str, of: &str) -> Result<Subkey> {
    let missing =
        || Error::of(Kind::Key, format!("{method} on {of} needs a key, and none was given"));
    key.map(|key| key.subkey(method, of)).ok_or_else(missing)
}

/// What becomes of the name of the policy's host, if it has one.
pub fn scrubbed_host(policy: &Policy, key: Option<&Key>) -> Result<Option<String>> {
    let Some(name) = policy.host.as_ref().filter(|_| policy.hides_host()) else {
        return Ok(policy.host.clone());
    };
    let subkey = named_subkey(key, "keyed", "host")?;
    Ok(Some(keyed::name(&subkey, name.to_lowercase().as_bytes()).to_string()))
}

impl Plan {
    pub fn new(policy: &Policy, key: Option<&Key>, mut secrets: Secrets) -> Result<Plan> {
        let subkey = |method, field: Field| named_subkey(key, method, field.mapping().name());
        let secret = |field: Field| {
            let permutation = |subkey| Secret::Permutation(Permutation::new(subkey, field));
            Ok(match (policy.rule(field).action(), &secrets.pids) {
                (Action::Keyed(_), _) => Secret::Keyed(subkey("keyed", field)?),
                (Action::KeyedByName, _) => {
                    Secret::Keyed(named_subkey(key, "keyed", accounts::noun(field))?)
                }
                (Action::Permute, _) => permutation(subkey("permute", field)?),
                (Action::PermuteToEightDigits, _) => {
                    let permutation = EightDigitPermutation::new(subkey("permute", field)?, field);
                    Secret::EightDigits(Box::new(permutation))
                }
                (Action::Random(None), Some(drawn)) if field.mapping() == Field::Pid => {
                    permutation(Key::drawn(drawn).subkey("random", "pid"))
                }
                _ => Secret::None,
            })
        };
        let by_field: Vec<Secret> = Field::ALL.into_iter().map(secret).collect::<Result<_>>()?;
        let [pid, ppid] = [Field::Pid, Field::Ppid].map(|field| {
            let is_own =
                field == Field::Pid || policy.rule(field).kind != policy.rule(Field::Pid).kind;
            let is_permuted = matches!(by_field[field as usize], Secret::Permutation(_));
            (is_own && is_permuted).then(PidTable::new).transpose()
        });
        if let (Action::Shift(shift), None) = (policy.rule(Field::Btime).action(), secrets.shift) {
            secrets.shift = Some(shift.offsets.pick(match shift.keyed {
                true => subkey("shift", Field::Btime)?.number(b""),
                false => u64::from_le_bytes(entropy()?.as_chunks().0[0]),
            }));
        }
        Ok(Plan {
            host: scrubbed_host(policy, key)?,
            policy: policy.clone(),
            by_field,
            pid_tables: [pid?, ppid?],
            secrets,
            key_fingerprint: key.filter(|_| policy.needs_key()).map(Key::fingerprint),
            ledger: Ledger::default(),
            failed_lookup: OnceLock::new(),
        })
    }

    /// This plan, but noting each original with its pseudonym, for `--map`.
    pub fn with_map(self) -> Plan {
        Plan { ledger: Ledger::with_map(), ..self }
    }

    pub fn enumeration(&self) -> Option<Enumeration> {
        match self.policy.rule(Field::Btime).action() {
            Action::Enumerate(enumeration) => Some(*enumeration),
            _ => None,
        }
    }

    fn permutation(&self, field: Field) -> Option<&Permutation> {
        match &self.by_field[field as usize] {
            Secret::Permutation(permutation) => Some(permutation),
            _ => None,
        }
    }

    /// The number whose pseudonym this is, if `field` is permuted.
    pub fn unpermuted(&self, field: Field, codec: Codec, pseudonym: u64) -> Option<u64> {
        let is_kept = |value| self.policy.rule(field).kept.has_number(value);
        match &self.by_field[field as usize] {
            Secret::Permutation(permutation) => permutation.undo(pseudonym, is_kept),
            Secret::EightDigits(permutation) => permutation.undo(pseudonym, codec, is_kept),
            Secret::None | Secret::Keyed(_) => None,
        }
    }

    fn pid_table(&self, field: Field) -> Option<(&Permutation, &PidTable)> {
        let is_apart = self.policy.rule(field).kind != self.policy.rule(Field::Pid).kind;
        let table = self.pid_tables[usize::from(is_apart)]
            .as_ref()
            .filter(|_| field.mapping() == Field::Pid);
        self.permutation(field).zip(table)
    }

    /// Whether the field's pseudonyms are drawn into a table, on the sequencer.
    pub fn has_table(&self, field: Field) -> bool {
        matches!(self.policy.rule(field).action(), Action::Random(_))
            && self.permutation(field).is_none()
    }

    /// Whether records still change once they are in the order of the output.
    fn changes_them_in_order(&self) -> bool {
        self.enumeration().is_some() || self.has_any_table()
    }

    pub fn has_any_table(&self) -> bool {
        Field::ALL.into_iter().any(|field| self.has_table(field))
    }

    /// Brings the second copies that some layouts have into line with the scrubbed fields. Nothing
    /// outside this module has to think of that: the last `step` that changes a record does it.
    fn seal_after(&self, step: ScrubStep, layout: Layout, records: &mut [u8]) {
        // A whole shuffle puts records on the disk between the two steps.
        let is_stored = || self.enumeration().is_some_and(|enumeration| enumeration.is_whole);
        let is_due = match step {
            ScrubStep::Worker => !self.changes_them_in_order() || is_stored(),
            ScrubStep::Tables => self.changes_them_in_order(),
        };
        if is_due {
            layout.seal(records, !self.policy.rule(Field::Etime).is_keep());
        }
    }

    /// A number after a method that depends on nothing but the value.
    pub fn number(&self, field: Field, codec: Codec, value: u64) -> u64 {
        let rule = self.policy.rule(field);
        let value = comparable(field, rule, value);
        // Whom the pseudonym stands for. Two uids with one name are one person.
        let mut owner = value;
        let result = match (&self.by_field[field as usize], rule.action()) {
            _ if rule.kept.has_number(value) => value,
            (Secret::Keyed(subkey), Action::KeyedByName) => {
                let Some(name) = self.account_name(field, value) else { return 0 };
                owner = subkey.number(&name);
                keyed::account(owner, codec)
            }
            (Secret::Keyed(subkey), Action::Keyed(bounds)) => {
                let range = bounds.and_then(|bounds| bounds.range_in(codec));
                keyed::number(subkey, value, range.unwrap_or(ranges(field, codec).keyed))
            }
            (Secret::EightDigits(permutation), _) => {
                permutation.apply(value, codec, |other| rule.kept.has_number(other))
            }
            (Secret::Permutation(permutation), _) => {
                permutation.apply(value, |other| rule.kept.has_number(other))
            }
            (Secret::None, Action::Number(function)) if field == Field::Btime => {
                clamp_time(function(value) as i64, codec) as u64
            }
            (Secret::None, Action::Number(function)) => function(value),
            (Secret::None, Action::Steps(steps)) => steps.label(value),
            (Secret::None, Action::Round(rounding)) => rounding.apply(value),
            (Secret::None, Action::Constant(constant)) => *constant,
            // These never come here. If one did, blanking is the safe way to be wrong.
            (Secret::None | Secret::Keyed(_), _) => 0,
        };
        if field.is_id() && rule.gives_pseudonyms() {
            self.ledger.note_id(
                field,
                value,
                result,
                (rule.kind == method::Kind::Keyed).then_some(owner),
            );
        }
        result
    }

    /// The pseudonym of the user or group called `name`, if `field` is keyed by name.
    pub fn account_pseudonym(&self, field: Field, codec: Codec, name: &str) -> Option<u64> {
        let Secret::Keyed(subkey) = &self.by_field[field as usize] else { return None };
        let is_by_name = matches!(self.policy.rule(field).action(), Action::KeyedByName);
        is_by_name.then(|| keyed::account(subkey.number(name.as_bytes()), codec))
    }

    /// Fails for good once a name could not be looked up. Records that were scrubbed since the last
    /// call must then not be written: a guess would give one person two pseudonyms.
    pub fn check_lookups(&self) -> Result<()> {
        self.failed_lookup.get().map_or(Ok(()), |why| Err(Error::of(Kind::Io, why)))
    }

    fn account_name(&self, field: Field, id: u64) -> Option<Vec<u8>> {
        let accounts = &self.policy.accounts;
        self.check_lookups().ok()?;
        let name = accounts.name(field, id).map_err(|why| self.failed_lookup.set(why)).ok()?;
        // With a file for only one of the two, the log is most likely not this host's.
        let is_foreign = [Field::Uid, Field::Gid].iter().any(|&field| accounts.has_file(field));
        if name.is_none() || (is_foreign && !accounts.has_file(field)) {
            self.ledger.note_doubtful_name(field, id, name.is_some());
        }
        Some(name.unwrap_or_else(|| keyed::unnamed(id)))
    }

    /// Warnings of the IDs whose names have been missing, or in doubt, since the last call.
    pub fn take_alerts(&self) -> Vec<String> {
        let doubts = self.ledger.take_doubtful_names();
        let warn = |same: &[DoubtfulName]| {
            let DoubtfulName { field, id, is_found } = same[0];
            let noun = accounts::noun(field);
            let option = accounts::option(field);
            let more = (same.len() == ledger::MOST_DOUBTS).then(|| "perhaps others".to_owned());
            let ids = list(same.iter().map(|doubt| doubt.id.to_string()).chain(more), "or");
            match is_found {
                true => format!(
                    "the name of {field} {id} is this host's, which may not be the log's; give {option} too"
                ),
                false => format!(
                    "{} has no {noun} with {field} {ids}; such an ID is named by its number, as in #{id}, and \
                     shares its pseudonym with that number on other hosts; give its name with {option}",
                    self.policy.accounts.origin(field)
                ),
            }
        };
        doubts.chunk_by(|a, b| a.field == b.field && a.is_found == b.is_found).map(warn).collect()
    }

    /// A name after a method that depends on nothing but the name.
    pub fn name(&self, name: Name, layout: Layout) -> Name {
        let rule = self.policy.rule(Field::Comm);
        let result = match (rule.action(), &self.by_field[Field::Comm as usize]) {
            _ if rule.kept.has_name(name, layout.longest_name()) => name,
            (_, Secret::Keyed(subkey)) => keyed::name(subkey, name.as_bytes()),
            (Action::Name(function), _) => function(name, layout.longest_name()),
            _ => Name::BLACK,
        };
        if rule.gives_pseudonyms() {
            self.ledger.note_name(name, result);
        }
        result
    }
}

/// `value` as a mapping sees it: flag bits without a pseudonym are cleared first.
fn comparable(field: Field, rule: &Rule, value: u64) -> u64 {
    if field == Field::Flag && rule.gives_pseudonyms() && !rule.kept.has_number(value) {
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
        (_, Codec::Blocks) => (COMMON, &[COMMON]),
        (_, Codec::Comp2) => (COMP, &[COMMON, COMP, Range::Comp2]),
        (_, Codec::Float) => (SHORT, &[COMMON, SHORT, LONG]),
        (_, Codec::U16) => (SHORT, &[SHORT]),
        _ => (SHORT, &[SHORT, LONG]),
    };
    Ranges { keyed, random }
}
