//! The one error type.

use std::fmt::{self, Display};
use std::io;

/// Why something could not be done. Its text says what happened, where, and what to do.
#[derive(Debug)]
pub struct Error {
    message: String,
    kind: Kind,
    is_denied: bool,
}

/// What sort of thing went wrong.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Kind {
    /// A mistake in a policy or a selection.
    Policy,
    /// The key is empty or too short, or one is needed and there is none.
    Key,
    /// An input is not an accounting log, or its layout cannot be told.
    NotALog,
    /// A strict run met damage.
    Damage,
    /// `random` has no pseudonym left for a value.
    TableFull,
    /// Reading or writing failed.
    Io,
    /// Whatever read the output went away.
    BrokenPipe,
    /// Anything else, such as running out of memory.
    Other,
}

pub(crate) type Result<T> = std::result::Result<T, Error>;

impl Error {
    pub(crate) fn new(message: impl Into<String>) -> Error {
        Error::of(Kind::Other, message)
    }

    pub(crate) fn of(kind: Kind, message: impl Into<String>) -> Error {
        Error { message: message.into(), kind, is_denied: false }
    }

    /// A log cannot be opened for want of permission.
    pub(crate) fn denied(message: String) -> Error {
        Error { message, kind: Kind::Io, is_denied: true }
    }

    pub(crate) fn is_denied(&self) -> bool {
        self.is_denied
    }

    pub(crate) fn of_kind(self, kind: Kind) -> Error {
        Error { kind, ..self }
    }

    /// An input or output error on the file called `name`.
    pub(crate) fn io(name: impl Display, error: &io::Error) -> Error {
        let text = error.to_string();
        let reason = text.split(" (os error").next().unwrap_or_default();
        let is_gone = error.kind() == io::ErrorKind::BrokenPipe;
        Error::of(if is_gone { Kind::BrokenPipe } else { Kind::Io }, format!("{name}: {reason}"))
    }

    pub(crate) fn out_of_memory() -> Error {
        Error::new("out of memory; raise the limit, or try a lower --threads")
    }

    /// What sort of thing went wrong.
    pub fn kind(&self) -> Kind {
        self.kind
    }

    /// Whether whatever read the output went away.
    pub fn is_broken_pipe(&self) -> bool {
        self.kind == Kind::BrokenPipe
    }
}

impl Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

impl std::error::Error for Error {}

/// Names the file that an input or output error is about.
pub(crate) trait About<T> {
    fn about(self, name: impl Display) -> Result<T>;
}

impl<T, E: Into<io::Error>> About<T> for std::result::Result<T, E> {
    fn about(self, name: impl Display) -> Result<T> {
        self.map_err(|error| Error::io(name, &error.into()))
    }
}

/// Returns an [`Error`] with a formatted message.
macro_rules! bail {
    ($($message:tt)*) => {
        return Err($crate::error::Error::new(format!($($message)*)))
    };
}
pub(crate) use bail;
