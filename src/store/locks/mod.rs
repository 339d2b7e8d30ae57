//! Record, file and task locks: their modes, and what keeps them among logins.
//!
//! A lock is promoted but never demoted by asking again. In a transaction, locks stay until its end.

pub(super) mod held;
mod queue;
pub(super) mod table;
mod taking;

use std::fmt;
use std::time::Duration;

pub use taking::Claims;
pub(super) use taking::FileLocks;

use super::StoreResult;
use super::caller::port_name;

pub const TASK_LOCKS: usize = 64;

/// In order of strength.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Mode {
    Shared = 1,
    Update,
    FileShared,
    FileIntent,
    FileExclusive,
}

impl Mode {
    pub const ALL: [Mode; 5] = [Mode::Shared, Mode::Update, Mode::FileShared, Mode::FileIntent, Mode::FileExclusive];

    /// As LIST.READU shows it.
    pub fn code(self) -> &'static str {
        ["RL", "RU", "FS", "IX", "FX"][self as usize - 1]
    }

    /// Whether two logins may hold these, on one record or on a record and its file.
    pub fn goes_with(self, other: Mode) -> bool {
        matches!(
            (self.min(other), self.max(other)),
            (Mode::Shared, Mode::Shared | Mode::FileShared | Mode::FileIntent) | (Mode::FileShared, Mode::FileShared)
        )
    }

    /// What RECORDLOCKED gives for one's own lock; another's is the negative.
    fn number(self) -> i64 {
        [1, 2, 4, 5, 3][self as usize - 1]
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Wait {
    No,
    For(Duration),
    Forever,
}

/// Another login whose lock is in the way.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Holder {
    pub port: u32,
    pub pid: u32,
    pub mode: Mode,
}

impl fmt::Display for Holder {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(&port_name(self.port))
    }
}

/// A lock that some login holds or waits for.
#[derive(Debug, Clone)]
pub struct Listed {
    pub holder: Holder,
    /// The file's path from its account; empty for a task lock, whose id is its number or its name.
    pub file: Vec<u8>,
    pub id: Vec<u8>,
    pub is_waiting: bool,
    /// In Unix time.
    pub since: i64,
}

/// How one file's locks are kept among logins. An id of `None` is the whole file.
pub trait Locks {
    /// Sets this login's lock to the mode, stronger or weaker, unless another's is in the way.
    fn try_lock(&self, id: Option<&[u8]>, mode: Mode) -> StoreResult<Option<Holder>>;
    /// Like `try_lock`, but a free lock is left to a login that has waited longer.
    fn try_in_turn(&self, id: Option<&[u8]>, mode: Mode) -> StoreResult<Option<Holder>> {
        self.try_lock(id, mode)
    }
    fn unlock(&self, id: Option<&[u8]>);
    /// The strongest lock of another login that does not go with the mode.
    fn obstacle(&self, id: Option<&[u8]>, mode: Mode) -> StoreResult<Option<Holder>>;
    /// Makes the wait known to others until `stop_waiting`.
    fn start_waiting(&self, _id: Option<&[u8]>, _mode: Mode, _may_deadlock: bool) -> StoreResult<()> {
        Ok(())
    }
    /// Returns when the lock may have been freed, and at the latest after `longest`.
    fn sleep(&self, longest: Duration, waited: Duration);
    /// Whether the wait closes a circle of waits, and must give way.
    fn is_deadlocked(&self, id: Option<&[u8]>, mode: Mode, may_deadlock: bool) -> StoreResult<bool>;
    fn stop_waiting(&self);
    /// Whether any login has freed another's locks, so that `was_lost` must be asked before each change.
    fn may_be_robbed(&self) -> bool {
        false
    }
    /// Whether a lock that was granted has gone without `unlock`, as with a broken connection.
    fn was_lost(&self, id: Option<&[u8]>) -> bool;
}
