//! A record shown read-only with line numbers and syntax colors, scrolled to the line that matters.

use ratatui::layout::Rect;
use ratatui::text::{Line, Span};

use super::syntax::{self};
use super::widgets::{Canvas, row};
use crate::analysis::Language;
use crate::value::{FM, dynamic};

/// Lines count from 1, and 0 is none.
pub struct Listing<'a> {
    pub record: &'a [u8],
    pub language: Language,
    /// The line with the arrow.
    pub current: usize,
    /// The line that is kept in the middle.
    pub chosen: usize,
    pub block: Option<(usize, usize)>,
    pub breakpoints: &'a [usize],
}

impl<'a> Listing<'a> {
    pub fn new(record: &'a [u8], language: Language) -> Listing<'a> {
        Listing { record, language, current: 0, chosen: 0, block: None, breakpoints: &[] }
    }

    pub fn at(self, line: usize) -> Listing<'a> {
        Listing { current: line, chosen: line, ..self }
    }

    /// Draws inside a panel, and gives the number of the first line in view.
    pub fn draw(&self, canvas: &mut Canvas, area: Rect) -> usize {
        let theme = canvas.theme;
        let (count, height): (usize, usize) = (dynamic::count(self.record, FM), area.height.into());
        let top = self.chosen.saturating_sub(height.div_ceil(2)).min(count.saturating_sub(height));
        let digits = count.to_string().len().max(3);
        for (index, text) in dynamic::fields(self.record).skip(top).take(height).enumerate() {
            let (number, place) = (top + index + 1, row(area, index));
            let in_block = self.block.is_some_and(|(first, last)| (first..=last).contains(&number));
            let sign = match self.breakpoints.contains(&number) {
                true => Span::styled("●", theme.error),
                false => Span::styled(if in_block { "▌" } else { " " }, theme.warning),
            };
            let is_current = number == self.current;
            let gutter = format!("{number:0digits$}{}", if is_current { "▸" } else { " " });
            let gutter = Span::styled(gutter, if number == self.chosen { theme.accent } else { theme.faint });
            if is_current || number == self.chosen {
                canvas.fill(place, if is_current { theme.selected } else { theme.current_line });
            }
            let code = syntax::spans(text, self.language, area.width.into(), theme);
            canvas.put_fitted(place, Line::from([vec![sign, gutter, " ".into()], code].concat()));
        }
        canvas.scrollbar(area, top, count);
        top + 1
    }
}
