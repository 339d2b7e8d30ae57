//! What can go wrong in a file.

use std::io;
use std::path::{Path, PathBuf};

use crate::error::{Error, cause_of};
use crate::limits::Limit;

#[derive(Debug, thiserror::Error)]
pub enum StoreError {
    #[error("There is no file at {}.", .0.display())]
    NoSuchFile(PathBuf),
    #[error("Cannot {action} {}: {}.", path.display(), cause_of(cause))]
    Io { action: &'static str, path: PathBuf, cause: io::Error },
    #[error("{0}")]
    Limit(&'static Limit),
    #[error("{0}")]
    Refused(String),
}

impl StoreError {
    pub fn io(action: &'static str, path: &Path, cause: io::Error) -> StoreError {
        StoreError::Io { action, path: path.to_owned(), cause }
    }
}

impl From<&'static Limit> for StoreError {
    fn from(limit: &'static Limit) -> StoreError {
        StoreError::Limit(limit)
    }
}

impl From<StoreError> for Error {
    fn from(error: StoreError) -> Error {
        Error::Failed(error.to_string())
    }
}
