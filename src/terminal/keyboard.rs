//! The one queue that all input passes through, so that type-ahead reaches whoever reads next.

use std::collections::VecDeque;
use std::io::{self, IsTerminal};
use std::os::fd::{AsFd, BorrowedFd, OwnedFd};
use std::time::{Duration, Instant};

use bstr::ByteSlice;
use rustix::io::Errno;
use rustix::termios::{self, InputModes, LocalModes, OptionalActions, SpecialCodeIndex, Termios};

use super::codes::Dialect;
use super::{ESCAPE, Model, signals};
use crate::error::{Error, Result, Unwind};
use crate::limits::STRING_BYTES;
use crate::value::code_page;

/// How long the rest of an escape sequence or a character may lag behind its first byte.
const KEY_GAP: Duration = Duration::from_millis(40);
const PASTE_START: &[u8] = b"\x1B[200~";
const PASTE_END: &[u8] = b"\x1B[201~";
/// The value that turns a special character off (`_POSIX_VDISABLE`).
const DISABLED: u8 = if cfg!(target_os = "linux") { 0 } else { 0xFF };

pub struct Keyboard {
    /// A copy of standard input; `None` in a phantom, and once the input has ended.
    source: Option<OwnedFd>,
    is_terminal: bool,
    queue: VecDeque<u8>,
    /// The terminal's own settings, while ours are in force.
    saved: Option<Termios>,
    in_paste: bool,
    /// How many bytes at the front of the queue came before the end of a paste.
    pasted: usize,
    pub invert_case: bool,
    /// The terminal that the keys come from.
    pub sender: &'static Model,
    /// How long one wait for the user may last before it ends the login.
    pub idle_limit: Option<Duration>,
}

impl Default for Keyboard {
    fn default() -> Keyboard {
        Keyboard {
            source: None,
            is_terminal: false,
            queue: VecDeque::new(),
            saved: None,
            in_paste: false,
            pasted: 0,
            invert_case: false,
            sender: Model::ansi(),
            idle_limit: None,
        }
    }
}

impl Keyboard {
    pub fn open() -> Keyboard {
        let mut keyboard = Keyboard::default();
        keyboard.source = io::stdin().as_fd().try_clone_to_owned().ok();
        keyboard.is_terminal = io::stdin().is_terminal();
        keyboard
    }

    pub fn is_terminal(&self) -> bool {
        self.is_terminal
    }

    pub fn source(&self) -> Option<BorrowedFd<'_>> {
        self.source.as_ref().map(AsFd::as_fd)
    }

    /// Takes keys one by one and unechoed. Only the break key keeps its meaning.
    pub fn enter_raw_mode(&mut self) {
        let Some(source) = self.source.as_ref().filter(|_| self.is_terminal && self.saved.is_none()) else { return };
        let Ok(saved) = termios::tcgetattr(source) else { return };
        let mut raw = saved.clone();
        raw.local_modes -= LocalModes::ECHO | LocalModes::ICANON | LocalModes::IEXTEN;
        raw.input_modes -= InputModes::ICRNL | InputModes::ISTRIP;
        // An old terminal paces its output with XON and XOFF.
        if self.sender.is_modern {
            raw.input_modes -= InputModes::IXON;
        }
        raw.special_codes[SpecialCodeIndex::VQUIT] = DISABLED;
        raw.special_codes[SpecialCodeIndex::VSUSP] = DISABLED;
        raw.special_codes[SpecialCodeIndex::VMIN] = 1;
        raw.special_codes[SpecialCodeIndex::VTIME] = 0;
        self.saved = termios::tcsetattr(source, OptionalActions::Now, &raw).ok().map(|()| saved);
    }

    pub fn leave_raw_mode(&mut self) {
        if let (Some(source), Some(saved)) = (&self.source, self.saved.take()) {
            let _ = termios::tcsetattr(source, OptionalActions::Now, &saved);
        }
    }

    /// Waits once for more input and queues it. False means that none came, perhaps because of `signals::wake`.
    pub fn fill_once(&mut self, deadline: Option<Instant>) -> Result<bool> {
        self.enter_raw_mode();
        let Some(source) = self.source() else { return Err(Error::Unwind(Unwind::EndOfInput)) };
        let mut chunk: [u8; 8192] = [0; 8192];
        let idle_at = self.idle_limit.filter(|_| self.is_terminal).map(|limit| Instant::now() + limit);
        let read = match signals::wait_once(Some(source), deadline.into_iter().chain(idle_at).min()) {
            Ok(true) => rustix::io::read(source, &mut chunk),
            Ok(false) if idle_at.is_some_and(|idle_at| Instant::now() >= idle_at) => {
                super::notice("\nAUTOLOGOUT has ended this idle login.");
                signals::hang_up();
                return Err(Error::Unwind(Unwind::Logout));
            }
            Ok(false) => return Ok(false),
            Err(signal) => {
                self.discard();
                return Err(signal);
            }
        };
        match read {
            Ok(0) | Err(Errno::IO) if self.is_terminal => Err(Error::Unwind(Unwind::Logout)),
            Err(Errno::INTR | Errno::AGAIN) => Ok(false),
            Ok(0) | Err(_) => {
                self.source = None;
                Err(Error::Unwind(Unwind::EndOfInput))
            }
            Ok(length) => {
                self.enqueue(&chunk[..length]);
                Ok(true)
            }
        }
    }

    fn enqueue(&mut self, chunk: &[u8]) {
        if !self.is_terminal {
            return self.queue.extend(chunk);
        }
        for &byte in chunk {
            self.queue.push_back(byte);
            if byte == b'~' && self.strip_marker(PASTE_START) {
                self.in_paste = true;
            } else if byte == b'~' && self.strip_marker(PASTE_END) {
                (self.in_paste, self.pasted) = (false, self.queue.len());
            }
        }
    }

    fn strip_marker(&mut self, marker: &[u8]) -> bool {
        let start = self.queue.len().saturating_sub(marker.len());
        let found = self.queue.range(start..).eq(marker);
        if found {
            self.queue.truncate(start);
        }
        found
    }

    /// Waits until `count` bytes are queued. False means that the deadline came first.
    pub fn want(&mut self, count: usize, deadline: Option<Instant>) -> Result<bool> {
        while self.queue.len() < count {
            if !self.fill_once(deadline)? && deadline.is_some_and(|deadline| Instant::now() >= deadline) {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// How many bytes can be read without waiting.
    pub fn waiting(&mut self) -> Result<usize> {
        match self.want(1, Some(Instant::now())) {
            Ok(_) | Err(Error::Unwind(Unwind::EndOfInput)) => Ok(self.queue.len()),
            Err(signal) => Err(signal),
        }
    }

    pub fn queued(&mut self) -> &[u8] {
        self.queue.make_contiguous()
    }

    /// Whether the next key was pasted rather than typed.
    pub fn is_pasting(&self) -> bool {
        self.in_paste || self.pasted > 0
    }

    /// Drops the type-ahead. Piped input is a script, not type-ahead, so it stays.
    pub fn discard(&mut self) {
        if let Some(source) = self.source.as_ref().filter(|_| self.is_terminal) {
            let _ = termios::tcflush(source, termios::QueueSelector::IFlush);
            self.queue.clear();
            (self.in_paste, self.pasted) = (false, 0);
        }
    }

    /// Removes queued bytes. PTERM CASE INVERT applies to typed letters, never within an escape sequence.
    pub fn take(&mut self, count: usize) -> Vec<u8> {
        let mut bytes: Vec<u8> = self.queue.drain(..count.min(self.queue.len())).collect();
        if self.invert_case && !self.is_pasting() && bytes.first() != Some(&ESCAPE) {
            bytes.iter_mut().filter(|byte| byte.is_ascii_alphabetic()).for_each(|byte| *byte ^= 0x20);
        }
        self.pasted = self.pasted.saturating_sub(count);
        bytes
    }

    /// One key: a character of however many bytes, or a whole escape sequence. `None` at the deadline.
    pub fn key(&mut self, deadline: Option<Instant>) -> Result<Option<Vec<u8>>> {
        loop {
            if !self.want(1, deadline)? {
                return Ok(None);
            }
            if let Some(length) = key_length(self.sender.dialect, self.queued()) {
                let key = self.take(length);
                let letter = bstr::decode_utf8(&key).0.filter(|_| self.is_terminal && length > 1);
                return Ok(Some(letter.and_then(code_page::byte_of).map_or(key, |byte| vec![byte])));
            }
            match self.fill_once(Some(Instant::now() + KEY_GAP)) {
                Ok(true) => {}
                Ok(false) | Err(Error::Unwind(Unwind::EndOfInput)) => return Ok(Some(self.take(1))),
                Err(signal) => return Err(signal),
            }
        }
    }

    /// A line from a pipe, without its line end. `None` at the deadline.
    pub fn piped_line(&mut self, deadline: Option<Instant>) -> Result<Option<Vec<u8>>> {
        let mut searched: usize = 0;
        let length = loop {
            if let Some(end) = self.queued()[searched..].find_byte(b'\n') {
                break searched + end + 1;
            }
            searched = self.queue.len();
            if let Err(limit) = STRING_BYTES.check(searched) {
                self.queue.clear();
                return Err(limit.into());
            }
            match self.want(searched + 1, deadline) {
                Ok(true) => {}
                Ok(false) => return Ok(None),
                Err(Error::Unwind(Unwind::EndOfInput)) if searched > 0 => break searched,
                Err(error) => return Err(error),
            }
        };
        let mut line = self.take(length);
        line.pop_if(|last| *last == b'\n');
        line.pop_if(|last| *last == b'\r');
        Ok(Some(line))
    }
}

impl Drop for Keyboard {
    fn drop(&mut self) {
        self.leave_raw_mode();
    }
}

/// The length of the first key, or `None` if more of it may be on its way.
fn key_length(dialect: Dialect, bytes: &[u8]) -> Option<usize> {
    let is_old = matches!(dialect, Dialect::Wyse50 | Dialect::Wyse60 | Dialect::Viewpoint);
    let function_lead = if dialect == Dialect::Viewpoint { 0x02 } else { 0x01 };
    match bytes {
        [lead, _, b'\r', ..] if is_old && *lead == function_lead => Some(3),
        [lead] | [lead, _] if is_old && *lead == function_lead => None,
        [ESCAPE, _, ..] if is_old => Some(2),
        [ESCAPE] | [ESCAPE, b'O'] => None,
        [ESCAPE, b'[', rest @ ..] => rest.iter().position(|byte| !(b' '..b'@').contains(byte)).map(|end| end + 3),
        [ESCAPE, b'O', ..] => Some(3),
        _ => match bstr::decode_utf8(bytes) {
            (Some(_), length) => Some(length),
            (None, length) if length == bytes.len() && (0xC2..=0xF4).contains(&bytes[0]) => None,
            (None, _) => Some(1),
        },
    }
}
