//! Saves a binary record of a directory file.
//!
//! Reading makes a field mark of each line feed, and a byte 254 is one already, so a plain write would turn those
//! bytes into line feeds. Here each line that was not touched gets back the byte that ended it.

use std::time::{Duration, Instant};

use similar::{Algorithm, capture_diff_slices_deadline};

use crate::error::Result;
use crate::store::{Directory, File, write_atomically};
use crate::value::FM;

/// Writes the record if its file on disk holds field marks, and says whether it did.
pub fn write(file: &File, id: &[u8], record: &[u8]) -> Result<bool> {
    let Ok(path) = Directory::open(file.path()).map(|folder| folder.record_path(id)) else { return Ok(false) };
    let raw = std::fs::read(&path).unwrap_or_default();
    if !raw.contains(&FM) || crate::source::clean(&raw).1.was_utf16() {
        return Ok(false);
    }
    // The store sees the change, for its indexes; then the bytes are put right.
    let exact = with_endings_of(&raw, record);
    if !file.indexes()?.is_empty() {
        file.write(id, record)?;
    }
    Ok(write_atomically(&path, &exact).map(|()| true)?)
}

fn with_endings_of(raw: &[u8], record: &[u8]) -> Vec<u8> {
    let body = raw.strip_suffix(b"\n").unwrap_or(raw);
    let is_ending = |byte: &u8| *byte == FM || *byte == b'\n';
    let (old, new): (Vec<_>, Vec<_>) = (body.split(is_ending).collect(), record.split(|byte| *byte == FM).collect());
    let old_endings: Vec<u8> = body.iter().copied().filter(is_ending).collect();
    let mut endings = vec![b'\n'; new.len()];
    let deadline = Instant::now() + Duration::from_secs(2);
    for change in capture_diff_slices_deadline(Algorithm::Myers, &old, &new, Some(deadline)) {
        // A line that was changed in place keeps its ending too.
        for (was, is) in change.old_range().rev().zip(change.new_range().rev()) {
            endings[is] = old_endings.get(was).copied().unwrap_or(b'\n');
        }
    }
    let mut exact = bstr::concat(new.iter().zip(endings).map(|(line, ending)| [line, &[ending][..]].concat()));
    exact.pop();
    exact.extend_from_slice(&raw[body.len()..]);
    exact
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_new_lines_end_in_line_feeds() {
        assert_eq!(with_endings_of(b"a\xFEb\nc\xFEd", b"a\xFEb\xFEc\xFEd"), b"a\xFEb\nc\xFEd");
        assert_eq!(with_endings_of(b"a\xFEb\nc\xFEd\n", b"xa\xFEb\xFEnew\xFEc\xFEd"), b"xa\xFEb\nnew\nc\xFEd\n");
    }
}
