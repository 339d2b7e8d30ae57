//! The copy of an edit that outlives a crash or a hang-up, in `.uvsh/unfiled`.
//!
//! It remembers what the record was when the edit began. The record's lock goes with the editor, so others may write
//! before the work is recovered, and saving it must then ask first.

use std::fs;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use bstr::ByteSlice;

use crate::error::{Error, Result};
use crate::store::{File, sharing, write_atomically};

/// The first line of a copy: these words, the version of the format and, from version 2, the basis.
const HEADER: &str = "uvsh unfiled work";

/// A record's contents, or its absence, in brief. The default is no record's.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Basis(u64);

impl Basis {
    pub fn of(record: Option<&[u8]>) -> Basis {
        Basis(record.map_or(1, lasting_hash))
    }
}

pub struct Work {
    pub lines: Vec<u8>,
    pub basis: Basis,
}

/// Where one editor keeps its work on one record.
pub struct Unfiled(PathBuf);

impl Unfiled {
    /// The record's own place belongs to whoever has its lock. An editor without the lock has a second one, whose work
    /// moves to the first when that is empty.
    pub fn of(account: &Path, file: &File, id: &[u8], has_lock: bool) -> Unfiled {
        let place = file.path().strip_prefix(account).unwrap_or(file.path());
        let name = format!("{:016x}", lasting_hash(&[place.as_os_str().as_bytes(), b"\0", id].concat()));
        let own = account.join(".uvsh/unfiled").join(name);
        let second = own.with_extension("unlocked");
        if has_lock && !own.exists() {
            // Usually there is none.
            let _ = fs::rename(&second, &own);
        }
        Unfiled(if has_lock { own } else { second })
    }

    pub fn read(&self) -> Option<Work> {
        let text = fs::read(&self.0).ok()?;
        let (first, lines) = text.split_once_str("\n")?;
        let basis = match first.to_str().ok()?.strip_prefix(HEADER)?.split_whitespace().collect::<Vec<_>>()[..] {
            ["1"] => Basis::default(),
            ["2", basis] => Basis(u64::from_str_radix(basis, 16).ok()?),
            _ => return None,
        };
        Some(Work { lines: lines.to_vec(), basis })
    }

    pub fn keep(&self, lines: &[u8], Basis(basis): Basis) -> Result<()> {
        let folder = self.0.parent().unwrap_or(&self.0);
        sharing::create_folders(folder).map_err(|cause| Error::io("create", folder, &cause))?;
        Ok(write_atomically(&self.0, &[format!("{HEADER} 2 {basis:016x}\n").as_bytes(), lines].concat())?)
    }

    pub fn discard(&self) {
        // Usually there is none. One that cannot be deleted is only offered once more.
        let _ = fs::remove_file(&self.0);
    }
}

/// FNV-1a, which no upgrade of a crate can change.
fn lasting_hash(bytes: &[u8]) -> u64 {
    bytes.iter().fold(0xCBF2_9CE4_8422_2325, |hash, byte| (hash ^ u64::from(*byte)).wrapping_mul(0x0100_0000_01B3))
}
