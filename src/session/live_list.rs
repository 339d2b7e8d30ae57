//! Caché's SELECT of a file: a list that goes on showing the file's ids, in collation order, as they change.
//!
//! This login's changes show at once. Those of other logins show when the file is next scanned, and scans are spaced
//! so that they take a small part of the time.

use std::collections::BTreeMap;
use std::rc::Rc;
use std::time::Instant;

use super::lists::SelectList;
use crate::store::{File, StoreResult, Watch};
use crate::value::collation;

/// The pause after a scan, as a multiple of the time that it took.
const PAUSE_PER_SCAN: u32 = 20;

/// A list this short is scanned again whenever it is counted after a change.
const QUICK_TO_SCAN: usize = 500;

#[derive(Clone)]
pub(super) struct Live {
    watch: Rc<Watch>,
    /// The ids that were touched after the scan and are still to come, by key.
    ahead: BTreeMap<Vec<u8>, Vec<u8>>,
    /// The key of the last id that was given out and is not in the scan.
    last_added: Option<Vec<u8>>,
    next_scan: Instant,
}

impl std::fmt::Debug for Live {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        out.write_str(&self.watch.file.name())
    }
}

impl SelectList {
    pub fn following(file: &File) -> StoreResult<SelectList> {
        let (started, watch) = (Instant::now(), Watch::on(file));
        let mut list = SelectList::of_file(file)?.in_collation_order();
        let next_scan = Instant::now() + started.elapsed() * PAUSE_PER_SCAN;
        list.live = Some(Box::new(Live { watch, ahead: BTreeMap::new(), last_added: None, next_scan }));
        Ok(list)
    }

    /// The key that reading has got to.
    fn reached(&self) -> Option<Vec<u8>> {
        self.last_read().map(collation::key).max(self.live.as_ref()?.last_added.clone())
    }

    fn note_touched(&mut self) {
        let Some(touched) = self.live.as_ref().map(|live| live.watch.take_touched()) else { return };
        let reached = if touched.is_empty() { return } else { self.reached() };
        let keyed = touched.into_iter().map(|id| (collation::key(&id), id));
        if let Some(live) = &mut self.live {
            live.ahead.extend(keyed.filter(|(key, _)| Some(key) > reached.as_ref()));
        }
    }

    fn scan_again(&mut self, file: &File) -> StoreResult<()> {
        let (reached, mut fresh) = (self.reached(), SelectList::following(file)?);
        while reached.is_some() && fresh.iter().next().is_some_and(|id| Some(collation::key(id)) <= reached) {
            fresh.read_next();
        }
        fresh.live.iter_mut().for_each(|live| live.last_added.clone_from(&reached));
        *self = fresh;
        Ok(())
    }

    /// Brings the unread entries up to date, for whatever takes them all at once.
    pub fn refresh(&mut self) -> StoreResult<()> {
        self.note_touched();
        match &self.live {
            Some(live) if !live.ahead.is_empty() || Instant::now() >= live.next_scan => {
                self.scan_again(&live.watch.file.clone())
            }
            _ => Ok(()),
        }
    }

    /// `refresh` for a count, which a loop may ask for on each pass: that of a long list waits for the next scan.
    pub fn recount(&mut self) -> StoreResult<()> {
        let waits = self.live.as_ref().is_some_and(|live| Instant::now() < live.next_scan);
        if waits && self.total() > QUICK_TO_SCAN { Ok(()) } else { self.refresh() }
    }

    /// Makes it an ordinary list, of the ids as they are now.
    pub fn freeze(&mut self) -> StoreResult<()> {
        self.refresh()?;
        self.live = None;
        Ok(())
    }

    /// Call before `read_next`. It passes over ids that are gone, and gives a new id that comes before the next entry.
    pub fn next_added(&mut self) -> StoreResult<Option<Vec<u8>>> {
        if let Some(live) = self.live.as_ref().filter(|live| Instant::now() >= live.next_scan) {
            self.scan_again(&live.watch.file.clone())?;
        }
        self.note_touched();
        while self.live.as_ref().is_some_and(|live| !live.ahead.is_empty()) {
            let next_key = self.iter().next().map(collation::key);
            let Some(live) = &mut self.live else { break };
            let comes_now = |key: &Vec<u8>| next_key.as_ref().is_none_or(|next| key <= next);
            let Some(touched) = live.ahead.first_entry().filter(|first| comes_now(first.key())) else { break };
            let (key, id) = touched.remove_entry();
            match (live.watch.file.read(&id)?.is_some(), next_key.as_ref() == Some(&key)) {
                (true, true) => break,
                (true, false) => {
                    live.last_added = Some(key);
                    return Ok(Some(id));
                }
                (false, true) => _ = self.read_next(),
                (false, false) => {}
            }
        }
        Ok(None)
    }
}
