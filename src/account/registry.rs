//! The user's list of accounts, kept in `UVSH_HOME`: `accounts/NAME` is a text file that holds the path.

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use super::{Account, system};
use crate::error::{Error, Result, fail, failure};
use crate::store::{Directory, Records, sharing};
use crate::suggest::did_you_mean;
use crate::value::display::visible;

/// The folder that holds the registry, DEMO and the global catalog.
pub fn home() -> Result<PathBuf> {
    let chosen = std::env::var_os("UVSH_HOME").filter(|path| !path.is_empty()).map(PathBuf::from);
    chosen
        .or_else(|| Some(directories::ProjectDirs::from("", "", "uvsh")?.data_dir().to_owned()))
        .ok_or_else(|| failure!(Invalid, "You have no home folder: set UVSH_HOME to where uvsh may keep its data."))
}

/// A directory file in the home folder, made if it is missing.
pub fn home_file(name: &str) -> Result<Directory> {
    let folder = home()?.join(name);
    sharing::create_folders(&folder).map_err(|cause| Error::io("create", &folder, &cause))?;
    Ok(Directory::open(&folder)?)
}

pub fn printers_path() -> Result<PathBuf> {
    Ok(home()?.join("printers.toml"))
}

/// Every registered name with its folder, which may have gone since.
pub fn list() -> Result<Vec<(String, PathBuf)>> {
    let accounts = home_file("accounts")?;
    let mut known = Vec::new();
    for name in accounts.ids()? {
        known.extend(accounts.read(&name)?.map(|path| (visible(&name), OsStr::from_bytes(&path).into())));
    }
    Ok(known)
}

/// The folder registered under the name, as typed or in upper case.
pub fn folder_of(name: &[u8]) -> Result<Option<PathBuf>> {
    let accounts = home_file("accounts")?;
    let path = match accounts.read(name)? {
        None => accounts.read(&name.to_ascii_uppercase())?,
        found => found,
    };
    Ok(path.map(|path| OsStr::from_bytes(&path).into()))
}

/// Gives the account its folder's name, unless another account that still exists has it.
pub fn register(account: &Account) -> Result<()> {
    let accounts = home_file("accounts")?;
    let holder = accounts.read(account.name.as_bytes())?;
    if holder.is_none_or(|path| !Account::is_at(Path::new(OsStr::from_bytes(&path)))) {
        accounts.write(account.name.as_bytes(), account.path.as_os_str().as_bytes())?;
    }
    Ok(())
}

pub fn forget(account: &Account) -> Result<()> {
    for (name, _) in list()?.iter().filter(|(_, path)| *path == account.path) {
        home_file("accounts")?.delete(name.as_bytes())?;
    }
    Ok(())
}

/// Opens an account by its folder, or by its registered name.
pub fn find(name_or_path: &OsStr) -> Result<Account> {
    find_from(Path::new(""), name_or_path)
}

/// As `find`, with a relative path taken from `base`.
pub fn find_from(base: &Path, name_or_path: &OsStr) -> Result<Account> {
    let folder = base.join(name_or_path);
    if Account::is_at(&folder) {
        return Account::open(&folder);
    }
    match folder_of(name_or_path.as_bytes())? {
        Some(path) => Account::open(&path),
        None if folder.is_dir() => Account::open(&folder),
        None if let Some(path) = system::folder_of(name_or_path.as_bytes()) => Account::open(&path),
        None if name_or_path.eq_ignore_ascii_case(system::NAME) => system::account(),
        None => {
            let name = visible(name_or_path.as_bytes());
            let hint = did_you_mean(&name, list()?.into_iter().map(|(known, _)| known));
            fail!(NotFound, "There is no account \"{name}\".{hint}")
        }
    }
}
