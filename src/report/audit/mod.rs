//! What a policy still gives away about a log, measured by attacking its output.

mod bayes;
mod columns;
mod hidden;
mod linkage;
mod remedy;
mod render;
mod sample;

use foldhash::HashMap;

pub use sample::Sample;

use crate::error::Result;
use crate::key::Key;
use crate::method::commands::is_well_known;
use crate::method::offers::USAGE;
use crate::plan::{Plan, Secrets};
use crate::policy::Policy;
use crate::record::{Field, Name, Ticks};
use columns::Spread;
use hidden::Hidden;
use linkage::Linkage;
use remedy::Leak;
use sample::{Pairs, Record, column};

pub struct Audit {
    policy: Policy,
    records: u64,
    sampled: usize,
    /// Whether a key was made up for the audit.
    pub throwaway_key: bool,
    fields: Vec<FieldAudit>,
    /// The share of commands that always guessing the commonest gets right.
    base: Option<f64>,
    hidden: Hidden,
    linkage: Option<Linkage>,
    names: Names,
    leak: Option<Leak>,
}

struct FieldAudit {
    field: Field,
    before: Spread,
    after: Spread,
    /// The share of commands that the scrubbed field gives away.
    recovery: Option<f64>,
    /// For a usage field, its scrubbed total over its true one, less 1.
    total_change: Option<f64>,
}

/// Counts of distinct command names.
#[derive(Default)]
struct Names {
    /// Those that are not well known, and how many of them come out unchanged.
    private: usize,
    readable: usize,
    /// Readable ones, well known or not, that only one user ran, whose ID is hidden.
    one_person: usize,
}

impl Names {
    fn count(pairs: &Pairs, policy: &Policy) -> Names {
        let (comm, uid) = (policy.rule(Field::Comm), policy.rule(Field::Uid));
        // For each name: whether it comes out unchanged, and its user if there is only one.
        let mut all: HashMap<Name, (bool, Option<u64>)> = HashMap::default();
        for (before, after) in pairs.before.iter().zip(&pairs.after) {
            let name = before.name();
            let (is_readable, user) = all.entry(name).or_insert((false, before.get(Field::Uid)));
            // A real process called COMM1 or "command" can meet its own name by chance.
            *is_readable = *is_readable
                || (name == after.name()
                    && (matches!(
                        comm.kind,
                        crate::method::Kind::Keep | crate::method::Kind::Truncate
                    ) || comm.kept.has_name(name, before.layout.longest_name())));
            user.take_if(|user| Some(*user) != before.get(Field::Uid));
        }
        let mut names = Names::default();
        all.remove(&Name::default());
        for (name, (is_readable, user)) in all {
            let is_hidden = |user: u64| !uid.is_keep() && !uid.kept.has_number(user);
            names.private += usize::from(!is_well_known(name));
            names.readable += usize::from(!is_well_known(name) && is_readable);
            names.one_person += usize::from(is_readable && user.is_some_and(is_hidden));
        }
        names
    }
}

/// Times are in seconds, as layouts differ in their units.
fn total(records: &[Record], field: Field) -> f64 {
    let is_time = matches!(field, Field::Utime | Field::Stime | Field::Etime);
    let unit = |it: &Record| {
        if is_time { it.layout.ticks_per_second(&it.bytes, Ticks::default()) as f64 } else { 1.0 }
    };
    records.iter().map(|record| record.get(field).unwrap_or(0) as f64 / unit(record)).sum()
}

impl FieldAudit {
    fn new(pairs: &Pairs, field: Field, commands: &[u32]) -> FieldAudit {
        let after = column(&pairs.after, field);
        let totals = USAGE
            .contains(&field)
            .then(|| (total(pairs.before, field), total(&pairs.after, field)));
        FieldAudit {
            field,
            before: Spread::of(&column(pairs.before, field)),
            after: Spread::of(&after),
            recovery: columns::recovery(&after, commands),
            total_change: totals
                .map(|(before, after)| if before == after { 0.0 } else { after / before - 1.0 }),
        }
    }
}

impl Audit {
    /// `progress` hears what share of the work is done.
    pub fn new(
        sample: Sample,
        policy: &Policy,
        key: &Key,
        progress: &dyn Fn(f64),
    ) -> Result<Audit> {
        let (seen, records) = (sample.seen, sample.into_records());
        let pairs = Pairs::new(&records, &Plan::new(policy, Some(key), Secrets::draw()?)?)?;
        let commands = column(&records, Field::Comm);
        let is_present = |field: &Field| {
            *field == Field::Comm || records.iter().any(|it| it.get(*field).is_some())
        };
        let fields = Field::ALL.into_iter().filter(is_present).map(|field| {
            progress(0.3 * field as usize as f64 / Field::COUNT as f64);
            FieldAudit::new(&pairs, field, &commands)
        });
        let fields = fields.collect();
        let hidden = hidden::attack(&pairs, policy);
        progress(0.5);
        let mut audit = Audit {
            policy: policy.clone(),
            records: seen,
            sampled: records.len(),
            throwaway_key: false,
            fields,
            base: columns::recovery(&vec![0; commands.len()], &commands),
            hidden,
            linkage: linkage::attack(&pairs, policy),
            names: Names::count(&pairs, policy),
            leak: None,
        };
        drop(pairs);
        progress(0.7);
        audit.leak = remedy::worst_leak(&audit, &records, key)?;
        Ok(audit)
    }
}
