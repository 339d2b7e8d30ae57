//! A record's earlier versions, which ED and the editor keep each time that they save.
//!
//! `.uvsh/versions/KEY` is a record's folder, and each file in it is one version's bytes, named by a rising number.

use std::fs;
use std::os::unix::ffi::OsStrExt;
use std::path::PathBuf;
use std::time::SystemTime;

use sha2::{Digest, Sha256};

use crate::account::Account;
use crate::error::{Error, Result};
use crate::store::{File, sharing, write_atomically};

pub const MOST_VERSIONS: usize = 20;
/// The oldest of a record's versions go when together they pass this.
pub const MOST_BYTES: u64 = 16 << 20;

pub struct Version {
    pub record: Vec<u8>,
    /// When it was saved; for one that no editor saved, when it was replaced.
    pub time: SystemTime,
}

pub struct Versions {
    folder: PathBuf,
}

impl Versions {
    pub fn of(account: &Account, file: &File, id: &[u8]) -> Versions {
        let place = file.path().strip_prefix(&account.path).unwrap_or(file.path());
        let digest = Sha256::digest([place.as_os_str().as_bytes(), b"\0", id].concat());
        let key: String = digest[..12].iter().map(|byte| format!("{byte:02x}")).collect();
        Versions { folder: account.path.join(".uvsh/versions").join(key) }
    }

    /// Newest first.
    fn numbers(&self) -> Vec<u64> {
        let entries = fs::read_dir(&self.folder).into_iter().flatten().flatten();
        let mut numbers: Vec<u64> = entries.filter_map(|entry| entry.file_name().to_str()?.parse().ok()).collect();
        numbers.sort_unstable_by(|one, other| other.cmp(one));
        numbers
    }

    fn path(&self, number: u64) -> PathBuf {
        self.folder.join(number.to_string())
    }

    /// Those before `current`, newest first.
    pub fn before(&self, current: Option<&[u8]>) -> Vec<Version> {
        let read = |number: u64| {
            let path = self.path(number);
            Some(Version {
                record: fs::read(&path).ok()?,
                time: path.metadata().and_then(|facts| facts.modified()).ok()?,
            })
        };
        let all = self.numbers().into_iter().filter_map(read);
        all.skip_while(|version| Some(&version.record[..]) == current).take(MOST_VERSIONS).collect()
    }

    /// Adds a version, unless it is the newest already.
    pub fn keep(&self, record: &[u8]) -> Result<()> {
        let numbers = self.numbers();
        let newest = numbers.first().copied().unwrap_or(0);
        if record.len() as u64 > MOST_BYTES || fs::read(self.path(newest)).is_ok_and(|kept| kept == record) {
            return Ok(());
        }
        sharing::create_folders(&self.folder).map_err(|cause| Error::io("create", &self.folder, &cause))?;
        write_atomically(&self.path(newest.saturating_add(1)), record)?;
        let mut bytes = record.len() as u64;
        for (index, path) in numbers.into_iter().map(|number| self.path(number)).enumerate() {
            bytes += path.metadata().map_or(0, |facts| facts.len());
            if index >= MOST_VERSIONS || index > 0 && bytes > MOST_BYTES {
                let _ = fs::remove_file(path);
            }
        }
        Ok(())
    }
}

/// What turns one text into the other, as the lines of a unified diff.
pub fn difference(old: &[u8], new: &[u8]) -> Vec<Vec<u8>> {
    let [old, new] = [old, new].map(|text| crate::value::dynamic::fields(text).collect::<Vec<_>>());
    let deadline = std::time::Instant::now() + std::time::Duration::from_secs(2);
    let changes = similar::capture_diff_slices_deadline(similar::Algorithm::Patience, &old, &new, Some(deadline));
    let mut lines = Vec::new();
    for group in similar::group_diff_ops(changes, 3) {
        lines.push(format!("@@ line {} @@", group[0].new_range().start + 1).into_bytes());
        for change in group.iter().flat_map(|change| change.iter_changes(&old, &new)) {
            lines.push([change.tag().to_string().as_bytes(), change.value()].concat());
        }
    }
    lines
}
