//! Draws a record: line numbers, dictionary names, colored text, and the compiler's complaints at their lines.

use std::ops::Range;

use ratatui::layout::{Position, Rect};
use ratatui::style::Style;
use ratatui::text::{Line, Span};

use super::document::Document;
use super::search::Search;
use crate::analysis::Problem;
use crate::ui::syntax::spans_within;
use crate::ui::theme::Theme;
use crate::ui::widgets::{Canvas, row};
use crate::value::display::visible;

/// Lines kept in view above and below the cursor.
const MARGIN: usize = 2;

impl Document {
    /// Moves the cursor, and brings it to the middle if it is out of view.
    pub fn reveal(&mut self, offset: usize) {
        self.text.move_to(offset, false);
        let (line, height): (usize, usize) = (self.text.position().0, self.area.height.into());
        if !(self.top..self.top + height).contains(&line) {
            self.top = line.saturating_sub(height / 2);
        }
    }

    pub fn draw(&mut self, canvas: &mut Canvas, mut area: Rect, search: &Search) {
        self.follow_changes();
        if let Some(form) = self.form.as_mut().filter(|_| self.shows_form) {
            return form.draw(canvas, area, self.text.bytes());
        }
        let theme = canvas.theme;
        let (cursor_line, cursor_column) = self.text.position();
        if let Some(problem) = self.problem_on(cursor_line) {
            area.height = area.height.saturating_sub(1);
            let strip = Rect { y: area.bottom(), height: 1, ..area };
            canvas.fill(strip, theme.current_line);
            canvas.put_fitted(strip, Span::styled(format!(" ● {}", problem.message), style_of(problem, theme)));
        }
        let digits = self.text.line_count().to_string().len().max(3);
        let names = self.dictionary.name_width().filter(|_| !self.language.is_code());
        let gutter = ((digits + 3 + names.map_or(0, |width| width + 2)) as u16).min(area.width - 1);
        self.area = Rect { x: area.x + gutter, width: area.width - gutter, ..area };
        self.keep_in_view(cursor_line, cursor_column);

        for (index, line) in (self.top..self.text.line_count()).take(area.height.into()).enumerate() {
            let problem = self.problem_on(line);
            let mut spans = vec![
                match problem {
                    Some(problem) => Span::styled("●", style_of(problem, theme)),
                    None => Span::styled(if self.breakpoints.contains(&line) { "◆" } else { " " }, theme.error),
                },
                Span::styled(
                    format!("{:0digits$}  ", line + 1),
                    if line == cursor_line { theme.accent } else { theme.faint },
                ),
            ];
            let field = self.dictionary.field(line + 1).filter(|_| names.is_some());
            if let Some(width) = names {
                spans.push(Span::styled(
                    format!("{:width$.width$}", field.map_or("", |field| &field.name)),
                    theme.function,
                ));
            }
            if line == cursor_line {
                canvas.fill(row(area, index), theme.current_line);
            }
            canvas.put(row(area, index), spans);

            let mut spans = self.spans_of(line, search, theme);
            let stored = self.text.line(line);
            let meaning = field.map(|field| self.dictionary.converted(field, stored)).filter(|shown| shown != stored);
            spans.extend(meaning.map(|shown| Span::styled(format!("   {}", visible(&shown)), theme.comment)));
            let inline = problem.filter(|_| line != cursor_line);
            spans.extend(inline.map(|problem| {
                Span::styled(format!("   {}", problem.message), style_of(problem, theme).not_bold().italic())
            }));
            canvas.put(row(self.area, index), Line::from(spans));
        }
        let (x, y) = (cursor_column - self.left, cursor_line - self.top);
        canvas.cursor = Some(Position::new(self.area.x + x as u16, self.area.y + y as u16));
    }

    fn keep_in_view(&mut self, line: usize, column: usize) {
        let (width, height): (usize, usize) = (self.area.width.into(), usize::from(self.area.height).max(1));
        let margin = MARGIN.min((height - 1) / 2);
        self.top = self.top.min(line.saturating_sub(margin)).max((line + margin + 1).saturating_sub(height));
        self.top = self.top.min(self.text.line_count().saturating_sub(height));
        if !(self.left..self.left + width).contains(&column) {
            self.left = if column < width { 0 } else { column - width / 2 };
        }
    }

    fn spans_of(&self, line: usize, search: &Search, theme: &Theme) -> Vec<Span<'static>> {
        let (range, text) = (self.text.line_range(line), self.text.line(line));
        let selection = self.text.selection().unwrap_or(0..0);
        let found: Vec<Range<usize>> = search.highlights(text).take(200).collect();
        let columns = self.left..self.left + usize::from(self.area.width);
        let mut spans = spans_within(text, self.language, columns, theme, |at, style| {
            match (selection.contains(&(range.start + at)), found.iter().any(|found| found.contains(&at))) {
                (true, true) => theme.found,
                (true, false) | (false, true) => style.patch(Style { fg: None, ..theme.selected }),
                (false, false) => style,
            }
        });
        spans.extend(selection.contains(&range.end).then(|| Span::styled(" ", theme.selected)));
        spans
    }
}

fn style_of(problem: &Problem, theme: &Theme) -> Style {
    if problem.is_error { theme.error } else { theme.warning }
}
