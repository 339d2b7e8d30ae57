//! Shows bytes to people: marks become signs, and widths are screen columns.

use bstr::ByteSlice;
use unicode_width::UnicodeWidthChar;

use super::{FM, IM, SM, TM, VM};

/// The character that stands for a byte which is not UTF-8: a sign for a mark, else its Windows-1252 meaning.
pub fn sign(byte: u8) -> char {
    match byte {
        IM => '_',
        FM => '^',
        VM => ']',
        SM => '\\',
        TM => '[',
        0x81 | 0x8D | 0x8F | 0x90 | 0x9D => '?',
        _ => encoding_rs::WINDOWS_1252.decode_without_bom_handling(&[byte]).0.chars().next().unwrap_or('?'),
    }
}

/// Each character with the range of bytes that holds it. A byte that is not UTF-8 is one character, its `sign`.
pub fn characters(bytes: &[u8]) -> impl Iterator<Item = (std::ops::Range<usize>, char)> + '_ {
    let mut at: usize = 0;
    std::iter::from_fn(move || {
        let first = *bytes.get(at)?;
        let (character, length) = match bstr::decode_utf8(&bytes[at..]) {
            (Some(character), length) => (character, length),
            (None, _) => (sign(first), 1),
        };
        at += length;
        Some((at - length..at, character))
    })
}

/// Text that is safe in a message or a view: marks as signs, control codes as their Unicode pictures.
pub fn visible(bytes: &[u8]) -> String {
    characters(bytes)
        .map(|(_, character)| match character {
            '\0'..='\x1F' => char::from_u32(0x2400 + character as u32).unwrap_or('?'),
            '\x7F'..='\u{9F}' => '\u{2421}',
            _ => character,
        })
        .collect()
}

fn columns(character: char) -> usize {
    character.width().unwrap_or(1)
}

/// The screen columns that the bytes fill.
pub fn width(bytes: &[u8]) -> usize {
    if bytes.is_ascii() { bytes.len() } else { characters(bytes).map(|(_, character)| columns(character)).sum() }
}

/// The longest start of the bytes that fits in `most` columns; never part of a character.
pub fn truncate(bytes: &[u8], most: usize) -> &[u8] {
    if bytes.find_non_ascii_byte().is_none_or(|at| at > most) {
        return &bytes[..most.min(bytes.len())];
    }
    let mut used: usize = 0;
    let end = characters(bytes).find_map(|(range, character)| {
        used += columns(character);
        (used > most).then_some(range.start)
    });
    &bytes[..end.unwrap_or(bytes.len())]
}
