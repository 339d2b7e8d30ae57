//! Makes a table of rows of cells: finds the header, and skips titles and totals.

use std::cmp::Reverse;

use bstr::ByteSlice;

use super::Request;
use super::columns::Known;
use super::table::{Header, Line, Table};
use crate::error::{Result, fail};
use crate::value::display::visible;

/// How many rows are looked at to find the delimiter and the header.
pub const ROWS_SAMPLED: usize = 50;

pub fn tabulate(
    mut rows: impl Iterator<Item = Result<Line>>,
    delimiter: Option<u8>,
    known: &Known,
    request: &Request,
) -> Result<Table> {
    let mut sample: Vec<Line> = rows.by_ref().take(ROWS_SAMPLED).collect::<Result<_>>()?;
    if sample.is_empty() {
        fail!(Invalid, "it is empty.");
    }
    let (mut skipped, mut names) = (Vec::new(), Vec::new());
    let has_header = request.has_header != Some(false);
    if has_header {
        skipped = sample.drain(..header_row(&sample, known)).collect();
        let header = sample.remove(0);
        if let Some(cell) = data_in(&header, &sample, known).filter(|_| request.has_header.is_none()) {
            let (row, cell) = (header.number, visible(cell));
            fail!(Invalid, "row {row} looks like data (\"{cell}\"), and not names. Add NO.HEADER, or else HEADER.");
        }
        names = header.cells;
    }
    // A header such as "a, b, c" shows that the blanks belong to the delimiter.
    let is_padded = names.len() > 1 && names[1..].iter().all(|name| name.starts_with(b" "));
    let (mut table, mut width) = (Table::new(delimiter)?, names.len());
    let mut rest = sample.into_iter().map(Ok).chain(rows).peekable();
    while let Some(mut line) = rest.next().transpose()? {
        if rest.peek().is_none() && is_total(&line, width) {
            skipped.push(line);
            break;
        }
        if has_header && line.cells.len() > width {
            fail!(Invalid, "row {} has {} cells, but the header names {width}.", line.number, line.cells.len());
        }
        width = width.max(line.cells.len());
        line.cells.iter_mut().filter(|_| is_padded).for_each(|cell| *cell = cell.trim_ascii().to_vec());
        table.lines.push(line.number, &line.cells)?;
    }
    let names = if has_header {
        names.iter().map(|name| name.to_str_lossy().trim().into()).collect()
    } else {
        known.names_in_order(width)?
    };
    table.headers = names.into_iter().map(|name| Header { name, ..Header::default() }).collect();
    let remark = |line: &Line| format!("Skipped row {}: {}", line.number, visible(&line.cells.join(&b' ')));
    table.remarks = skipped.iter().map(remark).collect();
    Ok(table)
}

/// A text's runs of letters and of digits, and its other signs: `AB-12` is `a-9`.
fn shape(cell: &[u8]) -> Vec<u8> {
    let class = |byte: &u8| match byte {
        b'0'..=b'9' => b'9',
        b'A'..=b'Z' | b'a'..=b'z' | 0x80.. => b'a',
        sign => *sign,
    };
    let mut classes: Vec<u8> = cell.trim_ascii().iter().map(class).collect();
    classes.dedup();
    classes
}

/// A cell of the header that is spelled as the data under it is. Years and other plain numbers can head columns.
fn data_in<'a>(header: &'a Line, below: &[Line], known: &Known) -> Option<&'a [u8]> {
    let is_data = |(column, cell): &(usize, &Vec<u8>)| {
        let own = shape(cell);
        let is_telling = own.contains(&b'@') || own.contains(&b'9') && (*column == 0 || own.len() > 2);
        let mut others = below.iter().map(|line| line.cell(*column)).filter(|other| !other.is_empty()).peekable();
        is_telling && (others.peek().is_some() || own[0] == b'9') && others.all(|other| shape(other) == own)
    };
    let names_a_field = header.cells.iter().any(|cell| known.find(&cell.to_str_lossy()).is_some());
    header.cells.iter().enumerate().find(is_data).filter(|_| !names_a_field).map(|(_, cell)| &cell[..])
}

/// A spreadsheet's closing row: the word, then only sums and gaps.
fn is_total(line: &Line, width: usize) -> bool {
    let label = line.cells[0].trim_ascii().to_ascii_uppercase();
    let has_gap = line.cells.len() < width || line.cells.iter().any(Vec::is_empty);
    matches!(label.strip_suffix(b":").unwrap_or(&label), b"TOTAL" | b"TOTALS" | b"GRAND TOTAL" | b"SUM")
        && has_gap
        && !line.cells[1..].iter().flatten().any(u8::is_ascii_alphabetic)
}

/// The row that names the most fields. Failing that, the first that is about as wide as the table.
fn header_row(sample: &[Line], fields: &Known) -> usize {
    let known = |line: &Line| line.cells.iter().filter(|cell| fields.find(&cell.to_str_lossy()).is_some()).count();
    let filled = |line: &Line| line.cells.iter().filter(|cell| !cell.is_empty()).count();
    let mut widths: Vec<usize> = sample.iter().map(filled).collect();
    widths.sort_unstable();
    let usual = widths[(widths.len() - 1) / 2];
    let is_wide = |line: &Line| filled(line) >= usual || filled(line) > 2 && filled(line) * 2 > usual;
    let most_named =
        (0..sample.len()).min_by_key(|at| Reverse(known(&sample[*at]))).filter(|at| known(&sample[*at]) > 1);
    most_named.or_else(|| sample.iter().position(is_wide)).unwrap_or(0)
}
