//! The characters that the user's terminal can show, and stand-ins for the rest.

use unicode_width::UnicodeWidthChar;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Charset {
    Utf8,
    Latin1,
    Ascii,
}

/// Characters, and the one that stands for any of them.
#[rustfmt::skip]
const STAND_INS: &[(&str, u8)] = &[
    ("─━═╌┄–—", b'-'), ("│┃║╎┆▏▕▎▌▐", b'|'), ("█▓▇■", b'#'), ("░▒", b':'), ("→▸▶›»", b'>'), ("←◂◀‹«", b'<'),
    ("↑▲▴", b'^'), ("↓▼▾", b'v'), ("●•◆✓", b'*'), ("·…", b'.'), ("✕✗×", b'x'), ("‘’", b'\''), ("“”", b'"'),
];

impl Charset {
    /// UTF-8, unless the environment names a locale that is something else.
    pub fn of_locale() -> Charset {
        let set = |name: &str| std::env::var(name).ok().filter(|locale| !locale.is_empty());
        match ["LC_ALL", "LC_CTYPE", "LANG"].into_iter().find_map(set).map(|locale| locale.to_ascii_lowercase()) {
            Some(locale) if locale == "c" || locale == "posix" => Charset::Ascii,
            Some(locale) if !locale.contains("utf") => Charset::Latin1,
            _ => Charset::Utf8,
        }
    }

    /// Appends the text so that it fills the same columns.
    pub fn encode(self, text: &str, out: &mut Vec<u8>) {
        if self == Charset::Utf8 || text.is_ascii() {
            return out.extend_from_slice(text.as_bytes());
        }
        for letter in text.chars() {
            match u8::try_from(letter) {
                Ok(byte) if byte.is_ascii() || self == Charset::Latin1 && letter.is_alphabetic() => out.push(byte),
                _ => out.extend(std::iter::repeat_n(stand_in(letter), letter.width().unwrap_or(1))),
            }
        }
    }
}

fn stand_in(letter: char) -> u8 {
    match STAND_INS.iter().find(|(letters, _)| letters.contains(letter)) {
        Some((_, byte)) => *byte,
        None if ('\u{2500}'..='\u{257F}').contains(&letter) => b'+',
        None => b'?',
    }
}
