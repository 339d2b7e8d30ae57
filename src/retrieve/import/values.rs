//! Turns a column's text into stored values. A column is read as a whole, since one cell may not show its spelling.

use bstr::ByteSlice;

use super::amounts;
use super::dates::{self, DateOrder, Readings};
use super::table::Table;
use crate::conv::Status;
use crate::error::{Error, Result, failure};
use crate::retrieve::cell_text::{from_text, is_divider};
use crate::retrieve::evaluator::{Evaluator, Record};
use crate::retrieve::field::{Depth, Field};
use crate::value::{SM, VM};

/// 23 November 1999, whose day, month and year cannot be taken for one another.
const TELLING_DATE: &[u8] = b"11650";

enum Spelling {
    Date(DateOrder),
    /// The decimal sign, and how many decimals are stored.
    Amount(char, usize),
    Other,
}

/// Each value in the column that is not blank, with its row.
pub fn texts(table: &Table, column: usize) -> Vec<(usize, &str)> {
    let parts = table.column(column).flat_map(|(row, cell)| {
        let values = cell.split(|byte| matches!(*byte, VM | SM)).filter_map(|value| value.to_str().ok());
        values.flat_map(|value| value.split(is_divider)).map(move |text| (row, text.trim()))
    });
    parts.filter(|(_, text)| !text.is_empty()).collect()
}

/// Where semicolons divide the cells, commas are likely to be decimal signs, but nothing says so.
pub fn usual_point(table: &Table) -> Option<char> {
    (table.delimiter != Some(b';')).then_some('.')
}

/// Replaces the column's cells by their stored form.
pub fn convert(
    evaluator: &mut Evaluator,
    table: &mut Table,
    column: usize,
    field: &Field,
    stated: Option<DateOrder>,
) -> Result<()> {
    let in_lines: bool = table.delimiter.is_some() && field.depth != Depth::Single;
    let spelling: Spelling = spelling(evaluator, table, column, field, stated)?;
    let header: String = table.headers[column].name.clone();
    for line in table.lines.iter_mut().filter(|line| column < line.cells.len()) {
        evaluator.session().check_break()?;
        let text: Vec<u8> = from_text(std::mem::take(&mut line.cells[column]), in_lines);
        if field.conversion.is_none() {
            line.cells[column] = text;
            continue;
        }
        for value in text.split_inclusive(|byte| matches!(*byte, VM | SM)) {
            let (value, mark): (&[u8], &[u8]) =
                value.split_at(value.len() - usize::from(matches!(value.last(), Some(&(VM | SM)))));
            let typed: &str = &value.to_str_lossy();
            let stored: Vec<u8> =
                stored(evaluator, field, &spelling, typed)?.map_err(|why| misfit(line.number, &header, typed, why))?;
            line.cells[column].extend(stored.iter().chain(mark));
        }
    }
    Ok(())
}

fn misfit(row: usize, header: &str, text: &str, why: &str) -> Error {
    failure!("row {row}, column {header}: \"{}\" {why}.", crate::value::display::visible(text.as_bytes()))
}

fn spelling(
    evaluator: &mut Evaluator,
    table: &Table,
    column: usize,
    field: &Field,
    stated: Option<DateOrder>,
) -> Result<Spelling> {
    if field.conversion.is_none() {
        return Ok(Spelling::Other);
    }
    let texts: Vec<(usize, &str)> = texts(table, column);
    let at_fault = |(at, why): (usize, &str)| misfit(texts[at].0, &table.headers[column].name, texts[at].1, why);
    let shown: Vec<u8> = evaluator.converted(field, Record::default(), TELLING_DATE)?;
    if let [Some(day), month, Some(year)] = ["23", "11", "99"].map(|part| shown.find(part))
        && (month.is_some() || shown.to_ascii_uppercase().contains_str("NOV"))
    {
        let usual: Option<DateOrder> = month.and_then(|month| match () {
            _ if year < day => (!shown.contains_str("1999")).then_some(DateOrder::Ymd),
            _ if day < month => Some(DateOrder::Dmy),
            _ => Some(DateOrder::Mdy),
        });
        let readings: Vec<Readings> =
            texts.iter().map(|(_, text)| Readings::of(text, evaluator.context().century_pivot)).collect();
        return dates::settle(&readings, stated, usual).map(Spelling::Date).map_err(at_fault);
    }
    // An amount's conversion stores 1 as a power of ten, and cannot store a word.
    let (one, word): (Vec<u8>, Vec<u8>) = (evaluator.internal(field, b"1")?.0, evaluator.internal(field, b"x")?.0);
    let is_scaled: bool =
        one.split_first().is_some_and(|(first, zeros)| *first == b'1' && zeros.iter().all(|zero| *zero == b'0'));
    let shown_amount: Option<String> =
        ['.', ','].iter().find_map(|point| amounts::plain(&shown.to_str_lossy(), *point));
    if is_scaled
        && (one.len() > 1
            || !word.eq_ignore_ascii_case(b"x") && shown_amount.is_some_and(|amount| amount.starts_with("11650")))
    {
        let values: Vec<&str> = texts.iter().map(|(_, text)| *text).collect();
        return amounts::settle(&values, usual_point(table))
            .map(|point| Spelling::Amount(point, one.len() - 1))
            .map_err(at_fault);
    }
    Ok(Spelling::Other)
}

/// The stored form of one value, or what is wrong with it.
fn stored(
    evaluator: &mut Evaluator,
    field: &Field,
    spelling: &Spelling,
    text: &str,
) -> Result<Result<Vec<u8>, &'static str>> {
    Ok(match *spelling {
        _ if text.trim().is_empty() => Ok(Vec::new()),
        Spelling::Date(order) => {
            let day: Option<i64> = Readings::of(text, evaluator.context().century_pivot).read(order);
            day.map(|day| day.to_string().into_bytes()).ok_or("is not a date")
        }
        Spelling::Amount(point, scale) => {
            amounts::plain(text, point).ok_or("is not a number").and_then(|plain| scaled(&plain, scale))
        }
        Spelling::Other => match evaluator.internal(field, text.as_bytes())? {
            (stored, Status::Converted) if !stored.is_empty() => Ok(stored),
            _ => Err("does not fit the field's conversion"),
        },
    })
}

/// Moves the point `scale` places to the right.
fn scaled(plain: &str, scale: usize) -> Result<Vec<u8>, &'static str> {
    let (whole, fraction): (&str, &str) = plain.split_once('.').unwrap_or((plain, ""));
    let fraction: &str = fraction.trim_end_matches('0');
    if fraction.len() > scale {
        return Err("has more decimals than the field keeps");
    }
    let digits: String = format!("{}{fraction:0<scale$}", whole.trim_start_matches('-'));
    Ok(match digits.trim_start_matches('0') {
        "" => b"0".to_vec(),
        digits => [if plain.starts_with('-') { "-" } else { "" }, digits].concat().into_bytes(),
    })
}
