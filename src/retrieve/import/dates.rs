//! Reads dates in the many ways that they are spelled, and never guesses which of 03/04 is the month.

use crate::conv::calendar::{Date, MONTHS, WEEKDAYS};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum DateOrder {
    Dmy,
    Mdy,
    Ymd,
}

const ORDERS: [DateOrder; 3] = [DateOrder::Dmy, DateOrder::Mdy, DateOrder::Ymd];

/// A date's day number in each order; `None` where that order makes no date of it.
#[derive(Debug, Clone, Copy)]
pub struct Readings([Option<i64>; 3]);

impl Readings {
    /// `pivot` is the first of the hundred years that two digits can name.
    pub fn of(text: &str, pivot: i64) -> Readings {
        let text: String = text.trim().to_ascii_lowercase();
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
            let day: u32 =
                small(["st", "nd", "rd", "th"].iter().find_map(|ending| day.strip_suffix(ending)).unwrap_or(day))?;
            let month: u32 = named_month(month).or(small(month)).filter(|month| (1..=12).contains(month))?;
            let date: Date = Date { year, month, day };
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
    let bare: &str = text.trim_end_matches('z');
    let times: [&str; 6] = ["00:00:00.000", "00:00:00", "0:00:00", "00:00", "0:00", "12:00:00 am"];
    times.iter().find_map(|time| bare.strip_suffix(time)?.strip_suffix([' ', 't'])).unwrap_or(text)
}

/// The order that reads every date of a column. If several do and they disagree, `usual` decides. The error is the
/// index of a date that cannot be settled, and why.
pub fn settle(
    dates: &[Readings],
    stated: Option<DateOrder>,
    usual: Option<DateOrder>,
) -> Result<DateOrder, (usize, &'static str)> {
    if let Some(at) = dates.iter().position(|date| !date.is_date()) {
        return Err((at, "is not a date"));
    }
    // The year is taken to come first only if it is known to.
    let is_allowed =
        |order: &DateOrder| stated.map_or(*order != DateOrder::Ymd || usual == Some(*order), |stated| stated == *order);
    let first_misfit = |order: DateOrder| dates.iter().position(|date| date.read(order).is_none());
    let fitting: Vec<DateOrder> =
        ORDERS.into_iter().filter(is_allowed).filter(|order| first_misfit(*order).is_none()).collect();
    let Some(&order) = fitting.first() else {
        let at: usize = ORDERS.into_iter().filter(is_allowed).filter_map(first_misfit).max().unwrap_or(0);
        return Err((at, "does not have its day, month and year in the order of the other dates"));
    };
    let is_ambiguous = |date: &Readings| fitting.iter().any(|other| date.read(*other) != date.read(order));
    match (usual.filter(|usual| fitting.contains(usual)), dates.iter().position(is_ambiguous)) {
        (Some(usual), _) => Ok(usual),
        (None, Some(at)) => Err((at, "could have its day or its month first. Add DMY or MDY to the command")),
        (None, None) => Ok(order),
    }
}
