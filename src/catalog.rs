//! Where programs are kept: sources, object records, and the local, normal and global catalogs.
//!
//! A local entry in the VOC names an object record, as `BP.O/NAME`. A normal one names a copy, `*ACCOUNT*NAME`, which
//! is kept in the account and in the global catalog. This module knows nothing of what an object record holds.

use bstr::ByteSlice;

use crate::account::files::{Files, Part};
use crate::account::registry;
use crate::account::voc::Kind;
use crate::error::Result;
use crate::session::Session;
use crate::store::{Directory, File, Records};
use crate::value::{FM, dynamic};

pub const SOURCE_SUFFIXES: [&str; 6] = [".b", ".bp", ".B", ".BP", ".BAS", ".bas"];

/// A source's id without a suffix such as `.b`.
pub fn program_name(id: &[u8]) -> &[u8] {
    SOURCE_SUFFIXES
        .iter()
        .find_map(|suffix| id.strip_suffix(suffix.as_bytes()))
        .filter(|name| !name.is_empty())
        .unwrap_or(id)
}

fn letter_cases(name: &[u8]) -> [Vec<u8>; 3] {
    [name.to_vec(), name.to_ascii_uppercase(), name.to_ascii_lowercase()]
}

/// The ids that a program's source may have been saved under.
pub fn spellings(name: &[u8]) -> impl Iterator<Item = Vec<u8>> {
    letter_cases(name)
        .into_iter()
        .flat_map(|name| [""].iter().chain(&SOURCE_SUFFIXES).map(move |suffix| [&name, suffix.as_bytes()].concat()))
}

/// A source record, with the id that it has.
pub fn read_source(file: &File, name: &[u8]) -> Result<Option<(Vec<u8>, Vec<u8>)>> {
    for id in spellings(name) {
        if let Some(record) = file.read(&id)? {
            return Ok(Some((id, record)));
        }
    }
    Ok(None)
}

pub fn object_file_name(source_file: &[u8]) -> Vec<u8> {
    [&source_file.replace(",", ".").replace(" ", ".")[..], b".O"].concat()
}

/// What a local catalog entry calls a program's object record.
pub fn object_address(source_file: &[u8], id: &[u8]) -> Vec<u8> {
    [&object_file_name(source_file)[..], b"/", program_name(id)].concat()
}

pub fn catalog_entry(address: &[u8]) -> Vec<u8> {
    let fields = [b"V", address, b"B", b"BN", b"", b"", b"", b"", dynamic::part(address, b'/', 1)];
    dynamic::join(&fields[..if is_global_name(address) { 4 } else { 9 }], FM)
}

/// The object record that a VOC entry names, if it is a catalog entry.
pub fn address_in(entry: &[u8]) -> Option<&[u8]> {
    (Kind::of(entry) == Kind::Verb && dynamic::field(entry, 3) == b"B").then(|| dynamic::field(entry, 2))
}

/// The object record that a verb made by R83's own CATALOG names: `P`, `E6`, and the file in field 5.
pub fn address_in_r83_entry(name: &[u8], entry: &[u8]) -> Option<Vec<u8>> {
    (dynamic::field(entry, 1) == b"P" && dynamic::field(entry, 2) == b"E6")
        .then(|| object_address(dynamic::field(entry, 5), name))
}

pub fn is_global_name(name: &[u8]) -> bool {
    matches!(name, [b'*' | b'!' | b'-' | b'$', _, ..])
}

pub fn global_catalog() -> Result<Directory> {
    registry::home_file("catalog")
}

/// The account's own copies of its normal entries, so that it can move, or share its name with another.
pub fn account_catalog(session: &Session) -> Result<Directory> {
    Ok(Directory::open(&session.account.private_folder("catalog")?)?)
}

pub fn is_global(name: &[u8]) -> bool {
    is_global_name(name) && global_catalog().is_ok_and(|catalog| catalog.record_path(name).is_file())
}

pub fn read_object(session: &Session, address: &[u8]) -> Result<Option<Vec<u8>>> {
    if is_global_name(address) {
        return match account_catalog(session)?.read(address)? {
            None => Ok(global_catalog()?.read(address)?),
            own_copy => Ok(own_copy),
        };
    }
    let Some((file, id)) = address.split_once_str("/") else { return Ok(None) };
    let read = |file: Option<File>| {
        file.and_then(|file| letter_cases(id).iter().find_map(|id| file.read(id).transpose())).transpose()
    };
    match read(session.files().find(Part::Data, file)?)? {
        None => Ok(read(shared_objects(&session.files(), file)?)?),
        own => Ok(own),
    }
}

/// A Q-pointer to a file of programs shares their object code too.
fn shared_objects(files: &Files, object_file: &[u8]) -> Result<Option<File>> {
    let entry = object_file.strip_suffix(b".O").map(|name| files.entry(name)).transpose()?.flatten();
    let Some(pointer) = entry.filter(|entry| Kind::of(entry) == Kind::FilePointer) else { return Ok(None) };
    let objects = object_file_name(dynamic::field(&pointer, 3).trim_ascii());
    files.find_in(dynamic::field(&pointer, 2), Part::Data, &objects, None)
}
