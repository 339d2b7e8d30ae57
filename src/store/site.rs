//! An account's `.uvsh/` folder, which holds the database and the locks of every file under that account.

use std::cell::OnceCell;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use super::caller::Caller;
use super::database::Database;
use super::error::At;
use super::locks::table::Table;
use super::sharing::{empty_folder, make_like_its_folder};
use super::{Store, StoreResult, journal};

pub const PRIVATE_FOLDER: &str = ".uvsh";
pub const ACCOUNT_MARKER: &str = "uvsh.toml";

pub struct Site {
    pub root: PathBuf,
    pub journal: PathBuf,
    caller: Rc<Caller>,
    database: OnceCell<Rc<Database>>,
    locks: OnceCell<Rc<Table>>,
}

/// The path without symbolic links, even if its last part does not exist yet.
pub fn real_path(path: &Path) -> PathBuf {
    let by_parent = || Some(path.parent()?.canonicalize().ok()?.join(path.file_name()?));
    path.canonicalize().ok().or_else(by_parent).unwrap_or_else(|| path.to_owned())
}

impl Store {
    /// The site of the account that a path is in. Folders outside all accounts share the user's own.
    pub(super) fn site_of(&self, path: &Path) -> Rc<Site> {
        self.site_around(&real_path(path))
    }

    /// The same, for a path without links.
    pub(super) fn site_around(&self, path: &Path) -> Rc<Site> {
        let account = path.ancestors().find(|folder| folder.join(ACCOUNT_MARKER).exists());
        let outside = || self.home().unwrap_or_else(|| path.ancestors().find(|up| up.is_dir()).unwrap_or(path).into());
        let root = account.map_or_else(outside, Path::to_owned);
        let sites = &mut *self.connection.sites.borrow_mut();
        sites.iter().find(|site| site.root == root).cloned().unwrap_or_else(|| {
            let (journal, caller) = (root.join(PRIVATE_FOLDER).join(journal::FILE_NAME), Rc::clone(self.caller()));
            let site = Rc::new(Site { root, journal, caller, database: OnceCell::new(), locks: OnceCell::new() });
            sites.push(Rc::clone(&site));
            site
        })
    }
}

impl Site {
    pub fn private_path(&self, name: &str) -> PathBuf {
        self.root.join(PRIVATE_FOLDER).join(name)
    }

    pub fn relative<'a>(&self, path: &'a Path) -> &'a Path {
        path.strip_prefix(&self.root).unwrap_or(path)
    }

    /// `.uvsh/`, made if it is missing.
    pub fn folder(&self) -> StoreResult<PathBuf> {
        let folder = self.root.join(PRIVATE_FOLDER);
        make_like_its_folder(&folder, empty_folder).at("create", &folder).map(|()| folder)
    }

    pub fn database(&self) -> StoreResult<Rc<Database>> {
        if let Some(known) = self.database.get() {
            return Ok(Rc::clone(known));
        }
        let database = Rc::new(Database::open(&self.folder()?, &self.caller)?);
        Ok(Rc::clone(self.database.get_or_init(|| database)))
    }

    pub fn locks(&self) -> StoreResult<Rc<Table>> {
        if let Some(known) = self.locks.get() {
            return Ok(Rc::clone(known));
        }
        let table = Rc::new(Table::open(&self.folder()?, &self.caller)?);
        self.caller.tables.borrow_mut().push(Rc::downgrade(&table));
        Ok(Rc::clone(self.locks.get_or_init(|| table)))
    }
}
