//! Turns a column's text into stored values.

use bstr::ByteSlice;

use super::dates::{self, DateOrder, Readings};
use super::survey::{Example, Misfit, Survey, with_plain_digits};
use super::table::{Line, Table};
use super::{Request, amounts};
use crate::conv::Status;
use crate::dictionary::{Depth, Evaluator, Field, Record};
use crate::error::Result;
use crate::transfer::TELLING_DATE;
use crate::transfer::cell_text::from_text;
use crate::value::{SM, VM};

enum Spelling {
    Date(DateOrder),
    /// The decimal sign, and how many decimals are stored.
    Amount(char, usize),
    /// Numbers with no conversion: plain ones, and those that have groups or other signs around this decimal sign.
    Number,
    Decorated(char),
    Other,
}

/// How one column's cells become a field.
pub struct Converter {
    column: usize,
    pub header: String,
    field: Field,
    spelling: Spelling,
    /// Whether each line of a cell is a value.
    in_lines: bool,
}

impl Converter {
    pub fn new(
        evaluator: &mut Evaluator,
        table: &Table,
        (column, survey): (usize, &Survey),
        field: Field,
        request: &Request,
    ) -> Result<Converter> {
        let header = table.headers[column].name.clone();
        let spelling = spelling(evaluator, table, survey, &field, request)?
            .map_err(|(example, why)| example.error(&header, why))?;
        let in_lines = table.delimiter.is_some() && field.depth != Depth::Single;
        Ok(Converter { column, header, field, spelling, in_lines })
    }

    /// The stored form of the line's cell.
    pub fn convert(&self, evaluator: &mut Evaluator, line: &Line) -> Result<Vec<u8>> {
        let text = from_text(line.cell(self.column).to_vec(), self.in_lines);
        let stays = match self.spelling {
            Spelling::Other => self.field.conversion.is_none(),
            Spelling::Number => text.is_ascii(),
            _ => false,
        };
        if stays {
            return Ok(text);
        }
        let mut converted = Vec::new();
        for value in text.split_inclusive(|byte| matches!(*byte, VM | SM)) {
            let (value, mark) = value.split_at(value.len() - usize::from(matches!(value.last(), Some(&(VM | SM)))));
            let typed: &str = &value.to_str_lossy();
            let stored: Vec<u8> = stored(evaluator, &self.field, &self.spelling, typed)?
                .map_err(|why| Example { row: line.number, text: typed.into() }.error(&self.header, why))?;
            converted.extend(stored.iter().chain(mark));
        }
        Ok(converted)
    }
}

fn spelling<'a>(
    evaluator: &mut Evaluator,
    table: &Table,
    survey: &'a Survey,
    field: &Field,
    request: &Request,
) -> Result<Result<Spelling, Misfit<'a>>> {
    if field.conversion.is_none() {
        let is_amount = |point: &char| {
            let amounts = &survey.amounts;
            field.is_numeric && !field.is_id() && amounts.layout(*point).is_some() && amounts.as_code(*point).is_none()
        };
        return Ok(Ok(match survey.amounts.point(table.usual_point).ok().filter(is_amount) {
            Some(point) if survey.has_text || point != '.' => Spelling::Decorated(point),
            _ if survey.has_text => Spelling::Other,
            _ => Spelling::Number,
        }));
    }
    let shown = evaluator.converted(field, Record::default(), TELLING_DATE)?;
    if let [Some(day), month, Some(year)] = ["23", "11", "99"].map(|part| shown.find(part))
        && (month.is_some() || shown.to_ascii_uppercase().contains_str("NOV"))
    {
        let usual = month.and_then(|month| match () {
            _ if year < day => (!shown.contains_str("1999")).then_some(DateOrder::Ymd),
            _ if day < month => Some(DateOrder::Dmy),
            _ => Some(DateOrder::Mdy),
        });
        return Ok(match survey.dates.serial.as_ref().filter(|_| request.reads_serials != Some(true)) {
            Some(serial) => {
                Err((serial, "is not a date. If it is a spreadsheet's day number, add SERIAL to the command"))
            }
            None => survey.dates.order(request.date_order, usual).map(Spelling::Date),
        });
    }
    // An amount's conversion stores 1 as a power of ten, and cannot store a word.
    let (one, word) = (evaluator.internal(field, b"1")?.0, evaluator.internal(field, b"x")?.0);
    let is_scaled =
        one.split_first().is_some_and(|(first, zeros)| *first == b'1' && zeros.iter().all(|zero| *zero == b'0'));
    let shown_amount = ['.', ','].iter().find_map(|point| amounts::plain(&shown.to_str_lossy(), *point));
    if is_scaled
        && (one.len() > 1
            || !word.eq_ignore_ascii_case(b"x") && shown_amount.is_some_and(|amount| amount.starts_with("11650")))
    {
        return Ok(survey.amounts.point(table.usual_point).map(|point| Spelling::Amount(point, one.len() - 1)));
    }
    Ok(Ok(Spelling::Other))
}

/// The stored form of one value, or what is wrong with it.
fn stored(
    evaluator: &mut Evaluator,
    field: &Field,
    spelling: &Spelling,
    text: &str,
) -> Result<Result<Vec<u8>, &'static str>> {
    let plain = &with_plain_digits(text);
    Ok(match *spelling {
        _ if text.trim().is_empty() => Ok(Vec::new()),
        Spelling::Date(order) => {
            let day = dates::from_serial(plain)
                .or_else(|| Readings::of(plain, evaluator.context().century_pivot).read(order));
            day.map(|day| day.to_string().into_bytes()).ok_or("is not a date")
        }
        Spelling::Amount(point, scale) => {
            amounts::plain(plain, point).ok_or("is not a number").and_then(|plain| scaled(&plain, scale))
        }
        Spelling::Decorated(point) => amounts::plain(plain, point).map(String::into_bytes).ok_or("is not a number"),
        Spelling::Number => Ok(plain.trim().into()),
        Spelling::Other => match evaluator.internal(field, text.as_bytes())? {
            (stored, Status::Converted) if !stored.is_empty() => Ok(stored),
            _ => Err("does not fit the field's conversion"),
        },
    })
}

/// Moves the point `scale` places to the right.
fn scaled(plain: &str, scale: usize) -> Result<Vec<u8>, &'static str> {
    let (whole, fraction) = plain.split_once('.').unwrap_or((plain, ""));
    let fraction = fraction.trim_end_matches('0');
    if fraction.len() > scale {
        return Err("has more decimals than the field keeps");
    }
    let digits = format!("{}{fraction:0<scale$}", whole.trim_start_matches('-'));
    Ok(match digits.trim_start_matches('0') {
        "" => b"0".to_vec(),
        digits => [if plain.starts_with('-') { "-" } else { "" }, digits].concat().into_bytes(),
    })
}
