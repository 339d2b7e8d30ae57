//! FORMAT: indents BASIC by its blocks, and changes nothing else.

use super::Language;
use super::tokens::{Kind, Token, is_among, tokens};
use crate::value::{FM, dynamic};

const MARGIN: usize = 6;
const STEP: usize = 3;

/// Whether each open block is an arm of BEGIN CASE.
type Open = Vec<bool>;

pub fn format(source: &[u8]) -> Vec<u8> {
    let mut open = Open::new();
    let lines = dynamic::fields(source).map(|line| {
        let tokens = tokens(line, Language::Basic);
        let label = tokens.first().filter(|first| first.kind == Kind::Label).map_or(0..0, |label| label.range.clone());
        let (label, code) = (&line[label.clone()], line[label.end..].trim_ascii());
        if code.is_empty() || label.is_empty() && (b"*!".contains(&line[0]) || code.starts_with(b"$")) {
            return line.trim_ascii().to_vec();
        }
        let depth = follow_line(line, &tokens, &mut open);
        [label, &b" ".repeat((MARGIN + STEP * depth).saturating_sub(label.len()).max(1)), code].concat()
    });
    dynamic::join(lines.collect::<Vec<_>>(), FM)
}

/// Whether the line after this one belongs a step further in.
pub fn opens_block(line: &[u8]) -> bool {
    let mut open = vec![false; 2];
    let depth = follow_line(line, &tokens(line, Language::Basic), &mut open);
    open.len() > depth
}

/// Whether the line ends a block, and so belongs a step further out than the line above.
pub fn closes_block(line: &[u8]) -> bool {
    follow_line(line, &tokens(line, Language::Basic), &mut vec![false; 2]) < 2
}

/// Gives the depth to show the line at.
fn follow_line(line: &[u8], tokens: &[Token], open: &mut Open) -> usize {
    let code: Vec<_> = tokens.iter().filter(|token| !matches!(token.kind, Kind::Label | Kind::Comment)).collect();
    let text = |token: &Token| &line[token.range.clone()];
    let keyword = |token: &&Token| if token.kind == Kind::Keyword { text(token) } else { b"" };
    let statements = code.split(|token| text(token) == b";");
    let depths: Vec<_> =
        statements.map(|tokens| follow(&tokens.iter().map(keyword).collect::<Vec<_>>(), open)).collect();
    depths[0]
}

/// Opens and closes blocks for one statement, whose words are empty unless they are keywords.
fn follow(words: &[&[u8]], open: &mut Open) -> usize {
    let is = |word: Option<&&[u8]>, keywords| word.is_some_and(|word| is_among(word, keywords));
    let (first, last) = (words.first(), words.last());
    if is(first, "CASE") || is(first, "END") && is(words.get(1), "CASE") {
        open.pop_if(|is_arm| *is_arm);
    }
    let is_middle = is(first, "WHILE UNTIL CATCH") && !open.is_empty();
    let is_whole_loop = is(first, "LOOP") && is(last, "REPEAT");
    if is(first, "END NEXT") || is(last, "REPEAT") && !is_whole_loop {
        open.pop();
    }
    let depth = open.len().saturating_sub(usize::from(is_middle));
    if is(first, "CASE") {
        open.push(true);
    } else if is(first, "FOR LOOP BEGIN TRY") && !is_whole_loop || is(last, "THEN ELSE LOCKED ERROR") {
        open.push(false);
    }
    depth
}
