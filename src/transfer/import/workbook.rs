//! Reads one sheet of an .xlsx, .xls or .ods workbook as rows of text, with its dates spelled year first.

use std::fs::File;
use std::io::{BufReader, Seek};

use calamine::{Data, ExcelDateTime, Ods, Reader, SheetVisible, Sheets, Xls, Xlsx};

use super::columns::Known;
use super::table::{Line, Lines, Table};
use super::{Request, grid, text};
use crate::error::{Error, Result, fail, failure};
use crate::suggest::did_you_mean;
use crate::transfer::cell_text::with_zeros_restored;
use crate::transfer::{EXACT_DIGITS, OWN_WORKBOOK};
use crate::value::VM;

const ZIP: &[u8] = b"PK\x03\x04";
const COMPOUND_FILE: &[u8] = b"\xD0\xCF\x11\xE0";

type Book<'a> = Sheets<BufReader<&'a File>>;

pub fn is_one(start: &[u8]) -> bool {
    start.starts_with(ZIP) || start.starts_with(COMPOUND_FILE)
}

fn unreadable(cause: impl std::fmt::Display) -> Error {
    failure!(Invalid, "it is not a workbook that can be read: {}.", cause.to_string().trim_end_matches('.'))
}

fn open(mut source: &File) -> Result<Book<'_>> {
    let is_zip = text::piece_at(source, 0)?.starts_with(ZIP);
    let mut reader = || source.rewind().map(|()| BufReader::new(source)).map_err(text::read_error);
    if !is_zip {
        return Xls::new(reader()?).map(Sheets::Xls).map_err(unreadable);
    }
    let ods = Ods::new(reader()?).map(Sheets::Ods);
    ods.or_else(|_| Xlsx::new(reader()?).map(Sheets::Xlsx).map_err(unreadable))
}

pub fn read(source: &File, known: &Known, request: &Request) -> Result<Table> {
    let mut book = open(source)?;
    let names = book.sheet_names();
    let candidates: Vec<String> = match &request.sheet {
        Some(wanted) => match names.iter().find(|name| name.to_lowercase() == wanted.to_lowercase()) {
            Some(name) => vec![name.clone()],
            None => fail!(
                NotFound,
                "it has no sheet \"{wanted}\", but {}.{}",
                names.join(", "),
                did_you_mean(wanted, &names)
            ),
        },
        None => {
            let shown = book.sheets_metadata().iter().filter(|sheet| sheet.visible == SheetVisible::Visible);
            shown.map(|sheet| sheet.name.clone()).collect()
        }
    };
    let is_own = book.defined_names().iter().any(|(name, _)| name == OWN_WORKBOOK);
    // A cover sheet has a title, or a column of notes. It is read only if no sheet has more.
    let mut chosen = None;
    for name in &candidates {
        let mut rows = rows_of(&mut book, name)?;
        let is_table =
            rows.read()?.filter(|line| line.as_ref().is_ok_and(|line| line.cells.len() > 1)).nth(1).is_some();
        if is_table || chosen.is_none() && rows.count > 0 {
            chosen = Some((name, rows));
        }
        if is_table {
            break;
        }
    }
    let Some((name, mut rows)) = chosen else { fail!(Invalid, "it is empty.") };
    let mut table = grid::tabulate(rows.read()?, (!is_own).then_some(b','), known, request)?;
    table.has_typed_numbers = true;
    if is_own {
        join_continued_rows(&mut table)?;
    }
    let others: Vec<&str> = names.iter().map(String::as_str).filter(|other| other != name).collect();
    if request.sheet.is_none() && !others.is_empty() {
        table.remarks.push(format!("Read the sheet {name}. SHEET names another: {}.", others.join(", ")));
    }
    Ok(table)
}

/// Gathers cells, which come row by row, into the rows that hold anything.
struct Rows {
    lines: Lines,
    number: usize,
    cells: Vec<Vec<u8>>,
}

impl Rows {
    fn add(&mut self, row: usize, column: usize, value: &Data) -> Result<()> {
        if row + 1 != self.number {
            self.end_row()?;
            self.number = row + 1;
        }
        let text = spelled(value).map_err(|why| cell_error(row, column, &why))?;
        if !text.is_empty() {
            self.cells.resize(self.cells.len().max(column + 1), Vec::new());
            self.cells[column] = with_zeros_restored(&text);
        }
        Ok(())
    }

    fn end_row(&mut self) -> Result<()> {
        let line = Line::trimmed(self.number, std::mem::take(&mut self.cells));
        if line.cells.is_empty() { Ok(()) } else { self.lines.push(line.number, &line.cells) }
    }
}

fn cell_error(row: usize, column: usize, why: &str) -> Error {
    let letters = u16::try_from(column).map_or_else(|_| "?".into(), rust_xlsxwriter::column_number_to_name);
    failure!(Invalid, "row {}, column {letters} {why}.", row + 1)
}

fn rows_of(book: &mut Book, name: &str) -> Result<Lines> {
    let mut rows = Rows { lines: Lines::new()?, number: 0, cells: Vec::new() };
    if let Sheets::Xlsx(book) = book {
        let mut cells = book.worksheet_cells_reader(name).map_err(unreadable)?;
        while let Some(cell) = cells.next_cell_with_formula().map_err(unreadable)? {
            let (row, column, value) = (cell.pos.0 as usize, cell.pos.1 as usize, Data::from(cell.value));
            if value == Data::Empty && cell.formula.is_some() {
                return Err(cell_error(row, column, "holds a formula with no result. Save it again in a spreadsheet"));
            }
            rows.add(row, column, &value)?;
        }
    } else {
        let range = book.worksheet_range(name).map_err(unreadable)?;
        let (top, left) = range.start().unwrap_or_default();
        range
            .used_cells()
            .try_for_each(|(row, column, value)| rows.add(top as usize + row, left as usize + column, value))?;
    }
    rows.end_row().map(|()| rows.lines)
}

fn spelled(value: &Data) -> std::result::Result<String, String> {
    Ok(match value {
        Data::Empty => String::new(),
        Data::String(text) => text.clone(),
        Data::Int(number) => number.to_string(),
        Data::Bool(truth) => u8::from(*truth).to_string(),
        // A spreadsheet shows 0.1 + 0.2 as 0.3.
        Data::Float(number) if number.fract() != 0.0 => {
            format!("{number:.*e}", EXACT_DIGITS - 1).parse().unwrap_or(*number).to_string()
        }
        Data::Float(number) => number.to_string(),
        Data::DateTime(moment) => spelled_moment(moment),
        Data::DateTimeIso(text) => text.trim_end_matches("T00:00:00").replace('T', " "),
        Data::DurationIso(text) => {
            text.parse().map_or_else(|_| text.clone(), |span: jiff::SignedDuration| clock(span.as_secs()))
        }
        Data::Error(error) => return Err(format!("holds the error {error}")),
    })
}

fn spelled_moment(moment: &ExcelDateTime) -> String {
    if moment.is_duration() || moment.as_f64() < 1.0 {
        return clock((moment.as_f64() * 86_400.0).round() as i64);
    }
    match moment.to_ymd_hms_milli() {
        (year, month, day, 0, 0, 0, 0) => format!("{year:04}-{month:02}-{day:02}"),
        (year, month, day, hour, minute, second, _) => {
            format!("{year:04}-{month:02}-{day:02} {hour:02}:{minute:02}:{second:02}")
        }
    }
}

fn clock(seconds: i64) -> String {
    let (sign, seconds) = (if seconds < 0 { "-" } else { "" }, seconds.unsigned_abs());
    format!("{sign}{:02}:{:02}:{:02}", seconds / 3600, seconds / 60 % 60, seconds % 60)
}

/// Makes each row that has no first cell a further value of the record above it.
fn join_continued_rows(table: &mut Table) -> Result<()> {
    let (mut joined, mut record) = (Lines::new()?, Line::default());
    // How many value marks each of the record's cells holds.
    let mut marks = Vec::new();
    table.lines.each(|line| {
        if !line.cell(0).is_empty() || record.cells.is_empty() {
            if !record.cells.is_empty() {
                joined.push(record.number, &record.cells)?;
            }
            (record, marks) = (Line { number: line.number, cells: line.cells.clone() }, vec![0; table.headers.len()]);
            record.cells.resize(table.headers.len(), Vec::new());
            return Ok(());
        }
        for (column, cell) in line.cells.iter().enumerate().filter(|(_, cell)| !cell.is_empty()) {
            let position = line.number.saturating_sub(record.number);
            let missing = position.saturating_sub(std::mem::replace(&mut marks[column], position));
            record.cells[column].extend(std::iter::repeat_n(VM, missing).chain(cell.iter().copied()));
            table.headers[column].is_list = true;
        }
        Ok(())
    })?;
    if !record.cells.is_empty() {
        joined.push(record.number, &record.cells)?;
    }
    table.lines = joined;
    Ok(())
}
