//! Commands that reach outside the editor: to files, the printer and TCL.

use std::ops::Range;

use bstr::ByteSlice;

use super::changing::insert_lines;
use super::editor::{Editor, Leaving};
use super::record::{OpenRecord, lines_of};
use super::syntax;
use crate::account::files::Part;
use crate::analysis::Address;
use crate::error::{Result, Unwind, fail};
use crate::session::printing::Channel;
use crate::value::display::visible;
use crate::value::{FM, dynamic};

/// `[[DICT] file] id`, as a file's name and an id.
pub fn place(argument: &[u8], usual_file: &[u8]) -> Result<(Vec<u8>, Vec<u8>)> {
    let argument = argument.trim_ascii();
    let (file, id) = match argument {
        [] => fail!(Invalid, "Name a record, or a file and a record."),
        [rest @ .., quote @ (b'"' | b'\'')] if let Some(halves) = rest.rsplit_once_str(&[*quote]) => halves,
        _ => argument.rsplit_once_str(" ").unwrap_or((b"", argument)),
    };
    let file = file.trim_ascii();
    Ok((
        if file.is_empty() { usual_file } else { file.strip_prefix(b"(").unwrap_or(file) }.to_vec(),
        syntax::decode(id),
    ))
}

/// Writes the buffer, and says whether it did.
pub fn save(editor: &mut Editor, argument: &[u8]) -> Result<bool> {
    let lines = editor.buffer.record();
    let own = (editor.record.file_name.clone(), editor.record.id.clone());
    let (file_name, id) = if argument.trim_ascii().is_empty() { own.clone() } else { place(argument, &own.0)? };
    if (&file_name, &id) != (&own.0, &own.1) {
        if !write_elsewhere(editor, &file_name, &id, &lines)? {
            return Ok(false);
        }
    } else if !editor.record.has_changed_on_disk()?
        || editor.agrees("***** The record has changed on disk since you read it. OK to overwrite (Y) ")?
    {
        editor.record.save(&lines)?;
    } else {
        return editor.say("Not filed. SAVE with another id keeps both.").map(|()| false);
    }
    editor.buffer.mark_filed();
    editor.record.discard_unfiled();
    editor.say(format!("\"{}\" filed in file \"{}\".", visible(&id), visible(&file_name)))?;
    super::remarks::after_filing(editor, Address::new(&file_name, &id), &lines).map(|()| true)
}

fn write_elsewhere(editor: &mut Editor, file_name: &[u8], id: &[u8], lines: &[u8]) -> Result<bool> {
    let mut other = OpenRecord::open(editor.session, file_name, id)?;
    if let Some(holder) = &other.locked_by {
        fail!(Locked, "\"{}\" is locked by {holder}.", visible(id));
    }
    let agreed =
        other.is_new() || editor.agrees(&format!("Record \"{}\" already exists. OK to overwrite (Y) ", visible(id)))?;
    if agreed {
        other.save(lines)?;
    }
    Ok(agreed)
}

pub fn file(editor: &mut Editor, argument: &[u8]) -> Result<()> {
    editor.leaving = save(editor, argument)?.then_some(Leaving::NextRecord);
    Ok(())
}

pub fn quit(editor: &mut Editor, leaving: Leaving) -> Result<()> {
    if !editor.buffer.is_changed() || editor.agrees("***** Record changed, OK to Quit (Y) ")? {
        editor.leaving = Some(leaving);
    }
    Ok(())
}

pub fn delete(editor: &mut Editor, _: &[u8]) -> Result<()> {
    if !editor.agrees("***** You are about to DELETE the record! OK? (Y) ")? {
        return Ok(());
    }
    editor.record.delete()?;
    editor.leaving = Some(Leaving::NextRecord);
    editor.say(format!(
        "Deleted \"{}\" from file \"{}\".",
        visible(&editor.record.id),
        visible(&editor.record.file_name)
    ))
}

/// Asks for two line numbers, and gives the indexes between them. An empty answer is that end of the record.
fn ask_span(editor: &mut Editor, length: usize) -> Result<Range<usize>> {
    let first = syntax::number(&editor.read(b"Starting line/field number - ")?)?.unwrap_or(1).max(1);
    let last = syntax::number(&editor.read(b"Ending line/field number - ")?)?.unwrap_or(length).min(length);
    if first > last {
        fail!(NotFound, "There are no lines from {first} to {last}.");
    }
    Ok(first - 1..last)
}

pub fn read_lines(editor: &Editor, file_name: &[u8], id: &[u8]) -> Result<Vec<Vec<u8>>> {
    let file = editor.session.files().open(Part::Data, file_name)?;
    let Some(record) = file.read(id)? else {
        fail!(NotFound, "Record \"{}\" is not in {}.", visible(id), visible(file_name))
    };
    Ok(dynamic::fields(&lines_of(&file, &record).0).map(<[u8]>::to_vec).collect())
}

pub fn load(editor: &mut Editor, argument: &[u8]) -> Result<()> {
    let (file_name, id) = place(argument, &editor.record.file_name)?;
    let lines = read_lines(editor, &file_name, &id)?;
    let span = ask_span(editor, lines.len())?;
    insert_lines(editor, editor.buffer.pointer, lines[span.clone()].to_vec())?;
    editor.say(format!("{} lines/fields loaded.", span.len()))
}

pub fn unload(editor: &mut Editor, argument: &[u8]) -> Result<()> {
    let (file_name, id) = place(argument, &editor.record.file_name)?;
    let span = ask_span(editor, editor.buffer.len())?;
    if write_elsewhere(editor, &file_name, &id, &dynamic::join(&editor.buffer.lines()[span.clone()], FM))? {
        editor.say(format!("{} lines/fields unloaded.", span.len()))?;
    }
    Ok(())
}

pub fn release(editor: &mut Editor, _: &[u8]) -> Result<()> {
    editor.record.release();
    editor.say("The record's lock is released.")
}

pub fn execute(editor: &mut Editor, argument: &[u8]) -> Result<()> {
    editor.session.terminal.refuse_captive("XEQ")?;
    let line: &[u8] = editor.buffer.current().map_or(b"", |at| &editor.buffer.lines()[at]);
    let sentence =
        argument.replace("@FILE", &editor.record.file_name).replace("@ID", &editor.record.id).replace("@LINE", line);
    if editor.buffer.is_changed() && editor.earlier_work.is_none() {
        // The sentence may run for long, or end the process.
        let _ = editor.record.keep_unfiled(&editor.buffer.record());
    }
    editor.say(format!("Executing the command \"{}\".", visible(sentence.trim_ascii())))?;
    match editor.session.execute_command(&sentence) {
        Ok(_) | Err(crate::error::Error::Unwind(Unwind::Abort)) => {
            editor.say("---------------- Returned to the EDITOR.")
        }
        Err(unwinding) => Err(unwinding),
    }
}

pub fn spool(editor: &mut Editor, argument: &[u8]) -> Result<()> {
    let span = syntax::number(argument)?.map_or(0..editor.buffer.len(), |count| editor.buffer.span(count));
    let numbered = |at: usize| [format!("{:04}: ", at + 1).as_bytes(), &editor.buffer.lines()[at]].concat();
    let lines: Vec<Vec<u8>> = span.map(numbered).collect();
    print(editor, lines)
}

pub fn print(editor: &mut Editor, lines: impl IntoIterator<Item = impl AsRef<[u8]>>) -> Result<()> {
    lines.into_iter().try_for_each(|line| {
        editor.session.print_line(Channel::Unit(0), crate::value::display::disarmed(line.as_ref()))
    })?;
    editor.session.close_printer(editor.session.account.switches)
}
