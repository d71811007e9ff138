//! From TOML text and `--set` options to the rules that they name.

use toml::Spanned;
use toml::de::{DeTable, DeValue};

use super::presets::Preset;
use super::{Rule, presets, text};
use crate::error::{Error, Result, bail};
use crate::method::accounts::Accounts;
use crate::method::offers;
use crate::method::params::{Item, Mistake, Parsed, integer, word};
use crate::record::Field;
use crate::words::list;

/// What a policy names.
#[derive(Clone, Debug, Default)]
pub struct Entries {
    /// The preset that it starts from.
    pub extends: Option<&'static str>,
    pub black_by_default: Option<bool>,
    pub keeps_host: Option<bool>,
    pub crowd: Option<u64>,
    pub fields: [Option<Rule>; Field::COUNT],
}

/// Whether the entry `key`, which stands at byte `at`, has the second of two methods.
fn is_second(key: &str, at: usize, value: Item, [first, second]: [&str; 2]) -> Parsed<bool> {
    // A table will do as well, if it has nothing but the method.
    let table = value.get_ref().as_table().filter(|table| table.len() == 1);
    let value = table.and_then(|table| table.get("method")).unwrap_or(value);
    match word(value, key).map(|name| offers::short_name(&name)) {
        Ok(name) if name == first || name == second => Ok(name == second),
        _ => Err(Mistake::new(at, format!("{key} must be {first:?} or {second:?}"))),
    }
}

impl Entries {
    pub fn overridden_by(mut self, changes: Entries) -> Entries {
        self.extends = changes.extends.or(self.extends);
        self.black_by_default = changes.black_by_default.or(self.black_by_default);
        self.crowd = changes.crowd.or(self.crowd);
        self.keeps_host = changes.keeps_host.or(self.keeps_host);
        for (rule, change) in self.fields.iter_mut().zip(changes.fields) {
            *rule = change.or(rule.take());
        }
        self
    }

    /// Adds the entry for `key`, which stands at byte `at` of the text.
    fn add(&mut self, key: &str, at: usize, value: Item, accounts: &Accounts) -> Parsed<()> {
        let key = key.trim().to_lowercase();
        let is_second = |choices| is_second(&key, at, value, choices);
        let named_before = match key.as_str() {
            "default" => self.black_by_default.replace(is_second(["keep", "black"])?).is_some(),
            "host" => self.keeps_host.replace(is_second(["keyed", "keep"])?).is_some(),
            "crowd" => self.crowd.replace(integer(value, "crowd", 2..=1_000_000)?).is_some(),
            "extends" => {
                let preset = presets::find(&word(value, "extends")?);
                let preset = preset.map_err(|error| Mistake::new(at, error.to_string()))?;
                self.extends.replace(preset.name).is_some()
            }
            _ => {
                let field = field(&key, at)?;
                self.fields[field as usize].replace(Rule::read(field, value, accounts)?).is_some()
            }
        };
        if named_before {
            return Err(Mistake::new(at, format!("{key} is named twice; leave one out")));
        }
        Ok(())
    }
}

pub fn field(key: &str, at: usize) -> Parsed<Field> {
    let name = key.strip_prefix("ac_").unwrap_or(key);
    Field::ALL.into_iter().find(|field| field.name() == name).ok_or_else(|| {
        let choices = list(Field::ALL.map(Field::name).into_iter().chain(["default"]), "or");
        Mistake::new(at, format!("there is no field {key:?}; choose {choices}"))
    })
}

pub fn file(text: &str, name: &str, accounts: &Accounts) -> Result<Entries> {
    let line_at = |at: usize| text.bytes().take(at).filter(|&byte| byte == b'\n').count();
    let locate =
        |at: usize, message: &str| Error::new(format!("{name}:{}: {message}", line_at(at) + 1));
    let table = DeTable::parse(text).map_err(|error| {
        let span = error.span().unwrap_or_default();
        if error.message().starts_with("duplicate key") {
            let key = text.get(span.clone()).unwrap_or_default().escape_debug();
            return locate(span.start, &format!("{key} is named twice; leave one out"));
        }
        let hint = text.lines().nth(line_at(span.start)).and_then(text::hint);
        let hint = hint.unwrap_or(r#"a rule looks like uid = "random""#);
        locate(span.start, &format!("{}; {hint}", error.message().trim_end()))
    })?;
    let mut entries = Entries::default();
    for (key, value) in table.get_ref() {
        let added = entries.add(key.get_ref(), key.span().start, value, accounts);
        added.map_err(|mistake| locate(mistake.at, &mistake.message))?;
    }
    let Some(base) = entries.extends else { return Ok(entries) };
    Ok(preset(presets::find(base)?)?.overridden_by(entries))
}

pub fn preset(preset: &Preset) -> Result<Entries> {
    let mut entries = file(preset.text, preset.name, &Accounts::default())?;
    for rule in entries.fields.iter_mut().flatten() {
        rule.is_from_preset = true;
    }
    Ok(Entries { extends: Some(preset.name), ..entries })
}

/// Adds `FIELD`, `FIELD=name` or `FIELD={ inline table }` to `entries`.
pub fn setting(setting: &str, entries: &mut Entries, accounts: &Accounts) -> Result<()> {
    let locate = |mistake: Mistake| Error::new(format!("--set {setting}: {}", mistake.message));
    let (key, method) = match setting.split_once('=') {
        Some((key, method)) => (key, method.trim()),
        None => {
            let field = field(&setting.trim().to_lowercase(), 0).map_err(locate)?;
            (setting, offers::methods(field)[0])
        }
    };
    let value = if method.starts_with(['{', '"', '\'']) || method.parse::<u32>().is_ok() {
        match DeValue::parse(method) {
            Ok(value) => value,
            Err(error) => bail!(
                "--set {setting}: {}; a table looks like --set 'mem={{method=\"group\", bins=\"log2\"}}'",
                error.message().trim_end()
            ),
        }
    } else {
        Spanned::new(0..0, DeValue::String(method.into()))
    };
    entries.add(key, 0, &value, accounts).map_err(locate)?;
    if let Some(preset) = entries.extends {
        bail!("--set {setting}: extends belongs in a policy file; use --preset {preset}");
    }
    Ok(())
}
