//! A policy as a summary states it, and what follows from that.

use std::collections::BTreeMap;

use serde_json::Value;

use crate::policy::Policy;
use crate::record::Field;
use crate::report::stated_rule::StatedRule;

pub struct StatedPolicy {
    /// For each field that was changed.
    rules: BTreeMap<Field, StatedRule>,
    has_crowd: bool,
}

impl StatedPolicy {
    pub fn new(rules: BTreeMap<Field, StatedRule>, has_crowd: bool) -> StatedPolicy {
        StatedPolicy { rules, has_crowd }
    }

    pub fn of(policy: &Policy) -> StatedPolicy {
        let changed = policy.rules().filter(|(_, rule)| !rule.is_keep());
        let rules = changed.map(|(field, rule)| (field, StatedRule::of(field, rule)));
        StatedPolicy::new(rules.collect(), policy.crowd().is_some())
    }

    /// Equal for two policies that have the same rule for `field`. `None` if it is left as it is.
    pub fn rule(&self, field: Field) -> Option<String> {
        self.rules.get(&field).map(StatedRule::comparable)
    }

    /// Whether the output comes in the order of the input.
    pub fn keeps_order(&self) -> bool {
        !self.has_crowd && self.method(Field::Btime) != "enumerate"
    }

    /// Whether different pids stay different.
    pub fn keeps_pids_apart(&self) -> bool {
        ["keep", "permute", "keyed", "random"].contains(&self.method(Field::Pid))
    }

    /// Whether a record that is sent twice can be seen to be the same: it comes out the same in
    /// every run, and unlike any other record.
    pub fn shows_repeats(&self) -> bool {
        let differs_between_runs = |rule: &StatedRule| match rule.method() {
            "shift" => rule.parameter("keyed") != Some(&Value::Bool(true)),
            method => method == "random",
        };
        self.keeps_order()
            && self.keeps_pids_apart()
            && !self.rules.values().any(differs_between_runs)
    }

    pub fn method(&self, field: Field) -> &str {
        self.rules.get(&field).map_or("keep", StatedRule::method)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::policy::presets;

    #[test]
    fn repeats_show_only_under_the_presets_that_keep_pids_apart_and_agree_between_runs() {
        let names = presets::ALL.iter().map(|preset| preset.name);
        let showing =
            names.filter(|name| StatedPolicy::of(&Policy::preset(name).unwrap()).shows_repeats());
        assert_eq!(Vec::from_iter(showing), ["research", "fleet", "incident", "none"]);
    }
}
