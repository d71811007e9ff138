//! Rounding to a few significant bits.

use super::params::{Params, Parsed};
use super::{Action, Method};

#[derive(Clone, Copy)]
pub struct Rounding {
    pub bits: u32,
    /// To the nearest, with ties to even. Otherwise down.
    pub is_nearest: bool,
}

pub fn read(params: &mut Params) -> Parsed<Method> {
    let bits = params.integer("bits", 1..=24, 3)? as u32;
    let action = Action::Round(Rounding { bits, is_nearest: true });
    let explanation = match bits {
        1 => "rounded to the nearest power of two".to_owned(),
        _ => format!("rounded to the nearest number with {bits} significant bits"),
    };
    Ok(Method::new(action, explanation))
}

impl Rounding {
    pub fn apply(self, value: u64) -> u64 {
        let dropped = (u64::BITS - value.leading_zeros()).saturating_sub(self.bits);
        let low = (1 << dropped) - 1;
        if self.is_nearest && dropped > 0 {
            value.saturating_add((low >> 1) + (value >> dropped & 1)) & !low
        } else {
            value & !low
        }
    }
}
