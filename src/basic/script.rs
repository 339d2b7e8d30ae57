//! Source files outside any account, for `uvsh run` and `uvsh check`.

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::{Compiled, Program, Settings, Source};
use crate::account::Account;
use crate::basic::state::Basic;
use crate::catalog;
use crate::error::{Error, Result};
use crate::limits::SOURCE_BYTES;
use crate::session::Session;
use crate::source::{NOT_UTF8, folder_of};

/// The folder that `uvsh run` takes subroutines from, with those compiled so far.
#[derive(Default)]
pub struct Script {
    home: Option<(PathBuf, Settings)>,
    compiled: FxHashMap<PathBuf, Rc<Program>>,
}

impl Script {
    /// Compiles the file, showing any errors, and makes its siblings callable.
    pub fn load(session: &mut Session, path: &Path, settings: &Settings) -> Result<Rc<Program>> {
        if let Some(program) = session.state::<Basic>().login.script.compiled.get(path) {
            return Ok(Rc::clone(program));
        }
        Script::adopt(session, path, settings, compile(path, settings)?)
    }

    /// `load`, for a file that is compiled already.
    pub fn adopt(session: &mut Session, path: &Path, settings: &Settings, compiled: Compiled) -> Result<Rc<Program>> {
        // Other warnings belong to `uvsh check`, but this one explains wrong output.
        let shown = compiled.diagnostics.iter().filter(|found| found.is_error() || found.message.starts_with(NOT_UTF8));
        shown.for_each(|found| session.terminal.complain(found.to_string()));
        let program = Rc::new(compiled.program().ok_or(Error::Reported)?);
        let script = &mut session.state::<Basic>().login.script;
        script.home.get_or_insert_with(|| (folder_of(path).to_path_buf(), settings.clone()));
        script.compiled.insert(path.to_path_buf(), Rc::clone(&program));
        Ok(program)
    }

    pub(super) fn find_sibling(session: &mut Session, name: &[u8]) -> Result<Option<Rc<Program>>> {
        let Some((folder, settings)) = session.state::<Basic>().login.script.home.clone() else { return Ok(None) };
        let bare = name.strip_prefix(b"*").unwrap_or(name);
        file_in(&folder, bare).map(|path| Script::load(session, &path, &settings)).transpose()
    }
}

fn file_in(folder: &Path, name: &[u8]) -> Option<PathBuf> {
    catalog::spellings(name).map(|id| folder.join(OsStr::from_bytes(&id))).find(|path| path.is_file())
}

fn read(path: &Path, file: &[u8], id: &[u8]) -> Result<Source> {
    let cannot = |cause: std::io::Error| Error::io("read", path, &cause);
    let mut bytes = Vec::new();
    // One byte too many is enough for the compiler to name the limit.
    let mut opened = std::io::Read::take(std::fs::File::open(path).map_err(cannot)?, SOURCE_BYTES.most as u64 + 2);
    std::io::Read::read_to_end(&mut opened, &mut bytes).map_err(cannot)?;
    Ok(Source { path: path.display().to_string(), ..Source::new(file, id, &bytes) })
}

/// `$INCLUDE X Y` looks in a folder X that is beside this file's folder or inside it, and then in the folder itself.
/// Failing those, X is a name in the VOC of the account around the file.
pub fn compile(path: &Path, settings: &Settings) -> Result<Compiled> {
    let folder = folder_of(path);
    let source = read(path, b".", catalog::program_name(path.file_name().unwrap_or_default().as_bytes()))?;
    Ok(super::compile(source, settings, &mut |file, id| {
        let named = Path::new(OsStr::from_bytes(file));
        let folders = [folder.join(named), folder.join("..").join(named), folder.to_path_buf()];
        let by_voc = || file_in(&Account::around(path)?.path_named(file)?, id);
        read(&folders.iter().find_map(|folder| file_in(folder, id)).or_else(by_voc)?, file, id).ok()
    }))
}
