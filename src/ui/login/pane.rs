//! The TCL pane: a faithful terminal, with the side view of whatever runs in it.

use std::path::Path;
use std::process::ExitStatus;
use std::time::{Duration, Instant};

use alacritty_terminal::grid::Scroll;
use alacritty_terminal::index::Direction;
use alacritty_terminal::term::TermMode;
use crossterm::event::{KeyCode, KeyModifiers};
use ratatui::layout::{Position, Rect, Size};
use ratatui::text::{Line, Span};
use ratatui::widgets::{Clear, Widget};

use super::companion::Companion;
use super::emulator::Emulator;
use super::process::{News, Process};
use crate::analysis::Place;
use crate::error::{Error, Result};
use crate::terminal::host::{Report, Status};
use crate::ui::input::Input;
use crate::ui::view::{Command, Context, Hints, Request, View};
use crate::ui::widgets::{Canvas, TextBox, count_of, row};
use crate::value::display::visible;

pub struct Pane {
    pub process: Process,
    pub status: Status,
    /// The sentence that was last entered.
    pub sentence: String,
    /// Why the login is over, once it is.
    pub ended: Option<String>,
    /// Whether the running program reads keys, and so gets the function keys.
    pub program_has_keys: bool,
    /// Whether the running program draws on more rows than the frame leaves.
    pub needs_whole_screen: bool,
    /// Where the last sentence stopped with an error, and its message.
    pub failure: Option<Place>,
    /// Whether the login has written anything. Keys sent before its first prompt would be echoed twice.
    pub has_spoken: bool,
    pub companion: Companion,
    emulator: Emulator,
    search: Option<Search>,
    /// The columns that a program has asked for, which may be more than are in view.
    least_columns: u16,
    status_line: String,
    /// Where the terminal was last drawn.
    area: Rect,
}

#[derive(Default)]
struct Search {
    text: TextBox,
    failed: bool,
}

impl Pane {
    pub fn start(account: &Path, size: Size, tell: impl Fn(News) + Clone + Send + 'static) -> Result<Pane> {
        Ok(Pane {
            process: Process::start(account, size, tell).map_err(|cause| Error::io("log in to", account, &cause))?,
            status: Status::default(),
            sentence: String::new(),
            ended: None,
            failure: None,
            has_spoken: false,
            program_has_keys: false,
            needs_whole_screen: false,
            companion: Companion::default(),
            emulator: Emulator::new(size),
            search: None,
            least_columns: 0,
            status_line: String::new(),
            area: Rect::default(),
        })
    }

    /// Takes the login's output, and says whether it rang the bell.
    pub fn show(&mut self, output: &[u8]) -> bool {
        self.has_spoken = true;
        let response = self.emulator.write(output);
        if !response.reply.is_empty() {
            self.process.send(response.reply);
        }
        response.bell
    }

    /// Takes note of a report. `window` is the size of the whole screen.
    pub fn note(&mut self, report: Report, window: Size) {
        match report {
            Report::Status(status) => {
                if status.at_prompt {
                    self.companion.close();
                    self.needs_whole_screen = false;
                }
                self.status = status;
            }
            Report::Running(sentence) => {
                (self.sentence, self.status.at_prompt, self.failure) = (visible(&sentence.0), false, None)
            }
            Report::FunctionKeys(wanted) => self.program_has_keys = wanted,
            Report::NeedsRows => {
                if !self.companion.is_shown() {
                    self.needs_whole_screen = true;
                    let window = Size::new(window.width.max(self.least_columns), window.height);
                    self.emulator.extend_down(window);
                    self.process.resize(window);
                }
                self.process.reply();
            }
            Report::Columns(columns) => {
                self.least_columns = if columns > 80 { columns as u16 } else { 0 };
                self.fit(self.area.width, self.emulator.size().height);
                self.process.reply();
            }
            Report::StatusLine(text) => self.status_line = text,
            other => self.companion.note(other),
        }
    }

    pub fn note_end(&mut self, status: Option<ExitStatus>) {
        self.ended = Some(match status {
            Some(status) if status.success() => "Logged out.".into(),
            Some(status) => format!("This login ended unexpectedly ({status})."),
            None => "This login ended unexpectedly.".into(),
        });
        (self.program_has_keys, self.needs_whole_screen, self.status.at_prompt) = (false, false, false);
        self.companion.close();
    }

    pub fn is_busy(&self) -> bool {
        self.ended.is_none() && !self.status.at_prompt && !self.status.account.0.is_empty()
    }

    pub fn start_search(&mut self) {
        self.search = Some(Search::default());
    }

    /// Types at the prompt, in place of whatever was typed there.
    pub fn type_at_prompt(&mut self, text: &[u8]) {
        self.emulator.follow();
        self.process.send([b"\x05\x15", text].concat());
    }

    fn handle_search(&mut self, input: &Input, context: &mut Context) {
        let Some(search) = &mut self.search else { return };
        let direction = match input {
            Input::Key(KeyCode::Enter | KeyCode::Up) | Input::Ctrl('f') => Some(Direction::Left),
            Input::Key(KeyCode::Down) => Some(Direction::Right),
            Input::Ctrl('y') => return context.requests.extend(self.emulator.found_line().map(Request::Copy)),
            Input::Key(KeyCode::Esc) | Input::Ctrl('c') => {
                self.search = None;
                return self.emulator.follow();
            }
            _ if search.text.handle(input) => None,
            _ => return,
        };
        search.failed = !self.emulator.search(&search.text.text, direction) && !search.text.text.is_empty();
    }

    fn paste(&mut self, text: &str) {
        // An escape in the text could end the paste early and have the rest run as keys.
        let text = text.replace('\x1B', "").replace('\n', "\r");
        self.emulator.follow();
        let bracketed = self.emulator.has(TermMode::BRACKETED_PASTE);
        self.process.send(if bracketed { format!("\x1B[200~{text}\x1B[201~") } else { text });
    }

    fn send_key(&mut self, input: &Input) {
        self.emulator.follow();
        self.process.send(input.encode(self.emulator.has(TermMode::APP_CURSOR)));
    }

    fn fit(&mut self, width: u16, height: u16) {
        let size = Size::new(width.max(self.least_columns), height);
        if self.emulator.size() != size {
            self.emulator.resize(size);
            self.process.resize(size);
        }
    }

    fn within(&self, at: Position) -> Position {
        Position::new(at.x.saturating_sub(self.area.x), at.y.saturating_sub(self.area.y))
    }

    /// Clears the pane's last row for a message.
    fn strip(&self, canvas: &mut Canvas) -> Rect {
        let strip = row(self.area, usize::from(self.area.height.saturating_sub(1)));
        Clear.render(strip, canvas.buffer);
        canvas.fill(strip, canvas.theme.bar);
        canvas.cursor = None;
        strip
    }
}

impl View for Pane {
    fn draw(&mut self, canvas: &mut Canvas, area: Rect) {
        self.area = self.companion.draw(canvas, area, self.program_has_keys);
        let has_strip = self.search.is_some() || self.ended.is_some();
        self.fit(self.area.width, self.area.height - u16::from(has_strip));
        self.emulator.pan(self.area.width);
        self.emulator.draw(canvas, self.area);
        if let Some(search) = &self.search {
            let strip = self.strip(canvas);
            if search.failed {
                canvas.put(strip, Line::from(Span::styled("not found ", canvas.theme.error)).right_aligned());
            }
            search.text.draw(canvas, strip, " Search", "the scrollback");
        } else if let Some(why) = &self.ended {
            let strip = self.strip(canvas);
            canvas.put(strip, Span::styled(format!(" {why}"), canvas.theme.error));
        }
    }

    fn handle(&mut self, input: &Input, context: &mut Context) -> Result<()> {
        let ours = !self.program_has_keys;
        match input {
            _ if ours && self.search.is_none() && self.companion.handle(input, &self.process) => {}
            Input::Wheel(rows, _) if self.emulator.has(TermMode::ALT_SCREEN) => {
                self.send_key(&Input::Key(if *rows < 0 { KeyCode::Up } else { KeyCode::Down }));
            }
            Input::Wheel(rows, _) => self.emulator.scroll(Scroll::Delta(-*rows as i32)),
            Input::With(KeyModifiers::SHIFT, KeyCode::PageUp) => self.emulator.scroll(Scroll::PageUp),
            Input::With(KeyModifiers::SHIFT, KeyCode::PageDown) => self.emulator.scroll(Scroll::PageDown),
            Input::With(KeyModifiers::SHIFT, side @ (KeyCode::Left | KeyCode::Right))
                if self.emulator.size().width > self.area.width =>
            {
                self.emulator.look_aside(*side == KeyCode::Right);
            }
            Input::Key(KeyCode::PageUp) if ours => self.emulator.scroll(Scroll::PageUp),
            Input::Key(KeyCode::PageDown) if ours => self.emulator.scroll(Scroll::PageDown),
            Input::Click(at) => self.emulator.start_selection(self.within(*at)),
            Input::Drag(to) => self.emulator.extend_selection(self.within(*to)),
            Input::Release => context.requests.extend(self.emulator.selected_text().map(Request::Copy)),
            _ if self.search.is_some() => self.handle_search(input, context),
            Input::Ctrl('f') if ours => self.start_search(),
            Input::Key(KeyCode::Enter) if self.ended.is_some() => context.request(Request::Do(Command::CloseTab)),
            Input::Key(KeyCode::Esc) if self.emulator.scrolled() > 0 => self.emulator.follow(),
            Input::Paste(text) => self.paste(text),
            key => self.send_key(key),
        }
        Ok(())
    }

    fn hints(&self) -> Hints {
        if self.search.is_some() {
            vec![("↑", "older"), ("↓", "newer"), ("^Y", "copy the line"), ("Esc", "done")]
        } else if self.ended.is_some() {
            vec![("Enter", "close this tab"), ("PgUp", "scroll back")]
        } else if self.emulator.scrolled() > 0 && !self.program_has_keys {
            vec![("PgUp PgDn", "scroll"), ("^F", "search"), ("drag", "copy"), ("Esc", "back")]
        } else if self.program_has_keys {
            vec![("^C", "break"), ("F-keys", "go to the program")]
        } else if let Some(hints) = self.companion.hints() {
            hints
        } else if self.status.at_prompt && self.failure.is_some() {
            vec![("F4", "go to the error"), ("Tab", "complete"), ("^R", "history"), ("PgUp", "scroll")]
        } else if self.status.at_prompt {
            vec![("Tab", "complete"), ("^R", "history"), ("^P", "find anything"), ("PgUp", "scroll"), ("^F", "search")]
        } else {
            vec![("^C", "break"), ("PgUp", "scroll")]
        }
    }

    fn position(&self) -> String {
        match self.emulator.scrolled() {
            0 if !self.status_line.trim().is_empty() => self.status_line.clone(),
            0 if self.is_busy() && !self.sentence.is_empty() => format!("▸ {}", self.sentence),
            0 => String::new(),
            rows => format!("{} back", count_of(rows, "line")),
        }
    }

    fn next_tick(&self) -> Option<Duration> {
        self.emulator.held_until().map(|until| until.saturating_duration_since(Instant::now()))
    }

    fn tick(&mut self, _: &mut Context) -> Result<()> {
        if self.next_tick() == Some(Duration::ZERO) {
            self.emulator.show_held_output();
        }
        Ok(())
    }
}
