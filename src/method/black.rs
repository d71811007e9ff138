//! The black marker: one constant for every value.

use std::sync::Arc;

use super::params::{Params, Parsed, integer, label, string};
use super::{Action, Method};
use crate::record::{Field, Name};

pub fn read(params: &mut Params) -> Parsed<Method> {
    let Some(item) = params.take("value") else {
        return Ok(Method::unnamed(true, params.field == Field::Comm));
    };
    if params.field == Field::Comm {
        let text = string(item, "value")?;
        params.settle("value", text);
        return Ok(name(label(text, item.span().start)?));
    }
    let value = integer(item, "value", 0..=params.field.max())?;
    params.settle("value", value);
    Ok(number(value))
}

pub fn number(value: u64) -> Method {
    Method::new(Action::Constant(value), format!("becomes {value}")).lowering(value == 0)
}

pub fn name(name: Name) -> Method {
    Method::new(Action::Name(Arc::new(move |_, _| name)), format!("becomes \"{name}\""))
}
