//! Files of records, with their locks, transactions and indexes.
//!
//! Everything above works through `File`, whatever holds the records. A kind of file implements `Records`, and may
//! bring its own `Engine` (commits), `Indexes` and `Locks`. A thread is one login: it has one set of held locks and one
//! stack of transactions, which outlive a move to another account.

pub mod archive;
mod commit;
mod database;
mod directory;
mod error;
mod file;
mod hashed;
pub mod index;
mod journal;
pub mod locks;
pub mod logins;
mod names;
pub mod postgres;
mod recent;
mod records;
mod reshape;
#[expect(unsafe_code, reason = "it maps a file")]
mod shared_memory;
mod site;
pub mod snapshot;
#[cfg(test)]
mod tests;
pub mod transaction;
mod watch;

use std::path::{Path, PathBuf};
use std::rc::Rc;

pub use directory::{Directory, write_atomically};
pub use error::StoreError;
pub use file::{Batch, File};
pub use records::{FileType, Order, Records, Shape, Visitor};
pub use watch::Watch;

use self::postgres::Postgres;
use hashed::Hashed;
use site::Site;

pub type StoreResult<T> = Result<T, StoreError>;

/// One login's way into every file.
pub struct Store {
    account: PathBuf,
}

impl Store {
    /// `account` is the folder whose `.uvsh/` holds this login's task locks and tables.
    pub fn new(account: &Path) -> Store {
        Store { account: account.to_owned() }
    }

    fn site(&self) -> Rc<Site> {
        Site::of(&self.account)
    }

    pub fn open(&self, path: &Path) -> StoreResult<File> {
        match Directory::open(path) {
            Ok(directory) => Ok(File::new(path, Box::new(directory))),
            Err(_) => match Hashed::open(path) {
                Err(StoreError::NoSuchFile(_)) if postgres::is_stub(path) => {
                    Ok(File::new(path, Box::new(Postgres::open(path)?)))
                }
                hashed => Ok(File::new(path, Box::new(hashed?))),
            },
        }
    }

    /// Opens a file whose records the caller supplies, as the VOC's overlay does.
    pub fn open_with(&self, path: &Path, records: Box<dyn Records>) -> File {
        File::new(path, records)
    }

    /// An ordered table in the account's database, made on first use. It is a type 25 file in all but that it has
    /// no name on disk and its ids may be long.
    pub fn table(&self, name: &str) -> StoreResult<File> {
        let site = self.site();
        Ok(File::with_long_ids(&site.private_path(&format!("table {name}")), Box::new(Hashed::table(&site, name)?)))
    }

    pub fn create(&self, path: &Path, shape: impl Into<Shape>) -> StoreResult<File> {
        let shape = shape.into().checked()?;
        Ok(if shape.file_type.is_directory() {
            File::new(path, Box::new(Directory::create(path, shape.file_type)?))
        } else if shape.file_type == FileType::POSTGRES {
            File::new(path, Box::new(Postgres::create(path, path)?))
        } else {
            File::new(path, Box::new(Hashed::create(path, shape)?))
        })
    }

    /// Deletes the file with all its records and indexes, unless another login has a lock in it.
    pub fn remove(&self, path: &Path) -> StoreResult<()> {
        transaction::forbid("Deleting a file")?;
        match self.open(path) {
            Ok(file) => file.exclusively("delete", || destroy(path)),
            Err(StoreError::Copy { .. }) => destroy(path),
            Err(error) => Err(error),
        }
    }

    /// Gives a file another path in the same account. It never replaces one.
    pub fn rename(&self, old: &Path, new: &Path) -> StoreResult<()> {
        transaction::forbid("Renaming a file")?;
        if new.symlink_metadata().is_ok() {
            return Err(StoreError::io("create", new, std::io::ErrorKind::AlreadyExists.into()));
        }
        let rename = || std::fs::rename(old, new).map_err(|cause| StoreError::io("rename", old, cause));
        self.open(old)?.exclusively("rename", || {
            if postgres::is_stub(old) { Postgres::open(old)?.rename(new, rename) } else { rename() }
        })?;
        self.open(new).map(drop)
    }
}

fn destroy(path: &Path) -> StoreResult<()> {
    if postgres::is_stub(path) {
        return Postgres::destroy(path);
    }
    if !path.is_dir() {
        return Hashed::destroy(path);
    }
    // The data parts of a file with several are files in its folder.
    for entry in std::fs::read_dir(path).into_iter().flatten().flatten().filter(|_| !path.is_symlink()) {
        if hashed::is_stub(&entry.path()) || postgres::is_stub(&entry.path()) {
            destroy(&entry.path())?;
        }
    }
    std::fs::remove_dir_all(path).map_err(|cause| StoreError::io("delete", path, cause))
}
