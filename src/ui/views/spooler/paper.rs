//! A print job or a report, a page at a time.

use ratatui::layout::{Margin, Rect};
use ratatui::style::{Modifier, Style};

use super::entries::Entry;
use crate::analysis::{Language, occurrences};
use crate::error::{Result, fail};
use crate::spool::pages::{Glyph, Pages};
use crate::ui::syntax::spans_within;
use crate::ui::widgets::{Canvas, row};
use crate::value::display::width;

/// The chosen job's text, and the part of it in view.
pub struct Paper {
    pub entry: Entry,
    pub pages: Pages,
    pub page: usize,
    lines: Vec<String>,
    /// Bold and underlining, for each byte of `lines`.
    effects: Vec<Vec<Modifier>>,
    pub top: usize,
    pub left: usize,
    /// The line of the latest match.
    found: Option<usize>,
    pub height: usize,
}

impl Paper {
    /// `before` is the same entry's paper as it was, whose place is kept.
    pub fn new(entry: Entry, pages: Pages, before: Option<Paper>) -> Paper {
        let (page, top, left) = before.map_or((0, 0, 0), |paper| (paper.page, paper.top, paper.left));
        let mut paper =
            Paper { entry, pages, page, lines: Vec::new(), effects: Vec::new(), top, left, found: None, height: 1 };
        paper.turn_to(page);
        Paper { top, ..paper }
    }

    pub fn turn_to(&mut self, page: usize) {
        self.page = page.min(self.pages.count() - 1);
        (self.lines, self.top, self.found) = (self.pages.lines(self.page), 0, None);
        self.effects =
            self.pages.page(self.page).lines.iter().map(|line| line.iter().flat_map(effects).collect()).collect();
        while self.lines.pop_if(|line| line.trim().is_empty()).is_some() {}
    }

    /// Scrolls within the page, and turns it at either end.
    pub fn scroll(&mut self, rows: isize) {
        let last_top = self.lines.len().saturating_sub(self.height);
        if rows > 0 && self.top >= last_top && self.page + 1 < self.pages.count() {
            self.turn_to(self.page + 1);
        } else if rows < 0 && self.top == 0 && self.page > 0 {
            self.turn_to(self.page - 1);
            self.top = self.lines.len().saturating_sub(self.height);
        } else {
            self.top = self.top.saturating_add_signed(rows).min(last_top);
        }
    }

    pub fn find(&mut self, sought: &str) -> Result<()> {
        let count = self.pages.count();
        for turn in 0..=count {
            let page = (self.page + turn) % count;
            let first = if turn == 0 { self.found.map_or(self.top, |line| line + 1) } else { 0 };
            let column_in = |line: &str| {
                Some(width(&line.as_bytes()[..occurrences(line.as_bytes(), sought.as_bytes()).next()?.start]))
            };
            let lines = self.pages.lines(page);
            if let Some((line, column)) = (first..lines.len()).find_map(|line| Some((line, column_in(&lines[line])?))) {
                self.turn_to(page);
                (self.found, self.top, self.left) =
                    (Some(line), line.saturating_sub(self.height / 2), column.saturating_sub(40));
                return Ok(());
            }
        }
        fail!(NotFound, "\"{sought}\" is not in this job.")
    }

    pub fn draw(&mut self, canvas: &mut Canvas, area: Rect, focused: bool, sought: &str) {
        let theme = canvas.theme;
        let inside = canvas.panel(area, &format!("Page {} of {}", self.page + 1, self.pages.count()), focused);
        let widest = self.lines.iter().map(|line| width(line.as_bytes())).max().unwrap_or(0);
        let text_area = inside.inner(Margin::new(u16::from(widest + 2 <= usize::from(inside.width)), 0));
        let room: usize = text_area.width.into();
        self.height = inside.height.into();
        self.top = self.top.min(self.lines.len().saturating_sub(self.height));
        self.left = self.left.min(widest.saturating_sub(room));
        for index in 0..self.height {
            // Bands of three lines, as on listing paper, lead the eye across a wide report.
            canvas
                .fill(row(inside, index), if (self.top + index) / 3 % 2 == 1 { theme.paper_band } else { theme.paper });
            let line: &[u8] = self.lines.get(self.top + index).map_or(b"", |line| line.as_bytes());
            let found: Vec<std::ops::Range<usize>> = occurrences(line, sought.as_bytes()).collect();
            let light = |at: usize, style: Style| {
                let effect = self.effects.get(self.top + index).and_then(|line| line.get(at)).copied();
                let style = if found.iter().any(|range| range.contains(&at)) { theme.found } else { style };
                style.add_modifier(effect.unwrap_or_default())
            };
            canvas.put(
                row(text_area, index),
                spans_within(line, Language::Data, self.left..self.left + room, theme, light),
            );
        }
        canvas.scrollbar(inside, self.top, self.lines.len());
        if widest > room {
            canvas.footnote(area, &format!("← columns {}-{} of {widest} →", self.left + 1, self.left + room));
        }
    }
}

fn effects(glyph: &Glyph) -> impl Iterator<Item = Modifier> + use<> {
    let mut effect = Modifier::empty();
    effect.set(Modifier::BOLD, glyph.is_bold);
    effect.set(Modifier::UNDERLINED, glyph.is_underlined);
    std::iter::repeat_n(effect, glyph.letters().map(char::len_utf8).sum())
}
