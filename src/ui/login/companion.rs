//! The side view of the TCL pane: ED's record, a PROC being stepped, or the debugger.

use ratatui::layout::{Constraint, Layout, Margin, Rect};
use ratatui::text::{Line, Span};

use super::debugger::Debugger;
use super::process::Process;
use crate::analysis::{Address, Language};
use crate::terminal::host::{Buffer, EdState, ProcState, Report};
use crate::ui::input::Input;
use crate::ui::listing::Listing;
use crate::ui::theme::Theme;
use crate::ui::view::Hints;
use crate::ui::widgets::{Canvas, count_of, marked, row};
use crate::value::display::{characters, visible};
use crate::value::{FM, dynamic};

/// From this width the terminal keeps its 80 columns with the side view beside it. Below it, they are stacked.
const SIDE_BY_SIDE: u16 = 126;

#[derive(Default)]
pub struct Companion {
    pub hidden: bool,
    ed: Option<EdState>,
    stepped: Option<ProcState>,
    debugger: Option<Debugger>,
}

impl Companion {
    pub fn note(&mut self, report: Report) {
        match report {
            Report::Ed(state) => self.ed = state,
            Report::Proc(state) => self.stepped = state,
            Report::Debugger(state) => {
                self.debugger = state.map(|state| self.debugger.take().unwrap_or_default().at(state))
            }
            _ => {}
        }
    }

    pub fn close(&mut self) {
        (self.ed, self.stepped, self.debugger) = (None, None, None);
    }

    pub fn is_shown(&self) -> bool {
        !self.hidden && self.title().is_some()
    }

    /// What runs in the pane, for the status line.
    pub fn title(&self) -> Option<&'static str> {
        let present = [(self.debugger.is_some(), "RAID"), (self.ed.is_some(), "ED"), (self.stepped.is_some(), "STEP")];
        present.into_iter().find(|(is_present, _)| *is_present).map(|(_, title)| title)
    }

    /// Says whether the input was for the side view.
    pub fn handle(&mut self, input: &Input, process: &Process) -> bool {
        self.debugger.as_mut().filter(|_| !self.hidden).is_some_and(|debugger| debugger.handle(input, process))
    }

    pub fn hints(&self) -> Option<Hints> {
        if let Some(debugger) = self.debugger.as_ref().filter(|_| !self.hidden) {
            Some(debugger.hints())
        } else if self.ed.is_some() {
            Some(vec![("I", "insert"), ("C/old/new", "change"), ("FI", "file"), ("Q", "quit"), ("HELP", "more")])
        } else {
            self.stepped.as_ref().map(|_| vec![("Space", "step"), ("C", "continue"), ("Q", "quit")])
        }
    }

    /// Draws the side view, if there is one, and gives the area that is left for the terminal.
    pub fn draw(&mut self, canvas: &mut Canvas, area: Rect, program_has_keys: bool) -> Rect {
        if !self.is_shown() {
            return area;
        }
        let is_wide = area.width >= SIDE_BY_SIDE;
        let share = if self.debugger.is_none() && self.ed.is_some() { 50 } else { 70 };
        let [terminal, side] = if is_wide {
            Layout::horizontal([Constraint::Length(80), Constraint::Fill(1)]).areas(area)
        } else {
            let [side, terminal] = Layout::vertical([Constraint::Percentage(share), Constraint::Min(3)]).areas(area);
            [terminal, side]
        };
        // Variables, watches and calls are stacked, so beside the pane they need more rows than the source.
        let halves = if is_wide && self.debugger.is_some() { [2, 3] } else { [3, 2] }.map(Constraint::Fill);
        let [source, state] = if is_wide { Layout::vertical(halves) } else { Layout::horizontal(halves) }.areas(side);
        if let Some(debugger) = &mut self.debugger {
            debugger.draw(canvas, source, state);
            if program_has_keys {
                canvas.footnote(source, "running; this is the last stop");
            }
        } else if let Some(ed) = &self.ed {
            draw_record(canvas, side, ed);
        } else if let Some(stepped) = &self.stepped {
            let source = if stepped.buffers.is_empty() { side } else { source };
            let inside = canvas.panel(source, &visible(&stepped.name.0), true);
            let language = Language::of_entry(&stepped.source.0);
            Listing::new(&stepped.source.0, language).at(stepped.line).draw(canvas, inside);
            if !stepped.buffers.is_empty() {
                draw_buffers(canvas, state, &stepped.buffers);
            }
        }
        terminal
    }
}

fn draw_record(canvas: &mut Canvas, area: Rect, ed: &EdState) {
    let title = format!("{} {}{}", visible(&ed.file.0), visible(&ed.id.0), if ed.changed { " ●" } else { "" });
    let inside = canvas.panel(area, &title, true);
    let lines = count_of(dynamic::count(&ed.record.0, FM), "line");
    canvas.footnote(area, &if ed.line == 0 { format!("top of {lines}") } else { format!("{} of {lines}", ed.line) });
    if ed.record.0.is_empty() {
        return canvas.notice(inside, "The record is empty. Type I to insert lines, and an empty line to stop.");
    }
    let listing = Listing::new(
        &ed.record.0,
        Language::of(&Address::new(&ed.file.0, &ed.id.0), &ed.record.0, ed.is_in_vsi_account),
    )
    .at(ed.line);
    Listing { block: ed.block, ..listing }.draw(canvas, inside);
}

fn draw_buffers(canvas: &mut Canvas, area: Rect, buffers: &[Buffer]) {
    let inside = canvas.panel(area, "Buffers", false).inner(Margin::new(1, 0));
    let theme = canvas.theme;
    let is_roomy = buffers.len() * 2 <= usize::from(inside.height);
    let mut lines: Vec<Line> = Vec::new();
    for buffer in buffers {
        let name = Span::styled(format!("{} ", buffer.name), if buffer.active { theme.accent } else { theme.faint });
        let room = usize::from(inside.width).saturating_sub(if is_roomy { 2 } else { name.width() });
        let text = with_pointer(buffer, room, theme);
        if is_roomy {
            lines.extend([name.into(), [vec!["  ".into()], text].concat().into()]);
        } else {
            lines.push([vec![name], text].concat().into());
        }
    }
    for (index, line) in lines.into_iter().enumerate() {
        canvas.put_fitted(row(inside, index), line);
    }
}

/// The buffer's text with its pointer lit, starting late enough for the pointer to be in view.
fn with_pointer(buffer: &Buffer, room: usize, theme: &Theme) -> Vec<Span<'static>> {
    let text = &buffer.text.0;
    let Some(pointer) = buffer.pointer else { return marked(text, theme) };
    let (before, rest) = text.split_at(pointer.min(text.len()));
    let (under, after) = rest.split_at(characters(rest).next().map_or(0, |(range, _)| range.end));
    let lit = Span::styled(if under.is_empty() { " ".into() } else { visible(under) }, theme.found);
    let start = before.len().saturating_sub(room.saturating_sub(4));
    [marked(&before[start..], theme), vec![lit], marked(after, theme)].concat()
}
