//! Checks an account's database against itself and against the account's folder.

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use super::{hashed_files, inside, integrity};
use crate::store::hashed::{self, Hashed};
use crate::store::losses::{self, Finding};
use crate::store::{Store, StoreResult, database, journal};

/// A table of records that no file in the account's folder leads to.
pub struct Stray {
    key: String,
    /// Where its file was, if that is known.
    pub path: Option<PathBuf>,
    pub records: u64,
}

const TABLES: &str = "SELECT substr(name, 2), path FROM sqlite_schema LEFT JOIN files ON key = substr(name, 2) \
    WHERE type = 'table' AND length(name) = 17 AND name GLOB 'f[0-9a-f]*'";

impl Store {
    /// What SQLite finds wrong with the account's database.
    pub fn check_database(&self) -> StoreResult<Vec<String>> {
        let site = self.site();
        journal::settle_for_reading(&site)?;
        site.database()?.with(integrity)
    }

    /// Damage that was met earlier, and worked around.
    pub fn findings(&self) -> StoreResult<Vec<Finding>> {
        losses::read(&self.site().folder()?)
    }

    pub fn acknowledge_findings(&self) -> StoreResult<()> {
        losses::acknowledge(&self.site().folder()?)
    }

    pub fn strays(&self) -> StoreResult<Vec<Stray>> {
        if self.look_for_strays()?.is_empty() {
            return Ok(Vec::new());
        }
        // Another login may have been making, renaming or resizing a file, so look again while none can.
        let database = self.site().database()?;
        let _turn = database.take_turn()?;
        database.fold()?;
        self.look_for_strays()
    }

    fn look_for_strays(&self) -> StoreResult<Vec<Stray>> {
        let (site, mut strays, mut elsewhere) = (self.site(), Vec::new(), None);
        let database = site.database()?;
        let columns = |row: &rusqlite::Row<'_>| Ok((row.get(0)?, row.get(1)?));
        let tables: Vec<(String, Option<Vec<u8>>)> =
            database.with(|link| link.prepare(TABLES)?.query_map([], columns)?.collect())?;
        for (key, path) in tables {
            let path = path.map(|path| site.root.join(OsStr::from_bytes(&path)));
            let is_its_stub = |path: &Path| hashed::key_of(path).as_ref() == Some(&key);
            let mut neighbours = path.iter().filter_map(|path| path.parent()).flat_map(inside);
            if path.as_deref().is_some_and(is_its_stub)
                || neighbours.any(|path| is_its_stub(&path))
                || elsewhere.get_or_insert_with(|| hashed_files(&site.root)).iter().any(|path| is_its_stub(path))
            {
                continue;
            }
            let sql = format!("SELECT count(*) FROM f{key}");
            let records =
                database.with(|link| link.query_row(&sql, [], |row| row.get::<_, i64>(0))).unwrap_or(0) as u64;
            strays.push(Stray { key, path, records });
        }
        Ok(strays)
    }

    /// Gives a stray table a file again, where it was if that place is free. Gives the file's path.
    pub fn adopt(&self, stray: &Stray) -> StoreResult<PathBuf> {
        let is_free = |path: &&PathBuf| {
            path.symlink_metadata().is_err()
                && path.parent().is_some_and(Path::is_dir)
                && !super::name_starts(path, ".")
        };
        let found = || self.site().root.join(format!("FOUND.{}", stray.key));
        let path = stray.path.as_ref().filter(is_free).cloned().unwrap_or_else(found);
        Hashed::adopt(self, &path, &stray.key).map(|()| path)
    }

    /// Gives the room of deleted records back to the disk. Gives the database's size before and after.
    pub fn compact(&self) -> StoreResult<[u64; 2]> {
        let site = self.site();
        let database = site.database()?;
        let size = |ending: &str| site.private_path(&format!("{}{ending}", database::FILE_NAME)).metadata();
        let total = || ["", "-wal"].map(|ending| size(ending).map_or(0, |file| file.len())).iter().sum();
        let before = total();
        self.sweep_account()?;
        database.compact().map(|()| [before, total()])
    }
}
