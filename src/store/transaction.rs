//! Nested transactions, and the locks that each isolation level asks for.
//!
//! A transaction's writes stay in this login's memory until the outermost commit, so an open one stops no other writer.

use std::cell::{Cell, RefCell};
use std::collections::BTreeMap;
use std::ops::Bound;
use std::rc::Rc;

use super::locks::{self, Holder, Mode, Wait};
use super::records::Change;
use super::{File, Order, StoreError, StoreResult, commit};
use crate::value::display::visible;

pub const SERIALIZABLE: u8 = 4;
const READ_COMMITTED: u8 = 2;

/// What a transaction has written to one file; `None` is a deletion.
pub(super) type Pending = BTreeMap<Vec<u8>, Option<Rc<[u8]>>>;

struct Level {
    id: u64,
    isolation: u8,
    files: Vec<(File, Pending)>,
}

impl Level {
    fn position(&self, file: &File) -> Option<usize> {
        self.files.iter().position(|(known, _)| known.identity().as_os_str() == file.identity().as_os_str())
    }

    fn pending(&self, file: &File) -> Option<&Pending> {
        self.position(file).map(|at| &self.files[at].1)
    }

    fn pending_mut(&mut self, file: &File) -> &mut Pending {
        let at = self.position(file).unwrap_or_else(|| {
            self.files.push((file.clone(), Pending::new()));
            self.files.len() - 1
        });
        &mut self.files[at].1
    }
}

thread_local! {
    static LEVELS: RefCell<Vec<Level>> = const { RefCell::new(Vec::new()) };
    static LAST_ID: Cell<u64> = const { Cell::new(0) };
    static DEFAULT_ISOLATION: Cell<u8> = const { Cell::new(0) };
    static ISOMODE: Cell<u8> = const { Cell::new(1) };
}

/// @TRANSACTION.LEVEL
#[inline]
pub fn level() -> usize {
    LEVELS.with_borrow(Vec::len)
}

#[inline]
pub fn is_active() -> bool {
    level() > 0
}

/// @TRANSACTION.ID
pub fn id() -> Option<u64> {
    LEVELS.with_borrow(|levels| levels.last().map(|level| level.id))
}

#[inline]
fn active_isolation() -> Option<u8> {
    LEVELS.with_borrow(|levels| levels.last().map(|level| level.isolation))
}

/// @ISOLATION
pub fn isolation() -> u8 {
    active_isolation().unwrap_or(DEFAULT_ISOLATION.get())
}

fn checked(isolation: i64) -> StoreResult<u8> {
    let level = u8::try_from(isolation).ok().filter(|level| *level <= SERIALIZABLE);
    level.ok_or_else(|| StoreError::Rule(format!("There is no isolation level {isolation}: the levels are 0 to 4.")))
}

pub fn set_default_isolation(isolation: i64) -> StoreResult<()> {
    forbid("Setting the isolation level")?;
    checked(isolation).map(|level| DEFAULT_ISOLATION.set(level))
}

/// Where a program's write needs an update lock: 0 from isolation level 1, 1 in any transaction, 2 always.
pub fn set_isomode(mode: u8) {
    ISOMODE.set(mode);
}

/// Fails inside a transaction. `action` starts the message.
pub fn forbid(action: &str) -> StoreResult<()> {
    if is_active() { Err(StoreError::Rule(format!("{action} is not allowed in a transaction."))) } else { Ok(()) }
}

/// A child's isolation is never below its parent's.
pub fn begin(isolation: Option<i64>) -> StoreResult<()> {
    let asked = isolation.map_or(Ok(self::isolation()), checked)?;
    let isolation = asked.max(active_isolation().unwrap_or(0));
    LAST_ID.set(LAST_ID.get() + 1);
    LEVELS.with_borrow_mut(|levels| levels.push(Level { id: LAST_ID.get(), isolation, files: Vec::new() }));
    locks::begin_level();
    Ok(())
}

fn pop() -> StoreResult<Level> {
    LEVELS.with_borrow_mut(Vec::pop).ok_or_else(|| StoreError::Refused("No transaction is active.".into()))
}

/// Ends the active transaction. The outermost is on disk when this returns, or, if it fails, is rolled back.
pub fn commit() -> StoreResult<()> {
    let ended = pop()?;
    if is_active() {
        LEVELS.with_borrow_mut(|levels| {
            let Some(parent) = levels.last_mut() else { return };
            ended.files.into_iter().for_each(|(file, pending)| parent.pending_mut(&file).extend(pending));
        });
        locks::commit_level();
        return Ok(());
    }
    let work: Vec<(&File, Vec<Change<'_>>)> = (ended.files.iter())
        .map(|(file, pending)| {
            (file, pending.iter().map(|(id, record)| Change { id, record: record.as_deref() }).collect())
        })
        .collect();
    commit::durably(&work).inspect(|()| locks::commit_level()).inspect_err(|_| locks::roll_back_level())
}

pub fn roll_back() -> StoreResult<()> {
    pop().map(|_| locks::roll_back_level())
}

/// Rolls back those that were begun above a level, as the end of a program must. Says whether there were any.
pub fn roll_back_to(kept: usize) -> bool {
    let any = level() > kept;
    while level() > kept && roll_back().is_ok() {}
    any
}

pub(super) fn hold(file: &File, Change { id, record }: Change<'_>) {
    LEVELS.with_borrow_mut(|levels| {
        levels.last_mut().map(|level| level.pending_mut(file).insert(id.to_vec(), record.map(Rc::from)))
    });
}

/// `None` when no open transaction has written or deleted the record.
#[inline]
pub(super) fn pending_record(file: &File, id: &[u8]) -> Option<Option<Vec<u8>>> {
    LEVELS.with_borrow(|levels| {
        let found = levels.iter().rev().find_map(|level| level.pending(file)?.get(id))?;
        Some(found.as_deref().map(<[u8]>::to_vec))
    })
}

pub(super) fn pending(file: &File) -> Pending {
    LEVELS
        .with_borrow(|levels| levels.iter().filter_map(|level| level.pending(file)).flat_map(Pending::clone).collect())
}

/// Ids that open transactions have written, among them the first `most` from a place on.
pub(super) fn pending_page(file: &File, from: Bound<&[u8]>, order: Order, most: usize) -> Vec<Vec<u8>> {
    LEVELS.with_borrow(|levels| {
        let mut ids = Vec::new();
        for (at, pending) in levels.iter().enumerate().filter_map(|(at, level)| Some((at, level.pending(file)?))) {
            let is_replaced = |id: &[u8]| {
                levels[at + 1..].iter().any(|child| child.pending(file).is_some_and(|own| own.contains_key(id)))
            };
            let live = |(id, record): (&Vec<u8>, &Option<Rc<[u8]>>)| {
                (record.is_some() && !is_replaced(id)).then(|| id.clone())
            };
            match order {
                Order::Ascending => {
                    ids.extend(pending.range::<[u8], _>((from, Bound::Unbounded)).filter_map(live).take(most))
                }
                Order::Descending => {
                    ids.extend(pending.range::<[u8], _>((Bound::Unbounded, from)).rev().filter_map(live).take(most))
                }
            }
        }
        ids
    })
}

/// Fetches pages of `most` stored items until `most` are found that a transaction has not replaced, or they run out.
pub(super) fn survivors<T: Clone>(
    from: Bound<&T>,
    most: usize,
    is_replaced: impl Fn(&T) -> bool,
    fetch: impl Fn(Bound<&T>) -> StoreResult<Vec<T>>,
) -> StoreResult<Vec<T>> {
    let (mut from, mut found) = (from.cloned(), Vec::new());
    loop {
        let page = fetch(from.as_ref())?;
        let last = page.last().filter(|_| page.len() == most).cloned();
        found.extend(page.into_iter().filter(|item| !is_replaced(item)));
        match last {
            Some(last) if found.len() < most => from = Bound::Excluded(last),
            _ => return Ok(found),
        }
    }
}

/// What a program's write does with the record's lock.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Afterwards {
    Release,
    Keep,
}

impl File {
    fn missing_lock(&self, action: String, lock: &str) -> StoreError {
        StoreError::Rule(format!("{action} {} needs {lock} at isolation level {}.", self.name(), isolation()))
    }

    /// Fails if the isolation level asks for a lock before a program's read, and none is held.
    #[inline]
    pub fn check_read(&self, id: &[u8]) -> StoreResult<()> {
        let (least, lock) = match active_isolation() {
            Some(SERIALIZABLE) => (Mode::FileShared, "a file lock"),
            Some(READ_COMMITTED..) => (Mode::Shared, "a lock on the record or the file"),
            _ => return Ok(()),
        };
        let held = self.own_lock(None)?.or(self.own_lock(Some(id))?);
        if held >= Some(least) {
            Ok(())
        } else {
            Err(self.missing_lock(format!("Reading \"{}\" from", visible(id)), lock))
        }
    }

    /// The same for a program's SELECT.
    pub fn check_select(&self) -> StoreResult<()> {
        if active_isolation() == Some(SERIALIZABLE) && self.own_lock(None)? < Some(Mode::FileIntent) {
            return Err(self.missing_lock("Selecting".into(), "an intent file lock"));
        }
        Ok(())
    }

    /// A program's WRITE, or with no record its DELETE. It obeys ISOMODE, joins the transaction, and waits for another
    /// login's lock; if it may not wait, it changes nothing and gives the holder.
    pub fn update(
        &self,
        id: &[u8],
        record: Option<&[u8]>,
        afterwards: Afterwards,
        wait: Wait,
    ) -> StoreResult<Option<Holder>> {
        let change = Change { id, record };
        self.admit(change)?;
        let (on_file, on_record) = (self.own_lock(None)?, self.own_lock(Some(id))?);
        let is_locked = on_record == Some(Mode::Update) || on_file == Some(Mode::FileExclusive);
        let isolation = active_isolation();
        let action = || format!("Changing \"{}\" in", visible(id));
        if !is_locked && (ISOMODE.get() == 2 || isolation.is_some_and(|level| level > 0 || ISOMODE.get() == 1)) {
            return Err(self.missing_lock(action(), "an update lock (READU or RECORDLOCKU)"));
        }
        if isolation == Some(SERIALIZABLE) && on_file < Some(Mode::FileIntent) {
            return Err(self.missing_lock(action(), "an intent file lock"));
        }
        let is_brief = isolation.is_none() && afterwards == Afterwards::Release;
        if is_brief && on_file.or(on_record).is_none() && self.records().apply_if_free(change)? {
            return Ok(None);
        }
        let write = || match isolation {
            Some(_) => {
                hold(self, change);
                Ok(())
            }
            None => commit::at_once(self, &[change]).map(drop),
        };
        if is_locked {
            write()?;
        } else {
            if let Some(holder) = self.lock_record(id, Mode::Update, wait)? {
                return Ok(Some(holder));
            }
            write().inspect_err(|_| self.release_record(id))?;
        }
        if afterwards == Afterwards::Release {
            self.release_record(id);
        }
        Ok(None)
    }
}
