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

pub fn method() -> Method {
    Method::new(Action::Keep, "left as it is").lowering(true)
}

/// The entry in `keep` that stands for `name` and for nothing else.
pub fn entry_for(name: Name) -> String {
    let text = name.to_string();
    let is_plain = |c: char| c.is_alphanumeric() || "_-+.:@/".contains(c);
    let letters = text.to_lowercase().replace(['-', '_'], "");
    let is_list = [WELL_KNOWN, KERNEL_THREADS].iter().any(|it| it.replace('-', "") == letters);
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
    /// The names that were looked up among the accounts.
    pub looked_up: Vec<String>,
    /// A remark on each entry that cannot do what it seems meant to.
    pub doubts: Vec<String>,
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
        // Names that start with `name` come right after it in the order.
        self.names.range(name..).next().is_some_and(|kept| kept.cut(longest) == name)
            || (self.well_known && is_well_known(name))
            || (self.kernel_threads && is_kernel_thread(name))
            || self.patterns.iter().any(|pattern| pattern.matches(name, longest))
    }

    pub fn read(params: &mut Params) -> Parsed<Kept> {
        let (mut kept, field) = (Kept::default(), params.field);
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
            let ranges =
                kept.numbers.ranges.iter().map(|it| format!("{}-{}", it.start(), it.end()));
            // State files hold a hash of this description, so it keeps its first form.
            let cuts = |name: &Name| [name.cut(Name::FIELD), name.cut(Name::LINUX_MAX)];
            let names: BTreeSet<Name> = kept.names.iter().flat_map(cuts).collect();
            let texts = ranges.chain(names.iter().map(Name::to_string));
            let lists = [(kept.well_known, WELL_KNOWN), (kept.kernel_threads, KERNEL_THREADS)];
            let lists = lists.into_iter().filter(|it| it.0).map(|it| it.1.to_owned());
            let texts = texts.chain(lists).map(Value::from);
            let numbers = kept.numbers.single.iter().map(|&value| value.into());
            params.settle("keep", numbers.chain(texts).collect::<Vec<Value>>());
        }
        if field == Field::Comm {
            let patterns = params.take("keep_matching").map(items).unwrap_or_default();
            let texts = patterns.iter().map(|item| string(item, "a pattern in keep_matching"));
            let texts = texts.collect::<Parsed<Vec<&str>>>()?;
            kept.patterns = texts.iter().map(|text| Pattern::new(text)).collect();
            if !texts.is_empty() {
                params.settle("keep_matching", texts);
            }
        }
        Ok(kept)
    }

    fn add_number(&mut self, item: Item, field: Field, accounts: &Accounts) -> Parsed<()> {
        let range = match item.get_ref().as_str() {
            Some(text) if matches!(field, Field::Uid | Field::Gid) => {
                let (range, is_name) =
                    accounts.read(field, text).map_err(|it| Mistake::on(item, it))?;
                self.looked_up.extend(is_name.then(|| text.trim().to_owned()));
                range
            }
            _ => integer(item, "a value in keep", 0..=i64::MAX as u64).map(|it| it..=it)?,
        };
        match range.start() == range.end() {
            true => self.numbers.single.extend(range),
            false => self.numbers.ranges.push(range),
        }
        Ok(())
    }

    fn add_name(&mut self, item: Item) -> Parsed<()> {
        if let Some(table) = item.get_ref().as_table() {
            let form =
                || Mistake::on(item, r#"a table in keep must look like { exact = 'caf\xe9' }"#);
            let text = table.get("exact").filter(|_| table.len() == 1).ok_or_else(form)?;
            self.names.insert(Name::unescaped(string(text, "exact")?));
            return Ok(());
        }
        let (text, word) = (string(item, "a name in keep")?, word(item, "a name in keep")?);
        if word == WELL_KNOWN || word == KERNEL_THREADS {
            self.well_known |= word == WELL_KNOWN;
            self.kernel_threads |= word == KERNEL_THREADS;
            return Ok(());
        }
        let letters = |text: &str| text.replace(['-', '_', ' '], "");
        let meant =
            [WELL_KNOWN, KERNEL_THREADS].into_iter().find(|it| letters(it) == letters(&word));
        let advice = if let Some(list) = meant {
            Some(format!("for the built-in list, write \"{list}\""))
        } else if text.contains(['*', '?']) {
            Some("patterns belong in keep_matching".to_owned())
        } else if ["/", "./", "../", "~/"].iter().any(|start| text.starts_with(start)) {
            Some(format!(
                "records hold no paths, so write {:?}",
                text.rsplit('/').next().unwrap_or("")
            ))
        } else {
            (text != text.trim()).then(|| "it has a space at its start or end".to_owned())
        };
        self.doubts
            .extend(advice.map(|it| format!("keep entry {text:?} will match no command; {it}")));
        self.names.insert(Name::new(text.as_bytes()));
        Ok(())
    }
}
