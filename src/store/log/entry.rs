//! How one change lies in the log. Its checksum covers its position too, so no older entry can pass for it.

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use crate::store::locks::table::hash;
use crate::store::records::Change;
use crate::store::shared_memory::WORD;

// The words of an entry. Its table's key, its id and its record follow as one run of bytes.
/// 16 bits for each of the three.
const LENGTHS: usize = 0;
const TARGET: usize = 1;
const CHECKSUM: usize = 2;
const BYTES: usize = 3;
const DELETED: usize = 0xFFFF;
const MIXER: u64 = 0x9E37_79B9_7F4A_7C15;
const MOST_BYTES: usize = 32 << 10;
pub const MOST_WORDS: usize = BYTES + MOST_BYTES / WORD;

/// Generations from this one on are taken for damage, and the count starts again.
const GENERATIONS: u64 = 1 << 31;
/// How many folds a loss of power can have undone, with much to spare.
const MOST_FOLDS_LOST: u64 = 1 << 20;

/// How many times the log has been emptied, its generation, in the high half; and a count of words in the low.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Position(pub u64);

impl Position {
    pub(super) fn offset(self) -> usize {
        self.0 as u32 as usize
    }

    pub(super) fn at(self, offset: usize) -> Position {
        Position(self.0 >> 32 << 32 | offset as u64)
    }

    pub(super) fn next_generation(self) -> Position {
        Position(self.at(0).0.wrapping_add(1 << 32))
    }

    pub(super) fn is_possible(self) -> bool {
        self.0 >> 32 < GENERATIONS
    }

    pub(super) fn or_start(self) -> Position {
        if self.is_possible() { self } else { Position::default() }
    }

    /// Whether the log's end can be here while the database has stored that position.
    pub(super) fn may_follow(self, folded: Position) -> bool {
        let is_near = self.0 >> 32 <= (folded.0 >> 32) + MOST_FOLDS_LOST;
        folded.is_possible() && is_near && self.offset() <= super::MOST_WORDS
    }
}

fn lengths_of(table: &str, change: Change<'_>) -> [usize; 3] {
    [table.len(), change.id.len(), change.record.map_or(DELETED, <[u8]>::len)]
}

fn bytes_in([table, id, record]: [usize; 3]) -> usize {
    table + id + record % DELETED
}

pub fn suits(table: &str, change: Change<'_>) -> bool {
    table.len() + change.id.len() + change.record.map_or(0, <[u8]>::len) <= MOST_BYTES
}

pub fn words_for(table: &str, change: Change<'_>) -> usize {
    BYTES + bytes_in(lengths_of(table, change)).div_ceil(WORD)
}

pub fn target_of(table: &str, id: &[u8]) -> u64 {
    hash(hash(0, table.as_bytes()), id)
}

/// One of 64 bits, chosen by the first two bytes of a table's key.
fn bit_of(start: u16) -> u64 {
    1 << (u64::from(start).wrapping_mul(MIXER) >> 58)
}

pub fn table_bit(table: &str) -> u64 {
    table.as_bytes().first_chunk().map_or(u64::MAX, |start| bit_of(u16::from_le_bytes(*start)))
}

#[inline]
fn mix(sum: u64, word: u64) -> u64 {
    (sum.rotate_left(23) ^ word).wrapping_mul(MIXER)
}

fn checksum(start: Position, words: &[AtomicU64]) -> u64 {
    let head = mix(mix(!start.0, words[LENGTHS].load(Relaxed)), words[TARGET].load(Relaxed));
    words[BYTES..].iter().fold(head, |sum, word| mix(sum, word.load(Relaxed)))
}

/// `words` are exactly those that the entry takes.
pub fn write(words: &[AtomicU64], start: Position, table: &str, change: Change<'_>) {
    let bytes = [table.as_bytes(), change.id, change.record.unwrap_or_default(), &[0; WORD]].concat();
    let lengths = lengths_of(table, change).iter().rev().fold(0, |word, length| word << 16 | *length as u64);
    let target = target_of(table, change.id);
    let mut sum = mix(mix(!start.0, lengths), target);
    for (word, chunk) in words[BYTES..].iter().zip(bytes.as_chunks().0) {
        word.store(u64::from_le_bytes(*chunk), Relaxed);
        sum = mix(sum, u64::from_le_bytes(*chunk));
    }
    words[LENGTHS].store(lengths, Relaxed);
    words[TARGET].store(target, Relaxed);
    words[CHECKSUM].store(sum, Relaxed);
}

#[derive(Clone, Copy)]
pub struct Entry<'a> {
    pub start: Position,
    lengths: [usize; 3],
    words: &'a [AtomicU64],
}

impl<'a> Entry<'a> {
    /// What lies at a position of the log, if it has the shape of an entry.
    #[inline]
    pub fn at(log: &'a [AtomicU64], start: Position) -> Option<Entry<'a>> {
        let words = log.get(start.offset()..)?;
        let packed = words.first()?.load(Relaxed);
        let lengths = [0, 16, 32].map(|shift| (packed >> shift) as u16 as usize);
        let words = words.get(..BYTES + bytes_in(lengths).div_ceil(WORD))?;
        (packed >> 48 == 0 && lengths[0] > 0 && words.len() <= MOST_WORDS).then_some(Entry { start, lengths, words })
    }

    pub fn whole_at(log: &'a [AtomicU64], start: Position) -> Option<Entry<'a>> {
        Entry::at(log, start).filter(Entry::is_whole)
    }

    pub fn is_whole(&self) -> bool {
        self.words[CHECKSUM].load(Relaxed) == checksum(self.start, self.words)
    }

    pub fn end(self) -> Position {
        self.start.at(self.start.offset() + self.words.len())
    }

    pub fn target(self) -> u64 {
        self.words[TARGET].load(Relaxed)
    }

    pub fn table_bit(self) -> u64 {
        bit_of(self.words[BYTES].load(Relaxed) as u16)
    }

    /// Whether both write, and do not delete, one and the same record.
    pub fn rewrites(self, earlier: Entry<'_>) -> bool {
        let named = self.lengths[0] + self.lengths[1];
        let agree = |at: usize| {
            let difference = self.words[BYTES + at].load(Relaxed) ^ earlier.words[BYTES + at].load(Relaxed);
            difference << (8 * ((at + 1) * WORD).saturating_sub(named)) == 0
        };
        self.lengths[..2] == earlier.lengths[..2]
            && ![self.lengths[2], earlier.lengths[2]].contains(&DELETED)
            && (0..named.div_ceil(WORD)).all(agree)
    }

    /// The table's key, and the change.
    pub fn unpack(self, bytes: &mut Vec<u8>) -> (&[u8], Change<'_>) {
        bytes.resize(bytes.len().max(self.words.len() * WORD), 0);
        for (chunk, word) in bytes.as_chunks_mut().0.iter_mut().zip(&self.words[BYTES..]) {
            *chunk = word.load(Relaxed).to_le_bytes();
        }
        let (table, rest) = bytes[..bytes_in(self.lengths)].split_at(self.lengths[0]);
        let (id, record) = rest.split_at(self.lengths[1]);
        (table, Change { id, record: (self.lengths[2] != DELETED).then_some(record) })
    }
}
