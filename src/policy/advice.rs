//! What a valid policy still gets wrong, as far as can be told without a log.

use super::{Policy, Rule};
use crate::error::{Error, Result};
use crate::method::{Action, Kind};
use crate::record::Field;
use crate::words::list;

const TIME_USAGE: [Field; 3] = [Field::Utime, Field::Stime, Field::Etime];

/// The warning of paper 4.5, if the policy can break `utime + stime <= etime`. There is none if its
/// rules for those fields are a preset's, whose own text says it.
pub fn time_usage(policy: &Policy) -> Option<String> {
    let [cpu @ .., etime] = TIME_USAGE.map(|field| policy.rule(field));
    let is_zero = |rule: &&Rule| rule.is_blank() && rule.method.never_raises;
    let never_raises = |rule: &&Rule| rule.method.never_raises;
    let holds = cpu.iter().all(is_zero) || (etime.is_keep() && cpu.iter().all(never_raises));
    let rules = |policy: &Policy| TIME_USAGE.map(|field| policy.rule(field).describe());
    let is_inherited = || policy.base().is_some_and(|base| rules(&base) == rules(policy));
    (!holds && !is_inherited() && !policy.equals_a_preset()).then(|| {
        "this policy can break utime + stime <= etime, which some analyses rely on".to_owned()
    })
}

/// Entries that do nothing. `before` is the policy before any `--set`.
pub fn idle_entries(before: &Policy, policy: &Policy) -> Vec<String> {
    // A file that names every field itself may have a default as a safeguard.
    let is_safeguard = before.has_idle_default() && before.base().is_none();
    let default = (policy.has_idle_default() && !is_safeguard).then(|| {
        "default = \"black\" changes nothing, as the policy names every field; set the fields themselves".to_owned()
    });
    default.into_iter().chain(policy.rule(Field::Comm).kept.warnings.iter().cloned()).collect()
}

/// Warns of what `--set` has dropped from the rules of `before`. It replaces a whole rule, where
/// people expect it to change a part. Fails if that would leave names readable that were hidden.
pub fn dropped_parameters(before: &Policy, after: &Policy) -> Result<Vec<String>> {
    let mut warnings = Vec::new();
    for (field, new) in after.rules().filter(|(field, _)| *field == field.mapping()) {
        let old = before.rule(field);
        let is_dropped = |name: &str| {
            old.params.get(name).is_some_and(|value| *value != false)
                && !new.given.iter().any(|(given, _)| given == name)
        };
        let message = |name: &str, what: &str, none: &str| {
            format!(
                "--set replaces the whole rule for {field}, which drops {what}; write it as a table with {name}={}, or with {name}={none} if that is meant",
                old.params[name]
            )
        };
        if !new.kept.is_empty() && !new.is_keep() && is_dropped("except") {
            return Err(Error::new(message("except", "its exceptions", "[]")));
        } else if new.kind == Kind::Shift && is_dropped("keyed") {
            warnings.push(message("keyed", "the keyed shift, so runs will not line up", "false"));
        } else if new.gives_pseudonyms() && is_dropped("keep") {
            warnings.push(message("keep", "its keep list", "[]"));
        }
    }
    Ok(warnings)
}

/// Identifying fields that are left as they are, and rules that undo each other.
pub fn leaks(policy: &Policy) -> Vec<String> {
    use Field::*;
    let kept = |field| policy.rule(field).is_keep();
    let mut warnings = Vec::new();
    for (field, shows) in [
        (Uid, "it names the user"),
        (Gid, "a user's own group names the user"),
        (Comm, "private programs keep their names"),
        (Btime, "exact times can be matched with logins and other logs"),
        (Tty, "login records tie a terminal to its user"),
        (Pid, "other logs tie a pid to its user and command"),
    ] {
        if kept(field) {
            warnings.push(format!("{field} is left as it is: {shows}"));
        }
    }
    // A pseudonym for each exact value is as good a fingerprint as the value.
    let exact = |field: &Field| kept(*field) || policy.rule(*field).gives_pseudonyms();
    let prints: Vec<&str> =
        [Mem, Minflt, Majflt].into_iter().filter(exact).map(Field::name).collect();
    if !kept(Comm) && !prints.is_empty() {
        warnings.push(format!(
            "comm is hidden, but exact values of {} can give the command away; group them with bins = \"log2\"",
            list(prints, "and")
        ));
    }
    match policy.rule(Btime).action() {
        Action::Enumerate(_) if kept(Etime) => warnings.push(
            "btime is enumerated, but exact etime gives back much of the timing; group etime"
                .to_owned(),
        ),
        Action::Shift(shift) if shift.offsets.count() == 1 => warnings.push(
            "the shift has only one possible offset, which the policy and the summary show"
                .to_owned(),
        ),
        _ => {}
    }
    for (changed, left) in [(Pid, Ppid), (Ppid, Pid)] {
        if !kept(changed) && kept(left) {
            warnings
                .push(format!("{changed} is scrubbed, but {left} is kept and shows the same pids"));
        }
    }
    warnings
}

/// The fields whose output depends on the run or on other records.
pub fn run_dependent(policy: &Policy) -> Vec<Field> {
    let depends = |rule: &Rule| match rule.action() {
        Action::Shift(shift) => !shift.keyed && shift.offsets.count() > 1,
        action => matches!(action, Action::Random(_) | Action::Enumerate(_)),
    };
    policy.rules().filter(|(_, rule)| depends(rule)).map(|(field, _)| field).collect()
}
