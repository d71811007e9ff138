//! Finds the worst leak, and tries changes to the policy until one narrows it.

use super::sample::{Pairs, Record, column, few};
use super::views::Effort;
use super::{Audit, MARGIN, beats, columns, hidden, linkage, owner, plan};
use crate::error::Result;
use crate::key::Key;
use crate::method::offers::USAGE;
use crate::method::{Action, Kind};
use crate::policy::Policy;
use crate::record::Field;

pub struct Leak {
    pub description: String,
    /// The argument for `--set`.
    pub remedy: String,
    pub measure: Measure,
    /// What that measure is with the remedy.
    pub after: f64,
}

#[derive(Clone, Copy)]
pub enum Measure {
    ReadableNames,
    HiddenCommands,
    /// The commands that this one field gives away.
    OneField(Field),
    UsersFound,
    OwnersNamed,
}

impl Measure {
    /// Where the figure stands in the JSON.
    pub fn key(self) -> String {
        match self {
            Measure::ReadableNames => "private_names_readable".to_owned(),
            Measure::HiddenCommands => "hidden_commands.share".to_owned(),
            Measure::OneField(field) => format!("fields.{field}.command_recovery"),
            Measure::UsersFound => "user_linkage.share".to_owned(),
            Measure::OwnersNamed => "record_owner.share".to_owned(),
        }
    }

    fn describe(self, figure: f64) -> String {
        let percent = format!("{:.0}%", 100.0 * figure);
        match self {
            Measure::ReadableNames => {
                format!("{figure} command names that are not well known can be read")
            }
            Measure::HiddenCommands => format!("{percent} of the hidden commands can be named"),
            Measure::OneField(field) => {
                format!("{field} alone gives away the command for {percent} of records")
            }
            Measure::UsersFound => format!("{percent} of the users can be found again"),
            Measure::OwnersNamed => {
                format!("the owner of {percent} of a user's records can be named")
            }
        }
    }
}

struct Trial<'a> {
    audit: &'a Audit<'a>,
    policy: &'a Policy,
    key: &'a Key,
    /// The fields that the policy's preset cannot do without.
    needed: &'a [Field],
}

impl Trial<'_> {
    fn figure(
        &self,
        measure: Measure,
        remedy: &str,
        records: &[Record],
        effort: Effort,
    ) -> Result<f64> {
        let mut policy = self.policy.clone();
        policy.set(remedy)?;
        let plan = plan(&policy, self.key)?;
        let pairs = || Pairs::new(records, &plan);
        Ok(match measure {
            Measure::ReadableNames => self.audit.log.census.readable(&plan).private_readable as f64,
            Measure::HiddenCommands => hidden::attack(&pairs()?, &policy, effort).share,
            Measure::OneField(field) => {
                let commands = column(records, Field::Comm);
                columns::recovery(&pairs()?.scrubbed(field).numbers, &commands).unwrap_or(0.0)
            }
            Measure::UsersFound => {
                linkage::attack(&pairs()?, &policy).map_or(0.0, |linkage| linkage.share)
            }
            Measure::OwnersNamed => {
                owner::attack(&pairs()?, &policy, effort).map_or(0.0, |owners| owners.share)
            }
        })
    }

    /// Of `remedies`, the one that does best on a few records, if on all of them it brings the figure
    /// down from `before` by more than `gain`. A later remedy must be clearly better than an earlier.
    fn best(
        &self,
        measure: Measure,
        before: f64,
        gain: f64,
        remedies: Vec<String>,
    ) -> Result<Option<Leak>> {
        let records = &self.audit.log.records;
        let few = few(records);
        let mut best = None::<(String, f64)>;
        for remedy in remedies {
            let figure = self.figure(measure, &remedy, &few, Effort::Quick)?;
            if best.as_ref().is_none_or(|(_, best)| figure < best - MARGIN / 2.0) {
                best = Some((remedy, figure));
            }
        }
        let Some((remedy, _)) = best else { return Ok(None) };
        let after = self.figure(measure, &remedy, records, Effort::Full)?;
        Ok((after < before - gain).then(|| Leak {
            description: measure.describe(before),
            remedy,
            measure,
            after,
        }))
    }

    /// The mildest coarser method for each of `fields`.
    fn one_step(&self, fields: impl IntoIterator<Item = Field>) -> Vec<String> {
        fields.into_iter().filter_map(|field| self.coarser(field).into_iter().next()).collect()
    }

    /// Methods that hide more of `field`, mildest first.
    fn coarser(&self, field: Field) -> Vec<String> {
        let rule = self.policy.rule(field);
        let is_exact = rule.is_keep() || rule.gives_pseudonyms() || rule.kind == Kind::Round;
        let methods: &[&str] = match (field, rule.action()) {
            _ if rule.is_blank() || self.needed.contains(&field) => &[],
            (Field::Btime, Action::Enumerate(enumeration)) if enumeration.shuffle => &[],
            (Field::Btime, _) => &[r#"{method="enumerate", window="all", shuffle=true}"#],
            (Field::Comm, _) if rule.is_keep() || rule.kept.is_empty() => {
                &[r#"{method="group", groups="modern"}"#, "black"]
            }
            (Field::Comm, _) => &[r#"{method="black", keep=["well-known"]}"#, "black"],
            (_, Action::Steps(_)) => &["black"],
            _ if is_exact && USAGE.contains(&field) => {
                &[r#"{method="group", bins="log2"}"#, "group", "black"]
            }
            _ if USAGE.contains(&field) || field == Field::Exitcode => &["group", "black"],
            _ => &["black"],
        };
        methods.iter().map(|method| format!("{field}={method}")).collect()
    }
}

/// Readable names are the worst, as they need no attack; then hidden commands; then people.
pub fn worst_leak(audit: &Audit, key: &Key) -> Result<Option<Leak>> {
    let policy = &audit.policy;
    let attacks = &audit.attacks;
    let trial =
        Trial { audit, policy, key, needed: policy.origin().map_or(&[], |preset| preset.needs) };
    if attacks.readable.unlisted > 0 && !trial.needed.contains(&Field::Comm) {
        let method = if policy.needs_key() { "keyed" } else { "random" };
        let remedy = format!(r#"comm={{method="{method}", keep=["well-known"]}}"#);
        return trial.best(
            Measure::ReadableNames,
            attacks.readable.private_readable as f64,
            0.0,
            vec![remedy],
        );
    }

    // A remedy that gains little is offered only if nothing else does better.
    let mut slight = None;
    if let Some(hidden) = attacks.commands_named() {
        // Hiding the group as well would lower the figure, but the policy means to show that.
        let is_meant =
            |field: &Field| *field == Field::Comm && !policy.rule(*field).gives_pseudonyms();
        let order = (hidden.uses_neighbours && !hidden.fields.contains(&Field::Btime))
            .then_some(Field::Btime);
        let remedies = trial
            .one_step(hidden.fields.iter().copied().filter(|field| !is_meant(field)).chain(order));
        slight = trial.best(Measure::HiddenCommands, hidden.share, MARGIN / 2.0, remedies)?;
        if slight.as_ref().is_some_and(|leak| beats(hidden.share, leak.after)) {
            return Ok(slight);
        }
        let others = audit.fields.iter().filter(|audited| {
            audited.field != Field::Comm && !trial.needed.contains(&audited.field)
        });
        let alone = others
            .filter_map(|audited| Some((audited.field, audited.recovery?)))
            .max_by(|a, b| a.1.total_cmp(&b.1));
        if let Some((field, share)) =
            alone.filter(|&(_, share)| audit.base.is_some_and(|base| beats(share, base)))
            && let Some(leak) =
                trial.best(Measure::OneField(field), share, MARGIN, trial.one_step([field]))?
        {
            return Ok(Some(leak));
        }
    }
    let ids = [Field::Comm, Field::Uid, Field::Gid, Field::Tty];
    if let Some(linkage) = attacks.users_found() {
        let remedies = ids.iter().chain(USAGE).flat_map(|&field| trial.coarser(field)).collect();
        if let Some(leak) = trial.best(Measure::UsersFound, linkage.share, 0.0, remedies)? {
            return Ok(Some(leak));
        }
    }
    match attacks.owners_named().filter(|_| slight.is_none()) {
        Some(owners) => {
            let remedies = trial.one_step(ids.into_iter().chain([Field::Btime]));
            trial.best(Measure::OwnersNamed, owners.share, MARGIN, remedies)
        }
        None => Ok(slight),
    }
}
