//! Follows the cursor through the bytes that are written.

use unicode_width::UnicodeWidthChar;

use super::ESCAPE;
use crate::value::display::characters;

/// Counted from 0. The column runs on past the right edge, as a program's own count would.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Position {
    pub column: usize,
    pub row: usize,
    /// Whether the cursor has been sent to a row, which is the sign of a program that draws its own screens.
    pub addressed: bool,
    /// The lowest row that it has been sent to.
    pub lowest_row: usize,
}

impl Position {
    pub fn advance(&mut self, mut bytes: &[u8]) {
        while let Some(plain) = bytes.iter().position(|byte| !(b' '..=b'~').contains(byte)) {
            self.column += plain;
            bytes = &bytes[plain..];
            bytes = &bytes[self.follow_special(bytes)..];
        }
        self.column += bytes.len();
    }

    /// Follows the control code, escape sequence or character at the start, and gives its length.
    fn follow_special(&mut self, bytes: &[u8]) -> usize {
        match bytes {
            [b'\n', ..] => (self.column, self.row) = (0, self.row + 1),
            [b'\r' | 0x0C, ..] => self.column = 0,
            [b'\t', ..] => self.column += 8 - self.column % 8,
            [0x08, ..] => self.column = self.column.saturating_sub(1),
            [ESCAPE, b'[', rest @ ..] => {
                let Some(end) = rest.iter().position(|byte| *byte >= b'@') else { return bytes.len() };
                self.follow_sequence(&rest[..end], rest[end]);
                return end + 3;
            }
            [ESCAPE, b'(' | b')', _, ..] => return 3,
            [ESCAPE, _, ..] => return 2,
            _ => {
                let Some((range, character)) = characters(bytes).next() else { return bytes.len() };
                self.column += character.width().unwrap_or(0);
                return range.end;
            }
        }
        1
    }

    fn follow_sequence(&mut self, parameters: &[u8], command: u8) {
        let mut numbers = parameters.split(|byte| *byte == b';').map(|digits| {
            usize::from(str::from_utf8(digits).ok().and_then(|digits| digits.parse::<u16>().ok()).unwrap_or(1).max(1))
        });
        let first = numbers.next().unwrap_or(1);
        match command {
            b'H' | b'f' => {
                (self.row, self.column) = (first - 1, numbers.next().unwrap_or(1) - 1);
                (self.addressed, self.lowest_row) = (true, self.lowest_row.max(self.row));
            }
            b'G' => self.column = first - 1,
            b'A' => self.row = self.row.saturating_sub(first),
            b'B' => self.row += first,
            b'C' => self.column += first,
            b'D' => self.column = self.column.saturating_sub(first),
            _ => {}
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn follows_text_and_cursor_codes() {
        for (text, column, row) in [
            (&b"ab\ncd"[..], 2, 1),
            (b"a\tb\x08", 8, 0),
            ("日本e\u{301}".as_bytes(), 5, 0),
            (b"a\xFDb", 3, 0),
            (b"\x1B[4;11Hx\x1B[7my\x1B(0", 12, 3),
            (b"abc\x1B[", 3, 0),
        ] {
            let mut position = Position::default();
            position.advance(text);
            assert_eq!((position.column, position.row), (column, row), "{text:?}");
        }
    }
}
