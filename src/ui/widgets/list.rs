//! A selection in a long list, and tables drawn from it. Only the rows in view are ever built.

use std::ops::Range;

use crossterm::event::KeyCode;
use ratatui::layout::{Margin, Rect};
use ratatui::text::{Line, Span};

use super::{Canvas, row};
use crate::ui::input::Input;

#[derive(Default)]
pub struct List {
    pub selected: usize,
    /// Whether to draw no selection.
    pub unlit: bool,
    top: usize,
    /// Where the rows were last drawn.
    area: Rect,
}

#[derive(Clone)]
pub struct Column {
    pub title: String,
    /// 0 takes the room that is left.
    pub width: u16,
    pub right_aligned: bool,
}

impl Column {
    pub fn left(title: &str, width: u16) -> Column {
        Column { title: title.into(), width, right_aligned: false }
    }

    pub fn right(title: &str, width: u16) -> Column {
        Column { title: title.into(), width, right_aligned: true }
    }
}

impl List {
    /// Moves the selection, if that is what the input is for.
    pub fn handle(&mut self, input: &Input, length: usize) -> bool {
        let page = usize::from(self.area.height).max(1);
        let wanted = match input {
            Input::Key(KeyCode::Up) => self.selected.saturating_sub(1),
            Input::Key(KeyCode::Down) => self.selected + 1,
            Input::Key(KeyCode::PageUp) => self.selected.saturating_sub(page),
            Input::Key(KeyCode::PageDown) => self.selected + page,
            Input::Key(KeyCode::Home) => 0,
            Input::Key(KeyCode::End) => length,
            Input::Wheel(rows, at) if self.area.contains(*at) => self.selected.saturating_add_signed(rows.signum()),
            Input::Click(at) if self.area.contains(*at) => self.top + usize::from(at.y - self.area.y),
            _ => return false,
        };
        self.selected = wanted.min(length.saturating_sub(1));
        true
    }

    /// Scrolls so that the selection is in the area, and gives the rows that are.
    pub fn in_view(&mut self, area: Rect, length: usize) -> Range<usize> {
        let height: usize = area.height.into();
        self.area = area;
        self.selected = self.selected.min(length.saturating_sub(1));
        self.top = self.top.max((self.selected + 1).saturating_sub(height)).min(self.selected);
        self.top = self.top.min(length.saturating_sub(height));
        self.top..length.min(self.top + height)
    }

    /// Draws the rows in view inside a panel, under a heading if the columns have titles.
    pub fn draw<'t>(
        &mut self,
        canvas: &mut Canvas,
        mut area: Rect,
        columns: &[Column],
        length: usize,
        mut cells: impl FnMut(usize) -> Vec<Line<'t>>,
    ) {
        if columns.iter().any(|column| !column.title.is_empty()) && area.height > 1 {
            let titles =
                columns.iter().map(|column| Span::styled(column.title.clone(), canvas.theme.faint.bold()).into());
            draw_row(canvas, area, columns, titles.collect());
            area = Rect { y: area.y + 1, height: area.height - 1, ..area };
        }
        for index in self.in_view(area, length) {
            let place = row(area, index - self.top);
            draw_row(canvas, place, columns, cells(index));
            if index == self.selected && !self.unlit {
                canvas.fill(place, canvas.theme.selected);
            }
        }
        canvas.scrollbar(area, self.top, length);
    }
}

fn draw_row(canvas: &mut Canvas, area: Rect, columns: &[Column], cells: Vec<Line>) {
    const GAP: u16 = 2;
    let area = area.inner(Margin::new(1, 0));
    let fixed: u16 = columns.iter().fold(0, |sum, column| sum.saturating_add(column.width + GAP));
    let mut x = area.x;
    for (column, cell) in columns.iter().zip(cells) {
        let width = if column.width > 0 { column.width } else { (area.width + GAP).saturating_sub(fixed).max(8) };
        let place = Rect { x, width: width.min(area.right().saturating_sub(x)), ..area };
        canvas.put_fitted(place, if column.right_aligned { cell.right_aligned() } else { cell });
        x = x.saturating_add(width + GAP).min(area.right());
    }
}
