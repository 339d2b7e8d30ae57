//! Splits a statement into words, strings and signs.

use bstr::ByteSlice;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Class {
    Word,
    /// A word with double quotes in it, which is never a keyword.
    Quoted,
    Text,
    Number,
    Sign,
    /// A quote that is never closed.
    Unclosed,
    End,
}

#[derive(Debug, Clone)]
pub struct Token {
    pub class: Class,
    /// Without its quotes.
    pub text: Vec<u8>,
    pub at: usize,
}

impl Token {
    /// Whether it is this keyword, in any letter case, or this sign.
    pub fn is(&self, word: &str) -> bool {
        matches!(self.class, Class::Word | Class::Sign) && self.text.eq_ignore_ascii_case(word.as_bytes())
    }
}

const LONG_SIGNS: [&str; 8] = ["<=", ">=", "<>", "><", "!=", "=<", "=>", "||"];

fn is_word_byte(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || b"._$%@&".contains(&byte) || (0x80..0xF8).contains(&byte)
}

/// The last token is always `End`.
pub fn split(text: &[u8]) -> Vec<Token> {
    let (mut tokens, mut at) = (Vec::new(), 0);
    while at < text.len() {
        let rest = &text[at..];
        let skipped = match rest {
            [b'-', b'-', ..] => rest.find_byte(b'\n').unwrap_or(rest.len()),
            [b'/', b'*', inside @ ..] if let Some(end) = inside.find("*/") => end + 4,
            [first, ..] => usize::from(first.is_ascii_whitespace() || crate::value::is_mark(*first)),
            [] => 0,
        };
        if skipped > 0 {
            at += skipped;
            continue;
        }
        let (class, text, length) = token(rest);
        tokens.push(Token { class, text, at });
        at += length;
    }
    tokens.push(Token { class: Class::End, text: Vec::new(), at: text.trim_ascii_end().len() });
    tokens
}

fn token(input: &[u8]) -> (Class, Vec<u8>, usize) {
    if input[0] == b'\'' {
        return match quoted(input) {
            Some((text, length)) => (Class::Text, text, length),
            None => (Class::Unclosed, Vec::new(), input.len()),
        };
    }
    // The parts of O."DUE.DATE" make one name.
    let (mut class, mut text, mut length) = (Class::Word, Vec::new(), 0);
    loop {
        match input.get(length) {
            Some(b'"') if length == 0 || text.ends_with(b".") => {
                let Some((part, taken)) = quoted(&input[length..]) else { return (Class::Unclosed, text, input.len()) };
                (class, length) = (Class::Quoted, length + taken);
                text.extend(part);
            }
            Some(&byte) if is_word_byte(byte) && (length == 0 || input[length - 1] != b'"' || byte == b'.') => {
                text.push(byte);
                length += 1;
            }
            _ => break,
        }
    }
    if length == 0 {
        let length = if LONG_SIGNS.iter().any(|sign| input.starts_with(sign.as_bytes())) { 2 } else { 1 };
        return (Class::Sign, input[..length].to_vec(), length);
    }
    let is_number = class == Class::Word && crate::value::number::parse(&text).is_some();
    (if is_number { Class::Number } else { class }, text, length)
}

/// The text between two quotes, in which a doubled quote is one, and the length of it all.
fn quoted(input: &[u8]) -> Option<(Vec<u8>, usize)> {
    let (quote, mut text, mut at) = (input[0], Vec::new(), 1);
    loop {
        let end = at + input[at..].find_byte(quote)?;
        text.extend_from_slice(&input[at..end]);
        if input.get(end + 1) != Some(&quote) {
            return Some((text, end + 1));
        }
        text.push(quote);
        at = end + 2;
    }
}
