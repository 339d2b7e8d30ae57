//! A job's text as pages, for viewing and export.

use std::ops::Range;
use std::path::Path;

use bstr::ByteSlice;

use super::{FORM_FEED, pdf};
use crate::error::Result;
use crate::store::write_atomically;
use crate::value::display::{visible, width};

const TAB_WIDTH: usize = 8;

pub struct Pages {
    text: Vec<u8>,
    pages: Vec<Range<usize>>,
}

impl Pages {
    /// Splits at form feeds, and after `depth` lines of a page that has none (0: never).
    pub fn new(text: Vec<u8>, depth: usize) -> Pages {
        let mut pages = Vec::new();
        let (mut start, mut lines): (usize, usize) = (0, 0);
        for at in memchr::memchr2_iter(b'\n', FORM_FEED, &text) {
            lines += 1;
            if text[at] == FORM_FEED {
                pages.extend((at > 0).then_some(start..at));
            } else if lines == depth && text.get(at + 1) != Some(&FORM_FEED) {
                pages.push(start..at + 1);
            } else {
                continue;
            }
            (start, lines) = (at + 1, 0);
        }
        if start < text.len() || pages.is_empty() {
            pages.push(start..text.len());
        }
        Pages { text, pages }
    }

    /// At least 1.
    pub fn count(&self) -> usize {
        self.pages.len()
    }

    pub fn text(&self) -> &[u8] {
        &self.text
    }

    /// The lines of a page, counted from 0, safe to show: tabs are blanks, and marks and control codes are signs.
    pub fn lines(&self, page: usize) -> Vec<String> {
        let text: &[u8] = self.pages.get(page).map_or(&[], |range| &self.text[range.clone()]);
        text.lines().map(|line| visible(&expand_tabs(line))).collect()
    }

    /// Writes a PDF if the name ends in `.pdf`, and else the text as it is.
    pub fn export(&self, path: &Path) -> Result<()> {
        if path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("pdf")) {
            Ok(write_atomically(path, &pdf::render(self))?)
        } else {
            Ok(write_atomically(path, &self.text)?)
        }
    }
}

fn expand_tabs(line: &[u8]) -> Vec<u8> {
    let mut expanded = Vec::with_capacity(line.len());
    for piece in line.split_inclusive(|byte| *byte == b'\t') {
        let text = piece.strip_suffix(b"\t").unwrap_or(piece);
        expanded.extend_from_slice(text);
        if text.len() < piece.len() {
            expanded.extend(std::iter::repeat_n(b' ', TAB_WIDTH - width(text) % TAB_WIDTH));
        }
    }
    expanded
}
