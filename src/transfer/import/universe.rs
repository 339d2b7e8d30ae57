//! Takes records from UniVerse: from one of its hashed files, or through a dump.

use super::{Load, Request};
use crate::account::foreign;
use crate::dictionary::Item;
use crate::error::Result;
use crate::session::Session;

pub fn read_hashed_file(session: &mut Session, request: &Request) -> Result<Load> {
    let mut load = Load::new()?;
    foreign::read_records(request.path, |id, record| {
        session.check_break()?;
        session.terminal.progress("Checking", load.records.count, None);
        let record = if request.is_for_dictionary() { &Item::without_object_code(record) } else { record };
        load.records.push(load.records.count, &[id, record])
    })?;
    Ok(load)
}
