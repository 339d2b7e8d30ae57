//! The text of a HEADING or FOOTING, with its options in single quotes.

use crate::flavor::{Switch, Switches};
use crate::value::display::width;
use crate::value::{FM, IM};

const PAGE_NUMBER_WIDTH: usize = 4;
const WIDEST_FIELD: usize = 1000;

/// What a query supplies for the options `B`, `F`, and `I` or `R`.
#[derive(Debug, Clone, Default)]
pub struct Labels {
    pub break_value: Vec<u8>,
    pub file_name: Vec<u8>,
    pub record_id: Vec<u8>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Field {
    /// The present moment in a layout for `strftime`.
    Now(&'static str),
    PageRight,
    PageLeft,
    BreakValue,
    FileName,
    RecordId,
}

impl Field {
    fn date(switches: Switches) -> Field {
        Field::Now(switches.rules().screen.heading_date)
    }

    fn time_and_date(switches: Switches) -> Field {
        Field::Now(switches.rules().screen.heading_time)
    }
}

#[derive(Debug, Clone, PartialEq, Eq)]
enum Piece {
    Byte(u8),
    /// A field and its least width.
    Field(Field, usize),
    /// Takes a share of the columns that the line leaves free.
    Gap,
}

#[derive(Debug, Clone, Default)]
struct Line {
    pieces: Vec<Piece>,
    /// The width to center in; 0 is the page's.
    centered: Option<usize>,
}

#[derive(Debug, Clone)]
pub struct Template {
    lines: Vec<Line>,
    /// Option `N`: do not wait at the end of each screen.
    pub no_pause: bool,
    /// Option `Q`: `]`, `^` and `\` are plain text from here on.
    plain_signs: bool,
}

impl Template {
    /// Gives `None` for CHAR(255), which removes a heading.
    pub fn parse(text: &[u8], switches: Switches) -> Option<Template> {
        if text == [IM] {
            return None;
        }
        let mut template = Template { lines: vec![Line::default()], no_pause: false, plain_signs: false };
        let mut rest = text;
        while let Some((&byte, after)) = rest.split_first() {
            rest = after;
            match byte {
                b'\'' => match options_at(after) {
                    Some(options) => {
                        template.add_options(options, switches);
                        rest = &after[options.len() + 1..];
                    }
                    None => template.add(Piece::Byte(byte)),
                },
                FM | b'\n' => template.lines.push(Line::default()),
                b']' if !template.plain_signs => template.lines.push(Line::default()),
                b'^' if !template.plain_signs => template.add(Piece::Field(Field::PageRight, PAGE_NUMBER_WIDTH)),
                b'\\' if !template.plain_signs => template.add(Piece::Field(Field::time_and_date(switches), 0)),
                _ => template.add(Piece::Byte(byte)),
            }
        }
        Some(template)
    }

    fn line(&mut self) -> &mut Line {
        self.lines.last_mut().expect("a template starts with one line")
    }

    fn add(&mut self, piece: Piece) {
        self.line().pieces.push(piece);
    }

    fn add_options(&mut self, options: &[u8], switches: Switches) {
        if options.is_empty() {
            return self.add(Piece::Byte(b'\''));
        }
        let options = options.to_ascii_uppercase();
        let bare = switches.has(Switch::BarePageNumber);
        let mut rest: &[u8] = &options;
        while let Some((&letter, after)) = rest.split_first() {
            let (field, usual_width, after): (Option<Field>, usize, &[u8]) = match (letter, after) {
                (b'P', [b'P', after @ ..]) if bare || switches.has(Switch::DoublePageNumberOnce) => {
                    (Some(Field::PageRight), PAGE_NUMBER_WIDTH, after)
                }
                (b'P', [b'N', after @ ..]) if switches.has(Switch::R83Masks) => (Some(Field::PageLeft), 0, after),
                (b'P', _) => (Some(Field::PageRight), if bare { 0 } else { PAGE_NUMBER_WIDTH }, after),
                (b'S', _) => (Some(Field::PageLeft), 0, after),
                (b'D', _) => (Some(Field::date(switches)), 0, after),
                (b'T', _) => (Some(Field::time_and_date(switches)), 0, after),
                (b'B', _) => (Some(Field::BreakValue), 0, after),
                (b'F', _) => (Some(Field::FileName), 0, after),
                (b'I' | b'R', _) => (Some(Field::RecordId), 0, after),
                _ => (None, 0, after),
            };
            let digits: usize = after.iter().take_while(|byte| byte.is_ascii_digit()).count();
            let written = after[..digits].iter().map(|digit| usize::from(digit - b'0'));
            let number = written.reduce(|number, digit| (number * 10 + digit).min(WIDEST_FIELD));
            rest = &after[digits..];
            match (field, letter) {
                (Some(field), _) => self.add(Piece::Field(field, number.unwrap_or(usual_width))),
                (None, b'C') => self.line().centered = Some(number.unwrap_or(0)),
                (None, b'G') => self.add(Piece::Gap),
                (None, b'L') => self.lines.push(Line::default()),
                (None, b'N') => self.no_pause = true,
                (None, b'Q') => self.plain_signs = true,
                (None, _) => {}
            }
        }
    }

    pub fn line_count(&self) -> usize {
        self.lines.len()
    }

    /// The lines for one page, each with its line feed.
    pub fn render(&self, page: i64, page_width: usize, labels: &Labels) -> Vec<u8> {
        let mut text = Vec::new();
        for line in &self.lines {
            let runs: Vec<Vec<u8>> =
                line.pieces.split(|piece| *piece == Piece::Gap).map(|run| render_run(run, page, labels)).collect();
            let used: usize = runs.iter().map(|run| width(run)).sum();
            let mut free = page_width.saturating_sub(used);
            if let (Some(within), 1) = (line.centered, runs.len()) {
                let indent = if within == 0 { free } else { within.saturating_sub(used) } / 2;
                text.extend(std::iter::repeat_n(b' ', indent));
            }
            for (at, run) in runs.iter().enumerate() {
                text.extend_from_slice(run);
                let share = free.checked_div(runs.len() - 1 - at).unwrap_or(0);
                text.extend(std::iter::repeat_n(b' ', share));
                free -= share;
            }
            text.push(b'\n');
        }
        text
    }
}

/// The options before the closing quote. `None` when the opening quote was only an apostrophe.
fn options_at(text: &[u8]) -> Option<&[u8]> {
    let options = &text[..memchr::memchr(b'\'', text)?];
    options.iter().all(|byte| b"BCDFGILNPQRST0123456789, ".contains(&byte.to_ascii_uppercase())).then_some(options)
}

fn render_run(pieces: &[Piece], page: i64, labels: &Labels) -> Vec<u8> {
    let mut text = Vec::new();
    for piece in pieces {
        match *piece {
            Piece::Byte(byte) => text.push(byte),
            Piece::Gap => {}
            Piece::Field(field, least) => {
                let value = match field {
                    Field::Now(layout) => crate::conv::calendar::now().strftime(layout).to_string().into_bytes(),
                    Field::PageRight => format!("{page:>least$}").into_bytes(),
                    Field::PageLeft => page.to_string().into_bytes(),
                    Field::BreakValue => labels.break_value.clone(),
                    Field::FileName => labels.file_name.clone(),
                    Field::RecordId => labels.record_id.clone(),
                };
                text.extend_from_slice(&value);
                text.extend(std::iter::repeat_n(b' ', least.saturating_sub(width(&value))));
            }
        }
    }
    text
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::flavor::Flavor;

    #[test]
    fn options_shape_the_line() {
        let cases = [
            (Flavor::Ideal, "Page 'PL'x", "Page    7\nx\n"),
            (Flavor::Ideal, "'P2'/'S3'/", " 7/7  /\n"),
            (Flavor::Ideal, "'C'abcd", "        abcd\n"),
            (Flavor::Ideal, "'C10'abcd", "   abcd\n"),
            (Flavor::Ideal, "a'G'b'G'c", "a        b         c\n"),
            (Flavor::Ideal, "Jo''s and Al's", "Jo's and Al's\n"),
            (Flavor::Ideal, "a]^'Q']^", "a\n   7]^\n"),
            (Flavor::Ideal, "'PP'", "   7   7\n"),
            (Flavor::Reality, "'P'/'PP'", "7/   7\n"),
            (Flavor::Jbase, "'PP'", "   7\n"),
        ];
        for (flavor, text, expected) in cases {
            let template = Template::parse(text.as_bytes(), flavor.switches()).unwrap();
            assert_eq!(String::from_utf8(template.render(7, 20, &Labels::default())).unwrap(), expected, "{text}");
        }
    }
}
