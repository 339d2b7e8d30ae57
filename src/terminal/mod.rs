//! The login's screen and keyboard. Nothing else touches standard input or output.
//!
//! Output goes to the innermost capture if there is one. Otherwise it goes to the COMO copy and, unless hushed, to
//! the screen, where paging may hold it up. Every read and wait ends at the break key or a hang-up.

pub mod charset;
mod child;
mod codes;
pub mod cursor;
mod device;
mod emulation;
mod field;
pub mod host;
mod keyboard;
mod keys;
#[expect(unsafe_code, reason = "it handles signals")]
mod last_resort;
mod line;
mod model;
mod output;
mod paging;
mod position;
pub mod pty;
pub mod signals;
mod slave;
pub mod terminfo;
mod types;

use std::cell::{Cell, RefCell};
use std::io::{self, IsTerminal, Write};
use std::rc::Rc;
use std::time::{Duration, Instant};

use charset::Charset;
use codes::Dialect;
use device::Device;
pub use field::{Answer, Ending, Field, same_key, text_of};
use keyboard::Keyboard;
pub use line::Line;
use line::LineEditor;
pub use model::Model;
use output::Output;
use paging::{Paging, Progress};
use position::Position;
pub use slave::SlavePrinter;

use crate::error::{Result, cause_of, fail};
use crate::limits::STRING_BYTES;
use crate::value::FM;
use crate::value::display::with_signs;

const BELL: u8 = 0x07;
const ESCAPE: u8 = 0x1B;
const USUAL_SIZE: (usize, usize) = (80, 24);

#[derive(Default)]
struct Capture {
    text: Vec<u8>,
    position: Position,
    obeys_hush: bool,
}

/// Text from a login's triggers, which run in other sessions. It comes out before anything else does.
pub type Inbox = Rc<RefCell<Vec<u8>>>;

pub struct Terminal {
    pub hushed: bool,
    pub echo: bool,
    /// BELL ON or OFF.
    pub bell: bool,
    /// The size, which follows the window. TERM changes it with `set_size`.
    pub width: usize,
    pub depth: usize,
    /// The terminal type that programs are told. `set_kind` changes it.
    pub kind: String,
    /// Whether arrows reach programs as terminfo gives them, `ESC O A`, and not as `ESC [ A`.
    pub has_terminfo_keys: bool,
    /// Whether the user must stay in the programs that LOGIN runs.
    pub is_captive: bool,
    device: Device,
    /// What is left of a key that is being read a byte at a time.
    rest_of_key: Vec<u8>,
    /// Whether `step` stops before each line of a PROC or paragraph.
    pub stepping: bool,
    keyboard: Keyboard,
    line_editor: LineEditor,
    /// `None` when detached.
    output: Option<Output>,
    /// One for each EXECUTE ... CAPTURING in progress; the last takes the output.
    captures: Vec<Capture>,
    inbox: Inbox,
    /// The COMO record.
    copy: Option<Box<dyn Write>>,
    position: Position,
    paging: Paging,
    progress: Progress,
    window: (usize, usize),
    chosen_size: (Option<usize>, Option<usize>),
    interactive: bool,
    on_screen: bool,
    colors: bool,
    has_function_keys: bool,
    has_asked_for_rows: bool,
    is_debugging: Cell<bool>,
}

impl Terminal {
    /// The terminal on standard input and output.
    pub fn open() -> Terminal {
        let mut terminal = Terminal::phantom();
        terminal.keyboard = Keyboard::open();
        terminal.interactive = Terminal::is_attached();
        terminal.on_screen = io::stdout().is_terminal();
        let real = if terminal.on_screen { real_model() } else { piped_model() };
        let charset = match Charset::of_locale() {
            _ if terminal.is_hosted() => Charset::Utf8,
            Charset::Ascii if real.is_modern => Charset::Utf8,
            Charset::Utf8 if real.dialect != Dialect::Ansi && real.has("cup") => Charset::Ascii,
            charset => charset,
        };
        terminal.device = Device::new(real, charset);
        terminal.colors = terminal.on_screen && real.is_modern && wants_colors();
        terminal.prepare_device();
        terminal
    }

    /// Writes to standard output, and meets the end of input at any prompt.
    pub fn phantom() -> Terminal {
        let mut terminal = Terminal::detached();
        terminal.output = Some(Output::default());
        terminal
    }

    /// Has no input, and drops all output that is not captured.
    pub fn detached() -> Terminal {
        Terminal {
            hushed: false,
            echo: true,
            width: USUAL_SIZE.0,
            depth: USUAL_SIZE.1,
            kind: std::env::var("TERM").unwrap_or_else(|_| "vt100".into()),
            stepping: false,
            keyboard: Keyboard::default(),
            line_editor: LineEditor::default(),
            output: None,
            captures: Vec::new(),
            inbox: Inbox::default(),
            copy: None,
            position: Position::default(),
            paging: Paging::default(),
            progress: Progress::default(),
            chosen_size: (None, None),
            interactive: false,
            on_screen: false,
            colors: false,
            has_terminfo_keys: false,
            is_captive: false,
            device: Device::new(Model::ansi(), Charset::Utf8),
            has_function_keys: false,
            has_asked_for_rows: false,
            is_debugging: Cell::new(false),
            rest_of_key: Vec::new(),
            window: USUAL_SIZE,
            bell: true,
        }
    }

    /// Whether a person is at both ends: standard input and output are terminals.
    pub fn is_attached() -> bool {
        io::stdin().is_terminal() && io::stdout().is_terminal()
    }

    /// Whether a person is at a terminal that can show the full screen.
    pub fn suits_full_screen() -> bool {
        Terminal::is_attached() && real_model().is_modern
    }

    /// AUTOLOGOUT: how long the user may leave a prompt unanswered.
    pub fn idle_limit(&mut self) -> &mut Option<Duration> {
        &mut self.keyboard.idle_limit
    }

    /// Takes the keyboard at once, so that no key can suspend the login.
    pub fn hold_captive(&mut self) {
        self.is_captive = true;
        self.keyboard.enter_raw_mode();
    }

    /// Fails for a captive user. `what` starts the message.
    pub fn refuse_captive(&self, what: &str) -> Result<()> {
        if self.is_captive {
            fail!(Denied, "{what} is not allowed in this login.");
        }
        Ok(())
    }

    pub fn is_interactive(&self) -> bool {
        self.interactive
    }

    /// Whether a message may hold color codes: it goes to a screen alone, and `NO_COLOR` is not set.
    pub fn has_colors(&self) -> bool {
        self.colors && self.captures.is_empty() && self.copy.is_none()
    }

    pub fn write(&mut self, bytes: &[u8]) -> Result<()> {
        self.empty_inbox()?;
        if let Some(capture) = self.captures.last_mut() {
            if self.hushed && capture.obeys_hush {
                return Ok(());
            }
            STRING_BYTES.check(capture.text.len() + bytes.len())?;
            capture.text.extend_from_slice(bytes);
            capture.position.advance(self.device.model.dialect, bytes);
            return Ok(());
        }
        self.write_copy(bytes)?;
        if self.hushed {
            Ok(())
        } else if self.is_paging() {
            self.write_paged(bytes)
        } else {
            self.show(bytes)
        }
    }

    pub fn inbox(&self) -> Inbox {
        Rc::clone(&self.inbox)
    }

    #[inline]
    fn empty_inbox(&mut self) -> Result<()> {
        if self.inbox.borrow().is_empty() { Ok(()) } else { self.write(&self.inbox.take()) }
    }

    pub fn write_line(&mut self, line: impl AsRef<[u8]>) -> Result<()> {
        self.write(line.as_ref())?;
        self.write(b"\n")
    }

    /// Wraps a paragraph to the screen, and indents its later lines.
    pub fn write_paragraph(&mut self, text: &str) -> Result<()> {
        let options = textwrap::Options::new(self.width - 1).subsequent_indent("  ");
        self.write_line(textwrap::fill(text, options.break_words(false)))
    }

    /// Starts a new line, unless the cursor is at the start of one.
    pub fn finish_line(&mut self) -> Result<()> {
        if self.column() > 0 { self.write(b"\n") } else { Ok(()) }
    }

    /// Shows a warning or an error as a line of its own, on standard error unless output is being captured.
    pub fn complain(&mut self, message: impl AsRef<[u8]>) {
        // A closed output is noticed by the next write.
        let line = [message.as_ref(), b"\n"].concat();
        if !self.captures.is_empty() {
            return drop(self.write(&line));
        }
        let _ = self.write_copy(&line);
        if self.output.is_none() {
            return;
        }
        self.end_progress();
        let shares_screen = self.on_screen && io::stderr().is_terminal();
        let line = if shares_screen { wrapped(&line, self.window.0) } else { line };
        if shares_screen && self.position.column > 0 {
            let _ = self.show(b"\n");
        }
        let _ = self.flush();
        if !shares_screen {
            return drop(io::stderr().write_all(&line));
        }
        self.position.advance(self.device.model.dialect, &line);
        self.paging.rows += memchr::memchr_iter(b'\n', &line).count();
        if self.model().is_modern {
            let _ = io::stderr().write_all(with_signs(&line).as_bytes());
        } else {
            let _ = self.send_aside(&line).and_then(|()| self.flush());
        }
    }

    pub fn flush(&mut self) -> Result<()> {
        self.empty_inbox()?;
        if let Some(Err(cause)) = self.copy.as_mut().map(Write::flush) {
            return self.abandon_copy(&cause);
        }
        self.output.as_mut().map_or(Ok(()), Output::flush)
    }

    /// The cursor's column, from 0; within a capture, that of the captured text.
    pub fn column(&self) -> usize {
        self.captures.last().map_or(self.position, |capture| capture.position).column
    }

    pub fn begin_capture(&mut self) {
        let _ = self.empty_inbox();
        self.captures.push(Capture::default());
    }

    /// A HUSH ON from now on keeps output from the capture too.
    pub fn let_hush_stop_capture(&mut self) {
        let is_heard = !self.hushed;
        self.captures.last_mut().into_iter().for_each(|capture| capture.obeys_hush = is_heard);
    }

    /// Writes to the screen despite HUSH and, if asked, despite any capture.
    pub fn write_regardless(&mut self, bytes: &[u8], past_captures: bool) -> Result<()> {
        let captures = if past_captures { std::mem::take(&mut self.captures) } else { Vec::new() };
        let hushed = std::mem::take(&mut self.hushed);
        let written = self.write(bytes);
        self.hushed = hushed;
        self.captures.extend(captures);
        written
    }

    /// What was written since `begin_capture`, a field for each line.
    pub fn end_capture(&mut self) -> Vec<u8> {
        let _ = self.empty_inbox();
        let mut text = self.captures.pop().unwrap_or_default().text;
        text.pop_if(|last| *last == b'\n');
        text.iter_mut().filter(|byte| **byte == b'\n').for_each(|byte| *byte = FM);
        text
    }

    pub fn is_capturing(&self) -> bool {
        !self.captures.is_empty()
    }

    /// COMO: also sends output, messages and answers to `copy`, hushed or not. Gives back the earlier copy.
    pub fn set_copy(&mut self, copy: Option<Box<dyn Write>>) -> Option<Box<dyn Write>> {
        std::mem::replace(&mut self.copy, copy)
    }

    /// TERM: fixes the width or the depth. `None` leaves one as it is, and 0 lets it follow the window again.
    pub fn set_size(&mut self, width: Option<usize>, depth: Option<usize>) {
        let choose = |new: Option<usize>, old: Option<usize>| new.or(old).filter(|size| *size > 0);
        self.chosen_size = (choose(width, self.chosen_size.0), choose(depth, self.chosen_size.1));
        self.measure();
    }

    pub fn set_case_inverted(&mut self, inverted: bool) {
        self.keyboard.invert_case = inverted;
    }

    pub fn is_case_inverted(&self) -> bool {
        self.keyboard.invert_case
    }

    /// Shows what is written so far, and sleeps until the time is up or the break key is pressed.
    pub fn sleep(&mut self, time: Duration) -> Result<()> {
        self.flush()?;
        signals::wait(None, Instant::now().checked_add(time))?;
        self.follow_resize();
        Ok(())
    }

    /// Returns to the command level: undoes the last program's screen modes, and lets paging apply again.
    pub fn end_command(&mut self) {
        self.end_progress();
        self.reset_device();
        self.rest_of_key.clear();
        (self.position.addressed, self.position.lowest_row, self.has_asked_for_rows) = (false, 0, false);
        self.is_debugging.set(false);
        self.claim_function_keys(false);
    }

    fn show(&mut self, bytes: &[u8]) -> Result<()> {
        if !self.on_screen {
            self.position.advance(self.device.model.dialect, bytes);
            return self.output.as_mut().map_or(Ok(()), |output| output.write(bytes));
        }
        self.follow_resize();
        self.ask_for_rows(bytes)?;
        if self.progress.shown {
            self.end_progress();
        }
        self.send(bytes)
    }

    /// Sends at once bytes that are no part of the output proper, such as the echo of a key.
    fn echo_codes(&mut self, codes: &[u8]) -> Result<()> {
        if self.hushed {
            return Ok(());
        }
        self.send_aside(codes)?;
        self.output.as_mut().map_or(Ok(()), Output::flush)
    }

    /// Accounts for an answer that is on the screen already.
    fn note_echo(&mut self, text: &[u8]) -> Result<()> {
        if self.is_capturing() {
            return self.write(text);
        }
        self.position.advance(Dialect::Ansi, text);
        self.write_copy(text)
    }

    fn write_copy(&mut self, bytes: &[u8]) -> Result<()> {
        match self.copy.as_mut().map(|copy| copy.write_all(bytes)) {
            Some(Err(cause)) => self.abandon_copy(&cause),
            _ => Ok(()),
        }
    }

    fn abandon_copy(&mut self, cause: &io::Error) -> Result<()> {
        self.copy = None;
        fail!(Io, "COMO is now off, since its record cannot be written: {}.", cause_of(cause))
    }

    /// Keys are raw before the prompt shows, so that the system never echoes a quick answer.
    fn before_input(&mut self) -> Result<()> {
        self.end_progress();
        self.keyboard.enter_raw_mode();
        self.settle_device()?;
        if self.on_screen || self.keyboard.queued().is_empty() { self.flush() } else { Ok(()) }
    }

    fn after_input(&mut self) {
        self.paging.rows = 0;
        // A resize's signal may be handled after the keys that were typed behind it.
        if self.on_screen {
            self.measure();
        }
    }

    fn follow_resize(&mut self) {
        if signals::take_resize() {
            self.measure();
        }
    }

    fn measure(&mut self) {
        let window = rustix::termios::tcgetwinsize(io::stdout()).ok();
        let (width, depth) = window
            .filter(|window| self.on_screen && window.ws_col > 0 && window.ws_row > 0)
            .map_or(USUAL_SIZE, |window| (window.ws_col.into(), window.ws_row.into()));
        self.window = (width, depth);
        let usual = if self.device.emulation.is_some() { width.min(self.device.columns) } else { width };
        (self.width, self.depth) = (self.chosen_size.0.unwrap_or(usual), self.chosen_size.1.unwrap_or(depth));
        if let Some(emulation) = &mut self.device.emulation {
            emulation.resize(self.width.max(usual).min(width), depth);
        }
    }
}

impl Drop for Terminal {
    fn drop(&mut self) {
        self.hushed = false;
        self.end_command();
    }
}

/// Shows a line on standard error at once, past any capture. It is for work that cannot reach its `Terminal`.
pub fn notice(line: &str) {
    let _ = io::stderr().write_all(format!("{line}\n").as_bytes());
}

/// False when the user has set `NO_COLOR`.
pub fn wants_colors() -> bool {
    std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty())
}

/// Breaks a message's long lines between words. An indented one quotes source or points into it, and stays whole.
fn wrapped(message: &[u8], width: usize) -> Vec<u8> {
    let options = textwrap::Options::new(width.max(20)).word_separator(textwrap::WordSeparator::AsciiSpace);
    let options = options.word_splitter(textwrap::WordSplitter::NoHyphenation).break_words(false);
    let wrap = |line: &[u8]| match str::from_utf8(line) {
        Ok(text) if text.len() > width && !text.starts_with(' ') => textwrap::fill(text, &options).into_bytes(),
        _ => line.to_vec(),
    };
    bstr::join("\n", message.split(|byte| *byte == b'\n').map(wrap))
}

fn real_model() -> &'static Model {
    Model::of_device(&std::env::var("TERM").unwrap_or_default())
}

/// Scripts often run with `TERM=dumb`, and their `@()` still has to give something.
fn piped_model() -> &'static Model {
    let named = Model::built_in(&std::env::var("TERM").unwrap_or_default());
    named.filter(|model| model.has("cup")).unwrap_or(Model::ansi())
}
