//! A report's rows as CSV, JSON or XML, in a file or on the screen.

mod nested;

use std::io::{BufWriter, Write};
use std::path::{Path, PathBuf};

use tempfile::NamedTempFile;

use super::cell_text::{guarded, to_text};
use super::evaluator::Evaluator;
use super::field::{Depth, Field};
use super::keywords::Keyword;
use super::query::{Export, Query};
use super::selection::Selection;
use crate::error::{Error, Result, fail};
use crate::session::Session;
use crate::session::printing::Channel;
use crate::value::display::visible;

enum Target {
    Printed(Channel),
    /// The file takes its name only when it is complete.
    File(BufWriter<NamedTempFile>, PathBuf),
}

impl Target {
    fn open(session: &Session, query: &Query) -> Result<Target> {
        let Some(path) = query.clauses.export_path.as_ref().map(|path| session.files().path_of(path)) else {
            return Ok(Target::Printed(query.clauses.channel()));
        };
        let existing = path.metadata().ok();
        if existing.as_ref().is_some_and(|found| !found.is_file()) || session.store.open(&path).is_ok() {
            fail!(Refused, "{} is not a plain file, so the export cannot replace it.", path.display());
        }
        let mode = existing.map_or(std::os::unix::fs::PermissionsExt::from_mode(0o666), |found| found.permissions());
        let path = path.canonicalize().unwrap_or(path);
        let made = tempfile::Builder::new().permissions(mode).tempfile_in(path.parent().unwrap_or(Path::new(".")));
        let file = made.map_err(|cause| Error::io("write", &path, &cause.kind().into()))?;
        Ok(Target::File(BufWriter::new(file), path))
    }

    fn write(&mut self, session: &mut Session, text: &str) -> Result<()> {
        match self {
            Target::Printed(channel) => session.print(*channel, text.as_bytes()),
            Target::File(file, path) => {
                file.write_all(text.as_bytes()).map_err(|cause| Error::io("write", path, &cause))
            }
        }
    }

    fn close(self, session: &mut Session, query: &Query, count: usize) -> Result<()> {
        let Target::File(file, path) = self else { return Ok(()) };
        let kept = file.into_inner().map_err(std::io::Error::from).and_then(|file| Ok(file.persist(&path)?));
        kept.map_err(|cause| Error::io("write", &path, &cause))?;
        if query.clauses.has(Keyword::NoCount) {
            return Ok(());
        }
        session.terminal.write_line(format!("{count} records written to {}.", path.display()))
    }
}

/// A column's name in an export.
fn name_of(field: &Field) -> String {
    if field.name == b"@ID" { "ID".into() } else { visible(&field.name) }
}

fn csv_line(cells: impl Iterator<Item = String>) -> String {
    let quoted = |cell: String| {
        if cell.contains([',', ';', '\t', '"', '\n', '\r']) {
            format!("\"{}\"", cell.replace('"', "\"\""))
        } else {
            cell
        }
    };
    cells.map(guarded).map(quoted).collect::<Vec<String>>().join(",") + "\n"
}

/// Writes the rows, and says how many there were.
pub fn write(evaluator: &mut Evaluator, query: &Query, selection: &mut Selection, format: Export) -> Result<usize> {
    if query.clauses.has(Keyword::NoDetail) {
        fail!(Invalid, "An export holds only detail lines, so DET.SUP would leave it empty.");
    }
    let columns = query.columns_with_id();
    let fields: Vec<&Field> = columns.iter().filter(|column| !column.is_hidden).map(|column| &*column.field).collect();
    let shape = nested::Shape::of(&fields);
    let (opening, closing) = match format {
        Export::Csv if query.clauses.has(Keyword::NoColumnHeadings) => (String::new(), ""),
        Export::Csv => (csv_line(fields.iter().map(|field| name_of(field))), ""),
        Export::Json => ("[".into(), "\n]\n"),
        Export::Xml => ("<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<ROOT>\n".into(), "</ROOT>\n"),
    };
    let mut target = Target::open(evaluator.session(), query)?;
    target.write(evaluator.session(), &opening)?;
    let count = selection.each(evaluator, &mut |evaluator, row| {
        let mut cells = Vec::with_capacity(fields.len());
        for field in &fields {
            let values = row.shown(evaluator, field)?;
            cells.push(if values.is_empty() { Vec::new() } else { evaluator.converted(field, row.record, &values)? });
        }
        let text = match format {
            Export::Csv => {
                csv_line(cells.iter().zip(&fields).map(|(cell, field)| to_text(cell, field.depth != Depth::Single)))
            }
            Export::Json => format!("{}\n{}", if evaluator.counters.items > 1 { "," } else { "" }, shape.json(&cells)),
            Export::Xml => shape.xml(&visible(&query.file_name), &cells, query.clauses.has(Keyword::Elements)),
        };
        target.write(evaluator.session(), &text)
    })?;
    target.write(evaluator.session(), closing)?;
    target.close(evaluator.session(), query, count).map(|()| count)
}
