//! The log of recent writes: shared memory that takes a busy login's writes until many can be committed together.
//!
//! An entry is there for every login at once, and outlives its writer. Reads by id look here first. Everything else
//! first folds the log into the database, which remembers how far that got, so that no entry is applied twice.

use std::cell::{Cell, RefCell};
use std::io;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicU64, fence};

use rustc_hash::FxHashMap;

use super::locks::table::hash;
use super::records::Change;
use super::shared_memory::{SharedMemory, WORD};

/// The words of the side file that come before the entries, the last of which is ours: it holds the `Position` of the
/// end.
pub const HEADER_WORDS: usize = 8;
pub const MOST_WORDS: usize = (32 << 20) / WORD;
/// A fold rewrites most of a large table's index, so the larger the database, the more each fold must bring.
const LEAST_WORDS: usize = (4 << 20) / WORD;
const DATABASE_PER_LOG: usize = 4;
const END: usize = HEADER_WORDS - 1;
const LARGEST_ENTRY_BYTES: usize = 32 << 10;

// The words of an entry. Its table's key, its id and its record follow as one run of bytes.
const LENGTHS: usize = 0;
const TARGET: usize = 1;
/// A loss of power may leave an entry torn.
const CHECKSUM: usize = 2;
const BYTES: usize = 3;
const DELETED: usize = 0xFFFF;

/// How many times the log has been emptied, in the high half, and a count of words in the low.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Position(pub u64);

impl Position {
    fn offset(self) -> usize {
        (self.0 as u32 as usize).min(MOST_WORDS)
    }

    fn at(self, offset: usize) -> Position {
        Position(self.0 >> 32 << 32 | offset as u64)
    }
}

/// The lengths of an entry's three parts.
#[derive(Clone, Copy)]
struct Lengths([usize; 3]);

impl Lengths {
    fn unpack(word: u64) -> Lengths {
        Lengths([0, 16, 32].map(|shift| (word >> shift) as u16 as usize))
    }

    fn bytes(self) -> usize {
        self.0[0] + self.0[1] + self.0[2] % DELETED
    }

    fn words(self) -> usize {
        BYTES + self.bytes().div_ceil(WORD)
    }

    fn split(self, bytes: &[u8]) -> (&[u8], Change<'_>) {
        let (table, rest) = bytes.split_at(self.0[0]);
        let (id, record) = rest.split_at(self.0[1]);
        (table, Change { id, record: (self.0[2] != DELETED).then_some(record) })
    }
}

fn checksum(start: Position, entry: &[AtomicU64]) -> u64 {
    let words = entry[..CHECKSUM].iter().chain(&entry[BYTES..]);
    words.fold(!start.0, |sum, word| (sum.rotate_left(23) ^ word.load(Relaxed)).wrapping_mul(0x9E37_79B9_7F4A_7C15))
}

fn unpack(entry: &[AtomicU64], lengths: Lengths, bytes: &mut Vec<u8>) {
    bytes.clear();
    bytes.reserve(entry.len() * WORD);
    entry[BYTES..].iter().for_each(|word| bytes.extend_from_slice(&word.load(Relaxed).to_le_bytes()));
    bytes.truncate(lengths.bytes());
}

pub struct Recent {
    pub memory: SharedMemory,
    /// The words of entries that the file is known to have room for.
    reserved: Cell<usize>,
    /// How many words this login lets the log take before it folds it.
    room: Cell<usize>,
    /// How far this login has read, and where the latest entry for each table and id is.
    seen: Cell<Position>,
    latest: RefCell<FxHashMap<u64, usize>>,
}

impl Recent {
    pub fn new(memory: SharedMemory) -> Recent {
        Recent {
            memory,
            reserved: Cell::new(0),
            room: Cell::new(LEAST_WORDS),
            seen: Cell::default(),
            latest: RefCell::default(),
        }
    }

    #[inline]
    fn end(&self) -> Position {
        Position(self.memory.words()[END].load(Acquire))
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        self.end().offset() == 0
    }

    /// The entry that starts at an offset, if it ends in time.
    fn entry(&self, offset: usize, end: usize) -> Option<(Lengths, &[AtomicU64])> {
        let words = self.memory.words()[HEADER_WORDS..].get(offset..end)?;
        let lengths = Lengths::unpack(words.get(LENGTHS)?.load(Relaxed));
        Some((lengths, words.get(..lengths.words())?))
    }

    pub fn suits(table: &str, change: Change<'_>) -> bool {
        table.len() + change.id.len() + change.record.map_or(0, <[u8]>::len) <= LARGEST_ENTRY_BYTES
    }

    pub fn is_full(&self) -> bool {
        self.end().offset() + BYTES + LARGEST_ENTRY_BYTES / WORD > self.room.get()
    }

    pub fn suit_database(&self, bytes: u64) {
        self.room.set((bytes as usize / WORD / DATABASE_PER_LOG).clamp(LEAST_WORDS, MOST_WORDS));
    }

    /// Adds a change that `suits` to a log that is not full. The caller holds the writers' lock.
    pub fn append(&self, table: &str, change: Change<'_>) -> io::Result<()> {
        let lengths = Lengths([table.len(), change.id.len(), change.record.map_or(DELETED, <[u8]>::len)]);
        let start = self.end();
        let end = start.offset() + lengths.words();
        if end > self.reserved.get() {
            self.memory.reserve(HEADER_WORDS + end.next_power_of_two())?;
            self.reserved.set(end.next_power_of_two());
        }
        let entry = &self.memory.words()[HEADER_WORDS..][start.offset()..end];
        let bytes = [table.as_bytes(), change.id, change.record.unwrap_or_default(), &[0; WORD]].concat();
        // A reader that sees any of these words must also see that the log was emptied before them.
        fence(Release);
        entry[BYTES..]
            .iter()
            .zip(bytes.as_chunks().0)
            .for_each(|(word, chunk)| word.store(u64::from_le_bytes(*chunk), Relaxed));
        entry[LENGTHS].store(lengths.0.iter().rev().fold(0, |word, length| word << 16 | *length as u64), Relaxed);
        entry[TARGET].store(hash(hash(0, table.as_bytes()), change.id), Relaxed);
        entry[CHECKSUM].store(checksum(start, entry), Relaxed);
        self.memory.words()[END].store(start.at(end).0, Release);
        Ok(())
    }

    /// `None` if the log has nothing on the record, and `Some(None)` if it has its deletion. It takes no lock: a
    /// search that the emptying of the log overtakes is done again.
    pub fn find(&self, table: &str, id: &[u8]) -> Option<Option<Vec<u8>>> {
        loop {
            let end = Some(self.end()).filter(|end| end.offset() > 0)?;
            self.catch_up(end);
            let found = self.search(table, id, end);
            fence(Acquire);
            if self.end().at(0) == end.at(0) {
                return found;
            }
        }
    }

    fn catch_up(&self, end: Position) {
        let latest = &mut self.latest.borrow_mut();
        let seen = self.seen.replace(end);
        let mut offset = if seen.at(0) == end.at(0) { seen.offset() } else { 0 };
        if offset == 0 {
            latest.clear();
        }
        while let Some((_, entry)) = self.entry(offset, end.offset()) {
            latest.insert(entry[TARGET].load(Relaxed), offset);
            offset += entry.len();
        }
    }

    fn search(&self, table: &str, id: &[u8], end: Position) -> Option<Option<Vec<u8>>> {
        let offset = *self.latest.borrow().get(&hash(hash(0, table.as_bytes()), id))?;
        let mut bytes = Vec::new();
        let mut matching = |offset: usize| {
            let (lengths, entry) = self.entry(offset, end.offset())?;
            unpack(entry, lengths, &mut bytes);
            let (key, change) = lengths.split(&bytes);
            (key == table.as_bytes() && change.id == id).then(|| change.record.map(<[u8]>::to_vec))
        };
        // Should two ids ever share a hash, read the whole log.
        let offsets =
            std::iter::successors(Some(0), |offset| Some(offset + self.entry(*offset, end.offset())?.1.len()));
        matching(offset).or_else(|| offsets.filter_map(matching).last())
    }

    /// Visits the whole entries from a position on, and gives the position after them. The caller holds the writers'
    /// lock.
    pub fn replay<E>(
        &self,
        from: Position,
        mut visit: impl FnMut(&[u8], Change<'_>) -> Result<(), E>,
    ) -> Result<Position, E> {
        let end = self.end();
        let in_file = self.memory.file.metadata().map_or(usize::MAX, |file| file.len() as usize / WORD);
        let last = end.offset().min(in_file.saturating_sub(HEADER_WORDS));
        let (mut start, mut bytes) = (end.at(0), Vec::new());
        let is_whole = |start: Position, entry: &[AtomicU64]| entry[CHECKSUM].load(Relaxed) == checksum(start, entry);
        while let Some((lengths, entry)) = self.entry(start.offset(), last).filter(|found| is_whole(start, found.1)) {
            if start >= from {
                unpack(entry, lengths, &mut bytes);
                let (table, change) = lengths.split(&bytes);
                visit(table, change)?;
            }
            start = start.at(start.offset() + entry.len());
        }
        Ok(end.max(from))
    }

    /// Empties the log once the database has it all, up to `folded`.
    pub fn restart_after(&self, folded: Position) {
        self.memory.words()[END].store(folded.at(0).0 + (1 << 32), Release);
    }
}
