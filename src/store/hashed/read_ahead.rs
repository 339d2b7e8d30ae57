//! Reads rows before they are asked for, once a program is reading a table in its own order, as after a SELECT.

use std::ops::Range;

use rusqlite::{Connection, OptionalExtension};

use super::{CHUNK_BYTES, blob};

/// Reading ahead starts after so many reads of neighbours, and with so many rows. Each further batch is twice as long.
const NEIGHBOURS_FIRST: usize = 4;

struct Row {
    number: i64,
    id: Range<usize>,
    record: Range<usize>,
}

#[derive(Default)]
pub struct ReadAhead {
    /// The database's version when the run of neighbours began.
    version: Option<u64>,
    last_row: i64,
    run: usize,
    /// The next is last.
    rows: Vec<Row>,
    bytes: Vec<u8>,
}

impl ReadAhead {
    /// The record, if it is the next one held and nothing has been committed since.
    #[inline]
    pub fn take(&mut self, version: Option<u64>, id: &[u8]) -> Option<Vec<u8>> {
        if version.is_none() || version != self.version {
            (self.version, self.run) = (version, 0);
            self.rows.clear();
        }
        let row = self.rows.pop_if(|row| self.bytes[row.id.clone()] == *id)?;
        (self.last_row, self.run) = (row.number, self.run + 1);
        Some(self.bytes[row.record].to_vec())
    }

    /// Reads by id, and then onwards if that continues a run. `sql` has the statements for the two.
    pub fn read(&mut self, link: &Connection, sql: &[String; 2], id: &[u8]) -> rusqlite::Result<Option<Vec<u8>>> {
        let row = |row: &rusqlite::Row<'_>| Ok((row.get(0)?, blob(row, 1)?.to_vec()));
        let found = link.prepare_cached(&sql[0])?.query_row([id], row).optional()?;
        let Some((number, record)) = found else { return Ok(None) };
        // Deleted records leave gaps in the numbers.
        let is_neighbour = (1..=8).contains(&(number - self.last_row)) && self.rows.is_empty();
        (self.last_row, self.run) = (number, if is_neighbour { self.run + 1 } else { 0 });
        self.rows.clear();
        if self.run >= NEIGHBOURS_FIRST && record.len() < CHUNK_BYTES {
            // A row that cannot be read fails when it is asked for.
            let _ = self.fill(link, &sql[1]);
            self.rows.reverse();
        }
        Ok(Some(record))
    }

    fn fill(&mut self, link: &Connection, sql: &str) -> rusqlite::Result<()> {
        let mut statement = link.prepare_cached(sql)?;
        let mut rows = statement.query([self.last_row])?;
        self.bytes.clear();
        self.bytes.shrink_to(2 * CHUNK_BYTES);
        while self.rows.len() < self.run
            && self.bytes.len() < CHUNK_BYTES
            && let Some(row) = rows.next()?
        {
            let [id, record] = [blob(row, 1)?, blob(row, 2)?].map(|bytes| {
                self.bytes.extend_from_slice(bytes);
                self.bytes.len() - bytes.len()..self.bytes.len()
            });
            self.rows.push(Row { number: row.get(0)?, id, record });
        }
        Ok(())
    }
}
