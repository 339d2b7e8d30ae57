//! File buffers. The line after an open or a read runs only when that fails.

use super::buffers::Fields;
use super::machine::Machine;
use super::syntax::{Index, Operand, Place};
use crate::account::files::Part;
use crate::error::{Result, fail, failure};
use crate::store::locks::Wait;
use crate::store::{Afterwards, File};
use crate::value::FM;

const FAST_BUFFER: usize = 0;

#[derive(Default)]
pub struct FileBuffer {
    file: Option<File>,
    pub id: Vec<u8>,
    pub fields: Fields,
}

impl FileBuffer {
    pub fn clear(&mut self) {
        (self.id, self.fields) = Default::default();
    }
}

impl Machine<'_> {
    pub fn buffer_number(&mut self, index: &Index) -> Result<usize> {
        match self.number(index)? {
            number if number < self.files.len() => Ok(number),
            number => fail!(NotFound, "There is no file buffer {number}: they are 1 to 9."),
        }
    }

    pub fn file_buffer(&mut self, index: &Index) -> Result<&mut FileBuffer> {
        self.buffer_number(index).map(|number| &mut self.files[number])
    }

    fn opened(&self, buffer: usize) -> Result<File> {
        self.files[buffer].file.clone().ok_or_else(|| {
            failure!(
                NotFound,
                "No file is open in buffer {buffer}: use \
            F-OPEN first."
            )
        })
    }

    pub fn file_name(&mut self, place: &Place) -> Result<Vec<u8>> {
        let Some(file) = &place.file else { fail!(Invalid, "That command needs a file name.") };
        Ok([if place.is_dictionary { &b"DICT "[..] } else { b"" }, &self.value(file)?].concat())
    }

    /// The id that was written, or else the current input field.
    pub fn record_id(&mut self, id: Option<&Operand>) -> Result<Vec<u8>> {
        match id {
            Some(id) => self.value(id),
            None => Ok(self.input().current().to_vec()),
        }
    }

    fn skip_error_line(&mut self, succeeded: bool) {
        self.frame.next += usize::from(succeeded);
    }

    pub fn open(&mut self, buffer: &Index, place: &Place) -> Result<()> {
        let name = self.file_name(place)?;
        let file = self.session.files().find(Part::Data, &name)?;
        self.skip_error_line(file.is_some());
        self.file_buffer(buffer)?.file = file;
        Ok(())
    }

    pub fn read(&mut self, buffer: &Index, id: Option<&Operand>, locks: bool) -> Result<()> {
        let (buffer, id) = (self.buffer_number(buffer)?, self.record_id(id)?);
        self.read_into(buffer, id, locks)
    }

    pub fn read_fast(&mut self, place: &Place, locks: bool) -> Result<()> {
        let (name, id) = (self.file_name(place)?, self.record_id(place.id.as_ref())?);
        self.files[FAST_BUFFER] =
            FileBuffer { file: self.session.files().find(Part::Data, &name)?, ..FileBuffer::default() };
        if self.files[FAST_BUFFER].file.is_some() { self.read_into(FAST_BUFFER, id, locks) } else { Ok(()) }
    }

    fn read_into(&mut self, buffer: usize, id: Vec<u8>, locks: bool) -> Result<()> {
        let file = self.opened(buffer)?;
        if locks && !self.locks.iter().any(|lock| lock.is_on(&file, Some(&id))) {
            self.locks.extend(self.session.hold_lock(&file, &id, Wait::Forever)?);
        }
        let record = file.read(&id)?;
        self.skip_error_line(record.is_some());
        (self.files[buffer].id, self.files[buffer].fields) = (id, Fields::split(&record.unwrap_or_default(), FM));
        Ok(())
    }

    /// F-WRITE or F-DELETE.
    pub fn update(&mut self, buffer: &Index, writes: bool) -> Result<()> {
        let buffer = self.buffer_number(buffer)?;
        let (file, id) = (self.opened(buffer)?, &self.files[buffer].id);
        if id.is_empty() {
            fail!(NotFound, "File buffer {buffer} has no record id in &{buffer}.0.");
        }
        let record = writes.then(|| self.files[buffer].fields.joined(FM));
        file.update(id, record.as_deref(), Afterwards::Release, Wait::Forever)?;
        self.locks.retain(|lock| !lock.is_on(&file, Some(id)));
        self.idle_links = 0;
        Ok(())
    }

    pub fn free(&mut self, buffer: Option<&Index>, id: Option<&Operand>) -> Result<()> {
        let file = buffer.map(|buffer| self.buffer_number(buffer).and_then(|at| self.opened(at))).transpose()?;
        let id = id.map(|id| self.value(id)).transpose()?;
        self.locks.retain(|lock| file.as_ref().is_some_and(|file| !lock.is_on(file, id.as_deref())));
        Ok(())
    }
}
