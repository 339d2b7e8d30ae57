//! Verbs that edit records: ED, an outside editor, and prompted entry.

use std::ffi::{OsStr, OsString};
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::process::Command;

use bstr::ByteSlice;

use super::system::child_command;
use super::{Family, Verb};
use crate::account::files::{Part, folder_name};
use crate::conv::Status;
use crate::ed;
use crate::ed::record::OpenRecord;
use crate::error::{Error, Result, fail};
use crate::session::Session;
use crate::source;
use crate::tcl::arguments::{Arguments, NamedFile, whole_number};
use crate::tcl::sentence::Sentence;
use crate::value::display::visible;
use crate::value::{FM, VM, dynamic};

pub static FAMILIES: &[Family] = &[Family {
    title: "Editors",
    verbs: &[
        Verb {
            name: "ED",
            aliases: &["AE"],
            syntax: "[file [ids|*]]",
            help: "Edits records line by line. It takes its commands from stacked DATA first.",
            examples: &["ED BP HELLO", "ED DICT ORDERS TOTAL"],
            run: line_editor,
        },
        Verb {
            name: "UV.VI",
            aliases: &[],
            syntax: "file ids",
            help: "Edits records of any file in $VISUAL, $EDITOR or vi, holding each one's lock.",
            examples: &["UV.VI BP HELLO"],
            run: edit_outside,
        },
        Verb {
            name: "VI",
            aliases: &[],
            syntax: "path",
            help: "Edits an operating-system file in $VISUAL, $EDITOR or vi.",
            examples: &["VI BP/HELLO"],
            run: |session, sentence| {
                let path: &[u8] = Arguments::new(sentence)?.required("a path")?;
                run_outside_editor(session, &session.files().path_of(path))
            },
        },
        Verb {
            name: "REVISE",
            aliases: &["ENTRO"],
            syntax: "file [fields]",
            help: "Prompts for records field by field, with the dictionary's headings and conversions. Enter keeps a \
                   value, \\ empties it, and ] separates values.",
            examples: &["REVISE CUSTOMERS", "REVISE CUSTOMERS NAME TOWN"],
            run: revise,
        },
    ],
}];

fn line_editor(session: &mut Session, sentence: &Sentence) -> Result<()> {
    let mut arguments: Arguments = Arguments::new(sentence)?;
    let name: Vec<u8> =
        if arguments.words.is_empty() { session.input(b"File name = ")? } else { arguments.file_name()? };
    if name.is_empty() {
        return Ok(());
    }
    let named: NamedFile = NamedFile::open(session, name)?;
    let names_ids: bool = !arguments.words.is_empty();
    match arguments.ids(session, &named.file)?.as_slice() {
        [] if names_ids => fail!("{} has no records.", visible(&named.name)),
        ids => ed::edit(session, &named.name, ids),
    }
}

fn open_locked(session: &mut Session, named: &NamedFile, id: &[u8]) -> Result<OpenRecord> {
    let record: OpenRecord = OpenRecord::open(session, &named.name, id)?;
    match &record.locked_by {
        Some(holder) => fail!("\"{}\" is locked by {holder}.", visible(id)),
        None => Ok(record),
    }
}

fn run_outside_editor(session: &mut Session, path: &Path) -> Result<()> {
    let chosen: Option<OsString> = ["VISUAL", "EDITOR"]
        .into_iter()
        .find_map(|name| session.environment_variable(name).filter(|editor| !editor.is_empty()));
    let editor: OsString = chosen.unwrap_or_else(|| "vi".into());
    let mut words = editor.as_bytes().split_str(" ").filter(|word| !word.is_empty()).map(OsStr::from_bytes);
    let mut command: Command = child_command(session, words.next().unwrap_or_default());
    command.args(words).arg(path);
    if !session.terminal.run_child(command)?.success() {
        fail!("{} failed, so nothing was filed.", editor.display());
    }
    Ok(())
}

fn edit_outside(session: &mut Session, sentence: &Sentence) -> Result<()> {
    let mut arguments: Arguments = Arguments::new(sentence)?;
    let named: NamedFile = arguments.file(session)?;
    for id in arguments.required_ids(session, &named.file)? {
        let mut record: OpenRecord = open_locked(session, &named, &id)?;
        let folder: tempfile::TempDir =
            tempfile::tempdir().map_err(|cause| Error::io("create", &std::env::temp_dir(), &cause))?;
        let path: PathBuf = folder.path().join(OsStr::from_bytes(&folder_name(&id)));
        let before: Vec<u8> = [&record.lines().replace([FM], b"\n")[..], b"\n"].concat();
        std::fs::write(&path, &before).map_err(|cause| Error::io("write", &path, &cause))?;
        run_outside_editor(session, &path)?;
        let after: Vec<u8> = std::fs::read(&path).map_err(|cause| Error::io("read", &path, &cause))?;
        if after != before {
            let lines: Vec<u8> = after.strip_suffix(b"\n").unwrap_or(&after).replace(b"\n", [FM]);
            // If filing fails, the next ED offers the work back.
            let _ = record.keep_unfiled(&lines);
            file_if_safe(session, &mut record, &lines)?;
        }
    }
    Ok(())
}

fn file_if_safe(session: &mut Session, record: &mut OpenRecord, lines: &[u8]) -> Result<()> {
    if record.has_changed_on_disk()? && !session.confirm("The record has changed on disk. Overwrite it (Y/N)? ")? {
        return Ok(());
    }
    record.save(lines)?;
    session.terminal.write_line(format!(
        "\"{}\" filed in file \"{}\".",
        visible(&record.id),
        visible(&record.file_name)
    ))
}

/// A stored field as the dictionary describes it.
struct Prompted {
    position: usize,
    heading: Vec<u8>,
    conversion: Vec<u8>,
}

impl Prompted {
    fn new(name: &[u8], entry: &[u8]) -> Option<Prompted> {
        let (heading, conversion): (usize, usize) = match entry.first()? {
            b'D' => (4, 3),
            b'A' | b'S' if dynamic::field(entry, 8).is_empty() => (3, 7),
            _ => return None,
        };
        let position: usize = whole_number(dynamic::field(entry, 2), "A field", 1..=9000).ok()?;
        let heading: &[u8] = Some(dynamic::field(entry, heading)).filter(|text| !text.is_empty()).unwrap_or(name);
        Some(Prompted {
            position,
            heading: heading.replace([VM], " "),
            conversion: dynamic::field(entry, conversion).to_vec(),
        })
    }

    /// The new field, or `None` to keep the old.
    fn ask(&self, session: &mut Session, old: &[u8]) -> Result<Option<Vec<u8>>> {
        let shown = dynamic::parts(old, VM).map(|value| Ok(session.oconv(value, &self.conversion)?.0));
        let shown: Vec<u8> = dynamic::join(shown.collect::<Result<Vec<Vec<u8>>>>()?, b']');
        let prompt: Vec<u8> = if old.is_empty() {
            [&self.heading[..], b"="].concat()
        } else {
            [&self.heading[..], b" (", &shown, b")="].concat()
        };
        loop {
            let answer: Vec<u8> = session.input(&prompt)?;
            if answer.is_empty() || answer == b"\\" {
                return Ok((answer == b"\\").then(Vec::new));
            }
            let converted = dynamic::parts(&answer, b']').map(|value| session.iconv(value, &self.conversion));
            let values: Vec<(Vec<u8>, Status)> = converted.collect::<Result<_>>()?;
            if values.iter().all(|(_, status)| *status == Status::Converted) {
                return Ok(Some(dynamic::join(values.into_iter().map(|(value, _)| value), VM)));
            }
            session.terminal.write_line(format!("That does not fit the conversion {}.", visible(&self.conversion)))?;
        }
    }
}

fn prompted_fields(session: &Session, named: &NamedFile, arguments: &Arguments) -> Result<Vec<Prompted>> {
    let dictionary: NamedFile = NamedFile {
        file: session.files().open(Part::Dictionary, &named.name)?,
        name: [b"DICT ", &named.name[..]].concat(),
    };
    let described = |name: &[u8]| dictionary.read(name).map(|entry| Prompted::new(name, &source::clean(&entry).0));
    let mut fields: Vec<Prompted> = Vec::new();
    for word in &arguments.words {
        let Some(field) = described(word.text)? else { fail!("\"{}\" is not a stored field.", visible(word.text)) };
        fields.push(field);
    }
    if fields.is_empty() {
        dictionary.file.ids()?.iter().try_for_each(|name| described(name).map(|field| fields.extend(field)))?;
        fields.sort_by_key(|field| field.position);
        fields.dedup_by_key(|field| field.position);
    }
    if fields.is_empty() {
        fail!("{} describes no fields to prompt for.", visible(&dictionary.name));
    }
    Ok(fields)
}

fn revise(session: &mut Session, sentence: &Sentence) -> Result<()> {
    let mut arguments: Arguments = Arguments::new(sentence)?;
    let named: NamedFile = arguments.file(session)?;
    let fields: Vec<Prompted> = prompted_fields(session, &named, &arguments)?;
    let mut listed = crate::tcl::arguments::listed_ids(session).into_iter();
    loop {
        let id: Vec<u8> = listed.next().map_or_else(|| session.input(b"RECORD ID="), Ok)?;
        if id.is_empty() || id == b"END" {
            return Ok(());
        }
        let mut record: OpenRecord = open_locked(session, &named, &id)?;
        session.terminal.write_line(if record.is_new() {
            "New record.".into()
        } else {
            format!("Record \"{}\".", visible(&id))
        })?;
        let mut lines: Vec<u8> = record.lines();
        for field in &fields {
            if let Some(value) = field.ask(session, dynamic::field(&lines, field.position))? {
                dynamic::replace(&mut lines, [field.position, 0, 0], &value)?;
            }
        }
        if lines != record.lines() && session.confirm("File this record (Y/N)? ")? {
            file_if_safe(session, &mut record, &lines)?;
        }
    }
}
