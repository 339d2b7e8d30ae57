//! Amounts: the MD, ML, MR and MM codes, and the editing options that format masks share with them.

use bstr::ByteSlice;
use nom::Parser;
use nom::branch::alt;
use nom::bytes::complete::take_till;
use nom::character::complete::char;
use nom::combinator::opt;
use nom::multi::separated_list1;
use nom::sequence::delimited;

use super::decimal::{Buffer, Decimal, Fixed, Rounding};
use super::locale::{Category, LOCALES, Locale};
use super::mask::{Mask, Side};
use super::syntax::{Parsed, character, digit, quoted, whole, width, word};
use super::{Context, Status, push_repeated};
use crate::flavor::Switch;

/// What stands before and after a positive number, and before and after a negative one.
type Signs = [&'static str; 4];

const NO_SIGNS: Signs = [""; 4];
const LEADING_MINUS: Signs = ["", "", "-", ""];

/// Which family of codes an option letter belongs to; they differ in a few.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Family {
    Decimal,
    Justified,
    Format,
    Exponent,
}

/// How a number is dressed.
#[derive(Debug, Clone)]
pub struct Editing {
    signs: Signs,
    currency: Vec<u8>,
    suffix: Vec<u8>,
    grouped: bool,
    thousands: Vec<u8>,
    point: Vec<u8>,
    pub hides_zero: bool,
    pub rounding: Rounding,
    /// Data that has a decimal point is not scaled.
    trusts_point: bool,
    /// Whether any option was given.
    pub is_set: bool,
    /// Whether the locale has a decimal point of its own.
    has_local_point: bool,
}

fn signs(cx: &Context, family: Family, letter: u8) -> Option<Signs> {
    let is_cache = cx.has(Switch::CacheConversions);
    Some(match letter.to_ascii_uppercase() {
        b'N' => NO_SIGNS,
        b'-' | b'M' if is_cache => ["", "", "", "-"],
        b'-' | b'M' => ["", " ", "", "-"],
        b'<' | b'E' if is_cache => ["", "", "<", ">"],
        b'<' | b'E' if cx.has(Switch::R83Masks) => ["", " ", "<", ">"],
        b'<' | b'E' => [" ", " ", "<", ">"],
        b'C' if is_cache => ["", "", "", if letter == b'c' { "cr" } else { "CR" }],
        b'D' if is_cache => ["", if letter == b'd' { "db" } else { "DB" }, "", ""],
        b'C' if family == Family::Exponent => ["", "", "", "cr"],
        b'D' if family == Family::Exponent => ["", "db", "", ""],
        b'B' if family == Family::Exponent => ["", "", "", "db"],
        b'C' => ["", "  ", "", "CR"],
        b'D' if family != Family::Decimal => ["", "DB", "", "  "],
        b'D' | b'B' => ["", "  ", "", "DB"],
        _ => return None,
    })
}

/// `[prefix, thousands, decimal, suffix]`
fn international(input: &[u8]) -> Parsed<'_, Vec<&[u8]>> {
    let element = alt((quoted, take_till(|byte| byte == b',' || byte == b']').map(<[u8]>::trim_ascii)));
    delimited(char('['), separated_list1((char(','), nom::character::complete::space0), element), char(']'))
        .parse(input)
}

impl Editing {
    fn plain(locale: &Locale) -> Editing {
        Editing {
            signs: LEADING_MINUS,
            currency: Vec::new(),
            suffix: Vec::new(),
            grouped: false,
            thousands: locale.thousands.into(),
            point: locale.point.into(),
            hides_zero: false,
            rounding: Rounding::HalfUp,
            trusts_point: false,
            is_set: false,
            has_local_point: locale.point != ".",
        }
    }

    /// Makes the amount money, with the locale's sign and separators.
    fn set_currency(&mut self, money: &Locale) {
        *(if money.currency.starts_with(' ') { &mut self.suffix } else { &mut self.currency }) = money.currency.into();
        if money.name != "OFF" {
            (self.thousands, self.point) = (money.thousands.into(), money.point.into());
        }
    }

    /// Takes options, in any order, for as long as there are any.
    pub fn parse<'a>(cx: &Context, family: Family, mut input: &'a [u8]) -> (&'a [u8], Editing) {
        let mut editing = Editing::plain(cx.locales.for_amounts(Category::Numeric));
        while let Some(rest) = editing.take_option(cx, family, input) {
            (input, editing.is_set) = (rest, true);
        }
        (input, editing)
    }

    fn take_option<'a>(&mut self, cx: &Context, family: Family, input: &'a [u8]) -> Option<&'a [u8]> {
        if let Ok((rest, elements)) = international(input) {
            let places = [&mut self.currency, &mut self.thousands, &mut self.point, &mut self.suffix];
            for (place, element) in places.into_iter().zip(&elements).filter(|(_, element)| !element.is_empty()) {
                *place = element.to_vec();
            }
            self.grouped |= elements.get(1).is_some_and(|thousands| !thousands.is_empty());
            return Some(rest);
        }
        let money = cx.locales.for_amounts(Category::Monetary);
        let (letter, rest) = input.split_first()?;
        match letter.to_ascii_uppercase() {
            b',' => self.grouped = true,
            b'Z' => self.hides_zero = true,
            b'T' => self.rounding = Rounding::Truncate,
            b'P' => self.trusts_point = true,
            b'$' => self.set_currency(money),
            b'F' | b'I' | b'Y' if cx.has(Switch::CacheConversions) => self.currency = b"$".to_vec(),
            b'F' => self.currency = b"F".to_vec(),
            b'I' => self.currency = money.international_currency.into(),
            b'Y' => self.currency = if cx.nls { "¥".into() } else { vec![0xA5] },
            // In a mask such as R-###, these are literals.
            b'-' | b'<' if family == Family::Format && !rest.is_empty() => return None,
            _ => self.signs = signs(cx, family, *letter)?,
        }
        Some(rest)
    }

    /// Appends the number divided by ten to the power of `scale`.
    #[inline]
    pub fn write_scaled(&self, number: Decimal<'_>, scale: isize, places: usize, out: &mut Vec<u8>) {
        let shift = if self.trusts_point && number.has_point { 0 } else { -scale };
        self.write(&number.fixed(shift, places, self.rounding), b"", out);
    }

    pub fn write(&self, number: &Fixed, exponent: &[u8], out: &mut Vec<u8>) {
        if self.hides_zero && number.is_zero() {
            return;
        }
        if !self.is_set && !self.has_local_point && exponent.is_empty() {
            return number.write_plain(out);
        }
        let signs = &self.signs[2 * usize::from(number.negative)..];
        out.extend_from_slice(&self.currency);
        out.extend_from_slice(signs[0].as_bytes());
        let digits = number.whole();
        let (first, rest) = digits.split_at(if self.grouped { (digits.len() - 1) % 3 + 1 } else { digits.len() });
        out.extend_from_slice(first);
        for group in rest.as_chunks::<3>().0 {
            push_repeated(&self.thousands, 1, out);
            out.extend_from_slice(group);
        }
        if !number.fraction().is_empty() {
            push_repeated(&self.point, 1, out);
            out.extend_from_slice(number.fraction());
        }
        out.extend_from_slice(exponent);
        out.extend_from_slice(&self.suffix);
        out.extend_from_slice(signs[1].as_bytes());
    }

    /// Undresses a typed amount, leaving a sign, digits and a point.
    pub fn undress(&self, cx: &Context, fills: &[&[u8]], data: &[u8]) -> Option<Buffer> {
        let franc: &[u8] = if cx.has(Switch::IconvFranc) { b"F" } else { b"" };
        let mut text = data;
        let mut negative = false;
        let leading: [&[u8]; 5] = [b" ", b"$", &self.currency, franc, b"+"];
        while let Some(rest) = leading.iter().chain(fills).find_map(|noise| strip(text, noise, <[u8]>::strip_prefix)) {
            text = rest;
        }
        text = text.trim_ascii_end();
        for (before, after) in
            [("-", ""), ("", "-"), ("<", ">"), ("(", ")"), ("", "CR"), ("", "cr"), ("", "DB"), ("", "db"), ("", "+")]
        {
            if let Some(inner) =
                text.strip_prefix(before.as_bytes()).and_then(|rest| rest.strip_suffix(after.as_bytes()))
            {
                negative = after != "+" && (after.is_empty() || after != self.signs[1]);
                text = inner.trim_ascii();
                break;
            }
        }
        text = leading[1..4].iter().find_map(|sign| strip(text, sign, <[u8]>::strip_prefix)).unwrap_or(text);
        text = strip(text, &self.suffix, <[u8]>::strip_suffix).unwrap_or(text);
        let mut plain = Buffer::from_slice(if negative { b"-" } else { b"+" });
        while let Some((&byte, rest)) = text.split_first() {
            text = if byte.is_ascii_digit() {
                plain.push(byte);
                rest
            } else if let Some(rest) = text.strip_prefix(&self.point[..]) {
                plain.push(b'.');
                rest
            } else {
                text.strip_prefix(&self.thousands[..]).filter(|_| plain.len() > 1 && !plain.contains(&b'.'))?
            };
        }
        Some(plain)
    }
}

/// The data without its commas, if it has any and is then a number.
fn without_commas(data: &[u8]) -> Option<Vec<u8>> {
    let ungrouped = data.contains(&b',').then(|| data.replace(",", ""))?;
    (!data.starts_with(b"+") && Decimal::parse(&ungrouped).is_some()).then_some(ungrouped)
}

fn strip<'a>(text: &'a [u8], part: &[u8], from: fn(&'a [u8], &[u8]) -> Option<&'a [u8]>) -> Option<&'a [u8]> {
    if part.is_empty() { None } else { from(text, part) }
}

#[derive(Debug, Clone)]
enum Field {
    None,
    Mask(Mask),
    /// MD's `fx`: the amount lies over so many of a character, after its currency sign.
    Background(usize, Vec<u8>),
}

#[derive(Debug, Clone)]
pub struct AmountCode {
    family: Family,
    side: Side,
    places: Option<u8>,
    scale: u8,
    editing: Editing,
    field: Field,
    /// Caché's signs and currency that follow the width, and so are not counted in it.
    outside: Option<Box<Editing>>,
}

/// Splits `#n` or `(#n)` from the sign and currency options that follow it, if nothing else does.
fn options_after_width<'a>(cx: &Context, family: Family, input: &'a [u8]) -> Option<(&'a [u8], Editing)> {
    let end = input.iter().rposition(|byte| byte.is_ascii_digit() || *byte == b')')? + 1;
    let (rest, editing) = Editing::parse(cx, family, &input[end..]);
    let is_dress_only = input[end..].iter().all(|letter| !b",ZTP".contains(&letter.to_ascii_uppercase()));
    (cx.has(Switch::CacheConversions)
        && matches!(input, [b'#' | b'%' | b'*' | b'(', ..])
        && rest.is_empty()
        && editing.is_set
        && is_dress_only)
        .then_some((&input[..end], editing))
}

impl AmountCode {
    /// After MD, ML or MR: `[n [m]] [options] [fx | mask]`.
    pub fn parse(cx: &Context, family: Family, side: Side, input: &[u8]) -> Option<AmountCode> {
        let (input, (places, scale)) = (opt(digit), opt(digit)).parse(input).ok()?;
        let (mut input, mut editing) = Editing::parse(cx, family, input);
        let outside = options_after_width(cx, family, input).map(|(mask, mut outside)| {
            // The rightmost sign option is the one that counts.
            if outside.signs == LEADING_MINUS {
                outside.signs = NO_SIGNS
            } else {
                (editing.signs, editing.is_set) = (NO_SIGNS, true)
            }
            input = mask;
            Box::new(outside)
        });
        let field = if input.is_empty() {
            Field::None
        } else if let Some(width) = whole(input, width) {
            Field::Mask(Mask::blanks(width))
        } else if let Some((width, fill)) = whole(input, (width, character)) {
            Field::Background(width, fill.to_vec())
        } else {
            Field::Mask(Mask::parse(cx, input).filter(Mask::has_field)?)
        };
        Some(AmountCode { family, side, places, scale: scale.or(places).unwrap_or(0), editing, field, outside })
    }

    /// After MM: `[n] [I [L]]`.
    pub fn parse_monetary(cx: &Context, input: &[u8]) -> Option<AmountCode> {
        let (places, international) = whole(input, (opt(digit), opt((word("I"), opt(word("L"))))))?;
        let money = cx.locales.for_amounts(Category::Monetary);
        let separators = if matches!(international, Some((_, None))) { &LOCALES[0] } else { money };
        let mut editing = Editing { grouped: true, is_set: true, ..Editing::plain(separators) };
        match international {
            Some(_) => editing.currency = money.international_currency.into(),
            None => editing.set_currency(money),
        }
        let places = places.unwrap_or(money.money_places());
        let (family, side) = (Family::Decimal, Side::Right);
        Some(AmountCode {
            family,
            side,
            places: Some(places),
            scale: places,
            editing,
            field: Field::None,
            outside: None,
        })
    }

    pub fn output(&self, cx: &Context, data: &[u8], out: &mut Vec<u8>) -> Status {
        let is_cache = cx.has(Switch::CacheConversions);
        if is_cache && let Some(ungrouped) = without_commas(data) {
            return self.output(cx, &ungrouped, out);
        }
        let start = out.len();
        let is_text = self.family == Family::Justified && self.places.is_none() && !self.editing.is_set;
        let keeps_empty = self.family == Family::Decimal || cx.has(Switch::MaskKeepsEmpty);
        let number = if data.is_empty() { Some(Decimal::ZERO) } else { Decimal::parse(data) };
        let number = number.filter(|_| !(is_cache && data.starts_with(b"+")));
        match number {
            // Caché asks whether the data is zero before it scales it.
            Some(number)
                if is_cache && self.editing.hides_zero && data.iter().any(|digit| matches!(digit, b'1'..=b'9')) =>
            {
                let editing = Editing { hides_zero: false, ..self.editing.clone() };
                editing.write_scaled(number, self.scale.into(), self.places.unwrap_or(0).into(), out);
            }
            _ if is_text || data.is_empty() && keeps_empty => out.extend_from_slice(data),
            // Caché's ML and MR keep the zeros that the data starts with.
            Some(number @ Decimal { whole: [b'0', _, ..], .. })
                if is_cache && self.family == Family::Justified && !self.editing.trusts_point =>
            {
                let mut fixed =
                    number.fixed(-isize::from(self.scale), self.places.unwrap_or(0).into(), self.editing.rounding);
                fixed.widen(number.whole.len().saturating_sub(self.scale.into()));
                self.editing.write(&fixed, b"", out);
            }
            Some(number) => self.editing.write_scaled(number, self.scale.into(), self.places.unwrap_or(0).into(), out),
            None => out.extend_from_slice(data),
        }
        let status = if number.is_some() || is_text { Status::Converted } else { Status::BadData };
        match &self.field {
            _ if self.family == Family::Decimal && (data.is_empty() || number.is_none()) => {}
            Field::None => {}
            Field::Mask(mask) => mask.overlay(self.side, cx.units(), b" ", start, out),
            Field::Background(width, fill) => {
                let at = out.len().min(start + self.editing.currency.len());
                out.splice(at..at, fill.repeat(width.saturating_sub(cx.units().measure(&out[start..]))));
            }
        }
        if let Some((outside, number)) = self.outside.as_ref().zip(number).filter(|_| !data.is_empty()) {
            let signs = &outside.signs[2 * usize::from(number.negative)..];
            out.splice(start..start, [&outside.currency, signs[0].as_bytes()].concat());
            out.extend_from_slice(signs[1].as_bytes());
        }
        status
    }

    pub fn input(&self, cx: &Context, data: &[u8], out: &mut Vec<u8>) -> Option<()> {
        let undressed: Buffer;
        let number = match Decimal::parse(data).filter(|_| self.editing.point == b".") {
            Some(number) => number,
            None => {
                let (data, fill): (&[u8], &[u8]) = match &self.field {
                    Field::Background(_, fill) => (data, fill),
                    Field::Mask(_) => (data.trim_end_with(|found| found == '*'), b"*"),
                    Field::None => (data, b""),
                };
                undressed = self.editing.undress(cx, &[fill], data)?;
                Decimal::parse(&undressed)?
            }
        };
        let shift = if self.editing.trusts_point && number.has_point { 0 } else { self.scale.into() };
        let places = if self.editing.trusts_point { number.fraction.len() } else { 0 };
        number.fixed(shift, places, self.editing.rounding).write_plain(out);
        Some(())
    }
}
