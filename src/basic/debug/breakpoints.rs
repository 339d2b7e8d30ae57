//! The breakpoints that the editor sets. They last between runs and logins, each user's apart.
//!
//! `.uvsh/breakpoints/UID` has a line for each: its number, the file and the id, with tabs between them.

use std::path::PathBuf;

use bstr::ByteSlice;

use crate::account::Account;
use crate::error::Result;
use crate::store::write_atomically;

pub struct Saved {
    /// From 1.
    pub line: usize,
    pub file: Vec<u8>,
    pub id: Vec<u8>,
}

fn own_name() -> PathBuf {
    rustix::process::getuid().as_raw().to_string().into()
}

pub fn all(account: &Account) -> Vec<Saved> {
    let text = std::fs::read(account.path.join(".uvsh/breakpoints").join(own_name())).unwrap_or_default();
    let saved = |row: &[u8]| {
        let mut parts = row.splitn_str(3, "\t");
        Some(Saved {
            line: parts.next()?.to_str().ok()?.parse().ok()?,
            file: parts.next()?.into(),
            id: parts.next()?.into(),
        })
    };
    text.lines().filter_map(saved).collect()
}

pub fn of(account: &Account, file: &[u8], id: &[u8]) -> Vec<usize> {
    all(account).into_iter().filter(|saved| saved.file == file && saved.id == id).map(|saved| saved.line).collect()
}

/// Replaces those of one program.
pub fn set(account: &Account, file: &[u8], id: &[u8], lines: &[usize]) -> Result<()> {
    if of(account, file, id) == lines {
        return Ok(());
    }
    let mut kept = all(account);
    kept.retain(|saved| saved.file != file || saved.id != id);
    kept.extend(lines.iter().map(|&line| Saved { line, file: file.into(), id: id.into() }));
    let rows = kept
        .iter()
        .map(|Saved { line, file, id }| [line.to_string().as_bytes(), b"\t", file, b"\t", id, b"\n"].concat());
    Ok(write_atomically(&account.private_folder("breakpoints")?.join(own_name()), &bstr::concat(rows))?)
}
