//! Follows the cursor through the bytes that are written.

use super::codes::{self, Code, Dialect};
use crate::value::display::width;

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
    pub fn advance(&mut self, dialect: Dialect, mut bytes: &[u8]) {
        while let Some((code, length)) = codes::read(dialect, bytes) {
            self.follow(code, &bytes[..length]);
            bytes = &bytes[length..];
        }
    }

    #[inline]
    pub fn follow(&mut self, code: Code, bytes: &[u8]) {
        match code {
            Code::Text => self.column += width(bytes),
            Code::NewLine => (self.column, self.row) = (0, self.row + 1),
            Code::Return => self.column = 0,
            Code::Tab => self.column += 8 - self.column % 8,
            Code::Shape(_) => self.column += 1,
            Code::Column(column) => self.column = column,
            Code::Left(count) => self.column = self.column.saturating_sub(count),
            Code::Right(count) => self.column += count,
            Code::Up(count) => self.row = self.row.saturating_sub(count),
            Code::Down(count) => self.row += count,
            Code::At(column, row) => self.go_to(column, row),
            Code::Row(row) => self.go_to(self.column, row),
            Code::Clear | Code::ClearUnprotected => self.go_to(0, 0),
            _ => {}
        }
    }

    fn go_to(&mut self, column: usize, row: usize) {
        *self = Position { column, row, addressed: true, lowest_row: self.lowest_row.max(row) };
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
            position.advance(Dialect::Ansi, text);
            assert_eq!((position.column, position.row), (column, row), "{text:?}");
        }
    }
}
