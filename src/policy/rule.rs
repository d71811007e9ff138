//! One field's rule: a method with its parameters, and the values that it leaves alone.

use std::sync::LazyLock;

use serde_json::{Map, Value};

use crate::method::accounts::Accounts;
use crate::method::keep::Kept;
use crate::method::offers::{self, Offer};
use crate::method::params::{Item, Mistake, Params, Parsed, word};
use crate::method::{Action, Kind, Method};
use crate::record::Field;
use crate::words::list;

#[derive(Clone, Debug)]
pub struct Rule {
    pub kind: Kind,
    pub method: Method,
    pub kept: Kept,
    /// The value in force for each parameter.
    pub params: Map<String, Value>,
    /// The parameters that the policy wrote out, each with its value as TOML.
    pub given: Vec<(String, String)>,
    /// Whether it comes from a preset, and not from the user.
    pub is_from_preset: bool,
}

impl Rule {
    pub(super) fn read(field: Field, entry: Item, accounts: &Accounts) -> Parsed<Rule> {
        let mut params = Params::new(field, entry, accounts)?.ok_or_else(|| {
            let choices = list(offers::methods(field), "or");
            Mistake::on(entry, format!("{field} needs a method; choose {choices}"))
        })?;
        let Offer { kind, read, .. } = offered_method(&params)?;
        let given = params.as_written();
        let method = read(&mut params)?;
        let kept = Kept::read(&mut params, *kind != Kind::Keep)?;
        let params = params.finish(kind.name())?;
        Ok(Rule { kind: *kind, method, kept, params, given, is_from_preset: false })
    }

    /// The rule for a field that is not named.
    pub(super) fn plain(black: bool, field: Field) -> &'static Rule {
        static RULES: LazyLock<[Rule; 3]> = LazyLock::new(|| {
            [(Kind::Keep, false), (Kind::Black, false), (Kind::Black, true)].map(
                |(kind, is_name)| Rule {
                    kind,
                    given: Vec::new(),
                    is_from_preset: false,
                    method: Method::unnamed(kind == Kind::Black, is_name),
                    kept: Kept::default(),
                    params: Map::new(),
                },
            )
        });
        &RULES[usize::from(black) + usize::from(black && field == Field::Comm)]
    }

    pub fn action(&self) -> &Action {
        &self.method.action
    }

    pub fn is_keep(&self) -> bool {
        matches!(self.action(), Action::Keep)
    }

    /// Whether every value becomes the same.
    pub fn is_blank(&self) -> bool {
        self.kind == Kind::Black && self.kept.is_empty()
    }

    /// Whether values that differ still differ afterwards, or nearly always do.
    pub fn gives_pseudonyms(&self) -> bool {
        use Kind::*;
        match self.kind {
            Random | Keyed | Permute => true,
            Keep | Black | Group | Round | Truncate | Annihilate | Shift | Enumerate => false,
        }
    }

    pub fn needs_key(&self) -> bool {
        use Action::*;
        match self.action() {
            Keyed(_) | KeyedByName | Permute | PermuteToEightDigits => true,
            Shift(shift) => shift.keyed,
            Keep | Number(_) | Name(_) | Constant(_) | Steps(_) | Round(_) => false,
            TruncateTime(_) | Random(_) | Enumerate(_) => false,
        }
    }

    /// The method and its parameters, with defaults filled in and spelling made uniform.
    pub fn describe(&self) -> Value {
        let method = [("method".to_owned(), self.kind.name().into())];
        Value::Object(method.into_iter().chain(self.params.clone()).collect())
    }
}

fn offered_method(params: &Params) -> Parsed<&'static Offer> {
    let field = params.field;
    let wanted = offers::short_name(&word(params.method, &format!("the method for {field}"))?);
    let mut message = format!("{field} has no method {wanted:?}");
    if let Some(offer) = offers::of(field).find(|offer| offer.kind.name() == wanted) {
        match offer.needs.filter(|needed| !params.has(needed)) {
            Some(needed) => message += &format!(" without the parameter {needed}"),
            None => return Ok(offer),
        }
    }
    let choices = list(offers::methods(field), "or");
    Err(Mistake::on(params.method, format!("{message}; choose {choices}")))
}
