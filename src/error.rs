//! The one error type.

use std::fmt::{self, Display};
use std::io;

/// Why something could not be done. Its text says what happened, where, and what to do.
#[derive(Debug)]
pub struct Error {
    message: String,
    broken_pipe: bool,
}

pub(crate) type Result<T> = std::result::Result<T, Error>;

impl Error {
    pub(crate) fn new(message: impl Into<String>) -> Error {
        Error { message: message.into(), broken_pipe: false }
    }

    /// An input or output error on the file called `name`.
    pub(crate) fn io(name: impl Display, error: &io::Error) -> Error {
        let text = error.to_string();
        let reason = text.split(" (os error").next().unwrap_or_default();
        Error {
            message: format!("{name}: {reason}"),
            broken_pipe: error.kind() == io::ErrorKind::BrokenPipe,
        }
    }

    /// Whether whatever read the output went away.
    pub fn is_broken_pipe(&self) -> bool {
        self.broken_pipe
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
