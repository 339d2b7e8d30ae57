//! The user's list of accounts, kept in `UVSH_HOME`: `accounts/NAME` is a text file that holds the path.

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use super::Account;
use crate::error::{Error, Result, fail, failure};
use crate::store::{Directory, Records};

/// The folder that holds the registry, DEMO and the global catalog.
pub fn home() -> Result<PathBuf> {
    let chosen: Option<PathBuf> = std::env::var_os("UVSH_HOME").filter(|path| !path.is_empty()).map(PathBuf::from);
    chosen
        .or_else(|| Some(directories::ProjectDirs::from("", "", "uvsh")?.data_dir().to_owned()))
        .ok_or_else(|| failure!("You have no home folder: set UVSH_HOME to where uvsh may keep its data."))
}

/// A directory file in the home folder, made if it is missing.
pub fn home_file(name: &str) -> Result<Directory> {
    let folder: PathBuf = home()?.join(name);
    std::fs::create_dir_all(&folder).map_err(|cause| Error::io("create", &folder, &cause))?;
    Ok(Directory::open(&folder)?)
}

pub fn register(account: &Account) -> Result<()> {
    Ok(home_file("accounts")?.write(account.name.as_bytes(), account.path.as_os_str().as_bytes())?)
}

/// Opens an account by its folder, or by its registered name.
pub fn find(name_or_path: &OsStr) -> Result<Account> {
    let folder: &Path = Path::new(name_or_path);
    if Account::is_at(folder) {
        return Account::open(folder);
    }
    match home_file("accounts")?.read(name_or_path.as_bytes())? {
        Some(path) => Account::open(Path::new(OsStr::from_bytes(&path))),
        None if folder.is_dir() => Account::open(folder),
        None => fail!("There is no account \"{}\".", folder.display()),
    }
}

/// The account in the current folder.
pub fn default_account() -> Result<Account> {
    Account::open(Path::new("."))
}
