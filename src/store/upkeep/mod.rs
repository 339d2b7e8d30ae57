//! Looking after a whole account: backups, checks and repairs.

pub mod archive;
mod asides;
mod check;
mod salvage;
mod snapshot;

use std::fs;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

pub(super) use asides::RESIZE;
pub use check::Stray;
use rusqlite::Connection;
pub use snapshot::Snapshot;

use super::{hashed, postgres};

pub fn hashed_files(account: &Path) -> Vec<PathBuf> {
    stubs(account, hashed::is_stub)
}

pub fn postgres_files(account: &Path) -> Vec<PathBuf> {
    stubs(account, postgres::is_stub)
}

fn inside(folder: &Path) -> impl Iterator<Item = PathBuf> + use<> {
    fs::read_dir(folder).into_iter().flatten().flatten().map(|entry| entry.path())
}

fn name_starts(path: &Path, prefix: &str) -> bool {
    path.file_name().is_some_and(|name| name.as_bytes().starts_with(prefix.as_bytes()))
}

/// The account's files of one kind: those in its folder, and the data parts one level down.
fn stubs(account: &Path, is_wanted: fn(&Path) -> bool) -> Vec<PathBuf> {
    let shown = |folder: &Path| inside(folder).filter(|path| !name_starts(path, ".")).collect::<Vec<_>>();
    let all = shown(account).into_iter().flat_map(|path| if path.is_dir() { shown(&path) } else { vec![path] });
    let mut paths: Vec<_> = all.filter(|path| is_wanted(path)).collect();
    paths.sort();
    paths
}

/// What SQLite finds wrong with a connection's own database.
fn integrity(link: &Connection) -> rusqlite::Result<Vec<String>> {
    let mut statement = link.prepare("PRAGMA main.integrity_check(20)")?;
    let findings = statement.query_map([], |row| row.get::<_, String>(0))?;
    findings.filter(|finding| !finding.as_ref().is_ok_and(|finding| finding == "ok")).collect()
}

/// Each table of a database, with the statements that make it and its indexes.
fn tables(link: &Connection, database: &str) -> rusqlite::Result<Vec<(String, String)>> {
    let sql = format!(
        "SELECT tbl_name, group_concat(sql, ';' ORDER BY type DESC) FROM {database}.sqlite_schema \
         WHERE sql IS NOT NULL AND tbl_name NOT LIKE 'sqlite%' GROUP BY tbl_name"
    );
    link.prepare(&sql)?.query_map([], |row| Ok((row.get(0)?, row.get(1)?)))?.collect()
}
