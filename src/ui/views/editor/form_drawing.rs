//! Draws a record's form.

use ratatui::layout::{Position, Rect};
use ratatui::text::{Line, Span};

use super::form::{Field, Form, Group};
use crate::ui::widgets::{Canvas, marked, row};
use crate::value::display::width;
use crate::value::{VM, dynamic};

const MARGIN: u16 = 6;
const GAP: u16 = 2;
const WIDEST_COLUMN: usize = 36;

/// What a line of the screen shows.
enum Shown<'a> {
    Blank,
    Heading(&'a Group),
    /// With the cursor's number for the row, and the position of its values.
    Values(&'a Group, usize, usize),
}

fn layout(groups: &[Group]) -> Vec<Shown<'_>> {
    let (mut lines, mut next) = (Vec::new(), 0);
    for group in groups {
        match group.rows {
            None => lines.push(Shown::Values(group, next, 0)),
            Some(rows) => {
                lines.extend(matches!(lines.last(), Some(Shown::Values(..))).then_some(Shown::Blank));
                lines.push(Shown::Heading(group));
                lines.extend((0..rows).map(|index| Shown::Values(group, next + index, index + 1)));
                lines.push(Shown::Blank);
            }
        }
        next += group.rows.unwrap_or(1);
    }
    lines
}

impl Form {
    pub fn draw(&mut self, canvas: &mut Canvas, area: Rect, record: &[u8]) {
        let (theme, groups) = (canvas.theme, self.groups(record));
        let lines = layout(&groups);
        self.row = self.row.min(groups.iter().map(|group| group.rows.unwrap_or(1)).sum::<usize>() - 1);
        let cursor =
            lines.iter().position(|line| matches!(line, Shown::Values(_, row, _) if *row == self.row)).unwrap_or(0);
        self.top = self.top.min(cursor.saturating_sub(1)).max((cursor + 1).saturating_sub(area.height.into()));
        let singles = groups.iter().filter(|group| group.rows.is_none());
        let names = singles.map(|group| width(group.fields[0].name.as_bytes())).max().unwrap_or(0).min(20) as u16;
        self.cells.clear();
        for (index, line) in lines.iter().skip(self.top).take(area.height.into()).enumerate() {
            let place = row(area, index);
            let from = |x: u16| Rect { x: place.x + x, width: place.width.saturating_sub(x + 1), ..place };
            match line {
                Shown::Blank => {}
                Shown::Heading(grid) => {
                    for (column, cell) in self.columns(grid, from(MARGIN), record) {
                        let field = &grid.fields[column];
                        let name =
                            if field.name.is_empty() { format!("{:03}", field.number) } else { field.name.clone() };
                        let name = Line::styled(name, theme.function.underlined());
                        canvas.put_fitted(cell, if field.is_amount() { name.right_aligned() } else { name });
                    }
                }
                Shown::Values(group, number, 0) => {
                    let field = &group.fields[0];
                    canvas.put(place, Span::styled(format!(" {:03}", field.number), theme.faint));
                    canvas.put_fitted(Rect { width: names, ..from(MARGIN) }, Span::styled(&field.name, theme.function));
                    self.draw_cell(canvas, from(MARGIN + names + GAP), field, [*number, 0, 0], record);
                }
                Shown::Values(grid, number, value) => {
                    let label = if Some(*value) == grid.rows { "+".into() } else { value.to_string() };
                    canvas.put(place, Span::styled(format!("{label:>4}"), theme.faint));
                    for (column, cell) in self.columns(grid, from(MARGIN), record) {
                        self.draw_cell(canvas, cell, &grid.fields[column], [*number, column, *value], record);
                    }
                }
            }
        }
    }

    /// The columns in view, starting late enough for the cursor's to be among them.
    fn columns(&self, grid: &Group, area: Rect, record: &[u8]) -> Vec<(usize, Rect)> {
        let width_of = |field: &Field| {
            let values = dynamic::parts(dynamic::field(record, field.number), VM).take(50);
            let widest = values.map(|value| width(&self.shown(field, value))).max().unwrap_or(0);
            (widest + 2).max(field.name.len()).clamp(12, WIDEST_COLUMN) as u16
        };
        let widths: Vec<_> = grid.fields.iter().map(width_of).collect();
        let cursor = self.column.min(widths.len() - 1);
        let fits = |first: &usize| {
            widths[*first..=cursor].iter().map(|width| usize::from(width + GAP)).sum::<usize>()
                <= usize::from(area.width)
        };
        let mut x = area.x;
        let placed = ((0..cursor).find(fits).unwrap_or(cursor)..widths.len()).map(|column| {
            let cell = Rect { x, width: widths[column], ..area }.intersection(area);
            x = x.saturating_add(widths[column] + GAP).min(area.right());
            (column, cell)
        });
        placed.collect()
    }

    fn draw_cell(
        &mut self,
        canvas: &mut Canvas,
        area: Rect,
        field: &Field,
        [row, column, value]: [usize; 3],
        record: &[u8],
    ) {
        self.cells.push((area, row, column));
        let is_here = row == self.row && column == self.column.min(self.place(record).0.fields.len() - 1);
        if is_here {
            canvas.fill(area, if self.typing.is_some() { canvas.theme.current_line } else { canvas.theme.selected });
            canvas.cursor = Some(Position::new(area.x, area.y));
        }
        if let Some(typed) = self.typing.as_ref().filter(|_| is_here) {
            return typed.draw(canvas, Rect { x: area.x.saturating_sub(1), width: area.width + 1, ..area }, "", "");
        }
        let text =
            Line::from(marked(&self.shown(field, dynamic::extract(record, [field.number, value, 0])), canvas.theme));
        canvas.put_fitted(area, if field.is_amount() && value > 0 { text.right_aligned() } else { text });
    }
}
