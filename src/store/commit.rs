//! Applies locked changes, with their index entries, to the files that hold them.

use std::path::PathBuf;
use std::rc::Rc;

use super::index::{Index, Keys};
use super::journal::{self, Journal};
use super::records::{Change, Durability, Engine};
use super::site::Site;
use super::{File, Store, StoreError, StoreResult};

/// How often a commit starts again after a server has chosen it to end a deadlock.
const RETRIES: usize = 8;

/// A file with its changes.
pub type Work<'a> = (&'a File, Vec<Change<'a>>);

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
        let (indexes, mut keys) = (file.indexes()?, Vec::new());
        for change in changes {
            file.check_lock_is_kept(change.id)?;
            file.keys_for(&indexes, *change, &mut keys)?;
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

fn retrying<T>(commit: impl Fn() -> StoreResult<T>) -> StoreResult<T> {
    for _ in 0..RETRIES {
        match commit() {
            Err(StoreError::Contended(_)) => {}
            outcome => return outcome,
        }
    }
    commit()
}

/// Commits one change by its file's short cut, if it has one: that is, no computed index and no rules.
#[inline]
pub fn alone(file: &File, change: Change<'_>) -> StoreResult<Option<bool>> {
    file.check_lock_is_kept(change.id)?;
    file.records().apply_alone(change)
}

/// Commits changes to one file, without waiting for the disk.
pub fn at_once(file: &File, changes: &[Change<'_>]) -> StoreResult<bool> {
    let prepared = Prepared::new(file, changes)?;
    let Some(engine) = file.records().engine() else {
        journal::settle(file.site())?;
        return prepared.apply();
    };
    retrying(|| {
        engine.begin(Durability::Process)?;
        let found = prepared.apply().inspect_err(|_| engine.roll_back())?;
        engine.commit().map(|()| found)
    })
}

/// Engines that have begun, and are rolled back unless they commit.
#[derive(Default)]
struct Begun(Vec<Rc<dyn Engine>>);

impl Begun {
    fn add(&mut self, engine: &Rc<dyn Engine>, durability: Durability) -> StoreResult<()> {
        engine.begin(durability).map(|()| self.0.push(Rc::clone(engine)))
    }

    fn commit(mut self) -> StoreResult<()> {
        while !self.0.is_empty() {
            self.0.remove(0).commit()?;
        }
        Ok(())
    }
}

impl Drop for Begun {
    fn drop(&mut self) {
        self.0.iter().for_each(|engine| engine.roll_back());
    }
}

/// One commit to one file, whose changes are applied as they come.
pub struct Stream<'a>(&'a File, Begun);

impl<'a> Stream<'a> {
    pub fn begin(file: &'a File, engine: Rc<dyn Engine>) -> StoreResult<Stream<'a>> {
        let mut begun = Begun::default();
        begun.add(&engine, Durability::Disk).map(|()| Stream(file, begun))
    }

    pub fn add(&self, change: Change<'_>) -> StoreResult<()> {
        Prepared::new(self.0, &[change])?.apply().map(drop)
    }

    pub fn commit(self) -> StoreResult<()> {
        self.1.commit()
    }
}

/// The steps of a commit to several files.
#[derive(Default)]
struct Plan<'a> {
    engines: Vec<Rc<dyn Engine>>,
    prepared: Vec<(Rc<dyn Engine>, Prepared<'a>)>,
    journals: Vec<Journal<'a>>,
    /// Changes that put no file in a folder and take none from it, such as the hiding of a built-in VOC entry.
    afterwards: Vec<(&'a File, Change<'a>)>,
}

impl<'a> Plan<'a> {
    fn journal(&mut self, site: &Rc<Site>) -> StoreResult<&mut Journal<'a>> {
        let known = self.journals.iter().position(|journal| journal.is_for(site));
        if known.is_none() {
            journal::settle(site)?;
            self.engines.push(site.database()?);
            self.journals.push(Journal::new(site));
        }
        let at = known.unwrap_or(self.journals.len() - 1);
        Ok(&mut self.journals[at])
    }

    fn add(&mut self, (file, changes): &'a Work<'a>) -> StoreResult<()> {
        if let Some(engine) = file.records().engine() {
            self.engines.push(Rc::clone(&engine));
            self.prepared.push((engine, Prepared::new(file, changes)?));
            return Ok(());
        }
        let folder = file.records().folder_to_change();
        self.journal(file.site())?;
        for change in changes {
            file.check_lock_is_kept(change.id)?;
            match folder.map(|folder| folder.place_to_change(*change)).transpose()?.flatten() {
                Some(path) => self.journal(file.site())?.add(path, change.record),
                None => self.afterwards.push((file, *change)),
            }
        }
        Ok(())
    }

    /// Servers do their work first, so that a wait there keeps no local writer waiting. They also commit first, being
    /// the likeliest to fail.
    fn run(&self, durability: Durability) -> StoreResult<()> {
        let mut begun = Begun::default();
        for are_remote in [true, false] {
            for engine in self.engines.iter().filter(|engine| engine.is_remote() == are_remote) {
                begun.add(engine, durability)?;
            }
            for (_, prepared) in self.prepared.iter().filter(|(engine, _)| engine.is_remote() == are_remote) {
                prepared.apply()?;
            }
        }
        // The writers' turn lasts until the staged files are in place, or removed if the commit failed.
        let databases = self.journals.iter().map(|journal| journal.site.database()).collect::<StoreResult<Vec<_>>>()?;
        let _turns = databases.iter().map(|database| database.take_turn()).collect::<StoreResult<Vec<_>>>()?;
        let outcome = self.journals.iter().try_for_each(Journal::stage).and_then(|()| begun.commit());
        outcome.and(self.journals.iter().try_for_each(|journal| journal::settle(&journal.site)))
    }
}

/// Commits a transaction, which may also rename files. Every engine does all its work before any commits.
pub fn together<'a>(
    store: &Store,
    work: &'a [Work<'a>],
    moves: &[(PathBuf, PathBuf)],
    durability: Durability,
) -> StoreResult<()> {
    // A server that only holds locks takes part too, so that the commit fails if they are lost.
    let mut plan = Plan { engines: store.servers_with_locks(), ..Plan::default() };
    work.iter().try_for_each(|work| plan.add(work))?;
    for (from, to) in moves {
        plan.journal(&store.site())?.add_move(from.clone(), to.clone());
    }
    // All logins take engines and files in one order, so that their commits cannot deadlock.
    plan.engines.sort_by(|one, other| one.name().cmp(other.name()));
    plan.engines.dedup_by(|one, other| one.name() == other.name());
    plan.prepared.sort_by_key(|(_, prepared)| prepared.file.key());
    let durability = if plan.journals.is_empty() { durability } else { Durability::Disk };
    retrying(|| plan.run(durability))?;
    plan.afterwards.iter().try_for_each(|(file, change)| file.records().apply(*change, &[]).map(drop))
}
