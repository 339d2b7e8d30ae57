//! A record being edited, with its cursor, selection and undo history.
//!
//! The text is the record's own bytes, and places in it are byte offsets, so whatever is not touched stays exact.

use std::ops::Range;

use crate::analysis::tokens::is_word_byte;
use crate::ui::syntax::glyphs;
use crate::value::FM;

struct Change {
    at: usize,
    removed: Vec<u8>,
    inserted: Vec<u8>,
    /// Names the state after this change, so that undoing back to the saved text is known.
    serial: u64,
}

#[derive(Default)]
pub struct Text {
    bytes: Vec<u8>,
    /// Where each line starts; never empty.
    starts: Vec<usize>,
    pub cursor: usize,
    /// The other end of the selection.
    pub anchor: Option<usize>,
    /// The column to return to after passing shorter lines.
    goal: Option<usize>,
    done: Vec<Change>,
    undone: Vec<Change>,
    changes_made: u64,
    /// Whether more typing may join the last change.
    typing: bool,
    /// The changes of lines since `take_shifts`.
    shifts: Vec<Shift>,
}

/// Lines were taken out and put in, from one line on.
pub struct Shift {
    first: usize,
    removed: usize,
    added: usize,
}

impl Shift {
    /// Where a line is now. One that was taken out falls to the place of the change.
    pub fn moved(&self, line: usize) -> usize {
        match line.checked_sub(self.first) {
            Some(below) if below >= self.removed => line - self.removed + self.added,
            Some(below) => self.first + below.min(self.added),
            None => line,
        }
    }
}

impl Text {
    pub fn new(bytes: Vec<u8>) -> Text {
        let mut text = Text::default();
        text.splice(0..0, &bytes);
        (text.cursor, text.shifts) = (0, Vec::new());
        text
    }

    pub fn bytes(&self) -> &[u8] {
        &self.bytes
    }

    /// The same number means the same text.
    pub fn version(&self) -> u64 {
        self.done.last().map_or(0, |change| change.serial)
    }

    pub fn line_count(&self) -> usize {
        self.starts.len()
    }

    /// Lines count from 0.
    pub fn line_range(&self, line: usize) -> Range<usize> {
        self.starts[line]..self.starts.get(line + 1).map_or(self.bytes.len(), |next| next - 1)
    }

    pub fn line(&self, line: usize) -> &[u8] {
        &self.bytes[self.line_range(line)]
    }

    pub fn line_at(&self, offset: usize) -> usize {
        self.starts.partition_point(|start| *start <= offset) - 1
    }

    /// The cursor's line and screen column.
    pub fn position(&self) -> (usize, usize) {
        let line = self.line_at(self.cursor);
        (line, glyphs(&self.bytes[self.starts[line]..self.cursor]).map(|glyph| glyph.width).sum())
    }

    /// The offset that a line and screen column fall on, or the nearest one.
    pub fn offset_at(&self, line: usize, column: usize) -> usize {
        let range = self.line_range(line.min(self.line_count() - 1));
        let under = glyphs(&self.bytes[range.clone()]).find(|glyph| glyph.column + glyph.width > column);
        under.map_or(range.end, |glyph| range.start + glyph.offset)
    }

    pub fn selection(&self) -> Option<Range<usize>> {
        self.anchor.map(|anchor| anchor.min(self.cursor)..anchor.max(self.cursor)).filter(|range| !range.is_empty())
    }

    pub fn select(&mut self, range: Range<usize>) {
        self.move_to(range.start, false);
        self.move_to(range.end, true);
    }

    pub fn move_to(&mut self, offset: usize, selecting: bool) {
        self.anchor = selecting.then(|| self.anchor.unwrap_or(self.cursor));
        (self.cursor, self.goal, self.typing) = (offset.min(self.bytes.len()), None, false);
    }

    pub fn move_by_lines(&mut self, lines: isize, selecting: bool) {
        let (line, column) = self.position();
        let goal = self.goal.unwrap_or(column);
        self.move_to(self.offset_at(line.saturating_add_signed(lines), goal), selecting);
        self.goal = Some(goal);
    }

    pub fn previous_character(&self) -> usize {
        let (character, length) = bstr::decode_last_utf8(&self.bytes[..self.cursor]);
        self.cursor - if character.is_some() { length } else { length.min(1) }
    }

    pub fn next_character(&self) -> usize {
        let (character, length) = bstr::decode_utf8(&self.bytes[self.cursor..]);
        self.cursor + if character.is_some() { length } else { length.min(1) }
    }

    pub fn previous_word(&self) -> usize {
        self.cursor - word_step(self.bytes[..self.cursor].iter().rev())
    }

    pub fn next_word(&self) -> usize {
        self.cursor + word_step(self.bytes[self.cursor..].iter())
    }

    /// The word that the cursor is in or just after.
    pub fn word(&self) -> &[u8] {
        let before = self.bytes[..self.cursor].iter().rev().take_while(|byte| is_word_byte(**byte)).count();
        let after = self.bytes[self.cursor..].iter().take_while(|byte| is_word_byte(**byte)).count();
        &self.bytes[self.cursor - before..self.cursor + after]
    }

    pub fn indentation(&self, line: usize) -> &[u8] {
        let text = self.line(line);
        &text[..text.iter().take_while(|byte| matches!(byte, b' ' | b'\t')).count()]
    }

    /// Replaces a range as one step of undo, and leaves the cursor after the new text.
    pub fn replace(&mut self, range: Range<usize>, new: &[u8]) {
        if self.bytes[range.clone()] == *new {
            return self.move_to(range.end, false);
        }
        let (at, removed) = (range.start, self.splice(range, new));
        self.changes_made += 1;
        self.done.push(Change { at, removed, inserted: new.to_vec(), serial: self.changes_made });
        self.undone.clear();
    }

    /// Takes another whole text, changing only what differs, and leaves the cursor on its line.
    pub fn rewrite(&mut self, new: &[u8]) {
        let (line, column) = self.position();
        let start = self.bytes.iter().zip(new).take_while(|(old, new)| old == new).count();
        let end =
            self.bytes[start..].iter().rev().zip(new[start..].iter().rev()).take_while(|(old, new)| old == new).count();
        self.replace(start..self.bytes.len() - end, &new[start..new.len() - end]);
        self.move_to(self.offset_at(line, column), false);
    }

    pub fn take_shifts(&mut self) -> Vec<Shift> {
        std::mem::take(&mut self.shifts)
    }

    /// Puts text in place of the selection, or at the cursor.
    pub fn insert(&mut self, new: &[u8]) {
        self.replace(self.selection().unwrap_or(self.cursor..self.cursor), new);
    }

    /// As `insert`, but the letters of a word are undone together.
    pub fn type_in(&mut self, letter: &[u8]) {
        let joins = self.typing && letter != b" ";
        let steps = self.done.len();
        self.insert(letter);
        if let (true, [.., earlier, latest]) = (joins, self.done.as_mut_slice()) {
            earlier.inserted.extend_from_slice(letter);
            earlier.serial = latest.serial;
            self.done.pop();
        }
        self.typing = joins || self.done.len() > steps;
    }

    /// Removes the selection, or else everything between the cursor and `other`.
    pub fn delete_to(&mut self, other: usize) {
        self.replace(self.selection().unwrap_or(other.min(self.cursor)..other.max(self.cursor)), b"");
    }

    /// The whole lines that the selection or the cursor touches, without the last line end.
    pub fn touched_lines(&self) -> Range<usize> {
        let (first, last) = self.selection().map_or((self.cursor, self.cursor), |range| (range.start, range.end - 1));
        self.starts[self.line_at(first)]..self.line_range(self.line_at(last)).end
    }

    /// Rewrites each touched line, and keeps them selected if they were.
    pub fn change_lines(&mut self, change: impl Fn(&[u8]) -> Vec<u8>) {
        let (range, was_selected) = (self.touched_lines(), self.selection().is_some());
        let from_end = range.end.saturating_sub(self.cursor);
        let new = bstr::join([FM], self.bytes[range.clone()].split(|byte| *byte == FM).map(change));
        self.replace(range.clone(), &new);
        match was_selected {
            true => self.select(range.start..self.cursor),
            false => self.move_to(self.cursor.saturating_sub(from_end).max(range.start), false),
        }
    }

    pub fn undo(&mut self) -> bool {
        let Some(change) = self.done.pop() else { return false };
        self.splice(change.at..change.at + change.inserted.len(), &change.removed);
        self.undone.push(change);
        true
    }

    pub fn redo(&mut self) -> bool {
        let Some(change) = self.undone.pop() else { return false };
        self.splice(change.at..change.at + change.removed.len(), &change.inserted);
        self.done.push(change);
        true
    }

    /// Makes the next letter start a new step of undo.
    pub fn end_typing(&mut self) {
        self.typing = false;
    }

    fn splice(&mut self, range: Range<usize>, new: &[u8]) -> Vec<u8> {
        let end = range.start + new.len();
        let lines = |text: &[u8]| memchr::memchr_iter(FM, text).count();
        // The line that the change starts in stays where it is, unless the change is before all of it.
        let first = self.starts.partition_point(|start| *start < range.start);
        self.shifts.push(Shift { first, removed: lines(&self.bytes[range.clone()]), added: lines(new) });
        let removed: Vec<u8> = self.bytes.splice(range, new.iter().copied()).collect();
        self.starts = std::iter::once(0).chain(memchr::memchr_iter(FM, &self.bytes).map(|mark| mark + 1)).collect();
        self.move_to(end, false);
        removed
    }
}

/// How many bytes lie between here and the far side of the next word.
fn word_step<'a>(bytes: impl Iterator<Item = &'a u8> + Clone) -> usize {
    let in_word = |byte: &&u8| is_word_byte(**byte) || (0x80..0xF8).contains(*byte);
    let gap = bytes.clone().take_while(|byte| !in_word(byte)).count();
    gap + bytes.skip(gap).take_while(in_word).count()
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig {
            rng_seed: RngSeed::Fixed(7), failure_persistence: None, ..Default::default()
        })]

        #[test]
        fn undoing_everything_restores_every_byte(
            record in prop::collection::vec(
                prop::sample::select(&b"a \t\x1B\xC3\xA9\xE6\x80\xFB\xFC\xFD\xFE\xFF"[..]), 0..30
            ),
            keys in prop::collection::vec(0..12, 0..40),
        ) {
            let mut text = Text::new(record.clone());
            for key in keys {
                match key {
                    0 => text.type_in("é".as_bytes()),
                    1 => text.type_in(b"a"),
                    2 => text.insert(&[FM]),
                    3 => text.delete_to(text.previous_character()),
                    4 => text.delete_to(text.next_word()),
                    5 => text.move_to(text.next_character(), true),
                    6 => text.move_to(text.previous_word(), false),
                    7 => text.move_by_lines(1, true),
                    8 => text.move_by_lines(-1, false),
                    9 => text.change_lines(|line| [b"* ", line].concat()),
                    10 => _ = text.undo(),
                    _ => _ = text.redo(),
                }
            }
            let (edited, version) = (text.bytes().to_vec(), text.version());
            while text.undo() {}
            prop_assert_eq!(text.bytes(), record);
            while text.version() != version && text.redo() {}
            prop_assert_eq!(text.bytes(), edited);
        }
    }
}
