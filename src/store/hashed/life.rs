//! How a hashed file comes, moves and goes: its stub and its table must agree, whenever a login is killed.
//!
//! A table is made for any stub that has none, so a file goes table first. Both happen in the writers' turn.

use std::ffi::OsStr;
use std::io::Write;
use std::ops::Bound;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use rusqlite::{Connection, OptionalExtension, Row};

use super::indexes::entry_tables;
use super::stub::Stub;
use super::{Hashed, blob, write_sql};
use crate::store::error::At;
use crate::store::index::{Catalog, Indexes};
use crate::store::site::{Site, real_path};
use crate::store::{FileType, Order, Records, Shape, Store, StoreError, StoreResult, sharing};

/// Starts the name of a table that RESIZE has taken from its file, and is about to drop.
pub const RETIRED: &str = "x";

const ENTRIES_AT_ONCE: usize = 4096;

pub fn table_sql(key: &str) -> String {
    format!("CREATE TABLE IF NOT EXISTS f{key}(id BLOB UNIQUE, rec BLOB)")
}

/// Drops a file's table, under the name that it has now, with its indexes and rules.
pub fn drop_table(link: &Connection, prefix: &str, key: &str) -> rusqlite::Result<()> {
    let sql = "SELECT number FROM indexes WHERE file = ?1";
    let numbers: Vec<i64> = link.prepare(sql)?.query_map([key], |row| row.get(0))?.collect::<Result<_, _>>()?;
    numbers.iter().try_for_each(|number| link.execute_batch(&format!("DROP TABLE IF EXISTS i{number}")))?;
    link.execute("DELETE FROM indexes WHERE file = ?1", [key])?;
    link.execute("DELETE FROM files WHERE key = ?1", [key])?;
    link.execute_batch(&format!("DROP TABLE IF EXISTS {prefix}{key}"))
}

/// Adds a file with the records, indexes and rules of another to a copy of a database. Gives the text of its stub.
pub fn copy_into(
    link: &Connection,
    name: &Path,
    from: &(impl Records + Indexes),
    failed: &dyn Fn(rusqlite::Error) -> StoreError,
    check: &dyn Fn() -> StoreResult<()>,
) -> StoreResult<String> {
    let (rules, mut outcome) = (from.rules()?, Ok(()));
    let stub = Stub { has_rules: rules.is_some(), ..Stub::new(FileType::DYNAMIC.into()) };
    let (key, add_row) = (&stub.key, "INSERT INTO indexes VALUES(NULL, ?1, ?2, ?3)");
    link.execute_batch(&table_sql(key)).map_err(failed)?;
    link.execute("INSERT INTO files VALUES(?1, ?2)", (key, name.as_os_str().as_bytes())).map_err(failed)?;
    let mut write = link.prepare(&write_sql(key)).map_err(failed)?;
    from.scan(&mut |id, record| {
        outcome = check().and_then(|()| write.execute((id, record)).map(drop).map_err(failed));
        outcome.is_ok()
    })?;
    outcome?;
    for index in from.list()?.iter() {
        link.execute(add_row, (key, index.definition.text()?, index.is_built)).map_err(failed)?;
        let (number, mut last) = (link.last_insert_rowid(), Bound::Unbounded);
        link.execute_batch(&entry_tables(number)).map_err(failed)?;
        let mut add = link.prepare(&format!("INSERT INTO i{number} VALUES(?1, ?2)")).map_err(failed)?;
        while let page @ [.., end] = &from.entries(index, last.as_ref(), Order::Ascending, ENTRIES_AT_ONCE)?[..] {
            page.iter().try_for_each(|entry| add.execute((&entry.rank, &entry.id)).map(drop)).map_err(failed)?;
            last = Bound::Excluded(end.clone());
        }
    }
    rules.map_or(Ok(0), |rules| link.execute(add_row, (key, Catalog::row_for(&rules), false))).map_err(failed)?;
    Ok(stub.text())
}

impl Hashed {
    pub fn open(store: &Store, path: &Path) -> StoreResult<Hashed> {
        let (stub, path) = (Stub::read(path)?, store.real_path(path));
        let site = store.site_around(&path);
        let file = Hashed::new(site.database()?, &path, stub);
        let is_original =
            |other: &Path| Stub::read(other).is_ok_and(|stub| stub.key == file.key) && real_path(other) != path;
        match file.known_path()?.map(|known| site.root.join(known)) {
            Some(known) if known == path => {}
            // Unless CNAME has just taken it from here to there.
            Some(original) if is_original(&original) => {
                return file.check_stub().and(Err(StoreError::Copy { path, original }));
            }
            // It was moved. Noting that can wait, so a reader need not.
            Some(_) => drop(file.database.try_turn().map(|turn| turn.map(|_turn| file.register(&site)))),
            // It is new; or the account is a fresh clone, whose hashed files start empty.
            None => file.register(&site)?,
        }
        Ok(file)
    }

    /// A table that has no stub.
    pub fn table(site: &Site, name: &str) -> StoreResult<Hashed> {
        let key = name.bytes().fold("_".into(), |key, byte| format!("{key}{byte:02x}"));
        let file = Hashed::new(site.database()?, Path::new(""), Stub { key, ..Stub::new(FileType::B_TREE.into()) });
        if file.known_path()?.is_none() {
            file.register(site)?;
        }
        Ok(file)
    }

    pub fn create(store: &Store, path: &Path, shape: Shape) -> StoreResult<Hashed> {
        Hashed::create_with(store, path, &Stub::new(shape))
    }

    /// Makes a file for a table that has none.
    pub fn adopt(store: &Store, path: &Path, key: &str) -> StoreResult<()> {
        Hashed::create_with(store, path, &Stub { key: key.into(), ..Stub::new(FileType::DYNAMIC.into()) }).map(drop)
    }

    fn create_with(store: &Store, path: &Path, text: &Stub) -> StoreResult<Hashed> {
        let mut stub = sharing::create_new(path).at("create", path)?;
        let written = stub.write_all(text.text().as_bytes()).and_then(|()| stub.sync_all());
        written
            .at("write", path)
            .and_then(|()| Hashed::open(store, path))
            .inspect_err(|_| drop(std::fs::remove_file(path)))
    }

    pub fn set_shape(path: &Path, shape: Shape) -> StoreResult<()> {
        Stub::rewrite(path, |stub| Stub { shape, ..stub })
    }

    /// If this fails, the file is as it was.
    pub fn destroy(store: &Store, path: &Path) -> StoreResult<()> {
        let remove = || std::fs::remove_file(path).at("delete", path);
        let file = match Hashed::open(store, path) {
            Err(StoreError::Copy { .. }) => return remove(),
            _ if path.is_symlink() => return remove(),
            opened => opened?,
        };
        let folder = path.with_file_name(".");
        rustix::fs::access(&folder, rustix::fs::Access::WRITE_OK).map_err(std::io::Error::from).at("delete", path)?;
        let _turn = file.database.take_turn()?;
        file.database.change_catalog(|| file.database.with(|link| drop_table(link, "f", &file.key)))?;
        remove()
    }

    /// Lets `replace` exchange the stub with the file at `aside`. From before that, no open handle reaches the table;
    /// if it does not happen, the next to open the stub gives the table back.
    pub fn give_way(&self, site: &Site, aside: &Path, replace: impl FnOnce() -> StoreResult<()>) -> StoreResult<()> {
        let (key, _turn) = (&self.key, self.database.take_turn()?);
        let retire = format!("ALTER TABLE f{key} RENAME TO {RETIRED}{key}; DELETE FROM files WHERE key = '{key}'");
        self.database.change_catalog(|| self.run(&retire))?;
        replace().inspect_err(|_| drop(self.register(site)))?;
        // The file has moved by now. A table that cannot be dropped keeps its stub, so that it is cleared away later.
        if self.database.change_catalog(|| self.database.with(|link| drop_table(link, RETIRED, key))).is_ok() {
            let _ = std::fs::remove_file(aside);
        }
        Ok(())
    }

    pub(super) fn check_stub(&self) -> StoreResult<()> {
        let is_there =
            self.path.as_os_str().is_empty() || Stub::read(&self.path).is_ok_and(|stub| stub.key == self.key);
        if is_there { Ok(()) } else { Err(StoreError::gone(&self.path)) }
    }

    fn known_path(&self) -> StoreResult<Option<PathBuf>> {
        let path = |row: &Row<'_>| Ok(PathBuf::from(OsStr::from_bytes(blob(row, 0)?)));
        let sql = "SELECT path FROM files WHERE key = ?1";
        self.database.with(|link| link.prepare_cached(sql)?.query_row([&self.key], path).optional())
    }

    fn register(&self, site: &Site) -> StoreResult<()> {
        let (key, path) = (&self.key, site.relative(&self.path).as_os_str().as_bytes());
        self.database.change_catalog(|| {
            // The file may have gone while this login waited for its turn.
            self.check_stub()?;
            self.database.with(|link| {
                if link.table_exists(None, &*format!("{RETIRED}{key}"))? {
                    link.execute_batch(&format!("ALTER TABLE {RETIRED}{key} RENAME TO f{key}"))?;
                }
                link.execute_batch(&table_sql(key))?;
                link.execute("INSERT OR REPLACE INTO files VALUES(?1, ?2)", (key, path)).map(drop)
            })
        })
    }
}
