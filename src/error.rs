//! How a command ends early. Lower layers have typed errors of their own and convert to this one.

use std::io;
use std::path::Path;

pub type Result<T, E = Error> = std::result::Result<T, E>;

#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
pub enum Error {
    /// The command failed, and nobody has shown the message yet.
    #[error("{0}")]
    Failed(String),
    /// The command failed and has said why.
    #[error("The command failed.")]
    Reported,
    /// Abandons every program, PROC, paragraph and menu, back to the command level.
    #[error("Aborted.")]
    Abort,
    /// The break key; unwinds like `Abort`.
    #[error("Interrupted.")]
    Interrupted,
    /// A prompt met the end of input; unwinds like `Abort`, so that no loop can spin on it.
    #[error("End of input at a prompt.")]
    EndOfInput,
    /// OFF, QUIT or a hang-up: unwinds and ends the login.
    #[error("Logged out.")]
    Logout,
    /// Nobody reads the output any more: unwinds and ends the login.
    #[error("The output was closed.")]
    OutputClosed,
}

impl Error {
    /// Whether this ends only the current command, so that its caller goes on.
    pub fn is_failure(&self) -> bool {
        matches!(self, Error::Failed(_) | Error::Reported)
    }

    /// Words an operating-system error: `Error::io("read", path, &cause)` says "Cannot read PATH: cause."
    pub fn io(action: &str, path: &Path, cause: &io::Error) -> Error {
        Error::Failed(format!("Cannot {action} {}: {}.", path.display(), cause_of(cause)))
    }
}

/// The system's words for an error, without its number.
pub fn cause_of(cause: &io::Error) -> String {
    let text = cause.to_string();
    text.split(" (os error").next().unwrap_or_default().to_owned()
}

/// Builds an `Error::Failed` from format arguments.
macro_rules! failure {
    ($($message:tt)*) => { $crate::error::Error::Failed(format!($($message)*)) };
}

/// Returns an `Error::Failed` built from format arguments.
macro_rules! fail {
    ($($message:tt)*) => { return Err($crate::error::failure!($($message)*).into()) };
}

pub(crate) use {fail, failure};
