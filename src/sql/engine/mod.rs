//! Runs a translated query. SQLite joins, groups and sorts, and spills to disk; the rows come from our files.

mod functions;
mod reader;
mod rows;
#[expect(unsafe_code, reason = "SQLite calls virtual tables through C")]
mod virtual_table;

use std::rc::Rc;
use std::sync::atomic::Ordering;

use reader::Reader;
use rusqlite::Connection;
use rusqlite::types::ValueRef;
use virtual_table::Tables;

use super::PREFIX;
use super::translate::Translation;
use super::values::Datum;
use crate::error::{Error, Result, failure};
use crate::session::Session;
use crate::terminal::signals;

/// How many of SQLite's steps pass between looks at the break key.
const POLL_EVERY: i32 = 4096;
/// What a sort may hold before it moves to temporary files, in KiB.
const SORT_MEMORY: usize = 32 << 10;

pub struct Engine {
    connection: Connection,
    tables: Rc<Tables>,
    sql: String,
    constants: Vec<Datum>,
}

fn failed(error: rusqlite::Error) -> Error {
    let why = match error {
        rusqlite::Error::SqlInputError { msg, .. } => msg,
        other => other.to_string(),
    };
    failure!(IllegalValue, "{PREFIX}: {}.", why.trim_end_matches('.'))
}

impl Engine {
    pub fn new(session: &mut Session, translation: Translation) -> Result<Engine> {
        let Translation { sql, tables, constants, uses_indexes, .. } = translation;
        let is_alone = tables.len() == 1;
        let readers = tables.into_iter().map(|table| Reader::new(session, table, uses_indexes, is_alone));
        let tables = Rc::new(Tables::new(readers.collect::<Result<_>>()?));
        let mut connection = Connection::open_in_memory().map_err(failed)?;
        connection
            .execute_batch(&format!("PRAGMA temp_store = FILE; PRAGMA cache_size = -{SORT_MEMORY}"))
            .map_err(failed)?;
        functions::register(&connection, session.conversion_context()).map_err(failed)?;
        Tables::register(&tables, &connection).map_err(failed)?;
        let is_interrupted = || {
            signals::flag().load(Ordering::Relaxed) != 0 && (signals::is_break_enabled() || signals::check().is_err())
        };
        connection.progress_handler(POLL_EVERY, Some(is_interrupted)).map_err(failed)?;
        Ok(Engine { connection, tables, sql, constants })
    }

    /// Visits the rows, and says how many there were. `host` is whatever holds the session meanwhile.
    pub fn each<H>(
        &self,
        host: &mut H,
        session_of: fn(&mut H) -> &mut Session,
        mut visit: impl FnMut(&mut H, &[ValueRef]) -> Result<()>,
    ) -> Result<usize> {
        let mut statement = self.connection.prepare(&self.sql).map_err(|error| self.explained(error))?;
        for (at, constant) in self.constants.iter().take(statement.parameter_count()).enumerate() {
            statement.raw_bind_parameter(at + 1, constant).map_err(failed)?;
        }
        let (width, mut count) = (statement.column_count(), 0);
        let mut rows = statement.raw_query();
        while let Some(row) =
            self.tables.lending(session_of(host), || rows.next()).map_err(|error| self.explained(error))?
        {
            let values: smallvec::SmallVec<[ValueRef; 16]> = (0..width).map(|at| row.get_ref_unwrap(at)).collect();
            visit(host, &values)?;
            count += 1;
        }
        Ok(count)
    }

    pub fn all(&self, session: &mut Session) -> Result<Vec<Vec<Datum>>> {
        let mut rows = Vec::new();
        let keep = |_: &mut Session, row: &[ValueRef]| {
            rows.push(row.iter().map(|value| Datum::from(*value)).collect());
            Ok(())
        };
        self.each(session, |session| session, keep).map(|_| rows)
    }

    /// The name of the first file that is read.
    pub fn first_name(&self) -> Vec<u8> {
        self.tables.readers.first().map_or(b"ROW".to_vec(), |reader| reader.name().to_vec())
    }

    /// What a table or the break key had to say, if that is why SQLite stopped.
    fn explained(&self, error: rusqlite::Error) -> Error {
        self.tables.take_error().or(signals::check().err()).unwrap_or_else(|| failed(error))
    }

    /// How the rows will be found, a step on each line.
    pub fn plan(&self) -> Result<Vec<String>> {
        let mut statement = self.connection.prepare(&format!("EXPLAIN QUERY PLAN {}", self.sql)).map_err(failed)?;
        let (mut rows, mut steps) = (statement.raw_query(), Vec::new());
        while let Some(row) = rows.next().map_err(failed)? {
            let step: String = row.get(3).map_err(failed)?;
            let number = |after: &str| step.split_once(after)?.1.split([' ', ':']).next()?.parse::<usize>().ok();
            match (number("SCAN t"), number("VIRTUAL TABLE INDEX ")) {
                (Some(table), Some(way)) => steps.extend(self.tables.readers[table].describe(way.checked_sub(1))),
                _ => steps.extend(step.strip_prefix("USE TEMP B-TREE FOR ").map(|work| format!("Sort for {work}."))),
            }
        }
        Ok(steps)
    }
}
