//! Plays a Wyse or a Viewpoint on an ANSI terminal.
//!
//! It keeps the screen's cells, since protected fields and a Wyse 50's attributes depend on what is there already.

use std::io::Write;
use std::ops::Range;

use unicode_width::UnicodeWidthChar;

use super::codes::{BLINK, Code, DIM, Dialect, HIDDEN, REVERSE, Shapes, UNDERLINE};
use crate::value::code_page::{self, CodePage};

/// A Wyse's line drawing, for the characters from `0`.
const WYSE_SHAPES: [char; 16] = ['┬', '└', '┌', '┐', '├', '┘', '│', '█', '┼', '┤', '─', '▒', '═', '┴', '║', '░'];
/// The second cell of a wide character.
const COVERED: char = '\0';

#[derive(Clone, Copy, PartialEq, Eq)]
struct Cell {
    letter: char,
    /// The look that it was written with, and the one that it has on the real screen.
    look: u8,
    shown: u8,
    is_protected: bool,
    /// On a Wyse 50 an attribute fills a cell, and holds from there to the next such cell.
    starts: Option<u8>,
}

const BLANK: Cell = Cell { letter: ' ', look: 0, shown: 0, is_protected: false, starts: None };

#[derive(Default)]
struct Modes {
    look: u8,
    /// The attribute that a Wyse 50 last placed.
    field: u8,
    writes_protected: bool,
    protects: bool,
    inserts: bool,
    shapes: Shapes,
}

pub struct Emulation {
    dialect: Dialect,
    rows: Vec<Vec<Cell>>,
    width: usize,
    /// The column may equal the width, until the next character wraps.
    column: usize,
    row: usize,
    /// Whether `row` is the real screen's. Until the cursor is addressed, only relative moves are sent.
    is_placed: bool,
    modes: Modes,
    protected_look: u8,
    sent_look: u8,
    has_fields: bool,
    pc_shapes: CodePage,
    /// The ANSI codes and UTF-8 text that are still to be sent.
    pub out: Vec<u8>,
}

impl Emulation {
    pub fn new(dialect: Dialect) -> Emulation {
        Emulation {
            dialect,
            rows: vec![vec![BLANK]],
            width: 1,
            column: 0,
            row: 0,
            is_placed: false,
            modes: Modes::default(),
            protected_look: if dialect == Dialect::Viewpoint { REVERSE } else { DIM },
            sent_look: 0,
            has_fields: false,
            pc_shapes: code_page::pc437(),
            out: Vec::new(),
        }
    }

    pub fn resize(&mut self, width: usize, depth: usize) {
        let (width, depth) = (width.max(2), depth.max(1));
        if (width, depth) != (self.width, self.rows.len()) {
            self.rows.resize(depth, Vec::new());
            self.rows.iter_mut().for_each(|row| row.resize(width, BLANK));
            (self.width, self.column) = (width, self.column.min(width));
            self.row = if self.is_placed { self.row.min(depth - 1) } else { depth - 1 };
        }
    }

    /// Call when something else has written to the screen, and left the cursor at the start of a line.
    pub fn forget_screen(&mut self) {
        self.rows.iter_mut().for_each(|row| row.fill(BLANK));
        (self.column, self.row, self.is_placed) = (0, self.rows.len() - 1, false);
    }

    /// Call when the real terminal's modes have been reset.
    pub fn reset_modes(&mut self) {
        (self.modes, self.sent_look, self.has_fields) = (Modes::default(), 0, false);
        self.rows.iter_mut().flatten().for_each(|cell| (cell.look, cell.starts) = (cell.shown, None));
    }

    pub fn text(&self) -> String {
        let line = |row: &Vec<Cell>| row.iter().map(|cell| cell.letter).filter(|c| *c != COVERED).collect::<String>();
        self.rows.iter().map(|row| format!("{}\n", line(row).trim_end())).collect()
    }

    pub fn write(&mut self, text: &str) {
        for letter in text.chars() {
            let letter = match (self.modes.shapes, letter) {
                (Shapes::Wyse, '0'..='?') => WYSE_SHAPES[letter as usize % 16],
                (Shapes::Pc, '!'..='~') => self.pc_shapes[letter as usize],
                _ => letter,
            };
            self.put(letter, None);
        }
    }

    pub fn obey(&mut self, code: Code, bytes: &[u8]) {
        let (here, all) = (self.row * self.width + self.column.min(self.width - 1), self.rows.len() * self.width);
        let (column, row) = (self.column.min(self.width - 1), self.row);
        match code {
            Code::NewLine => self.new_line(),
            Code::Return => self.go_to(0, row),
            Code::Tab => self.go_to(column / 8 * 8 + 8, row),
            Code::Left(1) if self.column == 0 && row > 0 => self.go_to(self.width - 1, row - 1),
            Code::Left(count) => self.go_to(self.column.saturating_sub(count), row),
            Code::Right(1) if column + 1 == self.width => self.new_line(),
            Code::Right(count) => self.go_to(column + count, row),
            Code::Up(count) => self.go_to(column, row.saturating_sub(count)),
            Code::Down(count) => self.go_to(column, row + count),
            Code::Column(column) => self.go_to(column, row),
            Code::At(column, row) => self.place(column, row),
            Code::Row(row) => self.place(column, row),
            Code::ReverseFeed if row > 0 => self.go_to(column, row - 1),
            Code::ReverseFeed => self.shift_lines(1, 'L'),
            Code::Clear | Code::ClearUnprotected | Code::Columns(_) => {
                if code != Code::ClearUnprotected {
                    self.modes = Modes { look: self.modes.look, shapes: self.modes.shapes, ..Modes::default() };
                }
                self.place(0, 0);
                self.erase(0..all, "\x1B[2J");
                self.leave_protected();
            }
            Code::ClearScreen => self.erase(0..all, "\x1B[2J"),
            Code::ClearToEnd => self.erase(here..all, "\x1B[J"),
            Code::ClearLine => {
                let ends_field = |cell: &Cell| self.modes.protects && cell.is_protected;
                let length = self.rows[row][column..].iter().position(ends_field).unwrap_or(self.width - column);
                self.erase(here..here + length, "\x1B[K");
            }
            Code::InsertLines(count) if !self.modes.protects => self.shift_lines(count, 'L'),
            Code::DeleteLines(count) if !self.modes.protects => self.shift_lines(count, 'M'),
            Code::InsertCells(count) => self.shift_cells(count, '@'),
            Code::DeleteCells(count) => self.shift_cells(count, 'P'),
            Code::InsertMode(is_on) => self.modes.inserts = is_on,
            Code::Look(look) if self.dialect == Dialect::Wyse50 => {
                (self.modes.field, self.has_fields) = (look, true);
                self.put(' ', Some(look));
            }
            Code::Look(look) => self.modes.look = look,
            Code::Protected(is_on) => self.modes.writes_protected = is_on,
            Code::ProtectedLook(look) => self.protected_look = look,
            Code::ProtectMode(is_on) => self.modes.protects = is_on,
            Code::Shapes(shapes) => self.modes.shapes = shapes,
            Code::Shape(shape) => self.put(WYSE_SHAPES[usize::from(shape % 16)], None),
            Code::Cursor(is_shown) => self.out.extend(if is_shown { b"\x1B[?25h" } else { b"\x1B[?25l" }),
            Code::Bell => self.out.push(super::BELL),
            Code::Rendition(_) | Code::Other if bytes.starts_with(b"\x1B[") => self.out.extend_from_slice(bytes),
            _ => {}
        }
    }

    /// Repaints the cells whose attribute has changed under them. Call after each piece of output.
    pub fn settle(&mut self) {
        if !self.has_fields || !self.is_placed {
            return;
        }
        let (back, mut field, mut next) = ((self.column, self.row), 0, None);
        self.has_fields = false;
        for index in 0..self.rows.len() * self.width {
            let (column, row) = (index % self.width, index / self.width);
            let cell = &mut self.rows[row][column];
            (field, self.has_fields) = (cell.starts.unwrap_or(field), self.has_fields || cell.starts.is_some());
            let look = if cell.starts.is_some() { 0 } else { cell.look | field };
            if (column, row) == back {
                self.modes.field = field;
            }
            if std::mem::replace(&mut cell.shown, look) != look && cell.letter != COVERED {
                let letter = cell.letter;
                if next.replace((column + 1, row)) != Some((column, row)) {
                    self.go_to(column, row);
                }
                self.send(letter, look);
            }
        }
        if next.is_some() {
            self.go_to(back.0, back.1);
            self.column = back.0;
        }
    }

    fn send(&mut self, letter: char, look: u8) {
        self.set_look(look);
        self.out.extend_from_slice(letter.encode_utf8(&mut [0; 4]).as_bytes());
    }

    fn set_look(&mut self, look: u8) {
        if std::mem::replace(&mut self.sent_look, look) != look {
            let numbers = [(DIM, ";2"), (UNDERLINE, ";4"), (BLINK, ";5"), (REVERSE, ";7"), (HIDDEN, ";8")];
            let chosen: String = numbers.iter().filter(|(bit, _)| look & bit != 0).map(|row| row.1).collect();
            let _ = write!(self.out, "\x1B[0{chosen}m");
        }
    }

    fn put(&mut self, letter: char, starts: Option<u8>) {
        let columns = letter.width().unwrap_or(1).min(2);
        if self.column + columns > self.width {
            self.new_line();
        }
        self.leave_protected();
        if self.modes.inserts {
            self.shift_cells(columns, '@');
        }
        let is_protected = self.modes.writes_protected;
        let look = self.modes.look | if is_protected { self.protected_look } else { 0 };
        let shown = if starts.is_some() { 0 } else { look | self.modes.field };
        self.send(letter, shown);
        for (cell, letter) in self.rows[self.row][self.column..].iter_mut().zip([letter, COVERED]).take(columns) {
            *cell = Cell { letter, look, shown, is_protected: is_protected || starts.is_some(), starts };
        }
        self.column = self.width.min(self.column + columns);
    }

    /// In protect mode, moves on to the next cell that may be written.
    #[inline]
    fn leave_protected(&mut self) {
        if self.modes.protects && self.rows[self.row].get(self.column).is_some_and(|cell| cell.is_protected) {
            let (here, all) = (self.row * self.width + self.column, self.rows.len() * self.width);
            let is_free = |index: &usize| !self.rows[index / self.width][index % self.width].is_protected;
            let free = (here..all).chain(0..here).find(is_free).unwrap_or(here);
            self.go_to(free % self.width, free / self.width);
        }
    }

    fn new_line(&mut self) {
        if self.row + 1 < self.rows.len() {
            self.row += 1;
        } else if self.modes.protects {
            return self.go_to(0, 0);
        } else {
            self.rows.rotate_left(1);
            self.rows[self.row].fill(BLANK);
        }
        self.column = 0;
        // The system adds the carriage return.
        self.out.push(b'\n');
    }

    fn place(&mut self, column: usize, row: usize) {
        if !self.is_placed {
            self.forget_screen();
            self.is_placed = true;
        }
        self.go_to(column, row);
    }

    fn go_to(&mut self, column: usize, row: usize) {
        let (column, row) = (column.min(self.width - 1), row.min(self.rows.len() - 1));
        if self.is_placed {
            let _ = write!(self.out, "\x1B[{};{}H", row + 1, column + 1);
        } else {
            self.out.push(b'\r');
            let moves = [(column, 'C'), (self.row.saturating_sub(row), 'A'), (row.saturating_sub(self.row), 'B')];
            for (count, command) in moves.into_iter().filter(|(count, _)| *count > 0) {
                let _ = write!(self.out, "\x1B[{count}{command}");
            }
        }
        (self.column, self.row) = (column, row);
    }

    /// Blanks cells, counted from the top left: by the ANSI code, or one by one around protected ones.
    fn erase(&mut self, cells: Range<usize>, ansi: &str) {
        let (back, mut next) = ((self.column, self.row), None);
        self.set_look(0);
        if !self.modes.protects {
            self.out.extend(ansi.bytes());
        }
        for index in cells {
            let (column, row) = (index % self.width, index / self.width);
            let cell = &mut self.rows[row][column];
            if !self.modes.protects {
                *cell = BLANK;
            } else if !cell.is_protected && std::mem::replace(cell, BLANK) != BLANK {
                if next.replace((column + 1, row)) != Some((column, row)) {
                    self.go_to(column, row);
                }
                self.column += 1;
                self.out.push(b' ');
            }
        }
        if next.is_some() {
            self.go_to(back.0, back.1);
        }
    }

    fn shift_lines(&mut self, count: usize, command: char) {
        self.set_look(0);
        let _ = write!(self.out, "\x1B[{count}{command}\r");
        shift(&mut self.rows[self.row..], count, command == 'L', vec![BLANK; self.width]);
        self.column = 0;
    }

    fn shift_cells(&mut self, count: usize, command: char) {
        self.set_look(0);
        let _ = write!(self.out, "\x1B[{count}{command}");
        shift(&mut self.rows[self.row][self.column..], count, command == '@', BLANK);
    }
}

/// Inserts blanks at the start, or deletes there and adds blanks at the end.
fn shift<T: Clone>(items: &mut [T], count: usize, inserts: bool, blank: T) {
    let count = count.min(items.len());
    if inserts {
        items.rotate_right(count);
        items[..count].fill(blank);
    } else {
        items[..count].fill(blank);
        items.rotate_left(count);
    }
}
