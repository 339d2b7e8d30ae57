//! Finds a table's rows: by a scan, by the ids that a plan gives, or by the value of one column for a join.

use std::cell::{Cell, OnceCell, RefCell};
use std::ops::Bound;
use std::rc::Rc;

use rusqlite::types::ValueRef;
use rustc_hash::FxHashMap;

use super::rows::{Page, hash};
use crate::dictionary::{Evaluator, Record, indexes};
use crate::error::Result;
use crate::retrieve::plan::{self, Lookup};
use crate::session::Session;
use crate::sql::table::{Column, Reading, Scope, Table, as_typed};
use crate::sql::values::{self, Type};
use crate::store::index::Index;
use crate::store::{Bookmark, Order};
use crate::value::display::visible;

/// Pages start small, so that FIRST 1 reads little.
const PAGE_ROWS: (usize, usize) = (8, 2048);
const PAGE_BYTES: usize = 1 << 20;
/// What one table may keep of the rows that joins have looked up.
const REMEMBERED_BYTES: usize = 48 << 20;
const POLL_EVERY: usize = 256;
/// A file with more records than this is taken to be large, which is all that the choice of a join's order needs.
const COUNTED: usize = 2000;
const LARGE: usize = 1_000_000;
const WIDEST_NUMBER: usize = 18;

enum Place {
    File(Bookmark),
    Ids(Rc<[Vec<u8>]>, usize),
    Given(usize),
}

pub struct Scan {
    place: Place,
    page_rows: usize,
}

/// How the rows with a value in some column are found.
enum Way {
    Id,
    Index(Index),
    /// The table is read once, and its values' hashes are kept.
    Hashes(OnceCell<Hashes>),
}

#[derive(Default)]
struct Hashes {
    /// In order: a value's hash, and where the record's id lies in `ids`.
    entries: Vec<(u64, usize, u16)>,
    ids: Vec<u8>,
}

pub struct Reader {
    table: Table,
    lookups: Option<Vec<Lookup>>,
    /// What `table.keys` or the look-ups give.
    planned: OnceCell<Rc<[Vec<u8>]>>,
    /// One for each column.
    ways: Vec<Way>,
    size: usize,
    has_padded_ids: OnceCell<bool>,
    remembered: RefCell<FxHashMap<Vec<u8>, Rc<Page>>>,
    remembered_bytes: Cell<usize>,
}

impl Reader {
    pub fn new(session: &mut Session, table: Table, uses_indexes: bool, is_alone: bool) -> Result<Reader> {
        let is_whole = matches!(table.scope, Scope::WholeFile);
        let lookups = match table.condition.as_ref().filter(|_| is_whole && uses_indexes && table.keys.is_none()) {
            Some(condition) => plan::choose(session, &table.file, condition)?,
            None => None,
        };
        let mut ways = Vec::new();
        for Column { field, reading, .. } in &table.columns {
            let is_stored_form = is_whole && matches!(reading, Reading::Number | Reading::Text);
            let found = if is_stored_form && uses_indexes && !is_alone {
                indexes::on_field(session, &table.file, &as_typed(field))?
            } else {
                Vec::new()
            };
            ways.push(match found.into_iter().find(|index| !index.definition.no_nulls) {
                _ if is_stored_form && field.is_id() => Way::Id,
                Some(index) => Way::Index(index),
                None => Way::Hashes(OnceCell::new()),
            });
        }
        let size = match &table.scope {
            Scope::Ids(ids) => ids.len(),
            Scope::Given(records) => records.len(),
            Scope::WholeFile if let Some(keys) = &table.keys => keys.len(),
            Scope::WholeFile if is_alone => LARGE,
            Scope::WholeFile => {
                let counted = table.file.page(Bound::Unbounded, Order::Ascending, COUNTED)?.len();
                (if counted < COUNTED { counted } else { LARGE }) / if lookups.is_some() { 50 } else { 1 }
            }
        };
        let (planned, has_padded_ids, remembered, remembered_bytes) = Default::default();
        Ok(Reader { table, lookups, planned, ways, size, has_padded_ids, remembered, remembered_bytes })
    }

    pub fn name(&self) -> &[u8] {
        &self.table.name
    }

    pub fn width(&self) -> usize {
        self.table.columns.len()
    }

    /// The cost of a scan, or of one look-up by a column, and the rows that it may give.
    pub fn estimate(&self, column: Option<usize>) -> (usize, usize) {
        let rows = (self.size / if self.table.condition.is_some() { 4 } else { 1 }).max(1);
        match column.map(|column| &self.ways[column]) {
            None => (self.size + 20, rows),
            Some(Way::Id) => (2, 1),
            Some(Way::Index(_)) => (8, rows.min(4)),
            Some(Way::Hashes(_)) => (12 + self.size / 1000, rows.min(8)),
        }
    }

    pub fn describe(&self, column: Option<usize>) -> Vec<String> {
        let file = visible(&self.table.name);
        let line = match (column.map(|column| (&self.ways[column], &self.table.columns[column])), &self.lookups) {
            (Some((Way::Id, _)), _) => format!("Look up {file} by id."),
            (Some((Way::Index(index), _)), _) => {
                format!("Look up {file} by the index {}.", visible(&index.definition.name))
            }
            (Some((_, column)), _) => format!("Scan {file} once, and look it up by {}.", visible(&column.field.name)),
            (None, Some(lookups)) => {
                return lookups.iter().map(|lookup| format!("{file}: {}", lookup.describe())).collect();
            }
            (None, None) if matches!(self.table.scope, Scope::WholeFile) && self.table.keys.is_none() => {
                format!("Scan all of {file}.")
            }
            (None, None) => format!("Read {} of {file} by id.", self.size),
        };
        vec![line]
    }

    /// The ids that equal a value. Among numbers 7 equals 007.
    fn ids_for(&self, key: Vec<u8>, is_numeric: bool) -> Result<Vec<Vec<u8>>> {
        if !is_numeric || key.is_empty() || !key.iter().all(u8::is_ascii_digit) {
            return Ok(vec![key]);
        }
        if self.has_padded_ids.get().is_none() {
            let next = self.table.file.page(Bound::Excluded(b"0"), Order::Ascending, 1)?;
            self.has_padded_ids.get_or_init(|| next.first().is_some_and(|id| id.starts_with(b"0")));
        }
        let most = if self.has_padded_ids.get() == Some(&true) { WIDEST_NUMBER.saturating_sub(key.len()) } else { 0 };
        Ok((0..=most).map(|zeros| [&b"0".repeat(zeros), &key[..]].concat()).collect())
    }

    pub fn scan(&self) -> Result<Scan> {
        let Table { scope, keys, file, columns, .. } = &self.table;
        let place = match (scope, self.planned.get()) {
            (Scope::Given(_), _) => Place::Given(0),
            (Scope::Ids(ids), _) | (_, Some(ids)) => Place::Ids(Rc::clone(ids), 0),
            _ if keys.is_none() && self.lookups.is_none() => Place::File(Bookmark::Start),
            _ => {
                let is_numeric =
                    columns.iter().any(|column| column.field.is_id() && Type::of(&column.field).is_numeric());
                let mut ids = plan::find(file, self.lookups.as_deref().unwrap_or_default())?;
                for key in keys.iter().flatten() {
                    ids.extend(self.ids_for(values::stored(key.borrowed()), is_numeric)?);
                }
                ids.sort_unstable();
                ids.dedup();
                Place::Ids(Rc::clone(self.planned.get_or_init(|| ids.into())), 0)
            }
        };
        Ok(Scan { place, page_rows: PAGE_ROWS.0 })
    }

    /// Visits the next records, until `visit` gives `false`.
    fn go_on(
        &self,
        session: &mut Session,
        place: &mut Place,
        mut visit: impl FnMut(&mut Evaluator, Record) -> Result<bool>,
    ) -> Result<()> {
        let mut evaluator = Evaluator::nested(session, Rc::clone(&self.table.dictionary));
        let (mut outcome, mut read) = (Ok(true), 0_usize);
        let mut goes_on = |id: &[u8], fields: &[u8]| {
            if outcome.is_err() {
                return false;
            }
            read += 1;
            let polled = if read.is_multiple_of(POLL_EVERY) { evaluator.session().check_break() } else { Ok(()) };
            outcome = polled.and_then(|()| visit(&mut evaluator, Record { id, fields }));
            matches!(outcome, Ok(true))
        };
        match (place, &self.table.scope) {
            (Place::File(bookmark), _) => self.table.file.scan_on(bookmark, &mut goes_on)?,
            (Place::Ids(ids, next), _) => {
                while let Some(id) = ids.get(*next) {
                    *next += 1;
                    if self.table.file.read(id)?.is_some_and(|fields| !goes_on(id, &fields)) {
                        break;
                    }
                }
            }
            (Place::Given(next), Scope::Given(records)) => {
                let _ = records[*next..].iter().inspect(|_| *next += 1).all(|(id, fields)| goes_on(id, fields));
            }
            (Place::Given(_), _) => {}
        }
        outcome.map(drop)
    }

    /// An empty page ends the scan.
    pub fn next_page(&self, session: &mut Session, scan: &mut Scan) -> Result<Page> {
        let (mut page, most) = (Page::default(), scan.page_rows);
        scan.page_rows = (most * 4).min(PAGE_ROWS.1);
        self.go_on(session, &mut scan.place, |evaluator, record| {
            page.add(evaluator, &self.table, record).map(|()| page.len() < most && page.bytes() < PAGE_BYTES)
        })?;
        Ok(page)
    }

    fn whole_page(&self, session: &mut Session, mut place: Place) -> Result<Page> {
        let mut page = Page::default();
        self.go_on(session, &mut place, |evaluator, record| page.add(evaluator, &self.table, record).map(|()| true))?;
        Ok(page)
    }

    /// The rows that have the value in the column, and perhaps others.
    pub fn look_up(&self, session: &mut Session, column: usize, value: ValueRef) -> Result<Rc<Page>> {
        let mut key = (column as u16).to_ne_bytes().to_vec();
        values::write(value, &mut key);
        if let Some(page) = self.remembered.borrow().get(&key) {
            return Ok(Rc::clone(page));
        }
        let wanted = &key[size_of::<u16>()..];
        let mut ids = Vec::new();
        match &self.ways[column] {
            _ if value == ValueRef::Null => {}
            Way::Id => ids = self.ids_for(wanted.to_vec(), self.table.columns[column].reading == Reading::Number)?,
            Way::Index(index) => {
                self.table.file.scan_index(index, Bound::Included(wanted), Bound::Included(wanted), &mut |entry| {
                    ids.push(entry.id.clone());
                    true
                })?
            }
            Way::Hashes(known) => {
                let hashes = match known.get() {
                    Some(hashes) => hashes,
                    None => self.hashes(session, column).map(|made| known.get_or_init(|| made))?,
                };
                let (wanted, Hashes { entries, ids: text }) = (hash(wanted), hashes);
                let same = entries[entries.partition_point(|entry| entry.0 < wanted)..]
                    .iter()
                    .take_while(|entry| entry.0 == wanted);
                ids.extend(same.map(|&(_, start, length)| text[start..][..length.into()].to_vec()));
            }
        }
        ids.sort_unstable();
        ids.dedup();
        let place =
            if matches!(self.table.scope, Scope::Given(_)) { Place::Given(0) } else { Place::Ids(ids.into(), 0) };
        let page = Rc::new(self.whole_page(session, place)?);
        let mut remembered = self.remembered.borrow_mut();
        self.remembered_bytes.update(|bytes| bytes + page.bytes() + key.len() + 4 * size_of::<Vec<u8>>());
        if self.remembered_bytes.get() > REMEMBERED_BYTES {
            remembered.clear();
            self.remembered_bytes.set(0);
        }
        remembered.insert(key, Rc::clone(&page));
        Ok(page)
    }

    fn hashes(&self, session: &mut Session, column: usize) -> Result<Hashes> {
        let mut hashes = Hashes::default();
        self.go_on(session, &mut self.scan()?.place, |evaluator, record| {
            let (mut page, start) = (Page::default(), hashes.ids.len());
            page.add(evaluator, &self.table, record)?;
            hashes.ids.extend_from_slice(if page.len() > 0 { record.id } else { b"" });
            let keys = (0..page.len()).map(|row| hash(&values::stored(page.value(row, column))[..]));
            hashes.entries.extend(keys.map(|key| (key, start, record.id.len() as u16)));
            Ok(true)
        })?;
        hashes.entries.sort_unstable();
        Ok(hashes)
    }
}
