//! The VOC: the entries on disk, laid over the built-in ones.
//!
//! Deleting a built-in entry hides it, by an empty file of its name in `VOC/.hidden`.

use std::path::PathBuf;
use std::sync::atomic::{AtomicU64, Ordering};

use super::{Account, foreign, system};
use crate::error::{Error, Result};
use crate::flavor::{Flavor, Switch, Switches};
use crate::store::{Directory, File, FileType, Records, Store, StoreError, StoreResult, sharing};
use crate::value::{FM, dynamic};

const RELEASE: &str = "RELLEVEL";
pub const HIDDEN_FOLDER: &str = ".hidden";

/// Directory files that every account has. Their folders are made when they are first opened.
pub const STANDARD_FILES: [(&str, &str); 11] = [
    ("BP", "Programs"),
    ("VOCLIB", "Long paragraphs and PROCs"),
    ("&SAVEDLISTS&", "Saved lists"),
    ("&HOLD&", "Printed output"),
    ("&COMO&", "Copies of the screen"),
    ("&PH&", "Output of phantoms"),
    ("&ED&", "Stored ED commands"),
    ("&TEMP&", "Scratch records"),
    ("&XML&", "XML documents and extraction files"),
    ("STAT.FILE", "What ACCOUNT.FILE.STATS gathers"),
    ("&DEVICE&", "Devices, each with its path in field 2"),
];

static CHANGES: AtomicU64 = AtomicU64::new(0);

/// Rises whenever this process changes a VOC, so that what was read from one can be cached.
pub fn changes() -> u64 {
    CHANGES.load(Ordering::Relaxed)
}

/// The verbs and keywords that every account has without storing them.
pub trait BuiltIn {
    fn entry(&self, id: &[u8], switches: Switches) -> Option<Vec<u8>>;
    fn ids(&self, switches: Switches) -> Vec<Vec<u8>>;
}

/// For a VOC that is opened only to find files.
pub struct NoVerbs;

impl BuiltIn for NoVerbs {
    fn entry(&self, _id: &[u8], _switches: Switches) -> Option<Vec<u8>> {
        None
    }

    fn ids(&self, _switches: Switches) -> Vec<Vec<u8>> {
        Vec::new()
    }
}

/// What an entry is, by the start of its first field.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    Verb,
    Keyword,
    File,
    FilePointer,
    Sentence,
    Paragraph,
    Proc,
    Phrase,
    Menu,
    Remote,
    Other,
}

impl Kind {
    pub fn of(entry: &[u8]) -> Kind {
        let letter = |at: usize| entry.trim_ascii_start().get(at).map(u8::to_ascii_uppercase);
        match (letter(0), letter(1)) {
            (Some(b'V'), _) => Kind::Verb,
            (Some(b'K'), _) => Kind::Keyword,
            (Some(b'F'), _) => Kind::File,
            (Some(b'Q'), _) => Kind::FilePointer,
            (Some(b'S'), _) => Kind::Sentence,
            (Some(b'P'), Some(b'A')) => Kind::Paragraph,
            (Some(b'P'), Some(b'Q')) => Kind::Proc,
            (Some(b'P'), Some(b'H')) => Kind::Phrase,
            (Some(b'M'), _) => Kind::Menu,
            (Some(b'R'), _) => Kind::Remote,
            _ => Kind::Other,
        }
    }
}

pub fn open(store: &Store, account: &Account, built_in: &'static dyn BuiltIn) -> Result<File> {
    let path = foreign::clear_of(account.path.join("VOC"));
    if !path.exists() {
        // Git keeps no empty folder.
        sharing::create_folders(&path).map_err(|cause| Error::io("create", &path, &cause))?;
    }
    let (stored, hidden) = (Directory::open(&path)?, path.join(HIDDEN_FOLDER));
    Ok(store.open_with(
        &path,
        Box::new(Overlay { stored, hidden, built_in, switches: account.switches, flavor: account.config.flavor }),
    ))
}

/// The built-in entries that name files and settings.
fn account_entries(switches: Switches) -> impl Iterator<Item = (&'static str, &'static [&'static str])> {
    let always: [(&str, &[&str]); 3] = [
        ("VOC", &["F Vocabulary", "VOC", "D_VOC"]),
        ("&UFD&", &["F The account's folder", ".", "D_VOC"]),
        ("STACKWRITE", &["X", "ON"]),
    ];
    let pick: Option<(&str, &[&str])> = switches.has(Switch::PickVerbs).then_some(("MD", &["Q"]));
    always.into_iter().chain(pick)
}

/// The UniVerse release that uvsh follows, and the flavor as UniVerse notes it.
fn release_entry(flavor: Flavor) -> Vec<u8> {
    let (name, format) = match flavor {
        Flavor::Ideal => ("NEWACC", String::new()),
        _ => (flavor.name(), format!("{}.FORMAT", flavor.name())),
    };
    dynamic::join(["X", "11.2.0", name, &format, "11.2.0"], FM)
}

pub fn standard_file_entry(id: &[u8]) -> Option<Vec<u8>> {
    let (name, purpose) = STANDARD_FILES.iter().find(|(name, _)| name.as_bytes() == id)?;
    Some(dynamic::join([&format!("F {purpose}"), *name, &format!("D_{name}")], FM))
}

/// Whether the account has an entry of its own by this name.
pub fn is_stored(voc: &File, id: &[u8]) -> bool {
    Directory::open(voc.path()).is_ok_and(|stored| stored.record_path(id).exists())
}

/// Whether this is one of the built-in entries that an account needs for its own files.
pub fn is_essential(id: &[u8]) -> bool {
    matches!(id, b"VOC" | b"MD" | b"&UFD&") || standard_file_entry(id).is_some()
}

struct Overlay {
    stored: Directory,
    hidden: PathBuf,
    built_in: &'static dyn BuiltIn,
    switches: Switches,
    flavor: Flavor,
}

impl Overlay {
    fn built_in_entry(&self, id: &[u8]) -> Option<Vec<u8>> {
        let setting = account_entries(self.switches).find(|(name, _)| name.as_bytes() == id);
        setting
            .map(|(_, fields)| dynamic::join(fields, FM))
            .or_else(|| standard_file_entry(id))
            .or_else(|| system::file_entry(id))
            .or_else(|| (id == RELEASE.as_bytes()).then(|| release_entry(self.flavor)))
            .or_else(|| self.built_in.entry(id, self.switches))
    }

    fn hidden_ids(&self) -> StoreResult<Vec<Vec<u8>>> {
        Directory::open(&self.hidden).map_or(Ok(Vec::new()), |hidden| hidden.ids())
    }

    fn hide(&self, id: &[u8]) -> StoreResult<()> {
        let folder = &self.hidden;
        sharing::create_folders(folder).map_err(|cause| StoreError::io("create", folder, cause))?;
        Directory::open(folder)?.write(id, b"")
    }
}

impl Records for Overlay {
    fn file_type(&self) -> FileType {
        FileType::DIRECTORY
    }

    fn read(&self, id: &[u8]) -> StoreResult<Option<Vec<u8>>> {
        if let Some(entry) = self.stored.read(id)? {
            return Ok(Some(entry));
        }
        let Some(entry) = self.built_in_entry(id) else { return Ok(None) };
        Ok((!self.hidden_ids()?.iter().any(|hidden| hidden == id)).then_some(entry))
    }

    fn write(&self, id: &[u8], record: &[u8]) -> StoreResult<()> {
        CHANGES.fetch_add(1, Ordering::Relaxed);
        self.stored.write(id, record)
    }

    fn delete(&self, id: &[u8]) -> StoreResult<bool> {
        CHANGES.fetch_add(1, Ordering::Relaxed);
        // Deleting an entry that replaced a built-in one uncovers the original.
        if self.stored.delete(id)? {
            return Ok(true);
        }
        let is_shown = self.read(id)?.is_some();
        if is_shown {
            self.hide(id)?;
        }
        Ok(is_shown)
    }

    fn ids(&self) -> StoreResult<Vec<Vec<u8>>> {
        let own = account_entries(self.switches).map(|(name, _)| name).chain(STANDARD_FILES.map(|(name, _)| name));
        let own = own.chain(system::FILES.map(|(name, ..)| name)).chain([RELEASE]);
        let mut ids: Vec<Vec<u8>> = own.map(Vec::from).chain(self.built_in.ids(self.switches)).collect();
        let hidden = self.hidden_ids()?;
        ids.retain(|id| !hidden.contains(id));
        ids.extend(self.stored.ids()?);
        ids.sort_unstable();
        ids.dedup();
        Ok(ids)
    }

    fn folder_to_change(&self) -> Option<&Directory> {
        CHANGES.fetch_add(1, Ordering::Relaxed);
        Some(&self.stored)
    }

    fn clear(&self) -> StoreResult<()> {
        Err(StoreError::Refused("The VOC cannot be cleared.".into()))
    }
}
