//! Splits a sentence into words, for the shell and for programs that read their own arguments.

use nom::branch::alt;
use nom::bytes::complete::{tag, take_till, take_till1};
use nom::sequence::delimited;
use nom::{IResult, Parser};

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

/// word = '"' text '"' | "'" text "'" | '\' text '\' | non-blanks
pub fn word(input: &[u8]) -> IResult<&[u8], Word<'_>> {
    let quoted = |quote: &'static [u8]| delimited(tag(quote), take_till(move |byte| byte == quote[0]), tag(quote));
    if matches!(input.first(), Some(b'"' | b'\'' | b'\\')) {
        alt((quoted(b"\""), quoted(b"'"), quoted(b"\\"))).map(|text| Word { text, quoted: true }).parse(input)
    } else {
        take_till1(|byte: u8| byte.is_ascii_whitespace()).map(|text| Word { text, quoted: false }).parse(input)
    }
}

/// The words, and what is left over: nothing, or the text from a quote that is never closed.
pub fn split(text: &[u8]) -> (Vec<Word<'_>>, &[u8]) {
    split_by(text, word)
}

/// As `split`, but a comma outside quotes is a word of its own, so that a quote may follow it.
pub fn split_at_commas(text: &[u8]) -> (Vec<Word<'_>>, &[u8]) {
    split_by(text, |input| {
        let (after, next) = word(input)?;
        let comma = next.text.iter().position(|byte| *byte == b',').filter(|_| !next.quoted);
        let cut = |at: usize| (&input[at.max(1)..], Word { text: &input[..at.max(1)], quoted: false });
        Ok(comma.map_or((after, next), cut))
    })
}

fn split_by(text: &[u8], word: fn(&[u8]) -> IResult<&[u8], Word<'_>>) -> (Vec<Word<'_>>, &[u8]) {
    let (mut words, mut rest) = (Vec::new(), text.trim_ascii_start());
    while let Ok((after, next)) = word(rest) {
        words.push(next);
        rest = after.trim_ascii_start();
    }
    (words, rest)
}

/// A program's arguments are its own, so a quote that is never closed is no error: it runs to the end.
pub fn lenient(text: &[u8]) -> Vec<&[u8]> {
    let (words, unclosed) = split(text);
    words.iter().map(|word| word.text).chain(unclosed.get(1..)).collect()
}

/// Spells text so that a sentence reads it as one word: as it is, or else between quotes that it does not hold.
pub fn as_word(text: &[u8]) -> Vec<u8> {
    let is_bare =
        !matches!(text, [] | [b'"' | b'\'' | b'\\' | b'(', ..] | b"*") && !text.iter().any(u8::is_ascii_whitespace);
    match b"\"'\\".iter().find(|quote| !is_bare && !text.contains(quote)) {
        Some(&quote) => [&[quote], text, &[quote]].concat(),
        None => text.to_vec(),
    }
}
