//! Rows of text, whatever format they came in.

use std::borrow::Cow;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::error::{Result, fail};

#[derive(Debug, Clone, Default)]
pub struct Header {
    pub name: String,
    /// The list of objects that a JSON column came from.
    pub association: String,
    pub is_list: bool,
}

pub struct Line {
    /// Counted as the user's editor or spreadsheet counts.
    pub number: usize,
    /// UTF-8, with marks between the items of lists. There may be fewer than there are headers.
    pub cells: Vec<Vec<u8>>,
}

#[derive(Default)]
pub struct Table {
    pub headers: Vec<Header>,
    pub lines: Vec<Line>,
    /// What divided the cells; `None` for JSON.
    pub delimiter: Option<u8>,
    /// What the user should know of how it was read.
    pub remarks: Vec<String>,
}

impl Line {
    pub fn cell(&self, column: usize) -> &[u8] {
        self.cells.get(column).map_or(b"", Vec::as_slice)
    }
}

impl Table {
    /// Each row's number and its cell in the column.
    pub fn column(&self, column: usize) -> impl Iterator<Item = (usize, &[u8])> + Clone {
        self.lines.iter().map(move |line| (line.number, line.cell(column)))
    }
}

/// A file's text and its encoding: the one that it marks, the one `stated`, or else UTF-8, UTF-16 or Windows-1252.
pub fn decode<'a>(bytes: &'a [u8], stated: Option<&'static Encoding>) -> Result<(Cow<'a, str>, &'static Encoding)> {
    let (encoding, mark): (&Encoding, usize) = match (Encoding::for_bom(bytes), bytes) {
        (Some(marked), _) => marked,
        _ if let Some(stated) = stated => (stated, 0),
        (_, [b'P', b'K', 3, 4, ..] | [0xD0, 0xCF, 0x11, 0xE0, ..]) => {
            fail!("it is a workbook or an archive. Save it as CSV.")
        }
        (_, [0x1F, 0x8B, ..]) => fail!("it is compressed. Unpack it first."),
        (_, [(1..), 0, ..]) => (UTF_16LE, 0),
        (_, [0, (1..), ..]) => (UTF_16BE, 0),
        _ if bytes.utf8_chunks().all(|chunk| chunk.invalid().is_empty()) => (UTF_8, 0),
        _ if bytes.utf8_chunks().all(|chunk| chunk.valid().is_ascii()) => (WINDOWS_1252, 0),
        _ => (UTF_8, 0),
    };
    let (text, is_damaged): (Cow<str>, bool) = encoding.decode_without_bom_handling(&bytes[mark..]);
    let line_of = |at: usize| text[..at].matches('\n').count() + 1;
    if let Some(at) = text.find(char::REPLACEMENT_CHARACTER).filter(|_| is_damaged) {
        fail!("line {} is not {}. Add ENCODING and the name of the right one.", line_of(at), encoding.name());
    }
    if let Some(at) = text.find('\0') {
        fail!("line {} holds a zero byte, so this is not text.", line_of(at));
    }
    Ok((text, encoding))
}
