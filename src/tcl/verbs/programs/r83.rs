//! What R83's BASIC verb does with its option letters.

use std::collections::BTreeMap;

use crate::account::files::Part;
use crate::account::voc::Kind;
use crate::basic::debug::{WITHOUT_LINES, WITHOUT_SYMBOLS};
use crate::basic::{Compiled, Reference, Settings, Source, listing, messages, object};
use crate::diagnostic::Diagnostic;
use crate::error::{Error, Failure, Result, failure};
use crate::session::Session;
use crate::session::printing::Channel;
use crate::tcl::arguments::Arguments;
use crate::value::display::visible;
use crate::value::{FM, VM, dynamic};

const CROSS_REFERENCE: &[u8] = b"BSYM";
const LINE_NUMBERS: &[u8] = b"LINE-NUMBER";

/// What is shown of a compilation, and where.
#[derive(Clone, Copy)]
pub struct Report {
    source: bool,
    errors: bool,
    code: bool,
    maps: bool,
    cross_reference: bool,
    printer: bool,
}

impl Report {
    pub fn take(arguments: &Arguments, settings: &mut Settings) -> Report {
        let [code, no_lines, errors, source, maps, printer, no_symbols, cross_reference] =
            b"ACELMPSX".map(|letter| arguments.has_letter(letter));
        settings.cross_reference |= cross_reference;
        settings.options.extend(no_lines.then(|| WITHOUT_LINES.into()));
        settings.options.extend(no_symbols.then(|| WITHOUT_SYMBOLS.into()));
        Report { source: source && !errors, errors, code, maps, cross_reference, printer }
    }

    pub fn show(self, session: &mut Session, source: &Source, compiled: &Compiled) -> Result<()> {
        let found: Vec<Diagnostic> =
            compiled.diagnostics.iter().map(|found| messages::reworded(session, found)).collect();
        let mut lines = Vec::new();
        if self.source {
            lines = annotated(&source.path, &source.text, &found);
        } else if self.errors || self.printer {
            lines.extend(found.iter().flat_map(|found| [numbered(found.line, &found.source_line), remark(found)]));
        } else {
            found.iter().for_each(|found| session.terminal.complain(found.to_string()));
        }
        let object = (self.code || self.maps).then(|| compiled.object()).flatten();
        let program = object.and_then(|record| object::read(&record).ok());
        if let Some(program) = program.as_ref().filter(|_| self.code) {
            lines.extend(listing::of_instructions(program));
            lines.push(messages::worded(session, "B0", &[&dynamic::fields(&source.text).count().to_string()]));
        }
        lines.extend(program.iter().filter(|_| self.maps).flat_map(listing::maps));
        let channel = if self.printer { Channel::Unit(0) } else { Channel::Screen };
        lines.iter().try_for_each(|line| session.print_line(channel, line.as_bytes()))?;
        if self.cross_reference { store_cross_reference(session, &compiled.references) } else { Ok(()) }
    }
}

fn numbered(number: usize, line: &[u8]) -> String {
    format!("{number:03} {}", visible(&bstr::ByteSlice::replace(line, "\t", "    ")))
}

fn remark(found: &Diagnostic) -> String {
    format!("*** {}:{}:{}: {}", found.path, found.line, found.column, found.message)
}

/// Each line, followed by what is wrong with it. What is wrong in an include comes last.
fn annotated(path: &str, source: &[u8], found: &[Diagnostic]) -> Vec<String> {
    let mut found = found.iter().peekable();
    let mut lines = Vec::new();
    for (line, number) in dynamic::fields(source).zip(1..) {
        lines.push(numbered(number, line));
        while let Some(here) = found.next_if(|found| found.path == path && found.line == number) {
            lines.push(remark(here));
        }
    }
    lines.extend(found.map(remark));
    lines
}

/// A record for each name, with the lines that use it; a star marks where it is defined or assigned.
fn store_cross_reference(session: &Session, references: &[Reference]) -> Result<()> {
    let mut lines: BTreeMap<&str, Vec<String>> = BTreeMap::new();
    for Reference { name, line, mark, .. } in references {
        lines.entry(name).or_default().push(format!("{}{line:03}", if matches!(mark, '*' | '=') { "*" } else { "" }));
    }
    let file = session.files().open_or_create(CROSS_REFERENCE)?;
    if let Some(dictionary) = session.files().find(Part::Dictionary, CROSS_REFERENCE)?
        && dictionary.read(LINE_NUMBERS)?.is_none()
    {
        dictionary.write(LINE_NUMBERS, &dynamic::join(["D", "1", "", "Lines", "5R", "M"], FM))?;
    }
    file.clear()?;
    Ok(lines.iter().try_for_each(|(name, lines)| file.write(name.as_bytes(), &dynamic::join(lines, VM)))?)
}

/// Fails if the name is defined as a file, and that file cannot be opened.
pub fn check_source_file(session: &Session, name: &[u8]) -> Result<()> {
    let kind = session.files().entry(name)?.map(|entry| Kind::of(&entry));
    match session.files().open(Part::Data, name) {
        Err(Error::Failed(Failure { message: why, .. })) if matches!(kind, Some(Kind::File | Kind::FilePointer)) => {
            Err(failure!(Invalid, "{}", messages::worded(session, "B199", &[&visible(name), &why])))
        }
        _ => Ok(()),
    }
}
