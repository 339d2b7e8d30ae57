//! Builds a new database from what can still be read of a damaged one, which is then set aside.

use std::fs;
use std::ops::Range;
use std::path::Path;

use rusqlite::types::ValueRef;
use rusqlite::{Connection, ErrorCode, params_from_iter};

use super::{integrity, tables};
use crate::store::database::{self, FORMAT, describe};
use crate::store::directory::ASIDE_PREFIX;
use crate::store::error::At;
use crate::store::losses::{self, Finding};
use crate::store::sharing::{empty_file, make_like_its_folder};
use crate::store::{Store, StoreError, StoreResult, journal};
use crate::value::display::visible;

const MOST_IDS_NAMED: usize = 20;

impl Store {
    /// Does nothing to a sound database. For a damaged one, it adds what was lost to the account's findings, and leaves
    /// every index to be built again. This connection must not have opened the database. Says whether it was damaged.
    pub fn salvage(&self) -> StoreResult<bool> {
        let folder = self.site().folder()?;
        let path = folder.join(database::FILE_NAME);
        let is_sound =
            || database::connect(&path).and_then(|link| integrity(&link)).is_ok_and(|found| found.is_empty());
        if !path.exists() || is_sound() {
            return Ok(false);
        }
        let new = folder.join(format!("{ASIDE_PREFIX}salvaged"));
        let _ = fs::remove_file(&new);
        make_like_its_folder(&new, empty_file).at("create", &new)?;
        let lost = self.rebuild(&path, &new).inspect_err(|_| drop(fs::remove_file(&new)))?;
        let aside = losses::place_for(&folder, database::FILE_NAME)?;
        let note = format!("The database was damaged, and has been rebuilt. The damaged one is {}.", aside.display());
        for (text, is_loss) in lost.into_iter().map(|text| (text, true)).chain([(note, false)]) {
            losses::record(&folder, &Finding { is_loss, text }, None)?;
        }
        fs::hard_link(&path, &aside).or_else(|_| fs::copy(&path, &aside).map(drop)).at("write", &aside)?;
        for ending in ["-wal", "-shm"] {
            let [from, to] = [&path, &aside].map(|path| [path.as_os_str(), ending.as_ref()].join("".as_ref()));
            // A database that was closed cleanly need not have them.
            let _ = fs::rename(from, to);
        }
        fs::rename(&new, &path).at("replace", &path)?;
        journal::sync_folders([path.as_path(), &aside].into_iter()).map(|()| true)
    }

    /// Gives a line for each file that has lost records.
    fn rebuild(&self, old_path: &Path, new_path: &Path) -> StoreResult<Vec<String>> {
        let failed = |error| describe(new_path, error);
        let unreadable = |error: rusqlite::Error| match error.sqlite_error_code() {
            Some(ErrorCode::DatabaseBusy) => {
                StoreError::Refused("The database is damaged, and cannot be rebuilt while other logins use it.".into())
            }
            _ => StoreError::Refused(format!(
                "{} is damaged beyond repair, since its list of tables cannot be read: {error}. \
                 \"uvsh restore\" brings back a backup.",
                old_path.display()
            )),
        };
        let old = database::connect(old_path).map_err(unreadable)?;
        // The second setting lets a file that has been cut short be read.
        old.execute_batch("PRAGMA locking_mode = EXCLUSIVE; PRAGMA writable_schema = ON").map_err(unreadable)?;
        let (tables, new) = (tables(&old, "main").map_err(unreadable)?, Connection::open(new_path).map_err(failed)?);
        new.execute_batch("PRAGMA journal_mode = OFF; BEGIN").map_err(failed)?;
        let mut harmed = Vec::new();
        for (name, sql) in &tables {
            self.caller().check()?;
            new.execute_batch(sql).map_err(failed)?;
            // An index's entries are made again from the records.
            if !sql.contains("WITHOUT ROWID")
                && !(Rescue { old: &old, new: &new, table: name }).run().map_err(failed)?
            {
                harmed.push(name);
            }
        }
        let lost = harmed.into_iter().filter_map(|table| what_was_lost(&old, &new, table)).collect();
        let finish = format!(
            "UPDATE indexes SET built = 0; INSERT INTO journal SELECT x'', 0 WHERE NOT EXISTS (SELECT 1 FROM journal); \
             PRAGMA user_version = {FORMAT}; COMMIT; PRAGMA journal_mode = WAL"
        );
        new.execute_batch(&finish).and_then(|()| new.close().map_err(|(_, error)| error)).map_err(failed)?;
        fs::File::open(new_path).and_then(|file| file.sync_all()).at("write", new_path).map(|()| lost)
    }
}

/// Copies the rows of one table that can be read.
struct Rescue<'a> {
    old: &'a Connection,
    new: &'a Connection,
    table: &'a str,
}

impl Rescue<'_> {
    /// Says whether all could be read. An error is the new database's.
    fn run(&self) -> rusqlite::Result<bool> {
        let (mut from, mut is_whole) = (0, true);
        while let Some(stuck) = self.copy(from..i64::MAX, "ASC")? {
            is_whole = false;
            // Ever longer steps lead past the damage. The rows that they pass over are then read backwards.
            let mut steps = (0..40).map(|power| stuck.saturating_add(1 << power));
            let Some(beyond) = steps.find(|place| self.is_readable(*place)) else { break };
            self.copy(stuck..beyond, "DESC")?;
            (stuck..beyond.min(stuck + (1 << 16))).try_for_each(|row| self.copy(row..row + 1, "ASC").map(drop))?;
            from = beyond;
        }
        Ok(is_whole)
    }

    fn is_readable(&self, from: i64) -> bool {
        let sql = format!("SELECT * FROM {} WHERE rowid >= ?1 LIMIT 1", self.table);
        self.old.prepare_cached(&sql).and_then(|mut statement| statement.exists([from])).is_ok()
    }

    /// Gives the row at which the reading failed, if it did.
    fn copy(&self, range: Range<i64>, direction: &str) -> rusqlite::Result<Option<i64>> {
        let table = self.table;
        let sql = format!("SELECT rowid, * FROM {table} WHERE rowid >= ?1 AND rowid < ?2 ORDER BY rowid {direction}");
        let Ok(mut select) = self.old.prepare_cached(&sql) else { return Ok(Some(range.start)) };
        let (columns, marks) =
            (select.column_names().skip(1).collect::<Vec<_>>().join(", "), vec!["?"; select.column_count()]);
        let sql = format!("INSERT OR IGNORE INTO {table}(rowid, {columns}) VALUES({})", marks.join(", "));
        let (mut insert, mut next) = (self.new.prepare_cached(&sql)?, range.start);
        let mut rows = select.query([range.start, range.end])?;
        loop {
            let row = match rows.next() {
                Ok(Some(row)) => row,
                ended => return Ok(ended.is_err().then_some(next)),
            };
            let values: Vec<_> = (0..marks.len()).map(|column| row.get_ref_unwrap(column)).collect();
            // Damage can also make a row that SQLite reads, but that uvsh never wrote.
            if columns == "id, rec" && !values[1..].iter().all(|value| matches!(value, ValueRef::Blob(_))) {
                return Ok(Some(next));
            }
            next = next.max(values[0].as_i64().unwrap_or(0).saturating_add(1));
            insert.execute(params_from_iter(values))?;
        }
    }
}

/// A table's ids are also in a tree of their own, which tells what records it had.
fn what_was_lost(old: &Connection, new: &Connection, table: &str) -> Option<String> {
    if table == "indexes" {
        return Some("Some indexes, triggers or constraints may be lost: LIST.INDEX shows those that are left.".into());
    }
    let key = table.strip_prefix('f').filter(|_| table != "files")?;
    let path = new.query_row("SELECT path FROM files WHERE key = ?1", [key], |row| row.get::<_, Vec<u8>>(0));
    let file = path.ok().filter(|path| !path.is_empty()).map_or(format!("The table {key}"), |path| visible(&path));
    let mut lost = Vec::new();
    let mut compare = || -> rusqlite::Result<()> {
        let mut is_kept = new.prepare(&format!("SELECT 1 FROM {table} WHERE id = ?1"))?;
        for id in old.prepare(&format!("SELECT id FROM {table} ORDER BY id"))?.query_map([], |row| row.get(0))? {
            let id: Vec<u8> = id?;
            lost.extend((!is_kept.exists([&id])?).then(|| format!("\"{}\"", visible(&id))));
        }
        Ok(())
    };
    let are_all_known = compare().is_ok();
    let named = lost[..lost.len().min(MOST_IDS_NAMED)].join(", ");
    let more = if lost.len() > MOST_IDS_NAMED { ", ..." } else { "" };
    match (lost.len(), are_all_known) {
        (0, true) => None,
        (0, false) => Some(format!("{file} has lost records, whose ids cannot be read.")),
        (count, true) => Some(format!("{file} has lost {count} of its records: {named}{more}.")),
        (count, false) => Some(format!("{file} has lost at least {count} of its records: {named}{more}.")),
    }
}
