//! What a policy still gives away about a log, measured by attacking its output.

mod bayes;
mod census;
mod columns;
mod compare;
mod crowd;
mod features;
mod forest;
mod hidden;
mod json;
mod linkage;
mod luck;
mod owner;
mod remedy;
mod sample;
mod text;
mod threads;
mod views;

pub use compare::Comparison;
pub use crowd::CrowdTrial;
pub use sample::{Log, Sample};

use crate::encoding::SMALL_FILE_LIMIT;
use crate::error::{Result, bail};
use crate::key::Key;
use crate::method::offers::USAGE;
use crate::plan::{Plan, Secrets};
use crate::policy::Policy;
use crate::record::{Field, Layout, Ticks};
use crate::words::grouped;
use census::Readable;
use columns::Spread;
use hidden::Hidden;
use linkage::Linkage;
use owner::Owners;
use remedy::Leak;
use sample::{Pairs, Record};
use threads::both;
use views::Effort;

/// A share that is this much higher than another is clearly higher. A remedy must gain as much.
const MARGIN: f64 = 0.05;

const CAVEAT: &str = "These are measured attacks, not a proof of anonymity.";

/// What a report says it is about.
pub struct Subject {
    /// What the user calls the policy.
    pub policy: String,
    pub is_key_made_up: bool,
}

pub struct Audit<'a> {
    log: &'a Log,
    policy: Policy,
    attacks: Attacks,
    fields: Vec<FieldAudit>,
    /// The share of commands that always guessing the commonest gets right.
    base: Option<f64>,
    leak: Option<Leak>,
}

/// What can be read, and what the attacks have found.
struct Attacks {
    readable: Readable,
    hidden: Hidden,
    linkage: Option<Linkage>,
    owners: Option<Owners>,
    /// The kept fields by which any other log of the host joins this one to people.
    joinable: Vec<Field>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Verdict {
    Exposed,
    Crowd,
    Recognisable,
    Untested,
    NotBroken,
}

struct FieldAudit {
    field: Field,
    before: Spread,
    after: Spread,
    /// The share of commands that the scrubbed field gives away.
    recovery: Option<f64>,
    total_change: Option<f64>,
}

fn beats(share: f64, guess: f64) -> bool {
    share >= guess + MARGIN
}

/// Whether an attack does clearly better than `chance`. Among many users, even a small share can.
fn is_clearly_above_chance(share: f64, chance: f64) -> bool {
    beats(share, chance) || share >= 2.0 * chance
}

pub fn plan(policy: &Policy, key: &Key) -> Result<Plan> {
    Plan::new(policy, Some(key), Secrets::draw()?)
}

impl Verdict {
    fn name(self) -> &'static str {
        match self {
            Verdict::Exposed => "exposed",
            Verdict::Recognisable => "recognisable",
            Verdict::Crowd => "crowd",
            Verdict::Untested => "untested",
            Verdict::NotBroken => "not_broken",
        }
    }

    fn in_words(self) -> String {
        let meaning = match self {
            Verdict::Exposed => "Do not share this: anyone can read private things in it.",
            Verdict::Crowd => "Every record is shared by several people. No attack was run.",
            Verdict::Recognisable => "An outsider who knows this machine can see through it.",
            Verdict::Untested => "The log has too few records or users to attack.",
            Verdict::NotBroken => "No attack did clearly better than a guess.",
        };
        format!("{}. {meaning}", self.name())
    }
}

impl Attacks {
    fn run(log: &Log, plan: &Plan, pairs: &Pairs) -> Attacks {
        let policy = &plan.policy;
        let (hidden, (linkage, owners)) = both(
            || hidden::attack(pairs, policy, Effort::Full),
            || (linkage::attack(pairs, policy), owner::attack(pairs, policy, Effort::Full)),
        );
        let is_joinable = |&field: &Field| {
            policy.rule(field).is_keep()
                && log.records.iter().any(|record| record.get(field).is_some())
        };
        let joinable =
            [Field::Btime, Field::Pid, Field::Ppid].into_iter().filter(is_joinable).collect();
        Attacks { readable: log.census.readable(plan), hidden, linkage, owners, joinable }
    }

    // Each of these three gives its attack only if that beats its guess.

    fn commands_named(&self) -> Option<&Hidden> {
        Some(&self.hidden).filter(|hidden| hidden.beats_guess)
    }

    fn users_found(&self) -> Option<&Linkage> {
        self.linkage.as_ref().filter(|linkage| linkage.beats_chance())
    }

    fn owners_named(&self) -> Option<&Owners> {
        self.owners.as_ref().filter(|owners| owners.beats_chance)
    }

    fn verdict(&self) -> Verdict {
        if self.readable.is_exposed() {
            Verdict::Exposed
        } else if !self.joinable.is_empty()
            || self.commands_named().is_some()
            || self.users_found().is_some()
            || self.owners_named().is_some()
        {
            Verdict::Recognisable
        } else if self.owners.as_ref().is_none_or(|owners| !owners.has_enough_records) {
            Verdict::Untested
        } else {
            Verdict::NotBroken
        }
    }
}

/// A record's usage. Times are in seconds, as layouts differ in their units.
#[inline(always)]
fn amount(layout: Layout, record: &[u8], field: Field) -> f64 {
    let is_time = matches!(field, Field::Utime | Field::Stime | Field::Etime);
    let unit = if is_time { layout.ticks_per_second(record, Ticks::default()) } else { 1 };
    layout.get(field, record).unwrap_or(0) as f64 / unit as f64
}

fn relative_change(before: f64, after: f64) -> f64 {
    if before == after { 0.0 } else { after / before - 1.0 }
}

/// The scrubbed total of these `fields` over the true one, less 1.
fn total_change(pairs: &Pairs, fields: &[Field]) -> f64 {
    let total = |records: &[Record], field| {
        records.iter().map(|record| amount(record.layout, &record.bytes, field)).sum::<f64>()
    };
    let [before, after] = [pairs.before, &pairs.after]
        .map(|records| fields.iter().map(|&field| total(records, field)).sum());
    relative_change(before, after)
}

/// How much each field that the log has varies. One column at a time keeps the memory low.
fn true_spreads(records: &[Record], commands: &[u32]) -> Vec<(Field, Spread)> {
    let is_present = |&field: &Field| {
        field == Field::Comm || records.iter().any(|record| record.get(field).is_some())
    };
    let spread = |field| match field {
        Field::Comm => (field, Spread::of(commands)),
        _ => (field, Spread::of(&sample::column(records, field))),
    };
    Field::ALL.into_iter().filter(is_present).map(spread).collect()
}

impl FieldAudit {
    fn new(pairs: &Pairs, field: Field, before: Spread, commands: &[u32]) -> FieldAudit {
        let after = &pairs.scrubbed(field).numbers;
        FieldAudit {
            field,
            before,
            after: Spread::of(after),
            recovery: columns::recovery(after, commands),
            total_change: USAGE.contains(&field).then(|| total_change(pairs, &[field])),
        }
    }
}

impl<'a> Audit<'a> {
    /// `progress` hears what share of the work is done.
    pub fn new(
        log: &'a Log,
        policy: &Policy,
        key: &Key,
        progress: &dyn Fn(f64),
    ) -> Result<Audit<'a>> {
        let records = &log.records;
        let plan = plan(policy, key)?;
        let truth = || {
            let commands = sample::column(records, Field::Comm);
            (true_spreads(records, &commands), commands)
        };
        let (pairs, (spreads, commands)) = both(|| Pairs::new(records, &plan), truth);
        let pairs = pairs?;
        let audit_field = |(field, before)| FieldAudit::new(&pairs, field, before, &commands);
        let fields = spreads.into_iter().map(audit_field).collect();
        let base = columns::recovery(&vec![0; commands.len()], &commands);
        progress(0.2);
        let mut audit = Audit {
            log,
            policy: policy.clone(),
            fields,
            attacks: Attacks::run(log, &plan, &pairs),
            base,
            leak: None,
        };
        drop(pairs);
        progress(0.6);
        audit.leak = remedy::worst_leak(&audit, key)?;
        Ok(audit)
    }
}

/// What `--write-policy` writes, and how many of the readable names it keeps and hides.
pub struct Narrowed {
    pub text: String,
    pub policy: Policy,
    pub kept: usize,
    pub hidden: usize,
}

impl Log {
    /// How many of its records are in the sample that the attacks use.
    fn examined(&self) -> u64 {
        self.records.len() as u64
    }

    /// What to say if there were too many names or uids to look at each.
    pub fn incompleteness(&self) -> Option<String> {
        let most = grouped(census::MOST_NAMES as u64);
        self.census.may_have_missed().then(|| {
            format!("only the first {most} names and uids were checked, so others may be readable; audit the log in parts")
        })
    }

    /// `policy`, but so that a readable name stays readable only if at least `users` people ran it.
    pub fn narrowed(&self, policy: &Policy, key: &Key, users: usize) -> Result<Narrowed> {
        if self.census.is_full() {
            let most = grouped(census::MOST_NAMES as u64);
            bail!("the log has over {most} command names, which is too many for --write-policy");
        }
        let (names, hidden) = self.census.shared_names(&plan(policy, key)?, users);
        let text = format!(
            "# Written by scrub-pa audit. It keeps only the command names that were readable\n\
             # and that at least {users} different people ran in the audited log.\n\n{}",
            policy.to_toml_keeping(&names)
        );
        if text.len() > SMALL_FILE_LIMIT {
            bail!(
                "--write-policy would keep {} command names, which do not fit the 1 MiB of a policy; \
                 raise --min-users, or audit a policy that leaves fewer readable",
                grouped(names.len() as u64)
            );
        }
        // Only a policy that can be read again is written.
        let mut written = Policy::read(text.as_bytes(), "--write-policy", policy.accounts.clone())?;
        written.people = policy.people.clone();
        Ok(Narrowed { text, policy: written, kept: names.len(), hidden })
    }
}
