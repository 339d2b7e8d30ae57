//! The small parsers that codes, masks and patterns share.

use nom::Parser;
use nom::branch::alt;
use nom::bytes::complete::{tag_no_case, take_till};
use nom::character::complete::{char, usize as digits};
use nom::combinator::{all_consuming, verify};
use nom::sequence::delimited;

use crate::value::is_mark;

pub type Parsed<'a, T> = nom::IResult<&'a [u8], T, ()>;

/// No field of a mask is wider, so that a slip of the finger cannot fill the memory.
pub const WIDEST_FIELD: usize = 1 << 20;

pub fn no_match<'a, T>() -> Parsed<'a, T> {
    Err(nom::Err::Error(()))
}

/// The parser's result, if it takes the whole text.
pub fn whole<'a, T>(text: &'a [u8], parser: impl Parser<&'a [u8], Output = T, Error = ()>) -> Option<T> {
    all_consuming(parser).parse(text).ok().map(|(_, parsed)| parsed)
}

/// A keyword, in either case.
pub fn word<'a>(text: &'static str) -> impl Parser<&'a [u8], Output = &'a [u8], Error = ()> {
    tag_no_case(text)
}

pub fn number(input: &[u8]) -> Parsed<'_, usize> {
    digits(input)
}

pub fn width(input: &[u8]) -> Parsed<'_, usize> {
    verify(number, |width| *width <= WIDEST_FIELD).parse(input)
}

pub fn digit(input: &[u8]) -> Parsed<'_, u8> {
    match input {
        [digit @ b'0'..=b'9', rest @ ..] => Ok((rest, digit - b'0')),
        _ => no_match(),
    }
}

/// One character, which may take several bytes.
pub fn character(input: &[u8]) -> Parsed<'_, &[u8]> {
    let length = match bstr::decode_utf8(input) {
        (Some(_), length) => length,
        (None, 0) => return no_match(),
        (None, _) => 1,
    };
    Ok((&input[length..], &input[..length]))
}

/// One character that is neither a digit nor a mark.
pub fn separator(input: &[u8]) -> Parsed<'_, &[u8]> {
    verify(character, |found: &[u8]| !found[0].is_ascii_digit() && !is_mark(found[0])).parse(input)
}

fn between<'a>(quote: char) -> impl Parser<&'a [u8], Output = &'a [u8], Error = ()> {
    delimited(char(quote), take_till(move |byte| byte == quote as u8), char(quote))
}

/// Text in single or double quotes.
pub fn quoted(input: &[u8]) -> Parsed<'_, &[u8]> {
    alt((between('\''), between('"'))).parse(input)
}

/// Text in any of BASIC's three quotes.
pub fn string(input: &[u8]) -> Parsed<'_, &[u8]> {
    alt((quoted, between('\\'))).parse(input)
}

/// What stands between a parenthesis and its partner.
pub fn parenthesized(input: &[u8]) -> Parsed<'_, &[u8]> {
    let (mut rest, _) = char('(')(input)?;
    let mut depth: usize = 1;
    while depth > 0 {
        if let Ok((after, _)) = quoted(rest) {
            rest = after;
            continue;
        }
        let Some((byte, after)) = rest.split_first() else { return no_match() };
        depth = depth + usize::from(*byte == b'(') - usize::from(*byte == b')');
        rest = after;
    }
    Ok((rest, &input[1..input.len() - rest.len() - 1]))
}
