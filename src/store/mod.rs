//! Files of records, with their locks, transactions and indexes.
//!
//! Everything above works through `File`, whatever holds the records. A kind of file implements `Records`, and may
//! bring its own `Engine` (commits), `Indexes` and `Locks`. A `Store` is one login's connection: it has one set of held
//! locks and one stack of transactions, which outlive a move to another account. Every change enters by `change`.
//!
//! The store knows nothing of the VOC, dictionaries or terminals.

mod caller;
pub mod change;
mod commit;
mod connection;
mod database;
mod directory;
pub mod distributed;
mod error;
mod file;
mod hashed;
pub mod index;
mod journal;
pub mod locks;
mod log;
pub mod logins;
mod losses;
mod names;
mod pending;
pub mod postgres;
mod records;
mod reshape;
#[expect(unsafe_code, reason = "it maps a file")]
mod shared_memory;
pub mod sharing;
mod site;
#[expect(unsafe_code, reason = "it handles a signal")]
pub mod suspension;
#[cfg(test)]
mod tests;
mod transaction;
pub mod upkeep;
mod watch;

use std::path::{Path, PathBuf};

pub use caller::Attendant;
pub use change::{Afterwards, Batch, PATIENCE};
pub use connection::Store;
pub use directory::{Directory, write_atomically};
pub use error::StoreError;
pub use file::{Bookmark, File};
pub use records::{FileType, Order, Records, Shape, Visitor};
pub use transaction::SERIALIZABLE;
pub use watch::Watch;

use self::postgres::Postgres;
use distributed::Distributed;
use error::At;
use hashed::Hashed;
use records::Durability;

pub type StoreResult<T> = Result<T, StoreError>;

impl Store {
    pub fn open(&self, path: &Path) -> StoreResult<File> {
        // RESIZE may replace the file between two looks at it.
        let records = self.records_at(path).or_else(|error| match error {
            StoreError::Gone(_) | StoreError::NoSuchFile(_) if path.exists() => self.records_at(path),
            StoreError::Gone(_) => Err(StoreError::NoSuchFile(path.to_owned())),
            error => Err(error),
        });
        Ok(self.open_with(path, records?))
    }

    fn records_at(&self, path: &Path) -> StoreResult<Box<dyn Records>> {
        if let Ok(directory) = Directory::open_this(path) {
            return Ok(Box::new(directory));
        }
        match Hashed::open(self, path) {
            Err(StoreError::NoSuchFile(_)) if postgres::is_stub(path) => {
                Ok(Box::new(Postgres::open_settled(self, path)?))
            }
            Err(StoreError::Refused(_)) if distributed::is_stub(path) => Ok(Box::new(Distributed::open(self, path)?)),
            hashed => Ok(Box::new(hashed?)),
        }
    }

    /// An ordered table in the account's database, made on first use. It is a type 25 file in all but that it has
    /// no name on disk and its ids may be long.
    pub fn table(&self, name: &str) -> StoreResult<File> {
        let site = self.site();
        Ok(self.open_with_long_ids(&site.private_path(&format!("table {name}")), Box::new(Hashed::table(&site, name)?)))
    }

    pub fn create(&self, path: &Path, shape: impl Into<Shape>) -> StoreResult<File> {
        let shape = shape.into().checked()?;
        let records: Box<dyn Records> = match shape.file_type {
            kind if kind.is_directory() => Box::new(Directory::create(path, kind)?),
            FileType::POSTGRES => Box::new(Postgres::create(self, path)?),
            _ => Box::new(Hashed::create(self, path, shape)?),
        };
        Ok(self.open_with(path, records))
    }

    /// Deletes the file with all its records and indexes, unless another login has a lock in it.
    pub fn remove(&self, path: &Path) -> StoreResult<()> {
        self.forbid_in_transaction("Deleting a file")?;
        distributed::refuse_part(self, path)?;
        if distributed::is_stub(path) {
            return std::fs::remove_file(path).at("delete", path);
        }
        match self.open(path) {
            Ok(file) => file.exclusively("delete", || file.settled().and_then(|_| self.destroy(path))),
            Err(StoreError::Copy { .. }) => self.destroy(path),
            Err(error) => Err(error),
        }
    }

    /// Gives files other paths in the account, in one commit with the changes that `work` makes. It replaces none.
    pub fn rename(&self, moves: &[(PathBuf, PathBuf)], work: impl FnOnce() -> StoreResult<()>) -> StoreResult<()> {
        if !moves.is_empty() {
            self.forbid_in_transaction("Renaming a file")?;
        }
        let claims = moves.iter().map(|(old, _)| self.open(old)?.claim_whole("rename"));
        let _claims = claims.collect::<StoreResult<Vec<_>>>()?;
        if let Some((_, taken)) = moves.iter().find(|(_, new)| new.symlink_metadata().is_ok()) {
            return Err(StoreError::io("create", taken, std::io::ErrorKind::AlreadyExists.into()));
        }
        let work = || work().and_then(|()| distributed::follow_moves(self, moves));
        let commit = || self.atomically_with(Durability::Disk, moves, work);
        match moves.iter().find(|(old, _)| postgres::is_stub(old)) {
            Some((old, new)) => Postgres::open(self, old)?.rename(self, new, commit),
            None => commit(),
        }?;
        moves.iter().try_for_each(|(_, new)| self.open(new).map(drop))
    }

    fn destroy(&self, path: &Path) -> StoreResult<()> {
        if postgres::is_stub(path) {
            return Postgres::destroy(self, path);
        }
        if !path.is_dir() {
            return Hashed::destroy(self, path);
        }
        // The data parts of a file with several are files in its folder.
        for entry in std::fs::read_dir(path).into_iter().flatten().flatten().filter(|_| !path.is_symlink()) {
            if hashed::is_stub(&entry.path()) || postgres::is_stub(&entry.path()) {
                self.destroy(&entry.path())?;
            }
        }
        std::fs::remove_dir_all(path).at("delete", path)
    }
}
