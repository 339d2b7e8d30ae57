//! An open file: its records as this login sees them, with its transaction's writes laid over them.

use std::cell::OnceCell;
use std::ops::Bound;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use super::locks::{self, FileLocks};
use super::records::{Change, Durability, Engine};
use super::site::{Site, real_path};
use super::transaction::{self};
use super::{FileType, Order, Records, Shape, StoreError, StoreResult, Visitor, commit, journal};
use crate::limits::{ID_BYTES, Limit, STRING_BYTES};

const BATCH_RECORDS: usize = 2000;
const BATCH_BYTES: usize = 4 << 20;

struct OpenFile {
    path: PathBuf,
    records: Box<dyn Records>,
    is_folder: bool,
    id_limit: &'static Limit,
    /// Found when first needed: the path without links, which tells files apart, and its account.
    whereabouts: OnceCell<(Rc<Path>, Rc<Site>)>,
    locks: OnceCell<FileLocks>,
}

/// An open file. Clones share it.
#[derive(Clone)]
pub struct File(Rc<OpenFile>);

impl File {
    pub(super) fn new(path: &Path, records: Box<dyn Records>) -> File {
        File::with_limit(path, records, &ID_BYTES)
    }

    pub(super) fn with_long_ids(path: &Path, records: Box<dyn Records>) -> File {
        File::with_limit(path, records, &STRING_BYTES)
    }

    fn with_limit(path: &Path, records: Box<dyn Records>, id_limit: &'static Limit) -> File {
        let (path, is_folder) = (path.to_owned(), records.engine().is_none());
        File(Rc::new(OpenFile {
            path,
            records,
            is_folder,
            id_limit,
            whereabouts: OnceCell::new(),
            locks: OnceCell::new(),
        }))
    }

    pub fn path(&self) -> &Path {
        &self.0.path
    }

    /// The last part of the path, for messages.
    pub fn name(&self) -> String {
        self.0.path.file_name().unwrap_or_default().to_string_lossy().into_owned()
    }

    pub fn file_type(&self) -> FileType {
        self.0.records.file_type()
    }

    pub fn shape(&self) -> Shape {
        self.0.records.shape()
    }

    pub(super) fn records(&self) -> &dyn Records {
        &*self.0.records
    }

    fn whereabouts(&self) -> &(Rc<Path>, Rc<Site>) {
        self.0.whereabouts.get_or_init(|| (real_path(self.path()).into(), Site::of(self.path())))
    }

    /// The same for every opening of one file.
    pub fn identity(&self) -> &Rc<Path> {
        &self.whereabouts().0
    }

    pub(super) fn site(&self) -> &Rc<Site> {
        &self.whereabouts().1
    }

    pub(super) fn locks(&self) -> StoreResult<&FileLocks> {
        if let Some(locks) = self.0.locks.get() {
            return Ok(locks);
        }
        let locks = locks::for_file(self)?;
        Ok(self.0.locks.get_or_init(|| locks))
    }

    /// The records, once any commit that was putting files in their folder is complete.
    #[inline]
    pub(super) fn settled(&self) -> StoreResult<&dyn Records> {
        if self.0.is_folder {
            journal::settle(self.site())?;
        }
        Ok(self.records())
    }

    pub fn read(&self, id: &[u8]) -> StoreResult<Option<Vec<u8>>> {
        match transaction::pending_record(self, id) {
            Some(record) => Ok(record),
            None if id.len() > self.0.id_limit.most => Ok(None),
            None => self.settled()?.read(id),
        }
    }

    /// Every change starts here: it must be within the limits, and watchers hear of it.
    pub(super) fn admit(&self, change: Change<'_>) -> StoreResult<()> {
        super::watch::note(self, change.id);
        if let Some(record) = change.record {
            self.0.id_limit.check(change.id.len())?;
            STRING_BYTES.check(record.len())?;
        }
        Ok(())
    }

    /// Writes without regard to locks. A program's WRITE is `update`.
    pub fn write(&self, id: &[u8], record: &[u8]) -> StoreResult<()> {
        self.change(Change { id, record: Some(record) }).map(drop)
    }

    /// Says whether the record existed.
    pub fn delete(&self, id: &[u8]) -> StoreResult<bool> {
        self.change(Change { id, record: None })
    }

    /// The shell's own work in folders, such as object code, lists and print jobs, is no part of a transaction.
    fn change(&self, change: Change<'_>) -> StoreResult<bool> {
        self.admit(change)?;
        if transaction::is_active() && (!self.0.is_folder || transaction::pending_record(self, change.id).is_some()) {
            let existed = change.record.is_some() || self.read(change.id)?.is_some();
            transaction::hold(self, change);
            return Ok(existed);
        }
        commit::at_once(self, &[change])
    }

    pub fn ids(&self) -> StoreResult<Vec<Vec<u8>>> {
        let mut ids = Vec::new();
        self.each_id(&mut |id| {
            ids.push(id.to_vec());
            true
        })?;
        Ok(ids)
    }

    /// Visits the ids in the order of `scan`, without keeping them; `false` stops it.
    pub fn each_id(&self, visit: &mut dyn FnMut(&[u8]) -> bool) -> StoreResult<()> {
        self.overlaid(Records::scan_ids, &mut |id, _| visit(id))
    }

    pub fn scan(&self, visit: Visitor) -> StoreResult<()> {
        self.overlaid(Records::scan, visit)
    }

    /// A scan whose visitor stops it by failing.
    pub fn try_scan<E: From<StoreError>>(&self, mut visit: impl FnMut(&[u8], &[u8]) -> Result<(), E>) -> Result<(), E> {
        let mut outcome = Ok(());
        self.scan(&mut |id, record| {
            outcome = visit(id, record);
            outcome.is_ok()
        })?;
        outcome
    }

    fn overlaid<'a>(
        &'a self,
        scan: fn(&(dyn Records + 'a), Visitor) -> StoreResult<()>,
        visit: Visitor,
    ) -> StoreResult<()> {
        let mut pending = transaction::pending(self);
        if pending.is_empty() {
            return scan(self.settled()?, visit);
        }
        let is_ordered = self.file_type() == FileType::B_TREE;
        let mut goes_on = true;
        scan(self.settled()?, &mut |id, record| {
            while let Some(earlier) =
                pending.first_entry().filter(|first| goes_on && is_ordered && &first.key()[..] < id)
            {
                let (id, record) = earlier.remove_entry();
                goes_on = record.is_none_or(|record| visit(&id, &record));
            }
            goes_on = goes_on
                && match pending.remove(id) {
                    Some(own) => own.is_none_or(|record| visit(id, &record)),
                    None => visit(id, record),
                };
            goes_on
        })?;
        pending.iter().all(|(id, record)| goes_on && record.as_ref().is_none_or(|record| visit(id, record)));
        Ok(())
    }

    pub fn count(&self) -> StoreResult<usize> {
        let mut count = self.settled()?.count()?;
        for (id, record) in transaction::pending(self) {
            count = (count + usize::from(record.is_some())).saturating_sub(self.records().read(&id)?.is_some().into());
        }
        Ok(count)
    }

    /// At most `most` ids in byte order, from a place on. A hashed file of any size answers at once.
    pub fn page(&self, from: Bound<&[u8]>, order: Order, most: usize) -> StoreResult<Vec<Vec<u8>>> {
        let records: &dyn Records = self.settled()?;
        if !transaction::is_active() {
            return records.page(from, order, most);
        }
        let start = from.map(<[u8]>::to_vec);
        let is_pending = |id: &Vec<u8>| transaction::pending_record(self, id).is_some();
        let mut ids = transaction::survivors(start.as_ref(), most, is_pending, |from| {
            records.page(from.map(Vec::as_slice), order, most)
        })?;
        ids.extend(transaction::pending_page(self, from, order, most));
        order.keep_first(&mut ids, most);
        Ok(ids)
    }

    /// Deletes every record, unless another login has a lock in the file.
    pub fn clear(&self) -> StoreResult<()> {
        transaction::forbid("Clearing a file")?;
        self.exclusively("clear", || self.settled()?.clear())
    }

    /// Runs `work`, which only reads, while no login can commit to this file.
    pub(super) fn without_writers<T>(&self, work: impl FnOnce() -> StoreResult<T>) -> StoreResult<T> {
        let engine: Option<Rc<dyn Engine>> = self.records().engine();
        engine.iter().try_for_each(|engine| engine.begin(Durability::Process))?;
        let result = work();
        engine.iter().for_each(|engine| engine.roll_back());
        result
    }

    pub fn batch(&self) -> Batch {
        Batch { file: self.clone(), changes: Vec::new(), bytes: 0 }
    }
}

/// Writes and deletions that are committed a few thousand at a time, which is several times cheaper.
/// Nobody sees them, not even this login, until then; the last are lost without `flush`.
#[must_use]
pub struct Batch {
    file: File,
    changes: Vec<(Vec<u8>, Option<Vec<u8>>)>,
    bytes: usize,
}

impl Batch {
    pub fn write(&mut self, id: &[u8], record: &[u8]) -> StoreResult<()> {
        self.add(Change { id, record: Some(record) })
    }

    pub fn delete(&mut self, id: &[u8]) -> StoreResult<()> {
        self.add(Change { id, record: None })
    }

    fn add(&mut self, change: Change<'_>) -> StoreResult<()> {
        if self.file.0.is_folder || transaction::is_active() {
            return self.file.change(change).map(drop);
        }
        self.file.admit(change)?;
        self.bytes += change.record.map_or(0, <[u8]>::len);
        self.changes.push((change.id.to_vec(), change.record.map(<[u8]>::to_vec)));
        if self.changes.len() < BATCH_RECORDS && self.bytes < BATCH_BYTES { Ok(()) } else { self.flush() }
    }

    pub fn flush(&mut self) -> StoreResult<()> {
        let held = std::mem::take(&mut self.changes);
        self.bytes = 0;
        let changes: Vec<Change<'_>> =
            held.iter().map(|(id, record)| Change { id, record: record.as_deref() }).collect();
        commit::at_once(&self.file, &changes).map(drop)
    }
}
