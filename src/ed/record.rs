//! A record that is being edited: its lock, its line ends, and the copy of unfiled work that outlives a crash.
//!
//! ED and the full-screen editor share this, so each honours the other's locks and recovers the other's work.
//! "Lines" here are the record's clean text, a field for each line.

use std::os::unix::ffi::OsStrExt;
use std::path::PathBuf;

use super::versions::{Version, Versions};
use crate::account::files::Part;
use crate::error::{Error, Result, fail};
use crate::limits::ID_BYTES;
use crate::session::Session;
use crate::session::held_lock::HeldLock;
use crate::source::{self, Style};
use crate::store::locks::Wait;
use crate::store::{File, write_atomically};

/// Starts each copy of unfiled work, and gives the version of its format.
const UNFILED_HEADER: &[u8] = b"uvsh unfiled work 1\n";

pub struct OpenRecord {
    pub file: File,
    /// With `DICT ` before it for a dictionary.
    pub file_name: Vec<u8>,
    pub id: Vec<u8>,
    /// Who has the record's lock, when this login could not get it.
    pub locked_by: Option<String>,
    /// The record as it was last read or written.
    stored: Option<Vec<u8>>,
    lock: Option<HeldLock>,
    unfiled_path: PathBuf,
    versions: Versions,
}

impl OpenRecord {
    /// Locks the record if it can, and reads it.
    pub fn open(session: &mut Session, file_name: &[u8], id: &[u8]) -> Result<OpenRecord> {
        ID_BYTES.check(id.len())?;
        let file = session.files().open(Part::Data, file_name)?;
        let (lock, locked_by) = match session.hold_lock(&file, id, Wait::No)? {
            Ok(lock) => (Some(lock), None),
            Err(holder) => (None, Some(holder)),
        };
        let place = file.path().strip_prefix(&session.account.path).unwrap_or(file.path());
        let name = format!("{:016x}", lasting_hash(&[place.as_os_str().as_bytes(), b"\0", id].concat()));
        let unfiled_path = session.account.path.join(".uvsh/unfiled").join(name);
        let stored = file.read(id)?;
        let versions = Versions::of(&session.account, &file, id);
        Ok(OpenRecord {
            versions,
            file,
            file_name: file_name.to_vec(),
            id: id.to_vec(),
            locked_by,
            stored,
            lock,
            unfiled_path,
        })
    }

    pub fn is_new(&self) -> bool {
        self.stored.is_none()
    }

    pub fn lines(&self) -> Vec<u8> {
        lines_of(&self.file, self.stored.as_deref().unwrap_or_default()).0
    }

    /// Whether saving will turn the record from UTF-16 into UTF-8.
    pub fn is_utf16(&self) -> bool {
        lines_of(&self.file, self.stored.as_deref().unwrap_or_default()).1.was_utf16()
    }

    pub fn has_lock(&self) -> bool {
        self.lock.is_some()
    }

    pub fn release(&mut self) {
        self.lock = None;
    }

    /// Whether something else has written or deleted the record since it was read.
    pub fn has_changed_on_disk(&self) -> Result<bool> {
        Ok(self.file.read(&self.id)? != self.stored)
    }

    /// Writes the lines with the line ends that the record had, and drops the copy of unfiled work.
    pub fn save(&mut self, lines: &[u8]) -> Result<()> {
        let stored = self.stored.as_deref().unwrap_or_default();
        let (old_lines, style) = lines_of(&self.file, stored);
        let record = if lines == old_lines { stored.to_vec() } else { style.restore(lines) };
        self.restore(&record)?;
        self.discard_unfiled();
        Ok(())
    }

    /// Writes a whole record, and keeps what it replaces as a version.
    pub fn restore(&mut self, record: &[u8]) -> Result<()> {
        self.refuse_if_locked()?;
        self.keep_version()?;
        if !super::exact::write(&self.file, &self.id, record)? {
            self.file.write(&self.id, record)?;
        }
        // A directory file gives a line feed in the data back as a field mark.
        self.stored = self.file.read(&self.id)?;
        self.keep_version()
    }

    /// Want of room for a version must not keep the work itself from being saved.
    fn keep_version(&self) -> Result<()> {
        self.file.read(&self.id)?.inspect(|record| drop(self.versions.keep(record)));
        Ok(())
    }

    /// The versions before the stored one, newest first.
    pub fn versions(&self) -> Vec<Version> {
        self.versions.before(self.stored.as_deref())
    }

    pub fn delete(&mut self) -> Result<()> {
        self.refuse_if_locked()?;
        self.keep_version()?;
        self.file.delete(&self.id)?;
        self.stored = None;
        self.discard_unfiled();
        Ok(())
    }

    /// After RELEASE, another login may have taken the lock.
    fn refuse_if_locked(&self) -> Result<()> {
        match self.file.other_holder(&self.id)? {
            Some(holder) => fail!(Locked, "The record is locked by port {}, so it was not changed.", holder.port),
            None => Ok(()),
        }
    }

    /// The lines that an earlier editor left unfiled, unless the record holds just those now.
    pub fn unfiled(&self) -> Option<Vec<u8>> {
        let lines = std::fs::read(&self.unfiled_path).ok()?.strip_prefix(UNFILED_HEADER)?.to_vec();
        (lines != self.lines()).then_some(lines)
    }

    pub fn keep_unfiled(&self, lines: &[u8]) -> Result<()> {
        if let Some(folder) = self.unfiled_path.parent() {
            std::fs::create_dir_all(folder).map_err(|cause| Error::io("create", folder, &cause))?;
        }
        Ok(write_atomically(&self.unfiled_path, &[UNFILED_HEADER, lines].concat())?)
    }

    pub fn discard_unfiled(&self) {
        // Usually there is none. One that cannot be deleted is only offered once more.
        let _ = std::fs::remove_file(&self.unfiled_path);
    }
}

/// A text file's clean lines. Data, and text whose line ends are mixed, keep every byte.
pub fn lines_of(file: &File, record: &[u8]) -> (Vec<u8>, Style) {
    if file.file_type().is_directory() {
        let (lines, style) = source::clean(record);
        let restored = style.restore(&lines);
        let ending = |text: &[u8]| {
            text.len() - text.iter().rev().take(3).take_while(|byte| b"\r\x1A\xFE".contains(byte)).count()
        };
        if style.was_utf16() || restored[..ending(&restored)] == record[..ending(record)] {
            return (lines.into_owned(), style);
        }
    }
    (record.to_vec(), Style::default())
}

/// FNV-1a, which no upgrade of a crate can change.
fn lasting_hash(bytes: &[u8]) -> u64 {
    bytes.iter().fold(0xCBF2_9CE4_8422_2325, |hash, byte| (hash ^ u64::from(*byte)).wrapping_mul(0x0100_0000_01B3))
}
