//! An account's SQLite database, which holds its hashed files and their indexes.
//!
//! Writers take turns by a lock on a side file, which readers never need. That file is also shared memory that counts
//! commits, so a reader can stay in one read transaction, and make no system call, for as long as nobody has written.

mod folding;
#[expect(unsafe_code, reason = "it makes two calls that no crate wraps")]
mod link;
mod turn;

use std::cell::{Cell, OnceCell};
use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::sync::{Arc, Mutex};
use std::thread::Thread;
use std::time::Duration;

pub use link::connect;
use link::{LONGEST_LINGER, Link, enter};
use rusqlite::{Connection, ErrorCode};

use super::caller::{BEFORE_NOTICE, Caller};
use super::error::At;
use super::log::{self, HEADER_WORDS, Log, Position};
use super::records::{Durability, Engine};
use super::shared_memory::{SharedMemory, WORD};
use super::sharing::{empty_file, make_like_its_folder};
use super::suspension::Unsuspended;
use super::{StoreError, StoreResult};

pub const FILE_NAME: &str = "database";
pub const FORMAT: u64 = 1;
pub const SCHEMA: &str = "
    CREATE TABLE files(key TEXT PRIMARY KEY, path BLOB);
    CREATE TABLE indexes(number INTEGER PRIMARY KEY AUTOINCREMENT, file TEXT, definition TEXT, built INTEGER);
    CREATE TABLE journal(token BLOB, folded INTEGER);
    INSERT INTO journal VALUES(x'', 0);
    PRAGMA user_version = 1;";
const SETTINGS: &str = "
    PRAGMA synchronous = NORMAL; PRAGMA cache_size = -65536;
    PRAGMA wal_autocheckpoint = 4000; PRAGMA journal_size_limit = 67108864;";

// The words of the side file. The two counters are odd while a change is under way, or after one broke off.
const COMMITS: usize = 0;
const CATALOG_CHANGES: usize = 1;
const HAS_BEEN_CREATED: usize = 2;
/// The port and process that has the writers' turn, and the word that others sleep on meanwhile.
const WRITER: usize = 3;
const BELL: usize = 4;
/// How many pages SQLite's log had when readers last kept it from being emptied.
const CROWDED_AT: usize = 5;

/// After so many reads with no commit between them, more are likely.
const READS_BEFORE_LINGERING: u32 = 8;
/// SQLite's log gets this long only if there is always some reader in it. A writer then waits for a moment without.
const CROWDED_PAGES: u64 = 6000;
/// A writer looks at that log after so many commits of anyone's, and after a commit of so many rows.
const BETWEEN_LOOKS: u64 = 32;
const BUSY_PAUSE: Duration = Duration::from_millis(1);

pub struct Database {
    path: PathBuf,
    caller: Rc<Caller>,
    link: Arc<Mutex<Link>>,
    /// Whether SQLite's waits give up after a moment. Otherwise only the user ends them.
    is_impatient: Arc<AtomicBool>,
    side: Arc<SharedMemory>,
    log: Log,
    /// Whether this login has added to the log.
    has_logged: Cell<bool>,
    /// How many more writes to indexed files go straight to the database.
    writes_to_skip: Cell<u8>,
    /// Whether the log must be folded even if its header says that it is empty.
    must_fold: Cell<bool>,
    /// The log's end and its writer, when a scan last gave up waiting for that one.
    stuck_at: Cell<Option<(Position, u64)>>,
    /// How many `begin`s are open, and how many holds on the writers' turn.
    depth: Cell<usize>,
    turns: Cell<usize>,
    unsuspended: Cell<Option<Unsuspended>>,
    durability: Cell<Durability>,
    /// The count of commits at the last read, and how many reads have seen it.
    quiet: Cell<(u64, u32)>,
    /// This login's count of changed rows at its last commit.
    rows_changed: Cell<u64>,
    keeper: OnceCell<Option<Thread>>,
}

pub fn describe(path: &Path, error: rusqlite::Error) -> StoreError {
    let why = error.to_string();
    match error.sqlite_error_code() {
        Some(ErrorCode::DatabaseCorrupt | ErrorCode::NotADatabase) => {
            StoreError::Damaged { path: path.to_owned(), why }
        }
        Some(ErrorCode::DiskFull) => StoreError::io("write", path, std::io::ErrorKind::StorageFull.into()),
        // SQLite has no code for this.
        _ if why.contains("no such table") => StoreError::Gone("The file".into()),
        _ => StoreError::Refused(format!("Cannot use {}: {why}.", path.display())),
    }
}

fn wait_when_busy(connection: &mut Connection, is_impatient: Arc<AtomicBool>, caller: &Caller) -> rusqlite::Result<()> {
    let attendant = caller.attendant.get();
    let tries_in = |time: Duration| (time.as_micros() / BUSY_PAUSE.as_micros()) as i32;
    connection.busy_handler(Some(move |tries| {
        if is_impatient.load(SeqCst) {
            std::thread::sleep(BUSY_PAUSE);
            return tries < tries_in(LONGEST_LINGER * 10);
        }
        if tries == tries_in(BEFORE_NOTICE) {
            (attendant.notice)("Waiting for a process that is opening or closing the account's database.");
        }
        std::thread::sleep(BUSY_PAUSE);
        !attendant.is_interrupted()
    }))
}

impl Database {
    pub fn open(folder: &Path, caller: &Rc<Caller>) -> StoreResult<Database> {
        let (path, side_path) = (folder.join(FILE_NAME), folder.join(log::FILE_NAME));
        let side = Arc::new(SharedMemory::open(&side_path, HEADER_WORDS + log::MOST_WORDS).at("open", &side_path)?);
        if side.file.metadata().at("open", &side_path)?.len() < (HEADER_WORDS * WORD) as u64 {
            side.reserve_at_once(HEADER_WORDS).at("write", &side_path)?;
        }
        make_like_its_folder(&path, empty_file).at("create", &path)?;
        let (mut connection, is_impatient) = (connect(&path).map_err(|error| describe(&path, error))?, Arc::default());
        connection.set_prepared_statement_cache_capacity(512);
        wait_when_busy(&mut connection, Arc::clone(&is_impatient), caller).map_err(|error| describe(&path, error))?;
        let database = Database {
            path,
            caller: Rc::clone(caller),
            link: Arc::new(Mutex::new(Link { connection, lingering: None, uses: 0 })),
            is_impatient,
            log: Log::new(Arc::clone(&side)),
            side,
            has_logged: Cell::new(false),
            writes_to_skip: Cell::new(0),
            must_fold: Cell::new(false),
            stuck_at: Cell::new(None),
            depth: Cell::new(0),
            turns: Cell::new(0),
            unsuspended: Cell::new(None),
            durability: Cell::new(Durability::Process),
            quiet: Cell::new((0, 0)),
            rows_changed: Cell::new(0),
            keeper: OnceCell::new(),
        };
        let _unsuspended = Unsuspended::new();
        database.prepare().and_then(|()| database.join_log()).map(|()| database)
    }

    /// Checks the format, and makes the schema of a new database.
    fn prepare(&self) -> StoreResult<()> {
        let run = |sql: &str| enter(&self.link).connection.execute_batch(sql).map_err(|error| self.failed(error));
        let format = || {
            let found = enter(&self.link).connection.query_row("PRAGMA user_version", [], |row| row.get::<_, u32>(0));
            found.map(u64::from).map_err(|error| self.failed(error))
        };
        if self.word(HAS_BEEN_CREATED).load(SeqCst) == 0 {
            let _turn = self.lock_within(Duration::MAX).map(|_| self.nested_turn())?;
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

    fn failed(&self, error: rusqlite::Error) -> StoreError {
        let was_waiting = error.sqlite_error_code() == Some(ErrorCode::DatabaseBusy);
        was_waiting.then(|| self.caller.check().err()).flatten().unwrap_or_else(|| describe(&self.path, error))
    }

    #[inline]
    fn word(&self, at: usize) -> &AtomicU64 {
        &self.side.words()[at]
    }

    fn wake_keeper(&self) -> bool {
        let start = || link::start_keeper(Arc::downgrade(&self.link), Arc::clone(&self.side));
        self.keeper.get_or_init(start).as_ref().inspect(|keeper| keeper.unpark()).is_some()
    }

    /// Runs statements. They see every commit so far; those that write belong between `begin` and `commit`.
    #[inline]
    pub fn with<T>(&self, work: impl FnOnce(&Connection) -> rusqlite::Result<T>) -> StoreResult<T> {
        let mut link = enter(&self.link);
        let commits = self.word(COMMITS).load(SeqCst);
        if self.depth.get() == 0 && link.lingering.as_ref().is_none_or(|lingering| lingering.0 != commits) {
            self.refresh(&mut link, commits);
        }
        link.uses += 1;
        if link.uses == 1 {
            self.wake_keeper();
        }
        work(&link.connection).map_err(|error| self.failed(error))
    }

    fn refresh(&self, link: &mut Link, commits: u64) {
        link.stop_lingering();
        let (seen, reads) = self.quiet.get();
        let reads = if seen == commits && commits.is_multiple_of(2) { reads.saturating_add(1) } else { 0 };
        self.quiet.set((commits, reads));
        if reads >= READS_BEFORE_LINGERING && self.wake_keeper() && link.run("BEGIN").is_ok() {
            link.lingering = Some((commits, Unsuspended::new()));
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

    /// A commit that was cut short may lie whole in SQLite's log: unseen now, but found by a later recovery. Writing
    /// over it settles that it never happened, before anything is built on that.
    #[cold]
    fn cancel_broken_commit(&self) -> StoreResult<()> {
        self.start(Durability::Disk)?;
        self.with(|link| link.pragma_update(None, "user_version", FORMAT as u32)).inspect_err(|_| self.roll_back())?;
        self.commit()
    }

    /// Makes a counter even. Only the holder of the writers' turn changes them.
    fn settle(&self, counter: usize) {
        self.word(counter).store(self.word(counter).load(SeqCst).wrapping_add(1) & !1, SeqCst);
    }

    /// Begins a commit, which keeps the turn that the caller has.
    fn start(&self, durability: Durability) -> StoreResult<()> {
        let mut link = enter(&self.link);
        link.stop_lingering();
        if self.durability.get() != durability {
            let level = if durability == Durability::Disk { "FULL" } else { "NORMAL" };
            link.connection.pragma_update(None, "synchronous", level).map_err(|error| self.failed(error))?;
            self.durability.set(durability);
        }
        link.run("BEGIN IMMEDIATE").map_err(|error| self.failed(error))?;
        self.turns.set(self.turns.get() + 1);
        self.depth.set(1);
        Ok(())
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
        drop(link);
        self.end_turn();
        result.map_err(|error| self.failed(error))
    }

    /// Runs a checkpoint that waits a moment for readers. Gives whether one was in the way, and the pages in the log.
    fn checkpoint(&self, link: &Connection, mode: &str) -> rusqlite::Result<(bool, u64)> {
        self.is_impatient.store(true, SeqCst);
        let columns = |row: &rusqlite::Row<'_>| Ok((row.get(0)?, row.get::<_, i64>(1)?.max(0) as u64));
        let outcome = link.query_row(&format!("PRAGMA wal_checkpoint({mode})"), [], columns);
        self.is_impatient.store(false, SeqCst);
        outcome
    }

    /// Keeps SQLite's log from growing while readers overlap. A long reader, such as a backup, is seldom waited for.
    fn limit_growth(&self, link: &Connection) -> rusqlite::Result<()> {
        let rows = link.total_changes() - self.rows_changed.replace(link.total_changes());
        if rows < BETWEEN_LOOKS && !self.word(COMMITS).load(SeqCst).is_multiple_of(2 * BETWEEN_LOOKS) {
            return Ok(());
        }
        let pages = self.checkpoint(link, "NOOP")?.1;
        let last = Some(self.word(CROWDED_AT).load(SeqCst)).filter(|last| *last <= pages).unwrap_or(0);
        if pages >= CROWDED_PAGES.max(last + CROWDED_PAGES / 4) {
            let is_crowded = self.checkpoint(link, "RESTART")?.0;
            self.word(CROWDED_AT).store(if is_crowded { pages } else { 0 }, SeqCst);
        }
        Ok(())
    }

    /// Rewrites the database without its free pages, and gives their room back to the disk.
    pub fn compact(&self) -> StoreResult<()> {
        let _turn = self.take_turn()?;
        self.fold()?;
        let mut link = enter(&self.link);
        link.stop_lingering();
        self.word(COMMITS).fetch_or(1, SeqCst);
        link.connection.execute_batch("VACUUM").map_err(|error| self.failed(error))?;
        self.settle(COMMITS);
        self.checkpoint(&link.connection, "TRUNCATE").map(drop).map_err(|error| self.failed(error))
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
        let _turn = self.take_turn()?;
        self.fold()?;
        self.start(durability)
    }

    fn commit(&self) -> StoreResult<()> {
        self.finish(|link| {
            self.word(COMMITS).fetch_or(1, SeqCst);
            link.run("COMMIT")?;
            self.settle(COMMITS);
            // The commit stands, whatever happens to this.
            let _ = self.limit_growth(&link.connection);
            Ok(())
        })
    }

    fn roll_back(&self) {
        let _ = self.finish(|_| Ok(()));
    }
}
