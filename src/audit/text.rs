//! An audit on one screen: the verdict, what an outsider could learn, what to try, and the fields.

use super::remedy::{Leak, Measure};
use super::{Audit, CAVEAT, FieldAudit, Subject, Verdict, beats};
use crate::policy::Policy;
use crate::record::Field;
use crate::report::wrapped;
use crate::words::{grouped, inert, list};

/// The advice comes after so many findings, so that it stands within the first five lines.
const FIRST_FINDINGS: usize = 3;

const BAR: usize = 15;

pub(super) fn percent(share: f64) -> String {
    format!("{:.0}%", 100.0 * share)
}

pub(super) fn change(change: f64) -> String {
    match (100.0 * change).round() {
        0.0 => "0%".to_owned(),
        1000.0.. => ">999%".to_owned(),
        percent => format!("{percent:+}%"),
    }
}

pub(super) fn footer(records: u64, examined: u64, subject: &Subject) -> String {
    let sample = if examined < records {
        format!("a sample of {} from ", grouped(examined))
    } else {
        String::new()
    };
    let key = if subject.is_key_made_up { ", with a throwaway key" } else { "" };
    let (version, records) =
        (env!("CARGO_PKG_VERSION"), count(records as usize, "record", "records"));
    let policy = inert(&subject.policy);
    wrapped("", &format!("scrub-pa {version} audited {policy} on {sample}{records}{key}."))
}

fn count(number: usize, one: &str, many: &str) -> String {
    format!("{} {}", grouped(number as u64), if number == 1 { one } else { many })
}

/// How many of `all` this `share` is.
fn part(share: f64, all: usize) -> String {
    grouped((share * all as f64).round() as u64)
}

impl Audit<'_> {
    pub fn to_text(&self, subject: &Subject) -> String {
        let verdict = self.attacks.verdict().in_words();
        let footer = footer(self.log.len, self.log.examined(), subject);
        let mut lines = self.findings();
        lines.insert(lines.len().min(FIRST_FINDINGS), self.advice());
        lines.extend(self.remarks());
        let lines: String = lines.iter().map(|line| format!("{line}\n")).collect();
        format!("Verdict: {verdict}\n{lines}\n{}{footer}{CAVEAT}\n", self.table())
    }

    /// A sentence for each thing that an outsider could learn, the worst first.
    fn findings(&self) -> Vec<String> {
        let (attacks, readable) = (&self.attacks, &self.attacks.readable);
        let findings = [
            (readable.people > 0)
                .then(|| format!("They can read the true uid of {}.", count(readable.people, "person", "people"))),
            (readable.own_groups > 0 && readable.people == 0).then(|| {
                format!("They can read {} that only one person has.", count(readable.own_groups, "gid", "gids"))
            }),
            (readable.unlisted > 0).then(|| {
                let names = count(readable.unlisted, "command name that is", "command names that are");
                format!("They can read {names} on no built-in list.")
            }),
            (!attacks.joinable.is_empty() && readable.people == 0).then(|| {
                let fields = list(attacks.joinable.iter().map(|field| field.name()), "and");
                format!("They can join it to other logs of this host by the true {fields}.")
            }),
            attacks.commands_named().map(|hidden| {
                let (named, guessed) = (part(hidden.share, hidden.records), part(hidden.guess, hidden.records));
                let records = count(hidden.records, "record", "records");
                format!("They can name the hidden command in {named} of {records}; a guess, {guessed}.")
            }),
            attacks.users_found().filter(|_| readable.people == 0).map(|linkage| {
                let (found, clue) = (part(linkage.share, linkage.users), linkage.attack.unwrap_or("habits"));
                format!("They can pick out {found} of {} people by their {clue}; a guess finds 1.", linkage.users)
            }),
            attacks.owners_named().filter(|_| readable.people == 0).map(|owners| {
                let (share, chance) = (percent(owners.share), percent(owners.chance()));
                format!("They can tell which of {} people ran a process {share} of the time; a guess, {chance}.", owners.users)
            }),
        ];
        findings.into_iter().flatten().collect()
    }

    fn advice(&self) -> String {
        let (preset, needed) =
            self.policy.origin().map_or(("", &[][..]), |preset| (preset.name, preset.needs));
        let (readable, verdict) = (&self.attacks.readable, self.attacks.verdict());
        let method = if self.policy.needs_key() { "permute" } else { "random" };
        let joinable = self.attacks.joinable.iter().find(|field| !needed.contains(field));
        let crowd = Policy::preset("crowd").ok().and_then(|preset| preset.crowd());
        let has_crowd = || crowd.is_some_and(|k| self.log.census.has_people(&self.policy, k));
        match (&self.leak, verdict, joinable) {
            (_, Verdict::Exposed, _) if preset == "none" && readable.unlisted > 0 => {
                "Try --preset standard, or --compare to choose among the presets.".to_owned()
            }
            _ if readable.people > 0 => {
                format!("Try --set 'uid={{method=\"{method}\", keep=[0]}}', and the same for gid.")
            }
            _ if readable.own_groups > 0 => {
                format!("Try --set 'gid={{method=\"{method}\", keep=[0]}}'.")
            }
            (_, Verdict::Recognisable, Some(Field::Btime)) => "Try --set btime=shift.".to_owned(),
            (_, Verdict::Recognisable, Some(field)) => format!("Try --set {field}={method}."),
            _ if ["strict", "public"].contains(&preset)
                && verdict != Verdict::Exposed
                && has_crowd() =>
            {
                "Try --preset crowd, which gives a guarantee; this log has enough people for it."
                    .to_owned()
            }
            (Some(leak), ..) => format!("Try --set '{}'{}.", leak.remedy, self.effect(leak)),
            (None, Verdict::Untested, _) => {
                "That shows nothing. Audit a longer log, with more users.".to_owned()
            }
            (None, Verdict::NotBroken, _) => {
                "That is no proof. Before you share the log, read scrub-pa-privacy(7).".to_owned()
            }
            (None, ..) => {
                "No one change that keeps the policy's purpose helps. Try --compare.".to_owned()
            }
        }
    }

    fn effect(&self, leak: &Leak) -> String {
        let (attacks, after) = (&self.attacks, leak.after);
        match leak.measure {
            Measure::ReadableNames => " to hide those names".to_owned(),
            Measure::HiddenCommands => {
                format!(", to leave {} records", part(after, attacks.hidden.records))
            }
            Measure::OneField(field) => format!(", as {field} gives the most away"),
            Measure::UsersFound => {
                format!(
                    ", to leave {} of them",
                    part(after, attacks.linkage.as_ref().map_or(0, |it| it.users))
                )
            }
            Measure::OwnersNamed => format!(", to bring that to {}", percent(after)),
        }
    }

    /// What is worth knowing, though it does not change the verdict.
    fn remarks(&self) -> Vec<String> {
        let (readable, mut remarks) = (&self.attacks.readable, Vec::new());
        if readable.one_person > 0 {
            let names =
                count(readable.one_person, "readable name points", "readable names each point");
            remarks.push(format!("{names} at one person; hide them with --write-policy."));
        }
        let kept =
            [Field::Uid, Field::Gid].into_iter().filter(|&it| self.policy.rule(it).is_keep());
        let kept = list(kept.map(|field| format!("{field}s")), "and");
        if !kept.is_empty() && readable.people == 0 {
            remarks.push(format!("The real {kept} stay readable; `scrub-pa check` says more."));
        }
        if self.attacks.linkage.is_none() {
            remarks.push(
                "Too few people appear in both halves of the log to try finding them.".to_owned(),
            );
        }
        remarks
    }

    fn table(&self) -> String {
        let mut out =
            "field    method    values: in    out  bits: in  out  total  gives the command\n"
                .to_owned();
        let (constant, varying): (Vec<&FieldAudit>, Vec<_>) =
            self.fields.iter().partition(|audit| audit.before.distinct == 1);
        for FieldAudit { field, before, after, recovery, total_change } in varying {
            let telling =
                recovery.filter(|&share| self.base.is_some_and(|base| beats(share, base)));
            let bar = |share: f64| {
                let filled = "#".repeat((share * BAR as f64).round() as usize);
                format!("{filled:.<BAR$} {:>4}", percent(share))
            };
            out += &format!(
                "{field:9}{:11}{:9}{:7}{:10.1}{:5.1}{:>7} {}\n",
                self.policy.rule(*field).kind.name(),
                before.distinct,
                after.distinct,
                before.entropy,
                after.entropy,
                total_change.map(change).unwrap_or_default(),
                telling.map_or(" no".to_owned(), bar)
            );
        }
        if !constant.is_empty() {
            let fields = list(constant.iter().map(|it| it.field.name()), "and");
            out += &wrapped("Only one value in this log: ", &fields);
        }
        out
    }
}
