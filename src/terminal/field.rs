//! What programs read: one field of text, or one key.

use std::time::{Duration, Instant};

use super::keys::Key;
use super::{ESCAPE, Terminal, signals};
use crate::error::{Error, Result, Unwind};
use crate::limits::STRING_BYTES;
use crate::value::display::{characters, visible, width};
use crate::value::{FM, SM, VM};

/// How to read a field. The default is a plain `INPUT X` without a prompt.
#[derive(Debug, Clone, Copy, Default)]
pub struct Field<'a> {
    pub prompt: &'a [u8],
    /// The most characters to accept. Reaching it ends the input, unless `needs_enter`.
    pub limit: Option<usize>,
    pub needs_enter: bool,
    /// Leaves the cursor after the text instead of starting a new line.
    pub stay_on_line: bool,
    /// Shows nothing of what is typed, whatever `Terminal::echo` says.
    pub hidden: bool,
    /// Text to edit. On a pipe, an empty line keeps it and any other replaces it.
    pub initial: &'a [u8],
    /// Starts at the first character of `initial`, and lets the first key that is text replace all of it.
    pub replace_initial: bool,
    /// How long to wait for each key.
    pub timeout: Option<Duration>,
    /// Keys, as their bytes, that end the input as Enter does.
    pub exit_keys: &'a [Vec<u8>],
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Ending {
    Enter,
    /// The limit was reached.
    Full,
    TimedOut,
    /// The key at this index of `Field::exit_keys`.
    Key(usize),
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Answer {
    pub text: Vec<u8>,
    pub ending: Ending,
}

/// The text of a field while it is typed, divided at the cursor.
#[derive(Default)]
struct Entry {
    before: Vec<u8>,
    after: Vec<u8>,
}

impl Entry {
    fn length(&self) -> usize {
        characters(&self.before).count() + characters(&self.after).count()
    }

    fn take_before(&mut self) -> Vec<u8> {
        self.before.split_off(characters(&self.before).last().map_or(0, |(range, _)| range.start))
    }

    fn take_after(&mut self) -> Vec<u8> {
        let length = characters(&self.after).next().map_or(0, |(range, _)| range.end);
        self.after.drain(..length).collect()
    }

    /// Obeys a key that moves or erases. Any other key is ignored.
    fn edit(&mut self, key: &[u8]) {
        match key {
            b"\x7F" | b"\x08" => drop(self.take_before()),
            b"\x1B[3~" | b"\x04" => drop(self.take_after()),
            b"\x1B[D" | b"\x1BOD" | b"\x02" => self.after = [self.take_before(), self.after.clone()].concat(),
            b"\x1B[C" | b"\x1BOC" | b"\x06" => self.before = [self.before.clone(), self.take_after()].concat(),
            b"\x1B[H" | b"\x1BOH" | b"\x1B[1~" | b"\x01" => drop(self.after.splice(..0, self.before.drain(..))),
            b"\x1B[F" | b"\x1BOF" | b"\x1B[4~" | b"\x05" => self.before.append(&mut self.after),
            b"\x15" | b"\x18" => *self = Entry::default(),
            b"\x0B" => self.after.clear(),
            b"\x17" => {
                let word_start = self.before.trim_ascii_end().iter().rposition(|byte| *byte == b' ');
                self.before.truncate(word_start.map_or(0, |blank| blank + 1));
            }
            _ => {}
        }
    }
}

/// The text that a key enters, if any. Ctrl-^, Ctrl-] and Ctrl-\ are the marks, as on a Pick terminal.
pub fn text_of(key: &[u8]) -> Option<&[u8]> {
    match key {
        [0x1E] => Some(&[FM]),
        [0x1D] => Some(&[VM]),
        [0x1C] => Some(&[SM]),
        [b'\t'] => Some(key),
        [0..0x20 | 0x7F, ..] => None,
        _ => Some(key),
    }
}

fn deadline_after(timeout: Option<Duration>) -> Option<Instant> {
    timeout.and_then(|timeout| Instant::now().checked_add(timeout))
}

impl Terminal {
    /// Reads a field. A pipe gives a whole line, cut to the limit, and it is echoed as a screen would show it.
    pub fn read_field(&mut self, field: &Field) -> Result<Answer> {
        // Under the debugger, its function keys would type its commands into the program's field.
        if !field.exit_keys.is_empty() || self.position.addressed || self.is_debugging.get() || self.has_control_keys()
        {
            self.claim_function_keys(true);
        }
        self.prompt_for(field)
    }

    /// Reads a line while the function keys are the debugger view's.
    pub fn read_debugger_command(&mut self, prompt: &str) -> Result<Vec<u8>> {
        if self.is_captive {
            return Err(Error::Unwind(Unwind::Abort));
        }
        self.claim_function_keys(false);
        Ok(self.prompt_for(&Field { prompt: prompt.as_bytes(), ..Field::default() })?.text)
    }

    pub(super) fn prompt_for(&mut self, field: &Field) -> Result<Answer> {
        self.write(field.prompt)?;
        self.before_input()?;
        let shown = self.echo && !field.hidden;
        let answer = match self.keyboard.is_terminal() {
            true => self.typed_field(field, shown)?,
            false => self.piped_field(field)?,
        };
        if shown && self.keyboard.is_terminal() {
            self.note_echo(&answer.text)?;
        } else if shown {
            self.write(&answer.text)?;
        }
        if !field.stay_on_line {
            self.write(b"\n")?;
        }
        self.after_input();
        Ok(answer)
    }

    fn piped_field(&mut self, field: &Field) -> Result<Answer> {
        let Some(mut text) = self.keyboard.piped_line(deadline_after(field.timeout))? else {
            return Ok(Answer { text: field.initial.to_vec(), ending: Ending::TimedOut });
        };
        let exit = field.exit_keys.iter().position(|key| !key.is_empty() && text.ends_with(key));
        text.truncate(text.len() - exit.map_or(0, |index| field.exit_keys[index].len()));
        if text.is_empty() {
            text = field.initial.to_vec();
        }
        let excess = field.limit.and_then(|limit| Some(characters(&text).nth(limit)?.0.start));
        text.truncate(excess.unwrap_or(text.len()));
        Ok(Answer { text, ending: exit.map_or(Ending::Enter, Ending::Key) })
    }

    fn typed_field(&mut self, field: &Field, shown: bool) -> Result<Answer> {
        let mut entry = Entry::default();
        let mut replacing = field.replace_initial;
        *(if replacing { &mut entry.after } else { &mut entry.before }) = field.initial.to_vec();
        let mut drawn = Drawn::default();
        let ending = loop {
            if shown && self.keyboard.queued().is_empty() {
                self.echo_codes(&drawn.update(&entry))?;
            }
            let Some(Key { typed: key, told }) = self.next_key(deadline_after(field.timeout))? else {
                break Ending::TimedOut;
            };
            if let Some(index) = field.exit_keys.iter().position(|exit| same_key(exit, &told)) {
                break Ending::Key(index);
            }
            // Programs for these terminals look for a function key in the answer, and read an arrow by INPUT X,1.
            if self.has_control_keys() {
                match told.as_slice() {
                    [first @ ..0x20, rest @ ..] if field.limit == Some(1) && !field.needs_enter && *first != b'\r' => {
                        self.rest_of_key.splice(..0, rest.iter().copied());
                        return Ok(Answer { text: vec![*first], ending: Ending::Full });
                    }
                    [lead, name, b'\r'] => {
                        let typed = if replacing { Vec::new() } else { [entry.before, entry.after].concat() };
                        return Ok(Answer { text: [typed, vec![*lead, *name]].concat(), ending: Ending::Enter });
                    }
                    b"\n" => break Ending::Enter,
                    _ => {}
                }
            }
            match (key.as_slice(), text_of(&key)) {
                (b"\r" | b"\n", _) => break Ending::Enter,
                (b"\x04", _) if entry.length() == 0 && !self.position.addressed && signals::is_break_enabled() => {
                    return Err(Error::Unwind(Unwind::EndOfInput));
                }
                (_, None) => entry.edit(if self.device.emulation.is_some() { &key } else { self.ansi_key(&key) }),
                (_, Some(text)) => {
                    if replacing {
                        entry.after.clear();
                    }
                    STRING_BYTES.check(entry.before.len() + text.len())?;
                    if field.limit.is_some_and(|limit| entry.length() >= limit) {
                        self.echo_codes(if self.bell { &[super::BELL] } else { &[] })?;
                    } else {
                        entry.before.extend_from_slice(text);
                    }
                    if !field.needs_enter && field.limit.is_some_and(|limit| entry.length() >= limit) {
                        break Ending::Full;
                    }
                }
            }
            replacing = false;
        };
        entry.before.append(&mut entry.after);
        if shown {
            self.echo_codes(&drawn.update(&entry))?;
        }
        Ok(Answer { text: entry.before, ending })
    }

    /// One byte, unechoed, as KEYIN gives it. `None` means that the time ran out.
    pub fn read_byte(&mut self, timeout: Option<Duration>) -> Result<Option<u8>> {
        self.before_input()?;
        self.claim_function_keys(true);
        if self.changes_keys() || !self.rest_of_key.is_empty() {
            let key = self.read_key(timeout)?.unwrap_or_default();
            self.rest_of_key.splice(..0, key.iter().skip(1).copied());
            return Ok(key.first().copied());
        }
        let arrived = self.keyboard.want(1, deadline_after(timeout))?;
        self.after_input();
        Ok(arrived.then(|| self.keyboard.take(1)[0]))
    }

    /// One whole key, unechoed: a character, or the escape sequence of a function key.
    pub fn read_key(&mut self, timeout: Option<Duration>) -> Result<Option<Vec<u8>>> {
        self.before_input()?;
        self.claim_function_keys(true);
        let key = self.next_key(deadline_after(timeout))?;
        self.after_input();
        Ok(key.map(|key| key.told))
    }

    /// How many bytes of input can be read without waiting.
    pub fn input_waiting(&mut self) -> Result<usize> {
        self.claim_function_keys(true);
        self.follow_resize();
        Ok(self.keyboard.waiting()? + self.rest_of_key.len())
    }

    /// Drops what was typed ahead. Piped input stays.
    pub fn clear_input(&mut self) {
        self.rest_of_key.clear();
        self.keyboard.discard();
    }
}

/// Cursor keys come as `ESC [ A` or `ESC O A`, according to the terminal's mode.
pub fn same_key(one: &[u8], other: &[u8]) -> bool {
    one == other || matches!((one, other), ([ESCAPE, b'[' | b'O', one], [ESCAPE, b'[' | b'O', other]) if one == other)
}

/// What the screen shows of a field. It is redrawn with backspaces and blanks, which spare the rest of the row.
#[derive(Default)]
struct Drawn {
    text: String,
    cursor: usize,
}

impl Drawn {
    fn update(&mut self, entry: &Entry) -> Vec<u8> {
        let before = visible(&entry.before);
        let text = before.clone() + &visible(&entry.after);
        let columns = |text: &str| -> usize { width(text.as_bytes()) };
        let same = self.text[..self.cursor].chars().zip(before.chars()).take_while(|(old, new)| old == new);
        let kept: usize = same.map(|(old, _)| old.len_utf8()).sum();
        let blanks = columns(&self.text).saturating_sub(columns(&text));
        let mut codes = "\x08".repeat(columns(&self.text[kept..self.cursor]));
        codes += &text[kept..];
        codes += &" ".repeat(blanks);
        codes += &"\x08".repeat(blanks + columns(&text[before.len()..]));
        *self = Drawn { text, cursor: before.len() };
        codes.into_bytes()
    }
}
