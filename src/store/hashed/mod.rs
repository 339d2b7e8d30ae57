//! Hashed and B-tree files: a table each in the account's database.

mod applier;
mod indexes;
mod life;
mod read_ahead;
mod stub;

use std::cell::{Cell, RefCell};
use std::ops::Bound;
use std::path::{Path, PathBuf};
use std::rc::Rc;

pub use applier::Applier;
pub use life::{RETIRED, copy_into, drop_table, table_sql};
use read_ahead::ReadAhead;
use rusqlite::types::{Value, ValueRef};
use rusqlite::{Connection, Row};
use stub::Stub;
pub use stub::{is_stub, key_of};

use super::database::Database;
use super::index::{Catalog, Indexes, Keys};
use super::pending::Changes;
use super::records::{Change, Engine};
use super::{FileType, Order, Records, Shape, StoreResult, Visitor};

/// A scan copies this much, then ends its statement and visits it, so that a visitor may take its time.
const CHUNK_BYTES: usize = 128 << 10;

/// A login that writes fewer than this to a file leaves the log of recent writes alone.
const WRITES_BEFORE_LOGGING: usize = 8;

pub struct Hashed {
    database: Rc<Database>,
    /// Of the stub, as it was opened.
    path: PathBuf,
    key: String,
    shape: Shape,
    read_sql: [String; 2],
    ahead: RefCell<ReadAhead>,
    write_sql: String,
    /// As of a version of the database's catalog.
    known_catalog: RefCell<Option<(u64, Catalog)>>,
    /// A version of the catalog in which the table exists and suits the log, and how many writes have found it so.
    loggable_writes: Cell<(Option<u64>, usize)>,
    /// Whether it had indexes in that version.
    is_indexed: Cell<bool>,
}

fn blob<'a>(row: &'a Row<'_>, column: usize) -> rusqlite::Result<&'a [u8]> {
    Ok(row.get_ref(column)?.as_bytes()?)
}

/// The SQL for "from this place on", as its comparison and its direction.
pub fn onwards<T>(from: &Bound<T>, order: Order) -> (&'static str, &'static str) {
    match (order, matches!(from, Bound::Excluded(_))) {
        (Order::Ascending, true) => (">", "ASC"),
        (Order::Ascending, false) => (">=", "ASC"),
        (Order::Descending, true) => ("<", "DESC"),
        (Order::Descending, false) => ("<=", "DESC"),
    }
}

fn write_sql(key: &str) -> String {
    format!("INSERT INTO f{key} VALUES(?1, ?2) ON CONFLICT(id) DO UPDATE SET rec = excluded.rec")
}

fn delete_sql(key: &str) -> String {
    format!("DELETE FROM f{key} WHERE id = ?1")
}

impl Hashed {
    fn new(database: Rc<Database>, path: &Path, Stub { key, shape, .. }: Stub) -> Hashed {
        let read_sql = [
            format!("SELECT rowid, rec FROM f{key} WHERE id = ?1"),
            format!("SELECT rowid, id, rec FROM f{key} WHERE rowid > ?1 ORDER BY rowid"),
        ];
        let write_sql = write_sql(&key);
        Hashed {
            database,
            path: path.to_owned(),
            key,
            shape,
            read_sql,
            ahead: RefCell::default(),
            write_sql,
            known_catalog: RefCell::new(None),
            loggable_writes: Cell::default(),
            is_indexed: Cell::new(false),
        }
    }

    fn run(&self, sql: &str) -> StoreResult<()> {
        self.database.with(|link| link.execute_batch(sql))
    }

    /// Visits ids with that column: from a place or in a B-tree file in their own order, and otherwise as they came.
    fn scan_with(&self, column: &str, from: Option<Bound<&[u8]>>, visit: Visitor) -> StoreResult<()> {
        let place = if from.is_some() || self.shape.file_type == FileType::B_TREE { "id" } else { "rowid" };
        let table = &self.key;
        let sql =
            |test: &str| format!("SELECT id, {column}, {place} FROM f{table} WHERE {place} {test} ?1 ORDER BY {place}");
        let (mut after, mut test) = match from {
            Some(Bound::Included(id)) => (Some(Value::Blob(id.to_vec())), ">="),
            Some(Bound::Excluded(id)) => (Some(Value::Blob(id.to_vec())), ">"),
            // In SQLite every blob sorts after every number.
            _ => (Some(Value::Integer(-1)), ">"),
        };
        let (mut bytes, mut ends) = (Vec::new(), Vec::new());
        while let Some(from) = after {
            bytes.clear();
            after = self.database.with(|link| read_chunk(link, &sql(test), from, &mut bytes, &mut ends))?;
            test = ">";
            let mut start: usize = 0;
            for (id_end, end) in ends.drain(..) {
                if !visit(&bytes[start..id_end], &bytes[id_end..end]) {
                    return Ok(());
                }
                start = end;
            }
        }
        Ok(())
    }
}

/// Gives the place to go on from, unless the table has ended.
fn read_chunk(
    link: &Connection,
    sql: &str,
    from: Value,
    bytes: &mut Vec<u8>,
    ends: &mut Vec<(usize, usize)>,
) -> rusqlite::Result<Option<Value>> {
    let mut statement = link.prepare_cached(sql)?;
    let mut rows = statement.query([from])?;
    while let Some(row) = rows.next()? {
        bytes.extend_from_slice(blob(row, 0)?);
        let id_end = bytes.len();
        if let ValueRef::Blob(record) = row.get_ref(1)? {
            bytes.extend_from_slice(record);
        }
        ends.push((id_end, bytes.len()));
        if bytes.len() >= CHUNK_BYTES {
            return row.get(2).map(Some);
        }
    }
    Ok(None)
}

impl Records for Hashed {
    fn file_type(&self) -> FileType {
        self.shape.file_type
    }

    fn shape(&self) -> Shape {
        self.shape
    }

    fn key(&self) -> Option<&str> {
        Some(&self.key)
    }

    fn check_is_there(&self) -> StoreResult<()> {
        self.check_stub()
    }

    fn unscanned(&self) -> StoreResult<Changes> {
        self.database.unfolded(&self.key)
    }

    fn is_scanned(&self, id: &[u8]) -> StoreResult<bool> {
        self.database.with(|link| link.prepare_cached(&self.read_sql[0])?.exists([id]))
    }

    fn read(&self, id: &[u8]) -> StoreResult<Option<Vec<u8>>> {
        if let Some(recent) = self.database.logged(&self.key, id)? {
            return Ok(recent);
        }
        let ahead = &mut self.ahead.borrow_mut();
        match ahead.take(self.database.version(), id) {
            None => self.database.with(|link| ahead.read(link, &self.read_sql, id)),
            held => Ok(held),
        }
    }

    fn write(&self, id: &[u8], record: &[u8]) -> StoreResult<()> {
        self.database.with(|link| link.prepare_cached(&self.write_sql)?.execute((id, record)).map(drop))
    }

    fn delete(&self, id: &[u8]) -> StoreResult<bool> {
        let sql = delete_sql(&self.key);
        self.database.with(|link| Ok(link.prepare_cached(&sql)?.execute([id])? > 0))
    }

    fn apply(&self, change: Change<'_>, keys: &[Keys]) -> StoreResult<bool> {
        let catalog = self.catalog()?;
        for (index, keys) in catalog.indexes.iter().zip(keys) {
            self.database.with(|link| indexes::set_keys(link, index, change.id, keys))?;
        }
        let found = change
            .record
            .map_or_else(|| self.delete(change.id), |record| self.write(change.id, record).map(|()| true))?;
        let version = self.database.catalog_version().filter(|_| catalog.needs_no_login());
        self.loggable_writes.set((version, self.loggable_writes.get().1 + 1));
        self.is_indexed.set(!catalog.indexes.is_empty());
        Ok(found)
    }

    fn apply_alone(&self, change: Change<'_>) -> StoreResult<Option<bool>> {
        let (Some(version), WRITES_BEFORE_LOGGING..) = self.loggable_writes.get() else { return Ok(None) };
        let found = change.record.is_some() || self.read(change.id)?.is_some();
        Ok(self.database.log(version, &self.key, change, self.is_indexed.get())?.then_some(found))
    }

    fn ids(&self) -> StoreResult<Vec<Vec<u8>>> {
        let mut ids = Vec::new();
        self.scan_ids(&mut |id, _| {
            ids.push(id.to_vec());
            true
        })?;
        Ok(ids)
    }

    fn scan(&self, visit: Visitor) -> StoreResult<()> {
        self.scan_with("rec", None, visit)
    }

    fn scan_from(&self, from: Bound<&[u8]>, visit: Visitor) -> StoreResult<()> {
        self.scan_with("rec", Some(from), visit)
    }

    fn scan_stretch(&self, after: i64, visit: Visitor) -> StoreResult<Option<Option<i64>>> {
        if self.shape.file_type == FileType::B_TREE {
            return Ok(None);
        }
        let sql = format!("SELECT id, rec, rowid FROM f{} WHERE rowid > ?1 ORDER BY rowid", self.key);
        let (mut bytes, mut ends, mut start) = (Vec::with_capacity(CHUNK_BYTES + 4096), Vec::new(), 0);
        let last = self.database.with(|link| read_chunk(link, &sql, Value::Integer(after), &mut bytes, &mut ends))?;
        ends.into_iter()
            .all(|(id_end, end)| visit(&bytes[std::mem::replace(&mut start, end)..id_end], &bytes[id_end..end]));
        Ok(Some(if let Some(Value::Integer(place)) = last { Some(place) } else { None }))
    }

    fn scan_ids(&self, visit: Visitor) -> StoreResult<()> {
        self.scan_with("NULL", None, visit)
    }

    fn count(&self) -> StoreResult<usize> {
        let sql = format!("SELECT count(*) FROM f{}", self.key);
        self.database.with(|link| link.query_row(&sql, [], |row| Ok(row.get::<_, i64>(0)? as usize)))
    }

    fn page(&self, from: Bound<&[u8]>, order: Order, most: usize) -> StoreResult<Vec<Vec<u8>>> {
        let (comparison, direction) = onwards(&from, order);
        let (condition, place) = match from {
            Bound::Included(id) | Bound::Excluded(id) => (format!("WHERE id {comparison} ?1"), Some(id)),
            Bound::Unbounded => (String::new(), None),
        };
        let sql = format!("SELECT id FROM f{} {condition} ORDER BY id {direction}", self.key);
        self.database.with(|link| {
            link.prepare_cached(&sql)?
                .query_map(rusqlite::params_from_iter(place), |row| row.get(0))?
                .take(most)
                .collect()
        })
    }

    fn clear(&self) -> StoreResult<()> {
        self.database.change(|| {
            self.list()?.iter().try_for_each(|index| self.run(&format!("DELETE FROM i{}", index.number)))?;
            self.run(&format!("DELETE FROM f{}", self.key))
        })
    }

    fn engine(&self) -> Option<Rc<dyn Engine>> {
        Some(Rc::clone(&self.database) as Rc<dyn Engine>)
    }

    fn indexes(&self) -> Option<&dyn Indexes> {
        Some(self)
    }
}
