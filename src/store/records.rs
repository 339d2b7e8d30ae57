//! What a kind of file must do. Pending transactions, limits and lock rules are `File`'s business, not its.

use std::ops::{Bound, RangeBounds};
use std::path::Path;
use std::rc::Rc;

use super::distributed::Distributed;
use super::index::{Indexes, Keys};
use super::locks::Locks;
use super::pending::Changes;
use super::{Directory, StoreError, StoreResult};

/// Called with each id and record of a scan; `false` stops it. It may read and write files.
pub type Visitor<'a> = &'a mut dyn FnMut(&[u8], &[u8]) -> bool;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Order {
    Ascending,
    Descending,
}

impl Order {
    /// Whether `item` lies at or beyond `from`, going this way.
    pub(super) fn reaches<T: Ord>(self, from: Bound<T>, item: &T) -> bool {
        match self {
            Order::Ascending => (from, Bound::Unbounded).contains(item),
            Order::Descending => (Bound::Unbounded, from).contains(item),
        }
    }

    pub(super) fn keep_first<T: Ord>(self, items: &mut Vec<T>, most: usize) {
        items.sort();
        if self == Order::Descending {
            items.reverse();
        }
        items.truncate(most);
    }
}

/// A write, or with no record a deletion.
#[derive(Debug, Clone, Copy)]
pub struct Change<'a> {
    pub id: &'a [u8],
    pub record: Option<&'a [u8]>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Durability {
    /// Survives the death of the process.
    Process,
    /// Survives a loss of power.
    Disk,
}

/// Commits changes to several files as one. Calls nest, and only the outermost pair counts.
pub trait Engine {
    /// Engines that take part in one commit begin in the order of their names, so that they cannot deadlock.
    fn name(&self) -> &Path;
    fn is_remote(&self) -> bool {
        false
    }
    fn begin(&self, durability: Durability) -> StoreResult<()>;
    /// Rolls back if it fails.
    fn commit(&self) -> StoreResult<()>;
    fn roll_back(&self);
}

/// What holds one file's records.
pub trait Records {
    fn file_type(&self) -> FileType;
    fn read(&self, id: &[u8]) -> StoreResult<Option<Vec<u8>>>;
    fn write(&self, id: &[u8], record: &[u8]) -> StoreResult<()>;
    /// Says whether the record existed.
    fn delete(&self, id: &[u8]) -> StoreResult<bool>;
    fn ids(&self) -> StoreResult<Vec<Vec<u8>>>;

    fn shape(&self) -> Shape {
        self.file_type().into()
    }

    fn distributed(&self) -> Option<&Distributed> {
        None
    }

    /// What the engine knows the file by, whatever its name.
    fn key(&self) -> Option<&str> {
        None
    }

    /// Fails if the file's path now leads to another file, or to none.
    fn check_is_there(&self) -> StoreResult<()> {
        Ok(())
    }

    /// Committed changes that `read` gives, but that scans, `count` and `page` do not show yet.
    fn unscanned(&self) -> StoreResult<Changes> {
        Ok(Changes::new())
    }

    /// Whether `count` counts the record.
    fn is_scanned(&self, id: &[u8]) -> StoreResult<bool> {
        Ok(self.read(id)?.is_some())
    }

    /// A scan in the order of ids, from a place on.
    fn scan_from(&self, from: Bound<&[u8]>, visit: Visitor) -> StoreResult<()> {
        for id in self.page(from, Order::Ascending, usize::MAX)? {
            if self.read(&id)?.is_some_and(|record| !visit(&id, &record)) {
                break;
            }
        }
        Ok(())
    }

    /// One stretch of `scan`, after a place; the first is after -1. It gives the place where the stretch ended, unless
    /// the records have. The outer `None` means that this kind of file has no such places.
    fn scan_stretch(&self, _after: i64, _visit: Visitor) -> StoreResult<Option<Option<i64>>> {
        Ok(None)
    }

    fn scan(&self, visit: Visitor) -> StoreResult<()> {
        for id in self.ids()? {
            if self.read(&id)?.is_some_and(|record| !visit(&id, &record)) {
                break;
            }
        }
        Ok(())
    }

    /// Like `scan`, with empty records.
    fn scan_ids(&self, visit: Visitor) -> StoreResult<()> {
        self.ids()?.iter().all(|id| visit(id, b""));
        Ok(())
    }

    fn count(&self) -> StoreResult<usize> {
        Ok(self.ids()?.len())
    }

    /// At most `most` ids in byte order, from a place on.
    fn page(&self, from: Bound<&[u8]>, order: Order, most: usize) -> StoreResult<Vec<Vec<u8>>> {
        let mut ids = self.ids()?;
        ids.retain(|id| order.reaches(from, &&id[..]));
        order.keep_first(&mut ids, most);
        Ok(ids)
    }

    /// Deletes every record and index entry.
    fn clear(&self) -> StoreResult<()> {
        self.ids()?.iter().try_for_each(|id| self.delete(id).map(drop))
    }

    /// Makes a change and gives the record these keys, one set for each index. Says whether a deletion found it.
    /// With an engine, this is called only between its `begin` and `commit`.
    fn apply(&self, change: Change<'_>, _keys: &[Keys]) -> StoreResult<bool> {
        match change.record {
            Some(record) => self.write(change.id, record).map(|()| true),
            None => self.delete(change.id),
        }
    }

    /// A short cut for one change that is a commit by itself. `None` leaves it to the engine and `apply`.
    fn apply_alone(&self, _change: Change<'_>) -> StoreResult<Option<bool>> {
        Ok(None)
    }

    /// A short cut for locking a record, changing it and releasing it. False means that nothing was done.
    fn apply_if_free(&self, _change: Change<'_>) -> StoreResult<bool> {
        Ok(false)
    }

    fn engine(&self) -> Option<Rc<dyn Engine>> {
        None
    }

    /// For a file with no engine: the folder in which a transaction is about to put its records.
    fn folder_to_change(&self) -> Option<&Directory> {
        None
    }

    fn indexes(&self) -> Option<&dyn Indexes> {
        None
    }

    /// `None` leaves locks to the table of the account that the file is in.
    fn locks(&self) -> Option<Rc<dyn Locks>> {
        None
    }
}

/// UniVerse's number for a kind of file.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct FileType(pub u8);

impl FileType {
    pub const SHORT_NAMES: FileType = FileType(1);
    pub const DIRECTORY: FileType = FileType(19);
    pub const B_TREE: FileType = FileType(25);
    /// Only DEFINE.DF makes one.
    pub const DISTRIBUTED: FileType = FileType(27);
    pub const DYNAMIC: FileType = FileType(30);
    /// A number that UniVerse does not use.
    pub const POSTGRES: FileType = FileType(31);

    /// A type as CREATE.FILE and RESIZE take it.
    pub fn named(word: &[u8]) -> Option<FileType> {
        match &word.to_ascii_uppercase()[..] {
            b"DYNAMIC" => Some(FileType::DYNAMIC),
            b"POSTGRES" | b"POSTGRESQL" => Some(FileType::POSTGRES),
            b"DIR" | b"DIRECTORY" => Some(FileType::DIRECTORY),
            digits => Some(FileType(std::str::from_utf8(digits).ok()?.parse().ok()?))
                .filter(|found| found.exists() && *found != FileType::POSTGRES),
        }
    }

    fn exists(self) -> bool {
        matches!(self.0, 1..=19 | 25 | 30 | 31)
    }

    pub fn is_directory(self) -> bool {
        self == FileType::SHORT_NAMES || self == FileType::DIRECTORY
    }

    pub fn description(self) -> &'static str {
        match self.0 {
            1 | 19 => "directory",
            25 => "B-tree",
            27 => "distributed",
            30 => "dynamic",
            31 => "PostgreSQL",
            _ => "hashed",
        }
    }
}

/// A type with its modulo and separation, which are remembered and reported but change nothing.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Shape {
    pub file_type: FileType,
    pub modulo: u32,
    pub separation: u32,
}

impl From<FileType> for Shape {
    fn from(file_type: FileType) -> Shape {
        let (modulo, separation) = if file_type.is_directory() { (0, 0) } else { (1, 4) };
        Shape { file_type, modulo, separation }
    }
}

impl Shape {
    pub(super) fn checked(self) -> StoreResult<Shape> {
        if !self.file_type.exists() {
            let number = self.file_type.0;
            return Err(StoreError::Refused(format!(
                "There is no file type {number}: the types are 1 to 19, 25 and 30."
            )));
        }
        Ok(Shape { modulo: self.modulo.max(1), separation: self.separation.max(1), ..self })
    }
}
