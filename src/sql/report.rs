//! Shows a query's rows through RetrieVe's report writer and exports, or makes a select list of them.

use std::rc::Rc;

use bstr::ByteSlice;
use rusqlite::types::ValueRef;

use super::syntax::tree::{Name, Statement};
use super::values::{self, SHOWN_DECIMALS, Type};
use super::{Engine, Output, placed, problem};
use crate::conv::Format;
use crate::dictionary::{Depth, Dictionary, Evaluator, Field, Record, Source};
use crate::error::{ErrorKind, Result};
use crate::retrieve::keywords::Keyword;
use crate::retrieve::ordering::leaves;
use crate::retrieve::query::{Clauses, Column, Purpose, Query};
use crate::retrieve::report;
use crate::retrieve::row::Row;
use crate::retrieve::selection::{Rows, Visitor};
use crate::session::Session;
use crate::session::lists::SelectList;
use crate::value::number::{self, Number};
use crate::value::{FM, NULL_BYTE, VM};

/// The width of a number that no column describes, and the most for such a text.
const NUMBER_WIDTH: usize = 12;
const WIDEST_TEXT: usize = 40;
/// A longer expression is cut short as a heading.
const LONGEST_HEADING: usize = 20;

/// Each row is a record whose fields are its columns.
struct Results<'a> {
    engine: &'a Engine,
    outputs: &'a [Output],
    clauses: &'a Clauses,
}

/// Appends a value as one field. NULL shows as nothing, and a quotient with a few decimals.
fn push_field(value: ValueRef, output: &Output, fields: &mut Vec<u8>) {
    let rounds =
        |value: &[u8]| number::parse(value).filter(|_| output.value.field.is_none() && output.value.kind.is_numeric());
    match value {
        ValueRef::Null => {}
        ValueRef::Real(real) if real.is_finite() && output.value.field.is_none() => {
            Number::Float(real).write(SHOWN_DECIMALS, fields)
        }
        ValueRef::Text(text) => {
            for (at, value) in text.split(|byte| matches!(*byte, FM | VM)).enumerate() {
                fields.extend((at > 0).then_some(VM));
                match rounds(value) {
                    Some(number) => number.write(SHOWN_DECIMALS, fields),
                    None => fields.extend_from_slice(if value == [NULL_BYTE] { b"" } else { value }),
                }
            }
        }
        _ => values::write(value, fields),
    }
}

impl Rows for Results<'_> {
    fn each(&mut self, evaluator: &mut Evaluator, visit: Visitor) -> Result<usize> {
        let mut fields = Vec::new();
        self.engine.each(evaluator, Evaluator::session, |evaluator, row| {
            fields.clear();
            for (value, output) in row.iter().zip(self.outputs) {
                push_field(*value, output, &mut fields);
                fields.push(FM);
            }
            evaluator.counters.items += 1;
            visit(evaluator, &Row::whole(Record { id: b"", fields: &fields }, self.clauses))
        })
    }
}

/// The field that shows an output, which is field `number` of a row.
fn field_of(session: &Session, text: &[u8], number: usize, Output { name, value, shown }: &Output) -> Result<Field> {
    let context = session.conversion_context();
    let plain = Field::plain(&context, name, Source::Stored(number));
    let is_column = value.field.as_ref().is_some_and(|field| field.name == *name || shown.alias.is_some());
    let mut field = match &value.field {
        Some(like) => Field { name: plain.name, source: plain.source, ..Field::clone(like) },
        None => plain,
    };
    if value.field.is_none() {
        field.set_conversion(session, value.kind.conversion().as_bytes())?;
    }
    if value.field.is_none() || !is_column && matches!(value.kind, Type::Number(_)) {
        let format = match value.kind {
            Type::Text | Type::Unknown => format!("{}L", value.width.clamp(1, WIDEST_TEXT)),
            Type::Number(_) => format!("{}R", value.width.max(NUMBER_WIDTH)),
            Type::Date | Type::Time => "10R".into(),
        };
        Format::parse(&context, format.as_bytes()).into_iter().for_each(|format| field.set_format(format));
    }
    if !value.is_multivalued {
        (field.depth, field.association) = (Depth::Single, Vec::new());
    }
    match (&shown.heading, &shown.alias) {
        (Some(heading), _) => field.heading = heading.replace("'L'", [VM]),
        (None, Some(alias)) => field.heading.clone_from(alias),
        _ if is_column && field.heading != *name => {}
        _ => {
            field.heading = crate::value::display::truncate(name, LONGEST_HEADING.max(field.format.columns())).to_vec()
        }
    }
    if let Some(Name { text: code, at }) = &shown.conversion {
        field.set_conversion(session, code).map_err(|error| placed(error, text, *at))?;
    }
    if let Some(Name { text: format, at }) = &shown.format {
        let bad = || problem(ErrorKind::Syntax, text, *at, "FMT needs a format such as '12R'.");
        field.set_format(Format::parse(&context, format).ok_or_else(bad)?);
    }
    Ok(field)
}

/// Says how many rows there were.
pub fn print(session: &mut Session, statement: Statement, outputs: &[Output], engine: &Engine) -> Result<usize> {
    let Statement { text, options: mut clauses, .. } = statement;
    for (output, number) in outputs.iter().zip(1..) {
        clauses.columns.push(Column::of(Rc::new(field_of(session, &text, number, output)?)));
    }
    clauses.options.extend([(Keyword::NoId, 0), (Keyword::NoHeading, 0)]);
    let (file, file_name, id_field) = (session.voc.clone(), engine.first_name(), Rc::clone(&clauses.columns[0].field));
    let mut evaluator = Evaluator::new(session, Dictionary::in_file(None, &file_name));
    let query = Query { sentence: text, purpose: Purpose::Report, file, file_name, id_field, clauses };
    report::print(&mut evaluator, &query, &mut Results { engine, outputs, clauses: &query.clauses })
}

/// Every value of every column, in the rows' order.
pub fn list(session: &mut Session, outputs: &[Output], engine: &Engine) -> Result<SelectList> {
    let (mut list, mut entry) = (SelectList::default(), Vec::new());
    let add = |_: &mut Session, row: &[ValueRef]| {
        for (value, output) in row.iter().zip(outputs) {
            entry.clear();
            push_field(*value, output, &mut entry);
            leaves(&entry).for_each(|value| list.push(value));
        }
        Ok(())
    };
    engine.each(session, |session| session, add).map(|_| list)
}
