//! Edits text in a one-line window of the screen, with keys whose meaning the program has chosen.
//!
//! INPUT @ uses it once KEYEDIT, KEYEXIT or KEYTRAP has bound a key, and !EDIT.INPUT always. It reads key by key,
//! even from a pipe.

use std::time::Duration;

use crate::error::Result;
use crate::limits::STRING_BYTES;
use crate::terminal::{Terminal, cursor, same_key, text_of};
use crate::value::display::{characters, visible, width};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Action {
    Enter,
    /// Ends the editing with this status.
    Exit(i64),
    /// The same, but gives the text back as it was.
    Trap(i64),
    Left,
    Right,
    Home,
    End,
    Backspace,
    Delete,
    InsertBlank,
    Insert,
    Overlay,
    ToggleInsert,
    EraseToEnd,
    EraseAll,
}

/// A key's bytes, and what it does.
pub type Binding = (Vec<u8>, Action);

/// What keys do when the program has not bound them.
#[rustfmt::skip]
const USUAL_KEYS: &[(&str, Action)] = &[
    ("\r", Action::Enter), ("\n", Action::Enter), ("\x7F", Action::Backspace), ("\x08", Action::Backspace),
    ("\x1B[D", Action::Left), ("\x02", Action::Left), ("\x1B[C", Action::Right), ("\x06", Action::Right),
    ("\x1B[H", Action::Home), ("\x1B[1~", Action::Home), ("\x01", Action::Home),
    ("\x1B[F", Action::End), ("\x1B[4~", Action::End), ("\x05", Action::End),
    ("\x1B[3~", Action::Delete), ("\x04", Action::Delete), ("\x1B[2~", Action::ToggleInsert),
    ("\x0B", Action::EraseToEnd), ("\x15", Action::EraseAll), ("\x18", Action::EraseAll),
];

#[derive(Default)]
pub struct Window<'a> {
    pub column: usize,
    pub row: Option<usize>,
    /// Longer text scrolls.
    pub width: usize,
    /// The most characters to accept.
    pub limit: Option<usize>,
    pub ends_when_full: bool,
    pub inserts: bool,
    /// Lets the first key, if it is text, replace all that is there.
    pub replaces: bool,
    /// How long to wait for each key.
    pub timeout: Option<Duration>,
    /// Of two for one key, the later counts.
    pub bindings: &'a [Binding],
}

pub struct Edited {
    pub text: Vec<u8>,
    /// How many characters were before the cursor.
    pub cursor: usize,
    /// 0 after Enter.
    pub status: i64,
}

struct Line {
    characters: Vec<Vec<u8>>,
    cursor: usize,
    /// The first character in view, and the columns that the last drawing filled.
    first: usize,
    drawn: usize,
}

impl Line {
    fn draw(&mut self, window: &Window) -> Vec<u8> {
        let columns = |characters: &[Vec<u8>]| characters.iter().map(|character| width(character)).sum::<usize>();
        // Only a full field lets the cursor rest past the window's end.
        let room = window.width - usize::from(window.width > 0 && Some(self.cursor) != window.limit);
        self.first = self.first.clamp(self.cursor.saturating_sub(window.width), self.cursor);
        while columns(&self.characters[self.first..self.cursor]) > room {
            self.first += 1;
        }
        let mut filled: usize = 0;
        let in_view = self.characters[self.first..].iter().take_while(|character| {
            filled += width(character);
            filled <= window.width
        });
        let text: String = in_view.map(|character| visible(character)).collect();
        let shown = width(text.as_bytes());
        let blanks = b" ".repeat(std::mem::replace(&mut self.drawn, shown).saturating_sub(shown));
        let cursor_column = window.column + columns(&self.characters[self.first..self.cursor]);
        [cursor::at(window.column, window.row), text.into(), blanks, cursor::at(cursor_column, window.row)].concat()
    }
}

/// Reads a key, and goes on reading while it is only the start of a bound one. `None` means that the time ran out.
pub fn read_key(terminal: &mut Terminal, bindings: &[Binding], timeout: Option<Duration>) -> Result<Option<Vec<u8>>> {
    let mut key = Vec::new();
    loop {
        let Some(more) = terminal.read_key(timeout)? else { return Ok(None) };
        key.extend(more);
        if bindings.iter().any(|(bound, _)| *bound == key) || !bindings.iter().any(|(bound, _)| bound.starts_with(&key))
        {
            return Ok(Some(key));
        }
    }
}

/// `ansi` is the same key as an ANSI terminal sends it.
fn action_of(bindings: &[Binding], key: &[u8], ansi: &[u8]) -> Option<Action> {
    let own = bindings.iter().rev().find(|(bytes, _)| same_key(bytes, key)).map(|(_, action)| *action);
    own.or_else(|| USUAL_KEYS.iter().find(|(bytes, _)| same_key(bytes.as_bytes(), ansi)).map(|(_, action)| *action))
}

impl Window<'_> {
    /// `None` means that the time ran out.
    pub fn edit(mut self, terminal: &mut Terminal, initial: &[u8], cursor: usize) -> Result<Option<Edited>> {
        let split: Vec<Vec<u8>> = characters(initial).map(|(range, _)| initial[range].to_vec()).collect();
        let mut line = Line { cursor: cursor.min(split.len()), characters: split, first: 0, drawn: 0 };
        let ending = loop {
            if terminal.echo && terminal.input_waiting()? == 0 {
                terminal.write(&line.draw(&self))?;
            }
            let Some(key) = read_key(terminal, self.bindings, self.timeout)? else { return Ok(None) };
            match (action_of(self.bindings, &key, terminal.ansi_key(&key)), text_of(&key)) {
                (Some(ending @ (Action::Enter | Action::Exit(_) | Action::Trap(_))), _) => break ending,
                (Some(action), _) => self.obey(&mut line, action),
                (None, Some(text)) => {
                    STRING_BYTES.check(line.characters.len() * size_of::<Vec<u8>>())?;
                    self.type_in(&mut line, text);
                    if self.ends_when_full && Some(line.cursor) == self.limit {
                        break Action::Enter;
                    }
                }
                (None, None) => terminal.write(if terminal.bell { b"\x07" } else { b"" })?,
            }
            self.replaces = false;
        };
        if let Action::Trap(_) = ending {
            line.characters = characters(initial).map(|(range, _)| initial[range].to_vec()).collect();
            line.cursor = cursor.min(line.characters.len());
        }
        if terminal.echo {
            terminal.write(&line.draw(&self))?;
        }
        let status = if let Action::Exit(status) | Action::Trap(status) = ending { status } else { 0 };
        Ok(Some(Edited { text: line.characters.concat(), cursor: line.cursor, status }))
    }

    fn has_room(&self, line: &Line) -> bool {
        self.limit.is_none_or(|limit| line.characters.len() < limit)
    }

    fn type_in(&self, line: &mut Line, text: &[u8]) {
        if self.replaces {
            line.characters.truncate(line.cursor);
        }
        if !self.inserts && line.cursor < line.characters.len() {
            line.characters[line.cursor] = text.to_vec();
        } else if self.has_room(line) {
            line.characters.insert(line.cursor, text.to_vec());
        } else {
            return;
        }
        line.cursor += 1;
    }

    fn obey(&mut self, line: &mut Line, action: Action) {
        match action {
            Action::Left => line.cursor = line.cursor.saturating_sub(1),
            Action::Right => line.cursor = line.characters.len().min(line.cursor + 1),
            Action::Home => line.cursor = 0,
            Action::End => line.cursor = line.characters.len(),
            Action::Backspace if line.cursor > 0 => {
                line.cursor -= 1;
                line.characters.remove(line.cursor);
            }
            Action::Delete if line.cursor < line.characters.len() => drop(line.characters.remove(line.cursor)),
            Action::InsertBlank if self.has_room(line) => line.characters.insert(line.cursor, b" ".to_vec()),
            Action::Insert => self.inserts = true,
            Action::Overlay => self.inserts = false,
            Action::ToggleInsert => self.inserts = !self.inserts,
            Action::EraseToEnd => line.characters.truncate(line.cursor),
            Action::EraseAll => (line.characters, line.cursor) = (Vec::new(), 0),
            _ => {}
        }
    }
}
