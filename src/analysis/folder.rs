//! Opens an account, or a plain folder of source, for a tool that does not log in.

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use super::{Address, Workspace};
use crate::account::Account;
use crate::account::config::Config;
use crate::account::files::{Files, Part};
use crate::account::voc::{self, NoVerbs};
use crate::error::Result;
use crate::flavor::Flavor;
use crate::store::{Directory, File, FileType, Records, Store, StoreError, StoreResult};
use crate::value::{FM, dynamic};

/// The file that a plain folder's own records are in.
const TOP: &[u8] = b".";

pub struct Project {
    account: Account,
    store: Store,
    voc: File,
}

impl Project {
    pub fn of_account(account: Account) -> Result<Project> {
        let store = Store::new(&account.path);
        let voc = voc::open(&store, &account, &NoVerbs)?;
        Ok(Project { account, store, voc })
    }

    /// A folder that is no account. It and each of its subfolders is a file.
    pub fn of_folder(folder: &Path, flavor: Flavor) -> Project {
        let config = Config::new(flavor, false);
        let account = Account { name: String::new(), path: folder.to_owned(), config, switches: flavor.switches() };
        let store = Store::new(folder);
        let voc = store.open_with(&folder.join("VOC"), Box::new(Subfolders(folder.to_owned())));
        Project { account, store, voc }
    }

    pub fn workspace(&self) -> Workspace<'_> {
        Workspace::new(Files { account: &self.account, store: &self.store, voc: &self.voc })
    }
}

impl Workspace<'_> {
    /// The operating system's file that holds a record, unless the record is in a hashed file.
    pub fn path_of(&self, address: &Address) -> Option<PathBuf> {
        Some(Directory::open(self.open(&address.full_file_name())?.path()).ok()?.record_path(&address.id))
    }

    /// The record that an operating system's file is, or would be once it is saved.
    pub fn address_of(&self, path: &Path) -> Option<Address> {
        let (folder, id) = (path.parent()?.canonicalize().ok()?, path.file_name()?.as_bytes());
        let is_it = |own: &Path| own.canonicalize().is_ok_and(|own| own == folder);
        let shelf = self.shelves().iter().find(|shelf| is_it(&shelf.path));
        // A folder that the VOC does not name yet still has its own records for company.
        let (part, file) = shelf.map_or((Part::Data, folder.as_os_str().as_bytes()), |shelf| (shelf.part, &shelf.name));
        Some(Address { part, file: file.to_vec(), id: id.to_vec() })
    }
}

/// The VOC that a plain folder would get.
struct Subfolders(PathBuf);

impl Records for Subfolders {
    fn file_type(&self) -> FileType {
        FileType::DIRECTORY
    }

    fn read(&self, id: &[u8]) -> StoreResult<Option<Vec<u8>>> {
        let is_file = !id.is_empty() && !id.starts_with(b"D_") && self.0.join(OsStr::from_bytes(id)).is_dir();
        Ok(is_file.then(|| dynamic::join([b"F", id, &[b"D_", id].concat()], FM)))
    }

    fn write(&self, _: &[u8], _: &[u8]) -> StoreResult<()> {
        Err(StoreError::Refused("This folder is not an account, so it has no VOC.".into()))
    }

    fn delete(&self, _: &[u8]) -> StoreResult<bool> {
        Ok(false)
    }

    fn ids(&self) -> StoreResult<Vec<Vec<u8>>> {
        let names = std::fs::read_dir(&self.0).into_iter().flatten().flatten().map(|entry| entry.file_name());
        let mut ids: Vec<_> = names.map(|name| name.as_bytes().to_vec()).filter(|id| !id.starts_with(b".")).collect();
        ids.push(TOP.to_vec());
        ids.sort();
        Ok(ids)
    }
}
