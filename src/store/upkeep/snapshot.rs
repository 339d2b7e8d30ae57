//! A whole account as it was between two commits, for a backup.
//!
//! Commits wait only while the files are linked: a record is replaced by renaming, so a link keeps the old one. The
//! database is copied row by row, which leaves deleted records behind, and the copy is checked. It needs no room on the
//! account's own disk: what cannot be linked there is copied beside the archive.

use std::fs;
use std::io::{self, ErrorKind};
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use rusqlite::Connection;

use super::asides::{RESIZE, Workroom};
use super::{integrity, name_starts, postgres_files, tables};
use crate::store::database::{self, FORMAT, describe};
use crate::store::directory::ASIDE_PREFIX;
use crate::store::error::At;
use crate::store::hashed::{self, Applier, RETIRED};
use crate::store::postgres::Postgres;
use crate::store::records::Change;
use crate::store::site::PRIVATE_FOLDER;
use crate::store::{Store, StoreError, StoreResult, journal, log, losses};

/// What in `.uvsh/` belongs to running logins or to this copy of the account, by the start of its name.
const TRANSIENT: [&str; 6] =
    [database::FILE_NAME, log::FILE_NAME, "locks-", "logins", journal::FILE_NAME, losses::SET_ASIDE];
/// Each user's typed sentences, which only that user may read.
const HISTORY: &str = "history";

pub struct Item {
    /// From the account's folder.
    pub name: PathBuf,
    /// The original's kind, owners and permissions.
    pub facts: fs::Metadata,
    /// Where a file's bytes are, or where a link points.
    pub content: PathBuf,
}

/// Its files go when it is dropped.
pub struct Snapshot {
    /// Each folder comes before what is in it.
    pub items: Vec<Item>,
    root: PathBuf,
    links: Option<Workroom>,
    pub(super) copies: Workroom,
    /// The tables of files that a RESIZE was filling, or had replaced.
    unwanted: Vec<String>,
    _working: fs::File,
}

impl Snapshot {
    /// `room` is a folder in which copies may be made. With `takes_server`, files in PostgreSQL become hashed files.
    pub fn take(store: &Store, room: &Path, takes_server: bool) -> StoreResult<Snapshot> {
        let site = store.site();
        let (database, private) = (site.database()?, site.folder()?);
        let mut on_server = postgres_files(&site.root);
        // This finishes any RESIZE that was cut short.
        on_server.retain(|path| store.open(path).is_ok() && takes_server && crate::store::postgres::is_stub(path));
        let on_server = on_server.into_iter().map(|path| Ok((Postgres::open(store, &path)?, path)));
        let on_server = on_server.collect::<StoreResult<Vec<_>>>()?;
        let mut snapshot = Snapshot {
            _working: store.work_aside(&private)?,
            items: vec![Item {
                name: ".".into(),
                facts: site.root.metadata().at("read", &site.root)?,
                content: "".into(),
            }],
            root: site.root.clone(),
            links: Workroom::new(&private).ok(),
            copies: Workroom::new(room).at("write in", room)?,
            unwanted: Vec::new(),
        };
        let (source, target) = (private.join(database::FILE_NAME), snapshot.copies.path().join(database::FILE_NAME));
        let failed = |error: rusqlite::Error| match error.sqlite_error_code() {
            Some(rusqlite::ErrorCode::DatabaseCorrupt | rusqlite::ErrorCode::NotADatabase) => describe(&source, error),
            _ => describe(&target, error),
        };
        let copy = Connection::open(&target).map_err(failed)?;
        copy.execute("ATTACH CAST(?1 AS TEXT) AS old", [source.as_os_str().as_bytes()]).map_err(failed)?;
        let _reading = on_server.first().map(|(file, _)| file.connect()).transpose()?;

        let turn = database.take_turn()?;
        journal::settle(&site)?;
        // The log's changes go to the copy, since a full disk would not take them.
        let mut logged = Vec::new();
        database.survey_loudly()?.replay(|table, Change { id, record }| {
            logged.push((table.to_vec(), id.to_vec(), record.map(<[u8]>::to_vec)));
            StoreResult::Ok(())
        })?;
        copy.execute_batch("PRAGMA main.journal_mode = OFF; PRAGMA main.synchronous = OFF; BEGIN").map_err(failed)?;
        let tables = tables(&copy, "old").map_err(failed)?;
        let _at_one_moment = on_server.first().map(|(file, _)| file.read_at_one_moment()).transpose()?;
        snapshot.add_folder(&site.root)?;
        drop(turn);

        for (name, sql) in tables {
            store.caller().check()?;
            copy.execute_batch(&sql).map_err(failed)?;
            if !snapshot.unwanted.iter().any(|key| name[1..] == *key) {
                copy.execute_batch(&format!("INSERT INTO main.{name} SELECT * FROM old.{name}")).map_err(failed)?;
            }
        }
        copy.execute_batch("COMMIT; DETACH old; PRAGMA secure_delete = ON; BEGIN").map_err(failed)?;
        let mut applier = Applier::new(&copy);
        for (table, id, record) in &logged {
            applier.apply(table, Change { id, record: record.as_deref() }).map_err(failed)?;
        }
        drop(applier);
        for (key, prefix) in snapshot.unwanted.iter().flat_map(|key| [(key, "f"), (key, RETIRED)]) {
            hashed::drop_table(&copy, prefix, key).map_err(failed)?;
        }
        for (file, path) in &on_server {
            let name = site.relative(path);
            let stub = hashed::copy_into(&copy, name, file, &failed, &|| store.caller().check())?;
            snapshot.replace(name, &stub)?;
        }
        copy.execute_batch(&format!("PRAGMA user_version = {FORMAT}; COMMIT")).map_err(failed)?;
        if let Some(why) = integrity(&copy).map_err(failed)?.into_iter().next() {
            return Err(StoreError::Damaged { path: source, why });
        }
        copy.execute_batch("PRAGMA journal_mode = WAL")
            .and_then(|()| copy.close().map_err(|(_, error)| error))
            .map_err(failed)?;
        let facts = source.metadata().at("read", &source)?;
        snapshot.items.push(Item { name: site.relative(&source).into(), facts, content: target });
        Ok(snapshot)
    }

    /// Lays the snapshot out as a folder. Its files may be links to the account's own, so they are only to be read.
    pub fn as_folder(&self) -> StoreResult<PathBuf> {
        let folder = self.copies.path().join("account");
        for Item { name, facts, content } in &self.items {
            let path: PathBuf = folder.join(name).components().collect();
            let made = match facts.file_type() {
                kind if kind.is_dir() => fs::create_dir(&path),
                kind if kind.is_symlink() => std::os::unix::fs::symlink(content, &path),
                _ => fs::hard_link(content, &path).or_else(|_| fs::copy(content, &path).map(drop)),
            };
            made.at("create", &path)?;
        }
        Ok(folder)
    }

    fn add_folder(&mut self, folder: &Path) -> StoreResult<()> {
        let is_private = folder == self.root.join(PRIVATE_FOLDER);
        for entry in fs::read_dir(folder).at("list", folder)? {
            let path = entry.at("list", folder)?.path();
            if name_starts(&path, ASIDE_PREFIX) {
                // Any other stub that is aside is a new text for a live file, and has that file's key.
                let is_resizing = name_starts(&path, &format!("{ASIDE_PREFIX}{RESIZE}"));
                self.unwanted.extend(hashed::key_of(&path).filter(|_| is_resizing));
            } else if !(is_private && TRANSIENT.iter().any(|prefix| name_starts(&path, prefix))) {
                match self.add(&path) {
                    // A record may be deleted between the listing and the link.
                    Err(_) if path.symlink_metadata().is_err() => {}
                    Err(StoreError::Io { cause, .. })
                        if cause.kind() == ErrorKind::PermissionDenied
                            && folder == self.root.join(PRIVATE_FOLDER).join(HISTORY) => {}
                    added => added?,
                }
            }
        }
        Ok(())
    }

    fn add(&mut self, path: &Path) -> StoreResult<()> {
        let facts = path.symlink_metadata().at("read", path)?;
        let content = match facts.file_type() {
            kind if kind.is_dir() => PathBuf::new(),
            kind if kind.is_symlink() => fs::read_link(path).at("read", path)?,
            kind if kind.is_file() => self.keep(path).at("copy", path)?,
            _ => return Ok(()),
        };
        let is_folder = facts.is_dir();
        self.items.push(Item { name: path.strip_prefix(&self.root).unwrap_or(path).into(), facts, content });
        if is_folder { self.add_folder(path) } else { Ok(()) }
    }

    fn keep(&self, path: &Path) -> io::Result<PathBuf> {
        let number = self.items.len().to_string();
        let link = self.links.as_ref().map(|links| links.path().join(&number));
        if let Some(link) = link.filter(|link| fs::hard_link(path, link).is_ok()) {
            return Ok(link);
        }
        let copy = self.copies.path().join(number);
        fs::copy(path, &copy).map(|_| copy)
    }

    fn replace(&mut self, name: &Path, text: &str) -> StoreResult<()> {
        let Some(at) = self.items.iter().position(|item| item.name == name) else { return Ok(()) };
        let content = self.copies.path().join(format!("stub-{at}"));
        fs::write(&content, text).at("write", &content).map(|()| self.items[at].content = content)
    }
}
