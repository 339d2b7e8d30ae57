//! Reads a date in any of the forms that people type.

use smallvec::SmallVec;

use super::calendar::{self, Date};
use super::date::{DateCode, Unit};
use super::locale::{ENGLISH, Language};
use super::{Context, Status, push_integer};
use crate::flavor::Switch;

/// A run of digits, whose length matters as well as its value.
type Digits<'a> = &'a [u8];

fn value(digits: Digits<'_>) -> u32 {
    digits.iter().fold(0, |sum, digit| sum * 10 + u32::from(digit - b'0'))
}

fn position_in(names: &[&str], word: &[u8]) -> Option<usize> {
    let word = str::from_utf8(word).ok()?;
    let starts = |name: &&str| {
        let mut letters = name.chars();
        word.chars()
            .flat_map(char::to_lowercase)
            .all(|typed| letters.next().is_some_and(|letter| letter.to_lowercase().eq([typed])))
    };
    names.iter().position(starts).filter(|_| word.len() >= 3)
}

/// The runs of digits, and the month if it is given by name.
fn scan<'a>(language: &Language, mut text: &'a [u8]) -> Option<(SmallVec<[Digits<'a>; 3]>, Option<u32>)> {
    let mut numbers = SmallVec::new();
    let mut month: Option<u32> = None;
    while let Some(first) = text.first() {
        let run = |class: fn(&u8) -> bool| text.iter().take_while(|byte| class(byte)).count();
        let length = if first.is_ascii_digit() {
            let length = Some(run(u8::is_ascii_digit)).filter(|length| *length <= 8 && numbers.len() < 3)?;
            numbers.push(&text[..length]);
            length
        } else if first.is_ascii_alphabetic() {
            let word = &text[..run(|byte| byte.is_ascii_alphabetic() || matches!(byte, 0x80..=0xC5))];
            match position_in(&language.months, word).or_else(|| position_in(&ENGLISH.months, word)) {
                Some(at) if month.is_none() => month = Some(at as u32 + 1),
                _ => _ = position_in(&language.weekdays, word).or_else(|| position_in(&ENGLISH.weekdays, word))?,
            }
            word.len()
        } else {
            1
        };
        text = &text[length..];
    }
    Some((numbers, month))
}

fn year(cx: &Context, digits: Digits<'_>) -> i64 {
    let year: i64 = value(digits).into();
    if digits.len() > 2 { year } else { cx.century_pivot + (year - cx.century_pivot).rem_euclid(100) }
}

fn this_year() -> i64 {
    Date::from_number(calendar::today()).year
}

impl DateCode {
    pub fn input(&self, cx: &Context, data: &[u8], out: &mut Vec<u8>) -> Option<Status> {
        let date = self.read(cx, data)?;
        if !(1..=9999).contains(&date.year) || !(1..=12).contains(&date.month) || !(1..=31).contains(&date.day) {
            return None;
        }
        let is_proper = date.day <= date.days_in_month();
        if !is_proper && !cx.has(Switch::DateRollsOver) {
            return None;
        }
        push_integer(date.number(), out);
        Some(if is_proper { Status::Converted } else { Status::Doubtful })
    }

    fn read(&self, cx: &Context, data: &[u8]) -> Option<Date> {
        let (numbers, month) = scan(cx.locales.language(), data)?;
        let first = self.named_order().next();
        let day_first = first.map_or(cx.day_first != self.european, |unit| unit == Unit::Day);
        let year_first = numbers.first()?.len() > 2 || first == Some(Unit::Year) && numbers.last()?.len() <= 2;
        let six_end_in_year = cx.has(Switch::SixDigitDateMonthFirst);
        let date = |year: i64, month: u32, day: Digits<'_>| Some(Date { year, month, day: value(day) });
        let ordered = |year: i64, one: Digits<'_>, two: Digits<'_>| {
            if day_first { date(year, value(two), one) } else { date(year, value(one), two) }
        };
        match (month, &numbers[..]) {
            (Some(month), [one, two]) if year_first => date(year(cx, one), month, two),
            (Some(month), [one, two]) => date(year(cx, two), month, one),
            (Some(month), [only]) if only.len() == 4 => date(year(cx, only), month, b"1"),
            (Some(month), [only]) => date(this_year(), month, only),
            (None, [one, two, three]) if self.named_order().eq([Unit::Year, Unit::Day, Unit::Month]) => {
                date(year(cx, one), value(three), two)
            }
            (None, [one, two, three]) if year_first => date(year(cx, one), value(two), three),
            (None, [one, two, three]) => ordered(year(cx, three), one, two),
            (None, [one, two]) if one.len() == 4 => date(year(cx, one), value(two), b"1"),
            (None, [one, two]) if two.len() == 4 => date(year(cx, two), value(one), b"1"),
            (None, [one, two]) => ordered(this_year(), one, two),
            (None, [only]) if data.trim_ascii().len() == only.len() => match only.len() {
                4 if first == Some(Unit::Year) => date(year(cx, only), 1, b"1"),
                5 | 7 => by_day_of_year(year(cx, &only[..only.len() - 3]), value(&only[only.len() - 3..])),
                6 | 8 if first.map_or(only.len() == 6 && six_end_in_year, |unit| unit != Unit::Year) => {
                    ordered(year(cx, &only[4..]), &only[..2], &only[2..4])
                }
                6 | 8 => {
                    let (years, rest) = only.split_at(only.len() - 4);
                    date(year(cx, years), value(&rest[..2]), &rest[2..])
                }
                _ => None,
            },
            _ => None,
        }
    }
}

fn by_day_of_year(year: i64, day: u32) -> Option<Date> {
    Some(Date::from_number(Date { year, month: 1, day }.number())).filter(|date| date.year == year)
}
