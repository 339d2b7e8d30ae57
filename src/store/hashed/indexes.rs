//! A hashed file's indexes: a table each of keys and ids, which can be searched by either.

use std::ops::Bound;
use std::rc::Rc;

use rusqlite::{Connection, Row};

use super::stub::Stub;
use super::{Hashed, blob, onwards};
use crate::store::index::{Catalog, Definition, Entry, Index, Indexes, KeyMaker, Keys};
use crate::store::pending::Changes;
use crate::store::records::Engine;
use crate::store::{Order, Records, StoreError, StoreResult};

fn keys_of(link: &Connection, index: &Index, id: &[u8]) -> rusqlite::Result<Keys> {
    let sql = format!("SELECT key FROM i{} WHERE id = ?1 ORDER BY key", index.number);
    link.prepare_cached(&sql)?.query_map([id], |row| row.get(0))?.collect()
}

/// Touches only the entries that differ.
pub(super) fn set_keys(link: &Connection, index: &Index, id: &[u8], keys: &Keys) -> rusqlite::Result<()> {
    let (number, old) = (index.number, keys_of(link, index, id)?);
    for gone in old.iter().filter(|key| keys.binary_search(key).is_err()) {
        link.prepare_cached(&format!("DELETE FROM i{number} WHERE key = ?1 AND id = ?2"))?.execute((gone, id))?;
    }
    for added in keys.iter().filter(|key| old.binary_search(key).is_err()) {
        link.prepare_cached(&format!("INSERT INTO i{number} VALUES(?1, ?2)"))?.execute((added, id))?;
    }
    Ok(())
}

/// What `Catalog::of` takes.
pub(super) fn catalog_rows(link: &Connection, key: &str) -> rusqlite::Result<Vec<(i64, Vec<u8>, bool)>> {
    let sql = "SELECT number, definition, built FROM indexes WHERE file = ?1 ORDER BY number";
    let columns = |row: &Row<'_>| Ok((row.get(0)?, blob(row, 1)?.to_vec(), row.get(2)?));
    link.prepare_cached(sql)?.query_map([key], columns)?.collect()
}

impl Hashed {
    pub(super) fn catalog(&self) -> StoreResult<Catalog> {
        let version = self.database.catalog_version();
        if let Some((_, catalog)) = self.known_catalog.borrow().as_ref().filter(|known| Some(known.0) == version) {
            return Ok(catalog.clone());
        }
        let rows = self.database.with(|link| catalog_rows(link, &self.key))?;
        let catalog =
            Catalog::of(rows).map_err(|why| StoreError::Damaged { path: self.database.name().into(), why })?;
        self.known_catalog.replace(version.map(|version| (version, catalog.clone())));
        Ok(catalog)
    }
}

pub fn entry_tables(number: i64) -> String {
    format!(
        "CREATE TABLE i{number}(key BLOB, id BLOB, PRIMARY KEY(key, id)) WITHOUT ROWID; CREATE INDEX r{number} ON \
         i{number}(id);"
    )
}

impl Indexes for Hashed {
    fn list(&self) -> StoreResult<Rc<[Index]>> {
        Ok(self.catalog()?.indexes)
    }

    fn rules(&self) -> StoreResult<Option<Rc<[u8]>>> {
        Ok(self.catalog()?.rules)
    }

    fn set_rules(&self, rules: Option<&[u8]>) -> StoreResult<()> {
        let mark = |has_rules| Stub::rewrite(&self.path, |stub| Stub { has_rules, ..stub });
        mark(true)?;
        self.database.change_catalog(|| {
            self.database.with(|link| {
                let sql = "DELETE FROM indexes WHERE file = ?1 AND definition LIKE ?2 || '%'";
                link.execute(sql, (&self.key, Catalog::RULES))?;
                let sql = "INSERT INTO indexes VALUES(NULL, ?1, ?2, 0)";
                rules.map_or(Ok(0), |rules| link.execute(sql, (&self.key, Catalog::row_for(rules))))
            })
        })?;
        mark(rules.is_some())
    }

    fn add(&self, definition: &Definition) -> StoreResult<()> {
        let text = definition.text()?;
        self.database.change_catalog(|| {
            let is_empty = self.page(Bound::Unbounded, Order::Ascending, 1)?.is_empty();
            self.database.with(|link| {
                link.execute("INSERT INTO indexes VALUES(NULL, ?1, ?2, ?3)", (&self.key, &text, is_empty))?;
                link.execute_batch(&entry_tables(link.last_insert_rowid()))
            })
        })
    }

    fn remove(&self, index: &Index) -> StoreResult<()> {
        self.database.change_catalog(|| {
            self.run(&format!("DROP TABLE i{0}; DELETE FROM indexes WHERE number = {0}", index.number))
        })
    }

    fn build(&self, index: &Index, keys_for: KeyMaker) -> StoreResult<()> {
        let number = index.number;
        let insert = format!("INSERT INTO i{number} VALUES(?1, ?2)");
        self.database.change_catalog(|| {
            self.run(&format!("DROP INDEX r{number}; DELETE FROM i{number}"))?;
            let mut outcome = Ok(());
            self.scan(&mut |id, record| {
                outcome = keys_for(id, record).and_then(|keys| {
                    self.database.with(|link| {
                        keys.iter().try_for_each(|key| link.prepare_cached(&insert)?.execute((key, id)).map(drop))
                    })
                });
                outcome.is_ok()
            })?;
            outcome?;
            self.run(&format!("CREATE INDEX r{number} ON i{number}(id)"))?;
            let row = (index.definition.text()?, number);
            let sql = "UPDATE indexes SET definition = ?1, built = 1 WHERE number = ?2";
            self.database.with(|link| link.execute(sql, row).map(drop))
        })
    }

    fn entries(&self, index: &Index, from: Bound<&Entry>, order: Order, most: usize) -> StoreResult<Vec<Entry>> {
        let (comparison, direction) = onwards(&from, order);
        let (condition, place) = match from {
            Bound::Included(entry) | Bound::Excluded(entry) => {
                (format!("WHERE (key, id) {comparison} (?1, ?2)"), vec![&entry.rank, &entry.id])
            }
            Bound::Unbounded => (String::new(), Vec::new()),
        };
        let sql = format!("SELECT key, id FROM i{} {condition} ORDER BY key {direction}, id {direction}", index.number);
        let entry = |row: &Row<'_>| Ok(Entry { rank: row.get(0)?, id: row.get(1)? });
        self.database.with(|link| {
            link.prepare_cached(&sql)?.query_map(rusqlite::params_from_iter(place), entry)?.take(most).collect()
        })
    }

    fn keys_of(&self, index: &Index, id: &[u8]) -> StoreResult<Keys> {
        self.database.with(|link| keys_of(link, index, id))
    }

    fn unindexed(&self) -> StoreResult<Changes> {
        self.database.unindexed(&self.key)
    }
}
