//! The list of names that drops down at the cursor.

use crossterm::event::KeyCode;
use ratatui::layout::{Position, Rect};
use ratatui::text::Span;
use ratatui::widgets::{Clear, Widget};

use super::text::Text;
use crate::analysis::Completion;
use crate::analysis::tokens::is_word_byte;
use crate::ui::input::Input;
use crate::ui::widgets::{Canvas, Column, List};

const MOST_ROWS: usize = 8;

pub struct Completing {
    /// Where the word starts in the text.
    start: usize,
    offered: Vec<Completion>,
    list: List,
}

impl Completing {
    /// One name alone is taken at once.
    pub fn begin(text: &mut Text, start: usize, offered: Vec<Completion>) -> Option<Completing> {
        if let [only] = &offered[..] {
            text.replace(start..text.cursor, only.name.as_bytes());
            return None;
        }
        Some(Completing { start, offered, list: List::default() })
    }

    /// Gives itself back if it stays open, and says whether the input is used up.
    pub fn handle(mut self, input: &Input, text: &mut Text) -> (Option<Completing>, bool) {
        match input {
            Input::Key(KeyCode::Enter | KeyCode::Tab) => {
                text.replace(self.start..text.cursor, self.offered[self.list.selected].name.as_bytes());
                (None, true)
            }
            Input::Key(KeyCode::Up | KeyCode::Down | KeyCode::PageUp | KeyCode::PageDown) => {
                self.list.handle(input, self.offered.len());
                (Some(self), true)
            }
            Input::Char(letter) if letter.is_ascii() && is_word_byte(*letter as u8) => {
                text.type_in(&[*letter as u8]);
                let begun = text.bytes()[self.start..text.cursor].to_ascii_uppercase();
                self.offered.retain(|found| found.name.to_ascii_uppercase().as_bytes().starts_with(&begun));
                self.list.selected = 0;
                (Some(self).filter(|open| !open.offered.is_empty()), true)
            }
            _ => (None, *input == Input::Key(KeyCode::Esc)),
        }
    }

    pub fn draw(&mut self, canvas: &mut Canvas, within: Rect, cursor: Position, typed: usize) {
        let theme = canvas.theme;
        let (width, height) = (within.width.min(64), self.offered.len().min(MOST_ROWS) as u16 + 2);
        let y = if cursor.y + 1 + height <= within.bottom() {
            cursor.y + 1
        } else {
            cursor.y.saturating_sub(height).max(within.y)
        };
        let x = cursor.x.saturating_sub((typed - self.start) as u16 + 2).min(within.right() - width);
        let area = Rect::new(x, y, width, height).intersection(within);
        Clear.render(area, canvas.buffer);
        canvas.fill(area, theme.text);
        let inside = canvas.panel(area, "", true);
        let names = self.offered.iter().map(|found| found.name.len()).max().unwrap_or(1).min(30) as u16;
        self.list.draw(canvas, inside, &[Column::left("", names), Column::left("", 0)], self.offered.len(), |index| {
            let found = &self.offered[index];
            vec![found.name.as_str().into(), Span::styled(found.detail.as_str(), theme.faint).into()]
        });
    }
}
