//! The pasteboard, which is the terminal: the displays on it, and the codes that bring the screen up to date.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Write;

use super::codes::{INVISIBLE, NO_DISPLAY, NO_MEMORY, NO_PASTEBOARD, NOT_PASTED, refusal};
use super::display::{Cell, Display, Place};
use crate::terminal::Terminal;
use crate::vsi::fault::Outcome;

pub const PASTEBOARD: i64 = 1;
/// In all displays together.
const MOST_CELLS: usize = 1 << 24;
const CLEAR: &str = "\x1B[0m\x1B[H\x1B[2J";
/// Bold, reverse, blink and underline, in the order of their bits.
const STYLES: [&str; 4] = [";1", ";7", ";5", ";4"];

pub struct Pasted {
    pub id: i64,
    /// Of its first cell, from 0. It may be off the screen.
    pub row: i64,
    pub column: i64,
}

#[derive(Default)]
pub struct Screen {
    pub has_pasteboard: bool,
    pub displays: BTreeMap<i64, Display>,
    /// For each display in a batch: how deep, and what stays on the screen meanwhile.
    pub batches: BTreeMap<i64, (usize, Display)>,
    pub own_batches: usize,
    /// The lowest first.
    pub pasted: Vec<Pasted>,
    pub keyboards: BTreeSet<i64>,
    /// The display whose cursor the terminal's follows.
    pub current: Option<i64>,
    pub hides_cursor: bool,
    pub has_keypad: bool,
    /// What the terminal has; nothing when it must be cleared.
    pub shown: Vec<Vec<Cell>>,
    shown_cursor: Option<Place>,
    last_id: i64,
}

pub fn size_of(terminal: &Terminal) -> Place {
    (terminal.depth.clamp(1, 511), terminal.width.clamp(1, 511))
}

pub fn go_to((row, column): Place) -> String {
    format!("\x1B[{};{}H", row + 1, column + 1)
}

impl Screen {
    pub fn new_id(&mut self) -> i64 {
        self.last_id += 1;
        PASTEBOARD + self.last_id
    }

    pub fn check_room(&self, (height, width): Place) -> Outcome {
        let used: usize = self.displays.values().map(|display| display.size().0 * (display.size().1 + 8)).sum();
        if used + height * width > MOST_CELLS { Err(refusal(NO_MEMORY)) } else { Ok(()) }
    }

    pub fn add(&mut self, display: Display) -> i64 {
        let id = self.new_id();
        self.displays.insert(id, display);
        id
    }

    pub fn delete(&mut self, id: i64) {
        self.displays.remove(&id);
        self.batches.remove(&id);
        self.pasted.retain(|pasted| pasted.id != id);
    }

    pub fn check_pasteboard(&self, id: i64) -> Outcome {
        if self.has_pasteboard && id == PASTEBOARD { Ok(()) } else { Err(refusal(NO_PASTEBOARD)) }
    }

    pub fn display(&mut self, id: i64) -> Outcome<&mut Display> {
        let display = self.displays.get_mut(&id).ok_or(refusal(NO_DISPLAY))?;
        self.current = Some(id);
        Ok(display)
    }

    /// How many displays lie below this one.
    pub fn level(&self, id: i64) -> Outcome<usize> {
        self.pasted.iter().position(|pasted| pasted.id == id).ok_or(refusal(NOT_PASTED))
    }

    fn seen(&self, id: i64) -> &Display {
        self.batches.get(&id).map_or(&self.displays[&id], |(_, frozen)| frozen)
    }

    /// The rows and the columns that a display covers, with its border.
    pub fn extent(&self, pasted: &Pasted) -> [std::ops::Range<i64>; 2] {
        let display = self.seen(pasted.id);
        let (edge, (height, width)) = (i64::from(display.has_border), display.size());
        [(pasted.row, height), (pasted.column, width)].map(|(start, length)| start - edge..start + length as i64 + edge)
    }

    fn compose(&self, (height, width): Place) -> Vec<Vec<Cell>> {
        let mut screen = vec![vec![Cell::blank(0); width]; height];
        for pasted in &self.pasted {
            let [rows, columns] = self.extent(pasted);
            for (row, cells) in rows.zip(self.seen(pasted.id).picture()) {
                let Some(line) = screen.get_mut(row as usize) else { continue };
                for (column, cell) in columns.clone().zip(cells) {
                    let cell = if cell.rendition & INVISIBLE == 0 { cell } else { Cell::blank(cell.rendition) };
                    line.get_mut(column as usize).into_iter().for_each(|old| *old = cell);
                }
            }
        }
        screen
    }

    fn cursor(&self, (height, width): Place) -> Option<Place> {
        let pasted = self.pasted.iter().find(|pasted| Some(pasted.id) == self.current)?;
        let (row, column) = self.seen(pasted.id).cursor;
        let within = |place: i64, room: usize| place.clamp(0, room as i64 - 1) as usize;
        Some((within(pasted.row + row as i64, height), within(pasted.column + column as i64, width)))
    }

    /// The codes for the cells that have changed, and for the cursor.
    pub fn changes(&mut self, size: Place) -> String {
        let (mut codes, mut at, mut rendition) = (String::new(), None, 0);
        if !self.has_pasteboard || self.own_batches > 0 {
            return codes;
        }
        if self.shown.first().map(|row| (self.shown.len(), row.len())) != Some(size) {
            (codes, self.shown) = (CLEAR.into(), vec![vec![Cell::blank(0); size.1]; size.0]);
        }
        let wanted = self.compose(size);
        for (row, (old, new)) in self.shown.iter().zip(&wanted).enumerate() {
            for (column, cell) in new.iter().enumerate().filter(|(column, cell)| old[*column] != **cell) {
                if at.replace((row, column + 1)) != Some((row, column)) {
                    codes += &go_to((row, column));
                }
                if std::mem::replace(&mut rendition, cell.rendition) != rendition {
                    let styles = (0..).zip(STYLES).filter(|(bit, _)| rendition >> bit & 1 == 1);
                    let _ = write!(codes, "\x1B[0{}m", styles.map(|(_, style)| style).collect::<String>());
                }
                codes.push(cell.sign);
            }
        }
        codes += if rendition == 0 { "" } else { "\x1B[0m" };
        let cursor = self.cursor(size);
        if !codes.is_empty() || cursor != self.shown_cursor {
            codes.extend(cursor.map(go_to));
        }
        (self.shown, self.shown_cursor) = (wanted, cursor);
        codes
    }

    pub fn refresh(&mut self, terminal: &mut Terminal) -> Outcome {
        let codes = self.changes(size_of(terminal));
        if codes.is_empty() { Ok(()) } else { Ok(terminal.write(codes.as_bytes()).and_then(|()| terminal.flush())?) }
    }

    /// Gives the terminal back, with the cursor below what is left on it.
    pub fn release(&mut self, terminal: &mut Terminal) -> Outcome {
        let mut codes = String::new();
        codes += if std::mem::take(&mut self.hides_cursor) { "\x1B[?25h" } else { "" };
        codes += if std::mem::take(&mut self.has_keypad) { "\x1B>" } else { "" };
        if std::mem::take(&mut self.has_pasteboard) {
            let last = self.shown.iter().rposition(|row| row.iter().any(|cell| *cell != Cell::blank(0)));
            codes.extend(last.map(|row| go_to((row, 0)) + "\n"));
        }
        (self.pasted, self.shown, self.own_batches) = Default::default();
        if codes.is_empty() { Ok(()) } else { Ok(terminal.write(codes.as_bytes())?) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_cells_that_changed_are_sent() {
        let mut screen = Screen { has_pasteboard: true, ..Screen::default() };
        let id = screen.add(Display::new((2, 9), 0));
        screen.pasted.push(Pasted { id, row: 1, column: 2 });
        let mut show = |text: &[u8]| {
            let display = screen.display(id).unwrap();
            display.move_to((0, 0));
            display.put(&Cell::of_text(text, 0));
            screen.changes((24, 80))
        };
        show(b"total 10");
        assert_eq!(show(b"total 20"), "\x1B[2;9H2\x1B[2;11H");
        assert_eq!(show(b"total\x1B 20"), "");
    }
}
