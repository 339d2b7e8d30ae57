//! One login, watched: its calls, its open files and, for a phantom, the end of its output.

use std::io::{Read, Seek, SeekFrom};
use std::path::Path;

use bstr::ByteSlice;
use ratatui::layout::{Constraint, Layout, Margin, Rect};

use crate::account::activity::Activity;
use crate::account::files::Part;
use crate::session::Session;
use crate::store::Directory;
use crate::store::logins::Login;
use crate::ui::widgets::{Canvas, row};
use crate::value::display::visible;

const OUTPUT_BYTES: u64 = 16 << 10;

pub struct Watch {
    pub login: Login,
    pub has_ended: bool,
    activity: Activity,
    /// A phantom's record in `&PH&`, which outlasts it.
    output_id: Vec<u8>,
    output: Vec<String>,
}

fn last_lines(path: &Path) -> std::io::Result<Vec<String>> {
    let (mut file, mut end) = (std::fs::File::open(path)?, Vec::new());
    file.seek(SeekFrom::Start(file.metadata()?.len().saturating_sub(OUTPUT_BYTES)))?;
    file.read_to_end(&mut end)?;
    Ok(end.lines().map(visible).collect())
}

impl Watch {
    pub fn new(login: Login) -> Watch {
        Watch { login, has_ended: false, activity: Activity::default(), output_id: Vec::new(), output: Vec::new() }
    }

    /// Reads the login's last answer, and asks it again.
    pub fn refresh(&mut self, session: &Session) {
        self.activity =
            Activity::of(&session.account.path, self.login.pid).filter(|_| !self.has_ended).unwrap_or_default();
        if !self.has_ended {
            Activity::ask(self.login.pid);
        }
        if !self.activity.output.is_empty() {
            self.output_id = self.activity.output.clone();
        }
        let read = || {
            let folder = Directory::open(session.files().find(Part::Data, b"&PH&").ok()??.path()).ok()?;
            last_lines(&folder.record_path(&self.output_id)).ok()
        };
        self.output = if self.output_id.is_empty() { Vec::new() } else { read().unwrap_or_default() };
    }

    pub fn draw(&self, canvas: &mut Canvas, area: Rect) {
        let rows = if self.output_id.is_empty() {
            area.height
        } else {
            (self.activity.calls.len().clamp(2, 5) as u16 + 2).min(area.height / 2)
        };
        let [top, output] = Layout::vertical([Constraint::Length(rows), Constraint::Fill(1)]).areas(area);
        let [calls, files] = Layout::horizontal([Constraint::Fill(3), Constraint::Fill(2)]).areas(top);
        let idle = if self.has_ended { "It has ended." } else { "No program runs here." };
        draw_lines(canvas, calls, &format!("Calls on port {}", self.login.port), &self.activity.calls, idle);
        draw_lines(canvas, files, "Open files", &Vec::from_iter(self.activity.files.iter().cloned()), "None.");
        let last = &self.output[self.output.len().saturating_sub(output.height.saturating_sub(2).into())..];
        draw_lines(canvas, output, &format!("Output in &PH& {}", visible(&self.output_id)), last, "Nothing yet.");
    }
}

fn draw_lines(canvas: &mut Canvas, area: Rect, title: &str, lines: &[String], if_none: &str) {
    let inside = canvas.panel(area, title, false).inner(Margin::new(1, 0));
    if lines.is_empty() {
        canvas.notice(inside, if_none);
    }
    lines.iter().enumerate().for_each(|(index, line)| canvas.put_fitted(row(inside, index), visible(line.as_bytes())));
}
