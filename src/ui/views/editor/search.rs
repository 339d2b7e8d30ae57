//! Find and replace, in a bar under the text.

use std::ops::Range;

use crossterm::event::KeyCode;
use ratatui::layout::Rect;
use ratatui::text::{Line, Span};

use super::text::Text;
use crate::analysis::{Pattern, occurrences};
use crate::error::{Result, fail};
use crate::ui::input::Input;
use crate::ui::view::{Context, Hints};
use crate::ui::widgets::{Canvas, TextBox, count_of, row};

#[derive(Default, Clone, Copy, PartialEq, Eq)]
enum Mode {
    #[default]
    Closed,
    Find,
    Replace,
}

#[derive(Default)]
pub struct Search {
    mode: Mode,
    sought: TextBox,
    replacement: TextBox,
    in_replacement: bool,
    /// Whether `sought` is left from last time, and gives way to the first letter typed.
    is_stale: bool,
    /// The same, for `replacement`.
    is_replacement_stale: bool,
    uses_pattern: bool,
    /// What `sought` means as a regular expression, while it is one.
    pattern: Option<Pattern>,
}

impl Search {
    pub fn rows(&self) -> u16 {
        self.mode as u16
    }

    pub fn highlights<'a>(&'a self, line: &'a [u8]) -> impl Iterator<Item = Range<usize>> + 'a {
        self.matches_in(if self.mode == Mode::Closed { b"" } else { line })
    }

    pub fn hints(&self) -> Option<Hints> {
        match self.mode {
            Mode::Closed => None,
            Mode::Find => Some(vec![
                ("Enter ↓", "next"),
                ("↑", "previous"),
                ("^T", "replace"),
                ("^X", "pattern"),
                ("Esc", "done"),
            ]),
            Mode::Replace => Some(vec![
                ("Enter", "replace"),
                ("↓", "skip"),
                ("^A", "all"),
                ("Tab", "other box"),
                ("^X", "pattern"),
                ("Esc", "done"),
            ]),
        }
    }

    /// Says whether the input was for the search.
    pub fn handle(&mut self, input: &Input, text: &mut Text, context: &mut Context) -> Result<bool> {
        let start = text.selection().map_or(text.cursor, |range| range.start);
        let is_replacing = self.mode == Mode::Replace;
        match input {
            Input::Ctrl('f') if self.mode == Mode::Closed => self.begin(Mode::Find),
            Input::Ctrl('t') => self.begin(Mode::Replace),
            _ if self.mode == Mode::Closed => return Ok(false),
            Input::Key(KeyCode::Esc) => self.mode = Mode::Closed,
            Input::Ctrl('x') => {
                self.uses_pattern ^= true;
                self.search_anew(text, start);
            }
            Input::Key(KeyCode::Tab | KeyCode::BackTab) => self.in_replacement = is_replacing && !self.in_replacement,
            Input::Key(KeyCode::Enter) if is_replacing && !self.in_replacement => self.in_replacement = true,
            Input::Key(KeyCode::Enter) if is_replacing => {
                if let Some(range) = text.selection().filter(|range| self.matches(text).any(|found| found == *range)) {
                    text.replace(range.clone(), &self.replacement_at(text, range.start));
                }
                self.select_next(text, text.cursor);
            }
            Input::Ctrl('a') if is_replacing => {
                context.say(format!("Made {}.", count_of(self.replace_all(text)?, "replacement")))
            }
            Input::Key(KeyCode::Enter | KeyCode::Down) | Input::Ctrl('f') => self.select_next(text, text.cursor),
            Input::Key(KeyCode::Up) => {
                let earlier = self.matches(text).take_while(|found| found.start < start).last();
                earlier.or_else(|| self.matches(text).last()).into_iter().for_each(|found| text.select(found));
            }
            Input::Char(_) | Input::Paste(_)
                if self.in_replacement && std::mem::take(&mut self.is_replacement_stale) =>
            {
                self.replacement = TextBox::default();
                self.replacement.handle(input);
            }
            _ if self.in_replacement && self.replacement.handle(input) => self.is_replacement_stale = false,
            _ => {
                if std::mem::take(&mut self.is_stale) && matches!(input, Input::Char(_) | Input::Paste(_)) {
                    self.sought = TextBox::default();
                }
                if !self.sought.handle(input) {
                    self.mode = if *input == Input::Release { self.mode } else { Mode::Closed };
                    return Ok(false);
                }
                self.search_anew(text, start);
            }
        }
        Ok(true)
    }

    fn search_anew(&mut self, text: &mut Text, start: usize) {
        self.pattern = self.uses_pattern.then(|| Pattern::new(&self.sought.text, true).ok()).flatten();
        text.move_to(start, false);
        self.select_next(text, start);
    }

    fn replacement_at(&self, text: &Text, start: usize) -> Vec<u8> {
        let typed = self.replacement.text.as_bytes();
        self.pattern.as_ref().map_or_else(|| typed.to_vec(), |pattern| pattern.replacement(text.bytes(), start, typed))
    }

    fn matches_in<'a>(&'a self, bytes: &'a [u8]) -> impl Iterator<Item = Range<usize>> + 'a {
        let plain = occurrences(bytes, if self.uses_pattern { b"" } else { self.sought.text.as_bytes() });
        plain.chain(self.pattern.iter().flat_map(|pattern| pattern.find_all(bytes)))
    }

    fn begin(&mut self, mode: Mode) {
        self.is_replacement_stale = true;
        self.is_stale = self.mode == Mode::Closed;
        self.in_replacement = self.mode == Mode::Find && !self.sought.text.is_empty();
        self.mode = mode;
    }

    fn matches<'a>(&'a self, text: &'a Text) -> impl Iterator<Item = Range<usize>> + 'a {
        self.matches_in(text.bytes())
    }

    fn select_next(&self, text: &mut Text, from: usize) {
        let later = self.matches(text).find(|found| found.start >= from);
        if let Some(found) = later.or_else(|| self.matches(text).next()) {
            text.select(found);
        }
    }

    fn replace_all(&mut self, text: &mut Text) -> Result<usize> {
        let found: Vec<Range<usize>> = self.matches(text).collect();
        let (Some(first), Some(last)) = (found.first(), found.last()) else {
            fail!(NotFound, "There is nothing to replace.")
        };
        let (mut replaced, mut copied_to) = (Vec::new(), first.start);
        for range in &found {
            replaced.extend([&text.bytes()[copied_to..range.start], &self.replacement_at(text, range.start)].concat());
            crate::limits::STRING_BYTES.check(replaced.len() + text.bytes().len() - range.end)?;
            copied_to = range.end;
        }
        text.replace(first.start..last.end, &replaced);
        self.mode = Mode::Closed;
        Ok(found.len())
    }

    pub fn draw(&self, canvas: &mut Canvas, area: Rect, text: &Text) {
        if self.mode == Mode::Closed {
            return;
        }
        canvas.fill(area, canvas.theme.current_line);
        let tally =
            match (self.matches(text).count(), self.matches(text).position(|found| Some(found) == text.selection())) {
                _ if self.sought.text.is_empty() => Span::default(),
                _ if self.uses_pattern && self.pattern.is_none() => Span::styled("not a pattern ", canvas.theme.error),
                (0, _) => Span::styled("not found ", canvas.theme.error),
                (count, Some(index)) => Span::styled(format!("{} of {count} ", index + 1), canvas.theme.faint),
                (count, None) => Span::styled(format!("{count} found "), canvas.theme.faint),
            };
        canvas.put(area, Line::from(tally).right_aligned());
        let mut boxes = [
            (&self.replacement, 1, " With"),
            (&self.sought, 0, if self.uses_pattern { " Find pattern" } else { " Find" }),
        ];
        // The last one drawn keeps the cursor.
        boxes.rotate_left(usize::from(self.in_replacement));
        for (text_box, index, label) in boxes {
            text_box.draw(canvas, row(area, index), label, "");
        }
    }
}
