//! What RESIZE and backups build beside the account's files, and how that goes after their login was killed.

use std::os::unix::fs::PermissionsExt;
use std::path::Path;
use std::time::Duration;
use std::{fs, io};

use tempfile::TempDir;

use super::{inside, name_starts};
use crate::store::directory::ASIDE_PREFIX;
use crate::store::error::At;
use crate::store::site::PRIVATE_FOLDER;
use crate::store::{Store, StoreResult, hashed, postgres};

/// How the names of a file that RESIZE is filling, and of a backup's links, go on after `ASIDE_PREFIX`.
pub const RESIZE: &str = "resize-";
const BACKUP: &str = "backup-";

/// A folder for a backup's work, which goes when this is dropped.
pub struct Workroom {
    folder: TempDir,
    _lock: fs::File,
}

impl Workroom {
    /// First clears away those that killed backups left in `parent`. One is locked before anything is put in it.
    pub fn new(parent: &Path) -> io::Result<Workroom> {
        let prefix = format!("{ASIDE_PREFIX}{BACKUP}");
        for old in inside(parent).filter(|path| name_starts(path, &prefix) && inside(path).next().is_some()) {
            if fs::File::open(&old).is_ok_and(|folder| folder.try_lock().is_ok()) {
                let _ = fs::remove_dir_all(old);
            }
        }
        let private = fs::Permissions::from_mode(0o700);
        let folder = tempfile::Builder::new().prefix(&prefix).permissions(private).tempdir_in(parent)?;
        let lock = fs::File::open(folder.path())?;
        // Some network file systems have no locks, and nothing is cleared away there.
        let _ = lock.try_lock();
        Ok(Workroom { folder, _lock: lock })
    }

    pub fn path(&self) -> &Path {
        self.folder.path()
    }
}

impl Store {
    /// Call before building something aside in a folder, and keep the result until that is gone. Unless another login
    /// is doing the same in the account, it first clears away what dead ones left in the folder.
    pub(in crate::store) fn work_aside(&self, folder: &Path) -> StoreResult<fs::File> {
        let root = &self.site_of(folder).root;
        let lock = fs::File::open(root).at("open", root)?;
        if lock.try_lock().is_ok() {
            self.sweep(folder);
            lock.unlock().at("lock", root)?;
        }
        let mut waiting = self.caller().start_waiting();
        while let Err(fs::TryLockError::WouldBlock) = lock.try_lock_shared() {
            waiting.check(|| "a login that is clearing away an unfinished RESIZE or backup".into())?;
            std::thread::sleep(Duration::from_millis(5));
        }
        Ok(lock)
    }

    /// What cannot be removed only takes room, and is tried again next time.
    fn sweep(&self, folder: &Path) {
        let prefixes = [RESIZE, BACKUP].map(|kind| format!("{ASIDE_PREFIX}{kind}"));
        for path in inside(folder).filter(|path| prefixes.iter().any(|prefix| name_starts(path, prefix))) {
            if hashed::is_stub(&path) || postgres::is_stub(&path) {
                let _ = self.destroy(&path);
            } else {
                let _ = fs::remove_dir_all(&path).or_else(|_| fs::remove_file(&path));
            }
        }
    }

    /// Clears away all that unfinished RESIZEs and backups have left in the account.
    pub fn sweep_account(&self) -> StoreResult<()> {
        let root = self.site().root.clone();
        let folders = inside(&root).filter(|path| path.is_dir() && !name_starts(path, "."));
        folders
            .chain([root.join(PRIVATE_FOLDER), root.clone()])
            .try_for_each(|folder| self.work_aside(&folder).map(drop))
    }
}
