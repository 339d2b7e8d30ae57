//! What one pass learns of each column. A column is judged as a whole, since one cell may not show its spelling.

use std::borrow::Cow;

use bstr::ByteSlice;

use super::amounts::{self, Amounts};
use super::dates::{Dates, Readings};
use super::table::Table;
use crate::error::{Error, Result, failure};
use crate::transfer::cell_text::is_divider;
use crate::value::display::{visible, width};
use crate::value::{SM, VM, number};

const VALUES_SAMPLED: usize = 100;
/// The zeros of the full-width, Arabic, Persian and Devanagari digits.
const ZEROS: [char; 4] = ['０', '٠', '۰', '०'];

/// A value that shows something about its column.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct Example {
    pub row: usize,
    pub text: String,
}

/// A value that cannot be read, and why.
pub type Misfit<'a> = (&'a Example, &'static str);

impl Example {
    /// Fills the place, unless an earlier value has.
    pub fn note(place: &mut Option<Example>, row: usize, text: &str) {
        place.get_or_insert_with(|| Example { row, text: text.to_owned() });
    }

    pub fn error(&self, header: &str, why: &str) -> Error {
        failure!(Invalid, "row {}, column {header}: \"{}\" {why}.", self.row, visible(self.text.as_bytes()))
    }
}

#[derive(Default)]
pub struct Survey {
    /// The first value that is not blank.
    pub first: Option<Example>,
    pub widest: usize,
    pub has_lines: bool,
    /// Whether any value is not a plain number.
    pub has_text: bool,
    /// Whether any value is not spelled as a new date field shows it.
    pub is_respelled_as_date: bool,
    pub dates: Dates,
    pub amounts: Amounts,
    /// How many of the first values were looked at alone, and how many of those are dates, and amounts.
    sampled: usize,
    sampled_dates: usize,
    sampled_amounts: usize,
}

/// A survey for each header. `pivot` is the first of the hundred years that two digits can name.
pub fn of(table: &mut Table, pivot: i64) -> Result<Vec<Survey>> {
    let mut surveys: Vec<Survey> = table.headers.iter().map(|_| Survey::default()).collect();
    table.lines.each(|line| {
        surveys.iter_mut().zip(&line.cells).for_each(|(survey, cell)| survey.add(line.number, cell, pivot));
        Ok(())
    })?;
    // One file has one decimal sign. Where semicolons divide the cells it is likely to be a comma, but nothing says so.
    let is_shown = |point: char| surveys.iter().any(|survey| survey.amounts.certain_point() == Some(point));
    table.usual_point = match (is_shown('.'), is_shown(',')) {
        (true, false) => Some('.'),
        (false, true) => (!table.has_typed_numbers).then_some(','),
        _ => (table.delimiter != Some(b';')).then_some('.'),
    };
    Ok(surveys)
}

impl Survey {
    fn add(&mut self, row: usize, cell: &[u8], pivot: i64) {
        self.has_lines |= cell.contains(&b'\n');
        let values = cell.split(|byte| matches!(*byte, VM | SM)).filter_map(|value| value.to_str().ok());
        for typed in values.flat_map(|value| value.split(is_divider)).map(str::trim).filter(|text| !text.is_empty()) {
            let text = &with_plain_digits(typed);
            Example::note(&mut self.first, row, text);
            self.has_text = self.has_text || number::parse(text.as_bytes()).is_none();
            self.widest = self.widest.max(width(if self.has_text { typed } else { text }.as_bytes()));
            self.is_respelled_as_date |= !matches!(typed.as_bytes(), [_, _, _, _, b'-', _, _, b'-', _, _]);
            self.dates.add(row, text, pivot);
            self.amounts.add(row, text);
            if self.sampled < VALUES_SAMPLED {
                self.sampled += 1;
                self.sampled_dates += usize::from(Readings::of(text, pivot).is_date());
                self.sampled_amounts += usize::from(
                    text.contains(['.', ',']) && amounts::plain(text, '.').or(amounts::plain(text, ',')).is_some(),
                );
            }
        }
    }

    pub fn is_mostly_dates(&self) -> bool {
        self.sampled_dates * 2 >= self.sampled.max(1)
    }

    pub fn is_mostly_amounts(&self) -> bool {
        self.sampled_amounts * 2 >= self.sampled.max(1)
    }
}

/// Spells the digits of other scripts, and full-width signs, in ASCII.
pub fn with_plain_digits(text: &str) -> Cow<'_, str> {
    let plain = |letter: char| {
        let digit =
            ZEROS.iter().find_map(|zero| char::from_digit(u32::from(letter).checked_sub(u32::from(*zero))?, 10));
        match letter {
            '！'..='／' | '：' => char::from((u32::from(letter) - u32::from('！')) as u8 + b'!'),
            '−' => '-',
            _ => digit.unwrap_or(letter),
        }
    };
    if text.is_ascii() { Cow::Borrowed(text) } else { Cow::Owned(text.chars().map(plain).collect()) }
}
