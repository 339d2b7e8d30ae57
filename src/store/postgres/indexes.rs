//! The indexes of a file in PostgreSQL. All entries are in one table, by the number of their index.

use std::ops::Bound;
use std::rc::Rc;

use postgres::Row;

use super::Postgres;
use crate::store::hashed::onwards;
use crate::store::index::{Definition, Entry, Index, Indexes, KeyMaker, Keys};
use crate::store::{Order, Records, StoreError, StoreResult};

fn unreadable(error: serde_json::Error) -> StoreError {
    StoreError::Refused(format!("An index on the PostgreSQL server is damaged: {error}."))
}

impl Postgres {
    pub(super) fn set_keys(&self, index: &Index, id: &[u8], keys: &Keys) -> StoreResult<()> {
        let sql = "WITH gone AS (DELETE FROM uvsh.entries WHERE number = $1 AND id = $2 AND rank <> ALL($3)) \
            INSERT INTO uvsh.entries SELECT $1, unnest($3), $2 ON CONFLICT DO NOTHING";
        self.server.execute(sql, &[&index.number, &id, keys]).map(drop)
    }

    pub(super) fn empty_index(&self, index: &Index) -> StoreResult<()> {
        self.server.execute("DELETE FROM uvsh.entries WHERE number = $1", &[&index.number]).map(drop)
    }
}

impl Indexes for Postgres {
    fn list(&self) -> StoreResult<Rc<[Index]>> {
        if self.server.is_in_transaction() {
            // So that the list stays true until the commit.
            self.server.run(&format!("LOCK TABLE {} IN ROW EXCLUSIVE MODE", self.table))?;
        }
        let sql = "SELECT number, definition, built FROM uvsh.indexes WHERE file = $1 ORDER BY number";
        let index = |row: &Row| {
            let definition = serde_json::from_slice(row.get(1)).map_err(unreadable)?;
            Ok(Index { number: row.get(0), definition, is_built: row.get(2) })
        };
        let indexes = self.server.query(sql, &[&self.key()])?.iter().map(index).collect::<StoreResult<_>>()?;
        self.last_indexes.replace(Rc::clone(&indexes));
        Ok(indexes)
    }

    fn add(&self, definition: &Definition) -> StoreResult<()> {
        let text = serde_json::to_vec(definition).map_err(unreadable)?;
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
            let text = serde_json::to_vec(&index.definition).map_err(unreadable)?;
            let sql = "UPDATE uvsh.indexes SET built = true, definition = $2 WHERE number = $1";
            self.server.execute(sql, &[&index.number, &text]).map(drop)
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
