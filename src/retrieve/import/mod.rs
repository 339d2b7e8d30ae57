//! IMPORT: reads and checks a whole file first, and then writes all its records or none.

mod amounts;
mod columns;
mod dates;
mod delimited;
pub mod dump;
mod json;
mod saving;
mod table;
mod values;

use std::borrow::Cow;
use std::path::Path;

use columns::{Items, Known};
pub use dates::DateOrder;
use encoding_rs::{Encoding, WINDOWS_1252};
use rustc_hash::FxHashMap;
use table::{Header, Table};

use super::dictionary::Dictionary;
use super::evaluator::Evaluator;
use super::field::{Field, Source};
use crate::account::files::Part;
use crate::conv::correlative::COUNT_FIELD;
use crate::error::{Error, Result, fail, failure};
use crate::limits::ID_BYTES;
use crate::session::Session;
use crate::store::File;
use crate::suggest::did_you_mean;
use crate::value::display::visible;
use crate::value::{dynamic, is_mark};

pub struct Request<'a> {
    pub file_name: &'a [u8],
    pub path: &'a Path,
    /// The header of the column that holds the ids.
    pub id_header: Option<String>,
    pub date_order: Option<DateOrder>,
    pub encoding: Option<&'static Encoding>,
    pub overwrites: bool,
}

/// What there is to write.
#[derive(Default)]
pub struct Load {
    /// Each with its id.
    records: Vec<(Vec<u8>, Vec<u8>)>,
    items: Items,
    /// The fields that the records give, when they do not give all.
    locations: Option<Vec<usize>>,
    remarks: Vec<String>,
}

/// Says how many records were written.
pub fn run(session: &mut Session, request: &Request) -> Result<usize> {
    let bytes: Vec<u8> = std::fs::read(request.path).map_err(|cause| Error::io("read", request.path, &cause))?;
    let file: Option<File> = session.files().find(Part::Data, request.file_name)?;
    let dictionary: Dictionary = Dictionary::of(session, request.file_name)?;
    let known: Known = Known::of(&dictionary)?;
    let is_blank: bool = known.is_blank();
    let load: Result<Load> = if bytes.starts_with(dump::SIGNATURE) {
        dump::read(&bytes)
    } else {
        read_table(&bytes, request, &known)
            .and_then(|table| records_of(&mut Evaluator::new(session, dictionary), table, known, request))
    };
    drop(bytes);
    load.and_then(|load| saving::save(session, request, file, load, is_blank)).map_err(|error| match error {
        Error::Failed(why) => failure!("Cannot import {}: {why} Nothing was written.", request.path.display()),
        unwinding => unwinding,
    })
}

fn read_table(bytes: &[u8], request: &Request, known: &Known) -> Result<Table> {
    let (text, encoding): (Cow<str>, &Encoding) = table::decode(bytes, request.encoding)?;
    let mut text: &str = text.trim_end_matches('\x1A');
    // Text copied from a web page may come in a fence.
    if let Some(fenced) = text.trim().strip_prefix("```").and_then(|rest| rest.strip_suffix("```")) {
        text = fenced.trim_start_matches(char::is_alphanumeric);
    }
    let comments = text.split_inclusive('\n').take_while(|line| line.starts_with('#') || line.starts_with("//"));
    let uncommented: &str = &text[comments.map(str::len).sum()..];
    let is_named_csv: bool = request.path.extension().is_some_and(|ending| ending.eq_ignore_ascii_case("csv"));
    let mut table: Table = if uncommented.trim_start().starts_with(['{', '[']) && !is_named_csv {
        json::read(uncommented)?
    } else {
        delimited::read(text, &|header| known.find(header).is_some())?
    };
    if encoding == WINDOWS_1252 && request.encoding.is_none() {
        table.remarks.push("Read as Windows-1252, since it is not UTF-8. ENCODING names another.".into());
    }
    Ok(table)
}

fn id_column(table: &Table, known: &Known, request: &Request) -> Result<usize> {
    let headers: &[Header] = &table.headers;
    let Some(wanted) = &request.id_header else {
        // The members of a JSON object have no order to go by.
        let goes_by_name: bool = !known.is_blank() || table.delimiter.is_none();
        let is_id = |header: &Header| known.is_id(header) || header.name.eq_ignore_ascii_case("ID") && known.is_blank();
        let named: Option<usize> = headers.iter().position(|header| goes_by_name && !header.is_list && is_id(header));
        return Ok(named.or(headers.iter().position(|header| !header.name.is_empty() && !header.is_list)).unwrap_or(0));
    };
    headers.iter().position(|header| columns::name_for(&header.name) == columns::name_for(wanted)).ok_or_else(|| {
        failure!("no column is called \"{wanted}\".{}", did_you_mean(wanted, headers.iter().map(|header| &header.name)))
    })
}

fn records_of(evaluator: &mut Evaluator, mut table: Table, mut known: Known, request: &Request) -> Result<Load> {
    let mut load: Load = Load { remarks: std::mem::take(&mut table.remarks), ..Load::default() };
    let id_column: usize = id_column(&table, &known, request)?;
    if known.is_blank() && !table.headers.is_empty() {
        load.items = columns::describe(&table, id_column, evaluator.context().century_pivot)?;
        known = Known::among(load.items.clone());
    }
    // Each stored field, with the column that gives it.
    let mut places: Vec<(usize, usize)> = Vec::new();
    for column in 0..table.headers.len() {
        let Some(field) = field_for(evaluator, &table, column, &known, column == id_column)? else { continue };
        let name: &str = &table.headers[column].name;
        match field.source {
            Source::Stored(0) if column == id_column => {}
            Source::Stored(location @ 1..COUNT_FIELD) => {
                if let Some((_, other)) = places.iter().find(|(taken, _)| *taken == location) {
                    fail!("the columns {} and {name} are the same field.", table.headers[*other].name);
                }
                places.push((location, column));
            }
            _ => {
                load.remarks.push(format!("Skipped the column {name}, which is not a stored field."));
                continue;
            }
        }
        values::convert(evaluator, &mut table, column, &field, request.date_order)?;
    }
    let mut seen: FxHashMap<Vec<u8>, (usize, usize)> = FxHashMap::default();
    for line in table.lines {
        let mut record: Vec<u8> = Vec::new();
        for (location, column) in places.iter().filter(|(_, column)| !line.cell(*column).is_empty()) {
            dynamic::replace(&mut record, [*location, 0, 0], line.cell(*column))?;
        }
        let id: &[u8] = line.cell(id_column);
        check_id(id, line.number)?;
        match seen.get(id) {
            Some(&(row, at)) if load.records[at].1 == record => {
                load.remarks.push(format!("Row {} is a duplicate of row {row}, \"{}\".", line.number, visible(id)));
            }
            Some((row, _)) => {
                fail!("rows {row} and {} differ, but have the duplicate id \"{}\".", line.number, visible(id))
            }
            None => {
                seen.insert(id.to_vec(), (line.number, load.records.len()));
                load.records.push((id.to_vec(), record));
            }
        }
    }
    load.locations = Some(places.into_iter().map(|(location, _)| location).collect());
    Ok(load)
}

/// `None` for a column with neither a name nor data.
fn field_for(
    evaluator: &mut Evaluator,
    table: &Table,
    column: usize,
    known: &Known,
    is_id: bool,
) -> Result<Option<Field>> {
    let header: &Header = &table.headers[column];
    let dictionary: Option<File> = evaluator.dictionary.file.clone();
    match known.find_column(header) {
        Some((name, item)) => Field::of_item(evaluator.session(), dictionary.as_ref(), name, item),
        None if is_id => Ok(Some(Field::clone(&*evaluator.id_field()?))),
        None if !header.name.is_empty() => {
            let hint: String = evaluator.dictionary.hint(header.name.as_bytes());
            fail!("the column \"{}\" is not in the dictionary.{hint}", header.name)
        }
        None => match table.column(column).find(|(_, cell)| !cell.is_empty()) {
            Some((row, _)) => fail!("row {row} has data in column {}, which has no name.", column + 1),
            None => Ok(None),
        },
    }
}

fn check_id(id: &[u8], row: usize) -> Result<()> {
    if id.trim_ascii().is_empty() {
        fail!("row {row} has no id.");
    }
    if id.iter().any(|byte| is_mark(*byte) || *byte == b'\n') {
        fail!("row {row} has several values for its id, \"{}\".", visible(id));
    }
    ID_BYTES.check(id.len()).map_err(|limit| failure!("the id in row {row} is too long. {limit}"))
}
