//! Runs an operating-system command on the login's terminal.

use std::io::{self, PipeReader, Read};
use std::os::fd::AsFd;
use std::path::Path;
use std::process::{Child, Command, ExitStatus, Stdio};
use std::time::{Duration, Instant};

use super::{Terminal, signals};
use crate::error::{Error, Result, Unwind};

impl Terminal {
    /// Runs the command to its end. It has the terminal to itself, unless output is being captured, hushed or copied:
    /// then its output passes through `write`. It never reads piped input, which is the login's script, nor a captive
    /// user's keys.
    pub fn run_child(&mut self, mut command: Command) -> Result<ExitStatus> {
        let program = command.get_program().to_owned();
        let cannot_run = |cause: io::Error| Error::io("run", Path::new(&program), &cause);
        self.end_progress();
        self.flush()?;
        self.claim_function_keys(true);
        if !self.is_captive {
            self.keyboard.leave_raw_mode();
        }
        if !self.keyboard.is_terminal() || self.is_captive {
            command.stdin(Stdio::null());
        }
        let is_diverted = self.is_capturing() || self.hushed || self.copy.is_some() || self.device.is_printing();
        let is_direct = !is_diverted && !self.is_captive && self.output.is_some();
        let mut relayed: Option<PipeReader> = None;
        if !is_direct {
            let (reader, writer) = io::pipe().map_err(cannot_run)?;
            command.stderr(writer.try_clone().map_err(cannot_run)?).stdout(writer);
            relayed = Some(reader);
        }
        let mut child = command.spawn().map_err(cannot_run)?;
        // The command holds the pipe's writing end, which would keep it from ever closing.
        drop(command);
        let watched = match relayed {
            Some(reader) => self.relay(reader),
            None => self.watch(&mut child),
        };
        if watched.is_err() {
            let _ = child.kill();
        }
        let status = child.wait();
        if is_direct {
            self.forget_screen();
        }
        self.after_input();
        watched.and(status.map_err(cannot_run))
    }

    fn relay(&mut self, mut reader: PipeReader) -> Result<()> {
        let mut chunk: [u8; 8192] = [0; 8192];
        loop {
            signals::wait(Some(reader.as_fd()), None)?;
            match reader.read(&mut chunk) {
                Ok(0) | Err(_) => return Ok(()),
                Ok(length) => self.write(&chunk[..length])?,
            }
        }
    }

    /// Waits for the child. At a terminal the break key is the child's affair, as it is under any shell.
    fn watch(&mut self, child: &mut Child) -> Result<()> {
        let mut pause = Duration::from_micros(200);
        while let Ok(None) = child.try_wait() {
            match signals::wait(None, Some(Instant::now() + pause)) {
                Err(Error::Unwind(Unwind::Interrupted)) if self.keyboard.is_terminal() => {}
                waited => drop(waited?),
            }
            pause = (pause + pause / 4).min(Duration::from_millis(50));
        }
        Ok(())
    }
}
