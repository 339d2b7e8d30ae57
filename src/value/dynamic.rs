//! Finds fields, values and subvalues in a dynamic array.
//!
//! Positions count from 1, and 0 means "the whole of the level above". A part past the end is empty.

use std::ops::Range;

use super::{FM, SM, VM};
use crate::limits::{Limit, STRING_BYTES};

pub const LEVELS: [u8; 3] = [FM, VM, SM];

/// The parts between marks. The empty string has none.
pub fn parts(bytes: &[u8], mark: u8) -> impl Iterator<Item = &[u8]> {
    let mut rest = (!bytes.is_empty()).then_some(bytes);
    std::iter::from_fn(move || {
        let text = rest?;
        let end = memchr::memchr(mark, text);
        rest = end.map(|at| &text[at + 1..]);
        Some(&text[..end.unwrap_or(text.len())])
    })
}

pub fn fields(record: &[u8]) -> impl Iterator<Item = &[u8]> {
    parts(record, FM)
}

/// How many parts there are, as DCOUNT says.
pub fn count(bytes: &[u8], mark: u8) -> usize {
    if bytes.is_empty() { 0 } else { super::scan::count(bytes, mark) + 1 }
}

pub fn join<P: AsRef<[u8]>>(parts: impl IntoIterator<Item = P>, mark: u8) -> Vec<u8> {
    bstr::join([mark], parts)
}

/// Where part `position` lies, or else how many marks are missing before it would exist.
pub fn find_part(bytes: &[u8], mark: u8, position: usize) -> Result<Range<usize>, usize> {
    let mut start: usize = 0;
    for passed in 1..position {
        start += memchr::memchr(mark, &bytes[start..]).ok_or(position - passed)? + 1;
    }
    Ok(start..memchr::memchr(mark, &bytes[start..]).map_or(bytes.len(), |length| start + length))
}

pub fn part(bytes: &[u8], mark: u8, position: usize) -> &[u8] {
    find_part(bytes, mark, position).map_or(&[], |range| &bytes[range])
}

pub fn field(record: &[u8], position: usize) -> &[u8] {
    part(record, FM, position)
}

/// `record<field, value, subvalue>`.
pub fn extract(record: &[u8], positions: [usize; 3]) -> &[u8] {
    let levels = LEVELS.into_iter().zip(positions).take_while(|(_, position)| *position > 0);
    levels.fold(record, |within, (mark, position)| part(within, mark, position))
}

/// `record<field, value, subvalue> = new`, adding marks as needed.
pub fn replace(record: &mut Vec<u8>, positions: [usize; 3], new: &[u8]) -> Result<(), &'static Limit> {
    let mut range = 0..record.len();
    for (mark, position) in LEVELS.into_iter().zip(positions).take_while(|(_, position)| *position > 0) {
        range = match find_part(&record[range.clone()], mark, position) {
            Ok(found) => range.start + found.start..range.start + found.end,
            Err(missing) => {
                STRING_BYTES.check(record.len().saturating_add(missing))?;
                record.splice(range.end..range.end, std::iter::repeat_n(mark, missing));
                range.end + missing..range.end + missing
            }
        };
    }
    STRING_BYTES.check(record.len() - range.len() + new.len())?;
    record.splice(range, new.iter().copied());
    Ok(())
}

/// Removes one value of a field, with its mark.
pub fn remove_value(record: &mut Vec<u8>, field: usize, value: usize) {
    let Ok(range) = find_part(record, FM, field) else { return };
    let others = parts(&record[range.clone()], VM).zip(1..).filter(|(_, position)| *position != value);
    let others = join(others.map(|(text, _)| text), VM);
    record.splice(range, others);
}
