//! Finds and creates files by their VOC names.
//!
//! A name may be `DICT name`, `DATA name` or `name,part`. An `F` entry holds the data path in field 2 and the
//! dictionary's in field 3; one with several data parts has `M` in field 4, their names in 7 and their paths in 8.

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::path::{Component, Path, PathBuf};

use bstr::ByteSlice;

use super::voc::{self, Kind, NoVerbs, STANDARD_FILES};
use super::{Account, foreign, registry, system};
use crate::error::{Error, Result, fail};
use crate::store::{File, FileType, Shape, Store, StoreError};
use crate::suggest::did_you_mean;
use crate::value::display::visible;
use crate::value::{FM, VM, dynamic};
use crate::{sandbox, source};

const ID_FORMAT: &[u8] = b"10L";
/// For the ids of a new directory file, which are often long.
const NAME_FORMAT: &[u8] = b"30L";
const MOST_POINTERS: usize = 32;
pub const PART_NAMES: usize = 7;
pub const PART_PATHS: usize = 8;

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

/// A file's path, or why the name has none.
type Located = std::result::Result<PathBuf, String>;

impl Files<'_> {
    /// Opens a file, or gives `None` when the name leads to no file.
    pub fn find(&self, part: Part, name: &[u8]) -> Result<Option<File>> {
        self.locate(part, name, 0)?.map_or(Ok(None), |path| self.open_path(&path))
    }

    /// Opens a file, or fails with a message that names it.
    pub fn open(&self, part: Part, name: &[u8]) -> Result<File> {
        let why = match self.locate(part, name, 0)? {
            Ok(path) => match self.open_path(&path)? {
                Some(file) => return Ok(file),
                None if foreign::is_hashed_file(&foreign::usual_path(&path)) => {
                    "it is one of UniVerse's hashed files. IMPORT.HASHED copies its records.".into()
                }
                None => format!("there is no file at {}.", path.display()),
            },
            Err(why) => why + &did_you_mean(&visible(name), self.names()?.iter().map(|known| visible(known))),
        };
        fail!(
            NoSuchFile,
            "Unable to open \"{}{}\": {why}",
            if part == Part::Dictionary { "DICT " } else { "" },
            visible(name)
        )
    }

    /// The name of every `F` and `Q` entry.
    pub fn names(&self) -> Result<Vec<Vec<u8>>> {
        let mut names = Vec::new();
        self.voc.scan(&mut |id, entry| {
            names
                .extend(matches!(Kind::of(&source::clean(entry).0), Kind::File | Kind::FilePointer).then(|| id.into()));
            true
        })?;
        Ok(names)
    }

    /// A VOC entry as clean lines, however it was saved.
    pub fn entry(&self, id: &[u8]) -> Result<Option<Vec<u8>>> {
        Ok(self.voc.read(id)?.map(|entry| source::clean(&entry).0.into_owned()))
    }

    pub fn locate(&self, part: Part, name: &[u8], pointers: usize) -> Result<Located> {
        let (part, name) = match name.trim_ascii().split_once_str(" ") {
            Some((b"DICT", name)) => (Part::Dictionary, name.trim_ascii()),
            Some((b"DATA", name)) => (part, name.trim_ascii()),
            _ => (part, name.trim_ascii()),
        };
        let (name, member, entry) = match (self.entry(name)?, name.split_once_str(",")) {
            (None, Some((name, member))) => (name, Some(member), self.entry(name)?),
            (entry, _) => (name, None, entry),
        };
        match entry {
            Some(entry) if Kind::of(&entry) == Kind::File => Ok(self.path_in_entry(&entry, part, name, member)),
            Some(entry) if Kind::of(&entry) == Kind::FilePointer => {
                if pointers == MOST_POINTERS {
                    fail!(Damaged, "The Q-pointer \"{}\" in {} is part of a loop.", visible(name), self.account.name);
                }
                self.follow(&entry, part, member, pointers + 1)
            }
            _ if pointers == 0 => Ok(Err("it is not a file in your VOC.".into())),
            _ => Ok(Err(format!("it points at \"{}\", which is not a file in {}.", visible(name), self.account.name))),
        }
    }

    /// `find`, and failing that Caché's and D3's `file,` and `[SYSTEM,]account,file,[section]`.
    /// An account with no file means its VOC.
    pub fn find_by_any_name(&self, part: Part, name: &[u8]) -> Result<Option<File>> {
        if let found @ Some(_) = self.find(part, name)? {
            return Ok(found);
        }
        let parts: Vec<&[u8]> = name.split(|byte| *byte == b',').map(<[u8]>::trim_ascii).collect();
        let (account, file, section): (&[u8], &[u8], &[u8]) = match parts[..] {
            [file, b""] => (b"", file, b""),
            [b"SYSTEM" | b"MDS", account, file] => (account, file, b""),
            [b"SYSTEM" | b"MDS", account, file, section] | [account, file, section] => (account, file, section),
            _ => return Ok(None),
        };
        let account = if account == self.account.name.as_bytes() { b"" } else { account };
        let member = Some(section).filter(|section| !section.is_empty());
        self.find_in(account, part, if file.is_empty() { b"VOC" } else { file }, member)
    }

    /// The file that a Q-pointer to it would give.
    pub fn find_in(&self, account: &[u8], part: Part, name: &[u8], member: Option<&[u8]>) -> Result<Option<File>> {
        let pointer = dynamic::join([b"Q", account, name], FM);
        self.follow(&pointer, part, member, 0)?.map_or(Ok(None), |path| self.open_path(&path))
    }

    fn follow(&self, pointer: &[u8], part: Part, member: Option<&[u8]>, pointers: usize) -> Result<Located> {
        let target = match dynamic::field(pointer, 3).trim_ascii() {
            b"" | b"MD" => b"VOC",
            target => target,
        };
        let target = bstr::join(",", std::iter::once(target).chain(member));
        let place = dynamic::field(pointer, 2).trim_ascii();
        if place.is_empty() || place == self.account.name.as_bytes() {
            return self.locate(part, &target, pointers);
        }
        let account = match registry::find_from(&self.account.path, OsStr::from_bytes(place)) {
            Ok(account) => account,
            Err(error) => return Ok(Err(format!("it points into another account. {error}"))),
        };
        let voc = voc::open(self.store, &account, &NoVerbs)?;
        Files { account: &account, store: self.store, voc: &voc }.locate(part, &target, pointers)
    }

    /// Where an `F` entry keeps its dictionary, its data, or the data part called `member`.
    pub fn path_in_entry(&self, entry: &[u8], part: Part, name: &[u8], member: Option<&[u8]>) -> Located {
        let stored = dynamic::field(entry, if part == Part::Data { 2 } else { 3 }).trim_ascii();
        let wanted = member.unwrap_or(name);
        if part == Part::Data && dynamic::field(entry, 4).starts_with(b"M") {
            let listed = dynamic::parts(dynamic::field(entry, PART_NAMES), VM).position(|known| known == wanted);
            // A path that starts with ./ is from the account; UniVerse's own are from the folder in field 2.
            if let Some(at) = listed {
                return Ok(foreign::clear_of(match dynamic::extract(entry, [PART_PATHS, at + 1, 0]) {
                    path if path.starts_with(b"./") => self.path_of(path),
                    b"" => self.path_of(stored).join(OsStr::from_bytes(wanted)),
                    path => self.path_of(stored).join(OsStr::from_bytes(path)),
                }));
            }
        }
        match part {
            Part::Data if wanted != name => Err(format!("it has no data part \"{}\".", visible(wanted))),
            Part::Data if stored.is_empty() => Err("it has only a dictionary.".into()),
            Part::Dictionary if stored.is_empty() => Err("it has no dictionary.".into()),
            _ => Ok(foreign::clear_of(self.path_of(stored))),
        }
    }

    fn open_path(&self, path: &Path) -> Result<Option<File>> {
        if path == self.voc.path() {
            return Ok(Some(self.voc.clone()));
        }
        system::renew(path, self.voc)?;
        match self.store.open(path) {
            Err(StoreError::NoSuchFile(_)) => self.restore(path),
            opened => Ok(Some(opened?)),
        }
    }

    /// Makes a standard file on first use, or object code's, which a fresh clone lacks.
    fn restore(&self, path: &Path) -> Result<Option<File>> {
        let usual = foreign::usual_path(path);
        let name = usual.file_name().unwrap_or_default().as_bytes();
        let described = name.strip_prefix(b"D_");
        let base = described.unwrap_or(name);
        let is_standard = base == b"VOC" || STANDARD_FILES.iter().any(|(known, _)| known.as_bytes() == base);
        if !(is_standard || base.ends_with(b".O")) || !path.parent().is_some_and(Account::is_at) {
            return Ok(None);
        }
        let made = match described {
            Some(base) => self.create_dictionary(path, base),
            None => self.store.create(path, FileType::DIRECTORY).map_err(Error::from),
        };
        // Another login may have made it meanwhile.
        made.or_else(|error| self.store.open(path).map_err(|_| error)).map(Some)
    }

    /// Creates both parts and the VOC entry, and opens the data part.
    pub fn create(&self, name: &[u8], shape: impl Into<Shape>) -> Result<File> {
        if self.is_unused_standard_file(name)? {
            let _ = std::fs::remove_dir(self.new_path(name)?);
            return Ok(self.store.create(&self.new_path(name)?, shape)?);
        }
        if self.is_taken(name)? {
            fail!(Exists, "\"{}\" is already in your VOC.", visible(name));
        }
        let dictionary_name = [b"D_", name].concat();
        let (path, dictionary_path) = (self.new_path(name)?, self.new_path(&dictionary_name)?);
        let data = self.store.create(&path, shape)?;
        // A dictionary that is there already was put there to be used.
        let described = if dictionary_path.exists() {
            Ok(())
        } else {
            let id_format = if data.file_type().is_directory() { NAME_FORMAT } else { ID_FORMAT };
            self.create_dictionary_with(&dictionary_path, name, id_format).map(drop)
        };
        let entry = dynamic::join([&b"F"[..], &folder_name(name), &folder_name(&dictionary_name)], FM);
        if let Err(error) = described.and_then(|()| Ok(self.voc.write(name, &entry)?)) {
            self.store.remove(&path).ok();
            return Err(error);
        }
        Ok(data)
    }

    /// Whether a new entry of this name would replace something of the account's own. It may cover a built-in word,
    /// since each release has more of them: a file may be called SAMPLE or PRIME.
    pub fn is_taken(&self, name: &[u8]) -> Result<bool> {
        Ok(self.voc.read(name)?.is_some() && (voc::is_stored(self.voc, name) || voc::is_essential(name)))
    }

    /// Creates what a VOC entry names but the disk lacks. Gives `None` if there is no such entry.
    pub fn create_missing(&self, name: &[u8], file_type: FileType) -> Result<Option<File>> {
        self.locate(Part::Data, name, 0)?.map_or(Ok(None), |path| Ok(Some(self.store.create(&path, file_type)?)))
    }

    /// Whether the name is one such as `BP`, which every account has, and nothing was put in it yet.
    fn is_unused_standard_file(&self, name: &[u8]) -> Result<bool> {
        let standard = voc::standard_file_entry(name);
        let path = self.new_path(name)?;
        let is_empty = std::fs::read_dir(&path).map_or(!path.exists(), |mut entries| entries.next().is_none());
        Ok(standard.is_some() && is_empty && self.voc.read(name)? == standard)
    }

    /// Creates a dictionary that holds `@ID`.
    pub fn create_dictionary(&self, path: &Path, file_name: &[u8]) -> Result<File> {
        self.create_dictionary_with(path, file_name, ID_FORMAT)
    }

    fn create_dictionary_with(&self, path: &Path, file_name: &[u8], format: &[u8]) -> Result<File> {
        let dictionary = self.store.create(path, FileType::DIRECTORY)?;
        if file_name == b"VOC" {
            let mut items = system::VOC_DICTIONARY.iter();
            items.try_for_each(|(id, item)| dictionary.write(id.as_bytes(), &system::record(item)))?;
            return Ok(dictionary);
        }
        let id = [&b"D Default record ID for RetrieVe"[..], b"0", b"", file_name, format, b"S"];
        dictionary.write(b"@ID", &dynamic::join(id, FM))?;
        Ok(dictionary)
    }

    /// Opens a directory file that is made on first use, such as `&HOLD&` or `BP.O`.
    pub fn open_or_create(&self, name: &[u8]) -> Result<File> {
        if let Some(file) = self.find(Part::Data, name)? {
            return Ok(file);
        }
        if self.is_taken(name)? {
            return self.open(Part::Data, name);
        }
        // The folder outlives a deleted VOC entry, and another login may be making the same file.
        let opened = || self.store.open(&self.new_path(name)?).map_err(Error::from);
        match self.create(name, FileType::DIRECTORY) {
            Err(error) => {
                let file = opened().map_err(|_| error)?;
                self.voc.write(name, &dynamic::join([&b"F"[..], &folder_name(name)], FM))?;
                Ok(file)
            }
            created => created,
        }
    }

    /// Where a new file of this name goes: always directly inside the account.
    pub fn new_path(&self, name: &[u8]) -> Result<PathBuf> {
        if name.is_empty() || name.iter().any(|byte| byte.is_ascii_control() || crate::value::is_mark(*byte)) {
            fail!(Invalid, "\"{}\" cannot be a file's name.", visible(name));
        }
        Ok(foreign::clear_of(self.path_of(&folder_name(name))))
    }

    /// Field 2 of the device's record.
    pub fn device_path(&self, name: &[u8]) -> Result<Option<PathBuf>> {
        let record = self.find(Part::Data, b"&DEVICE&")?.map(|file| file.read(name)).transpose()?.flatten();
        Ok(record
            .map(|record| self.path_of(dynamic::field(&record, 2)))
            .or_else(|| name.contains(&b'/').then(|| self.path_of(name))))
    }

    /// A path from a VOC entry, which is absolute or from the account.
    pub fn path_of(&self, stored: &[u8]) -> PathBuf {
        let joined = self.account.path.join(OsStr::from_bytes(stored));
        sandbox::redirect(joined.components().filter(|component| *component != Component::CurDir).collect())
    }
}

/// The name on disk of a new file, spelled as a directory file spells record ids.
pub fn folder_name(name: &[u8]) -> Vec<u8> {
    let escaped = name.replace("?", "??").replace("/", "?\\");
    if name.starts_with(b".") { [b"?", &escaped[..]].concat() } else { escaped }
}
