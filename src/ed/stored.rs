//! ED's stack of commands, and commands stored in a record whose first field is `E`.

use super::editor::Editor;
use super::{commands, filing, syntax};
use crate::account::files::Part;
use crate::error::{Result, fail};
use crate::session::stack::DotCommand;
use crate::value::display::visible;
use crate::value::{FM, dynamic};

const USUAL_FILE: &[u8] = b"&ED&";

/// The stored commands that are running.
#[derive(Default)]
pub struct Stored {
    lines: Vec<Vec<u8>>,
    next: usize,
    is_paused: bool,
    /// For each LOOP that is under way: its index, and how often it has gone back.
    loops: Vec<(usize, usize)>,
}

impl Stored {
    pub fn is_running(&self) -> bool {
        !self.is_paused && self.next < self.lines.len()
    }

    pub fn next_line(&mut self) -> Option<Vec<u8>> {
        let line = self.lines.get(self.next).filter(|_| !self.is_paused)?.clone();
        self.next += 1;
        Some(line)
    }
}

pub fn repeat(editor: &mut Editor, argument: &[u8]) -> Result<()> {
    let mut numbers = argument.split(|byte| b" ,".contains(byte)).filter(|word| !word.is_empty()).map(syntax::number);
    let line = numbers.next().transpose()?.flatten().unwrap_or(2);
    let count = numbers.next().transpose()?.flatten().unwrap_or(1);
    let stored = &mut editor.memory.stored;
    if stored.is_paused || line > stored.next {
        fail!(Invalid, "LOOP goes back to an earlier line of stored commands.");
    }
    let here = stored.next;
    let done = stored.loops.pop_if(|(at, _)| *at == here).map_or(0, |(_, done)| done);
    if done < count {
        stored.loops.push((here, done + 1));
        stored.next = line.max(2) - 1;
    }
    Ok(())
}

pub fn pause(editor: &mut Editor, _: &[u8]) -> Result<()> {
    editor.memory.stored.is_paused = true;
    editor.say("Paused. .XR resumes, and .XK cancels.")
}

pub fn run_dot_command(editor: &mut Editor, command: DotCommand) -> Result<()> {
    let is_named = command.number.is_none() && command.rest.starts_with(b" ") && !command.words().is_empty();
    match (command.letter, command.rest.to_ascii_uppercase().as_slice()) {
        (b'X', b"R") => editor.memory.stored.is_paused = false,
        (b'X', b"K") => editor.memory.stored = Stored::default(),
        (b'X', _) if is_named => {
            editor.memory.stored = Stored { lines: read(editor, command.rest)?, next: 1, ..Stored::default() }
        }
        (b'L', _) if is_named => read(editor, command.rest)?.iter().try_for_each(|line| editor.say(line))?,
        (b'R', _) if is_named => {
            read(editor, command.rest)?[1..].iter().for_each(|line| editor.memory.stack.push(line))
        }
        (b'D', _) if is_named => {
            read(editor, command.rest)?;
            let (file_name, id) = filing::place(command.rest, USUAL_FILE)?;
            editor.session.files().open(Part::Data, &file_name)?.delete(&id)?;
        }
        (b'S', _) => store(editor, command)?,
        (b'?', _) => editor.say(["\n", &commands::help(".L")?, "\n", &commands::help(".S")?].concat())?,
        _ => match editor.memory.stack.apply(&mut editor.session.terminal, command)? {
            Some(again) if DotCommand::parse(again.trim_ascii_start()).is_none() => commands::run(editor, &again)?,
            Some(_) => fail!(Refused, "A dot command cannot be run from the stack."),
            None => {}
        },
    }
    Ok(())
}

fn read(editor: &Editor, place: &[u8]) -> Result<Vec<Vec<u8>>> {
    let (file_name, id) = filing::place(place, USUAL_FILE)?;
    let lines = filing::read_lines(editor, &file_name, &id)?;
    if !lines.first().is_some_and(|first| first.starts_with(b"E")) {
        fail!(Refused, "\"{}\" does not hold ED commands: its first line is not E.", visible(&id));
    }
    Ok(lines)
}

fn store(editor: &mut Editor, command: DotCommand) -> Result<()> {
    let words = command.words();
    let is_number = |word: &&[u8]| word.iter().all(|byte| byte.is_ascii_digit() || *byte == b',');
    let (names, numbers) = words.split_at(words.iter().position(is_number).unwrap_or(words.len()));
    let (file_name, id) = filing::place(&names.join(&b' '), USUAL_FILE)?;
    let commands = editor.memory.stack.range(numbers)?;
    let file = editor.session.files().open(Part::Data, &file_name)?;
    if file.read(&id)?.is_none()
        || editor.agrees(&format!("Record \"{}\" already exists. OK to overwrite (Y) ", visible(&id)))?
    {
        file.write(&id, &dynamic::join(std::iter::once(b"E".to_vec()).chain(commands), FM))?;
        editor.say(format!("Saved \"{}\" in file \"{}\".", visible(&id), visible(&file_name)))?;
    }
    Ok(())
}
