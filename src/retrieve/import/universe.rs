//! Takes records from UniVerse: from one of its hashed files, or through a dump.

use super::{Load, Request};
use crate::account::foreign;
use crate::error::Result;
use crate::retrieve::field::kind_of;
use crate::session::Session;
use crate::value::{FM, dynamic};

const SOURCE_FIELDS: usize = 10;
const OBJECT_FIELD: usize = 20;

/// A dictionary item without the object code that UniVerse keeps after its source.
pub fn source_of(item: &[u8]) -> Vec<u8> {
    match kind_of(item) {
        "A" | "S" if dynamic::field(item, OBJECT_FIELD).is_empty() => item.to_vec(),
        "A" | "S" | "I" => dynamic::join(dynamic::fields(item).take(SOURCE_FIELDS), FM),
        _ => item.to_vec(),
    }
}

pub fn read_hashed_file(session: &mut Session, request: &Request) -> Result<Load> {
    let mut load = Load::new()?;
    foreign::read_records(request.path, |id, record| {
        session.check_break()?;
        session.terminal.progress("Checking", load.records.count, None);
        let record = if request.is_for_dictionary() { &source_of(record) } else { record };
        load.records.push(load.records.count, &[id, record])
    })?;
    Ok(load)
}
