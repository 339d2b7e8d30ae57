//! The channels of a running program, and what each is open on.

pub mod names;
pub mod opening;
pub mod plain;
pub mod records;
pub mod sharing;
mod versions;

use std::collections::BTreeMap;
use std::path::PathBuf;

use super::fault::{self, Fault, Outcome};
use super::machine::array::{self, Area};
use super::syntax::tree::{Access, Manner};
use crate::session::{Session, printing};

use plain::{Blocks, Lines};
use records::{Records, Sought};
use sharing::Claim;

pub const LAST_CHANNEL: i64 = 299;
pub const USUAL_MARGIN: usize = 72;
/// The buffer of a terminal or a text file that states no size.
pub const LINE_BYTES: usize = 132;

pub enum Device {
    Terminal,
    Printer,
    Null,
    Lines(Lines),
    Blocks(Blocks),
    Records(Box<Records>),
}

impl Device {
    /// From the lowest: it has records, it has carriage control, it is a terminal, it has directories.
    fn bits(&self) -> i64 {
        match self {
            Device::Terminal => 0b111,
            Device::Printer => 0b11,
            Device::Null => 0b1,
            _ => 0b1000,
        }
    }
}

/// How the latest operation on a channel ended.
pub enum Status {
    Normal,
    Duplicate,
    Failed(Fault),
}

pub struct Channel {
    pub device: Device,
    pub buffer: Area,
    /// The bytes of the buffer that a record may fill.
    pub size: usize,
    pub margin: usize,
    /// The RECORDSIZE, if there was one.
    pub stated_size: Option<usize>,
    pub manner: Manner,
    pub has_fields: bool,
    pub status: Status,
    pub path: PathBuf,
    claim: Option<Claim>,
    /// Whether OPEN made the file, with no MAP, and nothing has been written to it.
    is_unused: bool,
    /// What PRINT has put on a file's unfinished line.
    line: Vec<u8>,
}

impl Channel {
    fn new(device: Device, manner: Manner) -> Channel {
        Channel {
            device,
            buffer: array::new_area(LINE_BYTES),
            size: LINE_BYTES,
            margin: 0,
            stated_size: None,
            manner,
            has_fields: false,
            status: Status::Normal,
            claim: None,
            is_unused: false,
            path: PathBuf::new(),
            line: Vec::new(),
        }
    }

    pub fn is_terminal(&self) -> bool {
        matches!(self.device, Device::Terminal)
    }

    fn paper(&self, session: &Session) -> Option<printing::Channel> {
        match self.device {
            Device::Terminal => Some(session.print_channel()),
            Device::Printer => Some(printing::Channel::Unit(0)),
            _ => None,
        }
    }

    pub fn column(&self, session: &mut Session) -> usize {
        self.paper(session).map_or(self.line.len(), |paper| session.column(paper))
    }

    pub fn print(&mut self, session: &mut Session, text: &[u8]) -> Outcome {
        if let Some(paper) = self.paper(session) {
            return Ok(session.print(paper, text)?);
        }
        self.check_writable()?;
        self.become_text(session)?;
        for piece in text.split_inclusive(|byte| *byte == b'\n') {
            crate::limits::STRING_BYTES.check(self.line.len() + piece.len())?;
            self.line.extend_from_slice(piece);
            if self.line.pop_if(|last| *last == b'\n').is_some() {
                let line = std::mem::take(&mut self.line);
                self.put(session, &line, None)?;
            }
        }
        Ok(())
    }

    pub fn check_writable(&self) -> Outcome {
        if self.manner.access == Access::Read {
            Err(fault::ILLEGAL_ACCESS.because("the file is open for ACCESS READ"))
        } else {
            Ok(())
        }
    }

    pub fn check_readable(&self) -> Outcome {
        if matches!(self.manner.access, Access::Write | Access::Append) {
            Err(fault::ILLEGAL_ACCESS.because("the file is open only for writing"))
        } else {
            Ok(())
        }
    }

    pub fn put(&mut self, session: &mut Session, record: &[u8], cell: Option<i64>) -> Outcome {
        self.check_writable()?;
        self.is_unused = false;
        let appends = self.manner.access == Access::Append;
        match &mut self.device {
            Device::Terminal | Device::Printer => self.print(session, &[record, b"\n"].concat()),
            Device::Null => Ok(()),
            Device::Lines(_) if cell.is_some() => Err(fault::ILLEGAL_OPERATION),
            Device::Lines(lines) => lines.write(record, appends),
            Device::Records(records) => records.put(record, cell, appends),
            Device::Blocks(blocks) => {
                let offset = cell.map_or(Ok(blocks.next), block_offset)?;
                blocks.next = offset + record.len().next_multiple_of(plain::BLOCK_BYTES);
                blocks.write_at(record, offset)
            }
        }
    }

    /// The next record, without locking it.
    pub fn read_line(&mut self) -> Outcome<Vec<u8>> {
        self.check_readable()?;
        match &mut self.device {
            Device::Lines(lines) => lines.read(),
            Device::Records(records) => {
                records.arrive(records.locate(&Sought::Next, true)?, true)?.ok_or(fault::END_OF_FILE)
            }
            Device::Null => Err(fault::END_OF_FILE),
            _ => Err(fault::ILLEGAL_OPERATION),
        }
    }

    pub fn records(&mut self) -> Outcome<&mut Records> {
        if let Device::Records(records) = &mut self.device { Ok(records) } else { Err(fault::ILLEGAL_OPERATION) }
    }

    /// Frees the locks on the records that pass a test.
    pub fn release(&mut self, test: impl Fn(u64) -> bool) {
        if let Device::Records(records) = &mut self.device {
            records
                .held
                .extract_if(.., |(number, _)| test(*number))
                .for_each(|(number, _)| records.file.release_record(&records::record_id(number)));
        }
    }

    /// Frees the lock that lasts only until the next operation.
    pub fn release_automatic(&mut self) {
        if !self.manner.keeps_locks {
            self.release(|_| true);
        }
    }

    fn close(mut self, session: &mut Session) -> Outcome {
        self.release(|_| true);
        if !self.line.is_empty() {
            self.print(session, b"\n")?;
        }
        match &mut self.device {
            Device::Lines(lines) => lines.flush()?,
            Device::Printer => session.close_unit(0)?,
            _ => {}
        }
        if self.manner.is_temporary && self.path.exists() { opening::remove(session, &self.path) } else { Ok(()) }
    }
}

pub fn block_offset(number: i64) -> Outcome<usize> {
    u32::try_from(number)
        .ok()
        .and_then(|number| number.checked_sub(1))
        .map(|index| index as usize * plain::BLOCK_BYTES)
        .ok_or(fault::BAD_RECORD_NUMBER)
}

pub struct Channels {
    open: BTreeMap<i64, Channel>,
    /// What STATUS gives.
    pub device_bits: i64,
    /// Files of records to delete, or with a second path to rename, once no channel is open on them.
    deferred: Vec<(PathBuf, Option<PathBuf>)>,
}

impl Default for Channels {
    fn default() -> Channels {
        Channels {
            open: BTreeMap::from([(0, Channel::new(Device::Terminal, Manner::default()))]),
            device_bits: 0,
            deferred: Vec::new(),
        }
    }
}

impl Channels {
    pub fn get(&mut self, number: i64) -> Outcome<&mut Channel> {
        self.open.get_mut(&number).ok_or(if (0..=LAST_CHANNEL).contains(&number) {
            fault::NOT_OPEN
        } else {
            fault::BAD_CHANNEL
        })
    }

    pub fn insert(&mut self, number: i64, channel: Channel) {
        self.device_bits = channel.device.bits();
        self.open.insert(number, channel);
    }

    pub fn blocks(&mut self, number: i64) -> Outcome<&Blocks> {
        let open = self.open.get(&number).ok_or(fault::VIRTUAL_CLOSED)?;
        match &open.device {
            _ if open.has_fields => Err(fault::ILLEGAL_OPERATION.because("FIELD is in use on the array's channel")),
            Device::Blocks(blocks) => Ok(blocks),
            _ => Err(fault::NOT_VIRTUAL),
        }
    }

    /// The terminal stays open, and closing what is closed does nothing.
    pub fn close(&mut self, session: &mut Session, number: i64) -> Outcome {
        let Some(channel) = (number != 0).then(|| self.open.remove(&number)).flatten() else { return Ok(()) };
        channel.close(session).and(self.settle(session))
    }

    pub fn kill(&mut self, session: &mut Session, name: &str) -> Outcome {
        let path = opening::path_of(session, name, "")?;
        self.dispose(session, path.clone(), None)?;
        versions::after_deleting(session, &path, name)
    }

    /// Deletes a file, or with a new path renames it.
    pub fn dispose(&mut self, session: &Session, path: PathBuf, new: Option<PathBuf>) -> Outcome {
        if new.as_ref().is_some_and(|new| new.exists()) && path.exists() {
            return Err(fault::NAME_EXISTS);
        }
        if self.is_used_elsewhere(&path) && opening::stored(session, &path)?.is_some() {
            return Err(fault::FILE_LOCKED);
        }
        self.deferred.retain(|(waiting, _)| *waiting != path);
        self.deferred.push((path, new));
        self.settle(session)
    }

    /// The system keeps a plain file for whoever has it open, but the store does not.
    fn settle(&mut self, session: &Session) -> Outcome {
        let is_held = |path: &PathBuf| {
            self.open.values().any(|open| open.path == *path && matches!(open.device, Device::Records(_)))
        };
        let due = self.deferred.extract_if(.., |(path, _)| !is_held(path));
        due.map(|(path, new)| match new {
            Some(new) => opening::rename(session, &path, &new),
            None => opening::remove(session, &path),
        })
        .fold(Ok(()), Outcome::and)
    }

    pub fn close_all(&mut self, session: &mut Session) -> Outcome {
        let closed =
            self.open.split_off(&1).into_values().map(|channel| channel.close(session)).fold(Ok(()), Outcome::and);
        closed.and(self.settle(session))
    }

    /// Writes what text files hold back, before something else looks at them.
    pub fn flush(&mut self) -> Outcome {
        self.open
            .values_mut()
            .try_for_each(|channel| if let Device::Lines(lines) = &mut channel.device { lines.flush() } else { Ok(()) })
    }

    /// Keeps how an operation on a channel ended, for RMSSTATUS and STATUS.
    pub fn note<T>(&mut self, number: i64, done: Outcome<T>) -> Outcome<T> {
        if let Some(channel) = self.open.get_mut(&number) {
            let wrote_duplicate = matches!(&channel.device, Device::Records(records) if records.wrote_duplicate.take());
            channel.status = match &done {
                Err(fault) => Status::Failed(fault.clone()),
                Ok(_) if wrote_duplicate => Status::Duplicate,
                Ok(_) => Status::Normal,
            };
            self.device_bits = channel.device.bits();
        }
        done
    }
}
