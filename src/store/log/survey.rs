//! Finds the entries that the database lacks, without trusting the log's header, and what has been lost.

use std::sync::atomic::AtomicU64;

use rustc_hash::FxHashMap;

use super::entry::{self, Entry, Position};
use crate::store::records::Change;
use crate::store::shared_memory::WORD;

/// What is wrong with a log.
#[derive(Default)]
pub struct Harm {
    /// The header did not describe the entries.
    pub has_bad_header: bool,
    /// Bytes that should be entries and are not. Whole entries after them count, unless the power failed.
    pub lost_bytes: usize,
    /// The table and id of each lost entry that still shows them.
    pub lost_ids: Vec<(String, Vec<u8>)>,
    /// The machine or the disk has stopped since the entries were written, and need not have stored them all.
    pub is_by_power: bool,
}

pub struct Survey<'a> {
    words: &'a [AtomicU64],
    /// Runs of whole entries, each from its first to the position after its last.
    runs: Vec<(Position, Position)>,
    /// What the database must store with them.
    pub folded: Position,
    pub harm: Harm,
    /// Old entries could pass for new ones, since the count of generations goes back.
    pub(super) needs_wiping: bool,
}

/// The same for as long as the machine runs and the disk stays mounted, so for as long as no cached page can be lost.
pub fn epoch(file: &std::fs::File) -> u64 {
    #[cfg(target_os = "linux")]
    {
        use rustix::fs::{AtFlags, StatxFlags, statx};
        const UNIQUE_MOUNT_ID: StatxFlags = StatxFlags::from_bits_retain(0x4000);
        let mount = statx(file, "", AtFlags::EMPTY_PATH, UNIQUE_MOUNT_ID).map_or(0, |facts| facts.stx_mnt_id);
        crate::store::locks::table::hash(mount, &std::fs::read("/proc/sys/kernel/random/boot_id").unwrap_or_default())
    }
    #[cfg(not(target_os = "linux"))]
    {
        let _ = file;
        1
    }
}

impl<'a> Survey<'a> {
    /// `claimed` is the end that the header gives, and `stored` the database's position.
    pub(super) fn of(
        words: &'a [AtomicU64],
        claimed: Position,
        stored: Position,
        is_same_epoch: impl Fn() -> bool,
    ) -> Survey<'a> {
        let (folded, harm) = (stored.or_start(), Harm::default());
        let mut survey = Survey { words, runs: Vec::new(), folded, harm, needs_wiping: !stored.is_possible() };
        // Entries follow the database's position, if a fold's writer died before it emptied the log; or they start the
        // next generation; or a later one, if a loss of power undid some folds.
        let mut starts = Vec::from_iter(stored.is_possible().then(|| stored.next_generation()));
        starts.extend((claimed > folded).then(|| claimed.at(0).max(folded)));
        starts.sort();
        starts.dedup();
        let reached: Vec<_> = starts.iter().map(|start| survey.take_run(*start)).collect();
        let own = reached.iter().find(|end| end.at(0) == claimed.at(0));
        let is_misnumbered = survey
            .runs
            .last()
            .is_some_and(|(_, last)| own.is_none_or(|end| end.offset() == 0 && last.offset() == claimed.offset()));
        survey.harm.has_bad_header = is_misnumbered || !claimed.may_follow(stored) && own != Some(&claimed);
        if let Some(&end) = own.filter(|end| **end < claimed && !survey.harm.has_bad_header) {
            survey.harm.is_by_power = !is_same_epoch();
            survey.take_beyond_gaps(end, claimed);
        }
        let ends =
            survey.runs.iter().map(|run| run.1).chain([claimed].into_iter().filter(|end| end.may_follow(stored)));
        survey.folded = ends.fold(folded, Position::max);
        if !survey.folded.next_generation().is_possible() || survey.needs_wiping {
            (survey.folded, survey.needs_wiping) = (Position::default(), true);
        }
        survey
    }

    /// Gives the position after the whole entries that start at one.
    fn take_run(&mut self, start: Position) -> Position {
        let mut end = start;
        while let Some(entry) = Entry::whole_at(self.words, end) {
            end = entry.end();
        }
        self.runs.extend((end > start).then_some((start, end)));
        end
    }

    fn take_beyond_gaps(&mut self, mut gap: Position, claimed: Position) {
        let last = claimed.offset().min(self.words.len());
        while gap < claimed {
            let mut later = (gap.offset()..last).map(|offset| gap.at(offset)).filter(|_| !self.harm.is_by_power);
            let next = later.find(|start| Entry::whole_at(self.words, *start).is_some()).unwrap_or(claimed);
            self.harm.lost_bytes += (next.offset() - gap.offset()) * WORD;
            if let Some(torn) = Entry::at(self.words, gap).filter(|_| !self.harm.is_by_power) {
                let mut bytes = Vec::new();
                let (table, change) = torn.unpack(&mut bytes);
                let table = String::from_utf8_lossy(table).into_owned();
                if entry::target_of(&table, change.id) == torn.target() {
                    self.harm.lost_ids.push((table, change.id.to_vec()));
                }
            }
            gap = self.take_run(next);
        }
    }

    fn entries(&self) -> impl Iterator<Item = Entry<'a>> {
        self.runs.iter().flat_map(move |&(start, end)| {
            let next = move |entry: &Entry<'a>| Entry::at(self.words, entry.end()).filter(|next| next.start < end);
            std::iter::successors(Entry::at(self.words, start), next)
        })
    }

    /// Visits the changes with their tables' keys, in the order in which they were written. Of a record's writes with
    /// no deletion between them it gives only the last, in the place of the first, since that place orders a SELECT.
    pub fn replay<E>(&self, mut visit: impl FnMut(&[u8], Change<'_>) -> Result<(), E>) -> Result<(), E> {
        let (mut needed, mut places): (Vec<Entry<'a>>, FxHashMap<u64, usize>) = Default::default();
        for entry in self.entries() {
            let place = places.entry(entry.target()).or_insert(needed.len());
            match needed.get_mut(*place) {
                Some(earlier) if entry.rewrites(*earlier) => *earlier = entry,
                _ => {
                    *place = needed.len();
                    needed.push(entry);
                }
            }
        }
        let mut bytes = Vec::new();
        needed.iter().try_for_each(|entry| {
            let (table, change) = entry.unpack(&mut bytes);
            visit(table, change)
        })
    }
}
