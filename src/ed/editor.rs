//! ED's dialogue for one record: prompts, reads a command, runs it, and keeps unfiled work safe meanwhile.

use std::ops::Range;
use std::time::{Duration, Instant};

use super::buffer::Buffer;
use super::record::OpenRecord;
use super::stored::Stored;
use super::syntax::{self, Substitution};
use super::unfiled::Work;
use crate::error::{Error, Failure, Result, Unwind};
use crate::session::Session;
use crate::session::stack::{CommandStack, DotCommand};
use crate::terminal::host::{EdState, Report};
use crate::value::display::visible;

/// How long changes may go without a copy on disk while more commands are waiting to run.
const COPY_INTERVAL: Duration = Duration::from_secs(1);
const LINES_ALWAYS_REPORTED: usize = 200;

/// What to do on leaving a record.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Leaving {
    NextRecord,
    Everything,
}

/// What lasts from one record of a list to the next.
#[derive(Default)]
pub struct Memory {
    pub stack: CommandStack,
    pub stored: Stored,
    pub shows_codes: bool,
    pub trusts_blocks: bool,
    /// The last text of each command that repeats when it has none.
    pub located: Option<Vec<u8>>,
    pub found: Option<Vec<u8>>,
    pub matched: Option<Vec<u8>>,
    pub appended: Option<Vec<u8>>,
    pub replacement: Option<Vec<u8>>,
    pub substitution: Option<Substitution>,
}

pub struct Editor<'a> {
    pub session: &'a mut Session,
    pub memory: &'a mut Memory,
    pub record: OpenRecord,
    pub buffer: Buffer,
    pub leaving: Option<Leaving>,
    /// Someone's unfiled work could not be offered, so it must still be there afterwards.
    pub earlier_work: Option<Work>,
    /// Whether the last line read was stacked or stored, and not typed.
    pub is_scripted: bool,
    /// The buffer's version at the last copy on disk, and when that was.
    copied: (u64, Instant),
}

impl<'a> Editor<'a> {
    pub fn new(session: &'a mut Session, memory: &'a mut Memory, record: OpenRecord) -> Editor<'a> {
        let buffer = Buffer::new(&record.lines());
        Editor {
            session,
            memory,
            record,
            buffer,
            leaving: None,
            earlier_work: None,
            is_scripted: false,
            copied: (0, Instant::now()),
        }
    }

    pub fn run(mut self) -> Result<Leaving> {
        self.greet()?;
        let ended = self.take_commands();
        self.session.terminal.report(|| Report::Ed(None));
        if let Some(work) = &self.earlier_work {
            self.record.pass_on(work)?;
        } else if ended.is_err() && self.buffer.is_changed() {
            let kept = self.record.keep_unfiled(&self.buffer.record());
            let fate = kept.map_or_else(|error| error.to_string(), |()| "The next ED of it offers them back.".into());
            self.session
                .terminal
                .complain(format!("Your changes to \"{}\" are not filed. {fate}", visible(&self.record.id)));
        } else {
            self.record.discard_unfiled();
        }
        ended
    }

    fn greet(&mut self) -> Result<()> {
        match self.buffer.len() {
            _ if self.record.is_new() => self.say("New record.\n")?,
            count => self.say(format!("{count} lines long.\n"))?,
        }
        if self.record.is_utf16() {
            self.say("This record is UTF-16. Filing a change will make it UTF-8.")?;
        }
        let Some(work) = self.record.unfiled() else { return Ok(()) };
        // Stacked commands were written without this question in mind.
        if !self.session.data.is_empty() || self.memory.stored.is_running() {
            self.earlier_work = Some(work);
            return Ok(());
        }
        loop {
            let answer =
                self.session.input(b"This record has unfiled changes from an earlier edit. Recover them (Y/N)? ")?;
            match answer.trim_ascii().to_ascii_uppercase().as_slice() {
                b"Y" | b"YES" => break,
                b"N" | b"NO" => {
                    self.record.discard_unfiled();
                    return Ok(());
                }
                _ if self.session.terminal.is_interactive() => {}
                // So was a piped script, and this is its first command.
                _ => {
                    self.session.data.push_back(answer);
                    self.earlier_work = Some(work);
                    return Ok(());
                }
            }
        }
        self.buffer.begin(b"recovery");
        self.buffer.splice(0..self.buffer.len(), Buffer::new(&work.lines).lines().to_vec())?;
        self.record.recover(&work);
        if self.record.is_outdated() {
            self.say("The record has changed since that edit began. Filing it would undo that change.")?;
        }
        self.say(format!("Recovered {} lines. FILE keeps them, and OOPS drops them.", self.buffer.len()))
    }

    fn take_commands(&mut self) -> Result<Leaving> {
        loop {
            let is_typed = !self.memory.stored.is_running();
            let ended = self.read(b"----: ").and_then(|command| {
                if is_typed && !command.is_empty() && DotCommand::parse(&command).is_none() {
                    self.memory.stack.push(&command);
                }
                super::commands::run(self, &command)
            });
            match ended {
                Err(Error::Failed(Failure { message, .. })) => self.session.terminal.complain(message),
                Err(Error::Unwind(Unwind::Interrupted)) if self.session.terminal.is_interactive() => {
                    self.memory.stored = Stored::default();
                    self.session.data.clear();
                    self.session.terminal.finish_line()?;
                }
                // Q at "Press any key" ends the listing, not the edit.
                Err(Error::Unwind(Unwind::Abort)) if self.session.terminal.take_quit_at_pause() => {}
                Ok(()) | Err(Error::Reported) => {}
                Err(unwinding) => return Err(unwinding),
            }
            if let Some(leaving) = self.leaving {
                return Ok(leaving);
            }
        }
    }

    /// Prompts for a line: from stored commands, else stacked DATA, else the keyboard.
    pub fn read(&mut self, prompt: &[u8]) -> Result<Vec<u8>> {
        crate::terminal::signals::check()?;
        let ready = self.memory.stored.next_line().or_else(|| self.session.data.pop_front());
        if self.copied.0 != self.buffer.version && self.earlier_work.is_none() {
            let will_wait = ready.is_none() && self.session.terminal.input_waiting()? == 0;
            if will_wait || self.copied.1.elapsed() > COPY_INTERVAL {
                self.copy_to_disk();
            }
        }
        self.is_scripted = ready.is_some();
        if let Some(line) = ready {
            return self.session.terminal.write_line([prompt, &line].concat()).map(|()| line);
        }
        // Sending a long record again for each line of a paste would take quadratic time.
        if self.buffer.len() < LINES_ALWAYS_REPORTED || self.session.terminal.input_waiting()? == 0 {
            self.session.terminal.report(|| Report::Ed(Some(self.state())));
        }
        self.session.terminal.read_line(prompt)
    }

    fn copy_to_disk(&mut self) {
        if self.buffer.is_changed() {
            // A read-only account can still be read and edited; FILE says what is wrong.
            let _ = self.record.keep_unfiled(&self.buffer.record());
        } else {
            self.record.discard_unfiled();
        }
        self.copied = (self.buffer.version, Instant::now());
    }

    fn state(&self) -> EdState {
        EdState {
            file: self.record.file_name.as_slice().into(),
            id: self.record.id.as_slice().into(),
            record: self.buffer.record().as_slice().into(),
            line: self.buffer.pointer,
            block: self.buffer.block_span().ok().map(|span| (span.start + 1, span.end)),
            changed: self.buffer.is_changed(),
            is_in_vsi_account: self.session.has(crate::flavor::Switch::VsiBasic),
        }
    }

    pub fn agrees(&mut self, question: &str) -> Result<bool> {
        Ok(matches!(self.read(question.as_bytes())?.trim_ascii().first(), Some(b'Y' | b'y')))
    }

    pub fn say(&mut self, text: impl AsRef<[u8]>) -> Result<()> {
        self.session.terminal.write_line(text)
    }

    /// Shows the lines at these indexes.
    pub fn show(&mut self, indexes: Range<usize>) -> Result<()> {
        for index in indexes {
            crate::terminal::signals::check()?;
            let line = &self.buffer.lines()[index];
            let mut shown = format!("{:04}: ", index + 1).into_bytes();
            if self.memory.shows_codes {
                shown.extend(syntax::encode(line));
            } else if self.session.terminal.is_interactive() {
                // An escape code in the data must not drive the screen.
                shown.extend(
                    line.iter().map(|byte| if byte.is_ascii_control() && *byte != b'\t' { b'.' } else { *byte }),
                );
            } else {
                shown.extend_from_slice(&self.session.showable(line));
            }
            self.session.terminal.write_line(shown)?;
        }
        Ok(())
    }

    /// Says so if the pointer is at either end.
    pub fn show_end(&mut self) -> Result<()> {
        match self.buffer.pointer {
            0 => self.say("Top."),
            line if line == self.buffer.len() => self.say(format!("Bottom at line {line}.")),
            _ => Ok(()),
        }
    }

    /// Moves to a line, or to the last if there is none so far down, and shows it.
    pub fn go_to(&mut self, line: usize) -> Result<()> {
        self.buffer.pointer = line.min(self.buffer.len());
        self.show(self.buffer.pointer.saturating_sub(1)..self.buffer.pointer)?;
        self.show_end()
    }
}
