//! Writes what was read, in one transaction.

use super::{Load, Request};
use crate::account::files::Part;
use crate::error::{Result, fail};
use crate::session::Session;
use crate::store::locks::{Holder, Mode, Wait};
use crate::store::transaction::{self, Afterwards};
use crate::store::{File, FileType};
use crate::value::display::visible;
use crate::value::dynamic;

/// How many of the records that were kept are named.
const MOST_NAMED: usize = 10;

/// `file` is `None` if it must be created. With `is_blank`, the dictionary has only its first `@ID`.
pub fn save(session: &mut Session, request: &Request, file: Option<File>, load: Load, is_blank: bool) -> Result<usize> {
    let Load { records, items, locations, mut remarks } = load;
    let name: String = visible(request.file_name);
    let file: File = match file {
        Some(file) => file,
        None if request.file_name.starts_with(b"DICT ") => fail!("there is no {name}."),
        None => {
            remarks.push(format!("Created the file {name}."));
            session.files().create(request.file_name, FileType::DYNAMIC)?
        }
    };
    let dictionary: Option<File> = session.files().find(Part::Dictionary, request.file_name)?;
    if dictionary.is_none() && !items.is_empty() {
        fail!("{name} has no dictionary to describe the columns. CREATE.FILE DICT {name} makes one.");
    }
    let (mut written, mut kept): (usize, Vec<Vec<u8>>) = (0, Vec::new());
    let total: usize = records.len();
    all_or_nothing(|| {
        for (id, item) in &items {
            if let Some(dictionary) = &dictionary
                && (is_blank || request.overwrites || dictionary.read(id)?.is_none())
            {
                write(session, dictionary, id, item)?;
            }
        }
        for (id, record) in records {
            session.check_break()?;
            session.terminal.progress("Writing", written + kept.len(), Some(total));
            if file.file_type().is_directory() && record.contains(&b'\n') {
                fail!("\"{}\" holds a line feed, which a directory file cannot store.", visible(&id));
            }
            match (file.read(&id)?, &locations) {
                (Some(_), _) if !request.overwrites => {
                    kept.push(id);
                    continue;
                }
                (Some(old), Some(locations)) => write(session, &file, &id, &merged(old, &record, locations)?)?,
                _ => write(session, &file, &id, &record)?,
            }
            written += 1;
        }
        Ok(())
    })?;
    session.terminal.end_progress();
    remarks.extend((is_blank && !items.is_empty()).then(|| format!("Made the dictionary: see LIST DICT {name}.")));
    if !kept.is_empty() {
        let named: Vec<String> = kept.iter().take(MOST_NAMED).map(|id| visible(id)).collect();
        let more: &str = if kept.len() > MOST_NAMED { ", ..." } else { "" };
        remarks.push(format!(
            "{} records exist and were kept ({}{more}). OVERWRITING replaces them.",
            kept.len(),
            named.join(", ")
        ));
    }
    remarks.push(format!("{written} records imported into {name}."));
    session.terminal.write_line(remarks.join("\n")).map(|()| written)
}

fn all_or_nothing(work: impl FnOnce() -> Result<()>) -> Result<()> {
    let outer: usize = transaction::level();
    transaction::begin(Some(0))?;
    let ended: Result<()> = work().and_then(|()| Ok(transaction::commit()?));
    transaction::roll_back_to(outer);
    ended
}

fn write(session: &mut Session, file: &File, id: &[u8], record: &[u8]) -> Result<()> {
    // Only a program's kind of write brings a directory file into the transaction. It takes a lock for each record.
    let is_directory: bool = file.file_type().is_directory();
    let holder: Option<Holder> =
        if is_directory { file.lock_record(id, Mode::Update, Wait::No)? } else { file.other_holder(id)? };
    match holder {
        Some(holder) => fail!("\"{}\" is locked by {}.", visible(id), session.name_of(holder)),
        None if is_directory => Ok(file.update(id, Some(record), Afterwards::Release, Wait::No).map(drop)?),
        None => Ok(file.write(id, record)?),
    }
}

/// The old record, with the new one's fields at these locations.
fn merged(mut old: Vec<u8>, new: &[u8], locations: &[usize]) -> Result<Vec<u8>> {
    for &location in locations {
        if dynamic::field(&old, location) != dynamic::field(new, location) {
            dynamic::replace(&mut old, [location, 0, 0], dynamic::field(new, location))?;
        }
    }
    Ok(old)
}
