//! Distributed files: one name for several files, among which each id has its place.
//!
//! The whole keeps nothing. `File` hands each read, change and lock to the id's part, so transactions, guards and
//! indexes see only parts. What concerns every record comes here, and goes to all of them.

mod indexes;
mod life;
mod plan;

use std::cell::RefCell;
use std::ops::Bound;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use bstr::ByteSlice;
pub use life::wholes_in;
pub(super) use life::{follow_moves, refuse_part};
pub use plan::{Algorithm, Member, Plan, is_stub};

use super::index::{Definition, Indexes, Occasion};
use super::records::Engine;
use super::site::real_path;
use super::{File, FileType, Order, Records, Store, StoreError, StoreResult, Visitor};
use crate::sandbox;
use crate::value::FM;
use crate::value::display::visible;

/// The name of the algorithm in the file's dictionary.
pub const ALGORITHM_ITEM: &str = "@PART.ALGORITHM";
const IDS_AT_ONCE: usize = 512;

pub struct Distributed {
    /// Without links.
    path: PathBuf,
    pub plan: Plan,
    /// In the plan's order.
    pub parts: Vec<File>,
    /// The id that an expression was last computed for, since a lock, a read and a write come together.
    latest: RefCell<Option<(Vec<u8>, Option<u32>)>>,
}

impl Distributed {
    pub(super) fn open(store: &Store, path: &Path) -> StoreResult<Distributed> {
        let (plan, path) = (Plan::read(path)?, real_path(path));
        let open = |Member { number, path: stored }: &Member| {
            let (place, name) = (sandbox::redirect(path.with_file_name(stored)), path.display());
            let refused = |why| StoreError::Refused(format!("Part {number} of {name}, {}, {why}.", stored.display()));
            match if is_stub(&place) { Err(refused("is distributed itself")) } else { store.open(&place) } {
                Err(StoreError::NoSuchFile(_)) => Err(refused("is gone. Put it back, or remove it with DEFINE.DF")),
                opened => opened,
            }
        };
        let parts = plan.parts.iter().map(open).collect::<StoreResult<_>>()?;
        Ok(Distributed { path, plan, parts, latest: RefCell::default() })
    }

    /// The first ids of all parts from a place on, each with its part.
    fn merged(&self, from: Bound<&[u8]>, order: Order, most: usize) -> StoreResult<Vec<(Vec<u8>, usize)>> {
        let mut found = Vec::new();
        for (at, part) in self.parts.iter().enumerate() {
            found.extend(part.page(from, order, most)?.into_iter().map(|id| (id, at)));
        }
        order.keep_first(&mut found, most);
        Ok(found)
    }

    fn scan_each(&self, visit: Visitor, scan: impl Fn(&File, Visitor) -> StoreResult<()>) -> StoreResult<()> {
        let mut goes_on = true;
        for part in &self.parts {
            if goes_on {
                scan(part, &mut |id, record| {
                    goes_on = visit(id, record);
                    goes_on
                })?;
            }
        }
        Ok(())
    }

    fn only_parts_change<T>(&self) -> StoreResult<T> {
        Err(StoreError::Refused(format!("{} is distributed, and only its parts hold records.", self.path.display())))
    }
}

impl Records for Distributed {
    fn file_type(&self) -> FileType {
        FileType::DISTRIBUTED
    }

    fn distributed(&self) -> Option<&Distributed> {
        Some(self)
    }

    /// Needs no algorithm, and so no login.
    fn read(&self, id: &[u8]) -> StoreResult<Option<Vec<u8>>> {
        self.parts.iter().find_map(|part| part.read(id).transpose()).transpose()
    }

    fn write(&self, _id: &[u8], _record: &[u8]) -> StoreResult<()> {
        self.only_parts_change()
    }

    fn delete(&self, _id: &[u8]) -> StoreResult<bool> {
        self.only_parts_change()
    }

    fn ids(&self) -> StoreResult<Vec<Vec<u8>>> {
        Ok(self.parts.iter().map(File::ids).collect::<StoreResult<Vec<_>>>()?.concat())
    }

    fn check_is_there(&self) -> StoreResult<()> {
        if is_stub(&self.path) { Ok(()) } else { Err(StoreError::gone(&self.path)) }
    }

    fn scan(&self, visit: Visitor) -> StoreResult<()> {
        self.scan_each(visit, |part, visit| part.scan(visit))
    }

    fn scan_ids(&self, visit: Visitor) -> StoreResult<()> {
        self.scan_each(visit, |part, visit| part.each_id(&mut |id| visit(id, b"")))
    }

    fn scan_from(&self, from: Bound<&[u8]>, visit: Visitor) -> StoreResult<()> {
        let mut from = from.map(<[u8]>::to_vec);
        loop {
            let mut page = self.merged(from.as_ref().map(Vec::as_slice), Order::Ascending, IDS_AT_ONCE)?;
            for (id, at) in &page {
                if self.parts[*at].read(id)?.is_some_and(|record| !visit(id, &record)) {
                    return Ok(());
                }
            }
            let Some((last, _)) = page.pop() else { return Ok(()) };
            from = Bound::Excluded(last);
        }
    }

    fn count(&self) -> StoreResult<usize> {
        self.parts.iter().map(File::count).sum()
    }

    fn page(&self, from: Bound<&[u8]>, order: Order, most: usize) -> StoreResult<Vec<Vec<u8>>> {
        Ok(self.merged(from, order, most)?.into_iter().map(|(id, _)| id).collect())
    }

    fn clear(&self) -> StoreResult<()> {
        self.parts.iter().try_for_each(File::clear)
    }

    fn engine(&self) -> Option<Rc<dyn Engine>> {
        self.parts.iter().find_map(|part| part.records().engine())
    }

    fn indexes(&self) -> Option<&dyn Indexes> {
        Some(self)
    }
}

fn number_in(text: &[u8]) -> Option<u32> {
    text.to_str().ok()?.parse().ok().filter(|number| *number > 0)
}

impl File {
    /// The files that hold the records: the parts, or this file alone.
    pub fn holders(&self) -> &[File] {
        self.distributed().map_or(std::slice::from_ref(self), |whole| &whole.parts)
    }

    /// What a distributed file's algorithm gives for an id, if that is a whole number above 0.
    pub fn part_number(&self, id: &[u8]) -> StoreResult<Option<u32>> {
        let Some(whole) = self.distributed() else { return Ok(None) };
        let expression = match &whole.plan.algorithm {
            Algorithm::System(separator) => return Ok(id.split_once_str(separator).and_then(|(at, _)| number_in(at))),
            Algorithm::Internal(expression) => expression,
        };
        if let Some((_, number)) = whole.latest.borrow().as_ref().filter(|(known, _)| known == id) {
            return Ok(*number);
        }
        let refusal = || StoreError::Refused(format!("Only a login can find an id's part in {}.", self.name()));
        let definition = Definition {
            name: ALGORITHM_ITEM.into(),
            item: [&[b'I', FM], expression.as_bytes()].concat(),
            dictionary: whole.plan.dictionary.clone(),
            field: None,
            multivalued: false,
            right_justified: false,
            no_nulls: false,
            rules: 0,
        };
        let computed = self.evaluator().ok_or_else(refusal)?.evaluate(self, &definition, id, b"", Occasion::Other);
        let number = number_in(&computed.map_err(StoreError::Stopped)?);
        whole.latest.replace(Some((id.to_vec(), number)));
        Ok(number)
    }

    /// The part of a distributed file in which an id belongs.
    fn part_for(&self, whole: &Distributed, id: &[u8]) -> StoreResult<Option<usize>> {
        let number = self.part_number(id)?;
        Ok(whole.plan.parts.iter().position(|part| Some(part.number) == number))
    }

    /// The file that keeps an id's record and its lock: its part if it has one, and otherwise this.
    #[inline]
    pub fn home_of(&self, id: &[u8]) -> StoreResult<&File> {
        let Some(whole) = self.distributed() else { return Ok(self) };
        Ok(self.part_for(whole, id)?.map_or(self, |at| &whole.parts[at]))
    }

    #[cold]
    pub(super) fn read_from_part(&self, whole: &Distributed, id: &[u8]) -> StoreResult<Option<Vec<u8>>> {
        if self.evaluator().is_none() {
            return whole.read(id);
        }
        self.part_for(whole, id)?.map_or(Ok(None), |at| whole.parts[at].read(id))
    }

    pub(super) fn has_no_part_for(&self, id: &[u8]) -> StoreError {
        let why = match self.part_number(id) {
            Ok(Some(number)) => format!("it belongs in part {number}, which the file lacks"),
            _ => "the file's algorithm gives it no part number".into(),
        };
        StoreError::Refused(format!("\"{}\" cannot be written to {}: {why}.", visible(id), self.name()))
    }
}
