//! ED, the line editor. A line is a field; ED works on a copy of the record and holds its lock.

mod buffer;
mod changing;
mod commands;
mod editor;
mod exact;
mod filing;
mod moving;
pub mod record;
mod remarks;
mod stored;
mod syntax;
pub mod unfiled;
pub mod versions;

pub use commands::{help, summary};
use editor::{Editor, Leaving, Memory};
use record::OpenRecord;

use crate::error::{Result, fail};
use crate::session::Session;
use crate::value::display::visible;

/// Edits the records one after another. With no ids, it asks for each until the answer is empty.
pub fn edit(session: &mut Session, file_name: &[u8], ids: &[Vec<u8>]) -> Result<()> {
    let mut memory = Memory::default();
    for id in ids {
        if ids.len() > 1 {
            session.terminal.write_line(format!("\nSELECTed record name = \"{}\".", visible(id)))?;
        }
        if edit_record(session, &mut memory, file_name, id)? == Leaving::Everything {
            break;
        }
    }
    if !ids.is_empty() {
        return Ok(());
    }
    loop {
        let id = session.input(b"Record name = ")?;
        if id.is_empty() || edit_record(session, &mut memory, file_name, &id)? == Leaving::Everything {
            return Ok(());
        }
    }
}

fn edit_record(session: &mut Session, memory: &mut Memory, file_name: &[u8], id: &[u8]) -> Result<Leaving> {
    loop {
        let record = OpenRecord::open(session, file_name, id)?;
        let Some(holder) = &record.locked_by else { return Editor::new(session, memory, record).run() };
        let problem = format!("\"{}\" is locked by {holder}.", visible(id));
        if !session.data.is_empty() || !session.terminal.is_interactive() {
            // The commands that wait for this record must not be taken as answers, or run on the next one.
            fail!(Invalid, "{problem}");
        }
        if !session.confirm(&format!("{problem} Try again (Y/N)? "))? {
            return Ok(Leaving::NextRecord);
        }
    }
}
