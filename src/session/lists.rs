//! Select lists: ids waiting to be read, numbered 0 to 10.

use super::live_list::Live;
use crate::store::{File, StoreResult};
use crate::value::collation;
use crate::value::{FM, dynamic};

pub const LIST_COUNT: usize = 11;

/// Entries in one buffer, a field each. An exploded entry is `id VM value VM subvalue`.
#[derive(Debug, Clone, Default)]
pub struct SelectList {
    entries: Vec<u8>,
    next: usize,
    remaining: usize,
    total: usize,
    pub(super) live: Option<Box<Live>>,
}

impl SelectList {
    pub fn from_fields(entries: Vec<u8>) -> SelectList {
        let total = dynamic::count(&entries, FM);
        SelectList { entries, next: 0, remaining: total, total, live: None }
    }

    pub fn of_file(file: &File) -> StoreResult<SelectList> {
        let mut list = SelectList::default();
        file.each_id(&mut |id| {
            list.push(id);
            true
        })?;
        Ok(list)
    }

    /// The unread entries, with numbers first as in Caché.
    pub fn in_collation_order(&self) -> SelectList {
        let mut ids: Vec<&[u8]> = self.iter().collect();
        ids.sort_by_cached_key(|id| collation::key(id));
        ids.into_iter().collect()
    }

    pub fn push(&mut self, entry: &[u8]) {
        if self.remaining > 0 {
            self.entries.push(FM);
        } else {
            *self = SelectList::default();
        }
        self.entries.extend_from_slice(entry);
        (self.remaining, self.total) = (self.remaining + 1, self.total + 1);
    }

    /// How many entries it has, read or not; 0 once all are read.
    pub fn total(&self) -> usize {
        if self.is_empty() { 0 } else { self.total }
    }

    #[inline]
    pub fn is_live(&self) -> bool {
        self.live.is_some()
    }

    pub(super) fn last_read(&self) -> Option<&[u8]> {
        self.entries.get(..self.next.checked_sub(1)?)?.rsplit(|byte| *byte == FM).next()
    }

    /// How many entries are still unread.
    pub fn len(&self) -> usize {
        self.remaining
    }

    pub fn is_empty(&self) -> bool {
        self.remaining == 0
    }

    pub fn read_next(&mut self) -> Option<&[u8]> {
        self.remaining = self.remaining.checked_sub(1)?;
        let entry = dynamic::field(&self.entries[self.next..], 1);
        self.next += entry.len() + 1;
        Some(entry)
    }

    /// The entry before the one last read. After `skip_all`, the last.
    pub fn read_previous(&mut self) -> Option<&[u8]> {
        let start_before = |end: usize| memchr::memrchr(FM, &self.entries[..end]).map_or(0, |mark| mark + 1);
        let skipped = self.next > self.entries.len() + 1;
        let end = if skipped { self.entries.len() } else { start_before(self.next.checked_sub(1)?).checked_sub(1)? };
        let start = start_before(end);
        (self.next, self.remaining) = (end + 1, self.remaining + usize::from(!skipped));
        Some(&self.entries[start..end])
    }

    pub fn skip_all(&mut self) {
        (self.next, self.remaining) = (self.entries.len() + 2, 0);
    }

    /// The unread entries, a field each.
    pub fn unread(&self) -> &[u8] {
        if self.is_empty() { &[] } else { &self.entries[self.next..] }
    }

    pub fn iter(&self) -> impl Iterator<Item = &[u8]> {
        self.unread().split(|byte| *byte == FM).take(self.remaining)
    }
}

impl<E: AsRef<[u8]>> FromIterator<E> for SelectList {
    fn from_iter<I: IntoIterator<Item = E>>(entries: I) -> SelectList {
        let mut list = SelectList::default();
        entries.into_iter().for_each(|entry| list.push(entry.as_ref()));
        list
    }
}

/// A list is active while it has unread entries. Numbers must be under `LIST_COUNT`.
#[derive(Debug, Default)]
pub struct SelectLists {
    lists: [SelectList; LIST_COUNT],
    default_lists_made: u64,
    follows_empty_select: bool,
}

impl SelectLists {
    pub fn set(&mut self, number: usize, list: SelectList) {
        self.default_lists_made += u64::from(number == 0);
        if number == 0 {
            self.follows_empty_select = !list.is_live() && list.total() == 0;
        }
        self.lists[number] = list;
    }

    pub fn get(&self, number: usize) -> &SelectList {
        &self.lists[number]
    }

    pub fn get_mut(&mut self, number: usize) -> &mut SelectList {
        &mut self.lists[number]
    }

    pub fn is_active(&self, number: usize) -> bool {
        !self.lists[number].is_empty()
    }

    /// Uses up the list, if it is active.
    pub fn take(&mut self, number: usize) -> Option<SelectList> {
        self.follows_empty_select &= number != 0;
        Some(std::mem::take(&mut self.lists[number])).filter(|list| !list.is_empty())
    }

    /// Whether list 0 was made just now with nothing in it. A verb that wants ids then has none to work on.
    pub fn follows_empty_select(&self) -> bool {
        self.follows_empty_select
    }

    /// Rises each time list 0 is set, so that the shell can tell a new list from one left over.
    pub fn default_generation(&self) -> u64 {
        self.default_lists_made
    }
}
