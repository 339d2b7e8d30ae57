//! Reads output as a terminal would. Every dialect understands ANSI's `ESC [` sequences too.

use super::ESCAPE;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Dialect {
    Ansi,
    Wyse50,
    Wyse60,
    Viewpoint,
    /// Only the commonest control codes are known.
    Other,
}

/// The bits of a look, as a Wyse numbers them.
pub const HIDDEN: u8 = 1;
pub const BLINK: u8 = 2;
pub const REVERSE: u8 = 4;
pub const UNDERLINE: u8 = 8;
pub const DIM: u8 = 64;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Code<'a> {
    Text,
    NewLine,
    Return,
    Tab,
    Bell,
    Left(usize),
    Right(usize),
    Up(usize),
    Down(usize),
    /// A column and a row, from 0.
    At(usize, usize),
    Column(usize),
    Row(usize),
    ReverseFeed,
    /// Clears and goes home.
    Clear,
    ClearUnprotected,
    /// Clears and stays.
    ClearScreen,
    ClearToEnd,
    ClearLine,
    InsertLines(usize),
    DeleteLines(usize),
    InsertCells(usize),
    DeleteCells(usize),
    InsertMode(bool),
    /// The parameters of ANSI's `m`.
    Rendition(&'a [u8]),
    Look(u8),
    /// Whether text is written as protected, which a Viewpoint calls tagged.
    Protected(bool),
    ProtectedLook(u8),
    ProtectMode(bool),
    Shapes(Shapes),
    /// One character of a Wyse 50's line drawing.
    Shape(u8),
    Cursor(bool),
    Columns(usize),
    Status(&'a [u8]),
    PrinterOn,
    PrintScreen,
    /// An AccuTerm command, or a lock on the keyboard.
    Unwanted,
    Other,
}

/// The characters that letters stand for.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Shapes {
    #[default]
    Letters,
    Wyse,
    /// The upper half of the PC's set.
    Pc,
}

type Read<'a> = Option<(Code<'a>, usize)>;

/// The first code and its length. `None` if there are no bytes, or the code is cut short.
#[inline]
pub fn read(dialect: Dialect, bytes: &[u8]) -> Read<'_> {
    match *bytes.first()? {
        ESCAPE => escape(dialect, bytes),
        0x10 if dialect == Dialect::Viewpoint => {
            let digits = usize::from(*bytes.get(1)?);
            Some((Code::Column(digits / 16 * 10 + digits % 16), 2))
        }
        0x0B if dialect == Dialect::Viewpoint => Some((Code::Row(usize::from(bytes.get(1)? & 0x1F)), 2)),
        byte if byte.is_ascii_control() => Some((control(dialect, byte), 1)),
        _ => Some((Code::Text, bytes.iter().position(u8::is_ascii_control).unwrap_or(bytes.len()))),
    }
}

fn control(dialect: Dialect, byte: u8) -> Code<'static> {
    use Dialect::{Viewpoint, Wyse50, Wyse60};
    match (dialect, byte) {
        (_, b'\n') | (Wyse50 | Wyse60, 0x1F) => Code::NewLine,
        (_, b'\r') => Code::Return,
        (_, b'\t') => Code::Tab,
        (_, 0x07) => Code::Bell,
        (_, 0x08) | (Viewpoint, 0x15) => Code::Left(1),
        (Wyse50 | Wyse60, 0x0C) | (Viewpoint, 0x06) => Code::Right(1),
        (Wyse50 | Wyse60, 0x0B) | (Viewpoint, 0x1A) => Code::Up(1),
        (Wyse50 | Wyse60, 0x1E) | (Viewpoint, 0x01) => Code::At(0, 0),
        (Wyse50 | Wyse60, 0x1A) => Code::ClearUnprotected,
        (Wyse50 | Wyse60, 0x12 | 0x18) => Code::PrinterOn,
        (Viewpoint, 0x0C) => Code::Clear,
        (Viewpoint, 0x0E | 0x0F) => Code::Protected(byte == 0x0E),
        (Viewpoint, 0x17 | 0x18) => Code::Cursor(byte == 0x18),
        (_, 0x0C) => Code::Return,
        _ => Code::Other,
    }
}

/// A code that runs from `start` up to and including the byte `end`.
fn ended<'a>(bytes: &'a [u8], start: usize, end: u8, code: impl FnOnce(&'a [u8]) -> Code<'a>) -> Read<'a> {
    let length = memchr::memchr(end, bytes.get(start..)?)?;
    Some((code(&bytes[start..start + length]), start + length + 1))
}

fn sized<'a>(bytes: &[u8], length: usize, code: Code<'a>) -> Read<'a> {
    (bytes.len() >= length).then_some((code, length))
}

fn number(digits: &[u8]) -> usize {
    str::from_utf8(digits).ok().and_then(|digits| digits.parse::<u16>().ok()).unwrap_or(1).max(1).into()
}

/// The row and the column as a byte each, from a blank.
fn address(bytes: &[u8], start: usize) -> Read<'_> {
    let place = |at: usize| bytes.get(at).map(|byte| usize::from(byte.saturating_sub(b' ')));
    Some((Code::At(place(start + 1)?, place(start)?), start + 2))
}

fn escape(dialect: Dialect, bytes: &[u8]) -> Read<'_> {
    match (dialect, *bytes.get(1)?) {
        (_, 0x02) => ended(bytes, 2, b'\r', |_| Code::Unwanted),
        (_, b'[') => sequence(bytes),
        (Dialect::Wyse50 | Dialect::Wyse60, command) => wyse(command, bytes),
        (Dialect::Viewpoint, command) => viewpoint(command, bytes),
        (_, b'(' | b')') => sized(bytes, 3, Code::Other),
        (_, b' '..=b'~') => Some((Code::Other, 2)),
        _ => Some((Code::Other, 1)),
    }
}

fn sequence(bytes: &[u8]) -> Read<'_> {
    let end = 2 + bytes[2..].iter().position(|byte| !(b' '..b'@').contains(byte))?;
    let parameters = &bytes[2..end];
    let mut numbers = parameters.split(|byte| *byte == b';').map(number);
    let first = numbers.next().unwrap_or(1);
    let code = match (parameters, bytes[end]) {
        (_, b'H' | b'f') => Code::At(numbers.next().unwrap_or(1) - 1, first - 1),
        (_, b'G') => Code::Column(first - 1),
        (_, b'A') => Code::Up(first),
        (_, b'B') => Code::Down(first),
        (_, b'C') => Code::Right(first),
        (_, b'D') => Code::Left(first),
        (_, b'L') => Code::InsertLines(first),
        (_, b'M') => Code::DeleteLines(first),
        (_, b'@') => Code::InsertCells(first),
        (_, b'P') => Code::DeleteCells(first),
        (_, b'm') => Code::Rendition(parameters),
        (b"" | b"0", b'J') => Code::ClearToEnd,
        (b"2", b'J') => Code::ClearScreen,
        (b"" | b"0", b'K') => Code::ClearLine,
        (b"4", set @ (b'h' | b'l')) => Code::InsertMode(set == b'h'),
        (b"?25", set @ (b'h' | b'l')) => Code::Cursor(set == b'h'),
        (b"?3", set @ (b'h' | b'l')) => Code::Columns(if set == b'h' { 132 } else { 80 }),
        (b"5" | b"?5", b'i') => Code::PrinterOn,
        (b"2", b'h') => Code::Unwanted,
        (b"1$", b'}') => {
            let length = memchr::memmem::find(&bytes[end..], b"$}")?;
            let text = bytes[end + 1..end + length].split(|byte| *byte == ESCAPE).next()?;
            return Some((Code::Status(text), end + length + 2));
        }
        (_, b'@'..=b'~') => Code::Other,
        _ => return Some((Code::Other, end)),
    };
    Some((code, end + 1))
}

fn wyse(command: u8, bytes: &[u8]) -> Read<'_> {
    let code = match command {
        b'+' | b'*' | b',' => Code::Clear,
        b';' | b':' => Code::ClearUnprotected,
        b'Y' | b'y' => Code::ClearToEnd,
        b'T' | b't' => Code::ClearLine,
        b'{' => Code::At(0, 0),
        b'j' => Code::ReverseFeed,
        b'i' => Code::Tab,
        b'E' => Code::InsertLines(1),
        b'R' => Code::DeleteLines(1),
        b'Q' => Code::InsertCells(1),
        b'W' => Code::DeleteCells(1),
        b'q' | b'r' => Code::InsertMode(command == b'q'),
        b')' | b'(' => Code::Protected(command == b')'),
        b'&' | b'\'' => Code::ProtectMode(command == b'&'),
        b'P' | b'p' | b'@' | b'L' => Code::PrintScreen,
        b'=' => return address(bytes, 2),
        b'-' => return address(bytes, 3),
        b'a' => {
            let length = bytes[2..].iter().position(|byte| !byte.is_ascii_digit() && *byte != b'R')?;
            let mut numbers = bytes[2..2 + length].split(|byte| *byte == b'R').map(number);
            let row = numbers.next().unwrap_or(1);
            return Some((Code::At(numbers.next().unwrap_or(1) - 1, row - 1), length + 3));
        }
        b'F' => return ended(bytes, 2, b'\r', Code::Status),
        b'f' => return ended(bytes, 2, b'\r', |_| Code::Other),
        // A function key's definition, or its label.
        b'z' | b'Z' => {
            let is_key = command == b'Z' || matches!(bytes.get(2)?, b'@'..=b'O' | b'`'..=b'o');
            return ended(bytes, 3, if is_key { 0x7F } else { b'\r' }, |_| Code::Other);
        }
        b'A' => return sized(bytes, 4, Code::Other),
        b'G' | b'H' | b'`' | b'c' | b'd' | b'e' | b'w' | b'x' | b'~' | b'.' | b'!' | b'^' | b'D' => {
            return wyse_with_argument(command, bytes);
        }
        _ => Code::Other,
    };
    Some((code, 2))
}

fn wyse_with_argument(command: u8, bytes: &[u8]) -> Read<'_> {
    let code = match (command, *bytes.get(2)?) {
        (b'G', bits) => Code::Look(bits & (HIDDEN | BLINK | REVERSE | UNDERLINE | DIM)),
        (b'H', 0x02) => Code::Shapes(Shapes::Wyse),
        (b'H', 0x03) | (b'c', b'D') => Code::Shapes(Shapes::Letters),
        (b'H', shape) => Code::Shape(shape),
        (b'c', b'E') => Code::Shapes(Shapes::Pc),
        (b'c', b'B' | b'C' | b'2' | b'4') | (b'x', b'1') => return sized(bytes, 4, Code::Other),
        (b'c', b'@') => return sized(bytes, 5, Code::Other),
        (b'd', b'#') => Code::PrinterOn,
        (b'`', style @ b'0'..=b'5') => Code::Cursor(style != b'0'),
        (b'`', b'6') => Code::ProtectedLook(REVERSE),
        (b'`', b'7') => Code::ProtectedLook(DIM),
        (b'`', b'A') => Code::ProtectedLook(0),
        (b'`', b':') => Code::Columns(80),
        (b'`', b';') => Code::Columns(132),
        _ => Code::Other,
    };
    Some((code, 3))
}

fn viewpoint(command: u8, bytes: &[u8]) -> Read<'_> {
    let code = match command {
        b'Y' => return address(bytes, 2),
        b'0' => {
            let (bits, meanings) =
                (*bytes.get(2)?, [(1, DIM), (2, BLINK), (4, HIDDEN), (16, REVERSE), (32, UNDERLINE)]);
            let look = meanings.iter().filter(|(bit, _)| bits & bit != 0).fold(0, |all, (_, look)| all | look);
            return Some((Code::ProtectedLook(look), 3));
        }
        b'k' => Code::ClearToEnd,
        b'K' => Code::ClearLine,
        b'M' => Code::InsertLines(1),
        b'l' => Code::DeleteLines(1),
        b'Q' | b'F' => Code::InsertCells(1),
        b'W' | b'E' => Code::DeleteCells(1),
        b'3' => Code::PrinterOn,
        _ => Code::Other,
    };
    Some((code, 2))
}
