//! What open transactions have written to one file, and how that is laid over what is stored.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Bound;
use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::index::{Entry, Keys};
use super::{File, Order, StoreResult};

/// A record, or `None` for its deletion.
pub type Version = Option<Rc<[u8]>>;
pub type Changes = BTreeMap<Vec<u8>, Version>;

const LARGEST_PAGE: usize = 4096;

pub struct Pending {
    pub file: File,
    pub changes: Changes,
    /// For each index that has been searched, by its number.
    indexed: FxHashMap<i64, OwnEntries>,
}

/// The entries that pending records have in an index. Keys are computed at a search, once for each write.
#[derive(Default)]
pub struct OwnEntries {
    entries: BTreeSet<Entry>,
    keys: FxHashMap<Vec<u8>, Keys>,
    pub stale: BTreeSet<Vec<u8>>,
}

impl Pending {
    pub fn new(file: &File) -> Pending {
        Pending { file: file.clone(), changes: Changes::new(), indexed: FxHashMap::default() }
    }

    /// Sets the pending version, or with `None` forgets it. Gives the one that it replaces.
    pub fn set(&mut self, id: &[u8], version: Option<Version>) -> Option<Version> {
        for own in self.indexed.values_mut() {
            own.stale.insert(id.to_vec());
        }
        match version {
            Some(version) => self.changes.insert(id.to_vec(), version),
            None => self.changes.remove(id),
        }
    }

    pub fn entries_in(&mut self, index: i64) -> &mut OwnEntries {
        let new = || OwnEntries { stale: self.changes.keys().cloned().collect(), ..OwnEntries::default() };
        self.indexed.entry(index).or_insert_with(new)
    }
}

impl OwnEntries {
    pub fn refresh(&mut self, id: Vec<u8>, keys: Keys) {
        self.stale.remove(&id);
        for rank in self.keys.remove(&id).unwrap_or_default() {
            self.entries.remove(&Entry { rank, id: id.clone() });
        }
        self.entries.extend(keys.iter().map(|rank| Entry { rank: rank.clone(), id: id.clone() }));
        self.keys.insert(id, keys);
    }

    pub fn page(&self, from: Bound<&Entry>, order: Order, most: usize) -> Vec<Entry> {
        match order {
            Order::Ascending => self.entries.range((from, Bound::Unbounded)).take(most).cloned().collect(),
            Order::Descending => self.entries.range((Bound::Unbounded, from)).rev().take(most).cloned().collect(),
        }
    }
}

/// The first `most` ids that are written, from a place on.
pub fn written_ids(changes: &Changes, from: Bound<&[u8]>, order: Order, most: usize) -> Vec<Vec<u8>> {
    let written = |(id, version): (&Vec<u8>, &Version)| version.as_ref().map(|_| id.clone());
    match order {
        Order::Ascending => changes.range::<[u8], _>((from, Bound::Unbounded)).filter_map(written).take(most).collect(),
        Order::Descending => {
            changes.range::<[u8], _>((Bound::Unbounded, from)).rev().filter_map(written).take(most).collect()
        }
    }
}

/// A page of stored items, some of which pending changes replace.
pub struct Merge<'a, T> {
    pub order: Order,
    pub most: usize,
    /// The first `most` pending items.
    pub own: Vec<T>,
    pub is_replaced: &'a dyn Fn(&T) -> bool,
    /// Nothing beyond this is wanted, so what the page holds there may be incomplete.
    pub end: Option<&'a T>,
}

impl<T: Ord + Clone> Merge<'_, T> {
    /// `fetch` gives so many stored items from a place on.
    pub fn page(self, from: Bound<&T>, fetch: impl Fn(Bound<&T>, usize) -> StoreResult<Vec<T>>) -> StoreResult<Vec<T>> {
        let (mut from, mut size, mut found) = (from.cloned(), self.most, Vec::new());
        let ends = [self.end, self.own.last().filter(|_| self.own.len() == self.most)];
        let is_past = |item: &T| ends.iter().flatten().any(|end| self.order.reaches(Bound::Included(*end), &item));
        loop {
            let page = fetch(from.as_ref(), size)?;
            let last = page.last().filter(|_| page.len() == size).cloned();
            found.extend(page.into_iter().filter(|item| !(self.is_replaced)(item)));
            match last {
                Some(last) if found.len() < self.most && !is_past(&last) => from = Bound::Excluded(last),
                _ => break,
            }
            size = size.saturating_mul(4).min(LARGEST_PAGE).max(self.most);
        }
        found.extend(self.own);
        self.order.keep_first(&mut found, self.most);
        Ok(found)
    }
}
