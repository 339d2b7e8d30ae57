//! Writes what was read, in one transaction.

use super::{Load, MOST_NAMED, Request};
use crate::account::files::Part;
use crate::error::{Result, fail};
use crate::session::Session;
use crate::store::{File, FileType, PATIENCE};
use crate::value::display::visible;
use crate::value::dynamic;

/// Takes an id and a record.
type Writer<'a> = &'a mut dyn FnMut(&[u8], &[u8]) -> Result<()>;

/// `file` is `None` if it must be created. With `is_blank`, the dictionary has only its first `@ID`.
pub fn save(
    session: &mut Session,
    request: &Request,
    file: Option<File>,
    mut load: Load,
    is_blank: bool,
) -> Result<usize> {
    let name = visible(request.file_name);
    let (written, remarks) = match file {
        Some(file) => fill(session, request, &file, load, is_blank)?,
        None if let Some(file) = session.files().create_missing(request.file_name, type_for(request))? => {
            fill(session, request, &file, load, is_blank).inspect_err(|_| drop(session.store.remove(file.path())))?
        }
        None if request.is_for_dictionary() => fail!(Invalid, "there is no {name}."),
        None => {
            load.remarks.push(format!("Created the file {name}."));
            let file = session.files().create(request.file_name, FileType::DYNAMIC)?;
            fill(session, request, &file, load, is_blank).inspect_err(|_| drop(remove(session, request.file_name)))?
        }
    };
    session.terminal.write_line(remarks.join("\n")).map(|()| written)
}

fn type_for(request: &Request) -> FileType {
    if request.is_for_dictionary() { FileType::DIRECTORY } else { FileType::DYNAMIC }
}

/// Takes back a file that was created for an import that failed.
fn remove(session: &Session, name: &[u8]) -> Result<()> {
    for part in [Part::Dictionary, Part::Data] {
        session.store.remove(session.files().open(part, name)?.path())?;
    }
    Ok(session.voc.delete(name).map(drop)?)
}

/// Gives the number of records written, and the remarks.
fn fill(
    session: &mut Session,
    request: &Request,
    file: &File,
    load: Load,
    is_blank: bool,
) -> Result<(usize, Vec<String>)> {
    let Load { mut records, repeats, items, locations, mut remarks } = load;
    let name = visible(request.file_name);
    let dictionary = session.files().find(Part::Dictionary, request.file_name)?;
    if dictionary.is_none() && !items.is_empty() {
        fail!(NotFound, "{name} has no dictionary to describe the columns. CREATE.FILE DICT {name} makes one.");
    }
    let (mut written, mut kept, mut named): (usize, usize, Vec<String>) = Default::default();
    let (total, is_in_transaction) = (records.count, session.store.in_transaction());
    file.store().atomically(|| {
        for (id, item) in &items {
            if let Some(dictionary) = &dictionary
                && (is_blank || request.overwrites || dictionary.read(id)?.is_none())
            {
                write(dictionary, id, item)?;
            }
        }
        let mut write_all = |write: Writer| {
            records.each(|line| {
                let (id, record) = (line.cell(0), line.cell(1));
                session.terminal.progress("Writing", written + kept, Some(total));
                match (file.read(id)?, &locations) {
                    _ if repeats.contains(&line.number) => return Ok(()),
                    (Some(_), _) if !request.overwrites => {
                        kept += 1;
                        named.extend((kept <= MOST_NAMED).then(|| visible(id)));
                        return Ok(());
                    }
                    (Some(old), Some(locations)) => write(id, &merged(old, record, locations)?)?,
                    _ => write(id, record)?,
                }
                written += 1;
                Ok(())
            })
        };
        if is_in_transaction {
            return write_all(&mut |id, record| write(file, id, record));
        }
        // A transaction would hold every record in memory.
        file.in_one_commit(|put| write_all(&mut |id, record| Ok(put(id, record)?)))
    })?;
    session.terminal.end_progress();
    remarks.extend((is_blank && !items.is_empty()).then(|| format!("Made the dictionary: see LIST DICT {name}.")));
    if kept > 0 {
        let more = if kept > MOST_NAMED { ", ..." } else { "" };
        let named = named.join(", ");
        remarks.push(format!("{kept} records exist and were kept ({named}{more}). OVERWRITING replaces them."));
    }
    remarks.push(format!("{written} records imported into {name}."));
    Ok((written, remarks))
}

fn write(file: &File, id: &[u8], record: &[u8]) -> Result<()> {
    Ok(file.put(id, Some(record), PATIENCE).map(drop)?)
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
