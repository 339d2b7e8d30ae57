//! The routines that write, draw, erase and scroll in a display, and move its cursor.

use std::ops::Range;

use super::codes::{BAD_ARGUMENT, BAD_COLUMN, BAD_ROW, DIAGONAL, NORMAL, refusal};
use super::display::{Cell, DOWN, Display, LEFT, Label, Place, RIGHT, UP};
use super::{Given, Request, Routine, routine};
use crate::vsi::fault::{self, Outcome};
use crate::vsi::help::Topic;
use crate::vsi::value::Value;

const MOST_BELLS: usize = 100;

#[rustfmt::skip]
pub static ROUTINES: &[(Topic, Routine)] = &[
    routine("SMG$PUT_CHARS", "SMG$PUT_CHARS(display, text [, row, column, flags, set, complement])",
        "Writes text, up to the display's edge. The flags are SMG$M_ERASE_LINE and SMG$M_ERASE_TO_EOL. Set and \
         complement change the rendition: SMG$M_BOLD, _REVERSE, _BLINK, _UNDERLINE and _INVISIBLE.", put_chars),
    routine("SMG$PUT_CHARS_WIDE", "SMG$PUT_CHARS_WIDE(display, text [, row, column, set, complement])",
        "Gives each character two columns, of which the second is blank.", put_wide),
    routine("SMG$PUT_LINE", "SMG$PUT_LINE(display, text [, advance, set, complement, flags, , direction])",
        "Writes a line, and scrolls at the region's end. The flags are SMG$M_WRAP_CHAR and SMG$M_WRAP_WORD.", put_line),
    routine("SMG$INSERT_CHARS", "SMG$INSERT_CHARS(display, text, row, column [, set, complement])",
        "Writes text, and pushes the rest of the row to the right.", insert_chars),
    routine("SMG$INSERT_LINE", "SMG$INSERT_LINE(display, row [, text, direction, set, complement])",
        "Writes a line, and pushes others up, or with SMG$M_DOWN down.", insert_line),
    routine("SMG$DELETE_CHARS", "SMG$DELETE_CHARS(display, count, row, column)",
        "Pulls the rest of the row to the left.", delete_chars),
    routine("SMG$DELETE_LINE", "SMG$DELETE_LINE(display, row [, count])", "Pulls the rows below up.", delete_line),
    routine("SMG$ERASE_CHARS", "SMG$ERASE_CHARS(display, count, row, column)", "Blanks part of a row.", erase_chars),
    routine("SMG$ERASE_LINE", "SMG$ERASE_LINE(display [, row, column])", "Blanks the rest of a row.", erase_line),
    routine("SMG$ERASE_DISPLAY", "SMG$ERASE_DISPLAY(display [, row, column, row, column])",
        "Blanks all, or from one place to another in the order of reading.", erase_display),
    routine("SMG$CHANGE_RENDITION", "SMG$CHANGE_RENDITION(display, row, column, rows, columns [, set, complement])",
        "Gives a rectangle another rendition.", change_rendition),
    routine("SMG$DRAW_LINE", "SMG$DRAW_LINE(display, row, column, row, column [, set, complement])",
        "Draws a level or upright line, which joins those that it meets.", draw_line),
    routine("SMG$DRAW_RECTANGLE", "SMG$DRAW_RECTANGLE(display, row, column, row, column [, set, complement])",
        "Draws a box between two corners.", draw_rectangle),
    routine("SMG$LABEL_BORDER", "SMG$LABEL_BORDER(display [, text, side, start, set, complement])",
        "Gives a display a border with text in it, by default in the middle of SMG$K_TOP.", label_border),
    routine("SMG$SCROLL_DISPLAY_AREA",
        "SMG$SCROLL_DISPLAY_AREA(display [, row, column, rows, columns, direction, count])",
        "Moves what is in a rectangle: SMG$M_UP, _DOWN, _LEFT or _RIGHT.", scroll_area),
    routine("SMG$SET_DISPLAY_SCROLL_REGION", "SMG$SET_DISPLAY_SCROLL_REGION(display [, first, last])",
        "Chooses the rows that SMG$PUT_LINE scrolls.", set_region),
    routine("SMG$SET_CURSOR_ABS", "SMG$SET_CURSOR_ABS(display [, row, column])", "Moves the cursor.", set_cursor),
    routine("SMG$SET_CURSOR_REL", "SMG$SET_CURSOR_REL(display [, rows, columns])", "Moves the cursor by so much.",
        shift_cursor),
    routine("SMG$HOME_CURSOR", "SMG$HOME_CURSOR(display [, corner])", "Moves the cursor to a corner.", home_cursor),
    routine("SMG$RETURN_CURSOR_POS", "SMG$RETURN_CURSOR_POS(display, row, column)", "Where the cursor is.",
        cursor_place),
    routine("SMG$CURSOR_ROW", "SMG$CURSOR_ROW(display)", "The cursor's row, in place of a status.", cursor_row),
    routine("SMG$CURSOR_COLUMN", "SMG$CURSOR_COLUMN(display)", "The cursor's column, in place of a status.",
        cursor_column),
    routine("SMG$READ_FROM_DISPLAY", "SMG$READ_FROM_DISPLAY(display, result [, , row])",
        "The text from the cursor to the end of its row, or a whole row.", read_display),
    routine("SMG$RING_BELL", "SMG$RING_BELL(display [, count])", "Rings the terminal's bell.", ring_bell),
];

impl<'a> Request<'a> {
    /// The display of the first argument, and all the arguments.
    fn target(&mut self) -> Outcome<(&mut Display, &mut Given<'a>)> {
        Ok((self.screen.display(self.given.required(0)?)?, &mut self.given))
    }
}

impl Given<'_> {
    fn direction(&self, index: usize, allowed: &[u8]) -> Outcome<u8> {
        let direction = Some(self.flags(index)?).filter(|bits| *bits != 0).unwrap_or(UP.into());
        allowed.iter().copied().find(|known| i64::from(*known) == direction).ok_or(refusal(BAD_ARGUMENT))
    }

    /// A row, a column, a height and a width, cut to fit.
    fn rectangle(&self, index: usize, display: &Display, usual: Range<usize>) -> Outcome<[Range<usize>; 2]> {
        let ((row, column), (height, width)) = (self.place(index, display, (usual.start, 0))?, display.size());
        let (rows, columns) = (self.count(index + 2, usual.len())?, self.count(index + 3, width)?);
        Ok([row..height.min(row + rows), column..width.min(column + columns)])
    }

    /// A place that cannot be left out.
    fn corner(&self, index: usize, display: &Display) -> Outcome<Place> {
        let row = self.along(index, display.size().0, BAD_ROW)?.ok_or(refusal(BAD_ROW))?;
        Ok((row, self.along(index + 1, display.size().1, BAD_COLUMN)?.ok_or(refusal(BAD_COLUMN))?))
    }

    fn move_cursor(&self, index: usize, display: &mut Display) -> Outcome<Place> {
        display.move_to(self.place(index, display, display.cursor)?);
        Ok(display.cursor)
    }
}

fn put_chars(x: &mut Request) -> Outcome<i64> {
    let (display, given) = x.target()?;
    let (cells, (row, _)) = (given.cells(1, 5, display)?, given.move_cursor(2, display)?);
    match given.flags(4)? & 3 {
        0 => {}
        2 => display.erase_to_line_end(),
        _ => display.erase((row, 0), (row + 1, 0)),
    }
    display.put(&cells);
    if given.text(1)?.contains(&7) {
        x.terminal.write(b"\x07")?;
    }
    Ok(NORMAL)
}

fn put_wide(x: &mut Request) -> Outcome<i64> {
    let (display, given) = x.target()?;
    let cells = given.cells(1, 4, display)?;
    given.move_cursor(2, display)?;
    cells.into_iter().for_each(|cell| display.put(&[cell, Cell::blank(cell.rendition)]));
    Ok(NORMAL)
}

fn put_line(x: &mut Request) -> Outcome<i64> {
    let (display, given) = x.target()?;
    let (cells, advance, wrap) = (given.cells(1, 3, display)?, given.count(2, 1)?, given.flags(5)? & 3);
    let (direction, mut rest) = (given.direction(7, &[UP, DOWN])?, &cells[..]);
    while wrap != 0 && rest.len() > display.size().1 - display.cursor.1 {
        let room = display.size().1 - display.cursor.1;
        let gap = rest[..=room].iter().rposition(|cell| cell.sign == ' ').filter(|_| wrap == 2);
        display.put_line(&rest[..gap.unwrap_or(room)], 1, direction);
        rest = &rest[gap.map_or(room, |gap| gap + 1)..];
    }
    display.put_line(rest, advance, direction);
    Ok(NORMAL)
}

fn insert_chars(x: &mut Request) -> Outcome<i64> {
    let (display, given) = x.target()?;
    let (cells, (row, column)) = (given.cells(1, 4, display)?, given.move_cursor(2, display)?);
    display.scroll(row..row + 1, column..display.size().1, RIGHT, cells.len());
    display.put(&cells);
    Ok(NORMAL)
}

fn insert_line(x: &mut Request) -> Outcome<i64> {
    let (display, given) = x.target()?;
    let (row, direction) = (given.row(1, display, display.cursor.0)?, given.direction(3, &[UP, DOWN])?);
    let (cells, (height, width)) = (given.cells(2, 4, display)?, display.size());
    display.scroll(if direction == UP { 0..row + 1 } else { row..height }, 0..width, direction, 1);
    display.move_to((row, 0));
    display.put(&cells);
    Ok(NORMAL)
}

fn delete_chars(x: &mut Request) -> Outcome<i64> {
    let (display, given) = x.target()?;
    let (count, (row, column)) = (given.count(1, 1)?, given.move_cursor(2, display)?);
    display.scroll(row..row + 1, column..display.size().1, LEFT, count);
    Ok(NORMAL)
}

fn delete_line(x: &mut Request) -> Outcome<i64> {
    let (display, given) = x.target()?;
    let (row, (height, width)) = (given.row(1, display, display.cursor.0)?, display.size());
    display.scroll(row..height, 0..width, UP, given.count(2, 1)?);
    display.move_to((row, 0));
    Ok(NORMAL)
}

fn erase_chars(x: &mut Request) -> Outcome<i64> {
    let (display, given) = x.target()?;
    let (count, (row, column)) = (given.count(1, 1)?, given.move_cursor(2, display)?);
    display.erase((row, column), (row, display.size().1.min(column + count)));
    Ok(NORMAL)
}

fn erase_line(x: &mut Request) -> Outcome<i64> {
    let (display, given) = x.target()?;
    given.move_cursor(1, display)?;
    display.erase_to_line_end();
    Ok(NORMAL)
}

fn erase_display(x: &mut Request) -> Outcome<i64> {
    let (display, given) = x.target()?;
    let (height, width) = display.size();
    let (from, (row, column)) = (given.place(1, display, (0, 0))?, given.place(3, display, (height - 1, width - 1))?);
    display.erase(from, (row, column + 1));
    display.move_to(from);
    Ok(NORMAL)
}

fn change_rendition(x: &mut Request) -> Outcome<i64> {
    let (display, given) = x.target()?;
    let ([rows, columns], rendition) = (given.rectangle(1, display, 0..1)?, given.rendition(5, display)?);
    display.rows[rows].iter_mut().flat_map(|row| &mut row[columns.clone()]).for_each(|cell| cell.rendition = rendition);
    Ok(NORMAL)
}

fn draw_line(x: &mut Request) -> Outcome<i64> {
    let (display, given) = x.target()?;
    let (from, to) = (given.corner(1, display)?, given.corner(3, display)?);
    if from.0 != to.0 && from.1 != to.1 {
        return Ok(DIAGONAL);
    }
    display.draw(from, to, given.rendition(5, display)?);
    Ok(NORMAL)
}

fn draw_rectangle(x: &mut Request) -> Outcome<i64> {
    let (display, given) = x.target()?;
    display.draw_box(given.corner(1, display)?, given.corner(3, display)?, given.rendition(5, display)?);
    Ok(NORMAL)
}

fn label_border(x: &mut Request) -> Outcome<i64> {
    let (display, given) = x.target()?;
    let (cells, side, (height, width)) = (given.cells(1, 4, display)?, given.count(2, 0)?, display.size());
    let room = if side < 2 { width } else { height };
    let start = given.along(3, room, BAD_ARGUMENT)?;
    if side > 3 || start.unwrap_or(0) + cells.len() > room {
        return Ok(BAD_ARGUMENT);
    }
    (display.has_border, display.labels[side]) = (true, Some(Label { cells, start }));
    Ok(NORMAL)
}

fn scroll_area(x: &mut Request) -> Outcome<i64> {
    let (display, given) = x.target()?;
    let [rows, columns] = given.rectangle(1, display, display.region.clone())?;
    display.scroll(rows, columns, given.direction(5, &[UP, DOWN, LEFT, RIGHT])?, given.count(6, 1)?);
    Ok(NORMAL)
}

fn set_region(x: &mut Request) -> Outcome<i64> {
    let (display, given) = x.target()?;
    let (first, last) = (given.row(1, display, 0)?, given.row(2, display, display.size().0 - 1)?);
    if first > last {
        return Ok(BAD_ARGUMENT);
    }
    (display.region, display.owed_lines) = (first..last + 1, 0);
    Ok(NORMAL)
}

fn set_cursor(x: &mut Request) -> Outcome<i64> {
    let (display, given) = x.target()?;
    given.move_cursor(1, display).map(|_| NORMAL)
}

fn shift_cursor(x: &mut Request) -> Outcome<i64> {
    let (display, given) = x.target()?;
    let moved = |from: usize, index: usize, length: usize, status: i64| {
        from.checked_add_signed(given.flags(index)? as isize).filter(|to| *to < length).ok_or(refusal(status))
    };
    let ((row, column), (height, width)) = (display.cursor, display.size());
    display.move_to((moved(row, 1, height, BAD_ROW)?, moved(column.min(width - 1), 2, width, BAD_COLUMN)?));
    Ok(NORMAL)
}

fn home_cursor(x: &mut Request) -> Outcome<i64> {
    let (display, given) = x.target()?;
    let (last, right) = (display.size().0 - 1, display.size().1 - 1);
    let corners = [(0, 0), (last, 0), (0, right), (last, right)];
    display.move_to(*corners.get(given.count(1, 0)?).ok_or(refusal(BAD_ARGUMENT))?);
    Ok(NORMAL)
}

/// From 1.
fn cursor(x: &mut Request) -> Outcome<Place> {
    x.target().map(|(display, _)| (display.cursor.0 + 1, display.size().1.min(display.cursor.1 + 1)))
}

fn cursor_place(x: &mut Request) -> Outcome<i64> {
    cursor(x).and_then(|place| x.given.answer_place([1, 2], place))
}

fn cursor_row(x: &mut Request) -> Outcome<i64> {
    cursor(x).map(|(row, _)| row as i64)
}

fn cursor_column(x: &mut Request) -> Outcome<i64> {
    cursor(x).map(|(_, column)| column as i64)
}

fn read_display(x: &mut Request) -> Outcome<i64> {
    let (display, given) = x.target()?;
    if !given.text(2)?.is_empty() {
        return Err(fault::needs_openvms("A string of terminators"));
    }
    let (row, column) = given.along(3, display.size().0, BAD_ROW)?.map_or(display.cursor, |row| (row, 0));
    let text: String = display.rows[row][column..].iter().map(|cell| cell.sign).collect();
    given.0.set(1, Value::Text(text.into()))
}

fn ring_bell(x: &mut Request) -> Outcome<i64> {
    let count = x.target()?.1.count(1, 1)?.min(MOST_BELLS);
    x.terminal.write(&vec![7; count])?;
    Ok(NORMAL)
}
