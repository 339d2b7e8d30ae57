//! How a command ends early: it fails, with a kind and a message, or it unwinds its callers too.
//!
//! Lower layers have typed errors of their own and convert to this one. Code tells failures apart by their kind, never
//! by their words.

mod kind;

use std::fmt::Display;
use std::io;
use std::path::Path;

pub use kind::{ErrorKind, R83Number};

pub type Result<T, E = Error> = std::result::Result<T, E>;

#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
pub enum Error {
    /// The command failed, and nobody has shown the message yet.
    #[error("{0}")]
    Failed(Failure),
    /// The command failed and has said why.
    #[error("The command failed.")]
    Reported,
    #[error("{0}")]
    Unwind(Unwind),
}

#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("{message}")]
pub struct Failure {
    pub kind: ErrorKind,
    pub message: String,
}

/// What abandons every program, PROC, paragraph and menu. No ON ERROR or CATCH takes it.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
pub enum Unwind {
    /// Back to the command level.
    #[error("Aborted.")]
    Abort,
    /// The break key.
    #[error("Interrupted.")]
    Interrupted,
    /// A prompt met the end of input, and no loop may spin on that.
    #[error("End of input at a prompt.")]
    EndOfInput,
    /// OFF, QUIT or a hang-up, which end the login.
    #[error("Logged out.")]
    Logout,
    /// Nobody reads the output any more, which ends the login.
    #[error("The output was closed.")]
    OutputClosed,
}

impl Error {
    pub fn new(kind: ErrorKind, message: impl Into<String>) -> Error {
        Error::Failed(Failure { kind, message: message.into() })
    }

    /// Words an operating-system error: `Error::io("read", path, &cause)` says "Cannot read PATH: cause."
    pub fn io(action: &str, path: &Path, cause: &io::Error) -> Error {
        Error::new(ErrorKind::Io, format!("Cannot {action} {}: {}.", path.display(), cause_of(cause)))
    }

    /// Whether this ends only the current command, so that its caller goes on.
    pub fn is_failure(&self) -> bool {
        !matches!(self, Error::Unwind(_))
    }

    /// Gives a failure other words, and keeps its kind. Anything else passes unchanged.
    pub fn reworded(self, word: impl FnOnce(String) -> String) -> Error {
        match self {
            Error::Failed(Failure { kind, message }) => Error::new(kind, word(message)),
            other => other,
        }
    }

    /// Puts the place where a failure happened before its message.
    pub fn at(self, place: impl Display) -> Error {
        self.reworded(|message| format!("{place}: {message}"))
    }
}

/// The system's words for an error, without its number.
pub fn cause_of(cause: &io::Error) -> String {
    cause.to_string().split(" (os error").next().unwrap_or_default().to_owned()
}

/// Builds an `Error::Failed` from the name of an `ErrorKind`, and format arguments.
macro_rules! failure {
    ($kind:ident, $($message:tt)*) => {
        $crate::error::Error::new($crate::error::ErrorKind::$kind, format!($($message)*))
    };
}

/// Returns what `failure!` builds.
macro_rules! fail {
    ($($failure:tt)*) => { return Err($crate::error::failure!($($failure)*).into()) };
}

pub(crate) use {fail, failure};
