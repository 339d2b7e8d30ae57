//! Syntax colors, a line at a time. This is a forgiving scan for the eye, not a parser: any text gets some colors.

use std::ops::Range;

use bstr::ByteSlice;
use ratatui::style::Style;
use ratatui::text::Span;
use unicode_width::UnicodeWidthChar;

use super::theme::Theme;
use crate::value::display::{characters, truncate, visible};
use crate::value::{dynamic, is_mark};

const TAB_STOP: usize = 4;

/// The words that continue a statement. Any word that starts one is colored for its place.
const CLAUSES: &str = "AND APPEND ARE AT BEFORE BY CAPTURING CASE CAT CLOSE DO ELSE EQ ERROR FROM GE GO GOSUB GOTO GT \
                       IN LE LIT LOCKED LT MAT MATCH MATCHES NE OFF ON OR PASSLIST REPEAT RETURNING RTNLIST SETTING \
                       STEP THEN TO TRANSACTION UNTIL USING WHILE WITH";
const VSI_CLAUSES: &str = "ACCESS ALLOW ALTERNATE AND AS BY BYTE CONSTANT DECIMAL DEF DOUBLE ELSE EQV ERROR FILE FOR \
                           FUNCTION GFLOAT GOSUB GOTO HANDLER IF IMP IN INDEXED INPUT INTEGER KEY LONG MAP NOT OR \
                           ORGANIZATION OTHERWISE OUTPUT PRIMARY PROGRAM QUAD REAL RECORD RELATIVE RFA SELECT \
                           SEQUENTIAL SFLOAT SINGLE STEP STRING SUB TFLOAT THEN TO UNLESS UNTIL USE USING WHEN WHILE \
                           WORD XFLOAT XOR";
/// The words that a new statement follows.
const OPENERS: &str = "THEN ELSE LOCKED DO LOOP ERROR";

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Language {
    Basic,
    Vsi,
    Proc,
    Paragraph,
    Data,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    Plain,
    Keyword,
    String,
    Number,
    Comment,
    Label,
    Function,
}

impl Language {
    /// As `of`, for a record whose name or account may say that BASIC is VSI BASIC.
    pub fn of_record(file: &[u8], id: &[u8], record: &[u8], is_vsi: bool) -> Language {
        const STARTS: &str = "DECLARE EXTERNAL INPUT MAP OPTION PRINT REM SUB %INCLUDE %TITLE";
        let is_statement = |line: &[u8]| {
            line.fields_with(char::is_whitespace)
                .find(|word| !word[0].is_ascii_digit())
                .is_some_and(|word| is_among(word, STARTS))
        };
        match Language::of(file, record) {
            _ if id.to_ascii_uppercase().ends_with(b".BAS") => Language::Vsi,
            Language::Basic if is_vsi => Language::Vsi,
            Language::Data if is_vsi && dynamic::fields(&record[..record.len().min(4096)]).any(is_statement) => {
                Language::Vsi
            }
            other => other,
        }
    }

    pub fn is_basic(self) -> bool {
        matches!(self, Language::Basic | Language::Vsi)
    }

    /// Judges by the record's first line, the file's name, and failing those by how the lines start.
    pub fn of(file: &[u8], record: &[u8]) -> Language {
        const STARTS: &str = "PROGRAM SUBROUTINE FUNCTION PRINT CRT OPEN EQU EQUATE $INCLUDE COMMON GOSUB CALL DIM";
        let first_word = |line: &[u8]| -> Vec<u8> {
            line.trim_ascii_start().split(u8::is_ascii_whitespace).next().unwrap_or_default().to_ascii_uppercase()
        };
        let is_statement = |line: &[u8]| line.trim_ascii().contains(&b' ') && is_among(&first_word(line), STARTS);
        match first_word(truncate(dynamic::field(record, 1), 20)).as_slice() {
            b"PQ" | b"PQN" => Language::Proc,
            b"PA" => Language::Paragraph,
            b"S" if file == b"VOC" => Language::Paragraph,
            _ if file.starts_with(b"BP") || file.ends_with(b"BP") => Language::Basic,
            _ if dynamic::fields(&record[..record.len().min(4096)]).any(is_statement) => Language::Basic,
            _ => Language::Data,
        }
    }
}

pub fn is_word_byte(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || b"._$%@".contains(&byte)
}

fn is_among(word: &[u8], words: &str) -> bool {
    words.split(' ').any(|known| known.as_bytes().eq_ignore_ascii_case(word))
}

/// The label that the line starts with, without its colon.
pub fn label_of(line: &[u8], language: Language) -> Option<&[u8]> {
    let line = line.trim_ascii_start();
    let (word, rest) = line.split_at(line.iter().take_while(|byte| is_word_byte(**byte)).count());
    let is_number = word.first()?.is_ascii_digit() && word.iter().all(|byte| byte.is_ascii_digit() || *byte == b'.');
    let is_named = rest.starts_with(b":") && !rest.starts_with(b":=") && !is_among(word, "PRINT CRT DISPLAY");
    match language {
        Language::Basic | Language::Vsi => is_number || is_named,
        Language::Proc => is_number,
        Language::Paragraph => is_named,
        Language::Data => false,
    }
    .then_some(word)
}

/// The line in consecutive pieces, each with its kind.
pub fn tokens(line: &[u8], language: Language) -> Vec<(Range<usize>, Kind)> {
    let mut tokens = Vec::new();
    let mut at: usize = 0;
    if let Some(label) = label_of(line, language) {
        at = line.len() - line.trim_ascii_start().len() + label.len();
        at += usize::from(line.get(at) == Some(&b':'));
        tokens.push((0..at, Kind::Label));
    }
    let mut starts_statement = true;
    while at < line.len() {
        let rest = &line[at..];
        let (length, kind) = match language {
            Language::Data => (rest.len(), Kind::Plain),
            _ if rest[0].is_ascii_whitespace() => (1, Kind::Plain),
            Language::Proc if starts_statement => proc_command(rest),
            Language::Vsi => vsi_token(rest, starts_statement),
            _ => token(rest, language, starts_statement),
        };
        if !rest[0].is_ascii_whitespace() {
            let opens = kind == Kind::Keyword && is_among(&rest[..length], OPENERS);
            starts_statement = match language {
                Language::Vsi => rest[0] == b'\\' || is_among(&rest[..length], "THEN ELSE"),
                _ => opens || language == Language::Basic && rest[0] == b';',
            };
        }
        tokens.push((at..at + length, kind));
        at += length;
    }
    tokens
}

/// A PROC's command runs straight into its text, as in `HLIST` and `OHello`.
fn proc_command(rest: &[u8]) -> (usize, Kind) {
    match rest {
        [b'C', ..] => (rest.len(), Kind::Comment),
        [b'H' | b'O' | b'X', ..] => (1, Kind::Keyword),
        [b'I', b'H', ..] => (2, Kind::Keyword),
        _ => {
            (rest.iter().take_while(|byte| byte.is_ascii_alphabetic() || **byte == b'-').count().max(1), Kind::Keyword)
        }
    }
}

fn token(rest: &[u8], language: Language, starts_statement: bool) -> (usize, Kind) {
    let (word, after) = rest.split_at(rest.iter().take_while(|byte| is_word_byte(**byte)).count());
    let is_basic = language == Language::Basic;
    let is_assigned = matches!(after.trim_ascii_start(), [b'=', ..] | [b'+' | b'-' | b':', b'=', ..])
        || matches!(after.first(), Some(b'<' | b'[' | b'('));
    match rest {
        [b'*' | b'!', ..] if starts_statement => (rest.len(), Kind::Comment),
        [b'<', b'<', ..] if !is_basic => (rest.find(">>").map_or(rest.len(), |end| end + 2), Kind::Function),
        [quote @ (b'"' | b'\'' | b'\\'), inside @ ..] => {
            (inside.find_byte(*quote).map_or(rest.len(), |end| end + 2), Kind::String)
        }
        _ if word.is_empty() => (rest.iter().take_while(|byte| !byte.is_ascii()).count().max(1), Kind::Plain),
        [b'0'..=b'9', ..] => (word.len(), Kind::Number),
        [b'@' | b'%', ..] => (word.len(), Kind::Function),
        _ if starts_statement && !is_assigned && is_among(word, "REM") => (rest.len(), Kind::Comment),
        _ if starts_statement && !is_assigned || is_among(word, CLAUSES) => (word.len(), Kind::Keyword),
        _ if is_basic && !starts_statement && after.starts_with(b"(") => (word.len(), Kind::Function),
        _ => (word.len(), Kind::Plain),
    }
}

fn vsi_token(rest: &[u8], starts_statement: bool) -> (usize, Kind) {
    let (length, kind) = token(rest, Language::Basic, starts_statement);
    match rest[0] {
        b'!' => (rest.len(), Kind::Comment),
        b'\\' | b'*' => (1, Kind::Plain),
        b'%' => (length, Kind::Keyword),
        _ if is_among(&rest[..length], VSI_CLAUSES) => (length, Kind::Keyword),
        _ if kind == Kind::Keyword && !starts_statement => (length, Kind::Plain),
        _ => (length, kind),
    }
}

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
        while tokens.next_if(|(range, _)| range.end <= glyph.offset).is_some() {}
        let style = match tokens.peek().map_or(Kind::Plain, |(_, kind)| *kind) {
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

#[cfg(test)]
mod tests {
    use super::*;

    /// Each byte of the line as the initial of its kind.
    fn initials(line: &str, language: Language) -> String {
        let initial = |kind| if kind == Kind::Plain { " ".into() } else { format!("{kind:?}")[..1].to_owned() };
        tokens(line.as_bytes(), language).into_iter().map(|(range, kind)| initial(kind).repeat(range.len())).collect()
    }

    #[test]
    fn words_are_colored_for_their_place() {
        for (language, line, expected) in [
            (Language::Basic, "10 IF X THEN PRINT LEN('a;b') ;* why", "LL KK   KKKK KKKKK FFF SSSSS   CCCCC"),
            (Language::Basic, "PRINT = A * 2", "            N"),
            (Language::Basic, "DONE: RETURN", "LLLLL KKKKKK"),
            (Language::Vsi, r"10 A% = 1 \ PRINT CAT IF A% ! why", "LL      N   KKKKK     KK    CCCCC"),
            (Language::Proc, "20 HLIST %2", "LL K     FF"),
            (Language::Paragraph, "CT BP <<Which>>", "KK    FFFFFFFFF"),
        ] {
            assert_eq!(initials(line, language), expected, "{line}");
        }
    }
}
