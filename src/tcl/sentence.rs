//! Splits a sentence into words.

use bstr::ByteSlice;
use nom::branch::alt;
use nom::bytes::complete::{tag, take_till, take_till1};
use nom::sequence::delimited;
use nom::{IResult, Parser};

use crate::error::{Result, fail};
use crate::value::display::visible;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Word<'a> {
    /// Without its quotes.
    pub text: &'a [u8],
    pub quoted: bool,
}

impl Word<'_> {
    /// Whether this is the keyword, unquoted, in any letter case.
    pub fn is(&self, keyword: &str) -> bool {
        !self.quoted && self.text.eq_ignore_ascii_case(keyword.as_bytes())
    }
}

/// A command as typed. Words are split on demand, since DISPLAY and SH take their text whole.
#[derive(Debug, Clone, Copy)]
pub struct Sentence<'a> {
    pub text: &'a [u8],
}

impl<'a> Sentence<'a> {
    pub fn new(text: &'a [u8]) -> Sentence<'a> {
        Sentence { text: text.trim_ascii_start() }
    }

    pub fn verb(&self) -> &'a [u8] {
        &self.text[..self.text.find_byteset(b" \t").unwrap_or(self.text.len())]
    }

    /// Everything after the verb and one blank.
    pub fn rest(&self) -> &'a [u8] {
        self.text.get(self.verb().len() + 1..).unwrap_or_default()
    }

    /// The words after the verb.
    pub fn words(&self) -> Result<Vec<Word<'a>>> {
        let mut words: Vec<Word> = Vec::new();
        let mut rest: &[u8] = self.rest().trim_ascii_start();
        while !rest.is_empty() {
            let Ok((after, next)) = word(rest) else {
                let column: usize = self.text.len() - rest.len() + 1;
                fail!("The quote at column {column} is never closed: {}", visible(self.text));
            };
            words.push(next);
            rest = after.trim_ascii_start();
        }
        Ok(words)
    }
}

/// word = '"' text '"' | "'" text "'" | '\' text '\' | non-blanks
pub fn word(input: &[u8]) -> IResult<&[u8], Word<'_>> {
    let quoted = |quote: &'static [u8]| delimited(tag(quote), take_till(move |byte| byte == quote[0]), tag(quote));
    if matches!(input.first(), Some(b'"' | b'\'' | b'\\')) {
        alt((quoted(b"\""), quoted(b"'"), quoted(b"\\"))).map(|text| Word { text, quoted: true }).parse(input)
    } else {
        take_till1(|byte: u8| byte.is_ascii_whitespace()).map(|text| Word { text, quoted: false }).parse(input)
    }
}
