//! The VOC: the entries on disk, laid over the built-in ones.

use super::Account;
use crate::error::Result;
use crate::flavor::Switches;
use crate::store::{Directory, File, FileType, Records, Store, StoreResult};

/// The entries that every account has without storing them.
pub trait BuiltIn {
    fn entry(&self, id: &[u8], switches: Switches) -> Option<Vec<u8>>;
    fn ids(&self, switches: Switches) -> Vec<Vec<u8>>;
}

pub fn open(store: &Store, account: &Account, built_in: &'static dyn BuiltIn) -> Result<File> {
    let path: std::path::PathBuf = account.path.join("VOC");
    let overlay: Overlay = Overlay { stored: Directory::open(&path)?, built_in, switches: account.switches };
    Ok(store.open_with(&path, Box::new(overlay)))
}

struct Overlay {
    stored: Directory,
    built_in: &'static dyn BuiltIn,
    switches: Switches,
}

impl Records for Overlay {
    fn file_type(&self) -> FileType {
        FileType::DIRECTORY
    }

    fn read(&self, id: &[u8]) -> StoreResult<Option<Vec<u8>>> {
        Ok(self.stored.read(id)?.or_else(|| self.built_in.entry(id, self.switches)))
    }

    fn write(&self, id: &[u8], record: &[u8]) -> StoreResult<()> {
        self.stored.write(id, record)
    }

    fn delete(&self, id: &[u8]) -> StoreResult<bool> {
        self.stored.delete(id)
    }

    fn ids(&self) -> StoreResult<Vec<Vec<u8>>> {
        let mut ids: Vec<Vec<u8>> = self.stored.ids()?;
        ids.extend(self.built_in.ids(self.switches));
        ids.sort_unstable();
        ids.dedup();
        Ok(ids)
    }
}
