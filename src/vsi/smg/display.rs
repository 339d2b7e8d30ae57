//! A virtual display: a grid of cells, with a cursor, a scrolling region and a border. Places count from 0.

use std::ops::Range;

use unicode_width::UnicodeWidthChar;

/// The arms of a drawn line.
pub const UP: u8 = 1;
pub const DOWN: u8 = 2;
pub const RIGHT: u8 = 4;
pub const LEFT: u8 = 8;
/// By its arms.
const LINES: [char; 16] = [' ', '│', '│', '│', '─', '└', '┌', '├', '─', '┘', '┐', '┤', '─', '┴', '┬', '┼'];

pub type Place = (usize, usize);

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Cell {
    pub sign: char,
    pub rendition: u8,
    arms: u8,
}

impl Cell {
    pub const fn blank(rendition: u8) -> Cell {
        Cell { sign: ' ', rendition, arms: 0 }
    }

    pub fn line(arms: u8, rendition: u8) -> Cell {
        Cell { sign: LINES[usize::from(arms)], rendition, arms }
    }

    /// UTF-8, or else Latin-1. No control code gets through to the terminal, and each cell is one column.
    pub fn of_text(text: &[u8], rendition: u8) -> Vec<Cell> {
        let signs = text
            .utf8_chunks()
            .flat_map(|chunk| chunk.valid().chars().chain(chunk.invalid().iter().map(|byte| char::from(*byte))));
        let mut cells = Vec::new();
        for sign in signs {
            match sign.width().filter(|_| !sign.is_control()) {
                _ if sign == '\t' => cells.resize((cells.len() + 1).next_multiple_of(8), Cell::blank(rendition)),
                None | Some(0) => {}
                Some(1) => cells.push(Cell { sign, rendition, arms: 0 }),
                Some(_) => cells.push(Cell { sign: char::REPLACEMENT_CHARACTER, rendition, arms: 0 }),
            }
        }
        cells
    }
}

#[derive(Clone)]
pub struct Label {
    pub cells: Vec<Cell>,
    /// `None` centers it.
    pub start: Option<usize>,
}

#[derive(Clone)]
pub struct Display {
    pub rows: Vec<Vec<Cell>>,
    /// Its column may be just past the last.
    pub cursor: Place,
    pub rendition: u8,
    pub has_border: bool,
    /// Top, bottom, left and right.
    pub labels: [Option<Label>; 4],
    pub region: Range<usize>,
    /// The line that SMG$PUT_LINE wrote at the region's edge scrolls only when the next comes.
    pub owed_lines: usize,
}

impl Display {
    pub fn new((height, width): Place, rendition: u8) -> Display {
        let (rows, labels) = (vec![vec![Cell::blank(rendition); width]; height], Default::default());
        Display { rows, cursor: (0, 0), rendition, has_border: false, labels, region: 0..height, owed_lines: 0 }
    }

    pub fn size(&self) -> Place {
        (self.rows.len(), self.rows[0].len())
    }

    pub fn resize(&mut self, (height, width): Place) {
        let blank = Cell::blank(self.rendition);
        self.rows.resize(height, Vec::new());
        self.rows.iter_mut().for_each(|row| row.resize(width, blank));
        self.region = 0..height;
        self.move_to((0, 0));
    }

    pub fn move_to(&mut self, place: Place) {
        (self.cursor, self.owed_lines) = (place, 0);
    }

    /// Writes at the cursor, and moves it. What passes the edge is lost.
    pub fn put(&mut self, cells: &[Cell]) {
        let room = &mut self.rows[self.cursor.0][self.cursor.1..];
        room.iter_mut().zip(cells).for_each(|(old, new)| *old = *new);
        self.cursor.1 += cells.len().min(room.len());
    }

    /// From one place up to another, in the order of reading.
    pub fn erase(&mut self, from: Place, until: Place) {
        let (blank, width) = (Cell::blank(self.rendition), self.size().1);
        let index = |(row, column): Place| row * width + column;
        self.rows.iter_mut().flatten().take(index(until)).skip(index(from)).for_each(|cell| *cell = blank);
    }

    pub fn erase_to_line_end(&mut self) {
        self.erase(self.cursor, (self.cursor.0 + 1, 0));
    }

    /// Moves what is in a rectangle one way, and blanks what that leaves.
    pub fn scroll(&mut self, rows: Range<usize>, columns: Range<usize>, direction: u8, count: usize) {
        let old = self.rows[rows.clone()].to_vec();
        for (row, column) in rows.clone().flat_map(|row| columns.clone().map(move |column| (row, column))) {
            let source = match direction {
                UP => (row.saturating_add(count), column),
                DOWN => (row.wrapping_sub(count), column),
                LEFT => (row, column.saturating_add(count)),
                _ => (row, column.wrapping_sub(count)),
            };
            let is_inside = rows.contains(&source.0) && columns.contains(&source.1);
            self.rows[row][column] =
                if is_inside { old[source.0 - rows.start][source.1] } else { Cell::blank(self.rendition) };
        }
    }

    /// Writes a whole line, and goes so many lines on. `direction` is the way in which the region scrolls.
    pub fn put_line(&mut self, cells: &[Cell], advance: usize, direction: u8) {
        let (height, width) = self.size();
        if self.owed_lines > 0 {
            let owed = std::mem::take(&mut self.owed_lines);
            self.scroll(self.region.clone(), 0..width, direction, owed);
        }
        self.erase_to_line_end();
        self.put(cells);
        let (row, is_inside) = (self.cursor.0, self.region.contains(&self.cursor.0));
        let bounds = if is_inside { self.region.clone() } else { 0..height };
        let step = advance.min(if direction == UP { bounds.end - 1 - row } else { row - bounds.start });
        self.cursor = (if direction == UP { row + step } else { row - step }, 0);
        self.owed_lines = if is_inside { advance - step } else { 0 };
    }

    /// A level or upright line, which joins those that it meets.
    pub fn draw(&mut self, one: Place, other: Place, rendition: u8) {
        let (from, to) = (one.min(other), one.max(other));
        let (back, on) = if from.0 == to.0 { (LEFT, RIGHT) } else { (UP, DOWN) };
        for place in (from.0..=to.0).flat_map(|row| (from.1..=to.1).map(move |column| (row, column))) {
            let arms = if place == from { 0 } else { back } | if place == to && from != to { 0 } else { on };
            let cell = &mut self.rows[place.0][place.1];
            *cell = Cell::line(cell.arms | arms, rendition);
        }
    }

    /// The display as it is pasted, inside its border if it has one.
    pub fn picture(&self) -> Vec<Vec<Cell>> {
        if !self.has_border {
            return self.rows.clone();
        }
        let (height, width) = self.size();
        let mut framed = Display::new((height + 2, width + 2), self.rendition);
        framed.draw_box((0, 0), (height + 1, width + 1), self.rendition);
        framed.rows[1..].iter_mut().zip(&self.rows).for_each(|(to, from)| to[1..=width].copy_from_slice(from));
        for (side, Label { cells, start }) in
            (0..).zip(&self.labels).filter_map(|(side, label)| Some((side, label.as_ref()?)))
        {
            let room = if side < 2 { width } else { height };
            let start = start.unwrap_or(room.saturating_sub(cells.len()) / 2);
            for (along, cell) in (start + 1..=room).zip(cells) {
                let (row, column) = [(0, along), (height + 1, along), (along, 0), (along, width + 1)][side];
                framed.rows[row][column] = *cell;
            }
        }
        framed.rows
    }

    pub fn draw_box(&mut self, (top, left): Place, (bottom, right): Place, rendition: u8) {
        let corners = [(top, left), (top, right), (bottom, right), (bottom, left), (top, left)];
        corners.windows(2).for_each(|ends| self.draw(ends[0], ends[1], rendition));
    }
}
