//! What can go wrong in a file.

use std::io;
use std::io::ErrorKind::{PermissionDenied, ReadOnlyFilesystem};
use std::path::{Path, PathBuf};

use crate::error::{Error, ErrorKind, cause_of};
use crate::limits::Limit;

#[derive(Debug, thiserror::Error)]
pub enum StoreError {
    #[error("There is no file at {}.", .0.display())]
    NoSuchFile(PathBuf),
    #[error("Cannot {action} {}: {}.", path.display(), cause_of(cause))]
    Io { action: &'static str, path: PathBuf, cause: io::Error },
    #[error("{} is damaged: {why}. \"uvsh verify --repair\" keeps what it can, and \"uvsh restore\" brings back a \
        backup.", path.display())]
    Damaged { path: PathBuf, why: String },
    #[error("{} is a copy of {}, and the records stay with that. COPY copies records.",
        path.display(), original.display())]
    Copy { path: PathBuf, original: PathBuf },
    #[error("{0}")]
    Limit(&'static Limit),
    #[error("{0}")]
    Refused(String),
    /// Another login has a lock that the work needs.
    #[error("{0}")]
    Locked(String),
    /// A server gave the commit up to let another go on. It may be tried again.
    #[error("{0}")]
    Contended(String),
    #[error("{0} has been deleted, renamed or resized since it was opened. Open it again.")]
    Gone(String),
    /// A rule of transactions was broken. No ON ERROR clause catches this.
    #[error("{0}")]
    Rule(String),
    #[error("Deadlock: port {port} holds {wanted}, and waits for a lock that you hold.")]
    Deadlock { port: u32, wanted: String },
    /// What a layer above answered: the break key in a wait, or a failed I-descriptor.
    #[error("{0}")]
    Stopped(Error),
}

impl StoreError {
    pub fn io(action: &'static str, path: &Path, cause: io::Error) -> StoreError {
        StoreError::Io { action, path: path.to_owned(), cause }
    }

    pub(super) fn gone(path: &Path) -> StoreError {
        StoreError::Gone(path.file_name().unwrap_or_default().to_string_lossy().into_owned())
    }

    pub(super) fn newer_format(path: &Path, found: u64, known: u64) -> StoreError {
        let path = path.display();
        StoreError::Refused(format!("{path} has format {found}, and this uvsh reads up to {known}: upgrade uvsh."))
    }
}

impl From<&'static Limit> for StoreError {
    fn from(limit: &'static Limit) -> StoreError {
        StoreError::Limit(limit)
    }
}

impl From<StoreError> for Error {
    fn from(error: StoreError) -> Error {
        let kind = match &error {
            StoreError::Stopped(error) => return error.clone(),
            StoreError::NoSuchFile(_) => ErrorKind::NotFound,
            StoreError::Io { action, cause, .. } => match (cause.kind(), *action) {
                (PermissionDenied | ReadOnlyFilesystem, "read" | "open" | "list") => ErrorKind::MayNotRead,
                (PermissionDenied | ReadOnlyFilesystem, _) => ErrorKind::MayNotWrite,
                _ => ErrorKind::Io,
            },
            StoreError::Damaged { .. } => ErrorKind::Damaged,
            StoreError::Copy { .. } | StoreError::Limit(_) | StoreError::Refused(_) => ErrorKind::Refused,
            StoreError::Rule(_) => ErrorKind::TransactionRule,
            StoreError::Deadlock { .. } | StoreError::Contended(_) => ErrorKind::Deadlock,
            StoreError::Locked(_) => ErrorKind::Locked,
            StoreError::Gone(_) => ErrorKind::NotFound,
        };
        Error::new(kind, error.to_string())
    }
}

/// Names the action and the path in an operating-system error.
pub(super) trait At<T> {
    fn at(self, action: &'static str, path: &Path) -> Result<T, StoreError>;
}

impl<T> At<T> for io::Result<T> {
    fn at(self, action: &'static str, path: &Path) -> Result<T, StoreError> {
        self.map_err(|cause| StoreError::io(action, path, cause))
    }
}
