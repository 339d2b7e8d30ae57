//! FMT: `[width] [fill] justification [edit] [mask]`, which covers Pick's format strings too.

use std::rc::Rc;

use nom::Parser;
use nom::branch::alt;
use nom::combinator::{opt, value, verify};
use smallvec::SmallVec;

use super::amount::{Editing, Family};
use super::cache::Cache;
use super::decimal::Decimal;
use super::mask::{Mask, Side};
use super::syntax::{Parsed, character, digit, quoted, separator, whole, width, word};
use super::{Context, Status, Units, exponent, push_repeated, wrap};
use crate::flavor::Switch;
use crate::value::TM;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Justification {
    Left,
    Right,
    Centre,
    /// Left, and broken at blanks.
    Text,
    /// Left; in a report it may run on into the next column.
    Unlimited,
}

#[derive(Debug, Clone, Copy)]
enum Notation {
    /// The scale counts from the precision: with PRECISION 4, a scale of 6 divides by 100.
    Plain {
        scale: Option<u8>,
    },
    Exponential {
        power: Option<isize>,
    },
}

#[derive(Debug, Clone)]
pub struct Format {
    /// Longer text is broken by text marks. 0 is no width.
    pub width: usize,
    pub justification: Justification,
    fill: Vec<u8>,
    places: Option<u8>,
    notation: Notation,
    editing: Editing,
    mask: Option<Mask>,
}

thread_local!(static FORMATS: Cache<Format> = const { Cache::new() });

/// The justification, and whether it asks for an exponent.
fn justification(input: &[u8]) -> Parsed<'_, (Justification, bool)> {
    alt((
        value((Justification::Left, false), word("L")),
        value((Justification::Right, false), word("R")),
        value((Justification::Text, false), word("T")),
        value((Justification::Unlimited, false), word("U")),
        value((Justification::Centre, false), word("C")),
        value((Justification::Left, true), word("QL")),
        value((Justification::Right, true), alt((word("QR"), word("Q")))),
    ))
    .parse(input)
}

impl Format {
    pub fn cached(cx: &Context, mask: &[u8]) -> Option<Rc<Format>> {
        FORMATS.with(|formats| formats.get(cx, mask, Format::parse))
    }

    pub fn parse(cx: &Context, text: &[u8]) -> Option<Format> {
        let is_cache = cx.has(Switch::CacheConversions);
        let fill = || {
            let allowed = |fill: &[u8]| !cx.has(Switch::FewFillCharacters) || matches!(fill, b"#" | b"%" | b"*");
            verify(alt((verify(quoted, |fill: &[u8]| whole(fill, character).is_some()), separator)), allowed)
        };
        let build = |width: usize, fill: &[u8], (justification, exponential): (Justification, bool), rest: &[u8]| {
            Format::with_edit(cx, justification, exponential, rest).map(|format| Format {
                width,
                fill: fill.to_vec(),
                ..format
            })
        };
        let left = (Justification::Left, false);
        if let Ok((rest, (width, justified))) = (width, justification).parse(text) {
            return build(width, b" ", justified, rest);
        }
        if let Ok((rest, (width, fill, justified))) = (width, fill(), justification).parse(text) {
            return build(width, fill, justified, rest);
        }
        if let Some((justified, fill, width)) = whole(text, (justification, fill(), width))
            && is_cache
            && !fill[0].is_ascii_alphabetic()
            && !b"#%*,$".contains(&fill[0])
        {
            return build(width, fill, justified, b"");
        }
        let text = match text {
            [b'M' | b'm', b'L' | b'l' | b'R' | b'r', ..] if is_cache => &text[1..],
            _ => text,
        };
        if let Ok((rest, justified)) = justification(text) {
            // T, U and C also start conversion codes.
            let is_code = !matches!(justified.0, Justification::Left | Justification::Right)
                && !matches!(rest, [] | [b'#' | b'(', ..]);
            return if is_code || text.eq_ignore_ascii_case(b"QX") { None } else { build(0, b" ", justified, rest) };
        }
        // With no justification, one digit gives the decimals and more give a width.
        let digits = text.iter().take_while(|byte| byte.is_ascii_digit()).count();
        match whole(text, (width, opt(fill()))) {
            Some((width, fill)) if digits > 1 && !cx.has(Switch::R83Masks) || is_cache && fill.is_some() => {
                build(width, fill.unwrap_or(b" "), left, b"")
            }
            _ if (1..=2).contains(&digits) || b"(#%*$,".contains(text.first()?) => build(0, b" ", left, text),
            _ => None,
        }
    }

    fn with_edit(cx: &Context, justification: Justification, exponential: bool, text: &[u8]) -> Option<Format> {
        let (text, places, notation, family) = if exponential {
            let (text, (places, power)) = exponent::digits(text).ok()?;
            (text, places, Notation::Exponential { power }, Family::Exponent)
        } else {
            let (text, (places, scale)) = (opt(digit), opt(digit)).parse(text).ok()?;
            (text, places, Notation::Plain { scale }, Family::Format)
        };
        let (text, editing) = Editing::parse(cx, family, text);
        let mask = if text.is_empty() { None } else { Some(Mask::parse(cx, text)?) };
        Some(Format { width: 0, justification, fill: b" ".to_vec(), places, notation, editing, mask })
    }

    /// The columns that a report gives the format: its width, else what its mask fills.
    pub fn columns(&self) -> usize {
        let mut empty = Vec::new();
        self.mask.iter().for_each(|mask| mask.write(Side::Left, Units::Columns, b" ", b"", &mut empty));
        if self.width > 0 { self.width } else { Units::Columns.measure(&empty) }
    }

    pub fn write(&self, cx: &Context, units: Units, data: &[u8], out: &mut Vec<u8>) -> Status {
        let side = if self.justification == Justification::Right { Side::Right } else { Side::Left };
        let is_numeric =
            self.places.is_some() || self.editing.is_set || matches!(self.notation, Notation::Exponential { .. });
        let wraps_in_mask = matches!(self.justification, Justification::Text | Justification::Centre);
        let (mask, width) = match &self.mask {
            Some(mask) if wraps_in_mask && self.width == 0 => (None, mask.room),
            mask => (mask.as_ref(), self.width),
        };
        let start = out.len();
        let mut status = Status::Converted;
        match mask {
            None if !is_numeric => {
                self.justify(cx, units, width, data, out);
                return status;
            }
            Some(mask) if !is_numeric => mask.write(side, units, &self.fill, data, out),
            _ => {
                if self.write_number(cx, data, out).is_none() {
                    status = super::unchanged(data, out, Status::BadData);
                }
                mask.iter().for_each(|mask| mask.overlay(side, units, &self.fill, start, out));
            }
        }
        if width > 0 {
            let text: SmallVec<[u8; 64]> = SmallVec::from_slice(&out[start..]);
            out.truncate(start);
            self.justify(cx, units, width, &text, out);
        }
        status
    }

    fn write_number(&self, cx: &Context, data: &[u8], out: &mut Vec<u8>) -> Option<()> {
        if data.is_empty() && (self.places.is_none() || cx.has(Switch::FormatKeepsEmpty)) {
            return Some(());
        }
        let data = if data.is_empty() { b"0" } else { data };
        match self.notation {
            Notation::Exponential { power } => {
                exponent::write(&self.editing, data, self.places.unwrap_or(cx.precision).into(), power, out)
            }
            Notation::Plain { scale } => {
                let number = Decimal::parse(data)?;
                let unscaled = if cx.has(Switch::CacheConversions) { 4 } else { cx.precision };
                let scale = scale.map_or(0, |scale| isize::from(scale) - isize::from(unscaled));
                self.editing.write_scaled(number, scale, self.places.map_or(number.fraction.len(), usize::from), out);
                Some(())
            }
        }
    }

    fn justify(&self, cx: &Context, units: Units, width: usize, text: &[u8], out: &mut Vec<u8>) {
        let length = units.measure(text);
        if length <= width || width == 0 {
            return self.pad(text, width.saturating_sub(length), out);
        }
        let mut line = |line: &[u8]| {
            self.pad(line, width.saturating_sub(units.measure(line)), out);
            out.push(TM);
        };
        let is_cache = cx.has(Switch::CacheConversions);
        if self.justification == Justification::Text && !is_cache {
            wrap::lines(text, width, units).into_iter().for_each(line);
        } else {
            let from_end = is_cache && self.justification == Justification::Right;
            let (mut rest, mut room) = (text, if from_end { (length - 1) % width + 1 } else { width });
            while !rest.is_empty() {
                let (head, tail) = units.split_some(rest, room);
                line(head);
                (rest, room) = (tail, width);
            }
        }
        out.pop();
    }

    #[inline]
    fn pad(&self, text: &[u8], spare: usize, out: &mut Vec<u8>) {
        let before = match self.justification {
            Justification::Right => spare,
            Justification::Centre => spare / 2,
            _ => 0,
        };
        out.reserve(text.len() + spare);
        push_repeated(&self.fill, before, out);
        out.extend_from_slice(text);
        push_repeated(&self.fill, spare - before, out);
    }
}
