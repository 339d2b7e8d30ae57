//! Codes that work character by character: the MC family and soundex.
//!
//! Without NLS only ASCII has letters, so UTF-8 passes through whole; Caché also changes the case of Latin-1.

use super::Direction;
use crate::flavor::{Switch, Switches};
use crate::value::is_mark;

/// From `!` to its full-width form.
const FULL_WIDTH_OFFSET: u32 = 0xFEE0;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Class {
    Letter,
    Digit,
    LetterOrDigit,
    Multibyte,
}

/// Each character with its bytes. A byte that is no character, as any above 127 is without NLS, comes as `None`.
fn symbols(mut text: &[u8], nls: bool) -> impl Iterator<Item = (Option<char>, &[u8])> {
    std::iter::from_fn(move || {
        let (found, length) = match *text.first()? {
            byte @ ..0x80 => (Some(byte.into()), 1),
            _ if nls => Some(bstr::decode_utf8(text)).filter(|decoded| decoded.0.is_some()).unwrap_or((None, 1)),
            _ => (None, 1),
        };
        Some((found, text.split_off(..length)?))
    })
}

fn push_all(characters: impl IntoIterator<Item = char>, out: &mut Vec<u8>) {
    characters.into_iter().for_each(|one| out.extend_from_slice(one.encode_utf8(&mut [0; 4]).as_bytes()));
}

fn change_case(text: &[u8], change: fn(&str) -> String, out: &mut Vec<u8>) {
    for chunk in text.utf8_chunks() {
        out.extend_from_slice(change(chunk.valid()).as_bytes());
        out.extend_from_slice(chunk.invalid());
    }
}

/// Which characters have an upper and a lower case.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Letters {
    Ascii,
    /// Caché's without NLS, whether they come as UTF-8 or as single bytes.
    Latin1,
    Unicode,
}

impl Letters {
    #[inline]
    pub fn of(switches: Switches, nls: bool) -> Letters {
        match nls {
            true => Letters::Unicode,
            false if switches.has(Switch::CacheConversions) => Letters::Latin1,
            false => Letters::Ascii,
        }
    }
}

/// From an accented capital to its small letter.
const LATIN_CASE_OFFSET: u8 = 0x20;

/// `change` maps one code of Latin-1 to another.
fn change_latin_case(text: &[u8], change: fn(u8) -> u8, out: &mut Vec<u8>) {
    for chunk in text.utf8_chunks() {
        push_all(chunk.valid().chars().map(|one| u8::try_from(one).map_or(one, |code| change(code).into())), out);
        // The last letters' codes are those of the marks.
        out.extend(
            chunk.invalid().iter().map(|byte| if change(*byte).max(*byte) < 0xF8 { change(*byte) } else { *byte }),
        );
    }
}

fn latin_upper(code: u8) -> u8 {
    if matches!(code, 0xE0..=0xF6 | 0xF8..=0xFE) { code - LATIN_CASE_OFFSET } else { code.to_ascii_uppercase() }
}

fn latin_lower(code: u8) -> u8 {
    if matches!(code, 0xC0..=0xD6 | 0xD8..=0xDE) { code + LATIN_CASE_OFFSET } else { code.to_ascii_lowercase() }
}

pub fn upper_case(text: &[u8], letters: Letters, out: &mut Vec<u8>) {
    match letters {
        Letters::Unicode => change_case(text, str::to_uppercase, out),
        Letters::Latin1 if !text.is_ascii() => change_latin_case(text, latin_upper, out),
        _ => out.extend(text.iter().map(u8::to_ascii_uppercase)),
    }
}

pub fn lower_case(text: &[u8], letters: Letters, out: &mut Vec<u8>) {
    match letters {
        Letters::Unicode => change_case(text, str::to_lowercase, out),
        Letters::Latin1 if !text.is_ascii() => change_latin_case(text, latin_lower, out),
        _ => out.extend(text.iter().map(u8::to_ascii_lowercase)),
    }
}

/// Capitalizes each word. Words start after a blank or a mark, and with `after_signs` after any punctuation too.
pub(super) fn title_case(text: &[u8], nls: bool, after_signs: bool, out: &mut Vec<u8>) {
    let mut starts_word = true;
    let mut at: usize = 0;
    for (found, bytes) in symbols(text, nls) {
        at += bytes.len();
        match found {
            Some(letter) if starts_word => push_all(letter.to_uppercase(), out),
            Some(letter) => push_all(letter.to_lowercase(), out),
            None => out.extend_from_slice(bytes),
        }
        starts_word = match found {
            // O'Brian, but not Brian'S.
            Some('\'') if after_signs && !starts_word => text.get(at + 1).is_some_and(u8::is_ascii_alphabetic),
            Some(sign) if sign.is_ascii_punctuation() => after_signs || starts_word,
            Some(other) => other.is_whitespace(),
            None => is_mark(bytes[0]),
        };
    }
}

/// Keeps the characters that are in the class, or those that are not.
pub(super) fn keep(text: &[u8], nls: bool, class: Class, wanted: bool, out: &mut Vec<u8>) {
    for (found, bytes) in symbols(text, nls) {
        let is_member = found.is_some_and(|found| match class {
            Class::Letter => found.is_alphabetic(),
            Class::Digit => found.is_ascii_digit(),
            Class::LetterOrDigit => found.is_alphabetic() || found.is_ascii_digit(),
            Class::Multibyte => !found.is_ascii(),
        });
        if is_member == wanted {
            out.extend_from_slice(bytes);
        }
    }
}

pub(super) fn printable(text: &[u8], nls: bool, out: &mut Vec<u8>) {
    for (found, bytes) in symbols(text, nls) {
        out.extend_from_slice(if found.is_some_and(|found| !found.is_control()) { bytes } else { b"." });
    }
}

/// MCW: full-width forms on output, ASCII on input.
pub(super) fn change_width(text: &[u8], direction: Direction, out: &mut Vec<u8>) {
    for (found, bytes) in symbols(text, true) {
        match (direction, found.map(u32::from)) {
            (Direction::Output, Some(code @ 0x21..=0x7E)) => push_all(char::from_u32(code + FULL_WIDTH_OFFSET), out),
            (Direction::Input, Some(code @ 0xFF01..=0xFF5E)) => push_all(char::from_u32(code - FULL_WIDTH_OFFSET), out),
            _ => out.extend_from_slice(bytes),
        }
    }
}

/// MU0C: four hexadecimal digits for each UTF-16 unit. Marks have the code points F8FB to F8FF.
pub(super) fn to_code_units(text: &[u8], out: &mut Vec<u8>) {
    for (found, bytes) in symbols(text, true) {
        let found = found.or(char::from_u32(0xF800 + u32::from(bytes[0]))).unwrap_or_default();
        found.encode_utf16(&mut [0; 2]).iter().for_each(|unit| out.extend(format!("{unit:04X}").bytes()));
    }
}

pub(super) fn from_code_units(text: &[u8], out: &mut Vec<u8>) -> Option<()> {
    let (groups, []) = text.as_chunks::<4>() else { return None };
    let unit = |group: &[u8; 4]| {
        group.iter().try_fold(0, |sum, digit| Some(sum << 4 | char::from(*digit).to_digit(16)? as u16))
    };
    for found in char::decode_utf16(groups.iter().map(unit).collect::<Option<Vec<u16>>>()?) {
        match found.ok()? {
            stray @ '\u{F880}'..='\u{F8FF}' => out.push(stray as u8),
            found => push_all([found], out),
        }
    }
    Some(())
}

/// The first letter and three digits for the sounds that follow it. Text with no letter gives nothing.
pub fn soundex(text: &[u8]) -> Vec<u8> {
    const SOUNDS: &[u8; 26] = b"0123012-02245501262301-202";
    let mut code = Vec::with_capacity(4);
    let mut last = b'0';
    for letter in text.iter().filter(|byte| byte.is_ascii_alphabetic()).map(u8::to_ascii_uppercase) {
        let sound = SOUNDS[usize::from(letter - b'A')];
        match sound {
            _ if code.is_empty() => code.push(letter),
            b'-' => continue,
            b'1'.. if sound != last && code.len() < 4 => code.push(sound),
            _ => {}
        }
        last = sound;
    }
    code.resize(if code.is_empty() { 0 } else { 4 }, b'0');
    code
}
