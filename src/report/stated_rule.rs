//! A rule as a summary states it. The summary travels with the log, so it leaves out the command
//! names that a policy lists: those that it hides are secret, and the others may be.

use serde_json::{Map, Value};

use crate::method::keep::is_built_in;
use crate::policy::Rule;
use crate::record::Field;

const LISTS: [&str; 3] = ["keep", "keep_matching", "except"];

/// A method and its parameters, with each list of the user's own names emptied.
#[derive(Clone, Debug)]
pub struct StatedRule(Map<String, Value>);

impl StatedRule {
    pub fn of(field: Field, rule: &Rule) -> StatedRule {
        StatedRule::from_json(field, rule.describe())
    }

    /// Earlier releases wrote the names too.
    pub fn from_json(field: Field, described: Value) -> StatedRule {
        let Value::Object(mut parts) = described else { return StatedRule(Map::new()) };
        for (name, value) in parts.iter_mut().filter(|_| field == Field::Comm) {
            match (name.as_str(), value) {
                ("keep", Value::Array(entries)) => {
                    entries.retain(|entry| entry.as_str().is_some_and(is_built_in));
                }
                (_, Value::Array(entries)) => entries.clear(),
                ("groups", Value::Object(groups)) => {
                    for members in groups.values_mut() {
                        *members = Value::Array(Vec::new());
                    }
                }
                _ => {}
            }
        }
        StatedRule(parts)
    }

    pub fn into_json(self) -> Value {
        self.0.into()
    }

    /// Equal for two rules that differ at most in the names that they list.
    pub fn comparable(&self) -> String {
        let mut parts = self.0.clone();
        parts.retain(|name, value| {
            !(LISTS.contains(&name.as_str()) && value.as_array().is_some_and(Vec::is_empty))
        });
        Value::from(parts).to_string()
    }

    pub fn method(&self) -> &str {
        self.0.get("method").and_then(Value::as_str).unwrap_or_default()
    }

    pub fn parameter(&self, name: &str) -> Option<&Value> {
        self.0.get(name)
    }

    /// As in `random, keep = [0]`.
    pub fn to_words(&self) -> String {
        let parameters = self.0.iter().filter(|(name, _)| *name != "method");
        let parameters: String =
            parameters.map(|(name, value)| format!(", {name} = {value}")).collect();
        format!("{}{parameters}", self.method())
    }

    /// Reads what [`StatedRule::to_words`] has written.
    pub fn from_words(field: Field, words: &str) -> Option<StatedRule> {
        let (method, mut rest) = words.split_once(", ").unwrap_or((words, ""));
        let mut parts = Map::from_iter([("method".to_owned(), method.into())]);
        while let Some((name, after)) = rest.split_once(" = ") {
            // A number or a word must be followed by a space, or by nothing.
            let is_plain = !after.starts_with(['"', '[', '{']);
            let text = if is_plain { after.split(',').next()? } else { after };
            let mut values = serde_json::Deserializer::from_str(text).into_iter();
            parts.insert(name.to_owned(), values.next()?.ok()?);
            rest = after[values.byte_offset()..].trim_start_matches(", ");
        }
        Some(StatedRule::from_json(field, parts.into()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::policy::{Policy, presets};

    #[test]
    fn every_rule_is_read_back_from_its_words() {
        let mut own = Policy::preset("public").unwrap();
        own.set(r#"comm={method="group", groups={"A, b = c"=["x"]}, except=["y"]}"#).unwrap();
        let presets = presets::ALL.iter().map(|preset| Policy::preset(preset.name).unwrap());
        for policy in presets.chain([own]) {
            for (field, rule) in policy.rules() {
                let stated = StatedRule::of(field, rule);
                let read = StatedRule::from_words(field, &stated.to_words()).unwrap();
                assert_eq!(read.into_json(), stated.into_json());
            }
        }
    }
}
