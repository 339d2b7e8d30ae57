//! Applies changes, with their index entries, to the files that hold them.

use std::rc::Rc;

use super::index::{Index, Keys};
use super::journal::Journal;
use super::records::{Change, Durability, Engine};
use super::site::Site;
use super::{Directory, File, StoreError, StoreResult, postgres};

/// Changes to one file with their keys. Keys are computed before the commit begins, since that may run BASIC.
struct Prepared<'a> {
    file: &'a File,
    changes: &'a [Change<'a>],
    indexes: Rc<[Index]>,
    /// For each change, one set for each index.
    keys: Vec<Keys>,
}

impl<'a> Prepared<'a> {
    fn new(file: &'a File, changes: &'a [Change<'a>]) -> StoreResult<Prepared<'a>> {
        let indexes = file.indexes()?;
        let mut keys = Vec::new();
        for change in changes {
            for index in indexes.iter() {
                keys.push(index.definition.keys(file, change.id, change.record)?);
            }
        }
        Ok(Prepared { file, changes, indexes, keys })
    }

    /// Says whether the last change found its record.
    fn apply(&self) -> StoreResult<bool> {
        // Another login may have changed the indexes before it was our turn.
        let indexes = self.file.indexes()?;
        if !Rc::ptr_eq(&indexes, &self.indexes) && indexes != self.indexes {
            return Prepared::new(self.file, self.changes)?.apply();
        }
        let each = indexes.len();
        let mut changes = self.changes.iter().enumerate();
        changes.try_fold(false, |_, (at, change)| self.file.records().apply(*change, &self.keys[at * each..][..each]))
    }
}

/// Commits changes to one file, without waiting for the disk.
pub fn at_once(file: &File, changes: &[Change<'_>]) -> StoreResult<bool> {
    if let [only] = changes
        && let Some(found) = file.records().apply_alone(*only)?
    {
        return Ok(found);
    }
    let engine: Option<Rc<dyn Engine>> = file.settled()?.engine();
    let prepared = Prepared::new(file, changes)?;
    let Some(engine) = engine.filter(|_| !changes.is_empty()) else { return prepared.apply() };
    engine.begin(Durability::Process)?;
    let found = prepared.apply().inspect_err(|_| engine.roll_back())?;
    engine.commit().map(|()| found)
}

/// Engines that have begun, and are rolled back unless they commit.
struct Begun(Vec<Rc<dyn Engine>>);

impl Drop for Begun {
    fn drop(&mut self) {
        self.0.iter().for_each(|engine| engine.roll_back());
    }
}

/// Takes an id and a record.
pub type Put<'a> = &'a mut dyn FnMut(&[u8], &[u8]) -> StoreResult<()>;

impl File {
    /// Commits to disk all the records that `work` puts, or none if it fails. They are not held in memory, so other
    /// writers wait meanwhile. It ignores locks and any transaction, and in a folder each record lands at once.
    pub fn in_one_commit<E: From<StoreError>>(&self, work: impl FnOnce(Put) -> Result<(), E>) -> Result<(), E> {
        let mut begun = Begun(Vec::new());
        if let Some(engine) = self.settled()?.engine() {
            engine.begin(Durability::Disk)?;
            begun.0.push(engine);
        }
        work(&mut |id, record| {
            let change = Change { id, record: Some(record) };
            self.admit(change)?;
            Prepared::new(self, &[change])?.apply().map(drop)
        })?;
        Ok(begun.0.pop().map_or(Ok(()), |engine| engine.commit())?)
    }
}

/// Commits a transaction to disk. Every engine does all its work before any commits.
pub fn durably(work: &[(&File, Vec<Change<'_>>)]) -> StoreResult<()> {
    // A server that only holds locks takes part too, so that the commit fails if they are lost.
    let mut engines: Vec<Rc<dyn Engine>> = postgres::servers_with_locks();
    let mut prepared = Vec::new();
    let mut journals: Vec<Journal<'_>> = Vec::new();
    let mut afterwards = Vec::new();
    for (file, changes) in work {
        if let Some(engine) = file.settled()?.engine() {
            engines.push(engine);
            prepared.push(Prepared::new(file, changes)?);
            continue;
        }
        let (site, folder): (&Rc<Site>, Option<&Directory>) = (file.site(), file.records().folder_to_change());
        if !journals.iter().any(|journal| journal.is_for(site)) {
            engines.push(site.database()?);
            journals.push(Journal::new(site));
        }
        for change in changes {
            let journal = journals.iter_mut().find(|journal| journal.is_for(site));
            let place = |folder: &Directory| {
                change.record.map_or(Ok(folder.record_path(change.id)), |_| folder.place_for(change.id))
            };
            match (journal, folder.map(place).transpose()?) {
                (Some(journal), Some(path)) if change.record.is_some() || path.is_file() => {
                    journal.add(path, change.record)
                }
                _ => afterwards.push((file, *change)),
            }
        }
    }
    engines.sort_by(|one, other| one.name().cmp(other.name()));
    engines.dedup_by(|one, other| one.name() == other.name());
    let outcome = run(engines, &prepared, &journals);
    // This puts the staged files in place, or removes them if the commit failed.
    let settled = journals.iter().try_for_each(Journal::settle);
    outcome.and(settled)?;
    afterwards.iter().try_for_each(|(file, change)| file.records().apply(*change, &[]).map(drop))
}

fn run(engines: Vec<Rc<dyn Engine>>, prepared: &[Prepared<'_>], journals: &[Journal<'_>]) -> StoreResult<()> {
    let mut begun = Begun(Vec::new());
    for engine in engines {
        engine.begin(Durability::Disk)?;
        begun.0.push(engine);
    }
    journals.iter().try_for_each(Journal::stage)?;
    prepared.iter().try_for_each(|prepared| prepared.apply().map(drop))?;
    while let Some(engine) = begun.0.pop() {
        engine.commit()?;
    }
    Ok(())
}
