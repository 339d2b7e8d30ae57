//! A folder's entries, read again only when they have changed, so that thousands of held jobs slow nothing down.

use std::ffi::{OsStr, OsString};
use std::fs::Metadata;
use std::os::unix::fs::MetadataExt;
use std::path::Path;
use std::time::{Duration, SystemTime};

use rustc_hash::FxHashMap;

/// A file system's clock is coarse, so a time this recent may yet stand for a further change.
const SETTLING: Duration = Duration::from_millis(1100);

type Stamp = (u64, u64, Option<SystemTime>);

fn stamp(facts: &Metadata) -> Stamp {
    (facts.ino(), facts.len(), facts.modified().ok())
}

fn is_settled((.., modified): Stamp) -> bool {
    modified.is_some_and(|time| time.elapsed().is_ok_and(|age| age > SETTLING))
}

pub struct Listing<T> {
    /// The folder's, once it has settled.
    folder: Option<Stamp>,
    entries: FxHashMap<OsString, (Option<Stamp>, T)>,
}

impl<T> Default for Listing<T> {
    fn default() -> Listing<T> {
        Listing { folder: None, entries: FxHashMap::default() }
    }
}

impl<T: PartialEq> Listing<T> {
    /// Says whether anything has changed. `read` gets an entry's name; one that `is_live` is read each time.
    pub fn refresh(
        &mut self,
        folder: &Path,
        extension: Option<&str>,
        read: impl Fn(&OsStr) -> Option<T>,
        is_live: impl Fn(&T) -> bool,
    ) -> bool {
        let now = folder.metadata().ok().map(|facts| stamp(&facts));
        let mut has_changed = false;
        if now.is_none() || now != self.folder {
            self.folder = now.filter(|now| is_settled(*now));
            let mut old = std::mem::take(&mut self.entries);
            for entry in std::fs::read_dir(folder).into_iter().flatten().flatten() {
                let name = entry.file_name();
                let is_wanted =
                    extension.is_none_or(|extension| name.as_encoded_bytes().ends_with(extension.as_bytes()));
                let Some(Ok(facts)) = is_wanted.then(|| entry.metadata()) else { continue };
                let (stamp, known) = (stamp(&facts), old.remove(&name));
                if known.as_ref().is_some_and(|(known, _)| *known == Some(stamp)) {
                    self.entries.extend(known.map(|known| (name, known)));
                    continue;
                }
                let item = read(&name);
                has_changed |= item != known.map(|(_, item)| item);
                self.entries.extend(item.map(|item| (name, (is_settled(stamp).then_some(stamp), item))));
            }
            has_changed |= !old.is_empty();
        }
        for (name, (_, item)) in self.entries.iter_mut().filter(|(_, (_, item))| is_live(item)) {
            if let Some(now) = read(name).filter(|now| now != item) {
                (*item, has_changed) = (now, true);
            }
        }
        has_changed
    }

    pub fn items(&self) -> impl Iterator<Item = &T> {
        self.entries.values().map(|(_, item)| item)
    }
}
