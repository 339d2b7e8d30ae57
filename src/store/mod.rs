//! Files of records. Everything above reads and writes through `File`, whatever holds the records.

mod directory;
mod error;

use std::path::{Path, PathBuf};
use std::rc::Rc;

pub use directory::{Directory, write_atomically};
pub use error::StoreError;

use crate::limits::{ID_BYTES, STRING_BYTES};

pub type StoreResult<T> = Result<T, StoreError>;

/// Called with each id and record of a scan; `false` stops it.
pub type Visitor<'a> = &'a mut dyn FnMut(&[u8], &[u8]) -> bool;

/// What holds one file's records.
pub trait Records {
    fn file_type(&self) -> FileType;
    fn read(&self, id: &[u8]) -> StoreResult<Option<Vec<u8>>>;
    fn write(&self, id: &[u8], record: &[u8]) -> StoreResult<()>;
    /// Says whether the record existed.
    fn delete(&self, id: &[u8]) -> StoreResult<bool>;
    fn ids(&self) -> StoreResult<Vec<Vec<u8>>>;

    fn scan(&self, visit: Visitor) -> StoreResult<()> {
        for id in self.ids()? {
            if self.read(&id)?.is_some_and(|record| !visit(&id, &record)) {
                break;
            }
        }
        Ok(())
    }

    fn clear(&self) -> StoreResult<()> {
        self.ids()?.iter().try_for_each(|id| self.delete(id).map(drop))
    }
}

/// UniVerse's number for a kind of file.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct FileType(pub u8);

impl FileType {
    pub const SHORT_NAMES: FileType = FileType(1);
    pub const DIRECTORY: FileType = FileType(19);
    pub const DYNAMIC: FileType = FileType(30);

    pub fn is_directory(self) -> bool {
        self == FileType::SHORT_NAMES || self == FileType::DIRECTORY
    }
}

/// One login's way into every file.
pub struct Store;

impl Store {
    /// `account` is the folder whose `.uvsh/` holds this login's database and locks.
    pub fn new(_account: &Path) -> Store {
        Store
    }

    pub fn open(&self, path: &Path) -> StoreResult<File> {
        Ok(self.open_with(path, Box::new(Directory::open(path)?)))
    }

    /// Opens a file whose records the caller supplies, as the VOC's overlay does.
    pub fn open_with(&self, path: &Path, records: Box<dyn Records>) -> File {
        File(Rc::new(OpenFile { path: path.to_owned(), records }))
    }

    pub fn create(&self, path: &Path, file_type: FileType) -> StoreResult<File> {
        Ok(self.open_with(path, Box::new(Directory::create(path, file_type)?)))
    }

    /// Deletes the file and all its records.
    pub fn remove(&self, path: &Path) -> StoreResult<()> {
        std::fs::remove_dir_all(path).map_err(|cause| StoreError::io("delete", path, cause))
    }
}

struct OpenFile {
    path: PathBuf,
    records: Box<dyn Records>,
}

/// An open file. Clones share it.
#[derive(Clone)]
pub struct File(Rc<OpenFile>);

impl File {
    pub fn path(&self) -> &Path {
        &self.0.path
    }

    pub fn file_type(&self) -> FileType {
        self.0.records.file_type()
    }

    pub fn read(&self, id: &[u8]) -> StoreResult<Option<Vec<u8>>> {
        if id.len() > ID_BYTES.most { Ok(None) } else { self.0.records.read(id) }
    }

    pub fn write(&self, id: &[u8], record: &[u8]) -> StoreResult<()> {
        ID_BYTES.check(id.len())?;
        STRING_BYTES.check(record.len())?;
        self.0.records.write(id, record)
    }

    pub fn delete(&self, id: &[u8]) -> StoreResult<bool> {
        if id.len() > ID_BYTES.most { Ok(false) } else { self.0.records.delete(id) }
    }

    pub fn ids(&self) -> StoreResult<Vec<Vec<u8>>> {
        self.0.records.ids()
    }

    pub fn scan(&self, visit: Visitor) -> StoreResult<()> {
        self.0.records.scan(visit)
    }

    pub fn clear(&self) -> StoreResult<()> {
        self.0.records.clear()
    }
}
