//! The sentence stack: the dot commands that reach the VOC, and keeping the stack between logins.

use super::dispatch;
use super::sentence::Sentence;
use crate::account::files::Part;
use crate::account::user_name;
use crate::account::voc::Kind;
use crate::error::{Result, fail, failure};
use crate::session::Session;
use crate::session::lists::SelectList;
use crate::session::stack::{CommandStack, DotCommand};
use crate::source;
use crate::value::display::visible;
use crate::value::{FM, dynamic};

pub const HELP: &str = "\
The last 99 sentences are kept, the newest as number 1. Where n is left out, it is 1.

.L[n]               List the last n sentences; .L name lists a VOC entry
.X[n]               Run sentence n again; .X file id runs a record of any file
.C[n]/old/new[/G]   Change the first old, or with G every one
.A[n] text          Append text
.R[n]               Copy sentence n to the top; .R name loads a stored sentence or paragraph
.D[n]               Delete sentence n; .D name deletes a stored sentence or paragraph
.I[n] text          Insert text as sentence n
.S name [from [to]] Store one sentence, or a range as a paragraph, in the VOC
.U[n]               Change sentence n to upper case
.?                  Show this list

A sentence that ends in ? is stacked and not run. One that ends in _ goes on in the next line.";

/// Does a dot command, and gives the sentence that it asks to run.
pub fn run_dot_command(session: &mut Session, command: DotCommand) -> Result<Option<Vec<u8>>> {
    let words = command.words();
    match (command.letter, command.number, words.as_slice()) {
        (b'?', ..) => session.terminal.write_line(HELP)?,
        (b'S', None, [name, numbers @ ..]) => store(session, name, numbers)?,
        (b'S', ..) => fail!(Invalid, "Type .S name, then the sentence's number or a range such as 3 1."),
        (b'L', None, [name]) => {
            entry(session, name)?;
            return Ok(Some([b"CT VOC \\", *name, b"\\"].concat()));
        }
        (b'R', None, [name]) => {
            let stored = stored_command(session, name)?;
            dynamic::fields(&stored).skip(1).for_each(|line| session.stack.push(line));
            session.terminal.write_line(format!("\"{}\" is on the stack.", visible(name)))?;
        }
        (b'D', None, [name]) => {
            stored_command(session, name)?;
            if session.confirm(&format!("Delete \"{}\" from your VOC (Y/N)? ", visible(name)))? {
                session.voc.delete(name)?;
            }
        }
        (b'X', None, [name]) => return Ok(Some(name.to_vec())),
        (b'X', None, [_, _, ..]) => return Ok(Some([b"RUN.RECORD", command.rest].concat())),
        _ => return session.stack.apply(&mut session.terminal, command),
    }
    Ok(None)
}

/// The verb behind `.X file id`.
pub fn run_record(session: &mut Session, sentence: &Sentence) -> Result<()> {
    let from_file = Sentence::new(sentence.rest());
    let command = Sentence::new(from_file.rest());
    let (file, id) = (from_file.verb(), command.verb());
    let Some(record) = session.files().open(Part::Data, file)?.read(id)? else {
        fail!(NotFound, "\"{}\" is not in {}.", visible(id), visible(file));
    };
    dispatch::run_entry(session, id, &source::clean(&record).0, &command)
}

fn entry(session: &Session, name: &[u8]) -> Result<Vec<u8>> {
    session.files().entry(name)?.ok_or_else(|| failure!(NotFound, "\"{}\" is not in your VOC.", visible(name)))
}

fn stored_command(session: &Session, name: &[u8]) -> Result<Vec<u8>> {
    let stored = entry(session, name)?;
    if !matches!(Kind::of(&stored), Kind::Sentence | Kind::Paragraph) {
        fail!(Invalid, "\"{}\" is not a stored sentence or a paragraph.", visible(name));
    }
    Ok(stored)
}

fn store(session: &mut Session, name: &[u8], numbers: &[&[u8]]) -> Result<()> {
    let sentences = session.stack.range(numbers)?;
    if session.voc.read(name)?.is_some() {
        stored_command(session, name)?;
        if !session.confirm(&format!("\"{}\" is in your VOC already. Replace it (Y/N)? ", visible(name)))? {
            return Ok(());
        }
    }
    let kind = if sentences.len() == 1 { "S" } else { "PA" };
    let heading = format!("{kind} Saved on {} by {}", crate::conv::calendar::now().date(), user_name());
    Ok(session.voc.write(name, &dynamic::join(std::iter::once(heading.into_bytes()).chain(sentences), FM))?)
}

pub fn save(session: &Session, name: &[u8]) -> Result<()> {
    session.save_list(name, &session.stack.oldest_first().collect::<SelectList>())
}

/// Says whether there was a stack of that name.
pub fn load(session: &mut Session, name: &[u8]) -> Result<bool> {
    let Some(sentences) = session.saved_list(name)? else { return Ok(false) };
    session.stack = CommandStack::default();
    sentences.iter().for_each(|sentence| session.stack.push(sentence));
    Ok(true)
}

/// The list that keeps this user's stack between logins, while STACKWRITE is ON.
pub fn kept_name(session: &Session) -> Option<Vec<u8>> {
    let setting = session.files().entry(b"STACKWRITE").ok()??;
    let is_kept = session.terminal.is_interactive() && dynamic::field(&setting, 2).eq_ignore_ascii_case(b"ON");
    is_kept.then(|| format!("&&S.{}.0", user_name()).into_bytes())
}
