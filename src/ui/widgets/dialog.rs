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
    completer: Option<Completer>,
    /// What Tab last offered.
    offered: Vec<String>,
}

/// Gives where the text's last word starts, and what it may become.
pub type Completer = Box<dyn Fn(&str) -> (usize, Vec<String>)>;

pub enum Verdict {
    Undecided,
    Cancelled,
    /// The text, or the key of the choice.
    Answered(String),
}

impl Dialog {
    pub fn choice(title: &'static str, question: String, choices: &[(&'static str, &'static str)]) -> Dialog {
        Dialog { choices: choices.to_vec(), ..Dialog::text(title, question, "") }
    }

    pub fn text(title: &'static str, question: impl Into<String>, suggestion: &str) -> Dialog {
        Dialog {
            title,
            question: question.into(),
            choices: Vec::new(),
            answer: TextBox::new(suggestion),
            completer: None,
            offered: Vec::new(),
        }
    }

    pub fn completed_by(self, completer: Completer) -> Dialog {
        Dialog { completer: Some(completer), ..self }
    }

    /// Types as much as all the words on offer share.
    fn complete(&mut self) {
        let Some((start, words)) = self.completer.as_ref().map(|completer| completer(&self.answer.text)) else {
            return;
        };
        if let Some(first) = words.first() {
            let shares = |(at, letter): &(usize, char)| {
                words.iter().all(|word| word.get(*at..).is_some_and(|rest| rest.starts_with(*letter)))
            };
            let shared: String = first.char_indices().take_while(shares).map(|(_, letter)| letter).collect();
            if shared.len() >= self.answer.text.len() - start {
                let gap = if words.len() == 1 { " " } else { "" };
                self.answer = TextBox::new(&format!("{}{shared}{gap}", &self.answer.text[..start]));
            }
        }
        self.offered = if words.len() > 1 { words } else { Vec::new() };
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
            Input::Key(KeyCode::Tab) => {
                self.complete();
                Verdict::Undecided
            }
            _ => {
                self.answer.handle(input);
                Verdict::Undecided
            }
        }
    }

    pub fn hints(&self) -> Hints {
        let answers = if self.choices.is_empty() { vec![("Enter", "accept")] } else { self.choices.clone() };
        [answers, self.completer.iter().map(|_| ("Tab", "complete")).collect(), vec![("Esc", "cancel")]].concat()
    }

    pub fn draw(&self, canvas: &mut Canvas, over: Rect) {
        let lines = textwrap::wrap(&self.question, usize::from(WIDTH.min(over.width).saturating_sub(4)).max(1));
        let inside = canvas.popup(over, WIDTH, lines.len().min(20) as u16 + 5, self.title);
        for (index, line) in lines.iter().take(usize::from(inside.height.saturating_sub(3))).enumerate() {
            canvas.put(row(inside, index + 1), line.as_ref());
        }
        let last = row(inside, usize::from(inside.height.saturating_sub(1)));
        if self.choices.is_empty() {
            let offered = Span::styled(self.offered.join("  "), canvas.theme.faint);
            canvas.put_fitted(row(inside, usize::from(inside.height.saturating_sub(2))), offered);
            return self.answer.draw(canvas, last, "›", "");
        }
        let buttons = self.hints().into_iter().flat_map(|(key, meaning)| {
            [Span::styled(format!(" {key} "), canvas.theme.badge), Span::raw(format!(" {meaning}  "))]
        });
        canvas.put(last, buttons.collect::<Line>());
    }
}
