//! A login's connection to SQLite, and the thread that looks after it while the login does something else.

use std::path::Path;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};
use std::thread::Thread;
use std::time::{Duration, Instant};

use rusqlite::{Connection, OpenFlags, ffi};

use crate::store::shared_memory::SharedMemory;
use crate::store::suspension::Unsuspended;

/// An open read transaction keeps SQLite's log from being reused, so none lasts longer than this.
pub const LONGEST_LINGER: Duration = Duration::from_millis(10);
/// A connection that has not been used for this long gives its cache back.
const BEFORE_IDLE: Duration = Duration::from_secs(1);

pub struct Link {
    pub connection: Connection,
    /// The count of commits when the lingering read transaction began.
    pub lingering: Option<(u64, Unsuspended)>,
    /// Since the cache was last given back.
    pub uses: u64,
}

pub fn enter(link: &Mutex<Link>) -> MutexGuard<'_, Link> {
    link.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Opens a database whose side files stay when it is closed, so that it opens again on a full disk.
pub fn connect(path: &Path) -> rusqlite::Result<Connection> {
    let connection = Connection::open_with_flags(path, OpenFlags::default().difference(OpenFlags::SQLITE_OPEN_URI))?;
    let mut is_on: std::ffi::c_int = 1;
    // SAFETY: the handle is open, and this control reads and writes one integer, which outlives the call.
    unsafe {
        let argument = (&raw mut is_on).cast();
        ffi::sqlite3_file_control(connection.handle(), c"main".as_ptr(), ffi::SQLITE_FCNTL_PERSIST_WAL, argument);
    }
    Ok(connection)
}

impl Link {
    pub fn run(&self, sql: &str) -> rusqlite::Result<()> {
        self.connection.prepare_cached(sql)?.execute([]).map(drop)
    }

    pub fn stop_lingering(&mut self) {
        if self.lingering.is_some() {
            let _ = self.run("ROLLBACK");
            self.lingering = None;
        }
    }

    fn give_memory_back(&mut self, side: &SharedMemory) {
        self.uses = 0;
        let _ = self.connection.release_memory();
        side.let_go();
        #[cfg(all(target_os = "linux", target_env = "gnu"))]
        // SAFETY: this takes no pointer, and any thread may call it.
        unsafe {
            nix::libc::malloc_trim(0)
        };
    }
}

/// Starts the thread, which must be unparked when the link is first used and when it starts to linger.
pub fn start_keeper(link: Weak<Mutex<Link>>, side: Arc<SharedMemory>) -> Option<Thread> {
    let keep = move || {
        let (mut seen, mut used_at) = (0, Instant::now());
        loop {
            if seen == 0 {
                std::thread::park()
            } else {
                std::thread::park_timeout(BEFORE_IDLE)
            }
            std::thread::sleep(LONGEST_LINGER);
            let Some(link) = link.upgrade() else { return };
            let mut link = enter(&link);
            link.stop_lingering();
            if link.uses != seen {
                used_at = Instant::now();
            } else if used_at.elapsed() >= BEFORE_IDLE && link.connection.is_autocommit() {
                link.give_memory_back(&side);
            }
            seen = link.uses;
        }
    };
    std::thread::Builder::new().name("keeper".into()).spawn(keep).ok().map(|keeper| keeper.thread().clone())
}
