//! The channels of a running program, and what each is open on.

pub mod names;
pub mod opening;
pub mod plain;
pub mod records;

use std::collections::BTreeMap;
use std::path::PathBuf;

use super::fault::{self, Outcome};
use super::machine::array::{self, Area};
use super::syntax::tree::{Access, Manner};
use crate::session::{Session, printing};
use crate::store::File;
use crate::store::locks::{Mode, Wait};
use plain::{Blocks, Lines};
use records::{Found, Records, Sought};

pub const LAST_CHANNEL: i64 = 299;
/// The buffer of a terminal or a text file that states no size.
const LINE_BYTES: usize = 132;

pub enum Device {
    Terminal,
    Printer,
    Null,
    Lines(Lines),
    Blocks(Blocks),
    Records(Box<Records>),
}

pub struct Channel {
    pub device: Device,
    pub buffer: Area,
    /// The bytes of the buffer that a record may fill.
    pub size: usize,
    pub margin: usize,
    pub manner: Manner,
    path: PathBuf,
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
            manner,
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
        for piece in text.split_inclusive(|byte| *byte == b'\n') {
            crate::limits::STRING_BYTES.check(self.line.len() + piece.len())?;
            self.line.extend_from_slice(piece);
            if self.line.pop_if(|last| *last == b'\n').is_some() {
                let line: Vec<u8> = std::mem::take(&mut self.line);
                self.put(session, &line, None)?;
            }
        }
        Ok(())
    }

    pub fn check_writable(&self) -> Outcome {
        if self.manner.access == Access::Read {
            Err(fault::PROTECTED.because("the file is open for ACCESS READ"))
        } else {
            Ok(())
        }
    }

    pub fn put(&mut self, session: &mut Session, record: &[u8], cell: Option<i64>) -> Outcome {
        self.check_writable()?;
        let appends: bool = self.manner.access == Access::Append;
        match &mut self.device {
            Device::Terminal | Device::Printer => self.print(session, &[record, b"\n"].concat()),
            Device::Null => Ok(()),
            Device::Lines(_) if cell.is_some() => Err(fault::ILLEGAL_OPERATION),
            Device::Lines(lines) => lines.write(record, appends),
            Device::Records(records) => records.put(record, cell, appends),
            Device::Blocks(blocks) => {
                let offset: usize = cell.map_or(Ok(blocks.next), block_offset)?;
                blocks.next = offset + record.len().next_multiple_of(plain::BLOCK_BYTES);
                blocks.write_at(record, offset)
            }
        }
    }

    /// The next record, without locking it.
    pub fn read_line(&mut self) -> Outcome<Vec<u8>> {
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
                .extract_if(.., |number| test(*number))
                .for_each(|number| records.file.release_record(&records::record_id(number)));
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

pub struct Channels(BTreeMap<i64, Channel>);

impl Default for Channels {
    fn default() -> Channels {
        Channels(BTreeMap::from([(0, Channel::new(Device::Terminal, Manner::default()))]))
    }
}

impl Channels {
    pub fn get(&mut self, number: i64) -> Outcome<&mut Channel> {
        self.0.get_mut(&number).ok_or(if (0..=LAST_CHANNEL).contains(&number) {
            fault::NOT_OPEN
        } else {
            fault::BAD_CHANNEL
        })
    }

    pub fn insert(&mut self, number: i64, channel: Channel) {
        self.0.insert(number, channel);
    }

    pub fn blocks(&mut self, number: i64) -> Outcome<&Blocks> {
        match &self.0.get(&number).ok_or(fault::VIRTUAL_CLOSED)?.device {
            Device::Blocks(blocks) => Ok(blocks),
            _ => Err(fault::NOT_VIRTUAL),
        }
    }

    /// The terminal stays open, and closing what is closed does nothing.
    pub fn close(&mut self, session: &mut Session, number: i64) -> Outcome {
        if number == 0 { Ok(()) } else { self.0.remove(&number).map_or(Ok(()), |channel| channel.close(session)) }
    }

    pub fn close_all(&mut self, session: &mut Session) -> Outcome {
        self.0.split_off(&1).into_values().map(|channel| channel.close(session)).fold(Ok(()), Outcome::and)
    }

    /// Writes what text files hold back, before something else looks at them.
    pub fn flush(&mut self) -> Outcome {
        self.0
            .values_mut()
            .try_for_each(|channel| if let Device::Lines(lines) = &mut channel.device { lines.flush() } else { Ok(()) })
    }

    /// GET and FIND in a file of records. No `wait` is REGARDLESS, which neither takes nor heeds a lock.
    pub fn fetch(&mut self, number: i64, sought: &Sought, reads: bool, wait: Option<Wait>) -> Outcome<Vec<u8>> {
        loop {
            let channel: &mut Channel = self.get(number)?;
            channel.release_automatic();
            let only_reads: bool = channel.manner.access == Access::Read;
            let records: &mut Records = channel.records()?;
            records.current = None;
            let (found, file): (Found, File) = (records.locate(sought, reads)?, records.file.clone());
            if let Some(wait) = wait.filter(|_| !records.held.contains(&found.number)) {
                // The store tells logins apart, but not the channels of one login.
                let holds = |other: &Channel| matches!(&other.device, Device::Records(other) if other.file.identity() == file.identity() && other.held.contains(&found.number));
                if self.0.values().any(holds) {
                    return Err(if matches!(wait, Wait::No) { fault::RECORD_LOCKED } else { fault::DEADLOCK });
                }
                let id: Vec<u8> = records::record_id(found.number);
                if let Some(holder) =
                    file.lock_record(&id, if only_reads { Mode::Shared } else { Mode::Update }, wait)?
                {
                    let fault = if matches!(wait, Wait::No) { fault::RECORD_LOCKED } else { fault::WAIT_EXHAUSTED };
                    return Err(fault.because(format!("port {} holds the record", holder.port)));
                }
                if only_reads { file.release_record(&id) } else { self.get(number)?.records()?.held.push(found.number) }
            }
            let records: &mut Records = self.get(number)?.records()?;
            if let Some(record) = records.arrive(found, reads)? {
                records.current = records.current.filter(|_| wait.is_some());
                return Ok(record);
            }
            crate::terminal::signals::check()?;
        }
    }
}
