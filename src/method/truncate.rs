//! Truncation of names and numbers.

use std::sync::Arc;

use super::params::{Params, Parsed};
use super::{Action, Method};
use crate::record::Name;

pub fn name(params: &mut Params) -> Parsed<Method> {
    let len = params.integer("length", 1..=15, 1)? as usize;
    let action = Action::Name(Arc::new(move |name: Name, _| name.cut(len)));
    Ok(Method::new(action, format!("cut to its first {len} bytes")))
}

pub fn number(params: &mut Params) -> Parsed<Method> {
    let multiple = params.integer("multiple", 2..=params.field.max(), 2)?;
    let action = Action::Number(Arc::new(move |value| value - value % multiple));
    Ok(Method::new(action, format!("rounded down to a multiple of {multiple}")).lowering(true))
}
