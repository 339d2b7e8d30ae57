//! Verbs that edit records: ED, an outside editor, and prompted entry.

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::path::Path;

use bstr::ByteSlice;

use super::system::child_command;
use super::{Family, Verb};
use crate::account::files::folder_name;
use crate::ed;
use crate::ed::record::OpenRecord;
use crate::error::{Error, Result, fail};
use crate::session::Session;
use crate::tcl::arguments::{Arguments, NamedFile};
use crate::tcl::sentence::Sentence;
use crate::value::FM;
use crate::value::display::visible;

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
            run: vi,
        },
        Verb {
            name: "REVISE",
            aliases: &["ENTRO"],
            syntax: "[DICT] file [fields]",
            help: "Prompts for records with the dictionary's headings and conversions: the fields named, those of \
                   the phrase @REVISE, or all. A new record's fields are asked in turn. Then they are shown by number: \
                   type a number to change one, nothing to file the record, DELETE to delete it, or TOP to leave it \
                   as it was.\n\n\
                   At a field, Enter keeps the value, \\ empties it, ] separates values and ? describes the field. \
                   Multivalued fields are entered a line at a time, with those associated with them.",
            examples: &["REVISE CUSTOMERS", "REVISE CUSTOMERS NAME TOWN"],
            run: super::revise::run,
        },
    ],
}];

fn vi(session: &mut Session, sentence: &Sentence) -> Result<()> {
    let path = Arguments::new(sentence)?.required("a path")?;
    run_outside_editor(session, &session.files().path_of(path))
}

fn line_editor(session: &mut Session, sentence: &Sentence) -> Result<()> {
    let mut arguments = Arguments::new(sentence)?;
    let name = if arguments.words.is_empty() { session.input(b"File name = ")? } else { arguments.file_name()? };
    if name.is_empty() {
        return Ok(());
    }
    let named = NamedFile::open(session, name)?;
    let names_ids = !arguments.words.is_empty();
    match arguments.ids(session, &named.file)?.as_slice() {
        [] if names_ids => fail!(Refused, "{} has no records.", visible(&named.name)),
        ids => ed::edit(session, &named.name, ids),
    }
}

pub(super) fn open_locked(session: &mut Session, named: &NamedFile, id: &[u8]) -> Result<OpenRecord> {
    let record = OpenRecord::open(session, &named.name, id)?;
    match &record.locked_by {
        Some(holder) => fail!(Locked, "\"{}\" is locked by {holder}.", visible(id)),
        None => Ok(record),
    }
}

fn run_outside_editor(session: &mut Session, path: &Path) -> Result<()> {
    session.terminal.refuse_captive("An outside editor")?;
    let chosen = ["VISUAL", "EDITOR"]
        .into_iter()
        .find_map(|name| session.environment_variable(name).filter(|editor| !editor.is_empty()));
    let editor = chosen.unwrap_or_else(|| "vi".into());
    let mut words = editor.as_bytes().split_str(" ").filter(|word| !word.is_empty()).map(OsStr::from_bytes);
    let mut command = child_command(session, words.next().unwrap_or_default());
    command.args(words).arg(path);
    if !session.terminal.run_child(command)?.success() {
        fail!(Invalid, "{} failed, so nothing was filed.", editor.display());
    }
    Ok(())
}

fn edit_outside(session: &mut Session, sentence: &Sentence) -> Result<()> {
    let mut arguments = Arguments::new(sentence)?;
    let named = arguments.file(session)?;
    for id in arguments.required_ids(session, &named.file)? {
        let mut record = open_locked(session, &named, &id)?;
        let folder = tempfile::tempdir().map_err(|cause| Error::io("create", &std::env::temp_dir(), &cause))?;
        let path = folder.path().join(OsStr::from_bytes(&folder_name(&id)));
        let before = [&record.lines().replace([FM], b"\n")[..], b"\n"].concat();
        std::fs::write(&path, &before).map_err(|cause| Error::io("write", &path, &cause))?;
        run_outside_editor(session, &path)?;
        let after = std::fs::read(&path).map_err(|cause| Error::io("read", &path, &cause))?;
        if after != before {
            let lines = after.strip_suffix(b"\n").unwrap_or(&after).replace(b"\n", [FM]);
            // If filing fails, the next ED offers the work back.
            let _ = record.keep_unfiled(&lines);
            file_if_safe(session, &mut record, &lines)?;
        }
    }
    Ok(())
}

pub(super) fn file_if_safe(session: &mut Session, record: &mut OpenRecord, lines: &[u8]) -> Result<()> {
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
