//! Ordinary files of the operating system: lines of text, and the blocks of a virtual file.

use std::fs::File;
use std::io::{BufRead, BufReader, Read, Seek, SeekFrom};
use std::os::unix::fs::FileExt;

use crate::limits;
use crate::vsi::fault::{self, Outcome};

const BYTE_ORDER_MARK: &[u8] = "\u{FEFF}".as_bytes();
const WRITE_BYTES: usize = 32 << 10;

pub struct Lines {
    reader: BufReader<File>,
    /// Of the next line, counting what is not written yet.
    position: u64,
    /// Where the line last read starts.
    pub current: Option<u64>,
    unwritten: Vec<u8>,
}

impl Lines {
    pub fn new(file: File, at_end: bool) -> Outcome<Lines> {
        let length = file.metadata()?.len();
        let mut lines = Lines { reader: BufReader::new(file), position: 0, current: None, unwritten: Vec::new() };
        if at_end && length > 0 {
            lines.seek(length)?;
        }
        Ok(lines)
    }

    pub fn flush(&mut self) -> Outcome {
        if self.unwritten.is_empty() {
            return Ok(());
        }
        // The file is open for appending, so that two writers never overwrite each other.
        let written = std::io::Write::write_all(self.reader.get_mut(), &std::mem::take(&mut self.unwritten));
        Ok(written?)
    }

    pub fn seek(&mut self, position: u64) -> Outcome {
        self.flush()?;
        (self.position, self.current) = (self.reader.seek(SeekFrom::Start(position))?, None);
        Ok(())
    }

    pub fn read(&mut self) -> Outcome<Vec<u8>> {
        self.flush()?;
        let mut line = Vec::new();
        let length = self.reader.by_ref().take(limits::STRING_BYTES.most as u64 + 1).read_until(b'\n', &mut line)?;
        limits::STRING_BYTES.check(length)?;
        self.current = Some(self.position).filter(|_| length > 0);
        self.current.ok_or(fault::END_OF_FILE)?;
        if self.position == 0 && line.starts_with(BYTE_ORDER_MARK) {
            line.drain(..BYTE_ORDER_MARK.len());
        }
        self.position += length as u64;
        if line.pop_if(|last| *last == b'\n').is_some() {
            line.pop_if(|last| *last == b'\r');
        }
        Ok(line)
    }

    pub fn write(&mut self, line: &[u8], appends: bool) -> Outcome {
        if self.unwritten.is_empty() {
            let (length, mut last) = (self.reader.get_ref().metadata()?.len(), *b"\n");
            if self.position < length && !appends {
                return Err(fault::NOT_AT_END);
            }
            if length > 0 && self.reader.get_ref().read_at(&mut last, length - 1).is_ok() && last != *b"\n" {
                self.unwritten.push(b'\n');
            }
            self.position = length + self.unwritten.len() as u64;
        }
        self.unwritten.extend_from_slice(line);
        self.unwritten.push(b'\n');
        (self.current, self.position) = (Some(self.position), self.position + line.len() as u64 + 1);
        if self.unwritten.len() < WRITE_BYTES { Ok(()) } else { self.flush() }
    }

    /// Drops the current line and all after it.
    pub fn truncate(&mut self) -> Outcome {
        let start = self.current.ok_or(fault::NO_CURRENT_RECORD)?;
        self.seek(start)?;
        Ok(self.reader.get_ref().set_len(start)?)
    }
}

pub const BLOCK_BYTES: usize = 512;

pub struct Blocks {
    pub file: File,
    /// The offset that a GET or PUT without RECORD uses.
    pub next: usize,
    /// The offset that UPDATE uses.
    pub current: Option<usize>,
}

impl Blocks {
    /// Says whether the file reaches the offset. What lies past its end reads as zeros.
    pub fn read_at(&self, bytes: &mut [u8], offset: usize) -> Outcome<bool> {
        let length = self.file.read_at(bytes, offset as u64)?;
        bytes[length..].fill(0);
        Ok(length > 0)
    }

    pub fn write_at(&self, bytes: &[u8], offset: usize) -> Outcome {
        self.file.write_all_at(bytes, offset as u64).map_err(|cause| match cause.raw_os_error() {
            Some(code) if code == rustix::io::Errno::BADF.raw_os_error() => fault::PROTECTED,
            _ => cause.into(),
        })
    }
}
