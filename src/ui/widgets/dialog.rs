//! A question over the screen, answered with one key or with a line of text.

use crossterm::event::KeyCode;
use ratatui::layout::Rect;
use ratatui::text::{Line, Span};

use super::{Canvas, TextBox, row};
use crate::ui::input::Input;
use crate::ui::view::Hints;

const WIDTH: u16 = 62;

pub struct Dialog {
    title: &'static str,
    question: String,
    /// Keys and their meanings; none when the answer is text.
    choices: Hints,
    answer: TextBox,
}

pub enum Verdict {
    Undecided,
    Cancelled,
    /// The text, or the key of the choice.
    Answered(String),
}

impl Dialog {
    pub fn choice(title: &'static str, question: String, choices: &[(&'static str, &'static str)]) -> Dialog {
        Dialog { title, question, choices: choices.to_vec(), answer: TextBox::default() }
    }

    pub fn text(title: &'static str, question: impl Into<String>, suggestion: &str) -> Dialog {
        Dialog { title, question: question.into(), choices: Vec::new(), answer: TextBox::new(suggestion) }
    }

    pub fn handle(&mut self, input: &Input) -> Verdict {
        match input {
            Input::Key(KeyCode::Esc) | Input::Ctrl('c') => Verdict::Cancelled,
            Input::Key(KeyCode::Enter) if self.choices.is_empty() => Verdict::Answered(self.answer.text.clone()),
            Input::Char(letter) if !self.choices.is_empty() => match letter.to_ascii_lowercase().to_string() {
                key if self.choices.iter().any(|(choice, _)| *choice == key) => Verdict::Answered(key),
                key if key == "n" => Verdict::Cancelled,
                _ => Verdict::Undecided,
            },
            _ => {
                self.answer.handle(input);
                Verdict::Undecided
            }
        }
    }

    pub fn hints(&self) -> Hints {
        let answers = if self.choices.is_empty() { vec![("Enter", "accept")] } else { self.choices.clone() };
        [answers, vec![("Esc", "cancel")]].concat()
    }

    pub fn draw(&self, canvas: &mut Canvas, over: Rect) {
        let lines = textwrap::wrap(&self.question, usize::from(WIDTH.min(over.width).saturating_sub(4)).max(1));
        let inside = canvas.popup(over, WIDTH, lines.len().min(20) as u16 + 5, self.title);
        for (index, line) in lines.iter().take(usize::from(inside.height.saturating_sub(3))).enumerate() {
            canvas.put(row(inside, index + 1), line.as_ref());
        }
        let last = row(inside, usize::from(inside.height.saturating_sub(1)));
        if self.choices.is_empty() {
            return self.answer.draw(canvas, last, "›", "");
        }
        let buttons = self.hints().into_iter().flat_map(|(key, meaning)| {
            [Span::styled(format!(" {key} "), canvas.theme.badge), Span::raw(format!(" {meaning}  "))]
        });
        canvas.put(last, buttons.collect::<Line>());
    }
}
