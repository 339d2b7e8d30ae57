//! Reads program text as people really save it, and writes it back the same way.
//!
//! Only source, PROCs and paragraphs come through here. Data records keep every byte.

use std::borrow::Cow;
use std::path::Path;

use bstr::ByteSlice;

use crate::diagnostic::{Diagnostic, Severity};
use crate::value::{FM, SM, TM, dynamic, is_mark};

const UTF8_MARK: &[u8] = b"\xEF\xBB\xBF";
/// How `code_page_warning` begins.
pub const NOT_UTF8: &str = "this text is not UTF-8";
const END_OF_FILE: u8 = 0x1A;

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
enum Encoding {
    #[default]
    Bytes,
    MarkedUtf8,
    Utf16 {
        big_endian: bool,
    },
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
enum LineEnd {
    #[default]
    Lf,
    CrLf,
    Cr,
}

/// How a text was saved.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Style {
    encoding: Encoding,
    line_end: LineEnd,
}

/// Turns a record, or a file's raw bytes, into lines separated by field marks.
pub fn clean(record: &[u8]) -> (Cow<'_, [u8]>, Style) {
    let (text, encoding) = decode(record);
    if text.find_byteset(b"\r\n\x1A").is_none() {
        return (text, Style { encoding, line_end: LineEnd::Lf });
    }
    let body = text.strip_suffix(&[END_OF_FILE]).unwrap_or(&text);
    let mut lines = body.replace(b"\n", [FM]);
    let line_end = if lines.contains_str([b'\r', FM]) {
        LineEnd::CrLf
    } else if lines.contains(&FM) || !lines.contains(&b'\r') {
        LineEnd::Lf
    } else if lines.find_byte(b'\r') == Some(lines.len() - 1) {
        LineEnd::CrLf
    } else {
        LineEnd::Cr
    };
    let ended_line = body.ends_with(b"\n") || body.ends_with(b"\r") || body.len() < text.len();
    match line_end {
        LineEnd::Lf => {}
        LineEnd::CrLf => lines = lines.replace([b'\r', FM], [FM]),
        LineEnd::Cr => lines = lines.replace(b"\r", [FM]),
    }
    if ended_line && matches!(lines.last(), Some(&(FM | b'\r'))) {
        lines.pop();
    }
    (Cow::Owned(lines), Style { encoding, line_end })
}

fn decode(record: &[u8]) -> (Cow<'_, [u8]>, Encoding) {
    if let Some(text) = record.strip_prefix(UTF8_MARK) {
        return (Cow::Borrowed(text), Encoding::MarkedUtf8);
    }
    let big_endian = match record {
        [0xFF, 0xFE, _, 0, ..] => false,
        [0xFE, 0xFF, 0, ..] => true,
        _ => return (Cow::Borrowed(record), Encoding::Bytes),
    };
    // A directory file has already turned each line feed into a field mark, and dropped a final one.
    let mut units = record[2..].replace([FM], b"\n");
    if units.len() % 2 == 1 {
        units.push(b'\n');
    }
    let encoding = if big_endian { encoding_rs::UTF_16BE } else { encoding_rs::UTF_16LE };
    let text = encoding.decode_without_bom_handling(&units).0.as_bytes().to_vec();
    (Cow::Owned(text), Encoding::Utf16 { big_endian })
}

/// A warning about the first byte of cleaned lines, outside comments, that was saved in a code page.
///
/// Such bytes are kept: the code page is not marked anywhere, and the program's data may be in the same one.
pub fn code_page_warning(path: &str, lines: &[u8]) -> Option<Diagnostic> {
    if lines.iter().fold(true, |plain, byte| plain & (byte.is_ascii() | (*byte == FM))) {
        return None;
    }
    let is_comment = |line: &[u8]| matches!(line.trim_ascii_start(), [b'*' | b'!', ..] | [b'C', b' ', ..]);
    let mut code = dynamic::fields(lines).enumerate().filter(|(_, line)| !is_comment(line));
    let (index, line, at) = code.find_map(|(index, line)| Some((index, line, first_code_page_byte(line)?)))?;
    let meant = encoding_rs::WINDOWS_1252.decode_without_bom_handling(&line[at..=at]).0;
    Some(Diagnostic {
        path: path.into(),
        line: index + 1,
        column: at + 1,
        severity: Severity::Warning,
        number: None,
        message: format!(
            "{NOT_UTF8}, and its bytes are kept as they are; if byte {} is Windows-1252's {meant}, save the file as \
             UTF-8",
            line[at]
        ),
        source_line: line.to_vec(),
    })
}

fn first_code_page_byte(line: &[u8]) -> Option<usize> {
    // Programs do hold marks as raw bytes; but inside a word, these two are surely ü and û.
    let is_letter = |at: usize| matches!(line[at], SM | TM) && line.get(at + 1).is_some_and(u8::is_ascii_lowercase);
    line.char_indices()
        .filter(|(start, end, character)| {
            *character == char::REPLACEMENT_CHARACTER && line[*start..*end].to_str().is_err()
        })
        .map(|(start, ..)| start)
        .find(|at| !is_mark(line[*at]) || is_letter(*at))
}

impl Style {
    /// Whether `restore` gives UTF-8 for a text that was UTF-16, which a record cannot hold.
    pub fn was_utf16(self) -> bool {
        matches!(self.encoding, Encoding::Utf16 { .. })
    }

    /// The record to write so that cleaned lines get back their line ends and byte-order mark.
    pub fn restore(self, lines: &[u8]) -> Vec<u8> {
        let mut record = if self.encoding == Encoding::MarkedUtf8 { UTF8_MARK.to_vec() } else { Vec::new() };
        match self.line_end {
            LineEnd::Lf => record.extend_from_slice(lines),
            LineEnd::CrLf => record.extend(lines.replace([FM], [b'\r', FM])),
            LineEnd::Cr => record.extend(lines.replace([FM], b"\r")),
        }
        if self.line_end != LineEnd::Lf {
            record.push(b'\r');
        }
        record
    }
}

/// Where a source file's includes and siblings are.
pub fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}
#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_way_of_saving_gives_the_same_lines() {
        let saved: [&[u8]; 9] = [
            b"A\xFEB",
            b"A\nB\n",
            b"A\r\xFEB\r",
            b"A\r\nB\r\n",
            b"A\rB\r",
            b"\xEF\xBB\xBFA\xFEB",
            b"A\r\xFEB\r\xFE\x1A",
            b"\xFF\xFEA\0\xFE\0B\0\xFE\0",
            b"\xFE\xFF\0A\0\xFE\0B\0",
        ];
        for record in saved {
            assert_eq!(clean(record).0.as_bstr(), b"A\xFEB".as_bstr(), "{:?}", record.as_bstr());
        }
    }

    #[test]
    fn a_code_page_is_noticed_outside_comments_and_marks() {
        let place = |lines: &[u8]| code_page_warning("P", lines).map(|found| (found.line, found.column));
        assert_eq!(place(b"* caf\xE9\xFEX = 'A\xFDb\xFCC'\xFEPRINT 'caf\xC3\xA9'"), None);
        assert_eq!(place(b"X = 1\xFEPRINT 'caf\xE9'"), Some((2, 11)));
        assert_eq!(place(b"PRINT 'M\xFCller'"), Some((1, 9)));
    }

    #[test]
    fn line_ends_come_back() {
        for record in [&b"A\xFEB"[..], b"A\r\xFEB\r", b"A\r", b"A\rB\r", b"\xEF\xBB\xBFA\r\xFEB\r"] {
            let (lines, style) = clean(record);
            assert_eq!(style.restore(&lines).as_bstr(), record.as_bstr());
        }
    }
}
