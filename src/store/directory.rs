//! Type 1 and type 19 files: a folder, with a text file for each record and a line for each field.
//!
//! An id never reaches outside the folder, and a record is replaced whole or not at all.

use std::ffi::OsStr;
use std::fs;
use std::io::{self, ErrorKind, Read, Write};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::{MetadataExt, OpenOptionsExt};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::SystemTime;

use bstr::ByteSlice;

use super::error::At;
use super::names::{self, SHORT_NAME_BYTES};
use super::records::Change;
use super::{FileType, Records, StoreError, StoreResult, sharing};
use crate::limits::{ID_BYTES, STRING_BYTES};
use crate::value::FM;

pub const TYPE_1_MARKER: &str = ".Type1";
/// Starts the name of a file that is still being written.
pub const ASIDE_PREFIX: &str = ".uvsh-";
const LONGEST_NAME: usize = 255;

/// What tells a folder from another that has taken its name: its inode, and its birth, since inodes are reused.
type Stamp = (u64, Option<SystemTime>);

pub struct Directory {
    path: PathBuf,
    file_type: FileType,
    /// `None` for a folder that is known by its path alone.
    stamp: Option<Stamp>,
}

fn stamp_of(path: &Path) -> Option<Stamp> {
    fs::metadata(path).ok().filter(fs::Metadata::is_dir).map(|folder| (folder.ino(), folder.created().ok()))
}

impl Directory {
    /// Whatever folder is at the path, now or later.
    pub fn open(path: &Path) -> StoreResult<Directory> {
        Directory::open_this(path).map(|folder| Directory { stamp: None, ..folder })
    }

    /// The folder that is at the path now. Once it has gone from there, every use fails.
    pub(super) fn open_this(path: &Path) -> StoreResult<Directory> {
        let stamp = stamp_of(path).ok_or_else(|| StoreError::NoSuchFile(path.to_owned()))?;
        let file_type = if path.join(TYPE_1_MARKER).exists() { FileType::SHORT_NAMES } else { FileType::DIRECTORY };
        Ok(Directory { path: path.to_owned(), file_type, stamp: Some(stamp) })
    }

    pub(super) fn create(path: &Path, file_type: FileType) -> StoreResult<Directory> {
        sharing::create_folder(path).at("create", path)?;
        if file_type == FileType::SHORT_NAMES {
            write_atomically(&path.join(TYPE_1_MARKER), b"")?;
        }
        Directory::open_this(path)
    }

    /// The operating-system file that a change replaces or removes, if there is one to remove.
    pub(super) fn place_to_change(&self, change: Change<'_>) -> StoreResult<Option<PathBuf>> {
        if change.record.is_some() {
            return self.place_for(change.id).map(Some);
        }
        self.check_is_there().map(|()| Some(self.record_path(change.id)).filter(|path| path.is_file()))
    }

    /// The operating-system file that holds, or would hold, a record.
    pub fn record_path(&self, id: &[u8]) -> PathBuf {
        let name = if self.file_type == FileType::SHORT_NAMES { names::short_path_of(id) } else { names::name_of(id) };
        let path = self.path.join(OsStr::from_bytes(&name));
        let foreign = || self.path.join(OsStr::from_bytes(id));
        if name != id && names::may_be_foreign(id) && !path.is_file() && foreign().is_file() { foreign() } else { path }
    }

    /// Like `record_path`, and makes the folders that a long type 1 id needs.
    pub fn place_for(&self, id: &[u8]) -> StoreResult<PathBuf> {
        self.check_is_there()?;
        let path = self.record_path(id);
        if let Some(folder) = path.parent().filter(|folder| *folder != self.path && self.path.is_dir()) {
            sharing::create_folders(folder).at("create", folder)?;
        }
        if path.file_name().is_some_and(|name| name.len() > LONGEST_NAME) {
            return Err(StoreError::io("write", &path, ErrorKind::InvalidFilename.into()));
        }
        Ok(path)
    }

    fn list(&self, folder: &Path, prefix: &[u8], ids: &mut Vec<Vec<u8>>) -> StoreResult<()> {
        for entry in fs::read_dir(folder).at("list", folder)? {
            let entry = entry.at("list", folder)?;
            let (name, kind) = (entry.file_name(), entry.file_type().at("list", folder)?);
            if name.as_bytes().starts_with(b".") {
                continue;
            }
            let id = [prefix, &names::id_of(name.as_bytes())].concat();
            let is_piece = id.len() == prefix.len() + SHORT_NAME_BYTES && id.len() <= ID_BYTES.most;
            if kind.is_file() || kind.is_symlink() && entry.path().is_file() {
                ids.push(id);
            } else if kind.is_dir() && is_piece && self.file_type == FileType::SHORT_NAMES {
                self.list(&entry.path(), &id, ids)?;
            }
        }
        Ok(())
    }

    /// The names of the folders inside it. A link is left out, since it could lead a walk in a circle.
    pub fn subfolders(&self) -> StoreResult<Vec<Vec<u8>>> {
        let entries = fs::read_dir(&self.path).at("list", &self.path)?.flatten();
        let folders = entries.filter(|entry| entry.file_type().is_ok_and(|kind| kind.is_dir()));
        Ok(folders.map(|entry| entry.file_name().as_bytes().to_vec()).filter(|name| !name.starts_with(b".")).collect())
    }

    fn read_text(&self, id: &[u8]) -> StoreResult<Option<Vec<u8>>> {
        let path = self.record_path(id);
        // Opening a named pipe would otherwise wait for a writer.
        let mut file = match fs::File::options().read(true).custom_flags(nix::libc::O_NONBLOCK).open(&path) {
            Err(cause) if self.lacks_record(&cause) => return Ok(None),
            opened => opened.at("read", &path)?,
        };
        let facts = file.metadata().at("read", &path)?;
        if !facts.is_file() {
            return Ok(None);
        }
        STRING_BYTES.check(facts.len().saturating_sub(1) as usize)?;
        // A read that leaves the spare byte alone has met the end, and saves a second one.
        let mut record = vec![0; facts.len() as usize + 1];
        let length = file.read(&mut record).at("read", &path)?;
        record.truncate(length);
        if length as u64 != facts.len() {
            file.take((STRING_BYTES.most + 1).saturating_sub(length) as u64)
                .read_to_end(&mut record)
                .at("read", &path)?;
        }
        record.pop_if(|last| *last == b'\n');
        record.iter_mut().for_each(|byte| *byte = if *byte == b'\n' { FM } else { *byte });
        Ok(Some(record))
    }

    /// Whether the failure means that there is no such record, and not that the folder itself has gone.
    fn lacks_record(&self, cause: &io::Error) -> bool {
        matches!(cause.kind(), ErrorKind::NotFound | ErrorKind::IsADirectory | ErrorKind::InvalidFilename)
            || cause.kind() == ErrorKind::NotADirectory && self.path.is_dir()
    }
}

impl Records for Directory {
    fn file_type(&self) -> FileType {
        self.file_type
    }

    fn check_is_there(&self) -> StoreResult<()> {
        if self.stamp.is_none() || self.stamp == stamp_of(&self.path) {
            Ok(())
        } else {
            Err(StoreError::gone(&self.path))
        }
    }

    /// Reads take no lock that would keep the folder in place, so they look afterwards.
    fn read(&self, id: &[u8]) -> StoreResult<Option<Vec<u8>>> {
        let found = self.read_text(id);
        self.check_is_there().and(found)
    }

    fn write(&self, id: &[u8], record: &[u8]) -> StoreResult<()> {
        write_atomically(&self.place_for(id)?, &text_of(record))
    }

    fn delete(&self, id: &[u8]) -> StoreResult<bool> {
        self.check_is_there()?;
        let path = self.record_path(id);
        match fs::remove_file(&path) {
            Err(cause) if self.lacks_record(&cause) => return Ok(false),
            removed => removed.at("delete", &path)?,
        }
        path.ancestors()
            .skip(1)
            .take(id.len() / SHORT_NAME_BYTES)
            .all(|folder| folder != self.path && fs::remove_dir(folder).is_ok());
        Ok(true)
    }

    fn ids(&self) -> StoreResult<Vec<Vec<u8>>> {
        let mut ids = Vec::new();
        let listed = self.list(&self.path, b"", &mut ids);
        self.check_is_there().and(listed)?;
        ids.sort_unstable();
        ids.dedup();
        Ok(ids)
    }

    fn folder_to_change(&self) -> Option<&Directory> {
        Some(self)
    }
}

pub(super) fn text_of(record: &[u8]) -> Vec<u8> {
    let mut text = record.replace([FM], b"\n");
    if !text.is_empty() {
        text.push(b'\n');
    }
    text
}

/// Writes the file that is to replace `path`, with the permissions and, if it may, the owners of that one.
pub(super) fn write_aside(aside: &Path, path: &Path, bytes: &[u8]) -> io::Result<fs::File> {
    let old = fs::metadata(path).ok();
    if old.as_ref().is_some_and(fs::Metadata::is_dir) {
        return Err(ErrorKind::IsADirectory.into());
    }
    // A rename would replace even a file that the user may not write.
    if old.is_some() {
        rustix::fs::access(path, rustix::fs::Access::WRITE_OK)?;
    }
    let mut file = fs::File::create(aside)?;
    if let Some(old) = old {
        let give = |owner: Option<u32>| std::os::unix::fs::fchown(&file, owner, Some(old.gid()));
        let _ = give(Some(old.uid())).or_else(|_| give(None));
        file.set_permissions(old.permissions())?;
    } else {
        sharing::share(&file, path)?;
    }
    file.write_all(bytes)?;
    Ok(file)
}

/// Writes aside, then renames, so that a reader or a crash sees the old bytes or the new.
pub fn write_atomically(path: &Path, bytes: &[u8]) -> StoreResult<()> {
    replace(path, bytes, |_| Ok(()))
}

/// Like `write_atomically`, for bytes that a loss of power must not leave half written.
pub(super) fn write_durably(path: &Path, bytes: &[u8]) -> StoreResult<()> {
    replace(path, bytes, fs::File::sync_all)
}

fn replace(path: &Path, bytes: &[u8], finish: fn(&fs::File) -> io::Result<()>) -> StoreResult<()> {
    static WRITES: AtomicU64 = AtomicU64::new(0);
    let aside =
        path.with_file_name(format!("{ASIDE_PREFIX}{}-{}", std::process::id(), WRITES.fetch_add(1, Ordering::Relaxed)));
    write_aside(&aside, path, bytes)
        .and_then(|file| finish(&file))
        .and_then(|()| fs::rename(&aside, path))
        .inspect_err(|_| drop(fs::remove_file(&aside)))
        .at("write", path)
}
