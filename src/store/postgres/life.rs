//! How a file in PostgreSQL comes, moves and goes: its stub here and its table there must agree.
//!
//! A move spans two systems, so one step decides it, and whoever next opens the file finishes the rest. A file that is
//! arriving is unnamed on the server until its stub is in place. For one that is leaving, the server's commit decides,
//! while the complete local copy waits beside the stub.

use std::io::{Read, Write};
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use super::{Postgres, Server};
use crate::store::directory::{ASIDE_PREFIX, write_durably};
use crate::store::error::At;
use crate::store::index::Indexes;
use crate::store::locks::table::hash;
use crate::store::reshape::exchange;
use crate::store::site::real_path;
use crate::store::{Store, StoreError, StoreResult, journal, sharing};

const FIRST_LINE: &str = "# A file of uvsh. Its records are on the account's PostgreSQL server.";
const FORMAT: i64 = 1;
const LONGEST_STUB: u64 = 4096;
const UNNAMED: &str = "unnamed";
/// PostgreSQL cuts longer names short.
const LONGEST_NAME: usize = 63;

fn stub_text(path: &Path) -> Option<String> {
    let mut text = String::new();
    path.is_file().then(|| std::fs::File::open(path).ok())??.take(LONGEST_STUB).read_to_string(&mut text).ok()?;
    Some(text.trim_start_matches('\u{FEFF}').to_owned()).filter(|text| text.starts_with(FIRST_LINE))
}

fn stub_at(path: &Path) -> toml::Table {
    stub_text(path).and_then(|text| text.parse().ok()).unwrap_or_default()
}

pub fn is_stub(path: &Path) -> bool {
    stub_text(path).is_some()
}

pub(super) fn key_at(path: &Path) -> Option<String> {
    Some(stub_at(path).get("key")?.as_str()?.to_owned())
}

/// What the server calls a file: its path from its account.
fn name_of(store: &Store, path: &Path) -> Vec<u8> {
    store.site_of(path).relative(&real_path(path)).as_os_str().as_bytes().to_vec()
}

/// The name of a view or a column. One that the server could not hold ends in a hash, so that it stays distinct.
fn title_of(name: &[u8]) -> String {
    let text = String::from_utf8_lossy(name);
    if text.len() <= LONGEST_NAME && text.as_bytes() == name {
        return text.into();
    }
    let ending = format!("~{:08x}", hash(0, name) as u32);
    format!("{}{ending}", &text[..text.floor_char_boundary(LONGEST_NAME - ending.len())])
}

fn name_is_taken(name: &[u8]) -> StoreError {
    StoreError::Refused(format!("The PostgreSQL server has a file named {} already.", String::from_utf8_lossy(name)))
}

/// Moves the file at `path` off the server. `fill` copies its records to the local file at `aside`.
pub fn leave(store: &Store, path: &Path, aside: &Path, fill: impl FnOnce() -> StoreResult<()>) -> StoreResult<()> {
    let file = Postgres::open(store, path)?;
    let left = file.frozen(|| {
        fill()?;
        if !file.drop_table()? {
            return Err(StoreError::gone(path));
        }
        let arrival = file.arrival(path);
        std::fs::rename(aside, &arrival).at("write", &arrival)?;
        journal::sync_folders([arrival.as_path()].into_iter())
    });
    left.and(file.finish_leaving(store, path))
}

impl Postgres {
    /// It does not connect yet.
    pub fn open(store: &Store, path: &Path) -> StoreResult<Postgres> {
        let stub = stub_at(path);
        if let Some(format) = stub.get("format").and_then(toml::Value::as_integer).filter(|format| *format > FORMAT) {
            return Err(StoreError::newer_format(path, format as u64, FORMAT as u64));
        }
        Postgres::new(path, Server::of(store, path)?, stub.get("key").and_then(toml::Value::as_str).unwrap_or_default())
    }

    /// Like `open`, and finishes a move that was cut short. It fails with `Gone` if the file has then left the server.
    pub fn open_settled(store: &Store, path: &Path) -> StoreResult<Postgres> {
        let file = Postgres::open(store, path)?;
        if stub_at(path).contains_key(UNNAMED) {
            // Until this succeeds the file works here, and other accounts cannot join it.
            let _ = file.take_name(store, path);
        } else if file.arrival(path).exists() {
            file.finish_leaving(store, path)?;
        }
        if is_stub(path) { Ok(file) } else { Err(StoreError::gone(path)) }
    }

    /// If the server has a file of that name already, the account joins it.
    pub fn create(store: &Store, path: &Path) -> StoreResult<Postgres> {
        Postgres::create_as(store, path, &name_of(store, path), false)
    }

    /// Writes a stub at `place` for a new file that will be at `path`.
    pub fn create_unnamed(store: &Store, place: &Path, path: &Path) -> StoreResult<Postgres> {
        let name = name_of(store, path);
        if Server::of(store, path)?.execute("SELECT FROM uvsh.files WHERE name = $1", &[&name])? > 0 {
            return Err(name_is_taken(&name));
        }
        Postgres::create_as(store, place, &name_of(store, place), true)
    }

    fn create_as(store: &Store, path: &Path, name: &[u8], is_unnamed: bool) -> StoreResult<Postgres> {
        let server = Server::of(store, path)?;
        let mut stub = sharing::create_new(path).at("create", path)?;
        let made = server.atomically(|| {
            let sql = "INSERT INTO uvsh.files VALUES (left(md5(random()::text), 16), $1) ON CONFLICT (name) DO NOTHING";
            let is_new = server.execute(sql, &[&name])? > 0;
            let found = server.query("SELECT key FROM uvsh.files WHERE name = $1", &[&name])?;
            let file = Postgres::new(path, Rc::clone(&server), found.first().map_or("", |row| row.get(0)))?;
            if is_new {
                server.run(&format!("CREATE TABLE {} (id bytea PRIMARY KEY, record bytea NOT NULL)", file.table))?;
            }
            if is_new && !is_unnamed {
                file.publish(store, path, &[("@ID".into(), 0)])?;
            }
            let text = file.stub_text() + &if is_unnamed { format!("{UNNAMED} = true\n") } else { String::new() };
            stub.write_all(text.as_bytes()).and_then(|()| stub.sync_all()).at("write", path).map(|()| file)
        });
        made.inspect_err(|_| drop(std::fs::remove_file(path)))
    }

    fn stub_text(&self) -> String {
        format!("{FIRST_LINE}\nformat = {FORMAT}\nkey = \"{}\"\n", self.key())
    }

    fn set_name(&self, name: &[u8]) -> StoreResult<()> {
        let key = self.key();
        if self.server.execute("SELECT FROM uvsh.files WHERE name = $2 AND key <> $1", &[&key, &name])? > 0 {
            return Err(name_is_taken(name));
        }
        self.server.execute("UPDATE uvsh.files SET name = $2 WHERE key = $1", &[&key, &name]).map(drop)
    }

    /// Gives a file that has arrived its name on the server.
    fn take_name(&self, store: &Store, path: &Path) -> StoreResult<()> {
        self.set_name(&name_of(store, path))?;
        write_durably(path, self.stub_text().as_bytes())
    }

    /// Where the complete local copy of a file that is leaving waits for the server's commit.
    fn arrival(&self, path: &Path) -> PathBuf {
        real_path(path).with_file_name(format!("{ASIDE_PREFIX}moved-{}", self.key()))
    }

    fn finish_leaving(&self, store: &Store, path: &Path) -> StoreResult<()> {
        let (arrival, path) = (self.arrival(path), &real_path(path));
        // The row's lock waits for a move that is under way, and keeps the next from starting.
        let has_stayed = || {
            let is_there = self.server.execute("SELECT FROM uvsh.files WHERE key = $1 FOR UPDATE", &[&self.key()])? > 0;
            if is_there && arrival.exists() { store.destroy(&arrival).map(|()| true) } else { Ok(is_there) }
        };
        if !arrival.exists() || self.server.atomically(has_stayed)? {
            return Ok(());
        }
        let database = store.site_of(path).database()?;
        let _turn = database.take_turn()?;
        if key_at(path).as_deref() == Some(self.key()) {
            exchange(&arrival, path)?;
            std::fs::remove_file(&arrival).at("delete", &arrival)?;
        }
        Ok(())
    }

    /// Says whether the server had the file. The caller has begun a commit.
    fn drop_table(&self) -> StoreResult<bool> {
        if self.server.execute("SELECT FROM uvsh.files WHERE key = $1", &[&self.key()])? == 0 {
            return Ok(false);
        }
        self.server.without_blocking_readers(|| {
            self.server.run(&format!("LOCK TABLE {}", self.table))?;
            self.server.execute("SELECT uvsh.publish($1, '', '{}', '{}')", &[&self.key()])
        })?;
        self.list()?.iter().try_for_each(|index| self.empty_index(index))?;
        for table in ["indexes", "locks", "epochs"] {
            self.server.execute(&format!("DELETE FROM uvsh.{table} WHERE file = $1"), &[&self.key()])?;
        }
        self.server.execute("DELETE FROM uvsh.files WHERE key = $1", &[&self.key()])?;
        self.server.run(&format!("DROP TABLE {}", self.table)).map(|()| true)
    }

    /// Drops the table for every account that shares it.
    pub fn destroy(store: &Store, path: &Path) -> StoreResult<()> {
        let file = Postgres::open(store, path)?;
        if !path.is_symlink() {
            file.server.atomically(|| file.drop_table())?;
        }
        std::fs::remove_file(path).at("delete", path)
    }

    /// Gives the file its new name on the server if `rename` succeeds.
    pub fn rename(&self, store: &Store, new: &Path, rename: impl FnOnce() -> StoreResult<()>) -> StoreResult<()> {
        let name = name_of(store, new);
        self.server.atomically(|| {
            let retitle = || self.server.execute("SELECT uvsh.retitle($1, $2)", &[&self.key(), &title_of(&name)]);
            self.server.without_blocking_readers(retitle)?;
            self.set_name(&name).and_then(|()| rename())
        })
    }

    /// Makes the file's view show these columns, each a name and a field, where 0 is the id.
    pub fn publish(&self, store: &Store, path: &Path, columns: &[(String, i32)]) -> StoreResult<()> {
        let titled = columns.iter().map(|(name, field)| (title_of(name.as_bytes()), *field));
        let ((names, fields), title): ((Vec<_>, Vec<_>), _) = (titled.unzip(), title_of(&name_of(store, path)));
        let sql = "SELECT uvsh.publish($1, $2, $3, $4)";
        self.server
            .without_blocking_readers(|| self.server.execute(sql, &[&self.key(), &title, &names, &fields]))
            .map(drop)
    }
}
