//! One field's rule: a method with its parameters, and the values that it leaves alone.

use std::collections::BTreeSet;
use std::sync::LazyLock;
use std::time::Duration;

use serde_json::{Map, Value};

use super::params::{Mistake, Params, Parsed, word};
use super::{list, methods, offers};
use crate::method::calendar::Reset;
use crate::method::commands::{Groups, is_well_known};
use crate::method::group::Bins;
use crate::method::shift::Offsets;
use crate::record::{Field, Name};

#[derive(Clone, Debug)]
pub enum Method {
    Keep,
    Black(u64),
    BlackName(Name),
    Random,
    Keyed,
    Permute,
    Bins(Bins),
    Groups(Groups),
    /// Keeps this many bytes of a name.
    Cut(usize),
    Reset(Reset),
    Shift {
        offsets: Offsets,
        keyed: bool,
    },
    Enumerate(Enumeration),
}

#[derive(Clone, Copy, Debug)]
pub struct Enumeration {
    pub window: usize,
    pub start: u64,
    pub step: u64,
    pub max_delay: Option<Duration>,
}

impl Enumeration {
    /// The time for the record that goes out after `count` others.
    #[inline]
    pub fn time(&self, count: u64) -> i64 {
        count.saturating_mul(self.step).saturating_add(self.start).min(i64::MAX as u64) as i64
    }
}

/// The values that pass as they are.
#[derive(Clone, Debug, Default)]
pub struct Kept {
    pub numbers: BTreeSet<u64>,
    pub names: BTreeSet<Name>,
    pub well_known: bool,
}

impl Kept {
    pub fn is_empty(&self) -> bool {
        self.numbers.is_empty() && self.names.is_empty() && !self.well_known
    }

    pub fn has_number(&self, value: u64) -> bool {
        self.numbers.contains(&value)
    }

    pub fn has_name(&self, name: Name) -> bool {
        self.names.contains(&name) || (self.well_known && is_well_known(name))
    }
}

#[derive(Clone, Debug)]
pub struct Rule {
    /// The method's name in policies.
    pub name: &'static str,
    pub method: Method,
    pub kept: Kept,
    /// The value in force for each parameter.
    pub params: Map<String, Value>,
}

impl Rule {
    pub(super) fn read(mut params: Params) -> Parsed<Rule> {
        let name = offered_method(&params)?;
        let method = methods::read(name, &mut params)?;
        let kept = methods::kept(&mut params)?;
        Ok(Rule { name, method, kept, params: params.finish(name)? })
    }

    /// The rule for a field that is not named.
    pub(super) fn plain(black: bool, field: Field) -> &'static Rule {
        static RULES: LazyLock<[Rule; 3]> = LazyLock::new(|| {
            [
                ("keep", Method::Keep),
                ("black", Method::Black(0)),
                ("black", Method::BlackName(Name::BLACK)),
            ]
            .map(|(name, method)| Rule {
                name,
                method,
                kept: Kept::default(),
                params: Map::new(),
            })
        });
        &RULES[usize::from(black) + usize::from(black && field == Field::Comm)]
    }

    pub fn is_keep(&self) -> bool {
        matches!(self.method, Method::Keep)
    }

    /// Whether values that differ still differ afterwards, or nearly always do.
    pub fn gives_pseudonyms(&self) -> bool {
        matches!(self.method, Method::Random | Method::Keyed | Method::Permute)
    }

    pub fn needs_key(&self) -> bool {
        matches!(self.method, Method::Keyed | Method::Permute | Method::Shift { keyed: true, .. })
    }

    pub fn describe(&self) -> Value {
        let method = [("method".to_owned(), self.name.into())];
        Value::Object(method.into_iter().chain(self.params.clone()).collect())
    }
}

fn offered_method(params: &Params) -> Parsed<&'static str> {
    let field = params.field;
    let wanted = offers::short_name(&word(params.method, &format!("the method for {field}"))?);
    if let Some(name) = offers::methods(field).iter().find(|name| **name == wanted) {
        return Ok(name);
    }
    let mut message = format!("{field} has no method {wanted:?}");
    match offers::methods_with_parameter(field).iter().find(|(name, _)| *name == wanted) {
        Some((name, needed)) if params.has(needed) => return Ok(name),
        Some((_, needed)) => message += &format!(" without the parameter {needed}"),
        None => {}
    }
    let choices = list(offers::methods(field), "or");
    Err(Mistake::on(params.method, format!("{message}; choose {choices}")))
}
