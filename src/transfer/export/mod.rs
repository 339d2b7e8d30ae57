//! Rows as CSV, JSON or XML, in a file or on the screen, or as a workbook.

mod nested;
mod workbook;

use std::borrow::Cow;
use std::io::{BufWriter, Write};
use std::path::{Path, PathBuf};

use tempfile::NamedTempFile;

use super::cell_text::{guarded, to_text, with_visible_zeros};
use crate::dictionary::{Depth, Evaluator, Field, Record};
use crate::error::{Error, Result, fail};
use crate::session::Session;
use crate::session::printing::Channel;
use crate::value::display::visible;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Export {
    Csv,
    Json,
    Xml,
    Xlsx,
}

impl Export {
    /// By the word after TO, or a file's extension.
    pub fn named(name: &[u8]) -> Option<Export> {
        let formats = [("CSV", Export::Csv), ("JSON", Export::Json), ("XML", Export::Xml), ("XLSX", Export::Xlsx)];
        formats.into_iter().find(|(known, _)| known.as_bytes().eq_ignore_ascii_case(name)).map(|(_, format)| format)
    }
}

pub struct Request<'a> {
    pub format: Export,
    /// From the account's folder. With none, the text is printed on the channel.
    pub path: Option<&'a [u8]>,
    pub channel: Channel,
    /// What XML calls a row.
    pub name: &'a [u8],
    pub fields: &'a [&'a Field],
    pub has_headings: bool,
    /// In XML, fields are elements and not attributes.
    pub as_elements: bool,
}

enum Target {
    Printed(Channel),
    /// The file takes its name only when it is complete.
    File(BufWriter<NamedTempFile>, PathBuf),
}

impl Target {
    fn open(session: &Session, request: &Request) -> Result<Target> {
        let Some(path) = request.path.map(|path| session.files().path_of(path)) else {
            return Ok(Target::Printed(request.channel));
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

    fn close(self) -> Result<Option<PathBuf>> {
        let Target::File(file, path) = self else { return Ok(None) };
        let kept = file.into_inner().map_err(std::io::Error::from).and_then(|file| Ok(file.persist(&path)?));
        kept.map_err(|cause| Error::io("write", &path, &cause))?;
        Ok(Some(path))
    }
}

/// A column's name in an export.
fn name_of(field: &Field) -> String {
    if field.name == b"@ID" { "ID".into() } else { visible(&field.name) }
}

fn csv_line(cells: impl Iterator<Item = String>) -> String {
    let cells: Vec<String> = cells.map(guarded).map(with_visible_zeros).collect();
    // A reader may take a semicolon or a tab for the delimiter. The writer quotes its comment sign, which serves for
    // one.
    let has_tab = cells.iter().any(|cell| cell.contains('\t'));
    let style = if has_tab { csv::QuoteStyle::Always } else { csv::QuoteStyle::Necessary };
    let mut writer =
        csv::WriterBuilder::new().comment(Some(b';')).quote_style(style).buffer_capacity(256).from_writer(Vec::new());
    let line = writer.write_record(&cells).ok().and_then(|()| String::from_utf8(writer.into_inner().ok()?).ok());
    line.expect("text is written to memory")
}

enum Layout<'a> {
    Lines,
    List { shape: nested::Shape<'a>, has_rows: bool },
    Elements(nested::Shape<'a>),
    Sheet(Box<workbook::Sheet>),
}

pub struct Writer<'a> {
    request: Request<'a>,
    layout: Layout<'a>,
    target: Target,
}

impl<'a> Writer<'a> {
    pub fn open(evaluator: &mut Evaluator, request: Request<'a>) -> Result<Writer<'a>> {
        let (fields, shape) = (request.fields, || nested::Shape::of(request.fields));
        let (layout, opening) = match request.format {
            Export::Csv if request.has_headings => (Layout::Lines, csv_line(fields.iter().map(|field| name_of(field)))),
            Export::Csv => (Layout::Lines, String::new()),
            Export::Json => (Layout::List { shape: shape(), has_rows: false }, "[".into()),
            Export::Xml => (Layout::Elements(shape()), "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<ROOT>\n".into()),
            Export::Xlsx if request.path.is_none() => fail!(Invalid, "TO XLSX needs a path, such as \"report.xlsx\"."),
            Export::Xlsx => (Layout::Sheet(Box::new(workbook::Sheet::new(evaluator, &request)?)), String::new()),
        };
        let mut target = Target::open(evaluator.session(), &request)?;
        target.write(evaluator.session(), &opening)?;
        Ok(Writer { request, layout, target })
    }

    /// Takes each field's stored values.
    pub fn add(&mut self, evaluator: &mut Evaluator, record: Record, stored: &[Cow<[u8]>]) -> Result<()> {
        let Request { name, fields, as_elements, .. } = self.request;
        let show = |(field, values): (&&Field, &Cow<[u8]>)| {
            if values.is_empty() { Ok(Vec::new()) } else { evaluator.converted(field, record, values) }
        };
        let cells: Vec<Vec<u8>> = fields.iter().zip(stored).map(show).collect::<Result<_>>()?;
        let text = match &mut self.layout {
            Layout::Lines => {
                csv_line(cells.iter().zip(fields).map(|(cell, field)| to_text(cell, field.depth != Depth::Single)))
            }
            Layout::List { shape, has_rows } => {
                format!("{}\n{}", if std::mem::replace(has_rows, true) { "," } else { "" }, shape.json(&cells))
            }
            Layout::Elements(shape) => shape.xml(&visible(name), &cells, as_elements),
            Layout::Sheet(sheet) => return sheet.add(record.id, stored, &cells),
        };
        self.target.write(evaluator.session(), &text)
    }

    /// Gives the path of the file, if the rows went to one.
    pub fn close(mut self, session: &mut Session) -> Result<Option<PathBuf>> {
        match (self.layout, &mut self.target) {
            (Layout::List { .. }, target) => target.write(session, "\n]\n")?,
            (Layout::Elements(_), target) => target.write(session, "</ROOT>\n")?,
            (Layout::Sheet(sheet), Target::File(file, _)) => sheet.save(file)?,
            _ => {}
        }
        self.target.close()
    }
}
