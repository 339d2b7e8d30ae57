//! Lines edited with rustyline, for TCL, ED and the debugger.
//!
//! rustyline reads ahead into a buffer of its own, where a program could never see the keys. So it is given a
//! private pseudo-terminal as standard input, and a thread feeds that from the keyboard's queue as far as the line end.

use std::borrow::Cow;
use std::io;
use std::os::fd::{AsFd, OwnedFd};
use std::path::{Path, PathBuf};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, TryRecvError};
use std::time::Duration;

use rustyline::completion::{Completer, Pair};
use rustyline::error::ReadlineError;
use rustyline::highlight::Highlighter;
use rustyline::hint::{Hinter, HistoryHinter};
use rustyline::history::{FileHistory, History};
use rustyline::validate::Validator;
use rustyline::{CompletionType, Config, Context, Editor};

use super::field::{Field, text_of};
use super::keyboard::Keyboard;
use super::{Terminal, pty, signals};
use crate::error::{Error, Result, Unwind, failure};
use crate::value::display::sign;

const HISTORY_LINES: usize = 2000;
/// rustyline holds only UTF-8, so a mark or other stray byte travels as this private-use character plus its value.
const STRAY_BYTES: u32 = 0x10_FE00;

/// Given the line as far as the cursor, says where the last word starts and what it might be.
pub type Complete<'a> = &'a dyn Fn(&str) -> (usize, Vec<String>);

/// How to read a line. The default has no prompt, no history and no completion.
#[derive(Clone, Copy, Default)]
pub struct Line<'a> {
    pub prompt: &'a [u8],
    /// Text to edit, on a terminal.
    pub initial: &'a [u8],
    /// The file that keeps this prompt's history between logins. Prompts without one share a history in memory.
    pub history: Option<&'a Path>,
    pub complete: Option<Complete<'a>>,
}

#[derive(Default)]
pub(super) struct LineEditor {
    /// The feeder's end and rustyline's end.
    private: Option<(OwnedFd, OwnedFd)>,
    histories: Vec<(Option<PathBuf>, FileHistory)>,
}

impl LineEditor {
    fn history(&mut self, file: Option<&Path>) -> &mut FileHistory {
        let known = self.histories.iter().position(|(path, _)| path.as_deref() == file);
        let at = known.unwrap_or_else(|| {
            let mut history = FileHistory::with_config(&config());
            // There is none at the first login.
            let _ = file.map(|file| history.load(file));
            self.histories.push((file.map(Path::to_owned), history));
            self.histories.len() - 1
        });
        &mut self.histories[at].1
    }
}

fn config() -> Config {
    let builder = Config::builder().completion_type(CompletionType::List).completion_show_all_if_ambiguous(true);
    builder.keyseq_timeout(Some(50)).max_history_size(HISTORY_LINES).unwrap_or_default().build()
}

impl Terminal {
    /// Prompts and reads a line. Piped input is echoed, so that the output reads as a screen would.
    pub fn read_line(&mut self, prompt: &[u8]) -> Result<Vec<u8>> {
        loop {
            match self.edit_line(&Line { prompt, ..Line::default() }) {
                Err(Error::Unwind(Unwind::EndOfInput)) if self.interactive && !signals::is_break_enabled() => {}
                read => return read,
            }
        }
    }

    /// `read_line` with history, completion or text to edit. Ctrl-C is `Interrupted`, Ctrl-D `EndOfInput`.
    pub fn edit_line(&mut self, line: &Line) -> Result<Vec<u8>> {
        self.claim_function_keys(false);
        let initial = if self.interactive { line.initial } else { b"" };
        let plain = Field { prompt: line.prompt, initial, ..Field::default() };
        if !self.interactive || !self.echo || self.hushed || !self.captures.is_empty() || !self.can_edit_lines() {
            return Ok(self.prompt_for(&plain)?.text);
        }
        // rustyline draws from the first column, which would erase an unfinished line.
        if self.position.column > 0 {
            self.write(b"\n")?;
        }
        let text = if self.has_plain_line_waiting()? {
            self.prompt_for(&plain)?.text
        } else {
            self.before_input()?;
            let edited = self.run_editor(line);
            self.forget_screen();
            self.note_echo(&[line.prompt, edited.as_deref().unwrap_or_default(), b"\n"].concat())?;
            self.after_input();
            edited?
        };
        let history = self.line_editor.history(line.history);
        if history.add(&encode(&text)).unwrap_or(false) {
            // A read-only account works without a lasting history.
            let _ = line.history.map(|file| history.append(file));
        }
        Ok(text)
    }

    fn can_edit_lines(&mut self) -> bool {
        if !self.is_modern() || ["dumb", "cons25", "emacs"].iter().any(|name| self.kind.eq_ignore_ascii_case(name)) {
            return false;
        }
        if self.line_editor.private.is_none() {
            self.line_editor.private = pty::open_raw().ok();
        }
        self.line_editor.private.is_some()
    }

    /// Whether a whole line that needs no editing was typed ahead or pasted.
    fn has_plain_line_waiting(&mut self) -> Result<bool> {
        self.keyboard.waiting()?;
        let pasted = self.keyboard.is_pasting();
        let is_control = |byte: &&u8| byte.is_ascii_control() && !(pasted && **byte == b'\t');
        Ok(matches!(self.keyboard.queued().iter().find(is_control), Some(b'\r' | b'\n')))
    }

    fn run_editor(&mut self, line: &Line) -> Result<Vec<u8>> {
        let broken = |cause: &dyn std::fmt::Display| failure!(Io, "Cannot read the keyboard: {cause}.");
        let history = std::mem::take(self.line_editor.history(line.history));
        let Some((feed_end, editor_end)) = &self.line_editor.private else {
            return Err(Error::Unwind(Unwind::EndOfInput));
        };
        let real_input = io::stdin().as_fd().try_clone_to_owned().map_err(|cause| broken(&cause))?;
        let mut editor = Editor::with_history(config(), history).map_err(|cause| broken(&cause))?;
        editor.set_helper(Some(Helper { complete: line.complete, hints: line.history.is_some() && self.colors }));

        rustix::stdio::dup2_stdin(editor_end).map_err(|cause| broken(&cause))?;
        let keyboard = &mut self.keyboard;
        let (edited, fed) = std::thread::scope(|scope| {
            let (editing, finished) = mpsc::channel::<()>();
            let feeder = scope.spawn(move || feed(keyboard, feed_end, &finished));
            let edited = editor.readline_with_initial(&show(&encode(line.prompt)), (&encode(line.initial), ""));
            drop(editing);
            signals::wake();
            (edited, feeder.join().unwrap_or(Err(Error::Unwind(Unwind::EndOfInput))))
        });
        let _ = rustix::termios::tcflush(editor_end, rustix::termios::QueueSelector::IFlush);
        rustix::stdio::dup2_stdin(&real_input).map_err(|cause| broken(&cause))?;
        *self.line_editor.history(line.history) = std::mem::take(editor.history_mut());
        fed?;
        match edited {
            Ok(text) => Ok(decode(&text)),
            Err(ReadlineError::Interrupted) => Err(Error::Unwind(Unwind::Interrupted)),
            Err(ReadlineError::Eof) => Err(Error::Unwind(Unwind::EndOfInput)),
            Err(_) => Err(Error::Unwind(Unwind::Logout)),
        }
    }
}

/// Passes keys to rustyline until `finished` is closed.
fn feed(keyboard: &mut Keyboard, editor: &OwnedFd, finished: &Receiver<()>) -> Result<()> {
    let send = |bytes: &[u8]| _ = rustix::io::write(editor, bytes);
    let ends_within = |wait: Duration| finished.recv_timeout(wait) == Err(RecvTimeoutError::Disconnected);
    let mut next_key = || -> Result<Option<(Vec<u8>, bool)>> {
        if keyboard.queued().is_empty() && !keyboard.fill_once(None)? || keyboard.queued().is_empty() {
            return Ok(None);
        }
        let pasted = keyboard.is_pasting();
        Ok(keyboard.key(None)?.map(|key| (key, pasted)))
    };
    while finished.try_recv() != Err(TryRecvError::Disconnected) {
        match next_key() {
            Ok(None) => {}
            Ok(Some((key, true))) if key == b"\t" => send(b"\x16\t"),
            Ok(Some((key, _))) if key == b"\r" || key == b"\n" => {
                send(b"\r");
                // Enter ends the line, except in a long list of completions.
                ends_within(Duration::from_secs(2));
            }
            Ok(Some((key, _))) => send(encode(text_of(&key).unwrap_or(&key)).as_bytes()),
            Err(signal) => loop {
                // Ctrl-G first leaves a search or a list of completions.
                send(b"\x07\x03");
                if ends_within(Duration::from_millis(200)) {
                    return Err(signal);
                }
                // These answer "Display all" and "--More--".
                send(b"nq");
            },
        }
    }
    Ok(())
}

fn encode(bytes: &[u8]) -> String {
    let stray = |byte: &u8| char::from_u32(STRAY_BYTES + u32::from(*byte));
    bytes
        .utf8_chunks()
        .flat_map(|chunk| chunk.valid().chars().chain(chunk.invalid().iter().filter_map(stray)))
        .collect()
}

fn stray_byte(character: char) -> Option<u8> {
    u8::try_from(u32::from(character).checked_sub(STRAY_BYTES)?).ok()
}

fn decode(text: &str) -> Vec<u8> {
    let mut bytes = Vec::with_capacity(text.len());
    for character in text.chars() {
        match stray_byte(character) {
            Some(byte) => bytes.push(byte),
            None => bytes.extend_from_slice(character.encode_utf8(&mut [0; 4]).as_bytes()),
        }
    }
    bytes
}

fn show(text: &str) -> String {
    text.chars().map(|character| stray_byte(character).map_or(character, sign)).collect()
}

struct Helper<'a> {
    complete: Option<Complete<'a>>,
    /// Whether to offer, dimmed, the rest of the latest line that starts alike.
    hints: bool,
}

impl rustyline::Helper for Helper<'_> {}

impl Validator for Helper<'_> {}

impl Completer for Helper<'_> {
    type Candidate = Pair;

    fn complete(&self, line: &str, cursor: usize, _: &Context) -> rustyline::Result<(usize, Vec<Pair>)> {
        let (start, words) = match self.complete {
            Some(complete) => complete(&line[..cursor]),
            None => return Ok((cursor, vec![Pair { display: String::new(), replacement: "\t".into() }])),
        };
        let ending = if words.len() == 1 { " " } else { "" };
        Ok((start, words.into_iter().map(|word| Pair { replacement: word.clone() + ending, display: word }).collect()))
    }
}

impl Hinter for Helper<'_> {
    type Hint = String;

    fn hint(&self, line: &str, cursor: usize, context: &Context) -> Option<String> {
        HistoryHinter::new().hint(line, cursor, context).filter(|_| self.hints)
    }
}

impl Highlighter for Helper<'_> {
    fn highlight<'l>(&self, line: &'l str, _: usize) -> Cow<'l, str> {
        if line.is_ascii() { Cow::Borrowed(line) } else { Cow::Owned(show(line)) }
    }

    fn highlight_char(&self, line: &str, _: usize, _: rustyline::highlight::CmdKind) -> bool {
        !line.is_ascii()
    }

    fn highlight_hint<'h>(&self, hint: &'h str) -> Cow<'h, str> {
        Cow::Owned(format!("\x1B[2m{}\x1B[22m", show(hint)))
    }
}
