//! Where programs are kept: sources, object records, and the local, normal and global catalogs.
//!
//! A local entry in the VOC names an object record, as `BP.O/NAME`. A normal one names a copy, `*ACCOUNT*NAME`, which
//! is kept in the account and in the global catalog.

use std::rc::Rc;
use std::time::{Duration, Instant};

use bstr::ByteSlice;
use rustc_hash::FxHashMap;

use super::script::Script;
use super::{Compiled, Program, Settings, Source, object};
use crate::account::files::{Files, Part};
use crate::account::registry;
use crate::account::voc::{self, Kind};

use crate::error::{Result, failure};
use crate::flavor::Switch;
use crate::session::Session;
use crate::store::{Directory, File, Records};
use crate::value::display::visible;
use crate::value::{FM, dynamic};

pub const SOURCE_SUFFIXES: [&str; 6] = [".b", ".bp", ".B", ".BP", ".BAS", ".bas"];
/// How long another login's recompiling can go unnoticed. This login's own counts at once.
const FRESH_FOR: Duration = Duration::from_millis(2);
const MOST_LOADED: usize = 4096;

struct Loaded {
    record: Vec<u8>,
    program: Rc<Program>,
    read_at: (Instant, [u64; 3]),
}

#[derive(Default)]
struct Library {
    /// By what field 2 of a catalog entry would hold.
    loaded: FxHashMap<Vec<u8>, Loaded>,
    changes: u64,
}

/// Rises whenever this login compiles or catalogs.
pub fn changes(session: &mut Session) -> u64 {
    session.extension::<Library>().changes
}

pub fn note_change(session: &mut Session) {
    session.extension::<Library>().changes += 1;
}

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

pub fn compile(files: &Files, source: Source, settings: &Settings) -> Compiled {
    super::compile(source, settings, &mut |file, id| {
        let (_, record) = read_source(&files.find_by_any_name(Part::Data, file).ok()??, id).ok()??;
        Some(Source::new(file, id, &record))
    })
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

pub fn load(session: &mut Session, address: &[u8]) -> Result<Option<Rc<Program>>> {
    let (now, counts) = (Instant::now(), [changes(session), voc::changes(), session.account_changes]);
    let is_fresh = |loaded: &&Loaded| loaded.read_at.1 == counts && now - loaded.read_at.0 < FRESH_FOR;
    if let Some(loaded) = session.extension::<Library>().loaded.get(address).filter(is_fresh) {
        return Ok(Some(Rc::clone(&loaded.program)));
    }
    let Some(record) = read_object(session, address)? else { return Ok(None) };
    let known = session.extension::<Library>().loaded.remove(address);
    let program = match known.filter(|loaded| loaded.record == record) {
        Some(unchanged) => unchanged.program,
        None => Rc::new(object::read(&record).map_err(|why| match session.has(Switch::R83Runtime) {
            true => {
                let why = format!("{}: {why}. Compile it again", visible(address));
                failure!(Invalid, "{}", super::messages::worded(session, "B15", &[&why]))
            }
            false => failure!(Io, "Cannot run {}: {why}. Compile it again.", visible(address)),
        })?),
    };
    let loaded = &mut session.extension::<Library>().loaded;
    if loaded.len() == MOST_LOADED {
        loaded.clear();
    }
    loaded.insert(address.to_vec(), Loaded { record, program: Rc::clone(&program), read_at: (now, counts) });
    Ok(Some(program))
}

/// Looks in the VOC, the global catalog, and then the file that the caller came from.
pub fn find_subroutine(session: &mut Session, name: &[u8], beside: &[u8]) -> Result<Option<Rc<Program>>> {
    if let Some(program) = Script::find_sibling(session, name)? {
        return Ok(Some(program));
    }
    let entry = session.files().entry(name)?.unwrap_or_default();
    let addresses = [
        address_in(&entry).map(<[u8]>::to_vec).or_else(|| address_in_r83_entry(name, &entry)),
        is_global_name(name).then(|| name.to_vec()),
        (!beside.is_empty()).then(|| object_address(beside, name)),
    ];
    for address in addresses.iter().flatten() {
        if let Some(program) = load(session, address)? {
            return Ok(Some(program));
        }
    }
    Ok(None)
}
