//! The writers' turn: a kernel lock on the side file, so that it goes with a login that dies.
//!
//! A waiter sleeps on a word of that file and not in the kernel's lock, where no signal would wake it.

use std::fs::TryLockError;
use std::sync::atomic::Ordering::SeqCst;
use std::time::Duration;

use super::{BELL, COMMITS, Database, WRITER};
use crate::store::caller::port_name;
use crate::store::suspension::Unsuspended;
use crate::store::{StoreError, StoreResult};

/// A holder that is killed wakes nobody.
const LONGEST_SLEEP: Duration = Duration::from_millis(50);

/// The writers' turn, held until this is dropped.
pub struct Turn<'a>(pub(super) &'a Database);

impl Drop for Turn<'_> {
    fn drop(&mut self) {
        self.0.end_turn();
    }
}

impl Database {
    pub fn take_turn(&self) -> StoreResult<Turn<'_>> {
        loop {
            if let Some(turn) = self.turn_within(Duration::MAX)? {
                return Ok(turn);
            }
        }
    }

    /// `None` if another login has it.
    pub fn try_turn(&self) -> StoreResult<Option<Turn<'_>>> {
        self.turn_within(Duration::ZERO)
    }

    pub(super) fn turn_within(&self, patience: Duration) -> StoreResult<Option<Turn<'_>>> {
        if self.turns.get() > 0 {
            return Ok(Some(self.nested_turn()));
        }
        if !self.lock_within(patience)? {
            return Ok(None);
        }
        let turn = self.nested_turn();
        // The last holder's number is still there if it died, perhaps with an entry half added to the log.
        if self.word(WRITER).swap(self.caller.port_and_pid(), SeqCst) != 0 {
            self.must_fold.set(true);
        }
        if !self.word(COMMITS).load(SeqCst).is_multiple_of(2) {
            self.cancel_broken_commit()?;
        }
        Ok(Some(turn))
    }

    pub(super) fn nested_turn(&self) -> Turn<'_> {
        self.turns.set(self.turns.get() + 1);
        Turn(self)
    }

    fn try_lock(&self) -> StoreResult<bool> {
        let unsuspended = Unsuspended::new();
        match self.side.file.try_lock() {
            Ok(()) => self.unsuspended.set(Some(unsuspended)),
            Err(TryLockError::WouldBlock) => return Ok(false),
            Err(TryLockError::Error(cause)) => return Err(StoreError::io("lock", &self.path, cause)),
        }
        Ok(true)
    }

    pub(super) fn lock_within(&self, patience: Duration) -> StoreResult<bool> {
        let is_locked = self.try_lock()?;
        if is_locked || patience.is_zero() {
            return Ok(is_locked);
        }
        let mut waiting = self.caller.start_waiting();
        loop {
            // The lowest bit asks the holder to ring.
            let seen = self.word(BELL).fetch_or(1, SeqCst) | 1;
            if self.try_lock()? {
                return Ok(true);
            } else if waiting.elapsed() >= patience {
                return Ok(false);
            }
            waiting.check(|| {
                let writer = self.word(WRITER).load(SeqCst);
                let who = if writer == 0 { "another process".into() } else { port_name((writer >> 32) as u32) };
                format!("{who}, which is writing to the account")
            })?;
            self.side.sleep_on(BELL, seen, LONGEST_SLEEP.min(patience));
        }
    }

    pub(super) fn end_turn(&self) {
        self.turns.set(self.turns.get() - 1);
        if self.turns.get() > 0 {
            return;
        }
        // A fold that is still owed passes to the next holder.
        self.word(WRITER).store(self.must_fold.take().into(), SeqCst);
        let _ = self.side.file.unlock();
        if self.word(BELL).try_update(SeqCst, SeqCst, |bell| (bell % 2 == 1).then(|| bell.wrapping_add(1))).is_ok() {
            self.side.wake_one(BELL);
        }
        self.unsuspended.set(None);
    }
}
