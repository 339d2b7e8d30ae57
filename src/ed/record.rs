//! A record that is being edited: its lock, its line ends, and the copy of unfiled work that outlives a crash.
//!
//! ED and the full-screen editor share this, so each honours the other's locks and recovers the other's work.
//! "Lines" here are the record's clean text, a field for each line.

use bstr::ByteSlice;

use super::unfiled::{Basis, Unfiled, Work};
use super::versions::{Version, Versions};
use crate::account::files::Part;
use crate::error::{Result, fail};
use crate::limits::ID_BYTES;
use crate::session::Session;
use crate::session::held_lock::HeldLock;
use crate::source::{self, Style};
use crate::store::File;
use crate::store::locks::{Claims, Wait};
use crate::value::FM;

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
    unfiled: Unfiled,
    /// What the text being edited was made from. After a recovery that may be older than `stored`.
    basis: Basis,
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
        let unfiled = Unfiled::of(&session.account.path, &file, id, lock.is_some());
        let stored = file.read(id)?;
        let versions = Versions::of(&session.account, &file, id);
        Ok(OpenRecord {
            versions,
            file,
            file_name: file_name.to_vec(),
            id: id.to_vec(),
            locked_by,
            basis: Basis::of(stored.as_deref()),
            stored,
            lock,
            unfiled,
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

    /// Whether something else has written or deleted the record since the edit began.
    pub fn has_changed_on_disk(&self) -> Result<bool> {
        Ok(self.is_outdated() || self.file.read(&self.id)? != self.stored)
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
        let _lock = self.lock_again()?;
        self.keep_version()?;
        if !super::exact::write(&self.file, &self.id, record)? {
            // In a directory file, a line feed that was typed ends a field.
            let fields = self.file.would_alter(record).map(|_| record.replace("\n", [FM]));
            self.file.put(&self.id, Some(fields.as_deref().unwrap_or(record)), Wait::No)?;
        }
        self.stored = self.file.read(&self.id)?;
        self.basis = Basis::of(self.stored.as_deref());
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
        let _lock = self.lock_again()?;
        self.keep_version()?;
        self.file.put(&self.id, None, Wait::No)?;
        (self.stored, self.basis) = (None, Basis::of(None));
        self.discard_unfiled();
        Ok(())
    }

    /// After RELEASE, another login may have taken the lock.
    fn lock_again(&self) -> Result<Claims> {
        let mut claims = self.file.claims();
        match claims.take(&self.id)? {
            Some(holder) => fail!(Locked, "The record is locked by {holder}, so it was not changed."),
            None => Ok(claims),
        }
    }

    /// What an earlier editor left unfiled, unless the record holds just that now.
    pub fn unfiled(&self) -> Option<Work> {
        self.unfiled.read().filter(|work| work.lines != self.lines())
    }

    /// The edit goes on from that work.
    pub fn recover(&mut self, work: &Work) {
        self.basis = work.basis;
    }

    /// Whether recovered work was begun before the record's latest change, which saving it would undo.
    pub fn is_outdated(&self) -> bool {
        self.basis != Basis::of(self.stored.as_deref())
    }

    pub fn keep_unfiled(&self, lines: &[u8]) -> Result<()> {
        self.unfiled.keep(lines, self.basis)
    }

    /// Leaves work that was not recovered for the next editor.
    pub fn pass_on(&self, work: &Work) -> Result<()> {
        self.unfiled.keep(&work.lines, work.basis)
    }

    pub fn discard_unfiled(&self) {
        self.unfiled.discard();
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
