//! Breaks a stream of text into pages with margins, a heading and a footing.
//!
//! A page starts when its first text arrives, so a report that fills its last page ends without an empty one.

use super::FORM_FEED;
pub use super::heading::{Labels, Template};
use crate::error::Result;
use crate::value::display::width;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct PageSize {
    pub width: usize,
    /// Lines on a page, margins included; 0 is one endless page.
    pub depth: usize,
    pub top: usize,
    pub bottom: usize,
}

/// Where laid-out text goes: the screen or a print job.
pub trait Paper {
    fn size(&self) -> PageSize;
    fn write(&mut self, bytes: &[u8]) -> Result<()>;
    /// Moves to the top of a clean page.
    fn turn(&mut self) -> Result<()>;
}

#[derive(Debug, Clone)]
pub struct Layout {
    pub heading: Option<Template>,
    pub footing: Option<Template>,
    /// Whole lines that follow the heading as they are: a query's column headings.
    pub column_headings: Vec<u8>,
    pub labels: Labels,
    /// Pages end only on request, however long they grow.
    pub endless: bool,
    /// The number of the current page or, between pages, of the next.
    pub page: i64,
    /// Lines finished on this page, the heading's too.
    pub line: usize,
    column: usize,
    in_page: bool,
    /// A page was asked for, and has had no text yet.
    page_owed: bool,
}

impl Default for Layout {
    fn default() -> Layout {
        Layout {
            heading: None,
            footing: None,
            column_headings: Vec::new(),
            labels: Labels::default(),
            endless: false,
            page: 1,
            line: 0,
            column: 0,
            in_page: false,
            page_owed: false,
        }
    }
}

impl Layout {
    /// Whether pages have nothing around their text.
    pub fn is_plain(&self) -> bool {
        self.heading.is_none() && self.footing.is_none() && self.column_headings.is_empty()
    }

    pub fn column(&self) -> usize {
        self.column
    }

    pub fn heading_lines(&self) -> usize {
        let column_lines = memchr::memchr_iter(b'\n', &self.column_headings).count();
        self.heading.as_ref().map_or(0, Template::line_count) + column_lines
    }

    pub fn footing_lines(&self) -> usize {
        self.footing.as_ref().map_or(0, Template::line_count)
    }

    /// How many more lines fit above the footing.
    pub fn lines_left(&self, size: PageSize) -> usize {
        let used = if self.in_page || self.is_plain() { self.line } else { self.heading_lines() };
        size.depth.saturating_sub(size.top + size.bottom + self.footing_lines() + used)
    }

    fn is_bounded(&self, size: PageSize) -> bool {
        !self.endless && size.depth > size.top + size.bottom
    }

    pub fn write(&mut self, paper: &mut impl Paper, mut text: &[u8]) -> Result<()> {
        while let Some(&first) = text.first() {
            if first == FORM_FEED {
                self.end_page(paper)?;
                text = &text[1..];
                continue;
            }
            let size = paper.size();
            if self.in_page && self.column == 0 && self.is_bounded(size) && self.lines_left(size) == 0 {
                self.end_page(paper)?;
            }
            self.start_page(paper)?;
            let length = match memchr::memchr2(b'\n', FORM_FEED, text) {
                Some(at) => at + usize::from(text[at] == b'\n'),
                None => text.len(),
            };
            let (piece, rest) = text.split_at(length);
            paper.write(piece)?;
            if piece.ends_with(b"\n") {
                (self.line, self.column) = (self.line + 1, 0);
            } else {
                self.column += width(piece);
            }
            text = rest;
        }
        Ok(())
    }

    /// Prints the top margin and the heading, unless this page has them already.
    pub fn start_page(&mut self, paper: &mut impl Paper) -> Result<()> {
        if self.in_page {
            return Ok(());
        }
        let size = paper.size();
        paper.turn()?;
        let mut top = vec![b'\n'; size.top];
        if let Some(heading) = &self.heading {
            top.extend(heading.render(self.page, size.width, &self.labels));
        }
        top.extend_from_slice(&self.column_headings);
        (self.in_page, self.page_owed, self.line, self.column) = (true, false, self.heading_lines(), 0);
        paper.write(&top)
    }

    /// Prints the footing at the bottom of the page, if one was started.
    pub fn end_page(&mut self, paper: &mut impl Paper) -> Result<()> {
        if !self.in_page {
            return Ok(());
        }
        let size = paper.size();
        let mut bottom = Vec::new();
        if self.column > 0 {
            bottom.push(b'\n');
            self.line += 1;
        }
        if let Some(footing) = &self.footing {
            let padding = if self.is_bounded(size) { self.lines_left(size) } else { 0 };
            bottom.extend(std::iter::repeat_n(b'\n', padding));
            bottom.extend(footing.render(self.page, size.width, &self.labels));
        }
        (self.in_page, self.line, self.column, self.page) = (false, 0, 0, self.page.saturating_add(1));
        paper.write(&bottom)
    }

    /// The PAGE statement: ends this page, and gives the next one `number`.
    pub fn new_page(&mut self, paper: &mut impl Paper, number: Option<i64>) -> Result<()> {
        if self.page_owed {
            self.start_page(paper)?;
        }
        if let Some(number) = number {
            self.page = number.saturating_sub(i64::from(self.in_page));
        }
        self.end_page(paper)?;
        self.page_owed = true;
        Ok(())
    }
}
