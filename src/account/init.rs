//! Creates an account, or adopts a folder as one. Nothing that the folder already holds is changed.

use std::fs;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use bstr::ByteSlice;

use super::config::Config;
use super::files::{Files, Part};
use super::foreign::{self, is_hashed_file};
use super::voc::{self, Kind, NoVerbs};
use super::{Account, registry};
use crate::error::{Error, Result, fail};
use crate::flavor::Flavor;
use crate::store::{Store, sharing, write_atomically};
use crate::value::display::visible;
use crate::value::{FM, dynamic};

const IGNORED: &str = ".uvsh/\n*.O/\n&HOLD&/\n&SAVEDLISTS&/\n&PH&/\n&COMO&/\nD_&*&/\n";

/// What adoption found in the folder.
#[derive(Debug, Default)]
pub struct Adoption {
    /// The subfolders that are files now.
    pub files: Vec<Vec<u8>>,
    /// UniVerse's own hashed files, whose records are still to be copied.
    pub hashed_files: Vec<String>,
    /// What else needs a person's attention.
    pub notes: Vec<String>,
}

pub fn create(folder: &Path, config: &Config) -> Result<Account> {
    adopt(folder, config).map(|(account, _)| account)
}

/// The flavor that UniVerse noted in the folder's VOC. One that cannot be read says nothing; IMPORT.HASHED says why.
pub fn noted_flavor(folder: &Path) -> Option<Flavor> {
    let voc = folder.join("VOC");
    let mut entry = fs::read(voc.join("RELLEVEL")).unwrap_or_default().replace("\n", [FM]);
    if is_hashed_file(&voc) {
        let _ = foreign::read_records(&voc, |id, record| {
            entry.extend_from_slice(if id == b"RELLEVEL" { record } else { b"" });
            Ok(())
        });
    }
    match dynamic::field(&entry, 3).trim_ascii() {
        b"NEWACC" => Some(Flavor::Ideal),
        name => Flavor::named(name.to_str().ok()?),
    }
}

/// Makes `folder` an account, with each subfolder a type 19 file.
pub fn adopt(folder: &Path, config: &Config) -> Result<(Account, Adoption)> {
    if Account::is_at(folder) {
        fail!(Exists, "{} is an account already.", folder.display());
    }
    let voc_path = foreign::clear_of(folder.join("VOC"));
    if voc_path.is_file() {
        fail!(Invalid, "{} is not a folder of VOC entries. Move it out of the way.", voc_path.display());
    }
    sharing::create_folders(&voc_path).map_err(|cause| Error::io("create", folder, &cause))?;
    config.write_new(folder)?;
    let account = Account::open(folder)?;
    let store = Store::new(&account.path);
    let voc = voc::open(&store, &account, &NoVerbs)?;
    let files = Files { account: &account, store: &store, voc: &voc };
    let mut adoption = adopt_subfolders(&files)?;
    for name in ["BP", "&HOLD&", "&SAVEDLISTS&"] {
        files.find(Part::Data, name.as_bytes())?;
    }
    files.find(Part::Dictionary, b"BP")?;
    files.find(Part::Dictionary, b"VOC")?;
    account.private_folder("")?;
    // Programs that come from another system were written for the keys that its terminfo gave.
    if !adoption.files.is_empty() {
        Config::add_line(folder, "terminfo_keys = true")?;
    }
    if let Some(noted) = noted_flavor(folder).filter(|noted| *noted != config.flavor) {
        adoption.notes.push(format!("On UniVerse its flavor was {}. To keep that, edit uvsh.toml.", noted.name()));
    }
    if account.path.join(".gitignore").exists() {
        adoption.notes.push("Add .uvsh/ and *.O/ to your .gitignore.".into());
    } else {
        write_atomically(&account.path.join(".gitignore"), IGNORED.as_bytes())?;
    }
    registry::register(&account)?;
    if let Some(holder) = registry::folder_of(account.name.as_bytes())?.filter(|holder| *holder != account.path) {
        adoption.notes.push(format!("The name {} stays with {}: use this one's path.", account.name, holder.display()));
    }
    Ok((account, adoption))
}

fn adopt_subfolders(files: &Files) -> Result<Adoption> {
    let folder = &files.account.path;
    let entries = fs::read_dir(folder).map_err(|cause| Error::io("list", folder, &cause))?;
    let mut paths: Vec<PathBuf> = entries.flatten().map(|entry| entry.path()).collect();
    paths.sort();
    let mut adoption = Adoption::default();
    for path in &paths {
        let name = path.file_name().unwrap_or_default().as_bytes();
        let described = name.strip_prefix(b"D_");
        if is_hashed_file(path) {
            adoption.hashed_files.push(visible(name));
        } else if name.starts_with(b".") || path == files.voc.path() || name == b"D_VOC" || !path.is_dir() {
            continue;
        } else if described.is_none_or(|data| !files.path_of(data).is_dir() || is_hashed_file(&files.path_of(data))) {
            adopt_file(files, described.unwrap_or(name), described.is_none(), &mut adoption)?;
        }
    }
    Ok(adoption)
}

fn adopt_file(files: &Files, name: &[u8], has_data: bool, adoption: &mut Adoption) -> Result<()> {
    let dictionary = [b"D_", name].concat();
    match files.entry(name)? {
        Some(entry) if Kind::of(&entry) == Kind::File => {
            if has_data && files.find(Part::Data, name).ok().flatten().is_none() {
                let stored = visible(dynamic::field(&entry, 2));
                adoption.notes.push(format!("VOC/{} points at {stored}, not at the folder here.", visible(name)));
                return Ok(());
            }
        }
        Some(_) => {
            adoption.notes.push(format!(
                "The folder {0} was not adopted, since {0} is in the VOC already. SETFILE gives it another name.",
                visible(name)
            ));
            return Ok(());
        }
        None => {
            let path = foreign::clear_of(files.path_of(&dictionary));
            if !path.exists() {
                files.create_dictionary(&path, name)?;
            }
            let data = if has_data || is_hashed_file(&files.path_of(name)) { name } else { b"" };
            files.voc.write(name, &dynamic::join([b"F", data, &dictionary], FM))?;
        }
    }
    adoption.files.extend(has_data.then(|| name.to_vec()));
    Ok(())
}
