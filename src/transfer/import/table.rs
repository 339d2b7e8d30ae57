//! Rows of text, whatever format they came in. They wait in a temporary file, so that a table of any size fits.

use std::fs::File;
use std::io::{self, BufReader, BufWriter, Read, Seek, Write};

use crate::error::{Error, Result};
use crate::terminal::signals;

#[derive(Debug, Clone, Default)]
pub struct Header {
    pub name: String,
    /// The list of objects that a JSON column came from.
    pub association: String,
    pub is_list: bool,
    /// Whether JSON gave any of its values as a string, which then stays one.
    pub has_strings: bool,
}

#[derive(Default)]
pub struct Line {
    /// Counted as the user's editor or spreadsheet counts.
    pub number: usize,
    /// UTF-8, with marks between the items of lists. There may be fewer than there are headers.
    pub cells: Vec<Vec<u8>>,
}

pub struct Table {
    pub headers: Vec<Header>,
    pub lines: Lines,
    /// What divided the cells. With `None`, a line end in a cell is text, and does not start another value.
    pub delimiter: Option<u8>,
    /// A workbook's numbers have a decimal point, whatever its texts have.
    pub has_typed_numbers: bool,
    /// The decimal sign to assume where a column could have either, once the columns are surveyed.
    pub usual_point: Option<char>,
    /// What the user should know of how it was read.
    pub remarks: Vec<String>,
}

impl Table {
    pub fn new(delimiter: Option<u8>) -> Result<Table> {
        let (headers, lines, remarks) = (Vec::new(), Lines::new()?, Vec::new());
        Ok(Table { headers, lines, delimiter, has_typed_numbers: false, usual_point: None, remarks })
    }
}

impl Line {
    /// Without the empty cells that end it. A row of blanks has none.
    pub fn trimmed(number: usize, mut cells: Vec<Vec<u8>>) -> Line {
        if cells.iter().all(|cell| cell.trim_ascii().is_empty()) {
            cells.clear();
        }
        while cells.pop_if(|last| last.is_empty()).is_some() {}
        Line { number, cells }
    }

    pub fn cell(&self, column: usize) -> &[u8] {
        self.cells.get(column).map_or(b"", Vec::as_slice)
    }
}

/// Lines on disk. All are added before any is read.
pub struct Lines {
    file: BufWriter<File>,
    pub count: usize,
}

pub fn disk_error(cause: io::Error) -> Error {
    Error::io("keep a working copy in", &std::env::temp_dir(), &cause)
}

impl Lines {
    pub fn new() -> Result<Lines> {
        Ok(Lines { file: BufWriter::new(tempfile::tempfile().map_err(disk_error)?), count: 0 })
    }

    pub fn push(&mut self, number: usize, cells: &[impl AsRef<[u8]>]) -> Result<()> {
        signals::check()?;
        self.count += 1;
        let lengths = cells.iter().map(|cell| cell.as_ref().len());
        ([number, cells.len()].into_iter().chain(lengths))
            .try_for_each(|word| self.file.write_all(&word.to_ne_bytes()))
            .and_then(|()| cells.iter().try_for_each(|cell| self.file.write_all(cell.as_ref())))
            .map_err(disk_error)
    }

    pub fn read(&mut self) -> Result<impl Iterator<Item = Result<Line>>> {
        self.file.rewind().map_err(disk_error)?;
        let mut reader = BufReader::new(self.file.get_ref());
        Ok((0..self.count).map(move |_| {
            let mut line = Line::default();
            refill(&mut line, &mut reader).map_err(disk_error).map(|()| line)
        }))
    }

    /// Quicker than `read`, since one line's memory serves for all.
    pub fn each(&mut self, mut visit: impl FnMut(&Line) -> Result<()>) -> Result<()> {
        self.file.rewind().map_err(disk_error)?;
        let (mut reader, mut line) = (BufReader::new(self.file.get_ref()), Line::default());
        (0..self.count).try_for_each(|_| {
            signals::check()?;
            refill(&mut line, &mut reader).map_err(disk_error)?;
            visit(&line)
        })
    }
}

fn refill(line: &mut Line, reader: &mut impl Read) -> io::Result<()> {
    let mut word = || {
        let mut bytes: [u8; size_of::<usize>()] = [0; _];
        reader.read_exact(&mut bytes).map(|()| usize::from_ne_bytes(bytes))
    };
    line.number = word()?;
    line.cells.resize(word()?, Vec::new());
    line.cells.iter_mut().try_for_each(|cell| word().map(|length| cell.resize(length, 0)))?;
    line.cells.iter_mut().try_for_each(|cell| reader.read_exact(cell))
}
