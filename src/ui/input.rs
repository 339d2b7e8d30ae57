//! What the user does, in a form that is easy to match, and the bytes that a terminal would send for it.

use crossterm::event::{Event, KeyCode, KeyEventKind, KeyModifiers, MouseButton, MouseEventKind};
use ratatui::layout::Position;

#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Input {
    Char(char),
    Ctrl(char),
    Alt(char),
    /// A named key on its own.
    Key(KeyCode),
    /// A named key with Shift, Ctrl or Alt.
    With(KeyModifiers, KeyCode),
    Paste(String),
    Click(Position),
    Drag(Position),
    Release,
    /// Rows to scroll down, or up when negative, and where the pointer is.
    Wheel(isize, Position),
}

const WHEEL_ROWS: isize = 3;

impl Input {
    pub fn from_event(event: Event) -> Option<Input> {
        Some(match event {
            Event::Key(key) if key.kind != KeyEventKind::Release => match key.code {
                KeyCode::Char(letter) if key.modifiers.contains(KeyModifiers::CONTROL) => Input::Ctrl(match letter {
                    // crossterm names these control codes after the digit keys that also send them.
                    '4' => '\\',
                    '5' => ']',
                    '6' => '^',
                    '7' => '_',
                    _ => letter,
                }),
                KeyCode::Char(letter) if key.modifiers.contains(KeyModifiers::ALT) => Input::Alt(letter),
                KeyCode::Char(letter) => Input::Char(letter),
                code if key.modifiers.is_empty() || code == KeyCode::BackTab => Input::Key(code),
                code => Input::With(key.modifiers, code),
            },
            Event::Paste(text) => Input::Paste(text.replace("\r\n", "\n").replace('\r', "\n")),
            Event::Mouse(mouse) => {
                let at = Position::new(mouse.column, mouse.row);
                match mouse.kind {
                    MouseEventKind::Down(MouseButton::Left) => Input::Click(at),
                    MouseEventKind::Drag(MouseButton::Left) => Input::Drag(at),
                    MouseEventKind::Up(MouseButton::Left) => Input::Release,
                    MouseEventKind::ScrollDown => Input::Wheel(WHEEL_ROWS, at),
                    MouseEventKind::ScrollUp => Input::Wheel(-WHEEL_ROWS, at),
                    _ => return None,
                }
            }
            _ => return None,
        })
    }

    /// The key that a hint names, if it names just one.
    pub fn named(label: &str) -> Option<Input> {
        Some(match label.chars().collect::<Vec<_>>()[..] {
            ['^', letter] => Input::Ctrl(letter.to_ascii_lowercase()),
            ['A', 'l', 't', '-', letter] => Input::Alt(letter),
            ['F', ..] => Input::Key(KeyCode::F(label[1..].parse().ok()?)),
            [letter] if letter.is_ascii() => Input::Char(letter),
            _ => return None,
        })
    }

    /// What xterm sends for this key. `application_cursor` is the mode in which arrows start with `ESC O`.
    pub fn encode(&self, application_cursor: bool) -> Vec<u8> {
        match self {
            Input::Char(letter) => letter.to_string().into(),
            Input::Ctrl(letter) => vec![*letter as u8 & 0x1F],
            Input::Alt(letter) => format!("\x1B{letter}").into(),
            Input::Key(code) => named_key(*code, KeyModifiers::NONE, application_cursor).into(),
            Input::With(modifiers, code) => named_key(*code, *modifiers, application_cursor).into(),
            _ => Vec::new(),
        }
    }
}

fn named_key(code: KeyCode, modifiers: KeyModifiers, application_cursor: bool) -> String {
    let weights = [(KeyModifiers::SHIFT, 1), (KeyModifiers::ALT, 2), (KeyModifiers::CONTROL, 4)];
    let held: u8 = weights.iter().filter(|(key, _)| modifiers.contains(*key)).map(|(_, weight)| weight).sum();
    let lettered = |letter: char, application: bool| match held {
        0 => format!("\x1B{}{letter}", if application { 'O' } else { '[' }),
        _ => format!("\x1B[1;{}{letter}", held + 1),
    };
    let numbered =
        |number: u8| if held == 0 { format!("\x1B[{number}~") } else { format!("\x1B[{number};{}~", held + 1) };
    let single = |code: &str| format!("{}{code}", if modifiers.contains(KeyModifiers::ALT) { "\x1B" } else { "" });
    match code {
        KeyCode::Enter => single("\r"),
        KeyCode::Tab => single("\t"),
        KeyCode::Backspace => single("\x7F"),
        KeyCode::Esc => single("\x1B"),
        KeyCode::BackTab => "\x1B[Z".into(),
        KeyCode::Up => lettered('A', application_cursor),
        KeyCode::Down => lettered('B', application_cursor),
        KeyCode::Right => lettered('C', application_cursor),
        KeyCode::Left => lettered('D', application_cursor),
        KeyCode::Home => lettered('H', application_cursor),
        KeyCode::End => lettered('F', application_cursor),
        KeyCode::Insert => numbered(2),
        KeyCode::Delete => numbered(3),
        KeyCode::PageUp => numbered(5),
        KeyCode::PageDown => numbered(6),
        KeyCode::F(number @ 1..=4) => lettered(char::from(b'O' + number), true),
        KeyCode::F(number @ 5..=12) => numbered([15, 17, 18, 19, 20, 21, 23, 24][usize::from(number - 5)]),
        _ => String::new(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::terminal::terminfo::capability;

    #[test]
    fn keys_are_sent_as_terminfo_promises() {
        for number in 1..=12 {
            let promised = capability(&format!("kf{number}")).unwrap();
            assert_eq!(Input::Key(KeyCode::F(number)).encode(false), promised.as_bytes());
        }
        assert_eq!(Input::Key(KeyCode::Up).encode(true), b"\x1BOA");
        assert_eq!(Input::With(KeyModifiers::CONTROL, KeyCode::Left).encode(false), b"\x1B[1;5D");
        assert_eq!(Input::Ctrl(']').encode(false), b"\x1D");
    }
}
