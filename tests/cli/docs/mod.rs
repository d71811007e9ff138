//! The manual, its recipes and the crate docs, against the program.

mod layering;
pub mod manual;
pub mod recipes;
mod upgrade;
pub mod warehouse_recipes;
