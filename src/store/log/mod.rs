//! The log of recent writes, `.uvsh/writers`: shared memory that takes a busy login's writes until many can be
//! committed together. Its whole protocol is here, and `docs/storage.md` describes it.
//!
//! An entry is there for every login at once, and outlives its writer. Reads by id look here first. Before anything
//! else is committed the log is folded into the database, which stores how far that got, so that no entry is applied
//! twice. `survey` decides what a fold applies; nothing here knows of SQLite.

mod entry;
mod survey;

use std::cell::{Cell, RefCell};
use std::io;
use std::sync::Arc;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicU64, fence};

use entry::Entry;
pub use entry::{Position, suits};
use rustc_hash::FxHashMap;
pub use survey::{Harm, Survey};

use super::pending::Changes;
use super::records::Change;
use super::shared_memory::{SharedMemory, WORD};

pub const FILE_NAME: &str = "writers";
/// The words before the entries. The last two are the log's, and the others the database's.
pub const HEADER_WORDS: usize = 8;
/// Tells which start of the machine, and which mounting of the disk, the latest entries were written in.
const EPOCH: usize = 6;
/// The `Position` after the last entry.
const END: usize = 7;
pub const MOST_WORDS: usize = (32 << 20) / WORD;
/// A fold rewrites most of a large table's index, so the larger the database, the more each fold must bring.
const LEAST_WORDS: usize = (4 << 20) / WORD;
const DATABASE_PER_LOG: usize = 4;
/// Writes to indexed files are slow to fold, and a search of an index waits for that, so they get less room.
const INDEXED_WORDS: usize = (1 << 20) / WORD;

/// An entry that a reader wanted is not whole. A fold sorts that out.
pub struct Torn;

pub struct Log {
    memory: Arc<SharedMemory>,
    /// The words of entries that the file is known to have room for.
    reserved: Cell<usize>,
    /// How many words this login lets the log take before it folds it.
    room: Cell<usize>,
    /// The database is known to hold all entries before this. They show only after a loss of power.
    folded: Cell<Position>,
    /// How far this login has read, and where the latest entry for each table and id is.
    seen: Cell<Position>,
    latest: RefCell<FxHashMap<u64, usize>>,
    /// A bit for the table of each of those entries. Tables may share one.
    tables: Cell<u64>,
}

impl Log {
    pub fn new(memory: Arc<SharedMemory>) -> Log {
        let (reserved, folded, seen, latest, tables) = Default::default();
        Log { memory, reserved, room: Cell::new(LEAST_WORDS), folded, seen, latest, tables }
    }

    #[inline]
    pub fn end(&self) -> Position {
        Position(self.memory.words()[END].load(Acquire))
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        self.end().offset() == 0
    }

    /// The words of entries before an offset, or as many of them as the file has.
    #[inline]
    fn words(&self, end: usize) -> &[AtomicU64] {
        if end > self.reserved.get() {
            let length = self.memory.file.metadata().map_or(0, |file| file.len() as usize / WORD);
            self.reserved.set(length.saturating_sub(HEADER_WORDS).min(MOST_WORDS));
        }
        &self.memory.words()[HEADER_WORDS..][..end.min(self.reserved.get())]
    }

    /// Takes the position that the database has stored. Says whether the log may need a fold.
    pub fn join(&self, folded: Position) -> bool {
        self.folded.set(folded.or_start());
        let next = folded.next_generation();
        // A header that was damaged may hide entries.
        let is_hiding = Entry::whole_at(self.words(entry::MOST_WORDS), next).is_some();
        !self.is_empty() || is_hiding || !self.end().may_follow(folded)
    }

    pub fn is_full(&self, is_indexed: bool) -> bool {
        self.end().offset() + entry::MOST_WORDS > if is_indexed { INDEXED_WORDS } else { self.room.get() }
    }

    /// Readies the log for this login's entries. The caller has the writers' turn, and has just folded it.
    pub fn prepare_to_append(&self, database_bytes: u64) {
        self.room.set((database_bytes as usize / WORD / DATABASE_PER_LOG).clamp(LEAST_WORDS, MOST_WORDS));
        self.memory.words()[EPOCH].store(survey::epoch(&self.memory.file), Relaxed);
    }

    /// Adds a change that `suits` to a log that is not full. The caller has the writers' turn.
    pub fn append(&self, table: &str, change: Change<'_>) -> io::Result<()> {
        let start = self.end();
        let end = start.offset() + entry::words_for(table, change);
        if end > self.reserved.get() {
            self.memory.reserve(HEADER_WORDS + end.next_power_of_two())?;
            self.reserved.set(end.next_power_of_two());
        }
        // A reader that sees any of the new words must also see that the log was emptied before them.
        fence(Release);
        entry::write(&self.words(end)[start.offset()..], start, table, change);
        self.memory.words()[END].store(start.at(end).0, Release);
        Ok(())
    }

    /// Reads the log without a lock. A reading that the emptying of the log overtakes is done again.
    #[inline]
    fn read<T: Default>(&self, read: impl Fn(Position) -> Result<T, Torn>) -> Result<T, Torn> {
        loop {
            let end = self.end();
            if end.offset() == 0 || end <= self.folded.get() {
                return Ok(T::default());
            }
            let outcome = read(end);
            fence(Acquire);
            if self.end().at(0) == end.at(0) {
                return outcome;
            }
        }
    }

    /// The entries from an offset to the end, less those that the database is known to hold.
    fn entries(&self, from: usize, end: Position) -> impl Iterator<Item = Result<Entry<'_>, Torn>> {
        let (words, mut start) = (self.words(end.offset()), Some(end.at(from).max(self.folded.get())));
        std::iter::from_fn(move || {
            let entry = Entry::at(words, start.filter(|start| *start < end)?);
            start = entry.map(Entry::end);
            Some(entry.ok_or(Torn))
        })
    }

    /// `None` if the log has nothing on the record, and `Some(None)` if it has its deletion.
    #[inline]
    pub fn find(&self, table: &str, id: &[u8]) -> Result<Option<Option<Vec<u8>>>, Torn> {
        self.read(|end| self.search(table, id, end))
    }

    /// `false` only if the log has nothing on the table.
    #[inline]
    pub fn may_concern(&self, table: &str) -> Result<bool, Torn> {
        self.read(|end| self.catch_up(end).map(|()| self.tables.get() & entry::table_bit(table) != 0))
    }

    #[inline]
    fn catch_up(&self, end: Position) -> Result<(), Torn> {
        if self.seen.get() == end {
            return Ok(());
        }
        let (latest, seen) = (&mut *self.latest.borrow_mut(), self.seen.take());
        let from = if seen.at(0) == end.at(0) { seen.offset() } else { 0 };
        if from == 0 {
            latest.clear();
            self.tables.set(0);
        }
        for entry in self.entries(from, end) {
            let entry = entry?;
            latest.insert(entry.target(), entry.start.offset());
            self.tables.set(self.tables.get() | entry.table_bit());
        }
        self.seen.set(end);
        Ok(())
    }

    fn search(&self, table: &str, id: &[u8], end: Position) -> Result<Option<Option<Vec<u8>>>, Torn> {
        self.catch_up(end)?;
        let Some(&offset) = self.latest.borrow().get(&entry::target_of(table, id)) else { return Ok(None) };
        let mut bytes = Vec::new();
        let (key, change) = Entry::whole_at(self.words(end.offset()), end.at(offset)).ok_or(Torn)?.unpack(&mut bytes);
        if key == table.as_bytes() && change.id == id {
            return Ok(Some(change.record.map(<[u8]>::to_vec)));
        }
        // Two ids share a hash.
        Ok(self.gather(table, end)?.remove(id).map(|version| version.as_deref().map(<[u8]>::to_vec)))
    }

    /// All that the log has on a table, for a scan that cannot fold it.
    pub fn changes_to(&self, table: &str) -> Result<Changes, Torn> {
        self.read(|end| self.gather(table, end))
    }

    fn gather(&self, table: &str, end: Position) -> Result<Changes, Torn> {
        let (mut changes, mut bytes) = (Changes::new(), Vec::new());
        for entry in self.entries(0, end) {
            let (key, change) = entry.ok().filter(Entry::is_whole).ok_or(Torn)?.unpack(&mut bytes);
            if key == table.as_bytes() {
                changes.insert(change.id.to_vec(), change.record.map(Into::into));
            }
        }
        Ok(changes)
    }

    /// Finds what the database lacks, given the position that it has stored. The caller has the writers' turn.
    pub fn survey(&self, folded: Position) -> Survey<'_> {
        self.reserved.set(0);
        let is_same_epoch = || self.memory.words()[EPOCH].load(Relaxed) == survey::epoch(&self.memory.file);
        Survey::of(self.words(MOST_WORDS), self.end(), folded, is_same_epoch)
    }

    /// The file as it is, to be set aside.
    pub fn bytes(&self) -> Vec<u8> {
        let words = self.memory.words()[..HEADER_WORDS].iter().chain(self.words(MOST_WORDS));
        words.flat_map(|word| word.load(Relaxed).to_le_bytes()).collect()
    }

    /// Empties the log, once the database has committed the survey's entries and its position.
    pub fn restart_after(&self, survey: &Survey<'_>) {
        if survey.needs_wiping {
            self.words(MOST_WORDS).iter().for_each(|word| word.store(0, Relaxed));
        }
        self.folded.set(survey.folded);
        self.memory.words()[END].store(survey.folded.next_generation().0, Release);
    }
}
