//! How a field's marks are spelled in exported text, and read back.
//!
//! A mark that the format cannot express becomes the Unicode picture of a separator, which no real text holds.

use bstr::ByteSlice;

use crate::value::display::characters;
use crate::value::{FM, SM, TM, VM};

const PICTURES: [(u8, char); 4] = [(FM, '␜'), (VM, '␞'), (SM, '␟'), (TM, '␝')];
/// Stands for a line feed inside one value, where line feeds divide the values.
const LINE_FEED: char = '␊';
const ZERO_BYTE: &str = "␀";
/// What a spreadsheet takes as the start of a formula.
const FORMULA_STARTS: &[u8] = b"=+-@\t\r";

/// With `in_lines`, each value gets a line.
pub fn to_text(field: &[u8], in_lines: bool) -> String {
    let spell = |(bytes, character): (std::ops::Range<usize>, char)| match field[bytes.start] {
        VM if in_lines => '\n',
        b'\n' if in_lines => LINE_FEED,
        first => PICTURES.iter().find(|(mark, _)| *mark == first).map_or(character, |(_, picture)| *picture),
    };
    characters(field).map(spell).collect()
}

/// Whether the character may stand between two values.
pub fn is_divider(character: char) -> bool {
    character == '\n' || PICTURES.iter().any(|(_, picture)| *picture == character)
}

pub fn from_text(mut field: Vec<u8>, in_lines: bool) -> Vec<u8> {
    if in_lines && field.contains(&b'\n') {
        field = field.replace("\r\n", "\n").replace("\n", [VM]);
    }
    if field.is_ascii() {
        return field;
    }
    let pictures = PICTURES.into_iter().chain(in_lines.then_some((b'\n', LINE_FEED)));
    pictures.fold(field, |field, (byte, picture)| field.replace(picture.encode_utf8(&mut [0; 4]), [byte]))
}

/// Whether a spreadsheet could run the text, once any apostrophes before it are gone. Amounts are harmless.
fn could_run(text: &str) -> bool {
    let bare = text.trim_start_matches('\'').as_bytes();
    let is_amount =
        bare.starts_with(b"-") && bare.iter().all(|byte| byte.is_ascii_digit() || b"-.,$ \n".contains(byte));
    bare.first().is_some_and(|first| FORMULA_STARTS.contains(first)) && !is_amount
}

/// An apostrophe makes a spreadsheet keep the cell as text.
pub fn guarded(text: String) -> String {
    if could_run(&text) { format!("'{text}") } else { text }
}

pub fn unguarded(text: &str) -> &str {
    text.strip_prefix('\'').filter(|rest| could_run(rest)).unwrap_or(text)
}

/// A zero byte would make a reader take the file for a binary one.
pub fn with_visible_zeros(text: String) -> String {
    if text.contains('\0') { text.replace('\0', ZERO_BYTE) } else { text }
}

pub fn with_zeros_restored(text: &str) -> Vec<u8> {
    if text.is_ascii() { text.into() } else { text.replace(ZERO_BYTE, "\0").into() }
}
