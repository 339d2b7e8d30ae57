//! The side channel from a login to the full screen that hosts it: JSON lines one way, a byte of reply the other.
//!
//! Both ends are the same binary, so the messages are no stored format. Without a host, reports go nowhere.

use std::io::{self, Read, Write};
use std::os::fd::AsFd;
use std::os::unix::net::UnixStream;
use std::sync::OnceLock;

use serde::{Deserialize, Serialize};

use super::{Terminal, USUAL_SIZE, signals};
use crate::error::{Error, Result, Unwind, cause_of, fail, failure};
use crate::value::display::visible;
use crate::value::dynamic;

static HOST: OnceLock<UnixStream> = OnceLock::new();

/// Any bytes, marks too. Make one with `.into()`. In JSON each byte is the character of that number.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(from = "String", into = "String")]
pub struct Text(pub Vec<u8>);

impl From<String> for Text {
    fn from(wire: String) -> Text {
        Text(wire.chars().map(|character| character as u8).collect())
    }
}

impl From<Text> for String {
    fn from(text: Text) -> String {
        text.0.into_iter().map(char::from).collect()
    }
}

impl From<Vec<u8>> for Text {
    fn from(bytes: Vec<u8>) -> Text {
        Text(bytes)
    }
}

impl From<&[u8]> for Text {
    fn from(bytes: &[u8]) -> Text {
        Text(bytes.to_vec())
    }
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub enum Report {
    /// The login is at its prompt, or has changed account.
    Status(Status),
    /// A sentence was entered at the prompt.
    Running(Text),
    /// Whether the running program wants the function keys.
    FunctionKeys(bool),
    /// A program has addressed a row below the pane. The login waits for the host to make room, if it can.
    NeedsRows,
    /// A program wants 80 or 132 columns. The login waits until it has them.
    Columns(usize),
    /// What a program has put on the terminal's status line.
    StatusLine(String),
    /// ED's record at each of its prompts; `None` when ED leaves it.
    Ed(Option<EdState>),
    Proc(Option<ProcState>),
    /// The debugger's state at each of its prompts; `None` when it ends.
    Debugger(Option<DebuggerState>),
    /// A titled list of lines to choose from.
    Found(String, Vec<Found>),
    /// A program has stopped with an error; the text is its message.
    Failed(Found),
    /// The login waits until the view is closed.
    Open(View),
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Status {
    /// The account's folder.
    pub account: Text,
    pub port: usize,
    /// The size of select list 0.
    pub selected: usize,
    pub in_transaction: bool,
    pub at_prompt: bool,
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct EdState {
    pub file: Text,
    pub id: Text,
    /// A field for each line.
    pub record: Text,
    /// From 1; 0 is the top.
    pub line: usize,
    /// The first and last lines of the block.
    pub block: Option<(usize, usize)>,
    pub changed: bool,
    pub is_in_vsi_account: bool,
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct ProcState {
    pub name: Text,
    /// The whole PROC or paragraph, a field for each line.
    pub source: Text,
    /// The line about to run, from 1.
    pub line: usize,
    pub buffers: Vec<Buffer>,
}

/// An input, output or file buffer, a select register, or a paragraph's prompts.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Buffer {
    pub name: String,
    pub text: Text,
    /// The pointer, as an offset in bytes.
    pub pointer: Option<usize>,
    pub active: bool,
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct DebuggerState {
    pub program: Text,
    /// A field for each line.
    pub source: Text,
    /// The line about to run, from 1.
    pub line: usize,
    /// The lines of this program that have breakpoints, each with the number that deletes it.
    pub breakpoints: Vec<(usize, usize)>,
    /// Programs and lines, innermost first.
    pub calls: Vec<(Text, usize)>,
    /// Names and values.
    pub watches: Vec<(Text, Text)>,
    pub variables: Vec<(Text, Text)>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub enum View {
    Editor { dictionary: bool, file: Text, id: Text },
}

/// A place in a record. Lines and columns count from 0.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Found {
    pub file: Text,
    pub id: Text,
    pub line: usize,
    pub column: usize,
    pub text: Text,
}

/// Makes this process a hosted login. The host passes the channel as standard input, and a terminal as output.
pub fn attach() -> Result<()> {
    let take_terminal = || -> io::Result<UnixStream> {
        let channel: UnixStream = io::stdin().as_fd().try_clone_to_owned()?.into();
        rustix::stdio::dup2_stdin(io::stdout())?;
        rustix::process::setsid()?;
        rustix::process::ioctl_tiocsctty(io::stdin())?;
        Ok(channel)
    };
    let channel =
        take_terminal().map_err(|cause| failure!(Io, "Cannot join the full screen: {}.", cause_of(&cause)))?;
    HOST.get_or_init(|| channel);
    Ok(())
}

impl Terminal {
    pub fn is_hosted(&self) -> bool {
        self.interactive && HOST.get().is_some()
    }

    /// Tells the full screen. The report is built only if there is one to tell.
    pub fn report(&self, report: impl FnOnce() -> Report) {
        let Some(mut host) = HOST.get().filter(|_| self.interactive) else { return };
        let report = report();
        if let Report::Debugger(state) = &report {
            self.is_debugging.set(state.is_some());
        }
        if let Ok(mut line) = serde_json::to_vec(&report) {
            line.push(b'\n');
            // When the host is gone, a hang-up follows.
            let _ = host.write_all(&line);
        }
    }

    pub(super) fn claim_function_keys(&mut self, wanted: bool) {
        if std::mem::replace(&mut self.has_function_keys, wanted) != wanted {
            self.report(|| Report::FunctionKeys(wanted));
        }
    }

    /// Opens a view of the full screen, and waits until the user closes it.
    pub fn open_view(&mut self, view: View) -> Result<()> {
        self.ask_host(Report::Open(view))
    }

    /// Old programs take 24 rows for granted, and the frame leaves fewer in a window of that height.
    pub(super) fn ask_for_rows(&mut self, next: &[u8]) -> Result<()> {
        if self.has_asked_for_rows || self.window.1 >= USUAL_SIZE.1 || !self.is_hosted() {
            return Ok(());
        }
        let mut end = self.position;
        end.advance(self.model().dialect, next);
        if end.lowest_row >= self.window.1 {
            self.has_asked_for_rows = true;
            self.ask_host(Report::NeedsRows)?;
            self.measure();
        }
        Ok(())
    }

    pub(super) fn ask_host(&mut self, request: Report) -> Result<()> {
        let Some(mut host) = HOST.get() else { fail!(Refused, "This needs the full screen.") };
        self.flush()?;
        // A wait that was interrupted leaves its reply behind.
        while signals::wait(Some(host.as_fd()), Some(std::time::Instant::now()))? {
            host.read_exact(&mut [0]).map_err(|_| Error::Unwind(Unwind::Logout))?;
        }
        self.report(|| request);
        signals::wait(Some(host.as_fd()), None)?;
        host.read_exact(&mut [0]).map_err(|_| Error::Unwind(Unwind::Logout))
    }

    /// To be called before each line of a PROC or paragraph. While `stepping`, it shows the state and waits for a key.
    pub fn step(&mut self, state: impl FnOnce() -> ProcState) -> Result<()> {
        if !self.stepping {
            return Ok(());
        }
        let state = state();
        let line = visible(dynamic::field(&state.source.0, state.line));
        let place = format!("{} {:03}: {line}", visible(&state.name.0), state.line);
        if self.is_hosted() {
            self.report(|| Report::Proc(Some(state)));
        } else {
            self.finish_line()?;
            for buffer in state.buffers.iter().filter(|buffer| !buffer.text.0.is_empty()) {
                self.write_line(format!("    {}: {}", buffer.name, visible(&buffer.text.0)))?;
            }
            self.write_line(place)?;
        }
        self.before_input()?;
        self.claim_function_keys(false);
        let answer =
            if self.keyboard.is_terminal() { self.keyboard.key(None)? } else { self.keyboard.piped_line(None)? };
        self.after_input();
        match answer.as_deref() {
            Some(b"Q" | b"q") => return Err(Error::Unwind(Unwind::Abort)),
            Some(b"C" | b"c") => self.stepping = false,
            _ => {}
        }
        Ok(())
    }
}
