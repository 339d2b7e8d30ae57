//! How a connection takes record, file and task locks, waits for them, and gives them up.

use std::os::unix::ffi::OsStrExt;
use std::path::Path;
use std::rc::Rc;
use std::time::Duration;

use super::held::Grant;
use super::{Holder, Listed, Locks, Mode, TASK_LOCKS, Wait, queue, table};
use crate::store::connection::Connection;
use crate::store::{File, Store, StoreError, StoreResult};
use crate::value::display::visible;

/// A waiter also wakes by itself, since a holder that is killed wakes nobody.
const FIRST_SLEEP: Duration = Duration::from_millis(10);
const LONGEST_SLEEP: Duration = Duration::from_millis(200);
/// Most waits end sooner than this, and are not worth a search for a deadlock.
const BEFORE_DEADLOCK_SEARCH: Duration = Duration::from_millis(10);
const BETWEEN_DEADLOCK_SEARCHES: Duration = Duration::from_secs(1);
/// How long a verb waits for a record, since most locks are held for a moment only.
const VERBS_PATIENCE: Duration = Duration::from_millis(300);

/// A file's `Locks`, as one connection uses them.
pub struct FileLocks {
    connection: Rc<Connection>,
    key: u64,
    /// Empty for the task locks.
    name: String,
    keeper: Rc<dyn Locks>,
}

impl FileLocks {
    pub fn of(file: &File) -> StoreResult<FileLocks> {
        let name = Some(file.site().relative(file.identity())).filter(|name| *name != "").unwrap_or(Path::new("."));
        let name = name.as_os_str().as_bytes();
        // A table's key stays with it through a change of name.
        let number = file.records().key().map_or(table::hash(0, name), |key| table::hash(1, key.as_bytes()));
        let keeper = match file.records().locks() {
            Some(keeper) => keeper,
            None => queue::locks_of(file.site().locks()?, number, name),
        };
        Ok(FileLocks { connection: Rc::clone(&file.store().connection), key: file.key(), name: file.name(), keeper })
    }

    #[inline]
    fn grant(&self, id: Option<&[u8]>) -> Option<Grant> {
        self.connection.held.borrow().grant(self.key, id)
    }

    #[inline]
    fn own(&self, id: Option<&[u8]>) -> Option<Mode> {
        self.grant(id).map(|grant| grant.mode)
    }

    /// This login's locks on the file and on the record.
    #[inline]
    pub fn own_both(&self, id: &[u8]) -> (Option<Mode>, Option<Grant>) {
        (self.own(None), self.grant(Some(id)))
    }

    pub fn restore(&self, id: Option<&[u8]>, grant: Option<Grant>) {
        self.connection.held.borrow_mut().restore(self.key, id, grant);
    }

    pub fn acquire(&self, id: Option<&[u8]>, mode: Mode, wait: Wait) -> StoreResult<Option<Holder>> {
        match self.own(id) {
            Some(_) if self.keeper.was_lost(id) => {
                if self.connection.held.borrow().is_in_transaction() {
                    return Err(StoreError::Refused(format!("The transaction has lost {}.", self.describe(id))));
                }
                self.restore(id, None);
            }
            Some(own) if own >= mode => return Ok(None),
            _ => {}
        }
        let mut holder =
            if wait == Wait::No { self.keeper.try_lock(id, mode)? } else { self.keeper.try_in_turn(id, mode)? };
        if holder.is_some() && wait != Wait::No {
            let outcome = self.wait_for(id, mode, wait);
            self.keeper.stop_waiting();
            holder = outcome?;
        }
        if holder.is_none() {
            self.connection.held.borrow_mut().note(self.key, &self.keeper, self.name.is_empty(), id, mode);
        }
        Ok(holder)
    }

    fn wait_for(&self, id: Option<&[u8]>, mode: Mode, wait: Wait) -> StoreResult<Option<Holder>> {
        let (mut waiting, mut sleep) = (self.connection.caller.start_waiting(), FIRST_SLEEP);
        let mut next_search = BEFORE_DEADLOCK_SEARCH;
        // A wait that ends by itself is no part of a deadlock, and nor is a login that nobody can be waiting for.
        let may_deadlock = wait == Wait::Forever && !self.connection.held.borrow().is_empty();
        self.keeper.start_waiting(id, mode, may_deadlock)?;
        loop {
            let Some(holder) = self.keeper.try_in_turn(id, mode)? else { return Ok(None) };
            let left = match wait {
                Wait::For(longest) if waiting.elapsed() >= longest => return Ok(Some(holder)),
                Wait::For(longest) => longest.saturating_sub(waiting.elapsed()),
                _ => sleep,
            };
            if wait == Wait::Forever && waiting.elapsed() >= next_search {
                next_search = waiting.elapsed() + BETWEEN_DEADLOCK_SEARCHES;
                if self.keeper.is_deadlocked(id, mode, may_deadlock)? {
                    return Err(StoreError::Deadlock { port: holder.port, wanted: self.describe(id) });
                }
            }
            waiting.check(|| format!("{holder}, which holds {}", self.describe(id)))?;
            self.keeper.sleep(sleep.min(left), waiting.elapsed());
            sleep = (sleep * 2).min(LONGEST_SLEEP);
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
        self.home_of(id)?.locks()?.acquire(Some(id), mode, wait)
    }

    /// Takes one of the three file locks, and answers as `lock_record` does.
    pub fn lock_file(&self, mode: Mode, wait: Wait) -> StoreResult<Option<Holder>> {
        let mut taken = Vec::new();
        for file in self.holders() {
            let (locks, before) = (file.locks()?, file.locks()?.grant(None));
            let outcome = locks.acquire(None, mode, wait);
            if !matches!(outcome, Ok(None)) {
                taken.into_iter().for_each(|(locks, before)| FileLocks::restore(locks, None, before));
                return outcome;
            }
            taken.push((locks, before));
        }
        Ok(None)
    }

    /// This login's lock on the record, or with `None` on the file.
    pub fn own_lock(&self, id: Option<&[u8]>) -> StoreResult<Option<Mode>> {
        if let Some(id) = id {
            return Ok(self.home_of(id)?.locks()?.own(Some(id)));
        }
        self.holders().iter().try_fold(Some(Mode::FileExclusive), |least, file| Ok(least.min(file.locks()?.own(None))))
    }

    /// The strongest lock that another login has on the record or its file.
    pub fn other_holder(&self, id: &[u8]) -> StoreResult<Option<Holder>> {
        self.home_of(id)?.locks()?.keeper.obstacle(Some(id), Mode::Update)
    }

    /// RECORDLOCKED, with the other login if the number is negative.
    pub fn record_locked(&self, id: &[u8]) -> StoreResult<(i64, Option<Holder>)> {
        let locks = self.home_of(id)?.locks()?;
        Ok(match [None, Some(id)].into_iter().find_map(|id| locks.own(id).filter(|_| !locks.keeper.was_lost(id))) {
            Some(mode) => (mode.number(), None),
            None => self.other_holder(id)?.map_or((0, None), |holder| (-holder.mode.number(), Some(holder))),
        })
    }

    /// Fails if a change to the record would rest on a lock that somebody has taken away.
    #[inline]
    pub(in crate::store) fn check_lock_is_kept(&self, id: &[u8]) -> StoreResult<()> {
        let locks = self.locks()?;
        let is_lost = |id: Option<&[u8]>| locks.own(id).is_some() && locks.keeper.was_lost(id);
        if locks.keeper.may_be_robbed() && (is_lost(Some(id)) || is_lost(None)) {
            let lock = locks.describe(Some(id));
            return Err(StoreError::Refused(format!("Another login freed your lock on {lock}: read it again.")));
        }
        Ok(())
    }

    pub fn release_record(&self, id: &[u8]) {
        let key = self.home_of(id).unwrap_or(self).key();
        self.store().connection.held.borrow_mut().release(key, Some(id));
    }

    /// FILEUNLOCK.
    pub fn release_file(&self) {
        self.holders().iter().for_each(|file| self.store().connection.held.borrow_mut().release(file.key(), None));
    }

    /// Releases every lock in this file, as RELEASE with a file and CLOSE do.
    pub fn release_all(&self) {
        if self.store().lock_mark() > 0 {
            for file in self.holders().iter().chain(self.distributed().map(|_| self)) {
                self.store().connection.held.borrow_mut().release_since(0, Some(file.key()));
            }
        }
    }

    /// Runs `work` under an exclusive file lock, or says who is in the way of the action.
    pub(in crate::store) fn exclusively<T>(
        &self,
        action: &str,
        work: impl FnOnce() -> StoreResult<T>,
    ) -> StoreResult<T> {
        let _claims = self.claim_whole(action)?;
        work()
    }

    /// For work on the file's path, which another login may have given to another file meanwhile.
    pub(in crate::store) fn claim_whole(&self, action: &str) -> StoreResult<Claims> {
        let claims = self.claim_records(action)?;
        self.check_is_there().map(|()| claims)
    }

    pub(in crate::store) fn claim_records(&self, action: &str) -> StoreResult<Claims> {
        let mut claims = self.claims();
        if let Some(holder) = claims.add(None, Mode::FileExclusive, Wait::For(Duration::from_secs(1)))? {
            return Err(StoreError::Locked(format!("Cannot {action} {}: {holder} has a lock in it.", self.name())));
        }
        Ok(claims)
    }

    pub fn claims(&self) -> Claims {
        Claims { file: self.clone(), taken: Vec::new(), stubborn: Vec::new() }
    }
}

/// A file's key, a record's id or `None` for the file, and the lock that was held on it before.
type Taken = (u64, Option<Box<[u8]>>, Option<Grant>);

/// Locks that a verb takes for its own work. They go back to what they were when this is dropped or, if they were
/// taken in a transaction, when that ends.
pub struct Claims {
    file: File,
    taken: Vec<Taken>,
    /// The processes that were waited for in vain.
    stubborn: Vec<u32>,
}

impl Claims {
    fn add(&mut self, id: Option<&[u8]>, mode: Mode, wait: Wait) -> StoreResult<Option<Holder>> {
        let home = id.map(|id| self.file.home_of(id)).transpose()?;
        for file in home.map_or(self.file.holders(), std::slice::from_ref) {
            let locks = file.locks()?;
            let before = locks.grant(id);
            if before.is_some_and(|grant| grant.mode >= mode) || locks.own(None) == Some(Mode::FileExclusive) {
                continue;
            } else if let Some(holder) = locks.acquire(id, mode, wait)? {
                return Ok(Some(holder));
            } else if !file.store().in_transaction() {
                self.taken.push((locks.key, id.map(Box::from), before));
            }
        }
        Ok(None)
    }

    /// Takes a record's update lock, or says who keeps it.
    pub fn take(&mut self, id: &[u8]) -> StoreResult<Option<Holder>> {
        let holder = match self.add(Some(id), Mode::Update, Wait::No)? {
            Some(holder) if !self.stubborn.contains(&holder.pid) => {
                self.add(Some(id), Mode::Update, Wait::For(VERBS_PATIENCE))?
            }
            outcome => return Ok(outcome),
        };
        self.stubborn.extend(holder.map(|holder| holder.pid));
        Ok(holder)
    }

    /// Like `take`, and fails if another login keeps the lock.
    pub fn insist(&mut self, id: &[u8]) -> StoreResult<()> {
        self.take(id)?.map_or(Ok(()), |holder| Err(self.file.locked(id, holder)))
    }

    /// One lock on the file saves one on each record.
    pub(in crate::store) fn take_file_if_free(&mut self) -> StoreResult<()> {
        self.add(None, Mode::FileExclusive, Wait::No).map(drop)
    }

    pub(in crate::store) fn len(&self) -> usize {
        self.taken.len()
    }

    pub fn release(&mut self) {
        for (key, id, before) in self.taken.drain(..) {
            self.file.store().connection.held.borrow_mut().restore(key, id.as_deref(), before);
        }
    }
}

impl Drop for Claims {
    fn drop(&mut self) {
        self.release();
    }
}

impl Store {
    /// A moment in this login's locking, for `release_since`.
    pub fn lock_mark(&self) -> u64 {
        self.connection.held.borrow().serial
    }

    /// Releases the record and file locks taken after the mark. With 0 that is all of them.
    pub fn release_since(&self, mark: u64) {
        if self.lock_mark() > mark {
            self.connection.held.borrow_mut().release_since(mark, None);
        }
    }

    /// Task locks are the records of a file with no name.
    fn tasks(&self) -> StoreResult<FileLocks> {
        let site = self.site();
        let key = table::hash(1, site.root.as_os_str().as_bytes());
        let keeper = queue::locks_of(site.locks()?, table::hash(0, b""), b"");
        Ok(FileLocks { connection: Rc::clone(&self.connection), key, name: String::new(), keeper })
    }

    /// LOCK, for a number below `TASK_LOCKS`.
    pub fn lock_task(&self, number: usize, wait: Wait) -> StoreResult<Option<Holder>> {
        if number >= TASK_LOCKS {
            let last = TASK_LOCKS - 1;
            return Err(StoreError::Refused(format!("There is no task lock {number}: they are 0 to {last}.")));
        }
        self.lock_named(number.to_string().as_bytes(), wait)
    }

    /// LOCK. A number's digits name that task lock, and Caché takes any name. It answers as `File::lock_record` does.
    pub fn lock_named(&self, name: &[u8], wait: Wait) -> StoreResult<Option<Holder>> {
        self.tasks()?.acquire(Some(name), Mode::Update, wait)
    }

    pub fn release_named(&self, name: &[u8]) -> StoreResult<()> {
        self.tasks().map(|tasks| tasks.restore(Some(name), None))
    }

    pub fn holds_named(&self, name: &[u8]) -> StoreResult<bool> {
        Ok(self.tasks()?.own(Some(name)).is_some())
    }

    /// Releases every task lock of this login.
    pub fn release_tasks(&self) -> StoreResult<()> {
        let tasks = self.tasks()?;
        let names = self.connection.held.borrow().ids(tasks.key);
        names.iter().for_each(|name| tasks.restore(Some(name), None));
        Ok(())
    }

    /// Every lock that any login holds, or waits for, in the account's own files.
    pub fn list_locks(&self) -> StoreResult<Vec<Listed>> {
        self.site().locks()?.list()
    }

    /// Frees the chosen locks in the account's own files, and counts them. A write that rested on one then fails.
    pub fn free_locks(&self, is_chosen: impl Fn(&Listed) -> bool) -> StoreResult<usize> {
        self.site().locks()?.free(is_chosen)
    }

    pub fn free_locks_of(&self, pid: u32) -> StoreResult<usize> {
        self.free_locks(|lock| lock.holder.pid == pid)
    }
}
