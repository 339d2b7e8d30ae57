//! The frame being drawn, with the theme and the shapes that all views share.

use ratatui::buffer::Buffer;
use ratatui::layout::{Margin, Position, Rect};
use ratatui::style::Style;
use ratatui::text::{Line, Span};
use ratatui::widgets::{Block, BorderType, Clear, Widget};

use crate::ui::theme::Theme;
use crate::value::display::{truncate, visible};
use crate::value::is_mark;

/// No row is wider, so a huge field costs no more to draw than this.
const WIDEST_ROW: usize = 1000;

pub struct Canvas<'a> {
    pub buffer: &'a mut Buffer,
    pub theme: &'a Theme,
    pub cursor: Option<Position>,
}

impl Canvas<'_> {
    pub fn fill(&mut self, area: Rect, style: Style) {
        self.buffer.set_style(area, style);
    }

    /// Draws on the first row of the area, cut off at its edge.
    pub fn put<'t>(&mut self, area: Rect, line: impl Into<Line<'t>>) {
        line.into().render(row(area, 0), self.buffer);
    }

    /// As `put`, with an ellipsis where the line is cut.
    pub fn put_fitted<'t>(&mut self, area: Rect, line: impl Into<Line<'t>>) {
        let line: Line = line.into();
        if line.width() <= usize::from(area.width) {
            return self.put(area, line);
        }
        self.put(Rect { width: area.width.saturating_sub(1), ..area }, line.left_aligned());
        self.put(area, Line::from(Span::styled("…", self.theme.faint)).right_aligned());
    }

    /// Draws a titled border, and gives the area inside it.
    pub fn panel(&mut self, area: Rect, title: &str, focused: bool) -> Rect {
        let (edge, heading) = match focused {
            true => (self.theme.accent.not_bold(), self.theme.accent),
            false => (self.theme.border, self.theme.text.not_dim()),
        };
        Block::bordered().border_type(BorderType::Rounded).border_style(edge).render(area, self.buffer);
        if !title.is_empty() {
            self.put(area.inner(Margin::new(2, 0)), Span::styled(format!(" {title} "), heading));
        }
        area.inner(Margin::new(1, 1))
    }

    /// Writes a note into the right of a panel's lower border.
    pub fn footnote(&mut self, panel: Rect, note: &str) {
        let edge = row(panel.inner(Margin::new(2, 0)), usize::from(panel.height.saturating_sub(1)));
        self.put(edge, Line::from(Span::styled(format!(" {note} "), self.theme.faint)).right_aligned());
    }

    /// Clears a panel over the middle of the area, and gives the padded space inside.
    pub fn popup(&mut self, over: Rect, width: u16, height: u16, title: &str) -> Rect {
        let (width, height) = (width.min(over.width), height.min(over.height));
        let area = Rect::new(over.x + (over.width - width) / 2, over.y + (over.height - height) / 3, width, height);
        Clear.render(area, self.buffer);
        self.fill(area, self.theme.text);
        self.cursor = None;
        self.panel(area, title, true).inner(Margin::new(1, 0))
    }

    /// Says in the middle of an empty area why it is empty.
    pub fn notice(&mut self, area: Rect, text: &str) {
        let lines = textwrap::wrap(text, usize::from(area.width.saturating_sub(2)).max(1));
        let top = usize::from(area.height).saturating_sub(lines.len()) / 2;
        for (index, line) in lines.into_iter().enumerate() {
            self.put(row(area, top + index), Line::from(Span::styled(line, self.theme.faint)).centered());
        }
    }

    /// Shows, on the border to the right of `area`, which part of `total` rows is in view.
    pub fn scrollbar(&mut self, area: Rect, top: usize, total: usize) {
        let height: usize = area.height.into();
        if total > height && height > 0 {
            let length = (height * height / total).max(1);
            let start = ((height - length) * top).div_ceil(total - height).min(height - length);
            for index in start..start + length {
                self.put(Rect { x: area.right(), width: 1, ..row(area, index) }, Span::styled("┃", self.theme.faint));
            }
        }
    }
}

/// One row of an area; empty past its end.
pub fn row(area: Rect, index: usize) -> Rect {
    match u16::try_from(index) {
        Ok(index) if index < area.height => Rect { y: area.y + index, height: 1, ..area },
        _ => Rect { height: 0, width: 0, ..area },
    }
}

/// A field as safe text, with its marks picked out so that they cannot be taken for brackets.
pub fn marked(bytes: &[u8], theme: &Theme) -> Vec<Span<'static>> {
    let runs = truncate(bytes, WIDEST_ROW).chunk_by(|one, other| is_mark(*one) == is_mark(*other));
    runs.map(|run| Span::styled(visible(run), if is_mark(run[0]) { theme.mark } else { Style::new() })).collect()
}

/// `1,234,567`.
pub fn grouped(number: usize) -> String {
    if number < 1000 { number.to_string() } else { format!("{},{:03}", grouped(number / 1000), number % 1000) }
}

/// `1 record`, `1,200 records`.
pub fn count_of(number: usize, thing: &str) -> String {
    format!("{} {thing}{}", grouped(number), if number == 1 { "" } else { "s" })
}
