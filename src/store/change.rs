//! The one way by which a record changes: admit, lock, guard, and then index and commit.
//!
//! No change lands without its record's update lock, or the file's exclusive one, whoever makes it. `commit` does the
//! last two steps, at once or when the transaction or batch ends. Nothing here knows what holds the records.

use std::rc::Rc;
use std::time::Duration;

use super::commit::{self, Stream};
use super::locks::{Claims, Holder, Mode, Wait};
use super::records::{Change, Durability};
use super::{File, StoreError, StoreResult};
use crate::error::Result;
use crate::limits::STRING_BYTES;
use crate::value::display::visible;

const BATCH_RECORDS: usize = 2000;
const BATCH_BYTES: usize = 4 << 20;
/// How long work that nobody can be asked about waits for a record, before it fails.
pub const PATIENCE: Wait = Wait::For(Duration::from_secs(2));

/// What a program's write does with the record's lock.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Afterwards {
    Release,
    Keep,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Author {
    /// Obeys ISOMODE.
    Program(Afterwards),
    /// A verb, an editor or SQL, at work on users' records.
    Verb,
    /// A verb that only moves a record within its file, which no guard hears of.
    Mover,
    /// The shell's own work, such as object code, lists and print jobs. In a folder it is no part of a transaction.
    Shell,
}

/// A change as a guard sees it. An insertion has no old record, and a deletion no new one.
#[derive(Clone, Copy)]
pub struct Guarded<'a> {
    pub file: &'a File,
    /// What `File::set_rules` stored.
    pub rules: &'a [u8],
    pub id: &'a [u8],
    pub old: Option<&'a [u8]>,
    pub new: Option<&'a [u8]>,
}

/// The way up to triggers and constraints. Both calls come in one transaction with the change, and a failure undoes it.
pub trait Guard {
    /// May give a record to store in place of the new one.
    fn before(&self, change: Guarded<'_>) -> Result<Option<Vec<u8>>>;
    fn after(&self, change: Guarded<'_>) -> Result<()>;
}

/// Whether the record was there to delete, or who kept the change from being made.
type Entered = std::result::Result<bool, Holder>;

impl File {
    /// A program's WRITE, or with no record its DELETE. If it may not wait for another login's lock, it changes
    /// nothing and gives the holder.
    #[inline]
    pub fn update(
        &self,
        id: &[u8],
        record: Option<&[u8]>,
        afterwards: Afterwards,
        wait: Wait,
    ) -> StoreResult<Option<Holder>> {
        Ok(self.enter(Change { id, record }, Author::Program(afterwards), wait)?.err())
    }

    /// A verb's write or deletion. It takes the lock that it needs, leaves locks as it found them, and refuses a record
    /// that would not read back the same. Says whether a deletion found its record.
    pub fn put(&self, id: &[u8], record: Option<&[u8]>, wait: Wait) -> StoreResult<bool> {
        self.insist(Change { id, record }, Author::Verb, wait)
    }

    /// The shell's own write. In a folder it lands at once, even in a transaction, and a line feed ends a field.
    pub fn write(&self, id: &[u8], record: &[u8]) -> StoreResult<()> {
        self.insist(Change { id, record: Some(record) }, Author::Shell, PATIENCE).map(drop)
    }

    /// Like `write`. Says whether the record existed.
    pub fn delete(&self, id: &[u8]) -> StoreResult<bool> {
        self.insist(Change { id, record: None }, Author::Shell, PATIENCE)
    }

    /// Gives a record an id that is not in use, in one step.
    pub fn rename_record(&self, old: &[u8], new: &[u8]) -> StoreResult<()> {
        let mut claims = self.claims();
        [old, new].into_iter().try_for_each(|id| claims.insist(id))?;
        let refused = |id: &[u8], why: &str| StoreError::Refused(format!("\"{}\" is {why}.", visible(id)));
        let record = self.read(old)?.ok_or_else(|| refused(old, &format!("not in {}", self.name())))?;
        if self.read(new)?.is_some() {
            return Err(refused(new, &format!("in {} already", self.name())));
        }
        let changes = [Change { id: new, record: Some(&record) }, Change { id: old, record: None }];
        let enter = |change| self.insist(change, Author::Mover, Wait::No).map(drop);
        self.store().atomically_with(Durability::Process, &[], || changes.into_iter().try_for_each(enter))
    }

    fn insist(&self, change: Change<'_>, author: Author, wait: Wait) -> StoreResult<bool> {
        self.enter(change, author, wait)?.map_err(|holder| self.locked(change.id, holder))
    }

    pub(super) fn locked(&self, id: &[u8], holder: Holder) -> StoreError {
        StoreError::Locked(format!("\"{}\" in {} is locked by {holder}.", visible(id), self.name()))
    }

    /// Why a verb may not put this record here, if it would read back otherwise.
    pub fn would_alter(&self, record: &[u8]) -> Option<&'static str> {
        (self.is_folder() && record.contains(&b'\n'))
            .then_some("holds a line feed, which a directory would turn into a field mark")
    }

    #[inline]
    fn admit(&self, change: Change<'_>, author: Author) -> StoreResult<()> {
        self.tell_watchers(change.id);
        let Some(record) = change.record else { return Ok(()) };
        self.id_limit().check(change.id.len())?;
        STRING_BYTES.check(record.len())?;
        match (author == Author::Verb).then(|| self.would_alter(record)).flatten() {
            Some(why) => Err(StoreError::Refused(format!("\"{}\" {why}.", visible(change.id)))),
            None => Ok(()),
        }
    }

    fn enter(&self, change: Change<'_>, author: Author, wait: Wait) -> StoreResult<Entered> {
        self.admit(change, author)?;
        if self.distributed().is_some() {
            return self.enter_part(change, author, wait);
        }
        let (id, locks) = (change.id, self.locks()?);
        let (on_file, on_record) = locks.own_both(id);
        let is_locked =
            on_record.is_some_and(|grant| grant.mode == Mode::Update) || on_file == Some(Mode::FileExclusive);
        if let Author::Program(_) = author {
            self.check_write(id, is_locked, on_file)?;
        }
        let is_held = self.store().in_transaction()
            && (author != Author::Shell || !self.is_folder() || self.pending_version(id).is_some());
        if !is_locked {
            let is_brief = !is_held && author != Author::Program(Afterwards::Keep);
            if is_brief && on_file.is_none() && on_record.is_none() && self.records().apply_if_free(change)? {
                return Ok(Ok(true));
            }
            if let Some(holder) = locks.acquire(Some(id), Mode::Update, wait)? {
                return Ok(Err(holder));
            }
        }
        let landed = self.land(change, author, is_held);
        match author {
            Author::Program(Afterwards::Release) if landed.is_ok() => self.release_record(id),
            Author::Program(Afterwards::Keep) if landed.is_ok() => {}
            _ if is_locked || is_held => {}
            _ => locks.restore(Some(id), on_record),
        }
        landed.map(Ok)
    }

    #[cold]
    fn enter_part(&self, change: Change<'_>, author: Author, wait: Wait) -> StoreResult<Entered> {
        let part = self.home_of(change.id)?;
        if part.distributed().is_none() {
            return part.enter(change, author, wait);
        } else if change.record.is_some() {
            return Err(self.has_no_part_for(change.id));
        } else if author == Author::Program(Afterwards::Release) {
            self.release_record(change.id);
        }
        Ok(Ok(false))
    }

    /// Takes a locked change past the guard, to its transaction or its commit.
    fn land(&self, change: Change<'_>, author: Author, is_held: bool) -> StoreResult<bool> {
        if !is_held && let Some(found) = commit::alone(self, change)? {
            return Ok(found);
        }
        if let Some(rules) = self.rules()?.filter(|_| author != Author::Mover) {
            return self.land_guarded(change, &rules);
        }
        if !is_held {
            return commit::at_once(self, &[change]);
        }
        let is_asked = change.record.is_none() && !matches!(author, Author::Program(_));
        let found = !is_asked || self.read(change.id)?.is_some();
        self.hold(change);
        Ok(found)
    }

    #[cold]
    fn land_guarded(&self, Change { id, record }: Change<'_>, rules: &[u8]) -> StoreResult<bool> {
        let unguarded = || StoreError::Refused(format!("Only a login can change {}, which has rules.", self.name()));
        let guard = self.store().connection.guard.borrow().clone().ok_or_else(unguarded)?;
        let old = self.read(id)?;
        if old.is_none() && record.is_none() {
            return Ok(false);
        }
        self.store().atomically_with(Durability::Process, &[], || {
            let change = Guarded { file: self, rules, id, old: old.as_deref(), new: record };
            let replacement = guard.before(change).map_err(StoreError::Stopped)?;
            let new = record.map(|record| replacement.as_deref().unwrap_or(record));
            self.hold(Change { id, record: new });
            guard.after(Guarded { new, ..change }).map(|()| true).map_err(StoreError::Stopped)
        })
    }

    /// What a layer above has stored with the file, about its triggers and constraints.
    #[inline]
    pub fn rules(&self) -> StoreResult<Option<Rc<[u8]>>> {
        self.records().indexes().map_or(Ok(None), |keeper| keeper.rules())
    }

    /// While a file has rules, every change passes the `Guard`, and a uvsh that knows of none cannot write to it.
    pub fn set_rules(&self, rules: Option<&[u8]>) -> StoreResult<()> {
        self.store().forbid_in_transaction("Changing a file's triggers or constraints")?;
        self.exclusively("change the rules of", || self.keeper_of("triggers or constraints")?.set_rules(rules))
    }

    pub fn batch(&self) -> Batch {
        Batch { file: self.clone(), claims: self.claims(), changes: Vec::new(), bytes: 0, is_direct: None, landed: 0 }
    }

    /// Commits to disk all the records that `work` puts, or none if it fails. They are not held in memory, so other
    /// writers wait meanwhile, and it is no part of an open transaction. In a folder, in parts or with rules, it is
    /// `atomically`.
    pub fn in_one_commit<E: From<StoreError>>(
        &self,
        work: impl FnOnce(Put) -> std::result::Result<(), E>,
    ) -> std::result::Result<(), E> {
        let mut claims = self.claims();
        claims.take_file_if_free()?;
        let is_plain = self.distributed().is_none() && matches!(self.rules(), Ok(None));
        let Some(engine) = self.records().engine().filter(|_| is_plain) else {
            return self.store().atomically(|| work(&mut |id, record| self.put(id, Some(record), Wait::No).map(drop)));
        };
        let stream = Stream::begin(self, engine)?;
        work(&mut |id, record| {
            let change = Change { id, record: Some(record) };
            self.admit(change, Author::Verb)?;
            claims.insist(id)?;
            stream.add(change)
        })?;
        Ok(stream.commit()?)
    }
}

/// Takes an id and a record.
pub type Put<'a> = &'a mut dyn FnMut(&[u8], &[u8]) -> StoreResult<()>;

/// A verb's writes and deletions, committed a few thousand at a time, which is several times cheaper.
/// Their records stay locked until then, and nobody sees them, not even this login; the last are lost without `flush`.
#[must_use]
pub struct Batch {
    file: File,
    claims: Claims,
    changes: Vec<(Vec<u8>, Option<Vec<u8>>)>,
    bytes: usize,
    /// Whether each change goes by itself: to a folder, a part, a transaction or a guard.
    is_direct: Option<bool>,
    landed: usize,
}

impl Batch {
    /// Locks a record until the next flush, so that what is read from it stays true, or says who has it.
    pub fn lock(&mut self, id: &[u8]) -> StoreResult<Option<Holder>> {
        self.claims.take(id)
    }

    pub fn write(&mut self, id: &[u8], record: &[u8]) -> StoreResult<()> {
        self.add(Change { id, record: Some(record) })
    }

    pub fn delete(&mut self, id: &[u8]) -> StoreResult<()> {
        self.add(Change { id, record: None })
    }

    /// How many changes have been committed, or given to the open transaction.
    pub fn landed(&self) -> usize {
        self.landed
    }

    fn add(&mut self, change: Change<'_>) -> StoreResult<()> {
        let file = &self.file;
        self.claims.insist(change.id)?;
        // The lock keeps the rules as they are.
        let is_direct = match self.is_direct {
            Some(known) => known,
            None => *self.is_direct.insert(file.is_folder() || file.distributed().is_some() || file.rules()?.is_some()),
        };
        if is_direct || file.store().in_transaction() {
            file.put(change.id, change.record, Wait::No)?;
            self.landed += 1;
        } else {
            file.admit(change, Author::Verb)?;
            self.bytes += change.record.map_or(0, <[u8]>::len);
            self.changes.push((change.id.to_vec(), change.record.map(<[u8]>::to_vec)));
        }
        let is_full = self.changes.len().max(self.claims.len()) >= BATCH_RECORDS || self.bytes >= BATCH_BYTES;
        if is_full { self.flush() } else { Ok(()) }
    }

    pub fn flush(&mut self) -> StoreResult<()> {
        let held = std::mem::take(&mut self.changes);
        (self.bytes, self.is_direct) = (0, None);
        let changes: Vec<_> = held.iter().map(|(id, record)| Change { id, record: record.as_deref() }).collect();
        let outcome = if changes.is_empty() { Ok(false) } else { commit::at_once(&self.file, &changes) };
        self.claims.release();
        outcome.map(|_| self.landed += changes.len())
    }
}
