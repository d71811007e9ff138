//! What a policy still gives away about a log, measured by attacking its output.

mod attacks;
mod render;
mod sample;

pub use sample::Sample;

use crate::error::Result;
use crate::method::commands::is_well_known;
use crate::method::group::Bins;
use crate::plan::Plan;
use crate::policy::{Method, Policy};
use crate::record::{Field, Name};
use attacks::{Linkage, Spread};
use sample::Pairs;

/// An attack must beat guessing by this share before it counts as a leak.
const MARGIN: f64 = 0.05;

pub struct Audit {
    policy: Policy,
    records: u64,
    sampled: usize,
    /// Whether a key was made up for the audit.
    throwaway_key: bool,
    fields: Vec<FieldAudit>,
    /// The share of commands that always guessing the commonest gets right.
    base: Option<f64>,
    linkage: Option<Linkage>,
    /// The names that are not well known, and how many of them come out unchanged.
    private_names: usize,
    readable_names: usize,
}

struct FieldAudit {
    field: Field,
    before: Spread,
    after: Spread,
    /// The share of commands that the scrubbed field gives away.
    recovery: Option<f64>,
}

struct Leak {
    description: String,
    /// The argument for `--set`.
    remedy: String,
}

impl Audit {
    pub fn new(sample: Sample, plan: &Plan, throwaway_key: bool) -> Result<Audit> {
        let records = sample.seen();
        let pairs = Pairs::new(sample, plan)?;
        let commands = attacks::numbered(&pairs.before(Field::Comm));
        let mut fields = Vec::new();
        for field in Field::ALL {
            let (before, after) = (pairs.before(field), pairs.after(field));
            if before.iter().any(Option::is_some) {
                let after = attacks::numbered(&after);
                let recovery = attacks::recovery(&after, &commands);
                let (before, after) = (Spread::of(&attacks::numbered(&before)), Spread::of(&after));
                fields.push(FieldAudit { field, before, after, recovery });
            }
        }
        let mut private: Vec<(Name, Name)> = pairs
            .names()
            .filter(|&(name, _)| name != Name::default() && !is_well_known(name))
            .collect();
        private.sort_unstable();
        private.dedup();
        // A real process called COMM1 or "command" can meet its own name by chance.
        let rule = plan.policy.rule(Field::Comm);
        let shows_names = matches!(rule.method, Method::Keep | Method::Cut(_));
        let readable = private
            .iter()
            .filter(|(name, after)| name == after && (shows_names || rule.kept.has_name(*name)));
        let users = attacks::numbered(&pairs.before(Field::Uid));
        Ok(Audit {
            policy: plan.policy.clone(),
            records,
            sampled: commands.len(),
            throwaway_key,
            fields,
            base: attacks::recovery(&vec![0; commands.len()], &commands),
            linkage: attacks::linkage(&users, &attacks::numbered(&pairs.after(Field::Comm))),
            readable_names: readable.count(),
            private_names: private.len(),
        })
    }

    /// Readable names are the worst, as they need no attack; then recovery; then linkage.
    fn worst_leak(&self) -> Option<Leak> {
        self.name_leak().or_else(|| self.recovery_leak()).or_else(|| self.linkage_leak())
    }

    fn name_leak(&self) -> Option<Leak> {
        (self.readable_names > 0).then(|| Leak {
            description: format!(
                "{} command names that are not well known can be read",
                self.readable_names
            ),
            remedy: r#"comm={method="random", keep=["well-known"]}"#.to_owned(),
        })
    }

    fn recovery_leak(&self) -> Option<Leak> {
        let base = self.base.filter(|_| !self.policy.rule(Field::Comm).is_keep())?;
        let others = self.fields.iter().filter(|audit| audit.field != Field::Comm);
        let shares = others.filter_map(|audit| Some((audit.field, audit.recovery?)));
        let (field, share) = shares
            .filter(|(_, share)| *share > base + MARGIN)
            .max_by(|a, b| a.1.total_cmp(&b.1))?;
        // The next coarser method.
        let rule = self.policy.rule(field);
        let is_exact = rule.is_keep() || rule.gives_pseudonyms();
        let is_amount =
            Bins::paper(field).is_some() && !matches!(field, Field::Flag | Field::Exitcode);
        let method = match &rule.method {
            _ if field == Field::Btime => "annihilate",
            _ if is_exact && is_amount => r#"{method="group", bins="log2"}"#,
            Method::Bins(bins) if Some(bins) == Bins::paper(field).as_ref() => "black",
            _ if is_amount || field == Field::Exitcode => "group",
            _ => "black",
        };
        let description =
            format!("{field} alone gives away the command for {:.0}% of records", 100.0 * share);
        Some(Leak { description, remedy: format!("{field}={method}") })
    }

    fn linkage_leak(&self) -> Option<Leak> {
        let linkage =
            self.linkage.as_ref().filter(|linkage| linkage.share > linkage.chance() + MARGIN)?;
        // With nothing to tell users' records apart, there is no mix of commands to compare.
        let tells_users =
            |field: &Field| !matches!(self.policy.rule(*field).method, Method::Black(_));
        let field = [Field::Uid, Field::Gid].into_iter().find(tells_users)?;
        let remedy = match self.policy.rule(Field::Comm).method {
            Method::Groups(_) | Method::BlackName(_) => format!("{field}=black"),
            _ => r#"comm={method="group", groups="modern"}"#.to_owned(),
        };
        let description =
            format!("their mix of commands picks out {:.0}% of users", 100.0 * linkage.share);
        Some(Leak { description, remedy })
    }
}
