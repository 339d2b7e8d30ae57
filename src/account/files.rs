//! Finds and creates files by their VOC names.

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::path::PathBuf;

use super::Account;
use crate::error::{Result, fail};
use crate::store::{File, FileType, Store};
use crate::value::display::visible;
use crate::value::{FM, dynamic};

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Part {
    Data,
    Dictionary,
}

/// An account's files, as one login sees them.
pub struct Files<'a> {
    pub account: &'a Account,
    pub store: &'a Store,
    pub voc: &'a File,
}

impl Files<'_> {
    /// Opens a file, or gives `None` when the VOC names no such file.
    pub fn find(&self, part: Part, name: &[u8]) -> Result<Option<File>> {
        if name == b"VOC" && part == Part::Data {
            return Ok(Some(self.voc.clone()));
        }
        let Some(entry) = self.voc.read(name)?.filter(|entry| entry.starts_with(b"F")) else { return Ok(None) };
        let stored: &[u8] = dynamic::field(&entry, if part == Part::Data { 2 } else { 3 });
        if stored.is_empty() { Ok(None) } else { Ok(Some(self.store.open(&self.path_of(stored))?)) }
    }

    /// Opens a file, or fails with a message that names it.
    pub fn open(&self, part: Part, name: &[u8]) -> Result<File> {
        match self.find(part, name)? {
            Some(file) => Ok(file),
            None => fail!("Unable to open \"{}\": it is not a file in your VOC.", visible(name)),
        }
    }

    /// Creates both parts and the VOC entry, and opens the data part.
    pub fn create(&self, name: &[u8], file_type: FileType) -> Result<File> {
        if self.voc.read(name)?.is_some() {
            fail!("\"{}\" is already in your VOC.", visible(name));
        }
        let dictionary_name: Vec<u8> = [b"D_", name].concat();
        let data: File = self.store.create(&self.path_of(name), file_type)?;
        let dictionary: File = self.store.create(&self.path_of(&dictionary_name), FileType::DIRECTORY)?;
        dictionary.write(b"@ID", &dynamic::join([b"D", b"0", &b""[..], b"", name, b"10L", b"S"], FM))?;
        self.voc.write(name, &dynamic::join([b"F", name, &dictionary_name], FM))?;
        Ok(data)
    }

    /// Opens a directory file that is made on first use, such as `&HOLD&` or `BP.O`.
    pub fn open_or_create(&self, name: &[u8]) -> Result<File> {
        self.find(Part::Data, name)?.map_or_else(|| self.create(name, FileType::DIRECTORY), Ok)
    }

    fn path_of(&self, stored: &[u8]) -> PathBuf {
        self.account.path.join(OsStr::from_bytes(stored))
    }
}
