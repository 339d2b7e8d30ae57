//! The indexes of a file in PostgreSQL. All entries are in one table, by the number of their index.

use std::ops::Bound;
use std::rc::Rc;

use postgres::Row;

use super::Postgres;
use crate::store::hashed::onwards;
use crate::store::index::{Catalog, Definition, Entry, Index, Indexes, KeyMaker, Keys};
use crate::store::{Order, Records, StoreError, StoreResult};

impl Postgres {
    pub(super) fn set_keys(&self, index: &Index, id: &[u8], keys: &Keys) -> StoreResult<()> {
        let sql = "WITH gone AS (DELETE FROM uvsh.entries WHERE number = $1 AND id = $2 AND rank <> ALL($3)) \
            INSERT INTO uvsh.entries SELECT $1, unnest($3), $2 ON CONFLICT DO NOTHING";
        self.server.execute(sql, &[&index.number, &id, keys]).map(drop)
    }

    pub(super) fn empty_index(&self, index: &Index) -> StoreResult<()> {
        self.server.execute("DELETE FROM uvsh.entries WHERE number = $1", &[&index.number]).map(drop)
    }

    fn catalog(&self) -> StoreResult<Catalog> {
        if self.server.is_in_transaction() {
            // So that the list stays true until the commit.
            self.server.run(&format!("LOCK TABLE {} IN ROW EXCLUSIVE MODE", self.table))?;
        }
        let sql = "SELECT number, definition, built FROM uvsh.indexes WHERE file = $1 ORDER BY number";
        let columns = |row: &Row| (row.get(0), row.get(1), row.get(2));
        let damaged = |why| StoreError::Refused(format!("An index on the PostgreSQL server is damaged: {why}."));
        let catalog =
            Catalog::of(self.server.query(sql, &[&self.key()])?.iter().map(columns).collect()).map_err(damaged)?;
        self.last_catalog.replace(catalog.clone());
        Ok(catalog)
    }
}

impl Indexes for Postgres {
    fn list(&self) -> StoreResult<Rc<[Index]>> {
        Ok(self.catalog()?.indexes)
    }

    fn rules(&self) -> StoreResult<Option<Rc<[u8]>>> {
        Ok(self.catalog()?.rules)
    }

    fn set_rules(&self, rules: Option<&[u8]>) -> StoreResult<()> {
        self.frozen(|| {
            let sql = "DELETE FROM uvsh.indexes WHERE file = $1 AND position($2 IN definition) = 1";
            self.server.execute(sql, &[&self.key(), &Catalog::RULES.as_bytes()])?;
            let Some(row) = rules.map(Catalog::row_for) else { return Ok(()) };
            let sql = "INSERT INTO uvsh.indexes VALUES (DEFAULT, $1, $2, false)";
            self.server.execute(sql, &[&self.key(), &row.as_bytes()]).map(drop)
        })
    }

    fn add(&self, definition: &Definition) -> StoreResult<()> {
        let text = definition.text()?.into_bytes();
        self.frozen(|| {
            let is_empty = self.page(Bound::Unbounded, Order::Ascending, 1)?.is_empty();
            self.server
                .execute("INSERT INTO uvsh.indexes VALUES (DEFAULT, $1, $2, $3)", &[&self.key(), &text, &is_empty])
                .map(drop)
        })
    }

    fn remove(&self, index: &Index) -> StoreResult<()> {
        self.frozen(|| {
            self.empty_index(index)?;
            self.server.execute("DELETE FROM uvsh.indexes WHERE number = $1", &[&index.number]).map(drop)
        })
    }

    fn build(&self, index: &Index, keys_for: KeyMaker) -> StoreResult<()> {
        self.frozen(|| {
            let mut outcome = Ok(());
            self.empty_index(index)?;
            self.scan(&mut |id, record| {
                outcome = keys_for(id, record).and_then(|keys| self.set_keys(index, id, &keys));
                outcome.is_ok()
            })?;
            outcome?;
            let sql = "UPDATE uvsh.indexes SET definition = $2, built = true WHERE number = $1";
            self.server.execute(sql, &[&index.number, &index.definition.text()?.as_bytes()]).map(drop)
        })
    }

    fn entries(&self, index: &Index, from: Bound<&Entry>, order: Order, most: usize) -> StoreResult<Vec<Entry>> {
        let (comparison, direction) = onwards(&from, order);
        let sql = |condition: &str| {
            format!(
                "SELECT rank, id FROM uvsh.entries WHERE number = $1 {condition} ORDER BY rank {direction}, id \
                 {direction} LIMIT $2"
            )
        };
        let most = most.try_into().unwrap_or(i64::MAX);
        let rows = match from {
            Bound::Included(Entry { rank, id }) | Bound::Excluded(Entry { rank, id }) => self
                .server
                .query(&sql(&format!("AND (rank, id) {comparison} ($3, $4)")), &[&index.number, &most, rank, id])?,
            Bound::Unbounded => self.server.query(&sql(""), &[&index.number, &most])?,
        };
        Ok(rows.iter().map(|row| Entry { rank: row.get(0), id: row.get(1) }).collect())
    }

    fn keys_of(&self, index: &Index, id: &[u8]) -> StoreResult<Keys> {
        let rows =
            self.server.query("SELECT rank FROM uvsh.entries WHERE number = $1 AND id = $2", &[&index.number, &id])?;
        let mut keys: Keys = rows.iter().map(|row| row.get(0)).collect();
        keys.sort_unstable();
        Ok(keys)
    }
}
