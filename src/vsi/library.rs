//! Finds sources, includes and compiled routines: in an account's files and catalog, or in a folder.

use std::ffi::OsString;
use std::io::Read;
use std::path::{Path, PathBuf};

use super::files::names::{self, Logicals};
use super::object::{self, Recipe};
use super::{Compiled, Loaded, Program, Source};
use crate::account::Account;
use crate::catalog;
use crate::error::{Error, Result, failure};
use crate::limits::SOURCE_BYTES;
use crate::session::Session;
use crate::source::folder_of;
use crate::store::File;
use crate::value::display::visible;

const SOURCE_TYPE: &str = ".BAS";

/// Where a program came from, and so where the routines that are not cataloged may be.
pub enum Origin {
    /// The name of a file of object records.
    Objects(Vec<u8>),
    Folder(PathBuf),
}

fn source(path: String, record: &[u8]) -> Source {
    Source { path, text: crate::source::clean(record).0.into() }
}

fn read(path: &Path) -> Result<Source> {
    let mut bytes = Vec::new();
    // One byte too many is enough for the compiler to name the limit.
    let read =
        std::fs::File::open(path).and_then(|file| file.take(SOURCE_BYTES.most as u64 + 2).read_to_end(&mut bytes));
    read.map(|_| source(path.display().to_string(), &bytes)).map_err(|cause| Error::io("read", path, &cause))
}

fn include_from(folder: &Path, name: &str, logicals: Logicals) -> Result<Source, String> {
    let mut resolve = |default: &str| {
        names::resolve(name, default, folder, logicals).map_err(|why| format!("Cannot include {name}: {why}."))
    };
    let (exact, typed) = (resolve("")?, resolve(SOURCE_TYPE)?);
    let path = [exact, typed]
        .into_iter()
        .find(|path| path.is_file())
        .ok_or_else(|| format!("There is no file {name} to include."))?;
    read(&path).map_err(|error| error.to_string())
}

fn from_process(logical: &str) -> Option<OsString> {
    std::env::var_os(logical)
}

fn module_name(id: &str) -> &str {
    id.rsplit_once('.')
        .filter(|(_, suffix)| suffix.eq_ignore_ascii_case(&SOURCE_TYPE[1..]))
        .map_or(id, |(name, _)| name)
}

pub fn compile_path(path: &Path) -> Result<Compiled> {
    let id = path.file_name().unwrap_or_default().to_string_lossy().into_owned();
    Ok(super::compile(module_name(&id), read(path)?, super::variant(), &mut |name| {
        include_from(folder_of(path), name, &mut from_process)
    }))
}

/// Compiles a record of `file`, which the user calls `file_name`.
pub fn compile_record(
    account: &Account,
    file: &File,
    file_name: &[u8],
    id: &[u8],
    record: &[u8],
    environment: Logicals,
) -> Compiled {
    let logicals = &mut |name: &str| environment(name).or_else(|| names::configured(account, name));
    let path = |id: &[u8]| format!("{}/{}", visible(file_name), visible(id));
    let folder = if file.path().is_dir() { file.path() } else { folder_of(file.path()) };
    let mut include = |name: &str| match catalog::read_source(file, name.as_bytes()) {
        Ok(Some((id, record))) => Ok(source(path(&id), &record)),
        _ => include_from(folder, name, logicals),
    };
    super::compile(module_name(&visible(id)), source(path(id), record), super::variant(), &mut include)
}

/// The program in an object record, unless there is none or it is of the other language.
pub fn load(session: &Session, address: &[u8]) -> Result<Option<Loaded>> {
    let Some(record) = catalog::read_object(session, address)?.filter(|record| object::is_object(record)) else {
        return Ok(None);
    };
    let rebuild = |recipe: Recipe| {
        let mut sources = recipe.sources();
        let main = sources.next();
        let compiled = main.map(|main| {
            super::compile(&recipe.name, main, recipe.variant, &mut |_| sources.next().ok_or_else(String::new))
        });
        compiled.and_then(|compiled| compiled.program).ok_or("an older uvsh made it, and its source no longer compiles")
    };
    let program = Recipe::read(&record)
        .and_then(rebuild)
        .map_err(|why| failure!(Io, "Cannot run {}: {why}. Compile it again.", visible(address)))?;
    Ok(Some((program, Origin::Objects(crate::value::dynamic::part(address, b'/', 1).to_vec()))))
}

impl Compiled {
    /// Shows any errors of the source file at `path`, and makes its program ready to run.
    pub fn load(self, session: &mut Session, path: &Path) -> Result<Loaded> {
        self.diagnostics.iter().for_each(|diagnostic| session.terminal.complain(diagnostic.to_string()));
        Ok((self.program.ok_or(Error::Reported)?, Origin::Folder(folder_of(path).to_owned())))
    }
}

impl Origin {
    /// Looks beside a script, then in the catalog, then beside an object record.
    pub(super) fn find(&self, session: &mut Session, name: &str) -> Result<Option<Program>> {
        let name = module_name(name);
        if let Origin::Folder(folder) = self {
            let path = |default: &str| {
                names::resolve(name, default, folder, &mut from_process).ok().filter(|path| path.is_file())
            };
            if let Some(path) = [SOURCE_TYPE, ""].into_iter().find_map(path) {
                return compile_path(&path)?.load(session, &path).map(|(program, _)| Some(program));
            }
        }
        let mut addresses = Vec::new();
        for spelling in [name.to_owned(), name.to_lowercase()] {
            addresses.extend(
                session
                    .files()
                    .entry(spelling.as_bytes())?
                    .as_deref()
                    .and_then(catalog::address_in)
                    .map(<[u8]>::to_vec),
            );
        }
        addresses.push(format!("*{name}").into_bytes());
        if let Origin::Objects(file) = self {
            addresses.push([file, &b"/"[..], name.as_bytes()].concat());
        }
        addresses
            .iter()
            .find_map(|address| load(session, address).transpose())
            .transpose()
            .map(|found| found.map(|(program, _)| program))
    }
}
