//! A list over the screen, to read or to choose from. Typing narrows it.

use crossterm::event::KeyCode;
use ratatui::layout::{Margin, Rect};
use ratatui::style::Style;
use ratatui::text::Span;

use super::{Canvas, Column, List, TextBox, Verdict, contains, count_of, row};
use crate::ui::input::Input;
use crate::ui::view::Hints;

pub struct Picker {
    title: String,
    /// What Enter does.
    action: &'static str,
    /// Each a label and a text, both safe to show.
    rows: Vec<(String, String)>,
    /// Indexes of the rows that fit the filter.
    shown: Vec<usize>,
    /// The widest label, and the widest text.
    widths: (usize, usize),
    is_difference: bool,
    filter: TextBox,
    list: List,
}

impl Picker {
    pub fn new(title: impl Into<String>, action: &'static str, rows: Vec<(String, String)>) -> Picker {
        let widest =
            |(label, text): (usize, usize), row: &(String, String)| (label.max(row.0.len()), text.max(row.1.len()));
        let (shown, widths) = ((0..rows.len()).collect(), rows.iter().fold((0, 0), widest));
        let (filter, list) = Default::default();
        Picker { title: title.into(), action, rows, shown, widths, is_difference: false, filter, list }
    }

    /// Lines to read.
    pub fn of_lines(title: impl Into<String>, action: &'static str, lines: impl IntoIterator<Item = String>) -> Picker {
        let mut picker = Picker::new(title, action, lines.into_iter().map(|line| (String::new(), line)).collect());
        picker.list.unlit = picker.rows.len() < 15;
        picker
    }

    /// Colors the lines as those of a diff.
    pub fn colored_as_diff(self) -> Picker {
        Picker { is_difference: true, ..self }
    }

    pub fn at(mut self, index: usize) -> Picker {
        self.list.selected = index;
        self
    }

    /// The answer is the index of the chosen row.
    pub fn handle(&mut self, input: &Input) -> Verdict {
        match input {
            Input::Key(KeyCode::Esc) | Input::Ctrl('c') => return Verdict::Cancelled,
            Input::Key(KeyCode::Enter) if let Some(index) = self.shown.get(self.list.selected) => {
                return Verdict::Answered(index.to_string());
            }
            _ if self.list.handle(input, self.shown.len()) => {}
            _ if self.filter.handle(input) => {
                let fits = |text: &String| contains(text.as_bytes(), &self.filter.text);
                self.shown =
                    (0..self.rows.len()).filter(|at| fits(&self.rows[*at].0) || fits(&self.rows[*at].1)).collect();
                self.list.selected = 0;
            }
            _ => {}
        }
        Verdict::Undecided
    }

    pub fn hints(&self) -> Hints {
        vec![("↑↓", "move"), ("Enter", self.action), ("Esc", "close")]
    }

    pub fn draw(&mut self, canvas: &mut Canvas, over: Rect) {
        let theme = canvas.theme;
        let width = (self.widths.0 + self.widths.1 + 8).max(self.title.len() + 8).clamp(50, 150) as u16;
        let inside =
            canvas.popup(over, width.min(over.width - 2), self.rows.len().clamp(2, 40) as u16 + 3, &self.title);
        self.filter.draw(canvas, inside, "›", "type to narrow");
        let panel = inside.outer(Margin::new(2, 1));
        canvas.footnote(panel, &count_of(self.shown.len(), "line"));
        let below =
            Rect { y: inside.y + 1, height: inside.height.saturating_sub(1), ..inside }.outer(Margin::new(1, 0));
        if self.shown.is_empty() {
            canvas.notice(row(below, 0), "Nothing fits.");
        }
        let label_width = self.widths.0.min(usize::from(below.width) / 2) as u16;
        let skipped = usize::from(label_width == 0);
        let columns = [Column::left("", label_width), Column::left("", 0)];
        self.list.draw(canvas, below, &columns[skipped..], self.shown.len(), |index| {
            let (label, text) = &self.rows[self.shown[index]];
            let style = match text.chars().next().filter(|_| self.is_difference) {
                Some('+') => theme.good,
                Some('-') => theme.error,
                Some('@') => theme.faint,
                _ => Style::new(),
            };
            [Span::styled(label, theme.function), Span::styled(text, style)]
                .into_iter()
                .skip(skipped)
                .map(Into::into)
                .collect()
        });
    }
}
