//! The anonymization methods, as functions of a value. Knows nothing of layouts or I/O.

pub mod calendar;
pub mod commands;
pub mod enumerate;
pub mod group;
pub mod keyed;
pub mod permute;
pub mod random;
pub mod range;
pub mod shift;
