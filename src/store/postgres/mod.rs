//! Files in PostgreSQL: a table each on the account's server, and a small text file in the account that names it.
//!
//! Ids, records and names always travel as parameters. Only a key of our own making is ever part of a statement.

mod address;
mod indexes;
mod locks;
mod server;

use std::cell::RefCell;
use std::io::{Read, Write};
use std::ops::Bound;
use std::os::unix::ffi::OsStrExt;
use std::path::Path;
use std::rc::Rc;

pub use address::{Address, describe};
use locks::ServerLocks;
pub use locks::list_locks;
use postgres::Row;
pub(super) use server::Server;

use super::error::At;
use super::hashed::onwards;
use super::index::{Catalog, Indexes, Keys};
use super::locks::Locks;
use super::records::{Change, Engine};
use super::site::real_path;
use super::{FileType, Order, Records, Store, StoreError, StoreResult, Visitor};

const FIRST_LINE: &str = "# A file of uvsh. Its records are on the account's PostgreSQL server.";
const FORMAT: i64 = 1;
const LONGEST_STUB: u64 = 4096;
/// A scan sizes each page to come near this many bytes.
const PAGE_BYTES: usize = 1 << 20;

pub struct Postgres {
    server: Rc<Server>,
    locks: Rc<ServerLocks>,
    table: String,
    read_sql: String,
    /// What `list` last gave, which is what a commit's keys were made for.
    last_catalog: RefCell<Catalog>,
}

fn stub_text(path: &Path) -> Option<String> {
    let mut text = String::new();
    path.is_file().then(|| std::fs::File::open(path).ok())??.take(LONGEST_STUB).read_to_string(&mut text).ok()?;
    Some(text.trim_start_matches('\u{FEFF}').to_owned()).filter(|text| text.starts_with(FIRST_LINE))
}

pub fn is_stub(path: &Path) -> bool {
    stub_text(path).is_some()
}

/// What the server calls a file: its path from its account.
fn name_of(store: &Store, path: &Path) -> Vec<u8> {
    store.site_of(path).relative(&real_path(path)).as_os_str().as_bytes().to_vec()
}

/// The name of a file's view.
fn title_of(store: &Store, path: &Path) -> String {
    String::from_utf8_lossy(&name_of(store, path)).into_owned()
}

impl Postgres {
    fn new(path: &Path, server: Rc<Server>, key: &str) -> StoreResult<Postgres> {
        if key.len() != 16 || !key.bytes().all(|byte| byte.is_ascii_hexdigit()) {
            return Err(StoreError::Damaged { path: path.into(), why: "its key is not one that uvsh writes".into() });
        }
        let locks = Rc::new(ServerLocks { server: Rc::clone(&server), key: key.into() });
        let table = format!("uvsh.f{key}");
        let read_sql = format!("SELECT record FROM {table} WHERE id = $1");
        Ok(Postgres { server, locks, table, read_sql, last_catalog: RefCell::default() })
    }

    fn key(&self) -> &str {
        &self.locks.key
    }

    /// It does not connect yet.
    pub fn open(store: &Store, path: &Path) -> StoreResult<Postgres> {
        let stub: toml::Table = stub_text(path).and_then(|text| text.parse().ok()).unwrap_or_default();
        if let Some(format) = stub.get("format").and_then(toml::Value::as_integer).filter(|format| *format > FORMAT) {
            return Err(StoreError::newer_format(path, format as u64, FORMAT as u64));
        }
        Postgres::new(path, Server::of(store, path)?, stub.get("key").and_then(toml::Value::as_str).unwrap_or_default())
    }

    /// Writes a stub at `place` for the file that will be at `path`. If the two are the same and the server has a file
    /// of that name already, the account joins it.
    pub fn create(store: &Store, place: &Path, path: &Path) -> StoreResult<Postgres> {
        let (server, name) = (Server::of(store, path)?, name_of(store, path));
        let mut stub = std::fs::File::create_new(place).at("create", place)?;
        let made = server.atomically(|| {
            let sql = "INSERT INTO uvsh.files VALUES (left(md5(random()::text), 16), $1) ON CONFLICT (name) DO NOTHING";
            let is_new = server.execute(sql, &[&name])? > 0;
            let found = server.query("SELECT key FROM uvsh.files WHERE name = $1", &[&name])?;
            let file = Postgres::new(place, Rc::clone(&server), found.first().map_or("", |row| row.get(0)))?;
            if is_new {
                server.run(&format!("CREATE TABLE {} (id bytea PRIMARY KEY, record bytea NOT NULL)", file.table))?;
                file.publish(store, path, &[("@ID".into(), 0)])?;
            } else if place != path {
                let name = String::from_utf8_lossy(&name);
                return Err(StoreError::Refused(format!("The PostgreSQL server has a file named {name} already.")));
            }
            let text = format!("{FIRST_LINE}\nformat = {FORMAT}\nkey = \"{}\"\n", file.key());
            stub.write_all(text.as_bytes()).and_then(|()| stub.sync_all()).at("write", place).map(|()| file)
        });
        made.inspect_err(|_| drop(std::fs::remove_file(place)))
    }

    /// Drops the table for every account that shares it.
    pub fn destroy(store: &Store, path: &Path) -> StoreResult<()> {
        let file = Postgres::open(store, path)?;
        file.server.atomically(|| {
            if !path.is_symlink() && file.server.execute("DELETE FROM uvsh.files WHERE key = $1", &[&file.key()])? > 0 {
                file.list()?.iter().try_for_each(|index| file.remove(index))?;
                file.set_rules(None)?;
                file.publish(store, path, &[])?;
                file.server.run(&format!("DROP TABLE {}", file.table))?;
            }
            Ok(())
        })?;
        std::fs::remove_file(path).at("delete", path)
    }

    /// Gives the file its new name on the server if `rename` succeeds.
    pub fn rename(&self, store: &Store, new: &Path, rename: impl FnOnce() -> StoreResult<()>) -> StoreResult<()> {
        self.server.atomically(|| {
            self.server
                .execute("UPDATE uvsh.files SET name = $2 WHERE key = $1", &[&self.key(), &name_of(store, new)])?;
            self.server
                .execute("SELECT uvsh.retitle($1, $2)", &[&self.key(), &title_of(store, new)])
                .and_then(|_| rename())
        })
    }

    /// Makes the file's view show these columns, each a name and a field, where 0 is the id.
    pub fn publish(&self, store: &Store, path: &Path, columns: &[(String, i32)]) -> StoreResult<()> {
        let (names, fields): (Vec<String>, Vec<i32>) = columns.iter().cloned().unzip();
        let title = title_of(store, path);
        self.server.execute("SELECT uvsh.publish($1, $2, $3, $4)", &[&self.key(), &title, &names, &fields]).map(drop)
    }

    /// Runs `work` in one commit, while no other login can write to the file.
    pub(super) fn frozen<T>(&self, work: impl FnOnce() -> StoreResult<T>) -> StoreResult<T> {
        self.server.atomically(|| {
            self.server.run(&format!("LOCK TABLE {} IN EXCLUSIVE MODE", self.table)).and_then(|()| work())
        })
    }

    fn rows(&self, column: &str, from: Bound<&[u8]>, order: Order, most: usize) -> StoreResult<Vec<Row>> {
        let (comparison, direction) = onwards(&from, order);
        let sql = |condition: &str| {
            format!("SELECT id, {column} FROM {} {condition} ORDER BY id {direction} LIMIT $1", self.table)
        };
        let most = most.try_into().unwrap_or(i64::MAX);
        match from {
            Bound::Included(id) | Bound::Excluded(id) => {
                self.server.query(&sql(&format!("WHERE id {comparison} $2")), &[&most, &id])
            }
            Bound::Unbounded => self.server.query(&sql(""), &[&most]),
        }
    }

    fn scan_with(&self, column: &str, from: Bound<&[u8]>, visit: Visitor) -> StoreResult<()> {
        let (mut from, mut most) = (from.map(<[u8]>::to_vec), 16);
        loop {
            let rows = self.rows(column, from.as_ref().map(Vec::as_slice), Order::Ascending, most)?;
            if !rows.iter().all(|row| visit(row.get(0), row.get(1))) || rows.len() < most {
                return Ok(());
            }
            from = Bound::Excluded(rows[most - 1].get(0));
            let bytes: usize = rows.iter().map(|row| row.get::<usize, &[u8]>(1).len() + size_of::<Row>()).sum();
            most = (most * PAGE_BYTES / bytes).clamp(1, most * 8);
        }
    }

    /// Makes a change if the condition, which may use the file's key as `$1`, holds. Says whether it touched a row.
    fn change(&self, Change { id, record }: Change<'_>, condition: &str) -> StoreResult<bool> {
        self.locks.check_not_lost(id)?;
        let (table, key) = (&self.table, self.key());
        let changed = match record {
            Some(record) => {
                let replace = "ON CONFLICT (id) DO UPDATE SET record = excluded.record";
                self.server.execute(
                    &format!("INSERT INTO {table} SELECT $2, $3 WHERE {condition} {replace}"),
                    &[&key, &id, &record],
                )?
            }
            None => self.server.execute(&format!("DELETE FROM {table} WHERE id = $2 AND {condition}"), &[&key, &id])?,
        };
        Ok(changed > 0)
    }
}

const ALWAYS: &str = "$1::text IS NOT NULL";
const WITHOUT_INDEXES: &str = "NOT EXISTS (SELECT FROM uvsh.indexes WHERE file = $1)";

impl Records for Postgres {
    fn file_type(&self) -> FileType {
        FileType::POSTGRES
    }

    fn key(&self) -> Option<&str> {
        Some(&self.locks.key)
    }

    fn read(&self, id: &[u8]) -> StoreResult<Option<Vec<u8>>> {
        Ok(self.server.query(&self.read_sql, &[&id])?.first().map(|row| row.get(0)))
    }

    fn write(&self, id: &[u8], record: &[u8]) -> StoreResult<()> {
        self.change(Change { id, record: Some(record) }, ALWAYS).map(drop)
    }

    fn delete(&self, id: &[u8]) -> StoreResult<bool> {
        self.change(Change { id, record: None }, ALWAYS)
    }

    fn apply(&self, change: Change<'_>, keys: &[Keys]) -> StoreResult<bool> {
        let found = self.change(change, ALWAYS)?;
        let indexes = Rc::clone(&self.last_catalog.borrow().indexes);
        indexes.iter().zip(keys).try_for_each(|(index, keys)| self.set_keys(index, change.id, keys)).map(|()| found)
    }

    fn apply_alone(&self, change: Change<'_>) -> StoreResult<Option<bool>> {
        let is_plain = self.last_catalog.borrow().is_empty();
        Ok((is_plain && self.change(change, WITHOUT_INDEXES)?).then_some(true))
    }

    fn apply_if_free(&self, change: Change<'_>) -> StoreResult<bool> {
        let may_try = self.last_catalog.borrow().is_empty() && !self.server.is_in_transaction();
        Ok(may_try && self.change(change, "uvsh.is_free($1, $2)")?)
    }

    fn ids(&self) -> StoreResult<Vec<Vec<u8>>> {
        self.page(Bound::Unbounded, Order::Ascending, usize::MAX)
    }

    fn scan(&self, visit: Visitor) -> StoreResult<()> {
        self.scan_from(Bound::Unbounded, visit)
    }

    fn scan_from(&self, from: Bound<&[u8]>, visit: Visitor) -> StoreResult<()> {
        self.scan_with("record", from, visit)
    }

    fn scan_ids(&self, visit: Visitor) -> StoreResult<()> {
        self.scan_with("''::bytea", Bound::Unbounded, visit)
    }

    fn count(&self) -> StoreResult<usize> {
        let rows = self.server.query(&format!("SELECT count(*) FROM {}", self.table), &[])?;
        Ok(rows.first().map_or(0, |row| row.get::<usize, i64>(0) as usize))
    }

    fn page(&self, from: Bound<&[u8]>, order: Order, most: usize) -> StoreResult<Vec<Vec<u8>>> {
        Ok(self.rows("NULL", from, order, most)?.iter().map(|row| row.get(0)).collect())
    }

    fn clear(&self) -> StoreResult<()> {
        self.frozen(|| {
            self.list()?.iter().try_for_each(|index| self.empty_index(index))?;
            self.server.run(&format!("DELETE FROM {}", self.table))
        })
    }

    fn engine(&self) -> Option<Rc<dyn Engine>> {
        Some(Rc::clone(&self.server) as Rc<dyn Engine>)
    }

    fn indexes(&self) -> Option<&dyn Indexes> {
        Some(self)
    }

    fn locks(&self) -> Option<Rc<dyn Locks>> {
        Some(Rc::clone(&self.locks) as Rc<dyn Locks>)
    }
}
