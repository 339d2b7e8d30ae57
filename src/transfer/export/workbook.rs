//! A report as a workbook: typed cells, and a row for each value. The rows wait on disk until it is saved.

use std::borrow::Cow;
use std::io::{Seek, Write};

use bstr::ByteSlice;
use rust_xlsxwriter::{Format, FormatBorder, Workbook, Worksheet, XlsxError};

use super::{Request, name_of};
use crate::dictionary::{Evaluator, Field, Record};
use crate::error::{Error, Result, fail, failure};
use crate::transfer::cell_text::{to_text, with_visible_zeros};
use crate::transfer::import::amounts;
use crate::transfer::{EXACT_DIGITS, OWN_WORKBOOK, SERIAL_OF_DAY_ZERO, TELLING_DATE};
use crate::value::display::{visible, width};
use crate::value::{VM, dynamic};

const MOST_ROWS: u32 = 1_048_576;
const MOST_COLUMNS: usize = 16_384;
const MOST_CHARACTERS: usize = 32_767;
const WIDEST_COLUMN: usize = 60;
/// From March 1900, where the two calendars first agree, to the end of 9999.
const SERIALS: std::ops::RangeInclusive<i64> = 61..=2_958_465;
/// The parts of `TELLING_DATE` and of 13:45:56, with what a spreadsheet's format calls each.
const DATE_PARTS: [(&str, &str); 8] = [
    ("1999", "yyyy"),
    ("99", "yy"),
    ("23", "dd"),
    ("11", "mm"),
    ("NOVEMBER", "mmmm"),
    ("NOV", "mmm"),
    ("TUESDAY", "dddd"),
    ("TUE", "ddd"),
];
const TELLING_TIME: &[u8] = b"49556";
const TIME_PARTS: [(&str, &str); 6] =
    [("13", "hh"), ("01", "hh"), ("1", "h"), ("45", "mm"), ("56", "ss"), ("PM", "AM/PM")];

#[derive(Clone, Copy)]
enum Kind {
    Date,
    Time,
    /// With the decimal sign of its conversion.
    Amount(char),
    Number,
    Text,
}

impl Kind {
    /// The number for a cell, if it says all that the text does.
    fn number(self, stored: &[u8], shown: &str) -> Option<f64> {
        let whole = || stored.to_str().ok()?.parse::<i64>().ok();
        let exact = |plain: &str| {
            let is_code = matches!(plain.as_bytes(), [b'0', b'0'..=b'9', ..]);
            plain
                .parse::<f64>()
                .ok()
                .filter(|_| !is_code && plain.bytes().filter(u8::is_ascii_digit).count() <= EXACT_DIGITS)
        };
        match self {
            Kind::Date => Some(whole()?.checked_add(SERIAL_OF_DAY_ZERO).filter(|day| SERIALS.contains(day))? as f64),
            Kind::Time => Some(whole().filter(|second| (0..86_400).contains(second))? as f64 / 86_400.0),
            Kind::Amount(point) => crate::value::number::parse(stored).and(exact(&amounts::plain(shown, point)?)),
            Kind::Number => exact(shown).filter(|number| number.is_finite() && number.to_string() == shown),
            Kind::Text => None,
        }
    }
}

/// Spells a sample as a spreadsheet's format. What is none of the parts must be punctuation.
fn format_from(sample: &[u8], parts: &[(&str, &str)]) -> Option<String> {
    let (sample, mut format) = (sample.to_str().ok()?.trim().to_ascii_uppercase(), String::new());
    let mut rest = sample.as_str();
    while let Some(first) = rest.chars().next() {
        let known = parts.iter().find(|(part, _)| rest.starts_with(part));
        let (length, code) = known
            .map(|(part, code)| (part.len(), code.to_string()))
            .or_else(|| (!first.is_ascii_alphanumeric()).then(|| (first.len_utf8(), format!("\\{first}"))))?;
        format += &code;
        rest = &rest[length..];
    }
    Some(format)
}

fn amount_format(sample: &str) -> Option<(Kind, String)> {
    let decimals = |plain: String| Some(plain.strip_prefix("1234567")?.trim_start_matches('.').to_owned());
    let read = |point: char| Some((point, decimals(amounts::plain(sample, point)?)?));
    let (point, zeros) =
        read('.').or_else(|| read(',')).filter(|(_, zeros)| zeros.bytes().all(|digit| digit == b'0'))?;
    let sign: String = sample.chars().filter(|letter| amounts::CURRENCIES.contains(*letter)).collect();
    let sign = if sign.is_empty() { sign } else { format!("\"{sign}\"") };
    let whole = if sample.contains("1234567") { "0" } else { "#,##0" };
    Some((Kind::Amount(point), format!("{sign}{whole}{}{zeros}", if zeros.is_empty() { "" } else { "." })))
}

/// A conversion is known by what it makes of a sample.
fn kind_and_format(evaluator: &mut Evaluator, field: &Field) -> Result<(Kind, String)> {
    let code = field.conversion_code.to_ascii_uppercase();
    let typed = match code[..] {
        _ if field.is_id() || code.contains(&VM) => None,
        [] => field.is_numeric.then(|| (Kind::Number, "General".into())),
        [b'D', ..] => format_from(&evaluator.converted(field, Record::default(), TELLING_DATE)?, &DATE_PARTS)
            .filter(|format| ["dd", "mm", "yy"].iter().all(|part| format.contains(part)))
            .map(|format| (Kind::Date, format)),
        [b'M', b'T', ..] => format_from(&evaluator.converted(field, Record::default(), TELLING_TIME)?, &TIME_PARTS)
            .map(|format| (Kind::Time, format)),
        [b'M', b'D' | b'L' | b'R', ..] => {
            let stored = evaluator.internal(field, b"1234567")?.0;
            amount_format(&evaluator.converted(field, Record::default(), &stored)?.to_str_lossy())
        }
        _ => None,
    };
    Ok(typed.unwrap_or((Kind::Text, "@".into())))
}

/// Each field's heading, unless that could be taken for another column's.
fn headings(fields: &[&Field]) -> Vec<String> {
    let spelled = |field: &&Field| visible(field.heading.replace([VM], " ").trim_ascii());
    let mut users = rustc_hash::FxHashMap::<String, Vec<&[u8]>>::default();
    for field in fields {
        for label in [spelled(field), name_of(field)] {
            users.entry(label.to_uppercase()).or_default().push(&field.name);
        }
    }
    let is_own = |field: &&Field| users[&spelled(field).to_uppercase()].iter().all(|name| *name == field.name);
    let has_words = |field: &&Field| spelled(field).contains(char::is_alphanumeric);
    fields.iter().map(|field| if has_words(field) && is_own(field) { spelled(field) } else { name_of(field) }).collect()
}

fn problem(cause: XlsxError) -> Error {
    failure!(Io, "Cannot make the workbook: {cause}")
}

struct Column {
    name: String,
    kind: Kind,
    format: Format,
    widest: usize,
}

pub struct Sheet {
    book: Workbook,
    sheet: Worksheet,
    columns: Vec<Column>,
    rows: u32,
}

impl Sheet {
    pub fn new(evaluator: &mut Evaluator, request: &Request) -> Result<Sheet> {
        if request.fields.len() > MOST_COLUMNS {
            fail!(Limit, "A workbook holds at most {MOST_COLUMNS} columns. Use TO CSV.");
        }
        let mut book = Workbook::new();
        book.set_tempdir(std::env::temp_dir()).map_err(problem)?;
        let (mut sheet, mut columns) = (book.new_worksheet_with_constant_memory().map_err(problem)?, Vec::new());
        let name = visible(request.name).replace(|letter| "[]:*?/\\'".contains(letter), " ");
        // A name that a sheet cannot have leaves it the usual one.
        let _ = sheet.set_name(name.trim().chars().take(31).collect::<String>());
        let bold = Format::new().set_bold().set_border_bottom(FormatBorder::Thin);
        for ((field, heading), at) in request.fields.iter().zip(headings(request.fields)).zip(0..) {
            if request.has_headings {
                sheet.write_string_with_format(0, at, &heading, &bold).map_err(problem)?;
            }
            let (kind, format) = kind_and_format(evaluator, field)?;
            let (format, widest) = (Format::new().set_num_format(format), width(heading.as_bytes()));
            columns.push(Column { name: name_of(field), kind, format, widest });
        }
        let rows = u32::from(request.has_headings);
        sheet.set_freeze_panes(rows, 0).map_err(problem)?;
        Ok(Sheet { book, sheet, columns, rows })
    }

    pub fn add(&mut self, id: &[u8], stored: &[Cow<[u8]>], shown: &[Vec<u8>]) -> Result<()> {
        let depth = shown.iter().map(|cell| dynamic::count(cell, VM)).max().unwrap_or(0).max(1);
        if depth > (MOST_ROWS - self.rows) as usize {
            fail!(Limit, "A workbook holds at most {MOST_ROWS} rows, and this report has more. Use TO CSV.");
        }
        let pair =
            |(stored, shown)| dynamic::parts(Cow::as_ref(stored), VM).zip(dynamic::parts(Vec::as_slice(shown), VM));
        let mut values: Vec<_> = stored.iter().zip(shown).map(pair).collect();
        for row in self.rows..self.rows + depth as u32 {
            for ((column, values), at) in self.columns.iter_mut().zip(&mut values).zip(0..) {
                let Some((stored, shown)) = values.next().filter(|(_, shown)| !shown.is_empty()) else { continue };
                let text = with_visible_zeros(to_text(shown, false));
                if text.len() > MOST_CHARACTERS && text.encode_utf16().count() > MOST_CHARACTERS {
                    let (name, id) = (&column.name, visible(id));
                    fail!(
                        Limit,
                        "{name} of \"{id}\" is longer than the {MOST_CHARACTERS} characters that a cell holds."
                    );
                }
                column.widest = column.widest.max(width(shown));
                match column.kind.number(stored, &text) {
                    Some(number) => self.sheet.write_number_with_format(row, at, number, &column.format),
                    None if matches!(column.kind, Kind::Text) => {
                        self.sheet.write_string_with_format(row, at, text, &column.format)
                    }
                    None => self.sheet.write_string(row, at, text),
                }
                .map_err(problem)?;
            }
        }
        self.rows += depth as u32;
        Ok(())
    }

    pub fn save(mut self, file: &mut (impl Write + Seek + Send)) -> Result<()> {
        for (column, at) in self.columns.iter().zip(0..) {
            self.sheet.set_column_width(at, column.widest.min(WIDEST_COLUMN) as f64 + 2.0).map_err(problem)?;
        }
        self.book.push_worksheet(self.sheet);
        self.book.define_name(OWN_WORKBOOK, "=1").map_err(problem)?;
        self.book.save_to_writer(file).map_err(problem)
    }
}
