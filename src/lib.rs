//! Anonymizes Unix process accounting logs, field by field, under a policy.

mod encoding;
mod error;
mod key;
mod method;
mod policy;
mod record;

pub use error::Error;
pub use key::Key;
pub use policy::Policy;
