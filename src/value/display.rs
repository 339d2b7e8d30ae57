//! Shows bytes to people: marks become signs, and widths are screen columns.

use std::borrow::Cow;

use bstr::ByteSlice;
use unicode_width::UnicodeWidthChar;

use super::{FM, IM, SM, TM, VM, code_page};

/// The character that stands for a byte which is not UTF-8: a sign for a mark, else its meaning in the account's
/// code page or in Windows-1252.
pub fn sign(byte: u8) -> char {
    match byte {
        _ if let Some(letter) = code_page::character_of(byte) => letter,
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
            (Some(character), length) if !code_page::is_accident(character) => (character, length),
            _ => (sign(first), 1),
        };
        at += length;
        Some((at - length..at, character))
    })
}

/// Text that is safe in a message or a view: marks as signs, control codes as their Unicode pictures.
pub fn visible(bytes: &[u8]) -> String {
    characters(bytes).map(|(_, character)| picture(character)).collect()
}

/// A control code's Unicode picture. Any other character stands for itself.
pub fn picture(character: char) -> char {
    match character {
        '\0'..='\x1F' => char::from_u32(0x2400 + character as u32).unwrap_or('?'),
        '\x7F'..='\u{9F}' => '\u{2421}',
        _ => character,
    }
}

fn is_command(character: char) -> bool {
    character.is_control() && !matches!(character, '\t' | '\n')
}

/// Whether a terminal or a printer would obey any of the bytes. Tabs and line feeds count as text.
#[inline]
pub fn has_commands(bytes: &[u8]) -> bool {
    bytes.iter().any(|byte| matches!(byte, ..0x20 | 0x7F | 0xC2))
        && characters(bytes).any(|(_, character)| is_command(character))
}

/// The bytes as they are, but for control codes, which become their pictures.
pub fn disarmed(bytes: &[u8]) -> Cow<'_, [u8]> {
    if !has_commands(bytes) {
        return Cow::Borrowed(bytes);
    }
    let mut text = Vec::with_capacity(bytes.len() + 8);
    for (range, character) in characters(bytes) {
        match is_command(character) {
            true => text.extend(picture(character).encode_utf8(&mut [0; 4]).bytes()),
            false => text.extend_from_slice(&bytes[range]),
        }
    }
    Cow::Owned(text)
}

/// UTF-8, with a sign for each mark and other stray byte.
pub fn with_signs(bytes: &[u8]) -> Cow<'_, str> {
    match str::from_utf8(bytes) {
        Ok(text) if text.is_ascii() || !code_page::is_chosen() => Cow::Borrowed(text),
        _ => characters(bytes).map(|(_, character)| character).collect(),
    }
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
