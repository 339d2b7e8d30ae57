//! Reads CSV and its kin: finds the delimiter and the header, and skips titles and empty rows.

use std::cmp::Reverse;
use std::io::{self, Read};

use bstr::ByteSlice;

use super::table::{Header, Line, Lines, Table};
use super::text::{Text, read_error};
use crate::error::{Result, fail, failure};
use crate::limits::STRING_BYTES;
use crate::transfer::cell_text::unguarded;
use crate::value::display::visible;

const DELIMITERS: [u8; 4] = [b',', b';', b'\t', b'|'];
/// How many rows are looked at to find the delimiter and the header.
const ROWS_SAMPLED: usize = 50;
const BYTES_SAMPLED: u64 = 4 << 20;

/// `is_known` says whether a header names a field of the dictionary.
pub fn read(mut text: Text, is_known: &dyn Fn(&str) -> bool) -> Result<Table> {
    // Spreadsheets may name the delimiter on a first line.
    let delimiter = match text.start()?[..] {
        [b's', b'e', b'p', b'=', delimiter @ 0..0x80, b'\r' | b'\n', ..] => {
            text.skip("sep=,".len());
            delimiter
        }
        _ => likeliest_delimiter(&text)?,
    };
    let mut rest = rows(text.reader()?, delimiter);
    let mut sample: Vec<Line> = rest.by_ref().take(ROWS_SAMPLED).collect::<Result<_>>()?;
    if sample.is_empty() {
        fail!(Invalid, "it is empty.");
    }
    let header_at = header_row(&sample, is_known);
    let mut skipped: Vec<Line> = sample.drain(..header_at).collect();
    let names = sample.remove(0).cells;
    // A header such as "a, b, c" shows that the blanks belong to the delimiter.
    let is_padded = names.len() > 1 && names[1..].iter().all(|name| name.starts_with(b" "));
    let (mut lines, mut rest) = (Lines::new()?, sample.into_iter().map(Ok).chain(rest).peekable());
    while let Some(mut line) = rest.next().transpose()? {
        if rest.peek().is_none() && is_total(&line, names.len()) {
            skipped.push(line);
            break;
        }
        if line.cells.len() > names.len() {
            fail!(Invalid, "row {} has {} cells, but the header names {}.", line.number, line.cells.len(), names.len());
        }
        line.cells.iter_mut().filter(|_| is_padded).for_each(|cell| *cell = cell.trim_ascii().to_vec());
        lines.push(line.number, &line.cells)?;
    }
    let header = |name: &Vec<u8>| Header { name: name.to_str_lossy().trim().to_owned(), ..Header::default() };
    let remark = |line: &Line| format!("Skipped row {}: {}", line.number, visible(&line.cells.join(&b' ')));
    let (headers, remarks) = (names.iter().map(header).collect(), skipped.iter().map(remark).collect());
    Ok(Table { headers, lines, delimiter: Some(delimiter), usual_point: None, remarks })
}

/// A spreadsheet's closing row: the word, then only sums and gaps.
fn is_total(line: &Line, width: usize) -> bool {
    let label = line.cells[0].trim_ascii().to_ascii_uppercase();
    let has_gap = line.cells.len() < width || line.cells.iter().any(Vec::is_empty);
    matches!(label.strip_suffix(b":").unwrap_or(&label), b"TOTAL" | b"TOTALS" | b"GRAND TOTAL" | b"SUM")
        && has_gap
        && !line.cells[1..].iter().flatten().any(u8::is_ascii_alphabetic)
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
    let mut cells: Vec<Vec<u8>> = record.iter().map(|cell| unguarded(cell).into()).collect();
    if cells.iter().all(|cell| cell.trim_ascii().is_empty()) {
        cells.clear();
    }
    while cells.pop_if(|last| last.is_empty()).is_some() {}
    Ok(Line { number, cells })
}

/// The CSV reader forgives a quote that is never closed, by taking the rows after it as one cell.
fn quotes_are_sound(raw: &[u8], delimiter: u8) -> bool {
    let (mut is_open, mut starts_cell, mut bytes) = (false, true, raw.iter().copied().peekable());
    while let Some(byte) = bytes.next() {
        if byte == b'"' && is_open && bytes.next_if_eq(&b'"').is_none() {
            if bytes.peek().is_some_and(|next| ![delimiter, b'\r', b'\n', b' '].contains(next)) {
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

/// The row that names the most fields. Failing that, the first that is about as wide as the table.
fn header_row(sample: &[Line], is_known: &dyn Fn(&str) -> bool) -> usize {
    let known = |line: &Line| line.cells.iter().filter(|cell| is_known(&String::from_utf8_lossy(cell))).count();
    let filled = |line: &Line| line.cells.iter().filter(|cell| !cell.is_empty()).count();
    let mut widths: Vec<usize> = sample.iter().map(filled).collect();
    widths.sort_unstable();
    let usual = widths[widths.len() / 2];
    let is_wide = |line: &Line| filled(line) >= usual || filled(line) > 2 && filled(line) * 2 > usual;
    let most_named =
        (0..sample.len()).min_by_key(|at| Reverse(known(&sample[*at]))).filter(|at| known(&sample[*at]) > 1);
    most_named.or_else(|| sample.iter().position(is_wide)).unwrap_or(0)
}
