//! Nested transactions, and the locks that each isolation level asks for.
//!
//! A transaction's writes stay in this login's memory until the outermost commit, so an open one stops no other
//! writer. All levels share one set of pending changes; a child remembers what it replaced there.

use std::path::PathBuf;
use std::rc::Rc;

use super::commit::{self, Work};
use super::locks::Mode;
use super::pending::{Pending, Version};
use super::records::{Change, Durability};
use super::{File, Store, StoreError, StoreResult};
use crate::value::display::visible;

pub const SERIALIZABLE: u8 = 4;
const READ_COMMITTED: u8 = 2;

/// What a child replaced: the file's place among the pending, the id, and the version.
type Undo = (usize, Vec<u8>, Option<Version>);

struct Level {
    id: u64,
    isolation: u8,
    undos: Vec<Undo>,
}

pub(super) struct Transactions {
    levels: Vec<Level>,
    files: Vec<Pending>,
    last_id: u64,
    default_isolation: u8,
    isomode: u8,
}

impl Default for Transactions {
    fn default() -> Transactions {
        Transactions { levels: Vec::new(), files: Vec::new(), last_id: 0, default_isolation: 0, isomode: 1 }
    }
}

impl Transactions {
    #[inline]
    fn position(&self, file: &File) -> Option<usize> {
        self.files.iter().position(|pending| pending.file.is(file))
    }

    fn pop(&mut self) -> StoreResult<Level> {
        self.levels.pop().ok_or_else(|| StoreError::Refused("No transaction is active.".into()))
    }
}

fn checked(isolation: i64) -> StoreResult<u8> {
    let level = u8::try_from(isolation).ok().filter(|level| *level <= SERIALIZABLE);
    level.ok_or_else(|| StoreError::Rule(format!("There is no isolation level {isolation}: the levels are 0 to 4.")))
}

impl Store {
    /// @TRANSACTION.LEVEL
    #[inline]
    pub fn transaction_level(&self) -> usize {
        self.connection.transactions.borrow().levels.len()
    }

    #[inline]
    pub fn in_transaction(&self) -> bool {
        self.transaction_level() > 0
    }

    /// @TRANSACTION.ID
    pub fn transaction_id(&self) -> Option<u64> {
        self.connection.transactions.borrow().levels.last().map(|level| level.id)
    }

    #[inline]
    fn active_isolation(&self) -> Option<u8> {
        self.connection.transactions.borrow().levels.last().map(|level| level.isolation)
    }

    /// @ISOLATION
    pub fn isolation(&self) -> u8 {
        self.active_isolation().unwrap_or(self.connection.transactions.borrow().default_isolation)
    }

    pub fn set_default_isolation(&self, isolation: i64) -> StoreResult<()> {
        self.forbid_in_transaction("Setting the isolation level")?;
        checked(isolation).map(|level| self.connection.transactions.borrow_mut().default_isolation = level)
    }

    /// Where a program's write needs an update lock: 0 from isolation level 1, 1 in any transaction, 2 always.
    pub fn set_isomode(&self, mode: u8) {
        self.connection.transactions.borrow_mut().isomode = mode;
    }

    /// `action` starts the message.
    pub fn forbid_in_transaction(&self, action: &str) -> StoreResult<()> {
        if self.in_transaction() {
            return Err(StoreError::Rule(format!("{action} is not allowed in a transaction.")));
        }
        Ok(())
    }

    /// A child's isolation is never below its parent's.
    pub fn begin(&self, isolation: Option<i64>) -> StoreResult<()> {
        let isolation = isolation.map_or(Ok(self.isolation()), checked)?.max(self.active_isolation().unwrap_or(0));
        let transactions = &mut *self.connection.transactions.borrow_mut();
        transactions.last_id += 1;
        transactions.levels.push(Level { id: transactions.last_id, isolation, undos: Vec::new() });
        self.connection.held.borrow_mut().begin_level();
        Ok(())
    }

    /// Ends the active transaction. The outermost is on disk when this returns, or, if it fails, is rolled back.
    pub fn commit(&self) -> StoreResult<()> {
        self.commit_with(Durability::Disk, &[])
    }

    /// `moves` are files that the outermost transaction renames as well.
    fn commit_with(&self, durability: Durability, moves: &[(PathBuf, PathBuf)]) -> StoreResult<()> {
        let mut transactions = self.connection.transactions.borrow_mut();
        let ended = transactions.pop()?;
        let files = match &mut transactions.levels[..] {
            [] => std::mem::take(&mut transactions.files),
            [_] => Vec::new(),
            [.., parent] => {
                parent.undos.extend(ended.undos);
                Vec::new()
            }
        };
        drop(transactions);
        let outcome =
            if self.in_transaction() { Ok(()) } else { commit::together(self, &work_of(&files), moves, durability) };
        let held = &mut self.connection.held.borrow_mut();
        outcome.inspect(|()| held.commit_level()).inspect_err(|_| held.roll_back_level())
    }

    pub fn roll_back(&self) -> StoreResult<()> {
        let transactions = &mut *self.connection.transactions.borrow_mut();
        for (file, id, version) in transactions.pop()?.undos.into_iter().rev() {
            transactions.files[file].set(&id, version);
        }
        if transactions.levels.is_empty() {
            transactions.files.clear();
        }
        self.connection.held.borrow_mut().roll_back_level();
        Ok(())
    }

    /// Rolls back those that were begun above a level, as the end of a program must. Says whether there were any.
    pub fn roll_back_to(&self, kept: usize) -> bool {
        let any = self.transaction_level() > kept;
        while self.transaction_level() > kept && self.roll_back().is_ok() {}
        any
    }

    /// Runs `work` as a transaction, inside any that is open: all its changes are kept, or none.
    pub fn atomically<T, E: From<StoreError>>(&self, work: impl FnOnce() -> Result<T, E>) -> Result<T, E> {
        self.atomically_with(Durability::Disk, &[], work)
    }

    pub(super) fn atomically_with<T, E: From<StoreError>>(
        &self,
        durability: Durability,
        moves: &[(PathBuf, PathBuf)],
        work: impl FnOnce() -> Result<T, E>,
    ) -> Result<T, E> {
        let outer = self.transaction_level();
        self.begin(Some(0))?;
        let ended = work().and_then(|result| {
            self.roll_back_to(outer + 1);
            if self.transaction_level() <= outer {
                return Err(StoreError::Rule("A subroutine ended a transaction that it had not begun.".into()).into());
            }
            self.commit_with(durability, moves)?;
            Ok(result)
        });
        self.roll_back_to(outer);
        ended
    }
}

fn work_of(files: &[Pending]) -> Vec<Work<'_>> {
    let mut work = Vec::new();
    for Pending { file, changes, .. } in files.iter().filter(|pending| !pending.changes.is_empty()) {
        work.push((file, changes.iter().map(|(id, record)| Change { id, record: record.as_deref() }).collect()));
    }
    work
}

impl File {
    /// Adds a change to the active transaction.
    pub(super) fn hold(&self, Change { id, record }: Change<'_>) {
        let transactions = &mut *self.store().connection.transactions.borrow_mut();
        let at = transactions.position(self).unwrap_or_else(|| {
            transactions.files.push(Pending::new(self));
            transactions.files.len() - 1
        });
        let replaced = transactions.files[at].set(id, Some(record.map(Rc::from)));
        if let [_, .., child] = &mut transactions.levels[..] {
            child.undos.push((at, id.to_vec(), replaced));
        }
    }

    /// `None` when no open transaction has changed this file.
    #[inline]
    pub(super) fn with_pending<T>(&self, look: impl FnOnce(&mut Pending) -> T) -> Option<T> {
        let transactions = &mut *self.store().connection.transactions.borrow_mut();
        transactions.position(self).map(|at| look(&mut transactions.files[at]))
    }

    /// `None` when no open transaction has written or deleted the record.
    #[inline]
    pub(super) fn pending_version(&self, id: &[u8]) -> Option<Version> {
        self.with_pending(|pending| pending.changes.get(id).cloned())?
    }

    fn missing_lock(&self, action: String, lock: &str) -> StoreError {
        let isolation = self.store().isolation();
        StoreError::Rule(format!("{action} {} needs {lock} at isolation level {isolation}.", self.name()))
    }

    /// Fails if the isolation level asks for a lock before a program's read, and none is held.
    #[inline]
    pub fn check_read(&self, id: &[u8]) -> StoreResult<()> {
        let (least, lock) = match self.store().active_isolation() {
            Some(SERIALIZABLE) => (Mode::FileShared, "a file lock"),
            Some(READ_COMMITTED..) => (Mode::Shared, "a lock on the record or the file"),
            _ => return Ok(()),
        };
        if self.own_lock(None)?.or(self.own_lock(Some(id))?) >= Some(least) {
            return Ok(());
        }
        Err(self.missing_lock(format!("Reading \"{}\" from", visible(id)), lock))
    }

    /// The same for a program's SELECT.
    pub fn check_select(&self) -> StoreResult<()> {
        if self.store().active_isolation() == Some(SERIALIZABLE) && self.own_lock(None)? < Some(Mode::FileIntent) {
            return Err(self.missing_lock("Selecting".into(), "an intent file lock"));
        }
        Ok(())
    }

    /// The same for a program's WRITE or DELETE.
    #[inline]
    pub(super) fn check_write(&self, id: &[u8], is_locked: bool, on_file: Option<Mode>) -> StoreResult<()> {
        let isolation = self.store().active_isolation();
        let isomode = self.store().connection.transactions.borrow().isomode;
        let action = || format!("Changing \"{}\" in", visible(id));
        if !is_locked && (isomode == 2 || isolation.is_some_and(|level| level > 0 || isomode == 1)) {
            return Err(self.missing_lock(action(), "an update lock (READU or RECORDLOCKU)"));
        }
        if isolation == Some(SERIALIZABLE) && on_file < Some(Mode::FileIntent) {
            return Err(self.missing_lock(action(), "an intent file lock"));
        }
        Ok(())
    }
}
