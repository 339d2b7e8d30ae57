//! One line of text being typed.

use crossterm::event::KeyCode;
use ratatui::layout::{Position, Rect};
use ratatui::text::{Line, Span};
use unicode_width::UnicodeWidthStr;

use super::Canvas;
use crate::ui::input::Input;
use crate::value::display::visible;

#[derive(Default)]
pub struct TextBox {
    pub text: String,
    /// How many bytes follow the cursor.
    after: usize,
}

impl TextBox {
    pub fn new(text: &str) -> TextBox {
        TextBox { text: text.into(), after: 0 }
    }

    /// Edits the text, if that is what the input is for.
    pub fn handle(&mut self, input: &Input) -> bool {
        let at = self.text.len() - self.after;
        let previous = self.text[..at].chars().next_back().map_or(0, char::len_utf8);
        let next = self.text[at..].chars().next().map_or(0, char::len_utf8);
        match input {
            Input::Char(letter) => self.text.insert(at, *letter),
            Input::Paste(text) => self.text.insert_str(at, text.lines().next().unwrap_or_default()),
            Input::Key(KeyCode::Backspace) | Input::Ctrl('h') => self.text.replace_range(at - previous..at, ""),
            Input::Key(KeyCode::Delete) => {
                self.text.replace_range(at..at + next, "");
                self.after -= next;
            }
            Input::Ctrl('u') => *self = TextBox::default(),
            Input::Key(KeyCode::Left) => self.after += previous,
            Input::Key(KeyCode::Right) => self.after -= next,
            Input::Key(KeyCode::Home) | Input::Ctrl('a') => self.after = self.text.len(),
            Input::Key(KeyCode::End) | Input::Ctrl('e') => self.after = 0,
            _ => return false,
        }
        true
    }

    /// Draws the label and the text, or `placeholder` while there is none, and puts the cursor there.
    pub fn draw(&self, canvas: &mut Canvas, area: Rect, label: &str, placeholder: &str) {
        let (before, after) = self.text.split_at(self.text.len() - self.after);
        let mut before = visible(before.as_bytes());
        let room = usize::from(area.width).saturating_sub(label.width() + 2);
        before.drain(..before.char_indices().rev().nth(room).map_or(0, |(at, _)| at));
        while before.width() > room {
            before.remove(0);
        }
        let column = (label.width() + 1 + before.width()) as u16;
        let text = match self.text.is_empty() {
            true => Span::styled(placeholder, canvas.theme.faint),
            false => Span::raw(before + &visible(after.as_bytes())),
        };
        canvas.put(area, Line::from(vec![Span::styled(label, canvas.theme.accent), " ".into(), text]));
        canvas.cursor = Some(Position::new(area.x + column, area.y)).filter(|cursor| area.contains(*cursor));
    }
}
