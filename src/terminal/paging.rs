//! Stops after each screenful, and shows the progress of long work.

use std::time::{Duration, Instant};

use super::{Terminal, cursor};
use crate::error::{Error, Result, Unwind};
use crate::value::display::{truncate, visible};

const PAUSE_PROMPT: &[u8] = b"Press any key to continue...";
pub(super) const ERASE_LINE: &[u8] = b"\r\x1B[K";
const PROGRESS_DELAY: Duration = Duration::from_millis(500);
const PROGRESS_INTERVAL: Duration = Duration::from_millis(100);

#[derive(Default)]
pub(super) struct Paging {
    enabled: bool,
    was_quit: bool,
    /// Screen rows filled since the user last pressed a key.
    pub rows: usize,
}

#[derive(Default)]
pub(super) struct Progress {
    next_draw: Option<Instant>,
    pub shown: bool,
}

impl Terminal {
    /// Turns paging on or off, and gives the earlier setting. It starts off, and never applies to a pipe.
    pub fn set_paging(&mut self, enabled: bool) -> bool {
        std::mem::replace(&mut self.paging.enabled, enabled)
    }

    /// Whether a screenful of output would stop now. A program that addresses the cursor is not paged.
    pub fn is_paging(&self) -> bool {
        self.paging.enabled && self.interactive && !self.position.addressed && !self.hushed && self.captures.is_empty()
    }

    /// Starts a page of a report: while paging, waits for a key if anything is unread, then clears the screen.
    pub fn new_page(&mut self) -> Result<()> {
        if self.device.is_printing() {
            return Ok(());
        }
        if self.is_paging() && self.paging.rows > 0 {
            self.pause()?;
        }
        if self.is_paging() {
            self.echo_codes(cursor::CLEAR_SCREEN.as_bytes())?;
            (self.position.column, self.position.row) = (0, 0);
        }
        Ok(())
    }

    /// Waits for a key, if paging. `Q` gives `Error::Unwind(Unwind::Abort)`, and `N` turns paging off.
    pub fn pause(&mut self) -> Result<()> {
        if !self.is_paging() {
            return Ok(());
        }
        let line_end: &[u8] = if std::mem::take(&mut self.position.column) > 0 { b"\n" } else { b"" };
        self.echo_codes(&[line_end, PAUSE_PROMPT].concat())?;
        let key = self.keyboard.key(None);
        self.echo_codes(ERASE_LINE)?;
        self.after_input();
        match key?.as_deref() {
            Some(b"Q" | b"q" | b"\x18") => {
                self.paging.was_quit = true;
                return Err(Error::Unwind(Unwind::Abort));
            }
            Some(b"N" | b"n") => self.paging.enabled = false,
            _ => {}
        }
        Ok(())
    }

    /// Whether the `Error::Unwind(Unwind::Abort)` on its way up came from `Q` at a pause, which ends only the current
    /// sentence.
    pub fn take_quit_at_pause(&mut self) -> bool {
        std::mem::take(&mut self.paging.was_quit)
    }

    pub(super) fn write_paged(&mut self, bytes: &[u8]) -> Result<()> {
        for line in bytes.split_inclusive(|byte| *byte == b'\n') {
            let text = line.strip_suffix(b"\n").unwrap_or(line);
            let mut end = self.position;
            end.advance(self.model().dialect, text);
            let rows = end.column.div_ceil(self.width.max(1)).max(1);
            let is_full = self.paging.rows > 0 && self.paging.rows + rows >= self.depth.max(2);
            if is_full && self.position.column == 0 && !end.addressed && !self.device.is_printing() {
                self.pause()?;
            }
            self.show(line)?;
            self.paging.rows += if text.len() < line.len() && !self.device.is_printing() { rows } else { 0 };
        }
        Ok(())
    }

    /// Shows how far long work has come, on a line that the next output erases. It appears only on a terminal and
    /// after half a second. A call reads the clock, so a tight loop should make one every few hundred turns.
    pub fn progress(&mut self, what: &str, done: usize, total: Option<usize>) {
        let is_in_use = self.position.column > 0 || self.position.addressed;
        if !self.interactive || self.hushed || is_in_use || !self.model().has("el") {
            return;
        }
        let now = Instant::now();
        if now < *self.progress.next_draw.get_or_insert(now + PROGRESS_DELAY) {
            return;
        }
        let line = match total.filter(|total| *total > 0) {
            None => format!("{what} {done}"),
            Some(total) => {
                let filled = done.min(total) * 20 / total;
                format!("{what} {}{} {done} of {total}", "█".repeat(filled), "░".repeat(20 - filled))
            }
        };
        let line = visible(truncate(line.as_bytes(), self.width.saturating_sub(1)));
        // A closed output is noticed by the next write.
        let _ = self.echo_codes(&[ERASE_LINE, line.as_bytes()].concat());
        self.progress = Progress { next_draw: Some(now + PROGRESS_INTERVAL), shown: true };
    }

    pub fn end_progress(&mut self) {
        if std::mem::take(&mut self.progress).shown {
            let _ = self.echo_codes(ERASE_LINE);
        }
    }
}
