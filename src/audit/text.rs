//! An audit on one screen: the verdict, what an outsider could learn, what to try, and the fields.

use super::remedy::{Leak, Measure};
use super::{Audit, CAVEAT, FieldAudit, Subject, Verdict, beats};
use crate::policy::Policy;
use crate::record::Field;
use crate::report::wrapped;
use crate::words::{grouped, inert, list};

/// The most lines of findings before the advice, so that it starts within the first five lines.
const LINES_BEFORE_ADVICE: usize = 3;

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
    let version = env!("CARGO_PKG_VERSION");
    let records = count(records as usize, "record", "records");
    let policy = inert(&subject.policy);
    wrapped("", &format!("scrub-pa {version} audited {policy} on {sample}{records}{key}."))
}

fn count(number: usize, one: &str, many: &str) -> String {
    format!("{} {}", grouped(number as u64), if number == 1 { one } else { many })
}

pub(super) fn readable_names(unlisted: usize) -> String {
    let names = count(unlisted, "command name that is", "command names that are");
    format!("They could read {names} on no built-in list.")
}

/// How many of `all` this `share` is.
fn part(share: f64, all: usize) -> String {
    match (share * all as f64).round() as u64 {
        0 => "none".to_owned(),
        part => grouped(part),
    }
}

impl Audit<'_> {
    pub fn to_text(&self, subject: &Subject) -> String {
        let verdict = self.attacks.verdict().in_words();
        let footer = footer(self.log.len, self.log.examined(), subject);
        let mut findings =
            Vec::from_iter(self.findings().iter().map(|finding| wrapped("", finding)));
        let fits =
            |&count: &usize| findings[..count].concat().lines().count() <= LINES_BEFORE_ADVICE;
        let first = (0..=findings.len()).rfind(fits).unwrap_or(0);
        findings.insert(first, self.advice() + "\n");
        findings.extend(self.remarks().iter().map(|remark| wrapped("", remark)));
        format!("Verdict: {verdict}\n{}\n{}{footer}{CAVEAT}\n", findings.concat(), self.table())
    }

    /// What an outsider could learn, the worst first.
    fn findings(&self) -> Vec<String> {
        let attacks = &self.attacks;
        let readable = &attacks.readable;
        // Where true uids can be read, there is no need to say how else people could be found.
        let hides_people = readable.people == 0;
        let mut findings = Vec::new();
        if !hides_people {
            findings.push(format!(
                "They could read the true uid of {}.",
                count(readable.people, "person", "people")
            ));
        } else if readable.own_groups > 0 {
            findings.push(format!(
                "They could read {} that only one person has.",
                count(readable.own_groups, "gid", "gids")
            ));
        }
        if readable.unlisted > 0 {
            findings.push(readable_names(readable.unlisted));
        }
        if hides_people && !attacks.joinable.is_empty() {
            let fields = list(attacks.joinable.iter().map(|field| field.name()), "and");
            findings.push(format!(
                "They could join it to other logs of this host by the true {fields}."
            ));
        }
        if let Some(hidden) = attacks.commands_named() {
            findings.push(format!(
                "They could work out the command in {} of the {} that hide it. Guessing would get {} right.",
                part(hidden.share, hidden.records),
                count(hidden.records, "record", "records"),
                part(hidden.guess, hidden.records)
            ));
        }
        if let Some(linkage) = attacks.users_found().filter(|_| hides_people) {
            findings.push(format!(
                "They could pick out {} of the {} people by their {}. Guessing finds one.",
                part(linkage.share, linkage.users),
                linkage.users,
                linkage.attack.unwrap_or("habits")
            ));
        }
        if let Some(owners) = attacks.owners_named().filter(|_| hides_people) {
            findings.push(format!(
                "They could tell who ran a process {} of the time. Guessing gets {} right.",
                percent(owners.share),
                percent(owners.chance())
            ));
        }
        findings
    }

    fn advice(&self) -> String {
        let (preset, needed) =
            self.policy.origin().map_or(("", &[][..]), |preset| (preset.name, preset.needs));
        let readable = &self.attacks.readable;
        let verdict = self.attacks.verdict();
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
            (Some(leak), ..) => self.remedy(leak),
            (None, Verdict::Untested, _) => {
                "This verdict shows nothing. Audit a longer log, with more users.".to_owned()
            }
            (None, Verdict::NotBroken, _) => {
                "This verdict is no proof. Before you share the log, read scrub-pa-privacy(7)."
                    .to_owned()
            }
            (None, ..) => {
                "No one change would help and still serve the policy's purpose. Try --compare."
                    .to_owned()
            }
        }
    }

    fn remedy(&self, leak: &Leak) -> String {
        let attacks = &self.attacks;
        let option = format!("--set '{}'", leak.remedy);
        match leak.measure {
            Measure::ReadableNames => format!("Try {option} to hide those names."),
            Measure::OneField(field) => format!("Try {option}, since {field} gives the most away."),
            Measure::HiddenCommands => format!(
                "Try {option}.\nThey could then work out the command in {} of the records that hide it.",
                part(leak.after, attacks.hidden.records)
            ),
            Measure::UsersFound => format!(
                "Try {option}.\nThey could then pick out {} of the people.",
                part(leak.after, attacks.linkage.as_ref().map_or(0, |linkage| linkage.users))
            ),
            Measure::OwnersNamed => format!(
                "Try {option}.\nThey could then tell who ran a process {} of the time.",
                percent(leak.after)
            ),
        }
    }

    /// What is worth knowing, though it does not change the verdict.
    fn remarks(&self) -> Vec<String> {
        let readable = &self.attacks.readable;
        let mut remarks = Vec::new();
        if readable.one_person > 0 {
            let names =
                count(readable.one_person, "readable command was", "readable commands were");
            remarks
                .push(format!("{names} run by only one person. --write-policy hides such names."));
        }
        let kept =
            [Field::Uid, Field::Gid].into_iter().filter(|&field| self.policy.rule(field).is_keep());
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
            let fields = list(constant.iter().map(|audit| audit.field.name()), "and");
            out += &wrapped("", &format!("This log has only one value for {fields}."));
        }
        out
    }
}
