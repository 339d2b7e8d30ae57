//! Records that many rows of a sort share. Each is kept once: in memory, or when that is full in a temporary file.

use std::fs::File;
use std::io;
use std::os::unix::fs::FileExt;

use crate::dictionary::Record;
use crate::error::{Error, Result};

const MEMORY: usize = 32 << 20;

#[derive(Default)]
pub struct Shelf {
    /// Where each record ends, counting through the memory and then the file.
    ends: Vec<usize>,
    memory: Vec<u8>,
    file: Option<File>,
    last_id: Vec<u8>,
    /// The record that was last read from the file, with its number.
    read: (Option<usize>, Vec<u8>),
}

fn disk_error(cause: io::Error) -> Error {
    Error::io("sort in", &std::env::temp_dir(), &cause)
}

impl Shelf {
    /// Gives the record's number. The rows of one record come together, and get the same.
    pub fn put(&mut self, Record { id, fields }: Record) -> Result<usize> {
        if self.ends.is_empty() || self.last_id != id {
            let start = self.ends.last().copied().unwrap_or(0);
            if self.file.is_none() && start + fields.len() > MEMORY {
                self.file = Some(tempfile::tempfile().map_err(disk_error)?);
            }
            match &self.file {
                Some(file) => file.write_all_at(fields, (start - self.memory.len()) as u64).map_err(disk_error)?,
                None => self.memory.extend_from_slice(fields),
            }
            self.ends.push(start + fields.len());
            id.clone_into(&mut self.last_id);
        }
        Ok(self.ends.len() - 1)
    }

    pub fn get(&mut self, number: usize) -> Result<&[u8]> {
        let (start, end) = (number.checked_sub(1).map_or(0, |before| self.ends[before]), self.ends[number]);
        let Some(file) = self.file.as_ref().filter(|_| end > self.memory.len()) else {
            return Ok(&self.memory[start..end]);
        };
        if self.read.0.replace(number) != Some(number) {
            self.read.1.resize(end - start, 0);
            file.read_exact_at(&mut self.read.1, (start - self.memory.len()) as u64).map_err(disk_error)?;
        }
        Ok(&self.read.1)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn records_come_back_from_memory_and_from_disk() {
        let (mut shelf, records) = (Shelf::default(), [1, 2, 3].map(|byte| vec![byte; MEMORY / 2 - usize::from(byte)]));
        for (fields, number) in records.iter().zip(0..) {
            let record = Record { id: &fields[..1], fields };
            assert_eq!([shelf.put(record).unwrap(), shelf.put(record).unwrap()], [number; 2]);
        }
        assert!(shelf.file.is_some());
        assert!([2, 0, 1, 2].into_iter().all(|number| shelf.get(number).unwrap() == records[number]));
    }
}
