//! An open file: its records as this login sees them, with its transaction's writes laid over them.

use std::cell::OnceCell;
use std::ops::Bound;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use super::distributed::Distributed;
use super::locks::FileLocks;
use super::locks::table::hash;
use super::pending::{self, Changes, Merge};
use super::records::Durability;
use super::site::Site;
use super::{FileType, Order, Records, Shape, Store, StoreError, StoreResult, Visitor, journal};
use crate::limits::{ID_BYTES, Limit, STRING_BYTES};

struct Whereabouts {
    /// The path without links.
    path: Rc<Path>,
    site: Rc<Site>,
    key: u64,
}

struct OpenFile {
    store: Store,
    path: PathBuf,
    records: Box<dyn Records>,
    is_folder: bool,
    is_distributed: bool,
    id_limit: &'static Limit,
    /// Found when first needed.
    whereabouts: OnceCell<Whereabouts>,
    locks: OnceCell<FileLocks>,
}

/// Where `File::scan_on` has got to.
#[derive(Debug, PartialEq, Eq)]
pub enum Bookmark {
    Start,
    /// After a place in the order of `scan`, which is the fastest.
    Place(i64),
    /// After an id, if there has been one.
    Id(Option<Vec<u8>>),
    End,
}

/// An open file. Clones share it.
#[derive(Clone)]
pub struct File(Rc<OpenFile>);

impl Store {
    /// Opens a file whose records the caller supplies, as the VOC's overlay does.
    pub fn open_with(&self, path: &Path, records: Box<dyn Records>) -> File {
        self.open_with_limit(path, records, &ID_BYTES)
    }

    pub(super) fn open_with_long_ids(&self, path: &Path, records: Box<dyn Records>) -> File {
        self.open_with_limit(path, records, &STRING_BYTES)
    }

    fn open_with_limit(&self, path: &Path, records: Box<dyn Records>, id_limit: &'static Limit) -> File {
        let (store, path, is_folder) = (self.clone(), path.to_owned(), records.engine().is_none());
        let (whereabouts, locks) = (OnceCell::new(), OnceCell::new());
        let is_distributed = records.distributed().is_some();
        File(Rc::new(OpenFile { store, path, records, is_folder, is_distributed, id_limit, whereabouts, locks }))
    }
}

impl File {
    /// The connection that opened the file.
    #[inline]
    pub fn store(&self) -> &Store {
        &self.0.store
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

    #[inline]
    pub fn distributed(&self) -> Option<&Distributed> {
        if self.0.is_distributed { self.0.records.distributed() } else { None }
    }

    pub(super) fn is_folder(&self) -> bool {
        self.0.is_folder
    }

    pub(super) fn id_limit(&self) -> &'static Limit {
        self.0.id_limit
    }

    #[inline]
    fn whereabouts(&self) -> &Whereabouts {
        self.0.whereabouts.get_or_init(|| {
            let path = self.store().real_path(self.path());
            let site = self.store().site_around(&path);
            let key = match (self.records().key(), self.records().engine()) {
                (Some(key), Some(engine)) => hash(hash(0, engine.name().as_os_str().as_bytes()), key.as_bytes()),
                _ => hash(0, path.as_os_str().as_bytes()),
            };
            Whereabouts { path: path.into(), site, key }
        })
    }

    /// The path without links, as it was when the file was opened.
    pub fn identity(&self) -> &Rc<Path> {
        &self.whereabouts().path
    }

    /// The same for every opening of one file, under whatever name.
    #[inline]
    pub(super) fn key(&self) -> u64 {
        self.whereabouts().key
    }

    #[inline]
    pub fn is(&self, other: &File) -> bool {
        self.key() == other.key()
    }

    /// Fails if `path` now leads to another file, or to none.
    pub fn check_is_there(&self) -> StoreResult<()> {
        self.records().check_is_there()
    }

    /// Whether a commit to both files is atomic.
    pub fn commits_with(&self, other: &File) -> bool {
        let server = |file: &File| file.records().engine().filter(|engine| engine.is_remote());
        self.holders().iter().chain(other.holders()).all(|other| match (server(self), server(other)) {
            (Some(one), Some(other)) => one.name() == other.name(),
            (None, None) => Rc::ptr_eq(self.site(), other.site()),
            _ => false,
        })
    }

    pub(super) fn site(&self) -> &Rc<Site> {
        &self.whereabouts().site
    }

    #[inline]
    pub(super) fn locks(&self) -> StoreResult<&FileLocks> {
        if let Some(locks) = self.0.locks.get() {
            return Ok(locks);
        }
        let locks = FileLocks::of(self)?;
        Ok(self.0.locks.get_or_init(|| locks))
    }

    /// The records, with those of any commit that is putting files in their folder.
    #[inline]
    pub(super) fn settled(&self) -> StoreResult<&dyn Records> {
        if self.0.is_folder {
            journal::settle_for_reading(self.site())?;
        }
        Ok(self.records())
    }

    pub fn read(&self, id: &[u8]) -> StoreResult<Option<Vec<u8>>> {
        if let Some(whole) = self.distributed() {
            return self.read_from_part(whole, id);
        }
        match self.pending_version(id) {
            Some(version) => Ok(version.as_deref().map(<[u8]>::to_vec)),
            None if id.len() > self.0.id_limit.most => Ok(None),
            None => self.settled()?.read(id),
        }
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
        let is_ordered = self.file_type() == FileType::B_TREE;
        overlay(self.unstored()?, is_ordered, |visit| self.settled()?.scan_ids(visit), &mut |id, _| visit(id))
    }

    pub fn scan(&self, visit: Visitor) -> StoreResult<()> {
        overlay(self.unstored()?, self.file_type() == FileType::B_TREE, |visit| self.settled()?.scan(visit), visit)
    }

    /// A scan in the order of ids, from a place on.
    pub fn scan_from(&self, from: Bound<&[u8]>, visit: Visitor) -> StoreResult<()> {
        let mut changes = self.unstored()?;
        changes.retain(|id, _| Order::Ascending.reaches(from, &&id[..]));
        overlay(changes, true, |visit| self.settled()?.scan_from(from, visit), visit)
    }

    /// The next stretch of a scan that is taken up again and again. Once `visit` gives `false`, the stretch ends soon;
    /// it is still given every record until then.
    pub fn scan_on(&self, bookmark: &mut Bookmark, visit: Visitor) -> StoreResult<()> {
        if *bookmark == Bookmark::Start {
            *bookmark = if self.unstored()?.is_empty() { Bookmark::Place(-1) } else { Bookmark::Id(None) };
        }
        while let Bookmark::Place(after) = *bookmark {
            let mut wants_more = true;
            let stretch = self.settled()?.scan_stretch(after, &mut |id, record| {
                wants_more &= visit(id, record);
                true
            })?;
            *bookmark = stretch.map_or(Bookmark::Id(None), |last| last.map_or(Bookmark::End, Bookmark::Place));
            if !wants_more {
                return Ok(());
            }
        }
        let Bookmark::Id(last) = std::mem::replace(bookmark, Bookmark::End) else { return Ok(()) };
        self.scan_from(last.as_deref().map_or(Bound::Unbounded, Bound::Excluded), &mut |id, record| {
            let wants_more = visit(id, record);
            if !wants_more {
                *bookmark = Bookmark::Id(Some(id.to_vec()));
            }
            wants_more
        })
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

    /// The changes that a scan of the records would not show.
    fn unstored(&self) -> StoreResult<Changes> {
        let mut changes = self.records().unscanned()?;
        self.with_pending(|pending| changes.append(&mut pending.changes.clone()));
        Ok(changes)
    }

    pub fn count(&self) -> StoreResult<usize> {
        let (changes, records) = (self.unstored()?, self.settled()?);
        let mut count = records.count()?;
        for (id, version) in changes {
            count = (count + usize::from(version.is_some())).saturating_sub(records.is_scanned(&id)?.into());
        }
        Ok(count)
    }

    /// At most `most` ids in byte order, from a place on. A hashed file of any size answers at once.
    pub fn page(&self, from: Bound<&[u8]>, order: Order, most: usize) -> StoreResult<Vec<Vec<u8>>> {
        let (records, logged) = (self.settled()?, self.records().unscanned()?);
        let committed = |from: Bound<&Vec<u8>>, most: usize| {
            let fetch = |from: Bound<&Vec<u8>>, most| records.page(from.map(Vec::as_slice), order, most);
            if logged.is_empty() {
                return fetch(from, most);
            }
            let own = pending::written_ids(&logged, from.map(Vec::as_slice), order, most);
            Merge { order, most, own, is_replaced: &|id| logged.contains_key(id), end: None }.page(from, fetch)
        };
        let start = from.map(<[u8]>::to_vec);
        let Some(own) = self.with_pending(|pending| pending::written_ids(&pending.changes, from, order, most)) else {
            return committed(start.as_ref(), most);
        };
        let is_replaced = &|id: &Vec<u8>| self.pending_version(id).is_some();
        Merge { order, most, own, is_replaced, end: None }.page(start.as_ref(), committed)
    }

    /// Deletes every record, unless another login has a lock in the file. No guard hears of it.
    pub fn clear(&self) -> StoreResult<()> {
        self.store().forbid_in_transaction("Clearing a file")?;
        let _claims = self.claim_records("clear")?;
        if self.is_folder() {
            journal::settle(self.site())?;
        }
        self.records().clear()
    }

    /// Runs `work`, which only reads, while no login can commit to this file.
    pub(super) fn without_writers<T>(&self, work: impl FnOnce() -> StoreResult<T>) -> StoreResult<T> {
        let engine = self.records().engine();
        engine.iter().try_for_each(|engine| engine.begin(Durability::Process))?;
        let result = work();
        engine.iter().for_each(|engine| engine.roll_back());
        result
    }
}

/// Runs a scan with changes laid over it. New records come last, unless the scan is in the order of ids.
fn overlay(
    mut changes: Changes,
    is_ordered: bool,
    scan: impl FnOnce(Visitor) -> StoreResult<()>,
    visit: Visitor,
) -> StoreResult<()> {
    if changes.is_empty() {
        return scan(visit);
    }
    let mut goes_on = true;
    scan(&mut |id, record| {
        while let Some(earlier) = changes.first_entry().filter(|first| goes_on && is_ordered && &first.key()[..] < id) {
            let (id, record) = earlier.remove_entry();
            goes_on = record.is_none_or(|record| visit(&id, &record));
        }
        goes_on = goes_on
            && match changes.remove(id) {
                Some(own) => own.is_none_or(|record| visit(id, &record)),
                None => visit(id, record),
            };
        goes_on
    })?;
    changes.iter().all(|(id, record)| goes_on && record.as_ref().is_none_or(|record| visit(id, record)));
    Ok(())
}
