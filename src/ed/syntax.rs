//! The arguments of ED's commands, and the `^nnn` notation for bytes that cannot be typed.

use nom::branch::alt;
use nom::bytes::complete::{tag_no_case, take, take_till};
use nom::character::complete::{space0, usize as count};
use nom::combinator::{all_consuming, opt, value};
use nom::multi::many0;
use nom::sequence::{delimited, preceded};
use nom::{IResult, Parser};

use crate::error::{Result, fail, failure};
use crate::value::display::{characters, visible};

/// `/old/new/[n][G][B]`
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Substitution {
    pub old: Vec<u8>,
    pub new: Vec<u8>,
    pub lines: Option<usize>,
    pub everywhere: bool,
    pub in_block: bool,
}

/// The text after a command. One blank separates them, and any more belong to the text.
pub fn text(argument: &[u8]) -> Vec<u8> {
    decode(argument.strip_prefix(b" ").unwrap_or(argument))
}

/// An optional count.
pub fn number(argument: &[u8]) -> Result<Option<usize>> {
    let parsed: IResult<&[u8], Option<usize>> = all_consuming(delimited(space0, opt(count), space0)).parse(argument);
    parsed
        .map(|(_, number)| number)
        .map_err(|_| failure!(Invalid, "\"{}\" is not a number of lines.", visible(argument.trim_ascii())))
}

pub fn is_delimiter(byte: u8) -> bool {
    byte.is_ascii_punctuation()
}

#[derive(Clone, Copy)]
enum Scope {
    Lines(usize),
    Everywhere,
    Block,
}

pub fn substitution(argument: &[u8]) -> Result<Substitution> {
    let argument: &[u8] = argument.trim_ascii_start();
    let Some(&delimiter) = argument.first().filter(|first| is_delimiter(**first)) else {
        fail!(Invalid, "Type a change as C/old/new/.")
    };
    let part = || preceded(take(1_usize), take_till(move |byte| byte == delimiter));
    let scope = alt((
        count.map(Scope::Lines),
        value(Scope::Everywhere, tag_no_case("G")),
        value(Scope::Block, tag_no_case("B")),
    ));
    let scopes = opt(delimited(take(1_usize), many0(preceded(space0, scope)), space0));
    let parsed: IResult<&[u8], _> = all_consuming((part(), part(), scopes)).parse(argument);
    let Ok((_, (old, new, scopes))) = parsed else {
        fail!(Invalid, "Type a change as C/old/new/, then a number of lines, G or B if wanted.")
    };
    let mut substitution = Substitution { old: decode(old), new: decode(new), ..Substitution::default() };
    for scope in scopes.unwrap_or_default() {
        match scope {
            Scope::Lines(lines) => substitution.lines = Some(lines),
            Scope::Everywhere => substitution.everywhere = true,
            Scope::Block => substitution.in_block = true,
        }
    }
    Ok(substitution)
}

/// Turns each `^nnn` into its byte.
pub fn decode(typed: &[u8]) -> Vec<u8> {
    let mut bytes = Vec::with_capacity(typed.len());
    let mut rest = typed;
    while let Some((&first, after)) = rest.split_first() {
        let digits = after.get(..3).filter(|digits| first == b'^' && digits.iter().all(u8::is_ascii_digit));
        let code = digits.and_then(|digits| std::str::from_utf8(digits).ok()?.parse().ok());
        bytes.push(code.unwrap_or(first));
        rest = if code.is_some() { &after[3..] } else { after };
    }
    bytes
}

/// Writes marks, control codes, `^` and bytes that are not UTF-8 as `^nnn`.
pub fn encode(line: &[u8]) -> Vec<u8> {
    let mut shown = Vec::with_capacity(line.len());
    for (range, _) in characters(line) {
        match line[range] {
            [byte] if byte == b'^' || !(b' '..=b'~').contains(&byte) => shown.extend(format!("^{byte:03}").bytes()),
            ref character => shown.extend_from_slice(character),
        }
    }
    shown
}
