//! An account's `.uvsh/` folder, which holds the database and the locks of every file under that account.

use std::cell::OnceCell;
use std::io::ErrorKind;
use std::path::{Component, Path, PathBuf};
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

/// Whether no link lies between a folder and a path below it.
fn is_plainly_below(root: &Path, path: &Path) -> bool {
    let Ok(rest) = path.strip_prefix(root) else { return false };
    let is_no_link = |step: &Path| step.read_link().is_err_and(|cause| cause.kind() == ErrorKind::InvalidInput);
    rest.components().all(|part| matches!(part, Component::Normal(_)))
        && path.ancestors().take(rest.components().count()).all(is_no_link)
}

impl Store {
    /// `real_path`, which in a site that is in use need not look at the folders above that.
    pub(super) fn real_path(&self, path: &Path) -> PathBuf {
        let is_real = self.connection.sites.borrow().iter().any(|site| is_plainly_below(&site.root, path));
        if is_real { path.components().collect() } else { real_path(path) }
    }

    /// The site of the account that a path is in. Folders outside all accounts share the user's own.
    pub(super) fn site_of(&self, path: &Path) -> Rc<Site> {
        self.site_around(&self.real_path(path))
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
