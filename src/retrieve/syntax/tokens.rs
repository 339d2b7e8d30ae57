//! Splits a sentence, or a phrase, into words and strings.

use nom::branch::alt;
use nom::bytes::complete::{tag, take, take_till};
use nom::sequence::delimited;
use nom::{IResult, Parser};

use crate::error::{Result, fail};
use crate::value::display::visible;
use crate::value::{is_mark, number};

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Token {
    pub text: Vec<u8>,
    pub quote: Option<u8>,
}

impl Token {
    pub fn bare(text: &[u8]) -> Token {
        Token { text: text.to_vec(), quote: None }
    }

    pub fn is_number(&self) -> bool {
        number::parse(&self.text).is_some()
    }

    pub fn whole_number(&self) -> Option<usize> {
        std::str::from_utf8(&self.text).ok()?.parse().ok()
    }
}

fn is_blank(byte: u8) -> bool {
    byte.is_ascii_whitespace() || is_mark(byte)
}

pub fn split(text: &[u8]) -> Result<Vec<Token>> {
    let (mut tokens, mut rest) = (Vec::new(), text);
    while let Some(start) = rest.iter().position(|byte| !is_blank(*byte)) {
        let Ok((after, token)) = token(&rest[start..]) else {
            fail!(Invalid, "This quote is never closed: {}", visible(&rest[start..]));
        };
        tokens.push(token);
        rest = after;
    }
    Ok(tokens)
}

/// token = string | "(" | ")" | word
fn token(input: &[u8]) -> IResult<&[u8], Token> {
    if let Some(&quote @ (b'"' | b'\'' | b'\\')) = input.first() {
        let string = delimited(take(1_usize), take_till(|byte| byte == quote), take(1_usize));
        return string.map(|text: &[u8]| Token { text: text.to_vec(), quote: Some(quote) }).parse(input);
    }
    alt((tag("("), tag(")"), take(word_length(input)))).map(Token::bare).parse(input)
}

/// A word may hold an apostrophe or a pair of parentheses, as some ids do.
fn word_length(input: &[u8]) -> usize {
    let mut open: usize = 0;
    let ends_at = |at: &usize| match input[*at] {
        b'"' => true,
        b'\'' => input[..*at].last().is_some_and(|before| b"=<>#".contains(before)),
        b'(' => {
            open += 1;
            false
        }
        b')' => open.checked_sub(1).map(|left| open = left).is_none(),
        byte => is_blank(byte),
    };
    (0..input.len()).find(ends_at).unwrap_or(input.len())
}
