//! Tape units. A unit is an image file in the SIMH layout: each block stands between two copies of its length (four
//! bytes, low first, the data padded to an even size), and a length of 0 alone is a file mark.

use std::collections::BTreeMap;
use std::fs::{File, OpenOptions};
use std::io;
use std::os::unix::fs::FileExt;
use std::path::PathBuf;

use crate::error::{Error, Result, failure};

const LENGTH_BYTES: u64 = 4;
pub const DEFAULT_BLOCK_SIZE: usize = 8192;
pub const LARGEST_BLOCK: usize = (1 << 24) - 1;

pub struct Tape {
    file: File,
    pub path: PathBuf,
    position: u64,
    pub block_size: usize,
}

/// The attached units, by number.
pub type Tapes = BTreeMap<u8, Tape>;

#[derive(Debug, PartialEq, Eq)]
pub enum Found {
    Block(Vec<u8>),
    Mark,
    End,
}

impl Tape {
    pub fn attach(path: PathBuf, block_size: usize) -> Result<Tape> {
        let opened = crate::store::sharing::open_or_create(OpenOptions::new().read(true).write(true), &path)
            .or_else(|_| File::open(&path));
        Ok(Tape {
            file: opened.map_err(|cause| Error::io("open the tape", &path, &cause))?,
            path,
            position: 0,
            block_size,
        })
    }

    fn length_at(&self, position: u64) -> Result<Option<u64>> {
        let mut word: [u8; 4] = [0; 4];
        match self.file.read_exact_at(&mut word, position) {
            Err(cause) if cause.kind() == io::ErrorKind::UnexpectedEof => Ok(None),
            Err(cause) => Err(Error::io("read the tape", &self.path, &cause)),
            Ok(()) => Ok(Some(u32::from_le_bytes(word).into()).filter(|length| *length != u64::from(u32::MAX))),
        }
    }

    fn damaged(&self) -> Error {
        failure!(Damaged, "The tape image {} is damaged at byte {}.", self.path.display(), self.position)
    }

    pub fn read(&mut self) -> Result<Found> {
        let Some(length) = self.length_at(self.position)? else { return Ok(Found::End) };
        if length == 0 {
            self.position += LENGTH_BYTES;
            return Ok(Found::Mark);
        }
        let end = self.position + LENGTH_BYTES + length.next_multiple_of(2);
        if length > LARGEST_BLOCK as u64 || self.length_at(end)? != Some(length) {
            return Err(self.damaged());
        }
        let mut block: Vec<u8> = vec![0; length as usize];
        self.file
            .read_exact_at(&mut block, self.position + LENGTH_BYTES)
            .map_err(|cause| Error::io("read the tape", &self.path, &cause))?;
        self.position = end + LENGTH_BYTES;
        Ok(Found::Block(block))
    }

    /// An empty block is a file mark. As on a real tape, whatever followed is gone.
    pub fn write(&mut self, block: &[u8]) -> Result<()> {
        let length = (block.len() as u32).to_le_bytes();
        let bytes = if block.is_empty() {
            length.to_vec()
        } else {
            [&length, block, &[0][..block.len() % 2], &length].concat()
        };
        let end = self.position + bytes.len() as u64;
        let written = self.file.write_all_at(&bytes, self.position).and_then(|()| self.file.set_len(end));
        written.map_err(|cause| Error::io("write the tape", &self.path, &cause))?;
        self.position = end;
        Ok(())
    }

    /// Ends the blocks that `write` adds with a file mark. If it fails they are taken back, so that no later mark can
    /// make them look whole.
    pub fn write_file(&mut self, write: impl FnOnce(&mut Tape) -> Result<()>) -> Result<()> {
        let start = self.position;
        write(self).and_then(|()| self.write(b"")).inspect_err(|_| {
            if std::mem::replace(&mut self.position, start) > start {
                let _ = self.file.set_len(start);
            }
        })?;
        self.file.sync_data().or_else(|cause| match cause.kind() {
            // A device may have nothing to sync.
            io::ErrorKind::InvalidInput => Ok(()),
            _ => Err(Error::io("write the tape", &self.path, &cause)),
        })
    }

    pub fn rewind(&mut self) {
        self.position = 0;
    }

    /// Moves back to just before the last file mark, or to the start.
    pub fn back_a_file(&mut self) -> Result<()> {
        while self.position >= LENGTH_BYTES {
            let length = self.length_at(self.position - LENGTH_BYTES)?.ok_or_else(|| self.damaged())?;
            let size = if length == 0 { LENGTH_BYTES } else { length.next_multiple_of(2) + 2 * LENGTH_BYTES };
            self.position = self.position.checked_sub(size).ok_or_else(|| self.damaged())?;
            if length == 0 {
                break;
            }
        }
        Ok(())
    }
}

/// The next block on a unit. It is empty at a file mark, at the end, and with no tape.
pub fn read_block(tapes: &mut Tapes, unit: u8) -> Result<Vec<u8>> {
    let found = tapes.get_mut(&unit).map(Tape::read).transpose()?;
    Ok(if let Some(Found::Block(block)) = found { block } else { Vec::new() })
}
