//! Rows as CSV, JSON or XML, in a file or on the screen.

mod nested;

use std::io::{BufWriter, Write};
use std::path::{Path, PathBuf};

use tempfile::NamedTempFile;

use super::cell_text::{guarded, to_text};
use crate::dictionary::{Depth, Field};
use crate::error::{Error, Result, fail};
use crate::session::Session;
use crate::session::printing::Channel;
use crate::value::display::visible;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Export {
    Csv,
    Json,
    Xml,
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
    let quoted = |cell: String| {
        if cell.contains([',', ';', '\t', '"', '\n', '\r']) {
            format!("\"{}\"", cell.replace('"', "\"\""))
        } else {
            cell
        }
    };
    cells.map(guarded).map(quoted).collect::<Vec<String>>().join(",") + "\n"
}

pub struct Writer<'a> {
    request: Request<'a>,
    shape: nested::Shape<'a>,
    target: Target,
    has_rows: bool,
}

impl<'a> Writer<'a> {
    pub fn open(session: &mut Session, request: Request<'a>) -> Result<Writer<'a>> {
        let opening = match request.format {
            Export::Csv if request.has_headings => csv_line(request.fields.iter().map(|field| name_of(field))),
            Export::Csv => String::new(),
            Export::Json => "[".into(),
            Export::Xml => "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<ROOT>\n".into(),
        };
        let mut target = Target::open(session, &request)?;
        target.write(session, &opening)?;
        Ok(Writer { shape: nested::Shape::of(request.fields), request, target, has_rows: false })
    }

    /// Takes each field's values as people read them.
    pub fn add(&mut self, session: &mut Session, cells: &[Vec<u8>]) -> Result<()> {
        let Request { format, name, fields, as_elements, .. } = self.request;
        let text = match format {
            Export::Csv => {
                csv_line(cells.iter().zip(fields).map(|(cell, field)| to_text(cell, field.depth != Depth::Single)))
            }
            Export::Json => format!("{}\n{}", if self.has_rows { "," } else { "" }, self.shape.json(cells)),
            Export::Xml => self.shape.xml(&visible(name), cells, as_elements),
        };
        self.has_rows = true;
        self.target.write(session, &text)
    }

    /// Gives the path of the file, if the rows went to one.
    pub fn close(mut self, session: &mut Session) -> Result<Option<PathBuf>> {
        let closing = match self.request.format {
            Export::Csv => "",
            Export::Json => "\n]\n",
            Export::Xml => "</ROOT>\n",
        };
        self.target.write(session, closing)?;
        self.target.close()
    }
}
