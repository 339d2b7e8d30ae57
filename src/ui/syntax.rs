//! Syntax colors, and a line's characters as the screen shows them.

use std::ops::Range;

use ratatui::style::Style;
use ratatui::text::Span;
use unicode_width::UnicodeWidthChar;

use super::theme::Theme;
use crate::analysis::Language;
use crate::analysis::tokens::{Kind, tokens};
use crate::value::display::{characters, visible};
use crate::value::is_mark;

const TAB_STOP: usize = 4;

/// One character as the screen shows it.
pub struct Glyph {
    /// Where it starts in the line, in bytes and in columns.
    pub offset: usize,
    pub column: usize,
    pub width: usize,
    pub letter: char,
}

/// The line's characters, with tabs as wide blanks and control codes as their pictures.
pub fn glyphs(line: &[u8]) -> impl Iterator<Item = Glyph> {
    let mut column: usize = 0;
    characters(line).map(move |(range, letter)| {
        let (letter, width) = match letter {
            '\t' => (' ', TAB_STOP - column % TAB_STOP),
            _ if letter.is_control() => (visible(&line[range.clone()]).chars().next().unwrap_or('?'), 1),
            _ => (letter, letter.width().unwrap_or(1)),
        };
        column += width;
        Glyph { offset: range.start, column: column - width, width, letter }
    })
}

/// The colored glyphs that lie in the columns. `restyle` may change the style of the glyph at an offset.
pub fn spans_within(
    line: &[u8],
    language: Language,
    columns: Range<usize>,
    theme: &Theme,
    restyle: impl Fn(usize, Style) -> Style,
) -> Vec<Span<'static>> {
    let line = &line[..line.len().min(columns.end.saturating_mul(4) + 64)];
    let mut tokens = tokens(line, language).into_iter().peekable();
    let mut spans: Vec<Span> = Vec::new();
    let in_view = glyphs(line).skip_while(|glyph| glyph.column + glyph.width <= columns.start);
    for glyph in in_view.take_while(|glyph| glyph.column <= columns.end) {
        while tokens.next_if(|token| token.range.end <= glyph.offset).is_some() {}
        let style = match tokens
            .peek()
            .filter(|token| token.range.start <= glyph.offset)
            .map_or(Kind::Plain, |token| token.kind)
        {
            _ if is_mark(line[glyph.offset]) => theme.mark,
            Kind::Plain => Style::new(),
            Kind::Keyword => theme.keyword,
            Kind::String => theme.string,
            Kind::Number => theme.number,
            Kind::Comment => theme.comment,
            Kind::Label => theme.label,
            Kind::Function => theme.function,
        };
        let style = restyle(glyph.offset, style);
        let cut = columns.start.saturating_sub(glyph.column);
        let text = if glyph.letter == ' ' || cut > 0 { " ".repeat(glyph.width - cut) } else { glyph.letter.into() };
        match spans.last_mut() {
            Some(last) if last.style == style => last.content.to_mut().push_str(&text),
            _ => spans.push(Span::styled(text, style)),
        }
    }
    spans
}

pub fn spans(line: &[u8], language: Language, width: usize, theme: &Theme) -> Vec<Span<'static>> {
    spans_within(line, language, 0..width, theme, |_, style| style)
}
