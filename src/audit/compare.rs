//! The presets side by side, on one log.

use serde_json::{Map, Value, json};

use super::sample::Pairs;
use super::text::{change, footer, percent};
use super::{Attacks, CAVEAT, CrowdTrial, Log, Subject, Verdict, json, plan, total_change};
use crate::error::Result;
use crate::key::Key;
use crate::plan::Plan;
use crate::policy::{Policy, presets};
use crate::record::Field;

/// What the row for the user's own policy is called.
const OWN: &str = "yours";

const TOTALS: [(&str, &[Field]); 3] =
    [("cpu", &[Field::Utime, Field::Stime]), ("etime", &[Field::Etime]), ("mem", &[Field::Mem])];

const HEADING: &str =
    "                         commands   people   owners     change in the total of
preset     verdict          named    found    named      CPU  elapsed   memory
";

const LEGEND: &str = "
A dash means that the attack does no better than a guess, or was not run. Only
the verdict crowd is a guarantee, and it needs at least 5 people. Choose the
safest row that keeps the totals you need. Then audit it with --preset.
";

pub struct Comparison<'a> {
    log: &'a Log,
    rows: Vec<Row>,
}

struct Row {
    name: &'static str,
    verdict: Verdict,
    /// What each attack achieved, if it beat a guess.
    shares: [Option<f64>; 3],
    /// `None` if the policy cannot run on this log.
    totals: Option<[f64; TOTALS.len()]>,
    facts: Value,
}

impl<'a> Comparison<'a> {
    /// Every preset but `none`, with the accounts and the people of `given`.
    pub fn presets(given: &Policy, key: &Key) -> Result<Vec<(&'static str, Plan)>> {
        let of = |name| {
            let mut policy = Policy::preset(name)?;
            policy.accounts = given.accounts.clone();
            policy.people = given.people.clone();
            Ok((name, plan(&policy, key)?))
        };
        presets::ALL
            .iter()
            .map(|preset| preset.name)
            .filter(|&name| name != "none")
            .map(of)
            .collect()
    }

    pub fn new(log: &'a Log) -> Comparison<'a> {
        Comparison { log, rows: Vec::new() }
    }

    /// Adds the row for a preset, or without a `name` that for the user's own policy. A policy with a
    /// crowd comes with its `trial`.
    pub fn add(
        &mut self,
        name: Option<&'static str>,
        plan: &Plan,
        trial: Option<CrowdTrial>,
    ) -> Result<()> {
        let log = self.log;
        let name = name.unwrap_or(OWN);
        let mut shares = [None; 3];
        let (verdict, totals, mut facts) = match trial.map(|trial| trial.finish(log)) {
            Some(Ok(audit)) => (
                audit.verdict(),
                Some(TOTALS.map(|(_, fields)| audit.total_change(fields))),
                audit.facts(log),
            ),
            Some(Err(_)) => (
                Verdict::Untested,
                None,
                json::findings(Verdict::Untested, &Default::default(), None),
            ),
            None => {
                let pairs = Pairs::new(&log.records, plan)?;
                let attacks = Attacks::run(log, plan, &pairs);
                shares = [
                    attacks.commands_named().map(|hidden| hidden.share),
                    attacks.users_found().map(|linkage| linkage.share),
                    attacks.owners_named().map(|owners| owners.share),
                ];
                (
                    attacks.verdict(),
                    Some(TOTALS.map(|(_, fields)| total_change(&pairs, fields))),
                    attacks.to_json(),
                )
            }
        };
        let keys = TOTALS.iter().map(|&(key, _)| key);
        facts["total_change"] = totals.map(|totals| Value::from_iter(keys.zip(totals))).into();
        self.rows.push(Row { name, verdict, shares, totals, facts });
        Ok(())
    }

    pub fn to_text(&self, subject: &Subject) -> String {
        let line = |Row { name, verdict, shares, totals, .. }: &Row| {
            let shares = shares.map(|share| share.map_or("-".to_owned(), percent));
            let cells = shares.into_iter().chain(totals.iter().flatten().copied().map(change));
            let cells: String = cells.map(|cell| format!("{cell:>9}")).collect();
            format!("{name:11}{:13}{cells}\n", verdict.name())
        };
        let lines: String = self.rows.iter().map(line).collect();
        format!(
            "{HEADING}{lines}{LEGEND}{}{CAVEAT}\n",
            footer(self.log.len, self.log.examined(), subject)
        )
    }

    pub fn to_json(&self, subject: &Subject) -> String {
        let entries = self.rows.iter().map(|row| (row.name.to_owned(), row.facts.clone()));
        let mut presets: Map<String, Value> = entries.collect();
        let own = presets.remove(OWN).map_or(Value::Null, |own| json!({ OWN: own }));
        json::report(
            self.log.len,
            self.log.examined(),
            subject,
            [json!({ "presets": presets }), own],
        )
    }
}
