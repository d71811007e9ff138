//! One field's rule: a method with its parameters, and the values that it leaves alone.

use std::sync::LazyLock;

use serde_json::{Map, Value};

use crate::method::keep::Kept;
use crate::method::offers::{self, Offer};
use crate::method::params::{Mistake, Params, Parsed, word};
use crate::method::{Action, Method};
use crate::record::Field;
use crate::words::list;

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
        let offer = offered_method(&params)?;
        let method = (offer.read)(&mut params)?;
        let kept = Kept::read(&mut params)?;
        Ok(Rule { name: offer.name, method, kept, params: params.finish(offer.name)? })
    }

    /// The rule for a field that is not named.
    pub(super) fn plain(black: bool, field: Field) -> &'static Rule {
        static RULES: LazyLock<[Rule; 3]> = LazyLock::new(|| {
            [("keep", false), ("black", false), ("black", true)].map(|(name, is_name)| Rule {
                name,
                method: Method::unnamed(name == "black", is_name),
                kept: Kept::default(),
                params: Map::new(),
            })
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
        self.name == "black" && self.kept.is_empty()
    }

    /// Whether values that differ still differ afterwards, or nearly always do.
    pub fn gives_pseudonyms(&self) -> bool {
        matches!(self.action(), Action::Random(_) | Action::Keyed | Action::Permute)
    }

    pub fn needs_key(&self) -> bool {
        match self.action() {
            Action::Shift(shift) => shift.keyed,
            action => matches!(action, Action::Keyed | Action::Permute),
        }
    }

    pub fn describe(&self) -> Value {
        let method = [("method".to_owned(), self.name.into())];
        Value::Object(method.into_iter().chain(self.params.clone()).collect())
    }
}

fn offered_method(params: &Params) -> Parsed<&'static Offer> {
    let field = params.field;
    let wanted = offers::short_name(&word(params.method, &format!("the method for {field}"))?);
    let mut message = format!("{field} has no method {wanted:?}");
    if let Some(offer) = offers::of(field).find(|offer| offer.name == wanted) {
        match offer.needs.filter(|needed| !params.has(needed)) {
            Some(needed) => message += &format!(" without the parameter {needed}"),
            None => return Ok(offer),
        }
    }
    let choices = list(offers::methods(field), "or");
    Err(Mistake::on(params.method, format!("{message}; choose {choices}")))
}
