//! Breaks text into lines at blanks, for FOLD and the T justification.

use std::ops::Range;

use textwrap::core::Fragment;
use textwrap::wrap_algorithms::wrap_first_fit;

use super::Units;

/// textwrap's own words are `str`s; ours may hold marks and other bytes.
#[derive(Debug)]
struct Word {
    bytes: Range<usize>,
    width: usize,
    blanks_after: usize,
}

impl Fragment for Word {
    fn width(&self) -> f64 {
        self.width as f64
    }

    fn whitespace_width(&self) -> f64 {
        self.blanks_after as f64
    }

    fn penalty_width(&self) -> f64 {
        0.0
    }
}

/// The words of the text; one longer than `width` comes in pieces.
fn words(text: &[u8], width: usize, units: Units) -> Vec<Word> {
    let mut words = Vec::new();
    let mut at: usize = 0;
    while at < text.len() {
        let end = memchr::memchr(b' ', &text[at..]).map_or(text.len(), |length| at + length);
        let blanks = text[end..].iter().take_while(|byte| **byte == b' ').count();
        loop {
            let piece = units.split_some(&text[at..end], width).0;
            let bytes = at..at + piece.len();
            at = bytes.end;
            words.push(Word { bytes, width: units.measure(piece), blanks_after: if at == end { blanks } else { 0 } });
            if at == end {
                break;
            }
        }
        at += blanks;
    }
    words
}

/// Lines of at most `width`, without the blanks at which they were broken. There is always at least one.
pub fn lines(text: &[u8], width: usize, units: Units) -> Vec<&[u8]> {
    if units.measure(text) <= width {
        return vec![text];
    }
    let words = words(text, width.max(1), units);
    let lines = wrap_first_fit(&words, &[width.max(1) as f64]);
    lines.iter().filter_map(|line| Some(&text[line.first()?.bytes.start..line.last()?.bytes.end])).collect()
}

/// FOLD: the lines, joined by `delimiter`. A width of 0 gives nothing.
pub fn fold(text: &[u8], width: usize, delimiter: &[u8], units: Units) -> Vec<u8> {
    if width == 0 { Vec::new() } else { bstr::join(delimiter, lines(text, width, units)) }
}
