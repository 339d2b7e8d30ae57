//! Tape units. A unit is an image file in the SIMH layout: each block stands between two copies of its length (four
//! bytes, low first, the data padded to an even size), and a length of 0 alone is a file mark.

use std::collections::BTreeMap;
use std::fs::{File, OpenOptions};
use std::io;
use std::os::unix::fs::FileExt;
use std::path::PathBuf;

pub use super::devices::path_of as device_path;
use super::{Family, outcome, statement};
use crate::basic::vm::{Context, Run};
use crate::error::{Error, Result, failure};
use crate::flavor::Switch;
use crate::session::Session;
use crate::value::Value;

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
#[derive(Default)]
pub struct Tapes(pub BTreeMap<u8, Tape>);

#[derive(Debug, PartialEq, Eq)]
pub enum Found {
    Block(Vec<u8>),
    Mark,
    End,
}

impl Tape {
    pub fn attach(path: PathBuf, block_size: usize) -> Result<Tape> {
        let opened = OpenOptions::new()
            .read(true)
            .write(true)
            .create(true)
            .truncate(false)
            .open(&path)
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
pub fn read_block(session: &mut Session, unit: u8) -> Result<Vec<u8>> {
    let found = session.extension::<Tapes>().0.get_mut(&unit).map(Tape::read).transpose()?;
    Ok(if let Some(Found::Block(block)) = found { block } else { Vec::new() })
}

#[rustfmt::skip]
pub static FAMILY: Family = Family { title: "Tape", setup: "EXECUTE 'T.ATT' CAPTURING SAID", builtins: &[
    statement("READT [UNIT (#unit)] >block +then",
        "Reads the next block. ELSE is taken at a file mark (STATUS() 1), at the end (2) and with no tape (3).",
        "READT B ELSE PRINT STATUS() => 2", read),
    statement("WRITET [UNIT (#unit)] block +then",
        "Writes a block, cut to the block size. The empty string is refused.",
        "WRITET 'one' THEN REWIND THEN READT B THEN PRINT B => one", write),
    statement("WEOF [UNIT (#unit)] +then", "Writes a file mark.",
        "WEOF THEN REWIND THEN READT B ELSE PRINT STATUS() => 1", weof),
    statement("REWIND [UNIT (#unit)] +then", "Goes back to the start of the tape.",
        "REWIND THEN PRINT 'rewound' => rewound", rewind_statement),
]};

fn weof(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    Ok(unit(vm, &args[0]).map(|tape| tape.write(b"")).transpose()?.is_some().into())
}

fn rewind_statement(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    Ok(unit(vm, &args[0]).map(Tape::rewind).is_some().into())
}

/// The unit is the last digit of UniVerse's three.
fn unit<'v>(vm: &'v mut Context, code: &Value) -> Option<&'v mut Tape> {
    let number = (code.count() % 10) as u8;
    vm.status = if vm.session.extension::<Tapes>().0.contains_key(&number) { 0 } else { 3 };
    vm.session.extension::<Tapes>().0.get_mut(&number)
}

fn read(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    match unit(vm, &args[0]).map(Tape::read).transpose()? {
        Some(Found::Block(block)) => args[1] = block.into(),
        Some(Found::Mark) => vm.status = 1,
        Some(Found::End) => vm.status = 2,
        None => {}
    }
    Ok((vm.status == 0).into())
}

fn write(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    let (block, pads) = (args[1].bytes(), vm.has(Switch::R83Runtime));
    let Some(tape) = unit(vm, &args[0]).filter(|_| !block.is_empty()) else { return Ok(outcome::ELSE) };
    let mut fitted = block.to_vec();
    fitted.resize(if pads { tape.block_size } else { block.len().min(tape.block_size) }, b' ');
    tape.write(&fitted)?;
    if fitted.len() < block.len() {
        vm.warn_worded(11, &[]);
    }
    Ok(outcome::THEN)
}
