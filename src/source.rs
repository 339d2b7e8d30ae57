//! Reads program text as people really save it, and writes it back the same way.
//!
//! Only source, PROCs and paragraphs come through here. Data records keep every byte.

use std::borrow::Cow;

use bstr::ByteSlice;

use crate::value::FM;

const UTF8_MARK: &[u8] = b"\xEF\xBB\xBF";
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
    let (text, encoding): (Cow<[u8]>, Encoding) = decode(record);
    if text.find_byteset(b"\r\n\x1A").is_none() {
        return (text, Style { encoding, line_end: LineEnd::Lf });
    }
    let body: &[u8] = text.strip_suffix(&[END_OF_FILE]).unwrap_or(&text);
    let mut lines: Vec<u8> = body.replace(b"\n", [FM]);
    let line_end: LineEnd = if lines.contains_str([b'\r', FM]) {
        LineEnd::CrLf
    } else if lines.contains(&FM) || !lines.contains(&b'\r') {
        LineEnd::Lf
    } else if lines.find_byte(b'\r') == Some(lines.len() - 1) {
        LineEnd::CrLf
    } else {
        LineEnd::Cr
    };
    let ended_line: bool = body.ends_with(b"\n") || body.ends_with(b"\r") || body.len() < text.len();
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
    let big_endian: bool = match record {
        [0xFF, 0xFE, _, 0, ..] => false,
        [0xFE, 0xFF, 0, ..] => true,
        _ => return (Cow::Borrowed(record), Encoding::Bytes),
    };
    // A directory file has already turned each line feed into a field mark, and dropped a final one.
    let mut units: Vec<u8> = record[2..].replace([FM], b"\n");
    if units.len() % 2 == 1 {
        units.push(b'\n');
    }
    let encoding: &encoding_rs::Encoding = if big_endian { encoding_rs::UTF_16BE } else { encoding_rs::UTF_16LE };
    let text: Vec<u8> = encoding.decode_without_bom_handling(&units).0.as_bytes().to_vec();
    (Cow::Owned(text), Encoding::Utf16 { big_endian })
}

impl Style {
    /// Whether `restore` gives UTF-8 for a text that was UTF-16, which a record cannot hold.
    pub fn was_utf16(self) -> bool {
        matches!(self.encoding, Encoding::Utf16 { .. })
    }

    /// The record to write so that cleaned lines get back their line ends and byte-order mark.
    pub fn restore(self, lines: &[u8]) -> Vec<u8> {
        let mut record: Vec<u8> = if self.encoding == Encoding::MarkedUtf8 { UTF8_MARK.to_vec() } else { Vec::new() };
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
    fn line_ends_come_back() {
        for record in [&b"A\xFEB"[..], b"A\r\xFEB\r", b"A\r", b"A\rB\r", b"\xEF\xBB\xBFA\r\xFEB\r"] {
            let (lines, style) = clean(record);
            assert_eq!(style.restore(&lines).as_bstr(), record.as_bstr());
        }
    }
}
