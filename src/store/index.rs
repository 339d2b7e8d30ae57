//! Secondary indexes: what they hold, and how they are searched. A transaction's own writes show in every search.

use std::ops::Bound;
use std::path::PathBuf;
use std::rc::Rc;

use base64::prelude::{BASE64_STANDARD, Engine as _};
use serde::{Deserialize, Serialize};

use super::pending::{Changes, Merge};
use super::records::Change;
use super::{File, Order, StoreError, StoreResult};
use crate::error::Result;
use crate::value::display::visible;
use crate::value::{FM, SM, VM, dynamic, number};

/// What a rank starts with. In a right-justified index, numbers come in their own order, before other text.
const NUMBER: u8 = 1;
const TEXT: u8 = 2;
/// The whole rank of one more entry, which no search shows, for a record with several keys in a single-valued index.
const SEVERAL: u8 = 0xFF;
const NUMBER_PREFIX: usize = 1 + size_of::<f64>();
const LARGEST_PAGE: usize = 4096;

/// What an index is made from. It is stored as JSON, so a new field needs a default.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Definition {
    pub name: Vec<u8>,
    /// The dictionary item, as it was when the index was created.
    pub item: Vec<u8>,
    /// The dictionary's path, from the file's own folder.
    pub dictionary: PathBuf,
    /// The field that is the key, where 0 is the id; `None` when the `Evaluator` must compute it.
    pub field: Option<usize>,
    pub multivalued: bool,
    pub right_justified: bool,
    /// Empty keys are left out.
    pub no_nulls: bool,
    /// The version of the rules by which the `Evaluator` computed the keys.
    #[serde(default)]
    pub rules: u8,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Index {
    pub number: i64,
    pub definition: Definition,
    /// False until BUILD.INDEX has added the records that were there before the index.
    pub is_built: bool,
}

/// A file's indexes and rules, which are stored as rows of one table.
#[derive(Clone, Default)]
pub(super) struct Catalog {
    pub indexes: Rc<[Index]>,
    pub rules: Option<Rc<[u8]>>,
}

impl Catalog {
    /// Starts the row of rules, which is no JSON. So a uvsh that knows only of indexes fails before it writes.
    pub const RULES: &str = "rules:";

    pub fn row_for(rules: &[u8]) -> String {
        format!("{}{}", Catalog::RULES, BASE64_STANDARD.encode(rules))
    }

    /// A row is a number, a definition, and whether it is built. A failure says what is damaged.
    pub fn of(rows: Vec<(i64, Vec<u8>, bool)>) -> Result<Catalog, String> {
        let (mut indexes, mut rules) = (Vec::new(), None);
        for (number, text, is_built) in rows {
            if let Some(encoded) = text.strip_prefix(Catalog::RULES.as_bytes()) {
                rules = Some(BASE64_STANDARD.decode(encoded).map_err(|error| error.to_string())?.into());
            } else {
                let definition = serde_json::from_slice(&text).map_err(|error| error.to_string())?;
                indexes.push(Index { number, definition, is_built });
            }
        }
        Ok(Catalog { indexes: indexes.into(), rules })
    }

    pub fn is_empty(&self) -> bool {
        self.indexes.is_empty() && self.rules.is_none()
    }

    /// Whether a change runs no program, so that any process can apply it later.
    pub fn needs_no_login(&self) -> bool {
        self.rules.is_none() && self.indexes.iter().all(|index| index.definition.field.is_some())
    }
}

/// The ranks of one record's keys in one index, sorted and distinct.
pub type Keys = Vec<Vec<u8>>;

/// Gives the keys of an id and its record.
pub type KeyMaker<'a> = &'a mut dyn FnMut(&[u8], &[u8]) -> StoreResult<Keys>;

#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct Entry {
    /// The key, in a form whose bytes sort as the index does.
    pub rank: Vec<u8>,
    pub id: Vec<u8>,
}

impl Entry {
    pub fn key(&self) -> &[u8] {
        self.rank.get(if self.rank.first() == Some(&NUMBER) { NUMBER_PREFIX } else { 1 }..).unwrap_or_default()
    }

    /// The place before every entry of this rank.
    fn before(rank: Vec<u8>) -> Entry {
        Entry { rank, id: Vec::new() }
    }
}

/// How a kind of file keeps its indexes.
pub trait Indexes {
    fn list(&self) -> StoreResult<Rc<[Index]>>;
    fn add(&self, definition: &Definition) -> StoreResult<()>;
    fn remove(&self, index: &Index) -> StoreResult<()>;
    fn rules(&self) -> StoreResult<Option<Rc<[u8]>>>;
    fn set_rules(&self, rules: Option<&[u8]>) -> StoreResult<()>;
    /// Replaces the definition and all entries, in one commit that no write can come between.
    fn build(&self, index: &Index, keys_for: KeyMaker) -> StoreResult<()>;
    fn entries(&self, index: &Index, from: Bound<&Entry>, order: Order, most: usize) -> StoreResult<Vec<Entry>>;
    fn keys_of(&self, index: &Index, id: &[u8]) -> StoreResult<Keys>;
    /// Committed changes that `entries` does not show yet. A file that has any has no computed index.
    fn unindexed(&self) -> StoreResult<Changes> {
        Ok(Changes::new())
    }
}

/// Why a key is computed. The numbers are those of @IDX.IOTYPE.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Occasion {
    Other = 0,
    Insert = 1,
    Delete = 2,
    BeforeUpdate = 3,
    AfterUpdate = 4,
}

/// The way up to I-descriptors and correlatives.
pub trait Evaluator {
    fn evaluate(
        &self,
        file: &File,
        definition: &Definition,
        id: &[u8],
        record: &[u8],
        occasion: Occasion,
    ) -> Result<Vec<u8>>;
}

impl Definition {
    pub(super) fn text(&self) -> StoreResult<String> {
        serde_json::to_string(self).map_err(|error| StoreError::Refused(error.to_string()))
    }

    fn marks_several(&self) -> bool {
        !self.multivalued && self.rules > 0
    }

    fn rank(&self, key: &[u8]) -> Vec<u8> {
        match number::parse(key).filter(|_| self.right_justified) {
            Some(number) => {
                let bits = (number.to_f64() + 0.0).to_bits();
                let ordered = if bits >> 63 == 1 { !bits } else { bits | 1 << 63 };
                [&[NUMBER][..], &ordered.to_be_bytes(), key].concat()
            }
            None if key.is_empty() => Vec::new(),
            None => [&[TEXT], key].concat(),
        }
    }

    /// The ranks just before and just after the keys that equal this one, as 7, 07 and 7.0 do among numbers.
    fn span(&self, key: &[u8]) -> (Vec<u8>, Vec<u8>) {
        let rank = self.rank(key);
        match rank.first() {
            Some(&NUMBER) => (rank[..NUMBER_PREFIX].to_vec(), [&rank[..NUMBER_PREFIX], &[0xFF]].concat()),
            _ => (rank.clone(), [rank, vec![0]].concat()),
        }
    }

    fn keys(&self, file: &File, id: &[u8], record: Option<&[u8]>, occasion: Occasion) -> StoreResult<Keys> {
        let Some(record) = record else { return Ok(Vec::new()) };
        if let Some(keys) = self.stored_keys(Change { id, record: Some(record) }) {
            return Ok(keys);
        }
        let refusal = || StoreError::Refused(format!("Only a login can compute the index {}.", visible(&self.name)));
        let computed = file.evaluator().ok_or_else(refusal)?.evaluate(file, self, id, record, occasion);
        Ok(self.keys_in(&computed.map_err(StoreError::Stopped)?))
    }

    /// The keys after a change, unless they must be computed.
    pub(super) fn stored_keys(&self, Change { id, record }: Change<'_>) -> Option<Keys> {
        let field = self.field?;
        let value = record.map(|record| if field == 0 { id } else { dynamic::field(record, field) });
        Some(value.map_or(Vec::new(), |value| self.keys_in(value)))
    }

    /// The first `most` entries that the changes make, from a place on.
    fn entries_of(&self, changes: &Changes, from: Bound<&Entry>, order: Order, most: usize) -> Vec<Entry> {
        let mut entries = Vec::new();
        for (id, record) in changes {
            let keys = self.stored_keys(Change { id, record: record.as_deref() }).unwrap_or_default();
            entries.extend(keys.into_iter().map(|rank| Entry { rank, id: id.clone() }));
        }
        entries.retain(|entry| order.reaches(from, &entry));
        order.keep_first(&mut entries, most);
        entries
    }

    fn keys_in(&self, value: &[u8]) -> Keys {
        // Values count even where the dictionary says S, as they do in a query.
        let parts = value.split(|byte| matches!(*byte, FM | VM | SM));
        let mut keys: Keys = parts.filter(|key| !(key.is_empty() && self.no_nulls)).map(|key| self.rank(key)).collect();
        keys.sort_unstable();
        keys.dedup();
        keys.extend((keys.len() > 1 && self.marks_several()).then(|| vec![SEVERAL]));
        keys
    }
}

impl File {
    pub(super) fn evaluator(&self) -> Option<Rc<dyn Evaluator>> {
        self.store().connection.evaluator.borrow().clone()
    }

    /// Adds a change's keys in each index. A computed index sees the old record too, since it may keep an audit trail.
    pub(super) fn keys_for(&self, indexes: &[Index], change: Change<'_>, keys: &mut Vec<Keys>) -> StoreResult<()> {
        let is_computed = |index: &Index| index.definition.field.is_none();
        let old = if indexes.iter().any(is_computed) { self.records().read(change.id)? } else { None };
        let leaving = if change.record.is_some() { Occasion::BeforeUpdate } else { Occasion::Delete };
        let coming = if old.is_some() { Occasion::AfterUpdate } else { Occasion::Insert };
        for index in indexes {
            // A record whose keys can no longer be computed must still be possible to mend or delete.
            if let Err(StoreError::Stopped(error)) =
                index.definition.keys(self, change.id, old.as_deref().filter(|_| is_computed(index)), leaving)
                && !error.is_failure()
            {
                return Err(StoreError::Stopped(error));
            }
            keys.push(index.definition.keys(self, change.id, change.record, coming)?);
        }
        Ok(())
    }

    pub fn indexes(&self) -> StoreResult<Rc<[Index]>> {
        self.records().indexes().map_or_else(|| Ok(Rc::default()), Indexes::list)
    }

    pub fn index(&self, name: &[u8]) -> StoreResult<Option<Index>> {
        Ok(self.indexes()?.iter().find(|index| index.definition.name == name).cloned())
    }

    pub(super) fn keeper_of(&self, what: &str) -> StoreResult<&dyn Indexes> {
        let why = "is a directory, which other programs may change, so it cannot have";
        let refusal = || StoreError::Refused(format!("{} {why} {what}. RESIZE it to type 30.", self.name()));
        self.records().indexes().ok_or_else(refusal)
    }

    fn index_keeper(&self) -> StoreResult<&dyn Indexes> {
        self.keeper_of("indexes")
    }

    /// The index is kept up from now on, and is built already if the file is empty.
    pub fn create_index(&self, definition: &Definition) -> StoreResult<()> {
        self.store().forbid_in_transaction("Creating an index")?;
        if self.index(&definition.name)?.is_some() {
            return Err(StoreError::Refused(format!(
                "{} already has the index {}.",
                self.name(),
                visible(&definition.name)
            )));
        }
        self.index_keeper()?.add(definition)
    }

    pub fn delete_index(&self, index: &Index) -> StoreResult<()> {
        self.store().forbid_in_transaction("Deleting an index")?;
        self.index_keeper()?.remove(index)
    }

    /// `each` is called for every record, and may stop the work, which leaves the index as it was.
    pub fn build_index(&self, index: &Index, each: &mut dyn FnMut() -> Result<()>) -> StoreResult<()> {
        self.store().forbid_in_transaction("Building an index")?;
        self.index_keeper()?.build(index, &mut |id, record| {
            each().map_err(StoreError::Stopped)?;
            index.definition.keys(self, id, Some(record), Occasion::Other)
        })
    }

    /// Gives a copy of this file, which has all its records, the same indexes.
    pub(super) fn copy_indexes_to(&self, copy: &File) -> StoreResult<()> {
        for Index { definition, is_built, .. } in self.indexes()?.iter() {
            copy.create_index(definition)?;
            if let Some(index) = copy.index(&definition.name)?.filter(|_| *is_built) {
                copy.index_keeper()?.build(&index, &mut |id, record| {
                    self.store().caller().check()?;
                    definition.keys(self, id, Some(record), Occasion::Other)
                })?;
            }
        }
        Ok(())
    }

    /// The ids whose entries differ from what their records give now.
    pub fn check_index(&self, index: &Index) -> StoreResult<Vec<Vec<u8>>> {
        let keeper: &dyn Indexes = self.index_keeper()?;
        let differs = |id: &[u8]| {
            StoreResult::Ok(
                keeper.keys_of(index, id)?
                    != index.definition.keys(self, id, self.read(id)?.as_deref(), Occasion::Other)?,
            )
        };
        // Another login may write between the two reads, so look again while none can.
        let is_wrong = |id: &[u8]| StoreResult::Ok(differs(id)? && self.without_writers(|| differs(id))?);
        let mut wrong = Vec::new();
        self.try_scan(|id, _| is_wrong(id).map(|is_wrong| wrong.extend(is_wrong.then(|| id.to_vec()))))?;
        let mut cursor = self.cursor(index);
        while let Some(Entry { id, .. }) = cursor.read_ahead(Order::Ascending)? {
            if self.read(&id)?.is_none() && is_wrong(&id)? {
                wrong.push(id);
            }
        }
        wrong.dedup();
        Ok(wrong)
    }

    /// The first `most` entries that the open transaction's writes have, from a place on, if it has any in the file.
    fn own_entries(
        &self,
        index: &Index,
        from: Bound<&Entry>,
        order: Order,
        most: usize,
    ) -> StoreResult<Option<Vec<Entry>>> {
        let next_stale = || self.with_pending(|pending| pending.entries_in(index.number).stale.first().cloned());
        while let Some(Some(id)) = next_stale() {
            let keys =
                index.definition.keys(self, &id, self.pending_version(&id).flatten().as_deref(), Occasion::Other)?;
            self.with_pending(|pending| pending.entries_in(index.number).refresh(id, keys));
        }
        Ok(self.with_pending(|pending| pending.entries_in(index.number).page(from, order, most)))
    }

    /// `false` only if no record has more than one key in the index.
    pub fn may_have_several_keys(&self, index: &Index) -> StoreResult<bool> {
        let marks = Bound::Included(&Entry::before(vec![SEVERAL]));
        Ok(!index.definition.marks_several() || !self.cursor(index).fetch_from(marks, Order::Ascending, 1)?.is_empty())
    }

    /// A cursor at neither end: it starts at the first entry going up, and at the last going down.
    pub fn cursor(&self, index: &Index) -> Cursor {
        Cursor {
            file: self.clone(),
            index: index.clone(),
            place: Place::Nowhere,
            end: None,
            ahead: Vec::new(),
            page: 16,
        }
    }

    /// Visits, in key order, the entries whose keys lie between the bounds; `false` stops it.
    pub fn scan_index(
        &self,
        index: &Index,
        low: Bound<&[u8]>,
        high: Bound<&[u8]>,
        visit: &mut dyn FnMut(&Entry) -> bool,
    ) -> StoreResult<()> {
        let span = |key: &[u8]| index.definition.span(key);
        let mut cursor = self.cursor(index);
        cursor.place = match low {
            Bound::Included(key) => Place::Between(Entry::before(span(key).0)),
            Bound::Excluded(key) => Place::Between(Entry::before(span(key).1)),
            Bound::Unbounded => Place::Nowhere,
        };
        let end = match high {
            Bound::Included(key) => Some(span(key).1),
            Bound::Excluded(key) => Some(span(key).0),
            Bound::Unbounded => None,
        };
        cursor.end = end.clone().map(Entry::before);
        while cursor
            .read_ahead(Order::Ascending)?
            .is_some_and(|entry| end.as_ref().is_none_or(|end| entry.rank < *end) && visit(&entry))
        {}
        Ok(())
    }

    /// The ids of the records that have exactly this key.
    pub fn ids_with_key(&self, index: &Index, key: &[u8]) -> StoreResult<Vec<Vec<u8>>> {
        let mut ids = Vec::new();
        self.scan_index(index, Bound::Included(key), Bound::Included(key), &mut |entry| {
            ids.extend((entry.key() == key).then(|| entry.id.clone()));
            true
        })?;
        Ok(ids)
    }
}

#[derive(Clone)]
enum Place {
    Nowhere,
    /// Just before this entry, which need not exist.
    Between(Entry),
    At(Entry),
}

/// A place in an index. It holds no lock and no statement, and each step sees the latest commits.
#[derive(Clone)]
pub struct Cursor {
    file: File,
    index: Index,
    place: Place,
    /// Where a walk over a range will stop.
    end: Option<Entry>,
    /// Entries that `read_ahead` has fetched, last first.
    ahead: Vec<Entry>,
    page: usize,
}

impl Cursor {
    /// Moves so that the next step that way gives the first entry of this key, or else of the nearest key beyond it.
    pub fn seek(&mut self, key: &[u8], order: Order) {
        let (before, after) = self.index.definition.span(key);
        self.place = Place::Between(Entry::before(if order == Order::Ascending { before } else { after }));
    }

    /// Moves to the entry of this key and id, whether or not there is one.
    pub fn seek_entry(&mut self, key: &[u8], id: &[u8]) {
        self.place = Place::Between(Entry { rank: self.index.definition.rank(key), id: id.to_vec() });
    }

    fn fetch(&self, order: Order, most: usize) -> StoreResult<Vec<Entry>> {
        let marks = (order == Order::Descending).then(|| Entry::before(vec![SEVERAL]));
        let from = match &self.place {
            Place::Nowhere => marks.as_ref().map_or(Bound::Unbounded, Bound::Excluded),
            Place::Between(entry) if order == Order::Ascending => Bound::Included(entry),
            Place::Between(entry) | Place::At(entry) => Bound::Excluded(entry),
        };
        let mut entries = self.fetch_from(from, order, most)?;
        while entries.pop_if(|last| last.rank == [SEVERAL]).is_some() {}
        Ok(entries)
    }

    pub(super) fn fetch_from(&self, from: Bound<&Entry>, order: Order, most: usize) -> StoreResult<Vec<Entry>> {
        let keeper = self.file.index_keeper()?;
        let logged = keeper.unindexed()?;
        let stored = |from: Bound<&Entry>, most| {
            let fetch = |from: Bound<&Entry>, most| keeper.entries(&self.index, from, order, most);
            if logged.is_empty() {
                return fetch(from, most);
            }
            let own = self.index.definition.entries_of(&logged, from, order, most);
            let is_replaced = &|entry: &Entry| logged.contains_key(&entry.id);
            Merge { order, most, own, is_replaced, end: None }.page(from, fetch)
        };
        let Some(own) = self.file.own_entries(&self.index, from, order, most)? else { return stored(from, most) };
        let is_replaced = &|entry: &Entry| self.file.pending_version(&entry.id).is_some();
        Merge { order, most, own, is_replaced, end: self.end.as_ref() }.page(from, stored)
    }

    /// The next entry that way. At the end the cursor stays where it is.
    pub fn step(&mut self, order: Order) -> StoreResult<Option<Entry>> {
        Ok(self.fetch(order, 1)?.pop().inspect(|entry| self.place = Place::At(entry.clone())))
    }

    /// The next different key that way, as BSCAN gives it.
    pub fn step_key(&mut self, order: Order) -> StoreResult<Option<Vec<u8>>> {
        if let Place::At(Entry { rank, .. }) = &self.place {
            let past: &[u8] = if order == Order::Ascending { &[0] } else { &[] };
            self.place = Place::Between(Entry::before([rank, past].concat()));
        }
        Ok(self.step(order)?.map(|entry| entry.key().to_vec()))
    }

    /// Like `step`, a page at a time, for a walk that keeps its direction.
    fn read_ahead(&mut self, order: Order) -> StoreResult<Option<Entry>> {
        if self.ahead.is_empty() {
            self.ahead = self.fetch(order, self.page)?;
            self.ahead.reverse();
            self.page = (self.page * 4).min(LARGEST_PAGE);
            if let Some(last) = self.ahead.first() {
                self.place = Place::At(last.clone());
            }
        }
        Ok(self.ahead.pop())
    }
}
