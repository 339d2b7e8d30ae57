//! A job's text as the pages that a printer would make of it, for viewing and export.

use std::ops::Range;
use std::path::Path;

use unicode_width::UnicodeWidthChar;

use super::escapes::{self, ESCAPE, Printer, Sheet, SymbolSet};
use super::queue::Job;
use super::{FORM_FEED, pdf};
use crate::error::Result;
use crate::store::write_atomically;
use crate::value::code_page;
use crate::value::display::{characters, picture};

const TAB_WIDTH: usize = 8;
const FARTHEST_COLUMN: usize = 1000;

/// What is printed in one column.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Glyph {
    /// `None` in the second column of a wide character.
    pub letter: Option<char>,
    pub accent: Option<char>,
    pub is_bold: bool,
    pub is_underlined: bool,
    /// Its width, where 1 is ten to the inch.
    pub stretch: f32,
}

pub struct Page {
    pub lines: Vec<Vec<Glyph>>,
    /// The settings at its first character.
    pub printer: Printer,
}

pub struct Pages {
    text: Vec<u8>,
    /// Each page's bytes, and the settings at its start.
    pages: Vec<(Range<usize>, Printer)>,
    is_epson: bool,
    /// The columns that the job was laid out for, and the sheet that its form names.
    pub(super) width: usize,
    pub(super) sheet: Option<Sheet>,
}

impl Pages {
    /// Splits at form feeds, and after `depth` lines of a page that has none (0: never).
    pub fn new(text: Vec<u8>, depth: usize) -> Pages {
        let (is_epson, mut pages) = (escapes::is_epson(&text), Vec::new());
        let (mut printer, mut at_start) = (Printer::default(), Printer::default());
        let (mut start, mut lines, mut at, mut has_text): (usize, usize, usize, bool) = (0, 0, 0, false);
        while let Some(&byte) = text.get(at) {
            let length = if byte < b' ' { printer.obey(&text[at..], is_epson) } else { 0 };
            at += length.max(1);
            if length > 0 {
                continue;
            }
            has_text |= !byte.is_ascii_whitespace();
            if byte == b'\n' {
                (lines, printer.is_wide_for_line) = (lines + 1, false);
            }
            if byte == FORM_FEED {
                pages.extend((at > 1).then_some((start..at - 1, at_start)));
            } else if byte == b'\n' && lines == depth && text.get(at) != Some(&FORM_FEED) {
                pages.push((start..at, at_start));
            } else {
                continue;
            }
            printer.column = None;
            (start, lines, at_start, has_text) = (at, 0, printer, false);
        }
        // A closing reset is no page.
        if has_text || start < text.len() && !text[start..].contains(&ESCAPE) || pages.is_empty() {
            pages.push((start..text.len(), at_start));
        }
        Pages { text, pages, is_epson, width: 0, sheet: None }
    }

    pub fn of_job(text: Vec<u8>, job: &Job) -> Pages {
        Pages { width: job.width, sheet: pdf::sheet_named(&job.form), ..Pages::new(text, job.depth) }
    }

    /// At least 1.
    pub fn count(&self) -> usize {
        self.pages.len()
    }

    pub fn text(&self) -> &[u8] {
        &self.text
    }

    /// The text of these pages, counted from 1, after the printer codes of those that are left out before them.
    pub fn between(&self, first: usize, last: usize) -> Option<Vec<u8>> {
        let chosen = self.pages.get(first.saturating_sub(1)..last.min(self.count()))?;
        let (start, end) = (chosen.first()?.0.start, chosen.last()?.0.end);
        let (mut text, mut at) = (Vec::new(), 0);
        while at < start {
            let length = Printer::default().obey(&self.text[at..], self.is_epson);
            text.extend_from_slice(&self.text[at..at + length]);
            at += length.max(1);
        }
        text.extend_from_slice(&self.text[start..end]);
        Some(text)
    }

    /// A page, counted from 0. Marks, and control codes that no printer knows, are signs.
    pub fn page(&self, page: usize) -> Page {
        let (range, mut printer) = self.pages.get(page).cloned().unwrap_or_default();
        let (mut rest, mut lines, mut line, mut column) = (&self.text[range], Vec::new(), Vec::new(), 0_usize);
        let (mut first, symbols) = (None, [code_page::pc437(), code_page::pc850()]);
        while let Some((bytes, letter)) = characters(rest).next() {
            let length = printer.obey(rest, self.is_epson);
            let (letter, used) = match printer.symbols {
                _ if rest[0] < 128 => (letter, 1),
                SymbolSet::Account => (letter, bytes.end),
                _ if bytes.end == 3 && ('\u{2000}'..='\u{27FF}').contains(&letter) => (letter, 3),
                set => (symbols[usize::from(set == SymbolSet::Pc850)][usize::from(rest[0] - 128)], 1),
            };
            rest = &rest[if length > 0 { length } else { used }..];
            match letter {
                _ if length > 0 => column = printer.column.take().map_or(column, |to| to.min(FARTHEST_COLUMN)),
                '\n' => {
                    lines.push(std::mem::take(&mut line));
                    (column, printer.is_wide_for_line) = (0, false);
                }
                '\r' => column = 0,
                '\x08' => column = column.saturating_sub(1),
                '\t' => column += TAB_WIDTH - column % TAB_WIDTH,
                _ => {
                    first.get_or_insert(printer);
                    column += strike(&mut line, column, picture(letter), &printer);
                }
            }
        }
        lines.extend((!line.is_empty()).then_some(line));
        Page { lines, printer: first.unwrap_or(printer) }
    }

    /// The lines of a page, counted from 0, safe to show.
    pub fn lines(&self, page: usize) -> Vec<String> {
        self.page(page).lines.iter().map(|line| line.iter().flat_map(Glyph::letters).collect()).collect()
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

impl Glyph {
    pub fn letters(&self) -> impl Iterator<Item = char> + use<> {
        self.letter.into_iter().chain(self.accent)
    }
}

/// Prints a character over whatever is in its column, and gives its width. Twice is bold, and `_` underlines.
fn strike(line: &mut Vec<Glyph>, column: usize, letter: char, printer: &Printer) -> usize {
    let width = letter.width().unwrap_or(1);
    let (is_bold, is_underlined, stretch) = (printer.is_bold, printer.is_underlined, printer.stretch());
    let new = Glyph { letter: Some(letter), accent: None, is_bold, is_underlined, stretch };
    if width == 0 {
        column.checked_sub(1).and_then(|last| line.get_mut(last)).into_iter().for_each(|old| old.accent = Some(letter));
        return 0;
    }
    if line.len() < column + width {
        line.resize(column + width, Glyph { letter: Some(' '), is_underlined: false, ..new });
    }
    let old = line[column];
    line[column] = match (old.letter, letter) {
        (Some(' '), _) => Glyph { is_underlined: is_underlined || old.is_underlined, ..new },
        (_, ' ') => old,
        (Some(same), _) if same == letter => Glyph { is_bold: true, ..old },
        (_, '_') => Glyph { is_underlined: true, ..old },
        (Some('_'), _) => Glyph { is_underlined: true, ..new },
        _ => new,
    };
    line[column + 1..column + width].fill(Glyph { letter: None, ..new });
    width
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Bold is in capitals, and an underlined letter is followed by `_`.
    fn printed(text: &[u8]) -> String {
        let shown = |glyph: &Glyph| {
            let letters: String = glyph.letters().collect();
            (if glyph.is_bold { letters.to_uppercase() } else { letters }) + if glyph.is_underlined { "_" } else { "" }
        };
        let pages = Pages::new(text.to_vec(), 0);
        let page = |at: usize| pages.page(at).lines.iter().flatten().map(shown).collect::<String>();
        (0..pages.count()).map(page).collect::<Vec<_>>().join("|")
    }

    #[test]
    fn printer_codes_act_or_are_skipped_whole() {
        for (text, expected) in [
            (&b"\x1BE\x1B(s0p16.67h3Ba\x1B(s0Bb\x1B&dDc\x1B&d@d\x0C\x1BE"[..], "Abc_d"),
            (b"\x1B@\x1BEa\x1BFb\x1B-1c\x1B-\0\x1BC\x0Cd", "Abc_d"),
            (b"ab\r_\x08\x08 b c\x08c", "a_B C"),
            (b"\x1B%-12345X@PJL JOB\n\x1B&l1O\x1B*b3W\x0C\n\x1Ba\x1B&a3Cb", "a  b"),
            (b"\x1B(s3Ba\x0Cb\x1B(10U\xC4\xBF", "A|B─┐"),
            (b"a\x1B*b999999999999W", "a"),
        ] {
            assert_eq!(printed(text), expected, "{}", text.escape_ascii());
        }
    }

    #[test]
    fn chosen_pages_keep_the_codes_before_them() {
        let pages = Pages::new(b"\x1B&l1Oone\x0Ctwo\x0Cthree".to_vec(), 0);
        assert_eq!(pages.between(2, 2).unwrap(), b"\x1B&l1Otwo");
        assert_eq!(pages.between(4, 9), None);
    }
}
