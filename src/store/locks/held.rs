//! The locks that one connection holds, and what its transactions must do to them when they end.

use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::{Locks, Mode};

type Id = Option<Box<[u8]>>;

#[derive(Clone, Copy)]
pub struct Grant {
    pub mode: Mode,
    /// Counts this login's grants, so that a program can release just its own.
    pub serial: u64,
}

struct Holding {
    keeper: Rc<dyn Locks>,
    /// Task locks are no part of a transaction, and outlive a program.
    is_tasks: bool,
    file: Option<Grant>,
    records: FxHashMap<Box<[u8]>, Grant>,
}

struct Undo {
    key: u64,
    id: Id,
    before: Option<Grant>,
}

/// A file is known here by its key, and an id of `None` is the whole file.
#[derive(Default)]
pub struct Held {
    files: FxHashMap<u64, Holding>,
    pub serial: u64,
    transactions: Vec<Vec<Undo>>,
}

impl Held {
    #[inline]
    pub fn grant(&self, key: u64, id: Option<&[u8]>) -> Option<Grant> {
        let holding = self.files.get(&key)?;
        id.map_or(holding.file, |id| holding.records.get(id).copied())
    }

    pub fn is_empty(&self) -> bool {
        self.files.values().all(|holding| holding.file.is_none() && holding.records.is_empty())
    }

    pub fn ids(&self, key: u64) -> Vec<Box<[u8]>> {
        self.files.get(&key).map_or(Vec::new(), |holding| holding.records.keys().cloned().collect())
    }

    pub fn note(&mut self, key: u64, keeper: &Rc<dyn Locks>, is_tasks: bool, id: Option<&[u8]>, mode: Mode) {
        let before = self.grant(key, id);
        self.serial += 1;
        let grant = Grant { mode, serial: before.map_or(self.serial, |before| before.serial) };
        let new = || Holding { keeper: Rc::clone(keeper), is_tasks, file: None, records: FxHashMap::default() };
        let holding = self.files.entry(key).or_insert_with(new);
        match id {
            Some(id) => _ = holding.records.insert(id.into(), grant),
            None => holding.file = Some(grant),
        }
        if let Some(undos) = self.transactions.last_mut().filter(|_| !is_tasks) {
            undos.push(Undo { key, id: id.map(Box::from), before });
        }
    }

    /// Weakens a lock, or with `None` frees it.
    pub fn restore(&mut self, key: u64, id: Option<&[u8]>, grant: Option<Grant>) {
        let Some(holding) = self.files.get_mut(&key) else { return };
        let old = match (id, grant) {
            (None, _) => std::mem::replace(&mut holding.file, grant),
            (Some(id), Some(grant)) => holding.records.insert(id.into(), grant),
            (Some(id), None) => holding.records.remove(id),
        };
        match grant {
            Some(grant) => drop(holding.keeper.try_lock(id, grant.mode)),
            None if old.is_some() => holding.keeper.unlock(id),
            None => {}
        }
    }

    /// Frees a lock now, or in a transaction when that commits.
    pub fn release(&mut self, key: u64, id: Option<&[u8]>) {
        match (self.grant(key, id), self.transactions.last_mut()) {
            (None, _) => {}
            (before, Some(undos)) => undos.push(Undo { key, id: id.map(Box::from), before }),
            (_, None) => self.restore(key, id, None),
        }
    }

    /// Releases the record and file locks that were granted after a serial number, in one file or in all.
    pub fn release_since(&mut self, serial: u64, only: Option<u64>) {
        let mut chosen: Vec<(u64, Id)> = Vec::new();
        for (key, holding) in &self.files {
            if !holding.is_tasks && only.is_none_or(|only| only == *key) {
                let records = holding.records.iter().map(|(id, grant)| (Some(&**id), *grant));
                let all = records.chain(holding.file.map(|grant| (None, grant)));
                chosen.extend(all.filter(|(_, grant)| grant.serial > serial).map(|(id, _)| (*key, id.map(Box::from))));
            }
        }
        chosen.iter().for_each(|(key, id)| self.release(*key, id.as_deref()));
        self.files.retain(|_, holding| holding.file.is_some() || !holding.records.is_empty());
    }

    pub fn is_in_transaction(&self) -> bool {
        !self.transactions.is_empty()
    }

    pub fn begin_level(&mut self) {
        self.transactions.push(Vec::new());
    }

    pub fn commit_level(&mut self) {
        let undos = self.transactions.pop().unwrap_or_default();
        match self.transactions.last_mut() {
            Some(parent) => parent.extend(undos),
            None => undos.iter().for_each(|undo| self.restore(undo.key, undo.id.as_deref(), None)),
        }
    }

    pub fn roll_back_level(&mut self) {
        for undo in self.transactions.pop().unwrap_or_default().iter().rev() {
            self.restore(undo.key, undo.id.as_deref(), undo.before);
        }
    }
}
