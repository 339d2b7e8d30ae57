//! An account's SQLite database, which holds its hashed files and their indexes.
//!
//! Writers take turns by a lock on a side file. That file is also shared memory that counts commits, so a reader can
//! stay in one read transaction, and make no system call, for as long as nobody has written.

use std::cell::{Cell, OnceCell};
use std::path::{Path, PathBuf};
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};
use std::thread::Thread;
use std::time::Duration;

use rusqlite::{Connection, ErrorCode, OpenFlags};

use super::caller::Caller;
use super::error::At;
use super::recent::{self, HEADER_WORDS, Recent};
use super::records::{Change, Durability, Engine};
use super::shared_memory::SharedMemory;
use super::sharing::{empty_file, make_like_its_folder};
use super::{StoreError, StoreResult, hashed};

pub const FILE_NAME: &str = "database";
const FORMAT: u64 = 1;
const SCHEMA: &str = "
    CREATE TABLE files(key TEXT PRIMARY KEY, path BLOB);
    CREATE TABLE indexes(number INTEGER PRIMARY KEY AUTOINCREMENT, file TEXT, definition TEXT, built INTEGER);
    CREATE TABLE journal(token BLOB, folded INTEGER);
    INSERT INTO journal VALUES(x'', 0);
    PRAGMA user_version = 1;";
const SETTINGS: &str = "
    PRAGMA synchronous = NORMAL; PRAGMA cache_size = -65536;
    PRAGMA wal_autocheckpoint = 4000; PRAGMA journal_size_limit = 67108864;";

/// The words of the side file. The two counters are odd while a change is under way, or after one broke off.
const COMMITS: usize = 0;
const CATALOG_CHANGES: usize = 1;
const HAS_BEEN_CREATED: usize = 2;

/// After so many reads with no commit between them, more are likely.
const READS_BEFORE_LINGERING: u32 = 8;
/// An open read transaction keeps the log from being reused, so none lasts longer than this.
const LONGEST_LINGER: Duration = Duration::from_millis(50);

struct Link {
    connection: Connection,
    /// The count of commits when the lingering read transaction began.
    lingering_at: Option<u64>,
}

impl Link {
    fn run(&self, sql: &str) -> rusqlite::Result<()> {
        self.connection.prepare_cached(sql)?.execute([]).map(drop)
    }

    fn stop_lingering(&mut self) {
        if self.lingering_at.take().is_some() {
            let _ = self.run("ROLLBACK");
        }
    }
}

fn enter(link: &Mutex<Link>) -> MutexGuard<'_, Link> {
    link.lock().unwrap_or_else(PoisonError::into_inner)
}

pub struct Database {
    path: PathBuf,
    caller: std::rc::Rc<Caller>,
    link: Arc<Mutex<Link>>,
    /// The side file.
    pub recent: Recent,
    /// Whether this login has added to the log of recent writes.
    has_logged: Cell<bool>,
    /// How many `begin`s are open, and how many holds on the writers' lock.
    depth: Cell<usize>,
    turns: Cell<usize>,
    durability: Cell<Durability>,
    /// The count of commits at the last read, and how many reads have seen it.
    quiet: Cell<(u64, u32)>,
    timer: OnceCell<Option<Thread>>,
}

/// The writers' lock, held until this is dropped.
pub struct Turn<'a>(&'a Database);

impl Drop for Turn<'_> {
    fn drop(&mut self) {
        self.0.end_turn();
    }
}

pub fn describe(path: &Path, error: rusqlite::Error) -> StoreError {
    let why = error.to_string();
    match error.sqlite_error_code() {
        Some(ErrorCode::DatabaseCorrupt | ErrorCode::NotADatabase) => {
            StoreError::Damaged { path: path.to_owned(), why }
        }
        _ if why.contains("no such table") => {
            StoreError::Refused("The file has been deleted or resized since it was opened.".into())
        }
        _ => StoreError::Refused(format!("Cannot use {}: {why}.", path.display())),
    }
}

impl Database {
    pub fn open(folder: &Path, caller: &std::rc::Rc<Caller>) -> StoreResult<Database> {
        let (path, side_path) = (folder.join(FILE_NAME), folder.join("writers"));
        let side = SharedMemory::open(&side_path, HEADER_WORDS + recent::MOST_WORDS).at("open", &side_path)?;
        make_like_its_folder(&path, empty_file).at("create", &path)?;
        let flags = OpenFlags::default().difference(OpenFlags::SQLITE_OPEN_URI);
        let connection = Connection::open_with_flags(&path, flags).map_err(|error| describe(&path, error))?;
        connection.set_prepared_statement_cache_capacity(512);
        let database = Database {
            path,
            caller: caller.clone(),
            link: Arc::new(Mutex::new(Link { connection, lingering_at: None })),
            recent: Recent::new(side),
            has_logged: Cell::new(false),
            depth: Cell::new(0),
            turns: Cell::new(0),
            durability: Cell::new(Durability::Process),
            quiet: Cell::new((0, 0)),
            timer: OnceCell::new(),
        };
        database.prepare()?;
        // After a loss of power the log may be stale. On a full disk it must stay, and reads by id still find it.
        if let Err(damage @ StoreError::Damaged { .. }) = database.fold() {
            return Err(damage);
        }
        Ok(database)
    }

    /// Checks the format, and makes the schema of a new database.
    fn prepare(&self) -> StoreResult<()> {
        let run =
            |sql: &str| enter(&self.link).connection.execute_batch(sql).map_err(|error| describe(&self.path, error));
        let format = || {
            let found = enter(&self.link).connection.query_row("PRAGMA user_version", [], |row| row.get::<_, u32>(0));
            found.map(u64::from).map_err(|error| describe(&self.path, error))
        };
        run("PRAGMA busy_timeout = 60000")?;
        let is_marked = self.recent.memory.file.metadata().is_ok_and(|side| side.len() > 0)
            && self.word(HAS_BEEN_CREATED).load(SeqCst) == 1;
        if !is_marked {
            let _turn = self.begin_turn().map(|()| Turn(self))?;
            self.recent.memory.reserve(HEADER_WORDS).at("write beside", &self.path)?;
            if format()? == 0 {
                run(&format!("PRAGMA journal_mode = WAL; BEGIN; {SCHEMA} COMMIT;"))?;
            }
            self.word(HAS_BEEN_CREATED).store(1, SeqCst);
        }
        match format()? {
            0 => Err(StoreError::Damaged { path: self.path.clone(), why: "it has been emptied or removed".into() }),
            1..=FORMAT => run(SETTINGS),
            newer => Err(StoreError::newer_format(&self.path, newer, FORMAT)),
        }
    }

    #[inline]
    fn word(&self, at: usize) -> &AtomicU64 {
        &self.recent.memory.words()[at]
    }

    /// Runs statements. They see every commit so far; those that write belong between `begin` and `commit`.
    #[inline]
    pub fn with<T>(&self, work: impl FnOnce(&Connection) -> rusqlite::Result<T>) -> StoreResult<T> {
        let mut link = enter(&self.link);
        let commits = self.word(COMMITS).load(SeqCst);
        if self.depth.get() == 0 && link.lingering_at != Some(commits) {
            self.refresh(&mut link, commits);
        }
        work(&link.connection).map_err(|error| describe(&self.path, error))
    }

    fn refresh(&self, link: &mut Link, commits: u64) {
        link.stop_lingering();
        let (seen, reads) = self.quiet.get();
        let reads = if seen == commits && commits.is_multiple_of(2) { reads.saturating_add(1) } else { 0 };
        self.quiet.set((commits, reads));
        if reads >= READS_BEFORE_LINGERING
            && let Some(timer) = self.timer.get_or_init(|| start_timer(Arc::downgrade(&self.link)))
            && link.run("BEGIN").is_ok()
        {
            link.lingering_at = Some(commits);
            timer.unpark();
        }
    }

    /// Runs `work` as one commit.
    pub fn change<T>(&self, work: impl FnOnce() -> StoreResult<T>) -> StoreResult<T> {
        self.begin(Durability::Process)?;
        let result = work().inspect_err(|_| self.roll_back())?;
        self.commit().map(|()| result)
    }

    /// Like `change`, for files and indexes themselves: on disk at once, and every login forgets what it knew of them.
    pub fn change_catalog<T>(&self, work: impl FnOnce() -> StoreResult<T>) -> StoreResult<T> {
        self.begin(Durability::Disk)?;
        self.word(CATALOG_CHANGES).fetch_or(1, SeqCst);
        let result = work().inspect_err(|_| self.roll_back())?;
        self.commit().map(|()| result)
    }

    /// While this stays the same, so do all tables. `None` while this login or another is changing them.
    #[inline]
    pub fn version(&self) -> Option<u64> {
        Some(self.word(COMMITS).load(SeqCst)).filter(|commits| commits.is_multiple_of(2) && self.depth.get() == 0)
    }

    /// While this stays the same, so do all indexes' definitions. `None` while they are changing.
    #[inline]
    pub fn catalog_version(&self) -> Option<u64> {
        Some(self.word(CATALOG_CHANGES).load(SeqCst)).filter(|changes| changes.is_multiple_of(2))
    }

    pub fn try_turn(&self) -> StoreResult<Option<Turn<'_>>> {
        if self.turns.get() == 0 && self.recent.memory.file.try_lock().is_err() {
            Ok(None)
        } else {
            self.take_turn().map(Some)
        }
    }

    pub fn take_turn(&self) -> StoreResult<Turn<'_>> {
        let turn = self.begin_turn().map(|()| Turn(self))?;
        if self.turns.get() == 1 && !self.word(COMMITS).load(SeqCst).is_multiple_of(2) {
            self.cancel_broken_commit()?;
        }
        Ok(turn)
    }

    /// A commit that was cut short may lie whole in SQLite's log: unseen now, but found by a later recovery. Writing
    /// over it settles that it never happened, before anything is built on that.
    #[cold]
    fn cancel_broken_commit(&self) -> StoreResult<()> {
        self.start(Durability::Disk)?;
        self.with(|link| link.pragma_update(None, "user_version", FORMAT as u32)).inspect_err(|_| self.roll_back())?;
        self.commit()
    }

    fn begin_turn(&self) -> StoreResult<()> {
        if self.turns.get() == 0 {
            self.recent.memory.file.lock().at("lock", &self.path)?;
        }
        self.turns.set(self.turns.get() + 1);
        Ok(())
    }

    fn end_turn(&self) {
        self.turns.set(self.turns.get() - 1);
        if self.turns.get() == 0 {
            let _ = self.recent.memory.file.unlock();
        }
    }

    /// Makes a counter even. Only the holder of the writers' lock changes them.
    fn settle(&self, counter: usize) {
        self.word(counter).store(self.word(counter).load(SeqCst).next_multiple_of(2), SeqCst);
    }

    fn wait_for_turn(&self) -> StoreResult<Turn<'_>> {
        // Building an index takes long, so the wait for that heeds the break key.
        while self.catalog_version().is_none() && self.recent.memory.file.try_lock().is_err() {
            std::thread::sleep(Duration::from_millis(2));
            self.caller.check()?;
        }
        self.take_turn()
    }

    fn start(&self, durability: Durability) -> StoreResult<()> {
        let failed = |error: rusqlite::Error| describe(&self.path, error);
        let mut link = enter(&self.link);
        link.stop_lingering();
        if self.durability.get() != durability {
            let level = if durability == Durability::Disk { "FULL" } else { "NORMAL" };
            link.connection.pragma_update(None, "synchronous", level).map_err(failed)?;
            self.durability.set(durability);
        }
        self.begin_turn()?;
        link.run("BEGIN IMMEDIATE").inspect_err(|_| self.end_turn()).map_err(failed)?;
        self.depth.set(1);
        Ok(())
    }

    /// Puts a change to a table in the log of recent writes, unless the catalog has left that version. Says whether it
    /// did.
    pub fn log(&self, version: u64, table: &str, change: Change<'_>) -> StoreResult<bool> {
        let _turn = self.wait_for_turn()?;
        if self.catalog_version() != Some(version) || self.depth.get() > 0 || !Recent::suits(table, change) {
            return Ok(false);
        }
        // The first fold makes sure that the log's positions lie beyond the database's.
        if self.recent.is_full() || !self.has_logged.get() {
            self.fold_now()?;
            self.recent.suit_database(std::fs::metadata(&self.path).map_or(0, |database| database.len()));
        }
        self.has_logged.set(true);
        self.recent.append(table, change).at("write beside", &self.path).map(|()| true)
    }

    /// Moves the recent writes into their tables, for a statement that does not look in the log.
    #[inline]
    pub fn fold(&self) -> StoreResult<()> {
        if self.recent.is_empty() || self.depth.get() > 0 { Ok(()) } else { self.fold_now() }
    }

    fn fold_now(&self) -> StoreResult<()> {
        let _turn = self.take_turn()?;
        self.start(Durability::Process)?;
        let folded = self.with(|link| hashed::fold(link, &self.recent)).inspect_err(|_| self.roll_back())?;
        self.commit().map(|()| self.recent.restart_after(folded))
    }

    /// Ends one `begin`. The outermost runs `last`, and rolls back what that has not committed.
    fn finish(&self, last: impl FnOnce(&Link) -> rusqlite::Result<()>) -> StoreResult<()> {
        self.depth.set(self.depth.get() - 1);
        if self.depth.get() > 0 {
            return Ok(());
        }
        let link = enter(&self.link);
        let result = last(&link);
        if !link.connection.is_autocommit() {
            let _ = link.run("ROLLBACK");
        }
        self.settle(CATALOG_CHANGES);
        self.end_turn();
        result.map_err(|error| describe(&self.path, error))
    }
}

impl Drop for Database {
    fn drop(&mut self) {
        if self.has_logged.get() {
            let _ = self.fold();
        }
    }
}

impl Engine for Database {
    fn name(&self) -> &Path {
        &self.path
    }

    fn begin(&self, durability: Durability) -> StoreResult<()> {
        if self.depth.get() > 0 {
            self.depth.set(self.depth.get() + 1);
            return Ok(());
        }
        let _turn = self.wait_for_turn()?;
        self.fold()?;
        self.start(durability)
    }

    fn commit(&self) -> StoreResult<()> {
        self.finish(|link| {
            self.word(COMMITS).fetch_or(1, SeqCst);
            link.run("COMMIT").map(|()| self.settle(COMMITS))
        })
    }

    fn roll_back(&self) {
        let _ = self.finish(|_| Ok(()));
    }
}

/// Starts the thread that ends a lingering read transaction, even while its login sits at a prompt.
fn start_timer(link: Weak<Mutex<Link>>) -> Option<Thread> {
    let watch = move || {
        loop {
            std::thread::park();
            std::thread::sleep(LONGEST_LINGER);
            let Some(link) = link.upgrade() else { return };
            enter(&link).stop_lingering();
        }
    };
    std::thread::Builder::new().name("linger".into()).spawn(watch).ok().map(|timer| timer.thread().clone())
}
