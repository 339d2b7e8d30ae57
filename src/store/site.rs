//! An account's `.uvsh/` folder, which holds the database and the locks of every file under that account.

use std::cell::{OnceCell, RefCell};
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::{fs, io};

use super::database::Database;
use super::error::At;
use super::locks::table::Table;
use super::{StoreResult, journal, logins};

pub const PRIVATE_FOLDER: &str = ".uvsh";
pub const ACCOUNT_MARKER: &str = "uvsh.toml";

thread_local!(static SITES: RefCell<Vec<Rc<Site>>> = const { RefCell::new(Vec::new()) });

pub struct Site {
    pub root: PathBuf,
    pub journal: PathBuf,
    database: OnceCell<Rc<Database>>,
    locks: OnceCell<Rc<Table>>,
}

/// The path without symbolic links, even if its last part does not exist yet.
pub fn real_path(path: &Path) -> PathBuf {
    let by_parent = || Some(path.parent()?.canonicalize().ok()?.join(path.file_name()?));
    path.canonicalize().ok().or_else(by_parent).unwrap_or_else(|| path.to_owned())
}

/// Makes a file or folder, if it is missing, as open to other users as the folder that it is in, whatever the umask.
/// So whoever may write to an account may use its locks and database too.
pub fn make_shared(path: &Path, make: fn(&Path) -> io::Result<()>) -> io::Result<()> {
    match make(path) {
        Err(cause) if cause.kind() == io::ErrorKind::AlreadyExists => Ok(()),
        made => {
            let mode = made.and_then(|()| path.with_file_name(".").metadata())?.permissions().mode();
            fs::set_permissions(path, fs::Permissions::from_mode(mode & if path.is_dir() { 0o2777 } else { 0o666 }))
        }
    }
}

pub fn empty_file(path: &Path) -> io::Result<()> {
    fs::File::create_new(path).map(drop)
}

pub fn empty_folder(path: &Path) -> io::Result<()> {
    path.parent().map_or(Ok(()), fs::create_dir_all).and_then(|()| fs::create_dir(path))
}

impl Site {
    /// The site of the account that a path is in. Folders outside all accounts share the user's own.
    pub fn of(path: &Path) -> Rc<Site> {
        let path = real_path(path);
        let account = path.ancestors().find(|folder| folder.join(ACCOUNT_MARKER).exists());
        let outside =
            || logins::home().unwrap_or_else(|| path.ancestors().find(|up| up.is_dir()).unwrap_or(&path).into());
        let root = account.map_or_else(outside, Path::to_owned);
        SITES.with_borrow_mut(|sites| {
            sites.iter().find(|site| site.root == root).cloned().unwrap_or_else(|| {
                let journal = root.join(PRIVATE_FOLDER).join(journal::FILE_NAME);
                let site = Rc::new(Site { root, journal, database: OnceCell::new(), locks: OnceCell::new() });
                sites.push(Rc::clone(&site));
                site
            })
        })
    }

    /// The lock table of each account in which this login has used one.
    pub fn open_lock_tables() -> Vec<Rc<Table>> {
        SITES.with_borrow(|sites| sites.iter().filter_map(|site| site.locks.get().cloned()).collect())
    }

    pub fn private_path(&self, name: &str) -> PathBuf {
        self.root.join(PRIVATE_FOLDER).join(name)
    }

    pub fn relative<'a>(&self, path: &'a Path) -> &'a Path {
        path.strip_prefix(&self.root).unwrap_or(path)
    }

    fn opened<T>(&self, cell: &OnceCell<Rc<T>>, open: fn(&Path) -> StoreResult<T>) -> StoreResult<Rc<T>> {
        if let Some(known) = cell.get() {
            return Ok(Rc::clone(known));
        }
        let folder = self.root.join(PRIVATE_FOLDER);
        make_shared(&folder, empty_folder).at("create", &folder)?;
        let made = Rc::new(open(&folder)?);
        Ok(Rc::clone(cell.get_or_init(|| made)))
    }

    pub fn database(&self) -> StoreResult<Rc<Database>> {
        self.opened(&self.database, Database::open)
    }

    pub fn locks(&self) -> StoreResult<Rc<Table>> {
        self.opened(&self.locks, Table::open)
    }
}
