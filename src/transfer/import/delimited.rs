//! Reads CSV and its kin: finds the delimiter, and checks the quotes.

use std::cmp::Reverse;
use std::io::{self, Read};

use bstr::ByteSlice;

use super::Request;
use super::columns::Known;
use super::grid::{self, ROWS_SAMPLED};
use super::table::{Line, Table};
use super::text::{Text, read_error};
use crate::error::{Result, fail, failure};
use crate::limits::STRING_BYTES;
use crate::transfer::cell_text::{unguarded, with_zeros_restored};

const DELIMITERS: [u8; 4] = [b',', b';', b'\t', b'|'];
const BYTES_SAMPLED: u64 = 4 << 20;

pub fn read(mut text: Text, known: &Known, request: &Request) -> Result<Table> {
    // Spreadsheets may name the delimiter on a first line.
    let delimiter = match text.start()?[..] {
        [b's', b'e', b'p', b'=', delimiter @ 0..0x80, b'\r' | b'\n', ..] => {
            text.skip("sep=,".len());
            delimiter
        }
        _ => likeliest_delimiter(&text)?,
    };
    let mut swallowing = None;
    let noted = rows(text.reader()?, delimiter).inspect(|line| {
        swallowing =
            swallowing.or(line.as_ref().ok().filter(|line| holds_rows(line, delimiter)).map(|line| line.number));
    });
    let mut table = grid::tabulate(noted, Some(delimiter), known, request)?;
    let remark = |row| format!("A cell in row {row} holds lines that look like rows. Check that its quote is meant.");
    table.remarks.extend(swallowing.map(remark));
    Ok(table)
}

/// Whether each line of a row would be a whole row by itself, as when two stray quotes pair up.
fn holds_rows(line: &Line, delimiter: u8) -> bool {
    let is_as_wide = |text: &[u8]| text.iter().filter(|byte| **byte == delimiter).count() + 1 >= line.cells.len();
    line.cells.len() > 1
        && line.cells.iter().any(|cell| cell.contains(&b'\n'))
        && line.cells.join(&delimiter).lines().all(is_as_wide)
}

/// Keeps what the CSV reader has read until its row is done, since that reader does not show a row as it was written.
struct Recorded<R> {
    source: R,
    bytes: Vec<u8>,
    /// How many of them belong to rows that are done.
    used: usize,
}

impl<R: Read> Read for Recorded<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.bytes.drain(..std::mem::take(&mut self.used));
        STRING_BYTES.check(self.bytes.len()).map_err(|limit| io::Error::other(limit.to_string()))?;
        self.source.read(buffer).inspect(|length| self.bytes.extend_from_slice(&buffer[..*length]))
    }
}

/// The rows that hold anything, without the empty cells that end them.
fn rows(source: impl Read, delimiter: u8) -> impl Iterator<Item = Result<Line>> {
    let source = Recorded { source, bytes: Vec::new(), used: 0 };
    let reader = csv::ReaderBuilder::new().delimiter(delimiter).has_headers(false).flexible(true).from_reader(source);
    let mut records = reader.into_records();
    let (mut end, mut line_ends, mut previous): (u64, usize, u8) = (0, 0, 0);
    let rows = std::iter::from_fn(move || {
        let record = records.next()?;
        let start = std::mem::replace(&mut end, records.reader().position().byte());
        let recorded = records.reader_mut().get_mut();
        let raw = &recorded.bytes[recorded.used..][..(end - start) as usize];
        recorded.used += raw.len();
        let (gap, own) = raw.split_at(raw.find_not_byteset("\r\n").unwrap_or(raw.len()));
        let mut ends_line = |byte: &&u8| {
            let follows_return = std::mem::replace(&mut previous, **byte) == b'\r';
            **byte == b'\r' || **byte == b'\n' && !follows_return
        };
        let number = line_ends + gap.iter().filter(&mut ends_line).count() + 1;
        line_ends = number - 1 + own.iter().filter(ends_line).count();
        let record = record.map_err(|cause| failure!(Invalid, "row {number}: {cause}."));
        Some(record.and_then(|record| line(number, own, &record, delimiter)))
    });
    rows.filter(|line| !line.as_ref().is_ok_and(|line| line.cells.is_empty()))
}

fn line(number: usize, raw: &[u8], record: &csv::StringRecord, delimiter: u8) -> Result<Line> {
    if raw.contains(&b'"') && !quotes_are_sound(raw, delimiter) {
        fail!(Invalid, "row {number} has a quote that is not closed at the end of its cell.");
    }
    Ok(Line::trimmed(number, record.iter().map(|cell| with_zeros_restored(unguarded(cell))).collect()))
}

/// The CSV reader forgives a quote that is never closed, by taking the rows after it as one cell.
fn quotes_are_sound(raw: &[u8], delimiter: u8) -> bool {
    let (mut is_open, mut starts_cell, mut bytes) = (false, true, raw.iter().copied().peekable());
    while let Some(byte) = bytes.next() {
        if byte == b'"' && is_open && bytes.next_if_eq(&b'"').is_none() {
            while bytes.next_if_eq(&b' ').is_some() {}
            if bytes.peek().is_some_and(|next| ![delimiter, b'\r', b'\n'].contains(next)) {
                return false;
            }
            is_open = false;
        } else if byte == b'"' && starts_cell {
            is_open = true;
        }
        starts_cell = !is_open && byte == delimiter;
    }
    !is_open
}

/// The one that divides the most rows, and of those the one that divides the first of them most.
fn likeliest_delimiter(text: &Text) -> Result<u8> {
    let mut start = Vec::new();
    text.reader()?.take(BYTES_SAMPLED).read_to_end(&mut start).map_err(read_error)?;
    let text: &[u8] = &start;
    let merit = |delimiter: &u8| {
        let sample = rows(text, *delimiter).take(ROWS_SAMPLED).map_while(Result::ok);
        let widths: Vec<usize> = sample.map(|line| line.cells.len()).filter(|width| *width > 1).collect();
        Reverse((widths.len(), widths.first().copied()))
    };
    let best = DELIMITERS.into_iter().min_by_key(merit).unwrap_or(b',');
    // A list in one column may hold a stray delimiter or two.
    let is_one_column = merit(&best).0.0 * 2 < rows(text, best).take(ROWS_SAMPLED).count() && merit(&best).0.0 < 2;
    Ok(if is_one_column { b',' } else { best })
}
