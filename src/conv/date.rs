//! The D code: its syntax, and how it shows a day number.

use nom::Parser;
use nom::branch::alt;
use nom::character::complete::{char, one_of, space0};
use nom::combinator::{opt, value, verify};
use nom::multi::{many0, separated_list1};
use nom::sequence::delimited;

use super::calendar::{self, Date};
use super::locale::Category;
use super::syntax::{Parsed, digit, number, quoted, separator, word};
use super::{Context, Units, extract, push_padded, radix};
use crate::flavor::Switch;
use crate::value::number::parse as parse_number;

const ANIMALS: [&str; 12] =
    ["Monkey", "Rooster", "Dog", "Pig", "Rat", "Ox", "Tiger", "Rabbit", "Dragon", "Snake", "Horse", "Sheep"];
const SEASONS: [&str; 4] = ["Winter", "Spring", "Summer", "Fall"];

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Unit {
    Year,
    Month,
    Day,
    Weekday,
    Quarter,
    DayOfYear,
    Era,
    YearOfEra,
    Zone,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Style {
    Digits,
    Name,
    ShortName,
    Roman,
}

#[derive(Debug, Clone)]
struct Part {
    unit: Unit,
    style: Style,
    width: Option<usize>,
    no_zeros: bool,
    /// Follows the part in place of the separator.
    text: Option<Vec<u8>>,
}

impl Part {
    fn new(unit: Unit, style: Style) -> Part {
        Part { unit, style, width: None, no_zeros: false, text: None }
    }
}

#[derive(Debug, Clone)]
pub struct DateCode {
    /// The parts where dates put the month first, and where they put the day first.
    layouts: [Vec<Part>; 2],
    /// Whether the code names its parts, and so their order on input.
    is_explicit: bool,
    pub european: bool,
    separator: Vec<u8>,
    mixed_case: bool,
    /// The date is the group after so many of this delimiter.
    group: Option<(Vec<u8>, u8)>,
}

/// `A`, `Z` or neither, a width, and text.
type Modifier<'a> = (Option<char>, Option<usize>, Option<&'a [u8]>);

fn modifiers(input: &[u8]) -> Parsed<'_, Vec<Modifier<'_>>> {
    let modifier = (opt(one_of("AZaz")), opt(verify(number, |width| *width <= 32)), opt(quoted));
    delimited(char('['), separated_list1(char(','), delimited(space0, modifier, space0)), char(']')).parse(input)
}

fn part(input: &[u8]) -> Parsed<'_, Part> {
    let named = |text: &'static str, unit: Unit, style: Style| value(Part::new(unit, style), word(text));
    let year = (one_of("YyNn"), opt(digit)).map(|(letter, width)| Part {
        width: width.map(usize::from),
        ..Part::new(if letter.eq_ignore_ascii_case(&'Y') { Unit::Year } else { Unit::YearOfEra }, Style::Digits)
    });
    alt((
        named("YA", Unit::Year, Style::Name),
        named("NA", Unit::Era, Style::Name),
        year,
        named("MA", Unit::Month, Style::Name),
        named("MB", Unit::Month, Style::ShortName),
        named("MR", Unit::Month, Style::Roman),
        named("M", Unit::Month, Style::Digits),
        named("D", Unit::Day, Style::Digits),
        named("WA", Unit::Weekday, Style::Name),
        named("WB", Unit::Weekday, Style::ShortName),
        named("W", Unit::Weekday, Style::Digits),
        named("QA", Unit::Quarter, Style::Name),
        named("Q", Unit::Quarter, Style::Digits),
        named("J", Unit::DayOfYear, Style::Digits),
    ))
    .parse(input)
}

fn numeric(units: [Unit; 3]) -> Vec<Part> {
    units.map(|unit| Part::new(unit, Style::Digits)).to_vec()
}

impl DateCode {
    /// After the D: `[n] [*m] [s] [parts] [[modifiers]] [E] [L] [Z]`, or `S` or `MI` for the year first.
    pub fn parse<'a>(cx: &Context, input: &'a [u8]) -> Parsed<'a, DateCode> {
        let sign = || verify(separator, |found: &[u8]| !found[0].is_ascii_alphabetic() && found != b"[");
        let flag = || many0(one_of("ELZelz").map(|flag| flag.to_ascii_uppercase()));
        let year_first = opt(alt((value(&b"-"[..], word("S")), value(&b" "[..], word("MI")))));
        let (input, (year_first, year_digits, group, separator)) =
            (year_first, opt(digit), opt((sign(), digit)), opt(sign())).parse(input)?;
        let (input, (early, mut parts, middle, modifiers, late)) =
            (flag(), many0(part), flag(), opt(modifiers), flag()).parse(input)?;
        let has = |flag: char| [&early, &middle, &late].iter().any(|flags| flags.contains(&flag));
        let is_cache = cx.has(Switch::CacheConversions);
        let separator = separator.or(year_first).or((is_cache && has('E') && parts.is_empty()).then_some(b"/"));
        if year_first.is_some() {
            parts = numeric([Unit::Year, Unit::Month, Unit::Day]);
        } else if has('Z') && !is_cache && parts.is_empty() && separator.is_none() && year_digits.is_none() {
            parts.push(Part::new(Unit::Zone, Style::Name));
        }
        let is_local = cx.locales.is_on(Category::Time);
        if parts.is_empty() && separator.is_some() && cx.locales.get(Category::Time).date.ends_with("YMD") {
            parts = numeric([Unit::Year, Unit::Month, Unit::Day]);
        }
        if cx.locales.language().eras.is_empty() {
            parts.iter_mut().filter(|part| part.unit == Unit::YearOfEra).for_each(|part| part.unit = Unit::Year);
        }
        let is_explicit = !parts.is_empty();
        let mut layouts = if is_explicit {
            [parts.clone(), parts]
        } else if separator.is_some() {
            [numeric([Unit::Month, Unit::Day, Unit::Year]), numeric([Unit::Day, Unit::Month, Unit::Year])]
        } else {
            let mut parts = numeric([Unit::Day, Unit::Month, Unit::Year]);
            parts[1].style = Style::ShortName;
            [parts.clone(), parts]
        };
        for layout in &mut layouts {
            for (index, part) in layout.iter_mut().enumerate() {
                part.no_zeros = has('Z') && part.unit != Unit::Year && !(is_cache && is_explicit && index > 0);
                part.width = part.width.or(match (part.unit, part.style) {
                    (Unit::Year, Style::Digits) => year_digits.map(|digits| usize::from(digits.min(4))),
                    (Unit::DayOfYear, _) if is_cache => Some(3),
                    _ => None,
                });
            }
            layout.iter_mut().zip(modifiers.iter().flatten()).for_each(|(part, modifier)| modify(part, modifier));
            layout.retain(|part| part.width != Some(0));
        }
        // A locale has its own capitals and order.
        let mixed_case = is_local || has('L') || is_explicit && cx.has(Switch::DateNamesMixedCase);
        let (separator, european) = (separator.unwrap_or(b" ").to_vec(), has('E') && !is_local);
        let group = group.map(|(delimiter, skipped)| (delimiter.to_vec(), skipped));
        Ok((input, DateCode { layouts, is_explicit, european, separator, mixed_case, group }))
    }

    /// The order of year, month and day that the code itself names.
    pub fn named_order(&self) -> impl Iterator<Item = Unit> {
        let parts: &[Part] = if self.is_explicit { &self.layouts[0] } else { &[] };
        parts.iter().map(|part| part.unit).filter(|unit| matches!(unit, Unit::Year | Unit::Month | Unit::Day))
    }

    pub fn output(&self, cx: &Context, data: &[u8], out: &mut Vec<u8>) -> Option<()> {
        let data = match &self.group {
            Some((delimiter, skipped)) => extract::groups(data, delimiter, usize::from(*skipped), 1),
            None => data,
        };
        let number = Some(parse_number(data)?.to_i64()).filter(|number| calendar::DAYS.contains(number))?;
        let date = Date::from_number(number);
        let layout = &self.layouts[usize::from(cx.day_first != self.european)];
        for (at, part) in layout.iter().enumerate() {
            self.write_part(cx, part, number, date, out);
            match &part.text {
                Some(text) => out.extend_from_slice(text),
                None if at + 1 < layout.len() => out.extend_from_slice(&self.separator),
                None => {}
            }
        }
        Some(())
    }

    fn write_part(&self, cx: &Context, part: &Part, number: i64, date: Date, out: &mut Vec<u8>) {
        let language = cx.locales.language();
        let (amount, usual_width, names): (u32, usize, &[&str]) = match part.unit {
            Unit::Year if part.style == Style::Name => (date.year as u32 % 12 + 1, 4, &ANIMALS),
            Unit::Year => (date.year as u32 % 10_u32.pow(part.width.unwrap_or(4).min(4) as u32), 4, &[]),
            Unit::Month => (date.month, 2, &language.months),
            Unit::Day => (date.day, 2, &[]),
            // In a locale, Sunday is day 1.
            Unit::Weekday if part.style == Style::Digits && cx.locales.is_on(Category::Time) => {
                (calendar::weekday(number) % 7 + 1, 1, &[])
            }
            Unit::Weekday => (calendar::weekday(number), 1, &language.weekdays),
            Unit::Quarter => (date.month.div_ceil(3), 1, &SEASONS),
            Unit::DayOfYear => (date.day_of_year(), 1, &[]),
            Unit::YearOfEra => (language.era_of(date).1 as u32, 1, &[]),
            Unit::Era => return out.extend_from_slice(language.era_of(date).0.as_bytes()),
            Unit::Zone => return out.extend_from_slice(calendar::zone_name().as_bytes()),
        };
        let start = out.len();
        match (part.style, names.get((amount as usize).wrapping_sub(1))) {
            (Style::Digits, _) | (_, None) => {
                return push_padded(amount, if part.no_zeros { 1 } else { part.width.unwrap_or(usual_width) }, out);
            }
            (Style::Name, Some(name)) => out.extend_from_slice(name.as_bytes()),
            (Style::ShortName, Some(name)) => {
                let length = language.short[usize::from(part.unit == Unit::Weekday)];
                out.extend(name.bytes().take(name.char_indices().nth(length).map_or(name.len(), |(end, _)| end)));
            }
            (Style::Roman, _) => radix::push_roman(amount, out),
        }
        if !self.mixed_case {
            out[start..].make_ascii_uppercase();
        }
        if let Some(width) = part.width {
            let kept = Units::Characters.split(&out[start..], width).0;
            let (end, blanks) = (start + kept.len(), width - Units::Characters.measure(kept));
            out.truncate(end);
            out.resize(end + blanks, b' ');
        }
    }
}

fn modify(part: &mut Part, &(letter, width, text): &Modifier<'_>) {
    match letter {
        Some('A' | 'a') if part.style != Style::ShortName => part.style = Style::Name,
        Some('Z' | 'z') => part.no_zeros = true,
        _ => {}
    }
    part.width = width.or(part.width);
    part.text = text.map(<[u8]>::to_vec);
}
