//! The debugger's view. It only shows what RAID reports, and drives it by typing RAID's own commands.

use crossterm::event::{KeyCode, KeyModifiers};
use ratatui::layout::{Constraint, Layout, Margin, Rect};
use ratatui::text::{Line, Span};

use super::process::Process;
use crate::analysis::Language;
use crate::terminal::host::{DebuggerState, Text};
use crate::ui::input::Input;
use crate::ui::listing::Listing;
use crate::ui::theme::Theme;
use crate::ui::view::Hints;
use crate::ui::widgets::{Canvas, marked, row};
use crate::value::display::visible;
use crate::value::{FM, SM, VM, dynamic};

/// An unfolded array shows this many parts, so that it cannot crowd out the other variables.
const MOST_PARTS: usize = 12;

#[derive(Default)]
pub struct Debugger {
    state: DebuggerState,
    /// The variables at the stop before, to show which have changed.
    earlier: Vec<(Text, Text)>,
    /// The line that the breakpoint key acts on.
    chosen: usize,
    first_variable_row: usize,
    source_area: Rect,
    first_line: usize,
}

impl Debugger {
    pub fn at(mut self, state: DebuggerState) -> Debugger {
        if (&state.program, state.line) != (&self.state.program, self.state.line) {
            self.chosen = state.line;
            self.earlier = std::mem::take(&mut self.state.variables);
        }
        Debugger { state, ..self }
    }

    pub fn hints(&self) -> Hints {
        vec![
            ("F7", "in"),
            ("F8", "over"),
            ("F12", "out"),
            ("F9", "run"),
            ("^B", "breakpoint"),
            ("Alt-↑↓", "line"),
            ("name M", "watch"),
        ]
    }

    pub fn handle(&mut self, input: &Input, process: &Process) -> bool {
        let command = |command: &str| process.send(format!("\x05\x15{command}\r"));
        match input {
            Input::Key(KeyCode::F(7)) => command("S"),
            Input::Key(KeyCode::F(8)) => command("S*"),
            Input::Key(KeyCode::F(12)) => command("SO"),
            Input::Key(KeyCode::F(9)) => command("C"),
            Input::Ctrl('b') => command(&self.breakpoint_command()),
            Input::Click(at) if self.source_area.contains(*at) => {
                self.chosen = self.first_line + usize::from(at.y - self.source_area.y);
                self.move_choice(0);
                if at.x < self.source_area.x + 6 {
                    command(&self.breakpoint_command());
                }
            }
            Input::With(KeyModifiers::ALT, KeyCode::Up) => self.move_choice(-1),
            Input::With(KeyModifiers::ALT, KeyCode::Down) => self.move_choice(1),
            Input::Wheel(rows, at) if self.source_area.contains(*at) => self.move_choice(*rows),
            Input::With(KeyModifiers::ALT, KeyCode::PageUp) => self.scroll_variables(-5),
            Input::With(KeyModifiers::ALT, KeyCode::PageDown) => self.scroll_variables(5),
            _ => return false,
        }
        true
    }

    fn move_choice(&mut self, lines: isize) {
        self.chosen = self.chosen.saturating_add_signed(lines).min(dynamic::count(&self.state.source.0, FM)).max(1);
    }

    fn scroll_variables(&mut self, rows: isize) {
        self.first_variable_row = self.first_variable_row.saturating_add_signed(rows);
    }

    fn breakpoint_command(&self) -> String {
        let is_set = self.state.breakpoints.iter().any(|(line, _)| *line == self.chosen);
        format!("{}{}", self.chosen, if is_set { 'D' } else { 'B' })
    }

    pub fn draw(&mut self, canvas: &mut Canvas, source: Rect, side: Rect) {
        let theme = canvas.theme;
        self.source_area = canvas.panel(source, &visible(&self.state.program.0), true);
        let breakpoints: Vec<usize> = self.state.breakpoints.iter().map(|(line, _)| *line).collect();
        let listing = Listing::new(&self.state.source.0, Language::Basic).at(self.state.line);
        self.first_line =
            Listing { chosen: self.chosen, breakpoints: &breakpoints, ..listing }.draw(canvas, self.source_area);

        let calls = self.state.calls.iter().map(|(program, line)| {
            Line::from(vec![Span::raw(visible(&program.0)), Span::styled(format!(" line {line}"), theme.faint)])
        });
        let watches = self.state.watches.iter().flat_map(|(name, value)| unfold(name, value, false, theme));
        let variables = self.state.variables.iter().flat_map(|(name, value)| {
            let has_changed = self.earlier.iter().any(|(earlier, was)| earlier == name && was != value);
            unfold(name, value, has_changed, theme)
        });
        let (calls, watches, variables): (Vec<Line>, Vec<Line>, Vec<Line>) =
            (calls.take(50).collect(), watches.collect(), variables.collect());
        let height = |lines: &[Line]| -> Constraint {
            Constraint::Length(if lines.is_empty() {
                0
            } else {
                lines.len().min(usize::from(side.height / 6).max(1)) as u16 + 2
            })
        };
        let [variables_area, watches_area, calls_area] =
            Layout::vertical([Constraint::Fill(1), height(&watches), height(&calls)]).areas(side);
        let hidden_rows = variables.len().saturating_sub(variables_area.height.saturating_sub(2).into());
        self.first_variable_row = self.first_variable_row.min(hidden_rows);
        draw_lines(canvas, variables_area, "Variables", variables, self.first_variable_row);
        if hidden_rows > 0 {
            canvas.footnote(variables_area, "Alt-PgDn");
        }
        draw_lines(canvas, watches_area, "Watches", watches, 0);
        draw_lines(canvas, calls_area, "Calls", calls, 0);
    }
}

fn draw_lines(canvas: &mut Canvas, area: Rect, title: &str, lines: Vec<Line>, first: usize) {
    let inside = canvas.panel(area, title, false);
    canvas.scrollbar(inside, first, lines.len());
    for (index, line) in lines.into_iter().skip(first).take(inside.height.into()).enumerate() {
        canvas.put_fitted(row(inside.inner(Margin::new(1, 0)), index), line);
    }
}

/// A variable on one line, or a dynamic array with a line for each part that is not empty.
fn unfold(name: &Text, value: &Text, has_changed: bool, theme: &Theme) -> Vec<Line<'static>> {
    let name = Span::styled(visible(&name.0), if has_changed { theme.label } else { theme.function });
    let entry = |label: Span<'static>, text: &[u8]| Line::from([vec![label, " ".into()], marked(text, theme)].concat());
    if !value.0.iter().any(|byte| [FM, VM, SM].contains(byte)) {
        return vec![entry(name, &value.0)];
    }
    let mut parts = dynamic::fields(&value.0).zip(1..).flat_map(|(text, field): (&[u8], usize)| {
        let is_divided = text.contains(&VM);
        dynamic::parts(text, VM).zip(1..).filter(|(text, _)| !text.is_empty()).map(
            move |(text, value): (&[u8], usize)| {
                (if is_divided { format!("  <{field},{value}>") } else { format!("  <{field}>") }, text)
            },
        )
    });
    let mut lines = vec![name.into()];
    lines.extend(parts.by_ref().take(MOST_PARTS).map(|(place, text)| entry(Span::styled(place, theme.faint), text)));
    lines.extend(parts.next().map(|_| Line::styled("  …", theme.faint)));
    lines
}

#[cfg(test)]
mod tests {
    use ratatui::buffer::Buffer;

    use super::*;

    #[test]
    fn shows_source_breakpoints_unfolded_variables_watches_and_calls() {
        let text = |bytes: &[u8]| Text::from(bytes);
        let mut debugger = Debugger::default().at(DebuggerState {
            program: text(b"TOTAL"),
            source: text(b"N = 1\xFEN += 1\xFEPRINT N"),
            line: 2,
            breakpoints: vec![(3, 1)],
            calls: vec![(text(b"MAIN"), 12)],
            watches: vec![(text(b"N"), text(b"1"))],
            variables: vec![(text(b"ORDER"), text(b"101\xFE\xFEa\xFDb\xFCc"))],
        });
        let mut buffer = Buffer::empty(Rect::new(0, 0, 36, 12));
        let mut canvas = Canvas { buffer: &mut buffer, theme: &Theme::preferred(), cursor: None };
        debugger.draw(&mut canvas, Rect::new(0, 0, 18, 5), Rect::new(18, 0, 18, 12));
        let rows: Vec<String> =
            buffer.content.chunks(36).map(|row| row.iter().map(|cell| cell.symbol()).collect()).collect();
        let expected = [
            "╭─ TOTAL ────────╮╭─ Variables ────╮",
            "│ 001  N = 1     ││ ORDER          │",
            "│ 002▸ N += 1    ││   <1> 101      │",
            "│●003  PRINT N   ││   <3,1> a      │",
            "╰────────────────╯│   <3,2> b\\c    │",
            "                  ╰────────────────╯",
            "                  ╭─ Watches ──────╮",
            "                  │ N 1            │",
            "                  ╰────────────────╯",
            "                  ╭─ Calls ────────╮",
            "                  │ MAIN line 12   │",
            "                  ╰────────────────╯",
        ];
        assert_eq!(rows, expected);
        assert_eq!(debugger.breakpoint_command(), "2B");
        debugger.move_choice(5);
        assert_eq!(debugger.breakpoint_command(), "3D");
    }
}
