//! Turns a column's values into lines of text.

use std::borrow::Cow;
use std::ops::Range;

use bstr::ByteSlice;

use crate::conv::format::Justification;
use crate::conv::{Format, Units};
use crate::dictionary::{Evaluator, Field, Record};
use crate::error::Result;
use crate::retrieve::row::Position;
use crate::value::display::{has_commands, width};
use crate::value::{FM, SM, TM, VM, dynamic};

pub struct Piece {
    pub position: Position,
    pub bytes: Range<usize>,
    /// Its line among the record's, from 0.
    pub line: usize,
}

/// One column of one record. It is filled again for each, so its buffers are made once.
pub struct Cell {
    format: Format,
    pub width: usize,
    pub text: Vec<u8>,
    pub pieces: Vec<Piece>,
    converted: Vec<u8>,
}

impl Cell {
    /// A cell as wide as the field's format, or as `least`.
    pub fn new(field: &Field, least: usize) -> Cell {
        let mut format = field.format.clone();
        let width = format.columns().max(least);
        match format.justification {
            Justification::Unlimited => format.width = 0,
            Justification::Left | Justification::Text if format.width > 0 => format.width = width,
            _ => {}
        }
        Cell { format, width, text: Vec::new(), pieces: Vec::new(), converted: Vec::new() }
    }

    /// A cell as wide as the field's format or its heading.
    pub fn under_heading(field: &Field) -> Cell {
        Cell::new(field, dynamic::parts(&field.heading, VM).map(width).max().unwrap_or(0))
    }

    pub fn is_right_justified(&self) -> bool {
        self.format.justification == Justification::Right
    }

    pub fn clear(&mut self) {
        self.text.clear();
        self.pieces.clear();
    }

    pub fn fill(&mut self, evaluator: &mut Evaluator, field: &Field, record: Record, stored: &[u8]) -> Result<()> {
        let mut converted = std::mem::take(&mut self.converted);
        converted.clear();
        evaluator.convert(field, record, stored, &mut converted)?;
        disarm(evaluator, field, record, &mut converted);
        self.fill_converted(evaluator, &converted);
        self.converted = converted;
        Ok(())
    }

    pub fn fill_converted(&mut self, evaluator: &Evaluator, converted: &[u8]) {
        self.clear();
        for (text, value) in converted.split(|byte| matches!(*byte, FM | VM)).zip(1..) {
            for (text, subvalue) in text.split(|byte| *byte == SM).zip(1..) {
                for line in text.split(|byte| matches!(*byte, TM | b'\n')) {
                    let mut start = self.text.len();
                    if !line.is_empty() {
                        self.write(evaluator, line);
                    }
                    for piece in self.text[start..].split(|byte| *byte == TM) {
                        let (position, line) = (Position { value, subvalue }, self.pieces.len());
                        self.pieces.push(Piece { position, bytes: start..start + piece.len(), line });
                        start += piece.len() + 1;
                    }
                }
            }
        }
    }

    fn write(&mut self, evaluator: &Evaluator, line: &[u8]) {
        let start = self.text.len();
        self.format.write(&evaluator.context(), Units::Columns, line, &mut self.text);
        // A number may use the room that a wide heading gives.
        if self.format.width < self.width && self.format.width > 0 && self.text[start..].contains(&TM) {
            self.text.truncate(start);
            let mut wider = self.format.clone();
            wider.width = self.width;
            wider.write(&evaluator.context(), Units::Columns, line, &mut self.text);
        }
    }

    pub fn lines(&self) -> impl Iterator<Item = &[u8]> {
        self.pieces.iter().map(|piece| &self.text[piece.bytes.clone()])
    }

    /// A value on one line however long it is, for a total.
    pub fn unbroken<'a>(&mut self, evaluator: &Evaluator, converted: &'a [u8]) -> Cow<'a, [u8]> {
        self.fill_converted(evaluator, converted);
        match &self.pieces[..] {
            [only] => Cow::Owned(self.text[only.bytes.clone()].to_vec()),
            _ if converted.iter().any(|byte| crate::value::is_mark(*byte)) => {
                Cow::Owned(crate::value::display::visible(converted).into())
            }
            _ => Cow::Borrowed(converted),
        }
    }
}

/// Makes text of the control codes that came from a record. Those that the dictionary item adds are left to act.
#[inline]
pub fn disarm(evaluator: &mut Evaluator, field: &Field, record: Record, converted: &mut Vec<u8>) {
    if has_commands(converted) && (has_commands(record.fields) || has_commands(record.id) || only_translates(field)) {
        *converted = evaluator.session().showable(converted).into_owned();
    }
}

/// Whether the field reads another file's records, and makes no codes of its own.
fn only_translates(field: &Field) -> bool {
    let text = [&field.formula[..], &[VM], &field.conversion_code].concat().to_ascii_uppercase();
    let has = |words: &[&str]| words.iter().any(|word| text.contains_str(word));
    let translates = has(&["TRANS", "XLATE"])
        || dynamic::parts(&text, VM).any(|code| code.starts_with(b"T") && code.contains(&b';'));
    translates && !has(&["CHAR", "@(", "@ESC"]) && !has_commands(&text)
}

/// Lines of text, built from left to right.
#[derive(Default)]
pub struct Lines {
    pub bytes: Vec<u8>,
    column: usize,
}

impl Lines {
    /// Puts text in the columns from `start`, or just after the text before it if that has run over.
    pub fn place(&mut self, text: &[u8], start: usize, room: usize, is_right_justified: bool) {
        let text = if is_right_justified { text } else { text.trim_ascii_end() };
        if text.is_empty() {
            return;
        }
        let length = width(text);
        let start = if is_right_justified { (start + room).saturating_sub(length) } else { start };
        let blanks = start.checked_sub(self.column).unwrap_or(1);
        self.bytes.resize(self.bytes.len() + blanks, b' ');
        self.bytes.extend_from_slice(text);
        self.column += blanks + length;
    }

    pub fn end_line(&mut self) {
        self.bytes.push(b'\n');
        self.column = 0;
    }
}

/// The text, followed by dots up to `room`.
pub fn dotted(text: &[u8], room: usize) -> Vec<u8> {
    [text, &b".".repeat(room.saturating_sub(width(text)))].concat()
}
