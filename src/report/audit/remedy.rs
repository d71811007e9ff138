//! Finds the worst leak, and tries changes to the policy until one narrows it.

use super::sample::{Pairs, Record, column, few};
use super::{Audit, Names, columns, hidden, linkage};
use crate::error::Result;
use crate::key::Key;
use crate::method::Action;
use crate::method::offers::USAGE;
use crate::plan::{Plan, Secrets};
use crate::policy::Policy;
use crate::record::Field;

/// An attack must beat guessing by this share to be a leak, and a remedy must gain as much.
const MARGIN: f64 = 0.05;

pub struct Leak {
    pub description: String,
    /// The argument for `--set`.
    pub remedy: String,
    /// The JSON key of the figure, and what it is with the remedy.
    pub measure: String,
    pub after: f64,
    pub is_share: bool,
}

struct Trial<'a> {
    policy: &'a Policy,
    key: &'a Key,
    records: &'a [Record],
}

impl Trial<'_> {
    /// Of `remedies`, the one that does best on a few records, with its figure on all of them.
    /// A later one must be better by the margin.
    fn best(
        &self,
        remedies: Vec<String>,
        measure: impl Fn(&Pairs, &Policy) -> f64,
    ) -> Result<Option<(String, f64)>> {
        let try_on = |records: &[Record], remedy: &str| {
            let mut policy = self.policy.clone();
            policy.set(remedy)?;
            let plan = Plan::new(&policy, Some(self.key), Secrets::draw()?)?;
            Pairs::new(records, &plan).map(|pairs| measure(&pairs, &policy))
        };
        let (few, mut best) = (few(self.records), None::<(String, f64)>);
        for remedy in remedies {
            let figure = try_on(&few, &remedy)?;
            if best.as_ref().is_none_or(|(_, best)| figure < best - MARGIN / 2.0) {
                best = Some((remedy, figure));
            }
        }
        best.map(|(remedy, _)| Ok((remedy.clone(), try_on(self.records, &remedy)?))).transpose()
    }

    /// Methods that hide more of `field`, mildest first.
    fn coarser(&self, field: Field) -> Vec<String> {
        let rule = self.policy.rule(field);
        let is_exact =
            rule.is_keep() || rule.gives_pseudonyms() || rule.kind == crate::method::Kind::Round;
        let methods: &[&str] = match (field, rule.action()) {
            _ if rule.is_blank() => &[],
            (Field::Btime, Action::Enumerate(it)) if it.shuffle => &[],
            (Field::Btime, _) => &[r#"{method="enumerate", shuffle=true}"#],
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

/// Readable names are the worst, as they need no attack; then hidden commands; then linkage.
pub fn worst_leak(audit: &Audit, records: &[Record], key: &Key) -> Result<Option<Leak>> {
    let trial = Trial { policy: &audit.policy, key, records };
    let leak = |description: String, measure: &str, (remedy, after): (String, f64)| {
        Some(Leak { description, remedy, measure: measure.to_owned(), after, is_share: true })
    };
    let percent = |share: f64| format!("{:.0}%", 100.0 * share);

    if audit.names.readable > 0 {
        let remedies = vec![r#"comm={method="random", keep=["well-known"]}"#.to_owned()];
        let found =
            trial.best(remedies, |pairs, policy| Names::count(pairs, policy).readable as f64)?;
        let description =
            format!("{} command names that are not well known can be read", audit.names.readable);
        let leak = found.and_then(|found| leak(description, "private_names_readable", found));
        return Ok(leak.map(|leak| Leak { is_share: false, ..leak }));
    }

    let hidden = &audit.hidden;
    let mut slight = None;
    if hidden.share > hidden.guess + MARGIN {
        // Hiding the group as well would lower the figure, but the policy means to show that.
        let is_meant =
            |field: &Field| *field == Field::Comm && !audit.policy.rule(*field).gives_pseudonyms();
        let fields =
            hidden.fields.iter().copied().chain(hidden.uses_neighbours.then_some(Field::Btime));
        let remedies =
            fields.filter(|it| !is_meant(it)).filter_map(|it| trial.coarser(it).into_iter().next());
        let found =
            trial.best(remedies.collect(), |pairs, policy| hidden::attack(pairs, policy).share)?;
        let description = format!("{} of the hidden commands can be named", percent(hidden.share));
        slight = found
            .filter(|it| it.1 < hidden.share - MARGIN / 2.0)
            .and_then(|it| leak(description, "hidden_commands.share", it));
        if slight.as_ref().is_some_and(|leak| leak.after <= hidden.share - MARGIN) {
            return Ok(slight);
        }
    }

    let alone = audit
        .fields
        .iter()
        .filter(|it| it.field != Field::Comm && hidden.share > hidden.guess + MARGIN);
    let alone =
        alone.filter_map(|it| Some((it.field, it.recovery?))).max_by(|a, b| a.1.total_cmp(&b.1));
    if let Some((field, share)) =
        alone.filter(|it| audit.base.is_some_and(|base| it.1 > base + MARGIN))
    {
        let recovery = |pairs: &Pairs, _: &Policy| {
            columns::recovery(&column(&pairs.after, field), &column(pairs.before, Field::Comm))
                .unwrap_or(0.0)
        };
        let found = trial.best(trial.coarser(field).into_iter().take(1).collect(), recovery)?;
        if let Some(found) = found.filter(|it| it.1 <= share - MARGIN) {
            let description =
                format!("{field} alone gives away the command for {} of records", percent(share));
            return Ok(leak(description, &format!("fields.{field}.command_recovery"), found));
        }
    }

    if let Some(linkage) = audit.linkage.as_ref().filter(|it| it.share > it.chance() + MARGIN) {
        let fields = [Field::Comm, Field::Uid, Field::Gid, Field::Tty]
            .into_iter()
            .chain(USAGE.iter().copied());
        let share = |pairs: &Pairs, policy: &Policy| {
            linkage::attack(pairs, policy).map_or(0.0, |it| it.share)
        };
        let found = trial.best(fields.flat_map(|field| trial.coarser(field)).collect(), share)?;
        if let Some(found) = found.filter(|it| it.1 < linkage.share) {
            let description = format!("{} of the users can be found again", percent(linkage.share));
            return Ok(leak(description, "user_linkage.share", found));
        }
    }
    Ok(slight)
}

impl Audit {
    /// Whether some attack does clearly better than guessing.
    pub(super) fn has_leak(&self) -> bool {
        self.hidden.share > self.hidden.guess + MARGIN
            || self.linkage.as_ref().is_some_and(|it| it.share > it.chance() + MARGIN)
    }
}
