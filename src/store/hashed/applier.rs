//! Applies the changes in the log of recent writes to their tables and indexes.
//!
//! The log holds no keys. Only a file whose indexes are all on stored fields uses it, so its records give them.

use rusqlite::{CachedStatement, Connection};
use rustc_hash::FxHashMap;

use super::indexes::{catalog_rows, set_keys};
use super::{delete_sql, table_sql, write_sql};
use crate::store::index::{Catalog, Index};
use crate::store::records::Change;

struct Table<'a> {
    write: CachedStatement<'a>,
    delete: CachedStatement<'a>,
    indexes: Vec<Index>,
}

impl<'a> Table<'a> {
    fn open(link: &'a Connection, key: &[u8]) -> rusqlite::Result<Table<'a>> {
        let signs = key.iter().map(|byte| char::from(*byte));
        let key: String = signs.filter(|sign| *sign == '_' || sign.is_ascii_alphanumeric()).collect();
        // A loss of power, or a copy made while logins ran, may have left the log ahead of the database.
        let write = link
            .prepare_cached(&write_sql(&key))
            .or_else(|_| link.execute_batch(&table_sql(&key)).and_then(|()| link.prepare_cached(&write_sql(&key))))?;
        // A damaged index must not keep records out. `uvsh verify` finds it.
        let mut indexes = Catalog::of(catalog_rows(link, &key)?).unwrap_or_default().indexes.to_vec();
        indexes.retain(|index| link.prepare_cached(&format!("SELECT 1 FROM i{}", index.number)).is_ok());
        Ok(Table { write, delete: link.prepare_cached(&delete_sql(&key))?, indexes })
    }

    fn apply(&mut self, link: &Connection, change @ Change { id, record }: Change<'_>) -> rusqlite::Result<()> {
        for index in &self.indexes {
            if let Some(keys) = index.definition.stored_keys(change) {
                set_keys(link, index, id, &keys)?;
            }
        }
        record.map_or_else(|| self.delete.execute([id]), |record| self.write.execute((id, record))).map(drop)
    }
}

pub struct Applier<'a> {
    link: &'a Connection,
    tables: FxHashMap<Vec<u8>, Table<'a>>,
}

impl<'a> Applier<'a> {
    pub fn new(link: &'a Connection) -> Applier<'a> {
        Applier { link, tables: FxHashMap::default() }
    }

    pub fn apply(&mut self, key: &[u8], change: Change<'_>) -> rusqlite::Result<()> {
        match self.tables.get_mut(key) {
            Some(table) => table.apply(self.link, change),
            None => self.tables.entry(key.to_vec()).or_insert(Table::open(self.link, key)?).apply(self.link, change),
        }
    }
}
