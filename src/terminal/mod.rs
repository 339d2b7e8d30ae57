//! The login's screen and keyboard. Nothing else touches standard input or output.

pub mod signals;

use std::io::{self, BufRead, IsTerminal, Write};

use crate::error::{Error, Result};
use crate::value::FM;

const FLUSH_AT: usize = 32 * 1024;

pub struct Terminal {
    pending: Vec<u8>,
    /// One buffer for each EXECUTE ... CAPTURING in progress; the last takes the output.
    captures: Vec<Vec<u8>>,
    interactive: bool,
    pub hushed: bool,
    pub echo: bool,
    pub width: usize,
    pub depth: usize,
}

impl Terminal {
    pub fn open() -> Terminal {
        let interactive: bool = Terminal::is_attached();
        let (pending, captures) = (Vec::new(), Vec::new());
        Terminal { pending, captures, interactive, hushed: false, echo: true, width: 80, depth: 24 }
    }

    /// Whether a person is at both ends: standard input and output are terminals.
    pub fn is_attached() -> bool {
        io::stdin().is_terminal() && io::stdout().is_terminal()
    }

    pub fn is_interactive(&self) -> bool {
        self.interactive
    }

    pub fn write(&mut self, bytes: &[u8]) -> Result<()> {
        if let Some(capture) = self.captures.last_mut() {
            capture.extend_from_slice(bytes);
        } else if !self.hushed {
            self.pending.extend_from_slice(bytes);
            if self.interactive || self.pending.len() >= FLUSH_AT {
                self.flush()?;
            }
        }
        Ok(())
    }

    pub fn write_line(&mut self, line: impl AsRef<[u8]>) -> Result<()> {
        self.write(line.as_ref())?;
        self.write(b"\n")
    }

    /// Shows a warning or an error as a line of its own, on standard error unless output is being captured.
    pub fn complain(&mut self, message: impl AsRef<[u8]>) {
        let line: Vec<u8> = [message.as_ref(), b"\n"].concat();
        if let Some(capture) = self.captures.last_mut() {
            return capture.extend(line);
        }
        // A closed output is noticed by the next write.
        let _ = self.flush();
        let _ = io::stderr().write_all(&line);
    }

    pub fn flush(&mut self) -> Result<()> {
        let mut out: io::StdoutLock = io::stdout().lock();
        let written: io::Result<()> = out.write_all(&self.pending).and_then(|()| out.flush());
        self.pending.clear();
        written.map_err(|_| Error::OutputClosed)
    }

    /// Prompts and reads a line. Piped input is echoed, so that the output reads as a screen would.
    pub fn read_line(&mut self, prompt: &[u8]) -> Result<Vec<u8>> {
        self.write(prompt)?;
        self.flush()?;
        let mut line: Vec<u8> = Vec::new();
        if io::stdin().lock().read_until(b'\n', &mut line).unwrap_or(0) == 0 {
            return Err(Error::EndOfInput);
        }
        line.pop_if(|last| *last == b'\n');
        line.pop_if(|last| *last == b'\r');
        if !self.interactive {
            self.write_line(if self.echo { &line[..] } else { b"" })?;
        }
        Ok(line)
    }

    pub fn begin_capture(&mut self) {
        self.captures.push(Vec::new());
    }

    /// What was written since `begin_capture`, a field for each line.
    pub fn end_capture(&mut self) -> Vec<u8> {
        let mut text: Vec<u8> = self.captures.pop().unwrap_or_default();
        text.pop_if(|last| *last == b'\n');
        text.iter_mut().filter(|byte| **byte == b'\n').for_each(|byte| *byte = FM);
        text
    }
}
