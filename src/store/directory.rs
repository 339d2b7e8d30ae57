//! Type 1 and type 19 files: a folder, with a text file for each record and a line for each field.
//!
//! An id never reaches outside the folder, and a record is replaced whole or not at all.

use std::ffi::OsStr;
use std::fs;
use std::io::{self, ErrorKind};
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use bstr::ByteSlice;

use super::{FileType, Records, StoreError, StoreResult};
use crate::value::FM;

const TYPE_1_MARKER: &str = ".Type1";

pub struct Directory {
    path: PathBuf,
    file_type: FileType,
}

impl Directory {
    pub fn open(path: &Path) -> StoreResult<Directory> {
        if !path.is_dir() {
            return Err(StoreError::NoSuchFile(path.to_owned()));
        }
        let short_names: bool = path.join(TYPE_1_MARKER).exists();
        let file_type: FileType = if short_names { FileType::SHORT_NAMES } else { FileType::DIRECTORY };
        Ok(Directory { path: path.to_owned(), file_type })
    }

    pub fn create(path: &Path, file_type: FileType) -> StoreResult<Directory> {
        fs::create_dir(path).map_err(|cause| StoreError::io("create", path, cause))?;
        if file_type == FileType::SHORT_NAMES {
            write_atomically(&path.join(TYPE_1_MARKER), b"")?;
        }
        Directory::open(path)
    }

    /// The operating-system file that holds, or would hold, a record.
    pub fn record_path(&self, id: &[u8]) -> PathBuf {
        self.path.join(OsStr::from_bytes(&name_of(id)))
    }
}

impl Records for Directory {
    fn file_type(&self) -> FileType {
        self.file_type
    }

    fn read(&self, id: &[u8]) -> StoreResult<Option<Vec<u8>>> {
        let path: PathBuf = self.record_path(id);
        match fs::read(&path) {
            Ok(mut record) => {
                record.pop_if(|last| *last == b'\n');
                record.iter_mut().for_each(|byte| *byte = if *byte == b'\n' { FM } else { *byte });
                Ok(Some(record))
            }
            Err(cause) if is_absent(&cause) => Ok(None),
            Err(cause) => Err(StoreError::io("read", &path, cause)),
        }
    }

    fn write(&self, id: &[u8], record: &[u8]) -> StoreResult<()> {
        let mut text: Vec<u8> = record.replace([FM], b"\n");
        if !text.is_empty() {
            text.push(b'\n');
        }
        write_atomically(&self.record_path(id), &text)
    }

    fn delete(&self, id: &[u8]) -> StoreResult<bool> {
        let path: PathBuf = self.record_path(id);
        match fs::remove_file(&path) {
            Ok(()) => Ok(true),
            Err(cause) if is_absent(&cause) => Ok(false),
            Err(cause) => Err(StoreError::io("delete", &path, cause)),
        }
    }

    fn ids(&self) -> StoreResult<Vec<Vec<u8>>> {
        let unreadable = |cause: io::Error| StoreError::io("list", &self.path, cause);
        let mut ids: Vec<Vec<u8>> = Vec::new();
        for entry in fs::read_dir(&self.path).map_err(unreadable)? {
            let entry: fs::DirEntry = entry.map_err(unreadable)?;
            if !entry.file_name().as_bytes().starts_with(b".") && !entry.file_type().map_err(unreadable)?.is_dir() {
                ids.push(id_of(entry.file_name().as_bytes()));
            }
        }
        ids.sort_unstable();
        Ok(ids)
    }
}

fn is_absent(cause: &io::Error) -> bool {
    matches!(cause.kind(), ErrorKind::NotFound | ErrorKind::IsADirectory | ErrorKind::InvalidFilename)
}

/// Writes aside, then renames, so that a reader or a crash sees the old bytes or the new.
pub fn write_atomically(path: &Path, bytes: &[u8]) -> StoreResult<()> {
    let aside: PathBuf = path.with_file_name(format!(".uvsh-{}", std::process::id()));
    fs::write(&aside, bytes).and_then(|()| fs::rename(&aside, path)).map_err(|cause| {
        let _ = fs::remove_file(&aside);
        StoreError::io("write", path, cause)
    })
}

fn name_of(id: &[u8]) -> Vec<u8> {
    let mut name: Vec<u8> = Vec::with_capacity(id.len() + 1);
    if matches!(id.first(), None | Some(b'.')) {
        name.push(b'?');
    }
    for &byte in id {
        match byte {
            b'/' => name.extend_from_slice(b"?\\"),
            b'?' => name.extend_from_slice(b"??"),
            0 => name.extend_from_slice(b"?0"),
            _ => name.push(byte),
        }
    }
    name
}

fn id_of(name: &[u8]) -> Vec<u8> {
    let mut id: Vec<u8> = Vec::with_capacity(name.len());
    let mut bytes = name.iter().copied();
    while let Some(byte) = bytes.next() {
        match (byte == b'?').then(|| bytes.next()) {
            None => id.push(byte),
            Some(None) => {}
            Some(Some(b'\\')) => id.push(b'/'),
            Some(Some(b'0')) => id.push(0),
            Some(Some(escaped)) => id.push(escaped),
        }
    }
    id
}
