//! The keys that move, select, type, cut and paste.

use crossterm::event::{KeyCode, KeyModifiers};
use ratatui::layout::Position;

use super::document::Document;
use super::text::Text;
use crate::analysis::{Language, indent};
use crate::error::{Result, fail};
use crate::ui::input::Input;
use crate::ui::view::{Context, Request};
use crate::value::display::characters;
use crate::value::{FM, SM, VM};

const INDENT: &[u8] = b"   ";

impl Document {
    pub fn handle(&mut self, input: &Input, clipboard: &mut Vec<u8>, context: &mut Context) -> Result<()> {
        match input {
            Input::Key(code) if self.moved(*code, KeyModifiers::NONE) => {}
            Input::With(modifiers, code) if self.moved(*code, *modifiers) => {}
            Input::Click(at) => self.text.move_to(self.offset_under(*at), false),
            Input::Drag(to) => self.text.move_to(self.offset_under(*to), true),
            Input::Wheel(rows, _) => self.scroll(*rows, false),
            Input::Ctrl('a') => self.text.select(0..self.text.bytes().len()),
            Input::Ctrl('c') => self.copy(clipboard, context),
            Input::Ctrl('x') => {
                self.copy(clipboard, context);
                let line = self.text.touched_lines();
                let whole_line = line.start..(line.end + 1).min(self.text.bytes().len());
                self.text.replace(self.text.selection().unwrap_or(whole_line), b"");
            }
            Input::Ctrl('v') => self.text.insert(clipboard),
            Input::Ctrl('z') if !self.text.undo() => fail!(NotFound, "There is nothing to undo."),
            Input::Ctrl('y') if !self.text.redo() => fail!(NotFound, "There is nothing to redo."),
            Input::Ctrl('k') if self.language == Language::Basic => {
                self.text.change_lines(|line| toggle_comment(line, b'*'))
            }
            Input::Ctrl('k') if self.language == Language::Vsi => {
                self.text.change_lines(|line| toggle_comment(line, b'!'))
            }
            // What was copied here comes back through the terminal with signs for its marks.
            Input::Paste(text) if *text == for_other_programs(clipboard) => self.text.insert(clipboard),
            _ => type_or_delete(&mut self.text, input, self.language),
        }
        Ok(())
    }

    fn moved(&mut self, code: KeyCode, modifiers: KeyModifiers) -> bool {
        let selecting = modifiers.contains(KeyModifiers::SHIFT);
        let far = modifiers.intersects(KeyModifiers::CONTROL | KeyModifiers::ALT);
        let page = self.area.height.saturating_sub(1).max(1) as isize;
        let text = &mut self.text;
        let line = text.line_at(text.cursor);
        let first_word = text.line_range(line).start + text.indentation(line).len();
        match code {
            KeyCode::Up => text.move_by_lines(-1, selecting),
            KeyCode::Down => text.move_by_lines(1, selecting),
            KeyCode::PageUp => self.scroll(-page, selecting),
            KeyCode::PageDown => self.scroll(page, selecting),
            KeyCode::Left => {
                text.move_to(if far { text.previous_word() } else { text.previous_character() }, selecting)
            }
            KeyCode::Right => text.move_to(if far { text.next_word() } else { text.next_character() }, selecting),
            KeyCode::Home if far => text.move_to(0, selecting),
            KeyCode::Home if text.cursor == first_word => text.move_to(text.line_range(line).start, selecting),
            KeyCode::Home => text.move_to(first_word, selecting),
            KeyCode::End => text.move_to(if far { usize::MAX } else { text.line_range(line).end }, selecting),
            _ => return false,
        }
        true
    }

    fn scroll(&mut self, rows: isize, selecting: bool) {
        self.top = self.top.saturating_add_signed(rows);
        self.text.move_by_lines(rows, selecting);
    }

    fn offset_under(&self, at: Position) -> usize {
        let line = (self.top + usize::from(at.y)).saturating_sub(self.area.y.into());
        self.text.offset_at(line, self.left + usize::from(at.x.saturating_sub(self.area.x)))
    }

    /// Copies the selection, or else the cursor's line.
    fn copy(&self, clipboard: &mut Vec<u8>, context: &mut Context) {
        *clipboard = match self.text.selection() {
            Some(range) => self.text.bytes()[range].to_vec(),
            None => [&self.text.bytes()[self.text.touched_lines()], &[FM]].concat(),
        };
        context.request(Request::Copy(for_other_programs(clipboard)));
    }
}

fn for_other_programs(bytes: &[u8]) -> String {
    characters(bytes).map(|(range, letter)| if bytes[range.start] == FM { '\n' } else { letter }).collect()
}

fn type_or_delete(text: &mut Text, input: &Input, language: Language) {
    match input {
        Input::Char(letter) => text.type_in(letter.encode_utf8(&mut [0; 4]).as_bytes()),
        Input::Ctrl(']') => text.type_in(&[VM]),
        Input::Ctrl('\\') => text.type_in(&[SM]),
        Input::Paste(pasted) => text.insert(&bstr::join([FM], pasted.split('\n'))),
        Input::Key(KeyCode::Enter) if !language.is_code() => text.insert(&[FM]),
        Input::Key(KeyCode::Enter) => new_line(text, language),
        Input::Key(KeyCode::Tab) if text.selection().is_some() => text.change_lines(|line| [INDENT, line].concat()),
        Input::Key(KeyCode::Tab) if !language.is_code() => text.insert(b"\t"),
        Input::Key(KeyCode::Tab) => text.insert(&INDENT[text.position().1 % INDENT.len()..]),
        Input::Key(KeyCode::BackTab) => text.change_lines(|line| {
            line[line.iter().take(INDENT.len()).take_while(|byte| **byte == b' ').count()..].to_vec()
        }),
        Input::Key(KeyCode::Backspace) | Input::Ctrl('h') => text.delete_to(text.previous_character()),
        Input::Key(KeyCode::Delete) => text.delete_to(text.next_character()),
        Input::With(_, KeyCode::Backspace) => text.delete_to(text.previous_word()),
        Input::With(_, KeyCode::Delete) => text.delete_to(text.next_word()),
        _ => {}
    }
}

/// Goes a step in after a line that opens a block. A line that closes one is first moved a step out.
fn new_line(text: &mut Text, language: Language) {
    let (line, column) = text.position();
    let start = text.line_range(line).start;
    let (before, mut indentation) = (text.bytes()[start..text.cursor].to_vec(), text.indentation(line).to_vec());
    indentation.truncate(column);
    if language == Language::Basic && text.selection().is_none() {
        let above = (0..line).rev().find(|above| !text.line(*above).trim_ascii().is_empty());
        let usual = |above| {
            text.indentation(above).len() + if indent::opens_block(text.line(above)) { INDENT.len() } else { 0 }
        };
        if indent::closes_block(&before) && indentation.ends_with(INDENT) && above.map(usual) == Some(indentation.len())
        {
            indentation.truncate(indentation.len() - INDENT.len());
            text.replace(start..text.cursor, &[&indentation, before.trim_ascii_start()].concat());
        }
        indentation.extend(if indent::opens_block(&before) { INDENT } else { b"" });
    }
    text.insert(&[&[FM], &indentation[..]].concat());
}

fn toggle_comment(line: &[u8], mark: u8) -> Vec<u8> {
    let (indentation, code) = line.split_at(line.len() - line.trim_ascii_start().len());
    match code {
        [] => line.to_vec(),
        [first, b' ', rest @ ..] | [first, rest @ ..] if *first == mark => [indentation, rest].concat(),
        _ => [indentation, &[mark, b' '], code].concat(),
    }
}
