//! Record, file and task locks: which of them this login holds, and how it waits for more.
//!
//! A lock is promoted but never demoted by asking again. In a transaction, locks stay until its end.

pub(super) mod table;

use std::cell::{Cell, RefCell};
use std::os::unix::ffi::OsStrExt;
use std::path::Path;
use std::rc::Rc;
use std::time::{Duration, Instant};

use rustc_hash::FxHashMap;

use super::site::Site;
use super::{File, Store, StoreError, StoreResult, transaction};
use crate::error::Result;
use crate::value::display::visible;

pub const TASK_LOCKS: usize = 64;
const SHORTEST_PAUSE: Duration = Duration::from_micros(50);
const LONGEST_PAUSE: Duration = Duration::from_millis(4);
const COURTESY_PAUSES: usize = 16;
/// Most waits end sooner than this, and are not worth a search for a deadlock.
const BEFORE_DEADLOCK_SEARCH: Duration = Duration::from_millis(10);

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
    pub(super) const ALL: [Mode; 5] =
        [Mode::Shared, Mode::Update, Mode::FileShared, Mode::FileIntent, Mode::FileExclusive];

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
    fn unlock(&self, id: Option<&[u8]>);
    /// The strongest lock of another login that does not go with the mode.
    fn obstacle(&self, id: Option<&[u8]>, mode: Mode) -> StoreResult<Option<Holder>>;
    /// Makes the wait known to others until `stop_waiting`. True if it closes a circle of waits, and must give way.
    fn is_deadlocked(&self, id: Option<&[u8]>, mode: Mode) -> StoreResult<bool>;
    fn stop_waiting(&self);
    /// Whether another login has long waited for something that this lock would keep from it, and could have it now.
    fn is_owed(&self, _id: Option<&[u8]>, _mode: Mode) -> bool {
        false
    }
    /// Whether a lock that was granted has gone without `unlock`, as with a broken connection.
    fn was_lost(&self, _id: Option<&[u8]>) -> bool {
        false
    }
}

/// A file's `Locks`, with what tells it from other files.
#[derive(Clone)]
pub(super) struct FileLocks {
    key: u64,
    name: Rc<str>,
    keeper: Rc<dyn Locks>,
}

pub(super) fn for_file(file: &File) -> StoreResult<FileLocks> {
    let name = Some(file.site().relative(file.identity())).filter(|name| *name != "").unwrap_or(Path::new("."));
    let in_account = || Ok(table::locks_of(file.site().locks()?, name.as_os_str().as_bytes()));
    let keeper: Rc<dyn Locks> = file.records().locks().map_or_else(in_account, StoreResult::Ok)?;
    Ok(FileLocks { key: table::hash(0, file.identity().as_os_str().as_bytes()), name: file.name().into(), keeper })
}

type Id = Option<Box<[u8]>>;

#[derive(Clone, Copy)]
struct Grant {
    mode: Mode,
    /// Counts this login's grants, so that a program can release just its own.
    serial: u64,
}

struct Holding {
    locks: FileLocks,
    file: Option<Grant>,
    records: FxHashMap<Box<[u8]>, Grant>,
}

/// What a transaction must do to a lock when it ends.
struct Undo {
    key: u64,
    id: Id,
    before: Option<Grant>,
}

#[derive(Default)]
struct Held {
    files: FxHashMap<u64, Holding>,
    serial: u64,
    transactions: Vec<Vec<Undo>>,
}

thread_local! {
    static HELD: RefCell<Held> = RefCell::default();
    static INTERRUPT: Cell<fn() -> Result<()>> = const { Cell::new(|| Ok(())) };
}

/// Sets what a wait polls, so that the break key can end it.
pub fn set_interrupt(check: fn() -> Result<()>) {
    INTERRUPT.set(check);
}

pub(super) fn pause(time: Duration) -> StoreResult<()> {
    std::thread::sleep(time);
    INTERRUPT.get()().map_err(StoreError::Stopped)
}

impl Held {
    fn grant(&self, key: u64, id: Option<&[u8]>) -> Option<Grant> {
        let holding = self.files.get(&key)?;
        id.map_or(holding.file, |id| holding.records.get(id).copied())
    }

    fn note(&mut self, locks: &FileLocks, id: Option<&[u8]>, mode: Mode) {
        let before = self.grant(locks.key, id);
        self.serial += 1;
        let grant = Grant { mode, serial: before.map_or(self.serial, |before| before.serial) };
        let new = || Holding { locks: locks.clone(), file: None, records: FxHashMap::default() };
        let holding = self.files.entry(locks.key).or_insert_with(new);
        match id {
            Some(id) => _ = holding.records.insert(id.into(), grant),
            None => holding.file = Some(grant),
        }
        if let Some(undos) = self.transactions.last_mut().filter(|_| !locks.name.is_empty()) {
            undos.push(Undo { key: locks.key, id: id.map(Box::from), before });
        }
    }

    /// Weakens a lock, or with `None` frees it.
    fn restore(&mut self, key: u64, id: Option<&[u8]>, grant: Option<Grant>) {
        let Some(holding) = self.files.get_mut(&key) else { return };
        let old = match (id, grant) {
            (None, _) => std::mem::replace(&mut holding.file, grant),
            (Some(id), Some(grant)) => holding.records.insert(id.into(), grant),
            (Some(id), None) => holding.records.remove(id),
        };
        match grant {
            Some(grant) => drop(holding.locks.keeper.try_lock(id, grant.mode)),
            None if old.is_some() => holding.locks.keeper.unlock(id),
            None => {}
        }
    }

    /// Frees a lock now, or in a transaction when that commits.
    fn release(&mut self, key: u64, id: Option<&[u8]>) {
        match (self.grant(key, id), self.transactions.last_mut()) {
            (None, _) => {}
            (before, Some(undos)) => undos.push(Undo { key, id: id.map(Box::from), before }),
            (_, None) => self.restore(key, id, None),
        }
    }

    /// Releases the record and file locks that pass a test of their file's key, id and grant.
    fn release_where(&mut self, test: impl Fn(u64, Option<&[u8]>, Grant) -> bool) {
        let mut chosen = Vec::new();
        for (key, holding) in self.files.iter().filter(|(_, holding)| !holding.locks.name.is_empty()) {
            let records = holding.records.iter().map(|(id, grant)| (Some(&**id), *grant));
            let all = records.chain(holding.file.map(|grant| (None, grant)));
            chosen.extend(all.filter(|(id, grant)| test(*key, *id, *grant)).map(|(id, _)| (*key, id.map(Box::from))));
        }
        chosen.iter().for_each(|(key, id)| self.release(*key, id.as_deref()));
    }
}

pub(super) fn begin_level() {
    HELD.with_borrow_mut(|held| held.transactions.push(Vec::new()));
}

pub(super) fn commit_level() {
    HELD.with_borrow_mut(|held| {
        let undos = held.transactions.pop().unwrap_or_default();
        match held.transactions.last_mut() {
            Some(parent) => parent.extend(undos),
            None => undos.iter().for_each(|undo| held.restore(undo.key, undo.id.as_deref(), None)),
        }
    });
}

pub(super) fn roll_back_level() {
    HELD.with_borrow_mut(|held| {
        for undo in held.transactions.pop().unwrap_or_default().iter().rev() {
            held.restore(undo.key, undo.id.as_deref(), undo.before);
        }
    });
}

/// A moment in this login's locking, for `release_since`.
pub fn mark() -> u64 {
    HELD.with_borrow(|held| held.serial)
}

/// Releases the record and file locks taken after the mark. With 0 that is all of them.
pub fn release_since(mark: u64) {
    HELD.with_borrow_mut(|held| {
        if held.serial > mark {
            held.release_where(|_, _, grant| grant.serial > mark);
        }
    });
}

impl FileLocks {
    fn own(&self, id: Option<&[u8]>) -> Option<Mode> {
        HELD.with_borrow(|held| held.grant(self.key, id)).map(|grant| grant.mode)
    }

    fn acquire(&self, id: Option<&[u8]>, mode: Mode, wait: Wait) -> StoreResult<Option<Holder>> {
        if self.own(id).is_some() && self.keeper.was_lost(id) {
            if transaction::is_active() {
                return Err(StoreError::Refused(format!("The transaction has lost {}.", self.describe(id))));
            }
            HELD.with_borrow_mut(|held| held.restore(self.key, id, None));
        }
        if self.own(id) >= Some(mode) {
            return Ok(None);
        }
        // Without this, a login that locks one record again and again would starve all others.
        for _ in (0..COURTESY_PAUSES).take_while(|_| wait != Wait::No && self.keeper.is_owed(id, mode)) {
            pause(LONGEST_PAUSE / 8)?;
        }
        let mut holder = self.keeper.try_lock(id, mode)?;
        if holder.is_some() && wait != Wait::No {
            let outcome = self.wait_for(id, mode, wait);
            self.keeper.stop_waiting();
            holder = outcome?;
        }
        if holder.is_none() {
            HELD.with_borrow_mut(|held| held.note(self, id, mode));
        }
        Ok(holder)
    }

    /// Polls, since a holder that is killed wakes nobody.
    fn wait_for(&self, id: Option<&[u8]>, mode: Mode, wait: Wait) -> StoreResult<Option<Holder>> {
        let (start, mut pause) = (Instant::now(), SHORTEST_PAUSE);
        let mut next_search = BEFORE_DEADLOCK_SEARCH;
        loop {
            self::pause(pause)?;
            pause = (pause * 2).min(LONGEST_PAUSE);
            let Some(holder) = self.keeper.try_lock(id, mode)? else { return Ok(None) };
            if matches!(wait, Wait::For(longest) if start.elapsed() >= longest) {
                return Ok(Some(holder));
            }
            if start.elapsed() >= next_search {
                next_search = start.elapsed() + BEFORE_DEADLOCK_SEARCH * 10;
                if self.keeper.is_deadlocked(id, mode)? {
                    return Err(StoreError::Deadlock { port: holder.port, wanted: self.describe(id) });
                }
            }
        }
    }

    fn describe(&self, id: Option<&[u8]>) -> String {
        match id {
            Some(number) if self.name.is_empty() => format!("task lock {}", visible(number)),
            Some(id) => format!("\"{}\" in {}", visible(id), self.name),
            None => format!("a lock in {}", self.name),
        }
    }
}

impl File {
    /// Takes a `Shared` or `Update` lock. `None` means that it is held now; otherwise this is who is in the way.
    pub fn lock_record(&self, id: &[u8], mode: Mode, wait: Wait) -> StoreResult<Option<Holder>> {
        self.locks()?.acquire(Some(id), mode, wait)
    }

    /// Takes one of the three file locks, and answers as `lock_record` does.
    pub fn lock_file(&self, mode: Mode, wait: Wait) -> StoreResult<Option<Holder>> {
        self.locks()?.acquire(None, mode, wait)
    }

    /// This login's lock on the record, or with `None` on the file.
    pub fn own_lock(&self, id: Option<&[u8]>) -> StoreResult<Option<Mode>> {
        Ok(self.locks()?.own(id))
    }

    /// The strongest lock that another login has on the record or its file.
    pub fn other_holder(&self, id: &[u8]) -> StoreResult<Option<Holder>> {
        self.locks()?.keeper.obstacle(Some(id), Mode::Update)
    }

    /// RECORDLOCKED, with the other login if the number is negative.
    pub fn record_locked(&self, id: &[u8]) -> StoreResult<(i64, Option<Holder>)> {
        let locks = self.locks()?;
        Ok(match [None, Some(id)].into_iter().find_map(|id| locks.own(id).filter(|_| !locks.keeper.was_lost(id))) {
            Some(mode) => (mode.number(), None),
            None => self.other_holder(id)?.map_or((0, None), |holder| (-holder.mode.number(), Some(holder))),
        })
    }

    fn release(&self, release: impl FnOnce(&mut Held, u64)) {
        if HELD.with_borrow(|held| held.serial > 0)
            && let Ok(locks) = self.locks()
        {
            HELD.with_borrow_mut(|held| release(held, locks.key));
        }
    }

    pub fn release_record(&self, id: &[u8]) {
        self.release(|held, key| held.release(key, Some(id)));
    }

    /// FILEUNLOCK.
    pub fn release_file(&self) {
        self.release(|held, key| held.release(key, None));
    }

    /// Releases every lock in this file, as RELEASE with a file and CLOSE do.
    pub fn release_all(&self) {
        self.release(|held, own| held.release_where(|key, _, _| key == own));
    }

    /// Runs `work` under an exclusive file lock, or says who is in the way of the action.
    pub(super) fn exclusively<T>(&self, action: &str, work: impl FnOnce() -> StoreResult<T>) -> StoreResult<T> {
        let locks = self.locks()?;
        let before = HELD.with_borrow(|held| held.grant(locks.key, None));
        if let Some(Holder { port, .. }) =
            locks.acquire(None, Mode::FileExclusive, Wait::For(Duration::from_secs(1)))?
        {
            return Err(StoreError::Refused(format!("Cannot {action} {}: port {port} has a lock in it.", self.name())));
        }
        let result = work();
        HELD.with_borrow_mut(|held| held.restore(locks.key, None, before));
        result
    }
}

impl Store {
    /// Task locks are the records of a file with no name.
    fn tasks(&self) -> StoreResult<FileLocks> {
        let site = self.site();
        let key = table::hash(1, site.root.as_os_str().as_bytes());
        Ok(FileLocks { key, name: "".into(), keeper: table::locks_of(site.locks()?, b"") })
    }

    /// LOCK, for a number below `TASK_LOCKS`. It answers as `File::lock_record` does.
    pub fn lock_task(&self, number: usize, wait: Wait) -> StoreResult<Option<Holder>> {
        if number >= TASK_LOCKS {
            return Err(StoreError::Refused(format!(
                "There is no task lock {number}: they are 0 to {}.",
                TASK_LOCKS - 1
            )));
        }
        self.lock_named(number.to_string().as_bytes(), wait)
    }

    /// Caché's LOCK, which takes any name. A number's digits name that task lock.
    pub fn lock_named(&self, name: &[u8], wait: Wait) -> StoreResult<Option<Holder>> {
        self.tasks()?.acquire(Some(name), Mode::Update, wait)
    }

    pub fn release_named(&self, name: &[u8]) -> StoreResult<()> {
        let key = self.tasks()?.key;
        HELD.with_borrow_mut(|held| held.restore(key, Some(name), None));
        Ok(())
    }

    /// UNLOCK: one task lock of this login, or all.
    pub fn release_task(&self, number: Option<usize>) -> StoreResult<()> {
        if let Some(number) = number {
            return self.release_named(number.to_string().as_bytes());
        }
        let key = self.tasks()?.key;
        let names = HELD.with_borrow(|held| {
            held.files.get(&key).map_or(Vec::new(), |holding| holding.records.keys().cloned().collect())
        });
        names.iter().try_for_each(|name| self.release_named(name))
    }
}

/// Every lock that any login holds, or waits for, in an account.
pub fn list(account: &Path) -> StoreResult<Vec<Listed>> {
    Ok(Site::of(account).locks()?.list())
}
