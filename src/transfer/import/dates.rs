//! Reads dates in the many ways that they are spelled, and never guesses which of 03/04 is the month.

use std::ops::RangeInclusive;

use super::survey::{Example, Misfit};
use crate::conv::calendar::{Date, MONTHS, WEEKDAYS};
use crate::transfer::SERIAL_OF_DAY_ZERO;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum DateOrder {
    Dmy,
    Mdy,
    Ymd,
}

/// A spreadsheet's numbers for March 1900 to 2099, and for 2000 to 2039.
const SERIALS: RangeInclusive<i64> = 61..=73_050;
const RECENT_SERIALS: RangeInclusive<i64> = 36_526..=51_135;

const ORDERS: [DateOrder; 3] = [DateOrder::Dmy, DateOrder::Mdy, DateOrder::Ymd];

/// A date's day number in each order; `None` where that order makes no date of it.
#[derive(Debug, Clone, Copy)]
pub struct Readings([Option<i64>; 3]);

impl Readings {
    /// `pivot` is the first of the hundred years that two digits can name.
    pub fn of(text: &str, pivot: i64) -> Readings {
        let text = text.trim().to_ascii_lowercase();
        let words: Vec<&str> = without_midnight(&text)
            .split(|letter: char| " -/.,".contains(letter))
            .filter(|word| !word.is_empty())
            .collect();
        let is_start_of = |word: &str, name: &&str| word.len() >= 3 && name.to_ascii_lowercase().starts_with(word);
        let mut parts: Vec<&str> =
            words.into_iter().filter(|word| !WEEKDAYS.iter().any(|name| is_start_of(word, name))).collect();
        if let [compact] = parts[..]
            && compact.is_ascii()
        {
            parts = match (compact.find(char::is_alphabetic), compact.len()) {
                (None, 8) => vec![&compact[..4], &compact[4..6], &compact[6..]],
                (Some(at @ 1..=2), 6..) => vec![&compact[..at], &compact[at..at + 3], &compact[at + 3..]],
                _ => Vec::new(),
            };
        }
        let [first, second, third] = parts[..] else { return Readings([None; 3]) };
        let named_month = |word: &str| MONTHS.iter().position(|name| is_start_of(word, name)).map(|at| at as u32 + 1);
        let small = |word: &str| word.parse::<u32>().ok().filter(|_| word.len() <= 2);
        let date = |year: &str, month: &str, day: &str| {
            let written: i64 = year.parse().ok().filter(|_| matches!(year.len(), 2 | 4))?;
            let year: i64 = if year.len() == 2 { pivot + (written - pivot).rem_euclid(100) } else { written };
            let day =
                small(["st", "nd", "rd", "th"].iter().find_map(|ending| day.strip_suffix(ending)).unwrap_or(day))?;
            let month = named_month(month).or(small(month)).filter(|month| (1..=12).contains(month))?;
            let date = Date { year, month, day };
            (year > 0 && (1..=date.days_in_month()).contains(&day)).then(|| date.number())
        };
        let [by_day, by_month, by_year] =
            [date(third, second, first), date(third, first, second), date(first, second, third)];
        match () {
            _ if first.len() == 4 && by_year.is_some() => Readings([by_year; 3]),
            _ if named_month(first).or(named_month(second)).is_some() => Readings([by_day.or(by_month); 3]),
            _ if text.contains('.') => Readings([by_day, by_month.filter(|_| by_day.is_none()), by_year]),
            _ => Readings([by_day, by_month, by_year]),
        }
    }

    pub fn read(self, order: DateOrder) -> Option<i64> {
        self.0[order as usize]
    }

    pub fn is_date(self) -> bool {
        self.0.iter().any(Option::is_some)
    }
}

fn without_midnight(text: &str) -> &str {
    let bare = text.trim_end_matches('z');
    let times = ["00:00:00.000", "00:00:00", "0:00:00", "00:00", "0:00", "12:00:00 am"];
    times.iter().find_map(|time| bare.strip_suffix(time)?.strip_suffix([' ', 't'])).unwrap_or(text)
}

/// The day that a spreadsheet means by this number.
pub fn from_serial(text: &str) -> Option<i64> {
    let text = text.trim();
    let serial: i64 = text.strip_suffix(".0").unwrap_or(text).parse().ok()?;
    SERIALS.contains(&serial).then_some(serial - SERIAL_OF_DAY_ZERO)
}

/// What a column's values show, if they are dates. Each example is the first of its kind.
#[derive(Default)]
pub struct Dates {
    /// Neither a date nor a number that a spreadsheet could mean as one. The values after it are not looked at.
    pub other: Option<Example>,
    pub serial: Option<Example>,
    /// Whether any number has under five digits, and whether any lies outside the years around now.
    pub has_short_serials: bool,
    pub has_distant_serials: bool,
    /// Whether any date is plainly one, and whether any, such as eight digits or 1.2.10, is more often something else.
    pub has_plain: bool,
    pub has_doubtful: bool,
    /// For each order, a date that it cannot read.
    misfits: [Option<Example>; 3],
    /// For each order, a date that the other two read differently.
    disputed: [Option<Example>; 3],
}

impl Dates {
    pub fn add(&mut self, row: usize, text: &str, pivot: i64) {
        if self.other.is_some() {
            return;
        }
        if let Some(day) = from_serial(text) {
            self.has_short_serials |= day + SERIAL_OF_DAY_ZERO < 10_000;
            self.has_distant_serials |= !RECENT_SERIALS.contains(&(day + SERIAL_OF_DAY_ZERO));
            return Example::note(&mut self.serial, row, text);
        }
        let readings = Readings::of(text, pivot);
        if !readings.is_date() {
            return Example::note(&mut self.other, row, text);
        }
        let has_long_year = text.split(|letter: char| !letter.is_ascii_digit()).any(|digits| digits.len() == 4);
        let is_plain = has_long_year || text.contains('/') || text.contains(char::is_alphabetic);
        (self.has_plain, self.has_doubtful) = (self.has_plain || is_plain, self.has_doubtful || !is_plain);
        for at in 0..ORDERS.len() {
            if readings.0[at].is_none() {
                Example::note(&mut self.misfits[at], row, text);
            }
            if readings.0[(at + 1) % 3] != readings.0[(at + 2) % 3] {
                Example::note(&mut self.disputed[at], row, text);
            }
        }
    }

    /// The order that reads every date. If several do and they disagree, `usual` decides.
    pub fn order(&self, stated: Option<DateOrder>, usual: Option<DateOrder>) -> Result<DateOrder, Misfit<'_>> {
        if let Some(other) = &self.other {
            return Err((other, "is not a date"));
        }
        // The year is taken to come first only if it is known to.
        let is_allowed = |order: &DateOrder| {
            stated.map_or(*order != DateOrder::Ymd || usual == Some(*order), |stated| stated == *order)
        };
        let misfit = |order: DateOrder| self.misfits[order as usize].as_ref();
        let allowed = || ORDERS.into_iter().filter(is_allowed);
        let fitting: Vec<DateOrder> = allowed().filter(|order| misfit(*order).is_none()).collect();
        if let Some(last) = allowed().filter_map(misfit).max().filter(|_| fitting.is_empty()) {
            return Err((last, "does not have its day, month and year in the order of the other dates"));
        }
        let disputed = |other: &DateOrder| self.disputed[3 - fitting[0] as usize - *other as usize].as_ref();
        match (usual.filter(|usual| fitting.contains(usual)), fitting[1..].iter().filter_map(disputed).min()) {
            (Some(usual), _) => Ok(usual),
            (None, Some(date)) => Err((date, "could have its day or its month first. Add DMY or MDY to the command")),
            (None, None) => Ok(fitting[0]),
        }
    }
}
