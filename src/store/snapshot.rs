//! A whole account as it was at one moment, for backups; and the database's own check of itself.

use std::fs;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use rusqlite::Connection;
use rusqlite::backup::{Backup, StepResult};

use super::database::{self, describe};
use super::directory::ASIDE_PREFIX;
use super::error::At;
use super::site::PRIVATE_FOLDER;
use super::{Store, StoreError, StoreResult, hashed, journal, postgres};

/// What in `.uvsh/` belongs to running logins, by the start of its name.
const TRANSIENT: [&str; 5] = [database::FILE_NAME, "writers", "locks-", "logins", journal::FILE_NAME];

/// Copies an account into a new folder inside its `.uvsh/`, which goes when the result is dropped.
///
/// Commits wait only while the files are linked: a record is replaced by renaming, so a link keeps the old one.
pub fn take(store: &Store) -> StoreResult<tempfile::TempDir> {
    let site = store.site();
    let database = site.database()?;
    let (private, source) = (site.root.join(PRIVATE_FOLDER), site.private_path(database::FILE_NAME));
    let copy = tempfile::Builder::new().prefix(ASIDE_PREFIX).tempdir_in(&private).at("write in", &private)?;
    let failed = |error: rusqlite::Error| describe(&source, error);
    let reader = Connection::open(&source).map_err(failed)?;
    let turn = database.take_turn()?;
    database.fold()?;
    journal::settle(&site)?;
    reader
        .execute_batch("BEGIN")
        .and_then(|()| reader.query_row("SELECT count(*) FROM files", [], |_| Ok(())))
        .map_err(failed)?;
    link_tree(&site.root, copy.path(), &private)?;
    drop(turn);
    let mut target = Connection::open(copy.path().join(PRIVATE_FOLDER).join(database::FILE_NAME)).map_err(failed)?;
    match Backup::new(&reader, &mut target).and_then(|backup| backup.step(-1)).map_err(failed)? {
        StepResult::Done => Ok(copy),
        _ => Err(StoreError::Refused(format!("Cannot copy {}: it is busy.", source.display()))),
    }
}

fn link_tree(from: &Path, to: &Path, private: &Path) -> StoreResult<()> {
    for entry in fs::read_dir(from).at("list", from)? {
        let entry = entry.at("list", from)?;
        let (source, target) = (entry.path(), to.join(entry.file_name()));
        let starts = |prefix: &str| entry.file_name().as_bytes().starts_with(prefix.as_bytes());
        let Ok(kind) = entry.file_type() else { continue };
        let done = if starts(ASIDE_PREFIX) || from == private && TRANSIENT.into_iter().any(starts) {
            continue;
        } else if kind.is_dir() {
            fs::create_dir(&target).at("create", &target)?;
            link_tree(&source, &target, private)?;
            // The copy must stay removable.
            let mode = |facts: fs::Metadata| std::os::unix::fs::MetadataExt::mode(&facts) | 0o700;
            entry.metadata().and_then(|facts| {
                fs::set_permissions(&target, std::os::unix::fs::PermissionsExt::from_mode(mode(facts)))
            })
        } else if kind.is_symlink() {
            fs::read_link(&source).and_then(|link| std::os::unix::fs::symlink(link, &target))
        } else if kind.is_file() {
            fs::hard_link(&source, &target).or_else(|_| fs::copy(&source, &target).map(drop))
        } else {
            continue;
        };
        // A record may be deleted between the listing and the link.
        done.or_else(|cause| if source.symlink_metadata().is_ok() { Err(cause) } else { Ok(()) })
            .at("copy", &source)?;
    }
    Ok(())
}

/// What SQLite finds wrong with the account's database.
pub fn check_database(store: &Store) -> StoreResult<Vec<String>> {
    let site = store.site();
    journal::settle(&site)?;
    let findings: Vec<String> = site
        .database()?
        .with(|link| link.prepare("PRAGMA integrity_check(20)")?.query_map([], |row| row.get(0))?.collect())?;
    Ok(findings.into_iter().filter(|finding| finding != "ok").collect())
}

pub fn hashed_files(account: &Path) -> Vec<PathBuf> {
    stubs(account, hashed::is_stub)
}

pub fn postgres_files(account: &Path) -> Vec<PathBuf> {
    stubs(account, postgres::is_stub)
}

/// The account's files of one kind: those in its folder, and the data parts one level down.
fn stubs(account: &Path, is_wanted: fn(&Path) -> bool) -> Vec<PathBuf> {
    let inside = |folder: &Path| {
        let entries = fs::read_dir(folder).into_iter().flatten().flatten();
        entries
            .filter(|entry| !entry.file_name().as_bytes().starts_with(b"."))
            .map(|entry| entry.path())
            .collect::<Vec<PathBuf>>()
    };
    let mut paths: Vec<PathBuf> =
        inside(account).into_iter().flat_map(|path| if path.is_dir() { inside(&path) } else { vec![path] }).collect();
    paths.retain(|path| is_wanted(path));
    paths.sort();
    paths
}
