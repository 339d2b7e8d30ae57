//! Files in PostgreSQL: a table each on the account's server, and a small text file in the account that names it.
//!
//! Ids, records and names always travel as parameters. Only a key of our own making is ever part of a statement.

mod address;
mod indexes;
mod life;
mod locks;
mod server;
mod session;
mod settings;
mod trust;
mod watcher;

use std::cell::RefCell;
use std::ops::Bound;
use std::path::{Path, PathBuf};
use std::rc::Rc;

pub use address::{Address, describe};
pub use life::is_stub;
pub(super) use life::leave;
use locks::ServerLocks;
pub use locks::list_locks;
use postgres::Row;
pub(super) use server::Server;

use super::hashed::onwards;
use super::index::{Catalog, Indexes, Keys};
use super::locks::Locks;
use super::records::{Change, Durability, Engine};
use super::{FileType, Order, Records, StoreError, StoreResult, Visitor};

/// A scan sizes each page to come near this many bytes.
const PAGE_BYTES: usize = 1 << 20;

pub struct Postgres {
    server: Rc<Server>,
    locks: Rc<ServerLocks>,
    /// Of the stub, as it was opened.
    path: PathBuf,
    table: String,
    read_sql: String,
    /// What `list` last gave, which is what a commit's keys were made for.
    last_catalog: RefCell<Catalog>,
}

impl Postgres {
    fn new(path: &Path, server: Rc<Server>, key: &str) -> StoreResult<Postgres> {
        if key.len() != 16 || !key.bytes().all(|byte| byte.is_ascii_hexdigit()) {
            return Err(StoreError::Damaged { path: path.into(), why: "its key is not one that uvsh writes".into() });
        }
        let locks = Rc::new(ServerLocks::new(Rc::clone(&server), key));
        let table = format!("uvsh.f{key}");
        let read_sql = format!("SELECT record FROM {table} WHERE id = $1");
        Ok(Postgres { server, locks, path: path.into(), table, read_sql, last_catalog: RefCell::default() })
    }

    fn key(&self) -> &str {
        &self.locks.key
    }

    pub(super) fn connect(&self) -> StoreResult<()> {
        self.server.login().map(drop)
    }

    /// Until the result is dropped, all the server's files read as they are now.
    pub(super) fn read_at_one_moment(&self) -> StoreResult<impl Drop + use<>> {
        struct Moment(Rc<Server>);
        impl Drop for Moment {
            fn drop(&mut self) {
                self.0.roll_back();
            }
        }
        let moment = self.server.begin(Durability::Process).map(|()| Moment(Rc::clone(&self.server)))?;
        self.server.run("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ; SELECT FROM uvsh.format").map(|()| moment)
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

    fn check_is_there(&self) -> StoreResult<()> {
        let is_there = life::key_at(&self.path).as_deref() == Some(self.key());
        if is_there { Ok(()) } else { Err(StoreError::gone(&self.path)) }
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
