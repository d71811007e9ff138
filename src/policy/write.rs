//! Writes a policy out as TOML again, with another list of readable command names.

use super::{Policy, Rule};
use crate::method::Kind;
use crate::method::keep::entry_for;
use crate::record::{Field, Name};

fn table(kind: Kind, parameters: &[(String, String)]) -> String {
    let method = format!("{:?}", kind.name());
    let parameters: String =
        parameters.iter().map(|(name, value)| format!(", {name} = {value}")).collect();
    if parameters.is_empty() { method } else { format!("{{ method = {method}{parameters} }}") }
}

/// `rule`, but so that it leaves just these `names` readable. If it hides none, `hiding` replaces it.
fn keeping_only(rule: &Rule, names: &[Name], hiding: Kind) -> String {
    // These two let names through that are in no list.
    let is_open = matches!(rule.kind, Kind::Keep | Kind::Truncate);
    let others = rule.given.iter().filter(|(name, _)| !is_open && !name.starts_with("keep"));
    let lines: String = names.iter().map(|&name| format!("    {},\n", entry_for(name))).collect();
    let list = if names.is_empty() { "[]".to_owned() } else { format!("[\n{lines}]") };
    let parameters = others.cloned().chain([("keep".to_owned(), list)]);
    table(if is_open { hiding } else { rule.kind }, &Vec::from_iter(parameters))
}

impl Policy {
    /// The text of this policy, except that of all command names it keeps just `names`.
    pub(crate) fn to_toml_keeping(&self, names: &[Name]) -> String {
        let mut text = String::new();
        let origin = self.origin().map(|preset| preset.name);
        let base = origin
            .and_then(|name| Policy::preset(name).ok())
            .map(|preset| preset.entries)
            .unwrap_or_default();
        text.extend(origin.map(|name| format!("extends = {name:?}\n")));
        if let Some(is_black) = self
            .entries
            .black_by_default
            .filter(|&is_black| Some(is_black) != base.black_by_default)
        {
            text += &format!("default = {:?}\n", if is_black { "black" } else { "keep" });
        }
        if self.entries.keeps_host == Some(true) {
            text += "host = \"keep\"\n";
        }
        for (field, rule) in Field::ALL.into_iter().zip(&self.entries.fields) {
            let inherited = base.fields[field as usize].as_ref().map(Rule::describe);
            if let Some(rule) = rule
                .as_ref()
                .filter(|rule| field != Field::Comm && Some(rule.describe()) != inherited)
            {
                text += &format!("{field} = {}\n", table(rule.kind, &rule.given));
            }
        }
        if let Some(k) = self.crowd().filter(|&k| Some(k) != base.crowd) {
            text += &format!("crowd = {k}\n");
        }
        let hiding = if self.crowd().is_some() { Kind::Black } else { Kind::Random };
        text + &format!("comm = {}\n", keeping_only(self.rule(Field::Comm), names, hiding))
    }
}
