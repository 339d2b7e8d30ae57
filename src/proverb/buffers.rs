//! A PROC's buffers: lists of fields, counted from 1.

use super::syntax::{Extract, Start, Surround};
use crate::error::Result;
use crate::limits::{self, Limit, STRING_BYTES};
use crate::value::{FM, dynamic};

const BUFFER_FIELDS: Limit = Limit { what: "a PROC's buffer", most: 10_000_000, shown: "10 million fields" };

#[derive(Debug, Clone, Default)]
pub struct Fields(pub Vec<Vec<u8>>);

impl Fields {
    pub fn split(text: &[u8], mark: u8) -> Fields {
        Fields(dynamic::parts(text, mark).map(<[u8]>::to_vec).collect())
    }

    pub fn joined(&self, mark: u8) -> Vec<u8> {
        dynamic::join(&self.0, mark)
    }

    pub fn get(&self, number: usize) -> &[u8] {
        number.checked_sub(1).and_then(|at| self.0.get(at)).map_or(&[], Vec::as_slice)
    }

    /// The field, made with those before it if need be. Field 0 is field 1.
    pub fn reach(&mut self, number: usize) -> Result<&mut Vec<u8>> {
        let number = number.max(1);
        BUFFER_FIELDS.check(number)?;
        if self.0.len() < number {
            self.0.resize(number, Vec::new());
        }
        Ok(&mut self.0[number - 1])
    }

    /// Puts the pieces in place of a field's text from byte `offset` on.
    pub fn replace(&mut self, number: usize, offset: usize, pieces: Vec<Vec<u8>>) -> Result<()> {
        BUFFER_FIELDS.check(self.0.len() + pieces.len())?;
        let mut pieces = pieces.into_iter();
        let field = self.reach(number)?;
        field.truncate(offset);
        field.extend(pieces.next().unwrap_or_default());
        self.0.splice(number.max(1)..number.max(1), pieces);
        Ok(())
    }
}

/// The words of a text. A quoted string stays in one word, with its quotes.
pub fn words(text: &[u8], keeps_quoted: bool) -> Vec<Vec<u8>> {
    let mut words = Vec::new();
    let mut rest = text.trim_ascii();
    while let Some(&first) = rest.first() {
        let closing = memchr::memchr(first, &rest[1..]).filter(|_| keeps_quoted && b"\"'".contains(&first));
        let from = closing.map_or(0, |at| at + 1);
        let end = memchr::memchr(b' ', &rest[from..]).map_or(rest.len(), |at| from + at);
        words.push(rest[..end].to_vec());
        rest = rest[end..].trim_ascii_start();
    }
    words
}

/// A place in an input buffer. The field may lie past the last, and is then made when it is written.
#[derive(Debug, Clone, Copy)]
pub struct Pointer {
    pub field: usize,
    pub offset: usize,
}

impl Pointer {
    pub fn at(field: usize) -> Pointer {
        Pointer { field: field.max(1), offset: 0 }
    }
}

#[derive(Debug)]
pub struct Input {
    pub fields: Fields,
    pub pointer: Pointer,
}

impl Input {
    pub fn new(fields: Vec<Vec<u8>>) -> Input {
        Input { fields: Fields(fields), pointer: Pointer::at(1) }
    }

    /// Columns count from 1, and the mark between two fields fills one.
    pub fn column(&self, column: usize) -> Pointer {
        let mut offset = column.saturating_sub(1);
        for (field, number) in self.fields.0.iter().zip(1..) {
            if offset < field.len() || offset == field.len() && number < self.fields.0.len() {
                return Pointer { field: number, offset };
            }
            offset = offset.saturating_sub(field.len() + 1);
        }
        Pointer::at(self.fields.0.len() + 1)
    }

    /// How many bytes come before the pointer.
    pub fn byte_offset(&self) -> usize {
        let before: usize = self.fields.0.iter().take(self.pointer.field - 1).map(|field| field.len() + 1).sum();
        (before + self.pointer.offset).min(self.fields.joined(FM).len())
    }

    pub fn forward(&mut self) {
        self.pointer =
            Pointer::at(self.pointer.field.saturating_add(1).min(self.fields.0.len() + 1).max(self.pointer.field));
    }

    pub fn back(&mut self) {
        self.pointer = Pointer::at(self.pointer.field - usize::from(self.pointer.offset == 0));
    }

    /// The text, and where the pointer would be after it.
    pub fn extract(&self, extract: Extract) -> (&[u8], Pointer) {
        let from = match extract.start {
            Start::Pointer => self.pointer,
            Start::Field(field) => Pointer::at(field),
            Start::Column(column) => self.column(column),
        };
        let rest = self.fields.get(from.field).get(from.offset..).unwrap_or_default();
        match extract.length.filter(|length| *length < rest.len()) {
            Some(length) => (&rest[..length], Pointer { offset: from.offset + length, ..from }),
            None => (rest, Pointer::at(from.field.saturating_add(usize::from(from.field <= self.fields.0.len())))),
        }
    }

    pub fn current(&self) -> &[u8] {
        self.extract(Extract::default()).0
    }

    pub fn replace(&mut self, pieces: Vec<Vec<u8>>) -> Result<()> {
        self.fields.replace(self.pointer.field, self.pointer.offset, pieces)
    }

    /// Drops everything from there on, and points at the end.
    pub fn cut(&mut self, from: Pointer) {
        self.fields.0.truncate(from.field - usize::from(from.offset == 0));
        if let Some(field) = self.fields.0.get_mut(from.field - 1) {
            field.truncate(from.offset);
        }
        self.pointer = Pointer::at(self.fields.0.len() + 1);
    }
}

/// An output buffer. An empty last field stands for a blank at the end; a line feed ends a stacked line.
impl Fields {
    pub fn extend_last(&mut self, text: &[u8]) -> Result<()> {
        let last = self.reach(self.0.len())?;
        limits::make_room(last, text.len())?;
        last.extend_from_slice(text);
        Ok(())
    }

    pub fn start_field(&mut self) -> Result<()> {
        if self.0.last().is_some_and(|last| !last.is_empty()) {
            // Weighed each time that it has grown by about a sixteenth, which keeps the weighing linear.
            if self.0.len().trailing_zeros() + 4 >= self.0.len().ilog2() {
                STRING_BYTES.check(self.0.iter().map(Vec::len).sum())?;
            }
            self.reach(self.0.len() + 1)?;
        }
        Ok(())
    }

    /// Adds text, in which each run of blanks starts a field.
    pub fn append_words(&mut self, text: &[u8]) -> Result<()> {
        for (at, word) in text.split(|byte| *byte == b' ').enumerate() {
            if at > 0 {
                self.start_field()?;
            }
            self.extend_last(word)?;
        }
        Ok(())
    }

    pub fn append_surrounded(&mut self, text: &[u8], surround: Surround) -> Result<()> {
        if matches!(surround, Surround::Blanks | Surround::Byte(b'"' | b'\'')) {
            self.start_field()?;
        }
        match surround {
            Surround::Blanks => self.extend_last(text).and_then(|()| self.start_field()),
            Surround::Nothing => self.extend_last(text),
            Surround::Byte(sign) => self.extend_last(&[&[sign], text, &[sign]].concat()),
        }
    }

    pub fn drop_last(&mut self) {
        self.0.pop_if(|last| last.is_empty());
        self.0.pop();
    }
}
