//! The presets side by side, on one log.

use serde_json::{Map, Value, json};

use super::sample::Pairs;
use super::text::{change, footer, percent};
use super::{Attacks, Log, json, plan, total_change};
use crate::error::Result;
use crate::key::Key;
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
A dash means that the attack does no better than a guess. Choose the row with
the lowest attacks that keeps the totals you need. Then audit it with --preset.
";

pub struct Comparison<'a> {
    log: &'a Log,
    rows: Vec<Row>,
}

struct Row {
    name: &'static str,
    attacks: Attacks,
    totals: [f64; TOTALS.len()],
}

impl<'a> Comparison<'a> {
    /// Audits every preset but `none`, and the user's `own` policy if there is one.
    pub fn new(
        log: &'a Log,
        own: Option<Policy>,
        key: &Key,
        progress: &dyn Fn(f64),
    ) -> Result<Self> {
        let presets = presets::ALL.iter().map(|it| Ok((it.name, Policy::preset(it.name)?)));
        let mut policies = presets.collect::<Result<Vec<_>>>()?;
        policies.retain(|(_, policy)| policy.unchanged().count() < Field::COUNT);
        policies.extend(own.map(|policy| (OWN, policy)));
        let mut rows = Vec::new();
        for (name, policy) in &policies {
            progress(rows.len() as f64 / policies.len() as f64);
            let plan = plan(policy, key)?;
            let pairs = Pairs::new(&log.records, &plan)?;
            let totals = TOTALS.map(|(_, fields)| total_change(&pairs, fields));
            rows.push(Row { name, attacks: Attacks::run(log, &plan, &pairs), totals });
        }
        Ok(Comparison { log, rows })
    }

    pub fn to_text(&self, is_key_made_up: bool) -> String {
        let line = |Row { name, attacks, totals }: &Row| {
            let shares = [
                attacks.commands_named().map(|it| it.share),
                attacks.users_found().map(|it| it.share),
                attacks.owners_named().map(|it| it.share),
            ];
            let cells = shares
                .map(|it| it.map_or("-".to_owned(), percent))
                .into_iter()
                .chain(totals.map(change));
            let cells: String = cells.map(|cell| format!("{cell:>9}")).collect();
            format!("{name:11}{:13}{cells}\n", attacks.verdict().name())
        };
        let lines: String = self.rows.iter().map(line).collect();
        format!("{HEADING}{lines}{LEGEND}{}", footer(self.log, is_key_made_up))
    }

    pub fn to_json(&self, is_key_made_up: bool) -> String {
        let entry = |row: &Row| {
            let mut facts = row.attacks.to_json();
            facts["total_change"] = TOTALS.iter().map(|it| it.0).zip(row.totals).collect();
            (row.name.to_owned(), facts)
        };
        let mut presets: Map<String, Value> = self.rows.iter().map(entry).collect();
        let own = presets.remove(OWN).map_or(Value::Null, |own| json!({ OWN: own }));
        json::report(self.log, is_key_made_up, [json!({ "presets": presets }), own])
    }
}
