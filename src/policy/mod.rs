//! Policies: read from text, checked, and kept as one rule for each field.

pub mod advice;
pub mod paper_range;
mod parse;
pub mod presets;
mod rule;
mod text;
mod write;

use std::str::FromStr;

use serde_json::{Map, Value};

use crate::error::{Error, Kind, Result, bail};
use crate::method::Action;
use crate::method::accounts::Accounts;
use crate::method::people::People;
use crate::record::Field;
use crate::words::list;
use parse::Entries;
pub use rule::Rule;

/// What to do with each field of a record. scrub-pa-policy(5) describes the language.
///
/// ```
/// let mut policy: scrub_pa::Policy = r#"extends = "standard""#.parse()?;
/// policy.set("comm=keyed")?;
/// assert!(policy.needs_key());
/// # Ok::<(), scrub_pa::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Policy {
    /// The fields that were named, and the default.
    entries: Entries,
    /// Where the names of users and groups come from.
    pub(crate) accounts: Accounts,
    pub(crate) people: People,
    /// The true name of the log's host. Without one, the rule for hosts counts for nothing.
    pub(crate) host: Option<String>,
    /// The preset that it is, with nothing changed.
    pub(crate) preset: Option<&'static str>,
}

impl Policy {
    /// Reads the contents of a policy file. Errors call the file `name`.
    ///
    /// # Errors
    ///
    /// On any mistake in the policy, if it changes no field, and if it has neither `extends` nor
    /// `default` and leaves out one of uid, gid, tty, pid, comm and btime.
    pub fn from_bytes(bytes: &[u8], name: &str) -> std::result::Result<Policy, Error> {
        Policy::read(bytes, name, Accounts::default()).map_err(|error| error.of_kind(Kind::Policy))
    }

    pub(crate) fn read(bytes: &[u8], name: &str, accounts: Accounts) -> Result<Policy> {
        let entries = parse::file(&text::decode(bytes, name)?, name, &accounts)?;
        let policy =
            Policy { entries, accounts, people: People::default(), host: None, preset: None };
        if policy.unchanged().count() == Field::COUNT {
            bail!(
                "{name}: this policy changes no field; if that is what you want, use --preset none"
            );
        }
        policy.check_coverage(name)?;
        policy.check_pids(name)?;
        policy.check_crowd(name)?;
        Ok(policy)
    }

    /// One of the built-in policies: `standard`, `research`, `fleet`, `incident`, `billing`,
    /// `strict`, `public`, `crowd` or `none`.
    ///
    /// # Errors
    ///
    /// If there is no preset of that name.
    pub fn preset(name: &str) -> std::result::Result<Policy, Error> {
        let preset = presets::find(name).map_err(|error| error.of_kind(Kind::Policy))?;
        Ok(Policy {
            entries: parse::preset(preset)?,
            accounts: Accounts::default(),
            people: People::default(),
            host: None,
            preset: Some(preset.name),
        })
    }

    /// The preset that it is, or starts from.
    pub(crate) fn base(&self) -> Option<Policy> {
        Policy::preset(self.entries.extends?).ok()
    }

    /// Whether it does to each field just what some preset does.
    pub(crate) fn equals_a_preset(&self) -> bool {
        let mut presets = presets::ALL.iter().flat_map(|preset| Policy::preset(preset.name));
        presets.any(|preset| preset.describe() == self.describe())
    }

    /// The preset that it starts from, or is a copy of.
    pub(crate) fn origin(&self) -> Option<&'static presets::Preset> {
        let is_same =
            |preset: Policy| preset.describe() == self.describe() && preset.crowd() == self.crowd();
        let is_copy = |name| Policy::preset(name).is_ok_and(is_same);
        presets::ALL.iter().find(|preset| {
            self.entries.extends.map_or_else(|| is_copy(preset.name), |base| base == preset.name)
        })
    }

    /// Overrides one field's rule, given as `FIELD` or `FIELD=METHOD` like the `--set` option.
    /// `crowd=3` sets the size of a crowd.
    ///
    /// # Errors
    ///
    /// On any mistake in `setting`. The policy is then as it was.
    pub fn set(&mut self, setting: &str) -> std::result::Result<(), Error> {
        self.set_all(&[setting]).map_err(|error| error.of_kind(Kind::Policy))
    }

    /// Applies several settings, none of which may name the same field as another.
    pub(crate) fn set_all(&mut self, settings: &[impl AsRef<str>]) -> Result<()> {
        let mut changes = Entries::default();
        for setting in settings {
            parse::setting(setting.as_ref(), &mut changes, &self.accounts)?;
        }
        let entries = self.entries.clone().overridden_by(changes);
        let preset = self.preset.filter(|_| settings.is_empty());
        let changed = Policy { entries, preset, ..self.clone() };
        changed.check_pids("--set")?;
        changed.check_crowd("--set")?;
        *self = changed;
        Ok(())
    }

    /// Turns a shuffle of the whole input into one in a window, for a run that cannot wait for the
    /// end of its input.
    pub(crate) fn limit_window(&mut self) {
        if let Some(rule) = &mut self.entries.fields[Field::Btime as usize]
            && let Action::Enumerate(enumeration) = &mut rule.method.action
        {
            enumeration.is_whole = false;
            rule.params.insert("window".to_owned(), enumeration.window.into());
        }
    }

    /// Whether any rule uses a [`Key`](crate::Key).
    pub fn needs_key(&self) -> bool {
        self.rules().any(|(_, rule)| rule.needs_key()) || self.hides_host()
    }

    /// How many people must share each record that is written, if the policy says.
    pub(crate) fn crowd(&self) -> Option<u64> {
        self.entries.crowd
    }

    /// Whether there is a host's name, and it gets a pseudonym.
    pub(crate) fn hides_host(&self) -> bool {
        self.host.is_some() && self.entries.keeps_host != Some(true)
    }

    pub(crate) fn rule(&self, field: Field) -> &Rule {
        let named = |field: Field| self.entries.fields[field as usize].as_ref();
        named(field)
            .or(named(field.mapping()))
            .unwrap_or_else(|| Rule::plain(self.entries.black_by_default == Some(true), field))
    }

    /// Whether its default is black, though no field is left for that to act on.
    pub(crate) fn has_idle_default(&self) -> bool {
        self.entries.black_by_default == Some(true)
            && Field::ALL.iter().all(|&field| self.names(field))
    }

    pub(crate) fn names(&self, field: Field) -> bool {
        [field, field.mapping()].iter().any(|&field| self.entries.fields[field as usize].is_some())
    }

    pub(crate) fn rules(&self) -> impl Iterator<Item = (Field, &Rule)> {
        Field::ALL.into_iter().map(|field| (field, self.rule(field)))
    }

    pub(crate) fn unchanged(&self) -> impl Iterator<Item = Field> {
        self.rules().filter(|(_, rule)| rule.is_keep()).map(|(field, _)| field)
    }

    /// Each changed field's method and parameters, with defaults filled in and spelling made
    /// uniform. State files hold a hash of this, so it must not change for a given policy.
    pub(crate) fn describe(&self) -> Map<String, Value> {
        let changed = self.rules().filter(|(_, rule)| !rule.is_keep());
        changed.map(|(field, rule)| (field.to_string(), rule.describe())).collect()
    }

    /// A field that identifies people must not pass only because it was forgotten.
    fn check_coverage(&self, name: &str) -> Result<()> {
        use Field::*;
        if self.entries.extends.is_some() || self.entries.black_by_default.is_some() {
            return Ok(());
        }
        let unnamed =
            [Uid, Gid, Tty, Pid, Comm, Btime].into_iter().filter(|&field| !self.names(field));
        let unnamed = list(unnamed.map(Field::name), "or");
        if !unnamed.is_empty() {
            bail!(
                "{name}: the policy does not name {unnamed}, which would not be scrubbed; add \
                 extends = \"standard\" to scrub all that it leaves out, or default = \"keep\" to leave that as it is"
            );
        }
        Ok(())
    }

    /// A crowd compares records that show no owner, and that do not depend on the input's order.
    fn check_crowd(&self, name: &str) -> Result<()> {
        let needs_order = |(_, rule): &(Field, &Rule)| {
            matches!(rule.action(), Action::Random(_) | Action::Enumerate(_))
        };
        match self.rules().find(needs_order) {
            _ if self.crowd().is_none() => Ok(()),
            _ if !self.rule(Field::Uid).is_blank() => {
                bail!(
                    "{name}: crowd needs uid = \"black\", with no keep list; write that, or start from the preset crowd"
                )
            }
            Some((field, rule)) => bail!(
                "{name}: crowd cannot go with {} on {field}, which depends on the order of the records; use black or {} for it",
                rule.kind.name(),
                if field == Field::Btime { "truncate" } else { "keyed" }
            ),
            None => Ok(()),
        }
    }

    /// One mapping cannot leave a value alone for pid and move it for ppid.
    fn check_pids(&self, name: &str) -> Result<()> {
        let pid = self.rule(Field::Pid);
        let ppid = self.rule(Field::Ppid);
        if pid.kind == ppid.kind && pid.gives_pseudonyms() && pid.params != ppid.params {
            bail!(
                "{name}: pid and ppid share one mapping, so give them the same keep list and range, or leave ppid out"
            );
        }
        Ok(())
    }
}

impl FromStr for Policy {
    type Err = Error;

    fn from_str(text: &str) -> Result<Policy> {
        Policy::from_bytes(text.as_bytes(), "policy")
    }
}

/// The field that a policy would call `name`.
pub(crate) fn field(name: &str) -> Result<Field> {
    let mistake = |mistake: crate::method::params::Mistake| {
        Error::new(mistake.message.replace(" or default", ""))
    };
    parse::field(&name.trim().to_lowercase(), 0).map_err(mistake)
}
