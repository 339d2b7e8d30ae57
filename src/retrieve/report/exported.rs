//! A report's detail rows as an export.

use std::borrow::Cow;

use crate::conv::correlative::COUNT_FIELD;
use crate::dictionary::{Evaluator, Field, Source};
use crate::error::{Result, fail};
use crate::retrieve::keywords::Keyword;
use crate::retrieve::query::Query;
use crate::retrieve::selection::Rows;
use crate::transfer::export::{Export, Request, Writer};
use crate::value::dynamic;

pub fn write(evaluator: &mut Evaluator, query: &Query, rows: &mut dyn Rows, format: Export) -> Result<usize> {
    let (clauses, columns) = (&query.clauses, query.columns_with_id());
    if clauses.has(Keyword::NoDetail) {
        fail!(Invalid, "An export holds only detail lines, so DET.SUP would leave it empty.");
    }
    let fields: Vec<&Field> = columns.iter().filter(|column| !column.is_hidden).map(|column| &*column.field).collect();
    let request = Request {
        format,
        path: clauses.export_path.as_deref(),
        channel: clauses.channel(),
        name: &query.file_name,
        fields: &fields,
        has_headings: !clauses.has(Keyword::NoColumnHeadings),
        as_elements: clauses.has(Keyword::Elements),
    };
    let mut writer = Writer::open(evaluator, request)?;
    let count = rows.each(evaluator, &mut |evaluator, row| {
        // Split once, since there may be thousands of columns.
        let parts: Vec<&[u8]> = dynamic::fields(row.record.fields).take(fields.len() * 2).collect();
        let shown = |field: &&Field| match field.source {
            Source::Stored(number @ 1..COUNT_FIELD) if let Some(part) = parts.get(number - 1) => {
                Ok(row.shown_of(field, Cow::Borrowed(part)))
            }
            _ => row.shown(evaluator, field),
        };
        let stored: Vec<_> = fields.iter().map(shown).collect::<Result<_>>()?;
        writer.add(evaluator, row.record, &stored)
    })?;
    if let Some(path) = writer.close(evaluator.session())?.filter(|_| !clauses.has(Keyword::NoCount)) {
        evaluator.session().terminal.write_line(format!("{count} records written to {}.", path.display()))?;
    }
    Ok(count)
}
