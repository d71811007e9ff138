//! Keeping a field as it is, or some of its values.

use std::collections::BTreeSet;
use std::ops::RangeInclusive;

use serde_json::Value;

use super::accounts::Accounts;
use super::commands::{is_kernel_thread, is_well_known};
use super::params::{Item, Mistake, Params, Parsed, integer, items, quoted, string, word};
use super::pattern::Pattern;
use super::{Action, Method};
use crate::record::{Field, Name};

const WELL_KNOWN: &str = "well-known";
const KERNEL_THREADS: &str = "kernel-threads";

/// Whether this entry of `keep` stands for a built-in list.
pub fn is_built_in(entry: &str) -> bool {
    [WELL_KNOWN, KERNEL_THREADS].contains(&entry)
}

pub fn method() -> Method {
    Method::new(Action::Keep, "left as it is").lowering(true)
}

/// The entry in `keep` that stands for `name` and for nothing else.
pub fn entry_for(name: Name) -> String {
    let text = name.to_string();
    let is_plain = |c: char| c.is_alphanumeric() || "_-+.:@/".contains(c);
    let is_list = list_meant(&text).is_some();
    match text.starts_with(char::is_alphanumeric) && text.chars().all(is_plain) && !is_list {
        true => quoted(&text),
        false => format!("{{ exact = {} }}", quoted(&text.replace('\u{fffd}', r"\xef\xbf\xbd"))),
    }
}

/// The values that pass as they are.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Numbers {
    pub single: BTreeSet<u64>,
    pub ranges: Vec<RangeInclusive<u64>>,
}

#[derive(Clone, Debug, Default)]
pub struct Kept {
    pub numbers: Numbers,
    /// As they were given. A record may hold only the start of one.
    names: BTreeSet<Name>,
    patterns: Vec<Pattern>,
    well_known: bool,
    kernel_threads: bool,
    /// What is hidden, though the others would keep it.
    exceptions: Vec<Pattern>,
    /// The names that were looked up among the accounts.
    pub looked_up: Vec<String>,
    /// A warning for each entry that cannot do what it seems meant to.
    pub warnings: Vec<String>,
}

impl Numbers {
    #[inline]
    pub fn has(&self, value: u64) -> bool {
        self.single.contains(&value) || self.ranges.iter().any(|range| range.contains(&value))
    }
}

impl Kept {
    pub fn is_empty(&self) -> bool {
        let has_names = !self.names.is_empty()
            || !self.patterns.is_empty()
            || self.well_known
            || self.kernel_threads;
        self.numbers == Numbers::default() && !has_names
    }

    #[inline]
    pub fn has_number(&self, value: u64) -> bool {
        self.numbers.has(value)
    }

    /// `longest` is the most bytes of a name that the record's layout stores.
    pub fn has_name(&self, name: Name, longest: usize) -> bool {
        let is_excepted = |pattern: &Pattern| {
            pattern.matches(name, longest) || pattern.may_match_lost_end(name, longest)
        };
        self.lists(name, longest) && !self.exceptions.iter().any(is_excepted)
    }

    fn lists(&self, name: Name, longest: usize) -> bool {
        // Names that start with `name` come right after it in the order.
        self.names.range(name..).next().is_some_and(|kept| kept.cut(longest) == name)
            || (self.well_known && is_well_known(name))
            || (self.kernel_threads && is_kernel_thread(name))
            || self.patterns.iter().any(|pattern| pattern.matches(name, longest))
    }

    /// Unless the method `hides` anything, it takes no exceptions: they would stay readable.
    pub fn read(params: &mut Params, hides: bool) -> Parsed<Kept> {
        let mut kept = Kept::default();
        let field = params.field;
        if field == Field::Btime {
            return Ok(kept);
        }
        for item in params.take("keep").map(items).unwrap_or_default() {
            match field {
                Field::Comm => kept.add_name(item)?,
                _ => kept.add_number(item, field, params.accounts)?,
            }
        }
        kept.numbers.ranges.sort_by_key(|range| (*range.start(), *range.end()));
        if !kept.is_empty() {
            params.settle("keep", kept.described());
        }
        if field == Field::Comm {
            let patterns = params.take("keep_matching").map(items).unwrap_or_default();
            let texts =
                patterns.iter().map(|item| entry_to_keep(item, "a pattern in keep_matching"));
            let texts = texts.collect::<Parsed<Vec<&str>>>()?;
            kept.patterns = texts.iter().map(|text| Pattern::new(text)).collect();

            if !texts.is_empty() {
                params.settle("keep_matching", texts);
            }
        }
        if field == Field::Comm && hides {
            let exceptions = params.take("except").map(items).unwrap_or_default();
            let texts = exceptions.iter().map(exception).collect::<Parsed<Vec<String>>>()?;
            kept.exceptions = texts.iter().map(|text| Pattern::escaped(text)).collect();
            if !texts.is_empty() {
                params.settle("except", texts);
            }
        }
        Ok(kept)
    }

    /// The entries of `keep` in a uniform spelling. State files hold a hash of this, so it must not change.
    fn described(&self) -> Vec<Value> {
        let ranges =
            self.numbers.ranges.iter().map(|range| format!("{}-{}", range.start(), range.end()));
        let cuts = |name: &Name| [name.cut(Name::FIELD), name.cut(Name::LINUX_MAX)];
        let names: BTreeSet<Name> = self.names.iter().flat_map(cuts).collect();
        let lists =
            [self.well_known.then_some(WELL_KNOWN), self.kernel_threads.then_some(KERNEL_THREADS)];
        let lists = lists.into_iter().flatten().map(str::to_owned);
        let texts = ranges.chain(names.iter().map(Name::to_string)).chain(lists);
        let numbers = self.numbers.single.iter().map(|&value| value.into());
        numbers.chain(texts.map(Value::from)).collect()
    }

    fn add_number(&mut self, item: Item, field: Field, accounts: &Accounts) -> Parsed<()> {
        let range = match item.get_ref().as_str() {
            Some(text) if field.is_account() => {
                let (range, is_name) =
                    accounts.read(field, text).map_err(|why| Mistake::on(item, why))?;
                self.looked_up.extend(is_name.then(|| text.trim().to_owned()));
                range
            }
            _ => integer(item, "a value in keep", 0..=i64::MAX as u64)
                .map(|number| number..=number)?,
        };
        match range.start() == range.end() {
            true => self.numbers.single.extend(range),
            false => self.numbers.ranges.push(range),
        }
        Ok(())
    }

    fn add_name(&mut self, item: Item) -> Parsed<()> {
        if let Some(text) = exact(item, "keep")? {
            self.names.insert(Name::unescaped(text));
            return Ok(());
        }
        let text = entry_to_keep(item, "a name in keep")?;
        let word = word(item, "a name in keep")?;
        if word == WELL_KNOWN || word == KERNEL_THREADS {
            self.well_known |= word == WELL_KNOWN;
            self.kernel_threads |= word == KERNEL_THREADS;
            return Ok(());
        }
        let advice = match list_meant(text) {
            Some(list) => Some(format!("for the built-in list, write \"{list}\"")),

            None if text.contains(['*', '?']) => {
                Some("patterns belong in keep_matching".to_owned())
            }
            None => why_no_name(text),
        };
        self.warnings.extend(
            advice.map(|advice| format!("keep entry {text:?} will match no command; {advice}")),
        );
        self.names.insert(Name::new(text.as_bytes()));
        Ok(())
    }
}

/// Refuses an entry such as "!wget", which seems to hide a name and would hide nothing.
fn entry_to_keep<'a>(item: Item<'a>, what: &str) -> Parsed<&'a str> {
    let text = string(item, what)?;
    let Some(name) = text.trim_start().strip_prefix('!') else { return Ok(text) };
    let advice =
        format!("the entry {text:?} would hide nothing; write except = [{}]", quoted(name.trim()));
    Err(Mistake::on(item, advice))
}

/// The text in `{ exact = "..." }`, if this entry of `list` is a table.
fn exact<'a>(item: Item<'a>, list: &str) -> Parsed<Option<&'a str>> {
    let Some(table) = item.get_ref().as_table() else { return Ok(None) };
    let form =
        || Mistake::on(item, format!(r"a table in {list} must look like {{ exact = 'caf\xe9' }}"));
    string(table.get("exact").filter(|_| table.len() == 1).ok_or_else(form)?, "exact").map(Some)
}

/// The built-in list that `text` names, however it is spelt.
fn list_meant(text: &str) -> Option<&'static str> {
    let letters = |text: &str| text.to_lowercase().replace(['-', '_', ' '], "");
    [WELL_KNOWN, KERNEL_THREADS].into_iter().find(|list| letters(list) == letters(text))
}

/// Why no command is likely to be called `text`, if that can be told.
fn why_no_name(text: &str) -> Option<String> {
    if ["/", "./", "../", "~/"].iter().any(|start| text.starts_with(start)) {
        let name = text.rsplit('/').next().unwrap_or_default();
        return Some(format!("records hold no paths, so write {name:?}"));
    }
    (text != text.trim()).then(|| "it has a space at its start or end".to_owned())
}

/// An entry of `except`, as a pattern with escapes. One that matched nothing would hide nothing.
fn exception(item: Item) -> Parsed<String> {
    if let Some(text) = exact(item, "except")? {
        return Ok(text.replace('*', r"\x2a").replace('?', r"\x3f"));
    }
    let text = string(item, "a name in except")?;
    let why = match list_meant(text) {
        Some(_) => Some("leave the list out of keep instead".to_owned()),
        None if text.starts_with('!') => Some("write it without the !".to_owned()),
        None => why_no_name(text),
    };
    let refuse =
        |why| Err(Mistake::on(item, format!("except entry {text:?} would hide no command; {why}")));
    why.map_or(Ok(text.to_owned()), refuse)
}
