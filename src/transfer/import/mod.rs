//! IMPORT: reads and checks a whole file first, and then writes all its records or none.
//!
//! Between the steps (decode, split into rows, survey the columns, convert, write) the data waits in temporary files.

pub(super) mod amounts;
mod columns;
mod dates;
mod delimited;
pub mod dump;
mod grid;
mod json;
mod outline;
mod preview;
mod saving;
mod survey;
mod table;
mod text;
mod universe;
mod values;
mod workbook;

use std::collections::BTreeMap;
use std::io::{BufReader, Read, Seek};
use std::path::Path;
use std::rc::Rc;

use bstr::ByteSlice;
use columns::{Items, Known};
pub use dates::DateOrder;
use encoding_rs::{Encoding, WINDOWS_1252};
use rustc_hash::FxHashSet;
use survey::Survey;
use table::{Header, Lines, Table};
use text::Text;
use values::Converter;

use crate::account::files::Part;
use crate::account::foreign;
use crate::conv::correlative::COUNT_FIELD;
use crate::dictionary::{Dictionary, Evaluator, Field, Item, Source};
use crate::error::{Error, Result, fail, failure};
use crate::limits::{ID_BYTES, STRING_BYTES};
use crate::session::Session;
use crate::sorter::Sorter;
use crate::suggest::did_you_mean;
use crate::value::display::visible;
use crate::value::{FM, is_mark};

/// How many records a remark names.
const MOST_NAMED: usize = 10;
const WORD: usize = size_of::<usize>();

pub struct Request<'a> {
    pub file_name: &'a [u8],
    pub path: &'a Path,
    /// The header of the column that holds the ids.
    pub id_header: Option<String>,
    pub date_order: Option<DateOrder>,
    /// Whether numbers in a column of dates are a spreadsheet's day numbers, if the user has said.
    pub reads_serials: Option<bool>,
    pub encoding: Option<&'static Encoding>,
    /// Whether the first row has the columns' names, if the user has said.
    pub has_header: Option<bool>,
    pub sheet: Option<String>,
    pub overwrites: bool,
    /// Shows what would be made, and writes nothing.
    pub previews: bool,
}

impl<'a> Request<'a> {
    pub fn plain(file_name: &'a [u8], path: &'a Path, overwrites: bool) -> Request<'a> {
        Request {
            file_name,
            path,
            id_header: None,
            date_order: None,
            reads_serials: None,
            encoding: None,
            has_header: None,
            sheet: None,
            overwrites,
            previews: false,
        }
    }

    fn is_for_dictionary(&self) -> bool {
        self.file_name.starts_with(b"DICT ")
    }
}

/// What there is to write.
pub struct Load {
    /// The cells of each are the id and the record.
    records: Lines,
    /// The numbers of those that only repeat an earlier one.
    repeats: FxHashSet<usize>,
    items: Items,
    /// The fields that the records give, when they do not give all.
    locations: Option<Vec<usize>>,
    remarks: Vec<String>,
}

impl Load {
    fn new() -> Result<Load> {
        let records = Lines::new()?;
        Ok(Load { records, repeats: FxHashSet::default(), items: Vec::new(), locations: None, remarks: Vec::new() })
    }
}

/// What comes from a pipe is copied, so that it can be read again.
fn open(path: &Path) -> std::io::Result<std::fs::File> {
    let mut source = std::fs::File::open(path)?;
    if source.metadata()?.is_file() {
        return Ok(source);
    }
    let mut copy = tempfile::tempfile()?;
    std::io::copy(&mut (&mut source).take(STRING_BYTES.most as u64 + 1), &mut copy)?;
    STRING_BYTES.check(copy.metadata()?.len() as usize).map_err(|_| std::io::ErrorKind::FileTooLarge)?;
    Ok(copy)
}

/// Says how many records were written.
pub fn run(session: &mut Session, request: &Request) -> Result<usize> {
    let file = session.files().find(Part::Data, request.file_name)?;
    let dictionary = Dictionary::of(session, request.file_name)?;
    let known = Known::of(&dictionary)?;
    let is_blank = known.is_blank();
    let load = if foreign::is_hashed_file(request.path) {
        universe::read_hashed_file(session, request)
    } else {
        let mut source = open(request.path).map_err(|cause| Error::io("read", request.path, &cause))?;
        if text::piece_at(&source, 0)?.starts_with(dump::SIGNATURE) {
            source.rewind().map_err(text::read_error).and_then(|()| dump::read(BufReader::new(source)))
        } else {
            read_table(&source, request, &known)
                .and_then(|table| records_of(&mut Evaluator::new(session, dictionary), table, known, request))
        }
    };
    let finish = if request.previews { preview::show } else { saving::save };
    load.and_then(|load| finish(session, request, file, load, is_blank)).map_err(|error| {
        error.reworded(|why| format!("Cannot import {}: {why} Nothing was written.", request.path.display()))
    })
}

fn read_table(source: &std::fs::File, request: &Request, known: &Known) -> Result<Table> {
    if workbook::is_one(&text::piece_at(source, 0)?) {
        return workbook::read(source, known, request);
    }
    if request.sheet.is_some() {
        fail!(Invalid, "it is not a workbook, so it has no sheets.");
    }
    let mut text = Text::of(source, request.encoding)?;
    let (start, encoding) = (text.start()?, text.encoding);
    let comments = start.lines_with_terminator().take_while(|line| line.starts_with(b"#") || line.starts_with(b"//"));
    let commented: usize = comments.map(<[u8]>::len).sum();
    let is_named_csv = request.path.extension().is_some_and(|ending| ending.eq_ignore_ascii_case("csv"));
    let mut table = if matches!(start[commented..].trim_ascii_start(), [b'{' | b'[', ..]) && !is_named_csv {
        text.skip(commented);
        let is_named =
            |name: &str| request.id_header.as_ref().map(|id| columns::name_for(id) == columns::name_for(name));
        let is_id = |name: &str| known.is_id(&Header { name: name.into(), ..Header::default() });
        json::read(&text, &|name| is_named(name).unwrap_or_else(|| is_id(name) || name.eq_ignore_ascii_case("ID")))?
    } else {
        delimited::read(text, known, request)?
    };
    if encoding == WINDOWS_1252 && request.encoding.is_none() {
        table.remarks.push("Read as Windows-1252, since it is not UTF-8. ENCODING names another.".into());
    }
    Ok(table)
}

fn id_column(table: &Table, known: &Known, request: &Request) -> Result<usize> {
    let headers = &table.headers;
    let Some(wanted) = &request.id_header else {
        let is_id = |header: &Header| known.is_id(header) || header.name.eq_ignore_ascii_case("ID") && known.is_blank();
        let named = headers.iter().position(|header| !header.is_list && is_id(header));
        return Ok(named.or(headers.iter().position(|header| !header.name.is_empty() && !header.is_list)).unwrap_or(0));
    };
    headers.iter().position(|header| columns::name_for(&header.name) == columns::name_for(wanted)).ok_or_else(|| {
        failure!(
            Invalid,
            "no column is called \"{wanted}\".{}",
            did_you_mean(wanted, headers.iter().map(|header| &header.name))
        )
    })
}

fn records_of(evaluator: &mut Evaluator, mut table: Table, mut known: Known, request: &Request) -> Result<Load> {
    let mut load = Load::new()?;
    let id_column = id_column(&table, &known, request)?;
    let surveys = survey::of(&mut table, evaluator.context().century_pivot)?;
    if known.is_blank() && !table.headers.is_empty() {
        load.items = columns::describe(&mut table, &surveys, id_column, request)?;
        known = Known::among(load.items.iter().map(|(name, item)| (name.clone(), Item::new(item))).collect());
    }
    load.remarks = std::mem::take(&mut table.remarks);
    // Each stored field, with what gives it.
    let (mut places, mut id_converter): (BTreeMap<usize, Converter>, Option<Converter>) = Default::default();
    for (column, survey) in surveys.iter().enumerate() {
        let is_id = column == id_column;
        let Some(field) = field_for(evaluator, &table, (column, survey), &known, is_id)? else { continue };
        let name = &table.headers[column].name;
        match field.source {
            Source::Stored(0) if is_id => {
                id_converter = Some(Converter::new(evaluator, &table, (column, survey), field, request)?);
            }
            Source::Stored(location @ 1..COUNT_FIELD) => {
                if let Some(other) = places.get(&location) {
                    fail!(Invalid, "the columns {} and {name} are the same field.", other.header);
                }
                let mut converter = || Converter::new(evaluator, &table, (column, survey), field.clone(), request);
                id_converter = if is_id { Some(converter()?) } else { id_converter };
                places.insert(location, converter()?);
            }
            _ => load.remarks.push(format!("Skipped the column {name}, which is not a stored field.")),
        }
    }
    let total = table.lines.count;
    table.lines.each(|line| {
        evaluator.session().terminal.progress("Checking", load.records.count, Some(total));
        let (mut record, mut fields) = (Vec::new(), 1);
        for (location, converter) in &places {
            let value = converter.convert(evaluator, line)?;
            if !value.is_empty() {
                let marks = location - std::mem::replace(&mut fields, *location);
                STRING_BYTES.check(record.len() + marks + value.len())?;
                record.extend(std::iter::repeat_n(FM, marks).chain(value));
            }
        }
        let id = match &id_converter {
            Some(converter) => converter.convert(evaluator, line)?,
            None => line.cell(id_column).to_vec(),
        };
        check_id(&id, line.number)?;
        load.records.push(line.number, &[id, record])
    })?;
    drop(table);
    load.locations = Some(places.into_keys().collect());
    find_repeats(&mut load).map(|()| load)
}

/// Sorts the records by id to find those that share one. They may only if they are the same.
fn find_repeats(load: &mut Load) -> Result<()> {
    let mut sorter = Sorter::default();
    load.records.each(|line| {
        let numbers = [line.number, line.cell(0).len()].map(usize::to_ne_bytes);
        sorter.push(line.cell(0), &[numbers.as_flattened(), line.cell(0), line.cell(1)])
    })?;
    let (mut first_row, mut first_id, mut first_record): (usize, Vec<u8>, Vec<u8>) = Default::default();
    sorter.finish(|payload| {
        let [row, id_length] = [0, 1].map(|at| usize::from_ne_bytes(payload.as_chunks().0[at]));
        let (id, record) = payload[2 * WORD..].split_at(id_length);
        if id != first_id {
            (first_row, first_id, first_record) = (row, id.to_vec(), record.to_vec());
        } else if record != first_record {
            fail!(Invalid, "rows {first_row} and {row} differ, but have the duplicate id \"{}\".", visible(id));
        } else if load.repeats.insert(row) && load.repeats.len() <= MOST_NAMED {
            load.remarks.push(format!("Row {row} is a duplicate of row {first_row}, \"{}\".", visible(id)));
        }
        Ok(())
    })?;
    let unnamed = load.repeats.len().saturating_sub(MOST_NAMED);
    load.remarks.extend((unnamed > 0).then(|| format!("{unnamed} more rows are duplicates.")));
    Ok(())
}

/// `None` for a column with neither a name nor data.
fn field_for(
    evaluator: &mut Evaluator,
    table: &Table,
    (column, survey): (usize, &Survey),
    known: &Known,
    is_id: bool,
) -> Result<Option<Field>> {
    let header = &table.headers[column];
    let dictionary = Rc::clone(&evaluator.dictionary);
    match known.find_column(header) {
        Some((name, item)) => Field::of_item(evaluator.session(), &dictionary, name, item),
        None if is_id => Ok(Some(Field::clone(&*evaluator.id_field()?))),
        None if !header.name.is_empty() => {
            let hint = evaluator.dictionary.hint(header.name.as_bytes());
            fail!(NotFound, "the column \"{}\" is not in the dictionary.{hint}", header.name)
        }
        None => match &survey.first {
            Some(first) => fail!(Invalid, "row {} has data in column {}, which has no name.", first.row, column + 1),
            None => Ok(None),
        },
    }
}

fn check_id(id: &[u8], row: usize) -> Result<()> {
    if id.trim_ascii().is_empty() {
        fail!(Invalid, "row {row} has no id.");
    }
    if id.iter().any(|byte| is_mark(*byte) || *byte == b'\n') {
        fail!(Invalid, "row {row} has several values for its id, \"{}\".", visible(id));
    }
    ID_BYTES.check(id.len()).map_err(|limit| failure!(Invalid, "the id in row {row} is too long. {limit}"))
}
