//! Reads CSV and its kin: finds the delimiter and the header, and skips titles and empty rows.

use std::cmp::Reverse;

use bstr::ByteSlice;

use super::table::{Header, Line, Table};
use crate::error::{Result, fail, failure};
use crate::retrieve::cell_text::unguarded;
use crate::value::display::visible;

const DELIMITERS: [u8; 4] = [b',', b';', b'\t', b'|'];
/// How many rows are looked at to find the delimiter and the header.
const ROWS_SAMPLED: usize = 50;

/// `is_known` says whether a header names a field of the dictionary.
pub fn read(text: &str, is_known: &dyn Fn(&str) -> bool) -> Result<Table> {
    // Spreadsheets may name the delimiter on a first line.
    let (stated, text): (Option<u8>, &str) = match text.as_bytes() {
        [b's', b'e', b'p', b'=', delimiter @ 0..0x80, b'\r' | b'\n', ..] => (Some(*delimiter), &text[5..]),
        _ => (None, text),
    };
    let delimiter: u8 = stated.unwrap_or_else(|| likeliest_delimiter(text));
    let mut lines: Vec<Line> = rows(text, delimiter).collect::<Result<_>>()?;
    if lines.is_empty() {
        fail!("it is empty.");
    }
    let header_at: usize = header_row(&lines, is_known);
    let mut skipped: Vec<Line> = lines.drain(..header_at).collect();
    let header: Line = lines.remove(0);
    skipped.extend(lines.pop_if(|last| is_total(last, header.cells.len())));
    // A header such as "a, b, c" shows that the blanks belong to the delimiter.
    if header.cells.len() > 1 && header.cells[1..].iter().all(|name| name.starts_with(b" ")) {
        lines.iter_mut().flat_map(|line| &mut line.cells).for_each(|cell| *cell = cell.trim_ascii().to_vec());
    }
    let headers: Vec<Header> = header
        .cells
        .iter()
        .map(|cell| Header { name: cell.to_str_lossy().trim().to_owned(), ..Header::default() })
        .collect();
    if let Some(line) = lines.iter().find(|line| line.cells.len() > headers.len()) {
        fail!("row {} has {} cells, but the header names {}.", line.number, line.cells.len(), headers.len());
    }
    let remark = |line: &Line| format!("Skipped row {}: {}", line.number, visible(&line.cells.join(&b' ')));
    Ok(Table { headers, lines, delimiter: Some(delimiter), remarks: skipped.iter().map(remark).collect() })
}

/// A spreadsheet's closing row: the word, then only sums and gaps.
fn is_total(line: &Line, width: usize) -> bool {
    let label: Vec<u8> = line.cells[0].trim_ascii().to_ascii_uppercase();
    let has_gap: bool = line.cells.len() < width || line.cells.iter().any(Vec::is_empty);
    matches!(label.strip_suffix(b":").unwrap_or(&label), b"TOTAL" | b"TOTALS" | b"GRAND TOTAL" | b"SUM")
        && has_gap
        && !line.cells[1..].iter().flatten().any(u8::is_ascii_alphabetic)
}

/// The rows that hold anything, without the empty cells that end them.
fn rows(text: &str, delimiter: u8) -> impl Iterator<Item = Result<Line>> {
    let reader =
        csv::ReaderBuilder::new().delimiter(delimiter).has_headers(false).flexible(true).from_reader(text.as_bytes());
    let mut records = reader.into_records();
    let (mut end, mut line_ends): (usize, usize) = (0, 0);
    let rows = std::iter::from_fn(move || {
        let record: csv::Result<csv::StringRecord> = records.next()?;
        let start: usize = std::mem::replace(&mut end, records.reader().position().byte() as usize);
        let ends_line = |at: &usize| match text.as_bytes()[*at..] {
            [b'\r', b'\n', ..] => false,
            [byte, ..] => byte == b'\r' || byte == b'\n',
            [] => false,
        };
        let own: &str = text[start..end].trim_start_matches(['\r', '\n']);
        let number: usize = line_ends + (start..end - own.len()).filter(ends_line).count() + 1;
        line_ends += (start..end).filter(ends_line).count();
        Some(
            record
                .map_err(|cause| failure!("row {number}: {cause}."))
                .and_then(|record| line(number, own, &record, delimiter)),
        )
    });
    rows.filter(|line| !line.as_ref().is_ok_and(|line| line.cells.is_empty()))
}

fn line(number: usize, raw: &str, record: &csv::StringRecord, delimiter: u8) -> Result<Line> {
    if raw.contains('"') && !quotes_are_sound(raw.as_bytes(), delimiter) {
        fail!("row {number} has a quote that is not closed at the end of its cell.");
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
fn likeliest_delimiter(text: &str) -> u8 {
    let merit = |delimiter: &u8| {
        let sample = rows(text, *delimiter).take(ROWS_SAMPLED).map_while(Result::ok);
        let widths: Vec<usize> = sample.map(|line| line.cells.len()).filter(|width| *width > 1).collect();
        Reverse((widths.len(), widths.first().copied()))
    };
    let best: u8 = DELIMITERS.into_iter().min_by_key(merit).unwrap_or(b',');
    // A list in one column may hold a stray delimiter or two.
    let is_one_column: bool =
        merit(&best).0.0 * 2 < rows(text, best).take(ROWS_SAMPLED).count() && merit(&best).0.0 < 2;
    if is_one_column { b',' } else { best }
}

/// The row that names the most fields. Failing that, the first that is about as wide as the table.
fn header_row(lines: &[Line], is_known: &dyn Fn(&str) -> bool) -> usize {
    let sample: &[Line] = &lines[..lines.len().min(ROWS_SAMPLED)];
    let known = |line: &Line| line.cells.iter().filter(|cell| is_known(&String::from_utf8_lossy(cell))).count();
    let filled = |line: &Line| line.cells.iter().filter(|cell| !cell.is_empty()).count();
    let mut widths: Vec<usize> = sample.iter().map(filled).collect();
    widths.sort_unstable();
    let usual: usize = widths[widths.len() / 2];
    let is_wide = |line: &Line| filled(line) >= usual || filled(line) > 2 && filled(line) * 2 > usual;
    let most_named =
        (0..sample.len()).min_by_key(|at| Reverse(known(&sample[*at]))).filter(|at| known(&sample[*at]) > 1);
    most_named.or_else(|| sample.iter().position(is_wide)).unwrap_or(0)
}
